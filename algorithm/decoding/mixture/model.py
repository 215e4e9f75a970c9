"""A mixture of populations and outliers, and the score that its search maximises."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from algorithm.decoding import constants
from algorithm.decoding.densities import crowd_distances, outlying, posterior
from algorithm.decoding.groups import disagreement
from algorithm.decoding.mixture.populations import Populations
from algorithm.decoding.sample import Sample
from certificates.data import Floats, Integers


@dataclass(frozen=True, eq=False)
class MixtureProblem:
    """A sample, of which a share `alpha` is clean.

    Outliers scatter around the regressor `origin` at any scale. `crowd_level` is the usual size of a regressor that a
    batch has to itself.
    """

    sample: Sample
    alpha: float
    origin: Floats
    crowd_level: float | None = None

    @classmethod
    def on(cls, sample: Sample, alpha: float) -> "MixtureProblem":
        """Take as the origin 0, or the median batch's mean if there is an intercept."""
        origin = np.zeros(sample.columns)
        if sample.intercept is not None and (ones := sample.rows[:, 0, sample.intercept]).any():
            origin[sample.intercept] = np.median(sample.rows[ones != 0, 0, -1] / ones[ones != 0])
        level = float(np.median(crowd_distances(sample, origin)[0] / sample.sizes))
        return cls(sample, alpha, origin, level)

    @cached_property
    def outlier_density(self) -> Floats:
        """The log density of each batch if it belongs to no population."""
        return outlying(self.sample, self.origin, self.crowd_level)

    @property
    def bic(self) -> float:
        """Schwarz's penalty for one population: for its coefficients, its noise and its share."""
        return (self.sample.columns + 3) / 2 * math.log(len(self.sample) + 1)

    def pooled(self, members: Integers) -> Populations:
        """Return the one population that fits these batches, robustly and at whatever scale most of them are."""
        own = self.sample.take(members)
        population = Populations.plain(self.origin[None], np.median(own.losses(self.origin[None]) / own.sizes, axis=1))
        for _ in range(constants.TRIAL_STEPS):
            population, _ = population.refit(own, np.ones((1, len(own))))
        return population

    def penalties(self, shares: Floats) -> Floats:
        """Return the log-likelihood that a population of each share must earn.

        Each pays Schwarz's penalty (BIC) for its parameters. One that is too small to be the clean population also
        pays for each of its batches, which keeps the clean one from being cut into pieces.
        """
        count = len(self.sample)
        shortfalls = np.maximum(1 - shares / (constants.FULL_PART * self.alpha), 0.0)
        return np.asarray(self.bic + constants.SIZE_PENALTY * count * shares * shortfalls)

    def viable(self, responsibilities: Floats) -> NDArray[np.bool_]:
        """Return whether each population has enough batches to matter, and more rows than it could fit exactly."""
        enough = responsibilities.sum(axis=-1) >= max(constants.TRACKED_PART * self.alpha * len(self.sample), 0.5)
        return np.asarray(enough & (responsibilities @ self.sample.sizes >= 1.5 * self.sample.columns + 2))


@dataclass(frozen=True, eq=False)
class Mixture:
    """Populations, the share of the batches in each, and the log density of every batch under each."""

    problem: MixtureProblem
    populations: Populations
    shares: Floats
    log_densities: Floats

    @classmethod
    def of(cls, problem: MixtureProblem, populations: Populations, shares: Floats) -> "Mixture":
        """Return the mixture of these populations."""
        return cls(problem, populations, shares, populations.log_densities(problem.sample))

    @classmethod
    def empty(cls, problem: MixtureProblem) -> "Mixture":
        """Return the mixture in which every batch is an outlier."""
        return cls.of(problem, Populations.plain(np.zeros((0, problem.sample.columns)), np.zeros(0)), np.zeros(0))

    def __len__(self) -> int:
        return len(self.populations)

    @cached_property
    def priors(self) -> Floats:
        """The shares, with a last one for the outliers, which get what the populations leave."""
        outliers = max(1 - self.shares.sum(), constants.LEAST_OUTLIER_SHARE)
        priors = np.append(self.shares + constants.TINY, outliers)
        return np.asarray(priors / priors.sum())

    @cached_property
    def log_joint(self) -> Floats:
        """The log density of each batch together with its being in each population, or last an outlier."""
        return np.vstack([self.log_densities, self.problem.outlier_density]) + np.log(self.priors)[:, None]

    @property
    def log_density(self) -> Floats:
        """The log density of each batch under the whole mixture."""
        return self._posterior[0]

    @property
    def responsibilities(self) -> Floats:
        """The probability that each batch belongs to each population. A last row is for the outliers."""
        return self._posterior[1]

    @cached_property
    def score(self) -> float:
        """The log-likelihood, less the penalties for the populations."""
        return float(self.log_density.sum() - self.problem.penalties(self.shares).sum())

    def members(self, place: int) -> Integers:
        """Return the batches that most likely belong to a population. There is at least one."""
        return np.flatnonzero(self.responsibilities[place] >= self.responsibilities[place].max() / 2)

    @cached_property
    def disagreements(self) -> Floats:
        """For each population, the share of its variance that is due to differing slopes, and its standard error."""
        pairs = enumerate(self.populations.coefficients)
        return np.reshape([disagreement(self.problem.sample, self.members(p), c) for p, c in pairs], (-1, 2)).T

    @property
    def unsettled(self) -> NDArray[np.bool_]:
        """Whether each population may hide others. Where batches have offsets their slopes always differ a little."""
        shares, errors = self.disagreements
        plainly = np.maximum(constants.CROWD_SIGNIFICANCE * errors, constants.CROWD_DISAGREEMENT)
        perhaps = np.minimum(constants.CROWD_SIGNIFICANCE * errors, constants.CROWD_DISAGREEMENT - errors)
        return np.asarray(shares > np.where(self.populations.has_offsets, plainly, perhaps))

    @property
    def is_exact(self) -> bool:
        """Whether the populations that could be listed reach alpha, each with independent, nearly Gaussian noise."""
        places = np.flatnonzero(self.shares >= constants.LISTED_PART * self.problem.alpha)
        large = self.populations[places]
        is_plain = ~large.has_offsets & (large.tails > constants.GAUSSIAN_TAIL)
        return bool(is_plain.all() and self.shares[places].sum() >= constants.CLEAN_PART * self.problem.alpha)

    def keeping(self, places: Integers) -> "Mixture":
        """Return the mixture of some of the populations, which take over the others' batches where they fit them."""
        shares = posterior(self.log_joint[np.append(places, -1)])[1][:-1].mean(axis=1)
        return Mixture(self.problem, self.populations[places], shares, self.log_densities[places])

    def judge(self, piece: Sample) -> Floats:
        """Return each population's responsibility for any batches. It is 0 for a batch that it could hardly give."""
        other = Mixture.of(
            replace(self.problem, sample=replace(piece, metric=self.problem.sample.metric)),
            self.populations,
            self.shares,
        )
        return np.where(self.populations.misfits(piece), 0.0, other.responsibilities[:-1])

    def reshared(self) -> "Mixture":
        """Return the mixture after a step of expectation-maximisation for the shares alone."""
        return replace(self, shares=self.responsibilities[:-1].mean(axis=1))

    def settled(self, steps: int) -> "Mixture":
        """Run expectation-maximisation for at most `steps`, until it gains little."""
        mixture, squares, sample = self, None, self.problem.sample
        for _ in range(steps if len(self) else 0):
            claims = mixture.responsibilities[:-1]
            populations, squares = mixture.populations.refit(sample, claims, squares)
            shares, densities = claims.mean(axis=1), populations.log_densities(sample, squares)
            before, mixture = mixture, Mixture(self.problem, populations, shares, densities)
            if abs(mixture.log_density.sum() - before.log_density.sum()) < constants.SETTLED * len(sample):
                break
        return mixture

    @cached_property
    def _posterior(self) -> tuple[Floats, Floats]:
        return posterior(self.log_joint)
