"""What the kernel asks of a table, and an adapter for tables held in Python."""

import difflib
from collections.abc import Sequence
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from certificates.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Array = TypeVar("Array", bound=NDArray[Any])


def read_only(array: Array) -> Array:
    """The array, locked. A search sees the arrays that the checker keeps, and a slip there must not change them."""
    array.setflags(write=False)
    return array


@runtime_checkable
class Table(Protocol):
    """Named columns of equal length, each of which can be read as numbers or as text."""

    def numbers(self, column: str) -> Floats:
        """The column as doubles, with NaN where a value is missing."""

    def texts(self, column: str) -> tuple[Integers, Sequence[str]]:
        """A code for each row (-1 where a value is missing), and the distinct text of each code."""


def unknown_column(column: str, names: Sequence[str]) -> InputError:
    """The error for a column that is not among `names`, with the nearest name if there is one."""
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(column.casefold(), folded, n=1)
    listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
    mend = f"Did you mean {folded[near[0]]!r}?" if near else f"The columns are {listed}."
    return InputError(f"There is no column {column!r}. {mend}")


def label_text(value: object) -> str | None:
    """A cell as a label, or None if it is missing. Spreadsheets store 7 as 7.0, and both give "7"."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return None
        return str(int(value)) if float(value).is_integer() else repr(float(value))
    return str(value)


class Columns:
    """A `Table` over a mapping of columns, a pandas or polars frame, or an array with columns x0, x1, ...

    Examples
    --------
    >>> Columns({"batch": ["a", "b", "a"]}).texts("batch")
    (array([0, 1, 0]), ['a', 'b'])
    """

    def __init__(self, data: Any) -> None:
        if hasattr(data, "keys") or hasattr(data, "columns"):
            keys = list(data.columns if hasattr(data, "columns") else data.keys())
            self._columns = {str(key): data[key] for key in keys}
            if len(self._columns) < len(keys):
                raise InputError("Two columns have the same name. Rename one of them.")
            return
        array = np.asarray(data)
        if array.ndim not in (1, 2):
            raise InputError(f"A table has rows and columns, but this array has {array.ndim} dimensions.")
        self._columns = {f"x{j}": column for j, column in enumerate(np.atleast_2d(array.T))}

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names, in order."""
        return tuple(self._columns)

    def numbers(self, column: str) -> Floats:
        """The column as doubles, with NaN where a value is missing."""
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

    def texts(self, column: str) -> tuple[Integers, Sequence[str]]:
        """A code for each row (-1 where a value is missing), and the distinct text of each code."""
        cells = self._cells(column)
        positions: Any = slice(None)
        if cells.dtype.kind in "biufU":
            cells, positions = np.unique(cells, return_inverse=True)
        seen: dict[str, int] = {}
        texts = map(label_text, cells if cells.dtype.kind in "mM" else cells.tolist())
        codes = [-1 if text is None else seen.setdefault(text, len(seen)) for text in texts]
        return np.array(codes, dtype=np.int64)[positions], list(seen)

    def _cells(self, column: str) -> NDArray[Any]:
        if column not in self._columns:
            raise unknown_column(column, self.names)
        cells = np.asarray(self._columns[column])
        if cells.ndim != 1:
            raise InputError(f"Column {column!r} must hold one value in each row.")
        return cells
