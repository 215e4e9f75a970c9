"""Gaps in a trait of the batches, and the cuts at them that change a regressor.

The mixture judges a batch by the size of its residuals. It overlooks batches that give a minor feature in other units,
leave it at zero, or spoil a single row, though they pull the fit. Clean batches are alike, so they are on one side.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from algorithm.decoding.final.catchment import Catchment, Part, Side
from algorithm.decoding.final.cutting.traits import traits_of
from algorithm.decoding.final.entries import Entry
from algorithm.decoding.populations.admission import LISTED_PART, Admission
from algorithm.decoding.populations.mixture import Mixture
from certificates.data import Floats

# A population is cut no more than this many times over, and each time this many gaps are tried.
DEPTH, TRIES = 3, 2
# Two gaps that put less than this share of the batches on different sides are one.
SAME_GAP = 0.02
# The groups' means are this many times the sum of their deviations apart. The halves of a uniform spread have 1.73.
SEPARATION = 2.0
# Few values lie near the threshold: within this part of the way to the nearer mean ...
WINDOW = 0.25
# ... at most this part of those that lie as near to either group's median, and this many standard errors fewer.
VALLEY, SIGNIFICANCE = 0.5, 3.0
# Traits that differ by less than this are equal.
EQUAL = 1e-4


@dataclass(frozen=True)
class Gap:
    """A threshold between two groups of values, and how far apart they are beside their spread."""

    threshold: float
    separation: float


def cut_at_gaps(entry: Entry, mixture: Mixture, rules: Admission, depth: int = DEPTH) -> list[Entry]:
    """The entry, which has one part, or the pieces that it falls into if one of them needs another regressor."""
    for sides in islice(_cuts(entry, mixture, rules), TRIES if depth else 0):
        pieces = [piece for side in sides for piece in cut_at_gaps(side, mixture, rules, depth - 1)]
        if any(piece.share >= LISTED_PART * rules.alpha and not piece.is_predicted_by(entry) for piece in pieces):
            return pieces
    return [entry]


def _cuts(entry: Entry, mixture: Mixture, rules: Admission) -> Iterator[list[Entry]]:
    """The two sides of each gap, the clearest first, where one side could be all bad."""
    batches = len(entry.own) / entry.share
    least = math.ceil(max(SIGNIFICANCE**2, rules.least_share * batches))
    listed = math.ceil(LISTED_PART * rules.alpha * batches)
    if len(entry.own) < least + max(least, listed):
        return
    (whole,) = entry.catchment.parts
    gaps = [(gap, trait) for trait in traits_of(entry, listed) if (gap := find_gap(trait(entry.own), least))]
    seen: list[NDArray[np.bool_]] = []
    for gap, trait in sorted(gaps, key=lambda pair: -pair[0].separation):
        upper = trait(entry.own) > gap.threshold
        if any(not SAME_GAP < np.mean(upper == other) < 1 - SAME_GAP for other in seen):
            continue
        seen.append(upper)
        parts = [Part(whole.place, (*whole.sides, Side(trait, gap.threshold, above))) for above in (False, True)]
        claims = [part.claim(mixture.field.sample, mixture.responsibilities) for part in parts]
        if all(map(rules.is_viable, claims)) and min(claim.mean() for claim in claims) <= 1 - rules.alpha:
            yield [Entry.of(Catchment((part,)), mixture, move=True) for part in parts]


def find_gap(values: Floats, least: int) -> Gap | None:
    """The best separated split that lies in a valley and leaves `least` values on either side."""
    centre = np.median(values)
    ordered, below = np.sort(values - centre), np.arange(least, len(values) - least + 1)
    sums = np.cumsum([ordered, ordered**2], axis=1)
    lower, upper = sums[:, below - 1] / below, (sums[:, -1:] - sums[:, below - 1]) / (len(values) - below)
    spread = sum(np.sqrt(np.maximum(square - mean**2, 0)) for mean, square in (lower, upper))
    separations = (upper[0] - lower[0]) / (spread + EQUAL)
    thresholds = (ordered[below - 1] + ordered[below]) / 2
    widths = WINDOW * np.abs([thresholds - lower[0], upper[0] - thresholds]).min(axis=0)
    places = np.array([thresholds, ordered[below // 2], ordered[(below + len(values)) // 2]])
    near = np.searchsorted(ordered, places + widths) - np.searchsorted(ordered, places - widths)
    valleys, peaks = near[0], near[1:].min(axis=0)
    is_valley = (valleys <= VALLEY * peaks) & (peaks - valleys > SIGNIFICANCE * np.sqrt(peaks + valleys))
    best = int((separations := separations * (is_valley & (widths > EQUAL))).argmax())
    return Gap(float(thresholds[best] + centre), float(separations[best])) if separations[best] > SEPARATION else None
