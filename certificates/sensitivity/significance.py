"""Bound a standard error under every removal of k batches at once, where they are too many to try.

A floor gives coordinates in which every remaining Gram matrix A is at least the identity. A coefficient's weights
u = A^-1 e then stay near those of the whole fit, and so does the fit itself. Each cluster's score is bilinear in the
two, so the vector of scores stays near that of the whole fit, less the entries that are removed.
"""

import math

import numpy as np

from certificates.data import Floats, Integers
from certificates.errors import require
from certificates.sensitivity.enclosure import Enclosure, exact
from certificates.sensitivity.enumeration import SLACK, tally_of
from certificates.sensitivity.freedom import slope_columns
from certificates.sensitivity.lemmas import largest_eigenvalue
from certificates.sensitivity.losses import Losses
from certificates.sensitivity.records import Errors, LossBasis
from certificates.work import spend

# An error's size, with the degrees of freedom of its test.
ErrorBound = tuple[float, int]


def bounding_work(rows: int, side: int) -> int:
    """Estimate the work of `error_bounds`."""
    return 10_000_000 + rows * side * (700 + 4 * side) + 20 * side**3


def error_bounds(
    losses: Losses, basis: LossBasis, taken: Enclosure, column: int, k: int, errors: Errors
) -> tuple[ErrorBound, ErrorBound] | None:
    """Bound a standard error from above, with the fewest degrees of freedom, and from below, with the most.

    `taken` must be at least the Gram matrix of any k removable batches. Return None if that leaves no floor.
    """
    table = losses.table
    require(not basis.absorbed and not table.absorbed and column in losses.core, "This floor absorbs columns.")
    spend(bounding_work(*losses.rows.values.shape))
    extremes, floor = tally_of(table, errors).extremes(k), losses.total[1:, 1:] - taken
    values, vectors = np.linalg.eigh(floor.values)
    if extremes is None or values[0] < 1e-6:
        return None
    frame = exact(vectors / np.sqrt(values) * 1.001)
    if largest_eigenvalue(exact(-1) * (frame.transposed @ floor @ frame)) > -1:
        return None
    direction = exact(np.array(basis.whitening)[[losses.core.index(column)]]) @ frame
    removed = largest_eigenvalue(frame.transposed @ taken @ frame)
    design, residuals = losses.rows[:, 1:] @ frame, losses.rows[:, :1]
    low, high = _root_bounds(design, residuals, direction, removed, table.sizes, table.removable, k, errors)

    slopes = len(set(slope_columns(table.dataset.recipe)) & set(table.columns))
    widest, narrowest = (counts._replace(coefficients=max(counts.coefficients + slopes, 1)) for counts in extremes)
    exponent = basis.exponent - int(table.exponents[column])
    if not widest.freedom(errors) or abs(exponent) > 600:
        return None
    above = math.ldexp(high * math.sqrt(widest.factor(errors)) * SLACK, exponent)
    below = math.ldexp(low * math.sqrt(narrowest.factor(errors)) / SLACK, exponent)
    return (above, int(widest.freedom(errors))), (below, int(narrowest.freedom(errors)))


def _root_bounds(
    x: Enclosure, r: Enclosure, e: Enclosure, removed: float, sizes: Integers, free: Integers, k: int, errors: Errors
) -> tuple[float, float]:
    """Bound the standard error of e.b, before its small-sample factor. Every remaining x'x is at least the identity.

    `removed` is at least the eigenvalues of the removed rows' x'x.
    """

    def most_of(values: Floats) -> float:
        """Bound the sum of any k removable batches' values, which are positive."""
        return SLACK * float(np.sort(values[free])[::-1][:k].sum())

    def squares(column: Enclosure) -> Floats:
        return _lengths((column * column).sums(sizes))

    def least_left(column: Enclosure, runs: Integers) -> float:
        """Bound from below the sum of squares that any removal leaves. Each batch has a run of the entries."""
        own = np.add.reduceat(
            np.square(np.maximum(np.abs(column.values[:, 0]) - column.error, 0)), runs.cumsum() - runs
        )
        return max(float(own.sum()) / SLACK - most_of(own), 0)

    gram = x.transposed @ x
    u = exact(np.linalg.solve(gram.values, e.values.T))
    along = x @ u
    # How far the weights u can move, and how far the fit can.
    pulled = min(most_of(_lengths((x * along).sums(sizes))), math.sqrt(removed * most_of(squares(along))))
    drift = SLACK * (_length(e - (gram @ u).transposed) + pulled)
    shift = SLACK * (_length(r.transposed @ x) + most_of(_lengths((x * r).sums(sizes))))
    if errors == "classical":
        variance = exact(2) * (e @ u) - along.transposed @ along
        high = min(_length(e) ** 2, _length(e @ u) + _length(e) * drift)
        low = max(float(variance.values[0, 0]) - SLACK * variance.error, 0)
        return math.sqrt(low * max(least_left(r, sizes) - SLACK * shift**2, 0)), math.sqrt(high) * _length(r.transposed)

    clusters = sizes if errors == "clustered" else np.ones(len(r.values), np.int64)
    scores, traces = (r * along).sums(clusters), (x * x).sums(clusters) @ exact(np.ones((len(gram.values), 1)))
    # The square of a cluster's Gram matrix is at most its trace times itself.
    squared = x * exact(np.repeat(np.sqrt(_lengths(traces)) * SLACK, clusters)[:, None])
    moved = drift * _norm((x * r).sums(clusters)) + shift * (_norm((x * along).sums(clusters)) + drift * _norm(squared))
    left = least_left(scores, np.ones(len(sizes), np.int64) if errors == "clustered" else sizes)
    return max(math.sqrt(left) / SLACK - SLACK * moved, 0), _length(scores.transposed) + SLACK * moved


def _lengths(rows: Enclosure) -> Floats:
    """Bound the length of each row from above."""
    return np.asarray(np.linalg.norm(np.abs(rows.values) + rows.error + 2.0**-300, axis=1) * SLACK)


def _length(row: Enclosure) -> float:
    return float(_lengths(row)[0])


def _norm(matrix: Enclosure) -> float:
    """Bound the largest singular value from above."""
    return SLACK * math.sqrt(largest_eigenvalue(matrix.transposed @ matrix))
