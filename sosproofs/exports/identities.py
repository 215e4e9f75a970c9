"""A polynomial proof with its references resolved, for the writers of both languages."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq, fmpq_mpoly

from certificates.polynomials import Budget, Identity, PolynomialProof
from certificates.rationals import rational
from sosproofs.algebra import Condition, Problem


@dataclass(frozen=True)
class Summand:
    """weight * (the facts `strict` and `weak`) * base^2. If it is zero, that becomes the fact numbered `gives`."""

    weight: fmpq
    strict: tuple[int, ...]
    weak: tuple[int, ...]
    base: fmpq_mpoly
    gives: int

    @property
    def positive(self) -> bool:
        """Whether it cannot be zero."""
        return not self.weak and self.base.is_constant() and not self.base.is_zero()


@dataclass(frozen=True)
class ZeroSum:
    """Summands, and (fact, cofactor) multiples of equations, that add up to zero."""

    summands: tuple[Summand, ...]
    multiples: tuple[tuple[int, fmpq_mpoly], ...]


@dataclass(frozen=True)
class Case:
    """The hypotheses are the first `facts`, the failure of `goal` is number `failure`, and `sums` refute it."""

    goal: Condition
    failure: int
    facts: dict[int, Condition]
    sums: tuple[ZeroSum, ...]


def cases_of(problem: Problem, proof: PolynomialProof) -> Iterator[Case]:
    """One case for each inequality among the goals, and two for each equation."""
    sides = [side for goal in problem.goals for side in goal.sides]
    for goal, identities in zip(sides, proof.cases, strict=True):
        yield _case(problem, goal, identities)


def _case(problem: Problem, goal: Condition, identities: tuple[Identity, ...]) -> Case:
    read, failure = Budget(len(problem.variables)).read, len(problem.given)
    facts = dict(enumerate([*problem.given, Condition(-goal.polynomial, ">=" if goal.sign == ">" else ">")]))
    used = {multiple.fact for identity in identities for multiple in identity.multiples}
    sums, number = [], len(facts)
    for identity in identities:
        summands = []
        for place, square in enumerate((*identity.multiplier, *identity.squares)):
            factors = (*square.factors, failure) if place < len(identity.multiplier) else square.factors
            strict, weak = (tuple(n for n in factors if facts[n].sign == sign) for sign in (">", ">="))
            base = read(square.base).value
            summands.append(Summand(fmpq(*rational(square.weight).as_integer_ratio()), strict, weak, base, number))
            if number in used:
                facts[number] = Condition(math.prod((facts[n].polynomial for n in weak), start=base), "==")
            number += 1
        sums.append(ZeroSum(tuple(summands), tuple((m.fact, read(m.cofactor).value) for m in identity.multiples)))
    return Case(goal, failure, facts, tuple(sums))


def content(polynomial: fmpq_mpoly) -> fmpq:
    """The positive number that leaves whole coefficients with no common factor, when divided out."""
    coefficients = polynomial.coeffs()
    return fmpq(math.gcd(*(int(c.p) for c in coefficients)) or 1, math.lcm(*(int(c.q) for c in coefficients)))
