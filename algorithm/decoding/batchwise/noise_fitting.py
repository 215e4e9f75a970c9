"""Estimating a population's noise from its batches."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from algorithm.decoding.batchwise.noise import Noise
from algorithm.decoding.batchwise.sample import LEAST_LOSS, Residuals
from certificates.data import Floats

# The degrees of freedom that a population may have. Below 3 its variance would mean little; 1000 is Gaussian.
TAILS = (3.0, 4.5, 7.0, 12.0, 30.0, 1000.0)
# Offsets and slopes are modelled only where the evidence for them is this many standard errors ...
SIGNIFICANCE = 3.0
# ... and never take all of the variance, which would make the density singular.
MAX_OFFSETS = 0.999
# Slopes take four fifths of the variance or more. A smaller share would let one population stand in for two near ones.
SLOPE_SHARES = 1 / (1 + np.geomspace(2.0**-2, 2.0**-18, 17))
# A larger share of slopes must add this much log-likelihood. With fewer rows than columns, it only levels off.
LEVEL = 0.1
# The shape of the noise is read off this many batches; more would not change it.
SHAPE_BATCHES = 400


def refit_noise(noise: Noise, residuals: Residuals, weights: Floats, columns: int) -> Noise:
    """A step towards the noise of the weighted batches, whose regressor has used up `columns` of their rows."""
    rows = float(weights @ residuals.sizes)
    few = np.flatnonzero(weights >= weights.max() / 10)
    few = few[:: math.ceil(len(few) / SHAPE_BATCHES)]
    some, their = residuals.take(few), weights[few]
    options = [_rescaled(option, some, their) for option in _shapes(noise, some, their)]
    best = _rescaled(max(options, key=lambda option: float(their @ option.log_density(some))), residuals, weights)
    return replace(best, variance=best.variance * rows / max(rows - columns, rows / (columns + 1)))


def _shapes(noise: Noise, residuals: Residuals, weights: Floats) -> list[Noise]:
    """The tails next to the present one, and the other kinds of noise."""
    by_offsets = replace(noise, offsets=_offsets(noise, residuals, weights), slopes=0.0)
    by_slopes = replace(noise.plain(), slopes=_slopes(residuals, weights))
    present, others = (by_slopes, [by_offsets]) if noise.slopes and by_slopes.slopes else (by_offsets, [by_slopes])
    place = TAILS.index(noise.tail)
    tails = [
        replace(present, tail=t, by_row=present.by_row and t < TAILS[-1]) for t in TAILS[max(place - 1, 0) : place + 2]
    ]
    other_tail = replace(by_offsets, tail=min(noise.tail, TAILS[-3]), by_row=not noise.by_row)
    return list(dict.fromkeys([*tails, *others, other_tail]))


def _rescaled(noise: Noise, residuals: Residuals, weights: Floats) -> Noise:
    """The variance at which the precision-weighted squared distances average 1 a row."""
    if noise.by_row:
        distances, rows, draw = noise.row_distances(residuals), residuals.present, np.ones_like(residuals.sizes)
    else:
        distances, rows, draw = noise.distances(residuals), residuals.sizes.astype(float), residuals.sizes
    trusted = weights * (noise.tail + draw) / (noise.tail + distances)
    return replace(
        noise, variance=max(noise.variance * float(np.vdot(trusted, distances) / np.vdot(trusted, rows)), LEAST_LOSS)
    )


def _offsets(noise: Noise, residuals: Residuals, weights: Floats) -> float:
    """The mean product of two residuals of one batch, over their mean square."""
    others = residuals.sizes - 1
    pairs = float(weights @ (residuals.sizes * others)) / 2
    if pairs < 1:
        return 0.0
    trusted = weights * replace(noise, by_row=False).precisions(residuals)[0]
    products = float(trusted @ (residuals.sums**2 - residuals.losses))
    share = products / max(float(trusted @ (residuals.losses * others)), float(np.finfo(float).tiny))
    return min(share, MAX_OFFSETS) if share * math.sqrt(pairs) > SIGNIFICANCE else 0.0


def _slopes(residuals: Residuals, weights: Floats) -> float:
    """The likeliest share when each batch may have any noise level, by bisection on the likelihood's slope."""
    along, rest = residuals.loss_by_axis

    def evidence(place: int) -> float:
        stretch = 1 + SLOPE_SHARES[place] / (1 - SLOPE_SHARES[place]) * residuals.spectrum[0]
        left = ((along / stretch).sum(axis=1) + rest) / residuals.losses
        return -float(weights @ (np.log(stretch).sum(axis=1) + residuals.sizes * np.log(left))) / 2

    if evidence(0) <= 0:
        return 0.0
    best = bisect_left(
        range(len(SLOPE_SHARES) - 1), True, key=lambda place: evidence(place + 1) < evidence(place) + LEVEL
    )
    return float(SLOPE_SHARES[best]) if evidence(best) > SIGNIFICANCE**2 / 2 else 0.0
