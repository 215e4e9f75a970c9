"""The counts behind a standard error and its t-test. They follow the defaults of the R package fixest.

A row that is alone in a group of some fixed effect is fitted exactly, and does not count. Fixed effects count for one
coefficient in all, and for one more with each level past an effect's first. With clustered errors, an effect whose
groups each lie within one cluster adds nothing.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq
from numpy.typing import NDArray

from certificates.data import Dataset, Integers, Recipe, Term
from certificates.data.transforms import lie_within
from certificates.sensitivity.records import Errors
from certificates.work import spend

# The p-value is computed with this many bits, which decides any level above 1e-60.
TEST_BITS = 256
# A very large t^2 makes the series for the p-value useless, so these smaller values are tried before it.
MODERATE_SQUARES = (16.0, 128.0, 1e4)


class Counts(NamedTuple):
    """The rows, clusters and coefficients that count in a fit. Each is a number, or an array for many fits."""

    rows: Any
    clusters: Any
    coefficients: Any

    def freedom(self, errors: Errors) -> Any:
        """Return the degrees of freedom of the t-test, or 0 where there is no standard error."""
        spare = self.rows - self.coefficients
        return np.maximum(self.clusters - 1 if errors == "clustered" else spare, 0) * (spare > 0)

    def factor(self, errors: Errors) -> Any:
        """Return what multiplies the sum of squared scores, or for classical errors that of the squared residuals.

        >>> [float(Counts(10, 5, 2).factor(errors)) for errors in ("clustered", "robust", "classical")]
        [1.40625, 1.25, 0.125]
        """
        rows, clusters = np.asarray(self.rows, dtype=float), np.asarray(self.clusters, dtype=float)
        with np.errstate(all="ignore"):
            top = {"clustered": (rows - 1) * clusters / (clusters - 1), "robust": rows, "classical": 1.0}[errors]
            return np.where(self.freedom(errors) > 0, top / (rows - self.coefficients), np.nan)


def slope_columns(recipe: Recipe) -> list[int]:
    """Return the columns of the design that do not stand for fixed effects. Beside such effects, the intercept does."""
    effects = set(recipe.effect_names)
    names = recipe.names[: len(recipe.features)] if recipe.fixed_effects else recipe.names
    return [column for column, name in enumerate(names) if name not in effects]


def has_every_indicator(dataset: Dataset) -> bool:
    """Say whether the design gives each level of the recipe's `effects` a constant, as the counts take for granted."""
    recipe, terms = dataset.recipe, set(dataset.recipe.features)
    bare = [
        sum(Term(column, label) not in terms for label in groups.labels)
        for column, groups in zip(recipe.effects, dataset.groups, strict=False)
    ]
    return max(bare, default=0) <= bool(recipe.intercept or recipe.within)


class Tally:
    """Counts a fit's rows, clusters and fixed effects as its batches are removed. The caller adds the slopes.

    >>> tally = Tally(np.array([0, 0, 1, 1, 2]), [np.array([0, 0, 1, 1, 2])], "clustered")
    >>> tally.without(np.array([], dtype=int))
    Counts(rows=4, clusters=2, coefficients=1)
    """

    def __init__(self, batches: Integers, effects: Sequence[Integers], errors: Errors) -> None:
        self.batches, self.effects, self.errors, self.count = batches, effects, errors, int(batches.max()) + 1
        self.present = self._without_singletons(np.ones(len(batches), dtype=bool))
        self.crossing = [codes for codes in effects if self._crosses(codes, self.present)]
        self.nested = [codes for codes in effects if errors != "clustered" and not self._crosses(codes, self.present)]
        self.sizes = np.bincount(batches[self.present], minlength=self.count)

    def without(self, removed: Integers) -> Counts:
        """Return the counts once these batches are removed."""
        stays = np.ones(self.count, dtype=bool)
        stays[removed] = False
        spend(20_000 + 40 * len(self.batches) * (1 + len(self.effects)))
        present = self._without_singletons(self.present & stays[self.batches])
        crossing = [codes for codes in self.crossing if self.errors != "clustered" or self._crosses(codes, present)]
        levels = sum(_distinct(codes[present]) - 1 for codes in (*crossing, *self.nested))
        return Counts(int(present.sum()), _distinct(self.batches[present]), levels + bool(self.effects))

    def without_each(self, removals: Integers) -> Counts:
        """Return the counts for each row of `removals`. This holds a number for each batch and crossing level."""
        rows = self.sizes.sum() - self.sizes[removals].sum(axis=1)
        clusters = np.count_nonzero(self.sizes) - np.count_nonzero(self.sizes[removals], axis=1)
        left = self._cells.sum(axis=0) - self._cells[removals].sum(axis=1)
        levels = np.count_nonzero(left, axis=1) + self._own_levels.sum() - self._own_levels[removals].sum(axis=1)
        coefficients = levels - len(self.crossing) - len(self.nested) + bool(self.effects)
        # A removal that leaves a new singleton may set off a chain of them, and one may leave an effect nested.
        unusual = (left == 1).any(axis=1)
        for batches in self._widest_levels:
            unusual |= len(batches) - np.isin(removals, batches).sum(axis=1) < 2
        for place in np.flatnonzero(unusual):
            rows[place], clusters[place], coefficients[place] = self.without(removals[place])
        return Counts(rows, clusters, coefficients)

    def extremes(self, k: int) -> tuple[Counts, Counts] | None:
        """Bound the counts with up to k batches removed, first as they give the widest errors and then the narrowest.

        Return None if such a removal might leave a level that crosses the batches with fewer than two rows, or might
        leave its effect nested.
        """
        totals = self._cells.sum(axis=0)
        least = (totals - np.sort(self._cells, axis=0)[::-1][:k].sum(axis=0))[totals > 0]
        if (least < 2).any() or any(len(batches) - k < 2 for batches in self._widest_levels):
            return None
        whole = self.without(np.empty(0, np.int64))
        rows, levels = (int(np.sort(each)[::-1][:k].sum()) for each in (self.sizes, self._own_levels))
        widest = Counts(whole.rows - rows, whole.clusters - k, whole.coefficients)
        return widest, whole._replace(coefficients=max(whole.coefficients - levels, 0))

    def _crosses(self, codes: Integers, present: NDArray[np.bool_]) -> bool:
        return not lie_within(codes[present], self.batches[present])

    def _without_singletons(self, present: NDArray[np.bool_]) -> NDArray[np.bool_]:
        while self.effects:
            spend(20_000 + 30 * len(present) * len(self.effects))
            alone = np.logical_or.reduce([(np.bincount(codes, present) == 1)[codes] for codes in self.effects])
            if not (alone & present).any():
                break
            present = present & ~alone
        return present

    @cached_property
    def _cells(self) -> Integers:
        """Return how many rows each batch has in each level that crosses the batches."""
        tables = [np.zeros((self.count, int(codes.max()) + 1), np.int64) for codes in self.crossing]
        for table, codes in zip(tables, self.crossing, strict=True):
            np.add.at(table, (self.batches, codes), self.present)
        return np.hstack([np.zeros((self.count, 0), np.int64), *tables])

    @cached_property
    def _widest_levels(self) -> list[Integers]:
        """Return, for each effect that crosses the batches, those of a level that is in the most of them."""
        ends = np.cumsum([int(codes.max()) + 1 for codes in self.crossing], dtype=np.int64)
        tables = np.split(self._cells, ends, axis=1)[:-1]
        return [np.flatnonzero(table[:, np.count_nonzero(table, axis=0).argmax()]) for table in tables]

    @cached_property
    def _own_levels(self) -> Integers:
        """Return how many of the levels that count lie within each batch."""
        owners = [self.batches[self.present][np.unique(c[self.present], return_index=True)[1]] for c in self.nested]
        return np.bincount(np.concatenate([np.empty(0, np.int64), *owners]), minlength=self.count)


def _distinct(codes: Integers) -> int:
    return int(np.count_nonzero(np.bincount(codes)))


def has_outcome(square: float, freedom: int, level: Fraction, significant: bool) -> bool:
    """Say whether a t-test is proved to have this outcome. It is significant if its p-value is below the level.

    `square` is a lower bound on t^2 if the test is to be significant, and otherwise an upper bound.

    >>> has_outcome(4.1, 49, Fraction(1, 20), True), has_outcome(4.1, 30, Fraction(1, 20), True)
    (True, False)
    """
    if freedom < 1 or not square >= 0:
        return False
    with ctx.workprec(TEST_BITS):
        bar = arb(fmpq(level.numerator, level.denominator))
        if significant:
            return any(_p_value(min(square, most), freedom) < bar for most in (*MODERATE_SQUARES, 1e100))
        return square < 1e100 and bool(_p_value(square, freedom) >= bar)


def _p_value(square: float, freedom: int) -> Any:
    """Enclose the chance that the square of Student's t exceeds `square`. It is a regularised beta integral."""
    spend(300_000)
    return 1 - (arb(square) / (arb(square) + freedom)).beta_lower(arb(0.5), arb(freedom) / 2, regularized=True)
