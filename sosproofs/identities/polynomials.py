"""Polynomials whose cost does not grow with the number of variables that they leave out."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq, fmpq_mpoly

from certificates.polynomials import Terms, ring

# A monomial is the sorted numbers of its variables, each as often as its power: x0^2 x3 is (0, 0, 3).
SparseMonomial = tuple[int, ...]
SparsePolynomial = dict[SparseMonomial, fmpq]


def from_exponents(exponents: Iterable[int]) -> SparseMonomial:
    """Return the monomial with these powers of the variables."""
    powers = tuple(exponents)
    return tuple(place for place in itertools.compress(itertools.count(), powers) for _ in range(powers[place]))


def to_exponents(monomial: SparseMonomial, count: int) -> tuple[int, ...]:
    """Return the power of each of `count` variables."""
    exponents = [0] * count
    for variable in monomial:
        exponents[variable] += 1
    return tuple(exponents)


def sparse_polynomial(polynomial: fmpq_mpoly) -> SparsePolynomial:
    """Convert a polynomial of flint's."""
    return dict(zip(map(from_exponents, polynomial.monoms()), polynomial.coeffs(), strict=True))


def flint_polynomial(polynomial: SparsePolynomial, count: int) -> fmpq_mpoly:
    """Convert a polynomial in `count` variables to flint's."""
    return ring(count).from_dict({to_exponents(monomial, count): c for monomial, c in polynomial.items()})


def to_terms(polynomial: SparsePolynomial, count: int) -> Terms:
    """Write a polynomial in `count` variables as a certificate holds it."""
    return tuple((str(coefficient), to_exponents(monomial, count)) for monomial, coefficient in polynomial.items())


def degree_of(polynomial: Iterable[SparseMonomial]) -> int:
    """Return the total degree, which is 0 for the zero polynomial."""
    return max(map(len, polynomial), default=0)


def variables_of(polynomial: Iterable[SparseMonomial]) -> frozenset[int]:
    """Return the variables that occur."""
    return frozenset(itertools.chain.from_iterable(polynomial))


def value_at(polynomial: SparsePolynomial, point: Sequence[fmpq]) -> fmpq:
    """Evaluate a polynomial exactly."""
    return sum((math.prod(map(point.__getitem__, m), start=c) for m, c in polynomial.items()), fmpq(0))


def times(left: SparseMonomial, right: SparseMonomial) -> SparseMonomial:
    """Multiply two monomials."""
    return tuple(sorted(left + right))


def total(terms: Iterable[tuple[SparseMonomial, fmpq]]) -> SparsePolynomial:
    """Add up terms, and drop those that cancel."""
    found: SparsePolynomial = {}
    for monomial, coefficient in terms:
        found[monomial] = found[monomial] + coefficient if monomial in found else coefficient
    return {monomial: coefficient for monomial, coefficient in found.items() if coefficient}


def product_of(factors: Iterable[SparsePolynomial]) -> SparsePolynomial:
    """Multiply polynomials."""
    found: SparsePolynomial = {(): fmpq(1)}
    for factor in factors:
        found = total([(times(m, n), c * d) for m, c in found.items() for n, d in factor.items()])
    return found


def leading_monomial(polynomial: SparsePolynomial) -> SparseMonomial:
    """Return the monomial that flint writes first."""
    degree = degree_of(polynomial)
    return min(monomial[::-1] for monomial in polynomial if len(monomial) == degree)[::-1]


def splits(monomial: SparseMonomial) -> Iterator[tuple[SparseMonomial, SparseMonomial]]:
    """Yield every ordered pair of monomials whose product is this one."""
    choices = [[((v,) * k, (v,) * (power - k)) for k in range(power + 1)] for v, power in Counter(monomial).items()]
    for chosen in itertools.product(*choices):
        yield sum((left for left, _ in chosen), ()), sum((right for _, right in chosen), ())
