"""The search for the fewest batches that change a sign or a test, by fitting again. It serves every kind of model."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from certificates.data import Floats, Integers
from sosproofs.sensitivity.refits import NONE, Figures, Refit, Regression

# Each step removes this share of the batches that still seem to be needed, and then ranks the rest again.
STRIDE = 0.3
# A step of one batch tries this many, since a batch of high leverage can be ranked wrongly.
TRIALS = 4
# To shorten a removal, this many of its batches are each exchanged for others, for at most so many rounds.
EXCHANGED, ROUNDS = 8, 6
# Once the budget is gone, a search takes whole strides, and no more than this many.
LAST_STEPS = 4
# A p-value counts as past the level only by this share of it, so that another program's rounding agrees.
CLEARLY = 1e-7


class Aim(NamedTuple):
    """To raise `sign` times a coefficient, plus `errors` times the half-width of its confidence interval, above 0.

    With `errors` 0 that changes the coefficient's sign. With 1 it loses significance, and with -1 it gains it.
    """

    column: int
    sign: int
    errors: int = 0


class Found(NamedTuple):
    """A removal, and the coefficient without it."""

    batches: Integers
    figures: Figures


class _Step(NamedTuple):
    """A fit on the way to an aim. Its `height` is the figure to be raised, or minus infinity if it is of no use."""

    height: float
    fit: Refit
    reached: bool


class Removals:
    """The removals that have been found for one regression, and the searches for more.

    Attributes
    ----------
    flips, reversals : by column, the smallest removal found that changes its sign, or its significance.
    undetermined : by column, the smallest removal found that leaves its coefficient undetermined.
    """

    def __init__(self, model: Regression, columns: list[int], level: float) -> None:
        self.model, self.work, self.level = model, model.work, level
        self.whole = {column: model.whole.figures(column) for column in columns}
        self.flips: dict[int, Found] = {}
        self.reversals: dict[int, Found] = {}
        self.undetermined: dict[int, Integers] = {}
        self._reached: dict[int, list[tuple[float, Integers]]] = defaultdict(list)
        self._sought: dict[tuple[int, bool], Found | None] = {}
        # At least one batch must be left.
        self._most = min(len(model.table.removable), len(model.table.sizes) - 1)

    def is_significant(self, column: int) -> bool | None:
        """Say whether a coefficient is significant with nothing removed. None means that it has no test."""
        p_value = self.whole[column].p_value
        return None if math.isnan(p_value) else p_value < self.level

    def extreme(self, column: int, sign: int, k: int) -> tuple[float, Integers]:
        """Return the furthest that a coefficient is known to go with up to k batches removed, and those batches."""
        known = [(self.whole[column].estimate, NONE), *self._reached[column]]
        return max((each for each in known if len(each[1]) <= k), key=lambda each: sign * each[0])

    def influential(self, column: int, count: int) -> Integers:
        """Return the batches that move a coefficient most when removed alone, to first order and the worst first."""
        free = self.model.table.removable
        return free[np.argsort(-np.abs(self.model.whole.pulls(column, False)[0][free]), kind="stable")[:count]]

    def offer(self, column: int, batches: Integers) -> None:
        """Fit without some batches that another search came upon, and keep whatever that shows."""
        if len(batches) <= self._most:
            self._step(Aim(column, 1, 0 if self.is_significant(column) is None else 1), batches)

    def seek_flip(self, column: int) -> None:
        """Look for the fewest batches that change a coefficient's sign."""
        if estimate := self.whole[column].estimate:
            self._seek(Aim(column, -1 if estimate > 0 else 1), self.flips)

    def seek_reversal(self, column: int) -> None:
        """Look for the fewest batches that change a coefficient's significance. It can be gained with either sign."""
        sign, significant = 1 if self.whole[column].estimate > 0 else -1, self.is_significant(column)
        if significant:
            self._seek(Aim(column, -sign, 1), self.reversals)
        elif significant is not None:
            with self.work.part(2 / 3):
                self._seek(Aim(column, sign, -1), self.reversals)
            self._seek(Aim(column, -sign, -1), self.reversals)

    def shorten_offers(self, column: int) -> None:
        """Try to do with fewer batches where the best removal was offered, and was not made for that purpose."""
        sign, errors = -1 if self.whole[column].estimate > 0 else 1, 1 if self.is_significant(column) else -1
        for known, aim in ((self.flips, Aim(column, sign)), (self.reversals, Aim(column, sign * errors, errors))):
            if column in known and known[column] is not self._sought.get((column, bool(aim.errors))):
                self._finish(aim, self._shortest_start(aim, self._step(aim, known[column].batches), 0))

    def seek_extremes(self, column: int, sign: int, counts: list[int]) -> None:
        """Move a coefficient as far as it will go, passing through each of the rising counts of batches."""
        aim = Aim(column, sign)
        step, banned = self._step(aim, NONE), list[int]()
        for k in counts:
            while (have := len(step.fit.removed)) < k:
                count = min(k - have, max(1, have)) if self.work.left > 0 else k - have
                if (after := self._advanced(aim, step, count, banned)) is None:
                    return
                step = after

    def _seek(self, aim: Aim, known: dict[int, Found]) -> None:
        """Remove the batches that help most, a stride at a time, and then try to do with fewer."""
        step, banned, hurried = self._step(aim, NONE), list[int](), 0
        most = len(known[aim.column].batches) - 1 if aim.column in known else self._most
        while not step.reached:
            hurried += self.work.left <= 0
            gains, room = self._ranked(aim, step, banned)[1], most - len(step.fit.removed)
            needed = 1 + int(np.searchsorted(np.cumsum(np.maximum(gains, 0)), -step.height))
            count = min(math.ceil(1.05 * needed), len(gains) // 2 + 1) if hurried else max(1, int(STRIDE * needed))
            after = self._advanced(aim, step, min(count, room), banned) if room and hurried <= LAST_STEPS else None
            if after is None:
                return
            if after.reached:
                after = self._shortest_start(aim, after, len(step.fit.removed))
            step = after
        self._finish(aim, step)

    def _finish(self, aim: Aim, step: _Step) -> None:
        while len(step.fit.removed) > 1 and (shorter := self._shortened(aim, step)) is not None:
            step = shorter
        self._sought[aim.column, bool(aim.errors)] = (self.reversals if aim.errors else self.flips).get(aim.column)

    def _shortest_start(self, aim: Aim, step: _Step, failed: int) -> _Step:
        """Bisect for the shortest beginning of a removal that reaches the aim. The first `failed` batches do not."""
        while (size := len(step.fit.removed)) - failed > (1 if self.work.left > 0 else max(1, size // 20)):
            trial = self._step(aim, step.fit.removed[: (failed + size) // 2])
            step, failed = (trial, failed) if trial.reached else (step, len(trial.fit.removed))
        return step

    def _shortened(self, aim: Aim, step: _Step) -> _Step | None:
        """Put one batch back, and exchange others until the aim is reached again."""

        def with_one_back(step: _Step) -> list[_Step]:
            size = len(step.fit.removed)
            places = range(size) if size <= EXCHANGED else [0, 1, *range(size - EXCHANGED + 2, size)]
            return [self._step(aim, np.delete(step.fit.removed, place)) for place in places if self.work.left > 0]

        best = max(with_one_back(step), key=_merit, default=None)
        for _ in range(ROUNDS):
            if best is None or best.reached or best.height == -math.inf:
                break
            usable = (each for each in with_one_back(best) if each.height > -math.inf and self.work.left > 0)
            better = max(filter(None, (self._advanced(aim, each, 1, []) for each in usable)), key=_merit, default=best)
            if set(better.fit.removed.tolist()) == set(best.fit.removed.tolist()) or _merit(better) <= _merit(best):
                break
            best = better
        return best if best is not None and best.reached else None

    def _advanced(self, aim: Aim, step: _Step, count: int, banned: list[int]) -> _Step | None:
        """Remove up to `count` more batches. One that leaves the fit of no use is added to those that are `banned`."""
        ranking, gains = self._ranked(aim, step, banned)
        count = min(count, int((gains > 0).sum()))
        while count > 1:
            if (after := self._step(aim, np.r_[step.fit.removed, ranking[:count]])).height > -math.inf:
                return after
            count //= 2
        trials: list[_Step] = []
        for batch in ranking[: 2 * TRIALS].tolist():
            after = self._step(aim, np.r_[step.fit.removed, batch])
            if after.height == -math.inf:
                banned.append(batch)
            else:
                trials.append(after)
            # A batch in a long removal is seldom worth more than its rank says.
            if len(trials) == (TRIALS if self.work.left > 0 and len(self.model.table.sizes) < 1000 else 1):
                break
        return max(trials, key=_merit, default=None)

    def _ranked(self, aim: Aim, step: _Step, banned: list[int]) -> tuple[Integers, Floats]:
        """Return the batches that may still go, the most helpful first, and how much each is expected to help."""
        changes, errors = step.fit.pulls(aim.column, bool(aim.errors))
        gains = aim.sign * changes
        if aim.errors:
            gains += aim.errors * self._critical(step.fit.figures(aim.column)) * errors
        allowed = np.ones(len(gains), dtype=bool)
        allowed[[*step.fit.removed.tolist(), *self.model.table.kept.tolist(), *banned]] = False
        self.work.charge(60 * len(gains))
        ranking = np.flatnonzero(allowed)[np.argsort(-gains[allowed])]
        return ranking, gains[ranking]

    def _critical(self, figures: Figures) -> float:
        return float(-stdtrit(figures.freedom, self.level / 2))

    def _step(self, aim: Aim, batches: Integers) -> _Step:
        """Fit without some batches, keep what that shows, and measure it against an aim."""
        column, fit = aim.column, Refit(self.model, batches) if len(batches) else self.model.whole
        figures = fit.figures(column) if aim.errors else Figures(fit.estimate(column), math.nan, math.nan, 0)
        if math.isnan(figures.estimate):
            if column not in self.undetermined or len(batches) < len(self.undetermined[column]):
                self.undetermined[column] = batches
            return _Step(-math.inf, fit, False)
        if (
            not self.extreme(column, -1, len(batches))[0]
            <= figures.estimate
            <= self.extreme(column, 1, len(batches))[0]
        ):
            self._reached[column].append((figures.estimate, batches))

        # Without the margin, a fit of exactly zero could count by its rounding error.
        before, margin = self.whole[column].estimate, (self.model.noise + 1e-10) * self.model.direction(column)[1]
        flipped = np.sign(before) * figures.estimate < -margin - 1e-9 * abs(before)
        if self.is_significant(column):
            is_reversed = figures.p_value > self.level * (1 + CLEARLY)
        else:
            is_reversed = figures.p_value < self.level * (1 - CLEARLY)
        # Of two removals of one size, the one that goes further is kept.
        found, p_before = Found(batches, figures), self.whole[column].p_value
        if flipped:
            known = self.flips.get(column, found)
            self.flips[column] = min(known, found, key=lambda each: (len(each.batches), -abs(each.figures.estimate)))
        if is_reversed:
            known = self.reversals.get(column, found)
            self.reversals[column] = min(
                known, found, key=lambda each: (len(each.batches), -abs(each.figures.p_value - p_before))
            )
        if not aim.errors:
            return _Step(aim.sign * figures.estimate, fit, bool(flipped))
        height = aim.sign * figures.estimate + aim.errors * self._critical(figures) * figures.error
        # A removal can leap over the values that are not significant, to significance with the other sign.
        is_useless = math.isnan(height + figures.p_value) or (height > 0 and not is_reversed)
        return _Step(-math.inf if is_useless else height, fit, is_reversed)


def _merit(step: _Step) -> tuple[bool, float]:
    return step.reached, step.height
