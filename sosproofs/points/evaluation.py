"""Several polynomials and their gradients in doubles, at a cost that is linear in the number of terms."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq_mpoly

from sosproofs.sdp.integers import Floats


class Evaluation:
    """Polynomials in the same variables. A term is stored as its factors, which are variables with their powers."""

    def __init__(self, polynomials: Sequence[fmpq_mpoly]) -> None:
        self._shape = len(polynomials), (count := polynomials[0].context().nvars()) + 1
        monomials = [monomial for polynomial in polynomials for monomial in polynomial.monoms()]
        # Every term gets the same number of factors, with the help of one more variable, which is always 1.
        exponents = np.zeros((len(monomials), count + 1), dtype=np.int64)
        exponents[:, :count] = np.array(monomials, dtype=np.int64).reshape(len(monomials), count)
        width = max(1, int((exponents > 0).sum(axis=1).max(initial=0)))
        places = np.argsort(exponents == 0, axis=1, kind="stable")[:, :width]
        self._powers = np.take_along_axis(exponents, places, axis=1)
        self._places = np.where(self._powers > 0, places, count)
        self._range = np.arange(exponents.max(initial=0) + 1)
        self._owners = np.repeat(np.arange(len(polynomials)), [len(polynomial) for polynomial in polynomials])
        self._coefficients = np.array([float(c) for polynomial in polynomials for c in polynomial.coeffs()])

    def values(self, point: Floats) -> Floats:
        """Return every polynomial at a point."""
        return self._added(self._coefficients * self._table(point)[self._places, self._powers].prod(axis=1))

    def sizes(self, point: Floats) -> Floats:
        """Return the sizes of each polynomial's terms at a point, added up."""
        return self._added(np.abs(self._coefficients * self._table(point)[self._places, self._powers].prod(axis=1)))

    def gradients(self, point: Floats) -> Floats:
        """Return a row for each polynomial, which is its gradient at a point."""
        table = self._table(point)
        factors, slopes = table[self._places, self._powers], self._powers * table[self._places, self._powers - 1]
        slopes[:, 1:] *= factors[:, :-1].cumprod(axis=1)
        slopes[:, :-1] *= factors[:, :0:-1].cumprod(axis=1)[:, ::-1]
        cells = self._owners[:, None] * self._shape[1] + self._places
        totals = np.bincount(cells.ravel(), (self._coefficients[:, None] * slopes).ravel(), np.prod(self._shape))
        return np.ascontiguousarray(totals.reshape(self._shape)[:, :-1], dtype=float)

    def _table(self, point: Floats) -> Floats:
        return np.asarray(np.append(point, 1.0)[:, None] ** self._range)

    def _added(self, terms: Floats) -> Floats:
        return np.asarray(np.bincount(self._owners, terms, self._shape[0]), dtype=float)
