"""From the sets that were chosen on a sample to candidates on the whole table."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from algorithm.decoding import constants, notes
from algorithm.decoding.cover import Choice, rival_of, support
from algorithm.decoding.doubts import doubts
from algorithm.decoding.groups import Group
from algorithm.decoding.least_squares import batch_losses, fit_batches
from algorithm.decoding.mixture.model import MixtureProblem
from algorithm.decoding.paper.pruning import far_from, solve_inequalities
from algorithm.decoding.pool import Pool
from algorithm.decoding.proposals import Problem
from algorithm.decoding.readmission import readmit
from algorithm.decoding.results import Candidate, Decoding, PruningWitness
from algorithm.decoding.sample import Flags, Sample
from algorithm.decoding.settings import alpha_for
from certificates.data import Floats, Integers

# To reach alpha, the first candidate may take batches that belong to it with at least this probability.
STRETCH = 0.003
# A stated sigma or radius may be this many times too small before it keeps a population off the list.
LENIENCE = 2.0


def make_list(
    problem: Problem, pool: Pool, populations: list[Choice], alternatives: list[Choice], quietest_first: bool
) -> Decoding:
    """Extend the chosen sets to the whole table, and list the fits of those that are large enough.

    The first population is always listed. If there are trusted batches, it is the one that they chose.
    """
    batches, settings, trusted = problem.sampler.batches, problem.settings, problem.sample.numbers[problem.trusted]
    problem.progress(f"Sharing out {batches.count:,} batches among the candidates")
    sets, unread = _on_the_table(problem, pool, populations, alternatives)
    large = [c for c in populations if sets[c].mean() >= constants.LISTED_PART * settings.alpha] or populations[:1]
    fits = {c: fit_batches(batches, np.flatnonzero(own), settings.alpha < 1) for c, own in sets.items() if own.any()}
    allowed = [choice for choice in large if _is_within_bounds(fits[choice], choice.group, problem)]
    chosen = list(dict.fromkeys(populations[: bool(len(trusted))] + (allowed or large)))[: settings.list_limit]
    fits |= zip(chosen, readmit([fits[choice] for choice in chosen], problem), strict=True)
    chosen = [choice for choice in chosen if len(fits[choice].batches)]
    needed = settings.clean_batches(batches.count)
    chosen.sort(
        key=lambda c: (len(fits[c].batches) < needed, fits[c].sigma if quietest_first else -len(fits[c].batches))
    )
    candidates = _with_witnesses([_with_noise(fits[c], c.group, problem) for c in chosen], chosen, problem)

    others = [c for c in alternatives if c in fits and _is_within_bounds(fits[c], c.group, problem)]
    others = others[: settings.fit_limit - len(chosen)]
    listed = np.concatenate([candidate.batches for candidate in candidates])
    rests = [np.setdiff1d(fits[c].batches, listed) for c in populations if c in fits and c not in chosen]
    rests = [rest for rest in rests if len(rest) >= constants.TRACKED_PART * settings.alpha * batches.count]
    coherent = [choice for choice in chosen if settings.alpha == 1 or not choice.group.is_crowd]
    largest = max((len(fits[choice].batches) for choice in coherent), default=0)
    decoding = Decoding(
        candidates,
        tuple(problem.rounds),
        notes=(),
        structured=any(choice.group.has_slopes for choice in coherent),
        alpha_met=len(candidates[0].batches) >= needed,
        supported_alpha=alpha_for(largest / batches.count) if largest else None,
        selected=chosen.index(populations[0]) if len(trusted) else None,
        selected_probability=_selected_probability(pool, populations, problem) if len(trusted) else None,
        unlisted=tuple(fit_batches(batches, rest) for rest in rests[: constants.MOST_UNLISTED]),
        alternatives=tuple(replace(_with_noise(fits[c], c.group, problem), of=rival_of(c, chosen)) for c in others),
        support=np.isin(np.arange(batches.count), listed).astype(float),
    )
    assert decoding.support is not None
    decoding.support[problem.sample.numbers] = support(pool, chosen)
    remarks = [
        *notes.on_the_list(decoding, batches, settings),
        *notes.on_bounds(len(large), len(allowed)),
        *notes.on_extremes(len(np.setdiff1d(unread, listed))),
        *notes.on_the_fits(decoding, chosen[decoding.selected or 0].group.on(problem.sample)),
    ]
    return replace(decoding, notes=tuple(remarks), doubts=doubts(decoding, pool, chosen, problem))


def _on_the_table(
    problem: Problem, pool: Pool, populations: list[Choice], alternatives: list[Choice]
) -> tuple[dict[Choice, Flags], Integers]:
    """Return the batches of the table that each choice holds, and those that could not be read.

    Batches outside the sample are placed by the models that proposed the sets.
    """
    sampler, settings, count = pool.sampler, problem.settings, problem.sampler.batches.count
    choices, first = populations + alternatives, pool.proposals[populations[0].taken[0]]
    used = {place: pool.proposals[place] for choice in choices for place in choice.taken + choice.ceded}

    def judged(piece: Sample) -> tuple[Integers, list[Flags], Floats]:
        claims = {judge: judge.claims(piece) for judge in {proposal.judge for proposal in used.values()}}
        held = {judge: judge.members(own) for judge, own in claims.items()}
        sets = {place: held[proposal.judge][proposal.place] for place, proposal in used.items()}
        return piece.numbers, [choice.members_among(sets) for choice in choices], claims[first.judge][first.place]

    members, claims, read = np.zeros((len(choices), count), bool), np.full(count, np.nan), problem.sample.numbers
    members[:, read], claims[read] = [choice.group.members for choice in choices], first.claims
    pieces = sampler.pieces(np.setdiff1d(np.arange(count), read))
    for numbers, *found in Parallel(settings.n_jobs, prefer="threads", return_as="generator")(
        map(delayed(judged), pieces)
    ):
        members[:, numbers], claims[numbers] = found

    members[0, read[problem.trusted]] = True
    nearest = np.argsort(-(claims + members[0]), kind="stable")[: settings.clean_batches(count)]
    if claims[nearest[-1]] >= STRETCH:
        members[0, nearest] = True
    # Where populations overlap, a batch stays with the one that was chosen first.
    members[: len(populations)] &= members[: len(populations)].cumsum(axis=0, dtype=np.int32) == 1
    return dict(zip(choices, members, strict=True)), np.flatnonzero(np.isnan(claims))


def _selected_probability(pool: Pool, populations: list[Choice], problem: Problem) -> float:
    """Return the probability that the trusted batches come from the first population, and not from another."""
    likelihoods = pool.likelihoods(problem.trusted)
    each = np.array([likelihoods[list(choice.taken)].max() for choice in populations])
    return float(each[0] / each.sum())


def _with_noise(fit: Candidate, group: Group, problem: Problem) -> Candidate:
    """Add the shape of a fit's noise, by which new batches are assigned."""
    start = group.on(problem.sample).coefficients
    population = MixtureProblem(problem.sample, problem.alpha, start).pooled(np.flatnonzero(group.members))
    return replace(fit, tail=float(population.tails[0]), correlation=min(float(population.correlations[0]), 0.999))


def _with_witnesses(fits: list[Candidate], chosen: Sequence[Choice], problem: Problem) -> tuple[Candidate, ...]:
    """Add to each fit its solution of the pruning inequalities, if there is one."""
    sampler, coefficients = problem.sampler, np.array([fit.coefficients for fit in fits])
    regressors, losses = sampler.rescaled(coefficients), batch_losses(sampler.batches, coefficients, sampler.y_unit)
    candidates = []
    for place, (fit, choice) in enumerate(zip(fits, chosen, strict=True)):
        members, differences = np.flatnonzero(choice.group.members), regressors - regressors[place]
        rivals = far_from(problem.sample, members, differences, fit.sigma / sampler.y_unit, problem.alpha)
        weights = solve_inequalities(losses, place, rivals, problem.alpha)
        witness = None if weights is None else PruningWitness(weights, tuple(np.flatnonzero(rivals).tolist()))
        candidates.append(replace(fit, pruning=witness))
    return tuple(candidates)


def _is_within_bounds(fit: Candidate, group: Group, problem: Problem) -> bool:
    """Return whether a fit is not far beyond the sigma and the radius that the user gave."""
    settings = problem.settings
    slopes = fit.coefficients * (np.arange(len(fit.coefficients)) != problem.sampler.batches.intercept)
    is_exact = group.signal >= 1 / np.finfo(float).eps
    is_quiet = settings.sigma is None or is_exact or fit.sigma <= LENIENCE * settings.sigma
    return is_quiet and (settings.radius is None or math.hypot(*slopes) <= LENIENCE * settings.radius)
