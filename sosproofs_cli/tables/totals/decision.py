"""Decide what becomes of the rows that look like totals: they are left out with a note, or named in an error."""

import logging
import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from certificates import InputError
from certificates.data import Floats, Integers
from sosproofs_cli.tables.table import FileTable
from sosproofs_cli.tables.totals.evidence import Figures
from sosproofs_cli.tables.totals.labels import RowLabels, has_summary_word
from sosproofs_cli.tables.totals.search import Totals, find_totals

logger = logging.getLogger(__name__)

# The search reads this many columns of numbers and of text, which is evidence enough.
MOST_NUMERIC_COLUMNS, MOST_TEXT_COLUMNS = 12, 12
# A longer table is searched whole only if its ends, of this many rows each, show a sign of totals.
END_ROWS = 2500
# The sum of this many rows stands out so far that it is a sign anywhere.
LONG_BLOCK = 100
# Among this few numbers, the last may be the sum of the others by chance.
FEW_ROWS = 5
# How closely a first or last row must be the sum of all others to count, whatever its label.
TOLERANCE = 1e-4
LISTED_ROWS = 5

_TOTALS_OPTIONS = ("--totals drop", "--totals keep")
_LABEL_OF_VERSION_2 = re.compile(
    r"(?i)\b(totals?|totale|totaal|totaux|sum|summe|summa|suma|somme|soma|(ins)?gesamt\w*|razem|итого|всего)\b|[合总総][计計]"
)


def without_totals(table: FileTable, file_name: str, even_doubtful: bool) -> FileTable:
    """Return the table without its totals, subtotals and averages. If some may be data, the user must decide."""
    if (searched := _search(table)) is None:
        return table
    (found, doubtful), labels = searched
    rows = np.flatnonzero(found).tolist()
    if doubtful.any() and not even_doubtful:
        drop, keep = ("--footer-rows 1", "--footer-rows 0") if rows == [len(found) - 1] else _TOTALS_OPTIONS
        raise InputError(
            f"In {file_name}, {_listed(rows, labels)} may hold the sums or the means of other rows. To leave those "
            f"out, give {drop}. If they are data, keep them with {keep}."
        )
    if rows:
        message = "%s holds totals or averages, which are left out: %s. --totals keep keeps them."
        logger.warning(message, file_name, _listed(rows, labels))
    if called := [row for row in labels.plainly_called_totals() if not found[row]]:
        logger.warning(
            "In %s, the numbers of %s do not summarise other rows, so they are read as data. If they are not data, "
            "delete them, or give --skip-rows or --footer-rows.",
            file_name,
            _listed(called, labels),
        )
    return table.without(found) if rows else table


def note_totals(table: FileTable, file_name: str, reason: str) -> None:
    """Point out the totals that are read as data, for a reason that the note gives."""
    if (searched := _search(table)) and searched[0].found.any():
        rows = _listed(np.flatnonzero(searched[0].found).tolist(), searched[1])
        logger.warning("In %s, totals or averages of other rows are read as data, %s: %s.", file_name, reason, rows)


def ends_in_labelled_total(table: FileTable) -> bool:
    """Say whether the last row is the one kind of total that was left out of the tables of format versions 1 and 2."""
    is_sum = any(_ends_in_sum(column) for column in table.loaded_numbers().values())
    return is_sum and any(map(_LABEL_OF_VERSION_2.search, table.last_row.values()))


def _search(table: FileTable) -> tuple[Totals, RowLabels] | None:
    """Return the totals of a table, or None if it shows no sign of any."""
    numbers = table.loaded_numbers()
    # A column of many different values tells most.
    columns = sorted(numbers.values(), key=lambda column: -len(np.unique(column[:END_ROWS])))[:MOST_NUMERIC_COLUMNS]
    if not columns or (rows := len(columns[0])) < 3:
        return None
    with np.errstate(all="ignore"):
        if rows > 2 * END_ROWS and not _shows_signs(columns, list(table.last_row.values())):
            return None
        labels = RowLabels(_text_columns(table, numbers), rows)
        totals = find_totals(Figures(np.column_stack(columns)), labels)
        for end, step in ((-1, 1), (0, -1)):
            kept = [column[~totals.found][::step] for column in columns]
            if not totals.found[end] and _may_be_total(kept, end % rows in labels.plainly_called_totals()):
                totals.found[end] = totals.doubtful[end] = True
    return totals, labels


def _text_columns(table: FileTable, numeric: Collection[str]) -> dict[str, tuple[Integers, Sequence[str]]]:
    columns = {}
    for name in [name for name in table.names if name not in (*numeric, *table.faults)][:MOST_TEXT_COLUMNS]:
        with suppress(InputError):
            columns[name] = table.labels(name)
    return columns


def _shows_signs(columns: Sequence[Floats], last_row: Sequence[str]) -> bool:
    """Tell quickly whether a long table may hold totals: of all its rows, of a long block, or near either end."""
    for column in columns:
        total, low, high = np.nansum(column), np.fmin.reduce(column), np.fmax.reduce(column)
        # With one or two levels of subtotals, a column adds up to three or four times its grand total.
        is_total = np.isclose(total / max(high, low, key=abs), [2, 3, 4], rtol=TOLERANCE).any()
        is_total = is_total or _largest_sums_a_block(np.nan_to_num(column))
        mean = total / np.count_nonzero(~np.isnan(column))
        if low < high and (is_total or (np.abs(column[[0, -1]] - mean) < TOLERANCE * (high - low) / 10).any()):
            return True
    ends = (np.column_stack([column[end] for column in columns]) for end in (slice(END_ROWS), slice(-END_ROWS, None)))
    searched = (find_totals(Figures(values), RowLabels({}, END_ROWS)) for values in ends)
    return any(map(has_summary_word, last_row)) or any(totals.found.any() for totals in searched)


def _largest_sums_a_block(column: Floats) -> bool:
    """Tell whether a column's largest number is the sum of a long run of numbers just below it or just above it."""
    place = int(np.abs(column).argmax())
    sums = (np.cumsum(side)[LONG_BLOCK:] for side in (column[place + 1 :], column[:place][::-1]))
    stands_out = abs(column[place]) > LONG_BLOCK * np.abs(column).mean()
    return stands_out and any(np.isclose(side, column[place], rtol=TOLERANCE / 100).any() for side in sums)


def _may_be_total(columns: Sequence[Floats], is_called_total: bool) -> bool:
    """Tell whether the last row is a sum of whole numbers too small to be sure of, or a total that is out of date."""
    filled = [column for column in columns if np.count_nonzero(column) > FEW_ROWS and np.isfinite(column[-1])]
    sums = [_ends_in_sum(c) or (is_called_total and c[-1] > np.nansum(np.abs(c[:-1])) / 2) for c in filled]
    return 0 < len(sums) <= 2 * sum(sums)


def _ends_in_sum(values: Floats) -> bool:
    """A sum that is no larger than one of its terms comes about by chance, as with a repeated outlier."""
    last, others = float(values[-1]), values[:-1]
    with np.errstate(all="ignore"):
        is_sum = math.isfinite(last) and math.isclose(last, np.nansum(others), rel_tol=TOLERANCE)
        is_long = np.count_nonzero(values) > FEW_ROWS
        return bool(is_sum and is_long and abs(last) > (1 + 2 * TOLERANCE) * np.fmax.reduce(np.abs(others)))


def _listed(rows: Sequence[int], labels: RowLabels) -> str:
    named = [
        f"{row + 1} ({label[:30]!r})" if (label := labels.label(row)) else str(row + 1) for row in rows[:LISTED_ROWS]
    ]
    more = f" and {len(rows) - LISTED_ROWS:,} more" if len(rows) > LISTED_ROWS else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {', '.join(named)}{more} below the header"
