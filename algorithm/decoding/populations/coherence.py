"""Whether a population's batches follow one regressor, or each its own."""

import math
from dataclasses import dataclass

import numpy as np

from algorithm.decoding.batchwise.averages import Averages
from algorithm.decoding.batchwise.field import Field
from algorithm.decoding.batchwise.noise import Fit
from algorithm.decoding.batchwise.sample import batch_sums
from certificates.data import Floats, Integers

# A disagreement this many standard errors from 0 is real.
SIGNIFICANCE = 3.5
# The largest eigenvalue of a random symmetric matrix nears sqrt(2) standard errors of its trace, like d^(-2/3) (Tracy
# and Widom). Few batches add to that.
EDGE = 1.8
# A test with a standard error above this could miss a second population, and settles nothing.
WEAKEST_TEST = 0.1
# More batches than this would add time and no needed power.
MOST_BATCHES = 4000
# If the pairs of rows carry less than this share of the design, what is left is rounding: the batches are single rows.
NO_PAIRS = 1e-9


@dataclass(frozen=True)
class Disagreement:
    """The share of the residual variance that comes from the batches' regressors differing, and its standard error.

    `peak` is the part of the share that lies along one direction, over the most that chance puts there.
    """

    share: float
    error: float
    peak: float = 0.0

    @property
    def is_real(self) -> bool:
        """Whether chance does not explain it."""
        return self.share > SIGNIFICANCE * self.error

    @property
    def is_absent(self) -> bool:
        """Whether a test with the power to find it found none."""
        return self.error < WEAKEST_TEST and not self.is_real and self.peak < 1


def members_of(claim: Floats) -> Integers:
    """Enough of the batches that a population claims."""
    members = np.flatnonzero(claim >= claim.max() / 2)
    return members[:: math.ceil(len(members) / MOST_BATCHES)]


def batch_weights(fit: Fit, members: Integers, field: Field) -> Floats:
    """One weight for each member, at most 1, that keeps any of them from dominating a statistic."""
    precisions = fit.noise.plain().precisions(fit.residuals.take(members))[0]
    weights = precisions * field.caps(members, np.ones(len(members)))
    return np.asarray(weights / weights.max())


def disagreement(fit: Fit, members: Integers, field: Field, offsets: bool) -> Disagreement:
    """Regress r_i r_j on x_i.x_j / d over the pairs of rows in a batch. Unless `offsets`, intercepts may differ freely.

    If a batch's regressor is off by e, then r_i r_j x_i.x_j has the mean |e|^2 in whitened coordinates, and under one
    regressor 0. This is the excess in the trace of the second moment of the batch averages. A minority that follows
    one other regressor shows sooner in the excess's largest eigenvalue.
    """
    own = field.sample.take(members)
    weights = batch_weights(fit, members, field)
    averages = Averages.of(fit.residuals.take(members), weights)
    x, misses = own.predictions(averages.shear @ averages.white), own.y - own.predictions(fit.coefficients)
    total = float(weights @ fit.residuals.losses[members])
    if not offsets:
        x, misses = _contrasts(x, own.sizes), _contrasts(misses[:, :, None], own.sizes)[:, :, 0]
    lengths = np.einsum("bnd,bnd->bn", x, x)
    sums = batch_sums(x, misses)
    cross = np.square(sums).sum(axis=1) - (misses**2 * lengths).sum(axis=1)
    products = x @ x.transpose(0, 2, 1) if x.shape[1] < x.shape[2] else x.transpose(0, 2, 1) @ x
    squares = np.square(lengths).sum(axis=1)
    design = float(weights @ (np.square(products).sum(axis=(1, 2)) - squares))
    if design <= NO_PAIRS * float(weights @ squares):
        return Disagreement(0.0, math.inf)
    scale = float(weights @ lengths.sum(axis=1)) / design / total
    error = math.hypot(*(weights * cross).tolist())
    rows = (x * (misses * np.sqrt(weights)[:, None])[:, :, None]).reshape(-1, x.shape[2])
    largest = float(np.linalg.eigvalsh(sums.T * weights @ sums - rows.T @ rows)[-1])
    chance = error * (EDGE + (SIGNIFICANCE - EDGE) / x.shape[2] ** (2 / 3))
    return Disagreement(scale * float(weights @ cross), scale * error, largest / chance if chance else 0.0)


def _contrasts(rows: Floats, sizes: Integers) -> Floats:
    """Helmert's n - 1 orthonormal contrasts of each batch's rows: blind to an offset, and still uncorrelated."""
    steps = np.arange(1, rows.shape[1])[None, :, None]
    contrasts = (np.cumsum(rows, axis=1)[:, :-1] - steps * rows[:, 1:]) / np.sqrt(steps * (steps + 1))
    return np.asarray(contrasts * (steps < sizes[:, None, None]))
