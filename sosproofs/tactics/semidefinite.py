"""Handing a subgoal to the polynomial prover, whose certificate becomes a lemma."""

import itertools
import math
from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly

from certificates.expressions import PolynomialLemma
from certificates.polynomials import ring
from sosproofs.algebra import Condition, Problem
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import places_in

# A solved subgoal is recognised under any renaming of at most this many variables.
RENAMED_VARIABLES = 4


def by_squares(
    context: Context, goal: Condition, hypotheses: Sequence[Condition], is_quick: bool = False, bits: float = math.inf
) -> bool:
    """Prove a goal from some facts by sums of squares, whose weights have at most this many bits.

    A quick search has no multiplier, and stays at the goal's own degree, or at 2 if a linear goal needs that.
    """
    workspace, places = context.workspace, places_in(*(fact.polynomial for fact in (goal, *hypotheses)))
    orders = itertools.permutations(places) if len(places) <= RENAMED_VARIABLES else [tuple(places)]
    for order in orders:
        if (key := (_key(_problem(context, goal, hypotheses, order)), is_quick)) in workspace.solved:
            break
    else:
        order, problem = tuple(places), _problem(context, goal, hypotheses, places)
        workspace.solved[key := (_key(problem), is_quick)] = lemma_for(context, problem, is_quick, places)
    if (lemma := workspace.solved[key]) is None:
        return False
    squares = (square for case in lemma.proof.cases for identity in case for square in identity.squares)
    is_short = all(fmpq(square.weight).height_bits() <= bits for square in squares)
    return is_short and context.apply(lemma, [context.variables[place] for place in order], goal)


def lemma_for(
    context: Context, problem: Problem, is_quick: bool = False, places: Sequence[int] = ()
) -> PolynomialLemma | None:
    """Return a lemma that states a problem. If it is false, and its variables are at `places`, note where."""
    workspace, degree = context.workspace, max(0, int(problem.goals[0].polynomial.total_degree()))
    if workspace.attempted is not None and _key(workspace.attempted) == _key(problem):
        return None
    degree = 2 if degree == 1 < problem.degree else degree
    if not is_quick:
        found = workspace.prover.by_squares(problem, context.deadline)
    elif degree <= workspace.prover.limits.degree_for(problem):
        found = workspace.prover.at_degree(problem, degree, context.deadline)
    else:
        return None
    if found is None:
        context.deadline.check()
    elif found.kind == "polynomial":
        return PolynomialLemma(found.claim, found.proof)
    elif places:
        workspace.suspects.append(dict(zip(places, map(fmpq, found.claim.point), strict=True)))
    return None


def _problem(context: Context, goal: Condition, hypotheses: Sequence[Condition], places: Sequence[int]) -> Problem:
    small = ring(len(places))

    def moved(polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return small.from_dict({tuple(powers[p] for p in places): c for powers, c in polynomial.to_dict().items()})

    *given, last = (Condition(moved(fact.polynomial), fact.sign) for fact in (*hypotheses, goal))
    return Problem(tuple(context.workspace.translation.names[place] for place in places), tuple(given), (last,))


def _key(problem: Problem) -> tuple[str, frozenset[str]]:
    *given, goal = (f"{fact.polynomial} {fact.sign}" for fact in (*problem.given, *problem.goals))
    return goal, frozenset(given)
