"""A set of the sample's batches with its least-squares fit, and whether those batches are a crowd."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from algorithm.decoding import constants
from algorithm.decoding.sample import Flags, NormalEquations, Sample, solve_equations
from certificates.data import Floats, Integers

# The probability with which chance alone passes for slopes. A set of nearly all the batches was not picked for its
# fit, so it is tested at the usual level, which is that of the intervals that are printed.
FALSE_ALARM, USUAL_LEVEL = 1e-3, 0.05


@dataclass(frozen=True, eq=False)
class Group:
    """Some batches of a sample, and the least-squares fit on them.

    Attributes
    ----------
    members : whether each batch of the sample is one of them.
    losses : the fit's sum of squared residuals on each batch of the sample.
    centre, covariance : the mean of the members' rows of x, if there is an intercept, and their covariance about it.
    """

    sample: Sample
    members: Flags
    coefficients: Floats
    losses: Floats
    centre: Floats
    covariance: Floats

    @classmethod
    def of(cls, sample: Sample, members: Flags) -> "Group":
        """Fit the members, of which there must be at least one."""
        places, coefficients = np.flatnonzero(members), np.zeros(sample.columns)
        for _ in range(2):
            equations = NormalEquations.of(sample, coefficients, places, np.ones((len(places), 1)))
            coefficients = coefficients + solve_equations([equations])[0]
            losses = sample.losses(coefficients[None])[0]
            # A fit that is nearly exact needs a second step, which removes the rounding errors of the first.
            if losses[places].sum() > np.sqrt(constants.RIDGE) * equations.gram[-1, -1]:
                break
        covariance = equations.gram[:-1, :-1] / sample.sizes[places].sum()
        return cls(sample, members, coefficients, losses, equations.centre, covariance)

    def on(self, sample: Sample) -> "Group":
        """Return the same members with their fit on a sample of the same batches, which may be on another scale."""
        return self if sample is self.sample else Group.of(sample, self.members)

    @cached_property
    def size(self) -> int:
        """The number of members."""
        return int(self.members.sum())

    @cached_property
    def rows(self) -> int:
        """The number of the members' rows."""
        return int(self.sample.sizes[self.members].sum())

    @cached_property
    def variance(self) -> float:
        """The mean square of the members' residuals."""
        return float(self.losses[self.members].sum() / self.rows)

    def distances(self, regressors: Floats) -> Floats:
        """Return how far each regressor's predictions are from the fit's on the members' rows, in its sigma."""
        differences = regressors - self.coefficients
        if self.sample.intercept is not None:
            differences[:, self.sample.intercept] += differences @ self.centre
        return np.asarray(np.sqrt(np.abs((differences @ self.covariance * differences).sum(axis=1)) / self.variance))

    def distance(self, other: "Group") -> float:
        """Return the distance of one other fit, as in `distances`."""
        return float(self.distances(other.coefficients[None])[0])

    def is_lump_of(self, parts: list["Group"]) -> bool:
        """Return whether nearly all its batches lie in two or more of these disjoint sets that are much quieter."""
        tight = [part for part in parts if part.variance < constants.TIGHTER**2 * self.variance]
        shares = [part.members[self.members].mean() for part in tight]
        return bool(sum(shares) > constants.CLEAN_PART > max(shares, default=1.0))

    @cached_property
    def signal(self) -> float:
        """The mean square of what the slopes predict, over that of the residuals."""
        slopes = self.coefficients * (np.arange(self.sample.columns) != self.sample.intercept)
        return float(slopes @ self.covariance @ slopes) / self.variance

    @property
    def has_slopes(self) -> bool:
        """Whether chance cannot explain the slopes, or the design has none."""
        sample, rows = self.sample, self.rows
        slopes = np.count_nonzero(self.covariance.diagonal()) - (sample.intercept is not None)
        level = USUAL_LEVEL if self.size >= constants.CLEAN_PART * len(sample) else FALSE_ALARM
        if sample.columns == 1 and sample.intercept is not None:
            return True
        return rows > sample.columns and rows * self.signal > float(chdtri(max(slopes, 1), level))

    @cached_property
    def is_crowd(self) -> bool:
        """Whether the batches follow regressors of their own, which differ by more than the common one explains."""
        share, error = disagreement(self.sample, np.flatnonzero(self.members), self.coefficients)
        return share > max(constants.CROWD_SIGNIFICANCE * error, constants.CROWD_DISAGREEMENT, self.signal)


def disagreement(sample: Sample, members: Integers, regressor: Floats) -> tuple[float, float]:
    """Return the share of residual variance that is due to the batches' slopes differing, with its error.

    If a batch's regressor is off by e, then for two of its rows r_i r_j x_i.x_j has the mean |e|^2 in whitened
    coordinates, and under one regressor it has the mean 0.
    """
    levels = sample.take(members).losses(regressor[None])[0] / sample.sizes[members]
    weights = sample.influence_caps(members) * np.minimum(constants.INFLUENCE_CAP * np.median(levels) / levels, 1.0)
    equations = NormalEquations.of(sample, regressor, members, weights[:, None])
    x, residuals = equations.whitened(), equations.rows[:, :, -1]
    first = int(sample.intercept is not None)
    x, residuals, rows = x[:, first:], residuals[:, first:], np.maximum(sample.sizes[members] - first, 1)
    losses = np.square(residuals).sum(axis=1) + weights * sample.remainders[members]
    traces = np.einsum("bnd,bnd->b", x, x)
    products = x @ x.transpose(0, 2, 1)
    excess = np.square(residuals[:, None, :] @ x).sum(axis=(1, 2)) - traces * losses / rows
    design = float(((np.square(products).sum(axis=(1, 2)) - traces**2 / rows) / weights).sum())
    if design <= constants.ALIASED * float((traces**2 / weights).sum()):
        return 0.0, math.inf
    scale = float(traces.sum()) / design / float(weights @ (levels * rows))
    return scale * float((excess / weights).sum()), scale * float(np.linalg.norm(excess / weights))
