"""Shapes with every product of hypotheses and a multiplier, whose squares keep within half the Newton polytope."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sosproofs.identities.blocks import Block, Factors, Shape
from sosproofs.identities.constants import MAX_LISTED, MAX_SIDE, MAX_SYMMETRIC_SIDE, SMALL_SIDE
from sosproofs.identities.ideal import Ideal, support
from sosproofs.identities.monomials import (
    Caps,
    dense_caps,
    in_half_polytope,
    monomial_count,
    monomials_within,
    rigid_directions,
    separable_caps,
    sparse_caps,
)
from sosproofs.identities.polynomials import degree_of, flint_polynomial, from_exponents, to_exponents, variables_of
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.symmetry import Group, moved
from sosproofs.limits import TooLarge
from sosproofs.sdp.integers import Integers
from sosproofs.sdp.program import ONE

# No solver here finishes more products of hypotheses in minutes.
MAX_PRODUCTS = 1000
# With more products of hypotheses than this, the short ones are tried alone first.
FEW_PRODUCTS = 64
# A program on a box with more monomials than this is first tried with no power above the goal's own.
BOX_MONOMIALS = 200
# In one variable, a product needs no more hypotheses than an interval has ends.
SEPARABLE_FACTORS = 2


@dataclass(frozen=True)
class Size:
    """An identity's degree, its multiplier's, the most hypotheses in a product, and the caps on its squares."""

    degree: int
    multiplier: int
    factors: int
    caps: Caps


class NewtonShapes:
    """The shapes for a requirement with no unknowns. `low_first` keeps low powers, such as 1, in sight."""

    def __init__(self, requirement: Requirement, ideal: Ideal, group: Group, low_first: bool = False) -> None:
        self.requirement, self.ideal, self.group, self.low_first = requirement, ideal, group, low_first
        self.count = count = requirement.count
        self.goal = flint_polynomial(requirement.parts[ONE], count)
        self._inequalities = {n: flint_polynomial(g, count) for n, g in requirement.inequalities.items()}

    @property
    def has_small_box_program(self) -> bool:
        """Whether the program on a box, with no power above the goal's own, is cheap to try first."""
        return math.prod(int(power) // 2 + 1 for power in self.goal.degrees()) <= SMALL_SIDE and self._is_box

    def sizes(self, degree: int, multipliers: bool) -> Iterator[Size]:
        """Yield the sizes to try at one degree, cheapest first."""
        inequalities = list(self._inequalities.values())
        most = min(degree, len(inequalities))
        products = sum(math.comb(len(inequalities), size) for size in range(most + 1))
        lengths = sorted({min(most, size) for size in (1, 2, 3, most)}) if products > FEW_PRODUCTS else [most]
        dense = dense_caps(self.count, degree)
        if self._is_box and monomial_count(dense, degree) > BOX_MONOMIALS:
            # In one variable on an interval, this is always enough (Markov and Lukacs).
            yield from (Size(degree, 0, length, (tuple(map(int, self.goal.degrees())),)) for length in lengths)
        separable = separable_caps([self.goal], inequalities, degree)
        sparse = sparse_caps([self.goal], [*inequalities, *self.ideal.equalities.values()], degree)
        if separable != sparse:
            yield Size(degree, 0, min(most, SEPARABLE_FACTORS), separable)
        for caps in dict.fromkeys([sparse, dense]):
            yield from (Size(degree, 0, length, caps) for length in lengths)
        if multipliers and (room := degree - max(0, int(self.goal.total_degree()))):
            yield from (Size(degree, room, length, dense) for length in lengths)

    def shape(self, size: Size) -> Shape | None:
        """Return the multiplier's blocks and those that could balance them, or None if there is no such multiplier."""
        multiplier = self._reduced(list(self._multiplier_blocks(size)))
        if not multiplier.blocks:
            return None
        squares = self._reduced(list(self._square_blocks(size, multiplier)))
        return Shape((*multiplier.blocks, *squares.blocks), (), squares.group, squares.ideal)

    def _reduced(self, blocks: list[Block]) -> Shape:
        shape = Shape(tuple(blocks)).by_signs(self.requirement, fixed=zip(self._inequalities))
        if shape.side > (MAX_SYMMETRIC_SIDE if self.group.chains else MAX_SIDE):
            raise TooLarge
        return shape.by_symmetry(self.group).modulo(self.ideal, self.requirement, keep_last=self.low_first)

    def _multiplier_blocks(self, size: Size) -> Iterator[Block]:
        for factors in self._products(size.multiplier, size.factors, dense_caps(self.count, size.multiplier)):
            room = size.multiplier - degree_of(self.requirement.weight(factors))
            monomials = monomials_within((room // 2,) * self.count, room // 2)
            if self.requirement.is_homogeneous:
                monomials = monomials[2 * monomials.sum(axis=1) == room]
            yield Block(factors, tuple(map(from_exponents, monomials.tolist())), in_multiplier=True)

    def _square_blocks(self, size: Size, multiplier: Shape) -> Iterator[Block]:
        # The reach of a product in a direction is the sum of its factors' reaches.
        terms = {(block.factors, m) for block in multiplier.blocks for m in block.monomials}
        images = {
            image
            for term in terms
            for image in self.group.orbit(term, lambda t, g: (self.group.renumbered(t[0], g), moved(t[1], g)))
        }
        directions = self._directions
        reaches = [self._reach_of(factors) + 2 * directions[list(m)].sum(axis=0) for factors, m in images]
        reach = np.max(reaches, axis=0) + self._goal_reach
        for factors in self._products(size.degree, size.factors, size.caps):
            degree = (size.degree - sum(int(self._inequalities[n].total_degree()) for n in factors)) // 2
            for left in np.array(size.caps) - sum(self._powers[n] for n in factors):
                if (left >= 0).all():
                    monomials = in_half_polytope(left // 2, degree, directions, reach - self._reach_of(factors))
                    yield Block(factors, tuple(map(from_exponents, monomials.tolist())))

    def _products(self, degree: int, most: int, caps: Caps) -> Iterator[Factors]:
        """Yield one product of distinct inequalities from each orbit."""
        degrees, limits = {n: int(g.total_degree()) for n, g in self._inequalities.items()}, np.array(caps)

        def fits(factors: Factors) -> bool:
            is_low = sum(degrees[n] for n in factors) <= degree
            return is_low and bool((sum(self._powers[n] for n in factors) <= limits).all(axis=1).any())

        level: list[Factors] = [()]
        for _ in range(most):
            yield from level
            longer = {tuple(sorted((*factors, n))) for factors in level for n in degrees if n not in factors}
            level, seen = [], set[Factors]()
            for factors in filter(fits, sorted(longer)):
                if factors not in seen:
                    seen.update(self.group.orbit(factors, self.group.renumbered))
                    level.append(factors)
                if len(level) > MAX_PRODUCTS or len(seen) > MAX_LISTED:
                    raise TooLarge
        yield from level

    @cached_property
    def _is_box(self) -> bool:
        """Whether each hypothesis is an inequality in one variable, and there are more of them than variables."""
        is_separate = all(len(variables_of(h)) == 1 for h in self.requirement.hypotheses)
        return is_separate and not self.ideal.equalities and len(self._inequalities) > self.count

    @cached_property
    def _directions(self) -> Integers:
        found = rigid_directions(self.count, list(self._inequalities.values()), list(self.ideal.equalities.values()))
        return found if self.goal else found[:, :0]

    @cached_property
    def _goal_reach(self) -> Integers:
        """How far the goal's terms go in each direction. Modulo the ideal its images may have other terms."""
        terms = self.requirement.support
        if self.ideal.equalities and self.group.elements:
            terms = list({image for monomial in terms for image in self.group.orbit(monomial, moved)})
        exponents = np.array([to_exponents(monomial, self.count) for monomial in terms]).reshape(-1, self.count)
        return np.asarray((exponents @ self._directions).max(axis=0)) if terms else np.zeros(0, dtype=int)

    @cached_property
    def _powers(self) -> dict[int, Integers]:
        return {number: np.array(g.degrees(), dtype=int) for number, g in self._inequalities.items()}

    @cached_property
    def _reaches(self) -> dict[int, Integers]:
        return {number: (support(g) @ self._directions).max(axis=0) for number, g in self._inequalities.items()}

    def _reach_of(self, factors: Factors) -> Integers:
        return sum((self._reaches[number] for number in factors), np.zeros(self._directions.shape[1], dtype=int))
