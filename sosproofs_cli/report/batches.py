"""Work out, for each batch, which candidate it is in and how well each candidate predicts it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithm.runs import Run
from certificates.data import Dataset, Floats, Integers
from sosproofs_cli.output import printable

# The page's search knows this many batches, which take a few megabytes. The run's batches.csv lists them all.
SEARCHED_BATCHES = 100_000


@dataclass(frozen=True)
class BatchFits:
    """Every batch beside the list.

    Attributes
    ----------
    owners : the place in the list of each batch's candidate, or -1 if it is in none.
    sizes : the number of rows of each batch.
    log_errors : for each candidate and batch, the decimal logarithm of the root mean square residual.
    """

    owners: Integers
    sizes: Integers
    log_errors: Floats

    @classmethod
    def of(cls, run: Run) -> "BatchFits":
        """Measure every batch of a run that has candidates."""
        errors = np.array([_log_errors(run.dataset, candidate.coefficients) for candidate in run.candidates])
        return cls(run.account.owners, np.bincount(np.asarray(run.dataset.codes)), errors)

    @property
    def nearest(self) -> Integers:
        """Return the place of the candidate that predicts each batch best."""
        return np.asarray(self.log_errors.argmin(axis=0))


def search_index(run: Run, fits: BatchFits) -> list[list[Any]]:
    """Return what the page's search shows of each batch.

    That is its label, its candidate from 1 (or 0), its rows, the candidate that its error is measured by (its own, or
    else the nearest), that error, its weight in the fit, and what sets it apart if it is left out.
    """
    count = min(len(fits.owners), SEARCHED_BATCHES)
    judges = np.where(fits.owners >= 0, fits.owners, fits.nearest)[:count]
    errors = 10 ** fits.log_errors[judges, np.arange(count)]
    weights = {batch: weight for candidate in run.candidates for batch, weight in candidate.weights.items()}
    columns = zip(run.dataset.labels, fits.owners.tolist(), fits.sizes.tolist(), judges.tolist(), errors, strict=False)
    rows = [
        [printable(label), owner + 1, size, judge + 1, float(f"{error:.3g}"), float(f"{weights.get(batch, 1):.3g}")]
        for batch, (label, owner, size, judge, error) in enumerate(columns)
    ]
    return [[*row, printable(reason)] for row, reason in zip(rows, run.account.reasons, strict=False)]


def _log_errors(dataset: Dataset, coefficients: Floats) -> Floats:
    """Sums of squares are kept in units of the typical residual, so that only truly wild batches overflow."""
    codes = np.asarray(dataset.codes)
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.nan_to_num(np.abs(np.asarray(dataset.y) - dataset.x @ coefficients), nan=np.inf)
        unit = float(np.clip(np.median(sizes), 1e-290, 1e290))
        squares = np.bincount(codes, np.square(sizes / unit)) / np.bincount(codes, dataset.row_weights)
    return np.asarray(np.clip(np.log10(np.clip(squares, 1e-300, 1e300)) / 2 + math.log10(unit), -300, 300))
