"""Pruning by the inequalities IE(beta), and then a separated subset.

IE(beta) asks for weights W in [0, 1] on the m batches, with sum W >= 0.9 alpha m, such that for each far rival the
weight of the batches on which beta's loss is *not smaller* than the rival's is at most alpha/20 of sum W. (The paper
prints "smaller".) Fewer than ceil(1.19 / alpha) mutually far candidates can all have such weights.
"""

import math

import numpy as np
from scipy.special import stdtrit

from algorithm.decoding import constants
from algorithm.decoding.paper.hypotheses import Hypothesis, Instance
from algorithm.decoding.sample import Flags, Sample
from certificates.data import Floats, Integers


def prune(proposals: list[Hypothesis], instance: Instance) -> list[Hypothesis]:
    """Return fewer than 1.19 / alpha proposals that solve their inequalities and have batches of their own.

    If none solves them, no population has the promised size, and the best proposal is kept.
    """
    proposals, alpha = separated(proposals), instance.size / len(instance.sample)
    regressors, losses = np.array([p.coefficients for p in proposals]), np.array([p.losses for p in proposals])
    kept = []
    for place, proposal in enumerate(proposals):
        rivals = far_from(instance.sample, proposal.members, regressors - regressors[place], proposal.radius, alpha)
        if solve_inequalities(losses, place, rivals, alpha) is not None:
            kept.append(proposal)
    return kept[: math.ceil(constants.PRUNED_LIST_FACTOR / instance.alpha) - 1] or proposals[:1]


def separated(proposals: list[Hypothesis]) -> list[Hypothesis]:
    """Return the proposals in order of gain, without those that share most of their batches with a better one."""
    instance = proposals[0].instance
    room = math.ceil(constants.PRUNED_LIST_FACTOR / instance.alpha) + 2
    kept: list[Hypothesis] = []
    owned = np.zeros((room, len(instance.sample)), dtype=bool)
    for proposal in sorted(proposals, key=lambda proposal: -proposal.gain):
        if len(kept) < room and owned[:, proposal.members].sum(axis=1).max() <= constants.SAME_MEMBERS * instance.size:
            owned[len(kept), proposal.members] = True
            kept.append(proposal)
    return kept


def solve_inequalities(losses: Floats, place: int, rivals: Flags, alpha: float) -> Floats | None:
    """Return weights that solve IE for the candidate at `place`, or None if there are none."""
    own = losses[place] * (1 + constants.MARGIN)
    needed = constants.CLEAN_PART * alpha * len(own) * (1 + constants.MARGIN)
    defeats = own >= losses[rivals]
    weights: Floats = (~defeats.any(axis=0) & np.isfinite(own)).astype(float)
    if weights.sum() >= needed:
        return weights
    # Each rival tolerates a share `allowed` of the total, so the unbeaten batches must make up all the rest.
    allowed = constants.LOSING_SHARE * alpha * (1 - constants.MARGIN)
    if weights.sum() < needed * (1 - allowed * len(defeats)):
        return None
    weights[np.isfinite(own)] = _heaviest_weights(defeats[:, np.isfinite(own)], allowed)
    return weights if weights.sum() >= needed else None


def _heaviest_weights(defeats: Flags, allowed: float) -> Floats:
    """Solve the linear program, with one variable for all the batches that lose to the same rivals."""
    from scipy.optimize import linprog

    keys = np.ascontiguousarray(np.packbits(defeats, axis=0).T).view(f"V{math.ceil(len(defeats) / 8)}").ravel()
    _, first, kinds, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    limits = np.column_stack([np.zeros(len(counts)), counts])
    found = linprog(-np.ones(len(counts)), defeats[:, first] - allowed, np.zeros(len(defeats)), bounds=limits)
    return np.clip(found.x / counts, 0, 1)[kinds] if found.success else np.zeros(len(kinds))


def far_distance(sigma: float, rows: float, alpha: float) -> float:
    """Return how far a rival must be for a clean batch to prefer it with only half the probability allowed.

    With Gaussian x and noise, it prefers a rival at distance D when Student's t_n exceeds D sqrt(n) / (2 sigma).
    """
    return -2 * sigma * float(stdtrit(rows, constants.LOSING_SHARE * alpha / 2)) / math.sqrt(rows)


def far_from(sample: Sample, members: Integers, differences: Floats, sigma: float, alpha: float) -> Flags:
    """Return which `differences` from a regressor are far, by what they predict on its median batch."""
    some = members[:: math.ceil(len(members) / constants.DISTANCE_BATCHES)]
    distances = np.sqrt(np.median(sample.distances(some, differences), axis=1))
    return np.asarray(distances > far_distance(sigma, float(np.median(sample.sizes[some])), alpha))
