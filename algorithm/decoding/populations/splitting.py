"""Splitting a population that holds two, and joining the fragments of one.

A descent cannot split populations that overlap, since each half gains only once the other gives way.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from algorithm.decoding.batchwise.noise import Fit
from algorithm.decoding.populations.admission import HEIR, LISTED_PART, TRIAL_STEPS, Admission
from algorithm.decoding.populations.mixture import Mixture
from algorithm.decoding.search.filter import MeanDecoder
from certificates.data import Integers

# Steps in which the two halves compete for batches before the split is judged.
CONTEST_STEPS = 5


def split(
    mixture: Mixture, place: int, rules: Admission, decode_mean: MeanDecoder, rng: np.random.Generator
) -> Mixture:
    """The best of the mixture as it is, and of those with the population at `place` cut in two."""
    claim, parent = mixture.responsibilities[place], mixture.populations[place]
    members = np.flatnonzero(claim >= claim.max() / 2)
    best = mixture
    for half in _halves(parent, members, rules, decode_mean, rng):
        claims = np.zeros((2, len(claim)))
        claims[0, half], claims[1, np.setdiff1d(members, half)] = 1.0, 1.0
        if all(map(rules.is_viable, claims)):
            children = [replace(parent, noise=parent.noise.plain())] * 2
            children = [rules.fit_to(child, own) for child, own in zip(children, claims, strict=True)]
            trial = mixture.replacing(place, children, claims @ claim / len(claim))
            for _ in range(CONTEST_STEPS):
                trial = trial.refitting(np.arange(len(trial.populations))[-2:], rules.move)
            best = max(best, trial, key=rules.merit)
    return best


def gather_fragments(mixture: Mixture, rules: Admission) -> Mixture:
    """Join small neighbouring populations, smallest first, since alpha says that none of them is the clean one.

    Where large batches have slopes of their own, likelihood alone cuts the clean population into such pieces.
    """
    for fragment in [mixture.populations[place] for place in np.argsort(mixture.shares)]:
        small = np.array(mixture.shares) < LISTED_PART * rules.alpha
        place = next((p for p, fit in enumerate(mixture.populations) if fit is fragment), None)
        if place is not None and small[place] and small.sum() > 1:
            inherited = mixture.inheritance(place) * np.delete(small, place)
            if inherited.sum() > 1 / 2:
                mixture = mixture.without(place)
                for _ in range(TRIAL_STEPS):
                    mixture = mixture.refitting(np.flatnonzero(inherited > HEIR), rules.move)
    return mixture


def _halves(
    parent: Fit, members: Integers, rules: Admission, decode_mean: MeanDecoder, rng: np.random.Generator
) -> Iterator[Integers]:
    """By the filter, with and without what the noise model takes off the batch averages; by noise; by offset."""
    size = max(1, round(len(members) * rng.uniform(0.25, 0.5)))
    for noise in dict.fromkeys([parent.noise.plain(), replace(parent.noise, by_row=False)]):
        points = rules.field.averages(replace(parent, noise=noise), members).points()
        yield members[next(decode_mean(points, size, 0.0, rng))]
    residuals = parent.residuals.take(members)
    clean = math.ceil(rules.alpha * len(rules.field.sample))
    levels = np.log(residuals.losses / residuals.sizes)
    yield members[np.argsort(levels)[: min(size, clean)]]
    yield members[levels > levels.mean() + levels.std() / 2]
    if parent.noise.offsets or parent.noise.slopes:
        means = residuals.sums / residuals.sizes
        yield members[np.argsort(np.abs(means - np.quantile(means, rng.uniform(0.1, 0.9))))[:size]]
