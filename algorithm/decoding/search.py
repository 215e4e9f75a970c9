"""The search on a sample: runs of the paper's algorithm, and the refinements between them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from algorithm.decoding import constants
from algorithm.decoding.gaps import Cut, classify, find_cuts
from algorithm.decoding.mixture.model import Mixture, MixtureProblem
from algorithm.decoding.mixture.moves import add, merge, repartition, split
from algorithm.decoding.mixture.populations import Populations
from algorithm.decoding.paper.hypotheses import Hypothesis, Instance
from algorithm.decoding.paper.list_decoding import list_decode
from algorithm.decoding.results import Round
from algorithm.decoding.sample import Sample
from algorithm.decoding.sampling import Sampler
from algorithm.decoding.settings import Settings
from certificates.data import Floats, Integers


@dataclass(frozen=True, eq=False)
class Clustering:
    """What the search found on `sample`: cuts that sort batches into classes, and a mixture for each class."""

    sample: Sample
    cuts: list[Cut]
    mixtures: list[Mixture]

    @property
    def populations(self) -> Populations:
        """The populations of all the classes, in order."""
        return Populations.join(*(mixture.populations for mixture in self.mixtures))

    def responsibilities(self, piece: Sample) -> Floats:
        """Return the probability that each of any batches is in each population. The rest is for the outliers."""
        classes = classify(piece, self.cuts)
        return np.vstack([mixture.judge(piece) * (classes == number) for number, mixture in enumerate(self.mixtures)])


@dataclass(frozen=True, eq=False)
class Search:
    """One run of the search, which keeps the record of the paper's rounds."""

    problem: MixtureProblem
    sampler: Sampler
    settings: Settings
    rng: np.random.Generator
    progress: Callable[[str], None]
    rounds: list[Round] = field(default_factory=list)

    def first_list(self, starts: Floats) -> list[Hypothesis]:
        """Run the paper's algorithm on the whole sample. The fit of the trusted batches is one more start."""
        problem = self.problem
        trusted = [problem.pooled(problem.trusted).coefficients[0]] if len(problem.trusted) else []
        return self._list_decode(Instance(problem.sample, problem.alpha, problem.origin), [*starts, *trusted])

    def as_it_is(self, hypotheses: list[Hypothesis]) -> Clustering:
        """Return the paper's list unchanged, in a form that can say which regressor each batch fits best."""
        shares = np.full(len(hypotheses), min(self.problem.alpha, 1 / len(hypotheses)))
        return Clustering(self.problem.sample, [], [Mixture.of(self.problem, _populations(hypotheses), shares)])

    def refined(self, hypotheses: list[Hypothesis]) -> Clustering:
        """Make a mixture of the paper's list, improve it, and decode each suspect class of batches by itself."""
        problem, sample = self.problem, self.problem.sample
        pooled = problem.pooled(np.arange(len(sample)))
        problem = replace(problem, is_panel=_is_panel(sample, pooled))
        single = Mixture.of(problem, pooled, np.ones(1)).settled(constants.STEPS)
        if problem.alpha == 1:
            return Clustering(sample, [], [single])
        mixture = self._improved(_admit(Mixture.empty(problem), hypotheses))
        if not len(mixture):
            # If most batches left the one population for the outliers, those that stayed agree only by chance.
            return Clustering(sample, [], [replace(single, shares=single.shares * (single.shares > 0.5))])
        if problem.is_panel and mixture.score < single.score + _gain_to_divide(mixture):
            mixture = single
        owners = mixture.responsibilities.argmax(axis=0)
        cuts = find_cuts(problem, owners, self.sampler.indicators) if self.settings.finish else []
        parts = [mixture]
        if cuts:
            classes = classify(sample, cuts)
            parts = [mixture.restricted(np.flatnonzero(classes == number)) for number in range(len(cuts) + 1)]
            parts = [merge(_admit(part, []).settled(constants.STEPS)) for part in parts]
            parts = [self._improved(part) if part.problem.alpha < 1 else part for part in parts]
        if problem.is_panel and self.settings.finish and len(mixture) > 1:
            listed = sum(int((part.shares >= constants.LISTED_PART * part.problem.alpha).sum()) for part in parts)
            parts[0] = split(parts[0], self.settings.list_limit - listed, self.settings.k, self.rng)
        return Clustering(sample, cuts, parts)

    def _improved(self, mixture: Mixture) -> Mixture:
        """Repeat the paper's algorithm on the batches that no coherent population explains, while that finds more."""
        problem, sample = mixture.problem, mixture.problem.sample
        tried: list[tuple[int, Floats]] = []
        mixture, failures = self._repartitioned(mixture, tried), 0
        for _ in range(constants.MOST_REPETITIONS):
            claim = mixture.responsibilities[np.append(mixture.unsettled, True)].sum(axis=0)
            if claim.mean() < constants.LISTED_PART * problem.alpha or failures >= self._patience(
                mixture, claim.mean()
            ):
                break
            pool = np.flatnonzero(claim >= claim.max() * self.rng.random(len(claim)))
            # After a failure the next run differs: in its background, and then in seeking smaller populations.
            alpha = min(problem.alpha * len(sample) / len(pool) / (1 + failures // 2 % 2), 1.0)
            instance = Instance(sample.take(pool), alpha, problem.pooled(pool).coefficients[0], failures % 2 == 1)
            changed = _admit(mixture, self._list_decode(instance, []))
            progress = changed.score - mixture.score > problem.bic + constants.PROGRESS * problem.alpha * len(sample)
            failures = 0 if progress else failures + 1
            if changed.score > mixture.score + problem.bic:
                mixture = self._repartitioned(changed, tried)
        return merge(mixture.settled(constants.LAST_STEPS))

    def _patience(self, mixture: Mixture, open_share: float) -> int:
        """Return how many runs in a row may fail, when the clean batches would be among this share of all."""
        problem = mixture.problem
        found = (mixture.shares * ~mixture.unsettled >= constants.LISTED_PART * problem.alpha).any()
        if not found and problem.sample is self.problem.sample:
            return constants.LONG_PATIENCE
        easy = problem.alpha / open_share * np.median(problem.sample.sizes) >= constants.EASY
        return 1 if easy else constants.PATIENCE

    def _repartitioned(self, mixture: Mixture, tried: list[tuple[int, Floats]]) -> Mixture:
        for _ in range(constants.REPARTITIONS if self.settings.finish and len(mixture) else 0):
            changed = repartition(mixture, tried, self.settings.k, self.rng)
            if changed is mixture:
                break
            mixture = merge(changed.settled(constants.STEPS))
        return mixture

    def _list_decode(self, instance: Instance, starts: list[Floats]) -> list[Hypothesis]:
        repetition, unit = self.rounds[-1].repetition + 1 if self.rounds else 0, self.sampler.y_unit

        def record(radius: float, proposed: int, kept: int) -> None:
            self.rounds.append(Round(radius * unit, proposed, kept, repetition))
            self.progress(
                f"Search {repetition + 1}: kept {kept} of {proposed} regressors at radius {radius * unit:.3g}"
            )

        fresh, is_refined = self.settings.fresh_batches, self.settings.method != "paper"
        rounds = constants.ROUNDS if is_refined else constants.UNREFINED_ROUNDS
        instances = instance.deal(constants.ROUNDS, self.rng) if fresh else [instance] * rounds
        sigma = (self.settings.sigma or 0.0) / unit
        found = list_decode(instances, starts, self.settings.k, sigma, self.rng, record, stop_early=is_refined)
        return instance.judge([h.coefficients for h in found], [h.variance for h in found]) if fresh else found


def _is_panel(sample: Sample, pooled: Populations) -> bool:
    """Return whether the batches have offsets of their own, or had them until fixed effects made their means equal."""
    noise, slopes, offsets = pooled.variances[0]
    if np.var(sample.rows[:, 0, -1] / np.sqrt(sample.sizes)) < constants.ALIASED * noise:
        return True
    from_slopes = constants.OFFSET_EXCESS * slopes / sample.sizes.mean()
    return bool(offsets > max(constants.PANEL_OFFSETS * (noise + slopes + offsets), from_slopes))


def _gain_to_divide(mixture: Mixture) -> float:
    """Return what a mixture must gain over one population of all the batches, if they have offsets of their own.

    Such batches always form some clusters. More is asked if the clusters would also break the promise of alpha.
    """
    problem = mixture.problem
    if mixture.shares.max() >= constants.CLEAN_PART * problem.alpha:
        return constants.DIVIDING_GAIN * len(problem.sample)
    return constants.UNMET_GAIN * len(problem.sample) + 2 * problem.bic


def _populations(hypotheses: list[Hypothesis]) -> Populations:
    return Populations.plain(np.array([h.coefficients for h in hypotheses]), np.array([h.variance for h in hypotheses]))


def _admit(mixture: Mixture, hypotheses: list[Hypothesis]) -> Mixture:
    """Add the outliers as one wide population, beside which chance fits gain nothing, and then the hypotheses."""
    problem, outliers = mixture.problem, np.flatnonzero(mixture.responsibilities[-1] > 0.5)
    changed = add(mixture, problem.pooled(outliers), [outliers]) if len(outliers) else mixture
    if hypotheses:
        numbers: list[Integers] = [h.instance.sample.numbers[h.members] for h in hypotheses]
        changed = add(changed, _populations(hypotheses), [np.searchsorted(problem.sample.numbers, n) for n in numbers])
    return mixture if changed is mixture else merge(changed.settled(constants.STEPS))
