"""Working modulo the equalities, while keeping the multiples that a proof must show."""

import heapq
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq_mpoly

from sosproofs.identities.polynomials import SparsePolynomial
from sosproofs.sdp.integers import Integers, integers

# Buchberger's algorithm stops at this many divisors. An incomplete basis only makes the search weaker.
MAX_DIVISORS = 300
# It also stops once it has divided this many terms, which takes about a second.
MAX_DIVIDED_TERMS = 500_000

Monomial = tuple[int, ...]
# Polynomials, each to be multiplied by the divisor at its place.
Combination = list[tuple[fmpq_mpoly, int]]


@dataclass(frozen=True)
class Divisor:
    """The equality of this `number`, if any, plus a combination of earlier divisors, in terms up to `degree`."""

    polynomial: fmpq_mpoly
    number: int | None
    combination: Combination
    degree: int


class Ideal:
    """A Groebner basis of numbered equalities, as far as it can be derived within `degree`."""

    def __init__(self, equalities: Mapping[int, fmpq_mpoly], degree: int) -> None:
        self.equalities: dict[int, fmpq_mpoly] = {}
        self._divisors: list[Divisor] = []
        self._leaders = np.zeros((0, 0), dtype=int)
        # For a variable and a power, the divisors whose leading monomials have just that power, as bits.
        self._needing: dict[tuple[int, int], int] = {}
        self._degree, self._work = degree, 0
        # Binomials come first, since dividing by one makes no polynomial longer.
        self.add(dict(sorted(equalities.items(), key=lambda item: (len(item[1]) > 2, item[1].total_degree()))))

    @property
    def basis(self) -> list[fmpq_mpoly]:
        """The divisors, those with the least leading monomials first."""
        ranks = np.lexsort((*-self._leaders.T, self._leaders.sum(axis=1)))
        return [self._divisors[place].polynomial for place in ranks]

    def copy(self) -> "Ideal":
        """Return an ideal that can grow apart from this one."""
        other = Ideal({}, self._degree)
        other.equalities, other._divisors, other._leaders = dict(self.equalities), list(self._divisors), self._leaders
        other._needing = dict(self._needing)
        return other

    def add(self, equalities: Mapping[int, fmpq_mpoly]) -> None:
        """Take in the equalities that do not reduce to zero, and derive their consequences, lowest degree first."""
        pairs: list[tuple[int, int, int]] = []
        for number, equality in equalities.items():
            if self._take(equality, number, [], pairs):
                self.equalities[number] = equality
        most = self._work + MAX_DIVIDED_TERMS
        while pairs and len(self._divisors) < MAX_DIVISORS and self._work < most and self._leaders[-1].any():
            _, *places = heapq.heappop(pairs)
            left, right = (self._divisors[place].polynomial for place in places)
            factors = _cancelling(left, right)
            self._take(factors[0] * left + factors[1] * right, None, list(zip(factors, places, strict=True)), pairs)

    def reduce(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return the remainder modulo the ideal, which is a linear function of the polynomial."""
        return self._divided(polynomial, [])

    def cofactors(self, polynomial: fmpq_mpoly) -> dict[int, fmpq_mpoly]:
        """Return the multiples of the equalities that add up to a polynomial whose remainder is zero."""
        steps: Combination = []
        self._divided(polynomial, steps)
        weights, found = [polynomial * 0] * len(self._divisors), {}
        for quotient, place in steps:
            weights[place] = weights[place] + quotient
        # Each divisor hands its weight down to the earlier ones that it was made from.
        for divisor in reversed(self._divisors):
            if weight := weights.pop():
                for factor, place in divisor.combination:
                    weights[place] = weights[place] + factor * weight
                if divisor.number is not None:
                    found[divisor.number] = weight
        return found

    def _take(
        self, polynomial: fmpq_mpoly, number: int | None, made: Combination, pairs: list[tuple[int, int, int]]
    ) -> bool:
        """Make a remainder a divisor, unless it is zero. Queue by degree each pair whose leading terms could cancel."""
        steps: Combination = []
        remainder = self._divided(polynomial, steps)
        self._work += sum(len(quotient) * len(self._divisors[place].polynomial) for quotient, place in steps)
        if not remainder:
            return False
        made = [*made, *((-quotient, place) for quotient, place in steps)]
        degree = max([polynomial.total_degree(), *(f.total_degree() + self._divisors[p].degree for f, p in made)])
        leader = np.array(remainder.monomial(0), dtype=int)
        self._leaders = np.vstack([*self._leaders, leader])
        for place in np.flatnonzero(self._leaders[:-1] @ leader).tolist():
            other, common = self._divisors[place], int(np.maximum(self._leaders[place], leader).sum())
            excess = int(max(degree - remainder.total_degree(), other.degree - other.polynomial.total_degree()))
            if common + excess <= self._degree and len(remainder) + len(other.polynomial) > 2:
                heapq.heappush(pairs, (common + excess, len(self._divisors), place))
        for need in ((variable, power) for variable, power in enumerate(leader.tolist()) if power):
            self._needing[need] = self._needing.get(need, 0) | 1 << len(self._divisors)
        self._divisors.append(Divisor(remainder, number, made, int(degree)))
        return True

    def _divided(self, polynomial: fmpq_mpoly, steps: Combination) -> fmpq_mpoly:
        """Divide by the earliest divisor that changes anything, for as long as one does, and list the quotients."""
        every = (1 << len(self._divisors)) - 1
        fitting = self._fitting(polynomial, every)
        while fitting:
            place = (fitting & -fitting).bit_length() - 1
            quotient, polynomial = divmod(polynomial, self._divisors[place].polynomial)
            fitting = (self._fitting(polynomial, every) if quotient else fitting) & ~(1 << place)
            steps += [(quotient, place)] if quotient else []
        return polynomial

    def _fitting(self, polynomial: fmpq_mpoly, divisors: int) -> int:
        """Keep, of a set of divisors held as bits, those whose leading monomials have no power above a polynomial's."""
        powers = polynomial.degrees()
        for (variable, power), needing in self._needing.items():
            if divisors & needing and powers[variable] < power:
                divisors &= ~needing
        return divisors


def _cancelling(left: fmpq_mpoly, right: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """Return the least terms by which to multiply two polynomials, so that their leading terms cancel in the sum."""
    first, second = (p.context().term(exp_vec=p.monomial(0)) for p in (left, right))
    common = first.gcd(second)
    return second / common / left.leading_coefficient(), -first / common / right.leading_coefficient()


def support(polynomial: fmpq_mpoly) -> Integers:
    """Return the exponents of each term, as rows."""
    exponents = [list(map(int, monomial)) for monomial in polynomial.monoms()]
    return np.array(exponents, dtype=np.int64).reshape(len(polynomial), polynomial.context().nvars())


def coefficient_rows(polynomials: Sequence[fmpq_mpoly | SparsePolynomial]) -> Integers:
    """Return one row of coefficients for each polynomial, all times one common denominator."""
    terms = [(p.keys(), p.values()) if isinstance(p, dict) else (p.monoms(), p.coeffs()) for p in polynomials]
    scale = math.lcm(*{int(c.q) for _, coefficients in terms for c in coefficients})
    columns: dict[object, int] = {}
    places = [columns.setdefault(monomial, len(columns)) for monomials, _ in terms for monomial in monomials]
    owners = [row for row, (monomials, _) in enumerate(terms) for _ in monomials]
    entries = integers([int((c * scale).p) for _, coefficients in terms for c in coefficients])
    rows = np.zeros((len(terms), len(columns)), dtype=entries.dtype)
    rows[owners, places] = entries
    return rows
