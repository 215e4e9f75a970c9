"""Reducing polynomials by the equations among the hypotheses, at every draw and index."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from flint import fmpq

from sosproofs.averages.monomials import (
    Label,
    Monomial,
    Polynomial,
    add_to,
    assignments,
    free_labels,
    mean,
    opened,
    quotient,
    times,
    views,
)
from sosproofs.averages.vocabulary import OWN, At, Fact

# The labels over which a multiple of an equation is averaged start here.
AVERAGED = OWN // 2


@dataclass(frozen=True)
class Multiple:
    """An equation `at` some labels, times a monomial, and averaged `over` some of those labels."""

    equation: Fact
    at: At
    over: tuple[Label, ...]
    cofactor: Monomial

    @property
    def polynomial(self) -> Polynomial:
        """What this says to be zero."""
        total: Polynomial = {}
        for monomial, coefficient in self.equation.at(self.at).items():
            add_to(total, {mean(times(monomial, self.cofactor), self.over): coefficient})
        return total


class Equations:
    """Rewrites each monomial that the leading term of an equation divides. `weights` has the degrees of new symbols."""

    def __init__(self, equations: Sequence[Fact], weights: Mapping[str, Fraction]) -> None:
        self.equations, self.weights = equations, weights
        self._reduced: dict[Monomial, Polynomial] = {}
        self.lowering = cache(self._lowering)
        self.rank = cache(self._rank)

    def degree(self, monomial: Monomial) -> Fraction:
        """Return the number of factors in a monomial, with each root counted at its weight."""
        return self.rank(monomial)[0]

    def _rank(self, monomial: Monomial) -> tuple[Fraction, list[int], list[str], int]:
        """Order monomials in a way that products and means keep. New symbols come first, so that they are removed."""
        factors, bound, _ = opened(monomial)
        names = sorted((name for name, _ in factors), reverse=True)
        new = [names.count(name) for name in reversed(list(self.weights))]
        return Fraction(sum(self.weights.get(name, 1) for name in names)), new, names, -len(bound)

    def multiples(self, monomial: Monomial, leading: bool = False) -> Iterator[Multiple]:
        """Yield the multiples of equations in which a monomial is a term, or else the one `leading` term."""
        free = sorted(free_labels(monomial))
        for equation in self.equations:
            over = tuple((domain, number - OWN + AVERAGED) for domain, number in equation.labels)
            for at in (tuple(chosen.items()) for chosen in assignments(equation.labels, (*free, *over))):
                terms = sorted(equation.at(at), key=self.rank, reverse=True)
                if leading and len(terms) > 1 and self.rank(terms[0]) == self.rank(terms[1]):
                    continue
                used = tuple(label for label in over if any(label == new for _, new in at))
                for view in views(monomial, used):
                    for term in terms[:1] if leading else terms:
                        if (cofactor := quotient(view, term)) is not None:
                            yield Multiple(equation, at, used, cofactor)

    def _lowering(self, monomial: Monomial) -> Multiple | None:
        """Return a multiple of an equation that gives a monomial in lower ones."""
        for multiple in self.multiples(monomial, leading=True):
            others = multiple.polynomial
            if others.pop(monomial, 0) and all(self.rank(other) < self.rank(monomial) for other in others):
                return multiple
        return None

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """Return a polynomial with the same value, in which no monomial can be lowered."""
        if not self.equations:
            return polynomial
        total: Polynomial = {}
        for monomial, coefficient in polynomial.items():
            if monomial not in self._reduced:
                self._reduced[monomial] = self._reduced_once(monomial)
            add_to(total, self._reduced[monomial], coefficient)
        return total

    def _reduced_once(self, monomial: Monomial) -> Polynomial:
        if (multiple := self.lowering(monomial)) is None:
            return {monomial: fmpq(1)}
        others = multiple.polynomial
        scale = -1 / others.pop(monomial)
        return add_to({}, self.reduced(others), scale)

    def division(self, polynomial: Polynomial) -> dict[Multiple, fmpq]:
        """Return the weighted multiples by which a polynomial exceeds its reduced form."""
        rest, found = dict(polynomial), dict[Multiple, fmpq]()
        while waiting := [monomial for monomial in rest if self.lowering(monomial)]:
            highest = max(map(self.rank, waiting))
            for monomial in waiting:
                if self.rank(monomial) == highest and (multiple := self.lowering(monomial)):
                    found[multiple] = rest[monomial] / multiple.polynomial[monomial]
                    add_to(rest, multiple.polynomial, -found[multiple])
        return found
