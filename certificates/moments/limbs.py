"""Exact sums and products of arrays of 60-bit integers, cut into parts that 64 bits and doubles can hold."""

from collections.abc import Sequence

import numpy as np

from certificates.data import Floats, Integers

# A 60-bit entry is three limbs. A sum of 3 x 1,024 products of two limbs is below 2^53, so doubles hold it exactly.
LIMB = 20
# A sum of fewer than 2^32 half-words fits in 63 bits.
HALF = 30


def halves(units: Integers) -> tuple[Integers, Integers]:
    """The high and the low half of each entry."""
    return units >> HALF, units & (2**HALF - 1)


def quotient(high: Integers, low: Integers, sizes: Integers) -> Integers:
    """floor((high 2^HALF + low) / sizes), for sums of the halves of `sizes` entries."""
    whole, remainder = np.divmod(high, sizes)
    result: Integers = (whole << HALF) + ((remainder << HALF) + low) // sizes
    return result


def limbs(units: Integers) -> list[Floats]:
    """Three limbs, lowest first, each with the sign of the whole: no partial sum exceeds the sum of the sizes."""
    size, sign, mask = np.abs(units), np.sign(units).astype(np.float64), 2**LIMB - 1
    parts = [limb.astype(np.float64) for limb in (size & mask, (size >> LIMB) & mask, size >> 2 * LIMB)]
    return [np.multiply(part, sign, out=part) for part in parts]


def product(weights: Sequence[Floats], units: Integers) -> Integers:
    """A matrix, given as its limbs, times `units`, over 2^(3 LIMB). The products of the lowest limbs are left out."""
    (low, middle, high), (a, b, c) = weights, limbs(units)
    result: Integers = (high @ c).astype(np.int64) << LIMB
    result += (high @ b + middle @ c).astype(np.int64)
    result += (high @ a + middle @ b + low @ c).astype(np.int64) >> LIMB
    return result
