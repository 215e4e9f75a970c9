"""One descent of the paper's loop: from one rough regressor to a short list of close ones, over shrinking radii."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from algorithm.decoding.search.arena import Arena, Guess
from algorithm.decoding.search.filter import MeanDecoder
from algorithm.decoding.search.pruning import far_from, prune
from certificates.data import Floats, Integers

# Rounds in a descent. A guess that is closing in at all halves its radius several times in each.
ROUNDS = 4
# Times in a round that a guess picks its batches again and moves by their mean.
RECENTRINGS = 5
# Batches are picked for agreeing with the guess, which holds their mean back. A longer stride, and some of the last
# move, make up for that; at two or three rows a batch they about double the populations that a descent finds.
STRIDE, MOMENTUM = 2.5, 0.6
# The filter looks at the batches that favour a guess, up to this many times a clean set's worth.
NEIGHBOURHOOD = 2
# A guess whose gain rises by less than this share in a round has arrived.
ARRIVED = 0.03
# Guesses that have this share of their batches in common are the same.
SAME = 0.7
# Guesses in one task. They share a matrix product, and the grouping does not depend on the number of workers.
GROUP = 12

Work = Callable[[list[Guess], Arena, MeanDecoder, np.random.Generator], list[Guess]]


@dataclass(frozen=True)
class Descent:
    """A guess stops at `least_radius`, which is the noise level if that is known, and else 0."""

    decode_mean: MeanDecoder
    least_radius: float
    parallel: Parallel
    rng: np.random.Generator

    def rounds(self, start: Floats, arenas: Sequence[Arena]) -> Iterator[tuple[float, int, list[Guess]]]:
        """For each round: the radius it began with, the number of proposals, and those that it kept."""
        guesses = arenas[0].guess([start], [np.arange(len(arenas[0]))])
        radius = guesses[0].radius
        for number, arena in enumerate(arenas):
            if number == 0:
                proposals = _open(guesses[0], arena, self.decode_mean, self.rng)
            else:
                guesses = guesses if arena is arenas[number - 1] else arena.adopt(guesses)
                proposals = self._spread(_propose_near, guesses, arena)
            proposals = self._spread(_recentre, _make_room(_by_gain(proposals), arena), arena)
            guesses = _prune(_by_gain(proposals), arena)
            yield radius, len(proposals), guesses
            radius = min(radius, *(guess.radius for guess in guesses))
            if not any(map(self._is_moving, guesses)):
                return

    def _is_moving(self, guess: Guess) -> bool:
        return not guess.arrived and guess.radius > self.least_radius

    def _spread(self, work: Work, guesses: list[Guess], arena: Arena) -> list[Guess]:
        moving = list(filter(self._is_moving, guesses))
        groups = [moving[start : start + GROUP] for start in range(0, len(moving), GROUP)]
        tasks = zip(groups, self.rng.spawn(len(groups)), strict=True)
        results = self.parallel(delayed(work)(group, arena, self.decode_mean, rng) for group, rng in tasks)
        return [guess for guess in guesses if guess not in moving] + [guess for result in results for guess in result]


def _open(start: Guess, arena: Arena, decode_mean: MeanDecoder, rng: np.random.Generator) -> list[Guess]:
    """The first radius takes in every batch, and says nothing of the clean spread, so the filter splits all the way."""
    everything = np.arange(len(arena))
    parts = decode_mean(arena.points(start, everything), arena.size, 0.0, rng)
    return _add_back([(start, part) for part in [*parts, everything]], arena)


def _propose_near(
    guesses: list[Guess], arena: Arena, decode_mean: MeanDecoder, rng: np.random.Generator
) -> list[Guess]:
    """Subtract each guess, and list-decode the mean of the batch averages within its radius."""
    found = []
    for guess in guesses:
        near = guess.nearest(_neighbours(guess))
        found += [(guess, near[part]) for part in decode_mean(arena.points(guess, near), arena.size, 1.0, rng)]
    return guesses + _add_back(found, arena)


def _neighbours(guess: Guess) -> int:
    """How many batches are within its radius. One that gains under a nat for each of its own cannot tell yet."""
    most = NEIGHBOURHOOD * guess.size
    return most if guess.gain < guess.size else int(np.clip(np.count_nonzero(guess.odds > 0), guess.size, most))


def _add_back(found: list[tuple[Guess, Integers]], arena: Arena) -> list[Guess]:
    regressors = [guess.fit.coefficients + arena.mean_step(guess, part) for guess, part in found]
    return arena.guess(regressors, [part for _, part in found])


def _recentre(guesses: list[Guess], arena: Arena, _: MeanDecoder, __: np.random.Generator) -> list[Guess]:
    """Move each guess to the mean of its batches, again and again. Its radius shrinks as it closes in."""
    moved, moves = guesses, np.zeros((len(guesses), arena.field.sample.columns))
    bold = np.ones((len(guesses), 1), dtype=bool)
    for step in range(RECENTRINGS):
        means = np.array([arena.mean_step(guess, guess.members) for guess in moved])
        moves = np.where(bold & (step < RECENTRINGS - 1), STRIDE * means + MOMENTUM * moves, means)
        regressors = [guess.fit.coefficients + move for guess, move in zip(moved, moves, strict=True)]
        before, moved = moved, arena.guess(regressors, [guess.members for guess in moved])
        # Near its population a guess is one plain step from it, and bold ones overshoot.
        bold &= np.array([[new.gain > old.gain] for old, new in zip(before, moved, strict=True)])
    return [
        replace(max(new, old, key=lambda guess: guess.gain), arrived=new.gain - old.gain < ARRIVED * abs(old.gain))
        for old, new in zip(guesses, moved, strict=True)
    ]


def _prune(guesses: list[Guess], arena: Arena) -> list[Guess]:
    """Those that pass the paper's pruning, and then, while there is room, others with batches of their own."""
    sample, regressors = arena.field.sample, np.array([guess.fit.coefficients for guess in guesses])
    far = np.array(
        [far_from(sample, g.members, g.fit.coefficients, regressors, g.radius, arena.share) for g in guesses]
    )
    passed = [guesses[place] for place in prune([guess.fit.residuals.losses for guess in guesses], far, arena.share)]
    return _make_room(passed + [guess for guess in guesses if guess not in passed], arena)


def _make_room(guesses: list[Guess], arena: Arena) -> list[Guess]:
    """The first that differ in their batches, as many as the opening round can propose."""
    room = math.ceil(1 / arena.share) + 2
    kept: list[Guess] = []
    owned = np.zeros((room, len(arena)), dtype=bool)
    for guess in guesses:
        if len(kept) < room and owned[:, guess.members].sum(axis=1).max() <= SAME * arena.size:
            owned[len(kept), guess.members] = True
            kept.append(guess)
    return kept


def _by_gain(guesses: list[Guess]) -> list[Guess]:
    return sorted(guesses, key=lambda guess: -guess.gain)
