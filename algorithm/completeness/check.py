"""Prove that a list is complete, or find the population that it misses and hand that back to the decoder."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import compress

import numpy as np

from algorithm.completeness.options import CompletenessOptions
from algorithm.completeness.result import Completeness, Placement
from algorithm.decoding import Candidate, Decoding, Settings
from certificates import Certificate, Dataset, InputError
from certificates.completeness import CentredGroup, fitted_batches, population_size
from certificates.data import Floats, Integers
from certificates.rationals import rational_text
from certificates.runs import as_written
from sosproofs.completeness import (
    CountingProblem,
    HiddenBound,
    HiddenSearch,
    Population,
    Resources,
    batch_errors,
    bound_distance,
    counting_bound,
    find_in_sample,
    find_population,
    is_affordable,
    population_certificate,
)

# A clean batch of 8 rows has a root mean square residual within this many sigma 98 times in 100.
NOISE_FACTOR = 1.5
# A level of noise is not worth a proof of its own unless it is below this share of the level before it.
DISTINCT_LEVEL = 0.9
# The decoder is started again at most this many times.
MOST_RESCUES = 3
# If counting already shows that the list is complete, a lower bound gets only this share of the work.
POLISH_SHARE = 0.1
# This many of the largest sets that the blocks could not rule out start a search for a population.
SUSPECTS = 6
# A candidate with over this many times the answer's sigma sets no level of noise. A proof there would say nothing.
WIDE_FACTOR = 2
# A batch counts as fitted only with this share of the noise to spare, so that the exact check agrees.
SPARE = 1e-6
# Residuals below this share of the target's size are rounding, so no default level of noise but 0 is lower.
ROUNDING = 1e-9


def check_completeness(
    dataset: Dataset,
    settings: Settings,
    decoding: Decoding,
    *,
    options: CompletenessOptions | None = None,
    search_again: Callable[[Floats], Decoding] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Completeness:
    """Bound how many of the batches that a list leaves unexplained can fit any one regressor.

    A batch is explained if it is in a candidate, and that candidate fits it within the noise.

    Parameters
    ----------
    dataset, settings, decoding : the rows in batches, the decoder's options, and the list that it returned.
    options : the noise, and how much work the proof may take.
    search_again : runs the decoder again with the rows of a matrix as further starts. It is called with a regressor
        that fits many unexplained batches. If the new list explains those, it replaces the old one in the result.
    progress : called with a line of text at each stage.

    Examples
    --------
    >>> from algorithm.batches import Batches
    >>> from algorithm.decoding import decode, Settings
    >>> from algorithm.datasets import make_corrupted_batches
    >>> from certificates import Recipe, Term
    >>> x, y, site, _ = make_corrupted_batches("crowd", n_batches=300, n_features=3, alpha=0.3, random_state=0)
    >>> table = {"a": x[:, 0], "b": x[:, 1], "c": x[:, 2], "y": y, "site": site}
    >>> data = Dataset.from_table(table, Recipe((Term("a"), Term("b"), Term("c")), target="y", batch="site"))
    >>> settings = Settings(alpha=0.3)
    >>> result = check_completeness(data, settings, decode(Batches.from_dataset(data), settings))
    >>> result.verdict, result.hidden < result.needed
    ('proved', True)
    """
    if dataset.y is None or dataset.codes is None:
        raise InputError("Completeness needs a target column and a batch column.")
    options, say, rescued = options or CompletenessOptions(), progress or (lambda message: None), 0
    while True:
        attempt = _Attempt(dataset, settings, decoding, options, say)
        if (lead := attempt.lead) is None or search_again is None or rescued == MOST_RESCUES:
            break
        say(f"Completeness: searching again, from a regressor that fits {len(lead.best.batches):,} batches")
        again = search_again(np.array([lead.best.coefficients, *(own.coefficients for own in decoding.candidates)]))
        if not lead.is_improved_by(dataset, again):
            break
        decoding, rescued = again, rescued + 1
    return replace(attempt.result(), rescued=rescued)


def noise_levels(dataset: Dataset, settings: Settings, decoding: Decoding, options: CompletenessOptions) -> list[float]:
    """Return the levels of noise to try, from the highest."""
    if (given := settings.sigma if options.noise is None else options.noise) is not None:
        return [float(given)]
    levels: list[float] = []
    sigmas = sorted((float(candidate.sigma) for candidate in decoding.candidates), reverse=True)
    widest = WIDE_FACTOR * decoding.fits[decoding.selected or 0].sigma if sigmas else 0
    least = ROUNDING * float(np.median(np.abs(np.asarray(dataset.y))))
    for level in (sigma and max(NOISE_FACTOR * sigma, least) for sigma in sigmas if sigma <= widest):
        if math.isfinite(level) and (not levels or level < DISTINCT_LEVEL * levels[-1]):
            levels.append(level)
    return levels or [0.0]


def _explained(dataset: Dataset, candidates: Sequence[Candidate], noise: Fraction) -> list[CentredGroup]:
    """Return each candidate with those of its batches that it fits within the noise."""
    groups = []
    for fit in candidates:
        labels = tuple(dataset.labels[batch] for batch in np.sort(fit.batches).tolist())
        centre = tuple(map(rational_text, fit.coefficients.tolist()))
        near = batch_errors(dataset, labels, fit.coefficients) <= float(noise) * (1 - SPARE)
        groups.append(CentredGroup(tuple(compress(labels, near)), centre))
    return groups


def _unexplained(dataset: Dataset, groups: Sequence[CentredGroup]) -> tuple[str, ...]:
    explained = {label for group in groups for label in group.batches}
    return tuple(label for label in dataset.labels if label not in explained)


@dataclass
class _Level:
    """What is known at one level of noise, where the candidates explain their `groups`, and `labels` are left."""

    noise: Fraction
    groups: list[CentredGroup]
    labels: tuple[str, ...]
    best: Population = field(default_factory=lambda: Population(np.zeros(0), ()))
    refutation: Certificate | None = None
    search: HiddenSearch | None = None
    bound: HiddenBound | None = None

    def is_improved_by(self, dataset: Dataset, again: Decoding) -> bool:
        """Return whether a new list leaves fewer batches unexplained, and explains at least half of those of `best`."""
        left, found = set(_unexplained(dataset, _explained(dataset, again.candidates, self.noise))), self.best.batches
        return len(left) < len(self.labels) and 2 * len(left.intersection(found)) <= len(found)


class _Attempt:
    """The levels of noise for one list, tried from the highest until the list is proved complete at one."""

    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        decoding: Decoding,
        options: CompletenessOptions,
        say: Callable[[str], None],
    ) -> None:
        self.dataset, self.decoding, self.say, self.alpha = dataset, decoding, say, as_written(settings.alpha)
        self.promised, self.needed = self.alpha * len(dataset.labels), population_size(self.alpha, len(dataset.labels))
        self.resources = Resources(options.effort, options.degree, seed=settings.seed, n_jobs=settings.n_jobs)
        self.tried: list[_Level] = []
        resources = self.resources
        for noise in noise_levels(dataset, settings, decoding, options):
            level = self._try(as_written(noise), resources)
            self.tried.append(level)
            if level.bound is not None:
                return
            # Work on proofs that failed is taken from the levels that follow.
            if level.search is not None:
                resources = replace(resources, effort=max(level.search.effort_left, resources.effort / 2))

    @property
    def lead(self) -> _Level | None:
        """The level to start the decoder from: the lowest that failed and found half a population."""
        leads = [level for level in self.tried if level.bound is None and 2 * len(level.best.batches) > self.promised]
        return leads[-1] if leads else None

    def result(self) -> Completeness:
        """Return the outcome at the lowest level that was tried."""
        level = self.tried[-1]
        bound = level.bound
        if bound is None and level.search is not None and level.refutation is None:
            bound = level.search.finish(say=self.say)
        bound = bound or counting_bound(self.dataset, level.labels, level.noise)
        levels = tuple((float(own.noise), len(own.best.batches)) for own in self.tried)
        return Completeness(self.decoding, self.alpha, bound, level.refutation, self._placement(level, bound), levels)

    def _placement(self, level: _Level, bound: HiddenBound) -> Placement | None:
        """Bound the distance from the candidates that explain a batch, if `bound` leaves no room for a population."""
        chosen = {number: group for number, group in enumerate(level.groups, start=1) if group.batches}
        if bound.hidden >= self.needed or not chosen:
            return None
        self.say("Completeness: bounding the distance from the list")
        counts, candidates = [self.needed, math.ceil(self.promised)], self.decoding.candidates
        near = bound_distance(self.dataset, list(chosen.values()), level.noise, counts, self.resources, bound.hidden)
        numbers = tuple(chosen) if len(chosen) < len(candidates) else ()
        whole = all(len(group.batches) == len(candidates[number - 1].batches) for number, group in chosen.items())
        return None if near is None else Placement(near, bound, numbers, whole)

    def _try(self, noise: Fraction, resources: Resources) -> _Level:
        dataset = self.dataset
        # Floating point only spares the kernel the batches that are clearly not fitted.
        groups = [
            CentredGroup(group.batches and fitted_batches(dataset, group.batches, group.centre, noise), group.centre)
            for group in _explained(dataset, self.decoding.candidates, noise)
        ]
        labels = _unexplained(dataset, groups)
        level = _Level(noise, groups, labels)
        if not labels:
            return replace(level, bound=counting_bound(dataset, labels, noise))
        if len(labels) < self.needed:
            resources = replace(resources, effort=resources.effort * POLISH_SHARE)
        self.say(f"Completeness: looking among {len(labels):,} unexplained batches at a noise of {float(noise):.4g}")
        if not is_affordable(dataset, labels, resources.work(dataset)):
            self._note(level, find_in_sample(dataset, labels, noise, self.needed, resources.seed))
            return replace(level, bound=counting_bound(dataset, labels, noise) if len(labels) < self.needed else None)
        problem = CountingProblem.of(dataset, labels, noise)
        known = [level.best for level in self.tried[-1:] if level.best.batches] or self.decoding.candidates
        errors = (batch_errors(dataset, labels, own.coefficients) for own in known)
        self._look(level, problem, [np.argsort(own, kind="stable")[: self.needed] for own in errors], not self.tried)
        if level.refutation is None:
            # No bound can be below what was found, so a goal that is out of reach moves half way to the threshold.
            found, goal = len(level.best.batches), math.floor(self.promised / 2)
            goal = goal if found <= goal else (found + min(self.needed, len(labels) + 1)) // 2
            if len(labels) <= goal:
                return replace(level, bound=counting_bound(dataset, labels, noise))
            level.search = HiddenSearch(problem, noise, goal, self.needed, resources)
            level.search.try_blocks()
            self._look(level, problem, level.search.suspects[:SUSPECTS], False)
        if level.search is not None and level.refutation is None:
            level.bound = level.search.finish(insist=False, say=self.say)
        return level

    def _look(self, level: _Level, problem: CountingProblem, starts: list[Integers], widely: bool) -> None:
        if starts or widely:
            self._note(level, find_population(problem, self.needed, starts, self.resources.seed if widely else None))

    def _note(self, level: _Level, found: Population) -> None:
        if len(found.batches) >= len(level.best.batches):
            level.best = found
            level.refutation = population_certificate(self.dataset, found, level.noise, self.needed)
