"""Many mixtures of trait laws, fitted side by side by expectation-maximisation."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from algorithm.decoding.constants import LARGEST_LOG_ODDS, TINY
from algorithm.decoding.traits.laws import Laws, View
from algorithm.decoding.traits.summaries import Summaries
from certificates.data import Floats, Integers

# Steps of expectation-maximisation: at first, and after each round of joining populations.
FIRST_STEPS, LATER_STEPS = 7, 2
# A round at most halves a mixture, so this many bring any mixture that we start down to one population.
MOST_ROUNDS = 4
# Two populations stay apart if that gains this part of Schwarz's penalty. The whole penalty would be right for choosing
# one mixture, but a pool should also hold the divisions that are merely likely.
PENALTY_PART = 0.6
# A population's parameters besides its slopes: the centres, variances and correlations of three traits, and its share.
TRAIT_PARAMETERS = 10
# A smaller responsibility counts as none, so that a batch of enormous values cannot reach into another's fit.
NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class Components:
    """The populations of all the mixtures, with a first axis for each population.

    Attributes
    ----------
    runs : the mixture that each belongs to, in increasing order.
    heed : how much its profile counts.
    claims, precisions : its responsibility for each batch, and the weight that its t laws give that batch.
    """

    runs: Integers
    heed: Floats
    claims: Floats
    precisions: Floats

    def take(self, chosen: Integers) -> "Components":
        """Return some of the populations."""
        return Components(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def log_priors(self) -> Floats:
        """The log of each population's share of its mixture, as a column."""
        sizes = self.claims.sum(axis=1, keepdims=True) + TINY
        return np.asarray(np.log(sizes / self._by_run(np.add, sizes)))

    def posterior(self, log_joint: Floats) -> Floats:
        """Return each population's responsibility for each batch, within its own mixture."""
        odds = np.exp(np.maximum(log_joint - self._by_run(np.maximum, log_joint), -LARGEST_LOG_ODDS))
        shares = odds / self._by_run(np.add, odds)
        return np.asarray(shares * (shares > NEGLIGIBLE))

    def _by_run(self, operation: np.ufunc, values: Floats) -> Floats:
        _, starts, places = np.unique(self.runs, return_index=True, return_inverse=True)
        return np.asarray(operation.reduceat(values, starts)[places])


@dataclass(frozen=True, eq=False)
class TraitMixtures:
    """Fitted mixtures. `log_joint` is the log density of each batch that they were fitted on and its population."""

    components: Components
    laws: Laws
    log_joint: Floats

    @classmethod
    def fit(cls, batches: Summaries, view: View, starts: Sequence[Floats], heeds: Sequence[float]) -> "TraitMixtures":
        """Fit one mixture from each start, and join the populations that the batches do not tell apart."""
        runs, parts = np.repeat(np.arange(len(starts)), list(map(len, starts))), np.vstack(starts)
        first = Components(runs, np.array(heeds)[runs, None], parts, np.ones_like(parts))
        mixtures = cls._settled(batches, view, first, FIRST_STEPS)
        for _ in range(MOST_ROUNDS):
            if (fewer := mixtures._joined(batches)) is None:
                break
            mixtures = cls._settled(batches, view, fewer, LATER_STEPS)
        return mixtures

    def responsibilities(self, batches: Summaries) -> Floats:
        """Return the probability that any batches belong to each population, within its own mixture."""
        return self.components.posterior(self.laws.judge(batches)[0] + self.components.log_priors)

    @classmethod
    def _settled(cls, batches: Summaries, view: View, own: Components, steps: int) -> "TraitMixtures":
        for _ in range(steps):
            own = own.take(np.flatnonzero(own.claims.sum(axis=1) > 0.5))
            laws, densities, precisions = Laws.fitted(batches, view, own.heed, own.claims, own.precisions)
            log_joint = densities + own.log_priors
            own = replace(own, claims=own.posterior(log_joint), precisions=precisions)
        return cls(replace(own, claims=own.claims + TINY), laws, log_joint)

    def _joined(self, batches: Summaries) -> Components | None:
        """Join each population with its nearest neighbour if one law serves both, or return None if none does."""
        own, count = self.components, len(self.log_joint)
        densities = np.maximum(self.log_joint - own.log_priors, -LARGEST_LOG_ODDS)
        nearness = np.where(
            (own.runs[:, None] == own.runs) & ~np.eye(count, dtype=bool), own.claims @ densities.T, -np.inf
        )
        pairs = {tuple(sorted([a, int(b)])) for a, b in enumerate(nearness.argmax(axis=1)) if nearness[a, b] > -np.inf}
        if not pairs:
            return None
        first, second = np.array(sorted(pairs)).T
        one, other = own.take(first), own.take(second)
        claims = one.claims + other.claims
        precisions = (one.claims * one.precisions + other.claims * other.precisions) / claims
        for _ in range(LATER_STEPS):
            _, together, precisions = Laws.fitted(batches, self.laws.view, one.heed, claims, precisions)
        priors = own.log_priors
        apart = np.logaddexp(self.log_joint[first], self.log_joint[second]) - np.logaddexp(
            priors[first], priors[second]
        )
        gains = (claims * (apart - together)).sum(axis=1)
        parameters = TRAIT_PARAMETERS + batches.means.shape[1] + 2 * one.heed[:, 0] * batches.profiles.shape[1]
        worth = gains / (PENALTY_PART * parameters / 2 * np.log(claims.sum(axis=1) + 2))

        own, kept, used = own.take(np.arange(count)), np.ones(count, bool), set[int]()
        for pair in np.argsort(worth)[: (worth < 1).sum()]:
            a, b = first[pair], second[pair]
            if used.isdisjoint((a, b)):
                used |= {a, b}
                own.claims[a], own.precisions[a], kept[b] = claims[pair], precisions[pair], False
        return own.take(np.flatnonzero(kept)) if used else None
