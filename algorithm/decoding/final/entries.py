"""What a catchment's batches in the sample say: their regressor, how sure it is, and whether two regressors differ."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from algorithm.decoding.batchwise.averages import Averages, capping, centring, shortest
from algorithm.decoding.batchwise.noise import Fit
from algorithm.decoding.batchwise.sample import Sample, batch_sums
from algorithm.decoding.final.catchment import Catchment
from algorithm.decoding.populations.coherence import members_of
from algorithm.decoding.populations.mixture import Mixture
from certificates.data import Floats

# Regressors whose predictions are closer than this many sigma are the same for any practical purpose.
SAME_DISTANCE = 0.25
# The probability with which chance alone passes for slopes, or for a difference between two regressors.
FALSE_ALARM = 1e-3
# A batch counts less once its residuals are this many times the scale of the noise.
OUTLYING_BATCH = 3.0


@dataclass(frozen=True, eq=False)
class Entry:
    """A catchment, measured on the sample.

    Attributes
    ----------
    fit : the leading population's.
    coefficients : the regressor of `own`, which holds enough of the catchment's batches.
    variance, signal : the mean squares of the residuals, and of what the slopes predict.
    uncertainty : the squared distance that chance can put between the regressor and the truth.
    """

    catchment: Catchment
    fit: Fit
    coefficients: Floats
    share: float
    own: Sample
    variance: float
    signal: float
    uncertainty: float

    @classmethod
    def of(cls, catchment: Catchment, mixture: Mixture, move: bool) -> "Entry":
        """If `move`, the regressor is that of least squares. Otherwise it is the leading population's."""
        fit, field = mixture.populations[catchment.leader], mixture.field
        claim = catchment.claim(field.sample, mixture.responsibilities)
        members = members_of(claim)
        own, residuals = field.sample.take(members), fit.residuals.take(members)
        levels = residuals.losses / own.sizes
        weights = field.caps(members, claim[members]) * capping(levels, OUTLYING_BATCH**2 * float(np.median(levels)))
        averages = Averages.of(residuals, weights)
        coefficients = fit.coefficients
        if move:
            coefficients = shortest(coefficients, averages.gram, averages.shear) + averages.mean()

        (residuals,) = own.residuals(coefficients[None])
        rows = float(weights @ own.sizes)
        variance = float(weights @ residuals.losses) / rows
        slopes = coefficients * (np.arange(own.columns) != own.intercept)
        signal = _mean_square(own, centring(own.x, weights, own.intercept) @ slopes, weights)
        # Rows that share an offset or slopes are worth fewer independent ones, which shows in the batches' pulls.
        shared = fit.noise.offsets + fit.noise.slopes / own.columns
        independent = float(claim @ (field.sample.sizes / (1 + (field.sample.sizes - 1) * shared)))
        pulls = weights[:, None] * batch_sums(own.x, residuals.misses.T) @ averages.shear @ averages.white
        scatter = float(np.square(pulls).sum()) / own.columns / float(claim @ field.sample.sizes)
        uncertainty = float(chdtri(own.columns, FALSE_ALARM)) * max(variance / independent, scatter)
        return cls(catchment, fit, coefficients, float(claim.mean()), own, variance, signal, uncertainty)

    @property
    def sigma(self) -> float:
        """The root mean square of its residuals."""
        return math.sqrt(self.variance)

    @property
    def has_slopes(self) -> bool:
        """Whether it predicts better than a constant, if the design lets it."""
        if self.own.columns == 1 and self.own.intercept is not None:
            return True
        return self.signal > self.uncertainty and self.own.sizes.sum() > self.own.columns

    def is_predicted_by(self, other: "Entry") -> bool:
        """Whether the other's regressor does as well on its batches, but for chance or a trifle."""
        reach = max(self.uncertainty + other.uncertainty, (SAME_DISTANCE * min(self.sigma, other.sigma)) ** 2)
        return _mean_square(self.own, self.coefficients - other.coefficients, np.ones(len(self.own))) <= reach


def _mean_square(sample: Sample, coefficients: Floats, weights: Floats) -> float:
    return float(weights @ np.square(sample.predictions(coefficients)).sum(axis=1)) / float(weights @ sample.sizes)
