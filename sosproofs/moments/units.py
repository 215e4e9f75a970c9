"""The units of a table, which are its batches or else its rows, and passes over them in floating point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certificates.data import Dataset, Floats, Integers, Rows

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Units:
    """Row i belongs to the unit ``codes[i]``. Memory holds a few numbers for each row, and never the table.

    Attributes
    ----------
    labels : the label of each batch, or nothing if the units are rows.
    dropped : the rows of the table, from 0, that were left out for a missing value.
    """

    rows: Rows
    codes: Integers
    labels: tuple[str, ...]
    dropped: Integers

    @classmethod
    def of(cls, rows: Rows) -> "Units":
        """Find the unit of each row."""
        parts = [_layout(rows)] if isinstance(rows, Dataset) else rows.map(_layout)
        numbering: dict[str, int] = {}
        codes, dropped, seen, kept = [], [], 0, 0
        for count, own_codes, labels, own_dropped in parts:
            numbers = np.array([numbering.setdefault(label, len(numbering)) for label in labels], dtype=np.int64)
            codes.append(np.arange(kept, kept + count) if own_codes is None else numbers[own_codes])
            dropped.append(own_dropped + seen)
            seen, kept = seen + count + len(own_dropped), kept + count
        return cls(rows, np.concatenate(codes), tuple(numbering), np.concatenate(dropped))

    @property
    def count(self) -> int:
        """Return the number of units."""
        return len(self.labels) or len(self.codes)

    @property
    def noun(self) -> str:
        """Return what a unit is called."""
        return "batch" if self.labels else "row"

    @cached_property
    def sizes(self) -> Integers:
        """Return the number of rows in each unit."""
        return np.bincount(self.codes)

    def each_row(self, work: Callable[[Floats], Any]) -> Any:
        """Return what `work` gives for the rows of the design, joined over the table's parts."""
        return np.concatenate(list(self.rows.map(lambda part: work(part.x))))

    def sums(self, values: Any) -> Floats:
        """Add up a value of each row, by unit."""
        return np.asarray(np.bincount(self.codes, values, self.count), dtype=np.float64)

    def averages(self, work: Callable[[Floats], Floats]) -> Floats:
        """Return each unit's mean of the vectors that `work` gives for its rows."""
        total, start = np.zeros(0), 0
        for values in self.rows.map(lambda part: work(part.x)):
            if not len(total):
                total = np.zeros((self.count, values.shape[1]))
            np.add.at(total, self.codes[start : start + len(values)], values)
            start += len(values)
        return total / self.sizes[:, None]

    def in_claim(self, chosen: Integers) -> tuple[str | int, ...]:
        """Return the labels of some batches, or the numbers of some rows among those that were kept, from 1."""
        return tuple(self.labels[unit] if self.labels else unit + 1 for unit in chosen.tolist())

    def in_table(self, chosen: Integers) -> tuple[str | int, ...]:
        """Return the same, but with the rows numbered as they stand in the table, dropped ones included."""
        kept_before = self.dropped - np.arange(len(self.dropped))
        return self.in_claim(chosen if self.labels else chosen + np.searchsorted(kept_before, chosen, side="right"))


def _layout(part: Dataset) -> tuple[int, Integers | None, tuple[str, ...], Integers]:
    return len(part.x), part.codes, part.labels, part.dropped


def column_spreads(rows: Rows) -> tuple[Floats, Floats]:
    """Return each column's mean and standard deviation. A constant column has a deviation of exactly 0."""
    ends = np.array(list(rows.map(lambda p: [p.x.min(axis=0, initial=np.inf), p.x.max(axis=0, initial=-np.inf)])))
    least, most, count = ends[:, 0].min(axis=0), ends[:, 1].max(axis=0), rows.reference.rows
    # Measured from the middle of its range and in half ranges, no column overflows or loses its digits.
    middle, reach = least / 2 + most / 2, np.where(most > least, most / 2 - least / 2, 1.0)
    mean = middle + reach * sum(rows.map(lambda part: ((part.x - middle) / reach).sum(axis=0))) / count
    squares = sum(rows.map(lambda part: np.square((part.x - mean) / reach).sum(axis=0)))
    return mean, np.where(most > least, reach * np.sqrt(squares / count), 0.0)
