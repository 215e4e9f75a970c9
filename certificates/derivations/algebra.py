"""Deciding that a term is zero in every model, by expanding it into a polynomial over atoms.

An atom is a quantity that the laws below cannot simplify. Equal atoms have equal values, and nothing more is assumed.

- E, copies and totals are linear, and a factor that is not random comes out of them.
- E of a product over independent draws is the product of the E's, and each draw has the law of X[0].
- E of a power of a normal symbol, and E over an index, are known.
- A sum is linear, and a factor without its place comes out of it. Sums commute with each other, and with E, copies and
  totals. The sum of 1 is its size, and a count times its inverse is 1.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from flint import fmpq

from certificates.derivations.atoms import FIXED, MANY, Atom, Atoms, Monomial, pay_for
from certificates.derivations.substitution import anonymous
from certificates.derivations.terms import (
    MAX_BITS,
    MAX_POWER,
    Add,
    Chance,
    Copy,
    Expect,
    Index,
    Inverse,
    Multiply,
    Pick,
    Place,
    Power,
    Sum,
    Symbol,
    Term,
    Total,
    is_count,
    shape,
)
from certificates.errors import require
from certificates.rationals import rational

# These cap the memory that one product takes, and that the expansions of a term's parts take together.
MAX_PAIRS, MAX_HELD = 500_000, 1_000_000

Expansion = dict[Monomial, fmpq]
# Which sums are opened. "outer" leaves those that are random, or that have a free place of another size than their own.
Opened = Literal["none", "outer", "all"]

_DRAWS = {Chance.NONE: FIXED, Chance.ONE_DRAW: 0, Chance.COPIES: MANY}


def vanishes(terms: Sequence[Term]) -> bool:
    """Return whether one of the terms is zero by algebra.

    The first try leaves each E and each sum unopened, and the second leaves inner sums, such as the dot products in a
    mean. Most steps need no more, and what is inside may be far too large to expand.
    """
    pay_for(sum(shape(term).size for term in terms))
    algebras = [Algebra(opens_expectations=False, sums="none"), Algebra(opens_expectations=True, sums="outer")]
    if any(shape(term).general for term in terms):
        algebras.append(Algebra(opens_expectations=True))
    return any(not algebra.expand(term) for algebra in algebras for term in terms)


class Algebra(Atoms):
    """Expansions over one shared list of atoms."""

    def __init__(self, opens_expectations: bool, sums: Opened = "all") -> None:
        super().__init__()
        self.opens_expectations, self.sums = opens_expectations, sums
        self.inverses: dict[int, int] = {}
        self._expanded: dict[Term, Expansion] = {}
        self._held = 0

    def expand(self, term: Term) -> Expansion:
        """Return a polynomial with the term's value."""
        if term not in self._expanded:
            self._expanded[term] = self._expand(term)
            self._held += len(self._expanded[term])
            require(self._held <= MAX_HELD, f"The parts of a term expand past the limit of {MAX_HELD:,} monomials.")
        return self._expanded[term]

    def _expand(self, term: Term) -> Expansion:
        match term:
            case str():
                return _number(fmpq(*rational(term).as_integer_ratio()))
            case Add(terms):
                return self._sum(map(self.expand, terms))
            case Multiply(terms):
                return self._product(map(self.expand, terms))
            case Power(inner, exponent):
                return self._product([self.expand(inner)] * exponent)
            case Expect(inner) if self.opens_expectations:
                return self._linear(inner, self._mean)
            case Copy(inner, draw):
                return self._linear(inner, lambda random: self._in(draw, random))
            case Total(inner, count):
                return self._linear(inner, lambda random: self._total(random, count))
            case Sum(inner, place, kind) if self.opens(term):
                share = self.expand(Inverse(place.size) if kind == "mean" else "1")
                return self._product([share, self._over([place], self.expand(inner))])
            case Inverse(str() as number) if rational(number):
                return _number(1 / fmpq(*rational(number).as_integer_ratio()))
            case Inverse(inner) if is_count(inner):
                self.inverses[self.number_of(Atom(FIXED, term))] = self.number_of(Atom(FIXED, inner))
        if shape(term).general:
            pay_for(shape(term).size * shape(term).depth)
        return self._atom(Atom(_DRAWS[shape(term).chance], anonymous(term)))

    def opens(self, term: Sum) -> bool:
        """Return whether a sum is expanded, and not left as an atom."""
        found = shape(term)
        if term.kind == "independent":
            return False
        # E takes an atom of one draw to be independent of every normal symbol and index, so none may hide in one.
        hides = found.chance == Chance.COPIES or any(isinstance(s, Index) or s.sort == "normal" for s in found.symbols)
        outer = not found.chance and all(place.size == term.place.size for place in found.free)
        return self.sums == "all" or hides or (self.sums == "outer" and outer)

    def _over(self, places: Sequence[Place], expansion: Expansion) -> Expansion:
        """The sum of a polynomial over some places."""
        if not places:
            return expansion
        parts = []
        for monomial, coefficient in expansion.items():
            unused, summed = self.summed(monomial, places)
            parts.append(self._product([{summed: coefficient}, *(self.expand(place.size) for place in unused)]))
        return self._sum(parts)

    def _linear(self, term: Term, operator: Callable[[Monomial], Expansion]) -> Expansion:
        """Apply E, a copy or a total to each random monomial of a term, inside the sums that the monomial is in."""
        factors: dict[tuple[tuple[Place, ...], Monomial], Expansion] = defaultdict(dict)
        pay_for(_weight(self.expand(term)))
        for monomial, coefficient in self.expand(term).items():
            places, opened = self.unbound(atom for atom in monomial if self.atoms[atom].draw != FIXED)
            random = tuple(atom for atom in opened if self.atoms[atom].draw != FIXED)
            fixed = tuple(sorted(atom for atom in monomial + opened if self.atoms[atom].draw == FIXED))
            _add_to(factors[places, random], fixed, coefficient)
        return self._sum(
            self._over(places, self._product([fixed, operator(random)])) for (places, random), fixed in factors.items()
        )

    def _in(self, draw: int, random: Monomial) -> Expansion:
        return {self._moved(random, draw): fmpq(1)}

    def _moved(self, random: Iterable[int], draw: int) -> Monomial:
        return tuple(sorted(self.number_of(Atom(draw, self.atoms[atom].source)) for atom in random))

    def _total(self, random: Monomial, count: str | Symbol) -> Expansion:
        return self._atom(Atom(MANY, count, random)) if random else self.expand(count)

    def _mean(self, random: Monomial) -> Expansion:
        """E of a product of random atoms."""
        draws: dict[int, list[int]] = defaultdict(list)
        for atom in random:
            draws[self.atoms[atom].draw].append(atom)
        if MANY in draws and len(random) == 1 and self.atoms[random[0]].inside:
            _, count, inside, _ = self.atoms[random[0]]
            return self._product([self.expand(count), self._mean(inside)])
        if MANY in draws:
            # A total is not independent of the copies in it, or of another total.
            return self._unknown_mean(random)
        return self._product(self._mean_of_one_draw(self._moved(atoms, 0)) for atoms in draws.values())

    def _mean_of_one_draw(self, random: Monomial) -> Expansion:
        normals: dict[Symbol, int] = defaultdict(int)
        picks: dict[Index, list[Pick]] = defaultdict(list)
        others = []
        for atom in random:
            source = self.atoms[atom].source
            if isinstance(source, Pick):
                picks[source.index].append(source)
            elif isinstance(source, Symbol) and source.sort == "normal":
                normals[source] += 1
            else:
                others.append(atom)
        gaussian = math.prod(map(gaussian_moment, normals.values()))
        averages = [self._average(index, factors) for index, factors in picks.items()]
        return self._product([_number(fmpq(gaussian)), *averages, self._unknown_mean(tuple(others))])

    def _average(self, index: Index, factors: list[Pick]) -> Expansion:
        return self._sum(
            self._product([self.expand(weight), *(self.expand(factor.terms[place]) for factor in factors)])
            for place, weight in enumerate(index.weights)
        )

    def _unknown_mean(self, random: Monomial) -> Expansion:
        return self._atom(Atom(FIXED, "1", random)) if random else _number(fmpq(1))

    def _atom(self, atom: Atom) -> Expansion:
        return {(self.number_of(atom),): fmpq(1)}

    def _sum(self, parts: Iterable[Expansion]) -> Expansion:
        total: Expansion = {}
        for part in parts:
            pay_for(1 + _weight(part))
            for monomial, coefficient in part.items():
                _add_to(total, monomial, coefficient)
        return total

    def _product(self, factors: Iterable[Expansion]) -> Expansion:
        total = _number(fmpq(1))
        for factor in factors:
            require(
                len(total) * len(factor) <= MAX_PAIRS, f"A product is past the limit of {MAX_PAIRS:,} pairs of terms."
            )
            pay_for(5 + len(total) * _weight(factor) + len(factor) * _weight(total))
            longest = max(map(len, total), default=0) + max(map(len, factor), default=0)
            require(longest <= MAX_POWER, f"A monomial has more than the limit of {MAX_POWER} factors.")
            product: Expansion = {}
            for left, first in total.items():
                for right, second in factor.items():
                    _add_to(product, self._cancelled(left + right), first * second)
            total = product
        return total

    def _cancelled(self, factors: Monomial) -> Monomial:
        """Sort the factors, and take out each count that stands beside its inverse."""
        if not self.inverses or self.inverses.keys().isdisjoint(factors):
            return tuple(sorted(factors))
        pay_for(3 + len(self.inverses))
        powers = Counter(factors)
        for inverse, count in self.inverses.items():
            powers.subtract(dict.fromkeys((inverse, count), min(powers[inverse], powers[count])))
        return tuple(sorted(powers.elements()))


def gaussian_moment(power: int) -> int:
    """E g^a = (a - 1)(a - 3)...1 if a is even, and 0 if it is odd."""
    return math.prod(range(power - 1, -1, -2))


def _number(value: fmpq) -> Expansion:
    return {(): value} if value else {}


def _weight(expansion: Expansion) -> int:
    """Count the operations that it takes to go through an expansion once."""
    lengths = (value.height_bits() // 128 for value in expansion.values())
    return len(expansion) + sum(map(len, expansion)) // 8 + sum(length + length**2 // 16 for length in lengths)


def _add_to(expansion: Expansion, monomial: Monomial, value: fmpq) -> None:
    if monomial in expansion:
        value += expansion.pop(monomial)
        require(value.height_bits() <= MAX_BITS, f"A coefficient has more than the limit of {MAX_BITS:,} bits.")
    if value:
        expansion[monomial] = value
