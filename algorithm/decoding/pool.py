"""The pool of proposals: their fits, how far those are from each other, and the pruning of the pool."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from algorithm.decoding import constants
from algorithm.decoding.groups import Group
from algorithm.decoding.proposals import Problem, Proposal
from algorithm.decoding.sample import Flags
from algorithm.decoding.sampling import Sampler
from certificates.data import Floats, Integers

# Alpha is a lower bound, so a set earns more votes up to this many times alpha m batches, as this power of its size.
FULL_PART, SIZE_POWER = 1.25, 4
# Fewer batches than this are often alike by chance, so they do not count as a full set however small alpha is.
FEW = 8
# A rival is far if the other fit is this many sigma from its own. Rivals with this many votes are believed in full.
FAR, BELIEVED = 2.0, 8.0
# A proposal keeps the share of its batches that are unbeaten, to this power, of its votes.
PRUNING_POWER = 4
# A part of a set betters it if it holds MOST of it, with QUIETER times its noise and a fit DIFFERENT sigma away.
# A part whose noise is unlike the set's does so in any case.
MOST, QUIETER, DIFFERENT = 0.78, 0.85, 0.2
# A set that is bettered loses up to this share of its votes.
BETTERED = 0.9
# A trusted batch is left out of the right set with about this probability.
LEFT_OUT = 0.01


@dataclass(frozen=True, eq=False)
class Pool:
    """Different sets of batches that were proposed, each with its fit.

    Attributes
    ----------
    sampler : reads batches on the scale on which the sets were proposed.
    counts : how often each set was proposed, counting a proposer as far as it is believed.
    votes : those counts, less what a set loses by being small, by spanning a gap, or by pruning.
    parts : the size of each set, over alpha m, or over a few batches if that is more.
    distances : ``distances[i, j]`` is how far fit j is from fit i on the rows of set i, in units of set i's noise.
    """

    sampler: Sampler
    proposals: list[Proposal]
    groups: list[Group]
    counts: Floats
    votes: Floats
    parts: Floats
    distances: Floats

    @classmethod
    def of(cls, proposals: Sequence[Proposal], problem: Problem) -> "Pool":
        """Fit each different set. Those that are too small to matter, or that a fit could pass through, are dropped."""
        sample, alpha = problem.sample, problem.alpha
        same: dict[bytes, list[Proposal]] = {}
        for proposal in proposals:
            is_large = proposal.members.mean() >= constants.TRACKED_PART * alpha
            if (is_large and sample.sizes[proposal.members].sum() > 1.5 * sample.columns) or proposal.members.all():
                same.setdefault(proposal.members.tobytes(), []).append(proposal)
        kept = [copies[0] for copies in same.values()]
        counts = np.array([sum(proposal.votes for proposal in copies) for copies in same.values()])
        groups = [Group.of(sample, proposal.members) for proposal in kept]
        parts = np.array([group.size for group in groups]) / max(alpha * len(sample), min(FEW, len(sample) / 2))
        fits = np.array([group.coefficients for group in groups])
        votes = counts * [proposal.credit for proposal in kept] * np.minimum(parts, FULL_PART) ** SIZE_POWER
        distances = np.array([group.distances(fits) for group in groups])
        return cls(problem.sampler, kept, groups, counts, votes, parts, distances)

    def __len__(self) -> int:
        return len(self.groups)

    @cached_property
    def members(self) -> Flags:
        """Whether each set holds each batch of the sample."""
        return np.array([group.members for group in self.groups])

    def overlaps(self, sets: Flags) -> Floats:
        """Return, for each of these sets and each of the pool's, the share of the smaller that is in both."""
        sizes = np.minimum(sets.sum(axis=1)[:, None], self.members.sum(axis=1))
        return np.asarray(sets.astype(np.float32) @ self.members.T.astype(np.float32) / sizes)

    def likelihoods(self, trusted: Integers) -> Floats:
        """Return how likely each set is to give the trusted batches in a random draw, over the likeliest set."""
        claims = np.array([proposal.claims[trusted] for proposal in self.proposals]) + LEFT_OUT
        logs = np.log(claims / np.maximum(self.parts, constants.CLEAN_PART)[:, None]).sum(axis=1)
        return np.asarray(np.exp(np.maximum(logs - logs.max(), -constants.LARGEST_LOG_ODDS)))


def prune(pool: Pool) -> Pool:
    """Take votes from the sets whose batches are fitted better by far rivals, as the paper's inequalities IE(beta) do.

    A set that has swallowed another population loses that population's batches to its fit. Real batches have levels of
    their own, so some far regressor beats the clean one on most of them. A rival therefore counts only on the batches
    of its own set, if that is quieter and large enough to be listed, and only as far as its votes go.

    A few bad batches raise a set's noise without making its fit far. So it also loses to its own quieter parts, if
    those reach alpha.
    """
    variances = np.array([group.variance for group in pool.groups])
    rivals = (pool.distances.T > FAR) & (variances < variances[:, None]) & (pool.parts >= constants.LISTED_PART)
    losses = np.array([np.where(group.members, group.losses, np.inf) for group in pool.groups])
    unbeaten = np.ones(len(pool))
    for place in np.flatnonzero(rivals.any(axis=1)):
        own, members = rivals[place], pool.groups[place].members
        defeats = pool.counts[own] @ (losses[own][:, members] < losses[place, members])
        unbeaten[place] = 1 - np.minimum(defeats / BELIEVED, 1.0).mean()
    is_part = (pool.parts >= 1) & (pool.overlaps(pool.members) > MOST)
    is_most = is_part & (pool.parts >= MOST * pool.parts[:, None])
    is_quieter = is_most & (variances < QUIETER**2 * variances[:, None]) & (pool.distances.T > DIFFERENT)
    is_quieter |= (variances * constants.UNLIKE_NOISE**2 < variances[:, None]) & is_part
    bettered = np.minimum(is_quieter @ pool.counts / BELIEVED, 1.0)
    return replace(pool, votes=pool.votes * unbeaten**PRUNING_POWER * (1 - BETTERED * bettered))
