"""What accepted claims establish about a run: for each kind of finding, the claims it needs and its verdict.

The audit takes its verdicts from here, and `verify_run` derives them again from the certificates.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul
from typing import Any, TypeVar

import numpy as np

from certificates.data import Dataset, Integers, Selection
from certificates.derivations import AverageClaim
from certificates.errors import require
from certificates.moments import MomentClaim, Points
from certificates.moments.memo import remembered
from certificates.moments.points import Matrix, Vector, matrix_of, selection_of
from certificates.rationals import rational, rational_text, rounded
from certificates.regression import PruningClaim, StabilityClaim
from certificates.regression.counts import CoverClaim, ShareClaim
from certificates.runs.result import SHARES

T = TypeVar("T")

# Columns count as dependent if a combination of them is this small beside its largest term: rounding, in a table.
VANISHING = Fraction(1, 10**6)


@dataclass(frozen=True)
class Scope:
    """What some findings are about: the whole table, or one candidate on its batches.

    Batch averages are measured in the coordinates x `whitening`, and in multiples of `unit`.
    """

    dataset: Dataset
    alpha: Fraction
    k: int
    coefficients: Vector
    unit: Fraction
    batches: tuple[str, ...] | None = None
    whitening: Matrix | None = None
    rivals: tuple[Vector, ...] = ()
    groups: tuple[tuple[str, ...], ...] = ()

    def own(self) -> Selection:
        """The part of the table that the findings are about."""
        return selection_of(self.dataset, self.batches)

    def rows(self) -> Points:
        """The whitened rows."""
        require(self.whitening is not None, "It needs whitened features: see the finding on the second moment.")
        return Points(self.batches, self.whitening, centre=False)

    def scores(self, *, average: bool) -> Points:
        """x (y - c.x), either averaged in each batch and not centred, or row by row and centred."""
        scaled = _divided(self.rows().transform or (), self.unit)
        return Points(self.batches, scaled, self.coefficients, average=average, centre=not average)


@remembered
def _divided(matrix: Matrix, unit: Fraction) -> Matrix:
    return tuple(tuple(rational_text(entry / unit) for entry in row) for row in matrix_of(matrix))


@dataclass(frozen=True)
class Reading:
    """A verdict, the figure that decides it, and certified bounds on the quantity. Each is rounded to its safe side."""

    verdict: str
    figure: float | None
    lower: float | None = None
    upper: float | None = None


Reader = Callable[[Sequence[Any], Fraction, Scope], Reading]


def whitening_of(claims: Sequence[Any]) -> Matrix | None:
    """The coordinates that the claims of a second-moment finding show to be invertible."""
    first = claims[0] if claims else None
    vouches = isinstance(first, MomentClaim) and first.floor is not None and rational(first.floor) > 0
    return first.points.transform if vouches and first is not None else None


def radii_of(claims: Sequence[Any]) -> dict[str, list[float] | None]:
    """For each share, the radius and then each coefficient's, as the claims of a stability finding give them."""
    entries = {rational(entry.share): entry for claim in claims for entry in claim.radii}
    radii: dict[str, list[float] | None] = dict.fromkeys(SHARES)
    for share in SHARES:
        if (entry := entries.get(Fraction(share))) is not None:
            values = [_above(rational(text)) for text in (entry.radius, *entry.coefficients)]
            radii[share] = None if None in values else [value for value in values if value is not None]
    return radii


def typical_size(sizes: Integers) -> int:
    """The harmonic mean of the batches' sizes, rounded down: averages of that many rows vary as much as theirs."""
    distinct, counts = np.unique(sizes, return_counts=True)
    return math.floor(len(sizes) / sum(map(Fraction, counts.tolist(), distinct.tolist()), Fraction(0)))


def _second_moment(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    """Coordinates in which the second moment is near I; and, for any columns that they omit, why no such exist."""
    covered, rest = 0, list(claims)
    if scope.whitening is not None:
        frame = _moment(rest.pop(0), scope.rows(), 2)
        covered = len(scope.whitening[0])
    if not rest:
        require(covered == len(scope.dataset.recipe.names), "The coordinates leave out a column.")
        floor, ceiling = rational(frame.floor or "0"), rational(frame.bound)
        distance = max(ceiling - 1, 1 - floor)
        verdict = "proved" if distance <= threshold else "undecided"
        return Reading(verdict, _above(distance), _below(floor), _above(ceiling))
    relations = _one(rest, MomentClaim).points.transform or ()
    bound = rational(_moment(rest[0], Points(scope.batches, relations, centre=False), 2).bound)
    peaks = list(map(Fraction, scope.own().peaks.tolist()))
    # Each column that the coordinates omit needs a relation of its own, which gives it from those that they keep.
    omitted = [j for j, row in enumerate(matrix_of(scope.whitening or ())) if not any(row)]
    given = []
    for relation in zip(*matrix_of(relations), strict=True):
        places = [j for j in (omitted if covered else range(len(peaks))) if relation[j]]
        largest = max((abs(relation[j]) * peaks[j] for j in places), default=0)
        vanishes = bound <= (VANISHING * largest) ** 2 or not any(map(mul, relation, peaks))
        require(places and vanishes, "A relation between the features does not vanish on every row.")
        given.append(places)
    complete = covered + len(omitted) == len(peaks) and sorted(given) == [[j] for j in omitted]
    require(complete or not covered, "The coordinates leave out a column.")
    # A direction with no second moment stays at distance 1 from I, whatever the coordinates.
    return Reading("refuted", 1.0)


def _of_rows(degree: Callable[[int], int]) -> Reader:
    def read(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
        return _against(_moment(_one(claims, MomentClaim), scope.rows(), degree(scope.k), whiten=True), threshold)

    return read


def _of_averages(degree: Callable[[int], int]) -> Reader:
    def read(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
        return _against(_moment(_one(claims, MomentClaim), scope.scores(average=True), degree(scope.k)), threshold)

    return read


def _independent_rows_bound(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    claim = _one(claims, AverageClaim)
    _same_points(claim, scope.scores(average=False), 2 * scope.k, whiten=False)
    require(claim.n == typical_size(scope.own().sizes), "Its certificate is about batches of another size.")
    return _at_most(rational(claim.bound), threshold)


def _feature_moment(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    """Even powers are not negative, so a mean over some of the rows is at most the whole sum over their count."""
    moment = _moment(claims[0], scope.rows(), max(4, 2 * scope.k), whiten=True)
    return _at_most(rational(moment.bound) * moment.data.rows / _share(claims[1:], scope).fewest, threshold)


def _average_moment(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    moment = _moment(_one(claims, MomentClaim), scope.scores(average=True), 2 * scope.k)
    return _at_most(rational(moment.bound) / scope.alpha, threshold)


def _clean_rows(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    share = _share(claims, scope)
    if share.most < threshold:
        return Reading("refuted", share.most, share.fewest, share.most)
    return Reading("proved" if share.fewest >= threshold else "undecided", share.fewest, share.fewest, share.most)


def _stability(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    """The figure is the smallest share that has a radius."""
    claim = _one(claims, StabilityClaim)
    require(claim.batches == scope.batches, "Its certificate is about other batches.")
    require(claim.coefficients == scope.coefficients, "Its certificate is about other coefficients.")
    least = min((Fraction(share) for share, radii in radii_of(claims).items() if radii is not None), default=None)
    return Reading("undecided", None) if least is None else Reading(_at_most(least, threshold).verdict, float(least))


def _pruning(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    """The figure is the number of rivals that the witness holds against."""
    claim = _one(claims, PruningClaim)
    require(rational(claim.alpha) == scope.alpha, "Its certificate is about another alpha.")
    require(claim.coefficients == scope.coefficients, "Its certificate is about other coefficients.")
    require(claim.rivals == scope.rivals, "Its certificate is about other rivals.")
    require(threshold == len(claim.rivals), "Its threshold must be the number of rivals.")
    return Reading("proved", len(claim.rivals))


def _cover(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Reading:
    """The figure is the number of batches in no candidate; `lower` is the overlap that pigeonhole gives."""
    claim = _one(claims, CoverClaim)
    require(rational(claim.alpha) == scope.alpha, "Its certificate is about another alpha.")
    require(claim.groups == scope.groups, "Its certificate lists other candidates, other batches or another order.")
    require(threshold == math.ceil(scope.alpha * len(scope.dataset.labels)), "Its threshold must be alpha m.")
    return Reading("proved" if claim.overlap > 0 else "undecided", claim.unexplained, claim.overlap)


def _one(claims: Sequence[Any], kind: type[T]) -> T:
    require(len(claims) == 1 and isinstance(claims[0], kind), "It names the wrong kind or number of certificates.")
    claim: T = claims[0]
    return claim


def _share(claims: Sequence[Any], scope: Scope) -> ShareClaim:
    claim = _one(claims, ShareClaim)
    require(rational(claim.alpha) == scope.alpha, "Its certificate is about another alpha.")
    return claim


def _moment(candidate: Any, points: Points, degree: int, *, whiten: bool = False) -> MomentClaim:
    claim = _one([candidate], MomentClaim)
    _same_points(claim, points, degree, whiten=whiten)
    return claim


def _same_points(claim: MomentClaim | AverageClaim, points: Points, degree: int, *, whiten: bool) -> None:
    require(claim.points.batches == points.batches, "Its certificate is about other batches.")
    require(claim.points.regressor == points.regressor, "Its certificate is about other coefficients.")
    require(claim.points == points, "Its certificate is about other points, coordinates or units.")
    require((claim.degree, claim.whiten) == (degree, whiten), "Its certificate is about another moment.")


def _against(claim: MomentClaim, threshold: Fraction) -> Reading:
    bound, attained = rational(claim.bound), rational(claim.attained or "0")
    lower, upper = _below(attained), _above(bound)
    if attained > threshold:
        return Reading("refuted", lower, lower, upper)
    return Reading(_at_most(bound, threshold).verdict, upper, lower, upper)


def _at_most(bound: Fraction, threshold: Fraction) -> Reading:
    return Reading("proved" if bound <= threshold else "undecided", _above(bound), None, _above(bound))


def _above(value: Fraction) -> float | None:
    """None if no double is as large."""
    result = max(float(rounded(value, up=True)), 1e-300 * (value > 0))
    return result if math.isfinite(result) else None


def _below(value: Fraction) -> float:
    return float(rounded(min(value, Fraction(10) ** 300), up=False)) * (value > 1e-300)


TABLE_READERS: dict[str, Reader] = {
    "full_rank": _second_moment,
    "clean_rows": _clean_rows,
    "feature_moment": _feature_moment,
    "average_moment": _average_moment,
}
CANDIDATE_READERS: dict[str, Reader] = {
    "second_moment": _second_moment,
    "hypercontractivity": _of_rows(lambda k: 4),
    "higher_moments": _of_rows(lambda k: 4 * k),
    "batch_covariance": _of_averages(lambda k: 2),
    "batch_moment": _of_averages(lambda k: 2 * k),
    "independent_rows_bound": _independent_rows_bound,
    "stability": _stability,
    "pruning": _pruning,
}
LIST_READERS: dict[str, Reader] = {"cover": _cover}
