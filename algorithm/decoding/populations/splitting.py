"""Splitting a population that holds two, and joining the fragments of one.

A descent cannot split populations that overlap, since each half gains only once the other gives way.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from algorithm.decoding.batchwise.field import Field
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
    for half in _halves(parent, members, mixture.field, decode_mean, rng):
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
            claim, rest = mixture.responsibilities[place], mixture.without(place)
            inherited = rest.responsibilities[:-1] @ claim * np.delete(small, place)
            if inherited.sum() > claim.sum() / 2:
                mixture = rest
                for _ in range(TRIAL_STEPS):
                    mixture = mixture.refitting(np.flatnonzero(inherited > HEIR * claim.sum()), rules.move)
    return mixture


def _halves(
    parent: Fit, members: Integers, field: Field, decode_mean: MeanDecoder, rng: np.random.Generator
) -> Iterator[Integers]:
    """By the filter on the batch averages, with and without what the noise model takes off them, and by noise level."""
    size = max(1, round(len(members) * rng.uniform(0.25, 0.5)))
    for noise in dict.fromkeys([parent.noise.plain(), replace(parent.noise, by_row=False)]):
        points = field.averages(replace(parent, noise=noise), members).points()
        yield members[next(decode_mean(points, size, 0.0, rng))]
    yield members[np.argsort((parent.residuals.losses / parent.residuals.sizes)[members])[:size]]
