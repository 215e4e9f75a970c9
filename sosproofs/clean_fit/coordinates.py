"""The coordinates of a proof: centred on a quiet set of batches, and with the columns that may vanish last."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certificates import Dataset
from certificates.clean_fit import Coordinates
from certificates.data import Floats, Integers
from certificates.rationals import rational_text
from certificates.sensitivity import BatchRows, LeastSquares, batch_rows
from sosproofs.linear import triangular_factor
from sosproofs.sensitivity.quadratics import as_tuples

# A batch is shrunk if it has an entry of more than this many standard deviations, or of more than the second number
# times the root of the table's rows. A shrunk batch must still be large enough to be excluded.
LARGEST_ENTRY, ROOTS_OF_ROWS = 2048.0, 8.0
# Refitting to the batches that fit best has nearly always settled after this many rounds.
TRIMMING_ROUNDS = 12
# Residuals below this share of the target are rounding errors, so no unit of the proof is smaller.
LEAST_UNIT = 2.0**-34
# A column counts as missing from some rows if less than this share of its length is its own there.
DEPENDENT = 1e-9


@dataclass(frozen=True, eq=False)
class Design:
    """A table's rows batch after batch. `x` holds the columns of the fit, each scaled to a largest entry near 1."""

    table: BatchRows
    x: Floats
    starts: Integers

    @classmethod
    def of(cls, dataset: Dataset, omitted: tuple[int, ...]) -> "Design":
        """Sort the rows by batch, and leave out the omitted columns."""
        table = batch_rows(dataset, LeastSquares(None, (), omitted, ("0",) * dataset.x.shape[1]))
        return cls(table, table.x[:, list(table.columns)], np.cumsum(table.sizes) - table.sizes)

    def rows_of(self, batches: Integers) -> Integers:
        """Return the rows of some batches."""
        return np.flatnonzero(np.repeat(np.isin(np.arange(len(self.starts)), batches), self.table.sizes))

    def fit(self, batches: Integers) -> tuple[Floats, Floats]:
        """Return least squares on some batches, in scaled units, and every batch's sum of squared residuals."""
        rows = self.rows_of(batches)
        x, y = self.x[rows], self.table.y[rows]
        lengths = np.maximum(np.abs(x).max(axis=0), 1e-100)
        fit = np.linalg.lstsq(x / lengths, y, rcond=None)[0] / lengths
        with np.errstate(over="ignore"):
            return fit, np.add.reduceat(np.square(self.table.y - self.x @ fit), self.starts)

    def coefficients(self, fit: Floats) -> Floats:
        """Return a fit in the table's units, with 0 for the omitted columns."""
        whole = np.zeros(len(self.table.exponents))
        whole[list(self.table.columns)] = fit
        return np.ldexp(whole, -self.table.exponents)

    def quietest(self, starts: Sequence[Integers], least: int, sigma: float) -> Integers:
        """Return a set of at least `least` batches: the first within sigma, or else the quietest found."""
        sizes, best = self.table.sizes, (np.arange(len(self.starts)), np.inf)
        for batches in starts:
            for _ in range(TRIMMING_ROUNDS):
                losses = self.fit(batches)[1]
                noise = float(np.sqrt(losses[batches].sum() / sizes[batches].sum()))
                if len(batches) >= least and noise < best[1]:
                    best = batches, noise
                if best[1] <= sigma:
                    return best[0]
                last, batches = batches, np.sort(np.argsort(losses - sigma**2 * sizes, kind="stable")[:least])
                if np.array_equal(last, batches):
                    break
        return best[0]

    def noise_near(self, batches: Integers, least: int) -> float:
        """Return the noise of these batches. If they are fewer than `least`, those that fit best are added."""
        sizes = self.table.sizes
        if len(batches) < least:
            errors = self.fit(batches)[1] / sizes
            errors[batches] = -1
            batches = np.argsort(errors, kind="stable")[:least]
        rounding = LEAST_UNIT * float(np.abs(self.table.y[self.rows_of(batches)]).max())
        return max(float(np.sqrt(self.fit(batches)[1][batches].sum() / sizes[batches].sum())), rounding)

    def touching(self) -> Floats:
        """Return, for each batch and column, 1 if the column is not 0 throughout the batch, and else 0."""
        return np.asarray(np.logical_or.reduceat(self.x != 0, self.starts), dtype=np.float64)

    def order(self, batches: Integers) -> tuple[Integers, int]:
        """Order the columns from the safest to those that a clean set may lack, and count the first kind.

        First come the columns that vary within batches, then those that do not, and last those that most batches lack.
        """
        shares = self.touching()[batches].mean(axis=0)
        varies = (np.maximum.reduceat(self.x, self.starts) > np.minimum.reduceat(self.x, self.starts))[batches]
        is_safe = varies.mean(axis=0) > 0.5
        return np.lexsort((-shares, ~is_safe)), int(is_safe.sum())

    def coordinates(self, batches: Integers, centre: Floats, order: Integers, sigma: float) -> Coordinates:
        """Return coordinates about `centre` in which the features of these batches are white, and sigma is near 1."""
        table, rows = self.table, self.rows_of(batches)
        backwards = self.x[:, order[::-1]]
        factor = _factor(backwards[rows])
        if (np.abs(factor.diagonal()) <= DEPENDENT * np.linalg.norm(factor, axis=0)).any():
            factor = triangular_factor([factor, 0.1 * _factor(backwards)], len(order))
        whitening = np.tril(np.linalg.inv(factor)[::-1, ::-1])
        exponent = int(np.frexp(max(sigma, LEAST_UNIT * np.abs(table.y[rows]).max()) or 1.0)[1])
        with np.errstate(over="ignore", invalid="ignore"):
            residuals = np.ldexp(table.y - table.x @ np.ldexp(centre, table.exponents), -exponent)
            entries = np.maximum(np.abs(residuals), np.abs(backwards @ whitening[::-1]).max(axis=1))
        largest = max(LARGEST_ENTRY, ROOTS_OF_ROWS * np.sqrt(len(entries)))
        powers = np.frexp(np.nan_to_num(np.maximum.reduceat(entries, self.starts)) / largest)[1]
        return Coordinates(
            tuple(map(rational_text, centre.tolist())),
            tuple(table.columns[place] for place in order),
            as_tuples(whitening),
            exponent,
            tuple((int(batch), int(powers[batch])) for batch in np.flatnonzero(powers > 0)),
        )


def _factor(rows: Floats) -> Floats:
    """Return the triangular root of the rows' mean square."""
    return np.asarray(triangular_factor([rows], rows.shape[1]) / np.sqrt(len(rows)))
