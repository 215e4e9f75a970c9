"""Make a table of Python values, as the readers of workbooks, JSON and statistical packages yield them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.arrow import text_array
from sosproofs_cli.tables.cells.notation import CellNotation
from sosproofs_cli.tables.cells.values import as_seen, cell_text, labels_of
from sosproofs_cli.tables.layout import SAMPLE_ROWS
from sosproofs_cli.tables.table import FileTable

# A note about a partly labelled column shows this many of its labels.
LISTED_LABELS = 4


def table_of_values(
    columns: Mapping[str, Sequence[object]],
    reading: Reading,
    labels: Mapping[str, Mapping[object, str]] | None = None,
    faults: Mapping[str, str] | None = None,
    is_typed: bool = True,
) -> FileTable:
    """Return the table of these columns. A column of doubles stays one, and any other becomes text.

    `labels` gives some columns' value labels. A column in which every value has a label is a category.
    `faults` says why some columns cannot be read. A format `is_typed` if it marks missing values itself.
    """
    written = ([v.strip() for v in values[:SAMPLE_ROWS] if isinstance(v, str)] for values in columns.values())
    notation = (CellNotation.of_typed if is_typed else CellNotation.of)(reading, sample=written)
    arrays = {name: _array(values, notation) for name, values in columns.items()}
    table = FileTable.of_arrays(arrays, notation)
    table.faults |= faults or {}
    for name, of_codes in (labels or {}).items():
        if of_codes and not reading.codes and name in arrays:
            texts = {cell_text(code) or "": as_seen(text) for code, text in of_codes.items()}
            _attach_labels(table, name, labels_of([arrays[name]], notation)[1], texts)
    return table


def _attach_labels(table: FileTable, name: str, codes: Sequence[str], labels: Mapping[str, str]) -> None:
    """Make a fully labelled column a category. In any other, the labels often mark codes for a missing value."""
    used = {code: labels[code] for code in codes if labels.get(code)}
    listed = ", ".join(f"{code} is {text!r}" for code, text in islice(used.items(), LISTED_LABELS))
    if used and len(used) == len(codes):
        # Two codes with one label are still two categories.
        counts = Counter(used.values())
        table.declare_labelled(name, {c: text if counts[text] == 1 else f"{text} ({c})" for c, text in used.items()})
        table.notes[name] = f"Column {name!r} has value labels, and its codes are used as numbers: {listed}."
    elif used:
        table.notes[name] = (
            f"Column {name!r} is read as numbers, since only some of its values have labels: {listed}. "
            "If one of them means that there is no value, list it in --missing."
        )


def _array(values: Sequence[object], notation: CellNotation) -> Any:
    if all(type(value) is float or value is None for value in values):
        return pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(np.array(values, np.float64))])
    return text_array([_text(value, notation) for value in values])


def _text(value: object, notation: CellNotation) -> str:
    text = cell_text(value) or ""
    return text.replace(".", ",") if isinstance(value, float) and notation.decimal == "," else text
