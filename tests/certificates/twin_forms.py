"""Quadratic forms and thresholds in plain fractions, for the second checker. See docs/format/sensitivity.md.

Floating point proposes a positive part or a width, and what its choice leaves over is added exactly.
"""

import math
from fractions import Fraction

import numpy as np


class Refused(Exception):
    pass


def need(condition):
    if not condition:
        raise Refused


def exact(values, *shape):
    """Numbers as an array of fractions, which must have this shape if one is given. A length of -1 stands for any."""
    if len(shape) == 2:
        need(shape[0] in (-1, len(values)) and all(len(row) == shape[1] for row in values))
    elif shape:
        need(len(values) == shape[0])
    array = np.frompyfunc(Fraction, 1, 1)(np.array(values, dtype=object))
    return array.reshape(shape) if shape else array


def zeros(*shape):
    return np.full(shape, Fraction(0))


def identity(side):
    return exact(np.eye(side, dtype=int).tolist())


def corner(side):
    return np.outer(identity(side)[0], identity(side)[0])


def padded(form, side, start=0):
    """A form as a block of a larger one."""
    result = zeros(side, side)
    result[start : start + len(form), start : start + len(form)] = form
    return result


def gram(rows, weights):
    return (rows * weights[:, None]).T @ rows + zeros(rows.shape[1], rows.shape[1])


def affine(function):
    half = np.outer(identity(len(function))[0], function) / 2
    return half + half.T


def root_above(value):
    return Fraction(math.isqrt(math.ceil(value * 4**100)) + 1, 2**100)


def power_above(values):
    """The least power of two above the size of every value, or 1 if they are all 0."""
    return Fraction(2) ** math.frexp(max(map(abs, values)))[1]


def reduced(matrix, count):
    """Eliminate the last `count` variables of a symmetric matrix, or return None if a pivot is not positive."""
    for _ in range(count):
        if matrix[-1, -1] <= 0:
            return None
        matrix = matrix[:-1, :-1] - np.outer(matrix[:-1, -1], matrix[-1, :-1] / matrix[-1, -1])
    return matrix


def is_definite(matrix):
    return reduced(matrix, len(matrix)) is not None


def maximum(form):
    """The maximum over z of a form in (1, z), which must be negative definite in z."""
    need((rest := reduced(-form, len(form) - 1)) is not None)
    return -rest[0, 0]


def solved(matrix, right):
    """A solution of a consistent system, and for each unknown whether every solution agrees on it."""
    rows, pivots = np.column_stack([matrix, right]), []
    for column in range(matrix.shape[1]):
        if (row := next((i for i in range(len(pivots), len(rows)) if rows[i, column]), None)) is not None:
            rows[[len(pivots), row]] = rows[[row, len(pivots)]]
            line = rows[len(pivots)] / rows[len(pivots), column]
            rows = rows - np.outer(rows[:, column], line)
            rows[len(pivots)] = line
            pivots.append(column)
    solution, determined = zeros(matrix.shape[1], *right.shape[1:]), np.zeros(matrix.shape[1], bool)
    solution[pivots] = rows[: len(pivots), matrix.shape[1] :].reshape(len(pivots), *right.shape[1:])
    determined[pivots] = [np.count_nonzero(row[: matrix.shape[1]]) == 1 for row in rows[: len(pivots)]]
    return solution, determined, len(pivots)


def fitted(columns, targets, weights):
    """The weighted projection of some columns on others."""
    if not columns.size:
        return 0 * targets
    return columns @ solved(gram(columns, weights), (columns * weights[:, None]).T @ targets)[0]


def total_of_forms(forms, side, k, proof):
    threshold, metric = exact(proof["threshold"], side, side), exact(proof["metric"], side, side)
    need((threshold == threshold.T).all() and solved(metric, zeros(side))[2] == side)
    metric = metric.astype(float)

    def positive(excess):
        values, vectors = np.linalg.eigh(metric.T @ excess.astype(float) @ metric)
        roots = exact(np.linalg.solve(metric.T, vectors) * np.sqrt(np.abs(values)))
        above, below = (roots[:, own] @ roots[:, own].T + zeros(side, side) for own in (values > 0, values <= 0))
        return above + identity(side) * side * np.abs(excess - above + below).max()

    return sum((positive(form - threshold) for form in forms), k * (threshold + positive(-threshold)))


def total_of_affine(functions, side, k, proof):
    threshold, spread = exact(proof["threshold"], side), exact(proof["spread"], -1, side).astype(float)
    need(len(spread) <= side and 2.0**-200 <= proof["smoothing"] <= 2.0**200)

    def positive(excess):
        width = math.hypot(*spread @ excess.astype(float), proof["smoothing"])
        # Any width gives a true bound. One whose reciprocal is a double keeps the fractions short.
        slope = Fraction(1 / width)
        shifted = excess * slope + identity(side)[0]
        return np.outer(shifted, shifted) * Fraction(math.nextafter(float(1 / (4 * slope)), math.inf))

    return sum((positive(own - threshold) for own in functions), k * (affine(threshold) + positive(-threshold)))


def total_on_sphere(forms, side, k, proof):
    need(2.0**-200 <= proof["multiplier"] <= 2.0**200)
    upper = np.triu_indices(side)
    counts, means = exact((2 - np.equal(*upper)).tolist()), [np.trace(form) / side for form in forms]
    functions = [np.r_[m, counts * (form - m * identity(side))[upper]] for form, m in zip(forms, means, strict=True)]
    sphere = np.diag(np.r_[1 - Fraction(1, side), -counts])
    total = total_of_affine(functions, len(counts) + 1, k, proof["linear"])
    return maximum(total + Fraction(proof["multiplier"]) * sphere) * identity(side)


def groups_and_scales(entries):
    """The groups of rows in which some columns can only add a multiple of each row's scale."""
    nonzero = [set(row) - {0} for row in entries]
    scales = exact([next(iter(own)) if len(own) == 1 else int(bool(own)) for own in nonzero])
    return [tuple(row / (scale or 1)) for row, scale in zip(entries, scales, strict=True)], scales


def members(keys):
    """The places at which each key stands, in order of first appearance."""
    places = {}
    for place, key in enumerate(keys):
        places.setdefault(key, []).append(place)
    return list(places.values())


def centred(rows, keys, scales, weights):
    """Take from the rows of each group their projection on its scales."""
    rows = rows.copy()
    for own in members(keys):
        rows[own] -= fitted(scales[own, None], rows[own], weights[own])
    return rows


def margin_of(claimed, proved, centre):
    """1 if a claimed upper bound equals the proved one, and more if it is weaker, on the scale of the change."""
    return 1 + (claimed - proved) / (abs(proved - centre) or Fraction(1, 2**200))
