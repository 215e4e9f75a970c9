"""Algorithm 1 of the paper, and its step of proposing regressors near a candidate."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from algorithm.decoding import constants
from algorithm.decoding.paper.filter import list_decode_mean
from algorithm.decoding.paper.hypotheses import Hypothesis, Instance
from algorithm.decoding.paper.pruning import prune, separated
from certificates.data import Floats


def list_decode(
    instances: Sequence[Instance],
    starts: Sequence[Floats],
    k: int,
    sigma: float,
    rng: np.random.Generator,
    record: Callable[[float, int, int], None],
    stop_early: bool = False,
) -> list[Hypothesis]:
    """Algorithm 1 of the paper: close in on the clean regressor round by round, keeping the list short.

    Parameters
    ----------
    instances : the batches of each round. They may be the same ones each time.
    starts : regressors to begin from, besides the origin.
    k : the filter bounds moments of degree 2k.
    sigma : the radius at which a candidate is close enough. It is 0 if the noise level is unknown.
    record : is told each round's radius, and the length of the list before and after pruning.
    stop_early : leave a candidate alone once a round has failed to improve it. The paper does not, and a later round
        often frees it. It saves time for a caller that refines the list and searches again.
    """
    candidates = initial_list(instances[0], starts)
    for number, instance in enumerate(instances):
        candidates = carry_over(candidates, instance)
        moving = [c for c in candidates if number == 0 or (c.radius > sigma and not (stop_early and c.converged))]
        if not moving:
            break
        proposals = [p for c in moving for p in propose_near(c, instance, k, rng)]
        proposals = shrink_radii(separated(proposals), instance) + [c for c in candidates if c not in moving]
        radius, candidates = min(c.radius for c in candidates), prune(proposals, instance)
        record(radius, len(proposals), len(candidates))
    return candidates


def initial_list(instance: Instance, starts: Sequence[Floats]) -> list[Hypothesis]:
    """Return the origin, with a radius that takes in every batch, and each start, with the batches nearest to it."""
    everyone = np.arange(len(instance.sample))
    origin, *others = instance.judge([instance.origin, *starts], [everyone] * (len(starts) + 1))
    others = instance.judge(starts, [other.members for other in others])
    return [replace(origin, members=everyone), *others]


def carry_over(candidates: list[Hypothesis], instance: Instance) -> list[Hypothesis]:
    """Return the candidates as they fare on this round's batches, with the radii that they had."""
    if candidates[0].instance is instance:
        return candidates
    return instance.judge([c.coefficients for c in candidates], [c.variance for c in candidates])


def propose_near(candidate: Hypothesis, instance: Instance, k: int, rng: np.random.Generator) -> list[Hypothesis]:
    """Subtract a candidate, list-decode the mean of the batch averages within its radius, and add each mean back."""
    size = instance.size
    if len(candidate.members) > size:
        # The first radius takes in every batch and says nothing of the clean spread, so the filter splits all the way.
        near, spread = candidate.members, 0.0
    else:
        # A candidate that gains under a nat for each of its batches cannot tell yet which are within its radius.
        most = constants.NEIGHBOURHOOD * size
        count = most if candidate.gain < size else int(np.clip(np.count_nonzero(candidate.log_odds > 0), size, most))
        near, spread = np.argsort(-candidate.log_odds)[:count], 1.0
    parts = [near[part] for part in list_decode_mean(instance.batch_averages(candidate, near), size, spread, rng, k)]
    parts += [candidate.members]
    return instance.judge(list(candidate.coefficients + instance.means([candidate] * len(parts), parts)), parts)


def shrink_radii(proposals: list[Hypothesis], instance: Instance) -> list[Hypothesis]:
    """Move each proposal to the mean of its batches a few times. Its radius is measured anew as it closes in."""
    moved, moves = proposals, np.zeros((len(proposals), instance.sample.columns))
    bold = np.ones((len(proposals), 1), dtype=bool)
    for steps_left in reversed(range(constants.RECENTRINGS)):
        means = instance.means(moved, [proposal.members for proposal in moved])
        moves = np.where(bold & (steps_left > 0), constants.STRIDE * means + constants.MOMENTUM * moves, means)
        regressors = [proposal.coefficients + move for proposal, move in zip(moved, moves, strict=True)]
        before, moved = moved, instance.judge(regressors, [proposal.members for proposal in moved])
        # Near its population a proposal is one plain step from it, and long steps overshoot.
        bold &= np.array([[new.gain > old.gain] for old, new in zip(before, moved, strict=True)])
    return [
        replace(
            max(new, old, key=lambda p: p.gain), converged=new.gain - old.gain < constants.CONVERGED * abs(old.gain)
        )
        for old, new in zip(proposals, moved, strict=True)
    ]
