"""The numbers that a recipe yields from a table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from certificates.data.digest import digest
from certificates.data.recipe import DataReference, Recipe
from certificates.data.table import Columns, Floats, Integers, Table, read_only
from certificates.errors import InputError

T = TypeVar("T")

# Work goes through this many rows at a time, which keeps temporary arrays in the processor's cache.
PART_ROWS = 2048


@dataclass(frozen=True, eq=False)
class Dataset:
    """Finite doubles in table order. Build one with `from_table`, and leave its arrays unchanged.

    Attributes
    ----------
    x : the design, one column for each of ``recipe.names``.
    y : the target, if the recipe has one.
    codes, labels : if the recipe has a batch column, row i is in the batch ``labels[codes[i]]``.
        `from_table` numbers batches in order of first appearance.
    dropped : the rows of the table, from 0, that ``recipe.drop_missing`` left out.

    Examples
    --------
    >>> from certificates import Term
    >>> data = Dataset.from_table({"a": [1, 2], "b": ["p", "q"]}, Recipe((Term("a"), Term("b", "q")), batch="b"))
    >>> data.x.tolist(), data.labels
    ([[1.0, 0.0], [2.0, 1.0]], ('p', 'q'))
    """

    recipe: Recipe
    x: Floats
    y: Floats | None = None
    codes: Integers | None = None
    labels: tuple[str, ...] = ()
    dropped: Integers = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def from_table(cls, table: Any, recipe: Recipe, first_row: int = 1) -> "Dataset":
        """Apply a recipe to a `Table`, or to anything `Columns` takes. Errors count rows from `first_row`."""
        source = table if isinstance(table, Table) else Columns(table)
        numeric = [term.column for term in recipe.features if term.level is None]
        textual = [term.column for term in recipe.features if term.level is not None]
        numbers = {name: source.numbers(name) for name in [*numeric, recipe.target] if name is not None}
        texts = {name: source.texts(name) for name in dict.fromkeys([*textual, recipe.batch]) if name is not None}
        gaps = [(name, ~np.isfinite(values)) for name, values in numbers.items()]
        missing = _missing_rows(gaps + [(name, codes < 0) for name, (codes, _) in texts.items()], recipe, first_row)
        kept: Any = ~missing if missing.any() else slice(None)

        x = np.ones((int((~missing).sum()), len(recipe.names)))
        for j, term in enumerate(recipe.features):
            if term.level is None:
                x[:, j] = numbers[term.column][kept]
            else:
                codes, levels = texts[term.column]
                x[:, j] = codes[kept] == (levels.index(term.level) if term.level in levels else -1)
        y = None if recipe.target is None else np.array(numbers[recipe.target][kept])
        if recipe.batch is None:
            return cls(recipe, x, y, dropped=np.flatnonzero(missing))
        codes, labels = texts[recipe.batch]
        return cls(recipe, x, y, *_in_order_of_appearance(codes[kept], labels), np.flatnonzero(missing))

    def __post_init__(self) -> None:
        rows, recipe = len(self.x), self.recipe
        for array, wanted, shape, kind in (
            (self.x, True, (rows, len(recipe.names)), np.float64),
            (self.y, recipe.target is not None, (rows,), np.float64),
            (self.codes, recipe.batch is not None, (rows,), np.int64),
        ):
            fits = array is None or (array.shape == shape and array.dtype == kind)
            if not fits or wanted != (array is not None):
                raise InputError("The arrays do not match the recipe. Build a Dataset with Dataset.from_table.")
        if self.codes is not None:
            sizes = np.bincount(self.codes)
            if not (len(sizes) == len(self.labels) == len(set(self.labels)) and sizes.all()):
                raise InputError("Each batch needs a label of its own, and at least one row.")
        # The hash is computed once, so the numbers must not change after it. Passes take whole rows.
        for name in ("x", "y", "codes"):
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_only(np.ascontiguousarray(array)))

    @cached_property
    def reference(self) -> DataReference:
        """The recipe, row count and hash by which a claim names these numbers."""
        return digest(self.recipe, self.parts())

    def parts(self) -> Iterator["Dataset"]:
        """Consecutive runs of rows, in order."""
        for start in range(0, len(self.x), PART_ROWS):
            yield self.take(slice(start, start + PART_ROWS))

    def map(self, work: Callable[["Dataset"], T]) -> Iterator[T]:
        """The result of `work` on each part."""
        return map(work, self.parts())

    def take(self, rows: Any) -> "Dataset":
        """Some of the rows, by slice, mask or index. Only the labels of their batches are kept."""
        y = None if self.y is None else self.y[rows]
        if self.codes is None:
            return Dataset(self.recipe, self.x[rows], y)
        return Dataset(self.recipe, self.x[rows], y, *_in_order_of_appearance(self.codes[rows], self.labels))

    def among(self, batches: Iterable[str] | None) -> NDArray[np.bool_]:
        """For each batch, whether it has one of these labels. None stands for all."""
        if self.codes is None:
            raise InputError("The data have no batch column.")
        if batches is None:
            return np.ones(len(self.labels), dtype=bool)
        return np.fromiter(map(frozenset(batches).__contains__, self.labels), bool, len(self.labels))

    def within(self, batches: Iterable[str]) -> "Dataset":
        """The rows of the batches with these labels."""
        kept = self.among(batches)
        return self if kept.all() else self.take(kept[self.codes])


def _missing_rows(gaps: list[tuple[str, Any]], recipe: Recipe, first_row: int) -> Any:
    if len({len(gap) for _, gap in gaps}) != 1:
        raise InputError("The columns differ in length." if gaps else "No columns were chosen.")
    missing = np.logical_or.reduce([gap for _, gap in gaps])
    if missing.any() and not recipe.drop_missing:
        places = [f"column {name!r}, {_rows_text(np.flatnonzero(gap) + first_row)}" for name, gap in gaps if gap.any()]
        raise InputError(
            f"Missing or infinite values in {'; '.join(places[:6])}{'; ...' if len(places) > 6 else ''} "
            "(rows count from the first below the header). Fill them in, or leave those rows out with "
            "--drop-missing (drop_missing=True in Python)."
        )
    return missing


def _rows_text(rows: Integers) -> str:
    more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"


def _in_order_of_appearance(codes: Integers, labels: Sequence[str]) -> tuple[Integers, tuple[str, ...]]:
    # Asking np.unique for the positions too would double its memory.
    present, first = np.unique(codes, return_index=True)
    order = np.argsort(first)
    return np.argsort(order)[np.searchsorted(present, codes)], tuple(map(labels.__getitem__, present[order].tolist()))
