"""A sample, with the two yardsticks against which every regressor on it is measured: leverage, and strays."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from algorithm.decoding.batchwise.averages import (
    Averages,
    batch_sums,
    capping,
    influence_limit,
    leverages,
    robust_whitening,
)
from algorithm.decoding.batchwise.noise import Fit
from algorithm.decoding.batchwise.sample import Residuals, Sample
from certificates.data import Floats, Integers

# A stray batch's noise level is taken as log-uniform over this many natural logarithms.
STRAY_SPAN = 10.0
# A batch whose x is stretched further than this in variance is treated as stretched this far, to keep eight digits.
MAX_STRETCH = 1e8
# The histogram of the strays' log noise levels has bins this wide, and this many imagined batches at every level.
LEVEL_BIN, UNSEEN_BATCHES = 0.25, 30.0
# Steps that fit it, and the least share of either kind of stray.
LEARNING_STEPS, LEAST_KIND = 4, 0.05


@dataclass(frozen=True, eq=False)
class Field:
    """`origin` is the regressor without slopes, and `stray_density` the log density of a batch that follows none."""

    sample: Sample
    origin: Floats
    leverages: Floats
    stray_density: Floats

    @classmethod
    def on(cls, sample: Sample) -> "Field":
        """The origin is 0, or the median of y if there is an intercept."""
        origin, white = np.zeros(sample.columns), robust_whitening(sample)
        if sample.intercept is not None:
            origin[sample.intercept] = np.median(sample.y.sum(axis=1) / sample.sizes) / sample.x[0, 0, sample.intercept]
        (residuals,) = sample.residuals(origin[None])
        odds, levels = _stretched(sample.predictions(white), sample.y - sample.predictions(origin), residuals)
        density = stray_log_density(residuals) + _learned_odds(odds, levels)
        return cls(sample, origin, leverages(sample, white), density)

    def take(self, chosen: Integers) -> "Field":
        """Some of the batches."""
        return Field(self.sample.take(chosen), self.origin, self.leverages[chosen], self.stray_density[chosen])

    def caps(self, chosen: Integers, shares: Floats) -> Floats:
        """The part of each chosen batch that counts: less than all if it is far out in x, or very large."""
        reach = self.leverages[chosen] * self.sample.sizes[chosen]
        return capping(reach, influence_limit(reach, shares))

    def averages(self, fit: Fit, chosen: Integers, shares: Floats | None = None) -> Averages:
        """The batch averages of the chosen batches' residuals, weighted as the fit's noise would have them."""
        own, shares = self.sample.take(chosen), np.ones(len(chosen)) if shares is None else shares
        weights = fit.noise.precisions(fit.residuals.take(chosen)) * (shares * self.caps(chosen, shares))
        demeaning = fit.noise.demeaning(own.sizes) if fit.noise.correlation else None
        return Averages.of(own, fit.coefficients, weights / weights.max(), demeaning)


def stray_log_density(residuals: Residuals) -> Floats:
    """Of a batch that follows no regressor: Gaussian noise at any level, so that scale decides nothing."""
    halves = residuals.sizes / 2
    return np.asarray(gammaln(halves) - halves * np.log(np.pi * residuals.losses) - math.log(2 * STRAY_SPAN))


def _stretched(x: Floats, misses: Floats, residuals: Residuals) -> tuple[Floats, Floats]:
    """The log odds for the covariance I + X X' / (its median eigenvalue) against I, and the log noise level under it.

    A batch whose x is stretched along one direction has its y along that direction too, and one regressor in ten
    then fits it well. This gives strays the same advantage, so that such batches do not pass for populations.
    """
    if x.shape[2] == 0:
        return np.zeros(len(x)), np.zeros(len(x))
    by_rows = x.shape[1] <= x.shape[2]
    variances, axes = np.linalg.eigh(x @ x.transpose(0, 2, 1) if by_rows else x.transpose(0, 2, 1) @ x)
    variances = np.maximum(variances, 0.0)
    middle = variances[np.arange(len(x)), -1 - np.minimum(residuals.sizes, x.shape[2]) // 2]
    level = np.maximum(middle, np.maximum(variances[:, -1] / MAX_STRETCH, np.finfo(float).tiny))[:, None]
    if by_rows:
        along = batch_sums(axes, misses) ** 2 * (variances / (level + variances))
    else:
        along = batch_sums(axes, batch_sums(x, misses)) ** 2 / (level + variances)
    left = np.maximum(1 - along.sum(axis=1) / residuals.losses, 1 / MAX_STRETCH)
    odds = -(np.log1p(variances / level).sum(axis=1) + residuals.sizes * np.log(left)) / 2
    return odds, np.log(left * residuals.losses / residuals.sizes) / 2


def _learned_odds(odds: Floats, levels: Floats) -> Floats:
    """The odds for a blend of both kinds of stray, with the second's share and levels as in the sample."""
    bins = ((levels - levels.min()) / LEVEL_BIN).astype(np.int64)
    learned, share = odds, 0.5
    for _ in range(LEARNING_STEPS):
        claims = expit(learned + math.log(share / (1 - share)))
        share = float(np.clip(claims.mean(), LEAST_KIND, 1 - LEAST_KIND))
        counts = np.convolve(np.bincount(bins, claims), [0.25, 0.5, 0.25])[1:-1]
        # Each batch is left out of its own count, and a few are added at all levels alike.
        density = (counts[bins] - claims / 2) / LEVEL_BIN * STRAY_SPAN + UNSEEN_BATCHES
        learned = odds + np.log(density / (claims.sum() + UNSEEN_BATCHES))
    return np.logaddexp(math.log(1 - share), math.log(share) + learned)
