"""Giving back to the candidates the batches that they were wrong to leave out."""

from dataclasses import replace

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import constants
from algorithm.decoding.least_squares import batch_losses, fit_batches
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
# The owner of a batch that is in no candidate.
FREE = -1


def readmit(fits: list[Candidate], problem: Problem) -> list[Candidate]:
    """Give each candidate, the quietest first, the batches that it was wrong to leave out, and refit."""
    fits, owners = list(fits), np.full(problem.sampler.batches.count, FREE)
    for place, fit in enumerate(fits):
        owners[fit.batches] = place
    for place in sorted(range(len(fits)), key=lambda place: fits[place].sigma):
        # It may have lost some batches, or all, to a quieter candidate.
        if not (owners == place).any():
            fits[place] = replace(fits[place], batches=np.zeros(0, np.int64))
            continue
        fit = _refitted(fits[place], owners == place, problem)
        if problem.settings.method != "paper":
            noisier = [other for other, own in enumerate(fits) if constants.TIGHTER * own.sigma > fit.sigma]
            fit = _with_ordinary(fit, owners == FREE, np.isin(owners, noisier), problem)
        fits[place] = _with_better_than_median(fit, owners == FREE, problem)
        owners[fits[place].batches] = place
    return fits


def _with_ordinary(fit: Candidate, is_free: Flags, is_noisier: Flags, problem: Problem) -> Candidate:
    """Add the free batches that are ordinary for a fit, and then those that are ordinary but for one wild row.

    The second kind may have formed a noisier candidate. Each kind is taken only if that leaves the fit as it was.
    """
    batches = problem.sampler.batches
    levels, trimmed, worst = _levels(batches, fit, problem.sampler.y_unit)
    usual = np.median(levels[fit.batches])
    is_ordinary = is_free & (levels <= SLACK * np.quantile(levels[fit.batches], ORDINARY))
    is_noisier = is_noisier & ~np.isin(np.arange(batches.count), problem.sample.numbers[problem.trusted])
    is_wild = (is_free | is_noisier) & (batches.sizes >= LEAST_ROWS)
    is_wild &= trimmed <= SLACK * np.quantile(trimmed[fit.batches], ORDINARY)
    is_wild &= worst > WILD * np.maximum(trimmed, usual)
    # Of batches that are clean but for one row, half are otherwise quieter than usual. If clearly fewer are, by the
    # sign test, these are only the quietest of some noisy batches.
    if np.sign(trimmed[is_wild] - usual).sum() > 2 * np.sqrt(is_wild.sum()):
        is_wild[:] = False
    for extra, most in ((is_ordinary, LITTLE), (is_wild, WILD_MOVE)):
        larger = _refitted(fit, _members(fit, batches) | extra, problem)
        if _move(batches, fit, larger) <= most:
            fit = larger
    return fit


def _with_better_than_median(fit: Candidate, is_free: Flags, problem: Problem) -> Candidate:
    """Add the free batches that a fit suits better than its median member, until there is none."""
    batches = problem.sampler.batches
    while True:
        levels = batch_losses(batches, fit.coefficients[None], problem.sampler.y_unit)[0] / batches.sizes
        is_better = is_free & (levels <= np.median(levels[fit.batches]) * (1 + constants.MARGIN))
        if (larger := _refitted(fit, _members(fit, batches) | is_better, problem)) is fit:
            return fit
        fit = larger


def _members(fit: Candidate, batches: Batches) -> Flags:
    return np.isin(np.arange(batches.count), fit.batches)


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
