"""Recognise the totals, subtotals and averages that a spreadsheet holds among its rows."""

from sosproofs_cli.tables.totals.decision import ends_in_labelled_total, note_totals, without_totals

__all__ = ["ends_in_labelled_total", "note_totals", "without_totals"]
