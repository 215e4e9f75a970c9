"""How the batches of one fit differ from one another, which a few trusted batches cannot show by themselves.

Each batch is taken to have coefficients of its own, which scatter about those of its population.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from algorithm.decoding import Candidate
from algorithm.estimates import Swept, constants_fitted
from certificates import Dataset
from certificates.data import Floats, Integers

# A direction of the design counts as absent from some rows if they vary this little in it, beside the largest.
ABSENT = 1e-7
# Batches disagree along a direction if their scatter exceeds that of independent rows by this many standard errors.
DISAGREEMENT = 2.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """How the batches of one population differ.

    Attributes
    ----------
    noise : the standard deviation of a row about the regression of its own batch.
    root : a matrix R, with a row for each coefficient. A batch's own coefficients have the covariance noise^2 R R'.
    widening : the factor on standard errors with which the test is right about sets of the population's own batches.
    suspect : a change of the coefficients that bad batches inside the population may share, if the batches show one.
    """

    noise: float
    root: Floats
    widening: float = 1.0
    suspect: Floats | None = None


class Piece(NamedTuple):
    """One batch: its design, a fit's residuals in units of its sigma, and how many rows the fixed effects leave."""

    x: Floats
    residuals: Floats
    free: float


def pieces(rows: Dataset, fit: Candidate) -> list[Piece]:
    """Return each batch of these rows, with its residuals about the fit."""
    codes, means = np.asarray(rows.codes), rows.group_means
    order = np.argsort(codes, kind="stable")
    residuals = np.clip(np.nan_to_num((np.asarray(rows.y) - rows.x @ fit.coefficients) / fit.sigma), -1e50, 1e50)
    share = 1 - constants_fitted(rows) / len(codes) if isinstance(rows, Swept) else 1
    batches = []
    for own in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        centred = 0 if means is None else len(np.unique(means.codes[own]))
        batches.append(Piece(rows.x[own], residuals[own], share * len(own) - centred))
    return batches


def measured_scatter(batches: list[Piece], sigma: float, intercept: bool, discount: float) -> Scatter:
    """Estimate how the batches differ in their level and their slopes.

    Scatter of up to `discount` times what independent rows give is not counted.
    """
    x = np.vstack([own.x for own in batches])
    level, slopes = _level_and_slopes(x, intercept)
    noise, *variances = _variances(batches, level, slopes)
    ratios = np.maximum(np.array(variances) / noise - discount * len(batches) / len(x), 0)
    root = np.hstack([np.sqrt(ratios[0]) * level, np.sqrt(ratios[1]) * slopes])
    return Scatter(sigma * float(np.sqrt(noise)), root[:, root.any(axis=0)])


def likeness(batches: list[Piece], intercept: bool) -> float:
    """Return 1 if the batches' features differ as those of random rows do, and down to 0 as they depart from it."""
    x, _, starts = _stacked(batches)
    slopes = _level_and_slopes(x, intercept)[1]
    if not slopes.shape[1]:
        return 1.0
    totals = np.add.reduceat((x - x.mean(axis=0)) @ slopes, starts)
    ratios = np.mean(totals**2 / np.diff(starts, append=len(x))[:, None], axis=0)
    return float(np.clip(1 - np.abs(ratios - 1).mean(), 0, 1))


def disagreement(batches: list[Piece], coefficients: Floats, intercept: bool) -> tuple[Floats | None, float]:
    """Return the simple change of the coefficients along which the batches disagree most clearly, if they do at all.

    The second value is the share of the batches' variance along it that independent rows would not have.
    The simple changes are of one coefficient, or of all in proportion, about zero or about the means.
    """
    x, residuals, starts = _stacked(batches)
    changes = np.column_stack([np.eye(len(coefficients)), coefficients / (np.abs(coefficients).max() or 1)])
    changes = changes / np.maximum(np.abs(x @ changes).max(axis=0), 1e-300)
    if intercept:
        centred, constant = changes.copy(), x[:, -1]
        centred[-1] -= constant @ (x @ changes) / (constant @ constant)
        changes = np.hstack([changes, centred[:, np.abs(x @ centred).max(axis=0) > ABSENT]])
    scores = x @ changes * residuals[:, None]
    sums, squares, fourths = (np.add.reduceat(own, starts) for own in (scores, scores**2, np.square(scores**2)))
    # Products of two different rows of a batch have the mean 0 if the rows are independent.
    excess, variance = (sums**2 - squares).sum(axis=0), 2 * (squares**2 - fourths).sum(axis=0)
    clearness = excess / np.sqrt(np.maximum(variance, ABSENT))
    if clearness[best := int(clearness.argmax())] < DISAGREEMENT:
        return None, 0.0
    return changes[:, best], float(excess[best] / np.square(sums[:, best]).sum())


def _stacked(batches: list[Piece]) -> tuple[Floats, Floats, Integers]:
    """Return the design and the residuals of all the batches, and the row at which each batch starts."""
    starts = np.cumsum([0] + [len(own.x) for own in batches[:-1]])
    return np.vstack([own.x for own in batches]), np.concatenate([own.residuals for own in batches]), starts


def _level_and_slopes(x: Floats, intercept: bool) -> tuple[Floats, Floats]:
    """Return changes of the coefficients that move the level, and the slopes about the means, by 1 in mean square."""
    units = np.abs(x).max(axis=0) + (np.abs(x).max(axis=0) == 0)
    x, centring, level = x / units, np.eye(x.shape[1]), np.zeros((x.shape[1], int(intercept)))
    if intercept:
        centring[-1] -= x[:, -1] @ x / (x[:, -1] @ x[:, -1])
        level[-1] = 1 / np.sqrt(np.mean(x[:, -1] ** 2))
    spreads = np.linalg.norm(x @ centring, axis=0)
    centring = centring[:, spreads > ABSENT**2] / spreads[spreads > ABSENT**2]
    _, sizes, turns = np.linalg.svd(x @ centring, full_matrices=False)
    present = sizes > ABSENT
    return level / units[:, None], centring @ turns[present].T * (np.sqrt(len(x)) / sizes[present]) / units[:, None]


def _variances(batches: list[Piece], level: Floats, slopes: Floats) -> Floats:
    """Estimate the variances of the noise, of a batch's level and of its slopes, by the method of moments.

    Three quadratic forms of the residuals have expectations that are linear in those variances.
    """
    x, residuals, starts = _stacked(batches)
    counts = np.diff(starts, append=len(x))
    parts = x @ level, x @ slopes
    sizes = [np.add.reduceat(np.square(part).sum(axis=1), starts) for part in parts]
    pulls = [np.square(np.add.reduceat(part * residuals[:, None], starts)).sum(axis=1) for part in parts]
    mixed = np.square(np.add.reduceat(parts[1] * parts[0].sum(axis=1, keepdims=True), starts)).sum(axis=1)
    spread = [np.square(own.T @ own).sum() for own in np.split(parts[1], starts[1:])]
    free = [own.free for own in batches]
    moments = np.array([[free, *sizes], [sizes[0], sizes[0] ** 2, mixed], [sizes[1], mixed, spread]]) @ (1 / counts)
    observed = np.array([np.add.reduceat(residuals**2, starts), *pulls]) @ (1 / counts)
    # Where the batches cannot tell two variances apart, this small penalty gives all to the noise.
    values, vectors = np.linalg.eigh(moments + 1e-6 * np.diag([0, *moments.diagonal()[1:]]))
    half = np.sqrt(np.maximum(values, 1e-12))
    return np.asarray(np.maximum(nnls(half[:, None] * vectors.T, vectors.T @ observed / half)[0], [1e-6, 0, 0]))
