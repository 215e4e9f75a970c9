"""Find where a table stands among the rows of a text file or a sheet: its header, and the columns that count."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.notation import MISSING_NUMBERS, MISSING_WORDS, is_number
from sosproofs_cli.tables.table import no_rows, repeated_name

logger = logging.getLogger(__name__)

Row = Sequence[str]
T = TypeVar("T")

# Titles and notes above a header are seldom longer, and this leaves rows below it to compare it with.
SAMPLE_ROWS = 200

# No name, or the name that pandas or readr gives to a column of row names that it has read back.
_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.1|__index_level_\d+__")
_YEAR = re.compile(r"(1[89]|20)\d\d")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_UNIT = re.compile(r"[^\W\d_]|[%$€£¥°]")


@dataclass(frozen=True)
class Layout:
    """Where the table stands.

    Attributes
    ----------
    start : the row at which the data begin.
    columns : the position of each column.
    passed_over : the positions of row names, and of columns whose name an earlier one has.
    faults : for each name that several columns have, why it cannot be used.
    """

    start: int
    columns: dict[str, int]
    passed_over: tuple[int, ...] = ()
    faults: dict[str, str] = field(default_factory=dict)


def is_unnamed(name: str) -> bool:
    """Say whether a column's name is empty, or was made up by a program for an index."""
    return _UNNAMED.fullmatch(name) is not None


def first_rows(rows: Iterable[T], is_filled: Callable[[T], object], reading: Reading) -> list[T]:
    """Return enough of a file's rows to find its layout. Empty rows do not count, however many stand above it."""
    sample: list[T] = []
    wanted = SAMPLE_ROWS + max(reading.header_row or 0, 0) + (reading.skip_rows or 0)
    for row in rows:
        sample.append(row)
        wanted -= bool(is_filled(row))
        if not wanted:
            break
    return sample


def find_layout(rows: Sequence[Row], reading: Reading, name: str) -> Layout:
    """Return the layout of the file `name`, from its first rows, whose cells are trimmed.

    >>> find_layout([["site", "dose"], ["", "mg"], ["a", "1"], ["b", "2"]], Reading(skip_rows=1), "trial.csv")
    Layout(start=2, columns={'site': 0, 'dose': 1}, passed_over=(), faults={})
    """
    header_row = reading.header_row
    if header_row is not None and not 0 <= header_row <= len(rows):
        raise InputError(f"--header-row must be from 0 to the number of rows of {name}, but it is {header_row}.")
    start = _header_index(rows, name) + 1 if header_row is None else header_row
    below = [index for index in range(start, len(rows)) if any(rows[index])]
    body = [rows[index] for index in below]
    header = list(rows[start - 1]) if start else [f"x{j}" for j in range(commonest(map(_extent, body)))]
    skipped = reading.skip_rows or 0
    if start and reading.skip_rows is None and len(body) > 2:
        if header_row is None and (names := _second_header(header, body)):
            logger.warning("%s has two rows of column names. The columns are called %s.", name, ", ".join(names[:8]))
            header, skipped = names, 1
        elif _is_units(body, reading):
            units = ", ".join(filter(None, body[0]))[:60]
            logger.warning("The row below the header of %s holds units (%s). --skip-rows 0 keeps it.", name, units)
            skipped = 1
    if len(body) <= skipped:
        raise no_rows(name)
    if _lacks_row_name_cell(header, body[skipped:]):
        header.insert(0, "")
    return _named(header, body[skipped:], below[skipped - 1] + 1 if skipped else start, name)


def _numeric_positions(rows: Sequence[Row]) -> set[int]:
    """Return the positions of the columns that hold numbers, and otherwise only gaps."""
    cells = [(j, is_number(cell)) for row in rows for j, cell in enumerate(row) if cell not in ("", *MISSING_WORDS)]
    return {j for j, numeric in cells if numeric} - {j for j, numeric in cells if not numeric}


def _second_header(header: Row, body: Sequence[Row]) -> list[str] | None:
    """Return the columns' names if the first row only groups them, and the row of words below it names them.

    A name that occurs under several groups gets its group's name in front.
    """
    groups, names = [cell for cell in header if cell], list(body[0][: _extent(body[0])])
    if len(set(groups)) == len(groups) and _extent(header) - filled(header) <= (not header[0]):
        return None
    if not _all_words(names) or not _numeric_positions(body[1:]) or filled(names) < max(map(filled, body[1:])):
        return None
    above = [next(filter(None, reversed(header[: j + 1])), "") for j in range(len(names))]
    joined = [f"{above[j]} {cell}".strip() if cell and names.count(cell) > 1 else cell for j, cell in enumerate(names)]
    return joined if len(set(filter(None, joined))) == filled(joined) else None


def _is_units(body: Sequence[Row], reading: Reading) -> bool:
    """Say whether the first row holds units: words above the columns of numbers, and no label above the others."""
    numeric = _numeric_positions(body[1:])
    gaps = {*MISSING_WORDS, *MISSING_NUMBERS, *(reading.missing or "").split(","), "true", "false", "inf"}
    cells = {j: cell for j, cell in enumerate(body[0]) if cell not in ("", "-")}
    if not numeric.intersection(cells) or any(
        is_number(cell) or {cell, cell.lower()} & gaps for cell in cells.values()
    ):
        return False
    if all(_BRACKETED.fullmatch(cell) and not re.fullmatch(r"\([\d.,$€£ ]+\)", cell) for cell in cells.values()):
        return True
    # One word in a table of numbers alone may as well be a slip of the pen.
    has_labels = any(cell and j not in numeric for j, cell in enumerate(body[1]))
    words = all(_UNIT.search(cell) and not cell[0].isdigit() for cell in cells.values())
    return words and numeric.issuperset(cells) and (has_labels or len(set(cells.values())) > 1)


def commonest(counts: Iterable[int]) -> int:
    """Return the count that occurs most, and the largest of those that tie."""
    return max(Counter(counts).items(), key=lambda item: item[::-1], default=(0, 0))[0]


def filled(row: Row) -> int:
    """Count the cells that are not empty."""
    return sum(map(bool, row))


def _extent(row: Row) -> int:
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def _all_words(row: Row) -> bool:
    return not any(is_number(cell) or cell in MISSING_WORDS or cell.lower() in ("true", "false") for cell in row)


def _header_index(rows: Sequence[Row], name: str) -> int:
    """Return the first row about as full as the data, unless a fuller or separate row of words follows it."""
    present = [index for index, row in enumerate(rows) if any(row)]
    if not present:
        raise no_rows(name)
    typical = commonest(filled(rows[index]) for index in present[len(present) // 2 :])
    # The header may lack one name: that of a column of row names.
    enough = max(min(typical, 2), typical - 1)
    header = next(index for index in present if _names(rows[index]) >= enough)
    first_data = next((index for index in present if index > header and _is_data(rows[index], enough)), header)
    for index in (index for index in present if header < index < first_data):
        set_apart = not any(rows[index - 1])
        if _names(rows[index]) + set_apart > _names(rows[header]):
            header = index
    _refuse_numbers_as_names(rows[header], [rows[index] for index in present if index > header], name)
    if header > present[0]:
        logger.warning("The header of %s is row %d. The rows above it are taken for a title.", name, header + 1)
    return header


def _names(row: Row) -> int:
    """Count the columns that the row would name. A gap before a full row stands above row names."""
    return filled(row) + (not row[0] and all(row[1:]))


def _is_data(row: Row, enough: int) -> bool:
    return not _all_words(row) and (filled(row) >= enough or is_number(row[_extent(row) - 1]))


def _refuse_numbers_as_names(header: Row, body: Sequence[Row], name: str) -> None:
    """Refuse a header of numbers, since a file without a header would lose its first row in silence."""
    names = [cell for cell in header if cell]
    numbers = list(filter(is_number, names))
    # pandas numbers the columns of an array from 0.
    if numbers == list(map(str, range(len(numbers)))) and len(numbers) > 1:
        return
    # A table with a column for each year.
    years = len(numbers) > 1 and all(map(_YEAR.fullmatch, numbers)) and numbers == sorted(set(numbers))
    if years and not any(_YEAR.fullmatch(cell) for row in body[:1] for cell in row):
        return
    above_numbers = [cell for cell, below in zip(header, body[0] if body else (), strict=False) if is_number(below)]
    if any(map(is_number, above_numbers)) and all(is_number(c) or c in ("", *MISSING_WORDS) for c in above_numbers):
        raise InputError(
            f"The row that should name the columns of {name} holds numbers ({', '.join(names[:4])[:60]}). If there is "
            "no header, give --header-row 0, and the columns are x0, x1, ... Otherwise give its row, as --header-row 1."
        )


def _lacks_row_name_cell(header: Row, body: Sequence[Row]) -> bool:
    """Say whether the header is one cell short, as when R's write.table names each row."""
    one_more = commonest(map(_extent, body)) == len(header) + 1 == _extent(header) + 1
    return one_more and len({row[0] for row in body}) == len(body)


def _named(header: list[str], body: Sequence[Row], start: int, name: str) -> Layout:
    # numpy.savetxt writes its header as a comment.
    header[:1] = [cell.removeprefix("# ") for cell in header[:1]]
    columns: dict[str, int] = {}
    passed_over: list[int] = []
    faults: dict[str, str] = {}
    for position, title in enumerate(header):
        if is_unnamed(title):
            if 2 * sum(position < len(row) and row[position] != "" for row in body) <= len(body):
                continue
            if not columns and not passed_over:
                logger.warning("The first column of %s has no name. It is taken for row names, and left out.", name)
                passed_over.append(position)
                continue
            title = f"column {position + 1}"
        if columns.setdefault(title, position) != position:
            passed_over.append(position)
            faults[title] = repeated_name(title)
    if not columns:
        raise InputError(f"Row {start} of {name} names no columns. Give the header's row with --header-row.")
    return Layout(start, columns, tuple(passed_over), faults)
