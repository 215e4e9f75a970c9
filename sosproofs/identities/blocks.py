"""The shape of an identity: which squares and multiples it may use, and three ways to make do with fewer."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sosproofs.identities.constants import MAX_SYMMETRIC_SIDE, SMALL_SIDE
from sosproofs.identities.ideal import Ideal, coefficient_rows
from sosproofs.identities.polynomials import SparseMonomial, SparsePolynomial, flint_polynomial
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.structure import SignClasses
from sosproofs.identities.symmetry import Group, Permutation, moved, symmetries
from sosproofs.sdp.integers import independent_rows
from sosproofs.sdp.program import Vector

Factors = tuple[int, ...]
Monomials = tuple[SparseMonomial, ...]


class Block(NamedTuple):
    """Terms ``(the inequalities in factors) * q^2``, which stand beside the goal or in its multiplier.

    q is any combination of the `monomials`, or else of the polynomials whose coefficients are listed in `basis`.
    """

    factors: Factors
    monomials: Monomials
    in_multiplier: bool = False
    basis: tuple[tuple[int, ...], ...] | None = None

    @property
    def side(self) -> int:
        """The side of the Gram matrix."""
        return len(self.monomials if self.basis is None else self.basis)

    def polynomial(self, vector: Vector) -> SparsePolynomial:
        """Return the q with these coordinates."""
        if self.basis is not None:
            columns = zip(*(self.basis[place] for place in vector), strict=True)
            vector = {k: sum(map(int.__mul__, column, vector.values())) for k, column in enumerate(columns)}
        return {self.monomials[place]: fmpq(entry) for place, entry in vector.items() if entry}


@dataclass(frozen=True)
class Shape:
    """The blocks of an identity, and the monomials of each numbered equality's cofactor.

    The terms are averaged over `group`. With an `ideal`, the two sides need only agree modulo that ideal.
    """

    blocks: tuple[Block, ...]
    cofactors: tuple[tuple[int, Monomials], ...] = ()
    group: Group = field(default_factory=Group, compare=False)
    ideal: Ideal | None = field(default=None, compare=False)

    @property
    def side(self) -> int:
        """The side of the largest block."""
        return max((block.side for block in self.blocks), default=0)

    @property
    def entries(self) -> int:
        """The number of entries in all the Gram matrices."""
        return sum(block.side**2 for block in self.blocks)

    @property
    def cost(self) -> int:
        """A number that is about proportional to the work of an interior-point step."""
        return sum(block.side**4 for block in self.blocks)

    @property
    def has_multiplier(self) -> bool:
        """Whether the goal's multiplier is searched for, which leaves the identity free to be scaled."""
        return any(block.in_multiplier for block in self.blocks)

    def by_signs(self, requirement: Requirement, fixed: Iterable[Factors] | None = None) -> "Shape":
        """Split each block by sign symmetry, and keep only the symmetric part of each cofactor.

        The flips must keep the `fixed` products of inequalities, which by default are the blocks' own.
        """
        equalities = requirement.equalities
        weights = map(requirement.weight, {block.factors for block in self.blocks} if fixed is None else fixed)
        # An equality may change its sign under a flip, as long as all its terms do.
        alike = (m + next(iter(h)) for h in equalities.values() for m in h)
        classes = SignClasses({*requirement.support, *itertools.chain(*weights), *alike})
        blocks: dict[Block, None] = {}
        for block in self.blocks:
            pieces: dict[int, list[SparseMonomial]] = {}
            for monomial in block.monomials:
                pieces.setdefault(classes.of(monomial), []).append(monomial)
            blocks |= dict.fromkeys(block._replace(monomials=tuple(piece)) for piece in pieces.values())
        cofactors = tuple(
            (number, tuple(m for m in monomials if not classes.of(m + next(iter(equalities[number])))))
            for number, monomials in self.cofactors
        )
        return replace(self, blocks=tuple(blocks), cofactors=cofactors)

    def reduced(self, requirement: Requirement) -> "Shape":
        """Use the requirement's group if the blocks are large enough to gain from it, and small enough to be split."""
        return self.by_symmetry(symmetries(requirement)) if SMALL_SIDE < self.side <= MAX_SYMMETRIC_SIDE else self

    def by_symmetry(self, group: Group) -> "Shape":
        """Keep one block of each orbit, one copy of each representation in it, and one multiple of each orbit."""
        if not group:
            return self

        def image(item: tuple[Factors, frozenset[SparseMonomial], bool], g: Permutation) -> object:
            return group.renumbered(item[0], g), frozenset(moved(m, g) for m in item[1]), item[2]

        blocks, seen = [], set[object]()
        for block in self.blocks:
            if (item := (block.factors, frozenset(block.monomials), block.in_multiplier)) not in seen:
                seen.update(orbit := group.orbit(item, image))
                fixing = group if len(orbit) == 1 else group.fixing(item, image)
                for basis in fixing.pieces(block.monomials):
                    used = np.asarray(basis.any(axis=1))
                    monomials = tuple(itertools.compress(block.monomials, used))
                    blocks.append(block._replace(monomials=monomials, basis=tuple(map(tuple, basis[used].T.tolist()))))
        cofactors: dict[int, list[SparseMonomial]] = {}
        for number, monomials in self.cofactors:
            for multiple in ((number, monomial, 1) for monomial in monomials):
                if multiple not in seen:
                    seen.update((n, m, 1) for n, m, _ in group.orbit(multiple, group.moved_multiple))
                    cofactors.setdefault(number, []).append(multiple[1])
        return Shape(tuple(blocks), tuple((n, tuple(ms)) for n, ms in cofactors.items()), group, self.ideal)

    def modulo(self, ideal: Ideal, requirement: Requirement, keep_last: bool = False) -> "Shape":
        """Work modulo an ideal in place of cofactors, and drop the bases that earlier ones equal modulo it.

        In the multiplier, and with `keep_last` in every block, the later bases are the ones that are kept.
        """
        if not ideal.equalities:
            return self
        blocks, to_flint = [], partial(flint_polynomial, count=requirement.count)
        for block in self.blocks:
            order, weight = list(range(block.side)), to_flint(requirement.weight(block.factors))
            if block.in_multiplier or keep_last:
                order.reverse()
            remainders = [ideal.reduce(weight * to_flint(block.polynomial({place: 1}))) for place in order]
            kept = np.sort(np.array(order)[independent_rows(coefficient_rows(remainders))]).tolist()
            if block.basis is None:
                blocks.append(block._replace(monomials=tuple(block.monomials[place] for place in kept)))
            else:
                blocks.append(block._replace(basis=tuple(block.basis[place] for place in kept)))
        return Shape(tuple(block for block in blocks if block.side), (), self.group, ideal)
