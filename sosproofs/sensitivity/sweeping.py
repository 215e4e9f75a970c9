"""Least squares on fixed effects alone, in memory that is proportional to the rows however many levels there are."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from certificates import InputError
from certificates.data import Floats, Integers
from sosproofs.sensitivity.effort import CALL

# The iteration ends once what is left of each column's fit is below this share of the column.
ACCURACY = 1e-11
# A level whose weight falls below this share once the largest effect is fitted says nothing more than that effect.
REDUNDANT = 1e-12


class FixedEffects:
    """Some fixed effects on a set of rows. The indicator of a group holds each of its rows' `scales`, and 0 elsewhere.

    The effect with the most levels is solved for directly, and the others by conjugate gradients.

    Attributes
    ----------
    work : an estimate of all the work that has been done.

    Examples
    --------
    >>> effects = FixedEffects([np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])], np.ones(4))
    >>> effects.sweep(np.array([[1.0], [0], [0], [0]])).round(9).ravel().tolist()
    [0.25, -0.25, -0.25, 0.25]
    """

    def __init__(self, groups: Sequence[Integers], scales: Floats) -> None:
        self.work, rows = 0.0, np.arange(len(scales))
        self._peak = float(scales.max())
        self._order = sorted(range(len(groups)), key=lambda place: -int(groups[place].max()))
        self._starts = np.cumsum([0, *(int(groups[place].max()) + 1 for place in self._order)])
        levels = np.concatenate(
            [groups[place] + start for place, start in zip(self._order, self._starts, strict=False)]
        )
        indicators = csr_array((np.tile(scales / self._peak, len(groups)), (np.tile(rows, len(groups)), levels)))
        self._first, self._others = indicators[:, : self._starts[1]], indicators[:, self._starts[1] :]

    def sweep(self, columns: Floats, weights: Floats | None = None) -> Floats:
        """Return what the effects leave of each column. Rows count by their `weights` in fitting the effects."""
        first, others = self._solve(columns, weights)
        return np.asarray(columns - self._first @ first - self._others @ others)

    def values(self, column: Floats, weights: Floats | None = None) -> list[Floats]:
        """Return, for each effect, a constant for each of its levels. Only their sums over a row are determined."""
        parts = np.split(np.vstack(self._solve(column[:, None], weights))[:, 0] / self._peak, self._starts[1:-1])
        return [parts[place] for place in np.argsort(self._order)]

    def _solve(self, columns: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        weights = np.ones(len(columns)) if weights is None else weights
        self.work += 200 * CALL + len(columns) * len(self._order) * (60 + 10 * columns.shape[1])
        # Scaling each column keeps its squares from overflowing.
        units = np.ldexp(1.0, np.frexp(np.abs(columns).max(axis=0))[1] - 1)
        weighted = columns / units * weights[:, None]
        inverse = _reciprocals(self._first.power(2).T @ weights, 0.0)[:, None]
        means = inverse * (self._first.T @ weighted)
        if not self._others.shape[1]:
            return means * units, np.zeros((0, len(units)))
        others = self._others.multiply(weights[:, None]).tocsr()
        shared, own = csr_array(self._first.T @ others), csr_array(self._others.T @ others)
        wanted = ACCURACY**2 * np.einsum("ij,ij->j", weighted, columns / units)
        values = self._iterate(own, shared, inverse, self._others.T @ weighted - shared.T @ means, wanted)
        return (means - inverse * (shared @ values)) * units, values * units

    def _iterate(self, own: csr_array, shared: csr_array, inverse: Floats, residual: Floats, wanted: Floats) -> Floats:
        """Solve (own - shared' inverse shared) values = residual, which may have many solutions, for each column."""
        back = csr_array(shared.T.multiply(inverse.T))
        diagonal = own.diagonal() - back.multiply(shared.T).sum(axis=1)
        scaling = _reciprocals(diagonal, REDUNDANT * own.diagonal())[:, None]
        values, direction = np.zeros_like(residual), scaling * residual
        size = np.einsum("ij,ij->j", residual, direction)
        for _ in range(20 * len(residual) + 1000):
            if not (active := size > wanted).any():
                return values
            self.work += 20 * CALL + (own.nnz + 2 * shared.nnz + 10 * len(residual)) * (2 + residual.shape[1])
            image = own @ direction - back @ (shared @ direction)
            curvature = np.einsum("ij,ij->j", direction, image)
            step = size * _reciprocals(curvature, 0.0) * active
            values += step * direction
            residual = residual - step * image
            # Where only rounding is left, the direction has no curvature, and the column is done.
            earlier, size = size, np.einsum("ij,ij->j", residual, scaling * residual) * (step > 0)
            direction = scaling * residual + size * _reciprocals(earlier, 0.0) * direction
        raise InputError("The fixed effects could not be fitted: too few rows link their levels. Leave one effect out.")


def _reciprocals(values: Floats, least: Floats | float) -> Floats:
    """Return one over each value that is above `least`, and 0 for the others."""
    return np.asarray(np.divide(1.0, values, out=np.zeros(len(values)), where=values > least))
