"""Arrays of binary fractions with a proved bound on their distance from the numbers that they stand for.

A matrix product is cut into products of small whole numbers, which doubles hold exactly in any order of summation.
Every other step is one correctly rounded operation, and its rounding is added to the bound. So the bound always holds,
and every machine computes the same entries.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from certificates.data import Floats, Integers
from certificates.errors import require

# One operation on doubles is wrong by at most half of this share of its result, unless it underflows.
ROUNDING = 2.0**-52
# Sizes stay between these, so no product overflows, and the smaller one covers whatever underflows.
TINY, HUGE = 2.0**-300, 2.0**300
# A product keeps at least this many bits below the largest entry of each factor.
PRODUCT_BITS = 44
# An array of up to this many entries keeps its limbs for the next product.
KEPT_ENTRIES = 2**21
# Long arrays are worked through this many entries at a time.
PIECE_ENTRIES = 2**18


class Enclosure:
    """An array of real numbers, each of which is within `error` of its entry in `values`. It never changes.

    >>> third = Enclosure.near(np.array([[1 / 3]]))
    >>> ninth = third @ third
    >>> bool(abs(ninth.values[0, 0] - 1 / 9) <= ninth.error < 1e-14)
    True
    """

    def __init__(self, values: Floats, error: float = 0.0) -> None:
        self.values, self.error, self._peak = values, error, 0.0
        self._kept: dict[tuple[int, int], list[Floats]] = {}

    @classmethod
    def near(cls, values: Any, error: float = 0.0, roundings: int = 1) -> "Enclosure":
        """Enclose the results of a rounded operation, which would have been within `error` without the rounding."""
        result = cls(np.asarray(values, dtype=np.float64))
        # The caller formed `error` from a few sums and products of positive doubles. The factor covers their rounding.
        result.error = (error + roundings * ROUNDING * result.peak) * (1 + 2.0**-40) + TINY
        require(result.error < HUGE, "The rounding errors of this proof are out of range.")
        return result

    @property
    def peak(self) -> float:
        """Return a positive bound on the size of the entries."""
        if not self._peak:
            # A large array is searched at both ends, which needs no copy of it.
            ends = self.values if self.values.size <= KEPT_ENTRIES else [self.values.min(), self.values.max()]
            self._peak = float(np.maximum.reduce(np.abs(ends), axis=None, initial=TINY))
            require(self._peak < HUGE, "A number in this proof is out of range.")
        return self._peak

    @property
    def transposed(self) -> "Enclosure":
        """Return the array with its last two axes swapped."""
        return Enclosure(self.values.swapaxes(-1, -2), self.error)

    def reshaped(self, *shape: int) -> "Enclosure":
        """Return the same numbers in another shape."""
        return Enclosure(self.values.reshape(shape), self.error)

    def __getitem__(self, index: Any) -> "Enclosure":
        return Enclosure(self.values[index], self.error)

    def __add__(self, other: "Enclosure") -> "Enclosure":
        return Enclosure.near(self.values + other.values, self.error + other.error)

    def __sub__(self, other: "Enclosure") -> "Enclosure":
        return Enclosure.near(self.values - other.values, self.error + other.error)

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        carried = self._carried(other, 0.0)
        return Enclosure.near(self.values * other.values, carried)

    def __matmul__(self, other: "Enclosure") -> "Enclosure":
        return self.times(other, PRODUCT_BITS)

    def times(self, other: "Enclosure", bits: int) -> "Enclosure":
        """Return the matrix product, keeping at least `bits` bits below the largest entry of each factor."""
        terms = self.values.shape[-1]
        width = (53 - terms.bit_length()) // 2
        depth = -(-bits // width)
        left, right = self._limbs(width, depth), other._limbs(width, depth)
        # A term loses this much for what is cut off each factor, and less than `depth` times it for the products of
        # low limbs that are left out.
        cut = self.peak * other.peak * 2.0 ** (-width * depth)
        total, sums = left[0] @ right[0], depth * (depth + 1) // 2 - 1
        for order in range(1, depth):
            for place in range(order + 1):
                total = total + left[place] @ right[order - place]
        # Each sum is rounded. It differs from the last one by no more than all the products of low limbs.
        low = 8 * self.peak * other.peak * 2.0**-width
        return Enclosure.near(total, terms * self._carried(other, (depth + 2) * cut + sums * ROUNDING * low), sums)

    def reciprocal(self) -> "Enclosure":
        """Return one over each number. All of them must be clearly positive."""
        least = float(self.values.min())
        require(least > max(2 * self.error, TINY), "A divisor in this proof is too near zero.")
        return Enclosure.near(1 / self.values, 2 * self.error / least / least)

    def means(self, sizes: Integers) -> "Enclosure":
        """Return the mean of each run of consecutive rows. The runs have the given positive lengths."""
        width, starts = 53 - int(sizes.max()).bit_length(), np.cumsum(sizes) - sizes
        high, low = (np.add.reduceat(limb, starts) for limb in self._limbs(width, 2))
        error = self.error + self.peak * (2 * ROUNDING + 2.0 ** (1 - 2 * width))
        return Enclosure.near(((high + low).T / sizes).T, error)

    def sums(self, sizes: Integers) -> "Enclosure":
        """Return the sum of each run of consecutive rows. The runs have the given positive lengths."""
        return self.means(sizes) * exact(sizes.reshape(-1, *[1] * (self.values.ndim - 1)))

    def sums_by(self, keys: Integers, count: int) -> "Enclosure":
        """Return, for each key from 0 up to `count`, the sum of the rows that have it."""
        present, sizes = np.unique(keys, return_counts=True)
        sums, values = self[np.argsort(keys, kind="stable")].sums(sizes), np.zeros((count, *self.values.shape[1:]))
        values[present] = sums.values
        return Enclosure(values, sums.error)

    def _carried(self, other: "Enclosure", more: float) -> float:
        """Bound the error in the product of two entries that comes from their own errors."""
        return self.peak * other.error + other.peak * self.error + self.error * other.error + more

    def _limbs(self, width: int, depth: int) -> list[Floats]:
        """Cut the entries into `depth` arrays, each of whole numbers up to 2^width times one power of two."""
        if (limbs := self._kept.get((width, depth))) is None:
            limbs, rest, unit = [], self.values, 2.0 ** math.frexp(self.peak)[1]
            for _ in range(depth):
                rest = rest - limbs[-1] if limbs else rest
                unit /= 2.0**width
                limbs.append(np.rint(rest / unit) * unit)
            if self.values.size <= KEPT_ENTRIES:
                self._kept[width, depth] = limbs
        return limbs


def exact(values: Any) -> Enclosure:
    """Enclose doubles that stand for themselves."""
    return Enclosure(np.asarray(values, dtype=np.float64))


def joined(join: Callable[[list[Floats]], Floats], *parts: Enclosure) -> Enclosure:
    """Put several arrays together by `join`, which must only move entries, as ``np.hstack`` does."""
    return Enclosure(join([part.values for part in parts]), max(part.error for part in parts))


def pieces(count: int, entries: int) -> list[slice]:
    """Cut `count` items, of so many `entries` each, into stretches that are small enough to work on.

    >>> pieces(3, PIECE_ENTRIES // 2)
    [slice(0, 2, None), slice(2, 4, None)]
    """
    step = max(1, PIECE_ENTRIES // entries)
    return [slice(start, start + step) for start in range(0, count, step)]


def grams(rows: Enclosure, sizes: Integers) -> Enclosure:
    """Return the Gram matrix of each run of consecutive rows. Runs of one length are multiplied together."""
    side, starts, error = rows.values.shape[1], np.cumsum(sizes) - sizes, 0.0
    values = np.empty((len(sizes), side, side))
    for size in np.unique(sizes).tolist():
        runs = np.flatnonzero(sizes == size)
        for piece in pieces(len(runs), side * max(side, size)):
            blocks = rows[starts[runs[piece], None] + np.arange(size)]
            products = blocks.transposed @ blocks
            values[runs[piece]], error = products.values, max(error, products.error)
    return Enclosure(values, error)
