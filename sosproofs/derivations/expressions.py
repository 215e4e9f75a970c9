"""Terms and relations that are written with Python's operators."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Rational, Real
from typing import NoReturn

from certificates import InputError, InvalidCertificate
from certificates.derivations import (
    MAX_DEGREE,
    Add,
    Inverse,
    Multiply,
    Power,
    Symbol,
    Term,
    TermRelation,
    relation_text,
    term_text,
    terms,
)
from certificates.rationals import rational, rational_text
from certificates.work import capped
from sosproofs.derivations.typesetting import relation_latex, term_latex

# One step of a derivation may take about this many nanoseconds, so that a runaway expansion is refused.
STEP_WORK = 15_000_000_000


@contextmanager
def limited_step() -> Iterator[None]:
    """Refuse to expand terms within the block past the work that one step of a derivation may take."""
    with capped(STEP_WORK, "The terms expand past the limit on the work of one step. Split it into smaller steps."):
        yield


@contextmanager
def refusals() -> Iterator[None]:
    """Report the kernel's objections as errors in the input, since there is no certificate yet to call invalid."""
    try:
        with limited_step():
            yield
    except InvalidCertificate as error:
        raise InputError(str(error)) from None


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """A polynomial in symbols, expectations and independent copies. It keeps the form in which it was written.

    A comparison gives a `Statement`. A float stands for the decimal that it prints as.

    Examples
    --------
    >>> from sosproofs.derivations import expect, random
    >>> y = random("y")
    >>> expect((y - expect(y)) ** 2) <= 0.25
    E[(y - E[y])^2] <= 1/4
    """

    term: Term
    # What was declared of the parameters in it, such as 0 < eps. A step assumes these when it needs them.
    conditions: tuple[TermRelation, ...] = ()
    # numpy's scalars would otherwise take over the operators.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        with refusals():
            terms.shape(self.term)

    def __add__(self, other: "Operand") -> "Expression":
        return added([self, other]) if isinstance(other, Expression | Real) else NotImplemented

    def __radd__(self, other: "Operand") -> "Expression":
        return added([other, self])

    def __mul__(self, other: "Operand") -> "Expression":
        return multiplied([self, other]) if isinstance(other, Expression | Real) else NotImplemented

    def __rmul__(self, other: "Operand") -> "Expression":
        return multiplied([other, self])

    def __neg__(self) -> "Expression":
        return -1 * self

    def __sub__(self, other: "Operand") -> "Expression":
        return self + -expression(other)

    def __rsub__(self, other: "Operand") -> "Expression":
        return other + -self

    def __truediv__(self, other: "Operand") -> "Expression":
        return self * reciprocal(other)

    def __rtruediv__(self, other: "Operand") -> "Expression":
        return other * reciprocal(self)

    def __pow__(self, exponent: int) -> "Expression":
        exponent = whole_number(exponent, "An exponent", least=0)
        if exponent <= 1:
            return self if exponent else Expression("1")
        return Expression(Power(self.term, exponent), self.conditions)

    def __le__(self, other: "Operand") -> "Statement":
        return compared(self, "<=", other)

    def __lt__(self, other: "Operand") -> "Statement":
        return compared(self, "<", other)

    def __ge__(self, other: "Operand") -> "Statement":
        return expression(other) <= self

    def __gt__(self, other: "Operand") -> "Statement":
        return expression(other) < self

    def __eq__(self, other: "Operand") -> "Statement":  # type: ignore[override]
        if not isinstance(other, Expression | Real):
            return NotImplemented
        return compared(self, "==", other)

    def copy(self, draw: int) -> "Expression":
        """Return the same function of independent copy number `draw`, from 1, of all the random symbols."""
        return Expression(terms.Copy(self.term, whole_number(draw, "The number of a copy")), self.conditions)

    def __repr__(self) -> str:
        return term_text(self.term)

    def _repr_latex_(self) -> str:
        return f"${term_latex(self.term)}$"


Operand = Expression | int | Fraction | float


@dataclass(frozen=True, repr=False)
class Statement:
    """A comparison of two expressions, with the smaller on the left. It is not yet proved.

    Examples
    --------
    >>> from sosproofs.derivations import variable
    >>> claim = variable("x") ** 2 >= 0
    >>> claim, claim.right
    (0 <= x^2, x^2)
    """

    relation: TermRelation
    conditions: tuple[TermRelation, ...] = field(default=(), compare=False)

    @property
    def left(self) -> Expression:
        """The smaller side."""
        return Expression(self.relation.left, self.conditions)

    @property
    def right(self) -> Expression:
        """The larger side."""
        return Expression(self.relation.right, self.conditions)

    def __bool__(self) -> NoReturn:
        raise InputError("A statement is neither true nor false until it is proved. Write a <= b <= c as two of them.")

    def __repr__(self) -> str:
        return relation_text(self.relation)

    def _repr_latex_(self) -> str:
        return f"${relation_latex(self.relation)}$"


def compared(left: Operand, sign: terms.Sign, right: Operand) -> Statement:
    """Return the statement that compares two expressions."""
    sides = expression(left), expression(right)
    return Statement(TermRelation(sides[0].term, sign, sides[1].term), conditions_of(sides))


def conditions_of(parts: Iterable[Expression | Statement]) -> tuple[TermRelation, ...]:
    """Return what was declared of the parameters in some expressions or statements."""
    return tuple(dict.fromkeys(condition for part in parts for condition in part.conditions))


def expression(value: Operand) -> Expression:
    """Return a number as an expression."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        mend = "For text or sympy, use polynomial()"
        if hasattr(value, "certificate"):
            mend = "For the result of a proof, use lift()"
        elif hasattr(value, "sizes"):
            mend = "Take an entry, as in w[i], or a dot product"
        raise InputError(f"Expected a number or an Expression, not {type(value).__name__}. {mend}.")
    if isinstance(value, Rational):
        return Expression(rational_text(Fraction(int(value.numerator), int(value.denominator))))
    return Expression(rational_text(Fraction(str(value)) if math.isfinite(value) else float(value)))


def reciprocal(value: Operand) -> Expression:
    """Return one over a term of degree 0. Numbers and counts are inverted one by one, since algebra cancels those."""
    divisor = expression(value)
    if divisor.term == "0":
        raise InputError("Only a number other than 0 can divide. Multiply the other side instead.")
    if terms.shape(divisor.term).degree or terms.shape(divisor.term).chance:
        raise InputError("Only a number, a size, a parameter or data can divide. Multiply the other side instead.")
    apart: list[Operand] = []
    rest: list[Expression] = []
    for factor in factors_of(divisor.term):
        match factor:
            case str() if rational(factor):
                apart.append(1 / rational(factor))
            case Symbol("count"):
                apart.append(Expression(Inverse(factor)))
            case Power(Symbol("count") as size, exponent):
                apart.append(Expression(Inverse(size)) ** exponent)
            case _:
                rest.append(Expression(factor))
    if rest:
        apart.append(Expression(Inverse(multiplied(rest).term), divisor.conditions))
    return multiplied(apart)


def factors_of(term: Term) -> tuple[Term, ...]:
    """Return the factors of a product, or else the term alone."""
    return term.terms if isinstance(term, Multiply) else (term,)


def whole_number(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """Return an integer that is within a range, or raise an error that names it."""
    if isinstance(value, Rational) and not isinstance(value, bool) and value.denominator == 1:
        number = int(value.numerator)
        if least <= number and (most is None or number <= most):
            return number
    limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {limits}, not {value!r}.")


def even_degree(value: object, name: str = "k", most: int = MAX_DEGREE) -> int:
    """Return a degree, and refuse it unless it is even and within the kernel's limit."""
    degree = whole_number(value, name, least=2, most=most)
    if degree % 2:
        raise InputError(f"{name} must be even, not {degree}: an odd power can be negative.")
    return degree


def added(operands: Iterable[Operand]) -> Expression:
    """Return the sum of some terms, with inner sums merged and zeros left out."""
    given = list(map(expression, operands))
    parts = [part for part in _flattened(given, Add) if part != "0"]
    return Expression(Add(tuple(parts)) if len(parts) > 1 else parts[0] if parts else "0", conditions_of(given))


def multiplied(operands: Iterable[Operand]) -> Expression:
    """Return the product of some terms, with inner products merged and the numbers gathered in front."""
    given = list(map(expression, operands))
    flat = _flattened(given, Multiply)
    number = math.prod((rational(part) for part in flat if isinstance(part, str)), start=Fraction(1))
    parts: list[Term] = [part for part in flat if number and not isinstance(part, str)]
    parts = parts if parts and number == 1 else [rational_text(number), *parts]
    return Expression(Multiply(tuple(parts)) if len(parts) > 1 else parts[0], conditions_of(given))


def _flattened(operands: Iterable[Operand], kind: type[Add] | type[Multiply]) -> list[Term]:
    found = (expression(operand).term for operand in operands)
    return [part for term in found for part in (term.terms if isinstance(term, kind) else (term,))]


def dot(first: Sequence[Operand], second: Sequence[Operand]) -> Expression:
    """Return the inner product of two vectors of expressions."""
    return added(multiplied(pair) for pair in zip(first, second, strict=True))


def squared_length(entries: Iterable[Expression]) -> Expression:
    """Return the sum of the squares of a vector's entries."""
    return added(entry**2 for entry in entries)
