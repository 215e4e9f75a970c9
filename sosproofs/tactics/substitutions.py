"""Substituting monomials for positive variables: their reciprocals, or a = x/y, b = y/z, c = z/x when abc = 1."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from flint import fmpq, fmpq_mpoly

from certificates.polynomials import ring
from sosproofs.algebra import Condition
from sosproofs.sdp.integers import Integers
from sosproofs.tactics.constants import MAX_SUBGOAL_DEGREE
from sosproofs.tactics.context import Context, Tactic
from sosproofs.tactics.homogenising import is_homogeneous
from sosproofs.tactics.lemmas import SquareTerm, places_in
from sosproofs.tactics.subdivision import Solver, in_cone


def monomial_substitutions(context: Context, goal: Condition, solver: Solver | None = None) -> Iterator[Tactic]:
    """Yield a tactic for each substitution that makes a goal a homogeneous polynomial in new positive variables."""
    polynomial, hypotheses = goal.polynomial, context.related(goal)
    products = [h for h in hypotheses if h.sign == "==" and len(h.polynomial) == 2 and max(h.polynomial.degrees()) == 1]
    products = [h for h in products if not any(h.polynomial.monoms()[1]) and not is_homogeneous(polynomial)]
    places = places_in(products[0].polynomial if products else polynomial)
    old, count, one = [context.variables[place] for place in places], len(places), polynomial**0
    if count < 3 or set(places_in(polynomial)) - set(places) or not all(context.knows(Condition(x, ">")) for x in old):
        return
    unit, substitute = np.eye(count, dtype=np.int64), partial(_by_substitution, places=places, solver=solver)
    if is_homogeneous(polynomial):
        if sum(polynomial.degrees()) <= 2 * polynomial.total_degree():
            values = [math.prod(old[:k] + old[k + 1 :], start=one) for k in range(count)]
            yield partial(substitute, powers=-unit, scale=fmpq(1), values=values, equality=None)
    elif products:
        leading, constant = products[0].polynomial.coeffs()
        values = [math.prod(old[k:-1], start=one) for k in range(count)]
        ratios = unit - np.roll(unit, 1, axis=1)
        yield partial(substitute, powers=ratios, scale=-constant / leading, values=values, equality=products[0])
        values = [math.prod(old[:k], start=one) for k in range(count)]
        yield partial(substitute, powers=-ratios, scale=-constant / leading, values=values, equality=products[0])


def _by_substitution(
    context: Context,
    goal: Condition,
    places: Sequence[int],
    powers: Integers,
    scale: fmpq,
    values: Sequence[fmpq_mpoly],
    equality: Condition | None,
    solver: Solver | None,
) -> bool:
    """Replace each old variable by the monomial in a row of `powers`, and the last by `scale` times that.

    The new variables are then given their `values`, which turns the new polynomial into a monomial times the goal.
    """
    polynomial, ambient = goal.polynomial, goal.polynomial.context()
    old = np.array(polynomial.monoms(), dtype=np.int64)[:, list(places)]
    new, small = old @ powers, ring(len(places))
    terms = zip((new - new.min(axis=0)).tolist(), polynomial.coeffs(), old[:, -1].tolist(), strict=True)
    form = sum((small.term(c * scale**last, tuple(row)) for row, c, last in terms), small.constant(0))
    if not form or form.total_degree() * max(value.total_degree() for value in values) > 2 * MAX_SUBGOAL_DEGREE:
        return False
    target, coordinates = Condition(form.compose(*values, ctx=ambient), goal.sign), [Condition(v, ">") for v in values]
    # The goal, times the monomial above the line, equals the target times the monomial below it.
    shift = -new.min(axis=0) @ np.array([value.monoms()[0] for value in values], dtype=np.int64)
    if equality is None:
        shift[list(places)] += old[0].sum()
    above, below = (
        [x for x, power in zip(context.variables, s * shift, strict=True) for _ in range(power)] for s in (1, -1)
    )
    difference = math.prod(above, start=polynomial) - math.prod(below, start=target.polynomial)
    subdivide = partial(in_cone, coordinates=coordinates, form=form, solver=solver)
    if not (all(map(context.show, coordinates)) and context.attempt(subdivide, target)):
        return False
    multiples = [] if equality is None else [(equality, difference / equality.polynomial)]
    return context.add_up(goal, [SquareTerm([target, *(Condition(x, ">") for x in below)])], above, multiples)
