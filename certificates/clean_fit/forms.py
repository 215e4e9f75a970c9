"""Each batch's sum of squared residuals, as a quadratic form in u = (1, z)."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import fmpq_mat

from certificates.clean_fit.records import Coordinates
from certificates.completeness import CentredGroup, far_form
from certificates.completeness.forms import as_fmpq
from certificates.data import Dataset, Floats, Integers, Rows
from certificates.errors import require
from certificates.moments import remembered
from certificates.regression import row_count
from certificates.sensitivity import costs
from certificates.sensitivity.enclosure import Enclosure, exact, grams
from certificates.sensitivity.lemmas import array
from certificates.sensitivity.losses import compute_losses, groups_of
from certificates.sensitivity.records import LeastSquares, LossBasis
from certificates.sensitivity.table import BatchRows, batch_rows
from certificates.work import spend


@dataclass(frozen=True, eq=False)
class BatchForms:
    """The rows' residuals are ``rows @ u``, and batch B's sum of squares is ``u' forms[B] u``, or more if it is shrunk.

    `table` holds the rows before any are shrunk.
    """

    table: BatchRows
    coordinates: Coordinates
    rows: Enclosure
    forms: Enclosure
    shrunk: Integers

    def in_units(self, column: int, change: Fraction) -> Fraction:
        """Return the coefficient of a column whose row of the whitening matrix, times z, is `change`."""
        unit = Fraction(2) ** (self.coordinates.exponent - int(self.table.exponents[column]))
        return Fraction(self.table.centre[column]) + change * unit

    def squared(self, size: Fraction) -> Enclosure:
        """Return the square of a number in the target's units, in the units of the forms."""
        square = (size / Fraction(2) ** self.coordinates.exponent) ** 2
        require(square < 2**100, "The noise or the distance is out of range for the units of this proof.")
        return Enclosure.near(float(square))


@remembered
def batch_forms(source: Rows, omitted: tuple[int, ...], coordinates: Coordinates) -> BatchForms:
    """Compute the forms, and test that every regressor has coordinates."""
    table = batch_rows(source, LeastSquares(None, (), omitted, coordinates.centre))
    width = len(table.columns)
    require(sorted(coordinates.order) == list(table.columns), "The order must list each column of the fit once.")
    spend(costs.basis_work(table, width + 1, 0))
    whitening = array(coordinates.whitening, width, width)
    is_invertible = whitening.diagonal().all() and not np.triu(whitening, 1).any()
    require(is_invertible, "The whitening matrix must be lower triangular, with no zero on its diagonal.")

    shrunk, powers = listed_batches(coordinates.shrunk, len(table.sizes))
    by_row = np.repeat(powers.astype(np.int64), table.sizes)[:, None]
    given = np.column_stack([table.x, table.y])
    scaled = np.ldexp(given, -by_row)
    require(np.array_equal(np.ldexp(scaled, by_row), given), "A batch is shrunk by more than doubles can hold.")
    by_column = tuple(coordinates.whitening[place] for place in np.argsort(coordinates.order))
    smaller = replace(table, x=scaled[:, :-1], y=scaled[:, -1])
    losses = compute_losses(smaller, LossBasis((), by_column, coordinates.exponent))
    return BatchForms(table, coordinates, losses.rows, losses.shares, shrunk)


@remembered
def leading_forms(batches: BatchForms, side: int) -> Enclosure:
    """Return forms in the first `side` entries of u that are at most the batches' own, whatever the other entries are.

    Those others move only the later columns of the order. In a cell of rows of one batch that agree in these columns,
    they add the same number to every residual, up to the row's scale. So the squares about the cell's mean remain.
    """
    table, later = batches.table, list(batches.coordinates.order[side - 1 :])
    if not later:
        return batches.forms
    spend(2 * costs.basis_work(table, side, len(later)))
    groups, scales = groups_of(table.x[:, later])
    count = len(table.sizes)
    _, cells, sizes = np.unique(
        groups * count + np.repeat(np.arange(count), table.sizes), return_inverse=True, return_counts=True
    )
    order, rows, along = np.argsort(cells, kind="stable"), batches.rows[:, :side], exact(scales[:, None])
    # The rows of zeros have no mean taken from them. Adding 1 to their mass only avoids a division by zero.
    masses = along * along + exact(scales[:, None] == 0)
    means = (along * rows)[order].means(sizes) * masses[order].means(sizes).reciprocal()
    return grams(rows - along * means[cells], table.sizes)


@remembered
def squared_distance(batches: BatchForms, group: CentredGroup) -> Enclosure:
    """Return the form of the mean square, over a group's rows, of the difference from its centre's predictions."""
    table, coordinates = batches.table, batches.coordinates
    dataset, width, side = table.dataset, len(table.centre), len(table.columns) + 1
    require(0 < len(group.batches) == dataset.among(group.batches).sum(), "A group must list some batches, once each.")
    require(len(group.centre) == width, "A centre needs one coefficient for each column.")
    spend(100 * len(dataset.x) + 600 * width**3 + 2_000_000)
    # This matrix takes u to the regressor and then -1, in units of 2^exponent.
    unit, change = as_fmpq(Fraction(2) ** coordinates.exponent), fmpq_mat(width + 1, side)
    for column, value in enumerate([*table.centre.tolist(), -1.0]):
        change[column, 0] = as_fmpq(Fraction(value)) / unit
    for column, row in zip(coordinates.order, coordinates.whitening, strict=True):
        for place, value in enumerate(row, start=1):
            change[column, place] = as_fmpq(Fraction(value) / Fraction(2) ** int(table.exponents[column]))
    form = change.transpose() * _mean_square_difference(dataset, group) * change
    entries = [Fraction(int(entry.p), int(entry.q)) for entry in form.entries()]
    require(max(map(abs, entries)) < 2**200, "A group is out of range for the units of this proof.")
    return Enclosure.near(np.array(list(map(float, entries))).reshape(side, side))


@remembered
def _mean_square_difference(dataset: Dataset, group: CentredGroup) -> fmpq_mat:
    return far_form(dataset, group, Fraction(0)) / -row_count(dataset, group.batches)


def listed_batches(pairs: tuple[tuple[int, float], ...], count: int) -> tuple[Integers, Floats]:
    """Return the batches that some pairs name, and a number for each of the `count` batches: its own, or else 0."""
    named, numbers = np.array([batch for batch, _ in pairs], dtype=np.int64), np.zeros(count)
    require(len(np.unique(named)) == len(named) and (named < count).all(), "A batch is unknown, or is listed twice.")
    numbers[named] = [number for _, number in pairs]
    return named, numbers
