"""All the minimisers of a problem, from a pseudo-expectation whose moment matrix is flat.

If the moment matrix stops gaining rank from one order to the next, the pseudo-expectation is a true average over
finitely many points (Curto and Fialkow). Multiplication by each variable is then a symmetric matrix, and the points
are the common eigenvalues of those matrices (Henrion and Lasserre).
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import msgspec
import numpy as np

from certificates import Certificate, verify
from certificates.programs import ConstraintProof, MinimumClaim, minimum_obligation, polynomial_claim
from sosproofs.algebra import Condition, Problem
from sosproofs.identities.constants import POINT_SHARE
from sosproofs.identities.ideal import Monomial
from sosproofs.identities.moments import MomentProgram
from sosproofs.identities.polynomials import value_at
from sosproofs.identities.requirement import Requirement
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.linear import exactly, fraction
from sosproofs.points.exact import Point, approximately
from sosproofs.points.optima import slack_at
from sosproofs.points.point_search import PointSearch
from sosproofs.programs.results import Minimisers
from sosproofs.programs.task import as_input
from sosproofs.prover.results import OUT_OF_TIME, LowerBound
from sosproofs.prover.search.bounding import bound_below
from sosproofs.prover.search.relaxations import Minimisation
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.program import ONE

# A flat moment matrix is sought this far above the least even degree that covers the problem.
FLAT_EXTRA_DEGREES = 6
# An eigenvalue of a moment matrix counts toward its rank if it is above these shares of the largest. The strictest
# comes first, since too high a rank only repeats points, and too low a rank would lose some.
RANK_SHARES = (1e-7, 1e-6, 1e-5)
# Two minimisers this near, in coordinates of size 1, are the same. A descent that moves one further has found another.
SAME_POINT = 1e-3
NEARBY_POINT = 5e-2


def find_minimisers(
    question: MinimumClaim, options: Limits, deadline: Deadline, report: Callable[[str | Minimisers], None]
) -> Minimisers:
    """Prove a bound, and then raise the degree of the pseudo-expectation until it is an average over minimisers."""
    with as_input():
        problem = Problem.of(polynomial_claim(minimum_obligation(question), 0))
    lower = bound_below(problem, options, deadline, lambda news: report(news) if isinstance(news, str) else None)
    if lower.bound is None:
        return Minimisers(note=lower.note)
    lowest = _answer(
        question, lower, [] if lower.point is None else [list(map(exactly, lower.point.values()))], problem
    )
    report(replace(lowest, note=OUT_OF_TIME))
    extraction, first = (
        _Extraction(problem, lower.bound, options.tolerance, deadline),
        max(2, problem.degree + problem.degree % 2),
    )
    highest = first + FLAT_EXTRA_DEGREES if options.max_degree is None else options.max_degree
    note = f"No moment matrix up to degree {highest} is flat, so there may be other minimisers, even infinitely many."
    try:
        for degree in range(first, highest + 1, 2) if problem.variables else ():
            report(f"Looking for a flat moment matrix of degree {degree}")
            if (found := extraction.minimisers(degree)) is not None:
                exact, inexact = found
                places = "; ".join(approximately(problem.variables, point) for point in inexact)
                return replace(
                    _answer(question, lower, exact, problem),
                    is_flat=True,
                    approximate=tuple(dict(zip(problem.variables, map(float, p), strict=True)) for p in inexact),
                    note=f"No rational point was found near these numerical minimisers: {places}." if inexact else "",
                )
    except OutOfTime:
        note = OUT_OF_TIME
    except TooLarge:
        note = "The full moment matrix is too large to test for flatness, so there may be other minimisers."
    return replace(lowest, note=f"{lower.note} {note}".strip())


class _Extraction:
    """Turns moments into points, and keeps them only if each is within the tolerance of the proved bound."""

    def __init__(self, problem: Problem, bound: Fraction, tolerance: float, deadline: Deadline) -> None:
        self.minimisation, self.deadline = Minimisation(problem, tolerance), deadline
        self.highest = exactly(bound + 2 * slack_at(bound, self.minimisation.tolerance))
        self.coordinates = self.minimisation.change
        self.inner = self.coordinates.inward(problem)

    def minimisers(self, degree: int) -> tuple[list[Point], list[Point]] | None:
        """Return the rational minimisers and those known only numerically, if this degree has a flat matrix."""
        for atoms in self._atoms(degree):
            found, distinct = list(map(self._polished, atoms)), list[tuple[Floats, Point, bool]]()
            for item in filter(None, found):
                if all(np.abs(item[0] - other[0]).max() > SAME_POINT for other in distinct):
                    distinct.append(item)
            if all(found):
                exact, inexact = (
                    sorted(list(p) for _, p, kind in distinct if kind == wanted) for wanted in (True, False)
                )
                return list(exact), list(inexact)
        return None

    def _atoms(self, degree: int) -> Iterator[Floats]:
        """Read points off a pseudo-expectation that lives where the objective is within the tolerance of the bound.

        Minimising the objective would leave the moments above its own degree free, and the matrix seldom flat.
        """
        objective, count = self.inner.goals[0].polynomial, len(self.inner.variables)
        given = [*self.inner.given, Condition(self.highest - objective, ">=")]
        moments = MomentProgram(Requirement.of(count, {ONE: {}}, given), degree).least(self.deadline)
        self.deadline.check()
        return iter(()) if moments is None else flat_atoms(moments.by_exponents(), degree)

    def _polished(self, atom: Floats) -> tuple[Floats, Point, bool] | None:
        """Return a minimiser near an atom, in both coordinates, and whether it meets the hypotheses exactly."""
        minimisation = self.minimisation
        for point, is_exact in self._candidates(atom):
            place = np.array(list(map(float, minimisation.change.inverse.point(point))))
            if value_at(minimisation.objective, point) <= self.highest and np.abs(place - atom).max() < NEARBY_POINT:
                return place, list(point), is_exact
        return None

    def _candidates(self, atom: Floats) -> Iterator[tuple[Point, bool]]:
        descended = self.minimisation.descended(list(map(exactly, atom.tolist())))
        roundings = list(self.minimisation.feasible_roundings(descended))
        least = min((value for _, value in roundings), default=0)
        fine = exactly(slack_at(fraction(self.highest), self.minimisation.tolerance * POINT_SHARE))
        yield from ((point, True) for point, value in roundings if value <= least + fine)
        resolution = self.minimisation.tolerance * POINT_SHARE
        search = PointSearch(self.inner.given, self.inner.goals[0], self.coordinates, self.deadline, resolution)
        search.best = None
        with suppress(OutOfTime):
            search.descend_from(atom)
        for found, is_exact in ((search.best, True), (search.numerical_point, False)):
            if found is not None:
                yield self.coordinates.point(found.values), is_exact


def flat_atoms(moments: Mapping[Monomial, float], degree: int) -> Iterator[Floats]:
    """Yield the points of the measure with these moments, for each order at which the moment matrix is flat.

    >>> next(flat_atoms({(k,): (1 + 3**k) / 2 for k in range(5)}, 4)).round(6).tolist()
    [[1.0], [3.0]]
    """
    count = len(next(iter(moments)))
    unit = np.eye(count, dtype=int)

    def matrix(order: int, shift: Floats) -> Floats:
        basis = np.array(sorted(m for m in moments if sum(m) <= order))
        entries = np.array([[moments[tuple(m)] for m in (row + basis + shift).tolist()] for row in basis])
        sizes = np.sqrt(np.maximum([moments[tuple(m)] for m in (2 * basis).tolist()], 1))
        return np.asarray(entries / np.outer(sizes, sizes))

    spectra = [np.linalg.eigh(matrix(order, 0 * unit[0])) for order in range(degree // 2 + 1)]
    for share, order in itertools.product(RANK_SHARES, range(degree // 2)):
        rank, next_rank = (int((values > share * values[-1]).sum()) for values, _ in spectra[order : order + 2])
        if rank == next_rank:
            whitening = spectra[order][1][:, -rank:] / np.sqrt(spectra[order][0][-rank:])
            multiplications = np.array([whitening.T @ matrix(order, shift) @ whitening for shift in unit])
            vectors = np.linalg.eigh(np.tensordot(np.random.default_rng(0).random(count), multiplications, 1))[1]
            yield np.einsum("ik,vij,jk->kv", vectors, multiplications, vectors)


def _answer(question: MinimumClaim, lower: LowerBound, points: Sequence[Point], problem: Problem) -> Minimisers:
    if lower.certificate is None:
        return Minimisers(note=lower.note)
    claim = msgspec.structs.replace(question, bound=str(lower.bound), points=tuple(tuple(map(str, p)) for p in points))
    certificate = Certificate(claim, ConstraintProof(lower.certificate.claim.degree, lower.certificate.proof))
    if not (outcome := verify(certificate)):
        return Minimisers(note=f"The kernel refused what the search found: {outcome.reason}")
    return Minimisers(
        lower.bound,
        tuple(dict(zip(problem.variables, map(fraction, point), strict=True)) for point in points),
        tuple(fraction(problem.goals[0].polynomial(*point)) for point in points),
        certificate=certificate,
        statement=outcome.statement,
    )
