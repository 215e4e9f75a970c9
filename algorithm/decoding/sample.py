"""Batches in the compact form that the search works on, and weighted least squares on them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from algorithm.decoding import constants
from certificates.data import Floats, Integers

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Sample:
    """Some batches, each rotated into a few rows that have the same sums of squares and products as its own rows.

    The rotation splits a batch's residuals into three strata, as in an analysis of variance: their mean, the part
    that other slopes could explain, and the remainder, which no regressor changes.

    Attributes
    ----------
    rows : ``rows[b, i]`` holds x and then y. Row 0 is the batch's mean times the root of its size, the next rows
        are the stratum of slopes, and unused rows are zeros.
    remainders : each batch's sum of squares in the third stratum.
    floors : the variance below which a batch's residuals are not told apart, which keeps exact fits comparable.
    sizes : the number of rows that each batch stands for.
    numbers : the batches' numbers in the table.
    intercept : the column that is the same in every row, if there is one.
    metric : a matrix that whitens x, so that the usual row has a length near 1.
    """

    rows: Floats
    remainders: Floats
    floors: Floats
    sizes: Integers
    numbers: Integers
    intercept: int | None
    metric: Floats

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def columns(self) -> int:
        """The number of coefficients."""
        return int(self.rows.shape[2]) - 1

    def take(self, chosen: Integers) -> "Sample":
        """Return the batches at these places."""
        names = "rows", "remainders", "floors", "sizes", "numbers"
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    @cached_property
    def slope_rows(self) -> Integers:
        """The degrees of freedom of each batch's stratum of slopes."""
        return np.minimum(self.sizes, self.rows.shape[1]) - 1

    def squares(self, regressors: Floats, first_row: int = 0) -> Floats:
        """Return the sum of squared residuals in the rows from `first_row` on, by regressor and batch."""
        residuals = (
            np.column_stack([-regressors, np.ones(len(regressors))]) @ self._by_column[:, first_row * len(self) :]
        )
        residuals = residuals.reshape(len(regressors), self.rows.shape[1] - first_row, len(self))
        return np.asarray(np.einsum("knb,knb->kb", residuals, residuals))

    def losses(self, regressors: Floats) -> Floats:
        """Return the sum of squared residuals, by regressor and batch. It is never 0."""
        return np.asarray(self.squares(regressors) + (self.remainders + self.floors * self.sizes))

    def distances(self, members: Integers, differences: Floats) -> Floats:
        """Return the mean square of what each row of `differences` predicts, on each of the `members`."""
        x = self.rows[members, :, :-1]
        predictions = (x.reshape(-1, self.columns) @ differences.T).reshape(*x.shape[:2], len(differences))
        return np.asarray(np.einsum("bnk,bnk->kb", predictions, predictions) / self.sizes[members])

    def yes_values(self, indicators: Integers) -> Floats:
        """Return the log of the value that stands for yes in each batch's indicators, or NaN if it never occurs."""
        flags = self.rows[:, :, indicators]
        totals, squares = np.abs(flags[:, 0]) * np.sqrt(self.sizes)[:, None], np.square(flags).sum(axis=1)
        return np.where(totals > 0, np.log((squares + constants.TINY) / (totals + constants.TINY)), np.nan)

    def influence_caps(self, members: Integers) -> Floats:
        """Return weights that keep each member's leverage within a few times the members' median."""
        leverages = self.leverages[members]
        return np.asarray(np.minimum(constants.INFLUENCE_CAP * middle(leverages) / leverages, 1.0))

    def median_leverages(self, weights: Floats) -> Floats:
        """Return the median leverage of the batches under each row of weights."""
        totals = weights.take(self._by_leverage, axis=1).cumsum(axis=1)
        return np.asarray(self.leverages[self._by_leverage[(totals >= totals[:, -1:] / 2).argmax(axis=1)]])

    @cached_property
    def leverages(self) -> Floats:
        """The sum of the squared lengths of each batch's rows of x, in the metric."""
        return np.asarray(np.square(self.whitened()).sum(axis=(1, 2)) + constants.TINY)

    def whitened(self) -> Floats:
        """Return the rows of x in the coordinates of the metric."""
        flat = self.rows.reshape(-1, self.columns + 1)[:, :-1] @ self.metric
        return np.asarray(flat.reshape(*self.rows.shape[:2], self.metric.shape[1]))

    def with_robust_metric(self) -> "Sample":
        """Return the sample with a metric in which every batch has the same say, however large (Tyler's estimator)."""
        sample = self
        for _ in range(constants.TYLER_STEPS):
            weights = (np.median(sample.leverages) / sample.leverages)[:, None]
            equations = NormalEquations.of(self, np.zeros(self.columns), np.arange(len(self)), weights)
            metric = equations.whitening * np.sqrt(self.sizes.sum() / self.columns)
            if self.intercept is not None:
                metric[self.intercept] -= equations.centre @ metric
            sample = replace(self, metric=metric)
        return sample

    @cached_property
    def _by_leverage(self) -> Integers:
        return np.argsort(self.leverages)

    @cached_property
    def _by_column(self) -> Floats:
        # With the batch as the last axis, a sum over a batch's few rows adds long vectors, which is fast.
        return np.ascontiguousarray(self.rows.T).reshape(self.columns + 1, -1)


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """The weighted least-squares problem of some batches' residuals from a regressor.

    Attributes
    ----------
    rows : the weighted rows of x and the residual. If there is an intercept, the other columns of x are centred.
    centre : the multiple of the intercept's column that was taken off each column.
    gram : the sums of products of the columns of `rows`.
    """

    rows: Floats
    centre: Floats
    gram: Floats
    intercept: int | None

    @classmethod
    def of(cls, sample: Sample, regressor: Floats, members: Integers, weights: Floats) -> "NormalEquations":
        """Set up the problem. `weights` has a row for each member, with one weight or one for each of its rows."""
        rows = sample.rows.take(members, axis=0)
        flat, centre = rows.reshape(-1, rows.shape[2]), np.zeros(rows.shape[2])
        flat[:, -1] -= flat[:, :-1] @ regressor
        rows *= np.sqrt(weights)[:, :, None]
        if sample.intercept is not None:
            means = rows[:, 0]
            ones = means[:, sample.intercept].copy()
            centre = ones @ means
            centre /= centre[sample.intercept] or 1.0
            centre[sample.intercept] = centre[-1] = 0.0
            means -= ones[:, None] * centre
        return cls(rows, centre[:-1], flat.T @ flat, sample.intercept)

    @property
    def whitening(self) -> Floats:
        """A matrix W with W' gram W = I on the columns of x. It has one column for each direction that x has."""
        scales, correlations = _standardised(self.gram, self.centre, self.intercept)
        variances, axes = np.linalg.eigh(correlations)
        there = variances > 10 * constants.RIDGE
        return np.asarray(scales[:, None] * axes[:, there] / np.sqrt(variances[there]))

    def whitened(self) -> Floats:
        """Return the rows of x in coordinates where their sum of x x' is the identity."""
        white = self.whitening
        flat = self.rows.reshape(-1, self.rows.shape[2])[:, :-1] @ white
        return np.asarray(flat.reshape(*self.rows.shape[:2], white.shape[1]))

    def batch_averages(self) -> Floats:
        """Return the paper's Z_B = mean(x (y - c.x)) for each batch, whitened, and scaled to about unit variance.

        The scaling takes from a bad batch its power to stand out, or to hide, by its mere size.
        """
        x, residuals = self.whitened(), self.rows[:, :, -1]
        sizes = np.einsum("bnd,bnd->b", x, x) / max(x.shape[2], 1) * np.square(residuals).sum(axis=1)
        scales = np.sqrt(sizes / np.maximum(np.count_nonzero(residuals, axis=1), 1))
        return np.asarray((residuals[:, None, :] @ x)[:, 0] / np.where(scales > 0, scales, 1.0)[:, None])


def least_squares_steps(
    sample: Sample, regressors: Iterable[Floats], members: Iterable[Integers], weights: Iterable[Floats]
) -> Floats:
    """Return the change in each regressor that makes it the weighted least-squares fit on its members."""
    return solve_equations(NormalEquations.of(sample, *own) for own in zip(regressors, members, weights, strict=True))


def solve_equations(problems: Iterable[NormalEquations]) -> Floats:
    """Return the solution of each problem of one sample. It is 0 in the directions that x lacks."""
    grams, centres, (intercept, *_) = zip(*((own.gram, own.centre, own.intercept) for own in problems), strict=True)
    gram, centre = np.array(grams), np.array(centres)
    scales, correlations = _standardised(gram, centre, intercept)
    steps = scales * np.linalg.solve(correlations, (scales * gram[:, :-1, -1])[:, :, None])[:, :, 0]
    if intercept is not None:
        steps[:, intercept] -= (centre * steps).sum(axis=1)
    return np.asarray(steps)


def middle(values: Floats) -> float:
    """Return the median, or the upper of the two middle values. It is many times quicker than `numpy.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _standardised(gram: Floats, centre: Floats, intercept: int | None) -> tuple[Floats, Floats]:
    """Return the factors that bring the columns of x to length 1 (0 for constant ones), and their Gram matrix then.

    The arguments may be stacks, with one problem in each place of the first axis.
    """
    squares = gram.diagonal(axis1=-2, axis2=-1)[..., :-1]
    least = 0.0 if intercept is None else (10 * constants.ROUNDING * centre) ** 2 * squares[..., intercept, None]
    scales = np.where(squares > least, squares, np.inf) ** -0.5
    correlations = gram[..., :-1, :-1] * scales[..., None, :] * scales[..., None]
    return scales, correlations + constants.RIDGE * np.eye(scales.shape[-1])
