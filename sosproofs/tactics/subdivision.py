"""Ordering the variables, and cutting their cone further until the goal has no negative coefficient in any piece.

If a >= b >= c >= 0, then c, b - c and a - b are not negative, and in these new variables many inequalities hold term by
term. This is known as difference substitution. Pieces that differ only by a symmetry share one lemma.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import fmpq_mat, fmpq_mpoly

from certificates.expressions import PolynomialLemma, ProofStep, Split
from certificates.polynomials import ring, terms_of
from sosproofs.algebra import Condition, Problem
from sosproofs.identities.facts import irredundant
from sosproofs.tactics.constants import CLEAR_MISS
from sosproofs.tactics.context import Context
from sosproofs.tactics.homogenising import is_homogeneous
from sosproofs.tactics.lemmas import Deduction, SquareTerm, combination, places_in, term_by_term
from sosproofs.tactics.model import Values

# Up to this many variables are put in order first, which makes 120 cases.
ORDERED_VARIABLES = 5
# A zero at a rational point is reached in a few cuts. More than this mean a zero that cutting cannot isolate.
SUBDIVISION_DEPTH = 16
# Terms in all the pieces together, which keeps the certificate to a few megabytes and its check to seconds.
SUBDIVISION_TERMS = 40_000
# The widest angles that are compared for the next cut.
CUTS_COMPARED = 3
# Points of the whole cone at which the goal is tested first, since subdivision uses only linear hypotheses.
CONE_SAMPLES = 200
# A lemma, with the places of the coordinates that its variables stand for.
Leaf = tuple[PolynomialLemma, Sequence[int]]
# The goal, and then minus each hypothesis that is positive. A piece is settled if any has no negative coefficient.
Forms = Sequence[fmpq_mpoly]
Solver = Callable[[Problem], PolynomialLemma | None]


@dataclass(frozen=True)
class ConeCut:
    """The cut of a cone where two coordinates are equal. In each half, the larger is replaced by their difference."""

    first: int
    second: int
    halves: tuple["ConeCut | Leaf", ...]


def by_subdivision(context: Context, goal: Condition, solver: Solver | None = None) -> bool:
    """Prove a goal on the cone that the linear hypotheses span. `solver` gets the pieces that cutting fails on."""
    if (found := _in_coordinates(context, goal)) is None:
        return False
    coordinates, convert = found
    places = set(places_in(goal.polynomial))
    curved = [fact.polynomial for fact in context.hypotheses if fact.sign == ">" and fact.polynomial.total_degree() > 1]
    usable = (
        p for p in curved if set(places_in(p)) <= places and (len(coordinates) > len(places) or is_homogeneous(p))
    )
    return in_cone(context, goal, coordinates, convert(goal.polynomial), solver, list(map(convert, usable)))


def in_cone(
    context: Context,
    goal: Condition,
    coordinates: Sequence[Condition],
    form: fmpq_mpoly,
    solver: Solver | None,
    positive: Sequence[fmpq_mpoly] = (),
) -> bool:
    """Prove a goal that is a homogeneous `form` in some `coordinates`, which are known not to be negative.

    The forms in `positive` are known to be so. A piece in which one of them cannot be is empty, and needs no more.
    """
    points = np.random.default_rng(0).exponential(size=(len(coordinates), CONE_SAMPLES)) ** 3
    values = Values(points, points)
    if (fails := values.relative(form) < -CLEAR_MISS).any():
        if np.all([fails, *(values.relative(p) > 0 for p in positive)], axis=0).any():
            return False
    else:
        positive = ()
    search = _Subdivision(context, goal.sign == ">", solver)
    steps = search.ordered(coordinates, [form, *(-p for p in positive)], [0], 1, 0)
    context.steps += steps or []
    context.facts.append(goal)
    return steps is not None


def _in_coordinates(
    context: Context, goal: Condition
) -> tuple[list[Condition], Callable[[fmpq_mpoly], fmpq_mpoly]] | None:
    """Return linear facts that can serve as coordinates, and the function that writes a polynomial in them."""
    polynomial, places = goal.polynomial, places_in(goal.polynomial)
    is_form = is_homogeneous(polynomial)
    linear = [
        fact
        for fact in context.hypotheses
        if fact.sign != "==" and fact.polynomial.total_degree() == 1 and set(places_in(fact.polynomial)) <= set(places)
    ]
    conical = [fact for fact in linear if is_homogeneous(fact.polynomial)]
    monomials = [context.variables[place].monoms()[0] for place in places]
    one = Condition(polynomial**0, ">")
    for facts, size in [(conical, len(places))] * is_form + [(linear, len(places) + 1), (conical, len(places) + 1)]:
        facts = sorted(facts, key=lambda fact: fact.sign == ">")
        kept = [facts[number] for number in irredundant({n: fact.polynomial for n, fact in enumerate(facts)})]
        kept = sorted(kept, key=context.hypotheses.index) + [one] * (len(kept) == len(places) < size)
        columns = [*monomials, one.polynomial.monoms()[0]][:size]
        matrix = fmpq_mat([[fact.polynomial[column] for column in columns] for fact in kept])
        if len(kept) == size > 1 and matrix.det():
            images = [combination(row, ring(size).gens()) for row in matrix.inv().tolist()]
            return kept, partial(_as_form, places=places, images=images)
    return None


def _as_form(polynomial: fmpq_mpoly, places: Sequence[int], images: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
    """Put an image in place of each variable. If one is left over it stands for 1, and makes the result homogeneous."""
    degree = int(polynomial.total_degree())
    terms = {
        (*(powers[place] for place in places), degree - sum(powers))[: len(images)]: value
        for powers, value in polynomial.to_dict().items()
    }
    return ring(len(images)).from_dict(terms).compose(*images)


class _Subdivision:
    def __init__(self, context: Context, is_strict: bool, solver: Solver | None) -> None:
        self.context, self.is_strict, self.solver = context, is_strict, solver
        self.plans: dict[tuple[str, tuple[bool, ...]], ConeCut | Leaf | None] = {}
        self.terms_left = SUBDIVISION_TERMS

    def ordered(
        self, coordinates: Sequence[Condition], forms: Forms, order: list[int], new: int, place: int
    ) -> list[ProofStep] | None:
        """Sort the coordinates by insertion. `order` is rising, and `new` is known to exceed its first `place`."""
        count = len(coordinates)
        if count > ORDERED_VARIABLES or (new == 1 and place == 0 and _is_plain(forms)):
            return self._finished(coordinates, forms)
        if new == count:
            sums = list(itertools.accumulate(forms[0].context().gens()))
            gaps = [coordinates[b].polynomial - coordinates[a].polynomial for a, b in itertools.pairwise(order)]
            rising = [coordinates[order[0]], *(Condition(gap, ">=") for gap in gaps)]
            return self._finished(rising, [f.compose(*(sums[order.index(k)] for k in range(count))) for f in forms])
        below = self.ordered(coordinates, forms, [*order[:place], new, *order[place:]], new + 1, 0)
        if below is None or place == len(order):
            return below
        above = self.ordered(coordinates, forms, order, new, place + 1)
        difference = coordinates[order[place]].polynomial - coordinates[new].polynomial
        return None if above is None else [Split(terms_of(difference), tuple(below), tuple(above))]

    def _finished(self, coordinates: Sequence[Condition], forms: Forms) -> list[ProofStep] | None:
        strict = tuple(self.is_strict and fact.sign == ">" for fact in coordinates)
        if (key := (str(forms), strict)) not in self.plans:
            count = len(coordinates)
            rays = np.triu(np.ones((count, count))) if count <= ORDERED_VARIABLES else np.eye(count)
            self.plans[key] = self._plan(forms, strict, rays, 0) or self._solved(forms[0], strict)
        plan = self.plans[key]
        return None if plan is None else self._steps(plan, [fact.polynomial for fact in coordinates])

    def _plan(self, forms: Forms, strict: tuple[bool, ...], rays: np.ndarray, depth: int) -> ConeCut | Leaf | None:
        """Cut a cone, whose edges are the rows of `rays`, until no coefficient is negative."""
        self.context.deadline.check()
        form = forms[0]
        self.terms_left -= len(form)
        if (excluded := next((f for f in forms[1:] if _is_plain([f])), None)) is not None:
            return self._empty(excluded, strict)
        if _is_plain(forms):
            problem = self._problem(form, strict)
            deduction = term_by_term(problem.goals[0], problem.given)
            return None if deduction is None else deduction.lemma(problem.variables)
        negative = np.array([m for m, c in zip(form.monoms(), form.coeffs(), strict=True) if c < 0], dtype=int) > 0
        is_false = len(forms) == 1 and (negative.sum(axis=1) < 2).any()
        if depth == SUBDIVISION_DEPTH or self.terms_left < 0 or is_false:
            return None
        units = rays / np.linalg.norm(rays, axis=1)[:, None]
        pairs = list(itertools.combinations(range(len(rays)), 2))
        pairs = [pair for pair in pairs if len(forms) > 1 or negative[:, pair].all(axis=1).any()]
        # The widest angle is cut, unless another cut settles a half at once.
        choices = []
        for pair in sorted(pairs, key=lambda pair: units[pair[0]] @ units[pair[1]])[:CUTS_COMPARED]:
            choices.append((pair, [_half(forms, larger, smaller) for larger, smaller in (pair, pair[::-1])]))
        pair, halves = max(choices, key=lambda choice: sum(map(_is_plain, choice[1])))
        plans = []
        for (larger, smaller), half in zip((pair, pair[::-1]), halves, strict=True):
            narrower = rays.copy()
            narrower[smaller] += rays[larger]
            signs = tuple(self.is_strict and larger != pair[0] if k == larger else s for k, s in enumerate(strict))
            if (plan := self._plan(half, signs, narrower, depth + 1)) is None:
                return None
            plans.append(plan)
        return ConeCut(*pair, tuple(plans))

    def _empty(self, excluded: fmpq_mpoly, strict: tuple[bool, ...]) -> Leaf | None:
        """Return the lemma that a piece is empty, since a form with no negative coefficient cannot be negative."""
        problem = self._problem(excluded, strict)
        terms = term_by_term(Condition(excluded, ">="), problem.given)
        assert terms is not None
        summands = [SquareTerm([Condition(-excluded, ">")]), *terms.summands]
        return Deduction(Condition(excluded * 0 - 1, ">="), summands, (), None).lemma(problem.variables)

    def _solved(self, form: fmpq_mpoly, strict: tuple[bool, ...]) -> Leaf | None:
        lemma = None if self.solver is None else self.solver(self._problem(form, strict))
        return None if lemma is None else (lemma, range(len(strict)))

    def _problem(self, form: fmpq_mpoly, strict: Sequence[bool]) -> Problem:
        signs = zip(form.context().gens(), strict, strict=True)
        given = tuple(Condition(u, ">" if is_strict else ">=") for u, is_strict in signs)
        names = tuple(f"u{number}" for number in range(1, len(given) + 1))
        return Problem(names, given, (Condition(form, ">" if self.is_strict else ">="),))

    def _steps(self, plan: ConeCut | Leaf, values: Sequence[fmpq_mpoly]) -> list[ProofStep]:
        if not isinstance(plan, ConeCut):
            return [self.context.application(plan[0], [values[place] for place in plan[1]])]
        difference = values[plan.first] - values[plan.second]
        branches = (
            self._steps(half, [gap if place == larger else value for place, value in enumerate(values)])
            for half, larger, gap in zip(plan.halves, (plan.first, plan.second), (difference, -difference), strict=True)
        )
        return [Split(terms_of(difference), *map(tuple, branches))]


def _is_plain(forms: Forms) -> bool:
    return any(min(form.coeffs(), default=0) >= 0 for form in forms)


def _half(forms: Forms, larger: int, smaller: int) -> Forms:
    variables = forms[0].context().gens()
    images = [u + variables[smaller] if place == larger else u for place, u in enumerate(variables)]
    return [form.compose(*images) for form in forms]
