"""The language of derivations, and what it means.

A *model* gives each symbol a value of its sort. Together the random symbols form one draw, X[0]. The model also holds
independent copies X[1], X[2], ... of that whole draw. Every random symbol has finite moments of all orders, so every
term has an expectation. A relation *holds* in a model if it is true with probability 1, for all values of its free
places and of its `arbitrary` symbols.

A symbol is its name together with its sort. With subscripts it is an entry of an array. A sum binds its place, and
nothing binds a symbol.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from certificates.errors import InvalidCertificate, require
from certificates.polynomials.statements import require_name
from certificates.rationals import rational
from certificates.schema import Record

# These bound the recursion, the length of a printed statement, and the length of a monomial.
MAX_DEPTH, MAX_SIZE, MAX_POWER = 50, 100_000, 1024
# Twice the longest number that a file can hold. Sums of fractions would otherwise grow without end.
MAX_BITS = 28_000

Sort = Literal["variable", "constant", "count", "random", "sample", "normal", "projection", "arbitrary"]


class Node(Struct, frozen=True, array_like=True, forbid_unknown_fields=True, cache_hash=True, omit_defaults=True):
    """A JSON array that starts with its tag."""


class Place(Node, frozen=True, tag="place"):
    """A subscript, which runs from 1 to `size`. A size is a count, so no sum is empty."""

    name: str
    size: "str | Symbol"


class OwnPlace(Place, frozen=True, tag="own place"):
    """A place that the kernel made for itself. No file can hold one, so its name is never one of a claim's."""


class Symbol(Node, frozen=True, tag="symbol"):
    """One of these sorts, with the degree that it counts for.

    - ``variable`` (1), ``constant`` (0): any real number.
    - ``count`` (0): any positive integer.
    - ``random`` (1), ``sample`` (0): any real random variables, with any joint law.
    - ``normal`` (0): a standard Gaussian, independent of all other symbols together.
    - ``projection`` (1): v.p, for a direction v and a point p drawn uniformly from the claim's table.
    - ``arbitrary`` (1): a real number that each relation takes every value of, as v in "for all v".

    With places in `at`, it is that entry of an array, all of whose entries have the sort.
    """

    sort: Sort
    name: str
    at: tuple[Place, ...] = ()


class Index(Node, frozen=True, tag="index"):
    """A random position in a list, with these probabilities, independent of all other symbols together."""

    name: str
    weights: tuple[str, ...]


class Add(Node, frozen=True, tag="+"):
    terms: "tuple[Term, ...]"


class Multiply(Node, frozen=True, tag="*"):
    terms: "tuple[Term, ...]"


class Power(Node, frozen=True, tag="^"):
    term: "Term"
    exponent: int


class Expect(Node, frozen=True, tag="E"):
    """The expectation over every draw: a number."""

    term: "Term"


class Copy(Node, frozen=True, tag="copy"):
    """f(X[draw]), for a term f(X[0])."""

    term: "Term"
    draw: int


class Total(Node, frozen=True, tag="total"):
    """f(X[1]) + ... + f(X[count]), for a term f(X[0])."""

    term: "Term"
    count: str | Symbol


class Pick(Node, frozen=True, tag="pick"):
    """The term at a random position. The terms themselves are not random."""

    terms: "tuple[Term, ...]"
    index: Index


class Sum(Node, frozen=True, tag="sum"):
    """The sum or the mean of a term over a place. In an ``independent`` sum, term i is taken in the draw X[i]."""

    term: "Term"
    place: Place
    kind: Literal["sum", "mean", "independent"] = "sum"


class Inverse(Node, frozen=True, tag="1/"):
    """One over a term that has degree 0 and is not random. One over 0 is 0."""

    term: "Term"


Term = str | Symbol | Add | Multiply | Power | Expect | Copy | Total | Pick | Sum | Inverse
Sign = Literal["<=", "<", "=="]

PROJECTION = Symbol("projection", "vp")


class TermRelation(Record, frozen=True, cache_hash=True):
    """Two terms, compared."""

    left: Term
    sign: Sign
    right: Term

    @property
    def slack(self) -> Term:
        """Right less left."""
        return Add((self.right, Multiply(("-1", self.left))))


class Chance(IntEnum):
    """What a term's value can depend on."""

    NONE = 0
    ONE_DRAW = 1
    COPIES = 2


@dataclass(frozen=True)
class Shape:
    """What the rules need to know of a term.

    `symbols` holds each array once, as its `family`. `enclosed` holds those inside an E, a copy, a total, a pick or an
    independent sum. `free` holds the places that no sum binds. `general` is true if there is a place or an inverse.
    """

    size: int = 1
    depth: int = 1
    degree: int = 0
    chance: Chance = Chance.NONE
    symbols: frozenset[Symbol | Index] = frozenset()
    enclosed: frozenset[Symbol | Index] = frozenset()
    free: frozenset[Place] = frozenset()
    general: bool = False

    @property
    def quantified(self) -> frozenset[Place | Symbol]:
        """What a relation of this shape takes every value of."""
        return self.free | {s for s in self.symbols if isinstance(s, Symbol) and s.sort == "arbitrary"}


@lru_cache(maxsize=8192)
def shape(term: Term | Index) -> Shape:
    """Measure a term, and refuse one that means nothing or is past a limit."""
    if isinstance(term, str):
        rational(term)
        return Shape()
    if isinstance(term, Symbol | Index):
        return _leaf_shape(term)
    parts = [shape(part) for part in parts_of(term)]
    size, depth = 1 + sum(part.size for part in parts), 1 + max((part.depth for part in parts), default=0)
    require(size <= MAX_SIZE, f"A term has more than the limit of {MAX_SIZE:,} parts.")
    require(depth <= MAX_DEPTH, f"A term is nested more deeply than the limit of {MAX_DEPTH}.")
    degrees = [part.degree for part in parts]
    degree = sum(degrees) if isinstance(term, Multiply) else max(degrees, default=0)
    chance = max((part.chance for part in parts), default=Chance.NONE)
    free = frozenset().union(*(part.free for part in parts))
    match term:
        case Power(_, exponent):
            require(0 <= exponent <= MAX_POWER, f"An exponent must be a whole number from 0 to {MAX_POWER}.")
            degree *= exponent
        case Expect():
            chance = Chance.NONE
        case Copy() | Total():
            require(chance < Chance.COPIES, "A copy or a total must be of a term about one draw.")
            require(not isinstance(term, Copy) or 1 <= term.draw <= MAX_POWER, f"Copies run from 1 to {MAX_POWER}.")
            require(not isinstance(term, Total) or is_count(term.count), "A total needs a positive whole count.")
            chance = Chance.COPIES
        case Pick(terms, index):
            require(len(terms) == len(index.weights), "A pick needs one term for each probability.")
            require(not any(part.chance for part in parts[:-1]), "The terms of a pick must not be random.")
        case Inverse():
            require(not degree and not chance, "Only a term that has degree 0 and is not random can divide.")
        case Sum(_, place, kind):
            _check_places(free | {place})
            free -= {place}
            if kind == "independent":
                require(chance < Chance.COPIES, "An independent sum must be of a term about one draw.")
                chance = Chance.COPIES
    symbols = frozenset().union(*(part.symbols for part in parts))
    general = isinstance(term, Sum | Inverse) or any(part.general for part in parts)
    if general:
        _check_places(free)
        named = [(symbol.sort, symbol.name) for symbol in symbols if isinstance(symbol, Symbol)]
        require(len(set(named)) == len(named), "An array is used with two different lists of sizes.")
    arithmetic = isinstance(term, Add | Multiply | Power) or (isinstance(term, Sum) and term.kind != "independent")
    enclosed = frozenset().union(*(part.enclosed for part in parts)) if arithmetic else symbols
    return Shape(size, depth, degree, chance, symbols, enclosed, free, general)


def _check_places(places: frozenset[Place]) -> None:
    require(len({place.name for place in places}) == len(places), "One index is used with two different sizes.")
    for place in places:
        require(is_count(place.size), "The size of an index must be a count, so that no sum is empty.")
        if not isinstance(place, OwnPlace):
            require_name(place.name.rstrip("'"))
            require(place.name.count("'") <= MAX_DEPTH, f"An index has more than the limit of {MAX_DEPTH} primes.")


def _leaf_shape(leaf: Symbol | Index) -> Shape:
    require_name(leaf.name)
    if isinstance(leaf, Index):
        weights, common = [rational(weight) for weight in leaf.weights], 1
        for weight in weights:
            common = math.lcm(common, weight.denominator)
            require(common.bit_length() <= MAX_BITS, f"A common denominator is past the limit of {MAX_BITS:,} bits.")
        require(min(weights, default=0) > 0 and sum(weights) == 1, "Probabilities must be positive and add up to 1.")
        return Shape(1 + len(leaf.weights), chance=Chance.ONE_DRAW, symbols=frozenset([leaf]))
    require(leaf.sort != "projection" or leaf == PROJECTION, f"The projection's name must be {PROJECTION.name!r}.")
    chance = Chance.NONE if leaf.sort in ("variable", "constant", "count", "arbitrary") else Chance.ONE_DRAW
    degree = int(leaf.sort in ("variable", "random", "projection", "arbitrary"))
    if not leaf.at:
        return Shape(degree=degree, chance=chance, symbols=frozenset([leaf]))
    require(leaf.sort not in ("count", "normal", "projection"), f"A {leaf.sort} symbol cannot have subscripts.")
    require(len(leaf.at) <= MAX_DEPTH, f"A symbol has more than the limit of {MAX_DEPTH} subscripts.")
    _check_places(free := frozenset(leaf.at))
    symbols = frozenset([family(leaf)]).union(*(shape(place.size).symbols for place in free))
    return Shape(1 + len(leaf.at), 1, degree, chance, symbols, free=free, general=True)


def family(entry: Symbol) -> Symbol:
    """Return the symbol that stands for the whole array of an entry."""
    return Symbol(entry.sort, entry.name, tuple(OwnPlace(f"#{k}", place.size) for k, place in enumerate(entry.at)))


def shape_of(*relations: TermRelation) -> Shape:
    """Return the shape of all the sides of some relations together."""
    return shape(Add(tuple(side for relation in relations for side in (relation.left, relation.right))))


def parts_of(term: Term) -> tuple[Term | Index, ...]:
    """Return the terms that a term is directly made of."""
    match term:
        case Add(terms) | Multiply(terms):
            return terms
        case Power(inner) | Expect(inner) | Copy(inner) | Inverse(inner):
            return (inner,)
        case Total(inner, count):
            return inner, count
        case Pick(terms, index):
            return *terms, index
        case Sum(inner, place):
            return inner, place.size
    return ()


def is_count(term: Term) -> bool:
    """Return whether a term is a positive integer in every model."""
    if isinstance(term, str):
        return rational(term).denominator == 1 and rational(term) > 0
    return isinstance(term, Symbol) and term.sort == "count" and not term.at


def rebuilt(term: Term, change: Callable[[Term], Term]) -> Term:
    """Return a term with a change made to each term directly inside it. Places stay as they are."""
    match term:
        case Add(terms) | Multiply(terms):
            return type(term)(tuple(map(change, terms)))
        case Power(inner, exponent):
            return Power(change(inner), exponent)
        case Expect(inner) | Inverse(inner):
            return type(term)(change(inner))
        case Copy(inner, draw):
            return Copy(change(inner), draw)
        case Total(inner, count):
            return Total(change(inner), as_count(change(count)))
        case Pick(terms, index):
            return Pick(tuple(map(change, terms)), index)
        case Sum(inner, place, kind):
            return Sum(change(inner), place, kind)
    return term


def as_count(term: Term) -> str | Symbol:
    """Return the term itself, and refuse it if it is not a count."""
    if isinstance(term, str | Symbol) and is_count(term):
        return term
    raise InvalidCertificate("A count must be a positive whole number, or a symbol of the sort count.")
