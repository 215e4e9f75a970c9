"""From the exact solution of a cone to the terms of an identity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mpoly

from sosproofs.identities.blocks import Block, Ingredients
from sosproofs.identities.ideal import Cofactors
from sosproofs.identities.symmetry import permuted
from sosproofs.sdp.integers import product
from sosproofs.sdp.rounding import Squares


@dataclass(frozen=True)
class WeightedSquare:
    """``weight * (the inequalities in factors) * base^2``."""

    weight: fmpq
    factors: tuple[int, ...]
    base: fmpq_mpoly


@dataclass(frozen=True)
class FoundIdentity:
    """The kernel's `Identity`, with its polynomials still in flint."""

    multiplier: Sequence[WeightedSquare]
    squares: Sequence[WeightedSquare]
    multiples: Cofactors


def step_of(setting: Ingredients, blocks: Sequence[Block], scales: Sequence[int], squares: Squares) -> FoundIdentity:
    """Sum the squares over the group, and find the multiples of the equalities that close the identity."""
    merged: dict[tuple[bool, tuple[int, ...], str], WeightedSquare] = {}
    remainder = setting.ring.constant(0)
    for label, found in squares.items():
        block = blocks[label]
        for weight, vector in found:
            column = product(block.basis, vector[:, None])[:, 0]
            content = math.gcd(*column.tolist())
            base, weight = block.polynomial(column // content), weight * content**2 * scales[label]
            for permutation, images in setting.group.items():
                image, factors = permuted(base, permutation), tuple(sorted(images[n] for n in block.factors))
                image = image if image.leading_coefficient() > 0 else -image
                key = (block.in_multiplier, factors, str(image))
                merged[key] = WeightedSquare(weight + merged[key].weight if key in merged else weight, factors, image)
    # The multiplier's last weight becomes 1, so that a plain identity has no multiplier to show.
    unit = next((term.weight for key, term in reversed(merged.items()) if key[0]), fmpq(1))
    sides: dict[bool, list[WeightedSquare]] = {True: [], False: []}
    for (in_multiplier, factors, _), term in merged.items():
        sides[in_multiplier].append(WeightedSquare(term.weight / unit, factors, term.base))
        if setting.ideal.equalities:
            value = math.prod((setting.inequalities[n] for n in factors), start=term.base**2 * (term.weight / unit))
            remainder += value * setting.goals[0] if in_multiplier else -value
    return FoundIdentity(sides[True], sides[False], setting.ideal.cofactors(remainder))
