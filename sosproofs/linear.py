"""Small tools of linear algebra and arithmetic that several searches share."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from certificates.data import Floats


def exactly(value: Fraction | float) -> fmpq:
    """Return a Python number as flint's rational."""
    return fmpq(*value.as_integer_ratio())


def fraction(value: fmpq) -> Fraction:
    """Return flint's rational as Python's."""
    return Fraction(int(value.p), int(value.q))


def exact_matrix(matrix: Floats) -> fmpq_mat:
    """Return a matrix of floats as flint's matrix of the same rationals."""
    rows, columns = matrix.shape
    return fmpq_mat(rows, columns, list(map(exactly, matrix.ravel().tolist())))


def log_size(number: fmpq) -> float:
    """Return log2 of a rational's absolute value, however far that is from the range of a double."""
    return math.log2(abs(int(number.p))) - math.log2(int(number.q))


def triangular_factor(pieces: Iterable[Floats], width: int) -> Floats:
    """Return the R of a QR decomposition of the rows of all the pieces, holding only one piece at a time.

    Its inverse whitens the rows: their product with it has orthonormal columns.

    >>> abs(triangular_factor([np.array([[3.0]]), np.array([[4.0]])], 1)).tolist()
    [[5.0]]
    """
    factor: Floats = np.zeros((0, width))
    for piece in pieces:
        factor = np.asarray(np.linalg.qr(np.vstack([factor, piece]), mode="r"))
    return factor
