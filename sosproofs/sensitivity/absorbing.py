"""Which columns to absorb, so that a rare category or a fixed effect does not spoil the bounds on the others."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from certificates.data import Integers
from sosproofs.sensitivity.subsets import Subsets

# A column that differs in up to this many times k batches weakens the bounds enough that absorbing it is worth a try.
NEARLY = 3
# A factor with this many indicators is absorbed whole, as fixed effects are: that leaves far fewer coordinates.
MANY_LEVELS = 24
# Its indicators are also tried as coordinates, unless the batches' forms would then have more entries than this.
WIDE_ENTRIES = 2**23
# The search for other dependences starts from this many rows.
STARTS = 4


@dataclass(frozen=True, eq=False)
class Dependence:
    """Some columns that become linearly dependent once these batches are removed."""

    columns: frozenset[int]
    batches: Integers


class Structure:
    """The indicators and sparse columns of a design, read from its numbers."""

    def __init__(self, subsets: Subsets) -> None:
        table, self.subsets, self.count, self._explored = subsets.table, subsets, subsets.count, 0
        self.dependences: list[Dependence] = []
        self._choices: dict[int, list[tuple[int, ...]]] = {}

        # The intercept comes last. With row weights it holds their roots, and so does each indicator.
        last = table.columns[-1]
        with_constant = [last] if table.x[:, last].all() else []
        constant = np.ldexp(table.x[:, last], table.exponents[last]) if with_constant else np.ones(len(table.x))
        factors: list[tuple[list[int], NDArray[np.bool_]]] = []
        for column in table.columns:
            values = np.ldexp(table.x[:, column], table.exponents[column])
            self._note([column], values != 0)
            if column in with_constant:
                continue
            with np.errstate(over="ignore"):
                ratios = values / constant
            if with_constant and (usual := np.partition(ratios, len(ratios) // 2)[len(ratios) // 2]) != 0:
                self._note([column, last], ratios != usual)
            if ((ratios == 0) | (ratios == 1)).all():
                if factors and not (factors[-1][1] & (ratios == 1)).any():
                    factors[-1] = [*factors[-1][0], column], factors[-1][1] | (ratios == 1)
                else:
                    factors.append(([column], ratios == 1))
        for levels, covered in factors if with_constant else ():
            self._note([*levels, last], ~covered)
        largest = max((levels for levels, _ in factors), key=len, default=[])
        self.effects = frozenset(largest if len(largest) >= MANY_LEVELS else ())
        self.must_absorb = bool(self.effects) and self.count * len(table.columns) ** 2 > WIDE_ENTRIES

    def discover(self, k: int) -> None:
        """Look for other combinations of columns that live in at most k batches, from the rows of highest leverage."""
        subsets, columns = self.subsets, np.array(self.subsets.table.columns)
        if k <= self._explored or not subsets.effort.covers(8 * STARTS * subsets.step_work(1, k)):
            return
        self._explored, leverages = k, np.square(subsets.x).sum(axis=1)
        for _ in range(STARTS):
            known = [each.batches for each in self.dependences if len(each.batches) <= k]
            leverages[np.isin(subsets.codes, np.concatenate([[-1], *known]))] = 0
            if not leverages[row := leverages.argmax()]:
                return
            leverages[subsets.codes == subsets.codes[row]] = 0
            direction = subsets.weakest_direction(subsets.x[row], k)
            touched = np.abs(subsets.x @ direction) > 1e-8
            if len(np.unique(subsets.codes[touched])) <= k:
                weights = np.abs(subsets.whitening @ direction) / subsets.lengths
                self._note(columns[weights > 1e-6].tolist(), touched)

    def _note(self, columns: list[int], rows: NDArray[np.bool_]) -> None:
        """Record that some combination of these columns is zero outside these rows."""
        batches = np.flatnonzero(np.logical_or.reduceat(rows, self.subsets.starts))
        if len(batches) < self.count and not np.isin(self.subsets.table.kept, batches).any():
            self.dependences.append(Dependence(frozenset(columns), batches))
            self._choices.clear()
            for column in columns:
                self.subsets.note_undetermined(column, batches)

    def choices(self, column: int | None, k: int) -> list[tuple[int, ...]]:
        """Return the sets of columns worth absorbing for a bound on this column, the most promising first."""
        if column is None or self.subsets.table.absorbed:
            return [()]
        if k not in self._choices:
            needed, weak = self._dependent_within(k), self._dependent_within(min(NEARLY * k, self.count // 3))
            sets = [self.effects | needed | weak, self.effects | needed, needed]
            self._choices[k] = list(dict.fromkeys(tuple(sorted(each)) for each in sets))
        required = self.effects if self.must_absorb and column not in self.effects else frozenset()
        return [each for each in self._choices[k] if column not in each and required.issubset(each)]

    def _dependent_within(self, k: int) -> frozenset[int]:
        return frozenset().union(*(each.columns for each in self.dependences if len(each.batches) <= k))
