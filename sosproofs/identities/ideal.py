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
Cofactors = dict[int, fmpq_mpoly]


@dataclass(frozen=True)
class Member:
    """A polynomial that is the sum of each cofactor times the equality of its number, in terms up to `degree`."""

    polynomial: fmpq_mpoly
    cofactors: Cofactors
    degree: int


class Ideal:
    """A Groebner basis of numbered equalities, as far as it can be derived within `degree`."""

    def __init__(self, equalities: Mapping[int, fmpq_mpoly], degree: int) -> None:
        self.equalities: dict[int, fmpq_mpoly] = {}
        self._divisors: list[Member] = []
        self._leaders = np.zeros((0, 0), dtype=int)
        # For a variable and a power, the divisors whose leading monomials have just that power, as bits.
        self._needing: dict[tuple[int, int], int] = {}
        self._degree = degree
        self.add(dict(sorted(equalities.items(), key=lambda item: item[1].total_degree())))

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
            if self.reduce(equality):
                self.equalities[number] = equality
                pairs += self._take(Member(equality, {number: equality**0}, int(equality.total_degree())))
        heapq.heapify(pairs)
        terms = 0
        while pairs and len(self._divisors) < MAX_DIVISORS and terms < MAX_DIVIDED_TERMS and self._leaders[-1].any():
            _, *places = heapq.heappop(pairs)
            left, right = (self._divisors[place] for place in places)
            factors = _cancelling(left.polynomial, right.polynomial)
            difference = factors[0] * left.polynomial + factors[1] * right.polynomial
            steps: list[tuple[fmpq_mpoly, Member]] = []
            # Most pairs reduce to zero, so their cofactors are not worked out.
            if self._divided(difference, steps):
                nothing = Member(difference * 0, {}, 0)
                for pair in self._take(_plus(_plus(nothing, factors[0], left), factors[1], right)):
                    heapq.heappush(pairs, pair)
            terms += sum(len(quotient) * len(divisor.polynomial) for quotient, divisor in steps)

    def reduce(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return the remainder modulo the ideal, which is a linear function of the polynomial."""
        return self._divided(polynomial, [])

    def cofactors(self, polynomial: fmpq_mpoly) -> Cofactors:
        """Return the multiples of the equalities that add up to a polynomial whose remainder is zero."""
        return {number: c for number, c in self._reduced(Member(-polynomial, {}, 0)).cofactors.items() if c}

    def _take(self, member: Member) -> list[tuple[int, int, int]]:
        """Add a divisor. Return the degree and the places of each new pair whose leading terms could cancel."""
        member = self._reduced(member)
        leader, degree = np.array(member.polynomial.monomial(0), dtype=int), member.polynomial.total_degree()
        self._leaders, pairs = np.vstack([*self._leaders, leader]), []
        for place in np.flatnonzero(self._leaders[:-1] @ leader).tolist():
            other, common = self._divisors[place], int(np.maximum(self._leaders[place], leader).sum())
            excess = max(member.degree - degree, other.degree - other.polynomial.total_degree())
            if common + excess <= self._degree and len(member.polynomial) + len(other.polynomial) > 2:
                pairs.append((int(common + excess), len(self._divisors), place))
        for need in ((variable, power) for variable, power in enumerate(leader.tolist()) if power):
            self._needing[need] = self._needing.get(need, 0) | 1 << len(self._divisors)
        self._divisors.append(member)
        return pairs

    def _reduced(self, member: Member) -> Member:
        steps: list[tuple[fmpq_mpoly, Member]] = []
        self._divided(member.polynomial, steps)
        for quotient, divisor in steps:
            member = _plus(member, -quotient, divisor)
        return member

    def _divided(self, polynomial: fmpq_mpoly, steps: list[tuple[fmpq_mpoly, Member]]) -> fmpq_mpoly:
        """Divide by each divisor in turn, round and round, and list the quotients that are not zero."""
        later = every = (1 << len(self._divisors)) - 1
        fitting = self._fitting(polynomial, every)
        while fitting:
            turn = fitting & later or fitting
            place = (turn & -turn).bit_length() - 1
            quotient, polynomial = divmod(polynomial, self._divisors[place].polynomial)
            fitting, later = fitting ^ 1 << place, every >> place + 1 << place + 1
            if quotient:
                steps.append((quotient, self._divisors[place]))
                fitting = self._fitting(polynomial, every ^ 1 << place)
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


def _plus(member: Member, factor: fmpq_mpoly, other: Member) -> Member:
    cofactors = member.cofactors | {n: member.cofactors.get(n, 0) + factor * c for n, c in other.cofactors.items()}
    degree = max(member.degree, other.degree + int(factor.total_degree()))
    return Member(member.polynomial + factor * other.polynomial, cofactors, degree)


def support(polynomial: fmpq_mpoly) -> Integers:
    """Return the exponents of each term, as rows."""
    exponents = [list(map(int, monomial)) for monomial in polynomial.monoms()]
    return np.array(exponents, dtype=np.int64).reshape(len(polynomial), polynomial.context().nvars())


def coefficient_rows(polynomials: Sequence[fmpq_mpoly | SparsePolynomial]) -> Integers:
    """Return one row of coefficients for each polynomial, all times one common denominator."""
    terms = [(p.keys(), p.values()) if isinstance(p, dict) else (p.monoms(), p.coeffs()) for p in polynomials]
    scale = math.lcm(*{int(c.q) for _, coefficients in terms for c in coefficients})
    columns: dict[object, int] = {}
    places = [[columns.setdefault(monomial, len(columns)) for monomial in monomials] for monomials, _ in terms]
    rows = np.zeros((len(terms), len(columns)), dtype=object)
    for row, where, (_, coefficients) in zip(rows, places, terms, strict=True):
        row[where] = [int(c * scale) for c in coefficients]
    return integers(rows)
