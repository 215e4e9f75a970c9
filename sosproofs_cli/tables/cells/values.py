"""Convert Arrow arrays to doubles or to labels, by the same rules for every format."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np
import pyarrow as pa

from certificates.data import Floats, Integers, label_text
from sosproofs_cli.tables.cells import arrow
from sosproofs_cli.tables.cells.arrow_types import plain_array, python_values
from sosproofs_cli.tables.cells.notation import (
    GROUP_MARKS,
    MISSING_NUMBERS,
    OTHER_MARK,
    UNIT_SIGNS,
    CellNotation,
    is_number,
    number_pattern,
)

# Other ways to write a number, as regular expressions in any case.
_SPELLINGS = {"true": "1", "false": "0", "[-+−]?(inf|infinity|∞)": "inf"}
# Accountants write -3 as (3) or 3-.
_ACCOUNTING = {r"\(([0-9].*)\)": r"-\2", "([0-9].*)-": r"-\2"}
# Distinct labels become Python values this many at a time, since there may be millions.
RUN_LENGTH = 1 << 16
# Characters that take no room: NUL, the soft hyphen, the zero-width space, direction marks, the word joiner, the BOM.
_INVISIBLE = dict.fromkeys([0, 0xAD, 0x200B, 0x200E, 0x200F, *range(0x202A, 0x202F), 0x2060, 0xFEFF])
# East Asian keyboards type each ASCII character in a wide form too.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_SPACES = re.compile("[ \u00a0\u2000-\u200a\u202f\u205f\u3000]+")


class BadCell(Exception):
    """The cell at `index` is not a number. The message goes on from the cell's place."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


class AmbiguousCell(BadCell):
    """The cell is a number or a date, but which one depends on a convention that the file does not show."""


def cell_text(value: object) -> str | None:
    """Return a stored value as text, alike in all formats. Some of them store a date as its midnight."""
    if isinstance(value, (str, int)):
        return unicodedata.normalize("NFC", str(value)).strip()
    if isinstance(value, bytes):
        return cell_text(value.decode(errors="backslashreplace"))
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    return label_text(value)


def as_seen(text: str) -> str:
    r"""Return a label as a reader sees it: any run of spaces is one plain space, and invisible characters are gone.

    >>> as_seen("Site\u00a0 1\u200b")
    'Site 1'
    """
    if text.isascii() and "  " not in text and "\0" not in text:
        return text
    return _SPACES.sub(" ", text.translate(_INVISIBLE)).strip()


def labels_of(blocks: Sequence[Any], notation: CellNotation) -> tuple[Integers, list[str]]:
    """Return a code for each cell of a column (-1 where it is missing), and the text of each code."""
    missing = {None, *notation.missing_labels}
    seen: dict[Any, int] = {}
    codes, row = np.empty(sum(map(len, blocks)), np.int64), 0
    # The files of a folder may store one column in different types.
    for _, alike in groupby((_plain(block) for block in blocks if len(block)), key=lambda block: block.type):
        places, values = arrow.distinct(list(alike))
        runs = (python_values(values[start : start + RUN_LENGTH]) for start in range(0, len(values), RUN_LENGTH))
        texts: Iterable[str | None] = map(cell_text, chain.from_iterable(runs))
        if not notation.literal:
            texts = (text and as_seen(text) for text in texts)
        numbering = np.fromiter((-1 if text in missing else seen.setdefault(text, len(seen)) for text in texts), int)
        for block in places:
            codes[row : row + len(block)] = numbering[block]
            row += len(block)
    return codes, list(seen)


def numbers_of(cells: Any, notation: CellNotation) -> Floats:
    """Return the cells as doubles, with NaN where they are missing."""
    cells = _plain(cells)
    kind = cells.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        values = arrow.doubles(cells)
    elif pa.types.is_decimal(kind):
        values = arrow.doubles(arrow.cast(cells, pa.string()))
    elif kind in (pa.string(), pa.large_string()):
        values = _from_text(cells, notation)
    else:
        values = _from_text(arrow.text_array([cell_text(value) or "" for value in python_values(cells)]), notation)
    codes = [float(word) for word in notation.own_missing or () if re.fullmatch(r"-?\d+(\.\d*)?", word)]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _plain(cells: Any) -> Any:
    cells = plain_array(cells)
    if pa.types.is_nested(cells.type):
        raise BadCell(0, f"a cell must hold one value, and not a {cells.type}. Leave the column out with --ignore.")
    return cells


def _from_text(cells: Any, notation: CellNotation) -> Floats:
    # Arrow is slow to fail on every cell of a column of words, so one that begins with a word is tried on that alone.
    if len(cells) > 1 and (cells[0].as_py() or "")[:1].isalpha():
        _from_written(cells[:1], notation)
    try:
        if notation.decimal == "." or (notation.decimal is None and notation.trust_point):
            return arrow.doubles(cells)
        if not arrow.contain(cells, "."):
            return arrow.doubles(arrow.replaced(cells, ",", ".") if notation.decimal else cells)
    except pa.ArrowInvalid:
        pass
    return _from_written(cells, notation)


def _from_written(cells: Any, notation: CellNotation) -> Floats:
    """Read cells the slow way, which allows for spaces, groups of digits, signs, words and an unknown decimal mark."""
    gaps = "|".join(re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", word) for word in (*notation.missing, *MISSING_NUMBERS))
    plain = cells = arrow.compute("utf8_trim_whitespace", cells)
    if len(arrow.misfits(plain, "(?s)[^０-９]*")):
        plain = arrow.text_array([(text or "").translate(_FULL_WIDTH) for text in plain.to_pylist()])
    plain, sign = _without_sign(plain, gaps)
    # Whole numbers that all have an accountant's sign are labels, as of the age groups 50-, 55-, 60-.
    signed = _ACCOUNTING if len(arrow.misfits(cells, rf"(?i){gaps}|\([0-9]+\)|[0-9]+-")) else {}
    for words, number in {gaps: "nan", **_SPELLINGS, **signed}.items():
        plain = arrow.replaced(plain, f"(?i)^({words})$", number, regex=True)
    misfits = {mark: arrow.misfits(plain, f"{number_pattern(mark)}|nan|inf") for mark in notation.decimal or OTHER_MARK}
    readings = [_with_mark(plain, mark, sign == "%") for mark, rows in misfits.items() if not len(rows)]
    if not readings:
        row = int(min(misfits.values(), key=len)[0])
        raise BadCell(row, _not_a_number(cells[row].as_py()))
    differing = np.flatnonzero((readings[0] != readings[-1]) & ~np.isnan(readings[0]))
    if len(differing) and (not notation.trust_point or arrow.contain(plain, ",")):
        row = int(differing[0])
        raise AmbiguousCell(
            row,
            f"{cells[row].as_py()!r} is {readings[0][row]:.15g} if the decimal mark is a point, and "
            f"{readings[1][row]:.15g} if it is a comma. Say which with --decimal . or --decimal ,",
        )
    return readings[0]


def _without_sign(cells: Any, gaps: str) -> tuple[Any, str | None]:
    """Take off a percent or currency sign that every number of a column has. Zero alone may go without it."""
    signed = arrow.misfits(cells, f"(?s)[^{UNIT_SIGNS}]*")
    if not len(signed) or not is_number(re.sub("[()]", "", example := cells[int(signed[0])].as_py()).rstrip("-")):
        return cells, None
    sign, space = next(character for character in example if character in UNIT_SIGNS), f"[{GROUP_MARKS[:4]}]?"
    before, after = f"[-+−(]?[{sign}]{space}[^{UNIT_SIGNS}]+", f"[^{UNIT_SIGNS}]+[{sign}]\\)?"
    others = arrow.misfits(cells, f"(?i){gaps}|0|{before}|{after}")
    for row in others[:1].tolist():
        if is_number(text := cells[row].as_py()):
            raise BadCell(
                row,
                f"{text!r} is not in the same unit as {example!r}. Give every number of the column the same currency "
                "or percent sign, or none.",
            )
        raise BadCell(row, _not_a_number(text))
    return arrow.replaced(cells, f"{space}[{sign}]{space}", "", regex=True), sign


def _with_mark(cells: Any, decimal: str, percent: bool) -> Floats:
    """Convert checked numbers. A percentage is divided by 100 as text, so 0.7% is the same double as 0.007."""
    ungrouped = arrow.replaced(cells, f"[{OTHER_MARK[decimal]}{GROUP_MARKS}]", "", regex=True)
    texts = arrow.replaced(arrow.replaced(ungrouped, decimal, "."), "−", "-")
    if not percent:
        return arrow.doubles(texts)
    values = arrow.doubles(arrow.replaced(texts, r"^([-+]?[0-9.]+)$", r"\1e-2", regex=True)).copy()
    values[arrow.misfits(texts, "[^eE]*")] /= 100
    return values


def _not_a_number(text: str) -> str:
    if is_number(text):
        return f"{text!r} has another decimal mark than the numbers around it. Correct it, or give --decimal."
    return f"{text[:60]!r} is not a number. Correct it, or if it means that there is no value, list it in --missing."
