"""Splitting a claim whose variables fall into two sets X and Y that no hypothesis joins.

A sum or a product of two independent inequalities has the form a(X) . b(Y) >= 0, where a and b are vectors in the
plane. It holds if some cone, with edges k1 and k2, contains every a(X) and is within a right angle of every b(Y). With
a = s k1 + t k2, the goal is then s(X) (k1 . b(Y)) + t(X) (k2 . b(Y)), and each of these four factors is not negative.
The edges are read off the samples. If the slope of one is the root of a rational, the two products in a . b are
compared by their squares instead.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly

from certificates.expressions import (
    Comparison,
    Expression,
    ExpressionClaim,
    Inequality,
    Operation,
    Show,
    Translation,
    domain_of,
    sides_of,
)
from sosproofs.algebra import Condition
from sosproofs.algebra.factoring import grouped
from sosproofs.algebra.trees import claim_about, linked, variables_in, variables_of
from sosproofs.linear import exactly
from sosproofs.points.exact import simplest_between
from sosproofs.sdp.integers import Floats
from sosproofs.tactics.constants import CLEAR_MISS, MAIN_SHARE, NEAR_POLE
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import SquareTerm, combination, comparison_of_powers, places_in
from sosproofs.tactics.model import ClaimModel, Values, condition_of
from sosproofs.tactics.rewriting import evident
from sosproofs.tactics.structure.spare import without_spare_variables
from sosproofs.tactics.structure.subclaims import conclude_from, expression_of

# The independent parts are looked for among the operands that lie up to this many levels below the goal's two sides.
PART_DEPTH = 4
# Rounds of descent that move a sample to an edge of the cone.
EDGE_ROUNDS = 50
# A slope is taken for the true one if one as simple would lie between its limits by chance at most this often.
CHANCE = 0.05

Vector = Sequence[fmpq_mpoly]


def by_parts(context: Context) -> bool:
    """Prove an inequality from four smaller ones, two in each of two independent sets of variables."""
    claim, translation = context.workspace.claim, context.workspace.translation
    for vectors in splits_of(claim, translation) if len(context.samples) else ():
        goal, limits = condition_of(translation.goals[0]), [_edge_limits(context, *vectors, side) for side in (-1, 1)]
        if all(low <= high for low, high in limits):
            for ratio in filter(None, (_squared_slope(*pair) for pair in limits if not _is_plain(*pair))):
                if context.attempt(partial(_by_squared_parts, vectors=vectors, ratio=ratio), goal, MAIN_SHARE):
                    return True
            if products := _products(*vectors, [_simplest_direction(*pair) for pair in limits]):
                return _by_products(context, goal, products)
    return False


def splits_of(claim: ExpressionClaim, translation: Translation) -> Iterator[tuple[Vector, Vector]]:
    """Yield the ways to write a claim's one goal as a(X) . b(Y) that are worth trying."""
    (goal, *others), model = translation.goals, ClaimModel(translation)
    if not others and isinstance(goal, Inequality) and goal.sign != "==":
        for places in _independent_sets(claim, model):
            vectors = _as_dot_product(goal.polynomial.value, places)
            if vectors and (model.definitions or _is_worth_splitting(*vectors)):
                yield vectors


def _independent_sets(claim: ExpressionClaim, model: ClaimModel) -> Iterator[set[int]]:
    """Yield the places of sets of variables, with their named parts, that may be independent of the others."""
    closures = [model.closure(variable) for variable in model.ring.gens()]
    depends_on = [{claim.variables[place] for place in closure if place < model.count} for closure in closures]
    operands: Sequence[Expression] = sides_of(claim.goals)
    seen: list[set[str]] = []
    for _ in range(PART_DEPTH):
        operands = [part for whole in operands for part in (whole.of if isinstance(whole, Operation) else [whole])]
        sets = linked([*depends_on, *(variables_of([f]) for f in claim.given), *map(variables_in, operands)])
        for names in sorted(sets, key=len, reverse=True)[: len(sets) if len(sets) > 2 else len(sets) - 1]:
            if names not in seen:
                seen.append(names)
                yield {place for place, own in enumerate(depends_on) if own & names}


def _as_dot_product(polynomial: fmpq_mpoly, places: Collection[int]) -> tuple[Vector, Vector] | None:
    """Write a polynomial as a1 b1 + a2 b2, where only the a hold the variables at `places`, and they hold no other."""
    coefficients, monomials = zip(*grouped(polynomial, places), strict=True) if polynomial else ((), ())
    rows = sorted({row for coefficient in coefficients for row in coefficient.monoms()})
    reduced, rank = fmpq_mat([[coefficient[row] for coefficient in coefficients] for row in rows]).rref()
    if rank != 2:
        return None
    weights = reduced.tolist()[:rank]
    pivots = [next(column for column, weight in enumerate(row) if weight) for row in weights]
    return [combination(row, monomials) for row in weights], [coefficients[pivot] for pivot in pivots]


def _is_worth_splitting(a: Vector, b: Vector) -> bool:
    """Return whether a split does more than sums of squares would, which take linear parts and sums in their stride."""
    is_linear = any(max(entry.total_degree() for entry in vector) == 1 for vector in (a, b))
    own, others = places_in(*a), places_in(*b)
    terms = (a[0] * b[0] + a[1] * b[1]).monoms()
    return not is_linear and any(any(m[k] for k in own) and any(m[k] for k in others) for m in terms)


def _edge_limits(context: Context, a: Vector, b: Vector, side: int) -> tuple[float, float]:
    """Return two angles between which the lower or the upper edge of the cone must lie."""
    samples = context.samples
    # Every a is within a right angle of this, so angles that are measured from it do not wrap around.
    centre = float(np.nanmedian(_angles(samples.values, b, 0)))

    def outermost(vector: Vector, way: int, rounds: int) -> float:
        def depth(values: Values) -> Floats:
            return -way * _angles(values, vector, centre)

        found = samples + samples.lowest(depth, rounds) if rounds else samples
        return centre - way * float(np.nanmin(depth(found.values), initial=math.pi))

    # An edge lies beyond the outermost a, and within a right angle of the b that is outermost on the other side.
    for rounds in (0, EDGE_ROUNDS):
        context.deadline.check()
        low, high = [outermost(a, side, rounds), outermost(b, -side, rounds) + side * math.pi / 2][::side]
        low, high = low - CLEAR_MISS, high + CLEAR_MISS
        if not low <= high or _is_plain(low, high) or _squared_slope(low, high):
            break
    return low, high


def _is_plain(low: float, high: float) -> bool:
    """Return whether an axis lies between two angles, or a slope that is too simple to be there by chance."""
    run, rise = _simplest_direction(low, high)
    return not (run and rise) or float(rise.p**2 + rise.q**2) * (high - low) < CHANCE


def _squared_slope(low: float, high: float) -> fmpq | None:
    """Return the square of a slope between two angles, if it is too simple to be there by chance."""
    least, most = sorted(math.tan(angle) ** 2 for angle in (low, high))
    ratio = exactly(simplest_between(Fraction(least), Fraction(most)))
    return ratio if float(ratio.p**2 + ratio.q**2) * (math.atan(most) - math.atan(least)) < CHANCE else None


def _products(a: Vector, b: Vector, edges: Sequence[tuple[fmpq, fmpq]]) -> list[tuple[fmpq_mpoly, fmpq_mpoly]] | None:
    """Return two pairs of factors whose products add up to a . b, and none of which is negative at a sample."""
    (p, q), (r, s) = edges
    if (area := p * s - q * r) <= 0:
        return None
    return [
        ((a[0] * s - a[1] * r) / area, combination((p, q), b)),
        ((a[1] * p - a[0] * q) / area, combination((r, s), b)),
    ]


def _angles(values: Values, vector: Vector, centre: float) -> Floats:
    """Return a vector's angle from `centre` at each point, or NaN where rounding error hides its direction."""
    with np.errstate(all="ignore"):
        (x, x_size), (y, y_size) = map(values.of, vector)
        angles = np.angle((x + 1j * y) * np.exp(-1j * centre))
        return np.where(np.hypot(x, y) > NEAR_POLE * np.hypot(x_size, y_size), angles, np.nan)


def _simplest_direction(low: float, high: float) -> tuple[fmpq, fmpq]:
    """Return a vector whose angle is between two angles: an axis if there is one, and else one of a simple slope."""
    if (quarter := math.ceil(low / (math.pi / 2))) * math.pi / 2 <= high:
        return fmpq(round(math.cos(quarter * math.pi / 2))), fmpq(round(math.sin(quarter * math.pi / 2)))
    sign = fmpq(1 if math.cos(low) > 0 else -1)
    return sign, sign * exactly(simplest_between(Fraction(math.tan(low)), Fraction(math.tan(high))))


def _by_products(context: Context, goal: Condition, products: Sequence[Vector]) -> bool:
    """Show that no factor is negative, and for a strict goal that both factors of one product are positive."""
    summands, is_wanted_strict = [], goal.sign == ">"
    for factors in products:
        strict = [Condition(factor, ">") for factor in factors]
        if is_wanted_strict and all(_show_apart(context, factor) for factor in strict):
            summands.append(SquareTerm(strict))
            is_wanted_strict = False
        elif all(_show_apart(context, Condition(factor, ">=")) for factor in factors):
            summands.append(SquareTerm([Condition(factor, ">=") for factor in factors]))
        else:
            return False
    return not is_wanted_strict and context.add_up(goal, summands)


def _by_squared_parts(context: Context, goal: Condition, vectors: tuple[Vector, Vector], ratio: fmpq) -> bool:
    """Show that one product in a1 b1 + a2 b2 is not negative, and has the larger square.

    For the first, that follows from ratio a1^2 >= a2^2 and b1^2 >= ratio b2^2, and for the second from their reverses.
    """
    a, b = vectors
    sign = context.samples.sign_of(ratio * a[0] ** 2 - a[1] ** 2)
    if not sign or goal.sign != ">=":
        return False
    gaps = [Condition(sign * gap, ">=") for gap in (ratio * a[0] ** 2 - a[1] ** 2, b[0] ** 2 - ratio * b[1] ** 2)]
    larger = 0 if sign > 0 else 1
    factors = [Condition((context.samples.sign_of(a[larger]) or 1) * vector[larger], ">=") for vector in vectors]
    needed = [*factors, *gaps]
    if not (all(map(context.samples.allow, needed)) and all(_show_apart(context, fact) for fact in needed)):
        return False
    left, right = a[larger] * b[larger], -a[1 - larger] * b[1 - larger]
    context.add_up(Condition(left, ">="), [SquareTerm(factors)])
    summands = [SquareTerm([gaps[0]], 1 / ratio, b[0]), SquareTerm([gaps[1]], 1 / ratio, a[1])]
    context.add_up(Condition(left**2 - right**2, ">="), summands)
    return context.apply(comparison_of_powers(2, ">="), [left, right], goal)


def _show_apart(context: Context, goal: Condition) -> bool:
    """Make a goal known by proving it as a claim of its own, under the hypotheses that bear on it."""
    if context.knows(goal) or context.attempt(evident, goal):
        return True
    claim, translation = context.workspace.claim, context.workspace.translation
    # Multiples of one inequality become the same claim, which is then proved once.
    scaled = Condition(goal.polynomial / max(map(abs, goal.polynomial.coeffs()), default=1), goal.sign)
    stated = Comparison(expression_of(translation, scaled.polynomial), scaled.sign, "0")
    # A root that this goal lacks may still restrict its variables.
    own = context.samples.model.closure(goal.polynomial)
    roots = [
        d.source for place, d in context.samples.model.definitions.items() if d.kind == "root" and place not in own
    ]
    domain = [c for c in domain_of(claim) if c.sign == ">=" and any(c.left == root.of[0] for root in roots)]
    smaller = claim_about(claim.variables, dict.fromkeys([*claim.given, *domain]), [stated])
    smaller, branch = without_spare_variables(smaller), context.fork(MAIN_SHARE)
    if not conclude_from(branch, smaller, context.workspace.prover.by_any_means(smaller, branch.deadline)):
        return False
    context.steps.append(Show(scaled.relation, tuple(branch.steps)))
    context.facts.append(scaled)
    return context.knows(goal) or evident(context, goal)
