"""The decoder from end to end: propose many sets of batches, prune them, and list a few that stand for them all."""

from collections.abc import Callable, Sequence

from threadpoolctl import threadpool_limits

from algorithm.batches import Batches
from algorithm.decoding.constants import CLEAN_PART
from algorithm.decoding.cover import cover, each_as_it_is
from algorithm.decoding.gaps import classify, divided, find_cuts
from algorithm.decoding.groups import Group
from algorithm.decoding.listing import make_list
from algorithm.decoding.mixture.model import Mixture
from algorithm.decoding.mixture.search import grown_mixture, judge_of, papers_list
from algorithm.decoding.pool import Pool, prune
from algorithm.decoding.proposals import Problem, Proposal
from algorithm.decoding.results import Decoding
from algorithm.decoding.scales import on_the_better_scale
from algorithm.decoding.settings import Settings
from algorithm.decoding.traits.proposers import Traits, trait_mixtures, trimmed_fits
from certificates.data import Floats, Integers

# If this share of the batches have usual features, the models are fitted on those alone, so that no other pulls a fit.
MOST = 0.7


def decode(
    batches: Batches,
    settings: Settings,
    progress: Callable[[str], None] | None = None,
    *,
    trusted: Sequence[int] | Integers = (),
    starts: Sequence[Floats] = (),
    proposals: Sequence[Integers] = (),
    quietest_first: bool = False,
) -> Decoding:
    """Return a short list of regressors, meant to hold one close to that of the clean batches.

    Parameters
    ----------
    batches : the rows. A column that holds one value throughout is taken as the intercept.
    settings : alpha, and the options.
    progress : is called with a line of text as the work goes on.
    trusted : the numbers of batches that are known to be clean. They start the search, and choose one candidate.
    starts : regressors, in the units of the table, that the search is to try besides its own.
    proposals : sets of batch numbers that join the pool, beside those that the search finds.
    quietest_first : put the candidates that reach alpha first, in order of their noise. This is for rows that were
        dealt into batches at random, where the batches that mix good and bad rows make a large, noisy population.

    Returns
    -------
    The candidates, the largest first. They are found in floating point; the audit is what proves things of them.

    Examples
    --------
    >>> import numpy as np
    >>> from algorithm.datasets import make_corrupted_batches
    >>> x, y, groups, truth = make_corrupted_batches("mixture", n_batches=300, n_features=3, alpha=0.25, random_state=0)
    >>> found = decode(Batches(x, y, groups), Settings(alpha=0.25), trusted=np.flatnonzero(truth.clean)[:2])
    >>> len(found.candidates), truth.error(found.candidates[found.selected].coefficients) < 0.2
    (4, True)
    """
    # Threaded BLAS adds in another order, and the matrices are too small for it to pay.
    with threadpool_limits(1):
        problem = Problem.of(batches, settings, trusted, starts, progress or (lambda _: None))
        if settings.method == "paper" or settings.alpha == 1:
            judges = [papers_list(problem)] if settings.method == "paper" else []
            pool = Pool.of(problem.judged(problem.whole, *judges), problem)
            return make_list(problem, pool, each_as_it_is(pool, problem), [], quietest_first)
        scaled, mixture = on_the_better_scale(problem, grown_mixture(problem))
        pool = prune(Pool.of(propose(scaled, mixture) + scaled.judged(*map(scaled.given, proposals)), scaled))
        candidates, alternatives = cover(pool, scaled)
        return make_list(problem, pool, candidates, alternatives, quietest_first)


def propose(problem: Problem, mixture: Mixture) -> list[Proposal]:
    """Return many sets of batches that could be the clean ones. The first is the whole sample."""
    proposals = problem.judged(problem.whole, judge_of(mixture))
    if not problem.settings.finish:
        return proposals
    owners = mixture.responsibilities.argmax(axis=0)
    is_placed, cuts = owners < len(mixture), find_cuts(problem, owners)
    usual, part = classify(problem.sample, cuts) == 0, problem
    if cuts and usual.mean() >= MOST:
        part = problem.among(usual)
        mixture = grown_mixture(part)
        proposals += problem.judged(judge_of(mixture))
    if mixture.is_exact:  # Traits could only blur what that model has found.
        return divided(proposals, problem.sample, cuts)
    problem.progress("Comparing the batches by their traits")
    traits = Traits(part, mixture)
    by_traits = problem.judged(*trait_mixtures(traits), *trimmed_fits(traits))
    # Batches that each follow a regressor of their own can be alike in their traits, and are still no population.
    # They are those that the mixture leaves out, unless it has left out the clean ones too.
    if is_placed.mean() >= CLEAN_PART * problem.alpha or Group.of(problem.sample, ~is_placed).is_crowd:
        by_traits = [proposal for proposal in by_traits if is_placed[proposal.members].mean() > 0.5]
    return divided(proposals + by_traits, problem.sample, cuts)
