"""From a table of any size and scale to dense batches of bounded size and safe scale."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algorithm.batches import PART_ROWS, Batches
from algorithm.decoding.batchwise.sample import Sample
from certificates import InputError
from certificates.data import Floats, Integers

# The search wants this many clean batches, or this many for each column if that is more.
CLEAN_BATCHES, CLEAN_BATCHES_PER_COLUMN = 500, 12
# The search's sample holds at most this many numbers (160 MB), whatever the table's size.
MAX_NUMBERS = 20_000_000
# There a batch is cut to the size of nine in ten, within these limits ...
FEWEST_ROWS, MOST_ROWS = 8, 32
# ... unless the sample would then have fewer rows than this.
SPARE_ROWS = 30_000
# Units are read off this many batches, which finds a share of a thousandth.
UNIT_BATCHES = 20_000
# A value this many times its column's unit could overflow once it is multiplied by a coefficient and squared.
# One this many times smaller could call for such a coefficient.
WILD = 1e30
# Sizes within this factor of each other are taken together when a unit is chosen.
ALIKE = 1e10


@dataclass(frozen=True, eq=False)
class Units:
    """Powers of two by which the columns are divided."""

    x: Floats
    y: float

    def restore(self, coefficients: Floats) -> Floats:
        """Coefficients in the user's units."""
        with np.errstate(over="ignore"):
            return np.ldexp(coefficients, self._exponents)

    def adopt(self, coefficients: Floats) -> Floats:
        """The user's coefficients in these units."""
        with np.errstate(over="ignore"):
            return np.ldexp(coefficients, -self._exponents)

    @property
    def _exponents(self) -> Integers:
        return np.asarray(math.frexp(self.y)[1] - np.frexp(self.x)[1])


@dataclass(frozen=True, eq=False)
class Reader:
    """Draws samples from batches of which a share `alpha` matters. It leaves out batches with wild values."""

    batches: Batches
    alpha: float

    def draw(self, multiple: int, rng: np.random.Generator) -> Sample:
        """`multiple` times as many batches as one round of the search needs, or all."""
        sizes, columns = self.batches.sizes, self.batches.x.shape[1]
        wanted = multiple * max(CLEAN_BATCHES, CLEAN_BATCHES_PER_COLUMN * columns) / self.alpha
        count = math.ceil(min(len(sizes), wanted))
        usual = np.clip(np.quantile(sizes, 0.9, method="higher"), FEWEST_ROWS, MOST_ROWS)
        depth = int(min(sizes.max(), max(usual, SPARE_ROWS // count)))
        count = max(1, min(count, MAX_NUMBERS // (depth * columns)))
        sample = self._sample(np.sort(rng.choice(len(sizes), count, replace=False)), depth)
        if not len(sample):
            raise InputError(
                "Every batch holds a value more than thirty orders of magnitude from the rest of its column. "
                "If such values stand for missing ones, make them empty."
            )
        return sample

    def pieces(self) -> Iterator[Sample]:
        """All rows of all batches, a few batches of like size at a time."""
        order = np.argsort(self.batches.sizes, kind="stable")
        sizes, start = self.batches.sizes[order], 0
        while start < len(order):
            alike = int(np.searchsorted(sizes, 1.5 * sizes[start], side="right"))
            stop = min(alike, start + max(1, PART_ROWS // int(sizes[start])))
            piece = self._sample(order[start:stop], int(sizes[stop - 1]))
            if len(piece):
                yield piece
            start = stop

    @cached_property
    def units(self) -> Units:
        """The scale of each column."""
        spread = np.unique(np.linspace(0, self.batches.count - 1, UNIT_BATCHES).astype(np.int64))
        x, y, _ = self._rows(spread, min(FEWEST_ROWS, int(self.batches.sizes.max())))
        return Units(
            np.array([self._unit(size) for size in np.abs(x).max(axis=1).T]), self._unit(np.abs(y).max(axis=1))
        )

    @cached_property
    def intercept(self) -> int | None:
        """The last column that holds the same value, not 0, in every row."""
        x = self.batches.x
        constant = np.flatnonzero(x[0])
        for part in self.batches.parts():
            constant = constant[(x[part][:, constant] == x[0, constant]).all(axis=0)]
        return int(constant[-1]) if len(constant) else None

    def _sample(self, chosen: Integers, depth: int) -> Sample:
        x, y, sizes = self._rows(chosen, depth)
        with np.errstate(over="ignore"):
            x /= self.units.x
            y /= self.units.y
        magnitudes, heights = np.abs(x), np.abs(y).max(axis=1)
        x[magnitudes < 1 / WILD] = 0.0
        tame = (magnitudes.reshape(len(x), -1).max(axis=1) <= WILD) & (heights <= WILD)
        tame &= (heights >= 1 / WILD) | (heights == 0)
        if not tame.all():
            chosen, x, y, sizes = chosen[tame], x[tame], y[tame], sizes[tame]
        return Sample(x, y, sizes, chosen, self.intercept, np.eye(x.shape[2]))

    def _rows(self, chosen: Integers, depth: int) -> tuple[Floats, Floats, Integers]:
        """Up to `depth` rows of each chosen batch, evenly spaced within it."""
        order, starts = self._index
        whole = self.batches.sizes[chosen][:, None]
        sizes, places = np.minimum(whole, depth), np.arange(depth)
        rows = order[starts[chosen][:, None] + np.minimum(places, sizes - 1) * whole // sizes]
        x, y = self.batches.x[rows], self.batches.y[rows]
        x[places >= sizes], y[places >= sizes] = 0.0, 0.0
        return x, y, sizes[:, 0]

    @cached_property
    def _index(self) -> tuple[Integers, Integers]:
        """The rows in order of batch, and where each batch starts among them."""
        return np.argsort(self.batches.codes, kind="stable"), np.cumsum(self.batches.sizes) - self.batches.sizes

    def _unit(self, sizes: Floats) -> float:
        """The power of two nearest 1 that is the size of enough batches. A median could be set by the bad ones."""
        if not sizes.any():
            return 1.0
        logs = np.sort(np.log2(sizes[sizes > 0]))
        company = np.searchsorted(logs, logs + math.log2(ALIKE)) - np.searchsorted(logs, logs - math.log2(ALIKE))
        common = logs[company >= min(max(self.alpha * len(logs) / 2, 2), company.max())]
        return math.ldexp(1.0, min(math.floor(common[np.abs(common).argmin()]), np.finfo(float).maxexp - 1))
