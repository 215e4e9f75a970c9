"""An identity that the search has found, and how it is written for the kernel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from certificates.polynomials import Identity, Multiple, Square
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.polynomials import SparsePolynomial, degree_of, leading_monomial, to_terms
from sosproofs.identities.requirement import Requirement
from sosproofs.sdp.integers import whole_numbers


@dataclass(frozen=True)
class WeightedSquare:
    """``weight * (the inequalities in factors) * base^2``."""

    weight: fmpq
    factors: tuple[int, ...]
    base: SparsePolynomial

    @classmethod
    def constant(cls, weight: fmpq | int = 1, factors: tuple[int, ...] = ()) -> "WeightedSquare":
        """Return the term whose base is 1."""
        return cls(fmpq(weight), factors, {(): fmpq(1)})

    def primitive(self) -> "WeightedSquare":
        """Return the same term with a base of coprime whole coefficients, the first of which is positive."""
        leader = leading_monomial(self.base)
        sign = 1 if self.base[leader] > 0 else -1
        base = {m: fmpq(sign * c) for m, c in zip(self.base, whole_numbers(self.base.values()), strict=True)}
        return WeightedSquare(self.weight * (self.base[leader] / base[leader]) ** 2, self.factors, base)


@dataclass(frozen=True)
class FoundIdentity:
    """``sum(multiplier) * goal = sum(squares) + the sum of each cofactor times the equality of its number``."""

    multiplier: Sequence[WeightedSquare]
    squares: Sequence[WeightedSquare]
    multiples: Mapping[int, SparsePolynomial]

    @property
    def is_plain(self) -> bool:
        """Whether the multiplier is a constant."""
        return [(term.factors, list(term.base)) for term in self.multiplier] == [((), [()])]

    def degree(self, requirement: Requirement) -> int:
        """Return the highest degree of a term, which is the degree that the kernel will find."""
        sides = ((degree_of(requirement.support), self.multiplier), (0, self.squares))
        degrees = [
            extra + 2 * degree_of(term.base) + sum(degree_of(requirement.inequalities[n]) for n in term.factors)
            for extra, terms in sides
            for term in terms
        ]
        degrees += [degree_of(requirement.equalities[n]) + degree_of(c) for n, c in self.multiples.items()]
        return max(degrees, default=0)

    def outward(self, coordinates: Coordinates) -> "FoundIdentity":
        """Rewrite the identity from the search's variables u to the user's."""
        back = coordinates.inverse.polynomial
        multiplier, squares = ([replace(t, base=back(t.base)) for t in ts] for ts in (self.multiplier, self.squares))
        return FoundIdentity(multiplier, squares, {number: back(c) for number, c in self.multiples.items()})

    def tidied(self) -> "FoundIdentity":
        """Return the identity with primitive bases, each of which stands once."""
        return FoundIdentity(_merged(self.multiplier), _merged(self.squares), self.multiples)

    def record(self, count: int) -> Identity:
        """Write the identity in `count` variables for the kernel."""
        multiplier, squares = (
            tuple(Square(str(term.weight), term.factors, to_terms(term.base, count)) for term in terms)
            for terms in (self.multiplier, self.squares)
        )
        multiples = (Multiple(number, to_terms(c, count)) for number, c in sorted(self.multiples.items()) if c)
        return Identity(multiplier, squares, tuple(multiples))


def _merged(terms: Iterable[WeightedSquare]) -> list[WeightedSquare]:
    found: dict[object, WeightedSquare] = {}
    for term in map(WeightedSquare.primitive, terms):
        key = term.factors, frozenset((monomial, int(c.p)) for monomial, c in term.base.items())
        found[key] = replace(term, weight=term.weight + found[key].weight) if key in found else term
    return list(found.values())
