"""The semidefinite program that a set of identities amounts to, and the way back from its solution to their terms."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from flint import fmpq, fmpq_mpoly

from sosproofs.identities.blocks import Block, Factors, Shape
from sosproofs.identities.constants import MAX_SIDE, PROGRAM_SHARE
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.faces import Condition, FlatDirections, Zeros
from sosproofs.identities.ideal import coefficient_rows
from sosproofs.identities.identity import FoundIdentity, WeightedSquare
from sosproofs.identities.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    flint_polynomial,
    product_of,
    sparse_polynomial,
    times,
    total,
    variables_of,
)
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.symmetry import Permutation, moved
from sosproofs.limits import Deadline, TooLarge
from sosproofs.linear import log_size
from sosproofs.sdp.constants import MAX_COEFFICIENTS, MAX_ENTRIES, MAX_SCHUR_ENTRIES
from sosproofs.sdp.integers import congruence, independent_rows, integers
from sosproofs.sdp.program import ONE, ORIGIN, Form, Program, free
from sosproofs.sdp.rounding import ExactPoint
from sosproofs.sdp.solve import feasible_point, nonzero_point

# A proof is first sought without the squares whose orbits have more terms than this. The kernel expands each one.
LONG_ORBIT_TERMS = 20_000


@dataclass(frozen=True)
class Ansatz:
    """A requirement in the search's coordinates, the change that led there, and the shape of its identity.

    `zeros` are points, in the first coordinates, where the hypotheses hold and the goal is known to be zero.
    """

    requirement: Requirement
    change: Coordinates
    shape: Shape
    zeros: Sequence[Sequence[fmpq]] = ()


class Remainders:
    """The linear map that averages a polynomial over a shape's group, and reduces it modulo the shape's ideal.

    A monomial in the result names an equation. With no ideal, it stands for the mean of its orbit.
    """

    def __init__(self, shape: Shape, count: int) -> None:
        self._shape, self._count = shape, count
        self._known: dict[SparseMonomial, SparsePolynomial] = {}

    def of(self, polynomial: SparsePolynomial, shift: SparseMonomial = ()) -> SparsePolynomial:
        """Map a polynomial times a monomial."""
        terms = ((times(shift, monomial), c) for monomial, c in polynomial.items())
        if not self._shape.group and self._shape.ideal is None:
            return dict(terms)
        return total((row, c * d) for monomial, c in terms for row, d in self._of_monomial(monomial).items())

    def keep_independent(self, monomials: Iterable[SparseMonomial]) -> None:
        """Drop the equations that follow from others on these monomials, as most do under both a group and an ideal."""
        distinct = list({id(found): found for found in map(self._of_monomial, monomials)}.values())
        rows = sorted({row for found in distinct for row in found})
        if len(rows) * len(distinct) > MAX_ENTRIES:
            raise TooLarge
        by_row: list[SparsePolynomial] = [{(k,): p[row] for k, p in enumerate(distinct) if row in p} for row in rows]
        kept = {rows[place] for place in independent_rows(coefficient_rows(by_row))}
        for found in distinct:
            for row in found.keys() - kept:
                del found[row]

    def _of_monomial(self, monomial: SparseMonomial) -> SparsePolynomial:
        if monomial not in self._known:
            orbit, found = self._shape.group.orbit(monomial, moved), {monomial: fmpq(1)}
            if (ideal := self._shape.ideal) is not None:
                mean = flint_polynomial(dict.fromkeys(orbit, fmpq(1, len(orbit))), self._count)
                found = sparse_polynomial(ideal.reduce(mean))
            self._known |= dict.fromkeys(orbit, found)
        return self._known[monomial]


class IdentityProgram:
    """One equation for each monomial of each identity. Free variables below `unknowns` belong to the goals."""

    def __init__(self, ansatzes: Sequence[Ansatz], unknowns: int = 0, objective: Form | None = None) -> None:
        require_room(ansatzes)
        self.ansatzes, self._next_free = ansatzes, itertools.count(unknowns)
        self._blocks: list[tuple[int, Block, fmpq]] = []
        self._cofactors: list[tuple[int, int, SparseMonomial, int]] = []
        self._kernels: dict[int, list[Condition]] = {}
        self._remainders = [Remainders(ansatz.shape, ansatz.requirement.count) for ansatz in ansatzes]
        rows = {(k, m): row for k, ansatz in enumerate(ansatzes) for m, row in self._equations(k, ansatz).items()}
        self.monomials = [monomial for _, monomial in rows]
        self._numbers = {name: number for number, name in enumerate(rows)}
        equations = [row | {(ORIGIN, number, 0): fmpq(1)} for number, row in enumerate(rows.values())]
        program = Program.of([block.side for _, block, _ in self._blocks], equations, objective)
        self.program = replace(program, kernels=self._kernels)

    def solved(self, deadline: Deadline) -> FoundIdentity | None:
        """Return the first identity from an exact solution of greatest rank, if there is one."""
        # With a multiplier to find, or with no goal, zero would be a solution that says nothing.
        is_cone = self.ansatzes[0].shape.has_multiplier or not self.ansatzes[0].requirement.parts
        solve, point = nonzero_point if is_cone else feasible_point, None
        if long := self._long_blocks():
            full = {label: [{place: fmpq(1)} for place in range(self.program.sides[label])] for label in long}
            point = solve(replace(self.program, kernels=self._kernels | full), deadline.share(PROGRAM_SHARE))
        point = point or solve(self.program, deadline)
        return None if point is None else self.identity(0, point)

    def _long_blocks(self) -> list[int]:
        """Return the blocks of which one square, written out for its whole orbit, would make a proof very long."""
        found = []
        for label, (owner, block, _) in enumerate(self._blocks):
            if (shape := self.ansatzes[owner].shape).group.chains and not block.in_multiplier:
                term = WeightedSquare(fmpq(1), block.factors, block.polynomial({0: 1}))
                most = LONG_ORBIT_TERMS / len(block.monomials)
                found += [label] if len(_averaged(term, shape, most)) > most else []
        return found

    def identity(self, number: int, point: ExactPoint) -> FoundIdentity:
        """Read the identity with this number off an exact solution, in the first coordinates."""
        ansatz = self.ansatzes[number]
        shape, multiplier, squares = ansatz.shape, list[WeightedSquare](), list[WeightedSquare]()
        for label, (owner, block, scale) in enumerate(self._blocks):
            for weight, vector in point.squares.get(label, ()) if owner == number else ():
                term = WeightedSquare(weight * scale, block.factors, block.polynomial(vector))
                (multiplier if block.in_multiplier else squares).extend(_averaged(term, shape))
        cofactors: dict[int, list[tuple[SparseMonomial, fmpq]]] = {}
        for owner, equality, monomial, variable in self._cofactors:
            if owner == number and (value := point.free.get(variable)):
                orbit = shape.group.orbit((equality, monomial, 1), shape.group.moved_multiple)
                for image, image_monomial, sign in orbit:
                    cofactors.setdefault(image, []).append((image_monomial, sign * value / len(orbit)))
        found = FoundIdentity(multiplier if shape.has_multiplier else [WeightedSquare.constant()], squares, {}).tidied()
        # The multiplier's last weight becomes 1, so that a plain identity has no multiplier to show.
        if found.multiplier and (unit := found.multiplier[-1].weight) != 1:
            sides = ([replace(t, weight=t.weight / unit) for t in ts] for ts in (found.multiplier, found.squares))
            found = FoundIdentity(next(sides), next(sides), {})
        multiples = {equality: cofactor for equality, terms in cofactors.items() if (cofactor := total(terms))}
        if shape.ideal is not None:
            closing = shape.ideal.cofactors(shortfall(found, ansatz.requirement))
            multiples = {equality: sparse_polynomial(cofactor) for equality, cofactor in closing.items()}
        found = replace(found, multiples=multiples)
        return found if ansatz.change.is_identity else found.outward(ansatz.change).tidied()

    def moments(self, number: int, multipliers: Mapping[int, fmpq]) -> Callable[[SparseMonomial], fmpq]:
        """Return the dual's value on a monomial of one identity, in the search's coordinates."""

        @cache
        def moment(monomial: SparseMonomial) -> fmpq:
            rows = self._remainders[number].of({monomial: fmpq(1)}).items()
            return sum((c * multipliers.get(self._numbers.get((number, row), -1), 0) for row, c in rows), fmpq(0))

        return moment

    def _equations(self, number: int, ansatz: Ansatz) -> dict[SparseMonomial, Form]:
        """Say that the goal times its multiplier, less the squares and the multiples, has no remainder."""
        requirement, shape, remainders = ansatz.requirement, ansatz.shape, self._remainders[number]
        rows: dict[SparseMonomial, Form] = {}
        weights = [_weight_of(block, requirement) for block in shape.blocks]
        if shape.group and shape.ideal is not None:
            products = ((_products(block)[0], weight) for block, weight in zip(shape.blocks, weights, strict=True))
            terms = {times(m, term) for listed, weight in products for m in listed for term in weight}
            remainders.keep_independent([*requirement.support, *terms])
        for key, part in () if shape.has_multiplier else requirement.parts.items():
            for row, coefficient in remainders.of(part).items():
                rows.setdefault(row, {})[key] = coefficient
        flat = FlatDirections(requirement, shape)
        zeros = Zeros(requirement, list(map(ansatz.change.inverse.point, ansatz.zeros)))
        for block, weight in zip(shape.blocks, weights, strict=True):
            label, scale = len(self._blocks), _scale_of(weight, is_whole=shape.has_multiplier)
            self._blocks.append((number, block, scale))
            _add_block(rows, label, block, partial(remainders.of, {m: c * scale for m, c in weight.items()}))
            if not block.in_multiplier and (conditions := flat.conditions(block.monomials) + zeros.conditions(block)):
                self._kernels[label] = [_in_basis(condition, block) for condition in conditions]
        for equality, monomials in shape.cofactors:
            for monomial, variable in zip(monomials, self._next_free, strict=False):
                self._cofactors.append((number, equality, monomial, variable))
                for row, coefficient in remainders.of(requirement.equalities[equality], monomial).items():
                    rows.setdefault(row, {})[free(variable)] = -coefficient
        return rows


def shortfall(identity: FoundIdentity, requirement: Requirement) -> fmpq_mpoly:
    """Return what the multiples of the equalities must add up to."""
    to_flint = partial(flint_polynomial, count=requirement.count)
    multiplier, squares = (
        sum((to_flint(t.base) ** 2 * to_flint(requirement.weight(t.factors)) * t.weight for t in terms), to_flint({}))
        for terms in (identity.multiplier, identity.squares)
    )
    return multiplier * to_flint(requirement.parts.get(ONE, {})) - squares


def _weight_of(block: Block, requirement: Requirement) -> SparsePolynomial:
    sign: SparsePolynomial = requirement.parts.get(ONE, {}) if block.in_multiplier else {(): fmpq(-1)}
    return product_of([requirement.weight(block.factors), sign])


def _scale_of(weight: SparsePolynomial, is_whole: bool) -> fmpq:
    """Return the factor that makes a weight whole, which keeps proofs short, or else brings it to size 1."""
    if is_whole:
        return fmpq(math.lcm(*(int(c.q) for c in weight.values())))
    return fmpq(2) ** -round(max(map(log_size, weight.values())))


def _products(block: Block) -> tuple[list[SparseMonomial], list[int]]:
    """Return the distinct products of two monomials, and the product behind each entry of the upper triangle."""
    numbers: dict[SparseMonomial, int] = {}
    pairs = itertools.combinations_with_replacement(block.monomials, 2)
    places = [numbers.setdefault(times(left, right), len(numbers)) for left, right in pairs]
    return list(numbers), places


def _add_block(
    rows: dict[SparseMonomial, Form], label: int, block: Block, term: Callable[[SparseMonomial], SparsePolynomial]
) -> None:
    """Add a Gram matrix to the equations. `term` gives the remainder of the block's weight times a monomial."""
    products, places = _products(block)
    terms, count = list(map(term, products)), len(block.monomials)
    if block.basis is None:
        entries = [[(rows.setdefault(row, {}), c, 2 * c) for row, c in found.items()] for found in terms]
        if sum(len(entries[place]) for place in places) > MAX_COEFFICIENTS:
            raise TooLarge
        for (i, j), place in zip(itertools.combinations_with_replacement(range(count), 2), places, strict=True):
            for equation, single, double in entries[place]:
                equation[label, i, j] = single if i == j else double
        return
    names = list({row: None for found in terms for row in found})
    if len(names) * count**2 > MAX_ENTRIES:
        raise TooLarge
    scale = math.lcm(*{int(c.q) for found in terms for c in found.values()})
    table, upper = np.zeros((count, count), dtype=int), np.triu_indices(count)
    table[upper] = table[upper[::-1]] = places
    matrices = congruence(coefficient_rows(terms).T[:, table], integers(block.basis).T)
    where = np.nonzero(np.triu(matrices))
    for row, i, j, entry in zip(*(array.tolist() for array in (*where, matrices[where])), strict=True):
        rows.setdefault(names[row], {})[label, i, j] = fmpq(entry if i == j else 2 * entry, scale)


def _in_basis(condition: Condition, block: Block) -> Condition:
    if block.basis is None:
        return condition
    values = (sum((c * column[k] for k, c in condition.items() if column[k]), fmpq(0)) for column in block.basis)
    return {place: value for place, value in enumerate(values) if value}


def _averaged(term: WeightedSquare, shape: Shape, most: float = math.inf) -> list[WeightedSquare]:
    """Return terms that add up to the mean of a term over the shape's group, or else more than `most` terms."""
    if not shape.group:
        return [term]

    def image(item: tuple[Factors, frozenset[tuple[SparseMonomial, int]]], g: Permutation) -> object:
        base = {moved(monomial, g): c for monomial, c in item[1]}
        sign = 1 if base[min(base)] > 0 else -1
        return shape.group.renumbered(item[0], g), frozenset((monomial, sign * c) for monomial, c in base.items())

    term = term.primitive()
    sign = 1 if term.base[min(term.base)] > 0 else -1
    first = term.factors, frozenset((m, sign * int(c.p)) for m, c in term.base.items())
    orbit = shape.group.orbit(first, image, most)
    return [WeightedSquare(term.weight / len(orbit), f, {m: fmpq(c) for m, c in sorted(base)}) for f, base in orbit]


def require_room(ansatzes: Sequence[Ansatz]) -> None:
    """Raise `TooLarge`, before anything is built, if the program would be past a limit on memory."""
    side = max(ansatz.shape.side for ansatz in ansatzes)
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
    for block in ansatz.shape.blocks:
        factors, basis = block.factors, block.monomials
        terms, pairs = len(requirement.weight(factors)), math.comb(block.side + 1, 2)
        # The equations of the other blocks are mostly among those of the plain squares.
        products = min(pairs, math.comb(len(variables_of(basis)) + 2 * degree_of(basis), 2 * degree_of(basis)))
        yield pairs * terms, 0 if ansatz.shape.has_multiplier or ansatz.shape.ideal or factors else products**2
    for number, monomials in ansatz.shape.cofactors:
        yield len(monomials) * len(requirement.equalities[number]), 0
