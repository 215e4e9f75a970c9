"""Whitening: coordinates in which the second moment is the identity."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from certificates import InputError
from certificates.data import Floats
from certificates.moments.cloud import Cloud
from certificates.moments.gram import Gram
from certificates.moments.points import Matrix, transformed
from certificates.rationals import rational_text

# Columns count as dependent when a unit combination of them, each at unit scale, has a mean square below this.
DEPENDENT = 1e-11
# A column takes part in a dependence when its weight is at least this share of the largest.
INVOLVED = 1e-3
# Whitening is repeated until the second moment is this close to the identity; a pass gains about ten digits.
WHITE_ENOUGH = 1e-5
PASSES = 3


def whitening(second_moment: Floats) -> Floats:
    """A matrix W with W' S W = I, each of whose new coordinates stays as close as it can to one column.

    Examples
    --------
    >>> whitening(np.diag([4.0, 25.0])).round(3).tolist()
    [[0.5, 0.0], [0.0, 0.2]]
    """
    scales, spectrum, axes = _correlations(second_moment)
    matrix: Floats = (axes / np.sqrt(np.maximum(spectrum, DEPENDENT / 100))) @ axes.T / scales[:, None]
    return matrix


def dependent_columns(second_moment: Floats) -> list[list[int]]:
    """Groups of columns that are linearly dependent. Without the last column of each group, the rest are independent.

    Examples
    --------
    >>> x = np.array([[1.0, 2.0, 0.0], [2.0, 4.0, 1.0], [3.0, 6.0, 0.0]])
    >>> dependent_columns(x.T @ x)
    [[0, 1]]
    """
    _, spectrum, axes = _correlations(second_moment)
    null, groups = axes[:, spectrum < DEPENDENT].T, []
    # Gauss-Jordan elimination from the right leaves each relation with a last column of its own.
    for i in range(len(null)):
        reach = np.abs(null[i:]).max(axis=0)
        last = np.flatnonzero(reach >= INVOLVED * reach.max())[-1]
        pivot = i + int(np.abs(null[i:, last]).argmax())
        null[[i, pivot]] = null[[pivot, i]]
        others = np.arange(len(null)) != i
        null[others] -= np.outer(null[others, last] / null[i, last], null[i])
    for relation in np.abs(null):
        groups.append(np.flatnonzero(relation >= INVOLVED * relation.max()).tolist())
    return sorted(groups)


def dependence_text(groups: Sequence[Sequence[int]], names: Sequence[str]) -> str:
    """Groups of dependent columns in words."""
    return "; ".join(
        f"{names[group[0]]!r} does not vary"
        if len(group) == 1
        else f"{', '.join(repr(names[j]) for j in group)} are collinear"
        for group in groups
    )


def whiten_cloud(points: Cloud, names: Sequence[str], *, perhaps_white: bool) -> tuple[Matrix, Cloud, Gram]:
    """A whitening matrix, the whitened points and their second moment.

    It comes from exact sums alone, so it does not depend on how the rows are split.
    """
    matrix = np.eye(points.width)
    if perhaps_white and _is_white(gram := Gram.of_powers(points, 1, 1)):
        return matrix_text(matrix, [0] * points.width), points, gram
    exponents = [e + peak.bit_length() for peak, e in zip(points.peaks, points.exponents, strict=True)]
    # A column that is no larger than its error stays at zero, and is then found dependent.
    matrix *= [peak > error for peak, error in zip(points.peaks, points.errors, strict=True)]
    for number in range(PASSES + 1):
        exact = matrix_text(matrix, exponents)
        whitened = transformed(points, exact)
        gram = Gram.of_powers(whitened, 1, 1)
        second = gram.sums.astype(np.float64) * float(gram.unit)
        if number == 0 and (groups := dependent_columns(second)):
            raise InputError(f"The points cannot be whitened: {dependence_text(groups, names)}. Leave a column out.")
        if _is_white(gram):
            break
        matrix = matrix @ whitening(second)
    return exact, whitened, gram


def matrix_text(matrix: Floats, exponents: Sequence[int]) -> Matrix:
    """A matrix whose row i is divided by 2^exponents[i], exactly and as the format writes it."""

    def text(entry: float, exponent: int) -> str:
        top, bottom = entry.as_integer_ratio()
        return rational_text(Fraction(top << max(0, -exponent), bottom << max(0, exponent))) if top else "0"

    return tuple(tuple(text(entry, e) for entry in row) for row, e in zip(matrix.tolist(), exponents, strict=True))


def _is_white(gram: Gram) -> bool:
    return bool(np.abs(gram.sums * float(min(gram.unit, Fraction(2))) - np.eye(gram.basis.side)).max() < WHITE_ENOUGH)


def _correlations(second_moment: Floats) -> tuple[Floats, Floats, Floats]:
    scales = np.sqrt(np.diag(second_moment))
    scales = np.where(scales > 0, scales, 1.0)
    spectrum, axes = np.linalg.eigh(second_moment / scales / scales[:, None])
    return scales, spectrum, axes
