"""A table of Python values, as workbooks and JSON hold them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.arrow import text_array
from sosproofs_cli.tables.cells.notation import Notation
from sosproofs_cli.tables.cells.values import cell_text
from sosproofs_cli.tables.layout import SAMPLE_ROWS
from sosproofs_cli.tables.table import FileTable


def table_of_values(columns: Mapping[str, Sequence[object]], reading: Reading) -> FileTable:
    """A column of doubles stays one. Any other becomes text, which a double survives."""
    written = ([v.strip() for v in values[:SAMPLE_ROWS] if isinstance(v, str)] for values in columns.values())
    notation = Notation.of(reading, sample=written)
    return FileTable.of_arrays({name: _array(values, notation) for name, values in columns.items()}, notation)


def _array(values: Sequence[object], notation: Notation) -> Any:
    if all(type(value) is float for value in values):
        return pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(np.array(values))])
    return text_array([_text(value, notation) for value in values])


def _text(value: object, notation: Notation) -> str:
    text = cell_text(value) or ""
    return text.replace(".", ",") if isinstance(value, float) and notation.decimal == "," else text
