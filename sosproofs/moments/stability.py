"""Finding a stability radius: how far least squares can move when some batches are left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from certificates import Certificate, Dataset, InputError
from certificates.data import Floats
from certificates.moments.basis import side
from certificates.moments.gram import Gram, Squares
from certificates.rationals import rational_text
from certificates.regression.stability import Radius, ScoreProof, StabilityClaim, StabilityProof, Summaries
from sosproofs.moments.certifier import accepted, matrix_text
from sosproofs.moments.coordinates import dependence_text, dependent_columns, whitening
from sosproofs.moments.rounding import as_float, in_frame, shortened, squares_for
from sosproofs.moments.search.ladder import Goal, relax

# 64 coefficients. The variance of v' S_B v has no looser rung, and past this its search takes minutes.
LARGEST_SIDE = 2080
# Moments of z_B above the second tighten the radius a little, so they are taken only up to this side.
LARGEST_SCORE_SIDE = 700
# A radius takes a root of each bound, so these cost it a few percent. The spread decides whether small shares have one.
SPREAD_TOLERANCE = 0.1
SCORE_TOLERANCE = 0.25
# The ADMM steps that take about a second in all, as operations.
SEARCH_BUDGET = 1e10


@dataclass(frozen=True, eq=False)
class Stability:
    """Proved radii, by the share of the batches that is kept; None where none could be proved.

    Attributes
    ----------
    radii : the root mean square change in prediction, in the units of the target.
    coefficient_radii : how far each coefficient can move, in its own units.
    reason : why some radius is missing; empty if none is.
    weak_direction : the unit combination of standardised columns whose size differs most between batches.

    Examples
    --------
    >>> from certificates import Recipe
    >>> table = {"y": [1, 2, 3, 4], "b": list("pqrs")}
    >>> data = Dataset.from_table(table, Recipe((), intercept=True, target="y", batch="b"))
    >>> round(certify_stability(data, "pqrs", [2.5], [0.75]).radii[0.75], 2)
    0.6
    """

    radii: dict[float, float | None]
    coefficient_radii: dict[float, tuple[float, ...] | None]
    reason: str = ""
    weak_direction: Floats | None = None
    certificate: Certificate | None = field(default=None, repr=False)


def certify_stability(
    dataset: Dataset, batches: Sequence[str], coefficients: Sequence[float], shares: Sequence[float], k: int = 2
) -> Stability:
    """Prove that no subset of at least each share of `batches` has a least-squares fit far from `coefficients`.

    Batches weigh equally, and shares are read as decimals: 0.9 is 9/10. The radius is least when `coefficients` is
    the fit on all the batches.

    Examples
    --------
    >>> from certificates import Recipe, Term
    >>> table = {"x": [0, 0, 0, 1], "y": [1, 2, 3, 4], "b": list("pqrs")}
    >>> data = Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="b"))
    >>> certify_stability(data, "pqrs", [4.0], [0.5]).radii
    {0.5: None}
    """
    labels, names = tuple(batches), dataset.recipe.names
    if len(coefficients) != len(names) or not all(0 < share <= 1 for share in shares):
        raise InputError(f"Give {len(names)} coefficients, and shares above 0 and at most 1.")
    radii: dict[float, float | None] = dict.fromkeys(shares)
    by_coefficient: dict[float, tuple[float, ...] | None] = dict.fromkeys(shares)
    if side(len(names), 2) > LARGEST_SIDE:
        return Stability(radii, by_coefficient, f"Radii are sought for up to 64 coefficients, not {len(names)}.")
    scales, second = _second_moment(dataset.within(labels))
    if groups := dependent_columns(second):
        reason = f"Least squares has no single answer on these batches: {dependence_text(groups, names)}."
        return Stability(radii, by_coefficient, reason)

    scaled = whitening(second)
    rows = zip(scaled.tolist(), scales.tolist(), strict=True)
    matrix = matrix_text([[Fraction(entry) / Fraction(2) ** scale for entry in row] for row, scale in rows])
    centre = tuple(rational_text(float(coefficient)) for coefficient in coefficients)
    summaries = Summaries.of(dataset, labels, centre, matrix)
    spread, variance, direction = _ceiling(summaries.spread(), SPREAD_TOLERANCE)
    weak = scaled @ direction * np.sqrt(np.diag(second))
    weak /= np.linalg.norm(weak)

    exact_shares = [Fraction(str(share)) for share in shares]
    least_share = variance / (1 + variance)
    reason = (
        f"The size of the features differs too much between batches, most along {names[int(np.abs(weak).argmax())]!r} "
        f"(heavy tails, or a rare category), so a radius needs a share above {float(least_share):.3g}."
    )
    if max(exact_shares) <= least_share:
        return Stability(radii, by_coefficient, reason, weak)
    halves = sorted({j for j in (1, 2, k) if j == 1 or side(len(names), j) <= LARGEST_SCORE_SIDE})
    bounds = {2 * j: _ceiling(Gram.of_powers(summaries.scores, j, j), SCORE_TOLERANCE) for j in halves}
    proved = summaries.radii(exact_shares, variance, [(degree, bound[1]) for degree, bound in bounds.items()])

    entries = []
    for share, exact_share, found in zip(shares, exact_shares, proved, strict=True):
        values = [shortened(value, up=True) for value in found or []]
        floats = [as_float(value, up=True) for value in values]
        if floats and np.isfinite(floats).all():
            radii[share], by_coefficient[share] = floats[0], tuple(floats[1:])
            texts = tuple(map(rational_text, floats))
            entries.append(Radius(rational_text(exact_share), texts[0], texts[1:]))
    if not entries:
        return Stability(radii, by_coefficient, reason, weak)
    claim = StabilityClaim(dataset.reference, labels, centre, tuple(entries))
    proof = StabilityProof(matrix, spread, tuple(ScoreProof(degree, bound[0]) for degree, bound in bounds.items()))
    certificate = accepted(Certificate(claim, proof), dataset)
    return Stability(radii, by_coefficient, reason if None in radii.values() else "", weak, certificate)


def _second_moment(own: Dataset) -> tuple[np.ndarray, Floats]:
    """Each column's binary exponent, and mean(S_B) of the columns scaled by it, which cannot overflow."""
    if own.codes is None or not own.labels:
        raise InputError("None of these batches is in the data.")
    exponents = np.frexp(np.abs(own.x).max(axis=0))[1]
    weighted = np.ldexp(own.x, -exponents) / np.sqrt(np.bincount(own.codes) * len(own.labels))[own.codes, None]
    return exponents, weighted.T @ weighted


def _ceiling(gram: Gram, tolerance: float) -> tuple[Squares, Fraction, Floats]:
    found = relax(*in_frame(gram), Goal(tolerance, steps=min(40, max(2, int(SEARCH_BUDGET / gram.basis.side**3)))))
    squares = squares_for(found.matrix, found.upper, found.frame)
    return squares, gram.ceiling(squares), found.direction
