"""What the pool says against the list."""

from collections.abc import Iterator

import numpy as np

from algorithm.decoding.constants import CLEAN_PART
from algorithm.decoding.cover import NEAR, Choice
from algorithm.decoding.least_squares import fit_batches
from algorithm.decoding.pool import Pool
from algorithm.decoding.proposals import Problem
from algorithm.decoding.results import Decoding, Doubt
from algorithm.decoding.settings import alpha_for

# A candidate is a lump if its fit is LUMP_DISTANCE sigma from sets inside it that cover it this many times over.
LUMP_DISTANCE, LUMP_COVERS = 1.5, 8.0
# A set is inside another if that holds this share of it, and the two are about one population from half on.
INSIDE, ALIKE = 0.9, 0.5
# The proposers disagree if less than this share of the votes for a population go to fits near the listed one.
AGREEMENT = 0.7


def doubts(decoding: Decoding, pool: Pool, chosen: list[Choice], problem: Problem) -> tuple[Doubt, ...]:
    """Return one doubt of each kind that the list calls for, the gravest first.

    Once trusted batches have chosen a candidate, only doubts about that one matter.
    """
    places = range(len(chosen)) if decoding.selected is None else [decoding.selected]
    kinds = (
        (doubt for place in places for doubt in _lump(place, chosen[place], pool, problem)),
        _alpha_not_met(decoding, pool, problem),
        (doubt for place in places for doubt in _alternative(place, decoding)),
        (doubt for place in places for doubt in _disagreement(place, chosen[place], decoding, pool, problem)),
    )
    return tuple(doubt for kind in kinds if (doubt := next(kind, None)))


def _lump(place: int, choice: Choice, pool: Pool, problem: Problem) -> Iterator[Doubt]:
    own = choice.group
    sizes, distances = pool.members.sum(axis=1), np.array([group.distance(own) for group in pool.groups])
    inside = (pool.overlaps(own.members[None])[0] > INSIDE) & (sizes < own.size) & (distances > LUMP_DISTANCE)
    covers = pool.counts * sizes / own.size * inside
    if covers.sum() > LUMP_COVERS:
        part = pool.groups[int(covers.argmax())]
        message = (
            f"The batches of candidate {place + 1} are not one population. About {part.size / own.size:.0%} of them "
            f"follow a regression of their own, with {np.sqrt(part.variance / own.variance):.2g} times its noise. "
            f"Fit again with --alpha {alpha_for(0.9 * part.members.mean()):g} to list the parts."
        )
        yield _with_rival(Doubt("not_one_population", message, place=place), int(covers.argmax()), pool, problem)


def _alpha_not_met(decoding: Decoding, pool: Pool, problem: Problem) -> Iterator[Doubt]:
    if problem.settings.alpha < 1 and (decoding.supported_alpha is None or not decoding.alpha_met):
        message = (
            f"No population reaches alpha = {problem.settings.alpha:g}, so either fewer batches are clean than that, "
            "or the clean ones do not follow this model. Fit again with a smaller --alpha, or with other features."
        )
        large = np.where(pool.parts >= CLEAN_PART, pool.votes, -1.0)
        yield _with_rival(Doubt("alpha_not_met", message), int(large.argmax()), pool, problem)


def _alternative(place: int, decoding: Decoding) -> Iterator[Doubt]:
    for number, other in enumerate(decoding.alternatives, len(decoding.candidates) + 1):
        if (other.of or 0) == place:
            shared = len(np.intersect1d(other.batches, decoding.candidates[place].batches))
            part = "all of which" if shared == len(other.batches) else f"of which {shared:,}"
            message = (
                f"The data do not settle which batches belong together. Alternative {number} gives another fit, on "
                f"{len(other.batches):,} batches, {part} are in candidate {place + 1}. " + _remedy(decoding)
            )
            yield Doubt("alternative", message, other.coefficients, place)


def _disagreement(place: int, choice: Choice, decoding: Decoding, pool: Pool, problem: Problem) -> Iterator[Doubt]:
    votes = pool.votes * (pool.overlaps(choice.group.members[None])[0] > ALIKE)
    against = votes * (choice.group.distances(np.array([group.coefficients for group in pool.groups])) > NEAR)
    if against.sum() > (1 - AGREEMENT) * votes.sum() and all(other.of != place for other in decoding.alternatives):
        message = (
            f"The data do not settle which batches belong in candidate {place + 1}. Of the ways in which they were "
            f"grouped, {against.sum() / votes.sum():.0%} give a fit more than {NEAR} sigma from its fit. "
            + _remedy(decoding)
        )
        yield _with_rival(Doubt("proposers_disagree", message, place=place), int(against.argmax()), pool, problem)


def _remedy(decoding: Decoding) -> str:
    if decoding.selected is None:
        return "Name a few batches that you trust with --trusted, to settle it."
    return "The trusted batches favour the candidate, and more of them would settle it."


def _with_rival(doubt: Doubt, rival: int, pool: Pool, problem: Problem) -> Doubt:
    fit = fit_batches(problem.sampler.batches, problem.sample.numbers[pool.members[rival]])
    return Doubt(doubt.name, doubt.message, fit.coefficients, doubt.place)
