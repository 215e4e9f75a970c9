"""The semidefinite program that a set of identities amounts to, and the way back from its solution to their terms."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mpoly_ctx

from certificates.polynomials import Identity, Multiple, Square
from sosproofs.identities.constants import MAX_SIDE
from sosproofs.identities.sparse.faces import FlatDirections, solutions_of, vanishing_conditions
from sosproofs.identities.sparse.patterns import Basis, Factors, Pattern
from sosproofs.identities.sparse.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    product_of,
    times,
    to_exponents,
    to_terms,
    variables_of,
)
from sosproofs.identities.sparse.requirement import AffineChange, Requirement
from sosproofs.identities.terms import FoundIdentity, WeightedSquare
from sosproofs.limits import TooLarge
from sosproofs.linear import log_size
from sosproofs.sdp.constants import MAX_COEFFICIENTS, MAX_SCHUR_ENTRIES
from sosproofs.sdp.sparse import ORIGIN, ExactPoint, Form, SparseProgram, free


@dataclass(frozen=True)
class Ansatz:
    """A requirement in centred coordinates, the change that led there, and the pattern of its identity.

    `zeros` are points, in the first coordinates, where the hypotheses hold and the goal is known to be zero.
    """

    requirement: Requirement
    change: AffineChange
    pattern: Pattern
    zeros: Sequence[Sequence[fmpq]] = ()


@dataclass(frozen=True)
class SparseIdentity:
    """``goal = sum of weight * (inequalities in factors) * base^2 + sum of cofactor * equality``, of this degree."""

    squares: Sequence[tuple[fmpq, Factors, SparsePolynomial]]
    multiples: Mapping[int, SparsePolynomial]
    degree: int

    def record(self, count: int, constant: fmpq | None = None) -> Identity:
        """Write the identity in `count` variables for the kernel, with a positive constant added to both sides."""
        one: SparsePolynomial = {(): fmpq(1)}
        squares = [*self.squares, *([(constant, (), one)] if constant else [])]
        return Identity(
            (Square("1", (), to_terms(one, count)),),
            tuple(Square(str(weight), factors, to_terms(base, count)) for weight, factors, base in squares),
            tuple(Multiple(number, to_terms(cofactor, count)) for number, cofactor in self.multiples.items()),
        )

    def step(self, ring: fmpq_mpoly_ctx) -> FoundIdentity:
        """Return the identity with flint's polynomials, as the search for decisions holds it."""
        polynomials = (*(base for _, _, base in self.squares), *self.multiples.values())
        dense = (ring.from_dict({to_exponents(m, ring.nvars()): c for m, c in p.items()}) for p in polynomials)
        squares = [WeightedSquare(weight, factors, next(dense)) for weight, factors, _ in self.squares]
        return FoundIdentity(
            [WeightedSquare(fmpq(1), (), ring.constant(1))], squares, dict(zip(self.multiples, dense, strict=True))
        )


class IdentityProgram:
    """One equation for each monomial of each identity. Free variables below `unknowns` belong to the goals."""

    def __init__(self, ansatzes: Sequence[Ansatz], unknowns: int = 0, objective: Form | None = None) -> None:
        require_room(ansatzes)
        self.ansatzes, self._next_free = ansatzes, itertools.count(unknowns)
        self._blocks: list[tuple[int, Factors, Basis, fmpq]] = []
        self._cofactors: list[tuple[int, int, SparseMonomial, int]] = []
        self._faces: dict[int, list[dict[int, int]]] = {}
        rows = {(k, m): row for k, ansatz in enumerate(ansatzes) for m, row in self._equations(k, ansatz).items()}
        self._monomials = list(rows)
        equations = [row | {(ORIGIN, number, 0): fmpq(1)} for number, row in enumerate(rows.values())]
        program = SparseProgram.of([len(basis) for _, _, basis, _ in self._blocks], equations, objective)
        self.program = program.restricted(self._faces) if self._faces else program

    def identity(self, number: int, point: ExactPoint) -> SparseIdentity:
        """Read the identity with this number off an exact solution, in the first coordinates."""
        requirement, back = self.ansatzes[number].requirement, self.ansatzes[number].change.inverse
        weights: dict[tuple[Factors, tuple[tuple[SparseMonomial, fmpq], ...]], fmpq] = {}
        for label, (owner, factors, basis, scale) in enumerate(self._blocks):
            for weight, vector in point.squares.get(label, ()) if owner == number else ():
                base = back.polynomial({basis[place]: fmpq(entry) for place, entry in vector.items()})
                content = fmpq(
                    math.gcd(*(int(c.p) for c in base.values())), math.lcm(*(int(c.q) for c in base.values()))
                )
                key = factors, tuple((monomial, c / content) for monomial, c in base.items())
                weights[key] = weights.get(key, 0) + weight * scale * content**2
        cofactors: dict[int, SparsePolynomial] = {}
        for owner, equality, monomial, variable in self._cofactors:
            if owner == number and (value := point.free.get(variable)):
                cofactors.setdefault(equality, {})[monomial] = value
        squares = [(weight, factors, dict(base)) for (factors, base), weight in weights.items()]
        degrees = [sum(degree_of(requirement.inequalities[n]) for n in f) + 2 * degree_of(b) for _, f, b in squares]
        degrees += [degree_of(requirement.equalities[n]) + degree_of(c) for n, c in cofactors.items()]
        return SparseIdentity(squares, {n: back.polynomial(c) for n, c in cofactors.items()}, max(degrees, default=0))

    def moments(self, number: int, multipliers: Mapping[int, fmpq]) -> SparsePolynomial:
        """Return the dual's value on each monomial of one identity, in its centred coordinates."""
        return {m: multipliers[row] for row, (k, m) in enumerate(self._monomials) if k == number and row in multipliers}

    def _equations(self, number: int, ansatz: Ansatz) -> dict[SparseMonomial, Form]:
        requirement, rows = ansatz.requirement, dict[SparseMonomial, Form]()
        for key, part in requirement.parts.items():
            for monomial, coefficient in part.items():
                rows.setdefault(monomial, {})[key] = coefficient
        flat, zeros = FlatDirections(requirement, ansatz.pattern), list(map(ansatz.change.inverse.point, ansatz.zeros))
        for factors, basis in ansatz.pattern.blocks:
            label, weight = len(self._blocks), product_of(requirement.inequalities[n] for n in factors)
            scale = fmpq(2) ** -round(max(map(log_size, weight.values())))
            self._blocks.append((number, factors, basis, scale))
            terms = [(term, -scale * c, -2 * scale * c) for term, c in weight.items()]
            for (i, left), (j, right) in itertools.combinations_with_replacement(enumerate(basis), 2):
                for term, single, double in terms:
                    rows.setdefault(times(left + right, term), {})[label, i, j] = single if i == j else double
            if conditions := flat.conditions(basis) + vanishing_conditions(weight, basis, zeros):
                self._faces[label] = solutions_of(conditions, len(basis))
        for equality, monomials in ansatz.pattern.cofactors:
            for monomial, variable in zip(monomials, self._next_free, strict=False):
                self._cofactors.append((number, equality, monomial, variable))
                for term, coefficient in requirement.equalities[equality].items():
                    rows.setdefault(times(monomial, term), {})[free(variable)] = -coefficient
        return rows


def require_room(ansatzes: Sequence[Ansatz]) -> None:
    """Raise `TooLarge`, before anything is built, if the program would be past a limit on memory."""
    side = max(ansatz.pattern.side for ansatz in ansatzes)
    if side > MAX_SIDE:
        raise TooLarge(f"A Gram matrix would have side {side:,}, and the limit is {MAX_SIDE}.")
    coefficients, schur_entries = map(sum, zip((0, 0), *itertools.chain(*map(_sizes, ansatzes)), strict=True))
    if coefficients > MAX_COEFFICIENTS:
        raise TooLarge(f"The equations would have {coefficients:,} terms, and the limit is {MAX_COEFFICIENTS:,}.")
    if schur_entries > MAX_SCHUR_ENTRIES:
        needed, limit = (entries * 8 // 10**6 for entries in (schur_entries, MAX_SCHUR_ENTRIES))
        raise TooLarge(f"The solver's main matrix would take {needed:,} MB, and the limit is {limit:,} MB.")


def _sizes(ansatz: Ansatz) -> Iterator[tuple[int, int]]:
    """Yield the number of coefficients that each part adds to the equations, and of entries to the Schur complement."""
    requirement = ansatz.requirement
    for factors, basis in ansatz.pattern.blocks:
        terms, pairs = math.prod(len(requirement.inequalities[n]) for n in factors), math.comb(len(basis) + 1, 2)
        # The equations of the other blocks are mostly among those of the plain squares.
        products = min(pairs, math.comb(len(variables_of(basis)) + 2 * degree_of(basis), 2 * degree_of(basis)))
        yield pairs * terms, 0 if factors else products**2
    for number, monomials in ansatz.pattern.cofactors:
        yield len(monomials) * len(requirement.equalities[number]), 0
