"""Two proposers that work on whole regressors: the paper's algorithm, and a mixture that grows from its list."""

import numpy as np

from algorithm.decoding import constants
from algorithm.decoding.mixture.model import Mixture, MixtureProblem
from algorithm.decoding.mixture.moves import add, merge, split
from algorithm.decoding.mixture.populations import Populations
from algorithm.decoding.paper.hypotheses import Hypothesis, Instance
from algorithm.decoding.paper.list_decoding import list_decode
from algorithm.decoding.proposals import Judge, Problem
from algorithm.decoding.results import Round
from certificates.data import Floats, Integers

# The paper's algorithm is repeated at most this often. A run has failed if it gains under PROGRESS nats a clean batch.
MOST_REPETITIONS, PROGRESS = 14, 0.3
# This many runs in a row may fail if no population has been found yet, and PATIENCE if one has. One is enough if the
# clean share times the rows of a batch is EASY or more, since a run then hardly ever misses.
LONG_PATIENCE, PATIENCE, EASY = 6, 2, 0.8
# Steps of expectation-maximisation after a change, and at the end.
STEPS, LAST_STEPS = 8, 30
# A population counts as VOTES runs of another proposer. The model is exact for batches without offsets, and places
# them far better than their traits can. So it gets EXACT_VOTES more, which fade as the offsets' share grows large.
VOTES, EXACT_VOTES, LARGE_OFFSETS = 3.0, 27.0, 0.1


def papers_list(problem: Problem) -> Judge:
    """Return the list of the paper's algorithm alone. Each regressor gets the batches that it fits best."""
    task = MixtureProblem.on(problem.sample, problem.alpha)
    hypotheses = _first_list(problem, task)
    shares = np.full(len(hypotheses), min(task.alpha, 1 / len(hypotheses)))
    return judge_of(Mixture.of(task, _populations(hypotheses), shares))


def judge_of(mixture: Mixture) -> Judge:
    """Return the populations of a mixture as proposals."""
    votes = VOTES + EXACT_VOTES * np.exp(-mixture.populations.correlations / LARGE_OFFSETS)
    return Judge(mixture.judge, np.zeros(len(mixture), int), votes)


def grown_mixture(problem: Problem) -> Mixture:
    """Make a mixture of the paper's list, and repeat its algorithm on the batches that are still unexplained."""
    task, sample = MixtureProblem.on(problem.sample, problem.alpha), problem.sample
    mixture, failures = _admit(Mixture.empty(task), _first_list(problem, task)), 0
    for _ in range(MOST_REPETITIONS):
        claim = mixture.responsibilities[np.append(mixture.unsettled, True)].sum(axis=0)
        if claim.mean() < constants.LISTED_PART * task.alpha or failures >= _patience(mixture, claim.mean()):
            break
        left = np.flatnonzero(claim >= claim.max() * problem.rng.random(len(claim)))
        # After a failure the next run differs: in its background, and then in seeking smaller populations.
        alpha = min(task.alpha * len(sample) / len(left) / (1 + failures // 2 % 2), 1.0)
        instance = Instance(sample.take(left), alpha, task.pooled(left).coefficients[0], failures % 2 == 1)
        changed = _admit(mixture, _list_decode(problem, instance, []))
        gain = changed.score - mixture.score - task.bic
        failures = 0 if gain > PROGRESS * task.alpha * len(sample) else failures + 1
        if gain > 0:
            mixture = changed
    return merge(split(mixture).settled(LAST_STEPS))


def _first_list(problem: Problem, task: MixtureProblem) -> list[Hypothesis]:
    """Run the paper's algorithm on the whole sample. The fit of the trusted batches is one more start."""
    starts = list(problem.starts)
    if len(problem.trusted):
        starts.append(task.pooled(problem.trusted).coefficients[0])
    return _list_decode(problem, Instance(task.sample, task.alpha, task.origin), starts)


def _patience(mixture: Mixture, open_share: float) -> int:
    """Return how many runs in a row may fail, when the clean batches would be among this share of all."""
    task = mixture.problem
    if not (mixture.shares * ~mixture.unsettled >= constants.LISTED_PART * task.alpha).any():
        return LONG_PATIENCE
    return 1 if task.alpha / open_share * np.median(task.sample.sizes) >= EASY else PATIENCE


def _list_decode(problem: Problem, instance: Instance, starts: list[Floats]) -> list[Hypothesis]:
    settings, unit = problem.settings, problem.sampler.y_unit
    repetition = problem.rounds[-1].repetition + 1 if problem.rounds else 0

    def record(radius: float, proposed: int, kept: int) -> None:
        problem.rounds.append(Round(radius * unit, proposed, kept, repetition))
        problem.progress(f"Search {repetition + 1}: kept {kept} of {proposed} regressors at radius {radius * unit:.3g}")

    is_alone = settings.method == "paper"
    instances = [instance] * (constants.UNREFINED_ROUNDS if is_alone else constants.ROUNDS)
    if settings.fresh_batches:
        instances = instance.deal(constants.ROUNDS, problem.rng)
    sigma = (settings.sigma or 0.0) / unit
    found = list_decode(instances, starts, settings.k, sigma, problem.rng, record, stop_early=not is_alone)
    if settings.fresh_batches:
        return instance.judge([h.coefficients for h in found], [h.variance for h in found])
    return found


def _populations(hypotheses: list[Hypothesis]) -> Populations:
    return Populations.plain(np.array([h.coefficients for h in hypotheses]), np.array([h.variance for h in hypotheses]))


def _admit(mixture: Mixture, hypotheses: list[Hypothesis]) -> Mixture:
    """Add the outliers as one wide population, beside which chance fits gain nothing, and then the hypotheses."""
    task, outliers = mixture.problem, np.flatnonzero(mixture.responsibilities[-1] > 0.5)
    changed = add(mixture, task.pooled(outliers), [outliers]) if len(outliers) else mixture
    numbers: list[Integers] = [h.instance.sample.numbers[h.members] for h in hypotheses]
    changed = add(changed, _populations(hypotheses), [np.searchsorted(task.sample.numbers, n) for n in numbers])
    return mixture if changed is mixture else merge(changed.settled(STEPS))
