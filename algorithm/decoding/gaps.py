"""Dividing the proposals at clear gaps in the features.

Batches that give a feature in other units, leave it at zero or break a near collinearity can have ordinary residuals,
and still pull the fit. Their features give them away.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc, rel_entr

from algorithm.decoding import constants
from algorithm.decoding.proposals import Judge, Problem, Proposal
from algorithm.decoding.sample import Flags, Sample
from certificates.data import Floats, Integers

# Gaps are sought among this many batches, and at most this many classes are cut off.
GAP_BATCHES, MOST_CUTS = 3000, 4
# A class has at least this many batches, and this part. It is small, since a few far-out batches can pull a fit.
FEWEST_IN_CLASS, CLASS_PART = 5, 0.05
# The two sides' means are this many times the sum of their deviations apart. The halves of a uniform spread have 1.73.
SEPARATION = 2.0
# Within this part of the way to the nearer mean, values are fewer than at either side's median by so many errors.
VALLEY_WIDTH, VALLEY_SIGNIFICANCE = 0.25, 2.5
# Flat axes are sought from this many of the most collinear columns, in this many steps each.
FLAT_STARTS, FLAT_STEPS = 4, 4
# A class is suspect if chance explains how unevenly it falls on the populations with less than this probability.
UNEVEN = 0.05
# A gap may be natural, so a set that lies on both sides of it keeps this share of its votes.
UNDIVIDED = 0.2


@dataclass(frozen=True, eq=False)
class Marks:
    """Numbers that describe a batch's features: their mean, log size and log spread along some axes.

    `axes` has a column for each axis, and sizes along it are measured from the matching entry of `centres`.
    For the `indicators`, the only mark is the value that stands for yes.
    """

    axes: Floats
    centres: Floats
    indicators: Integers

    def of(self, sample: Sample) -> Floats:
        """Return each mark of each batch, or NaN where a batch says nothing of it."""
        x, sizes = sample.rows[:, :, :-1], sample.sizes[:, None]
        along = (x.reshape(-1, sample.columns) @ self.axes).reshape(*x.shape[:2], self.axes.shape[1])
        means, within = along[:, 0] / np.sqrt(sizes), np.square(along[:, 1:]).sum(axis=1)
        squares = np.square(means - self.centres) + within / sizes
        with np.errstate(divide="ignore", invalid="ignore"):
            overall = squares.sum(axis=1, keepdims=True) / squares.shape[1]
            logs = np.log(np.hstack([squares, within / (sizes - 1), overall]) + constants.NOTHING**2)
        return np.hstack([means, logs / 2, sample.yes_values(self.indicators)]).T


@dataclass(frozen=True, eq=False)
class Cut:
    """A threshold on a mark, and the side of it (1 or -1) on which the smaller group of batches lies."""

    marks: Marks
    mark: int
    threshold: float
    sign: float

    def applies(self, sample: Sample) -> Flags:
        """Return whether each batch lies beyond the threshold."""
        return np.asarray(self.sign * (self.marks.of(sample)[self.mark] - self.threshold) > 0)


def divided(proposals: list[Proposal], sample: Sample, cuts: list[Cut]) -> list[Proposal]:
    """Return the proposals, with less credit if they span several classes, and the part of each in each class."""
    if not cuts:
        return proposals
    classes, parts = classify(sample, cuts), []
    for number in range(len(cuts) + 1):
        judges = {p.judge: Judge(partial(_within, p.judge, cuts, number), p.judge.runs) for p in proposals}
        own = classes == number
        parts += [Proposal(p.members & own, p.claims * own, judges[p.judge], p.place, p.votes) for p in proposals]
    return [replace(p, credit=UNDIVIDED) if np.ptp(classes[p.members]) else p for p in proposals] + parts


def _within(judge: Judge, cuts: list[Cut], number: int, piece: Sample) -> Floats:
    return np.asarray(judge.claims(piece) * (classify(piece, cuts) == number))


def classify(sample: Sample, cuts: list[Cut]) -> Integers:
    """Return each batch's class: the number, from 1, of the first cut that applies to it, or 0 if none does."""
    classes = np.zeros(len(sample), np.int64)
    for number, cut in enumerate(cuts, start=1):
        classes[(classes == 0) & cut.applies(sample)] = number
    return classes


def find_cuts(problem: Problem, owners: Integers) -> list[Cut]:
    """Cut off one suspect group of batches after another. `owners` gives the population of each batch."""
    sample, alpha = problem.sample, problem.alpha
    places = np.arange(0, len(sample), math.ceil(len(sample) / GAP_BATCHES))
    places = np.union1d(places, problem.trusted)
    count, cuts = len(places), list[Cut]()
    least = max(FEWEST_IN_CLASS, math.ceil(CLASS_PART * min(alpha, 1 - alpha) * count))
    while len(cuts) < MOST_CUTS and len(places) >= 2 * least:
        rest, options = sample.take(places), []
        marks = _marks(rest, problem.sampler.indicators, max(least, len(rest) // 3))
        for mark, values in enumerate(marks.of(rest)):
            if (gap := find_gap(values[np.isfinite(values)], least)) is None:
                continue
            separation, threshold = gap
            sign = 1.0 if (values > threshold).sum() <= (values < threshold).sum() else -1.0
            beyond = sign * (values - threshold) > 0
            known = beyond[np.isin(places, problem.trusted)]
            # Trusted batches on both sides, or in a group too small to be the clean one, show that it is no fault.
            natural = known.any() and (not known.all() or beyond.sum() < constants.LISTED_PART * alpha * count)
            if not natural and beyond.sum() <= (1 - alpha) * count and (evidence := _suspicion(beyond, owners[places])):
                options.append((evidence, separation, Cut(marks, mark, threshold, sign), beyond))
        if not options:
            break
        *_, cut, beyond = max(options, key=lambda option: option[:2])
        cuts, places = [*cuts, cut], places[~beyond]
    return cuts


def _suspicion(beyond: Flags, owners: Integers) -> float:
    """Return how strongly a class of batches looks like a fault, or 0 if it looks like a natural kind of batch.

    Whatever happened to the targets, a natural kind occurs evenly in all populations. A fault does not, and the result
    is then the G statistic of that. With only one population there is no telling, and the class is tried.
    """
    sizes, inside = np.bincount(owners), np.bincount(owners, beyond)
    if sizes.max() >= constants.CLEAN_PART * len(owners):
        return 1.0
    sizes, inside = sizes[sizes > 0], inside[sizes > 0]
    expected = sizes * beyond.mean()
    statistic = 2 * float((rel_entr(inside, expected) + rel_entr(sizes - inside, sizes - expected)).sum())
    return statistic if chdtrc(len(sizes) - 1, statistic) < UNEVEN else 0.0


def find_gap(values: Floats, least: int) -> tuple[float, float] | None:
    """Return the separation and the threshold of the clearest gap with `least` values on either side, if any.

    The separation is the distance between the two sides' means, over the sum of their standard deviations.
    """
    if len(values) < 2 * least:
        return None
    ordered, below = np.sort(values), np.arange(least, len(values) - least + 1)
    centre = ordered[len(ordered) // 2]
    ordered -= centre
    sums = np.cumsum([ordered, ordered**2], axis=1)
    lower, upper = sums[:, below - 1] / below, (sums[:, -1:] - sums[:, below - 1]) / (len(values) - below)
    spread = sum(np.sqrt(np.maximum(square - mean**2, 0)) for mean, square in (lower, upper))
    separations = (upper[0] - lower[0]) / (spread + constants.NOTHING)
    if separations.max() <= SEPARATION:
        return None
    # A gap lies in a valley: clearly fewer values are near it than are as near to the median of either side.
    thresholds = (ordered[below - 1] + ordered[below]) / 2
    widths = VALLEY_WIDTH * np.abs([thresholds - lower[0], upper[0] - thresholds]).min(axis=0)
    places = np.array([thresholds, ordered[below // 2], ordered[(below + len(values)) // 2]])
    near = np.searchsorted(ordered, places + widths) - np.searchsorted(ordered, places - widths)
    valleys, peaks = near[0], near[1:].min(axis=0)
    clear = peaks - valleys > np.maximum(valleys, VALLEY_SIGNIFICANCE * np.sqrt(peaks + valleys))
    separations *= clear & (widths > constants.NOTHING) & (separations > SEPARATION)
    best = int(separations.argmax())
    return (float(separations[best]), float(thresholds[best] + centre)) if separations[best] else None


def _marks(sample: Sample, indicators: Integers, count: int) -> Marks:
    """Choose the axes: each measured column, and the directions in which some batches are unlike the rest."""
    x, roots = sample.rows[:, :, :-1].copy(), np.sqrt(sample.sizes)[:, None]
    sizes = np.sqrt(np.square(x).sum(axis=1)) / roots
    measured = [c for c in range(sample.columns) if c != sample.intercept and c not in indicators and sizes[:, c].any()]
    columns = np.eye(sample.columns)[:, measured] / [np.median(size[size > 0]) for size in sizes.T[measured]]
    axes, centres = list(columns.T), [0.0] * len(measured)
    if len(measured) > 1:
        x = x @ columns / roots[:, :, None]
        centre = x[:, 0].mean(axis=0)
        x[:, 0] -= centre
        flat = x.reshape(-1, len(measured))
        variances, directions = np.linalg.eigh(flat.T @ flat / len(x))
        there = variances > constants.RIDGE * max(variances[-1], constants.NOTHING**2)
        white = directions[:, there] / np.sqrt(variances[there])
        for axis, mean in _telling_axes(x @ white, white, count) if there.any() else ():
            axes.append(columns @ white @ axis)
            centres.append(mean + centre @ white @ axis)
    return Marks(np.reshape(axes, (-1, sample.columns)).T, np.array(centres), indicators)


def _telling_axes(x: Floats, white: Floats, count: int) -> Iterator[tuple[Floats, float]]:
    """Yield axes of the whitened batches `x`, each with its centre.

    Along the first the batches' means vary most, and along the second those of high leverage reach out. Along the
    others `count` batches hardly vary: where clean features are nearly collinear, a batch with one of them wrong is far
    out there. Each such search starts at a collinear column, and alternates between batches and axis.
    """
    yield np.linalg.eigh(x[:, 0].T @ x[:, 0])[1][:, -1], 0.0
    stretched = (x * np.linalg.norm(x, axis=(1, 2), keepdims=True)).reshape(-1, x.shape[2])
    yield np.linalg.eigh(stretched.T @ stretched)[1][:, -1], 0.0
    # Row j is the axis of column j's residual on the others. Its length is the root of the variance inflation.
    residuals = white * np.linalg.norm(np.linalg.pinv(white), axis=0)[:, None]
    for column in np.argsort(-np.linalg.norm(residuals, axis=1))[:FLAT_STARTS]:
        axis, mean = residuals[column], 0.0
        for _ in range(FLAT_STEPS):
            along = x @ axis
            along[:, 0] -= mean
            flat = x[np.argpartition(np.square(along).sum(axis=1), count - 1)[:count]]
            centre = flat[:, 0].mean(axis=0)
            flat[:, 0] -= centre
            axis = np.linalg.eigh(flat.reshape(-1, x.shape[2]).T @ flat.reshape(-1, x.shape[2]))[1][:, 0]
            mean = float(centre @ axis)
        yield axis, mean
