"""Some batches in floating point, in coordinates where a typical batch is well conditioned."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from flint import fmpq, fmpq_mat

from certificates import Dataset
from certificates.completeness import MIXING_BITS, BatchBlock, Forms, IntegerMatrix, IntegerRows, Moments, Parts, costs
from certificates.data import Floats, Integers, Selection
from certificates.regression import cross_products
from sosproofs.completeness.budget import form_work
from sosproofs.linear import exact_matrix, fraction, triangular_factor

# A batch with more rows than this, and than there are coordinates, is replaced by its triangular factor.
MOST_PLAIN_ROWS = 16
# Columns count as nearly dependent if one keeps less than this share of its length beside those before it.
NEARLY_DEPENDENT = 1e-7
# Each exact pass gains about 50 bits on nearly dependent columns.
EXACT_PASSES = 4
# The basis is rounded so that no term of a new coordinate moves by 2 to minus this power, which keeps it short.
BASIS_BITS = 40
# A batch's eigenvalue counts as zero below this share of its largest.
NULL_EIGENVALUE = 1e-14
# No batch is shrunk by more than this factor when the first coordinates are chosen, so that squares stay finite.
LARGEST_DAMPING = 1e50
# Tyler's iteration, which gives every batch the same say in the coordinates, has nearly settled after this many steps.
BALANCING_STEPS = 4


@dataclass(frozen=True, eq=False)
class CountingProblem:
    """Batches whose residuals at the regressor b are ``rows[batch] @ v``, where (b, -1) = `basis` v.

    Attributes
    ----------
    dataset, labels : the table, and the labels of these batches in its order.
    limit : a short number just above the noise. The proofs take its square as their level.
    basis : an exact matrix whose last row is zero up to its last entry, so that only v[-1] scales the target.
    rows : for each batch, a matrix with the same cross products as its rows. Rows of zeros fill it up.
    sizes : the number of rows that each batch has in the table.
    exponents : for each column of the table, a power of two that bounds its entries.
    mixings : by batch, the matrix that its rows have been multiplied by, as the kernel reads it.
    """

    dataset: Dataset
    labels: tuple[str, ...]
    limit: Fraction
    basis: fmpq_mat
    rows: Floats
    sizes: Integers
    exponents: tuple[int, ...]
    mixings: dict[int, IntegerMatrix] = field(default_factory=dict)

    @classmethod
    def of(cls, dataset: Dataset, labels: tuple[str, ...], noise: Fraction) -> "CountingProblem":
        """Prepare the batches with the given labels, of which there must be at least one."""
        chosen = Selection(dataset, labels)
        values = np.column_stack([dataset.x[chosen.rows], np.asarray(dataset.y)[chosen.rows]])
        limit = _just_above(noise or Fraction(np.abs(values[:, -1]).max() or 1.0) / 2**60)
        # One more row keeps the target apart from the design, even if the design explains it exactly.
        values = np.vstack([values, np.eye(values.shape[1])[-1] * max(float(limit), np.finfo(float).tiny)])
        exponents = tuple(np.frexp(np.abs(values).max(axis=0))[1].tolist())
        basis, whitened = _whitened(dataset, chosen.labels, values, exponents, _damping(values, chosen.sizes))
        problem = cls(dataset, chosen.labels, limit, basis, _stacked(whitened, chosen.sizes), chosen.sizes, exponents)
        change = np.eye(problem.side)
        for _ in range(BALANCING_STEPS):
            rows, allowances = problem.rows @ change, problem.allowances * change[-1, -1] ** 2
            totals = np.einsum("brk,brk->b", rows, rows) + allowances
            weights = 1 / np.maximum(totals, np.finfo(float).tiny ** 0.5)
            scatter = sum_of_products(rows, weights)
            scatter[-1, -1] += weights @ allowances
            # The ridge stops the iteration from diverging along a direction that few batches have.
            change = change @ inverse_factor(scatter * (problem.side / problem.count) + np.eye(problem.side) / 100)
        return problem.changed(change)

    @property
    def count(self) -> int:
        """The number of batches."""
        return len(self.sizes)

    @property
    def side(self) -> int:
        """The number of coordinates, which is one more than the rank of the design."""
        return int(self.rows.shape[2])

    @cached_property
    def target_unit(self) -> Fraction:
        """The last entry of the basis, so that v is a regressor when v[-1] = -1 / target_unit."""
        entry = self.basis[self.basis.nrows() - 1, self.side - 1]
        return fraction(entry)

    @cached_property
    def allowances(self) -> Floats:
        """For each batch, the sum of squared residuals that a fit may leave, in units of v[-1]^2."""
        allowances = self.sizes * float(self.limit * self.target_unit) ** 2
        for batch, mixing in self.mixings.items():
            matrix = np.array(mixing) / 2**MIXING_BITS
            allowances[batch] *= np.abs(matrix @ matrix.T).sum(axis=1).max()
        return np.asarray(allowances)

    @cached_property
    def forms(self) -> Forms:
        """The kernel's exact forms of these batches."""
        return Forms(IntegerRows(self.dataset, self.labels), self.limit**2, self.basis, self.mixings)

    @cached_property
    def slow_work(self) -> float:
        """The work of the kernel's slow test on one set of these batches."""
        rows = self.forms.rows
        return costs.semidefinite(rows.width, 2 * (rows.bits + MIXING_BITS * bool(self.mixings)) + 16)

    def form_work(self, batches: Integers) -> float:
        """Return the work that the kernel takes to compute the forms of these batches."""
        return form_work(self.sizes[batches], self.basis.nrows())

    def changed(self, change: Floats) -> "CountingProblem":
        """Return the same batches in the coordinates w of v = `change` w, for an upper triangular matrix."""
        grids = [fmpq(2) ** (exponent + BASIS_BITS) for exponent in self.exponents]
        exact = zip((self.basis * _exact_change(change)).tolist(), grids, strict=True)
        basis = fmpq_mat([[(entry * grid).ceil() / grid for entry in row] for row, grid in exact])
        return replace(self, basis=basis, rows=self.rows @ change)

    def spectra(self, batches: Integers) -> tuple[Floats, Floats]:
        """Return the eigenvalues of each batch's cross products, in increasing order, and the rows' combinations."""
        rows = self.rows[batches]
        values, vectors = np.linalg.eigh(rows @ rows.transpose(0, 2, 1))
        return values, vectors.transpose(0, 2, 1)

    def clipped(self, batches: Integers, gains: Floats, combinations: Floats) -> "CountingProblem":
        """Return the problem in which each batch's rows are its combinations from `spectra`, times their gains.

        Such a mixing has orthogonal rows, so it leaves the allowance nearly as it is.
        """
        rows, mixings = self.rows.copy(), dict(self.mixings)
        matrices = np.rint(combinations * gains[:, :, None] * 2**MIXING_BITS).astype(np.int64)
        for place in np.flatnonzero(((gains > 0) & (gains < 1)).any(axis=1)).tolist():
            batch, size = int(batches[place]), int(self.sizes[batches[place]])
            matrix = matrices[place, gains[place] > 0, :size][-size:]
            rows[batch] = 0
            rows[batch, : len(matrix)] = matrix @ self.rows[batch, :size] / 2**MIXING_BITS
            mixings[batch] = tuple(map(tuple, matrix.tolist()))
        return replace(self, rows=rows, mixings=mixings)

    def gains(self, batches: Integers, values: Floats, ceilings: Floats) -> Floats:
        """Return the gains that bring eigenvalues down to the ceilings, or 1 in a batch that is too large to mix."""
        gains = np.sqrt(np.divide(ceilings, values, out=np.ones_like(values), where=values > ceilings))
        gains = np.maximum(gains, 2.0 ** (4 - MIXING_BITS)) * (values > NULL_EIGENVALUE * values[:, -1:])
        return np.where((self.sizes[batches] <= self.rows.shape[1])[:, None], gains, 1.0)

    def parts(self, blocks: tuple[BatchBlock, ...] = (), moments: tuple[Moments, ...] = ()) -> Parts | None:
        """Return the kernel's record of a proof in these coordinates, or None if it has no parts."""
        basis = tuple(tuple(map(str, row)) for row in self.basis.tolist())
        return (
            Parts(str(self.limit**2), basis, tuple(self.mixings.items()), blocks, moments)
            if blocks or moments
            else None
        )


def forms_of(rows: Floats, allowances: Floats) -> Floats:
    """Return each batch's form, which is negative at the regressors that fit the batch."""
    forms = rows.transpose(0, 2, 1) @ rows
    forms[:, -1, -1] -= allowances
    return np.asarray(forms)


def sum_of_products(rows: Floats, weights: Floats) -> Floats:
    """Return the weighted sum of the batches' matrices of cross products."""
    flat = (rows * np.sqrt(weights)[:, None, None]).reshape(-1, rows.shape[2])
    return np.asarray(flat.T @ flat)


def inverse_factor(matrix: Floats) -> Floats:
    """Return the upper triangular T for which T' matrix T is the identity."""
    return np.triu(np.linalg.inv(np.linalg.cholesky(matrix).T))


def _exact_change(matrix: Floats) -> fmpq_mat:
    """Return a matrix of doubles as exact rationals, less the entries that are far below the precision of a double."""
    kept = np.where(np.abs(matrix) > 2.0**-70 * np.abs(matrix).max(axis=0), matrix, np.diag(np.diag(matrix)))
    return exact_matrix(kept)


def _just_above(value: Fraction) -> Fraction:
    unit = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 16)
    return (math.floor(value / unit) + 1) * unit


def _damping(values: Floats, sizes: Integers) -> Floats:
    """Return a factor for each row that shrinks its batch, if it is very large, to the size of the median one."""
    # The mean of the two middle values could overflow, so the lower one stands for the median.
    middle = partial(np.quantile, q=0.5, method="lower")
    typical = [middle(column[column > 0]) if column.any() else 1.0 for column in np.abs(values.T)]
    with np.errstate(over="ignore"):
        peaks = np.maximum.reduceat(np.abs(values[:-1] / typical).max(axis=1), np.cumsum(sizes) - sizes)
    factors = 1 / np.clip(peaks / np.clip(middle(peaks), 1, LARGEST_DAMPING), 1, LARGEST_DAMPING)
    return np.append(np.repeat(factors, sizes), 1.0)[:, None]


def _whitened(
    dataset: Dataset, labels: tuple[str, ...], values: Floats, exponents: tuple[int, ...], damping: Floats
) -> tuple[fmpq_mat, Floats]:
    """Return a basis in which the damped rows are orthonormal, and all but the last of the rows in it."""
    width, rows = values.shape[1], np.ldexp(values, -np.array(exponents))
    kept = list(range(width)) if _orthonormaliser(rows * damping)[1] else _independent_columns(dataset, labels)
    basis = fmpq_mat([[fmpq(2) ** -exponents[j] * (i == j) for j in kept] for i in range(width)])
    rows = rows[:, kept]
    for _ in range(EXACT_PASSES):
        change, accurate = _orthonormaliser(rows * damping)
        basis = basis * _exact_change(change)
        if accurate:
            return basis, (rows @ change)[:-1]
        exact = exact_matrix(values) * basis
        rows = np.array([int(entry.p) / int(entry.q) for entry in exact.entries()]).reshape(len(values), -1)
    return basis, rows[:-1]


def _orthonormaliser(rows: Floats) -> tuple[Floats, bool]:
    """Return a triangular matrix that makes the columns orthonormal, and whether doubles are enough to apply it."""
    width = rows.shape[1]
    lengths = np.maximum(np.linalg.norm(rows, axis=0), 2.0**-200)
    factor = triangular_factor([np.vstack([rows, np.diag(lengths) * np.finfo(float).eps])], width)
    factor *= np.sign(np.diag(factor))[:, None]
    return np.triu(np.linalg.inv(factor)), bool((np.diag(factor) > NEARLY_DEPENDENT * lengths).all())


def _independent_columns(dataset: Dataset, labels: tuple[str, ...]) -> list[int]:
    """Return the design's columns that are not exact combinations of earlier ones, and then the target's."""
    target = dataset.x.shape[1]
    reduced, rank = cross_products(dataset, labels).rref()
    pivots = [next(j for j, entry in enumerate(row) if entry) for row in reduced.tolist()[:rank]]
    return [*(column for column in pivots if column < target), target]


def _stacked(rows: Floats, sizes: Integers) -> Floats:
    side, starts = rows.shape[1], np.cumsum(sizes) - sizes
    depth = min(int(sizes.max()), max(side, MOST_PLAIN_ROWS))
    stack = np.zeros((len(sizes), depth, side))
    for size in np.unique(sizes).tolist():
        batches = np.flatnonzero(sizes == size)
        own = rows[starts[batches, None] + np.arange(size)]
        own = np.asarray(np.linalg.qr(own, mode="r")) if size > depth else own
        stack[batches, : own.shape[1]] = own
    return stack
