"""Which tactics to try on an inequality, in what order, and with what share of the time."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from certificates.expressions import Inequality
from sosproofs.algebra import Condition
from sosproofs.tactics.constants import CHOICE_SHARE, MAIN_SHARE, SIDE_CONDITION_SHARE
from sosproofs.tactics.context import Context, Tactic, hastily
from sosproofs.tactics.hoelder import RootSum, hoelder_bounds, root_sums
from sosproofs.tactics.homogenising import homogenisations, is_homogeneous
from sosproofs.tactics.lemmas import antisymmetry, places_in
from sosproofs.tactics.model import condition_of
from sosproofs.tactics.powers import by_cubic_norm, by_powers, root_indices
from sosproofs.tactics.rewriting import (
    by_nonvanishing,
    by_rewriting,
    can_factor,
    cleared,
    evident,
    is_reduced,
)
from sosproofs.tactics.semidefinite import by_squares, lemma_for
from sosproofs.tactics.subdivision import by_subdivision
from sosproofs.tactics.substitutions import monomial_substitutions
from sosproofs.tactics.tangents import tangent_bounds
from sosproofs.tactics.terms import TermSum

# For the exact methods in haste, before all the bounds on single terms have been tried.
FIRST_SHARE = 0.3
# With at most this many monomials, as a quartic in three variables has, a few squares are the most readable proof.
READABLE_MONOMIALS = 21
# Unless their numbers have more bits than this. Then ordering the variables reads better, if it works.
READABLE_BITS = 12
# With at most this many monomials, the symmetric program at the goal's own degree is quick.
QUICK_MONOMIALS = 100
# In haste, a subgoal gets the full semidefinite search only if it has at most this many monomials.
HASTY_MONOMIALS = 35
# From this many variables on, a tangent line is tried before the denominators are cleared.
MANY_VARIABLES = 4
# The highest degree of a bound's numerator, and of a weight in Hoelder's inequality.
BOUND_DEGREE = 5
WEIGHT_DEGREE = 3
# After the bounds of this degree, this many of the simplest are tried with the large programs allowed.
HASTY_BOUND_DEGREE = 3
PATIENT_BOUNDS = 2
# The share of the time for proving one fitted bound. There are usually several more to try.
BOUND_SHARE = 0.3

Plan = Iterator[tuple[Tactic, float]]


def by_any_means(context: Context, goal: Condition) -> bool:
    """Prove one of the claim's own goals: exactly if it has few roots, and otherwise by first bounding its terms."""
    if context.attempt(_by_squares_as_stated, goal, SIDE_CONDITION_SHARE):
        return True
    terms = TermSum(context, goal)
    if goal.sign == "==" or len(terms.terms) < 3 or not len(context.samples) or not context.samples.model.count:
        return exactly(context, goal)
    if not context.samples.allow(goal):
        return False
    return any(context.attempt(tactic, goal, share) for tactic, share in _main_plan(terms))


def _by_squares_as_stated(context: Context, goal: Condition) -> bool:
    """Try one small program in which each root and quotient is a variable with its equation.

    This suits a claim with such parts in a hypothesis, and a goal that multiplies square roots together.
    """
    model, translation = context.samples.model, context.workspace.translation
    given = [condition_of(fact) for fact in translation.given if isinstance(fact, Inequality)]
    roots = [place for place, index in root_indices(context).items() if index == 2]
    has_products = any(sum(powers[place] for place in roots) > 1 for powers in goal.polynomial.monoms())
    if max(places_in(*(fact.polynomial for fact in given)), default=-1) < model.count and not has_products:
        return False
    degree = max(2, int(goal.polynomial.total_degree()))
    facts = [condition_of(fact) for fact in translation.facts if isinstance(fact, Inequality)]
    facts = [fact for fact in facts if 0 < fact.polynomial.total_degree() <= degree]
    count = len(places_in(goal.polynomial, *(fact.polynomial for fact in facts)))
    is_small = math.comb(count + degree, degree) <= QUICK_MONOMIALS
    return is_small and by_squares(context, goal, facts, is_quick=True)


def _main_plan(terms: TermSum) -> Plan:
    """Yield every approach in haste, and then each again with the large programs allowed."""
    has_few_roots, fitted = sum(terms.radical) <= 2, list[Tactic]()
    # With many roots or many variables, the exact methods give a high degree, and simple bounds a shorter proof.
    exact_turn = 1 if has_few_roots and terms.model.count < MANY_VARIABLES else 2 if has_few_roots else 3
    sides = list(root_sums(terms))
    for degree in range(1, BOUND_DEGREE + 1):
        if degree == exact_turn:
            yield hastily(exactly), FIRST_SHARE
        if degree == HASTY_BOUND_DEGREE + 1:
            if has_few_roots:
                yield exactly, CHOICE_SHARE
            yield from ((bound, BOUND_SHARE) for bound in fitted[:PATIENT_BOUNDS])
        for bound in _bounds(terms, sides, degree):
            fitted.append(bound)
            yield hastily(bound), SIDE_CONDITION_SHARE
    yield exactly, 1 if has_few_roots or not fitted else CHOICE_SHARE
    yield from ((bound, CHOICE_SHARE) for bound in fitted)


def _bounds(terms: TermSum, sides: Sequence[RootSum], degree: int) -> Iterator[Tactic]:
    """Yield the bounds of one degree that hold at all the samples."""
    if terms.table[1].size:
        for side in sides if degree <= WEIGHT_DEGREE + 1 else ():
            yield from hoelder_bounds(terms, side, degree - 1)
        yield from tangent_bounds(terms, degree)


def exactly(context: Context, goal: Condition) -> bool:
    """Prove a goal by steps that lose nothing: clearing denominators, raising to powers, and sums of squares."""
    if context.knows(goal) or evident(context, goal):
        return True
    if not context.samples.allow(goal):
        return False
    return any(context.attempt(tactic, goal, share) for tactic, share in _plan(context, goal))


def _plan(context: Context, goal: Condition) -> Plan:
    if goal.sign == ">" and not goal.polynomial.is_constant():
        yield by_nonvanishing, CHOICE_SHARE
    if not is_reduced(context, goal.polynomial):
        yield by_rewriting, 1
    elif goal.sign == "==":
        yield _by_both_sides, 1
    elif can_factor(context, goal):
        yield by_rewriting, MAIN_SHARE
        yield _by_squares_with_roots, 1
    elif set(places_in(goal.polynomial)) & set(root_indices(context)):
        yield by_powers, MAIN_SHARE
        yield by_cubic_norm, MAIN_SHARE
        yield _by_squares_with_roots, 1
    else:
        yield from _for_polynomial(context, goal)


def _by_both_sides(context: Context, goal: Condition) -> bool:
    return all(map(context.show, goal.sides)) and context.apply(antisymmetry(), [goal.polynomial], goal)


def _for_polynomial(context: Context, goal: Condition) -> Plan:
    """Yield the tactics for a goal in the free variables, from the cheapest and most readable on."""
    polynomial, roots = goal.polynomial, set(root_indices(context))
    related = [fact for fact in context.related(goal) if not roots & set(places_in(fact.polynomial))]
    # Hypotheses that only fix the scale add nothing to a homogeneous goal, and would make its program larger.
    usable = [fact for fact in related if is_homogeneous(fact.polynomial)] if is_homogeneous(polynomial) else related
    simple = [fact for fact in usable if fact.sign == "==" or fact.polynomial.total_degree() <= 1]
    count, degree = len(places_in(polynomial)), max(0, int(polynomial.total_degree()))
    monomials = math.comb(count + degree - is_homogeneous(polynomial), degree) if count else 1
    scalings = list(homogenisations(context, goal))
    if not scalings and monomials <= READABLE_MONOMIALS:
        yield (
            partial(by_squares, hypotheses=simple, is_quick=True, bits=READABLE_BITS),
            SIDE_CONDITION_SHARE,
        )
    yield by_subdivision, CHOICE_SHARE
    yield from ((substitution, CHOICE_SHARE) for substitution in monomial_substitutions(context, goal))
    yield from ((scaling, MAIN_SHARE) for scaling in scalings)
    if monomials <= QUICK_MONOMIALS and not scalings:
        yield partial(by_squares, hypotheses=simple, is_quick=True), SIDE_CONDITION_SHARE
    if context.is_hasty and (scalings or monomials > HASTY_MONOMIALS):
        return
    if not scalings:
        yield _by_squares_in_pieces, CHOICE_SHARE
    for hypotheses in [simple] * (simple != usable) + [usable] * (usable != related):
        yield partial(by_squares, hypotheses=hypotheses), CHOICE_SHARE
    yield partial(by_squares, hypotheses=related), MAIN_SHARE
    yield _by_squares_with_roots, 1


def _by_squares_in_pieces(context: Context, goal: Condition) -> bool:
    return by_subdivision(context, goal, lambda problem: lemma_for(context, problem, is_quick=True))


def _by_squares_with_roots(context: Context, goal: Condition) -> bool:
    """Try the last resort: each root is a variable with its defining equation, and no denominator is zero."""
    if context.is_hasty:
        return False
    model, roots = context.samples.model, root_indices(context)
    places = model.closure(goal.polynomial, *(fact.polynomial for fact in context.related(goal)))
    for place, definition in model.definitions.items():
        if place in roots and place in places:
            context.hypotheses += [
                _defining_equation(context, place),
                *filter(None, [context.sign_fact(definition.value.value)]),
            ]
        elif definition.kind == "quotient":
            nonzero = condition_of(definition.facts[1])
            if not context.fork().attempt(evident, Condition(definition.operands[1].value, ">")):
                context.hypotheses.append(cleared(context, nonzero))
    return by_squares(context, goal, context.related(goal))


def _defining_equation(context: Context, place: int) -> Condition:
    return cleared(context, condition_of(context.samples.model.definitions[place].facts[0]), keeping=place)
