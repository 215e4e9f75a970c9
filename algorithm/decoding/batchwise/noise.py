"""How likely a batch's residuals are under a population's noise, and under none."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from algorithm.decoding.batchwise.sample import Residuals
from certificates.data import Floats, Integers

# A stray batch's noise level is taken as log-uniform over this many natural logarithms.
STRAY_SPAN = 10.0
# Longer odds than this change nothing, and their exponentials would underflow, which is slow.
LARGEST_LOG_ODDS = 100.0


@dataclass(frozen=True)
class Noise:
    """Student's t noise, with the scale matrix ``variance * ((1 - o - s) I + o 11' + s X X')`` in each batch.

    Real tables have each of these traits, and a model without them cuts one population into several.

    Attributes
    ----------
    tail : the degrees of freedom. Few make some batches noisier than others or, if `by_row`, some rows.
    offsets : o, the share of the variance that is an offset common to the rows of a batch.
    slopes : s, the share that comes from each batch having a regressor of its own. It excludes `offsets` and `by_row`.
    """

    variance: float
    tail: float
    offsets: float = 0.0
    slopes: float = 0.0
    by_row: bool = False

    def deflation(self, residuals: Residuals) -> tuple[Floats, Floats] | None:
        """Orthonormal axes among each batch's rows, and the share to take off each that leaves rows uncorrelated."""
        if self.slopes:
            variances, axes = residuals.spectrum
            return axes, 1 - 1 / np.sqrt(1 + self.slopes / (1 - self.slopes) * variances)
        if self.offsets:
            axes = (residuals.present / np.sqrt(residuals.sizes)).T[:, :, None]
            return axes, self._demeaning(residuals.sizes)[:, None]
        return None

    def row_distances(self, residuals: Residuals) -> Floats:
        """Squared standardised residuals, laid out like ``residuals.misses``. Not for noise with `slopes`."""
        misses = residuals.misses
        if self.offsets:
            misses = misses - residuals.present * (self._demeaning(residuals.sizes) * residuals.sums / residuals.sizes)
        squares = np.square(misses) + residuals.present * (residuals.rounding / residuals.sizes)
        return squares / (self.variance * (1 - self.offsets))

    def distances(self, residuals: Residuals) -> Floats:
        """Each batch's squared Mahalanobis distance."""
        if self.slopes:
            along, rest = residuals.loss_by_axis
            explained = (along / (1 - self.slopes + self.slopes * residuals.spectrum[0])).sum(axis=1)
            return np.asarray((explained + rest / (1 - self.slopes)) / self.variance)
        return self.row_distances(residuals).sum(axis=0) if self.offsets else residuals.losses / self.variance

    def precisions(self, residuals: Residuals) -> Floats:
        """The expected inverse noise level, by row and batch: the weight in a fit. Unless `by_row` it has one row."""
        if self.by_row:
            return (self.tail + 1) / (self.tail + self.row_distances(residuals))
        return np.asarray((self.tail + residuals.sizes) / (self.tail + self.distances(residuals)))[None]

    def log_determinants(self, residuals: Residuals) -> Floats:
        """Of each batch's scale matrix, without the variance."""
        if self.slopes:
            stretch = np.log1p(self.slopes / (1 - self.slopes) * residuals.spectrum[0]).sum(axis=1)
            return np.asarray(stretch + residuals.sizes * math.log1p(-self.slopes))
        others = residuals.sizes - 1
        return np.asarray(others * math.log1p(-self.offsets) + np.log1p(others * self.offsets))

    def log_density(self, residuals: Residuals) -> Floats:
        """Of each batch."""
        sizes, positions = distinct_sizes(residuals.sizes)
        # The rows in one draw from Student's distribution, and the draws in a batch.
        rows, draws = (np.ones_like(sizes), sizes) if self.by_row else (sizes, np.ones_like(sizes))
        constant = draws * (gammaln((self.tail + rows) / 2) - math.lgamma(self.tail / 2))
        constant -= sizes * (math.log(self.variance * self.tail * math.pi) / 2)
        if self.by_row:
            decay = np.log1p(self.row_distances(residuals) / self.tail).sum(axis=0)
        else:
            decay = np.log1p(self.distances(residuals) / self.tail)
        density: Floats = constant[positions] - ((self.tail + rows) / 2)[positions] * decay
        return density - self.log_determinants(residuals) / 2 if self.offsets or self.slopes else density

    def plain(self) -> "Noise":
        """With the same level and tail, but nothing shared between rows except the batch's noise level."""
        return replace(self, offsets=0.0, slopes=0.0, by_row=False)

    def _demeaning(self, sizes: Integers) -> Floats:
        return 1 - np.sqrt((1 - self.offsets) / (1 + (sizes - 1) * self.offsets))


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


def stray_log_density(residuals: Residuals) -> Floats:
    """Of a batch that follows no regressor: Gaussian noise at any level, so that scale decides nothing."""
    halves = residuals.sizes / 2
    return np.asarray(gammaln(halves) - halves * np.log(np.pi * residuals.losses) - math.log(2 * STRAY_SPAN))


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


def distinct_sizes(sizes: Integers) -> tuple[Integers, Integers]:
    """A table of sizes that covers `sizes`, and where each is in it. Equal sizes need one entry and no look-up."""
    low, high = int(sizes.min()), int(sizes.max())
    if low == high:
        return sizes[:1], np.zeros(1, np.int64)
    return (np.arange(low, high + 1), sizes - low) if high - low < len(sizes) else (sizes, np.arange(len(sizes)))
