"""Tables held in Python, as the kernel's `Table`.

Like the readers of files, this only hands over columns. A claim names the numbers that it is about by their hash, so a
fault here makes a check fail, and cannot make a claim hold for other numbers than those that it names.
"""

import datetime
import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certificates.errors import InputError

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def unknown_column(column: str, names: Sequence[str]) -> InputError:
    """Return the error for a column that is not among `names`, with the nearest name if there is one."""
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(column.casefold(), folded, n=1)
    listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
    mend = f"Did you mean {folded[near[0]]!r}?" if near else f"The columns are {listed}."
    return InputError(f"There is no column {column!r}. {mend}")


def label_text(value: object) -> str | None:
    """Return a cell as a label, or None if it is missing. Spreadsheets store 7 as 7.0, and both give "7"."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return None
        return str(int(value)) if float(value).is_integer() else repr(float(value))
    return str(value)


class Columns:
    """A `Table` over a mapping of columns, a pandas or polars frame, or an array with columns x0, x1, ...

    Attributes
    ----------
    category_columns : the columns whose type is categorical, whatever they hold.
    value_labels : for those of them whose type has an order, the label at each place in it.

    Examples
    --------
    >>> Columns({"batch": ["a", "b", "a"]}).texts("batch")
    (array([0, 1, 0]), ['a', 'b'])
    """

    def __init__(self, data: Any) -> None:
        if hasattr(data, "keys") or hasattr(data, "columns"):
            keys = list(data.columns if hasattr(data, "columns") else data.keys())
            self._columns = {str(key): data[key] for key in keys}
            self._repeated = {name for name, count in Counter(map(str, keys)).items() if count > 1}
        elif (array := data if np.ma.isMaskedArray(data) else np.asarray(data)).ndim in (1, 2):
            self._columns = {f"x{j}": column for j, column in enumerate(np.atleast_2d(array.T))}
            self._repeated = set()
        else:
            raise InputError(f"A table has rows and columns, but this array has {array.ndim} dimensions.")
        types = {name: _type_name(column) for name, column in self._columns.items()}
        self.category_columns = tuple(name for name, kind in types.items() if kind.startswith(("categor", "enum")))
        # A categorical column of polars has no order of its own, and an enum has.
        self.value_labels = {
            name: {str(code): label_text(level) for code, level in enumerate(self._columns[name].dtype.categories)}
            for name in self.category_columns
            if not types[name].startswith("categorical")
        }

    @property
    def names(self) -> tuple[str, ...]:
        """Return the columns' names, in order."""
        return tuple(self._columns)

    def numbers(self, column: str) -> NDArray[np.float64]:
        """Return the column as doubles, with NaN where a value is missing."""
        cells = self._cells(column)
        if cells.dtype.kind in "biuf":
            return cells.astype(np.float64, copy=False)
        if cells.dtype.kind not in "OUS":
            raise InputError(f"Column {column!r} holds {cells.dtype} values, not real numbers.")
        values = np.empty(len(cells))
        for row, cell in enumerate(cells.tolist()):
            try:
                values[row] = np.nan if label_text(cell) is None else float(cell)
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"Column {column!r}, row {row + 1}: {cell!r} is not a number.") from None
        return values

    def days(self, column: str) -> NDArray[np.float64] | None:
        """Return a column of dates as days since 1970-01-01, with NaN where one is missing, and None for any other."""
        moments = self._cells(column)
        if _type_name(self._columns[column]).startswith("period"):
            moments = np.array([np.datetime64("NaT") if cell != cell else cell.start_time.asm8 for cell in moments])
        if moments.dtype.kind != "M":
            codes, texts = self.texts(column)
            try:
                moments = np.array([*map(_moment, texts), None], "datetime64[us]")[codes]
            except (ValueError, OverflowError):
                return None
        # Whole microseconds make the result the same, whatever unit the times are stored in.
        return np.asarray((moments.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D"))

    def texts(self, column: str) -> tuple[NDArray[np.int64], Sequence[str]]:
        """Return a code for each row (-1 where a value is missing), and the distinct text of each code."""
        cells = self._cells(column, self.exact_cells)
        positions: Any = slice(None)
        if cells.dtype.kind in "biufU":
            cells, positions = np.unique(cells, return_inverse=True)
        seen: dict[str, int] = {}
        texts = map(label_text, cells if cells.dtype.kind in "mM" else cells.tolist())
        codes = [-1 if text is None else seen.setdefault(text, len(seen)) for text in texts]
        return np.array(codes, dtype=np.int64)[positions], list(seen)

    @staticmethod
    def exact_cells(column: Any) -> NDArray[Any]:
        """Return a series as an array. Integers beside a missing value stay integers: doubles would merge long ones."""
        cells = np.asarray(column)
        if cells.dtype.kind == "f" and cells.ndim == 1 and not _type_name(column).startswith(("float", "double")):
            listed = next((getattr(column, name) for name in ("to_list", "to_pylist") if hasattr(column, name)), None)
            if listed or isinstance(column, Iterable):
                return np.array(listed() if listed else list(column), dtype=object)
        return cells

    def _cells(self, column: str, as_array: Callable[[Any], NDArray[Any]] = np.asarray) -> NDArray[Any]:
        if column not in self._columns:
            raise unknown_column(column, self.names)
        if column in self._repeated:
            raise InputError(f"Two columns have the same name, {column!r}. Rename one of them.")
        stored = self._columns[column]
        cells = np.array(stored.tolist(), dtype=object) if isinstance(stored, np.ma.MaskedArray) else as_array(stored)
        if cells.ndim != 1:
            raise InputError(f"Column {column!r} must hold one value in each row.")
        return cells


def _type_name(column: Any) -> str:
    return str(getattr(column, "dtype", "")).lower()


def _moment(text: str) -> datetime.datetime:
    """Read a date or a time in ISO 8601, and bring it to UTC if it has a zone."""
    if not _ISO_DATE.match(text):
        raise ValueError(text)
    moment = datetime.datetime.fromisoformat(text)
    return moment if moment.tzinfo is None else moment.astimezone(datetime.UTC).replace(tzinfo=None)
