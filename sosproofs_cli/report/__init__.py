"""A run for people: the short form for the terminal, and the page."""

from sosproofs_cli.report.page import render_html

__all__ = ["render_html"]
