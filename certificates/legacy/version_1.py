"""The findings that format version 1 proved in another way. Only a run of that version is read through this file.

Its figures are held against its certificates as they always were. Its statements give the conditions that those
figures depend on, and its verdicts are then taken again, so none is shown as proved beyond what the claims say.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from operator import mul
from typing import Any

import numpy as np

from certificates.derivations import AverageClaim
from certificates.errors import InvalidCertificate, require
from certificates.legacy.stability import StabilityClaim, state_stability
from certificates.moments import MomentClaim, Points, matrix_of
from certificates.rationals import rational
from certificates.regression import RankClaim, relations_of, rows_to_solve
from certificates.runs import readings
from certificates.runs.readings import Reader, one, require_points
from certificates.runs.result import SHARES, StatedCandidate
from certificates.runs.scope import Judgement, ProvedWhitening, Scope, float_above, float_below
from certificates.wording import counted

# Columns counted as dependent if a combination of them was this small beside its largest term.
VANISHING = Fraction(1, 10**6)


def whitening_of(claims: Sequence[Any]) -> ProvedWhitening | None:
    """Return the coordinates of a finding on the second moment, taken as exact and complete as version 1 took them."""
    first = claims[0] if claims else None
    if isinstance(first, MomentClaim) and first.points.transform and rational(first.floor or "0") > 0:
        return ProvedWhitening(first.points.transform, Fraction(1), Fraction(1), complete=True)
    return None


def restated(reader: Reader, claims: Sequence[Any], threshold: Fraction, scope: Scope, frame: Any) -> Judgement:
    """Read a finding again, with what the claim `frame` really shows of the coordinates, and with the exact rank.

    A combination that nearly vanishes shows no dependence, so the rank is decided from the table. If that is beyond
    the budget, the run stays valid, and the finding is reported with nothing proved.
    """
    width, whitening = len(scope.coefficients), scope.whitening
    try:
        rows = rows_to_solve(scope.dataset, scope.dataset.reference)
        if reader is _second_moment:
            claim = RankClaim(rows.reference, scope.batches, relations_of(rows, scope.batches))
            return readings.read_rank([claim], Fraction(width), scope)
        if whitening is not None:
            spanned = len(whitening.matrix[0])
            complete = spanned == width or spanned == width - len(relations_of(rows, scope.batches))
            whitening = ProvedWhitening(whitening.matrix, rational(frame.floor), rational(frame.bound), complete)
    except InvalidCertificate:
        return Judgement("undecided", None)
    return reader(claims, threshold, replace(scope, whitening=whitening))


def _second_moment(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read coordinates in which the second moment is near I, and a relation for each column that they omit."""
    covered, rest = 0, list(claims)
    if scope.whitening is not None:
        require_points(frame := rest.pop(0), scope.rows(), 2, whiten=False)
        covered = len(scope.whitening.matrix[0])
    if not rest:
        require(covered == len(scope.dataset.recipe.names), "The coordinates leave out a column.")
        floor, ceiling = rational(frame.floor or "0"), rational(frame.bound)
        distance = max(ceiling - 1, 1 - floor)
        verdict = "proved" if distance <= threshold else "undecided"
        return Judgement(verdict, float_above(distance), float_below(floor), float_above(ceiling))
    claim = one(rest, MomentClaim)
    relations = claim.points.transform or ()
    require_points(claim, Points(scope.batches, relations, centre=False), 2, whiten=False)
    peaks = list(map(Fraction, scope.own().peaks.tolist()))
    omitted = [j for j, row in enumerate(matrix_of(scope.coordinates.matrix if covered else ())) if not any(row)]
    given = []
    for relation in zip(*matrix_of(relations), strict=True):
        places = [j for j in (omitted if covered else range(len(peaks))) if relation[j]]
        largest = max((abs(relation[j]) * peaks[j] for j in places), default=0)
        vanishes = rational(claim.bound) <= (VANISHING * largest) ** 2 or not any(map(mul, relation, peaks))
        require(places and vanishes, "A relation between the features does not vanish on every row.")
        given.append(places)
    complete = covered + len(omitted) == len(peaks) and sorted(given) == [[j] for j in omitted]
    require(complete or not covered, "The coordinates leave out a column.")
    return Judgement("refuted", 1.0)


def _independent_rows_bound(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read a bound for batches of one size: the harmonic mean of the real sizes, rounded down."""
    claim, sizes = one(claims, AverageClaim), scope.own().sizes
    require_points(claim, scope.scores(average=False), 2 * scope.k, whiten=False)
    distinct, counts = np.unique(sizes, return_counts=True)
    harmonic = math.floor(len(sizes) / sum(map(Fraction, counts.tolist(), distinct.tolist()), Fraction(0)))
    require(claim.n == harmonic, "Its certificate is about batches of another size.")
    only = (
        f" (and not for the real batches, which have from {distinct[0]:,} to {distinct[-1]:,})"
        if len(distinct) > 1
        else ""
    )
    quantity = (
        f"Draw a batch of exactly {counted(claim.n, 'row')}{only} independently from all {sizes.sum():,}, and let a be "
        f"its average of {readings.name_score(scope)}, less the mean over all the rows. The expectation of "
        f"a^{claim.degree}"
    )
    return readings.judge(quantity, rational(claim.bound) / scope.coordinates.least**scope.k, None, threshold, scope)


def radii_of(claims: Sequence[Any]) -> dict[str, list[float] | None]:
    """Return for each share the radius and then each coefficient's, as the claims of a stability finding give them."""
    entries = {rational(entry.share): entry for claim in claims for entry in claim.radii}
    radii: dict[str, list[float] | None] = dict.fromkeys(SHARES)
    for share in SHARES:
        if (entry := entries.get(Fraction(share))) is not None:
            values = [float_above(rational(text)) for text in (entry.radius, *entry.coefficients)]
            radii[share] = None if None in values else [value for value in values if value is not None]
    return radii


def check_radii(candidate: StatedCandidate, claims: Sequence[Any], names: Sequence[str]) -> None:
    """Require that a candidate states the radii of its stability claim."""
    radii = radii_of(claims)
    overall = {share: None if values is None else values[0] for share, values in radii.items()}
    each = {share: values and dict(zip(names, values[1:], strict=True)) for share, values in radii.items()}
    require(candidate.stability == overall, "Its stability radii are not those that are certified.")
    require(candidate.coefficient_radii == each, "Its coefficients' radii are not those that are certified.")


def _stability(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read the radii. The figure is the smallest share that has one."""
    claim = one(claims, StabilityClaim)
    require(claim.batches == scope.batches, "Its certificate is about other batches.")
    require(claim.coefficients == scope.coefficients, "Its certificate is about other coefficients.")
    least = min((Fraction(share) for share, radii in radii_of(claims).items() if radii is not None), default=None)
    verdict = "proved" if least is not None and least <= threshold else "undecided"
    return Judgement(verdict, None if least is None else float(least), statement=state_stability(claim))


TABLE_READERS: dict[str, Reader] = readings.TABLE_READERS | {"full_rank": _second_moment}
CANDIDATE_READERS: dict[str, Reader] = {
    name: reader for name, reader in readings.CANDIDATE_READERS.items() if name != "least_squares"
} | {"second_moment": _second_moment, "independent_rows_bound": _independent_rows_bound, "stability": _stability}
