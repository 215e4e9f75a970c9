"""Which regressors are populations in their own right. Each must pay for its parameters in likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from algorithm.decoding.batchwise.field import Field
from algorithm.decoding.batchwise.noise import Fit, Noise, likelihood_gain
from algorithm.decoding.batchwise.noise_fitting import TAILS
from algorithm.decoding.populations.mixture import LEAST_STRAY_SHARE, Mixture, refit
from certificates.data import Floats, Integers

# Populations down to this part of alpha are tracked, though not listed: decoys must be known to be set aside.
LEAST_PART = 0.1
# A population is listed from this part of alpha on: the clean one can lose half its batches to those that overlap it.
LISTED_PART = 0.4
# Steps that a newcomer gets to find its own batches before it is judged.
TRIAL_STEPS = 3
# A trial is cut short if after a step the newcomer gains less than this part of its price.
HOPELESS = 0.25
# The quick estimate of what a population is worth runs high. Above this many prices it is not checked.
SAFE = 5.0
# A population that would inherit this share of a dropped one's batches is refitted before the drop is judged.
HEIR = 0.1
# What is paid for each nat of doubt over which population a batch is in. With 0, any skew within a real population
# splits it; with 1 (the integrated completed likelihood), real populations three sigma apart are merged.
DOUBT_PRICE = 0.5


@dataclass(frozen=True)
class Admission:
    """The rules for entering and leaving a mixture. Unless `move`, regressors are judged as they come."""

    field: Field
    alpha: float
    move: bool

    @property
    def price(self) -> float:
        """Schwarz's penalty for one population: its coefficients, noise and share."""
        return (self.field.sample.columns + 3) / 2 * math.log(len(self.field.sample) + 1)

    @property
    def least_share(self) -> float:
        """Below this a population is too small to matter."""
        return max(LEAST_PART * self.alpha, 0.5 / len(self.field.sample))

    def admit(self, mixture: Mixture, newcomers: Sequence[tuple[Fit, Integers]]) -> Mixture:
        """Add those that gain more than their price. Each first learns its noise from the batches it comes with."""
        for newcomer, members in newcomers:
            claim = np.zeros(len(self.field.sample))
            claim[members] = 1.0
            (newcomer,) = refit([newcomer], claim[None], self.field, move=False)
            mixture = self._admit_one(mixture, newcomer, float(claim.mean()))
        return mixture

    def admit_pool(self, mixture: Mixture) -> Mixture:
        """Try the strays as one wide population. Beside it, batches that fit a regressor by chance gain nothing."""
        strays = mixture.responsibilities[-1]
        if not self.is_viable(strays):
            return mixture
        return self._admit_one(mixture, self.pool(strays), float(strays.mean()))

    def tidy(self, mixture: Mixture, steps: int) -> Mixture:
        """Let the populations compete, then drop those whose batches the others could explain nearly as well."""
        mixture = mixture.settle(steps, self.move)
        while (simpler := self._drop_one(mixture)) is not None:
            mixture = simpler
        return mixture

    def pool(self, claim: Floats) -> Fit:
        """The one population that fits the claimed batches, robustly and at whatever scale most of them are."""
        (residuals,) = self.field.sample.residuals(self.field.origin[None])
        level = np.median((residuals.losses / residuals.sizes)[claim >= claim.max() / 2])
        return self.fit_to(Fit(self.field.origin, Noise(float(level), TAILS[1]), residuals), claim)

    def fit_to(self, fit: Fit, claim: Floats) -> Fit:
        """A few steps from `fit` towards the population of the claimed batches."""
        for _ in range(TRIAL_STEPS):
            (fit,) = refit([fit], claim[None], self.field, move=True)
        return fit

    def is_viable(self, claim: Floats) -> bool:
        """Whether a population could live on these batches. With few more rows than columns, any would fit exactly."""
        sample = self.field.sample
        return bool(claim.mean() >= self.least_share and claim @ sample.sizes >= 1.5 * sample.columns + 2)

    def merit(self, mixture: Mixture) -> float:
        """What the search maximises."""
        return mixture.log_likelihood - self.price * len(mixture.populations) - DOUBT_PRICE * mixture.doubt

    def _admit_one(self, mixture: Mixture, newcomer: Fit, share: float) -> Mixture:
        for _ in range(TRIAL_STEPS):
            claim = mixture.claim(newcomer, share)
            if not self.is_viable(claim):
                return mixture
            (newcomer,), share = refit([newcomer], claim[None], self.field, self.move), float(claim.mean())
            if (gain := _gain(mixture, newcomer, share)) < HOPELESS * self.price:
                return mixture
        claim = mixture.claim(newcomer, share)
        return mixture.including(newcomer, claim) if gain > self.price and self.is_viable(claim) else mixture

    def _drop_one(self, mixture: Mixture) -> Mixture | None:
        claims = mixture.responsibilities[:-1]
        others = np.maximum(1 - claims, np.finfo(float).eps)
        worth = len(self.field.sample) * np.log(others.mean(axis=1)) - np.log(others).sum(axis=1)
        prices = self.price + DOUBT_PRICE * (entr(claims) + entr(others)).sum(axis=1)
        for place in np.argsort(worth / prices).tolist():
            if not self.is_viable(claims[place]):
                return mixture.without(place)
            if worth[place] < SAFE * prices[place] and len(claims) > 1:
                rest = mixture.without(place)
                heirs = np.flatnonzero(mixture.inheritance(place) > HEIR)
                for _ in range(TRIAL_STEPS):
                    if self.merit(rest) > self.merit(mixture) or not len(heirs):
                        break
                    rest = rest.refitting(heirs, self.move)
                if self.merit(rest) > self.merit(mixture):
                    return rest
        return None


def _gain(mixture: Mixture, newcomer: Fit, share: float) -> float:
    return likelihood_gain(newcomer.log_density - mixture.log_density, min(share, 1 - LEAST_STRAY_SHARE))
