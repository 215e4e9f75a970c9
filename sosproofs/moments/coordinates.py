"""Whitening: coordinates in which the second moment is the identity."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from certificates import InputError
from certificates.data import Floats
from certificates.moments.cloud import Cloud
from certificates.moments.gram import Gram
from certificates.moments.points import Matrix, transformed
from certificates.rationals import rational_text

# A pass cannot tell a mean square below this share of the largest from rounding, so it stretches no further.
RESOLUTION = 1e-13
# Columns at unit scale are dependent if whitening would stretch a combination of them this much. The rounding of a
# table with 12 digits needs more, and timestamps that are seconds apart need less.
MOST_STRETCH = 1e10
# A column takes part in a dependence when its weight is at least this share of the largest.
INVOLVED = 1e-3
# Whitening is repeated until the second moment is this close to the identity; a pass gains about six digits.
WHITE_ENOUGH = 1e-5
PASSES = 4
# An error spells out this many dependences.
MOST_GROUPS = 3


def whitening(second_moment: Callable[[Floats], Floats], names: Sequence[str]) -> Floats:
    """A matrix W for which `second_moment` of the points times W is I. Each coordinate stays close to one column.

    Raises an InputError that only names the dependent columns, if there are any.

    Examples
    --------
    >>> whitening(lambda w: w.T @ np.diag([4.0, 25.0]) @ w, "ab").round(3).tolist()
    [[0.5, 0.0], [0.0, 0.2]]
    """
    matrix = np.eye(len(names))
    second = second_moment(matrix)
    scales = _scales(second)
    for _ in range(PASSES):
        if _is_white(second):
            break
        current = _scales(second)
        spectrum, axes = np.linalg.eigh(second / current / current[:, None])
        matrix = matrix @ ((axes / np.sqrt(np.maximum(spectrum, RESOLUTION))) @ axes.T / current[:, None])
        combinations, stretches, _ = np.linalg.svd(matrix * scales[:, None])
        if stretches[0] > MOST_STRETCH:
            raise InputError(_dependence_text(_groups(combinations.T[stretches > MOST_STRETCH]), names))
        second = second_moment(matrix)
    return matrix


def whiten_cloud(points: Cloud, names: Sequence[str], *, perhaps_white: bool) -> tuple[Matrix, Cloud, Gram]:
    """A whitening matrix, the whitened points and their second moment.

    It comes from exact sums alone, so it does not depend on how the rows are split.
    """
    if perhaps_white and (gram := Gram.of_powers(points, 1, 1)).unit < 1 and _is_white(_in_floats(gram)):
        return matrix_text(np.eye(points.width), [0] * points.width), points, gram
    exponents = [e + peak.bit_length() for peak, e in zip(points.peaks, points.exponents, strict=True)]
    # A column that is no larger than its error stays at zero, and is then found dependent.
    varies = np.array([[peak > error] for peak, error in zip(points.peaks, points.errors, strict=True)])

    def attempt(matrix: Floats) -> tuple[Matrix, Cloud, Gram]:
        exact = matrix_text(matrix * varies, exponents)
        whitened = transformed(points, exact)
        return exact, whitened, Gram.of_powers(whitened, 1, 1)

    try:
        return attempt(whitening(lambda matrix: _in_floats(attempt(matrix)[2]), names))
    except InputError as error:
        fault = f"{error}. Leave out one column of each such group"
        if points.count <= points.width:
            fault = f"{points.width} columns need more than {points.count} of them"
        raise InputError(f"The points cannot be whitened: {fault}.") from None


def matrix_text(matrix: Floats, exponents: Sequence[int]) -> Matrix:
    """A matrix whose row i is divided by 2^exponents[i], exactly and as the format writes it."""

    def text(entry: float, exponent: int) -> str:
        top, bottom = entry.as_integer_ratio()
        return rational_text(Fraction(top << max(0, -exponent), bottom << max(0, exponent))) if top else "0"

    return tuple(tuple(text(entry, e) for entry in row) for row, e in zip(matrix.tolist(), exponents, strict=True))


def _in_floats(gram: Gram) -> Floats:
    return gram.sums.astype(np.float64) * float(gram.unit)


def _is_white(second: Floats) -> bool:
    return bool(np.abs(second - np.eye(len(second))).max() < WHITE_ENOUGH)


def _scales(second: Floats) -> Floats:
    """Each column's root mean square, or 1 for a column of zeros."""
    return np.where(second.diagonal() > 0, np.sqrt(second.diagonal()), 1.0)


def _groups(null: Floats) -> list[list[int]]:
    """From rows that span the vanishing combinations, to groups of columns that are dependent."""
    # Gauss-Jordan elimination from the right leaves each relation with a last column of its own.
    for i in range(len(null)):
        reach = np.abs(null[i:]).max(axis=0)
        last = np.flatnonzero(reach >= INVOLVED * reach.max())[-1]
        pivot = i + int(np.abs(null[i:, last]).argmax())
        null[[i, pivot]] = null[[pivot, i]]
        others = np.arange(len(null)) != i
        null[others] -= np.outer(null[others, last] / null[i, last], null[i])
    return sorted(np.flatnonzero(relation >= INVOLVED * relation.max()).tolist() for relation in np.abs(null))


def _dependence_text(groups: Sequence[Sequence[int]], names: Sequence[str]) -> str:
    faults = [
        f"{names[group[0]]!r} does not vary"
        if len(group) == 1
        else f"{', '.join(repr(names[j]) for j in group)} are collinear to ten digits"
        for group in groups[:MOST_GROUPS]
    ]
    return "; ".join(faults + [f"and {len(groups) - MOST_GROUPS} more"] * (len(groups) > MOST_GROUPS))
