"""Standard errors that are clustered by batch, and the confidence intervals that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.special import stdtr, stdtrit

from algorithm.batches import PART_ROWS, Batches
from algorithm.decoding import Candidate, fit_batches
from algorithm.estimates.absorbed import Swept, batch_weights, swept
from certificates import Dataset, InputError
from certificates.data import Floats, Integers
from certificates.sensitivity import Errors, Tally, slope_columns
from sosproofs.frames import as_frame

CONFIDENCE = 0.95
# This share of the diagonal keeps a first Cholesky factor from failing. A second pass removes its effect.
RIDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Estimate:
    """A least-squares fit with its standard errors. These are statistical estimates, and are never proved.

    Each array has one entry for each of `names`. It holds NaN where the batches cannot estimate the figure.

    Attributes
    ----------
    names : the columns of the design.
    coefficients, standard_errors : in the units of the table.
    sigma : the root mean square of the residuals.
    r_squared : the share of the target's variance that the fit explains. With centred groups, of that within them.
    rows, clusters : how many rows the fit has, and how many groups of them are taken to be independent.
    covariance_root : a matrix F with a row for each coefficient, whose covariance is F F'. None if it is unknown.
    spare_rows : where each row is a cluster, the rows less the coefficients.

    Examples
    --------
    >>> fit = Estimate(("x",), np.array([2.0]), np.array([0.5]), sigma=1.0, r_squared=0.3, rows=400, clusters=50)
    >>> fit.intervals().round(2).tolist()
    [[1.0, 3.0]]
    """

    names: tuple[str, ...]
    coefficients: Floats
    standard_errors: Floats
    sigma: float
    r_squared: float
    rows: int
    clusters: int
    covariance_root: Floats | None = None
    spare_rows: int | None = None

    @property
    def degrees(self) -> int:
        """Return the degrees of freedom of Student's t."""
        return self.clusters - 1 if self.spare_rows is None else self.spare_rows

    def intervals(self, confidence: float = CONFIDENCE) -> Floats:
        """Return the lower and upper end for each coefficient, by Student's t."""
        if not 0 < confidence < 1:
            raise InputError(f"The confidence must be between 0 and 1, such as 0.95, not {confidence!r}.")
        with np.errstate(all="ignore"):
            reach = stdtrit(self.degrees, (1 + confidence) / 2) * self.standard_errors
            return np.column_stack([self.coefficients - reach, self.coefficients + reach])

    @property
    def p_values(self) -> Floats:
        """Return the two-sided p-value of the hypothesis that each coefficient is 0."""
        with np.errstate(all="ignore"):
            return np.asarray(2 * stdtr(self.degrees, -np.abs(self.coefficients / self.standard_errors)))

    def by_name(self, values: Floats) -> dict[str, Any]:
        """Pair the names with one of the arrays, with None for each entry that is not finite."""
        pairs = zip(self.names, values, strict=True)
        return {name: value.tolist() if np.isfinite(value).all() else None for name, value in pairs}

    def to_frame(self) -> Any:
        """Return a pandas or polars frame with a row for each coefficient."""
        return as_frame(self.columns())

    def columns(self) -> dict[str, Any]:
        """Return the columns of that frame."""
        lower, upper = self.intervals().T
        figures = {"estimate": self.coefficients, "standard_error": self.standard_errors}
        return {"term": list(self.names), **figures, "lower": lower, "upper": upper, "p_value": self.p_values}

    def to_json(self, intercept: bool) -> dict[str, Any]:
        """Return the fit as result.json holds it, where an `intercept` stands apart from the other coefficients."""
        coefficients = self.by_name(self.coefficients)
        return {
            "coefficients": coefficients,
            "intercept": coefficients.pop(self.names[-1]) if intercept else 0.0,
            "standard_errors": self.by_name(self.standard_errors),
            "confidence_intervals": self.by_name(self.intervals()),
            "p_values": self.by_name(self.p_values),
            "sigma": self.sigma,
            "r_squared": self.r_squared,
            "rows": self.rows,
        }


def clustered_estimate(dataset: Dataset, fit: Candidate, by_row: bool = False) -> Estimate:
    """Estimate the standard errors of a fit on its own batches, each of which is one cluster.

    This is the sandwich estimator with the correction G / (G - 1) (N - 1) / (N - K) for G clusters, N rows and K
    coefficients. As in fixest, a row that is alone in a group of a fixed effect is not counted, nor are the effects
    whose groups lie within the clusters. With `by_row` each row is a cluster, which gives HC1.

    Examples
    --------
    >>> from certificates import Recipe, Term
    >>> table = {"x": [1, 2, 3, 4, 5, 6], "y": [1, 3, 2, 5, 4, 7], "site": list("ppqqrr")}
    >>> data = Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site"))
    >>> clustered_estimate(data, fit_batches(Batches.from_dataset(data), np.arange(3))).standard_errors.round(3)
    array([0.033])
    """
    weights = batch_weights(dataset, fit)
    rows = np.flatnonzero(weights[dataset.codes])
    if isinstance(dataset, Swept):
        dataset = swept(dataset, weights[dataset.codes])
    kept = np.delete(np.arange(dataset.x.shape[1]), fit.aliased)
    kind: Errors = "robust" if by_row else "clustered"
    tally = Tally(np.asarray(dataset.codes)[rows], [codes[rows] for codes in dataset.effect_codes], kind)
    counts, slopes = tally.without(rows[:0]), np.isin(kept, slope_columns(dataset.recipe)).sum()
    counts = counts._replace(coefficients=counts.coefficients + int(slopes))
    clusters, degrees = counts.rows if by_row else counts.clusters, int(counts.freedom(kind))

    coefficients, errors = np.full((2, dataset.x.shape[1]), np.nan)
    coefficients[kept], root = fit.coefficients[kept], None
    with np.errstate(all="ignore"):
        fitted = _FittedRows(dataset, rows, kept, weights, coefficients[kept])
        if degrees and len(kept):
            root = np.zeros((dataset.x.shape[1], len(kept)))
            root[kept] = np.sqrt(counts.factor(kind)) * fitted.sandwich(by_row)
            errors[kept] = np.hypot.reduce(root[kept], axis=1, initial=0)
        explained = fitted.r_squared()
    spare = degrees if by_row else None
    return Estimate(dataset.recipe.names, coefficients, errors, fit.sigma, explained, len(rows), clusters, root, spare)


def pooled_estimate(dataset: Dataset, by_row: bool = False) -> Estimate | None:
    """Fit ordinary least squares on all rows. Return None if a coefficient is beyond the range of doubles.

    Examples
    --------
    >>> from certificates import Recipe, Term
    >>> table = {"x": [1, 2, 3, 4], "y": [2, 4, 6, 8], "site": list("ppqq")}
    >>> pooled_estimate(Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site"))).coefficients.round(9)
    array([2.])
    """
    batches = Batches.from_dataset(swept(dataset, np.ones(len(dataset.x))) if isinstance(dataset, Swept) else dataset)
    try:
        fit = fit_batches(batches, np.arange(batches.count), limit_sizes=False)
    except InputError:
        return None
    return clustered_estimate(dataset, fit, by_row)


class _FittedRows:
    """The rows of a fit, visited a block at a time, in units in which no square overflows."""

    def __init__(self, dataset: Dataset, rows: Integers, kept: Integers, weights: Floats, coefficients: Floats) -> None:
        self._dataset, self._kept, self._roots = dataset, kept, np.sqrt(weights)
        self._codes, self._y = np.asarray(dataset.codes), np.asarray(dataset.y)
        self._parts = np.split(rows, range(PART_ROWS, len(rows), PART_ROWS))
        peaks = [np.abs(dataset.x.take(part, axis=0).T, order="C").max(axis=1) for part in self._parts]
        self._x_units = _units(np.max(peaks, axis=0))[kept]
        self._y_unit = _units(np.abs(self._y[rows]).max())
        self._coefficients = coefficients * (self._x_units / self._y_unit)

    def _blocks(self) -> Iterator[tuple[Integers, Floats, Floats]]:
        """Yield the numbers of some rows, their weighted design and their weighted residuals."""
        for part in self._parts:
            roots, x = self._roots[self._codes[part]], self._dataset.x.take(part, axis=0)
            x = (x if len(self._kept) == x.shape[1] else x[:, self._kept]) / self._x_units
            x *= roots[:, None]
            yield part, x, self._y[part] / self._y_unit * roots - x @ self._coefficients

    def sandwich(self, by_row: bool) -> Floats:
        """Return a root of (X'X)^-1 (sum of s s') (X'X)^-1, where s is a cluster's X'r."""
        width, count = len(self._kept), len(self._roots)
        gram = sum((x.T @ x for _, x, _ in self._blocks()), np.zeros((width, width)))
        try:
            # In these coordinates the design is nearly orthonormal, so inverting its Gram matrix loses no digits.
            basis = np.linalg.inv(np.linalg.cholesky(gram + RIDGE * np.diag(gram.diagonal()))).T
            gram, meat, scores = np.zeros((width, width)), np.zeros((width, width)), np.zeros((count, width))
            for part, x, residuals in self._blocks():
                z = x @ basis
                gram += z.T @ z
                if by_row:
                    meat += (z.T * residuals**2) @ z
                else:
                    present, codes = np.unique(self._codes[part], return_inverse=True)
                    scores[present] += csc_array((residuals, codes, np.arange(len(part) + 1))) @ z
            bread = np.linalg.solve(gram, basis.T)
            sizes, directions = np.linalg.eigh(meat + scores.T @ scores)
        except np.linalg.LinAlgError:
            return np.full((width, width), np.nan)
        root = bread.T @ directions * np.sqrt(np.maximum(sizes, 0))
        return np.asarray(root * (self._y_unit / self._x_units)[:, None])

    def r_squared(self) -> float:
        """Return 1 less the residuals' sum of squares over the target's, which is centred if there is an intercept."""
        rows = np.concatenate(self._parts)
        roots = self._roots[self._codes[rows]]
        y = self._y[rows] / self._y_unit * roots
        if self._dataset.recipe.intercept:
            constant = self._dataset.x[rows, -1] * roots
            y -= constant * (constant @ y) / (constant @ constant)
        return float(1 - sum(residuals @ residuals for _, _, residuals in self._blocks()) / (y @ y))


def _units(sizes: Any) -> Any:
    """Return the power of two just below each size."""
    return np.ldexp(1.0, np.frexp(sizes)[1] - 1)
