"""Recognising, by lattice reduction, the rational kernel that every solution shares."""

import math

import numpy as np

from sosproofs.sdp.constants import RESCALING_BITS
from sosproofs.sdp.integers import Floats, Integers, floats, from_flint, kernel, product, to_flint

# Eigenvalues below this share of the largest are taken for zeros.
ZERO_EIGENVALUE = 3e-6
# A kernel vector's length falls at least by this factor in a rescaling. Those of second order fall by about 1e-2.
KERNEL_DECAY = 0.1


def face_of(before: Integers, root: Integers, values: Floats, settled: bool) -> Integers | None:
    """Integer columns that span the rational part of one block's range, or None if it is not yet clear.

    The block is X = T T' for T = `before` `root`, and `values` is its spectrum in the coordinates of `before`. An
    integer vector u in the kernel has a tiny |u T|, so LLL on the rows of T finds those first, and then the lengths
    jump. If the kernel is irrational, the jump comes after the least rational space that holds it. That is the space
    on which a rational solution must vanish. `settled` says that more precision will not show a later jump.
    """
    side, vanishing = len(values), int((values < ZERO_EIGENVALUE).sum())
    nothing = np.zeros((side, 0), dtype=np.int64)
    if vanishing == side:
        return nothing
    if values[0] > KERNEL_DECAY**2:
        return None
    reduced, change = to_flint(product(before, root)).lll(True)
    vectors = from_flint(change)
    lengths = _log_lengths(from_flint(reduced))
    fallen = lengths - _log_row_norms(product(vectors, before)) < RESCALING_BITS + math.log2(KERNEL_DECAY)
    for count in range(max(1, vanishing), side):
        if fallen[:count].all() and lengths[count:].min() - lengths[:count].max() > _significant(count, side):
            return kernel(vectors[:count])
    return nothing if settled and vanishing and fallen.all() else None


def _significant(count: int, side: int) -> float:
    """Return the bits of a jump that chance seldom gives. The more ways a subspace can tilt, the fewer they are."""
    return 2 + 6 / math.sqrt(count * (side - count))


def _log_lengths(rows: Integers) -> Floats:
    """Return the base-2 logarithms of the lengths after Gram-Schmidt."""
    scaled, exponents = floats(rows)
    return np.asarray(np.log2(np.abs(np.linalg.qr(scaled.T).R.diagonal()) + np.finfo(float).tiny) + exponents)


def _log_row_norms(rows: Integers) -> Floats:
    scaled, exponents = floats(rows)
    return np.asarray(np.log2(np.linalg.norm(scaled, axis=1)) + exponents)
