"""Rows of a regression, grouped into batches."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from certificates import InputError
from certificates.data import Dataset, Floats, Integers

__all__ = ["Batches"]

# A pass over the table takes this many rows at a time, so its temporary arrays stay in cache.
PART_ROWS = 32768


@dataclass(frozen=True, eq=False)
class Batches:
    """Rows (x, y) in table order, with the batch of each. The arrays are shared, never copied or changed.

    Attributes
    ----------
    x : the design, with a column of ones if there is to be an intercept.
    y : the target.
    codes : row i is in batch ``codes[i]``. Every number from 0 to ``count - 1`` occurs.
    baseline : the column that stands for the intercept, if row weights have made it vary. It is never the aliased one.
    names : the names of the columns of x, for messages. It is empty if they have none.

    Examples
    --------
    >>> batches = Batches.from_arrays([[1.0], [2.0], [3.0]], [2.0, 4.0, 0.0], ["p", "p", "q"])
    >>> batches.count, batches.sizes.tolist()
    (2, [2, 1])
    """

    x: Floats
    y: Floats
    codes: Integers
    baseline: int | None = None
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.x.ndim != 2 or self.y.shape != self.x.shape[:1] or self.codes.shape != self.y.shape:
            raise InputError(
                f"x must be a matrix with one target and one batch for each row; the shapes are {self.x.shape}, "
                f"{self.y.shape} and {self.codes.shape}."
            )
        if self.x.size == 0:
            raise InputError("There is nothing to fit: at least one row and one feature (or an intercept) are needed.")
        if self.codes.min() < 0 or self.codes.max() >= len(self.y) or not self.sizes.all():
            raise InputError("Batch numbers must run from 0 without gaps. Batches.from_arrays takes any labels.")
        if not all(np.isfinite(self.x[part]).all() and np.isfinite(self.y[part]).all() for part in self.parts()):
            raise InputError("The rows hold missing or infinite values. Fill them in, or leave those rows out.")

    @classmethod
    def from_dataset(cls, dataset: Dataset) -> "Batches":
        """Return the batches of a dataset that has a target and a batch column. Batch i is ``dataset.labels[i]``."""
        if dataset.y is None or dataset.codes is None:
            raise InputError("Decoding needs a target column and a batch column.")
        baseline = dataset.x.shape[1] - 1 if dataset.recipe.intercept else None
        return cls(dataset.x, dataset.y, dataset.codes, baseline, dataset.recipe.names)

    @classmethod
    def from_arrays(cls, x: Any, y: Any, groups: Any) -> "Batches":
        """Group rows by any labels. Batch i has the label ``numpy.unique(groups)[i]``."""
        try:
            arrays = np.asarray(x, dtype=float), np.asarray(y, dtype=float), np.unique(groups, return_inverse=True)[1]
        except (TypeError, ValueError) as error:
            raise InputError(f"x and y must hold numbers, and the batch labels be of one type: {error}") from error
        return cls(*arrays)

    @cached_property
    def sizes(self) -> Integers:
        """The number of rows in each batch."""
        return np.bincount(self.codes)

    @property
    def count(self) -> int:
        """The number of batches."""
        return len(self.sizes)

    @cached_property
    def intercept(self) -> int | None:
        """The last column that holds the same value, other than 0, in every row, or None if there is none."""
        constant = np.flatnonzero(self.x[0])
        for part in self.parts():
            constant = constant[(self.x[part][:, constant] == self.x[0, constant]).all(axis=0)]
        return int(constant[-1]) if len(constant) else None

    def parts(self) -> Iterator[slice]:
        """Consecutive runs of rows, which take no notice of batches."""
        return (slice(start, start + PART_ROWS) for start in range(0, len(self.y), PART_ROWS))
