"""Choosing a few sets that stand for the whole pool: disjoint populations, and alternatives that overlap them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from algorithm.decoding import constants
from algorithm.decoding.groups import Group
from algorithm.decoding.pool import Pool
from algorithm.decoding.proposals import Problem
from algorithm.decoding.sample import Flags
from certificates.data import Floats

# A set stands for the proposals whose fits are within about NEAR sigma of its own, and a little for all the others.
NEAR, A_LITTLE = 0.3, 0.05
# A set may lie amid good proposals and still be small, beaten or seldom proposed. So its gain is multiplied by the
# share of its votes that it has kept, and by its count, to these powers.
OWN_MERIT, OWN_COUNT = 0.25, 0.03
# A set is chosen if it stands for this many votes that no earlier choice stands for.
LEAST_GAIN = 0.05
# To take batches from a population, a set needs RIVAL_SHARE of its gain. To split it into parts that are not much
# tighter than it is, as any population with offsets can be split, the set needs SPLIT_SHARE.
RIVAL_SHARE, SPLIT_SHARE = 0.04, 0.15
# To be an alternative to it, a set needs this share times alpha squared. The smaller alpha is, the more sets could be
# the clean one, and the more room the list has.
ALTERNATIVE_SHARE = 0.07
# A set gives up batches to a neighbour if that moves its fit by at most this many sigma.
UNCHANGED = 0.15
# What is left of a set must be this part of alpha m, or this share of the set if that was smaller.
KEPT_PART = 0.75
# Fits within SAME sigma of each other, beyond what chance gives, are one population if their noise is alike.
SAME = 0.25


@dataclass(frozen=True, eq=False)
class Choice:
    """The batches that are in one of the pool's sets at the places `taken`, and in none of those at `ceded`.

    `gain` is the votes that it was the first to stand for.
    """

    group: Group
    taken: tuple[int, ...]
    ceded: tuple[int, ...] = ()
    gain: float = 0.0

    def members_among(self, sets: Mapping[int, Flags]) -> Flags:
        """Return which of some batches it holds, given which of them the pool's sets hold."""
        ceded = [sets[place] for place in self.ceded if place not in self.taken]
        return np.asarray(np.any([sets[place] for place in self.taken], axis=0) & ~np.any(ceded, axis=0))


def cover(pool: Pool, problem: Problem) -> tuple[list[Choice], list[Choice]]:
    """Choose greedily the set that stands for the most votes that no earlier one does, until none is left.

    The results are the disjoint populations and the alternatives, each in the order in which they were chosen. For the
    first choice, each set's votes are weighted by how likely it makes the trusted batches.
    """
    near, served, is_open = _nearness(pool.distances), np.zeros(len(pool)), np.ones(len(pool), bool)
    populations: list[Choice] = []
    alternatives: list[Choice] = []
    trusted_votes = pool.votes * pool.likelihoods(problem.trusted)
    while is_open.any() and len(populations) < problem.settings.list_limit + constants.MOST_UNLISTED:
        votes = pool.votes if populations else trusted_votes
        gains = votes @ np.maximum(near - served[:, None], 0.0)
        merits = gains * (votes / pool.counts) ** OWN_MERIT * pool.counts**OWN_COUNT
        best = int(np.where(is_open, merits, -1.0).argmax())
        if populations and gains[best] < LEAST_GAIN:
            break
        is_open[best] = False
        if pool.groups[best].is_crowd:
            continue
        choice = Choice(pool.groups[best], (best,), gain=float(pool.votes @ np.maximum(near[:, best] - served, 0.0)))
        served = np.maximum(served, near[:, best])
        if (placed := _placed(choice, populations, problem)) is not None:
            populations = placed
        elif _is_alternative(choice, populations, alternatives, problem.alpha):
            populations, alternative = _split(choice, populations, problem)
            alternatives.append(alternative)
    alternatives = [own for own in alternatives if not own.group.is_lump_of([other.group for other in populations])]
    # If every set is a crowd, the list holds the whole, and says that it is one.
    return populations or [Choice(pool.groups[0], (0,))], alternatives


def each_as_it_is(pool: Pool, problem: Problem) -> list[Choice]:
    """Return the sets of a pool that holds the whole and then disjoint sets: the trusted one, and then the largest."""
    places = [place for place in range(1, len(pool)) if not pool.groups[place].is_crowd] or [0]
    places.sort(key=lambda place: -pool.parts[place])
    first = places[int(pool.likelihoods(problem.trusted)[places].argmax())]
    return [Choice(pool.groups[place], (place,)) for place in dict.fromkeys([first, *places])]


def rival_of(choice: Choice, populations: list[Choice]) -> int | None:
    """Return the place of the population that shares the most batches with a choice, if any shares one."""
    shared = [(choice.group.members & other.group.members).sum() for other in populations]
    return int(np.argmax(shared)) if any(shared) else None


def support(pool: Pool, chosen: list[Choice]) -> Floats:
    """Return, for each batch of the sample, the share of the votes for its population that go to sets that hold it.

    A batch that is in no population gets its largest share.
    """
    fits, members = np.array([c.group.coefficients for c in chosen]), np.array([c.group.members for c in chosen])
    weights = np.array([_nearness(group.distances(fits)) for group in pool.groups]).T * (pool.votes + constants.TINY)
    weights *= pool.overlaps(members) > 0.5
    shares = weights @ pool.members / (weights.sum(axis=1, keepdims=True) + constants.TINY**2)
    return np.asarray(np.where(members.any(axis=0), (shares * members).max(axis=0), shares.max(axis=0)))


def _nearness(distances: Floats) -> Floats:
    return np.asarray(np.exp(-np.square(distances / NEAR) / 2) + A_LITTLE / (1 + distances))


def _placed(new: Choice, populations: list[Choice], problem: Problem) -> list[Choice] | None:
    """Return the populations with a new one among them, or None if it overlaps one and neither can give way."""
    placed = list(populations)
    for place, old in enumerate(populations):
        if not (shared := (old.group.members & new.group.members).sum()):
            continue
        if shared > new.group.size / 2 and min(old.group.distance(new.group), new.group.distance(old.group)) <= NEAR:
            return None
        if new.gain > RIVAL_SHARE * old.gain and (rest := _without(old, new, problem, UNCHANGED)):
            placed[place] = rest
        elif rest := _without(new, old, problem, UNCHANGED):
            new = rest
        else:
            return None
    for place, old in enumerate(placed):
        if union := _union_of_twins(old.group, new.group):
            placed[place] = Choice(union, old.taken + new.taken, old.ceded + new.ceded, old.gain)
            return placed
    return [*placed, new]


def _split(new: Choice, populations: list[Choice], problem: Problem) -> tuple[list[Choice], Choice]:
    """Return the populations and an alternative, given a set that overlaps one of them and has another fit.

    If the list has room for both that set and the rest of the population, it is the population that becomes the
    alternative, unless trusted batches chose it.
    """
    place, alpha = rival_of(new, populations) or 0, problem.alpha
    whole = populations[place]
    listed = sum(own.group.members.mean() >= constants.LISTED_PART * alpha for own in populations)
    may_split = listed < problem.settings.list_limit and (place > 0 or not len(problem.trusted))
    rest = _without(whole, new, problem, np.inf) if may_split else None
    if rest is None or min(rest.group.members.mean(), new.group.members.mean()) < KEPT_PART * alpha:
        return populations, new
    if new.gain < whole.gain * (RIVAL_SHARE if whole.group.is_lump_of([new.group, rest.group]) else SPLIT_SHARE):
        return populations, new
    placed = _placed(new, [*populations[:place], rest, *populations[place + 1 :]], problem)
    return (populations, new) if placed is None else (placed, whole)


def _without(own: Choice, other: Choice, problem: Problem, move: float) -> Choice | None:
    """Return a choice without the batches of another, if that leaves enough of it, and a fit within `move` sigma."""
    members = own.group.members & ~other.group.members
    if members.mean() < KEPT_PART * min(own.group.members.mean(), problem.alpha):
        return None
    rest = Group.of(problem.sample, members)
    return replace(own, group=rest, ceded=own.ceded + other.taken) if rest.distance(own.group) <= move else None


def _union_of_twins(one: Group, other: Group) -> Group | None:
    """Return the union of two disjoint sets if its fit is nearly each one's own, on that one's rows."""
    quieter, noisier = sorted([one.variance, other.variance])
    if noisier > constants.UNLIKE_NOISE**2 * quieter or min(one.distance(other), other.distance(one)) > SAME:
        return None
    union = Group.of(one.sample, one.members | other.members)
    return union if one.distance(union) + other.distance(union) <= SAME else None


def _is_alternative(new: Choice, populations: list[Choice], alternatives: list[Choice], alpha: float) -> bool:
    different = np.sqrt(SAME**2 + new.group.sample.columns / new.group.rows)
    return (
        new.gain >= ALTERNATIVE_SHARE * alpha**2 * populations[rival_of(new, populations) or 0].gain
        and new.group.members.mean() >= constants.LISTED_PART * alpha
        and all(new.group.distance(old.group) > different for old in populations + alternatives)
    )
