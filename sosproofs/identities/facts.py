"""What is known in one case of a proof, numbered as the kernel numbers it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.identities.ideal import Ideal, coefficient_rows
from sosproofs.identities.identity import FoundIdentity, WeightedSquare
from sosproofs.identities.polynomials import degree_of, flint_polynomial, sparse_polynomial
from sosproofs.identities.requirement import Requirement
from sosproofs.sdp.integers import floats, independent_rows
from sosproofs.sdp.program import ONE

# Powers of strict facts that are looked for in the ideal, while they have few terms. Later identities get the rest.
MAX_POWER = 8
POWER_TERMS = 2000
# With rows of size 1, a residual below this is rounding error.
EXACT_FIT = 1e-14


@dataclass(frozen=True)
class Facts:
    """The hypotheses, the failure of `goal`, and the equalities from earlier identities: `count` facts in all."""

    given: Sequence[Condition]
    goal: Condition
    ideal: Ideal
    count: int
    degree: int

    @classmethod
    def of(cls, given: Sequence[Condition], goal: Condition, degree: int) -> "Facts":
        """Return the start of a case, for a proof of at most this degree."""
        equalities = {number: fact.polynomial for number, fact in enumerate(given) if fact.sign == "=="}
        return cls(given, goal, Ideal(equalities, degree), len(given) + 1, degree)

    @property
    def is_first(self) -> bool:
        """Return whether no identity has come before."""
        return self.count == len(self.given) + 1

    def inequalities(self) -> dict[int, fmpq_mpoly]:
        """Return the inequalities that are worth multiplying."""
        strict_first = sorted(enumerate(self.given), key=lambda item: item[1].sign != ">")
        distinct = {str(fact.polynomial): number for number, fact in reversed(strict_first) if fact.sign != "=="}
        useful = {n: self.given[n].polynomial for n in sorted(distinct.values())}
        useful = {number: g for number, g in useful.items() if not self.ideal.reduce(g).is_constant()}
        return irredundant(useful) if self.is_first and self.goal.sign == ">=" else useful

    def closes(self, step: FoundIdentity) -> bool:
        """Return whether one of an identity's terms is visibly positive."""
        return any(not degree_of(term.base) and not weak for term, weak in self._weak_factors(step))

    def after(self, step: FoundIdentity) -> "Facts | None":
        """Return these facts and the vanishing of an identity's terms, or None if that adds nothing."""
        later = Facts(
            self.given, self.goal, self.ideal.copy(), self.count + len(step.multiplier) + len(step.squares), self.degree
        )
        count = self.goal.polynomial.context().nvars()
        vanishing = [
            math.prod(weak, start=flint_polynomial(term.base, count)) for term, weak in self._weak_factors(step)
        ]
        for number, equality in sorted(
            enumerate(vanishing, self.count), key=lambda item: (item[1].total_degree(), len(item[1]))
        ):
            later.ideal.add({number: equality})
            if later.evident_contradiction(powers=1):
                break
        return later if len(later.ideal.equalities) > len(self.ideal.equalities) else None

    def evident_contradiction(self, powers: int = MAX_POWER) -> FoundIdentity | None:
        """Return a product of facts that the equalities reduce to a constant of the wrong sign."""
        failure, one = len(self.given), self.goal.polynomial.context().constant(1)
        singles = [(number,) for number, fact in enumerate(self.given) if fact.sign != "=="]
        for factors in itertools.chain([(failure,), ()], singles, self._strict_products(powers)):
            facts = [self._inequality(number) for number in factors]
            if sum(int(fact.polynomial.total_degree()) for fact in facts) > self.degree:
                continue
            value = math.prod((fact.polynomial for fact in facts), start=one)
            rest = self.ideal.reduce(value)
            constant = rest.leading_coefficient()
            if rest.is_constant() and (constant < 0 or (constant == 0 and all(fact.sign == ">" for fact in facts))):
                slack = [WeightedSquare.constant(-constant)] if constant else []
                multiples = {n: sparse_polynomial(c) for n, c in self.ideal.cofactors(rest - value).items()}
                if failure in factors:
                    return FoundIdentity([WeightedSquare.constant(1, factors[1:])], slack, multiples)
                return FoundIdentity([], [WeightedSquare.constant(1, factors), *slack], multiples)
        return None

    def _strict_products(self, powers: int) -> Iterator[tuple[int, ...]]:
        """Yield powers of the failure, and then the smallest product of strict hypotheses that must vanish."""
        if not self.ideal.equalities:
            return
        failure, terms = len(self.given), len(self.goal.polynomial)
        yield from ((failure,) * power for power in range(2, powers + 1) if terms**power <= POWER_TERMS)
        strict = [number for number, fact in enumerate(self.given) if fact.sign == ">"]
        if needed := self._vanishing_start(strict * powers):
            for number in sorted(needed, key=lambda n: -self.given[n].polynomial.total_degree()):
                fewer = needed.copy()
                if number in fewer:
                    fewer.remove(number)
                needed = self._vanishing_start(fewer) or needed
            yield tuple(sorted(needed))

    def _vanishing_start(self, factors: list[int]) -> list[int]:
        """Return the first of these hypotheses, up to where their product is in the ideal; or none."""
        rest = self.goal.polynomial.context().constant(1)
        for count, number in enumerate(factors, 1):
            if len(rest) * len(factor := self.given[number].polynomial) > POWER_TERMS:
                break
            if not (rest := self.ideal.reduce(rest * factor)):
                return factors[:count]
        return []

    def perfect_square(self) -> FoundIdentity | None:
        """Return the goal as one square, which needs no solver however long its numbers are."""
        goal = self.goal.polynomial
        weight, factors = goal.factor_squarefree()
        if weight <= 0 or any(power % 2 for _, power in factors):
            return None
        one = goal.context().constant(1)
        base = math.prod((factor ** int(power // 2) for factor, power in factors), start=one)
        return FoundIdentity([WeightedSquare.constant()], [WeightedSquare(weight, (), sparse_polynomial(base))], {})

    @cached_property
    def requirement(self) -> Requirement:
        """All the facts by their numbers, the failure of the goal among them."""
        facts = Requirement.of(self.goal.polynomial.context().nvars(), {}, self.given)
        goal = sparse_polynomial(self.goal.polynomial)
        inequalities = {**facts.inequalities, len(self.given): {monomial: -c for monomial, c in goal.items()}}
        inequalities |= {n: {} for n, fact in enumerate(self.given) if not fact.polynomial}
        equalities = {number: sparse_polynomial(h) for number, h in self.ideal.equalities.items()}
        return Requirement(facts.count, {ONE: goal}, inequalities, equalities)

    def _inequality(self, number: int) -> Condition:
        if number < len(self.given):
            return self.given[number]
        return Condition(-self.goal.polynomial, ">=" if self.goal.sign == ">" else ">")

    def _numbered(self, step: FoundIdentity) -> Iterator[tuple[WeightedSquare, tuple[int, ...]]]:
        yield from ((term, (*term.factors, len(self.given))) for term in step.multiplier)
        yield from ((term, term.factors) for term in step.squares)

    def _weak_factors(self, step: FoundIdentity) -> Iterator[tuple[WeightedSquare, list[fmpq_mpoly]]]:
        for term, numbers in self._numbered(step):
            yield term, [fact.polynomial for fact in map(self._inequality, numbers) if fact.sign == ">="]


def irredundant(inequalities: dict[int, fmpq_mpoly]) -> dict[int, fmpq_mpoly]:
    """Drop the linear inequalities that are positive combinations of others, as a > 0 is for a triangle's sides."""
    linear = [number for number, g in inequalities.items() if g.total_degree() == 1]
    if len(independent_rows(coefficient_rows([inequalities[n] for n in linear]))) == len(linear):
        return inequalities
    from scipy.optimize import nnls

    one = inequalities[linear[0]].context().constant(1)
    rows = dict(zip([*linear, -1], floats(coefficient_rows([*(inequalities[n] for n in linear), one]))[0], strict=True))
    for number in linear:
        if nnls(np.array([row for other, row in rows.items() if other != number]).T, rows[number])[1] < EXACT_FIT:
            del rows[number]
    return {number: g for number, g in inequalities.items() if number in rows or number not in linear}
