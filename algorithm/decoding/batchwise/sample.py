"""Batches as dense arrays, and the residuals of regressors on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from certificates.data import Floats, Integers

# Residuals this much smaller than y are rounding: files often hold a dozen digits.
RESOLUTION = 1e-11
# The loss of a row of zeros, which keeps logarithms finite and ratios of losses within range.
LEAST_LOSS = 1e-80
# Within a batch, a direction with less than this share of the largest variance is rounding.
FLAT = 1e-13


@dataclass(frozen=True, eq=False)
class Sample:
    """x[b, i] and y[b, i] are row i of batch b. Rows from ``sizes[b]`` on are zeros.

    Attributes
    ----------
    numbers : the batches' numbers in the table.
    intercept : the column that is the same in every row, if any.
    metric : a whitening under which the usual row of x has length 1.
    """

    x: Floats
    y: Floats
    sizes: Integers
    numbers: Integers
    intercept: int | None
    metric: Floats

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def columns(self) -> int:
        """d."""
        return int(self.x.shape[2])

    def take(self, chosen: Integers) -> "Sample":
        """Some of the batches."""
        x, y = self.x.take(chosen, axis=0), self.y.take(chosen, axis=0)
        return Sample(x, y, self.sizes[chosen], self.numbers[chosen], self.intercept, self.metric)

    def predictions(self, factor: Floats) -> Floats:
        """x @ factor, held by batch."""
        return row_products(self.x, factor)

    def residuals(self, regressors: Floats) -> list["Residuals"]:
        """For each row of `regressors`."""
        misses = (regressors @ self._by_column[0]).reshape(len(regressors), *self.y.shape[::-1])
        np.subtract(self._by_column[1], misses, out=misses)
        losses = np.einsum("cnb,cnb->cb", misses, misses) + self.rounding
        return [Residuals(self, slice(None), self.sizes, *pair) for pair in zip(misses, losses, strict=True)]

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """Where `y` holds a row, and not padding."""
        return np.arange(self.y.shape[1]) < self.sizes[:, None]

    @cached_property
    def rounding(self) -> Floats:
        """The loss that rounding alone could cause in each batch. Added to all, it makes exact fits comparable."""
        return np.asarray(RESOLUTION**2 * np.einsum("bn,bn->b", self.y, self.y) + LEAST_LOSS * self.sizes)

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """The eigenvalues of each batch's X X' in the metric, and the eigenvectors as columns: min(n, d) of them."""
        x = self.predictions(self.metric)
        if x.shape[1] <= x.shape[2]:
            variances, axes = np.linalg.eigh(x @ x.transpose(0, 2, 1))
            return variances * (variances > FLAT * variances[:, -1:]), axes
        variances, axes = np.linalg.eigh(x.transpose(0, 2, 1) @ x)
        there = variances > FLAT * variances[:, -1:]
        return variances * there, x @ axes / np.sqrt(np.where(there, variances, np.inf))[:, None, :]

    @cached_property
    def _by_column(self) -> tuple[Floats, Floats]:
        # With the batch as the last axis, a sum over a batch's few rows adds long vectors.
        return np.ascontiguousarray(self.x.T).reshape(self.columns, -1), np.ascontiguousarray(self.y.T)


@dataclass(frozen=True, eq=False)
class Residuals:
    """``misses[i, b]`` is y - c.x in row i of the b-th `chosen` batch. A loss is their squares plus rounding."""

    sample: Sample
    chosen: Integers | slice
    sizes: Integers
    misses: Floats
    losses: Floats

    def take(self, chosen: Integers) -> "Residuals":
        """Those of some batches."""
        within = chosen if isinstance(self.chosen, slice) else self.chosen[chosen]
        return replace(
            self,
            chosen=within,
            sizes=self.sizes[chosen],
            misses=self.misses.take(chosen, 1),
            losses=self.losses[chosen],
        )

    @cached_property
    def sums(self) -> Floats:
        """Of each batch's misses."""
        return np.asarray(self.misses.sum(axis=0))

    @cached_property
    def present(self) -> Floats:
        """1 where `misses` holds a row, and 0 where it is padding."""
        return (np.arange(len(self.misses))[:, None] < self.sizes).astype(float)

    @cached_property
    def rounding(self) -> Floats:
        """The part of each loss that stands for rounding."""
        return self.sample.rounding[self.chosen]

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """The sample's, for these batches."""
        variances, axes = self.sample.spectrum
        return variances[self.chosen], axes[self.chosen]

    @cached_property
    def loss_by_axis(self) -> tuple[Floats, Floats]:
        """The loss along each axis of the spectrum, and the rest, which no regressor could explain."""
        along = np.square(batch_sums(self.spectrum[1], np.ascontiguousarray(self.misses.T)))
        return along, np.maximum(self.losses - along.sum(axis=1), self.rounding)


def row_products(x: Floats, factor: Floats) -> Floats:
    """x @ factor for rows held by batch, as one matrix product."""
    return (x.reshape(x.shape[0] * x.shape[1], x.shape[2]) @ factor).reshape(x.shape[:2] + factor.shape[1:])


def batch_sums(x: Floats, misses: Floats) -> Floats:
    """The sum of x times the residual, in each batch."""
    return np.asarray((misses[:, None, :] @ x)[:, 0])
