"""Have the kernel try every removal of a few batches. That settles small counts exactly, for every kind of model."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.linalg import qr
from scipy.special import stdtr

from certificates import InvalidCertificate
from certificates.data import MAX_COLUMNS, Integers
from certificates.sensitivity import (
    BatchRows,
    Combination,
    Enumeration,
    Errors,
    Extremes,
    Quantity,
    are_independent,
    enumerated,
    enumeration_work,
    fits_in_memory,
    refitted,
    support,
    system_of,
    with_indicators,
)
from sosproofs.limits import Work
from sosproofs.sensitivity.refits import NONE

# A size is tried for its own sake if it takes this share of the budget at most, or has no more subsets than there are
# triples of 60 batches. A larger one is tried only if it would settle a count.
CHEAP_SHARE, FEW_SUBSETS = 0.06, math.comb(60, 3)


class Enumerator:
    """The sizes of removal that the kernel has tried in full, from 0 up.

    Attributes
    ----------
    refits : what each size gave.
    """

    def __init__(self, table: BatchRows, columns: list[int], errors: Errors, work: Work) -> None:
        self.table, self.columns, self.errors, self.work = table, tuple(columns), errors, work
        self.refits: list[Extremes] = []
        self._vanishing: tuple[Combination, ...] = ()
        self._cheap = CHEAP_SHARE * work.left
        self._stuck = not columns or not fits_in_memory(table)

    @property
    def record(self) -> Enumeration | None:
        """Return the enumeration as a proof holds it, or None if no batch has been removed."""
        return Enumeration(len(self.refits) - 1, self.columns, self._vanishing) if self.refits[1:] else None

    def bounds(self) -> dict[tuple[Quantity, int], Fraction]:
        """Return the upper bounds that are proved on each coefficient times a sign, by the number removed."""
        return {} if self.record is None else refitted(self.table, self.record, self.refits)

    def advance(self, useful: int, decisive: list[int]) -> bool:
        """Try the next size if it is worth it, and say whether it was.

        No size past `useful` is of any use, and reaching one of the `decisive` sizes would settle a count.
        """
        size, count = len(self.refits), len(self.table.removable)
        if self._stuck or size > min(useful, count, len(self.table.sizes) - 1):
            return False
        nearest = min((each for each in decisive if each >= size), default=None)
        settles = nearest is not None and nearest < 64 and self._work(size, nearest) <= self.work.left
        is_small = self._work(size, size) <= self._cheap or math.comb(count, max(size, 1)) <= FEW_SUBSETS
        if not (settles or is_small) or not self.work.take(self._work(size, size) + self._work(1, 1) * (size == 0)):
            return False
        try:
            self._try(size)
        except InvalidCertificate:
            self._stuck = True
        return not self._stuck

    def witnesses(self, column: int) -> Iterator[Integers]:
        """Yield the removals of the latest size that move a coefficient furthest, and its p-value too."""
        found = self.refits[-1]
        yield from (found.changes[column, sign].removal for sign in (-1, 1) if (column, sign) in found.changes)
        for sign in (-1, 1):
            tests = [(key[2], each) for key, each in found.squares.items() if key[:2] == (column, sign) and key[2]]
            if tests:
                yield max(tests, key=lambda test: -sign * stdtr(test[0], -math.sqrt(abs(test[1].bound))))[1].removal
        if column in found.undetermined:
            yield found.undetermined[column]

    def _work(self, first: int, last: int) -> int:
        return sum(
            enumeration_work(self.table, size, len(self.columns), self.errors) for size in range(first, last + 1)
        )

    def _try(self, size: int) -> None:
        """Try one size, and all sizes again for as long as that brings new vanishing combinations to light."""
        vanishing = self._with_vanishing(self._vanishing, [NONE]) if size == 0 else self._vanishing
        while True:
            system = system_of(self.table, vanishing)
            self.refits = [enumerated(system, each, self.columns, self.errors) for each in range(size + 1)]
            self._vanishing, vanishing = vanishing, self._with_vanishing(vanishing, self.refits[-1].unsolved)
            if vanishing == self._vanishing or not self.work.take(self._work(0, size)):
                break
        self._stuck = all(column not in dict(self.refits[-1].changes.keys()) for column in self.columns)

    def _with_vanishing(self, known: tuple[Combination, ...], removals: list[Integers]) -> tuple[Combination, ...]:
        """Add the sums and differences of columns that these removals leave with nothing but zeros."""
        if not removals:
            return known
        table = with_indicators(self.table)
        columns = np.array([column for column in table.columns if column in (table.instruments or table.columns)], int)
        lengths = np.linalg.norm(table.x[:, columns], axis=0)
        x = table.x[:, columns] / lengths
        gram, listed = x.T @ x, list(known)
        for removal in removals if len(columns) else ():
            gone = x[np.isin(table.codes, removal)]
            self.work.charge(100_000 + 20 * len(x) + (len(gone) + 3 * len(columns)) * len(columns) ** 2)
            values, vectors = np.linalg.eigh(gram - gone.T @ gone)
            if not (null := vectors[:, values < 1e-11]).size:
                continue
            # In the basis that is the identity on some columns, each vector involves as few columns as it can.
            pivots = qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]]
            for vector in np.linalg.solve(null[pivots].T, null.T):
                involved = np.abs(vector) > 1e-5
                signs = np.where(vector[involved] * vector[involved][0] > 0, 1, -1)
                combination = tuple(zip(columns[involved].tolist(), signs.tolist(), strict=True))
                if combination in listed or len(listed) == MAX_COLUMNS:
                    continue
                if np.isin(support(table, combination), removal).all() and are_independent(
                    table, (*listed, combination)
                ):
                    listed.append(combination)
        return tuple(listed)
