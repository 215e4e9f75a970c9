"""The search for cells: halve those that reach farthest along each coefficient, until they are shown to be empty.

An ellipsoid's proof must serve all regressors at once. Within a small cell it is nearly settled which batches fit,
so there the bound comes close to the truth. The number of cells grows quickly with the number of coordinates.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.optimize import nnls

from certificates.clean_fit import (
    Cells,
    Knowledge,
    cell_work,
    corners_of,
    first_boxes,
    halves,
    middles_of,
    parts_of,
    reach,
    tested,
)
from certificates.data import Floats, Integers
from certificates.sensitivity import pieces
from sosproofs.limits import Work
from sosproofs.sensitivity.quadratics import as_tuples

# With more entries of u than this, no budget that anyone would wait for buys enough cells.
MOST_SIDE = 9
# Cells begin to pay at this number for one coefficient, and at so many times more for each further one.
FEWEST_CELLS, GROWTH = 8, 4.5
# In each round, each end has so many of its farthest cells tested.
CELLS_PER_END = 12
# A cell is cut if so many multipliers in a row fail to show that it is empty.
MOST_TRIES = 5
# A total must be positive by this share of its terms' size, so that it stays so when the mirror is rounded.
MARGIN = 1e-4
# The loss has at least this weight beside multipliers of length 1, since a mirror is their ratio.
LEAST_LOSS = 1e-3
# An end is left alone once it is within this share of its range's width from a fit that was found, or once the cell
# that reaches farthest is as thin as the second share.
TOLERANCE, THIN = 0.1, 0.07
# A cell is cut where it is wide, and by preference where its defeating corners lie apart. This weighs the former.
WIDTH_WEIGHT = 0.4
# No cell is made narrower than this. If such a cell reaches to infinity, the clean fit most likely does too.
NARROWEST = 2.0**-8
# The central cell reaches this many times as far as the fits that were found, in root mean square.
CENTRAL_REACH = 1.5
# The work of one round, and of one try on one cell, beside what grows with the table.
ROUND_WORK, TRY_WORK = 5e5, 9e4


@dataclass(frozen=True, eq=False)
class Goals:
    """Ends, of which some `are_chosen` to be improved. Each is a row of `directions` in z, next to its opposite.

    `proved` holds the bound that each has already, and the rows of `found` are the z of fits that could be clean.
    """

    directions: Floats
    are_chosen: NDArray[np.bool_]
    proved: Floats
    found: Floats


def divide(known: Knowledge, goals: Goals, work: Work) -> Cells | None:
    """Cut and test cells while the work lasts. None means that no cell was shown to be empty."""
    tester = _Tester(known, goals.found)
    front, empty = _Front(goals, tester.frame), list[tuple[int, tuple[float, ...]]]()
    if not len(front.farthest()) or not work.covers(least_work(len(known.possible), tester.side)):
        return None
    while len(chosen := front.farthest()) and work.covers(3 * len(chosen) * tester.try_work):
        are_empty, multipliers, axes = tester.test(front.boxes[chosen], front.hints[chosen], work)
        mirrors = as_tuples(tester.mirrors(multipliers[are_empty]))
        empty += zip(front.numbers[chosen[are_empty]].tolist(), mirrors, strict=True)
        front.replace(chosen, ~are_empty, axes, multipliers)
        work.charge(ROUND_WORK + 60 * front.reached.size + len(mirrors) * cell_work(len(known.possible), tester.side))
    if not empty:
        return None
    cells = Cells(as_tuples(tester.frame), tuple(front.cuts), tuple(empty))
    return replace(cells, empty=tuple(itertools.compress(empty, tested(known, cells)[1])))


def least_work(count: int, side: int) -> float:
    """Return the work below which cells seldom improve on an ellipsoid, for so many batches."""
    return FEWEST_CELLS * GROWTH ** (side - 2) * (3 * _try_work(count, side) + cell_work(count, side))


def _try_work(count: int, side: int) -> float:
    return TRY_WORK + (1 << (side - 1)) * (count + 3 * side**2) * (4 + side**2 / 15)


class _Front:
    """The cells that may still hold a fit: their numbers, how far they reach, and their parents' multipliers."""

    def __init__(self, goals: Goals, frame: Floats) -> None:
        self.goals, self.directions = goals, np.pad(goals.directions, ((0, 0), (1, 0))) @ frame
        self.opposite, self.cuts = np.arange(len(self.directions)) ^ 1, list[tuple[int, int]]()
        self.boxes = first_boxes(len(frame))
        self.count, self.numbers = len(self.boxes), np.arange(len(self.boxes))
        self.reached, self.hints = self._reach(self.boxes), np.zeros((self.count, len(frame) + 1))
        self.enough = np.full(len(self.directions), -np.inf)
        if len(goals.found):
            found = (goals.found @ goals.directions.T).max(axis=0)
            slack = TOLERANCE * (found + found[self.opposite])
            # Cells gain nothing until they pass the proved end, so one that is nearly good enough is left as it is.
            self.enough = np.where(goals.proved > found + 1.6 * slack, found + slack, np.inf)
        self.enough[~goals.are_chosen] = np.inf

    def farthest(self) -> Integers:
        """Return the places of the cells that reach farthest towards the ends that are still worth improving."""
        if not len(self.boxes):
            return np.arange(0)
        # Among equals the newest come first, so that a direction with no bound is soon recognised.
        first = len(self.boxes) - 1 - np.argsort(-self.reached[::-1], axis=0, kind="stable")[:CELLS_PER_END]
        reached, behind = (np.take_along_axis(own, first, 0) for own in (self.reached, self.reached[:, self.opposite]))
        are_narrow = (self.boxes[first, 1] - self.boxes[first, 0]).max(axis=2) <= NARROWEST
        bounds = np.minimum(reached[0], self.goals.proved)
        with np.errstate(invalid="ignore"):
            are_thin = np.isfinite(widths := bounds + bounds[self.opposite]) & (reached + behind < THIN * widths)
        are_fine = are_narrow | (are_thin & (reached < self.goals.proved))
        if (are_narrow & (reached == np.inf)).any():
            return np.arange(0)
        return np.unique(first[(reached > self.enough) & (bounds > self.enough) & ~are_fine & ~are_fine[0]])

    def replace(self, places: Integers, are_cut: NDArray[np.bool_], axes: Integers, hints: Floats) -> None:
        """Drop the cells at these places, and add the halves of those that are cut."""
        cut, axes = places[are_cut], axes[are_cut].tolist()
        self.cuts += zip(self.numbers[cut].tolist(), axes, strict=True)
        parts = np.array(list(map(halves, self.boxes[cut], axes))).reshape(-1, *self.boxes.shape[1:])
        numbers = np.column_stack([self.numbers[cut], self.count + np.arange(len(cut))]).ravel()
        reached, self.count = self._reach(parts), self.count + len(cut)
        # A cell that lies wholly beyond a proved bound needs no test.
        are_left = (-reached[:, self.opposite] <= self.goals.proved + 1e-9 * np.abs(self.goals.proved)).all(axis=1)

        def renewed(old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
            return np.concatenate([np.delete(old, places, axis=0), new[are_left]])

        self.numbers, self.boxes = renewed(self.numbers, numbers), renewed(self.boxes, parts)
        self.reached = renewed(self.reached, reached)
        self.hints = renewed(self.hints, np.repeat(hints[are_cut], 2, axis=0))

    def _reach(self, boxes: Floats) -> Floats:
        corners = corners_of(boxes)
        return reach(corners, corners @ self.directions.T)


class _Tester:
    """Seeks the multipliers that show a cell to be empty.

    They are a vector a for the normal equations, and a weight k for the loss. The least total of the batches' terms
    is concave and homogeneous in them. So it is positive somewhere exactly if its gradients, over all corners and sets
    of batches, have a convex hull that misses the origin. The hull's nearest point is found by Wolfe's method.
    """

    def __init__(self, known: Knowledge, found: Floats) -> None:
        self.least, self.side, side = known.least, found.shape[1] + 1, found.shape[1] + 1
        parts = parts_of(known, side).values
        # Single precision is twice as quick, and its errors are well below the margin.
        self.parts, self.is_whole = parts.astype(np.float32), len(parts) == 1 + side**2
        self.try_work = _try_work(parts.shape[1], side)

        # A batch's pull is how far it would move the fit, if all the batches were like it.
        quiet = np.argsort(parts[1] - parts[0], kind="stable")[: self.least]
        pulls = parts[2 : side + 1, quiet] / np.mean(known.batches.table.sizes[known.possible[quiet]])
        spread = pulls @ pulls.T / len(quiet)
        spread += np.eye(side - 1) * (1e-3 * np.trace(spread) + 1e-6)
        extent = found.T @ found * (side - 1) / (2 * len(found)) + spread / 8 if len(found) else spread / 2
        self.frame, self.metric = np.eye(side), np.eye(side + 1)
        self.frame[1:, 1:] = CENTRAL_REACH * np.linalg.cholesky(extent + 1e-9 * np.trace(extent) * np.eye(side - 1))
        # Gradients are measured in units in which the pulls are round.
        self.metric[1:side, 1:side] = np.linalg.inv(np.linalg.cholesky(spread))
        # The weights of the noise and of the loss may not be negative.
        self.signs = np.array([np.eye(side + 1)[0] + np.eye(side + 1)[side], np.eye(side + 1)[side]])

    def mirrors(self, multipliers: Floats) -> Floats:
        """Return the mirror -a / 2k of each row of multipliers, rounded to keep the proof short."""
        mirrors = -multipliers[:, :-1] / (2 * multipliers[:, -1:])
        short = np.array([float(f"{entry:.6g}") for entry in mirrors.ravel().tolist()]).reshape(mirrors.shape)
        short[:, 0] = np.minimum(short[:, 0], 0.5)
        return short

    def test(self, boxes: Floats, hints: Floats, work: Work) -> tuple[NDArray[np.bool_], Floats, Integers]:
        """Return whether each cell is empty, the last multipliers tried on it, and the axis along which to cut it."""
        points, middles = corners_of(boxes), middles_of(boxes, self.frame)
        corners, start = points @ self.frame.T, np.pad(middles, ((0, 0), (0, 1)))
        multipliers = self._allowed(np.where(hints.any(axis=1, keepdims=True), hints, start))
        are_empty, shares = np.zeros(len(boxes), dtype=bool), np.ones(points.shape[:2])
        active, hulls = np.arange(len(boxes)), np.empty((len(boxes), 0, self.side + 1))
        for _ in range(MOST_TRIES):
            work.charge(ROUND_WORK + len(active) * self.try_work)
            are_positive, gradients = self._gradients(corners[active], middles[active], multipliers[active])
            are_empty[active], hulls = are_positive, np.concatenate([hulls, gradients @ self.metric.T], axis=1)
            active, hulls = active[~are_positive], hulls[~are_positive]
            is_open = np.zeros(len(active), dtype=bool)
            for place, cell in enumerate(active.tolist()):
                nearest, weights = self._nearest(hulls[place])
                shares[cell] = weights.reshape(-1, points.shape[1]).sum(axis=0)
                if nearest is not None:
                    is_open[place], multipliers[cell] = True, nearest @ self.metric
            active, hulls = active[is_open], hulls[is_open]
            if not len(active):
                break
            multipliers[active] = self._allowed(multipliers[active])
        return are_empty, multipliers, _axes(boxes, points, shares)

    def _allowed(self, multipliers: Floats) -> Floats:
        """Scale multipliers to length 1, and raise the weights of the loss and the noise to their least values."""
        multipliers = multipliers / np.linalg.norm(multipliers, axis=1, keepdims=True)
        multipliers[:, -1] = np.maximum(multipliers[:, -1], LEAST_LOSS if self.is_whole else 30 * LEAST_LOSS)
        multipliers[:, 0] = np.maximum(multipliers[:, 0], -multipliers[:, -1])
        return np.asarray(multipliers)

    def _gradients(self, corners: Floats, middles: Floats, multipliers: Floats) -> tuple[NDArray[np.bool_], Floats]:
        """Return whether each cell's least total is positive at every corner, and its gradient at each corner.

        Arrays run over the cells, and then over their corners.
        """
        side, scale, middle = self.side, corners[:, :, :1], middles[:, None]
        normal, loss = multipliers[:, None, :-1], multipliers[:, None, -1:]
        tangents = [-scale * (normal[:, :, :1] + loss), _outer(normal + 2 * loss * middle, corners)]
        tangents[1] -= scale * loss * _outer(middle, middle)
        if not self.is_whole:
            tangents.append(-scale * _outer(normal, normal) / (4 * loss))
        sums, threshold, spare = self._least_sets(np.concatenate(tangents, axis=2, dtype=np.float32))

        allowance, leading = sums[:, :, :1], sums[:, :, 1 : 1 + side**2].reshape(*corners.shape, side)
        by_normal = np.einsum("cvij,cvj->cvi", leading, corners)
        by_loss = (2 * by_normal - scale * np.einsum("cvij,cj->cvi", leading, middles)) @ middles[:, :, None]
        by_normal[:, :, :1] -= scale * allowance
        by_loss -= scale * allowance
        if not self.is_whole:
            ratio = normal / (2 * loss)
            moved = scale * np.einsum("cvij,cj->cvi", sums[:, :, 1 + side**2 :].reshape(leading.shape), ratio[:, 0])
            by_normal, by_loss = by_normal - moved, by_loss + moved @ ratio.swapaxes(1, 2)
        gradients = np.concatenate([by_normal, by_loss], axis=2)
        totals = np.einsum("cvi,ci->cv", gradients, multipliers) - spare * threshold
        lengths = np.linalg.norm(gradients, axis=2) + self.least * threshold
        return np.asarray((totals > MARGIN * lengths).all(axis=1)), gradients / (lengths[:, :, None] + 1e-200)

    def _least_sets(self, tangents: NDArray[np.float32]) -> tuple[Floats, Floats, Floats]:
        """At each corner, take the batches whose terms are at most a threshold, which is at least 0.

        Return the sum of their parts, the threshold, and how many more of them there are than a clean set needs.
        """
        rows = tangents.reshape(-1, len(self.parts))
        sums, thresholds, counts = np.empty(rows.shape), np.empty(len(rows)), np.empty(len(rows))
        for piece in pieces(len(rows), 4 * self.parts.shape[1]):
            terms = rows[piece] @ self.parts
            threshold = np.maximum(np.partition(terms, self.least - 1, axis=1)[:, self.least - 1], 0)
            kept = np.less_equal(terms, threshold[:, None], out=terms)
            sums[piece], thresholds[piece], counts[piece] = kept @ self.parts.T, threshold, kept.sum(axis=1)
        shape = tangents.shape[:2]
        return sums.reshape(tangents.shape), thresholds.reshape(shape), counts.reshape(shape) - self.least

    def _nearest(self, hull: Floats) -> tuple[Floats | None, Floats]:
        """Return the direction of the hull's nearest point, or None if that is the origin, and the points' weights."""
        matrix = np.zeros((self.side + 2, len(hull) + 2))
        matrix[:-1, :-2], matrix[:-1, -2:], matrix[-1, :-2] = hull.T, self.signs.T, 1
        try:
            weights, distance = nnls(matrix, np.eye(self.side + 2)[-1])
        except (RuntimeError, ValueError):
            return None, np.ones(len(hull))
        return matrix[:-1] @ weights if distance > 10 * MARGIN else None, weights[:-2]


def _axes(boxes: Floats, corners: Floats, shares: Floats) -> Integers:
    """Choose for each cell the axis along which the corners that defeat its multipliers lie farthest apart."""
    shares = shares / shares.sum(axis=1, keepdims=True)
    means = np.einsum("cv,cvi->ci", shares, corners)
    variances = np.einsum("cv,cvi->ci", shares, np.square(corners - means[:, None]))
    widths = np.square(boxes[:, 1] - boxes[:, 0])
    return np.asarray((variances + WIDTH_WEIGHT * widths).argmax(axis=1))


def _outer(left: Floats, right: Floats) -> Floats:
    """Return the flat outer products of vectors that lie along the last axis."""
    products = left[..., :, None] * right[..., None, :]
    return np.asarray(products.reshape(*products.shape[:-2], -1))
