"""Deciding a claim: the search for a proof and the search for a counterexample take turns."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from certificates import Certificate, verify
from sosproofs.algebra import Problem
from sosproofs.answer import Verdict
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.facts import Facts
from sosproofs.identities.monomials import dense_caps, monomial_count, sparse_caps
from sosproofs.limits import Deadline, Limits, OutOfTime
from sosproofs.points.exact import approximately
from sosproofs.points.point_search import PointSearch
from sosproofs.prover.results import OUT_OF_TIME, Decision
from sosproofs.prover.search.hierarchy import Hierarchy
from sosproofs.prover.search.records import checked, proof_certificate, refuted_at

# The semidefinite search, whose proofs are single identities, has this share of the time limit to itself, and at most
# this many seconds. Then the other search gets one turn.
SQUARES_FIRST_SHARE = 0.25
SQUARES_FIRST_SECONDS = 5.0
# The search for a counterexample gets this share of the time, once these seconds have passed. Most true claims are
# proved within them.
COUNTEREXAMPLE_SHARE = 0.5
PATIENCE_SECONDS = 0.05
# It also gets a head start for each monomial past a few hundred, since a large program keeps it waiting.
HEAD_START = 1e-4
HEAD_START_MONOMIALS = 600
MAX_HEAD_START = 2.0


def decide(
    problem: Problem,
    options: Limits,
    deadline: Deadline,
    report: Callable[[str | Decision], None],
    fallback: Callable[[], Decision | None] | None = None,
) -> Decision:
    """Prove each side of each goal, unless a counterexample turns up first.

    `fallback` is another search for a proof, which gets one turn if this one is slow or comes to nothing.
    """
    coordinates, degree = Coordinates.of(problem), options.degree_for(problem)
    inner = coordinates.inward(problem)
    point_searches = [
        PointSearch(inner.given, side, coordinates, deadline) for goal in inner.goals for side in goal.sides
    ]
    started, (sparse_start, head_start) = time.monotonic(), _head_starts(problem)

    def counterexample(seconds: float) -> Decision | None:
        point = next(
            filter(
                None, (point_search.counterexample(seconds / len(point_searches)) for point_search in point_searches)
            ),
            None,
        )
        return None if point is None else refuted_at(problem, coordinates.point(point.values))

    def undecided(out_of_time: bool) -> Decision:
        numerical_points = [
            coordinates.point(point_search.numerical_point.values)
            for point_search in point_searches
            if point_search.numerical_point is not None
        ]
        note = _advice(
            hierarchy, out_of_time, approximately(problem.variables, numerical_points[0]) if numerical_points else ""
        )
        return Decision(Verdict.UNDECIDED, note=note)

    def without_proof() -> Decision:
        refutation = counterexample(math.inf)
        if refutation is not None:
            return refutation
        return fall_back() or undecided(out_of_time=False)

    def fall_back() -> Decision | None:
        is_hopeful = not any(point_search.clearly_fails for point_search in point_searches)
        return turns.pop()() if turns and is_hopeful else None

    turns = [] if fallback is None else [fallback]
    patience = min(SQUARES_FIRST_SHARE * deadline.seconds, SQUARES_FIRST_SECONDS)

    cases, hierarchy = [], None
    try:
        if (refutation := counterexample(sparse_start)) is not None:
            return refutation
        for point_search in point_searches:
            hierarchy = Hierarchy(
                Facts.of(inner.given, point_search.goal, degree),
                deadline,
                options.multipliers,
                report,
                point_search.zeros,
            )
            for case in hierarchy.attempts():
                if case is not None:
                    cases.append(case)
                    break
                allowance = max(head_start, COUNTEREXAMPLE_SHARE * (time.monotonic() - started - PATIENCE_SECONDS))
                if (refutation := counterexample(math.inf if point_search.numerical_point else allowance)) is not None:
                    return refutation
                if point_search.clearly_fails and (hierarchy.reached or 0) > problem.degree:
                    return without_proof()
                report(undecided(out_of_time=True))
                if time.monotonic() - started > patience and (proof := fall_back()):
                    return proof
            else:
                return without_proof()
    except OutOfTime:
        return undecided(out_of_time=True)
    return checked(Verdict.PROVED, proof_certificate(problem, coordinates, cases))


def proof_at(problem: Problem, degree: int, multipliers: bool, deadline: Deadline) -> Certificate | None:
    """Return a checked proof from the programs of this one degree, with no search for a counterexample."""
    coordinates, cases = Coordinates.of(problem), []
    inner = coordinates.inward(problem)
    for side in (side for goal in inner.goals for side in goal.sides):
        point_search = PointSearch(inner.given, side, coordinates, deadline)
        hierarchy = Hierarchy(Facts.of(inner.given, side, degree), deadline, multipliers, zeros=point_search.zeros)
        if point_search.counterexample(0) or (case := next(filter(None, hierarchy.attempts(degree)), None)) is None:
            return None
        cases.append(case)
    certificate = proof_certificate(problem, coordinates, cases)
    return certificate if verify(certificate) else None


def refutation_of(problem: Problem, deadline: Deadline) -> Decision | None:
    """Return a checked counterexample to the first goal, with no search for a proof."""
    coordinates = Coordinates.of(problem)
    inner = coordinates.inward(problem)
    with suppress(OutOfTime):
        if point := PointSearch(inner.given, inner.goals[0], coordinates, deadline).counterexample(math.inf):
            return refuted_at(problem, coordinates.point(point.values))
    return None


def _advice(hierarchy: Hierarchy | None, out_of_time: bool, numerical_point: str) -> str:
    reached = (
        "No proof" if hierarchy is None or hierarchy.reached is None else f"No proof up to degree {hierarchy.reached}"
    )
    if numerical_point:
        advice = (
            f"The claim looks false: a numerical counterexample was seen near {numerical_point}. "
            "Only an exact one can be checked, and none was found."
        )
    elif out_of_time:
        advice = OUT_OF_TIME
    elif hierarchy is not None and hierarchy.obstacle:
        advice = f"The search was cut short: {hierarchy.obstacle}."
    else:
        advice = "Raise the maximum degree."
    return f"{reached}, and no rational counterexample. {advice}"


def _head_starts(problem: Problem) -> list[float]:
    """Before the first program, which may be sparse, and before the others."""
    goals, joining = [c.polynomial for c in problem.goals], [c.polynomial for c in problem.given if c.sign != "=="]
    both = sparse_caps(goals, joining, problem.degree), dense_caps(len(problem.variables), problem.degree)
    excesses = (monomial_count(caps, problem.degree) - HEAD_START_MONOMIALS for caps in both)
    return [HEAD_START * min(excess, MAX_HEAD_START / HEAD_START) for excess in excesses]
