"""The batches of one round, and a regressor's standing among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algorithm.decoding.batchwise.averages import Averages, equal_say
from algorithm.decoding.batchwise.field import Field
from algorithm.decoding.batchwise.noise import Fit, Noise, likelihood_gain
from algorithm.decoding.batchwise.sample import Residuals
from certificates.data import Floats, Integers

# A regressor that is still off leaves residuals with far heavier tails than the noise has.
SEARCH_TAIL = 3.0


@dataclass(frozen=True, eq=False)
class Guess:
    """A regressor on an arena. `odds` are each batch's log odds for it, against what was known before."""

    fit: Fit
    odds: Floats
    size: int
    arrived: bool = False

    @property
    def radius(self) -> float:
        """The root mean square residual within which it looks for its batches."""
        return math.sqrt(self.fit.noise.variance)

    @cached_property
    def gain(self) -> float:
        """The log-likelihood that it would add as a population of the clean size."""
        return likelihood_gain(self.odds, min(self.size / len(self.odds), 0.5))

    @cached_property
    def members(self) -> Integers:
        """A clean set's worth of batches."""
        return self.nearest(self.size)

    def nearest(self, count: int) -> Integers:
        """The batches that favour it most. Raw losses would pick batches that are merely small."""
        return np.argpartition(self.odds, -count)[-count:] if count < len(self.odds) else np.arange(len(self.odds))


@dataclass(frozen=True, eq=False)
class Arena:
    """Batches of which `size` are taken to be clean, with their log density under what is known so far."""

    field: Field
    log_density: Floats
    size: int

    def __len__(self) -> int:
        return len(self.log_density)

    @property
    def share(self) -> float:
        """The clean share of these batches."""
        return self.size / len(self)

    def deal(self, count: int, rng: np.random.Generator) -> list["Arena"]:
        """Up to `count` disjoint random parts, each with its share of the clean batches."""
        parts = np.array_split(rng.permutation(len(self)), min(count, len(self)))
        return [Arena(self.field.take(p), self.log_density[p], max(1, round(self.share * len(p)))) for p in parts]

    def guess(self, regressors: Sequence[Floats], parts: Sequence[Integers]) -> list[Guess]:
        """Each regressor, with the radius of the median batch of its part."""
        guesses = []
        for regressor, residuals, part in zip(regressors, self._residuals(regressors), parts, strict=True):
            levels = np.partition(residuals.losses[part] / residuals.sizes[part], len(part) // 2)
            guesses.append(self._guess(Fit(regressor, Noise(float(levels[len(part) // 2]), SEARCH_TAIL), residuals)))
        return guesses

    def adopt(self, guesses: Sequence[Guess]) -> list[Guess]:
        """Guesses from another arena, with the radii that they had there."""
        pairs = zip(guesses, self._residuals([guess.fit.coefficients for guess in guesses]), strict=True)
        return [self._guess(Fit(guess.fit.coefficients, guess.fit.noise, residuals)) for guess, residuals in pairs]

    def points(self, guess: Guess, chosen: Integers) -> Floats:
        """The batch averages of the residuals from a guess, ready for the filter."""
        residuals = guess.fit.residuals.take(chosen)
        return Averages.of(residuals, equal_say(self.field.leverages[chosen], residuals.sizes)).points()

    def mean_step(self, guess: Guess, chosen: Integers) -> Floats:
        """The mean of the chosen batches' averages: what is to be added back to the guess."""
        return self.field.averages(guess.fit, chosen).mean()

    def _residuals(self, regressors: Sequence[Floats]) -> list[Residuals]:
        return self.field.sample.residuals(np.reshape(regressors, (len(regressors), self.field.sample.columns)))

    def _guess(self, fit: Fit) -> Guess:
        return Guess(fit, fit.log_density - self.log_density, self.size)
