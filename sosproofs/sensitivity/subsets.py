"""The search for the batches whose removal moves a fit furthest. No proved range can be narrower than what it finds."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from certificates.data import Floats, Integers
from certificates.sensitivity import BatchRows, Path, Quantity, pieces
from sosproofs.limits import Work
from sosproofs.sensitivity.effort import CALL
from sosproofs.sensitivity.refits import residuals_of, whitened

# A greedy search removes this many times as many batches at each stage, and then ranks them again up to so often.
GROWTH, RANKINGS = 1.5, 6
# If there are no more subsets than this, all of them are tried.
FEW_SUBSETS = 500
# This ridge lets a singular refit go through. A coefficient whose variance grows by more than the second number is
# taken as undetermined.
RIDGE, UNDETERMINED = 1e-13, 1e8


class RemovalGoal(NamedTuple):
    """A quantity to bound from above with so many batches removed.

    The quantity is `sign` times the change in a column's coefficient, or with no column the distance from the centre.
    """

    column: int | None
    sign: int
    removed: int

    @property
    def quantity(self) -> Quantity:
        """Return the quantity as the kernel names it."""
        return self.column, self.sign


@dataclass(frozen=True, eq=False)
class Removal:
    """Some batches, worst first, and the fit without them, in whitened coordinates.

    Attributes
    ----------
    change : the value of the goal's quantity, or minus infinity if the fit does not determine it.
    fit : the change in the coefficients.
    response : the inverse of the remaining rows' Gram matrix, times the goal's unit direction.
    """

    batches: Integers
    change: float
    fit: Floats
    response: Floats


class Subsets:
    """A least-squares problem in whitened coordinates, and the worst removals found so far.

    The weighted design times `whitening` has orthonormal columns, and residuals are in units of 2^`exponent`, in
    which their length is about 1. A change in a coefficient is measured along its unit direction in those coordinates.
    Absorbed fixed effects are fitted once on all the rows, so with them the fits here only guide the proofs.
    """

    def __init__(self, table: BatchRows, effort: Work) -> None:
        self.table, self.effort, self.count = table, effort, len(table.sizes)
        self.starts, self.codes = np.cumsum(table.sizes) - table.sizes, table.codes
        effort.charge(len(table.y) * len(table.columns) * (50 + len(table.columns)))
        design = whitened(table, table.columns)
        self.x, self.factor, self.whitening = design.rows, design.factor, design.whitening
        # Rounding leaves about `noise` in the residuals, so a smaller change means nothing.
        self.residuals, self.exponent, self.noise = residuals_of(table)
        self.gram, self.pull = self.x.T @ self.x + RIDGE * np.eye(len(table.columns)), self.x.T @ self.residuals
        self.lengths = np.linalg.norm(self.whitening, axis=1)
        self.found: dict[Quantity, dict[int, Removal]] = defaultdict(dict)
        # For each column, the fewest batches found whose removal leaves its coefficient undetermined.
        self.undetermined: dict[int, Integers] = {}
        self._exhausted = 0

    def unit(self, column: int | None) -> float:
        """Return what a change of 1 is in the table's units: of the coefficient, or of the root mean square change."""
        if column is None:
            return math.ldexp(1 / math.sqrt(self.table.weight), self.exponent)
        length = self.lengths[self.table.columns.index(column)]
        return float(np.ldexp(length, self.exponent - self.table.exponents[column]))

    def worst(self, goal: RemovalGoal) -> Removal:
        """Return the worst removal known that has no more batches than the goal allows."""
        known = self.found[goal.quantity]
        if not known:
            known[0] = self._refit([goal], [np.empty(0, np.int64)], [None])[0]
        return max((removal for k, removal in known.items() if k <= goal.removed), key=lambda removal: removal.change)

    def furthest(self, k: int) -> float:
        """Return the largest distance from the centre that any removal of at most k batches has reached."""
        fits = (each.fit for known in self.found.values() for each in known.values() if len(each.batches) <= k)
        distance = RemovalGoal(None, 1, k)
        others = () if self.is_undetermined(distance) else map(np.linalg.norm, fits)
        return float(max(self.worst(distance).change, *others, 0))

    def influential(self, column: int, count: int) -> Integers:
        """Return the batches that move a coefficient most when removed alone, to first order and the worst first."""
        start = self.worst(RemovalGoal(column, 1, 0))
        along = self.x @ start.response
        pulls, leverages = (np.add.reduceat(along * each, self.starts) for each in (self.residuals, along))
        free = self.table.removable
        return free[np.argsort(-(np.abs(pulls) / np.maximum(1 - leverages, 1e-9))[free], kind="stable")[:count]]

    def note_undetermined(self, column: int, batches: Integers) -> None:
        """Keep a removal that leaves a coefficient undetermined, if it is the smallest so far."""
        if column not in self.undetermined or len(batches) < len(self.undetermined[column]):
            self.undetermined[column] = batches

    def is_undetermined(self, goal: RemovalGoal) -> bool:
        """Say whether a removal within the goal's count is known to leave its quantity undetermined."""
        columns = self.undetermined if goal.column is None else self.undetermined.keys() & {goal.column}
        return any(len(self.undetermined[column]) <= goal.removed for column in columns)

    def search(self, goals: Sequence[RemovalGoal]) -> None:
        """Find a bad removal for each goal that has none yet, starting from the nearest one that is known."""
        self._try_all(max((goal.removed for goal in goals), default=0))
        if new := list(dict.fromkeys(goal._replace(removed=0) for goal in goals if not self.found[goal.quantity])):
            starts = self._refit(new, [np.empty(0, np.int64)] * len(new), [None] * len(new))
            self.found.update({goal.quantity: {0: start} for goal, start in zip(new, starts, strict=True)})
        goals = [goal for goal in goals if goal.removed not in self.found[goal.quantity]]
        starts = [self.worst(goal) for goal in goals]
        for goal, removal in zip(goals, self.climb(goals, starts), strict=True):
            self.offer(goal, removal)

    def offer(self, goal: RemovalGoal, removal: Removal) -> None:
        """Keep a removal if it is the worst so far. The kernel's bounds are sought around the one that is kept."""
        best = max(self.worst(goal), removal, key=lambda each: each.change)
        self.found[goal.quantity][goal.removed] = self.found[goal.quantity][len(best.batches)] = best

    def climb_from(self, goal: RemovalGoal, ranking: Integers, path: Path = ()) -> Removal:
        """Climb from the removal of these batches."""
        return self.climb([goal], self._refit([goal], [ranking], [self.worst(goal)]), path)[0]

    def climb(self, goals: Sequence[RemovalGoal], starts: Sequence[Removal], path: Path = ()) -> list[Removal]:
        """Rank the batches by their pull at the current fit, remove the first ones, refit, and repeat.

        All the goals take each step together. The batches on `path` stay removed or kept as it says.
        """
        current, best = list(starts), list(starts)
        counts, rankings = [len(start.batches) for start in starts], [0] * len(goals)
        active = list(range(len(goals)))
        while active:
            # Once the budget is gone, each climb ends in one step.
            hurried = self.effort.left <= 0
            for i in active:
                if hurried:
                    counts[i], rankings[i] = goals[i].removed, RANKINGS
                rankings[i] += counts[i] >= goals[i].removed
                counts[i] = min(goals[i].removed, max(counts[i] + 1, int(counts[i] * GROWTH)))
            chosen = self._rank([current[i] for i in active], [counts[i] for i in active], path)
            refits = self._refit([goals[i] for i in active], chosen, [current[i] for i in active])
            moving = []
            for i, removal in zip(active, refits, strict=True):
                settled = counts[i] == goals[i].removed and abs(removal.change - current[i].change) <= 1e-12
                if removal.change >= best[i].change:
                    best[i] = removal
                if removal.change > -np.inf:
                    current[i] = removal
                    moving += [i] * (not settled and rankings[i] < RANKINGS)
            active = moving
        return best

    def step_work(self, goals: int, removed: int) -> float:
        """Estimate the work of one step of a climb."""
        rows, width = map(int, self.x.shape)
        each = 12 * CALL + rows * (12 + width / 3) + 20 * self.count + width**2 * (10 + width / 10)
        return 20 * CALL + rows * width * 2 + goals * (each + removed * rows / self.count * width * (4 + width / 10))

    def _rank(self, removals: list[Removal], counts: list[int], path: Path) -> list[Integers]:
        """For each removal, return the batches that pull its fit back most, up to its count."""
        self.effort.charge(self.step_work(len(removals), max(counts)))
        chosen = []
        for piece in pieces(len(removals), len(self.x) // 16 + 1):
            pulls = np.array([removal.fit for removal in removals[piece]]) @ self.x.T - self.residuals
            pulls *= np.array([removal.response for removal in removals[piece]]) @ self.x.T
            scores = np.add.reduceat(pulls, self.starts, axis=1)
            scores[:, self.table.kept] = -np.inf
            for batch, removed in path:
                scores[:, batch] = np.inf if removed else -np.inf
            for score, count in zip(scores, counts[piece], strict=True):
                top = np.argpartition(-score, count - 1)[:count]
                top = top[score[top] > 0]
                chosen.append(top[np.argsort(-score[top], kind="stable")])
        return chosen

    def weakest_direction(self, start: Floats, k: int) -> Floats:
        """Remove the k batches that hold most of a direction, turn it towards what they leave weakest, and repeat."""
        for _ in range(RANKINGS):
            self.effort.charge(self.step_work(1, k))
            shares = np.add.reduceat(np.square(self.x @ start), self.starts)
            heaviest = self.table.removable[np.argsort(-shares[self.table.removable])[:k]]
            start = _solve(self._remaining([heaviest])[0][0], start[:, None])[:, 0]
            start /= np.linalg.norm(start)
        return start

    def _remaining(self, removed: Sequence[Integers]) -> tuple[Floats, Floats]:
        """Return the Gram matrix of the rows that each removal leaves, and their pull on the fit."""
        grams, pulls = np.tile(self.gram, (len(removed), 1, 1)), np.tile(self.pull, (len(removed), 1))
        for gram, pull, batches in zip(grams, pulls, removed, strict=True):
            gone = np.zeros(self.count, dtype=bool)
            gone[batches] = True
            rows = np.flatnonzero(gone.take(self.codes))
            x = self.x.take(rows, axis=0)
            gram -= x.T @ x
            pull -= self.residuals.take(rows) @ x
        return grams, pulls

    def _direction(self, goal: RemovalGoal, previous: Removal | None) -> Floats:
        """A distance grows along the current change, and at first along the strongest pull of a batch."""
        if goal.column is not None:
            place = self.table.columns.index(goal.column)
            return np.asarray(goal.sign * self.whitening[place] / self.lengths[place])
        if previous is not None and len(previous.batches):
            direction = previous.fit
        else:
            pulls = np.add.reduceat(self.x * self.residuals[:, None], self.starts)
            direction = -pulls[np.square(pulls).sum(axis=1).argmax()]
        return np.asarray(direction / (np.linalg.norm(direction) or 1.0))

    def _refit(
        self, goals: Sequence[RemovalGoal], removed: Sequence[Integers], previous: Sequence[Any]
    ) -> list[Removal]:
        """Fit least squares without each set of batches."""
        grams, pulls = self._remaining(removed)
        directions = np.array([self._direction(*pair) for pair in zip(goals, previous, strict=True)])
        solved = _solve(grams, np.stack([pulls, directions], axis=2))
        result = []
        for goal, batches, direction, gram, (fit, response) in zip(
            goals, removed, directions, grams, solved.swapaxes(1, 2), strict=True
        ):
            change = float(direction @ fit)
            if goal.column is None:
                change = float(np.linalg.norm(fit)) if np.linalg.eigvalsh(gram)[0] > 1 / UNDETERMINED else -np.inf
                response = _solve(gram, fit[:, None] / change)[:, 0] if change > 0 and len(batches) else response
            elif not abs(direction @ response) < UNDETERMINED:
                self.note_undetermined(goal.column, batches)
                change = -np.inf
            result.append(Removal(batches, change, fit, response))
        return result

    def _try_all(self, most: int) -> None:
        """Go through every subset of each size up to `most`, as long as there are few of them."""
        width = len(self.gram)
        directions = self.whitening / self.lengths[:, None]
        for k in range(self._exhausted + 1, most + 1):
            subsets = math.comb(len(self.table.removable), k) if k < 12 else math.inf
            if not 0 < subsets <= FEW_SUBSETS or subsets * (len(self.x) + width**3) > 2e6:
                return
            self.effort.charge(subsets * (4 * CALL + width**3))
            self._exhausted, removed = k, np.array(list(itertools.combinations(self.table.removable.tolist(), k)))
            grams, pulls = self._remaining(list(removed))
            inverses = _solve(grams, np.broadcast_to(np.eye(width), grams.shape))
            fits = np.einsum("sij,sj->si", inverses, pulls)
            determined = np.abs(np.einsum("sji,ji->sj", directions @ inverses, directions)) < UNDETERMINED
            scores = {(None, 1): np.where(determined.all(axis=1), np.linalg.norm(fits, axis=1), -np.inf)}
            for column, known, changes in zip(self.table.columns, determined.T, directions @ fits.T, strict=True):
                scores |= {(column, sign): np.where(known, sign * changes, -np.inf) for sign in (1, -1)}  # type: ignore[misc]
                if not known.all():
                    self.note_undetermined(column, removed[known.argmin()])
            goals = [RemovalGoal(*quantity, k) for quantity in scores]
            worst = [removed[score.argmax()] for score in scores.values()]
            for goal, removal in zip(goals, self._refit(goals, worst, [None] * len(goals)), strict=True):
                self.offer(goal, removal)


def _solve(grams: Floats, sides: Floats) -> Floats:
    """Solve linear systems. Rounding can cancel the ridge exactly, and then a larger one takes its place."""
    try:
        return np.asarray(np.linalg.solve(grams, sides))
    except np.linalg.LinAlgError:
        return _solve(grams + RIDGE * np.eye(grams.shape[-1]), sides)
