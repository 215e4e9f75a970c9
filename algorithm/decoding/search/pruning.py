"""Pruning by the inequalities IE(beta), and then a separated subset.

IE(beta) asks for weights W in [0, 1] on the m batches, with sum W >= 0.9 alpha m, such that for each far rival the
weight of the batches on which beta's loss is *not smaller* than the rival's is at most alpha/20 of sum W. (The paper
prints "smaller".) Fewer than ceil(1.19 / alpha) mutually far candidates can all have such weights.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from algorithm.decoding.batchwise.sample import Sample
from certificates.data import Floats, Integers
from certificates.regression import pruning as rule

Flags = NDArray[np.bool_]

LEAST_MASS, LOSING_SHARE = float(rule.LEAST_MASS), float(rule.LOSING_SHARE)
# Losses this close count as a tie, and the inequalities are met with this much to spare, so that the kernel's exact
# check agrees with floating point.
MARGIN = 1e-5
# Distances are read off this many of a candidate's batches.
DISTANCE_BATCHES = 64


def prune(losses: Sequence[Floats], far: Flags, alpha: float) -> list[int]:
    """The candidates, best first, that solve their inequalities and are far from all those kept before them.

    `losses` holds each candidate's loss on each batch. ``far[i, j]`` says that j is a rival of i.
    """
    kept: list[int] = []
    for place in range(len(losses)):
        separated = far[place, kept].all() and far[kept, place].all()
        if separated and solve_inequalities(losses, place, far[place], alpha) is not None:
            kept.append(place)
    return kept


def solve_inequalities(losses: Sequence[Floats], place: int, rivals: Flags, alpha: float) -> Floats | None:
    """Weights that solve IE for the candidate at `place`, or None if there are none."""
    own = losses[place] * (1 + MARGIN)
    needed = LEAST_MASS * alpha * len(own) * (1 + MARGIN)
    defeats = np.array([own >= losses[rival] for rival in np.flatnonzero(rivals).tolist()], np.bool_).reshape(
        -1, len(own)
    )
    weights = (~defeats.any(axis=0) & np.isfinite(own)).astype(float)
    if weights.sum() >= needed:
        return weights
    # Each rival tolerates a share `allowed` of the total, so the unbeaten batches must make up all the rest.
    allowed = LOSING_SHARE * alpha * (1 - MARGIN)
    if weights.sum() < needed * (1 - allowed * len(defeats)):
        return None
    weights[np.isfinite(own)] = _heaviest_weights(defeats[:, np.isfinite(own)], allowed)
    return weights if weights.sum() >= needed else None


def _heaviest_weights(defeats: Flags, allowed: float) -> Floats:
    """The linear program, with one variable for all the batches that lose to the same rivals."""
    from scipy.optimize import linprog

    keys = np.ascontiguousarray(np.packbits(defeats, axis=0).T).view(f"V{math.ceil(len(defeats) / 8)}").ravel()
    _, first, kinds, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    limits = np.column_stack([np.zeros(len(counts)), counts])
    found = linprog(-np.ones(len(counts)), defeats[:, first] - allowed, np.zeros(len(defeats)), bounds=limits)
    return np.clip(found.x / counts, 0, 1)[kinds] if found.success else np.zeros(len(kinds))


def far_distance(sigma: float, rows: float, alpha: float) -> float:
    """How far a rival must be for a clean batch of `rows` rows to prefer it with half the probability allowed.

    With Gaussian x and noise, it prefers a rival at distance D when Student's t_n exceeds D sqrt(n) / (2 sigma).
    """
    return -2 * sigma * float(stdtrit(rows, LOSING_SHARE * alpha / 2)) / math.sqrt(rows)


def far_from(
    sample: Sample, members: Integers, coefficients: Floats, others: Floats, sigma: float, alpha: float
) -> Flags:
    """Which rows of `others` predict far from `coefficients`, on the median batch among `members`."""
    own = sample.take(members[:: math.ceil(len(members) / DISTANCE_BATCHES)])
    gaps = own.predictions((others - coefficients).T)
    squares = np.median(np.einsum("bnc,bnc->bc", gaps, gaps) / own.sizes[:, None], axis=0)
    return np.asarray(np.sqrt(squares) > far_distance(sigma, float(np.median(own.sizes)), alpha))
