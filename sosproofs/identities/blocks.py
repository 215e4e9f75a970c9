"""The blocks of an identity of a given degree."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from sosproofs.algebra import Condition
from sosproofs.identities.constants import MAX_PRODUCTS, MAX_SIDE
from sosproofs.identities.ideal import Ideal, Monomial, coefficient_rows, support
from sosproofs.identities.monomials import (
    Caps,
    Parities,
    dense_caps,
    in_half_polytope,
    monomials_within,
    rigid_directions,
)
from sosproofs.identities.symmetry import Group, moved, pieces, trivial_group
from sosproofs.limits import TooLarge
from sosproofs.sdp.integers import Integers, independent_rows


@dataclass(frozen=True)
class Block:
    """Terms ``weight * q^2``, with q in the span of the columns of `basis` over `monomials`.

    `weight` is the product of the inequalities in `factors`, and of minus the goal if the block is in the multiplier.
    """

    factors: tuple[int, ...]
    in_multiplier: bool
    weight: fmpq_mpoly
    monomials: tuple[Monomial, ...]
    basis: Integers

    @classmethod
    def scalar(cls, weight: fmpq_mpoly) -> "Block":
        """Return the block of the non-negative multiples of one polynomial."""
        return cls((), True, weight, ((0,) * weight.context().nvars(),), np.ones((1, 1), dtype=np.int64))

    def polynomial(self, column: Integers) -> fmpq_mpoly:
        """Return the polynomial with these coefficients over the monomials."""
        return self.weight.context().from_dict(
            {m: c for m, c in zip(self.monomials, column.tolist(), strict=True) if c}
        )


@dataclass(frozen=True)
class AnsatzShape:
    """An identity's degree, its multiplier's, the most hypotheses in a product, and the caps on its squares."""

    degree: int
    multiplier: int
    factors: int
    caps: Caps


@dataclass(frozen=True)
class Ingredients:
    """What an identity for any combination of `goals` may use. `low_first` keeps low powers, such as 1, in sight."""

    goals: Sequence[fmpq_mpoly]
    inequalities: Mapping[int, fmpq_mpoly]
    ideal: Ideal
    group: Group
    low_first: bool = False

    @classmethod
    def of(cls, goals: Sequence[fmpq_mpoly], given: Sequence[Condition], degree: int) -> "Ingredients":
        """Return the ingredients with every hypothesis, and no symmetry."""
        inequalities = {number: c.polynomial for number, c in enumerate(given) if c.sign != "==" and c.polynomial}
        ideal = Ideal({number: c.polynomial for number, c in enumerate(given) if c.sign == "=="}, degree)
        return cls(goals, inequalities, ideal, trivial_group(goals[0].context().nvars(), inequalities))

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        """The ring of all the polynomials."""
        return self.goals[0].context()

    @property
    def hypotheses(self) -> list[fmpq_mpoly]:
        """The inequalities and the equalities."""
        return [*self.inequalities.values(), *self.ideal.equalities.values()]

    @cached_property
    def is_homogeneous(self) -> bool:
        """Whether scaling all the variables changes nothing."""
        supports = [np.vstack([support(goal) for goal in self.goals]), *map(support, self.hypotheses)]
        return all(len(set(exponents.sum(axis=1).tolist())) <= 1 for exponents in supports)

    @cached_property
    def _directions(self) -> Integers:
        found = rigid_directions(
            self.ring.nvars(), list(self.inequalities.values()), list(self.ideal.equalities.values())
        )
        return found if any(self.goals) else found[:, :0]

    @cached_property
    def _parities(self) -> Parities:
        return Parities([*self.goals, *self.inequalities.values()], list(self.ideal.equalities.values()))

    def multiplier_blocks(self, shape: AnsatzShape) -> list[Block]:
        """Return the blocks of a multiplier for the first goal."""
        blocks: list[Block] = []
        anywhere = dense_caps(self.ring.nvars(), shape.multiplier)
        for factors, weight in self._products(shape.multiplier, shape.factors, anywhere):
            room = shape.multiplier - int(weight.total_degree())
            monomials = monomials_within((room // 2,) * self.ring.nvars(), room // 2)
            if self.is_homogeneous:
                monomials = monomials[2 * monomials.sum(axis=1) == room]
            blocks += self._blocks(factors, weight, [monomials], in_multiplier=True)
        return blocks

    def square_blocks(self, shape: AnsatzShape, others: Sequence[Block]) -> list[Block]:
        """Return the blocks that could balance the `others`."""
        directions, blocks = self._directions, list[Block]()
        corners = [(support(b.weight), 2 * np.array(b.monomials)) for b in others if b.weight]
        reaches = [self._reach(w[:, list(g)]) + self._reach(m[:, list(g)]) for w, m in corners for g in self.group]
        reach = np.max(reaches, axis=0) if reaches else np.zeros(0, dtype=np.int64)
        for factors, weight in self._products(shape.degree, shape.factors, shape.caps):
            degree, exponents = (shape.degree - int(weight.total_degree())) // 2, support(weight)
            homes = [left // 2 for left in np.array(shape.caps) - exponents.max(axis=0) if (left >= 0).all()]
            sets = [in_half_polytope(home, degree, directions, reach - self._reach(exponents)) for home in homes]
            blocks += self._blocks(factors, weight, sets, in_multiplier=False)
        return blocks

    def _reach(self, exponents: Integers) -> Integers:
        return np.asarray((exponents @ self._directions).max(axis=0))

    def _products(self, degree: int, most: int, caps: Caps) -> Iterator[tuple[tuple[int, ...], fmpq_mpoly]]:
        """Return one product of distinct inequalities from each orbit."""
        degrees = {number: int(g.total_degree()) for number, g in self.inequalities.items()}
        powers, limits = {number: support(g).max(axis=0) for number, g in self.inequalities.items()}, np.array(caps)

        def fits(factors: tuple[int, ...]) -> bool:
            is_low = sum(degrees[n] for n in factors) <= degree
            return is_low and bool((sum(powers[n] for n in factors) <= limits).all(axis=1).any())

        level: list[tuple[int, ...]] = [()]
        for _ in range(most + 1):
            if len(level) > MAX_PRODUCTS:
                raise TooLarge
            for factors in level:
                if all(tuple(sorted(images[n] for n in factors)) >= factors for images in self.group.values()):
                    yield factors, math.prod((self.inequalities[n] for n in factors), start=self.ring.constant(1))
            longer = ((*factors, n) for factors in level for n in degrees if not factors or n > factors[-1])
            level = list(itertools.islice(filter(fits, longer), MAX_PRODUCTS + 1))

    def _blocks(
        self, factors: tuple[int, ...], weight: fmpq_mpoly, sets: Sequence[Integers], in_multiplier: bool
    ) -> Iterator[Block]:
        fixing = [g for g, images in self.group.items() if {images[n] for n in factors} == set(factors)]
        seen: set[frozenset[Monomial]] = set()
        for monomials in (members for listed in sets for members in self._parities.split(listed)):
            if len(monomials) > MAX_SIDE:
                raise TooLarge
            if frozenset(monomials) in seen:
                continue
            images = {g: frozenset(moved(monomial, g) for monomial in monomials) for g in fixing}
            seen.update(images.values())
            for basis in pieces(tuple(g for g in fixing if images[g] == images[fixing[0]]), monomials):
                block = Block(
                    factors, in_multiplier, -weight * self.goals[0] if in_multiplier else weight, monomials, basis
                )
                if (basis := self._independent(block, weight)).size:
                    yield Block(factors, in_multiplier, block.weight, monomials, basis)

    def _independent(self, block: Block, weight: fmpq_mpoly) -> Integers:
        """Return the basis without what vanishes modulo the ideal, in order of falling degree."""
        basis = block.basis[:, np.argsort((block.basis != 0).argmax(axis=0), kind="stable")]
        if not self.ideal.equalities:
            return basis
        step = -1 if block.in_multiplier or self.low_first else 1
        remainders = [self.ideal.reduce(weight * block.polynomial(column)) for column in basis.T[::step]]
        return basis[:, ::step][:, independent_rows(coefficient_rows(remainders))][:, ::step]
