"""Removing roots exactly, by raising both sides of an inequality to a power."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

from flint import fmpq_mpoly

from certificates.polynomials import ring
from sosproofs.algebra import Condition, Problem
from sosproofs.algebra.factoring import grouped
from sosproofs.tactics.constants import CHOICE_SHARE, MAX_SUBGOAL_DEGREE, SIDE_CONDITION_SHARE
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import ONE, SquareTerm, comparison_of_powers, places_in
from sosproofs.tactics.rewriting import cleared, eliminations, rewritten
from sosproofs.tactics.semidefinite import lemma_for


def root_indices(context: Context) -> dict[int, int]:
    """Return the index of each root that is neither a free variable nor known to equal a polynomial, by its place."""
    definitions = context.samples.model.definitions
    places = (place for place, _ in eliminations(context) if place in definitions and place not in context.rules)
    return {place: definitions[place].index for place in places if definitions[place].index > 1}


def by_powers(context: Context, goal: Condition) -> bool:
    """Prove a reduced goal by putting its roots on two sides, and raising both to a power that leaves fewer."""
    choices = list(_sides(context, goal.polynomial))
    for left, right, index in choices:
        if context.attempt(partial(from_powers, left=left, right=right, index=index), goal, CHOICE_SHARE):
            return True
    # Where the right side is negative the goal is plain, and its power may well be the larger.
    for left, right, index in choices:
        if context.samples.allow(Condition(left, ">=")) and not context.samples.sign_of(right):
            split = _varying_factor(context, right)
            powers = partial(from_powers, left=left, right=right, index=index)
            return context.split(-split, goal, partial(_by_signs, left=left, right=right), powers)
    if len(groups := grouped(goal.polynomial, root_indices(context))) == 2:
        for coefficient, _ in groups:
            if len(context.samples) and not context.samples.sign_of(coefficient):
                return context.split(coefficient, goal, Context.show, Context.show)
    return False


def _varying_factor(context: Context, side: fmpq_mpoly) -> fmpq_mpoly:
    """Return a side without the roots that divide it, which cannot be negative."""
    groups = grouped(side, root_indices(context))
    return groups[0][0] if len(groups) == 1 and context.samples.sign_of(groups[0][1]) > 0 else side


def _by_signs(context: Context, goal: Condition, left: fmpq_mpoly, right: fmpq_mpoly) -> bool:
    parts = [Condition(left, goal.sign), Condition(-right, ">=")]
    return all(map(context.show, parts)) and context.add_up(goal, [SquareTerm([part]) for part in parts])


def from_powers(context: Context, goal: Condition, left: fmpq_mpoly, right: fmpq_mpoly, index: int) -> bool:
    """Prove that `left` is at least `right`, which is the goal, from the same of their powers."""
    nonnegative, powers = Condition(left, ">="), Condition(left**index - right**index, goal.sign)
    if not (context.samples.allow(nonnegative) and context.show(powers) and context.show(nonnegative)):
        return False
    return context.apply(comparison_of_powers(index, goal.sign), [left, right], goal)


def by_cubic_norm(context: Context, goal: Condition) -> bool:
    """Prove x + y + z >= 0, where the terms hold cube roots, from x^3 + y^3 + z^3 >= 3xyz, which may hold none."""
    indices = root_indices(context)
    terms = [coefficient * monomial for coefficient, monomial in grouped(goal.polynomial, indices)]
    if len(terms) != 3 or 3 * goal.polynomial.total_degree() > MAX_SUBGOAL_DEGREE:
        return False
    terms.sort(key=context.samples.sign_of, reverse=True)
    norm = Condition(_norm(*terms), goal.sign)
    if len(grouped(rewritten(context, norm.polynomial).result, indices)) >= len(terms):
        return False
    if not (context.show(norm) and context.show(Condition(terms[0], ">="))):
        return False
    x, y, z = ring(3).gens()
    given = Condition(_norm(x, y, z), goal.sign), Condition(x, ">=")
    lemma = lemma_for(context, Problem(("x", "y", "z"), given, (Condition(x + y + z, goal.sign),)))
    return lemma is not None and context.apply(lemma, terms, goal)


def _norm(x: fmpq_mpoly, y: fmpq_mpoly, z: fmpq_mpoly) -> fmpq_mpoly:
    return x**3 + y**3 + z**3 - 3 * x * y * z


def _sides(context: Context, polynomial: fmpq_mpoly) -> Iterator[tuple[fmpq_mpoly, fmpq_mpoly, int]]:
    """Yield the ways to write a polynomial as left - right, each with a power that leaves fewer distinct roots."""
    indices = root_indices(context)
    groups = grouped(polynomial, indices)
    index = math.lcm(
        *(k // math.gcd(k, int(monomial.degrees()[place])) for _, monomial in groups for place, k in indices.items())
    )
    if index == 1 or index * polynomial.total_degree() > MAX_SUBGOAL_DEGREE:
        return
    terms = [coefficient * monomial for coefficient, monomial in groups]
    if len(terms) <= 2 or (index == 2 and len(terms) <= 4):
        for size in (1, 2)[len(terms) == 4 : max(1, len(terms) - 1)]:
            for chosen in itertools.combinations(terms, size):
                left = sum(chosen[1:], chosen[0])
                if len(terms) > 1:
                    yield left, left - polynomial, index


def without_roots(context: Context, hypothesis: Condition) -> Condition | None:
    """Deduce and return what a hypothesis says about the powers of its two sides, if that leaves no root in it."""
    indices = root_indices(context)
    if len(grouped(hypothesis.polynomial, indices)) != 2:
        return None
    for left, right, index in _sides(context, hypothesis.polynomial):
        goal = Condition(left**index - right**index, hypothesis.sign)
        if set(places_in(rewritten(context, goal.polynomial).result)) & set(indices):
            return None
        if hypothesis.sign == "==":
            context.add_up(goal, (), multiples=[(hypothesis, goal.polynomial / hypothesis.polynomial)])
            return cleared(context, goal)
        if context.show(lower := Condition(right, ">="), SIDE_CONDITION_SHARE):
            # With left = right + h, the difference of the powers expands by the binomial theorem.
            terms = [
                SquareTerm([lower] * j + [hypothesis] * (index - j), ONE * math.comb(index, j)) for j in range(index)
            ]
            context.add_up(goal, terms)
            return cleared(context, goal)
    return None
