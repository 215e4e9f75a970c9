"""Moves that change the populations of a mixture: adding, merging and repartitioning. Each must raise the score."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from algorithm.decoding import constants
from algorithm.decoding.densities import posterior
from algorithm.decoding.mixture.model import Mixture
from algorithm.decoding.mixture.populations import Populations
from algorithm.decoding.paper.filter import list_decode_mean
from algorithm.decoding.sample import NormalEquations, solve_equations
from certificates.data import Floats, Integers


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
    return _apply(mixture, _develop(mixture, moves, constants.TRIAL_STEPS + 1))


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
    moves = [_dealt(mixture, pair, np.zeros(count, np.int64)) for pair in sorted(pairs)]
    merged = _apply(mixture, _develop(mixture, moves, constants.TRIAL_STEPS + 1))
    return mixture if merged is mixture else merge(merged.settled(constants.TRIAL_STEPS))


def repartition(mixture: Mixture, tried: list[tuple[int, Floats]], k: int, rng: np.random.Generator) -> Mixture:
    """Deal the batches of oversized or overlapping populations anew, into parts of about the clean size.

    Expectation-maximisation alone cannot do this: two populations that each hold half of two true ones stay so.
    `tried` records the number of populations and the batches of each attempt, so that none is made twice.
    """
    moves, hopeful = list[Move](), list[Move]()
    for places in _tangles(mixture):
        claim = mixture.responsibilities[list(places)].sum(axis=0)
        changes = (np.abs(claim - other).sum() / claim.sum() for count, other in tried if count == len(places))
        if min(changes, default=1.0) > constants.SAME_ATTEMPT:
            tried.append((len(places), claim))
            moves += _partitions(mixture, places, k, rng, constants.MOST_PARTS)
    for move in _develop(mixture, moves, constants.TRIAL_STEPS):
        rivals = sum(other.removed == move.removed for other in hopeful)
        if rivals < constants.FINALISTS and move.gain > -constants.HOPELESS * move.claims.sum() - mixture.problem.bic:
            hopeful.append(move)
    return _apply(mixture, _develop(mixture, hopeful, constants.STEPS), constants.LEAST_GAIN)


def split(mixture: Mixture, room: int, k: int, rng: np.random.Generator) -> Mixture:
    """Use up to `room` spare places on the list for the parts of populations that could be several.

    A list decoder need not be sure that a population is two in order to list both, so the parts need not earn the
    penalty for their parameters. But they must be distinct, since any large population has two overlapping halves.
    """
    while room > 0 and len(mixture):
        large = np.flatnonzero(mixture.shares >= constants.SPARE_PART * mixture.problem.alpha).tolist()
        moves = [move for place in large for move in _partitions(mixture, (place,), k, rng, room + 1)]
        distinct = [
            move
            for move in _develop(mixture, moves, constants.STEPS)
            if move.claims.max(axis=0).sum() >= constants.DISTINCT * move.claims.sum()
        ]
        changed = _apply(mixture, distinct[:1], -mixture.problem.bic - constants.LEAST_GAIN)
        if len(changed) <= len(mixture):
            break
        mixture, room = changed, room - (len(changed) - len(mixture))
    return mixture


def _with_neighbour(mixture: Mixture, place: int) -> tuple[int, ...]:
    """Return a population and the one that would take over most of its batches."""
    joint = mixture.log_joint[:-1, mixture.members(place)]
    joint[place] = -np.inf
    return tuple(sorted([place, int(posterior(joint)[1].sum(axis=1).argmax())]))


def _tangles(mixture: Mixture) -> list[tuple[int, ...]]:
    """Return the sets of populations that are large enough to be several: single ones, and pairs or chains."""
    claims = mixture.responsibilities[:-1]
    overlaps = claims @ claims.T / (claims.sum(axis=1)[:, None] + constants.TINY) > constants.OVERLAP
    chains = connected_components(overlaps, directed=False)[1]
    sets: set[tuple[int, ...]] = {(place,) for place in range(len(mixture))}
    sets |= {_with_neighbour(mixture, place) for place in range(len(mixture)) if overlaps[place].sum() > 1}
    sets |= {tuple(np.flatnonzero(chains == chain).tolist()) for chain in set(chains)}
    if not mixture.problem.is_panel:  # Without offsets, the paper's algorithm is the better tool for a crowd.
        sets = {places for places in sets if not mixture.crowds[list(places)].any()}
    least = constants.SPLIT_PART * mixture.problem.alpha
    return [s for s in sorted(sets) if mixture.shares[list(s)].sum() >= least and len(s) <= constants.MOST_PARTS]


def _partitions(
    mixture: Mixture, places: tuple[int, ...], k: int, rng: np.random.Generator, most: int
) -> Iterator[Move]:
    """Yield ways to deal the batches of some populations: by the moment filter, by offset, by slope and by noise.

    A panel is dealt into `most` parts at most.
    """
    sample, claim = mixture.problem.sample, mixture.responsibilities[list(places)].sum(axis=0)
    members = np.flatnonzero(claim >= claim.max() / 2)
    population = mixture.populations[list(places)] if len(places) == 1 else mixture.problem.pooled(members)
    regressor, sizes = population.coefficients[0], sample.sizes[members]
    equations = NormalEquations.of(sample, regressor, members, sample.influence_caps(members)[:, None])
    fitted = sample.rows[members, :, :-1] @ (regressor + solve_equations(sample, [equations])[0])
    residuals = sample.rows[members, :, -1] - fitted
    traits = [
        residuals[:, 0] / np.sqrt(sizes),
        population.mean_residuals(sample)[0, members] / np.sqrt(sizes),
        (residuals * fitted)[:, 1:].sum(axis=1) / (np.square(fitted[:, 1:]).sum(axis=1) + constants.TINY),
        (np.square(residuals[:, int(sizes.max() > 1) :]).sum(axis=1) + sample.remainders[members]) / sizes,
    ]
    clean = constants.CLEAN_PART * mixture.problem.alpha * len(sample)
    count = max(round(len(members) / clean), len(places), 2)
    count = min(count, most) if mixture.problem.is_panel else count
    count, size = (count, len(members) // count) if count <= constants.MOST_PARTS else (2, math.ceil(clean))
    if not size:
        return
    labels = [np.zeros(len(members), np.int64)]
    for number, part in zip(
        range(1, count), list_decode_mean(equations.batch_averages(), size, 0.0, rng, k), strict=False
    ):
        labels[0][part] = number
    # One part of the clean size is the quietest batches. Equal parts are cut along each trait, if there are few.
    labels += [(traits[-1].argsort().argsort() < clean) * 1] * (len(members) > 2 * clean)
    if len(members) < (count + 1) * max(size, clean):
        labels += [values.argsort().argsort() * count // len(members) for values in traits]
    for own in labels:
        everyone = np.full(len(sample), -1)
        everyone[members] = own
        yield replace(move := _dealt(mixture, places, everyone), added=population[[0] * len(move.added)])


def _dealt(mixture: Mixture, places: tuple[int, ...], labels: Integers) -> Move:
    """Return the move that deals the batches of some populations by their labels, to copies of the largest."""
    claims = (labels == np.arange(labels.max() + 1)[:, None]) * mixture.responsibilities[list(places)].sum(axis=0)
    return Move(places, mixture.populations[[max(places, key=lambda p: mixture.shares[p])] * len(claims)], claims)


def _develop(mixture: Mixture, moves: Sequence[Move], steps: int) -> list[Move]:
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
    for step in range(steps):
        added, squares = added.refit(sample, claims, problem.least_tail, squares)
        if step == 0:  # The noise has only now been fitted to the new batches, and the regressors need it.
            continue
        shares = claims.mean(axis=1) + constants.TINY
        joint = added.log_densities(sample, problem.temper, squares) + np.log(shares)[:, None]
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


def _apply(mixture: Mixture, moves: list[Move], least_gain: float = 0.0) -> Mixture:
    """Make the moves in turn, each only if it still raises the score by `least_gain`."""
    names = list(range(len(mixture)))
    for move in moves:
        if move.gain > least_gain and set(move.removed) <= set(names):
            kept = [place for place, name in enumerate(names) if name not in move.removed]
            priors, new = mixture.priors[[*kept, -1]], move.claims.mean(axis=1)
            shares = np.append(priors[:-1] * max(1 - new.sum(), 0.0) / priors.sum(), new)
            populations = Populations.join(mixture.populations[kept], move.added)
            densities = np.vstack(
                [mixture.log_densities[kept], move.added.log_densities(mixture.problem.sample, mixture.problem.temper)]
            )
            changed = Mixture(mixture.problem, populations, shares, densities).reshared()
            if changed.score > mixture.score + least_gain:
                mixture, names = changed, [names[place] for place in kept] + [-1] * len(new)
    return mixture
