"""What the traits are computed from: each batch's means and sums of squares, and numbers that describe its features."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from algorithm.decoding.constants import INFLUENCE_CAP, NOTHING, TINY
from algorithm.decoding.sample import Sample
from certificates.data import Floats, Integers

# A wider design is replaced by this many combinations of its columns, which bounds the cost of a step.
MOST_AXES = 8
# Values are cut off at this many usual deviations, which keeps sums of their squares accurate.
FARTHEST = 1e9


@dataclass(frozen=True, eq=False)
class Summaries:
    """Some batches, in the coordinates of a `Summariser`. There are d axes, and y comes after them.

    Attributes
    ----------
    sizes : the rows of each batch, shape (m,).
    means : shape (m, d + 1).
    scatters : the sums of squares and products about those means, shape (m, d + 1, d + 1).
    least_variance : a variance of y below which batches are not told apart.
    has_level : whether the batch's mean says anything. It does not once a fixed effect has taken it out.
    profiles : the mean and the log spread along each axis, in usual deviations from the usual value, shape (m, p).
    """

    sizes: Floats
    means: Floats
    scatters: Floats
    least_variance: float
    has_level: NDArray[np.bool_]
    profiles: Floats

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def mean_products(self) -> Floats:
        """The products of each batch's means, flattened."""
        return products(self.means)

    @cached_property
    def profile_products(self) -> Floats:
        """The products of each batch's profile, flattened."""
        return products(self.profiles)

    @cached_property
    def influence_caps(self) -> Floats:
        """Weights that keep the leverage of a batch's rows within a few times the usual one."""
        within = np.einsum("bii->b", self.scatters[:, :-1, :-1]) / self.sizes
        leverages = 1 + np.square(self.means[:, :-1]).sum(axis=1) + within
        return np.asarray(np.minimum(INFLUENCE_CAP * (1 + self.means.shape[1]) / leverages, 1.0))

    def covariances(self, weights: Floats) -> Floats:
        """Return the covariance matrix of the rows, under each row of weights for the batches."""
        side, rows = self.means.shape[1], weights * self.sizes
        totals = rows.sum(axis=1, keepdims=True) + TINY
        seconds = weights @ self.scatters.reshape(len(self), -1) + rows @ self.mean_products
        return np.asarray(seconds / totals - products(rows @ self.means / totals)).reshape(-1, side, side)

    def log_spreads(self, squares: Floats) -> Floats:
        """Return the log standard deviation within each batch, given a sum of squares in the units of y."""
        return np.asarray(np.log(squares / np.maximum(self.sizes - 1, 1) + self.least_variance) / 2)

    def within(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the sums within batches of fitted^2, fitted * y and residual^2, for each row of slopes."""
        fitted = np.maximum(products(slopes) @ self._feature_scatters, 0.0)
        crossed = slopes @ self.scatters[:, :-1, -1].T
        return fitted, crossed, np.maximum(self.scatters[:, -1, -1] - 2 * crossed + fitted, 0.0)

    @cached_property
    def _feature_scatters(self) -> Floats:
        return self.scatters[:, :-1, :-1].reshape(len(self), -1).T


class Summariser:
    """Coordinates and units that are learnt from one sample, in which any batches of its table can be summarised.

    Parameters
    ----------
    sample : the batches to learn from.
    indicators : the columns that are 0 or 1.
    regressors : fits on the sample, the most important first. They choose the axes of a wide design.
    """

    def __init__(self, sample: Sample, indicators: Integers, regressors: Floats) -> None:
        means, variances = _moments(sample.rows, sample.sizes)
        self.centre = np.median(means, axis=0)
        self.units = np.sqrt(_usual(np.square(means - self.centre) + variances))
        features = [column for column in range(sample.columns) if column != sample.intercept]
        self.indicators = indicators
        self.measured = [column for column in features if column not in indicators]
        self.axes = _axes(features, regressors * self.units[:-1])
        rows = self._standardised(sample)
        self.least_variances = _usual(_moments(rows, sample.sizes)[1], quantile=0.1) / 100
        profiles = self._profiles(sample, rows)
        self.usual_profile = known_medians(profiles.T)
        deviations = np.nan_to_num(np.abs(profiles - self.usual_profile))
        deviations[deviations < NOTHING] = 0.0
        self.informative, self.profile_units = deviations.any(axis=0), _usual(deviations)

    def __call__(self, piece: Sample) -> Summaries:
        """Summarise any batches of the table."""
        rows = self._standardised(piece)
        along = rows @ self.axes
        scatters = along[:, 1:].transpose(0, 2, 1) @ along[:, 1:]
        scatters[:, -1, -1] += np.minimum(piece.remainders / self.units[-1] ** 2, FARTHEST**2)
        profiles = np.nan_to_num((self._profiles(piece, rows) - self.usual_profile) / self.profile_units)
        lengths = np.abs(piece.rows).max(axis=2)
        return Summaries(
            sizes=piece.sizes.astype(float),
            means=along[:, 0] / np.sqrt(piece.sizes)[:, None],
            scatters=scatters,
            least_variance=float(self.least_variances[-1]),
            has_level=lengths[:, 0] > lengths.max(axis=1) / FARTHEST,
            profiles=profiles[:, self.informative].clip(-1 / NOTHING, 1 / NOTHING),
        )

    def _standardised(self, piece: Sample) -> Floats:
        rows = piece.rows.copy()
        rows[:, 0] -= np.sqrt(piece.sizes)[:, None] * self.centre
        rows /= self.units
        # What rounding leaves of a column that is constant within a batch.
        rows[np.abs(rows) < 1 / FARTHEST] = 0.0
        return rows.clip(-FARTHEST, FARTHEST)

    def _profiles(self, piece: Sample, rows: Floats) -> Floats:
        """Return the mean and the log spread of each measured axis, and the log of the yes of each indicator.

        Whether a batch has an indicator says nothing of its being wrong. What a batch does not show is NaN.
        """
        columns = [column for column in self.measured if (self.axes[column] == 1).any()]
        means, variances = _moments(rows, piece.sizes)
        spreads = np.where(piece.sizes[:, None] > 1, np.log(variances + self.least_variances) / 2, np.nan)
        return np.hstack([means[:, columns], spreads[:, columns], piece.yes_values(self.indicators[:MOST_AXES])])


def products(vectors: Floats) -> Floats:
    """Return the outer product of each row with itself, flattened."""
    return (vectors[:, :, None] * vectors[:, None, :]).reshape(len(vectors), -1)


def known_medians(values: Floats) -> Floats:
    """Return the median of the values of each row that are not NaN, or 0 if all are."""
    ordered, known = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    return np.asarray(np.nan_to_num(ordered[np.arange(len(values)), known // 2]))


def _moments(rows: Floats, sizes: Integers) -> tuple[Floats, Floats]:
    """Return the mean and the variance of each column in each rotated batch."""
    return rows[:, 0] / np.sqrt(sizes)[:, None], np.square(rows[:, 1:]).sum(axis=1) / np.maximum(sizes - 1, 1)[:, None]


def _usual(values: Floats, quantile: float = 0.5) -> Floats:
    """Return a quantile of the values of each column that are not nothing, or 1 if all are."""
    kept = [own[own > np.quantile(own, 0.75) / FARTHEST**2 + TINY] for own in values.T]
    return np.array([np.quantile(own, quantile) if len(own) else 1.0 for own in kept])


def _axes(features: list[int], regressors: Floats) -> Floats:
    """Return the axes as columns, with one for y last: the features, or some regressors and the features that count."""
    identity = np.eye(regressors.shape[1] + 1)
    if len(features) <= MOST_AXES:
        return np.column_stack([identity[:, features] if features else 0 * identity[0], identity[-1]])
    slopes = np.vstack([regressors, np.ones(regressors.shape[1])])[: MOST_AXES // 2, features]
    slopes = slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + TINY)
    important = np.array(features)[np.argsort(-np.abs(slopes[0]))[: MOST_AXES - len(slopes)]]
    return np.column_stack([identity[:, features] @ slopes.T, identity[:, important], identity[-1]])
