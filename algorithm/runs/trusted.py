"""Rows that the user trusts, as a check: their own fit, and their test of another. These are estimates, not proofs.

A few batches cannot show how much clean batches differ from one another, so that is learned from the fit under test.
Each batch is taken to have coefficients of its own, which scatter about those of its population. Real batches depart
from that model, so the test is tried on random sets of the fit's own batches, and made as much milder as they need.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import nnls
from scipy.special import fdtrc, fdtri, ndtri, stdtr, stdtrit

from algorithm.batches import Batches
from algorithm.decoding import Candidate, fit_batches
from algorithm.estimates import Estimate, clustered_estimate
from certificates import Dataset
from certificates.data import Floats, Integers
from sosproofs.frames import as_frame

# Clean rows reject a right fit this often. With less, an unnoticed bias could cost over twice their own error.
LEVEL = 0.05
# A bias counts as detectable if the test finds it this often.
POWER = 0.8
# The noise of the fit under test counts as this many trusted rows, so that a handful of rows still make a test.
BORROWED_ROWS = 10
# Bad batches inside a candidate add to the scatter of its batches, and so would excuse the bias that they cause. If all
# of them may be bad, scatter of up to this many times what independent rows give is not taken for that of clean ones.
SUSPECT_SCATTER = 1.5
# The scatter is learned from this many batches at most.
MOST_BATCHES = 1000
# The test is tried on this many random sets of batches, or on fewer if that would take more than so many products.
TRIALS, TRIAL_WORK = 160, 3e8
# A trial has as many batches as are trusted, but no more than this.
TRIAL_BATCHES = 8
# A direction of the design counts as absent from some rows if they vary this little in it, beside the largest.
ABSENT = 1e-7
# Residuals below this share of the target's size come from floating point.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Scatter:
    """How the batches of one population differ.

    Attributes
    ----------
    noise : the standard deviation of a row about the regression of its own batch.
    root : a matrix R, with a row for each coefficient. A batch's own coefficients have the covariance noise^2 R R'.
    widening : the factor on standard errors with which the test is right about sets of the population's own batches.
    """

    noise: float
    root: Floats
    widening: float = 1.0


@dataclass(frozen=True, eq=False)
class TrustedCheck:
    """What some trusted rows say alone, and of one fit.

    Attributes
    ----------
    fit, estimate : least squares on the trusted rows, and the same with its standard errors.
    p_value : the chance that clean rows differ so much from a right fit. None if the rows cannot test it.
    differences : for each coefficient, the tested fit less their own, in standard errors. NaN if they cannot tell.
    undetectable : for each coefficient, the bias that the test finds four times in five. Less may well go unnoticed.
    stands_alone : whether the rows estimate every coefficient that the tested fit does.
    """

    fit: Candidate
    estimate: Estimate
    p_value: float | None
    differences: Floats
    undetectable: Floats
    stands_alone: bool

    @property
    def rejected(self) -> bool:
        """Tell whether the trusted rows reject the tested fit."""
        return self.p_value is not None and self.p_value < LEVEL

    @property
    def replaces(self) -> bool:
        """Tell whether their own fit is the answer, in place of the one that they reject."""
        return self.rejected and self.stands_alone

    def to_json(self, intercept: bool) -> dict[str, Any]:
        """Return their own fit and their test, as result.json holds them."""
        return self.estimate.to_json(intercept) | {
            "p_value": self.p_value,
            "rejected": self.rejected,
            "undetectable_bias": self.estimate.by_name(self.undetectable),
        }

    def to_frame(self) -> Any:
        """Return a frame with a row for each coefficient of their own fit."""
        own, ends = self.estimate, self.estimate.intervals()
        columns = {"term": list(own.names), "estimate": own.coefficients, "standard_error": own.standard_errors}
        return as_frame(columns | {"lower": ends[:, 0], "upper": ends[:, 1], "undetectable_bias": self.undetectable})


def rows_of(dataset: Dataset, batches: Integers) -> Dataset:
    """Return the rows of some batches, with the groups that they were centred in."""
    inside, means = np.isin(np.asarray(dataset.codes), batches), dataset.group_means
    return replace(dataset.take(inside), group_means=means and replace(means, codes=means.codes[inside]))


def scatter_of(dataset: Dataset, fit: Candidate, clean_share: float, trusted: int = 3) -> Scatter:
    """Estimate how the fit's batches differ in their level and their slopes, for a test on `trusted` batches.

    `clean_share` is the least share of the fit's batches that is clean, if it holds the clean population.
    """
    if not 0 < fit.sigma < np.inf:
        return Scatter(0.0, np.zeros((dataset.x.shape[1], 0)))
    rows = rows_of(dataset, fit.batches[:: -(-len(fit.batches) // MOST_BATCHES)])
    batches, doubt = _pieces(rows, fit), SUSPECT_SCATTER * (1 - min(clean_share, 1))
    level, slopes = _level_and_slopes(rows.x, dataset.recipe.intercept)
    noise, *variances = _variances(batches, level, slopes)
    ratios = np.maximum(np.array(variances) / noise - doubt * len(batches) / len(rows.x), 0)
    root = np.hstack([np.sqrt(ratios[0]) * level, np.sqrt(ratios[1]) * slopes])
    scatter = Scatter(fit.sigma * float(np.sqrt(noise)), root[:, root.any(axis=0)])

    rng, size = np.random.default_rng(0), min(trusted, TRIAL_BATCHES, len(batches) // 2)
    work = size * rows.x.size / len(batches) * (rows.x.shape[1] + 30)
    excesses = [0.0]
    for _ in range(int(min(TRIALS, TRIAL_WORK / work)) if size else 0):
        drawn = [batches[batch] for batch in rng.choice(len(batches), size, replace=False)]
        if len(kept := _independent(np.vstack([piece.x for piece in drawn]))):
            excesses.append(_Comparison(drawn, kept, scatter, fit.sigma, size / len(batches)).excess)
    return replace(scatter, widening=max(1.0, float(np.quantile(excesses, 1 - LEVEL)) / np.sqrt(1 + doubt)))


def check_trusted(rows: Dataset, tested: Candidate, scatter: Scatter, shared: float = 0) -> TrustedCheck:
    """Fit trusted rows alone, and test whether another fit could be that of their population.

    `shared` is the share of the tested fit's rows that are these very rows, which makes the two fits agree.
    """
    own = fit_batches(Batches.from_dataset(rows), np.arange(len(rows.labels)), limit_sizes=False)
    estimate, kept = clustered_estimate(rows, own), np.delete(np.arange(rows.x.shape[1]), own.aliased)
    errors, differences, undetectable = np.full((3, rows.x.shape[1]), np.nan)
    if not len(kept):
        return TrustedCheck(own, estimate, None, differences, undetectable, stands_alone=False)
    # Rounding is the least noise that any rows have.
    unit = max(tested.sigma, ROUNDING * float(np.abs(np.asarray(rows.y)).max()), 1e-300)
    floored = replace(scatter, noise=max(scatter.noise, unit if unit > tested.sigma else 0))
    found = _Comparison(_pieces(rows, replace(tested, sigma=unit)), kept, floored, unit, shared if shared < 1 else 0)
    root = np.zeros((rows.x.shape[1], len(kept)))
    errors[kept], root[kept] = found.errors, found.root
    estimate = replace(estimate, standard_errors=errors, covariance_root=root, clusters=found.degrees + 1)
    stands_alone = set(own.aliased) <= set(tested.aliased) and found.degrees > BORROWED_ROWS
    if shared >= 1:
        return TrustedCheck(own, estimate, None, differences, undetectable, stands_alone)
    differences[kept], undetectable[kept] = found.differences, found.undetectable
    return TrustedCheck(own, estimate, found.p_value, differences, undetectable, stands_alone)


class _Piece(NamedTuple):
    """One batch: its design, a fit's residuals in units of its sigma, and the rows that centring has left free."""

    x: Floats
    residuals: Floats
    free: int


def _pieces(rows: Dataset, fit: Candidate) -> list[_Piece]:
    codes, means = np.asarray(rows.codes), rows.group_means
    order = np.argsort(codes, kind="stable")
    residuals = np.clip(np.nan_to_num((np.asarray(rows.y) - rows.x @ fit.coefficients) / fit.sigma), -1e100, 1e100)
    return [
        _Piece(rows.x[own], residuals[own], len(own) - (0 if means is None else len(np.unique(means.codes[own]))))
        for own in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    ]


class _Comparison:
    """A fit beside least squares on some batches. Each of the `kept` coefficients is tested, and so are all together.

    Attributes
    ----------
    root, errors : a root of the covariance of those batches' own coefficients, and their standard errors.
    differences : the fit's coefficients less their own, in standard errors of that difference.
    together : the mean square of the differences, once their correlation is taken out.
    """

    def __init__(self, batches: list[_Piece], kept: Integers, scatter: Scatter, unit: float, shared: float) -> None:
        x, residuals = np.vstack([own.x[:, kept] for own in batches]), np.concatenate([own[1] for own in batches])
        sizes = np.abs(x).max(axis=0)
        basis, triangle = np.linalg.qr(x / sizes)
        gap, to_coefficients = -basis.T @ residuals, np.linalg.inv(triangle)

        # For a noise of 1: the covariance of the gap, and the expected sum of squares about the batches' own fit.
        covariance, free = np.eye(len(kept)), max(sum(own.free for own in batches) - len(kept), 0)
        expected, start = float(free), 0
        for own in batches:
            moved = own.x @ scatter.root
            seen, start = basis[start : start + len(moved)].T @ moved, start + len(moved)
            covariance += seen @ seen.T
            expected += np.square(moved).sum() - np.square(seen).sum()
        measured = np.square(residuals + basis @ gap).sum() / expected if free else 0.0
        self.count, self.degrees, self.narrowing = len(kept), free + BORROWED_ROWS, np.sqrt(1 - shared)
        variance = (free * measured + BORROWED_ROWS * (scatter.noise / unit) ** 2) / self.degrees
        root = np.linalg.cholesky(covariance) * np.sqrt(variance) * scatter.widening

        spreads = np.linalg.norm(to_coefficients @ root, axis=1)
        self.root: Floats = to_coefficients @ root * (unit / sizes)[:, None]
        self.errors: Floats = spreads * unit / sizes
        self.differences: Floats = to_coefficients @ gap / (spreads * self.narrowing)
        self.together = float(np.square(np.linalg.solve(root, gap) / self.narrowing).mean())

    @property
    def p_value(self) -> float:
        """Apply Bonferroni's factor. The joint test overlaps the others so much that it needs no share of its own."""
        alone = 2 * stdtr(self.degrees, -np.abs(self.differences).max())
        return min(self.count * float(min(alone, fdtrc(self.count, self.degrees, self.together))), 1.0)

    @property
    def _critical(self) -> float:
        return float(stdtrit(self.degrees, 1 - LEVEL / (2 * self.count)))

    @property
    def excess(self) -> float:
        """Return the factor on the standard errors at which the test would just not reject."""
        joint = np.sqrt(self.together / fdtri(self.count, self.degrees, 1 - LEVEL / self.count))
        return float(max(np.abs(self.differences).max() / self._critical, joint))

    @property
    def undetectable(self) -> Floats:
        """Return the bias in each coefficient at which the test has its `POWER`."""
        return np.asarray((self._critical + ndtri(POWER)) * self.errors * self.narrowing)


def _independent(x: Floats) -> Integers:
    """Return columns that span the others, quickly."""
    triangle, order = qr(x / np.maximum(np.abs(x).max(axis=0), 1e-300), mode="r", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    return np.sort(order[: int((sizes > ABSENT * sizes[0]).sum())])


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


def _variances(batches: list[_Piece], level: Floats, slopes: Floats) -> Floats:
    """Estimate the variances of the noise, of a batch's level and of its slopes, by the method of moments.

    Three quadratic forms of the residuals have expectations that are linear in those variances.
    """
    moments, observed = np.zeros((3, 3)), np.zeros(3)
    for x, residuals, free in batches:
        parts = x @ level, x @ slopes
        sizes = [np.square(part).sum() for part in parts]
        crossed = [[np.square(one.T @ other).sum() for other in parts] for one in parts]
        moments += np.array([[free, *sizes], [sizes[0], *crossed[0]], [sizes[1], *crossed[1]]]) / len(x)
        observed += np.array([residuals @ residuals, *(np.square(residuals @ part).sum() for part in parts)]) / len(x)
    # Where the batches cannot tell two variances apart, this small penalty gives all to the noise.
    values, vectors = np.linalg.eigh(moments + 1e-6 * np.diag([0, *moments.diagonal()[1:]]))
    half = np.sqrt(np.maximum(values, 1e-12))
    return np.asarray(np.maximum(nnls(half[:, None] * vectors.T, vectors.T @ observed / half)[0], [1e-6, 0, 0]))
