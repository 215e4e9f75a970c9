"""The numbers that a recipe yields from a table."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from certificates.data.cells import Cells, in_order_of_appearance
from certificates.data.digest import digest
from certificates.data.recipe import DataReference, Recipe
from certificates.data.table import Floats, Integers, Table, read_only
from certificates.data.transforms import GroupMeans, Groups, centre, weigh
from certificates.errors import InputError
from certificates.io.adapters import Columns

T = TypeVar("T")

# A pass takes about this many numbers at a time, in a number of rows between the other two, to stay in the cache.
PART_NUMBERS, FEWEST_PART_ROWS, PART_ROWS = 2**16, 2048, 16384


@dataclass(frozen=True, eq=False)
class Dataset:
    """Finite doubles in table order. Build one with `from_table`, and leave its arrays unchanged.

    Attributes
    ----------
    x : the design, one column for each of ``recipe.names``.
    y : the target, if the recipe has one.
    codes, labels : if the recipe has a batch column, row i is in the batch ``labels[codes[i]]``.
        `from_table` numbers batches in order of first appearance.
    dropped : the rows of the table, from 0, that were left out for a missing value or a weight of 0.
    row_weights : if the recipe has weights, that of each row. `x` and `y` are already multiplied by its square root.
    group_means : if the recipe centres within groups, the means that were subtracted.
    levels : for each column that has indicators, the texts that it holds in these rows.
    groups : the groups of each of the recipe's `effects`, and then of each that it absorbs.
    z : the recipe's instruments, if it has any, centred and weighted as `x` is.
    undefined : for each computed column, in how many of the dropped rows it has no value though none is missing.

    `take` keeps only `x`, `y` and the batches.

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
    row_weights: Floats | None = None
    group_means: GroupMeans | None = None
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    groups: tuple[Groups, ...] = ()
    z: Floats | None = None
    undefined: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def from_table(cls, table: Any, recipe: Recipe, first_row: int = 1) -> "Dataset":
        """Apply a recipe to a `Table`, or to anything `Columns` takes. Errors count rows from `first_row`."""
        cells = Cells(table if isinstance(table, Table) else Columns(table), recipe, first_row)
        x = np.ones((cells.count, len(recipe.names)))
        for j, term in enumerate(recipe.features):
            x[:, j] = cells.numbers(term.column) if term.level is None else cells.indicator(term.column, term.level)
        y = None if recipe.target is None else np.array(cells.numbers(recipe.target))
        codes, labels = cells.groups(recipe.batch_columns) if recipe.batch is not None else (None, ())
        weights = None if recipe.weights is None else np.array(cells.numbers(recipe.weights))
        z = np.column_stack([cells.numbers(name) for name in recipe.instruments]) if recipe.instruments else None
        columns = [*x.T, *([] if z is None else z.T), *([] if y is None else [y])]
        means = centre(columns, *cells.groups(recipe.within), codes, weights) if recipe.within else None
        if weights is not None:
            weigh(columns, weights)
        # A column is not read if it is named as an effect and yet has no indicator.
        crossing = [(column,) for column in recipe.effects if column in recipe.text_columns]
        groups = tuple(Groups(*cells.groups(effect)) for effect in (*crossing, *recipe.absorbed))
        details = cells.dropped, weights, means, cells.levels(), groups, z, cells.undefined
        return cls(recipe, x, y, codes, labels, *details)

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
        for name in ("x", "y", "codes", "z"):
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_only(np.ascontiguousarray(array)))

    @cached_property
    def reference(self) -> DataReference:
        """Return the recipe, row count and hash by which a claim names these numbers."""
        if self.recipe.is_plain:
            return digest(self.recipe, self.parts())
        # The regression also depends on the instruments, and on the absorbed groups and the weights of their rows.
        further: list[Any] = [self.z, *((self.row_weights, *self.effect_codes) if self.recipe.absorbed else ())]
        x = np.column_stack([self.x, *(column for column in further if column is not None)])
        return digest(self.recipe, [SimpleNamespace(x=x, y=self.y, codes=self.codes, labels=self.labels)])

    @property
    def effect_codes(self) -> tuple[Integers, ...]:
        """Return, for each fixed effect, the number of each row's group."""
        centred = () if self.group_means is None else (self.group_means.codes,)
        return (*centred, *(groups.codes for groups in self.groups))

    def describe_dropped(self) -> str:
        """Say how many rows of the table were left out and why, or nothing if none was."""
        sentences = [f"Rows left out because {name} is undefined there: {n:,}." for name, n in self.undefined.items()]
        if rest := len(self.dropped) - sum(self.undefined.values()):
            cause = "missing values" if self.recipe.weights is None else "missing values or a weight of 0"
            sentences.insert(0, f"Rows left out for {cause}: {rest:,}.")
        return " ".join(sentences)

    @property
    def part_rows(self) -> int:
        """Return how many rows a pass takes at a time."""
        return min(PART_ROWS, max(FEWEST_PART_ROWS, PART_NUMBERS // max(self.x.shape[1], 1)))

    def parts(self) -> Iterator["Dataset"]:
        """Yield consecutive runs of rows, in order."""
        for start in range(0, len(self.x), self.part_rows):
            yield self.take(slice(start, start + self.part_rows))

    def map(self, work: Callable[["Dataset"], T]) -> Iterator[T]:
        """Yield the result of `work` on each part."""
        return map(work, self.parts())

    def take(self, rows: Any) -> "Dataset":
        """Return some of the rows, by slice, mask or index. Only the labels of their batches are kept."""
        y = None if self.y is None else self.y[rows]
        if self.codes is None:
            return Dataset(self.recipe, self.x[rows], y)
        return Dataset(self.recipe, self.x[rows], y, *in_order_of_appearance(self.codes[rows], self.labels))

    def among(self, batches: Iterable[str] | None) -> NDArray[np.bool_]:
        """Tell for each batch whether it has one of these labels. None stands for all."""
        if self.codes is None:
            raise InputError("The data have no batch column.")
        if batches is None:
            return np.ones(len(self.labels), dtype=bool)
        return np.fromiter(map(frozenset(batches).__contains__, self.labels), bool, len(self.labels))

    def within(self, batches: Iterable[str]) -> "Dataset":
        """Return the rows of the batches with these labels."""
        kept = self.among(batches)
        return self if kept.all() else self.take(kept[self.codes])
