"""From populations on a sample to candidates on the whole table."""

import math
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from algorithm.batches import Batches
from algorithm.decoding import constants, notes
from algorithm.decoding.densities import likeliest, posterior
from algorithm.decoding.groups import Group, merge_twins
from algorithm.decoding.least_squares import batch_losses, fit_batches
from algorithm.decoding.paper.pruning import far_from, solve_inequalities
from algorithm.decoding.results import Candidate, Decoding, PruningWitness, Round
from algorithm.decoding.sample import Sample
from algorithm.decoding.sampling import Sampler
from algorithm.decoding.search import Clustering
from algorithm.decoding.settings import Settings, alpha_for
from certificates.data import Floats, Integers

# The owner of a batch that belongs to no group, and of one that the sampler leaves out.
OUTLIER, UNREAD = -1, -2


def make_list(
    clustering: Clustering,
    sampler: Sampler,
    settings: Settings,
    trusted: Integers,
    rounds: tuple[Round, ...],
    quietest_first: bool,
) -> Decoding:
    """Share out all the batches among the groups of populations, and list the fits of those that are large enough."""
    batches, groups = sampler.batches, _groups(clustering, settings)
    probability = None
    if len(trusted):
        groups, probability = _trusted_first(clustering, groups, trusted, settings.alpha)
    owners = _share_out(clustering, groups, sampler, settings, is_chosen=bool(len(trusted)))
    owners[trusted] = 0
    sizes = np.bincount(owners[owners >= 0], minlength=len(groups))
    found = [place for place in np.flatnonzero(sizes).tolist() if place == 0 or not groups[place].is_clutter]
    large = [place for place in found if sizes[place] >= constants.LISTED_PART * settings.alpha * batches.count]
    fits = {p: fit_batches(batches, np.flatnonzero(owners == p), settings.alpha < 1) for p in large or found[:1]}
    allowed = [place for place, fit in fits.items() if _is_within_bounds(fit, groups[place], batches, settings)]
    places = list(dict.fromkeys([0] * bool(len(trusted)) + (allowed or list(fits))))[: settings.list_limit]
    listed = [fits.get(place) or fit_batches(batches, np.flatnonzero(owners == place)) for place in places]

    listed, losses = _completed(listed, sampler, settings.alpha < 1)
    needed = settings.clean_batches(batches.count)
    ranks = [(len(fit.batches) < needed, fit.sigma if quietest_first else -len(fit.batches)) for fit in listed]
    order = sorted(range(len(listed)), key=ranks.__getitem__)
    places, listed, losses = [places[e] for e in order], [listed[e] for e in order], losses[order]
    candidates = _described(listed, losses, [groups[place] for place in places], clustering, sampler)
    owners[np.concatenate([candidate.batches for candidate in candidates])] = OUTLIER
    others = [np.flatnonzero(owners == place) for place in found if place not in places][: constants.MOST_UNLISTED]
    least = constants.TRACKED_PART * settings.alpha * batches.count
    coherent = [not groups[place].is_crowd for place in places]
    largest = max((len(c.batches) for c, is_one in zip(candidates, coherent, strict=True) if is_one), default=0)
    decoding = Decoding(
        candidates,
        rounds,
        notes=(),
        structured=any(groups[place].has_slopes and not groups[place].is_crowd for place in places),
        alpha_met=len(candidates[0].batches) >= needed,
        supported_alpha=alpha_for(largest / batches.count) if largest else None,
        selected=places.index(0) if len(trusted) else None,
        selected_probability=probability,
        unlisted=tuple(fit_batches(batches, members) for members in others if len(members) >= least),
    )
    remarks = [
        *notes.on_the_list(decoding, batches, settings),
        *notes.on_bounds(len(fits), len(allowed)),
        *notes.on_extremes(int((owners == UNREAD).sum())),
        *notes.on_the_fits(decoding, batches, groups[places[decoding.selected or 0]].explained),
    ]
    return replace(decoding, notes=tuple(remarks))


def _groups(clustering: Clustering, settings: Settings) -> list[Group]:
    """Return the groups of populations on the sample, the largest first, but crowds last."""
    sample = clustering.sample
    owners = likeliest(clustering.responsibilities(sample)) if settings.alpha < 1 else np.zeros(len(sample), np.int64)
    owners = owners if owners.max() >= 0 else np.zeros_like(owners)
    groups = [Group.of(sample, (p,), np.flatnonzero(owners == p)) for p in np.unique(owners[owners >= 0]).tolist()]
    if settings.method != "paper":
        groups = merge_twins(sample, groups, settings.alpha)
    # A crowd that is quieter than some population would be swallowed by it, so it keeps a place of its own.
    noisiest = max((group.variance for group in groups if not group.is_crowd), default=0.0)
    groups = [replace(group, is_clutter=group.is_crowd and group.variance > noisiest / 2) for group in groups]
    return sorted(groups, key=lambda group: (group.is_crowd, -len(group.members)))


def _trusted_first(
    clustering: Clustering, groups: list[Group], trusted: Integers, alpha: float
) -> tuple[list[Group], float]:
    """Put first the group that the trusted batches most likely come from, and return that probability too.

    A group that is too small to be the clean one is less likely beforehand. If the batches fit no group, they make one.
    """
    sample = clustering.sample
    places = np.flatnonzero(np.isin(sample.numbers, trusted))
    if not len(places):
        return groups, 1 / len(groups)
    claims = _group_claims(clustering, groups, sample.take(places))
    claims = np.vstack([claims, np.maximum(1 - claims.sum(axis=0), 0.0)]) + constants.MISFIT
    counts = np.array([len(group.members) for group in groups])
    shares = np.append(counts, len(sample) - counts.sum()) / len(sample)
    evidence = np.log(claims / np.maximum(shares, constants.CLEAN_PART * alpha)[:, None]).sum(axis=1)
    probabilities = posterior(evidence[:, None])[1][:, 0]
    best = int(probabilities.argmax())
    first = groups[best] if best < len(groups) else Group.of(sample, (), places)
    return [first, *(group for group in groups if group is not first)], float(probabilities[best])


def _share_out(
    clustering: Clustering, groups: list[Group], sampler: Sampler, settings: Settings, is_chosen: bool
) -> Integers:
    """Return the group of each batch of the table.

    If the first group falls short of alpha, and enough other batches could well belong to it, it gets the likeliest.
    If trusted batches chose it from a panel, it also gets the doubtful batches that its rivals would have got.
    """
    count = sampler.batches.count
    owners, first = np.full(count, UNREAD), np.zeros(count)

    def judge(piece: Sample) -> tuple[Integers, Integers, Floats]:
        claims = _group_claims(clustering, groups, piece) if settings.alpha < 1 else np.ones((1, len(piece)))
        return piece.numbers, likeliest(claims), claims[0]

    pieces = [clustering.sample] if len(clustering.sample) == count else sampler.pieces(np.arange(count))
    for numbers, *found in Parallel(settings.n_jobs, prefer="threads", return_as="generator")(
        map(delayed(judge), pieces)
    ):
        owners[numbers], first[numbers] = found
    if not (owners == 0).any():  # The list is never empty.
        if len(groups[0].members) == len(clustering.sample):  # The whole sample stands for the whole table.
            owners[owners == OUTLIER] = 0
        else:
            owners[clustering.sample.numbers[groups[0].members]] = 0
    if is_chosen and clustering.mixtures[0].problem.is_panel:
        owners[first > constants.BENEFIT_OF_DOUBT] = 0
    nearest = np.argsort(-(first + (owners == 0)), kind="stable")[: settings.clean_batches(count)]
    if first[nearest[-1]] >= constants.STRETCH:
        owners[nearest] = 0
    return owners


def _group_claims(clustering: Clustering, groups: list[Group], piece: Sample) -> Floats:
    claims = clustering.responsibilities(piece)
    return np.array([claims[list(group.labels)].sum(axis=0) for group in groups])


def _completed(listed: list[Candidate], sampler: Sampler, limit_sizes: bool) -> tuple[list[Candidate], Floats]:
    """Give each unexplained batch to a candidate that it fits better than the median member does, and refit.

    This is repeated until there is no such batch. The second result is each candidate's loss on each batch.
    """
    batches, listed, changed = sampler.batches, list(listed), list(range(len(listed)))
    losses = np.empty((len(listed), batches.count))
    while changed:
        losses[changed] = batch_losses(batches, np.array([listed[c].coefficients for c in changed]), sampler.y_unit)
        free = np.setdiff1d(np.arange(batches.count), np.concatenate([fit.batches for fit in listed]))
        medians = [
            np.median(own[fit.batches] / batches.sizes[fit.batches]) for own, fit in zip(losses, listed, strict=True)
        ]
        levels = losses[:, free] / batches.sizes[free]
        levels[levels > np.array(medians)[:, None] * (1 + constants.MARGIN)] = np.inf
        takers = np.where(np.isfinite(levels).any(axis=0), levels.argmin(axis=0), OUTLIER)
        changed = np.unique(takers[takers >= 0]).tolist()
        for place in changed:
            listed[place] = fit_batches(batches, np.append(listed[place].batches, free[takers == place]), limit_sizes)
    return listed, losses


def _described(
    listed: list[Candidate], losses: Floats, groups: list[Group], clustering: Clustering, sampler: Sampler
) -> tuple[Candidate, ...]:
    """Add to each fit its pruning witness, if it has one, and the shape of its noise."""
    regressors, candidates = sampler.rescaled(np.array([fit.coefficients for fit in listed])), []
    for place, (fit, group) in enumerate(zip(listed, groups, strict=True)):
        sigma, differences = fit.sigma / sampler.y_unit, regressors - regressors[place]
        rivals = far_from(clustering.sample, group.members, differences, sigma, sampler.alpha)
        weights = solve_inequalities(losses, place, rivals, sampler.alpha)
        fit = replace(
            fit, pruning=None if weights is None else PruningWitness(weights, tuple(np.flatnonzero(rivals).tolist()))
        )
        if group.labels:
            (noise, slopes, offsets), tail = (
                getattr(clustering.populations, n)[group.labels[0]] for n in ("variances", "tails")
            )
            fit = replace(
                fit,
                tail=max(float(tail), constants.HEAVY_TAIL),
                correlation=min(float(offsets / (noise + slopes + offsets)), 0.999),
            )
        candidates.append(fit)
    return tuple(candidates)


def _is_within_bounds(fit: Candidate, group: Group, batches: Batches, settings: Settings) -> bool:
    """Return whether a fit is not far beyond the sigma and the radius that the user gave."""
    slopes = fit.coefficients * (np.arange(len(fit.coefficients)) != batches.intercept)
    exact = group.variance <= np.finfo(float).eps * group.signal
    quiet = settings.sigma is None or exact or fit.sigma <= constants.LENIENCE * settings.sigma
    return quiet and (settings.radius is None or math.hypot(*slopes) <= constants.LENIENCE * settings.radius)
