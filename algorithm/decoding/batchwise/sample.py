"""Batches as dense arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certificates.data import Floats, Integers

# Residuals this much smaller than y are rounding: files often hold a dozen digits.
RESOLUTION = 1e-11
# The loss of a batch of zeros, which keeps logarithms finite and their ratios within range.
LEAST_LOSS = 1e-80


@dataclass(frozen=True, eq=False)
class Residuals:
    """``misses[i, b]`` is y - c.x in row i of batch b. A loss is the sum of their squares, and of `rounding`."""

    sizes: Integers
    misses: Floats
    rounding: Floats
    losses: Floats

    @cached_property
    def sums(self) -> Floats:
        """Of each batch's misses."""
        return np.asarray(self.misses.sum(axis=0))

    @cached_property
    def rounding_by_row(self) -> Floats:
        """Each batch's rounding, shared among its rows."""
        return (np.arange(len(self.misses))[:, None] < self.sizes) * (self.rounding / self.sizes)

    def take(self, chosen: Integers) -> "Residuals":
        """Those of some batches."""
        return Residuals(
            self.sizes[chosen], self.misses.take(chosen, axis=1), self.rounding[chosen], self.losses[chosen]
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """x[b, i] and y[b, i] are row i of batch b. Rows from ``sizes[b]`` on are zeros. `numbers` are the table's."""

    x: Floats
    y: Floats
    sizes: Integers
    numbers: Integers
    intercept: int | None

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def columns(self) -> int:
        """d."""
        return int(self.x.shape[2])

    def take(self, chosen: Integers) -> "Sample":
        """Some of the batches."""
        return replace(self, x=self.x[chosen], y=self.y[chosen], sizes=self.sizes[chosen], numbers=self.numbers[chosen])

    def predictions(self, factor: Floats) -> Floats:
        """x @ factor, held by batch."""
        return row_products(self.x, factor)

    def residuals(self, regressors: Floats) -> list[Residuals]:
        """For each row of `regressors`."""
        misses = (regressors @ self._by_column[0]).reshape(len(regressors), *self.y.shape[::-1])
        np.subtract(self._by_column[1], misses, out=misses)
        losses = np.einsum("cnb,cnb->cb", misses, misses) + self._rounding
        return [Residuals(self.sizes, own, self._rounding, loss) for own, loss in zip(misses, losses, strict=True)]

    @cached_property
    def _by_column(self) -> tuple[Floats, Floats]:
        # With the batch as the last axis, a sum over a batch's few rows adds long vectors.
        return np.ascontiguousarray(self.x.T).reshape(self.columns, -1), np.ascontiguousarray(self.y.T)

    @cached_property
    def _rounding(self) -> Floats:
        # What rounding alone could cause. Added to every loss, it makes exact fits comparable.
        return np.asarray(RESOLUTION**2 * np.einsum("bn,bn->b", self.y, self.y) + LEAST_LOSS * self.sizes)


def row_products(x: Floats, factor: Floats) -> Floats:
    """x @ factor for rows held by batch, as one matrix product."""
    return (x.reshape(x.shape[0] * x.shape[1], x.shape[2]) @ factor).reshape(x.shape[:2] + factor.shape[1:])
