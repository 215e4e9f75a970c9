"""Populations that share the batches out among themselves, and leave the rest as strays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import entr, expit

from algorithm.decoding.batchwise.field import Field
from algorithm.decoding.batchwise.noise import Fit, posterior
from algorithm.decoding.batchwise.noise_fitting import refit_noise
from certificates.data import Floats, Integers

# A batch with less responsibility than this is left out of a population's fit, which keeps the fits cheap.
NEGLIGIBLE = 0.01
# Strays always keep this share, so that a batch unlike any population is never forced on one.
LEAST_STRAY_SHARE = 1e-3
# A step of one standard error changes the log densities of N batches by about sqrt(N) in all. This much of it is rest.
SETTLED = 0.3
# Pieces of one real population differ in their root mean square residual by less than this factor.
UNLIKE_NOISE = 3.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """Populations on a field, and their shares, which add up to less than 1."""

    field: Field
    populations: tuple[Fit, ...] = ()
    shares: tuple[float, ...] = ()

    @property
    def stray_share(self) -> float:
        """What the populations leave."""
        return max(1 - sum(self.shares), LEAST_STRAY_SHARE)

    @property
    def log_density(self) -> Floats:
        """Of each batch."""
        return self._posterior[0]

    @property
    def log_likelihood(self) -> float:
        """Of the sample."""
        return float(self.log_density.sum())

    @property
    def responsibilities(self) -> Floats:
        """The probability that each batch belongs to each population. A last row is for the strays."""
        return self._posterior[1]

    @cached_property
    def doubt(self) -> float:
        """The entropy of which population each batch is in, given that it is in one of a like level of noise.

        Cutting one population in two raises it. Finding a quiet population within a noisy one does not.
        """
        claims = self.responsibilities[:-1]
        if len(claims) < 2:
            return 0.0
        losses = np.array([fit.residuals.losses for fit in self.populations]) / self.field.sample.sizes
        levels = (claims * np.log(losses)).sum(axis=1) / claims.sum(axis=1) / 2
        order = np.argsort(levels)
        starts = np.flatnonzero(np.diff(levels[order], prepend=-np.inf) > math.log(UNLIKE_NOISE))
        alike = np.add.reduceat(claims[order], starts)
        return float(entr(claims[claims > NEGLIGIBLE**2]).sum() - entr(alike[alike > NEGLIGIBLE**2]).sum())

    def claim(self, newcomer: Fit, share: float) -> Floats:
        """The responsibilities that a further population would have."""
        share = min(share, 1 - LEAST_STRAY_SHARE)
        return np.asarray(expit(math.log(share / (1 - share)) + newcomer.log_density - self.log_density))

    def including(self, newcomer: Fit, claim: Floats) -> "Mixture":
        """With one more population, which takes from the others the batches that it claims."""
        left = np.maximum(self.responsibilities[:-1] @ (1 - claim), NEGLIGIBLE) / len(claim)
        return Mixture(self.field, (*self.populations, newcomer), (*left.tolist(), float(claim.mean())))

    def without(self, place: int) -> "Mixture":
        """With one population's batches handed to those that explain them next best."""
        shares = posterior(np.delete(self._log_joint, place, axis=0))[1].mean(axis=1)[:-1]
        return Mixture(self.field, self.populations[:place] + self.populations[place + 1 :], tuple(shares.tolist()))

    def replacing(self, place: int, children: Sequence[Fit], shares: Floats) -> "Mixture":
        """With one population gone, and others at the end."""
        others = [p for p in range(len(self.shares)) if p != place]
        fits = (*(self.populations[p] for p in others), *children)
        return Mixture(self.field, fits, (*(self.shares[p] for p in others), *shares.tolist()))

    def refitting(self, places: Integers, move: bool) -> "Mixture":
        """A step of expectation-maximisation for some populations, and for all the shares."""
        fits, claims = list(self.populations), self.responsibilities[:-1]
        for place, fit in zip(places, refit([fits[p] for p in places], claims[places], self.field, move), strict=True):
            fits[place] = fit
        return Mixture(self.field, tuple(fits), tuple(claims.mean(axis=1).tolist()))

    def settle(self, steps: int, move: bool) -> "Mixture":
        """Expectation-maximisation. A population rests while neither its fit nor its batches change."""
        mixture, active = self, np.arange(len(self.populations))
        for _ in range(steps):
            if not len(active):
                break
            before, mixture = mixture, mixture.refitting(active, move)
            changes = before.responsibilities[:-1] @ np.abs(mixture.log_density - before.log_density)
            active = np.flatnonzero(changes > SETTLED * np.sqrt(before.responsibilities[:-1].sum(axis=1)))
        return mixture

    def inheritance(self, place: int) -> Floats:
        """The part of one population's batches that each of the others would get without it."""
        claim = self.responsibilities[place]
        own = np.flatnonzero(claim >= NEGLIGIBLE * claim.max())
        heirs = posterior(np.delete(self._log_joint[:, own], place, axis=0))[1][:-1]
        return np.asarray(heirs @ claim[own] / claim[own].sum())

    @cached_property
    def _log_joint(self) -> Floats:
        rows = [math.log(share) + fit.log_density for share, fit in zip(self.shares, self.populations, strict=True)]
        return np.array([*rows, math.log(self.stray_share) + self.field.stray_density])

    @cached_property
    def _posterior(self) -> tuple[Floats, Floats]:
        return posterior(self._log_joint)


def refit(fits: Sequence[Fit], claims: Floats, field: Field, move: bool) -> list[Fit]:
    """Fit each population to its row of `claims` on the batches. Unless `move`, only the noise is fitted."""
    members = [np.flatnonzero(claim >= NEGLIGIBLE * claim.max()) for claim in claims]
    if move and fits:
        steps = zip(fits, members, claims, strict=True)
        regressors = np.array(
            [fit.coefficients + field.averages(fit, own, claim[own]).mean() for fit, own, claim in steps]
        )
        moves = zip(regressors, fits, field.sample.residuals(regressors), strict=True)
        fits = [Fit(regressor, fit.noise, residuals) for regressor, fit, residuals in moves]
    return [
        Fit(
            fit.coefficients,
            refit_noise(fit.noise, fit.residuals.take(own), claim[own], field.sample.columns),
            fit.residuals,
        )
        for fit, own, claim in zip(fits, members, claims, strict=True)
    ]
