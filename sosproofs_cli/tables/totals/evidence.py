"""Measure how unlikely it is that a row equals the sum or the mean of other rows by chance.

Evidence is counted in digits: 3 digits are one chance in a thousand.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from certificates.data import Floats, Integers

# A sheet adds the numbers that it holds, and may save them with only six significant digits.
RELATIVE_ERROR = 1e-5
# A column's rounding is judged from this many of its numbers, and to this many decimals.
SAMPLE_NUMBERS, MOST_DECIMALS = 500, 9


class Tallies(NamedTuple):
    """For each of several sets of rows and each column: the sum, and how many numbers are there, and are not 0."""

    sums: Floats
    counts: Floats
    nonzero: Floats

    @classmethod
    def of_each(cls, values: Floats) -> "Tallies":
        """Return the tallies of single rows, from which those of any set are added up."""
        known = np.nan_to_num(values)
        return cls(known, (~np.isnan(values)).astype(float), (known != 0).astype(float))


class Match(NamedTuple):
    """For each of several rows: the digits of evidence, and whether at least half of its numbers agree."""

    digits: Floats
    mostly: NDArray[np.bool_]


class Figures:
    """The numeric columns of a table side by side, with NaN where a cell holds no finite number."""

    def __init__(self, values: Floats) -> None:
        self.values = np.where(np.isfinite(values), values, np.nan)
        self._sorted = np.sort(self.values.T)
        self._units = np.array([_column_unit(column) for column in self.values.T])

    def match(self, rows: Integers, members: Integers, tallies: Tallies, means: bool = True) -> Match:
        """Compare each row with the sum and the mean of its own set of rows, to which the row in `members` belongs."""
        own = self.values[rows]
        # The errors of rounding the terms add up like a random walk. This allows three standard deviations.
        allowed = self._units * (0.5 + 0.9 * np.sqrt(tallies.counts))
        errors = np.abs(own - tallies.sums)
        agrees = (errors <= allowed + RELATIVE_ERROR * np.abs(own)) & (tallies.counts > 0)
        windows = np.where(agrees & (tallies.nonzero > 1), np.maximum(2 * errors, self._units), np.inf)
        if means:
            is_mean, mean_windows = self._rounds_to(own, tallies.sums / tallies.counts)
            agrees, windows = agrees | is_mean, np.minimum(windows, mean_windows)
        return self._weigh(own, self.values[members], agrees, windows)

    def match_statistic(self, rows: Integers, member: int, statistic: Floats) -> Match:
        """Compare rows with one number for each column, such as the median of the rows that `member` is among."""
        own = self.values[rows]
        return self._weigh(own, self.values[[member]], *self._rounds_to(own, statistic))

    def _rounds_to(self, own: Floats, exact: Floats) -> tuple[NDArray[np.bool_], Floats]:
        """Tell which numbers are `exact` after rounding, and how wide an interval they had to fall into for that."""
        errors, units = np.abs(own - exact), np.broadcast_to(self._units, own.shape).copy()
        slack = errors - RELATIVE_ERROR * np.abs(own)
        close = slack <= 1
        own_units = _last_digit(own[close])
        close[close] = slack[close] <= (own_units + units[close]) / 2
        units[close] = np.minimum(units[close], _last_digit(own[close]))
        return close, np.where(close, np.maximum(2 * errors, units), np.inf)

    def _weigh(self, own: Floats, members: Floats, agrees: NDArray[np.bool_], windows: Floats) -> Match:
        """A number that had to hit a window, and could as well have been like a member's, does so rarely by chance."""
        gaps = np.abs(own - np.nan_to_num(members))
        chances = np.where(gaps > windows, np.maximum(windows / gaps, RELATIVE_ERROR), 1)
        # A value that is common in its column is no surprise anywhere.
        for j, column in enumerate(self._sorted):
            hits = np.flatnonzero(chances[:, j] < 1)
            repeats = np.searchsorted(column, own[hits, j], "right") - np.searchsorted(column, own[hits, j]) - 1
            chances[hits, j] = np.maximum(chances[hits, j], repeats / len(column))
        filled, telling = (~np.isnan(own)).sum(axis=1), (chances < 1).sum(axis=1)
        factorials = np.array([math.log10(math.factorial(count)) for count in range(own.shape[1] + 1)])
        # Any other choice of as many columns would have done as well.
        choices = factorials[filled] - factorials[telling] - factorials[filled - telling]
        return Match(-np.log10(chances).sum(axis=1) - choices, 2 * agrees.sum(axis=1) >= np.maximum(filled, 1))


def best_explained(digits: Floats, trials: int) -> tuple[Integers, float]:
    """Return the matches that are least likely to have come up together in so many trials, and their joint evidence.

    >>> places, evidence = best_explained(np.array([3.0, 0.5, 3.0]), trials=10)
    >>> places.tolist(), round(evidence, 1)
    ([0, 2], 3.8)
    """
    order = np.argsort(-digits, kind="stable")[: np.count_nonzero(digits > 0)][:trials]
    if not len(order):
        return order, 0.0
    share, chance = np.arange(1, len(order) + 1) / trials, 10 ** -digits[order]
    # This is Chernoff's bound on the tail of the binomial distribution.
    rest = (1 - share) * np.log10(np.maximum(1 - share, 1e-300) / np.maximum(1 - chance, 1e-300))
    joint = np.where(share > chance, trials * (share * np.log10(share / chance) + rest), 0)
    return order[: joint.argmax() + 1], float(joint.max())


def _column_unit(column: Floats) -> float:
    """Return the last digit that a column's numbers are written to. One in ten has a 0 there, and seems coarser."""
    sample = column[~np.isnan(column) & (column != 0)][:SAMPLE_NUMBERS]
    return float(np.quantile(_last_digit(sample), 0.3, method="lower")) if len(sample) else 1.0


def _last_digit(values: Floats) -> Floats:
    """Return 1 for a whole number, 0.1 for one with one decimal, and so on. With too many to tell, return 0."""
    units = np.zeros(len(values))
    for decimals in range(MOST_DECIMALS, -1, -1):
        units[np.abs(values - values.round(decimals)) <= 1e-13 * np.abs(values)] = 10.0**-decimals
    return units
