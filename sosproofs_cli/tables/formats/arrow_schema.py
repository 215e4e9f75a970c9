"""What the schema of a Parquet or Feather file says about its columns, beyond their values."""

import json
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from sosproofs_cli.tables.cells import arrow
from sosproofs_cli.tables.cells.arrow_types import plain_array, python_values
from sosproofs_cli.tables.layout import is_unnamed
from sosproofs_cli.tables.table import FileTable

logger = logging.getLogger(__name__)

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
# numpy's unit for each frequency of pandas that counts it from 1970, under its present and its earlier name.
_UNITS = {"D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s", "ms": "ms", "L": "ms"}
_UNITS |= {"us": "us", "U": "us", "ns": "ns", "N": "ns"}


def declare_columns(table: FileTable, schema: Any, cells_of: Callable[[str], Iterable[Any]], codes: bool) -> None:
    """Tell the table which columns are its index, and unless `codes` is set, which are categories in what order."""
    index = [entry for entry in _pandas(schema, "index_columns") if isinstance(entry, str)]
    table.index_columns = tuple(name.strip() for name in (*index, *range_index(schema)) if name.strip() in table.names)
    described = [entry for entry in _pandas(schema, "columns") if isinstance(entry, dict)]
    # Parquet has dictionaries of text only. That a column of numbers was categorical is left to a note by pandas.
    noted = {str(e.get("field_name")): e.get("metadata") for e in described if e.get("pandas_type") == "categorical"}
    for field in schema:
        name = field.name.strip()
        if pa.types.is_nested(field.type) and not pa.types.is_run_end_encoded(field.type):
            table.faults[name] = (
                f"Column {name!r}: a cell must hold one value, and not a {field.type}. Leave it out with --ignore."
            )
        if codes or name not in table.names or name in table.faults:
            continue
        if pa.types.is_dictionary(field.type):
            # A categorical column of polars has no order, and lists its levels as they come.
            is_ordered = not any(key.startswith(b"_PL_CATEGORICAL") for key in field.metadata or ())
            table.declare_factor(name, _levels(cells_of(name)) if is_ordered else ())
        elif field.name in noted:
            table.declare_factor(name, ())
            if isinstance(note := noted[field.name], dict) and note.get("ordered"):
                logger.warning("Parquet does not keep the order of the categories of %r. They are sorted.", name)


def range_index(schema: Any, rows: int | None = None) -> dict[str, range]:
    """Return a named index such as the years 1990 to 2020, of which pandas stores only the ends and the step."""
    found = {}
    for entry in _pandas(schema, "index_columns"):
        with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
            name, values = entry["name"].strip(), range(entry["start"], entry["stop"], entry["step"])
            if not is_unnamed(name) and name not in schema.names and rows in (None, len(values)):
                found[name] = values
    return found


def range_array(values: range) -> Any:
    """Return whole numbers as an Arrow array."""
    numbers = np.arange(values.start, values.stop, values.step, dtype=np.int64)
    return pa.Array.from_buffers(pa.int64(), len(numbers), [None, pa.py_buffer(numbers)])


def with_periods_as_dates(cells: Any, field: Any) -> Any:
    """Return the first moment of each period of pandas, which stores them as counts. Other cells stay as they are."""
    # Arrow knows the type only if pandas has been imported. Otherwise it hands over the type's description.
    if getattr(field.type, "extension_name", None) == "pandas.period":
        cells, frequency = cells.storage, field.type.freq
    elif (field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    else:
        return cells
    counts = cells.to_pylist()
    starts = _period_starts(np.array([count or 0 for count in counts], np.int64), frequency).astype("datetime64[us]")
    texts = (str(start).removesuffix(".000000").removesuffix("T00:00:00").replace("T", " ") for start in starts)
    return arrow.text_array(["" if count is None else text for count, text in zip(counts, texts, strict=True)])


def _period_starts(counts: Any, frequency: str) -> Any:
    """A year or a week is named by its end: the quarters of Q-NOV are those of a year that ends in November."""
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    if unit in _UNITS:
        return counts.astype(f"datetime64[{_UNITS[unit]}]")
    if unit == "W":
        return (7 * counts - 10 + _WEEKDAYS.index(end or "SUN")).astype("datetime64[D]")
    if unit == "B":
        return np.busday_offset(np.datetime64(0, "D"), counts)
    months = {"M": 1, "Q": 3, "Y": 12, "A": 12}[unit[0]]
    return (months * counts + _MONTHS.index(end or "DEC") - 11).astype("datetime64[M]")


def _levels(blocks: Iterable[Any]) -> list[Any]:
    """Return the levels in the first block's dictionary. Each writer that has an order stores all of them there."""
    first: Any = next(iter(blocks), None)
    return python_values(plain_array(first.dictionary)) if hasattr(first, "dictionary") else []


def _pandas(schema: Any, key: str) -> list[Any]:
    try:
        return list(json.loads((schema.metadata or {})[b"pandas"])[key])
    except (KeyError, TypeError, ValueError):
        return []
