"""Search a table for rows that are the sum or the mean of other rows.

Each way of laying out totals, such as "below every run of equal labels", is one hypothesis, and is judged on all the
rows that it could explain. What it finds is set aside, which uncovers the totals of the next level.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from certificates.data import Floats, Integers
from sosproofs_cli.tables.totals.evidence import Figures, Match, Tallies, best_explained
from sosproofs_cli.tables.totals.labels import Mask, RowLabels

# Digits of evidence that settle a hypothesis: for rows called Total or the like, and for any others.
SURE_IF_WORDED, SURE = 1.0, 7.0
# From this many digits on, rows that are not settled are put to the user.
DOUBTFUL = 3.5
# This many rows at either end are the likeliest to be summaries.
END_ROWS = 2
# A total of totals is compared with the rows back to each of this many earlier ones.
LOOK_BACK = 64
# Rows with an unusual label are compared with every group of rows, up to this many comparisons.
MOST_COMPARISONS = 100_000
# Each round finds a level of totals, or one more of those that have neither a group nor a word in common.
MOST_ROUNDS = 300


class Trial(NamedTuple):
    """One hypothesis: the rows that it compares with sets of other rows, and how each comparison came out."""

    rows: Integers
    match: Match
    # How many comparisons it stands for. It is fewer than the rows if their evidence already allows for the others.
    tries: int


class Totals(NamedTuple):
    """The rows that were found, and those among them that may be data after all."""

    found: Mask
    doubtful: Mask


def find_totals(figures: Figures, labels: RowLabels) -> Totals:
    """Return the rows that are the sum, the mean or another summary of the rest."""
    found, doubtful = np.zeros((2, len(figures.values)), bool)
    keys = [*labels.keys(), *filter(_has_runs, figures.values.T)]
    for _ in range(MOST_ROUNDS):
        sure, unsure, by_word = np.zeros((3, len(found)), bool)
        for trial in _trials(figures, keys, labels, found):
            places, evidence = best_explained(np.where(trial.match.mostly, trial.match.digits, 0), trial.tries)
            if evidence >= DOUBTFUL:
                (sure if evidence >= SURE else unsure)[trial.rows[places]] = True
            by_word[_explained_by_word(trial, labels.worded)] = True
        sure |= by_word & labels.borne_out(found | sure | by_word)
        new = sure if sure.any() else unsure
        if not new.any():
            return Totals(found | _copies(figures.values, labels.borne_out(found) & ~found, found), doubtful)
        found |= new
        doubtful |= new & ~sure
        labels.learn(found)
    return Totals(found, found)


def _explained_by_word(trial: Trial, worded: Mask) -> Integers:
    """Return the rows that a hypothesis explains if it is tried only on those that are called Total or the like."""
    called, (digits, mostly) = worded[trial.rows], trial.match
    # Such a row may hold a sum in a few columns only, and ratios in the others.
    credible = called & (mostly | (digits > DOUBTFUL))
    places, evidence = best_explained(np.where(credible, digits, 0), int(called.sum()))
    if evidence < SURE_IF_WORDED:
        return trial.rows[:0]
    # Where most of them are totals, so are those whose numbers agree but are too small to prove it.
    return trial.rows[credible if 2 * credible.sum() > called.sum() else places]


def _copies(values: Floats, called: Mask, found: Mask) -> Mask:
    """Return the rows that are `called` like totals that were found, and repeat a row of data: totals of one row."""
    copies = np.zeros_like(called)
    if called.any():
        filled = np.nan_to_num(values[:, ~np.isnan(values[called]).all(axis=0)])
        _, kinds = np.unique(filled, axis=0, return_inverse=True)
        copies[called] = np.isin(kinds.ravel()[called], kinds.ravel()[~called & ~found])
    return copies


def _trials(figures: Figures, keys: list[Floats], labels: RowLabels, found: Mask) -> Iterator[Trial]:
    """Yield every hypothesis. Rows with a suspect label are tried both as data and as totals that are not yet found."""
    inner = np.zeros_like(found)
    inner[END_ROWS:-END_ROWS] = True
    at_ends = labels.lone & ~inner
    suspects = (False, at_ends, labels.lone, labels.labelled_like(found))
    masks = (found, *(found | labels.worded | more for more in suspects))
    for aside in {mask.tobytes(): mask for mask in masks}.values():
        if (~aside).sum() < 2:
            continue
        for step in (1, -1):
            blocks = _Blocks(figures, aside, found, step)
            yield from blocks.since_earlier_totals()
            yield from (blocks.after_runs(key) for key in keys)
        yield from _anywhere(figures, keys, aside, found, labels.worded | at_ends)


class _Blocks:
    """Compares rows with blocks of data that end just before them, reading down the table or, with step -1, up it."""

    def __init__(self, figures: Figures, aside: Mask, found: Mask, step: int) -> None:
        self._figures, self._order = figures, np.arange(len(aside))[::step]
        self._aside, self._open = aside[::step], ~found[::step]
        self._data = self._order[~self._aside]
        # A block is a range of places in `_data`. That of each row ends at the number of data rows before it.
        self._ends: Integers = np.cumsum(~self._aside) - ~self._aside
        each = Tallies.of_each(figures.values[self._data])
        self._running = [np.cumsum(np.vstack([np.zeros_like(part[:1]), part]), axis=0) for part in each]

    def since_earlier_totals(self) -> Iterator[Trial]:
        """Compare each row with those since the last total, and a row next to a total with those since earlier ones."""
        marks = np.unique(np.append(0, self._ends[self._aside]))
        latest = np.searchsorted(marks, self._ends) - 1
        places = np.flatnonzero(self._open & (self._ends > 0))
        starts = marks[latest[places]]
        trial = self._trial(places, starts)
        # A row of data is one of as many tries as its block is long.
        tries = np.where(self._aside[places], 1, self._ends[places] - starts)
        yield Trial(trial.rows, Match(trial.match.digits - np.log10(tries), trial.match.mostly), len(marks))

        beside = self._aside | np.append(False, self._aside[:-1])
        places = np.flatnonzero(self._open & beside & (latest > 0))
        yield self._trial(places, np.zeros_like(places))
        back = np.arange(1, min(LOOK_BACK, MOST_COMPARISONS // max(len(places), 1)) + 1)
        which, steps = np.nonzero(latest[places, None] > back)
        yield self._trial(places[which], marks[latest[places[which]] - back[steps]])

    def after_runs(self, key: Floats) -> Trial:
        """Compare the rows at the end of a run of equal labels with that run. An empty label continues the run."""
        labels = _filled_down(key)[self._data]
        begins = np.append(True, labels[1:] != labels[:-1])
        starts = np.maximum.accumulate(np.where(begins, np.arange(len(begins)), 0))[self._ends - 1]
        begins = np.append(begins, [True, True])
        at_end = begins[self._ends] | begins[self._ends + 1] | np.isnan(key[self._order])
        places = np.flatnonzero(self._open & at_end & (self._ends > starts))
        return self._trial(places, starts[places])

    def _trial(self, places: Integers, starts: Integers) -> Trial:
        rows, ends = self._order[places], self._ends[places]
        tallies = Tallies(*(part[ends] - part[starts] for part in self._running))
        return Trial(rows, self._figures.match(rows, self._data[ends - 1], tallies), len(rows))


def _anywhere(figures: Figures, keys: list[Floats], aside: Mask, found: Mask, likely: Mask) -> Iterator[Trial]:
    """Compare rows with the whole table and with each group of it, wherever they stand, as after sorting.

    The rows that are `likely` to be summaries are compared with the median, the extremes and the like too.
    """
    data, suspects = np.flatnonzero(~aside), np.flatnonzero(aside & ~found)
    each = Tallies.of_each(figures.values[data])
    # Means are not tried here, since missing values are often filled in with them.
    others = Tallies(*(part.sum(axis=0) - part for part in each))
    yield Trial(data, figures.match(data, np.roll(data, 1), others, means=False), len(data))

    for key in [np.zeros(len(aside)), *keys] if len(suspects) else ():
        _, first, groups = np.unique(key[data], return_index=True, return_inverse=True)
        if len(first) * len(suspects) <= MOST_COMPARISONS and 2 * len(first) <= len(data):
            of_groups = [np.array([np.bincount(groups, column) for column in part.T], float).T for part in each]
            rows, which = np.repeat(suspects, len(first)), np.tile(np.arange(len(first)), len(suspects))
            yield Trial(
                rows, figures.match(rows, data[first[which]], Tallies(*(g[which] for g in of_groups))), len(rows)
            )

    if len(called := suspects[likely[suspects]]):
        values = figures.values[data]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            statistics = [*np.nanquantile(values, [0, 0.5, 1], axis=0), np.nanstd(values, axis=0, ddof=1)]
        for statistic in (*statistics, each.counts.sum(axis=0)):
            yield Trial(called, figures.match_statistic(called, data[len(data) // 2], statistic), len(called))


def _has_runs(column: Floats) -> bool:
    """Tell whether a column of numbers may label groups of rows, as a year does."""
    changes = np.count_nonzero(np.diff(column[~np.isnan(column)]))
    return 0 < 3 * int(changes) < len(column)


def _filled_down(key: Floats) -> Floats:
    latest = np.maximum.accumulate(np.where(np.isnan(key), 0, np.arange(len(key))))
    return np.nan_to_num(key[latest], nan=-1)
