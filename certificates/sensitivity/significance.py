"""Bound a standard error under every removal of k batches at once, where they are too many to try.

A floor gives coordinates in which every remaining Gram matrix A is at least the identity. A coefficient's weights
u = A^-1 e then stay near those of the whole fit, and so does the fit itself. Each cluster's score is bilinear in the
two, so the vector of scores stays near that of the whole fit, less the entries that are removed.
"""

import math
from fractions import Fraction

import numpy as np

from certificates.data import Floats, Integers
from certificates.moments import remembered
from certificates.sensitivity.bounds import removed_curvature, situation_of
from certificates.sensitivity.enclosure import Enclosure, exact
from certificates.sensitivity.enumeration import SLACK, tally_of
from certificates.sensitivity.freedom import has_outcome, slope_columns
from certificates.sensitivity.lemmas import largest_eigenvalue
from certificates.sensitivity.losses import losses_in
from certificates.sensitivity.records import Errors, LossBasis, RemovalCase
from certificates.sensitivity.table import BatchRows
from certificates.work import spend

# The largest that a standard error can be, with the fewest degrees of freedom; and the smallest, with the most.
ErrorBounds = tuple[tuple[Fraction, int], tuple[Fraction, int]]


def bounding_work(rows: int, side: int) -> int:
    """Estimate the work of `error_bounds`."""
    return 10_000_000 + rows * side * (700 + 4 * side) + 20 * side**3


@remembered
def error_bounds(
    table: BatchRows, basis: LossBasis, case: RemovalCase, column: int, k: int, errors: Errors
) -> ErrorBounds | None:
    """Bound a coefficient's standard error from both sides.

    Return None if the case does not give a floor for the whole design under every removal of k batches.
    """
    if case.path or basis.absorbed or table.absorbed or case.removed < k or column not in table.columns:
        return None
    losses = losses_in(table, basis)
    taken = removed_curvature(situation_of(losses, ()), case.removed, case.curvature)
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

    # An instrument, which follows the design's columns, counts in place of the feature that it instruments.
    recipe, own = table.dataset.recipe, set(slope_columns(table.dataset.recipe))
    slopes = sum(each in own or each >= len(recipe.names) for each in table.columns)
    widest, narrowest = (counts._replace(coefficients=max(counts.coefficients + slopes, 1)) for counts in extremes)
    if not widest.freedom(errors) or not math.isfinite(high + low):
        return None
    unit = Fraction(2) ** (basis.exponent - int(table.exponents[column]))
    above = Fraction(high * math.sqrt(widest.factor(errors)) * SLACK) * unit
    below = Fraction(low * math.sqrt(narrowest.factor(errors)) / SLACK) * unit
    return (above, int(widest.freedom(errors))), (below, int(narrowest.freedom(errors)))


def settles(
    lower: Fraction | None,
    upper: Fraction | None,
    bounds: ErrorBounds,
    level: Fraction,
    significant: bool,
) -> bool:
    """Say whether a test has this outcome for every coefficient between two ends and every error within the bounds."""
    (above, fewest), (below, most) = bounds

    def square(size: Fraction, error: Fraction) -> float:
        """Return t^2 as a double. `has_outcome` treats all values from 1e100 on alike."""
        return float(min((size / error) ** 2, Fraction(2e100)))

    # The p-value falls as t^2 grows, and also as the degrees of freedom do.
    if significant:
        size = max(Fraction(0), lower or Fraction(0), -(upper or Fraction(0)))
        return above > 0 and has_outcome(square(size, above) * (1 - 2.0**-50), fewest, level, True)
    if lower is None or upper is None or below <= 0:
        return False
    return has_outcome(square(max(upper, -lower), below) * (1 + 2.0**-50) + 2.0**-1000, most, level, False)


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
