"""Removing several roots at once by Hoelder's inequality, of which that of Cauchy and Schwarz is the simplest case.

Let T_i be terms whose k-th powers are rational, and g_i >= 0 be any weights, with sum S. Then

    (sum of T_i)^k (sum of g_i^(k + 1) / T_i^k) >= S^(k + 1),
    (sum of T_i)^k <= S^(k - 1) (sum of T_i^k / g_i^(k - 1)).

Both are tight where the g_i are in proportion to the T_i. The room that either leaves is concave in the weights, so
polynomial weights can be fitted on the samples. What remains to prove has none of these roots.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import arb, fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.sdp.integers import Floats
from sosproofs.tactics.constants import FIT_REACH, MAX_SUBGOAL_DEGREE, MAX_UNKNOWNS, NEARLY_TIGHT
from sosproofs.tactics.context import Context, Tactic
from sosproofs.tactics.fitting import touching, widest
from sosproofs.tactics.lemmas import SquareTerm, arithmetic_geometric, combination, places_in
from sosproofs.tactics.model import Values, precise_value
from sosproofs.tactics.powers import root_indices
from sosproofs.tactics.rewriting import as_fraction
from sosproofs.tactics.terms import Orbit, Precise, TermSum

# Hoelder's inequality raises its weights to one more than the roots' common index, which must be at most this.
MAX_ROOT_INDEX = 6


@dataclass(frozen=True)
class RootSum:
    """The terms with roots that have one `sign` in the goal. `powers` has the k-th power of each as a fraction."""

    sign: int
    index: int
    orbits: Sequence[Orbit]
    terms: dict[int, fmpq_mpoly]
    powers: dict[int, tuple[fmpq_mpoly, fmpq_mpoly]]


def root_sums(terms: TermSum) -> Iterator[RootSum]:
    """Yield the sum of roots on each side of the goal, if it has several terms and the other side has at most one."""
    context, roots = terms.context, root_indices(terms.context)
    signs = [
        context.samples.sign_of(term) * is_radical for term, is_radical in zip(terms.terms, terms.radical, strict=True)
    ]
    for sign in (1, -1):
        orbits = [orbit for orbit in terms.orbits if signs[orbit.first] == sign]
        chosen = {number: sign * terms.terms[number] for orbit in orbits for number in orbit.members}
        if len(chosen) < 2 or sum(terms.radical) - len(chosen) > 1:
            continue
        index = math.lcm(*(roots.get(place, 1) for place in terms.model.closure(*chosen.values())))
        if index <= MAX_ROOT_INDEX:
            powers = {number: as_fraction(context, term**index) for number, term in chosen.items()}
            if set(places_in(*(part for pair in powers.values() for part in pair))) <= set(terms.places):
                yield RootSum(sign, index, orbits, chosen, powers)


def hoelder_bounds(terms: TermSum, side: RootSum, degree: int) -> Iterator[Tactic]:
    """Yield a tactic for each fit of weights that holds at all the samples.

    A weight is a polynomial of this degree, times nothing, or times the factors of the numerator of T^k.
    """
    seen = []
    for has_factors in (side.sign > 0, side.sign < 0):
        leads = []
        for orbit in side.orbits:
            factors = side.powers[orbit.first][0].factor()[1] if has_factors else []
            lead = math.prod((f ** -(-power // (side.index + 1)) for f, power in factors), start=terms.terms[0] ** 0)
            leads.append(lead * (terms.context.samples.sign_of(lead) or lead))
        if leads in seen:
            continue
        seen.append(leads)
        top = degree + max(int(lead.total_degree()) for lead in leads)
        # For each unknown coefficient, what it adds to the weight of each term.
        unknowns = [
            {number: terms.permuted(lead * factor, g) for number, g in orbit.members.items()}
            for orbit, lead in zip(side.orbits, leads, strict=True)
            for room in [top - int(lead.total_degree())]
            for factor in terms.invariants(range(room * terms.is_scalable, room + 1), orbit.stabiliser, terms.places)
        ]
        terms.context.deadline.check()
        if len(unknowns) <= MAX_UNKNOWNS and (found := _fitted(terms, side, unknowns)) is not None:
            zero, found = terms.terms[0] * 0, [value // math.gcd(*found) for value in found]
            weights = {number: combination(found, [u.get(number, zero) for u in unknowns]) for number in side.terms}
            yield partial(_by_hoelder, side=side, weights=weights)


def _fitted(terms: TermSum, side: RootSum, unknowns: Sequence[dict[int, fmpq_mpoly]]) -> list[int] | None:
    zero, numbers, k = terms.terms[0] * 0, list(side.terms), side.index

    def conditions(point: Precise) -> list[list[arb]]:
        """At a point of equality, each weight has the same share of their sum as its term has of the terms' sum."""
        sizes = [precise_value(side.terms[number], point) for number in numbers]
        weights = [[precise_value(unknown.get(number, zero), point) for unknown in unknowns] for number in numbers]
        totals, total = [sum(column) for column in zip(*weights, strict=True)], sum(sizes)
        return [
            [g - s * size / total for g, s in zip(row, totals, strict=True)]
            for row, size in zip(weights, sizes, strict=True)
        ]

    basis = touching(terms, conditions, [zero] * len(unknowns), has_slopes=False)
    points, values = terms.table
    at, sizes = Values(points, np.abs(points)), np.abs(values[numbers])
    with np.errstate(all="ignore"):
        features = np.array([[at.of(unknown.get(number, zero))[0] for unknown in unknowns] for number in numbers])
        features = np.nan_to_num(features / np.abs(features).sum(axis=(0, 1))).swapaxes(1, 2)
        gap, shares = values.sum(axis=0) / sizes.sum(axis=0), sizes / sizes.sum(axis=0)
    other = np.maximum(1 - side.sign * gap, 0)

    def margins(x: Floats) -> Floats:
        g = np.maximum(features @ x, NEARLY_TIGHT * shares * (features @ np.abs(x)).sum(axis=0))
        ratios = g / shares if side.sign > 0 else shares / g
        total = np.nansum((g if side.sign > 0 else shares) * ratios ** (k - (side.sign < 0)), axis=0)
        if side.sign > 0:
            slopes = 1 - (other / total) ** (k / (k + 1)) * np.nan_to_num(ratios) ** k
        else:
            slopes = (other**k / total) ** (1 / (k - 1)) * ratios**k / total - 1
        room = np.einsum("ts,tsu->su", slopes, features) / np.minimum(gap, 1)[:, None]
        # No weight may be negative. These rows are scaled so as not to limit the margin otherwise.
        return np.vstack([room, *(features / np.abs(features).sum(axis=2, keepdims=True) * FIT_REACH)])

    return widest(basis, margins, features.sum(axis=0).mean(axis=0), np.ones(len(unknowns)))


def _by_hoelder(context: Context, goal: Condition, side: RootSum, weights: dict[int, fmpq_mpoly]) -> bool:
    """Add up one case of the AM-GM inequality for each term, which is how Hoelder's inequality is proved."""
    k, is_lower, one = side.index, side.sign > 0, goal.polynomial**0
    m, total = k if is_lower else k - 1, sum(weights.values(), one * 0)
    other = sum(side.terms.values(), one * 0) - side.sign * goal.polynomial
    fractions = {}
    for number, (above, below) in side.powers.items():
        g = weights[number]
        above, below = (g ** (k + 1) * below, above) if is_lower else (above, below * g**m)
        if not below:
            return False
        common = above.gcd(below) * (context.samples.sign_of(below / above.gcd(below)) or 1)
        fractions[number] = above / common, below / common
    denominators = list({str(below): below for _, below in fractions.values()}.values())
    product = math.prod(denominators, start=one)
    remainders = sum((above * (product / below) for above, below in fractions.values()), one * 0)
    if max(total.total_degree() * (k + 1), remainders.total_degree()) + product.total_degree() > MAX_SUBGOAL_DEGREE:
        return False
    if is_lower:
        last, s, t, positive = product * total ** (k + 1) - other**k * remainders, total, other, [total] * (k + 1)
    else:
        last, s, t, positive = product * other**k - total**m * remainders, other, total, [total, *[other] * m]
    context.workspace.prover.tell(f"Trying Hoelder's inequality with weights of degree {total.total_degree()}")
    final, outer = Condition(last, goal.sign), Condition(t, goal.sign if is_lower else ">")
    if not all(map(context.show, [final, outer, *(Condition(p, ">") for p in (*positive, *denominators))])):
        return False
    summands = [SquareTerm([outer, final])]
    for number, (z, below) in fractions.items():
        x, y = (side.terms[number] * below, weights[number] * below)[:: side.sign]
        needed = [Condition(x, ">="), Condition(z, ">="), Condition(x**m * z - y ** (m + 1), "==")]
        if not all(map(context.show, needed)):
            return False
        bound = Condition(m * x * s ** (m + 1) + z * t ** (m + 1) - (m + 1) * y * t * s**m, ">=")
        context.apply(arithmetic_geometric(m), [x, z, y, s, t], bound)
        summands.append(SquareTerm([bound, *(Condition(d, ">") for d in denominators if d != below)]))
    return context.add_up(goal, summands, [k * one, *positive, *denominators])
