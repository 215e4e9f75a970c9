"""A regression fitted again without some batches, in floating point: its coefficients, their errors and their tests."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from certificates import InputError
from certificates.data import Floats, Integers
from certificates.moments import remembered
from certificates.sensitivity import BatchRows, Errors, pieces, slope_columns, tally_of
from sosproofs.limits import Work
from sosproofs.linear import triangular_factor
from sosproofs.sensitivity.effort import CALL
from sosproofs.sensitivity.sweeping import FixedEffects

# A direction of the whitened design that keeps less than this share of its squares is taken to have vanished.
VANISHED = 1e-10
NONE: Integers = np.empty(0, np.int64)


@remembered
def effects_of(table: BatchRows) -> FixedEffects:
    """Return the fixed effects that a table absorbs."""
    return FixedEffects(table.absorbed, table.scales * table.roots.values[:, 0])


def swept(table: BatchRows, columns: Floats) -> Floats:
    """Weigh some columns, and take any absorbed effects out of them. The second pass removes the first's rounding."""
    columns = columns * table.roots.values
    return effects_of(table).sweep(effects_of(table).sweep(columns)) if table.absorbed else columns


@dataclass(frozen=True, eq=False)
class Whitened:
    """Some weighted columns, less any absorbed effects. They equal `rows`, which is orthonormal, times `factor`."""

    rows: Floats
    factor: Floats
    whitening: Floats


@remembered
def whitened(table: BatchRows, columns: tuple[int, ...]) -> Whitened:
    """Whiten some columns of a table."""
    if not columns:
        raise InputError("These batches can estimate no coefficient at all.")
    design = swept(table, table.x.take(columns, axis=1))
    factor = triangular_factor((design[piece] for piece in pieces(len(design), min(len(columns), 64))), len(columns))
    if len(design) < len(columns) or np.abs(np.diag(factor)).min() <= 1e-13 * np.abs(factor).max():
        raise InputError("Least squares has no single answer on these batches, because some features are redundant.")
    whitening = np.asarray(np.linalg.inv(factor))
    return Whitened(design @ whitening, factor, whitening)


@remembered
def residuals_of(table: BatchRows) -> tuple[Floats, int, float]:
    """Return the weighted residuals at the centre, in units of a power of two that gives them a length near 1.

    Also return the exponent of that unit, and about how much of their length is rounding.
    """
    top = int(np.frexp(np.abs(table.y).max())[1])
    scaled = np.ldexp(table.centre, table.exponents - top)
    residuals = swept(table, (np.ldexp(table.y, -top) - table.x @ scaled)[:, None])[:, 0]
    # The residuals of a perfect fit are rounding errors, and must not set the unit.
    size = int(np.frexp(max(float(np.linalg.norm(residuals)), 2.0**-44 * math.sqrt(len(residuals))))[1])
    noise = math.ldexp(math.sqrt(len(residuals)) * (1 + float(np.abs(scaled).sum())), -50 - size)
    if noise > 1e-9:
        # The fit is nearly perfect, or the columns nearly cancel. The kernel's product keeps more digits.
        residuals = swept(table, table.combined(top).values / table.roots.values)[:, 0]
    return np.ldexp(residuals, -size), top + size, noise


class Figures(NamedTuple):
    """A coefficient with its standard error, p-value and degrees of freedom. What cannot be estimated is NaN."""

    estimate: float
    error: float
    p_value: float
    freedom: int


class Regression:
    """Least squares, or two-stage least squares, on the rows of a table, with one kind of standard error."""

    def __init__(self, table: BatchRows, errors: Errors, work: Work) -> None:
        self.table, self.errors, self.work = table, errors, work
        self.x = whitened(table, table.columns)
        self.z = whitened(table, table.instruments) if table.instruments else self.x
        self.residuals, self.exponent, self.noise = residuals_of(table)
        self.starts, self.tally = np.cumsum(table.sizes) - table.sizes, tally_of(table, errors)
        slopes = set(slope_columns(table.dataset.recipe))
        self.slopes = [place for place, column in enumerate(table.columns) if column in slopes]
        self.sums = self.products(self.residuals, self.x.rows, self.z.rows)
        self.whole = Refit(self, NONE)

    def products(self, r: Floats, x: Floats, z: Floats) -> Floats:
        """Return z' times r, x and z, side by side."""
        gram = z.T @ z
        return np.column_stack([r @ z, z.T @ x if self.table.instruments else gram, gram])

    def direction(self, column: int) -> tuple[Floats, float]:
        """Return the unit vector along which a coefficient changes, and what a change of 1 is in the table's units."""
        row = self.x.whitening[self.table.columns.index(column)]
        length = float(np.linalg.norm(row))
        return row / length, float(np.ldexp(length, self.exponent - self.table.exponents[column]))


class Refit:
    """The fit without some batches."""

    def __init__(self, model: Regression, removed: Integers) -> None:
        self.model, self.removed, table = model, removed, model.table
        stays = np.ones(len(table.sizes))
        stays[removed] = 0
        self.stays = np.repeat(stays, table.sizes)
        r, x, z = model.residuals, model.x.rows, model.z.rows
        (rows, width), first_stage = x.shape, z.shape[1]
        if table.absorbed and len(removed):
            effects = effects_of(table)
            before, columns = effects.work, np.column_stack([r, x, z] if table.instruments else [r, x])
            columns = effects.sweep(columns, self.stays) * self.stays[:, None]
            r, x, z = columns[:, 0], columns[:, 1 : 1 + width], columns[:, -first_stage:]
            sums = model.products(r, x, z)
            model.work.charge(effects.work - before + rows * first_stage * (10 + first_stage / 10))
        else:
            gone = np.flatnonzero(self.stays == 0)
            sums = model.sums - model.products(r[gone], x[gone], z[gone])
            model.work.charge(3 * rows + len(gone) * first_stage * (5 + first_stage / 10))
        model.work.charge(20 * CALL + first_stage**2 * (100 + first_stage) * (3 if table.instruments else 1))
        self._r, self._x, self._z = r, x, z

        # With `basis`, the remaining z is orthonormal. The second stage is then least squares on `projected`.
        values, vectors = np.linalg.eigh(sums[:, 1 + width :])
        kept = values > VANISHED
        basis, self._vanished = vectors[:, kept] / np.sqrt(values[kept]), vectors[:, ~kept]
        # `_orthonormal` turns z into an orthonormal basis of the second stage's design, and `_inverse` turns a fit
        # in that basis into coefficients.
        self._orthonormal = self._inverse = basis
        if table.instruments:
            left, sizes, right = np.linalg.svd(basis.T @ sums[:, 1 : 1 + width])
            rank = int((sizes**2 > VANISHED * 1e-4).sum())
            self._orthonormal, self._inverse = basis @ left[:, :rank], right[:rank].T / sizes[:rank]
            self._vanished = right[rank:].T
        self._change = self._inverse @ (sums[:, 0] @ self._orthonormal)

    def estimate(self, column: int) -> float:
        """Return a coefficient, or NaN if the remaining rows do not determine it."""
        direction, unit = self.model.direction(column)
        if np.linalg.norm(direction @ self._vanished) > 1e-5:
            return math.nan
        return float(self.model.table.centre[column]) + unit * float(direction @ self._change)

    def figures(self, column: int) -> Figures:
        """Return a coefficient with its standard error and its test."""
        estimate, (factor, freedom) = self.estimate(column), self._correction
        if math.isnan(estimate) or not freedom:
            return Figures(estimate, math.nan, math.nan, 0)
        variance = self._variance(self._weights(column))
        error = self.model.direction(column)[1] * math.sqrt(factor * variance)
        # A perfect fit has residuals of rounding alone, which must not be tested.
        if np.linalg.norm(self._residuals) <= 4 * self.model.noise:
            return Figures(estimate, 0.0, math.nan, 0)
        p_value = float(2 * stdtr(freedom, -abs(estimate) / error)) if error else math.nan
        return Figures(estimate, error, p_value, freedom)

    def pulls(self, column: int, with_error: bool) -> tuple[Floats, Floats]:
        """Estimate how removing each batch in turn would change a coefficient, and if asked its standard error."""
        model, weights, residuals = self.model, self._weights(column), self._residuals
        unit, total = model.direction(column)[1], float(weights @ weights)
        scores, shares = self._by_batch(weights * residuals), self._by_batch(weights**2) / total
        changes = -unit * scores / np.maximum(1 - shares, 0.05)
        if not with_error:
            return changes, np.zeros(len(changes))
        variance = self._variance(weights)
        if model.errors == "classical":
            grown = variance * (shares + model.table.sizes / self.stays.sum()) - total * self._by_batch(residuals**2)
        else:
            # A batch takes its own scores away, and moves the others' through the weights and the residuals.
            own = scores[model.table.codes] if model.errors == "clustered" else weights * residuals
            moved = weights * self._fitted(own * residuals) + residuals * self._fitted(own * weights)
            grown = self._by_batch(2 * moved - own * weights * residuals)
        errors = np.sqrt(np.maximum(variance + grown, variance / 100)) - math.sqrt(variance)
        return changes, unit * math.sqrt(self._correction[0]) * errors

    def _weights(self, column: int) -> Floats:
        """Return each row's weight in a coefficient, which is a weighted sum of the targets."""
        self.model.work.charge(15 * CALL + len(self._z) * (12 + self._z.shape[1]) + 10 * len(self.model.starts))
        direction = self.model.direction(column)[0]
        return np.asarray(self._z @ (self._orthonormal @ (direction @ self._inverse)) * self.stays)

    def _fitted(self, values: Floats) -> Floats:
        self.model.work.charge(len(self._z) * (8 + 2 * self._z.shape[1]))
        return np.asarray(self._z @ (self._orthonormal @ (values @ self._z @ self._orthonormal)))

    def _by_batch(self, values: Floats) -> Floats:
        return values if len(values) == len(self.model.starts) else np.add.reduceat(values, self.model.starts)

    def _variance(self, weights: Floats) -> float:
        """Return the square of a standard error, before its small-sample factor."""
        if self.model.errors == "classical":
            return float(weights @ weights * (self._residuals @ self._residuals))
        scores = weights * self._residuals
        return float(np.square(self._by_batch(scores) if self.model.errors == "clustered" else scores).sum())

    @cached_property
    def _residuals(self) -> Floats:
        self.model.work.charge(len(self._x) * (4 + self._x.shape[1]))
        return np.asarray((self._r - self._x @ self._change) * self.stays)

    @cached_property
    def _correction(self) -> tuple[float, int]:
        """Return the small-sample factor and the degrees of freedom. A slope that has vanished does not count."""
        model = self.model
        model.work.charge(20 * CALL + len(self._x) * (8 + 20 * len(model.table.effects)))
        lost = model.x.whitening @ self._vanished * np.linalg.norm(model.x.factor, axis=0)[:, None]
        lost = np.linalg.qr(lost)[0][model.slopes]
        slopes = len(model.slopes) - (int(np.linalg.matrix_rank(lost, tol=1e-6)) if lost.size else 0)
        counts = model.tally.without(self.removed)
        counts = counts._replace(coefficients=counts.coefficients + slopes)
        return float(counts.factor(model.errors)), int(counts.freedom(model.errors))
