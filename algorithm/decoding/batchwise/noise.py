"""How likely a batch's residuals are under a population's noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from algorithm.decoding.batchwise.sample import LEAST_LOSS, Residuals
from certificates.data import Floats, Integers

# The degrees of freedom that a population may have. Below 3 its variance would mean little; 1000 is Gaussian.
TAILS = (3.0, 4.5, 7.0, 12.0, 30.0, 1000.0)
# Longer odds than this change nothing, and their exponentials would underflow, which is slow.
LARGEST_LOG_ODDS = 100.0
# Batch offsets are modelled only where their share of the variance is this many standard errors from 0 ...
OFFSET_SIGNIFICANCE = 3.0
# ... and never take all of it, which would make the density singular.
MAX_CORRELATION = 0.999


@dataclass(frozen=True)
class Noise:
    """Student's t noise with the scale matrix ``variance * ((1 - correlation) I + correlation 11')`` in each batch.

    The correlation is an offset that the rows of a batch share. A small `tail` makes some batches noisier than
    others or, if `by_row`, some rows. Real tables have all three, and a model without them splits one population.
    """

    variance: float
    tail: float
    correlation: float = 0.0
    by_row: bool = False

    def demeaning(self, sizes: Integers) -> Floats:
        """The share of a batch's mean that, taken off each row, leaves the rows uncorrelated."""
        return 1 - np.sqrt((1 - self.correlation) / (1 + (sizes - 1) * self.correlation))

    def row_distances(self, residuals: Residuals) -> Floats:
        """Squared standardised residuals, laid out like ``residuals.misses``."""
        misses = residuals.misses
        if self.correlation:
            offsets = self.demeaning(residuals.sizes) * residuals.sums / residuals.sizes
            misses = misses - offsets * (np.arange(len(misses))[:, None] < residuals.sizes)
        return (np.square(misses) + residuals.rounding_by_row) / (self.variance * (1 - self.correlation))

    def distances(self, residuals: Residuals) -> Floats:
        """Each batch's squared Mahalanobis distance."""
        return self.row_distances(residuals).sum(axis=0) if self.correlation else residuals.losses / self.variance

    def precisions(self, residuals: Residuals) -> Floats:
        """The expected inverse noise level of each batch or, if `by_row`, each row: its weight in a fit."""
        if self.by_row:
            return (self.tail + 1) / (self.tail + self.row_distances(residuals))
        return np.asarray((self.tail + residuals.sizes) / (self.tail + self.distances(residuals)))[None]

    def log_density(self, residuals: Residuals) -> Floats:
        """Of each batch."""
        sizes, positions = _distinct(residuals.sizes)
        # Rows in one draw from Student's distribution, and draws in a batch.
        rows, draws = (np.ones_like(sizes), sizes) if self.by_row else (sizes, 1)
        determinant = (sizes - 1) * math.log1p(-self.correlation) + np.log1p((sizes - 1) * self.correlation)
        constant = draws * (gammaln((self.tail + rows) / 2) - math.lgamma(self.tail / 2))
        constant -= (sizes * math.log(self.variance * self.tail * math.pi) + determinant) / 2
        if self.by_row:
            decay = np.log1p(self.row_distances(residuals) / self.tail).sum(axis=0)
        else:
            decay = np.log1p(self.distances(residuals) / self.tail)
        return np.asarray(constant[positions] - ((self.tail + rows) / 2)[positions] * decay)

    def refit(self, residuals: Residuals, weights: Floats, columns: int) -> "Noise":
        """A step towards the noise of the weighted batches, whose regressor has used up `columns` of their rows."""
        rows = float(weights @ residuals.sizes)
        inflation = rows / max(rows - columns, rows / (columns + 1))
        shaped = replace(self, correlation=self._correlation(residuals, weights))
        options = [noise._rescaled(residuals, weights) for noise in shaped._neighbours()]
        best = max(options, key=lambda noise: float(weights @ noise.log_density(residuals)))
        return replace(best, variance=best.variance * inflation)

    def _neighbours(self) -> list["Noise"]:
        place = int(np.abs(np.log(np.array(TAILS) / self.tail)).argmin())
        tails = TAILS[max(place - 1, 0) : place + 2]
        other_kind = replace(self, tail=min(TAILS[place], TAILS[-3]), by_row=not self.by_row)
        return [*(replace(self, tail=tail, by_row=self.by_row and tail < TAILS[-1]) for tail in tails), other_kind]

    def _rescaled(self, residuals: Residuals, weights: Floats) -> "Noise":
        trusted = self.precisions(residuals) * weights
        if self.by_row:
            present = np.arange(len(trusted))[:, None] < residuals.sizes
            ratio = np.vdot(trusted, self.row_distances(residuals)) / trusted[present].sum()
        else:
            ratio = trusted[0] @ self.distances(residuals) / (trusted[0] @ residuals.sizes)
        return replace(self, variance=max(self.variance * float(ratio), LEAST_LOSS))

    def _correlation(self, residuals: Residuals, weights: Floats) -> float:
        """The mean product of two residuals of one batch, over their mean square."""
        others = residuals.sizes - 1
        pairs = float(weights @ (residuals.sizes * others)) / 2
        if pairs < 1:
            return 0.0
        trusted = weights * replace(self, by_row=False).precisions(residuals)[0]
        products = float(trusted @ (residuals.sums**2 - residuals.losses))
        correlation = products / max(float(trusted @ (residuals.losses * others)), np.finfo(float).tiny)
        return min(correlation, MAX_CORRELATION) if correlation * math.sqrt(pairs) > OFFSET_SIGNIFICANCE else 0.0


@dataclass(frozen=True, eq=False)
class Fit:
    """A regressor and its noise, with its residuals on some sample."""

    coefficients: Floats
    noise: Noise
    residuals: Residuals

    @cached_property
    def log_density(self) -> Floats:
        """Of each batch of the sample."""
        return self.noise.log_density(self.residuals)


def posterior(log_joint: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the sum of each column's exponentials, and each entry's share of that sum."""
    peaks = log_joint.max(axis=0)
    shares = np.exp(np.maximum(log_joint - peaks, -LARGEST_LOG_ODDS))
    totals = shares.sum(axis=0)
    return peaks + np.log(totals), shares / totals


def likelihood_gain(log_odds: Floats, share: float) -> float:
    """The rise in log-likelihood when `share` of a density is handed to another, which has these odds against it."""
    bounded = np.clip(log_odds, -LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
    return float(np.log(1 - share + share * np.exp(bounded)).sum() + np.maximum(log_odds - bounded, 0).sum())


def _distinct(sizes: Integers) -> tuple[Integers, Integers]:
    """A table of sizes that covers `sizes`, and where each is in it. Equal sizes need one entry and no look-up."""
    low, high = int(sizes.min()), int(sizes.max())
    if low == high:
        return sizes[:1], np.zeros(1, np.int64)
    return (np.arange(low, high + 1), sizes - low) if high - low < len(sizes) else (sizes, np.arange(len(sizes)))
