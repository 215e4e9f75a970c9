"""How the traits of a population's batches are distributed, for many populations at once.

A batch has three traits about a population's fit. The first is its level, which is its mean residual. A `View` chooses
the other two. They follow a Student's t law, and so does the profile of the batch's features. Since a batch counts as
three numbers however many rows it has, no detail of its noise can outweigh what it is like as a whole.

Arrays have a first axis for the k populations, and a last one for the m batches.
"""

from dataclasses import dataclass

import numpy as np

from algorithm.decoding.constants import TINY
from algorithm.decoding.densities import student
from algorithm.decoding.traits.summaries import Summaries, products
from certificates.data import Floats

# The variance of each trait is at least this part of its unit, so that exact fits do not decide everything.
LEAST_VARIANCES = np.array([0.1, 0.003, 0.003])
# Correlations and variances are drawn towards plain values as by this many batches.
PRIOR_BATCHES = 7.0
# A trait that is measured within a batch has twice its least variance when the batch has this many rows, less one.
NOISY_ROWS = 4.0
# Real features have heavy tails, and ties, so their law has few degrees of freedom and a floor on its variances.
PROFILE_TAIL, PROFILE_FLOOR = 4.0, 0.02
# This part of each variance is added to it, so that collinear axes can be solved for.
RIDGE = 1e-7


@dataclass(frozen=True)
class View:
    """A way to look at a batch.

    Attributes
    ----------
    on_residuals : if true, the traits within a batch are its log noise and the error in its slope along the fit.
        Otherwise they are the log spread of its target, and the correlation of that target with the fit.
    between : whether the level follows slopes of its own between batches, as in Mundlak's model.
    tail : Student's degrees of freedom.
    """

    on_residuals: bool
    between: bool
    tail: float


@dataclass(frozen=True, eq=False)
class Fits:
    """Regressions on the axes.

    Attributes
    ----------
    slopes : shape (k, d).
    levels : the combination of a batch's means that is its level, shape (k, d + 1).
    noises, offsets : the variances of a row's own noise, and of a batch's own level, shape (k, 1).
    signals : the usual sum of squares of the fitted values within a batch, shape (k, 1).
    """

    slopes: Floats
    levels: Floats
    noises: Floats
    offsets: Floats
    signals: Floats

    @classmethod
    def of(cls, batches: Summaries, weights: Floats, between: bool) -> tuple["Fits", tuple[Floats, Floats, Floats]]:
        """Fit each row of weights by least squares. The second result is that of `Summaries.within`."""
        capped = weights * batches.influence_caps
        pooled = batches.covariances(capped)
        slopes, shares = _regression(pooled), capped / (capped.sum(axis=1, keepdims=True) + TINY)
        ratios = slopes
        if between:
            # The pooled covariance counts as one batch for each axis, which draws these slopes to the pooled ones.
            spread = (shares @ batches.mean_products - products(shares @ batches.means)).reshape(pooled.shape)
            ratios = _regression(spread * capped.sum(axis=1)[:, None, None] + slopes.shape[1] * pooled)
        levels = np.column_stack([-ratios, np.ones(len(slopes))])
        within, values = batches.within(slopes), levels @ batches.means.T
        values -= _mean(shares, values)
        noises = _mean(shares, within[2]) / (_mean(shares, batches.sizes - 1) + TINY) + batches.least_variance
        chance = noises * _mean(shares, 1 / batches.sizes)
        offsets = np.maximum(_mean(shares, values * values) - chance, chance / 10)
        return cls(slopes, levels, noises, offsets, _mean(shares, within[0]) + TINY), within

    def traits(self, batches: Summaries, within: tuple[Floats, Floats, Floats], view: View) -> "Traits":
        """Return the traits of the batches about each fit."""
        fitted, crossed, residual = within
        freedom, total = batches.sizes - 1, batches.scatters[:, -1, -1]
        values, scales = np.empty((2, len(fitted), 3, len(batches)))
        values[:, 0] = self.levels @ batches.means.T
        scales[:, 0] = batches.has_level / np.sqrt(self.offsets + self.noises / batches.sizes)
        scales[:, 1] = scales[:, 2] = np.sqrt(freedom / (freedom + NOISY_ROWS))
        if view.on_residuals:
            values[:, 1] = batches.log_spreads(residual)
            values[:, 2] = (crossed - fitted) / np.sqrt((fitted + self.signals / 10) * np.maximum(freedom, 1))
            scales[:, 2] /= np.sqrt(self.noises)
            # The slope's error is a length in the units of y, so its density is taken relative to the noise.
            return Traits(values, scales, values[:, 1] * (freedom > 0))
        values[:, 1], values[:, 2] = batches.log_spreads(total), correlations(fitted, crossed, total)
        scales[:, 2] *= freedom > 1
        return Traits(values, scales, np.zeros((1, 1)))


@dataclass(frozen=True, eq=False)
class Traits:
    """The values of the traits, shape (k, 3, m), and the inverse of each one's unit, which is 0 if it is unknown.

    `log_jacobians` makes the densities of the traits about different fits comparable.
    """

    values: Floats
    scales: Floats
    log_jacobians: Floats


@dataclass(frozen=True, eq=False)
class Student:
    """Student's t laws: a centre, the inverse of the scatter matrix, and its log determinant, for each population."""

    centres: Floats
    precisions: Floats
    log_determinants: Floats

    @classmethod
    def of(cls, centres: Floats, scatters: Floats) -> "Student":
        """Return the laws with these scatter matrices."""
        return cls(centres, np.asarray(np.linalg.inv(scatters), dtype=float), np.linalg.slogdet(scatters)[1][:, None])


@dataclass(frozen=True, eq=False)
class Laws:
    """Populations' fits, with the laws of their batches' traits and profiles.

    `heed` is the factor on the log density of the profile, shape (k, 1). At 0, the features may be anything.
    """

    view: View
    heed: Floats
    fits: Fits
    traits: Student
    profiles: Student

    @classmethod
    def fitted(
        cls, batches: Summaries, view: View, heed: Floats, claims: Floats, precisions: Floats
    ) -> tuple["Laws", Floats, Floats]:
        """Take a step of expectation-maximisation, and return the laws followed by the results of `judge`.

        `claims` is each population's responsibility for each batch, and `precisions` is from the step before.
        """
        weights, counts = claims * precisions, claims.sum(axis=1)[:, None, None]
        fits, within = Fits.of(batches, weights, view.between)
        traits = fits.traits(batches, within, view)
        laws = cls(view, heed, fits, _trait_law(traits, claims, weights), _profile_law(batches, weights, counts))
        return laws, *laws.judge(batches, traits)

    def judge(self, batches: Summaries, traits: Traits | None = None) -> tuple[Floats, Floats]:
        """Return each batch's log density, and the weight that the t laws give it, which is small if it is far out."""
        traits = traits or self.fits.traits(batches, batches.within(self.fits.slopes), self.view)
        tail, known = self.view.tail, traits.scales[0] > 0
        count = known.sum(axis=0)
        deviations = (traits.values - self.traits.centres[:, :, None]) * traits.scales
        distances = np.einsum("ktb,ktb->kb", self.traits.precisions @ deviations, deviations)
        # Where some traits are unknown, the others are taken as uncorrelated.
        apart = np.log(np.einsum("ktt->kt", self.traits.precisions)) @ known
        densities = student(distances, count, tail) + np.where(count == 3, -self.traits.log_determinants, apart) / 2
        densities += np.log((traits.scales + ~known).prod(axis=1)) + traits.log_jacobians

        law, side = self.profiles, batches.profiles.shape[1]
        pulls = np.einsum("kij,kj->ki", law.precisions, law.centres)
        remote = law.precisions.reshape(len(pulls), -1) @ batches.profile_products.T - 2 * pulls @ batches.profiles.T
        remote = PROFILE_TAIL + np.maximum(remote + (pulls * law.centres).sum(axis=1)[:, None], 0.0)
        densities -= self.heed * ((PROFILE_TAIL + side) * np.log(remote / PROFILE_TAIL) + law.log_determinants) / 2
        return densities, (tail + count) / (tail + distances) * np.minimum(2 * (PROFILE_TAIL + side) / remote, 1.0)


def correlations(fitted: Floats, crossed: Floats, total: Floats) -> Floats:
    """Return Fisher's z of the correlation of the target with the fit, kept finite where that is perfect."""
    return np.asarray(np.arctanh(0.98 * np.clip(crossed / np.sqrt(fitted * total + TINY), -1, 1)))


def _trait_law(traits: Traits, claims: Floats, weights: Floats) -> Student:
    inverse_variances = weights[:, None] * traits.scales**2
    centres = np.einsum("ktb,ktb->kt", inverse_variances, traits.values) / (inverse_variances.sum(axis=2) + TINY)
    deviations = (traits.values - centres[:, :, None]) * traits.scales
    sums, counts = (deviations * weights[:, None]) @ deviations.transpose(0, 2, 1), claims @ (traits.scales[0] > 0).T
    variances = (np.einsum("ktt->kt", sums) + LEAST_VARIANCES * (0.3 * counts + 3)) / (counts + 1)
    scatters = 0.95 * sums / np.sqrt(products(counts + PRIOR_BATCHES)).reshape(sums.shape)
    scatters[:, range(3), range(3)] = variances
    return Student.of(centres, scatters)


def _profile_law(batches: Summaries, weights: Floats, counts: Floats) -> Student:
    shares, side = weights * batches.influence_caps, batches.profiles.shape[1]
    shares /= shares.sum(axis=1, keepdims=True) + TINY
    centres, identity = shares @ batches.profiles, np.eye(side)
    scatters = (shares @ batches.profile_products - products(centres)).reshape(len(centres), side, side)
    scatters *= identity + (1 - identity) * counts / (counts + side + 1)
    return Student.of(
        centres, (counts * scatters + PRIOR_BATCHES * identity) / (counts + PRIOR_BATCHES) + PROFILE_FLOOR * identity
    )


def _regression(covariances: Floats) -> Floats:
    features = covariances[:, :-1, :-1]
    ridges = RIDGE * (1 + np.abs(np.einsum("kii->ki", features)))[:, :, None] * np.eye(features.shape[1])
    return np.asarray(np.linalg.solve(features + ridges, covariances[:, :-1, -1:])[:, :, 0])


def _mean(shares: Floats, values: Floats) -> Floats:
    return np.asarray((shares * values).sum(axis=1, keepdims=True))
