"""Bounds that a delivery like the reference breaks at a stated rate, from splitting the reference at random.

Each split takes some units for a delivery, whitens them by the other units, and measures them. Every measure is put on
the scale of its own spread over the splits. One multiple of that spread then serves for all, chosen so that the stated
share of the splits exceeds it in any measure (Westfall and Young's method).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from certificates.data import Floats, Integers
from certificates.moments import Bound, Moment
from certificates.rationals import rational_text, rounded
from certificates.schema import Record

# There are enough splits for this many to raise an alarm.
ALARMS_SEEN, FEWEST_SPLITS = 10, 200
# Bounds are tabulated for half the reference's units, and for sizes that fall from there by this factor.
SIZE_STEP = 4
# A large reference is thinned to this many units and rows. The farthest, this share of them, are all kept.
MOST_UNITS, MOST_ROWS, FARTHEST_SHARE = 6000, 12_000, 0.25
# A split may miss all the variance in some direction. This much is added, so that it can still be whitened.
RIDGE = 1e-3
# A variance below this bounds nothing. Measures are cut off far below it, to keep their logarithms finite.
LEAST_VARIANCE, NOTHING = 1e-3, 1e-9
# The power method needs only a few starts and steps here, as an outlier shows the direction.
STARTS, STEPS = 2, 4
# A measure's spread runs from its median to the first quantile. A Gaussian reaches the second after this many spreads.
# A measure that goes farther, as when a few splits draw an outlier, gets a wider spread, lest it widen every bound.
SPREAD_QUANTILE, TAIL_QUANTILE, SPREADS_TO_TAIL = 0.9, 0.99, 1.8
# This is added, since a column that is fixed by design, as the year is in a balanced panel, has no spread, and would
# fail for one missing row.
LEAST_SPREAD = 0.02
# A wide spread of logarithms would give bounds such as 1e40. None allows more than the worst split, stretched by this.
MOST_STRETCH = 2.0
# Most faults raise the variance of some column given the others, so that bound gets the least room, and with it most of
# the false alarms. The other bounds get this many times as much. The moment needs most: it follows the worst outlier,
# and half of all deliveries hold a worse one than the reference, which no split does.
ROOM: dict[Moment, float] = {"shift": 1.5, "least": 1.5, "most": 1.5, "moment": 3.0}
# Beyond half the reference, bounds shrink as standard errors do, less this margin: heavy tails shrink more slowly.
# Beyond the whole reference they stay as they are, since a larger delivery shows tails that the reference does not.
MARGIN_FOR_SIZE = 1.2

# A view's measures are the size of the mean, and the logarithms of 1 / least variance, most variance and moment.
MEASURES: tuple[Moment, ...] = ("shift", "least", "most", "moment")

# A view, a measure, and a column, or None for every direction.
Condition = tuple[int, Moment, str | None]


class Thresholds(Record, frozen=True):
    """For deliveries of each of `sizes` units, the limit on each condition's measure. The reference has `units`."""

    units: int
    sizes: tuple[int, ...]
    conditions: tuple[Condition, ...]
    measures: tuple[tuple[float, ...], ...]

    def bounds(self, size: int, stated: Mapping[Moment, str]) -> tuple[Bound, ...]:
        """Return the bounds for a delivery of this many units. One that is `stated` replaces all of its kind."""
        # Errors fall with the root of the size, so on that scale a straight line joins two sizes.
        errors = -1 / np.sqrt(self.sizes)
        shrink = min(1.0, MARGIN_FOR_SIZE * math.sqrt((max(self.units / size, 1) + 1) / 4))
        bounds = []
        for (view, check, column), limits in zip(self.conditions, zip(*self.measures, strict=True), strict=True):
            if check in stated:
                value = stated[check] if column is None else None
            else:
                limit = float(np.interp(-(size**-0.5), errors, limits))
                value = _value(check, limit if check == "moment" else limit * shrink)
            if value is not None:
                bounds.append(Bound(view, check, value, column))
        return tuple(bounds)


def _value(check: Moment, limit: float) -> str | None:
    """Return the bound that a limit on a measure stands for, or None if it bounds nothing."""
    if check == "shift":
        return short_text(limit, up=True)
    # A larger power would overflow.
    factor = math.exp(min(abs(limit), 600) * np.sign(limit))
    if check == "least":
        return short_text(1 / factor, up=False) if factor * LEAST_VARIANCE < 1 else None
    return short_text(max(factor, LEAST_VARIANCE), up=True)


def short_text(value: float, *, up: bool) -> str:
    """Write a number as a rational of four digits, rounded up or down.

    >>> short_text(1 / 3, up=True)
    '1667/5000'
    """
    return rational_text(Fraction(rounded(Fraction(value), up=up, digits=4)))


@dataclass(frozen=True, eq=False)
class Sample:
    """A view's points. Point i is in the unit ``codes[i]``, and stands for ``copies[i]`` of that unit's points.

    Attributes
    ----------
    checks : the measures that are bounded in every direction. All but the moment are bounded for each column too.
    columns : each column's row of the whitening matrix. Along it lies the column's residual, given the others.
    """

    points: Floats
    codes: Integers
    copies: Integers
    checks: tuple[Moment, ...]
    columns: Mapping[str, Floats]

    @cached_property
    def conditions(self) -> list[tuple[Moment, str | None]]:
        """Return the measure and the column of each bound, in the order in which `measure` gives them."""
        pairs = [(check, name) for check in self.checks for name in (None, *self.columns)]
        return [(check, name) for check, name in pairs if check != "moment" or name is None]

    def measure(self, drawn: Integers, copies: Integers, degree: int) -> Floats:
        """Whiten the drawn units by the others, and return their measures."""
        taken, left = (self.copies * counts[self.codes] for counts in (drawn, copies - drawn))
        _, _, mean, covariance = _moments(self.points, left)
        spectrum, axes = np.linalg.eigh(covariance)
        whitening = axes / np.sqrt(spectrum + RIDGE)
        centred, shares, own_mean, own_covariance = _moments(self.points, taken)
        shift, second = (own_mean - mean) @ whitening, whitening.T @ own_covariance @ whitening
        variances, directions = np.linalg.eigh(second)
        residuals = np.reshape(list(self.columns.values()), (-1, len(mean))) @ whitening
        residuals /= np.linalg.norm(residuals, axis=1, keepdims=True)
        along = ((residuals @ second) * residuals).sum(axis=1)
        found = {
            "shift": np.append(np.linalg.norm(shift), np.abs(residuals @ shift)),
            "least": -_logarithm(np.append(variances[0], along)),
            "most": _logarithm(np.append(variances[-1], along)),
        }
        if "moment" in self.checks:
            moment = _highest_moment(centred @ whitening, shares, directions[:, -1], degree)
            found["moment"] = _logarithm(np.array([moment]))
        return np.concatenate([found[check] for check in self.checks])


def thinned(distances: Floats, most: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Choose at most `most` items, in order, and say how many each stands for. The farthest stand for themselves.

    >>> chosen, copies = thinned(np.arange(100.0), 8, np.random.default_rng(0))
    >>> int(copies.sum()), chosen[-2:].tolist(), copies[-2:].tolist()
    (100, [98, 99], [1, 1])
    """
    copies = np.ones(len(distances), dtype=np.int64)
    if len(distances) > most:
        farthest = int(FARTHEST_SHARE * most)
        others = np.argsort(distances, kind="stable")[:-farthest]
        copies[others] = 0
        drawn = rng.choice(others, most - farthest, replace=False)
        copies[drawn] = len(others) // len(drawn) + (np.arange(len(drawn)) < len(others) % len(drawn))
    return np.flatnonzero(copies), copies[copies > 0]


def resample(samples: Sequence[Sample], copies: Integers, degree: int, rate: float, size: int | None) -> Thresholds:
    """Tabulate the bounds, for units that stand for `copies` units each. With a `size`, only what that needs."""
    units = int(copies.sum())
    # One unit has no variance, so no bound may be interpolated between it and a larger size.
    sizes = sorted({1, 2, *(max(1, units // 2 // SIZE_STEP**step) for step in range(units.bit_length()))})
    if size is not None:
        above = int(np.searchsorted(sizes, size))
        sizes = sizes[max(0, above - 1) : above + 1]
    conditions = tuple((view, *condition) for view, sample in enumerate(samples) for condition in sample.conditions)

    def limits(taken: int) -> tuple[float, ...]:
        rng = np.random.default_rng(taken)
        splits = max(FEWEST_SPLITS, math.ceil(ALARMS_SEEN / rate))
        draws = (rng.multivariate_hypergeometric(copies, taken) for _ in range(splits))
        measures = np.array([np.hstack([s.measure(drawn, copies, degree) for s in samples]) for drawn in draws])
        return _jointly(measures, conditions, degree, rate)

    return Thresholds(units, tuple(sizes), conditions, tuple(limits(taken) if samples else () for taken in sizes))


def _jointly(measures: Floats, conditions: Sequence[Condition], degree: int, rate: float) -> tuple[float, ...]:
    """Return a limit for each measure, such that at most the share `rate` of the splits exceed any."""
    middle, high, tail = np.quantile(measures, [0.5, SPREAD_QUANTILE, TAIL_QUANTILE], axis=0)
    room = [1.0 if check == "most" and column is not None else ROOM[check] for _, check, column in conditions]
    spread = (np.maximum(high - middle, (tail - middle) / SPREADS_TO_TAIL) + LEAST_SPREAD) * room
    multiple = np.quantile(((measures - middle) / spread).max(axis=1), 1 - rate, method="higher")
    # The shift is not a logarithm, and needs no ceiling.
    powers = np.array([{"shift": math.inf, "moment": degree}.get(check, 2) for _, check, _ in conditions])
    ceilings = measures.max(axis=0) + powers * math.log(MOST_STRETCH)
    return tuple(np.minimum(middle + multiple * spread, ceilings).tolist())


def _logarithm(values: Floats) -> Floats:
    return np.log(np.maximum(values, NOTHING))


def _moments(points: Floats, counts: Integers) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the points that count, less their mean; their shares; that mean; and their covariance."""
    present = np.flatnonzero(counts)
    shares, points = counts[present] / counts.sum(), points.take(present, axis=0)
    mean = shares @ points
    points -= mean
    return points, shares, mean, (points.T * shares) @ points


def _highest_moment(points: Floats, shares: Floats, hint: Floats, degree: int) -> float:
    """Run the plain power method from the hint, and from the points that weigh most."""
    reach = shares ** (2 / degree) * np.einsum("nd,nd->n", points, points)
    directions = np.vstack([hint, points[np.argpartition(-reach, min(STARTS, len(reach) - 1))[:STARTS]]])
    for _ in range(STEPS):
        directions /= np.abs(directions).max(axis=1, keepdims=True) + NOTHING
        directions /= np.sqrt(np.square(directions).sum(axis=1, keepdims=True)) + NOTHING
        along = directions @ points.T
        pull = along * shares
        for _ in range(degree - 2):
            pull *= along
        directions = pull @ points
    return float((pull * along).sum(axis=1).max())
