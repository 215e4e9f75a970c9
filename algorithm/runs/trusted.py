"""Rows that the user trusts, as a check: their own fit, and their test of another. These are estimates, not proofs.

A few batches cannot show how much clean batches differ from one another, so that is learned from the fit under test.
Real batches depart from any model of it, so the test is tried on random sets of the fit's own batches, and made as
much milder as they need.

A false alarm trades a precise answer for a rough one, and a miss keeps a biased one. A bias that only some of a fit's
batches share also makes them disagree. So most of the test's level is kept for the direction in which they do, and is
not spent where there is none.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.special import fdtrc, fdtri, ndtri, stdtr, stdtrit

from algorithm.batches import Batches
from algorithm.decoding import Candidate, fit_batches
from algorithm.estimates import Estimate, Swept, clustered_estimate, swept_alone
from algorithm.runs.scatter import ABSENT, Piece, Scatter, disagreement, likeness, measured_scatter, pieces
from certificates import Dataset
from certificates.data import Floats, Integers
from sosproofs.frames import as_frame

# Clean rows reject a right fit at most this often. With less, an unnoticed bias could cost over twice their own error.
LEVEL = 0.05
# This share of the level is kept for a suspect direction. The rest is small, since false alarms cost so much.
SUSPECT_SHARE = 0.9
# A direction is suspect if the bias that may hide along it has this many times the variance of the trusted rows' fit.
WORTH_TESTING = 2.0
# A bias counts as detectable if the test finds it this often.
POWER = 0.8
# The noise of the fit under test counts as this many trusted rows, so that a handful of rows still make a test.
BORROWED_ROWS = 10
# Bad batches inside a candidate add to the scatter of its batches, and so would excuse the bias that they cause. If all
# of them may be bad, and their features give no sign that they differ by nature, scatter of up to this many times what
# independent rows give is not taken for that of clean ones.
SUSPECT_SCATTER = 1.5
# The scatter is learned from this many batches at most.
MOST_BATCHES = 1000
# The test is tried on this many random sets of batches, or on fewer if that would take more than so many products.
TRIALS, TRIAL_WORK = 160, 3e8
# A trial has as many batches as are trusted, but no more than this.
TRIAL_BATCHES = 8
# Residuals below this share of the target's size come from floating point.
ROUNDING = 1e-9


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
        return as_frame(self.estimate.columns() | {"undetectable_bias": self.undetectable})


def rows_of(dataset: Dataset, batches: Integers) -> Dataset:
    """Return the rows of some batches, with the groups that they were centred in."""
    inside, means = np.isin(np.asarray(dataset.codes), batches), dataset.group_means
    if isinstance(dataset, Swept):
        return swept_alone(dataset, inside)
    return replace(dataset.take(inside), group_means=means and replace(means, codes=means.codes[inside]))


def scatter_of(dataset: Dataset, fit: Candidate, clean_share: float, trusted: int = 3, trials: int = TRIALS) -> Scatter:
    """Estimate how the fit's batches differ in their level and their slopes, for a test on `trusted` batches.

    `clean_share` is the least share of the fit's batches that is clean, if it holds the clean population.
    """
    if not 0 < fit.sigma < np.inf:
        return Scatter(0.0, np.zeros((dataset.x.shape[1], 0)))
    rows, intercept = rows_of(dataset, fit.batches[:: -(-len(fit.batches) // MOST_BATCHES)]), dataset.recipe.intercept
    batches, bad_share = pieces(rows, fit), 1 - min(clean_share, 1)
    discount = SUSPECT_SCATTER * bad_share * likeness(batches, intercept)
    scatter = measured_scatter(batches, fit.sigma, intercept, discount)
    # If a share q of the batches is biased by b, they add q (1 - q) b^2 to the variance, and q b to the fit.
    direction, excess = disagreement(batches, fit.coefficients, intercept)
    if trusted * excess * bad_share > WORTH_TESTING * (1 - bad_share):
        scatter = replace(scatter, suspect=direction)

    rng, size = np.random.default_rng(0), min(trusted, TRIAL_BATCHES, len(batches) // 2)
    work = size * rows.x.size / len(batches) * (rows.x.shape[1] + 30)
    excesses = [0.0]
    for _ in range(int(min(trials, TRIAL_WORK / work)) if size else 0):
        drawn = [batches[batch] for batch in rng.choice(len(batches), size, replace=False)]
        if len(kept := _independent(np.vstack([piece.x for piece in drawn]))):
            excesses.append(_Comparison(drawn, kept, scatter, fit.sigma, size / len(batches)).excess)
    needed = float(np.quantile(excesses, 1 - LEVEL))
    return replace(scatter, widening=max(1.0, needed / np.sqrt(1 + discount)))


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
    found = _Comparison(pieces(rows, replace(tested, sigma=unit)), kept, floored, unit, shared if shared < 1 else 0)
    root = np.zeros((rows.x.shape[1], len(kept)))
    errors[kept], root[kept] = found.errors, found.root
    estimate = replace(estimate, standard_errors=errors, covariance_root=root, spare_rows=found.degrees)
    stands_alone = set(own.aliased) <= set(tested.aliased) and found.degrees > BORROWED_ROWS
    if shared >= 1:
        return TrustedCheck(own, estimate, None, differences, undetectable, stands_alone)
    differences[kept], undetectable[kept] = found.differences, found.undetectable
    return TrustedCheck(own, estimate, found.p_value, differences, undetectable, stands_alone)


class _Comparison:
    """A fit beside least squares on some batches. Each of the `kept` coefficients is tested, and so are all together.

    Attributes
    ----------
    root, errors : a root of the covariance of those batches' own coefficients, and their standard errors.
    differences : the fit's coefficients less their own, in standard errors of that difference.
    together : the mean square of the differences, once their correlation is taken out.
    along : the size of the difference in the suspect direction, in standard errors, or 0 if there is none.
    """

    def __init__(self, batches: list[Piece], kept: Integers, scatter: Scatter, unit: float, shared: float) -> None:
        x, residuals = np.vstack([own.x[:, kept] for own in batches]), np.concatenate([own[1] for own in batches])
        sizes = np.abs(x).max(axis=0)
        basis, triangle = np.linalg.qr(x / sizes)
        gap, to_coefficients = -basis.T @ residuals, np.linalg.inv(triangle)

        # For a noise of 1: the covariance of the gap, and the expected sum of squares about the batches' own fit.
        covariance, free = np.eye(len(kept)), max(round(sum(own.free for own in batches)) - len(kept), 0)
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
        standardised = np.linalg.solve(root, gap) / self.narrowing
        self.together, self.along = float(np.square(standardised).mean()), 0.0
        if scatter.suspect is not None:
            moved = np.concatenate([own.x @ scatter.suspect for own in batches])
            direction = np.linalg.solve(root, basis.T @ moved)
            self.along = float(abs(direction @ standardised) / (np.linalg.norm(direction) or 1))

    @property
    def p_value(self) -> float:
        """Share the level out by Bonferroni's rule. The joint test overlaps the others so much that it needs none."""
        alone, along = 2 * stdtr(self.degrees, [-np.abs(self.differences).max(), -self.along])
        general = self.count * min(alone, fdtrc(self.count, self.degrees, self.together))
        return float(min(general / (1 - SUSPECT_SHARE), along / SUSPECT_SHARE, 1.0))

    @property
    def excess(self) -> float:
        """Return the factor on the standard errors at which a test that spent the whole level would just not reject."""
        joint = np.sqrt(self.together / fdtri(self.count, self.degrees, 1 - LEVEL / self.count))
        return float(max(np.abs(self.differences).max() / self._critical(LEVEL / self.count), joint))

    def _critical(self, level: float) -> float:
        return float(stdtrit(self.degrees, 1 - level / 2))

    @property
    def undetectable(self) -> Floats:
        """Return the bias in each coefficient at which the test has its `POWER`."""
        critical = self._critical(LEVEL * (1 - SUSPECT_SHARE) / self.count)
        return np.asarray((critical + ndtri(POWER)) * self.errors * self.narrowing)


def _independent(x: Floats) -> Integers:
    """Return columns that span the others, quickly."""
    triangle, order = qr(x / np.maximum(np.abs(x).max(axis=0), 1e-300), mode="r", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    return np.sort(order[: int((sizes > ABSENT * sizes[0]).sum())])
