"""The search from the other side: one regressor that fits as many of the batches as can be found."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certificates import Certificate, Dataset, verify
from certificates.completeness import PopulationClaim, fitted_batches
from certificates.data import Floats, Integers
from certificates.rationals import rational_text
from certificates.regression import Recount
from sosproofs.completeness.problem import CountingProblem, sum_of_products
from sosproofs.linear import exact_matrix, fraction

# Random starts of trimmed least squares, beside those that the caller gives.
RANDOM_STARTS = 8
# Trimming stops when its set repeats, or after this many steps.
TRIMMING_STEPS = 25
# A sample of the batches holds about this many numbers.
SAMPLE_CELLS = 1_000_000
# The best start is then moved to fit more batches, with a smooth count that is this sharp in turn.
SHARPNESS = (4, 4, 8, 8, 8, 16, 16, 16, 32, 32, 32, 64, 64)


@dataclass(frozen=True, eq=False)
class Population:
    """A regressor in the table's units, and the batches that it fits within the noise, going by floating point."""

    coefficients: Floats
    batches: tuple[str, ...]


def find_population(
    problem: CountingProblem, size: int, starts: Iterable[Integers], seed: int | None = None
) -> Population:
    """Return the regressor that fits most batches, among those that trimmed least squares on `size` batches reaches.

    Each start is a set of batches, whose least-squares fit begins a descent. With a seed, the set of all batches and
    some random sets are starts too.
    """
    size, starts, reached = min(size, problem.count), list(starts), []
    if seed is not None:
        rng, few = np.random.default_rng(seed), min(problem.count, 1 + int(problem.side / np.median(problem.sizes)))
        starts += [np.arange(problem.count), *(rng.choice(problem.count, few, False) for _ in range(RANDOM_STARTS))]
    for members in starts:
        reached.append(_fit(problem, members))
        for _ in range(TRIMMING_STEPS):
            chosen = np.sort(np.argpartition(_loads(problem, reached[-1]), size - 1)[:size])
            if np.array_equal(chosen, members):
                break
            members = chosen
            reached.append(_fit(problem, members))
    best = _widened(problem, max(reached, key=lambda point: _count(problem, point)))
    exact = problem.basis * exact_matrix(best[:, None])
    scaled = [fraction(value) / -problem.target_unit for value in exact.entries()[:-1]]
    largest = Fraction(np.finfo(float).max)
    coefficients = np.array([float(max(-largest, min(value, largest))) for value in scaled])
    return Population(coefficients, tuple(problem.labels[b] for b in np.flatnonzero(_loads(problem, best) <= 1)))


def find_in_sample(dataset: Dataset, labels: tuple[str, ...], noise: Fraction, size: int, seed: int) -> Population:
    """Search a random sample of batches that are too many to prepare, and count what its regressor fits among all."""
    count = min(len(labels), 1 + SAMPLE_CELLS * len(dataset.labels) // dataset.x.size)
    sample = tuple(labels[place] for place in np.random.default_rng(seed).choice(len(labels), count, replace=False))
    found = find_population(CountingProblem.of(dataset, sample, noise), 1 + size * count // len(labels), [], seed)
    fitted = np.flatnonzero(batch_errors(dataset, labels, found.coefficients) <= float(noise))
    return Population(found.coefficients, tuple(labels[place] for place in fitted.tolist()))


def batch_errors(dataset: Dataset, labels: tuple[str, ...], coefficients: Floats) -> Floats:
    """Return a regressor's root mean square residual in each of the labelled batches, in the table's order."""
    codes = np.asarray(dataset.codes)
    with np.errstate(over="ignore", invalid="ignore"):
        residuals = np.asarray(dataset.y) - dataset.x @ coefficients
        unit = np.median(np.abs(residuals)) or 1.0
        errors = unit * np.sqrt(np.bincount(codes, (residuals / unit) ** 2) / np.bincount(codes))
    return np.nan_to_num(errors[dataset.among(labels)], nan=np.inf)


def population_certificate(dataset: Dataset, population: Population, noise: Fraction, least: int) -> Certificate | None:
    """Return a checked claim that the regressor fits `least` or more of the population's batches, if it does."""
    if len(population.batches) < least:
        return None
    regressor = tuple(map(rational_text, population.coefficients.tolist()))
    batches = fitted_batches(dataset, population.batches, regressor, noise)
    certificate = Certificate(PopulationClaim(dataset.reference, batches, rational_text(noise), regressor), Recount())
    return certificate if len(batches) >= least and verify(certificate, dataset) else None


def _loads(problem: CountingProblem, point: Floats) -> Floats:
    """Return each batch's sum of squared residuals at a point that ends in 1, as a share of its allowance."""
    residuals = (problem.rows.reshape(-1, problem.side) @ point).reshape(problem.count, -1)
    return np.asarray(np.einsum("br,br->b", residuals, residuals) / np.maximum(problem.allowances, 1e-200))


def _count(problem: CountingProblem, point: Floats) -> int:
    return int((_loads(problem, point) <= 1).sum())


def _fit(problem: CountingProblem, members: Integers, weights: Floats | float = 1.0) -> Floats:
    """Return the point that minimises the weighted sum of the members' mean square residuals."""
    products = sum_of_products(problem.rows[members], weights / problem.sizes[members])
    ridge = (1e-13 * np.trace(products) + 1e-200) * np.eye(problem.side - 1)
    return np.append(-np.linalg.solve(products[:-1, :-1] + ridge, products[:-1, -1]), 1.0)


def _widened(problem: CountingProblem, point: Floats) -> Floats:
    """Move a point so that it fits more batches, by weighted least squares that favours the batches near the limit."""
    best = point
    for sharpness in SHARPNESS:
        # These weights are the slope of a logistic step at the limit.
        weights = np.exp(-np.minimum(sharpness * np.abs(_loads(problem, point) - 1), 30))
        target = _fit(problem, np.arange(problem.count), weights)
        trials = [point + share * (target - point) for share in (0.03, 0.1, 0.3, 1.0)]
        point = max(trials, key=lambda trial: np.tanh(sharpness * (1 - _loads(problem, trial)) / 2).sum())
        best = max(best, point, key=lambda trial: _count(problem, trial))
    return best
