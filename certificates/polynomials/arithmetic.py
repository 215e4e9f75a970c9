"""Exact polynomial arithmetic in which every operation is paid for before it is done."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly_ctx

from certificates.errors import require
from certificates.rationals import MAX_DIGITS, rational

# Far past what a semidefinite solver can reach, and small enough for exponents to stay machine words.
MAX_VARIABLES = 200
MAX_DEGREE = 200
# Machine words in one polynomial, which is 160 MB.
MAX_WORDS = 20_000_000
# In units of about a nanosecond; see `Budget.spend`.
MAX_WORK = 20_000_000_000
# What any operation costs the interpreter, and what any term costs beyond its digits.
CALL_WORK = 5_000
TERM_WORK = 20

_TOO_LONG = 10**MAX_DIGITS

# A polynomial in a file: each term is a rational coefficient and one exponent for each variable.
Terms = tuple[tuple[str, tuple[int, ...]], ...]


@cache
def ring(count: int) -> fmpq_mpoly_ctx:
    """Rational polynomials in `count` variables, which are known by position."""
    require(count <= MAX_VARIABLES, f"{count} variables are past the limit of {MAX_VARIABLES}.")
    return fmpq_mpoly_ctx.get(("x", count), "degrevlex")


def terms_of(polynomial: fmpq_mpoly) -> Terms:
    """A polynomial as a file holds it."""
    return tuple(zip(map(str, polynomial.coeffs()), (tuple(map(int, m)) for m in polynomial.monoms()), strict=True))


@dataclass(frozen=True)
class Sized:
    """A polynomial, a common denominator of its coefficients, and a bound on the sum of their absolute values."""

    value: fmpq_mpoly
    denominator: int
    norm: int

    @property
    def degree(self) -> int:
        """The total degree, taken as 0 for the zero polynomial."""
        return max(0, int(self.value.total_degree()))

    @property
    def words(self) -> int:
        """Enough machine words for any coefficient, over the common denominator."""
        return (self.denominator.bit_length() + self.norm.bit_length()) // 64 + 1

    def __neg__(self) -> "Sized":
        return Sized(-self.value, self.denominator, self.norm)


class Budget:
    """The arithmetic of one certificate. It refuses the operation that would take it past a limit."""

    def __init__(self, variables: int, limit: int = MAX_WORK) -> None:
        self.ring, self.variables, self.limit, self.spent = ring(variables), variables, limit, 0
        self._whole_ring = fmpz_mpoly_ctx.get(("x", variables), "degrevlex")

    def spend(self, operations: int, words: int) -> None:
        """Pay for operations on terms with coefficients of this length."""
        self.spent += CALL_WORK + operations * (TERM_WORK + self.variables + 4 * words * math.isqrt(words))
        require(self.spent <= self.limit, f"The arithmetic is past the limit of {self.limit:,} units of work.")

    def read(self, terms: Terms) -> Sized:
        """A polynomial from a file."""
        coefficients, denominator, norm = {}, 1, 0
        for text, exponents in terms:
            require(len(exponents) == self.variables, "A term must have one exponent for each variable.")
            require(min(exponents, default=0) >= 0, "An exponent is negative.")
            require(sum(exponents) <= MAX_DEGREE, f"A term's degree is past the limit of {MAX_DEGREE}.")
            require(exponents not in coefficients, "A polynomial lists a monomial twice.")
            value = coefficients[exponents] = rational(text)
            denominator = math.lcm(denominator, value.denominator)
            norm += abs(value.numerator) // value.denominator + (value.denominator > 1)
            require(denominator < _TOO_LONG, f"A common denominator is past the limit of {MAX_DIGITS} digits.")
        words = (denominator.bit_length() + norm.bit_length()) // 64 + 1
        self._admit(len(terms), len(terms), words)
        # Built from rationals, flint would rescale every earlier term at each new denominator.
        whole = {exponents: c.numerator * (denominator // c.denominator) for exponents, c in coefficients.items()}
        return Sized(fmpq_mpoly(self._whole_ring.from_dict(whole), self.ring) / denominator, denominator, norm)

    def constant(self, text: str) -> Sized:
        """A rational from a file, as a polynomial."""
        return self.read(((text, (0,) * self.variables),))

    def add(self, left: Sized, right: Sized) -> Sized:
        """The sum."""
        self.spend(1, left.words + right.words)
        denominator, norm = math.lcm(left.denominator, right.denominator), left.norm + right.norm
        terms = len(left.value) + len(right.value)
        self._admit(terms, terms, (denominator.bit_length() + norm.bit_length()) // 64 + 1)
        return Sized(left.value + right.value, denominator, norm)

    def multiply(self, left: Sized, right: Sized) -> Sized:
        """The product."""
        degree, pairs = left.degree + right.degree, len(left.value) * len(right.value)
        require(degree <= MAX_DEGREE, f"A product of degree {degree} is past the limit of {MAX_DEGREE}.")
        self._admit(pairs + 1, min(pairs, math.comb(self.variables + degree, degree)), left.words + right.words)
        return Sized(left.value * right.value, left.denominator * right.denominator, left.norm * right.norm)

    def product(self, factors: Iterable[Sized]) -> Sized:
        """The product of any number of factors."""
        result = Sized(self.ring.constant(1), 1, 1)
        for factor in factors:
            result = self.multiply(result, factor)
        return result

    def _admit(self, operations: int, terms: int, words: int) -> None:
        size = terms * (words + self.variables // 8 + 1)
        require(size <= MAX_WORDS, f"A polynomial of {terms:,} terms is past the limit of {MAX_WORDS:,} words.")
        self.spend(operations, words)
