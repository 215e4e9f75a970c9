"""Using a list: trusted rows choose a candidate, and new batches are assigned to candidates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import constants
from algorithm.decoding.densities import likeliest, posterior
from algorithm.decoding.mixture.model import Mixture, MixtureProblem
from algorithm.decoding.mixture.populations import Populations
from algorithm.decoding.results import Candidate
from algorithm.decoding.sampling import Sampler
from certificates import InputError
from certificates.data import Floats, Integers


def select(x: Any, y: Any, candidates: Sequence[Candidate]) -> int:
    """Return the place of the candidate with the smallest absolute error on rows known to be clean.

    Absolute errors keep one heavy-tailed row from deciding. `x` has the columns of the design, ones included.

    Examples
    --------
    >>> rivals = [Candidate(np.array([slope]), 1.0, np.array([0])) for slope in (-2.0, 3.0)]
    >>> select([[1.0], [2.0]], [2.9, 6.2], rivals)
    1
    """
    rows = Batches.from_arrays(x, y, np.zeros(np.shape(y)))
    with np.errstate(over="ignore", invalid="ignore"):
        errors = np.abs(rows.y[:, None] - rows.x @ _regressors(rows, candidates).T).mean(axis=0)
    return int(np.where(np.isnan(errors), np.inf, errors).argmin())


def assign(batches: Batches, candidates: Sequence[Candidate]) -> Integers:
    """Return, for each batch, the place of the candidate that most likely produced it, or -1 if none plausibly did.

    Examples
    --------
    >>> rivals = [Candidate(np.array([slope]), 0.1, np.array([0])) for slope in (-2.0, 3.0)]
    >>> new = Batches.from_arrays([[1.0], [2.0]] * 3, [3.0, 6.1, -2.1, -4.0, 9.0, 1.0], [0, 0, 1, 1, 2, 2])
    >>> assign(new, rivals).tolist()
    [1, 0, -1]
    """
    sampler = Sampler(batches, 1 / max(batches.count, 2), absorb=False)
    populations, owners = _populations(sampler, candidates), np.full(batches.count, -1)
    support = np.array([max(len(candidate.batches), 1) for candidate in candidates])
    shares = (1 - constants.NEW_OUTLIERS) * support / support.sum()
    for piece in sampler.pieces(np.arange(batches.count)):
        problem = MixtureProblem(piece, sampler.alpha, np.zeros(piece.columns))
        owners[piece.numbers] = likeliest(Mixture.of(problem, populations, shares).judge(piece))
    return owners


def selection_probabilities(batches: Batches, candidates: Sequence[Candidate]) -> Floats:
    """Return, for each candidate, the probability that these trusted batches come from it and not from another.

    The rows of a batch may share an offset, as they do in the candidate's own batches, so they count for less than
    independent rows. The probabilities add up to 1 even if no candidate fits; `assign` tells that.

    Examples
    --------
    >>> rivals = [Candidate(np.array([slope]), 1.0, np.array([0])) for slope in (2.0, 3.0)]
    >>> selection_probabilities(Batches.from_arrays([[1.0], [2.0]], [2.9, 6.2], ["p", "p"]), rivals).round(1).tolist()
    [0.1, 0.9]
    """
    sampler = Sampler(batches, 1 / max(batches.count, 2), absorb=False)
    populations, evidence = _populations(sampler, candidates), np.zeros(len(candidates))
    for piece in sampler.pieces(np.arange(batches.count)):
        evidence += populations.log_densities(piece).sum(axis=1)
    return posterior(evidence[:, None])[1][:, 0]


def _populations(sampler: Sampler, candidates: Sequence[Candidate]) -> Populations:
    """Return the candidates as populations. Student's t has tail / (tail - 2) times the variance of its scale."""
    sigmas, tails, offsets = np.array([(c.sigma, c.tail, c.correlation) for c in candidates]).reshape(-1, 3).T
    variances = np.minimum(sigmas / sampler.y_unit, constants.EXTREME) ** 2
    noises = variances * (1 - offsets) * (tails - 2) / tails + constants.TINY
    plain = Populations.plain(sampler.rescaled(_regressors(sampler.batches, candidates)), noises)
    components = np.column_stack([noises, 0 * noises, variances * offsets])
    return replace(plain, variances=components, tails=np.minimum(tails, constants.NEW_TAIL))


def _regressors(batches: Batches, candidates: Sequence[Candidate]) -> Floats:
    if not candidates:
        raise InputError("The list of candidates is empty.")
    regressors = np.array([candidate.coefficients for candidate in candidates], dtype=float)
    if regressors.shape[1] != batches.x.shape[1]:
        raise InputError(
            f"The rows have {batches.x.shape[1]} columns, but the candidates have {regressors.shape[1]} coefficients. "
            "Give the same features as in the fit, with its column of ones if it had an intercept."
        )
    return regressors
