"""The fewest removals that change a coefficient's sign: found from above, and proved from below."""

import math
from collections.abc import Sequence

import numpy as np

from sosproofs.sensitivity.bounds import Prover
from sosproofs.sensitivity.branching import branch
from sosproofs.sensitivity.subsets import Removal, RemovalGoal

# Counts are settled to within this share of themselves, which is exactly for counts below a hundred.
PRECISION = 0.01


class Flips:
    """The search for sign changes of some coefficients."""

    def __init__(self, prover: Prover, columns: Sequence[int]) -> None:
        self.prover, self.subsets, centre = prover, prover.subsets, prover.table.centre
        self.beyond = min(self.subsets.count, len(prover.table.removable) + 1)
        # A coefficient of zero has no sign to change. The others must move by their size, in whitened units.
        self.signs = {column: -int(np.sign(centre[column])) for column in columns if centre[column]}
        self.sizes = {column: abs(float(centre[column])) / self.subsets.unit(column) for column in self.signs}

    def found(self, column: int) -> Removal | None:
        """Return the smallest removal found that gives the coefficient the opposite sign."""
        known = self.subsets.found[column, self.signs[column]].values() if column in self.signs else ()
        # Without the margin, a fit of exactly zero could count by its rounding error.
        needed = self.sizes.get(column, 0) * (1 + 1e-9) + self.subsets.noise + 1e-12
        flipping = (each for each in known if len(each.batches) and each.change > needed)
        return min(flipping, key=lambda removal: len(removal.batches), default=None)

    def safe(self, column: int) -> int:
        """Return the most removals that are proved to leave the sign as it is."""
        known = self.prover.proved[column, self.signs[column]].items() if column in self.signs else ()
        return max((k for k, proved in known if proved.value < 0), default=0)

    def find(self) -> None:
        """Double the number of removals until each sign changes, and then bisect."""
        failed = dict.fromkeys(self.signs, 0)
        while True:
            goals = []
            for column, low in failed.items():
                found = self.found(column)
                high = self.beyond if found is None else len(found.batches)
                tried = self.subsets.found[column, self.signs[column]]
                low = failed[column] = max([low, *(k for k in tried if k < high)])
                if high - low > max(1, PRECISION * (high if found else 20 * high)):
                    goals.append(self._goal(column, min(2 * low + 1, (low + high) // 2)))
            if not goals or not self.prover.effort.covers(4 * self.subsets.step_work(len(goals), goals[0].removed)):
                return
            self.subsets.search(goals)

    def prove_quickly(self, rounds: int, borrow: bool) -> None:
        """Raise the proved counts of all the coefficients together, by the quick bound."""
        limits = {column: self._limit(column) for column in self.signs}
        for _ in range(rounds):
            goals = list(filter(None, (self._probe(column, limit) for column, limit in limits.items())))
            if not goals or self.prover.effort.left <= 0:
                return
            self.prover.bound_quickly(goals, borrow, retry=False)
            for goal in goals:
                if goal.column is not None and self.safe(goal.column) < goal.removed:
                    limits[goal.column] = min(goal.removed, self._limit(goal.column))

    def prove_thoroughly(self, column: int, rounds: int) -> None:
        """Raise one coefficient's proved count by the joint bound, and the last step of it by branching."""
        if column not in self.signs:
            return
        limit, size = self._limit(column), self.sizes[column]
        for _ in range(rounds):
            if (goal := self._probe(column, limit, hopeful=True)) is None or self.prover.effort.left <= 0:
                break
            self.prover.bound_quickly([goal], borrow=True, retry=False)
            if self.prover.is_open(goal, size):
                self.prover.bound_jointly(goal, size)
            limit = min(self._limit(column), limit if self.safe(column) >= goal.removed else goal.removed)
        goal = self._goal(column, self.safe(column) + 1)
        if goal.removed < min(self._limit(column), 1 / PRECISION) and self.prover.is_open(goal, size):
            branch(self.prover, goal, size)

    def _goal(self, column: int, k: int) -> RemovalGoal:
        return RemovalGoal(column, self.signs[column], k)

    def _limit(self, column: int) -> int:
        """Return the least count that is known to be beyond proof."""
        found, undetermined = self.found(column), self.subsets.undetermined.get(column)
        removals = None if found is None else found.batches, undetermined
        return min([self.beyond, *(len(batches) for batches in removals if batches is not None)])

    def _probe(self, column: int, limit: int, hopeful: bool = False) -> RemovalGoal | None:
        """Choose the next count to try, below `limit`, or return None if the count is settled."""
        low, size = self.safe(column), self.sizes[column]
        if limit - low <= max(1, PRECISION * low):
            return None
        last, below = self._goal(column, limit - 1), self._goal(column, max(low, 1))
        at_low, at_limit = (self.prover.proved_change(self._goal(column, k)) for k in (below.removed, limit))
        nearly_exact = at_low <= 1.2 * self.subsets.worst(below).change
        if limit == self._limit(column) and self.found(column) and (nearly_exact or not low or hopeful):
            return last
        if low and 0 < at_low < size < at_limit < math.inf:
            # Between two counts, a bound grows about as a power of the count.
            guess = low * (limit / low) ** max(math.log(size / at_low) / math.log(at_limit / at_low), 0.15)
        else:
            guess = math.sqrt(max(low, 1) * limit)
        return self._goal(column, min(max(int(guess), low + 1), limit - 1))
