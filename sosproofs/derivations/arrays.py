"""Sizes, indices, arrays and vectors, and the sums over them."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, NoReturn

from certificates import InputError
from certificates.derivations import Multiply, Place, Sum, Symbol, as_count, replaced, shape, term_text, terms
from sosproofs.derivations.expressions import Expression, Operand, Statement, conditions_of, expression, refusals
from sosproofs.derivations.symbols import count

Size = Expression | int

# A vector keeps its entry at a place of this name, until it is given an index.
_COORDINATE = "any_coordinate"


def sizes(names: str) -> tuple[Expression, ...]:
    """Return a positive integer for each name. A proof about them holds for every value.

    Examples
    --------
    >>> sizes("n d")
    (n, d)
    """
    if not isinstance(names, str):
        raise InputError(f"Give the names of the sizes as one text, such as 'n d', not {names!r}.")
    return tuple(map(count, names.replace(",", " ").split()))


def index(size: Size, name: str = "i") -> Place:
    """Return an index that runs from 1 to `size`. A statement in which no sum binds it is about each of its values.

    Two indices are the same if their names and sizes are, so give a second one another name.

    Examples
    --------
    >>> i, w = index(count("n")), unknown("w", count("n"))
    >>> w[i] ** 2 == w[i]
    w[i]^2 == w[i] for all i = 1..n
    """
    with refusals():
        place = Place(str(name), as_count(expression(size).term))
        shape(Sum("0", place))
    return place


@dataclass(frozen=True, eq=False, repr=False)
class Vector:
    """A vector of expressions, of any size. It can be added, scaled, compared entry by entry, and given an index.

    Examples
    --------
    >>> (d,) = sizes("d")
    >>> x, y = data("x", d), unknown("y", d)
    >>> (2 * x - y)[index(d, "j")], x == y
    (2*x[j] - y[j], x[j] == y[j] for all j = 1..d)
    """

    entry: Expression
    place: Place
    # numpy's scalars would otherwise take over the operators.
    __array_ufunc__ = None

    @property
    def sizes(self) -> tuple[Expression]:
        """Its one size."""
        return (Expression(self.place.size),)

    def __getitem__(self, at: Place) -> Expression:
        with refusals():
            entry = replaced(self.entry.term, {}, {self.place: _fitting(at, self.place.size)})
        return Expression(entry, self.entry.conditions)

    def map(self, change: Callable[[Expression], Expression]) -> "Vector":
        """Return the vector with a function applied to each entry, as in ``x.map(expect)``."""
        return Vector(change(self.entry), self.place)

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.entry + self._beside(other).entry, self.place)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.entry - self._beside(other).entry, self.place)

    def __neg__(self) -> "Vector":
        return Vector(-self.entry, self.place)

    def __mul__(self, factor: Operand) -> "Vector":
        return Vector(self.entry * expression(factor), self.place)

    def __rmul__(self, factor: Operand) -> "Vector":
        return Vector(expression(factor) * self.entry, self.place)

    def __truediv__(self, divisor: Operand) -> "Vector":
        return Vector(self.entry / divisor, self.place)

    def __eq__(self, other: "Vector | int") -> Statement:  # type: ignore[override]
        if isinstance(other, Real) and other == 0:
            return self[coordinate(self)] == 0
        at = coordinate(self, beside := self._beside(other))
        return self[at] == beside[at]

    def __iter__(self) -> NoReturn:
        raise InputError("A vector of any size has no list of entries. Use sum_over(i, x[i]) or dot(x, y).")

    def _beside(self, other: object) -> "Vector":
        if not isinstance(other, Vector) or other.place != self.place:
            what = f"one of size {other.sizes[0]}" if isinstance(other, Vector) else type(other).__name__
            raise InputError(f"Expected a vector of size {self.sizes[0]}, not {what}.")
        return other

    def __repr__(self) -> str:
        at = coordinate(self)
        return f"({self[at]} for {at.name} = 1..{self.sizes[0]})"


@dataclass(frozen=True)
class Array:
    """A symbol with two or more subscripts still to come. With all but the last, it is a `Vector`."""

    symbol: Symbol
    sizes: tuple[Expression, ...]

    def __getitem__(self, at: Place | tuple[Place, ...]) -> Any:
        given = at if isinstance(at, tuple) else (at,)
        if len(given) > len(self.sizes):
            raise InputError(f"{self.symbol.name} has {len(self.symbol.at) + len(self.sizes)} subscripts, and no more.")
        places = (_fitting(place, size.term) for place, size in zip(given, self.sizes, strict=False))
        return _array(Symbol(self.symbol.sort, self.symbol.name, (*self.symbol.at, *places)), self.sizes[len(given) :])


def _fitting(at: object, size: terms.Term) -> Place:
    if not isinstance(at, Place):
        raise InputError(f"A subscript must be an index, as index(n) makes one, not {at!r}.")
    if at.size != size:
        raise InputError(f"The index {at.name} runs to {term_text(at.size)}, and this subscript to {term_text(size)}.")
    return at


def _array(symbol: Symbol, rest: tuple[Expression, ...]) -> Any:
    if len(rest) > 1:
        return Array(symbol, rest)
    if not rest:
        return Expression(symbol)
    place = index(rest[0], _COORDINATE)
    return Vector(Expression(Symbol(symbol.sort, symbol.name, (*symbol.at, place))), place)


def array(sort: terms.Sort, name: str, *sizes: Size) -> Any:
    """Return a number, a vector or an array of a sort, for no size, one or more."""
    if not isinstance(name, str):
        raise InputError(f"A symbol's name must be text, not {name!r}.")
    return _array(Symbol(sort, name), tuple(Expression(index(size).size) for size in sizes))


def unknown(name: str, *sizes: Size) -> Any:
    """Return indeterminates of the proof, which count towards its degree: one, a vector, or an array.

    Examples
    --------
    >>> n, d = sizes("n d")
    >>> unknown("Y", n, d)[index(n)]
    (Y[i, j] for j = 1..d)
    """
    return array("variable", name, *sizes)


def data(name: str, *sizes: Size) -> Any:
    """Return real numbers that are given, and add nothing to the degree: one, a vector, or an array.

    Examples
    --------
    >>> n, d = sizes("n d")
    >>> data("X", n, d)[index(n), index(d, "j")]
    X[i, j]
    """
    return array("constant", name, *sizes)


def sample(name: str, *sizes: Size) -> Any:
    """Return random variables with any joint law, which add nothing to the degree: one, a vector, or an array.

    Examples
    --------
    >>> from sosproofs.derivations import expect
    >>> (d,) = sizes("d")
    >>> expect(dot(unknown("v", d), sample("x", d)) ** 2)
    E[<v, x>^2]
    """
    return array("sample", name, *sizes)


def direction(name: str, *sizes: Size) -> Any:
    """Return a number or a vector that each statement takes every value of, as v in "for all v".

    Examples
    --------
    >>> (d,) = sizes("d")
    >>> v = direction("v", d)
    >>> for_all(v, dot(data("x", d), v) ** 2 <= dot(v, v))
    <x, v>^2 <= |v|^2 for all real v[1..d]
    """
    return array("arbitrary", name, *sizes)


def for_all(v: Any, statement: Statement) -> Statement:
    """Return a statement for every value of the symbol `v`. Its proof is used at one value with ``at(v=...)``.

    Examples
    --------
    >>> t = unknown("t")
    >>> for_all(t, data("a") * t**2 >= 0)
    0 <= a*t^2 for all real t
    """
    symbol = v.entry.term if isinstance(v, Vector) else getattr(v, "term", None)
    if (
        not isinstance(symbol, Symbol)
        or symbol.sort not in ("arbitrary", "variable")
        or not isinstance(statement, Statement)
    ):
        raise InputError("for_all takes a number or a vector that direction() or unknown() made, and then a statement.")
    values: dict[Symbol, terms.Term] = {symbol: Symbol("arbitrary", symbol.name, symbol.at)}
    old = statement.relation
    relation = terms.TermRelation(replaced(old.left, values), old.sign, replaced(old.right, values))
    return Statement(relation, statement.conditions)


def coordinate(*vectors: Vector) -> Place:
    """Return an index for the entries of some vectors, whose name is not in use in them."""
    shapes = [shape(vector.entry.term) for vector in vectors]
    taken, name = {named.name for found in shapes for named in (*found.free, *found.symbols)}, "j"
    while name in taken:
        name += "'"
    return Place(name, vectors[0].place.size)


def dot(first: Vector, second: Vector) -> Expression:
    """Return the dot product of two vectors.

    Examples
    --------
    >>> (d,) = sizes("d")
    >>> x, v = data("x", d), unknown("v", d)
    >>> dot(x - v, v) + dot(v, v)
    <x - v, v> + |v|^2
    """
    if not isinstance(first, Vector):
        raise InputError(f"dot takes two vectors, such as X[i] and v, not {type(first).__name__}.")
    at = coordinate(first, first._beside(second))
    return Expression(Sum(Multiply((first[at].term, second[at].term)), at), conditions_of([first.entry, second.entry]))


def summed(over: Place, value: Any, kind: Literal["sum", "mean", "independent"]) -> Any:
    """Return a sum of one of the kinds, of an expression or of a vector."""
    if not isinstance(over, Place):
        raise InputError(f"A sum takes its index first, as in mean(i, w[i]), not {type(over).__name__}.")
    if isinstance(value, Vector):
        return value.map(lambda entry: summed(over, entry, kind))
    return Expression(Sum(expression(value).term, over, kind), expression(value).conditions)


def sum_over(over: Place, value: Any) -> Any:
    """Return the sum of an expression or a vector over an index.

    Examples
    --------
    >>> sum_over(index(3), unknown("w", 3)[index(3)])
    sum(w[i] for i = 1..3)
    """
    return summed(over, value, "sum")


def mean(over: Place, value: Any) -> Any:
    """Return the mean of an expression or a vector over an index.

    Examples
    --------
    >>> n, d = sizes("n d")
    >>> i, X = index(n), data("X", n, d)
    >>> dot(mean(i, X[i]), unknown("v", d))
    <mean(X[i] for i = 1..n), v>
    """
    return summed(over, value, "mean")


def independent_sum(over: Place, value: Any) -> Any:
    """Return a sum of independent terms, of which number i has the law of `value` at i.

    Examples
    --------
    >>> (n,) = sizes("n")
    >>> independent_sum(index(n), sample("y", n)[index(n)])
    independent_sum(y[i] for i = 1..n)
    """
    return summed(over, value, "independent")
