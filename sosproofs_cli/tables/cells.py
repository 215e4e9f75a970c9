"""Arrow arrays as doubles or as labels.

Arrow's conversion of decimal text is correctly rounded, so every format gives the same doubles. Its bridges to
numpy and Python values (``to_numpy``, ``pa.array``, ``pa.scalar``) import pandas, and are avoided here.
"""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from certificates.data import Floats, Integers, label_text
from sosproofs_cli.tables.notation import GROUP_MARKS, MISSING_NUMBERS, OTHER_MARK, Notation, is_number, number_pattern

# Other ways to write a number, as regular expressions in any case. Accountants write -3 as (3) or 3-.
_SPELLINGS = {
    "true": "1",
    "false": "0",
    "[-+−]?(inf|infinity|∞)": "inf",
    r"\(([0-9].*)\)": r"-\2",
    "([0-9].*)-": r"-\2",
}


class BadCell(Exception):
    """The cell at `index` is not a number. The message goes on from the cell's place."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def cell_text(value: object) -> str | None:
    """A stored value as text, alike in all formats. Some store a date as its midnight."""
    if isinstance(value, (str, int)):
        return unicodedata.normalize("NFC", str(value)).strip()
    if isinstance(value, bytes):
        return cell_text(value.decode(errors="backslashreplace"))
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    return label_text(value)


def text_array(texts: Sequence[str]) -> Any:
    """An Arrow array of the texts."""
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def labels_of(blocks: Sequence[Any], notation: Notation) -> tuple[Integers, list[str]]:
    """A code for each cell of a column (-1 where it is missing), and the text of each code."""
    missing = {None, *notation.missing}
    seen: dict[Any, int] = {}
    pieces = [np.empty(0, np.int64)]
    # The files of a folder may store one column in different types.
    for _, alike in groupby((_plain(block) for block in blocks if len(block)), key=lambda block: block.type):
        encoded = pa.chunked_array(list(alike)).dictionary_encode(null_encoding="encode").combine_chunks()
        texts = map(cell_text, encoded.dictionary.to_pylist())
        codes = [-1 if text in missing else seen.setdefault(text, len(seen)) for text in texts]
        pieces.append(np.array(codes, dtype=np.int64)[np.from_dlpack(encoded.indices).view(np.int32)])
    return np.concatenate(pieces), list(seen)


def numbers_of(cells: Any, notation: Notation) -> Floats:
    """The cells as doubles, with NaN where they are missing."""
    cells = _plain(cells)
    kind = cells.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        values = _doubles(cells)
    elif pa.types.is_decimal(kind):
        values = _doubles(cells.cast(pa.string()))
    elif kind in (pa.string(), pa.large_string()):
        values = _from_text(cells, notation)
    else:
        values = _from_text(text_array([cell_text(value) or "" for value in cells.to_pylist()]), notation)
    codes = [float(word) for word in notation.own_missing or () if re.fullmatch(r"-?\d+(\.\d*)?", word)]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _plain(cells: Any) -> Any:
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    if pa.types.is_nested(cells.type):
        raise BadCell(0, f"a cell must hold one value, and not a {cells.type}. Leave the column out with --ignore.")
    return cells.cast(pa.string()) if cells.type in (pa.null(), pa.string_view()) else cells


def _doubles(cells: Any) -> Floats:
    if not len(cells):
        return np.empty(0)
    doubles = cells.cast(pa.float64(), safe=False)
    values: Floats = np.frombuffer(doubles.buffers()[1], np.float64, len(doubles), 8 * doubles.offset)
    return np.where(_flags(doubles.is_null()), np.nan, values) if doubles.null_count else values


def _flags(booleans: Any) -> Any:
    return np.from_dlpack(pc.and_kleene(booleans, booleans.is_valid()).cast(pa.uint8())).astype(bool)


def _contain(cells: Any, text: str) -> bool:
    return bool(pc.any(pc.match_substring(cells, text)).as_py())


def _from_text(cells: Any, notation: Notation) -> Floats:
    # Arrow is slow to fail on every cell of a column of words, so one that begins with a word is tried on that alone.
    if len(cells) > 1 and (cells[0].as_py() or "")[:1].isalpha():
        _from_written(cells[:1], notation)
    try:
        if notation.decimal == "." or (notation.decimal is None and notation.trust_point):
            return _doubles(cells)
        if not _contain(cells, "."):
            return _doubles(pc.replace_substring(cells, ",", ".") if notation.decimal else cells)
    except pa.ArrowInvalid:
        pass
    return _from_written(cells, notation)


def _from_written(cells: Any, notation: Notation) -> Floats:
    """The slow way, for cells with spaces, groups of digits, words, or a decimal mark that is still to be found."""
    gaps = "|".join(re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", word) for word in (*notation.missing, *MISSING_NUMBERS))
    plain = cells = pc.utf8_trim_whitespace(cells)
    for words, number in {gaps: "nan", **_SPELLINGS}.items():
        plain = pc.replace_substring_regex(plain, f"(?i)^({words})$", number, max_replacements=1)
    misfits = {
        mark: np.flatnonzero(_flags(pc.invert(pc.match_substring_regex(plain, f"^({number_pattern(mark)}|nan|inf)$"))))
        for mark in notation.decimal or OTHER_MARK
    }
    readings = [_with_mark(plain, mark) for mark, rows in misfits.items() if not len(rows)]
    if not readings:
        row = int(min(misfits.values(), key=len)[0])
        raise BadCell(row, _not_a_number(cells[row].as_py()))
    differing = np.flatnonzero((readings[0] != readings[-1]) & ~np.isnan(readings[0]))
    if len(differing) and (not notation.trust_point or _contain(plain, ",")):
        row = int(differing[0])
        raise BadCell(
            row,
            f"{cells[row].as_py()!r} is {readings[0][row]:.15g} if the decimal mark is a point, and "
            f"{readings[1][row]:.15g} if it is a comma. Say which with --decimal . or --decimal ,",
        )
    return readings[0]


def _with_mark(cells: Any, decimal: str) -> Floats:
    ungrouped = pc.replace_substring_regex(cells, f"[{OTHER_MARK[decimal]}{GROUP_MARKS}]", "")
    return _doubles(pc.replace_substring(pc.replace_substring(ungrouped, decimal, "."), "−", "-"))


def _not_a_number(text: str) -> str:
    if is_number(text):
        return f"{text!r} has another decimal mark than the numbers around it. Correct it, or give --decimal."
    return f"{text[:60]!r} is not a number. Correct it, or if it means that there is no value, list it in --missing."
