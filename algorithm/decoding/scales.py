"""Grouping the batches on a compressed scale, where the target is skewed.

Counts and amounts of money have a long tail, and noise that grows with their level. On their own scale the largest
clean batches look like another population. So the batches are then grouped by asinh(y / c), which is nearly y / c up
to c and a logarithm beyond. The fits that are listed are always those of y itself.
"""

from dataclasses import replace

import numpy as np

from algorithm.decoding.constants import CLEAN_PART
from algorithm.decoding.mixture.model import Mixture
from algorithm.decoding.mixture.search import grown_mixture
from algorithm.decoding.proposals import Problem
from certificates.data import Floats

# The compressed scale is taken if it makes a row of the median batch likelier by this many nats.
CLEAR_GAIN = 0.02
# c is this part of the target's median size, so that most values lie on the logarithm and zeros are not far below them.
KNEE = 1 / 3


def on_the_better_scale(problem: Problem, mixture: Mixture) -> tuple[Problem, Mixture]:
    """Return the problem and its mixture on the scale on which the batches are likelier, as in Box and Cox's method."""
    if mixture.is_exact or not problem.settings.finish:
        return problem, mixture
    batches, numbers = problem.sampler.batches, problem.sample.numbers
    sizes = np.abs(batches.y[np.isin(batches.codes, numbers)])
    if not sizes.any():
        return problem, mixture
    knee = KNEE * float(np.median(sizes[sizes > 0]))
    with np.errstate(over="ignore"):
        ratios = np.nan_to_num(batches.y / knee)
    sampler = replace(problem.sampler, batches=replace(batches, y=np.arcsinh(ratios)))
    sample = sampler.sample_of(numbers)
    if len(sample) < len(numbers):
        return problem, mixture
    # The user's sigma and starts are in the units of y.
    settings, starts, rng = replace(problem.settings, sigma=None), problem.starts[:0], problem.rng.spawn(1)[0]
    other = Problem(sample, sampler, settings, problem.trusted, starts, rng, problem.progress)
    rival = grown_mixture(other)
    # A straight line is bent on that scale, so a population that was whole can fall apart.
    if rival.shares.max(initial=0) < min(mixture.shares.max(initial=0), CLEAN_PART * problem.alpha):
        return problem, mixture
    log_slopes = -np.log(np.hypot(1.0, ratios)) - np.log(knee)
    log_jacobians = (np.bincount(batches.codes, log_slopes) / batches.sizes)[numbers]
    gains = _log_density_of_a_row(other, rival) + log_jacobians - _log_density_of_a_row(problem, mixture)
    return (other, rival) if np.median(gains) > CLEAR_GAIN else (problem, mixture)


def _log_density_of_a_row(problem: Problem, mixture: Mixture) -> Floats:
    """Return each batch's log density over its number of rows, in the units of the problem's table."""
    return np.asarray(mixture.log_density / problem.sample.sizes - np.log(problem.sampler.y_unit))
