"""A table that is read from its file in blocks, a column at a time or all at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from algorithm.column_names import find_column
from certificates import InputError
from certificates.data import Floats, Integers
from sosproofs_cli.tables.cells.notation import Notation
from sosproofs_cli.tables.cells.values import AmbiguousCell, BadCell, cell_text, labels_of, numbers_of

# Given some columns' names, yields for each run of rows one Arrow array for each of those columns.
Blocks = Callable[[Sequence[str]], Iterable[Sequence[Any]]]


class FileTable:
    """The kernel's `Table`. Names are matched as people type them, and errors count rows from `first_row`.

    Attributes
    ----------
    ambiguity : if numbers were asked for that can be read in two ways, the error that said so.
    forgetful : set this if each column is wanted only once. Its memory then goes with the caller's last use of it.
    last_row : the text of the last cell of each column that was asked for as numbers.
    """

    def __init__(self, names: Sequence[str], blocks: Blocks, notation: Notation, first_row: int = 1) -> None:
        repeated = [name for position, name in enumerate(names) if name in names[:position]]
        if repeated:
            raise InputError(f"Two columns are called {repeated[0]!r}. Rename one of them.")
        self.names = tuple(names)
        self._blocks, self._notation, self._first_row = blocks, notation, first_row
        self.ambiguity: InputError | None = None
        self.forgetful = False
        self.last_row: dict[str, str] = {}
        self._numbers: dict[str, Floats | tuple[BadCell, int]] = {}
        self._unread_text: dict[str, list[Any]] = {}
        self._texts: dict[str, tuple[Integers, list[str]]] = {}

    @staticmethod
    def of_arrays(arrays: Mapping[str, Any], notation: Notation, first_row: int = 1) -> "FileTable":
        """The table of Arrow arrays that are in memory."""
        return FileTable(list(arrays), lambda names: [[arrays[name] for name in names]], notation, first_row)

    def numbers(self, column: str) -> Floats:
        """The column as doubles, with NaN where a value is missing."""
        name = find_column(column, self.names)
        if name not in self._numbers:
            self.load([name])
        found = self._numbers.pop(name) if self.forgetful else self._numbers[name]
        if isinstance(found, tuple):
            error = self._placed(name, *found)
            if isinstance(found[0], AmbiguousCell):
                self.ambiguity = error
            raise error
        return found

    def texts(self, column: str) -> tuple[Integers, Sequence[str]]:
        """A code for each row (-1 where a value is missing), and the distinct text of each code."""
        name = find_column(column, self.names)
        if name not in self._texts:
            blocks = self._unread_text.pop(name, None) or [cells for (cells,) in self._blocks([name])]
            try:
                self._texts[name] = labels_of(blocks, self._notation)
            except BadCell as error:
                raise self._placed(name, error, 0) from None
            if len(blocks) > 1:
                # Arrow would keep the memory of a long column's text for itself, where numpy cannot use it.
                del blocks
                pa.default_memory_pool().release_unused()
        return self._texts.pop(name) if self.forgetful else self._texts[name]

    def load(self, names: Sequence[str]) -> int:
        """Convert columns in one pass, and count the rows. Only a column that begins as text is kept as text."""
        doubles = {name: bytearray() for name in names}
        rows = 0
        for block in self._blocks(names):
            for name, cells in zip(names, block, strict=True):
                try:
                    if name in doubles:
                        doubles[name] += numbers_of(cells, self._notation).data
                except BadCell as error:
                    del doubles[name]
                    # A traceback would keep the block alive.
                    self._numbers[name] = type(error)(error.index, str(error)), rows
                    if rows == 0:
                        self._unread_text[name] = []
                if name in self._unread_text:
                    self._unread_text[name].append(cells)
                if len(cells):
                    self.last_row[name] = cell_text(cells[-1].as_py()) or ""
            rows += len(block[0])
        self._numbers.update({name: np.frombuffer(values) for name, values in doubles.items()})
        return rows

    def _placed(self, name: str, error: BadCell, rows_before: int) -> InputError:
        return InputError(f"Column {name!r}, row {self._first_row + rows_before + error.index}: {error}")


def no_rows(name: str) -> InputError:
    """The error for a table that has a header and nothing else."""
    return InputError(f"{name} has no rows of data. A table needs a row of column names, and rows below it.")
