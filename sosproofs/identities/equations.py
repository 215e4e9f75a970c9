"""The linear equations which say that the blocks add up to zero, and what the goal's zeros add to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from sosproofs.identities.blocks import Block, Ingredients
from sosproofs.identities.ideal import Monomial, coefficient_rows, support
from sosproofs.identities.symmetry import moved
from sosproofs.limits import TooLarge
from sosproofs.sdp.cone import Cone
from sosproofs.sdp.integers import Integers, congruence, height, independent_rows, integers, kernel, product

# This limits equations times Gram entries. The search holds a few arrays of this many words.
MAX_ENTRIES = 40_000_000
# Coefficients below this can be summed over an orbit in int64.
SUMMABLE = 2**50


@dataclass(frozen=True)
class Equations:
    """`cone` is for the blocks with each weight times its entry of `scales`, which makes it whole.

    `monomials` has one monomial from each orbit. Row i sums the coefficients over orbit i, or, modulo an ideal, is the
    combination `remainders[i]` of those sums.
    """

    cone: Cone
    scales: list[int]
    monomials: list[Monomial]
    remainders: Integers | None


def equations_of(setting: Ingredients, blocks: Sequence[Block]) -> Equations:
    """Return the equations that make the blocks' terms, summed over the group, zero modulo the ideal."""
    if sum(len(block.monomials) ** 2 for block in blocks) * (setting.ring.nvars() + 1) > MAX_ENTRIES:
        raise TooLarge
    tables = [_products(block) for block in blocks]
    shifted = [(products[:, None] + support(block.weight)) for block, (products, _) in zip(blocks, tables, strict=True)]
    monomials, orbits = _orbits(setting, np.vstack([array.reshape(-1, array.shape[2]) for array in shifted]))
    remainders = _remainders(setting, monomials) if setting.ideal.equalities else None
    count = len(monomials if remainders is None else remainders)
    if count * sum(len(block.monomials) * block.basis.shape[1] for block in blocks) > MAX_ENTRIES:
        raise TooLarge
    matrices, scales = [], []
    rows_by_block = np.split(orbits, np.cumsum([array.shape[0] * array.shape[1] for array in shifted]))
    for block, (products, places), rows in zip(blocks, tables, rows_by_block, strict=False):
        scales.append(math.lcm(*(int(c.q) for c in block.weight.coeffs())))
        coefficients = integers([int(c * scales[-1]) for c in block.weight.coeffs()])
        sums = np.zeros((len(monomials), len(products)), dtype=np.int64 if height(coefficients) < SUMMABLE else object)
        np.add.at(
            sums, (rows.reshape(len(products), -1), np.arange(len(products))[:, None]), coefficients.astype(sums.dtype)
        )
        matrices.append(congruence((sums if remainders is None else product(remainders, sums))[:, places], block.basis))
    return Equations(Cone.of(matrices), scales, monomials, remainders)


def _products(block: Block) -> tuple[Integers, Integers]:
    """Return the distinct products of two monomials, and the product behind each entry of the Gram matrix."""
    exponents = np.array(block.monomials, dtype=np.int64)
    products, places = _distinct((exponents[:, None] + exponents).reshape(len(exponents) ** 2, -1))
    return products, places.reshape(len(exponents), -1)


def _distinct(exponents: Integers) -> tuple[Integers, Integers]:
    # No exponent is above the kernel's limit of 200, so a monomial is a string of bytes, which sorts quickly.
    packed = np.ascontiguousarray(exponents, dtype=np.uint8).view(f"V{exponents.shape[1]}").ravel()
    _, first, places = np.unique(packed, return_index=True, return_inverse=True)
    return exponents[first], places


def _orbits(setting: Ingredients, exponents: Integers) -> tuple[list[Monomial], Integers]:
    distinct, places = _distinct(exponents)
    images = np.vstack([distinct[:, list(permutation)] for permutation in setting.group])
    members, ranks = _distinct(images)
    leaders, orbits = np.unique(ranks.reshape(len(setting.group), -1).min(axis=0), return_inverse=True)
    return [tuple(monomial) for monomial in members[leaders].tolist()], orbits[places]


def _remainders(setting: Ingredients, monomials: Sequence[Monomial]) -> Integers:
    sums = []
    for monomial in monomials:
        orbit = {moved(monomial, permutation) for permutation in setting.group}
        sums.append(
            setting.ideal.reduce(setting.ring.from_dict(dict.fromkeys(orbit, len(setting.group) // len(orbit))))
        )
    rows = coefficient_rows(sums).T
    rows = rows[independent_rows(rows)]
    return integers(rows // np.gcd.reduce(rows, axis=1)[:, None])


def vanishing_at(cone: Cone, blocks: Sequence[Block], zeros: Sequence[Sequence[fmpq]]) -> Cone:
    """Where the goal is zero and the hypotheses hold, every square with a positive weight is zero."""
    faces, points = {}, []
    for zero in zeros:
        scale = math.lcm(*(int(value.q) for value in zero))
        points.append([*(int(value * scale) for value in zero), scale])
    for label, basis in cone.bases.items():
        block = blocks[label]
        active = [point for point, zero in zip(points, zeros, strict=True) if block.weight(*zero) > 0]
        if active:
            exponents = np.array(block.monomials)
            padded = np.column_stack([exponents, exponents.sum(axis=1).max() - exponents.sum(axis=1)]).astype(object)
            values = integers((np.array(active, dtype=object)[:, None] ** padded).prod(axis=2))
            if (conditions := product(product(values, block.basis), basis)).any():
                faces[label] = kernel(conditions)
    return cone.restricted(faces)
