"""Two proposers that work on traits: mixtures, and trimmed fits with readmission."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import expit

from algorithm.decoding.constants import CLEAN_PART
from algorithm.decoding.mixture.model import Mixture
from algorithm.decoding.proposals import Judge, Problem
from algorithm.decoding.traits.laws import Laws, View
from algorithm.decoding.traits.mixtures import TraitMixtures
from algorithm.decoding.traits.starts import Starts
from algorithm.decoding.traits.summaries import Summaries, Summariser
from certificates.data import Floats, Integers

# No one view is right on all tables, and they go wrong on different ones.
VIEWS = (
    View(on_residuals=False, between=True, tail=5.0),
    View(on_residuals=True, between=False, tail=5.0),
    View(on_residuals=False, between=False, tail=15.0),
    View(on_residuals=True, between=True, tail=15.0),
)
# The profile of the features is ignored, or heeded in part. In full, it would divide batches into natural kinds.
HEEDS = (0.0, 0.35)
# Mixtures start with about 0.6 / alpha populations, within these limits, and with up to MORE_POPULATIONS more.
FEWEST_POPULATIONS, MOST_POPULATIONS, MORE_POPULATIONS = 2, 6, 5
# The traits are fitted on this many batches, or on as many as hold the second number of clean ones, up to the third.
FITTED_BATCHES, FITTED_CLEAN_BATCHES, MOST_FITTED_BATCHES = 500, 100, 1000
# Concentration steps, and then steps of readmission.
TRIMMING_STEPS, READMISSION_STEPS = 6, 4
# A batch is ordinary for a core if its log density is within this of the median. Of Gaussian traits 1% are not.
ORDINARY = 5.0


class Traits:
    """The batches of a problem that the traits are fitted on, with a mixture of regressions on them all.

    The mixture's regressors choose the axes of a wide design, and its partition is one of the starts.
    """

    def __init__(self, problem: Problem, mixture: Mixture) -> None:
        wanted = np.clip(FITTED_CLEAN_BATCHES / problem.alpha, FITTED_BATCHES, MOST_FITTED_BATCHES)
        self.places = np.union1d(problem.rng.permutation(len(problem.sample))[: int(wanted)], problem.trusted)
        self.problem, sample = problem, problem.sample.take(self.places)
        self.summarise = Summariser(sample, problem.sampler.indicators, mixture.populations.coefficients)
        self.batches, self.earlier = self.summarise(sample), mixture.responsibilities[:, self.places]
        self.starts = Starts(self.batches, 0.7 * problem.alpha * len(sample), problem.rng)

    def judge(self, claims: Callable[[Summaries], Floats], runs: Integers) -> Judge:
        """Return the judge that applies a model of summaries to batches."""
        return Judge(lambda piece: claims(self.summarise(piece)), runs)


def trait_mixtures(traits: Traits) -> Iterator[Judge]:
    """Yield many mixtures, under each view."""
    fewest = int(np.clip(round(0.6 / traits.problem.alpha), FEWEST_POPULATIONS, MOST_POPULATIONS))
    counts = itertools.cycle(range(fewest, fewest + MORE_POPULATIONS))
    for view in VIEWS:
        starts = [traits.starts.clusters(next(counts), heed) for heed in HEEDS * 2]
        starts += [traits.starts.cuts(next(counts) + 1) for _ in HEEDS * 2] + [traits.earlier]
        mixtures = TraitMixtures.fit(traits.batches, view, starts, [*HEEDS * 4, HEEDS[1]])
        yield traits.judge(mixtures.responsibilities, mixtures.components.runs)


def trimmed_fits(traits: Traits) -> Iterator[Judge]:
    """Yield sets that grow from the alpha m likeliest batches, as in least trimmed squares.

    A core of fixed size cannot swallow a neighbour. Alpha is only a lower bound, so the core then takes back every
    batch that is ordinary for it.
    """
    problem, batches = traits.problem, traits.batches
    size = min(max(math.ceil(CLEAN_PART * problem.alpha * len(batches)), 2), len(batches))
    count = 2 * min(math.ceil(1 / problem.alpha), 4)
    for view in VIEWS[:2]:
        # Trusted batches are the best centres that there are.
        trusted = problem.rng.permutation(np.flatnonzero(np.isin(traits.places, problem.trusted)))[:count]
        centres = np.append(trusted, problem.rng.integers(len(batches), size=count))
        heed = np.resize(HEEDS, (len(centres), 1))
        first = max(size // 2, min(size, 5))
        kept = np.array([traits.starts.nearest(first, h, c) for h, c in zip(heed[:, 0], centres, strict=True)])
        precisions = np.ones_like(kept)
        for step in range(TRIMMING_STEPS + READMISSION_STEPS):
            laws, densities, precisions = Laws.fitted(batches, view, heed, kept, precisions)
            ordered = np.sort(densities, axis=1)
            limits = ordered[:, [-size]]
            if step >= TRIMMING_STEPS:
                medians = np.take_along_axis(ordered, -(kept.sum(axis=1, keepdims=True).astype(int) + 1) // 2, axis=1)
                limits = np.minimum(limits, medians - ORDINARY * (1 + heed))
            kept = (densities >= limits).astype(float)
        yield traits.judge(partial(_above, laws, limits), np.arange(len(kept)))


def _above(laws: Laws, limits: Floats, batches: Summaries) -> Floats:
    return np.asarray(expit(laws.judge(batches)[0] - limits + 1e-9))
