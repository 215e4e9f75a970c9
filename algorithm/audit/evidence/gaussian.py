"""What Gaussian data would give: the yardstick for each figure, and the source of the default thresholds."""

import math

import numpy as np
from scipy import special

from certificates.data import Integers

# The ceiling allows for a point so far out that only one Gaussian sample in this many holds one.
RARITY = 10_000
# A default threshold is this many times the ceiling: room for mildly non-Gaussian data, and for a loose proof.
MARGIN = 1.5
# Thresholds stop here, so that they stay finite.
LARGEST = 1e300


def row_moment(degree: int) -> float:
    """E g^degree for a standard Gaussian g: 1, 3, 15, 105, ..."""
    return float(math.prod(range(1, degree, 2)))


def average_moment(degree: int, sizes: Integers) -> float:
    """The moment of batch averages of x e, for Gaussian x and e, in units in which their variance is 1.

    Given the noise e of a batch of n rows, the average is Gaussian with variance |e|^2 / n^2.
    """
    variances = (1 / sizes) / np.mean(1 / sizes)
    chi_squared = np.prod([1 + 2 * j / sizes for j in range(degree // 2)], axis=0)
    return row_moment(degree) * float(np.mean(variances ** (degree // 2) * chi_squared))


def row_threshold(degree: int, rows: int, columns: int) -> float:
    """The default threshold for a moment of whitened rows."""
    farthest = float(special.chdtri(max(columns, 1), 1 / (RARITY * rows)))
    return _threshold(row_moment(degree), farthest, degree, rows, columns)


def high_row_threshold(degree: int, rows: int, columns: int) -> float:
    """The same for degrees that are proved by Cauchy-Schwarz, with room for the Gaussian E |x|^(degree-4) (v.x)^4."""
    traded = 3.0 * math.prod(range(columns + 4, columns + degree - 1, 2)) if degree > 4 else 0.0
    return two_digits(row_threshold(degree, rows, columns) + MARGIN * traded)


def average_threshold(degree: int, sizes: Integers, columns: int) -> float:
    """The default threshold for a moment of batch averages, in the units of `average_moment`."""
    distinct, counts = np.unique(sizes, return_counts=True)
    # An average is far out through its x, its noise or both, so try several ways to share the rarity between them.
    chance, shares = 1 / (RARITY * counts), np.linspace(0.1, 0.9, 9)[:, None]
    lengths = special.chdtri(max(columns, 1), chance**shares) * special.chdtri(distinct, chance ** (1 - shares))
    farthest = float((lengths / distinct**2).max() / np.mean(1 / sizes))
    return _threshold(average_moment(degree, sizes), farthest, degree, len(sizes), columns)


def target_moment(degree: int, sizes: Integers) -> float:
    """The moment of batch averages of x y where it is largest: y is a Gaussian feature, and the average chi^2_n / n."""
    return float(np.mean(np.prod([1 + 2 * j / sizes for j in range(degree)], axis=0)))


def target_threshold(degree: int, sizes: Integers, columns: int) -> float:
    """The default threshold for that moment: by Minkowski, the signal's part plus the fluctuation's."""
    fluctuation = average_threshold(degree, sizes, columns) ** (1 / degree) * math.sqrt(np.mean(1 / sizes))
    return two_digits((target_moment(degree, sizes) ** (1 / degree) + fluctuation) ** degree)


def two_digits(value: float) -> float:
    """A threshold as a person would write it."""
    return float(f"{min(value, LARGEST):.2g}")


def _threshold(moment: float, farthest: float, degree: int, points: int, columns: int) -> float:
    """A sample's worst direction gains from the bulk's fluctuation, and from its point of squared length `farthest`."""
    ceiling = moment * (1 + math.sqrt(columns / points)) ** 2 + farthest ** (degree // 2) / points
    return two_digits(MARGIN * ceiling)
