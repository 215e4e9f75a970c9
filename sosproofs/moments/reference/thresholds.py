"""Bounds that a delivery like the reference breaks at a stated rate, from splitting the reference at random.

Each split takes some units for a delivery, whitens them by the other units, and measures them. The bounds are the same
rank of every measure, chosen so that the stated share of the splits breaks any of them (Westfall and Young's method).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np
from msgspec import Meta

from certificates.data import Floats, Integers
from certificates.moments import Bounds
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
# No split holds a worse outlier than the reference does, while half of all deliveries do. So the bound on the higher
# moment allows points this many times as far out as the splits show.
MARGIN_FOR_OUTLIERS = 1.2
# Beyond half the reference, bounds shrink as standard errors do, less this margin: heavy tails shrink more slowly.
MARGIN_FOR_SIZE = 1.2

# A view's measures are the length of the mean, and the logarithms of 1 / least variance, most variance and moment.
SHIFT, LEAST, MOST, MOMENT = range(4)


class Thresholds(Record, frozen=True):
    """For deliveries of each of `sizes` units, the bound on each measure of each view. The reference has `units`."""

    units: int
    sizes: tuple[int, ...]
    measures: tuple[tuple[Annotated[tuple[float, ...], Meta(min_length=4, max_length=4)], ...], ...]

    def bounds(self, size: int, averaged: Sequence[bool], degree: int) -> tuple[Bounds, ...]:
        """Return each view's bounds for a delivery of this many units."""
        table = np.array(self.measures).reshape(len(self.sizes), len(averaged), 4)
        # Errors fall with the root of the size, so on that scale a straight line joins two sizes.
        errors = -1 / np.sqrt(self.sizes)
        shrink = min(1.0, MARGIN_FOR_SIZE * math.sqrt((self.units / size + 1) / 4))
        bounds = []
        for view, average in enumerate(averaged):
            shift, least, most, moment = (np.interp(-(size**-0.5), errors, column) for column in table[:, view].T)
            floor = 0.0 if average or math.exp(-least) < LEAST_VARIANCE else math.exp(-least * shrink)
            ceiling = max(math.exp(most * shrink), LEAST_VARIANCE)
            higher = max(math.exp(min(moment, 600)), LEAST_VARIANCE) * MARGIN_FOR_OUTLIERS**degree
            mean = None if average else short_text(shift * shrink, up=True)
            bounds.append(
                Bounds(mean, short_text(floor, up=False), *(short_text(b, up=True) for b in (ceiling, higher)))
            )
        return tuple(bounds)


def short_text(value: float, *, up: bool) -> str:
    """Write a number as a rational of four digits, rounded up or down.

    >>> short_text(1 / 3, up=True)
    '1667/5000'
    """
    return rational_text(Fraction(rounded(Fraction(value), up=up, digits=4)))


@dataclass(frozen=True, eq=False)
class Sample:
    """Whitened points. Point i is in the unit ``codes[i]``, and stands for ``copies[i]`` of that unit's points."""

    points: Floats
    codes: Integers
    copies: Integers
    average: bool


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
    sizes = sorted({max(1, units // 2 // SIZE_STEP**step) for step in range(units.bit_length())})
    if size is not None:
        above = int(np.searchsorted(sizes, size))
        sizes = sizes[max(0, above - 1) : above + 1]
    splits = max(FEWEST_SPLITS, math.ceil(ALARMS_SEEN / rate))
    used = np.array([[not sample.average, not sample.average, True, True] for sample in samples], dtype=bool).ravel()
    table = []
    for taken in sizes:
        rng = np.random.default_rng(taken)
        draws = (rng.multivariate_hypergeometric(copies, taken) for _ in range(splits))
        measures = np.array([[_measure(sample, drawn, copies, degree) for sample in samples] for drawn in draws])
        table.append(_jointly(measures.reshape(splits, len(used)) * used, rate).reshape(-1, 4))
    return Thresholds(units, tuple(sizes), tuple(tuple(map(tuple, views.tolist())) for views in table))


def _jointly(measures: Floats, rate: float) -> Floats:
    """Return the lowest rank of every measure at which no more than the share `rate` of the splits reach any."""
    falling = -np.sort(-measures, axis=0)
    rank = 0
    while (measures > falling[rank + 2]).any(axis=1).mean() <= rate and rank + 3 < len(measures):
        rank += 1
    return np.asarray(falling[rank])


def _measure(sample: Sample, drawn: Integers, copies: Integers, degree: int) -> list[float]:
    """Whiten the drawn units by the others, and return their measures."""
    taken, left = (sample.copies * counts[sample.codes] for counts in (drawn, copies - drawn))
    _, _, mean, covariance = _moments(sample.points, left)
    spectrum, axes = np.linalg.eigh(covariance)
    whitening = axes / np.sqrt(spectrum + RIDGE)
    centred, shares, own_mean, own_covariance = _moments(sample.points, taken)
    variances, directions = np.linalg.eigh(whitening.T @ own_covariance @ whitening)
    moment = _highest_moment(centred @ whitening, shares, directions[:, -1], degree)
    least, most, moment = np.log(np.maximum([variances[0], variances[-1], moment], NOTHING))
    return [float(np.linalg.norm((own_mean - mean) @ whitening)), -least, most, moment]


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
