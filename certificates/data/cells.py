"""Read the columns that a recipe names, compute those that it defines, and settle which rows are kept."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from certificates.data.computed import DAYS, INDICATOR, ColumnOperation, Operand, steps, written
from certificates.data.functions import SLOW_FUNCTIONS, apply_function
from certificates.data.recipe import Recipe
from certificates.data.table import Floats, Integers, Table
from certificates.errors import InputError

_HOW_TO_DROP = "leave those rows out with --drop-missing (drop_missing=True in Python)."


class Cells:
    """The columns of a recipe, on the rows that it keeps. Errors count rows from `first_row`.

    Attributes
    ----------
    count : the number of rows that are kept.
    dropped : the other rows of the table, from 0.
    undefined : for each computed column, how many rows are dropped only because it has no value there.

    Examples
    --------
    >>> from certificates import Columns, Term
    >>> Cells(Columns({"x": [1, None, 3]}), Recipe((Term("x"),), drop_missing=True)).numbers("x").tolist()
    [1.0, 3.0]
    """

    def __init__(self, table: Table, recipe: Recipe, first_row: int = 1) -> None:
        self._recipe, self._first_row = recipe, first_row
        self._numbers = {name: table.numbers(name) for name in recipe.numeric_columns}
        self._texts = {name: table.texts(name) for name in recipe.text_columns}
        self._days = {name: _days(table, name) for name in recipe.date_columns}
        self._slow_results: dict[ColumnOperation, Floats] = {}
        left_out = self._missing_rows()
        self._length = len(left_out)
        self._computed = {column.name: self._evaluate(column.value) for column in recipe.computed}
        self.undefined: dict[str, int] = {}
        for column in recipe.computed:
            undefined = ~np.isfinite(self._computed[column.name])
            if undefined.any() and not recipe.drop_missing:
                raise self._undefined(column.value, np.flatnonzero(undefined))
            if count := int((undefined & ~left_out).sum()):
                self.undefined[column.name] = count
            left_out |= undefined
        self._kept: Any = slice(None)
        if recipe.weights is not None:
            weights = self.numbers(recipe.weights)
            if len(negative := np.flatnonzero((weights < 0) & ~left_out)):
                raise InputError(f"Column {recipe.weights!r}, {self._rows(negative)}: a weight cannot be negative.")
            left_out |= weights == 0
        self.dropped = np.flatnonzero(left_out)
        self.count = self._length - len(self.dropped)
        if len(self.dropped):
            self._kept = ~left_out

    def numbers(self, column: str) -> Floats:
        """Return a computed column, or else a numeric column of the table."""
        values: Floats = (self._computed if column in self._computed else self._numbers)[column][self._kept]
        return values

    def indicator(self, column: str, level: str) -> Any:
        """Tell for each row whether the column holds this text."""
        return self._matches(column, level)[self._kept]

    def groups(self, columns: Sequence[str]) -> tuple[Integers, tuple[str, ...]]:
        """Number the groups of rows that agree in all these columns, in order of appearance, and label each.

        The label joins the texts with slashes. Within a text, a slash or a backslash gets a backslash before it.
        """
        parts = [(self._texts[name][0][self._kept], self._texts[name][1]) for name in columns]
        if len(parts) == 1:
            return in_order_of_appearance(*parts[0])
        joint = np.zeros(self.count, np.int64)
        for codes, texts in parts:
            _, first_rows, joint = np.unique(joint * len(texts) + codes, return_index=True, return_inverse=True)
        pieces = [[_escaped(texts[code]) for code in codes[first_rows].tolist()] for codes, texts in parts]
        return in_order_of_appearance(joint, list(map("/".join, zip(*pieces, strict=True))))

    def levels(self) -> dict[str, tuple[str, ...]]:
        """Return the texts that occur in each column that has indicators."""
        return {name: self.groups([name])[1] for name in dict.fromkeys(t.column for t in self._recipe.indicators)}

    def _matches(self, column: str, level: str) -> Any:
        codes, texts = self._texts[column]
        return codes == (texts.index(level) if level in texts else len(texts))

    def _evaluate(self, value: Operand) -> Floats:
        if isinstance(value, str):
            return self._numbers[value]
        if not isinstance(value, ColumnOperation):
            return np.full(self._length, float(value))
        if value.function == INDICATOR:
            return np.asarray(self._matches(*map(str, value.arguments)), dtype=np.float64)
        if value.function == DAYS:
            return self._days[str(value.arguments[0])]
        if value in self._slow_results:
            return self._slow_results[value]
        result = apply_function(value.function, [self._evaluate(argument) for argument in value.arguments])
        if value.function in SLOW_FUNCTIONS:
            self._slow_results[value] = result
        return result

    def _missing_rows(self) -> Any:
        gaps = [(name, ~np.isfinite(values)) for name, values in (*self._numbers.items(), *self._days.items())]
        gaps += [(name, codes < 0) for name, (codes, _) in self._texts.items()]
        if len({len(gap) for _, gap in gaps}) != 1:
            raise InputError("The columns differ in length." if gaps else "No columns were chosen.")
        missing = np.logical_or.reduce([gap for _, gap in gaps])
        if missing.any() and not self._recipe.drop_missing:
            places = [f"column {name!r}, {self._rows(np.flatnonzero(gap))}" for name, gap in gaps if gap.any()]
            raise InputError(
                f"Missing or infinite values in {'; '.join(places[:6])}{'; ...' if len(places) > 6 else ''} "
                f"(rows count from the first below the header). Fill them in, or {_HOW_TO_DROP}"
            )
        return missing

    def _undefined(self, value: Operand, rows: Integers) -> InputError:
        """Name the first step that has no finite value in the first of these rows, and the cells that it read."""
        failed = next(step for step in steps(value) if not np.isfinite(self._evaluate(step)[rows[0]]))
        read = dict.fromkeys(step for step in steps(failed) if isinstance(step, str))
        cells = "".join(f" Column {name!r} holds {self._numbers[name][rows[0]]:g} there." for name in read)
        others = f" The same goes for {self._rows(rows[1:])}." if len(rows) > 1 else ""
        return InputError(
            f"{written(failed)} has no finite value in {self._rows(rows[:1])} (rows count from the first below the "
            f"header).{cells}{others} Change the formula, or {_HOW_TO_DROP}"
        )

    def _rows(self, rows: Integers) -> str:
        more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
        return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5] + self._first_row))}{more}"


def in_order_of_appearance(codes: Integers, labels: Sequence[str]) -> tuple[Integers, tuple[str, ...]]:
    """Number the labels that occur from 0, in the order in which they first do."""
    # Asking np.unique for the positions too would double its memory.
    present, first = np.unique(codes, return_index=True)
    order = np.argsort(first)
    return np.argsort(order)[np.searchsorted(present, codes)], tuple(map(labels.__getitem__, present[order].tolist()))


def _days(table: Any, column: str) -> Floats:
    days: Floats | None = table.days(column) if hasattr(table, "days") else None
    if days is None:
        raise InputError(f"Column {column!r} must hold dates, such as 2024-12-31.")
    return days


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace("/", "\\/")
