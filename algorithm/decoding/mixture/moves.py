"""Moves that change the populations of a mixture: adding, splitting and merging. Each must raise the score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithm.decoding import constants
from algorithm.decoding.densities import posterior
from algorithm.decoding.mixture.model import Mixture
from algorithm.decoding.mixture.populations import Populations
from algorithm.decoding.sample import NormalEquations
from certificates.data import Floats, Integers

# The halves of a population overlap, so they need this many steps to move apart.
SPLIT_STEPS = 10


@dataclass(frozen=True, eq=False)
class Move:
    """A change to a mixture: the populations at the places `removed` give way to new ones.

    `claims` holds the new populations' responsibilities, and `gain` what the move would add to the score.
    """

    removed: tuple[int, ...]
    added: Populations
    claims: Floats
    gain: float = 0.0


def add(mixture: Mixture, newcomers: Populations, members: Sequence[Integers]) -> Mixture:
    """Add those of the newcomers that raise the score. Each starts from the batches that it comes with."""
    everyone = np.arange(len(mixture.problem.sample))
    moves = [
        Move((), newcomers[[place]], np.isin(everyone, own)[None].astype(float)) for place, own in enumerate(members)
    ]
    return _apply(mixture, _develop(mixture, moves))


def split(mixture: Mixture) -> Mixture:
    """Halve the populations that could be two, by the sign of a batch's level, or of its average's leading component.

    Regressors that are only a sigma or so apart escape the paper's algorithm. Those with offsets are left alone, since
    real batches always form clusters.
    """
    sample, moves = mixture.problem.sample, []
    is_large = mixture.shares >= 2 * constants.FULL_PART * mixture.problem.alpha
    for place in np.flatnonzero(is_large & ~mixture.populations.has_offsets).tolist():
        members, own = mixture.members(place), mixture.populations[[place, place]]
        equations = NormalEquations.of(sample, own.coefficients[0], members, sample.influence_caps(members)[:, None])
        averages = equations.batch_averages()
        for scores in (equations.rows[:, 0, -1], *(averages @ np.linalg.eigh(averages.T @ averages)[1][:, -1:]).T):
            claims = np.zeros((2, len(sample)))
            claims[(scores > np.median(scores)) * 1, members] = 1.0
            moves += [Move((place,), own, claims)] if claims.any(axis=1).all() else []
    changed = _apply(mixture, _develop(mixture, moves, SPLIT_STEPS))
    return mixture if changed is mixture else split(changed.settled(SPLIT_STEPS))


def merge(mixture: Mixture) -> Mixture:
    """Drop the populations that do not earn their penalty, and merge neighbours if that raises the score."""
    while len(mixture):
        claims, count = mixture.responsibilities[:-1], len(mixture.problem.sample)
        others = np.maximum(1 - claims, np.finfo(float).eps)
        worth = (count * np.log(others.mean(axis=1)) - np.log(others).sum(axis=1)) * mixture.problem.viable(claims)
        worth /= mixture.problem.penalties(mixture.shares)
        weakest = int(worth.argmin())
        fewer = mixture.keeping(np.delete(np.arange(len(mixture)), weakest))
        if worth[weakest] and fewer.score <= mixture.score:
            break
        mixture = fewer
    if len(mixture) < 2:
        return mixture
    pairs = {_with_neighbour(mixture, place) for place in np.flatnonzero(worth < constants.PLAINLY_NEEDED).tolist()}
    moves = [_joined(mixture, pair) for pair in sorted(pairs)]
    merged = _apply(mixture, _develop(mixture, moves))
    return mixture if merged is mixture else merge(merged.settled(constants.TRIAL_STEPS))


def _with_neighbour(mixture: Mixture, place: int) -> tuple[int, ...]:
    """Return a population and the one that would take over most of its batches."""
    joint = mixture.log_joint[:-1, mixture.members(place)]
    joint[place] = -np.inf
    return tuple(sorted([place, int(posterior(joint)[1].sum(axis=1).argmax())]))


def _joined(mixture: Mixture, places: tuple[int, ...]) -> Move:
    """Return the move that gives the batches of some populations to the largest of them."""
    claims = mixture.responsibilities[list(places)].sum(axis=0, keepdims=True)
    return Move(places, mixture.populations[[max(places, key=lambda p: mixture.shares[p])]], claims)


def _develop(mixture: Mixture, moves: Sequence[Move], steps: int = constants.TRIAL_STEPS) -> list[Move]:
    """Fit the new populations of many moves side by side, and return the viable moves in order of gain.

    Each move's populations compete only with those that the move leaves alone, which are held still.
    """
    if not moves:
        return []
    problem, sample = mixture.problem, mixture.problem.sample
    staying = np.array([[place not in move.removed for place in range(len(mixture) + 1)] for move in moves]) * 1.0
    rest = mixture.log_density + np.log(staying @ mixture.responsibilities / (staying @ mixture.priors)[:, None])
    added, claims = Populations.join(*(move.added for move in moves)), np.vstack([move.claims for move in moves])
    stops = np.cumsum([len(move.added) for move in moves])
    owns = [slice(stop - len(move.added), stop) for move, stop in zip(moves, stops, strict=True)]
    squares, totals = None, np.zeros(len(moves))
    for step in range(steps + 1):
        added, squares = added.refit(sample, claims, squares)
        if step == 0:  # The noise has only now been fitted to the new batches, and the regressors need it.
            continue
        shares = claims.mean(axis=1) + constants.TINY
        joint = added.log_densities(sample, squares) + np.log(shares)[:, None]
        for number, own in enumerate(owns):
            left = max(1 - shares[own].sum(), constants.LEAST_OUTLIER_SHARE)
            density, claimed = posterior(np.vstack([joint[own], rest[number] + np.log(left)]))
            claims[own], totals[number] = claimed[:-1], density.sum()
    penalties, viable = problem.penalties(claims.mean(axis=1)), problem.viable(claims)
    gains = totals - staying[:, :-1] @ problem.penalties(mixture.shares) - mixture.score
    developed = [
        Move(move.removed, added[own], claims[own], gain - penalties[own].sum())
        for move, own, gain in zip(moves, owns, gains, strict=True)
        if viable[own].all()
    ]
    return sorted(developed, key=lambda move: -move.gain)


def _apply(mixture: Mixture, moves: list[Move]) -> Mixture:
    """Make the moves in turn, each only if it still raises the score."""
    names = list(range(len(mixture)))
    for move in moves:
        if move.gain > 0 and set(move.removed) <= set(names):
            kept = [place for place, name in enumerate(names) if name not in move.removed]
            priors, new = mixture.priors[[*kept, -1]], move.claims.mean(axis=1)
            shares = np.append(priors[:-1] * max(1 - new.sum(), 0.0) / priors.sum(), new)
            populations = Populations.join(mixture.populations[kept], move.added)
            densities = np.vstack([mixture.log_densities[kept], move.added.log_densities(mixture.problem.sample)])
            changed = Mixture(mixture.problem, populations, shares, densities).reshared()
            if changed.score > mixture.score:
                mixture, names = changed, [names[place] for place in kept] + [-1] * len(new)
    return mixture
