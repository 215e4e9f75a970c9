"""A table that is read from its file in blocks, a column at a time or all at once."""

import copy
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from algorithm.column_names import find_column
from certificates import InputError
from certificates.data import Floats, Integers
from sosproofs_cli.tables.cells.arrow import filtered
from sosproofs_cli.tables.cells.arrow_types import plain_array, python_values
from sosproofs_cli.tables.cells.dates import days_of, disguised_dates
from sosproofs_cli.tables.cells.notation import MISSING_NUMBERS, MISSING_WORDS, CellNotation, is_number
from sosproofs_cli.tables.cells.values import AmbiguousCell, BadCell, as_seen, cell_text, labels_of, numbers_of

logger = logging.getLogger(__name__)

# Given some columns' names, yields for each run of rows one Arrow array for each of those columns.
Blocks = Callable[[Sequence[str]], Iterable[Sequence[Any]]]
# This many cells of a column are looked at for a percent sign. Those of a column of percentages all have one.
PERCENT_SAMPLE = 50


class FileTable:
    """The kernel's `Table`. Names are matched as people type them, and errors count rows from `first_row`.

    Attributes
    ----------
    ambiguity : if numbers or dates were asked for that can be read in two ways, the error that said so.
    forgetful : set this if each column is wanted only once. Its memory then goes with the caller's last use of it.
    last_row : the text of the last cell of each column that was asked for as numbers.
    index_columns : the columns that name the rows, such as the index of a pandas frame. They are no default features.
    category_columns : the columns that the file declares to be categories, even if they are stored as numbers.
    value_labels : for those columns, the label of each code. The codes give the order of the categories.
    notes : for some columns, what the user should be told if they are used as numbers.
    faults : for each column that cannot be read, the reason. It is an error only if the column is asked for.
    laid_out : whether a person may have put other rows, such as units, between the header and the data.
    is_part : whether this is one block of a streamed table. A note that quotes a cell would come once for each block.
    """

    def __init__(self, names: Sequence[str], blocks: Blocks, notation: CellNotation, first_row: int = 1) -> None:
        self.names = tuple(dict.fromkeys(names))
        self.faults = {name: repeated_name(name) for name, count in Counter(names).items() if count > 1}
        self._blocks, self._notation, self._first_row = blocks, notation, first_row
        self.ambiguity: InputError | None = None
        self.forgetful = False
        self.last_row: dict[str, str] = {}
        self.index_columns: tuple[str, ...] = ()
        self.category_columns: tuple[str, ...] = ()
        self.value_labels: dict[str, dict[str, str]] = {}
        self._coded: set[str] = set()
        self.notes: dict[str, str] = {}
        self._label_notes: dict[str, list[str]] = {}
        self.laid_out = self.is_part = False
        self._numbers: dict[str, Floats | tuple[BadCell, int]] = {}
        self._unread_text: dict[str, list[Any]] = {}
        self._texts: dict[str, tuple[Integers, list[str]]] = {}

    @staticmethod
    def of_arrays(arrays: Mapping[str, Any], notation: CellNotation, first_row: int = 1) -> "FileTable":
        """Return the table of Arrow arrays that are in memory."""
        return FileTable(list(arrays), lambda names: [[arrays[name] for name in names]], notation, first_row)

    def declare_labelled(self, name: str, labels: Mapping[str, str]) -> None:
        """Mark a column as categories whose cells are codes. As text, it then yields the label of each code."""
        self.category_columns += (name,)
        self.value_labels[name] = dict(labels)
        self._coded.add(name)

    def declare_factor(self, name: str, levels: Iterable[object]) -> None:
        """Mark a column as categories whose cells are the levels themselves, and record the order of those."""
        self.category_columns += (name,)
        self.value_labels[name] = {str(code): as_seen(cell_text(level) or "") for code, level in enumerate(levels)}

    def numbers(self, column: str) -> Floats:
        """Return the column as doubles, with NaN where a value is missing."""
        name = self._find(column)
        if name not in self._numbers:
            self.load([name])
        found = self._numbers.pop(name) if self.forgetful else self._numbers[name]
        if isinstance(found, tuple):
            raise self._placed(name, *found)
        if name in self.notes:
            logger.warning("%s", self.notes.pop(name))
        return found

    def days(self, column: str) -> Floats | None:
        """Return a column of dates as days since 1970-01-01, with NaN where one is missing, and None for any other."""
        name = self._find(column)
        codes, levels = self.texts(name)
        dated = [code for code, level in enumerate(levels) if level not in (*MISSING_NUMBERS, *self._notation.missing)]
        try:
            days = days_of([levels[code] for code in dated], self._notation.date_order)
        except BadCell as error:
            error.index = int(np.argmax(codes == dated[error.index]))
            raise self._placed(name, error, 0) from None
        if days is None:
            return None
        # The last place is that of the code -1.
        of_codes = np.full(len(levels) + 1, np.nan)
        of_codes[dated] = days
        return of_codes[codes]

    def texts(self, column: str) -> tuple[Integers, Sequence[str]]:
        """Return a code for each row (-1 where a value is missing), and the distinct text of each code."""
        name = self._find(column)
        found = self.labels(name)
        for note in self._label_notes.pop(name, ()):
            logger.warning("%s", note)
        return self._texts.pop(name) if self.forgetful else found

    def labels(self, name: str) -> tuple[Integers, Sequence[str]]:
        """Return the same as `texts`, without the notes that the column's use would bring."""
        if name not in self._texts:
            blocks = self._unread_text.pop(name, None) or [cells for (cells,) in self._blocks([name])]
            try:
                codes, levels = labels_of(blocks, self._notation)
            except BadCell as error:
                raise self._placed(name, error, 0) from None
            self._note_labels(name, levels, any(pa.types.is_floating(block.type) for block in blocks))
            labels = self.value_labels[name] if name in self._coded else None
            self._texts[name] = codes, [labels.get(level, level) for level in levels] if labels else levels
            if len(blocks) > 1:
                # Arrow would keep the memory of a long column's text for itself, where numpy cannot use it.
                del blocks
                pa.default_memory_pool().release_unused()
        return self._texts[name]

    def load(self, names: Sequence[str]) -> int:
        """Convert columns in one pass, and count the rows. Only a column that begins as text is kept as text."""
        doubles = {name: bytearray() for name in names if name not in self.faults}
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
                    self.last_row[name] = cell_text(python_values(plain_array(cells[-1:]))[0]) or ""
                if rows == 0 and name in doubles:
                    self._note_percentages(name, cells)
            rows += len(block[0])
        for name, values in doubles.items():
            self._numbers[name] = column = np.frombuffer(values)
            if not self.is_part and (note := disguised_dates(name, column)):
                self.notes.setdefault(name, note)
        return rows

    def load_readable(self) -> None:
        """Convert each column that is not of categories. What is wrong with one is told only if it is used."""
        for name in self.names:
            if name not in (*self.faults, *self.category_columns):
                try:
                    self.load([name])
                except InputError:
                    # The file is damaged, and what was read of the column may be incomplete.
                    self._numbers.pop(name, None)
                    self._unread_text.pop(name, None)

    def loaded_numbers(self) -> dict[str, Floats]:
        """Return the columns that `load` found to hold numbers, without the notes that their use would bring."""
        return {name: found for name, found in self._numbers.items() if not isinstance(found, tuple)}

    def without(self, rows: NDArray[np.bool_]) -> "FileTable":
        """Return the table less the marked rows. A column in which only those had words is then numeric."""
        read = self._blocks

        def blocks(names: Sequence[str]) -> Iterator[list[Any]]:
            start = 0
            for block in read(names):
                kept = ~rows[start : start + len(block[0])]
                start += len(kept)
                yield [filtered(cells, kept) for cells in block]

        table = copy.copy(self)
        table._blocks, table._numbers, table._unread_text, table._texts = blocks, {}, {}, {}
        if self.laid_out:
            table.load(table.names)
        return table

    def _find(self, column: str) -> str:
        name = find_column(column, self.names)
        if name in self.faults:
            raise InputError(self.faults[name])
        return name

    def _note_labels(self, name: str, levels: Sequence[str], from_doubles: bool) -> None:
        notes = self._label_notes[name] = []
        if from_doubles and any(level.isdigit() and int(level) > 2**53 for level in levels):
            notes.append(f"Column {name!r} holds codes too long for a double, so different ones may have merged.")
        if self._notation.marks_missing and (words := [word for word in MISSING_WORDS if word in levels]):
            notes.append(
                f"In column {name!r}, {words[0]!r} is a label, since this format marks missing values itself. "
                "If not, give --missing."
            )

    def _placed(self, name: str, error: BadCell, rows_before: int) -> InputError:
        """Return the error for a bad cell, with its column and row."""
        row = self._first_row + rows_before + error.index
        hint = ""
        if self.laid_out and row == 1 and not isinstance(error, AmbiguousCell):
            hint = " If this row holds units or a second header, leave it out with --skip-rows 1."
        placed = InputError(f"Column {name!r}, row {row}: {error}{hint}")
        if isinstance(error, AmbiguousCell):
            self.ambiguity = placed
        return placed

    def _note_percentages(self, name: str, cells: Any) -> None:
        """Prepare a note if a column of numbers begins with percentages, since it decides a coefficient's unit."""
        if cells.type in (pa.string(), pa.large_string()):
            first = (text.strip() for text in cells[:PERCENT_SAMPLE].to_pylist() if text)
            if any("%" in text and is_number(text) for text in first):
                self.notes[name] = f"Column {name!r} holds percentages, which are read as fractions: 25% is 0.25."


def repeated_name(name: str) -> str:
    """Return the reason why neither of two columns with one name can be used."""
    return f"Two columns are called {name!r}. Rename one of them, or leave both out with --ignore."


def no_rows(name: str) -> InputError:
    """Return the error for a table that has a header and nothing else."""
    return InputError(f"{name} has no rows of data. A table needs a row of column names, and rows below it.")
