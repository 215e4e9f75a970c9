"""Giving back to the candidates the batches that they were wrong to leave out."""

from dataclasses import replace

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import constants
from algorithm.decoding.least_squares import fit_batches
from algorithm.decoding.proposals import Problem
from algorithm.decoding.results import Candidate
from algorithm.decoding.sample import Flags
from certificates.data import Floats

# A batch is ordinary for a candidate if its mean square is within SLACK times this quantile of the members'.
ORDINARY, SLACK = 0.99, 1.3
# Batches are taken back only if together they move the fit by at most LITTLE sigma. Wild rows move it more.
LITTLE, WILD_MOVE = 0.12, 0.25
# A row is wild if its square is this many times the usual one, in a batch with at least this many rows.
WILD, LEAST_ROWS = 16.0, 4


def readmit(fits: list[Candidate], problem: Problem) -> list[Candidate]:
    """Give each candidate, the quietest first, the free batches that it fits well, and refit.

    It gets those that are ordinary for it, and then those that are ordinary but for one wild row, which may have formed
    a noisier candidate. Each kind is taken only if that leaves the fit as it was. A candidate of the paper's list
    instead gets those that it fits better than its median member.
    """
    batches, fits = problem.sampler.batches, list(fits)
    owners, is_paper = np.full(batches.count, -1), problem.settings.method == "paper"
    for place, fit in enumerate(fits):
        owners[fit.batches] = place
    trusted = np.isin(np.arange(batches.count), problem.sample.numbers[problem.trusted])
    order = sorted(range(len(fits)), key=lambda place: fits[place].sigma)
    for rank, place in enumerate(order):
        own = owners == place
        if not own.any():
            fits[place] = replace(fits[place], batches=np.flatnonzero(own))
            continue
        levels, trimmed, worst = _levels(batches, fits[place], problem.sampler.y_unit)
        usual = float(np.median(levels[own])) * (1 + constants.MARGIN)
        is_wild = (
            (trimmed <= SLACK * np.quantile(trimmed[own], ORDINARY))
            & (worst > WILD * usual)
            & (batches.sizes >= LEAST_ROWS)
        )
        is_open = np.isin(owners, [-1, *order[rank + 1 :]]) & ~trusted
        ordinary = (owners < 0) & (levels <= (usual if is_paper else SLACK * np.quantile(levels[own], ORDINARY)))
        for extra, most in [(ordinary, np.inf)] if is_paper else [(ordinary, LITTLE), (is_wild & is_open, WILD_MOVE)]:
            larger = _refitted(fits[place], (owners == place) | extra, problem)
            if _move(batches, fits[place], larger) <= most:
                fits[place], owners[extra] = larger, place
        # A candidate may have lost batches to a quieter one.
        fits[place] = _refitted(fits[place], owners == place, problem)
    return fits


def _refitted(fit: Candidate, members: Flags, problem: Problem) -> Candidate:
    places = np.flatnonzero(members)
    return (
        fit
        if np.array_equal(places, fit.batches)
        else fit_batches(problem.sampler.batches, places, problem.settings.alpha < 1)
    )


def _levels(batches: Batches, fit: Candidate, unit: float) -> tuple[Floats, Floats, Floats]:
    """Return each batch's mean squared residual, the same without its worst row, and that row's square."""
    worst = np.zeros(batches.count)
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.nan_to_num(np.square((batches.y - batches.x @ fit.coefficients) / unit), nan=np.inf)
        np.maximum.at(worst, batches.codes, squares)
        totals = np.bincount(batches.codes, squares)
        return totals / batches.sizes, (totals - worst) / np.maximum(batches.sizes - 1, 1), worst


def _move(batches: Batches, fit: Candidate, larger: Candidate) -> float:
    """Return how many sigma the predictions move when a fit takes in more batches, on the old rows or on the new."""
    if larger is fit:
        return 0.0
    is_old = np.isin(batches.codes, fit.batches)
    is_new = np.isin(batches.codes, larger.batches) & ~is_old
    with np.errstate(all="ignore"):
        squares = np.square(batches.x @ (larger.coefficients - fit.coefficients) / fit.sigma)
        return float(
            np.sqrt(np.nan_to_num([squares[is_old].mean(), squares[is_new].sum() / max(is_new.sum(), 1)]).max())
        )
