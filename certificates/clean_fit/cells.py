"""Cells that cover every regressor, and the test that a cell holds no clean fit.

A cell is a box on the surface of the half cube 0 <= w_0 <= 1, |w_i| <= 1. It stands for the z at which (1, z) is a
positive multiple of the frame times a point of the box, so a cell that touches w_0 = 0 reaches to infinity.

The inequality of `steps`, with a constant f, has a convex term for each batch. Its tangent at the cell's middle is
linear in u, and the least total of linear functions over the sets G is concave. So if that total is positive at every
corner of the cell, then it is positive all over the cell, and the inequality fails there whichever batches are clean.
"""

from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from certificates.clean_fit.forms import leading_forms
from certificates.clean_fit.records import Cells
from certificates.clean_fit.steps import Knowledge, direction_of
from certificates.data import Floats, Integers
from certificates.errors import require
from certificates.moments import remembered
from certificates.sensitivity import costs, lemmas
from certificates.sensitivity.enclosure import Enclosure, exact, joined, pieces
from certificates.work import spend

# A cell has 2^(side - 1) corners.
MAX_SIDE = 12
# Cells take few bytes to ask for, so they have an allowance of their own: about ten seconds.
CELLS_WORK = 10e9
# A sum of fewer than 2^32 doubles of one sign, and a few more operations, are wrong by less than this factor.
SUM_ROUNDING = 1 + 2.0**-20

# By column and sign, an upper bound on the sign times the column's row of the whitening matrix, times z.
Bounds = dict[tuple[int, int], Fraction]


def bounds_by_cells(known: Knowledge, cells: Cells, earlier: Bounds) -> Bounds | None:
    """Return the bounds that hold in every cell that may hold the fit, or None if there is no such cell."""
    side, order = len(cells.frame), known.batches.coordinates.order
    boxes, are_shown = tested(known, cells)
    require(are_shown.all(), "A cell that is said to be empty is not shown to be.")
    spend(costs.WORK_PER_BOUND + 100 * len(boxes) * side * 2**side)
    ends = [(column, sign) for column in order[: side - 1] for sign in (-1, 1)]
    directions, units = zip(*(direction_of(known.batches, side, *end) for end in ends), strict=True)
    goals = exact(cells.frame).transposed @ joined(np.column_stack, *directions)
    reached = np.empty((len(boxes), len(ends)))
    for piece in pieces(len(boxes), side * 2**side):
        corners = corners_of(boxes[piece])
        values = exact(corners) @ goals
        reached[piece] = np.nextafter(reach(corners, np.nextafter(values.values + values.error, np.inf)), np.inf)

    # A cell lies wholly beyond an earlier bound if the opposite end's reach says so.
    are_left = np.ones(len(boxes), dtype=bool)
    for (column, sign), unit in zip(ends, units, strict=True):
        if (bound := earlier.get((column, sign))) is not None and abs(bound / unit) < 2**1000:
            are_left &= -reached[:, ends.index((column, -sign))] <= np.nextafter(float(bound / unit), np.inf)
    if not are_left.any():
        return None
    tops = reached[are_left].max(axis=0).tolist()
    return {end: Fraction(top) * unit for end, top, unit in zip(ends, tops, units, strict=True) if top < np.inf}


def first_boxes(side: int) -> Floats:
    """Return the faces of the half cube other than w_0 = 0. A box is its least corner and its greatest.

    >>> first_boxes(2).tolist()
    [[[1.0, -1.0], [1.0, 1.0]], [[0.0, -1.0], [1.0, -1.0]], [[0.0, 1.0], [1.0, 1.0]]]
    """
    faces = [(0, 1)] + [(axis, sign) for axis in range(1, side) for sign in (-1, 1)]
    boxes = np.tile(np.array([np.eye(side)[0] - 1, np.ones(side)]), (len(faces), 1, 1))
    for box, (axis, sign) in zip(boxes, faces, strict=True):
        box[:, axis] = sign
    return boxes


def halves(box: Floats, axis: int) -> tuple[Floats, Floats]:
    """Cut a box in the middle of an axis."""
    lower, upper = box.copy(), box.copy()
    lower[1, axis] = upper[0, axis] = middle = (box[0, axis] + box[1, axis]) / 2
    require(box[0, axis] < middle < box[1, axis], "A cell is cut along an axis in which it has no width.")
    return lower, upper


def corners_of(boxes: Floats) -> Floats:
    """Return the corners of each box, as rows. A box is flat along exactly one axis."""
    are_high = _corner_patterns(boxes.shape[2])[(boxes[:, 0] == boxes[:, 1]).argmax(axis=1)]
    return np.where(are_high, boxes[:, None, 1], boxes[:, None, 0])


def middles_of(boxes: Floats, frame: Floats) -> Floats:
    """Return (1, z) at the middle of each box."""
    points = boxes.sum(axis=1) @ frame.T
    return np.asarray(points / points[:, :1])


def reach(corners: Floats, values: Floats) -> Floats:
    """Return the largest value in each cell of some linear functions of z, given their `values` at its corners."""
    with np.errstate(all="ignore"):
        ratios = values / corners[:, :, :1]
    return np.asarray(np.where(corners[:, :, :1] > 0, ratios, np.where(values > 0, np.inf, -np.inf)).max(axis=1))


def cell_work(count: int, side: int) -> int:
    """Estimate the work of testing one cell on so many batches."""
    return 5000 + (1 << (side - 1)) * (count + 3 * side**2) * (8 + side**2 // 4)


@cache
def _corner_patterns(side: int) -> NDArray[np.bool_]:
    """For each axis that may be the flat one, say at which end of every axis each corner lies."""
    bits = np.arange(2 ** (side - 1))[:, None] >> np.arange(side - 1) & 1
    return np.array([np.insert(bits, flat, 0, axis=1) for flat in range(side)], dtype=bool)


@remembered
def tested(known: Knowledge, cells: Cells) -> tuple[Floats, NDArray[np.bool_]]:
    """Make the cuts. Return the cells that are not said to be empty, and whether each of the others is shown to be."""
    side, width = len(cells.frame), len(known.batches.table.columns)
    require(2 <= side <= min(width + 1, MAX_SIDE), "The cells have too few or too many coordinates.")
    frame = lemmas.array(cells.frame, side, side)
    is_invertible = frame[0, 0] == 1 and frame.diagonal().all() and not np.triu(frame, 1).any()
    require(is_invertible, "A frame must be lower triangular, begin with 1, and have no zero on its diagonal.")
    spend(5000 * len(cells.cuts) + len(cells.empty) * cell_work(len(known.possible), side))
    boxes = list(first_boxes(side))
    for number, axis in cells.cuts:
        require(number < len(boxes) and axis < side, "A cut names a cell or an axis that is not there.")
        boxes[number], upper = halves(boxes[number], axis)
        boxes.append(upper)

    numbers: Integers = np.array([number for number, _ in cells.empty], dtype=np.int64)
    require((numbers < len(boxes)).all(), "A cell that is said to be empty is not there.")
    mirrors = lemmas.array(tuple(mirror for _, mirror in cells.empty), -1, side)
    require((mirrors[:, 0] <= 0.5).all(), "The first entry of a cell's mirror must be at most 1/2.")
    require(not (known.has_shrunk and mirrors.any()), "The normal equations do not hold for batches that are shrunk.")
    every, are_shown = np.array(boxes), np.ones(len(numbers), dtype=bool)
    if len(known.possible) >= known.least:
        parts = parts_of(known, side)
        # The cells of a piece share one bound on their error, so those of like size go together.
        sizes = np.abs(mirrors).max(axis=1) + np.abs(middles_of(every[numbers], frame)).max(axis=1)
        ranked = np.argsort(sizes, kind="stable")
        for piece in pieces(len(ranked), 2**side * (len(known.possible) + 2 * side**2)):
            own = ranked[piece]
            terms = _tangents(every[numbers[own]], mirrors[own], frame, len(parts.values)) @ parts
            are_shown[own] = _have_positive_totals(terms, known.least).reshape(len(own), -1).all(axis=1)
    return np.delete(every, numbers, axis=0), are_shown


def parts_of(known: Knowledge, side: int) -> Enclosure:
    """Return a column for each possible batch, of the numbers in which its term is linear.

    They are sigma^2 times its rows, its leading form and, unless all coordinates lead, the excess of its whole form.
    """
    batches, possible = known.batches, known.possible
    leading = leading_forms(batches, side)[possible]
    parts = [known.variance * exact(batches.table.sizes[possible]), leading]
    if side < batches.forms.values.shape[1]:
        parts.append(batches.forms[possible][:, :side, :side] - leading)
    return joined(np.vstack, *(part.reshaped(len(possible), -1).transposed for part in parts))


def _tangents(boxes: Floats, mirrors: Floats, frame: Floats, length: int) -> Enclosure:
    """Return a row for each corner of each cell. Times a batch's parts, it gives the tangent of its term there."""
    side, count = len(frame), 2 ** (len(frame) - 1)
    corners = exact(corners_of(boxes).reshape(-1, side)) @ exact(frame.T)
    middle, mirror = (exact(np.repeat(own, count, axis=0)) for own in (middles_of(boxes, frame), mirrors))
    scale = corners[:, :1]
    of_noise = scale * (exact(2 * mirror.values[:, :1]) - exact(1.0))
    of_leading = _outer(exact(2.0) * (middle - mirror), corners) - _outer(scale * middle, middle)
    if length == 1 + side**2:
        return joined(np.hstack, of_noise, of_leading)
    return joined(np.hstack, of_noise, of_leading, _outer(scale * mirror, exact(-mirror.values)))


def _have_positive_totals(terms: Enclosure, least: int) -> NDArray[np.bool_]:
    """Tell for each row whether any `least` or more of its numbers have a positive total.

    With a threshold t >= 0, such a total is at least `least` times t, less the shortfalls from t of all the numbers.
    """
    ranked = np.partition(terms.values, least - 1, axis=1)
    threshold = ranked[:, least - 1]
    shortfall = (threshold[:, None] - ranked[:, :least]).sum(axis=1)
    return np.asarray(least * (threshold - terms.error) > shortfall * SUM_ROUNDING + 2.0**-900)


def _outer(left: Enclosure, right: Enclosure) -> Enclosure:
    """Return the outer product of each pair of rows, as a row."""
    return (left[:, :, None] * right[:, None, :]).reshaped(len(left.values), -1)
