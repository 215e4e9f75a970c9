"""What a proposer is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import constants
from algorithm.decoding.densities import likeliest
from algorithm.decoding.results import Round
from algorithm.decoding.sample import Flags, Sample
from algorithm.decoding.sampling import Sampler
from algorithm.decoding.settings import Settings
from certificates import InputError
from certificates.data import Floats, Integers

# A set that the caller proposes counts as much as this many runs of a proposer.
GIVEN_VOTES = 3.0


@dataclass(frozen=True, eq=False)
class Problem:
    """A sample of a table's batches to decode.

    Attributes
    ----------
    trusted : the places in the sample of the batches that are known to be clean.
    starts : regressors to try, in the units of the sample.
    rounds : the record of the rounds of the paper's algorithm, which grows as that runs.
    """

    sample: Sample
    sampler: Sampler
    settings: Settings
    trusted: Integers
    starts: Floats
    rng: np.random.Generator
    progress: Callable[[str], None]
    rounds: list[Round] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        batches: Batches,
        settings: Settings,
        trusted: Sequence[int] | Integers,
        starts: Sequence[Floats],
        progress: Callable[[str], None],
    ) -> "Problem":
        """Check the arguments of `decode`, and draw the sample."""
        numbers, regressors = _trusted_numbers(batches, trusted), _start_regressors(batches, starts)
        if settings.fresh_batches:
            _check_fresh_supply(batches, settings.alpha)
        rng, sampler = np.random.default_rng(settings.seed), Sampler(batches, max(settings.alpha, 1 / batches.count))
        sample = sampler.draw(constants.ROUNDS if settings.fresh_batches else 1, numbers, rng)
        places = np.flatnonzero(np.isin(sample.numbers, numbers))
        return cls(sample, sampler, settings, places, sampler.rescaled(regressors), rng, progress)

    def among(self, chosen: Flags) -> "Problem":
        """Return the problem of finding the clean batches among some of the sample's."""
        places, alpha = np.flatnonzero(chosen), min(self.alpha / float(chosen.mean()), 1.0)
        trusted = np.flatnonzero(np.isin(places, self.trusted))
        return replace(
            self, sample=self.sample.take(places), settings=replace(self.settings, alpha=alpha), trusted=trusted
        )

    @property
    def whole(self) -> "Judge":
        """The proposal that every batch is clean."""
        return self.given(np.arange(self.sampler.batches.count), votes=1.0)

    def given(self, numbers: Integers, votes: float = GIVEN_VOTES) -> "Judge":
        """Return the proposal of the batches that have these numbers in the table."""
        holds = np.isin(np.arange(self.sampler.batches.count), numbers)
        return Judge(lambda piece: holds[None, piece.numbers].astype(float), np.zeros(1, int), votes)

    def judged(self, *judges: "Judge") -> list["Proposal"]:
        """Return the sets that these judges propose in the sample."""
        return [proposal for judge in judges for proposal in judge.proposals(self.sample)]

    @property
    def alpha(self) -> float:
        """The share of the batches that is promised to be clean. A share of less than one batch says no more."""
        return max(self.settings.alpha, 1 / len(self.sample))


@dataclass(frozen=True, eq=False)
class Judge:
    """What a proposer returns: a fitted model with some populations, which can place any batches of the table.

    Attributes
    ----------
    claims : gives the probability that each of some batches is in each population.
    runs : populations with the same number here compete for the batches.
    votes : how much each population is believed.
    """

    claims: Callable[[Sample], Floats]
    runs: Integers
    votes: Floats | float = 1.0

    def members(self, claims: Floats) -> Flags:
        """Return whether each batch is likelier to be in each population than in a competing one, or in none."""
        members = np.zeros(claims.shape, dtype=bool)
        for run in np.unique(self.runs):
            own = self.runs == run
            members[own] = likeliest(claims[own]) == np.arange(own.sum())[:, None]
        return members

    def proposals(self, sample: Sample) -> list["Proposal"]:
        """Return a proposal for each population that has members in the sample."""
        claims = self.claims(sample) if len(self.runs) else np.zeros((0, len(sample)))
        rows = enumerate(zip(self.members(claims), claims, np.broadcast_to(self.votes, len(claims)), strict=True))
        return [Proposal(members, own, self, place, vote) for place, (members, own, vote) in rows if members.any()]


@dataclass(frozen=True, eq=False)
class Proposal:
    """A set of the sample's batches that could be the clean ones.

    Attributes
    ----------
    members, claims : whether each batch is in the set, and the probability of that.
    judge, place : the model that it came from, and its population there.
    votes : how much its proposer is believed.
    credit : the share of those votes that the set keeps. It is less than 1 if the set spans a gap in the features.
    """

    members: Flags
    claims: Floats
    judge: Judge
    place: int
    votes: float
    credit: float = 1.0


def _trusted_numbers(batches: Batches, trusted: Sequence[int] | Integers) -> Integers:
    numbers = np.unique(trusted)
    if len(numbers) and not (numbers.dtype.kind in "iu" and numbers[0] >= 0 and numbers[-1] < batches.count):
        raise InputError(f"Trusted batches are given by their numbers, from 0 to {batches.count - 1}, not {trusted!r}.")
    return numbers.astype(np.int64)


def _start_regressors(batches: Batches, starts: Sequence[Floats]) -> Floats:
    columns = batches.x.shape[1]
    if not all(np.shape(start) == (columns,) and np.isfinite(start).all() for start in starts):
        raise InputError(f"Each start must be {columns} finite numbers, one for each column of the design.")
    return np.array(starts, dtype=float).reshape(-1, columns)


def _check_fresh_supply(batches: Batches, alpha: float) -> None:
    rounds, rows = constants.ROUNDS, constants.ROUNDS * constants.FRESH_ROWS_PER_COLUMN * batches.x.shape[1]
    if alpha * batches.count < rounds or alpha * len(batches.y) < rows:
        raise InputError(
            f"Fresh batches for each of {rounds} rounds need at least {rounds} clean batches and {rows} "
            f"clean rows, and alpha promises only {alpha * batches.count:.0f} and {alpha * len(batches.y):.0f}. "
            "Leave that option off, so that every round uses all the batches."
        )
