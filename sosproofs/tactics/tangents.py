"""Bounding each term of a sum by a rational function that touches it where equality holds.

The goal is T_1 + ... + T_n + c W >= 0, where c W is one chosen term. Polynomials L_i and M > 0 are sought such that
M T_i >= L_i W for each i, and L_1 + ... + L_n + c M = 0. With M = W = 1 and linear L_i this is the tangent line trick,
and with a general M it is known as isolated fudging. The conditions are linear in the unknown coefficients, so a linear
program over the samples finds them. Each bound then has a single term, and so is far easier than the goal.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import arb, fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.identities.ideal import coefficient_rows
from sosproofs.sdp.integers import independent_rows
from sosproofs.tactics.constants import MAX_UNKNOWNS
from sosproofs.tactics.context import Context, Tactic
from sosproofs.tactics.fitting import touching, widest
from sosproofs.tactics.lemmas import SquareTerm, combination
from sosproofs.tactics.model import Values, precise_value
from sosproofs.tactics.terms import Orbit, Precise, TermSum


@dataclass(frozen=True)
class _Ansatz:
    """The polynomials that M may combine, and those that L may for the first term of each orbit."""

    coefficient: fmpq_mpoly
    unit: fmpq_mpoly
    orbits: Sequence[Orbit]
    denominators: Sequence[fmpq_mpoly]
    numerators: Sequence[Sequence[fmpq_mpoly]]


def tangent_bounds(terms: TermSum, degree: int) -> Iterator[Tactic]:
    """Yield a tactic for each fit of bounds of this degree that holds at all the samples."""
    for ansatz in _ansatzes(terms, degree):
        terms.context.deadline.check()
        if (weights := _fitted(terms, ansatz)) is not None:
            yield partial(_by_tangents, terms=terms, ansatz=ansatz, weights=weights)


def _ansatzes(terms: TermSum, degree: int) -> Iterator[_Ansatz]:
    one = terms.goal.polynomial**0
    alone = sorted((o for o in terms.orbits if len(o.members) == 1), key=lambda o: not terms.parts[o.first][1].is_one())
    anchors = [o for o in alone if terms.parts[o.first][1].is_one() or terms.radical[o.first]][:2]
    is_plain = bool(anchors) and terms.parts[anchors[0].first][1].is_one()
    # Under a hypothesis such as abc = 1, the bounds may need to add up to more than the polynomial term asks for.
    has_slack = any(fact.polynomial.total_degree() > 1 for fact in terms.hypotheses)
    for anchor in [*anchors, *[None] * (has_slack or not is_plain)]:
        coefficient, unit = (one * 0, one) if anchor is None else terms.parts[anchor.first]
        coefficient, orbits = terms.reduced(coefficient)[0], [orbit for orbit in terms.orbits if orbit is not anchor]
        if sum(len(orbit.members) for orbit in orbits) < 2:
            continue
        own = [terms.model.closure(terms.terms[orbit.first]) for orbit in orbits]
        local = [[free for variable, free in enumerate(terms.places) if variable in places] for places in own]
        for below, above, is_local, is_mixed in _degrees(terms, degree, terms.terms[orbits[0].first], unit):
            if is_local and all(len(places) == len(terms.places) for places in local):
                continue
            denominators = _independent(terms, terms.invariants(below, list(terms.group), terms.places), is_mixed)
            numerators = [
                _independent(
                    terms, terms.invariants(above, orbit.stabiliser, places if is_local else terms.places), is_mixed
                )
                for orbit, places in zip(orbits, local, strict=True)
            ]
            if denominators and all(numerators) and len(denominators) + sum(map(len, numerators)) <= MAX_UNKNOWNS:
                yield _Ansatz(coefficient, unit, orbits, denominators, numerators)


def _degrees(
    terms: TermSum, degree: int, term: fmpq_mpoly, unit: fmpq_mpoly
) -> Iterator[tuple[Sequence[int], Sequence[int], bool, bool]]:
    """Yield the degrees of M and L, whether L keeps to its term's variables, and whether both lack pure powers."""
    if terms.is_homogeneous:
        excess = (terms.degree_of(term) or 0) - (terms.degree_of(unit) or 0)
        lower = degree - 1 + (excess == 0)
        below, above = [lower - min(0, int(excess))], [lower + max(0, int(excess))]
        if excess == int(excess):
            if below == [0]:
                yield below, above, True, False
            yield from ((below, above, False, is_mixed) for is_mixed in (False, True))
    else:
        yield [0], range(degree + 1), True, False
        yield [0], range(degree + 1), False, False
        yield range(degree + 1), range(degree + 1), False, False


def _independent(terms: TermSum, polynomials: Sequence[fmpq_mpoly], is_mixed: bool) -> list[fmpq_mpoly]:
    """Drop the polynomials that the equalities make from earlier ones, and with `is_mixed` the pure powers too."""
    kept = [p for p in polynomials if not is_mixed or sum(map(bool, p.monoms()[0])) > 1]
    rests = [terms.reduced(p)[0] for p in kept]
    return [kept[row] for row in independent_rows(coefficient_rows(rests))] if any(rests) else []


def _fitted(terms: TermSum, ansatz: _Ansatz) -> list[int] | None:
    """Return the coefficients of M, and then those of each L."""
    starts = np.cumsum([len(ansatz.denominators), *map(len, ansatz.numerators)])
    identity = [ansatz.coefficient * m for m in ansatz.denominators]
    for orbit, numerators in zip(ansatz.orbits, ansatz.numerators, strict=True):
        identity += [sum((terms.permuted(n, g) for g in orbit.members.values()), n * 0) for n in numerators]
    # Each term's bound, M T - L W, as the polynomial that each unknown multiplies.
    bounds = []
    for orbit, numerators, start in zip(ansatz.orbits, ansatz.numerators, starts, strict=False):
        for number, g in orbit.members.items():
            row = {place: m * terms.terms[number] for place, m in enumerate(ansatz.denominators)}
            row |= {place: -terms.permuted(n, g) * ansatz.unit for place, n in enumerate(numerators, start)}
            bounds.append((number, row, number == orbit.first))

    def conditions(point: Precise) -> list[list[arb]]:
        return [
            [precise_value(row[k], point) if k in row else arb(0) for k in range(starts[-1])] for _, row, _ in bounds
        ]

    if not (basis := touching(terms, conditions, [terms.reduced(p)[0] for p in identity])).size:
        return None
    points, values = terms.table
    at = Values(points, np.abs(points))
    denominators = np.array([at.of(m)[0] for m in ansatz.denominators])
    reference, typical = np.abs(denominators).sum(axis=0), np.sort(np.abs(values), axis=0)[len(values) // 2]
    blocks = []
    for number, row, is_first in bounds:
        if is_first:
            blocks.append(block := np.zeros((len(reference), starts[-1])))
            block[:, list(row)] = np.array([at.of(polynomial)[0] for polynomial in row.values()]).T
            # A bound has at most the goal's own room, and need not follow another term to infinity.
            with np.errstate(all="ignore"):
                block /= (reference * np.minimum(values.sum(axis=0), np.abs(values[number]) + typical))[:, None]
    rows, scale = np.vstack(blocks), np.zeros(starts[-1])
    scale[: starts[0]] = (denominators / np.where(reference > 0, reference, 1)).mean(axis=1)
    return widest(basis, lambda _: rows, scale, scale)


def _by_tangents(context: Context, goal: Condition, terms: TermSum, ansatz: _Ansatz, weights: list[int]) -> bool:
    remaining, common = iter(weights), math.gcd(*weights)
    denominator, *numerators = (
        combination([next(remaining) // common for _ in polynomials], polynomials)
        for polynomials in (ansatz.denominators, *ansatz.numerators)
    )
    bounds: list[Condition] = []
    for orbit, numerator in zip(ansatz.orbits, numerators, strict=True):
        for number, g in orbit.members.items():
            bound = denominator * terms.terms[number] - terms.permuted(numerator, g) * ansatz.unit
            bounds.append(Condition(bound, ">=" if bounds else goal.sign))
    context.workspace.prover.tell(
        f"Trying bounds of degree {max(n.total_degree() for n in numerators)} on single terms"
    )
    rest, multiples = terms.reduced(denominator * goal.polynomial - sum(bound.polynomial for bound in bounds))
    if rest or not all(map(context.show, [Condition(denominator, ">"), *bounds])):
        return False
    return context.add_up(goal, [SquareTerm([bound]) for bound in bounds], [denominator], multiples)
