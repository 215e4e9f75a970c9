"""Repetition: each descent starts again on the batches that no settled population explains."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from algorithm.decoding.populations.admission import LISTED_PART, Admission
from algorithm.decoding.populations.coherence import disagreement, members_of
from algorithm.decoding.populations.mixture import LEAST_STRAY_SHARE, Mixture
from algorithm.decoding.populations.splitting import gather_fragments, split
from algorithm.decoding.results import Round
from algorithm.decoding.search.arena import Arena
from algorithm.decoding.search.descent import ROUNDS, Descent
from certificates.data import Floats

# No more descents than this, even if each still finds something.
MOST_REPETITIONS = 14
# Descents in a row that may find nothing: the first figure once a large search has a settled population to show.
HASTY_PATIENCE, PATIENCE = 2, 4
# A search is large if the numbers in its sample, divided by alpha, exceed this. A descent then takes over 0.1 s.
LARGE_SEARCH = 2e6
# Steps of competition among the populations after each descent, and at the end.
STEPS, LAST_STEPS = 4, 30


@dataclass(frozen=True)
class Tactic:
    """How a descent differs from the plain one.

    Attributes
    ----------
    blind : rank batches against the strays alone, since a wide population can hide a narrow one within it.
    part : the size of the population sought, as a part of alpha. Small bad ones must be found to be set aside.
    strays_only : leave out the batches of unsettled populations.
    """

    blind: bool = False
    part: float = 1.0
    strays_only: bool = False


# By the number of descents in a row that have found nothing.
TACTICS = (Tactic(), Tactic(blind=True), Tactic(part=0.5, strays_only=True), Tactic(blind=True, part=0.5))


@dataclass(frozen=True)
class Search:
    """One run of the search. It keeps the record of its rounds, with radii in the sample's units."""

    descent: Descent
    rules: Admission
    fresh_batches: bool
    progress: Callable[[str], None]
    _rounds: list[Round] = field(default_factory=list)

    def run(self) -> Mixture:
        """Repeat until every batch is in a settled population, or several descents in a row find nothing."""
        mixture, failures = Mixture(self.rules.field), 0
        unsettled = _unsettled(mixture)
        for repetition in range(MOST_REPETITIONS if self.rules.alpha < 1 else 1):
            changed = self._descend(mixture, unsettled, TACTICS[failures], repetition)
            if not self._is_progress(mixture, changed) and self.rules.move:
                changed = self._split(changed)
            failures = 0 if self._is_progress(mixture, changed) else failures + 1
            if self.rules.merit(changed) > self.rules.merit(mixture):
                mixture, unsettled = changed, _unsettled(changed)
            if self._is_over(mixture, unsettled, failures):
                break
        return self._conclude(mixture)

    def rounds_in(self, unit: float) -> tuple[Round, ...]:
        """The rounds so far, where `unit` is the sample's unit of y."""
        return tuple(replace(done, radius=done.radius * unit) for done in self._rounds)

    def _descend(self, mixture: Mixture, unsettled: NDArray[np.bool_], tactic: Tactic, repetition: int) -> Mixture:
        whole, rng = self.rules.field, self.descent.rng
        size = max(1, round(tactic.part * self.rules.alpha * len(whole.sample)))
        claim: Floats = mixture.responsibilities[-1]
        if not tactic.strays_only or claim.sum() < size:
            claim = claim + mixture.responsibilities[:-1][unsettled].sum(axis=0)
        pool = np.flatnonzero(claim >= claim.max() * rng.random(len(claim)))
        density = whole.stray_density if tactic.blind else mixture.log_density
        arena = Arena(whole.take(pool), density[pool], min(size, len(pool)))
        start = self.rules.pool(claim).coefficients if repetition else whole.origin

        arenas = arena.deal(ROUNDS, rng) if self.fresh_batches else [arena] * ROUNDS
        for number, (radius, proposed, guesses) in enumerate(self.descent.rounds(start, arenas), start=1):
            self._rounds.append(Round(radius, proposed, len(guesses), repetition))
            self.progress(f"Descent {repetition + 1}, round {number}: kept {len(guesses)} of {proposed} regressors")

        guesses = arena.adopt(guesses)
        residuals = whole.sample.residuals(np.array([guess.fit.coefficients for guess in guesses]))
        newcomers = [(replace(g.fit, residuals=r), pool[g.members]) for g, r in zip(guesses, residuals, strict=True)]
        admitted = self.rules.admit(self.rules.admit_pool(mixture), newcomers)
        return mixture if admitted is mixture else self.rules.tidy(admitted, STEPS)

    def _split(self, mixture: Mixture) -> Mixture:
        changed, unsettled = mixture, _unsettled(mixture)
        worth_trying = unsettled & (np.array(mixture.shares) >= 2 * LISTED_PART * self.rules.alpha)
        if self._is_hasty(mixture, unsettled):
            # A large crowd is the dearest population to cut, and the descents have already been through it.
            worth_trying &= np.array([not fit.noise.slopes for fit in mixture.populations])
        for place in np.flatnonzero(worth_trying)[::-1].tolist():
            changed = split(changed, place, self.rules, self.descent.decode_mean, self.descent.rng)
        return mixture if changed is mixture else self.rules.tidy(changed, STEPS)

    def _is_progress(self, before: Mixture, after: Mixture) -> bool:
        return self.rules.merit(after) > self.rules.merit(before) + self.rules.price

    def _is_over(self, mixture: Mixture, unsettled: NDArray[np.bool_], failures: int) -> bool:
        if mixture.stray_share + np.array(mixture.shares)[unsettled].sum() < LISTED_PART * self.rules.alpha:
            return True
        return failures >= (HASTY_PATIENCE if self._is_hasty(mixture, unsettled) else PATIENCE)

    def _is_hasty(self, mixture: Mixture, unsettled: NDArray[np.bool_]) -> bool:
        listed = np.array(mixture.shares)[~unsettled] >= LISTED_PART * self.rules.alpha
        return self.rules.field.sample.x.size / self.rules.alpha > LARGE_SEARCH and bool(listed.any())

    def _conclude(self, mixture: Mixture) -> Mixture:
        if self.rules.alpha < 1:
            mixture = gather_fragments(self.rules.tidy(mixture, LAST_STEPS), self.rules)
            if mixture.populations:
                return mixture
        everything = self.rules.pool(np.ones(len(self.rules.field.sample)))
        return Mixture(self.rules.field, (everything,), (1 - LEAST_STRAY_SHARE,))


def _unsettled(mixture: Mixture) -> NDArray[np.bool_]:
    """Which populations may still hold more than one regressor."""
    pairs = zip(mixture.populations, mixture.responsibilities[:-1], strict=True)
    found = [disagreement(fit, members_of(claim), mixture.field, offsets=True) for fit, claim in pairs]
    return np.array([not result.is_absent for result in found], dtype=bool)
