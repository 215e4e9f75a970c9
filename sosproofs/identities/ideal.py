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
        self._degree = degree
        for number, equality in sorted(equalities.items(), key=lambda item: item[1].total_degree()):
            self.add(number, equality)

    def copy(self) -> "Ideal":
        """Return an ideal that can grow apart from this one."""
        other = Ideal({}, self._degree)
        other.equalities, other._divisors = dict(self.equalities), list(self._divisors)
        return other

    def add(self, number: int, equality: fmpq_mpoly) -> None:
        """Take in one more equality, unless it follows from the others."""
        if self.reduce(equality).is_zero():
            return
        self.equalities[number] = equality
        first = Member(equality, {number: equality.context().constant(1)}, int(equality.total_degree()))
        pending, count = [(0, 0, first)], 0
        while pending and len(self._divisors) < MAX_DIVISORS:
            member = self._reduced(heapq.heappop(pending)[2])
            if member.polynomial.is_zero():
                continue
            for pair in filter(None, (self._cancel_leaders(member, other) for other in self._divisors)):
                heapq.heappush(pending, (pair.degree, count := count + 1, pair))
            self._divisors.append(member)

    def reduce(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return the remainder modulo the ideal, which is a linear function of the polynomial."""
        while self._divisors:
            before = polynomial
            for divisor in self._divisors:
                polynomial = polynomial % divisor.polynomial
            if len(self._divisors) == 1 or polynomial == before:
                break
        return polynomial

    def cofactors(self, polynomial: fmpq_mpoly) -> Cofactors:
        """Return the multiples of the equalities that add up to a polynomial whose remainder is zero."""
        return {number: c for number, c in self._reduced(Member(-polynomial, {}, 0)).cofactors.items() if c}

    def _reduced(self, member: Member) -> Member:
        before = None
        while before is not member:
            before = member
            for divisor in self._divisors:
                if quotient := member.polynomial // divisor.polynomial:
                    member = _plus(member, -quotient, divisor)
        return member

    def _cancel_leaders(self, left: Member, right: Member) -> Member | None:
        first, second = (m.polynomial.context().term(exp_vec=m.polynomial.monomial(0)) for m in (left, right))
        common = first.gcd(second)
        if common.is_constant():
            return None
        nothing = Member(first * 0, {}, 0)
        pair = _plus(nothing, second / common / left.polynomial.leading_coefficient(), left)
        pair = _plus(pair, -first / common / right.polynomial.leading_coefficient(), right)
        return pair if pair.degree <= self._degree else None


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
