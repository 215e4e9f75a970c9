"""Batch averages Z_B(c) = mean(x (y - c.x)), in coordinates whitened on the batches in hand.

In those coordinates the weighted mean of the averages is the step from c to the weighted least-squares fit, so
"estimate the mean and add it back" needs no knowledge of the clean covariance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algorithm.decoding.batchwise.sample import Residuals, Sample, batch_sums, row_products
from certificates.data import Floats, Integers

# With the columns at equal lengths, a direction with less than this share of the largest variance is not there.
RANK_TOLERANCE = 1e-13
# A column whose spread is this small beside its mean is constant but for rounding.
CONSTANT_TOLERANCE = 1e-13
# A batch counts for no more than this many times the usual batch's leverage or rows, so none can steer a fit.
INFLUENCE_CAP = 4.0
# Steps of Tyler's iteration. Each undoes most of what outlying batches did to the step before.
TYLER_STEPS = 3
# Leverages further apart than this are treated as this far apart, which keeps weights within range.
LEVERAGE_RANGE = 1e100


@dataclass(frozen=True, eq=False)
class Averages:
    """Rows x @ shear and their residuals, weighted by row. `white` whitens the weighted sum of x x'."""

    shear: Floats
    x: Floats
    misses: Floats

    @classmethod
    def of(
        cls,
        residuals: Residuals,
        weights: Floats,
        deflation: tuple[Floats, Floats] | None = None,
        shear: Floats | None = None,
    ) -> "Averages":
        """`weights` is by batch, or by row and batch. `deflation` is the noise's, and `shear` by default centres x."""
        sample, roots = residuals.sample, np.sqrt(np.atleast_2d(weights).T)
        x = sample.x.copy() if isinstance(residuals.chosen, slice) else sample.x.take(residuals.chosen, axis=0)
        misses = residuals.misses.T
        shear = centring(x, np.square(roots).mean(axis=1), sample.intercept) if shear is None else shear
        if sample.intercept is not None:
            x = row_products(x, shear)
        if deflation is not None:
            axes, removals = deflation[0], deflation[0] * deflation[1][:, None, :]
            x -= removals @ (axes.transpose(0, 2, 1) @ x)
            misses = misses - np.einsum("bnp,bp->bn", removals, batch_sums(axes, misses))
        x *= roots[:, :, None]
        return cls(shear, x, np.multiply(misses, roots, order="C"))

    @cached_property
    def gram(self) -> Floats:
        """The weighted sum of x x'."""
        rows = self.x.reshape(-1, self.x.shape[2])
        return rows.T @ rows

    @property
    def total(self) -> Floats:
        """The weighted sum of x times the residual."""
        return self.misses.ravel() @ self.x.reshape(-1, self.x.shape[2])

    @cached_property
    def white(self) -> Floats:
        """With one column for each direction that is there."""
        return whitening(self.gram, self.shear)

    def mean(self) -> Floats:
        """The mean of the whitened averages, in the coordinates of the regressor."""
        return self.shear @ (self.white @ (self.total @ self.white))

    def points(self) -> Floats:
        """The whitened average of each batch, scaled so that under the origin's own noise it has about unit variance.

        The scaling takes from a bad batch its power to stand out, or to hide, by mere size.
        """
        rows = row_products(self.x, self.white)
        reach = np.sqrt(np.einsum("bnd,bnd->b", rows, rows) / max(rows.shape[2], 1))
        scales = reach * np.sqrt(np.square(self.misses).sum(axis=1) / np.maximum(self.x.any(axis=2).sum(axis=1), 1))
        return batch_sums(rows, self.misses) / np.where(scales > 0, scales, 1.0)[:, None]


def centring(x: Floats, weights: Floats, intercept: int | None) -> Floats:
    """The matrix that takes each column's mean off it. Without it a column of dates would drown in the intercept."""
    shear = np.eye(x.shape[2])
    if intercept is not None:
        sums = (weights @ x.reshape(len(x), -1)).reshape(x.shape[1:]).sum(axis=0)
        shear[intercept] = -sums / sums[intercept]
        shear[intercept, intercept] = 1.0
    return shear


def whitening(gram: Floats, shear: Floats) -> Floats:
    """W with W' gram W = I, and one column for each direction that is there. `gram` is that of x @ shear."""
    lengths = np.sqrt(np.diag(gram))
    lengths = np.where(lengths > CONSTANT_TOLERANCE * (lengths @ np.abs(shear)), lengths, np.inf)
    variances, axes = np.linalg.eigh(gram / lengths / lengths[:, None])
    there = variances > RANK_TOLERANCE * variances[-1]
    return np.asarray(axes[:, there] / np.sqrt(variances[there]) / lengths[:, None])


def shortest(coefficients: Floats, gram: Floats, shear: Floats) -> Floats:
    """The shortest regressor that predicts alike on rows whose x @ shear has this `gram`."""
    white = whitening(gram, shear)
    if white.shape[1] == len(white):
        return coefficients
    return np.asarray(shear @ white @ (white.T @ (gram @ np.linalg.solve(shear, coefficients))))


def leverages(sample: Sample, white: Floats) -> Floats:
    """The mean of |x @ white|^2 in each batch."""
    rows = row_products(sample.x, white)
    return np.asarray(np.einsum("bnd,bnd->b", rows, rows) / sample.sizes)


def robust_whitening(sample: Sample) -> Floats:
    """A whitening in which every batch has the same say, however large its x (Tyler's estimator, by batches)."""
    white, (residuals,) = np.eye(sample.columns), sample.residuals(np.zeros((1, sample.columns)))
    for _ in range(TYLER_STEPS):
        averages = Averages.of(residuals, equal_say(leverages(sample, white), sample.sizes))
        white = averages.shear @ averages.white
    return white


def equal_say(reach: Floats, sizes: Integers) -> Floats:
    """Weights that give batches of these leverages the same trace."""
    relative = reach / reach.max() if reach.any() else reach
    weights = 1 / (np.maximum(relative, 1 / LEVERAGE_RANGE) * sizes)
    return np.asarray(weights / np.median(weights))


def influence_limit(values: Floats, weights: Floats) -> float:
    """The largest leverage or size that counts in full: a few times the weighted median."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return INFLUENCE_CAP * float(values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]]) or np.inf


def capping(values: Floats, limit: float) -> Floats:
    """The factors that bring `values` down to `limit`."""
    return 1 / np.clip(values / limit, 1.0, LEVERAGE_RANGE)
