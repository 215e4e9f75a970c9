"""Intervals for a fit's predictions. They are estimates, and take the fit's batches as given."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from algorithm.decoding import Candidate
from algorithm.estimates import Estimate, Swept, constants_fitted
from algorithm.runs.trusted import rows_of
from certificates import Dataset, InputError
from certificates.data import Floats

INTERVALS = ("prediction", "confidence")
# The residuals' quantiles are kept at the shares that lie these many standard deviations from a Gaussian's mean.
GRID = np.linspace(-3.5, 3.5, 29)
# An interval ends at a quantile of the residuals only if this many lie beyond it. Otherwise Student's t is the least.
LEAST_BEYOND = 10


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What must be kept of a fit in order to say how far its predictions may be off.

    Attributes
    ----------
    root, degrees : the coefficients' covariance is root root', with so many degrees of freedom.
    centre : the row of the design about which the slopes turn. It is zero unless groups were centred.
    constant : the standard error of a centred group's own constant.
    noise, quantiles : the standard deviation of a new row of average weight about the fit, and its quantiles on `GRID`.
    rows : how many rows those were measured on, less the coefficients.
    """

    root: Floats
    degrees: float
    centre: Floats
    constant: float
    noise: float
    quantiles: Floats
    rows: int

    @classmethod
    def of(cls, dataset: Dataset, fit: Candidate, estimate: Estimate) -> "Uncertainty | None":
        """Measure a fit on its own batches. Return None if they give no standard errors."""
        own = rows_of(dataset, fit.batches)
        constants, centre = 0, np.zeros(own.x.shape[1])
        if isinstance(own, Swept):
            roots = np.ones(len(own.x)) if own.row_weights is None else np.sqrt(own.row_weights)
            constants, centre = constants_fitted(own), roots @ own.source.x / (roots @ roots)
        elif own.group_means is not None:
            groups = np.unique(own.group_means.codes)
            constants, centre = len(groups), own.group_means.means[groups, :-1].mean(axis=0)
        free = len(own.x) - constants - own.x.shape[1] + len(fit.aliased)
        if estimate.covariance_root is None or not np.isfinite(estimate.covariance_root).all() or free < 1:
            return None
        # Residuals are smaller than the errors of new rows, since the fit was made to suit them.
        scale = np.sqrt(len(own.x) / free / (1 if dataset.row_weights is None else dataset.row_weights.mean()))
        quantiles = scale * np.quantile(np.asarray(own.y) - own.x @ fit.coefficients, ndtr(GRID))
        noise = float(scale * fit.sigma)
        constant = noise * float(np.sqrt(constants / len(own.x)))
        return cls(estimate.covariance_root, estimate.degrees, centre, constant, noise, quantiles, free)

    def reach(self, x: Floats, kind: str, level: float) -> Floats:
        """Return what to add to the prediction for each row of a design, for the lower and the upper end.

        A confidence interval is for the mean of such rows, and a prediction interval for one new row.
        """
        tail = (1 - level) / 2
        errors = np.hypot(np.hypot.reduce((x - self.centre) @ self.root, axis=1, initial=0), self.constant)
        of_mean = stdtrit(self.degrees, 1 - tail) * errors[:, None]
        if kind == "confidence":
            return np.asarray(of_mean * [-1, 1])
        ends = np.interp(ndtri([tail, 1 - tail]), GRID, self.quantiles)
        if tail * self.rows < LEAST_BEYOND or tail < ndtr(GRID[0]):
            student = stdtrit(self.rows, 1 - tail) * self.noise
            ends = np.array([min(ends[0], -student), max(ends[1], student)])
        half = (ends[1] - ends[0]) / 2
        return np.asarray(ends.mean() + np.hypot(half, of_mean) * [-1, 1])


def check_interval(kind: str, level: float) -> None:
    """Refuse an unknown kind of interval, or a level that is not a share."""
    if kind not in INTERVALS:
        raise InputError(f"The interval must be 'prediction' (for one row) or 'confidence' (for a mean), not {kind!r}.")
    if not 0 < level < 1:
        raise InputError(f"The level of an interval must be between 0 and 1, such as 0.95, not {level!r}.")
