"""For each kind of finding: the accepted claims that it needs, its verdict, and the sentence that it proves.

The audit takes its verdicts and statements from here, and `verify_run` derives them again from the certificates.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from certificates.errors import require
from certificates.moments import MomentClaim, Points
from certificates.rationals import exact_text, rational, root_above
from certificates.regression import (
    CoverClaim,
    FitClaim,
    PruningClaim,
    RankClaim,
    ShareClaim,
    state_fit,
    state_pruning,
    state_rank,
)
from certificates.runs.scope import Judgement, ProvedWhitening, Scope, float_above, float_below
from certificates.wording import above, below, counted

T = TypeVar("T")
Reader = Callable[[Sequence[Any], Fraction, Scope], Judgement]


def whitening_of(claims: Sequence[Any]) -> ProvedWhitening | None:
    """Return the coordinates that a claim about the rank shows to be independent, if it has any."""
    claim = one(claims, RankClaim) if claims else None
    if claim is None or claim.transform is None or (distortion := rational(claim.distortion or "1")) >= 1:
        return None
    rank = len(claim.data.recipe.names) - len(claim.relations)
    return ProvedWhitening(claim.transform, 1 - distortion, 1 + distortion, complete=len(claim.transform[0]) == rank)


def read_rank(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read whether the design has full rank. The figure is its rank."""
    claim, width = one(claims, RankClaim), len(scope.coefficients)
    require(claim.batches == scope.batches, "Its certificate is about other batches.")
    require(threshold == width, "Its threshold must be the number of columns.")
    statement = f"On {scope.name_rows()}, {state_rank(claim)}."
    return Judgement("refuted" if claim.relations else "proved", width - len(claim.relations), statement=statement)


def read_fit(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read whether the coefficients are the least-squares fit. The figure is their distance from it."""
    claim = one(claims, FitClaim)
    require(claim.batches == scope.batches, "Its certificate is about other batches.")
    require(claim.coefficients == scope.coefficients, "Its certificate is about other coefficients.")
    require(claim.weights == dict(scope.weights), "Its certificate is about other weights.")
    require(claim.aliased == scope.aliased, "Its certificate leaves out other columns.")
    require(threshold == 0, "Its threshold must be 0.")
    distance = float_above(rational(claim.distance))
    return Judgement("proved" if claim.agrees else "refuted", distance, statement=state_fit(claim))


def _of_rows(degree_at: Callable[[int], int]) -> Reader:
    """Make the reader of a moment of the rows, whose degree depends on k."""

    def read(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
        degree = degree_at(scope.k)
        quantity = f"Over {scope.name_rows()}, each counting once, the mean of u^{degree}"
        return judge(quantity, *_bounds(claims, scope.rows(), degree, scope), threshold, scope)

    return read


def _of_averages(degree_at: Callable[[int], int]) -> Reader:
    """Make the reader of a moment of the batch averages, whose degree depends on k."""

    def read(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
        degree = degree_at(scope.k)
        quantity = f"Let a be the average of {name_score(scope)} in a batch. Over the batches, each counting once, "
        bounds = _bounds(claims, scope.scores(average=True), degree, scope)
        return judge(f"{quantity}the mean of a^{degree}", *bounds, threshold, scope)

    return read


def _independent_rows_bound(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Expand the moment of a sum of n independent centred draws, for each size n that a batch has.

    A term survives if it splits the 2k factors into j groups of two or more, with one draw for each group. By
    Hoelder's inequality between the moments of degree 2 and 2k, it is at most second^(j - t) highest^t, where
    t = (k - j) / (k - 1). At degree 4 the result is exact.
    """
    k, rows = scope.k, scope.scores(average=False)
    second = _bounds(claims[:1], rows, 2, scope)[0]
    highest = _bounds(claims[k > 1 :], rows, 2 * k, scope)[0]
    terms = [root_above(second, k - 1) ** (k * (j - 1)) * root_above(highest, k - 1) ** (k - j) for j in range(1, k)]
    sizes, counts = (array.tolist() for array in np.unique(scope.own().sizes, return_counts=True))
    total = Fraction(0)
    for j, term in enumerate([*terms, second**k], start=1):
        chances = (Fraction(count * math.perm(n, j), n ** (2 * k)) for n, count in zip(sizes, counts, strict=True))
        # Rounding each size's part up keeps the denominators from piling up.
        total += _groupings(2 * k, j) * term * sum(root_above(chance, 1) for chance in chances)
    quantity = (
        f"Refill each batch, at its own size, with rows drawn independently from all {scope.own().sizes.sum():,}, and "
        f"let a be its average of {name_score(scope)}, less the mean over all the rows. Over the batches, each "
        f"counting once, the expected mean of a^{2 * k}"
    )
    return judge(quantity, total / sum(counts), None, threshold, scope)


def _groupings(items: int, groups: int) -> int:
    """Count the ways to split labelled items into unlabelled groups of two or more."""
    ways = [[1] + [0] * groups, [0] * (groups + 1)]
    for n in range(2, items + 1):
        # The last item joins a group of the others, or else forms a pair with one of them.
        ways.append([0] + [j * ways[-1][j] + (n - 1) * ways[-2][j - 1] for j in range(1, groups + 1)])
    return ways[items][groups]


def _feature_moment(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Use that even powers are not negative: a mean over some rows is at most the whole sum over their count."""
    degree = max(4, 2 * scope.k)
    whole = _bounds(claims[:1], scope.rows(), degree, scope)[0] * len(scope.dataset.x)
    quantity = f"Over the rows of any {_clean(scope)}, each row counting once, the mean of u^{degree}"
    return judge(quantity, whole / _share(claims[1:], scope).fewest, None, threshold, scope)


def _average_moment(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    whole = _bounds(claims, scope.scores(average=True), 2 * scope.k, scope)[0]
    quantity = f"Let a be the average of {name_score(scope)} in a batch. Over any {_clean(scope)}, each counting once, "
    return judge(f"{quantity}the mean of a^{2 * scope.k}", whole / scope.alpha, None, threshold, scope)


def _clean_rows(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    share = _share(claims, scope)
    verdict = "refuted" if share.most < threshold else "proved" if share.fewest >= threshold else "undecided"
    statement = (
        f"The number of rows in any {_clean(scope, exactly=True)} is at least {share.fewest:,} and at most "
        f"{share.most:,}. The threshold is {exact_text(threshold)}."
    )
    return Judgement(verdict, share.most if verdict == "refuted" else share.fewest, share.fewest, share.most, statement)


def _pruning(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read a pruning witness. The figure is the number of rivals that it holds against."""
    claim = one(claims, PruningClaim)
    require(rational(claim.alpha) == scope.alpha, "Its certificate is about another alpha.")
    require(claim.coefficients == scope.coefficients, "Its certificate is about other coefficients.")
    require(claim.rivals == scope.rivals, "Its certificate is about other rivals.")
    require(threshold == len(claim.rivals), "Its threshold must be the number of rivals.")
    return Judgement("proved", len(claim.rivals), statement=state_pruning(claim), trivial=not claim.rivals)


def _cover(claims: Sequence[Any], threshold: Fraction, scope: Scope) -> Judgement:
    """Read the count of the batches in no candidate, which is the figure. `lower` is the overlap by pigeonhole."""
    claim = one(claims, CoverClaim)
    require(rational(claim.alpha) == scope.alpha, "Its certificate is about another alpha.")
    require(claim.groups == scope.groups, "Its certificate lists other candidates, other batches or another order.")
    require(threshold == math.ceil(scope.alpha * len(scope.dataset.labels)), "Its threshold must be alpha m.")
    statement = f"No batch belongs to two candidates, and the number that belong to none is {claim.unexplained:,}."
    if claim.overlap:
        statement += f" So among any {_clean(scope)}, at least {claim.overlap:,} belong to the same candidate."
    # One candidate that held every batch would earn the best count of all.
    verdict = "proved" if claim.overlap else "undecided"
    return Judgement(verdict, claim.unexplained, claim.overlap, statement=statement, trivial=True)


def judge(quantity: str, bound: Fraction, attained: Fraction | None, threshold: Fraction, scope: Scope) -> Judgement:
    """Hold a moment against its threshold. A bound that leaves out a direction proves nothing about the threshold."""
    reached = f", and at least {below(attained)} for one of them" if attained else ""
    statement = (
        f"{quantity} is at most {above(bound)} for every {scope.name_combinations()} that has mean square 1 on "
        f"{'those rows' if scope.name_rows() in quantity else scope.name_rows()}{reached}. "
        f"The threshold is {exact_text(threshold)}."
    )
    lower, upper = None if attained is None else float_below(attained), float_above(bound)
    if attained is not None and attained > threshold:
        return Judgement("refuted", lower, lower, upper, statement)
    verdict = "proved" if bound <= threshold and scope.coordinates.complete else "undecided"
    return Judgement(verdict, upper, lower, upper, statement)


def _bounds(claims: Sequence[Any], points: Points, degree: int, scope: Scope) -> tuple[Fraction, Fraction]:
    """Return a moment's bound and attained value for combinations of mean square 1, whatever the coordinates."""
    claim, whiten = one(claims, MomentClaim), points.regressor is None
    require_points(claim, points, degree, whiten=whiten)
    least, most = (1, 1) if whiten else (scope.coordinates.least, scope.coordinates.most)
    return rational(claim.bound) / least ** (degree // 2), rational(claim.attained or "0") / most ** (degree // 2)


def require_points(claim: Any, points: Points, degree: int, *, whiten: bool) -> None:
    """Require that a claim is about this moment of these points."""
    require(claim.points.batches == points.batches, "Its certificate is about other batches.")
    require(claim.points.regressor == points.regressor, "Its certificate is about other coefficients.")
    require(claim.points == points, "Its certificate is about other points, coordinates or units.")
    require((claim.degree, claim.whiten) == (degree, whiten), "Its certificate is about another moment.")


def one(claims: Sequence[Any], kind: type[T]) -> T:
    """Return the only claim, which must be of this kind."""
    require(len(claims) == 1 and isinstance(claims[0], kind), "It names the wrong kind or number of certificates.")
    claim: T = claims[0]
    return claim


def _share(claims: Sequence[Any], scope: Scope) -> ShareClaim:
    claim = one(claims, ShareClaim)
    require(rational(claim.alpha) == scope.alpha, "Its certificate is about another alpha.")
    return claim


def name_score(scope: Scope) -> str:
    """Name what each row adds to a batch average, with its unit."""
    return f"u * {'y' if scope.batches is None else 'residual'} / {float(scope.unit)!r}"


def _clean(scope: Scope, *, exactly: bool = False) -> str:
    batches = len(scope.dataset.labels)
    return (
        f"{math.ceil(scope.alpha * batches):,}{' or more' * (not exactly)} of the table's {counted(batches, 'batch')}"
    )


TABLE_READERS: dict[str, Reader] = {
    "full_rank": read_rank,
    "clean_rows": _clean_rows,
    "feature_moment": _feature_moment,
    "average_moment": _average_moment,
}
CANDIDATE_READERS: dict[str, Reader] = {
    "second_moment": read_rank,
    "least_squares": read_fit,
    "hypercontractivity": _of_rows(lambda k: 4),
    "higher_moments": _of_rows(lambda k: 4 * k),
    "batch_covariance": _of_averages(lambda k: 2),
    "batch_moment": _of_averages(lambda k: 2 * k),
    "independent_rows_bound": _independent_rows_bound,
    "pruning": _pruning,
}
LIST_READERS: dict[str, Reader] = {"cover": _cover}
