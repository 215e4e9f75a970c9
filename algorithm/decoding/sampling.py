"""Reading a table of any size and scale into samples of bounded size and safe scale."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from algorithm.batches import PART_ROWS, Batches
from algorithm.decoding import constants
from algorithm.decoding.least_squares import triangular_factor
from algorithm.decoding.sample import Sample
from certificates import InputError
from certificates.data import Floats, Integers


@dataclass(frozen=True, eq=False)
class Sampler:
    """Turns batches into samples. It leaves out batches with values too extreme for floating point.

    Attributes
    ----------
    alpha : the smallest share of the batches that matters.
    absorb : whether to take out the columns that give one batch a level of its own, together with that batch's mean.
        Such fixed effects say nothing of which population a batch is in.
    """

    batches: Batches
    alpha: float
    absorb: bool = True

    def draw(self, multiple: int, required: Integers, rng: np.random.Generator) -> Sample:
        """Return `multiple` times as many batches as a round of the search needs, with the `required` ones."""
        total, columns = self.batches.count, len(self._columns)
        wanted = multiple * max(constants.CLEAN_BATCHES, constants.CLEAN_BATCHES_PER_COLUMN * columns) / self.alpha
        count = max(1, math.ceil(min(total, wanted, constants.SAMPLE_NUMBERS // (self._depth * columns))))
        return self.sample_of(np.union1d(rng.choice(total, count, replace=False), required))

    def sample_of(self, numbers: Integers) -> Sample:
        """Return the batches with these numbers as one sample."""
        pieces = list(self.pieces(numbers))
        if not pieces:
            raise InputError(
                "Every batch holds a value more than thirty orders of magnitude from the rest of its column. "
                "If such values stand for missing ones, make them empty."
            )
        fields = zip(*((p.rows, p.remainders, p.floors, p.sizes, p.numbers) for p in pieces), strict=True)
        rows, remainders, floors, sizes, numbers = map(np.concatenate, fields)
        sample = Sample(rows, remainders, floors, sizes, numbers, pieces[0].intercept, pieces[0].metric)
        return sample.take(np.argsort(numbers)).with_robust_metric()

    def pieces(self, chosen: Integers) -> Iterator[Sample]:
        """Yield the chosen batches, a few of like size at a time."""
        order = chosen[np.argsort(self._sizes[chosen], kind="stable")]
        sizes, start = self._sizes[order], 0
        while start < len(order):
            alike = int(np.searchsorted(sizes, 2 * sizes[start], side="right"))
            stop = min(alike, start + max(1, PART_ROWS // int(sizes[start])))
            if len(piece := self._rotated(order[start:stop])):
                yield piece
            start = stop

    def rescaled(self, regressors: Floats) -> Floats:
        """Return regressors of the table in the columns and units of the samples."""
        with np.errstate(over="ignore"):
            scaled = np.ldexp(regressors[:, self._columns], self._exponents[:-1] - self._exponents[-1])
        return np.asarray(np.clip(scaled, -constants.EXTREME, constants.EXTREME))

    @property
    def y_unit(self) -> float:
        """The value of the table's target that is 1 in the samples."""
        return math.ldexp(1.0, int(self._exponents[-1]))

    @cached_property
    def indicators(self) -> Integers:
        """The columns of the samples in which most values other than 0 are 1."""
        x = self.batches.x[:: math.ceil(len(self.batches.y) / PART_ROWS), self._columns]
        return np.flatnonzero(((x == 1).sum(axis=0) > (x != 0).sum(axis=0) / 2) & (x == 0).any(axis=0))

    def _rotated(self, chosen: Integers) -> Sample:
        rows = self._read(chosen, int(self._sizes[chosen].max()))
        with np.errstate(over="ignore"):
            rows = np.ldexp(rows, -self._exponents)
        peaks = np.abs(rows).max(axis=1)
        tame = (peaks.max(axis=1) <= constants.EXTREME) & (
            (peaks[:, -1] >= 1 / constants.EXTREME) | (peaks[:, -1] == 0)
        )
        # A batch of nothing but zeros, such as a single row after centring, fits every regressor and tells nothing.
        tame &= peaks.any(axis=1) | self._is_blank
        rows, chosen, sizes = rows[tame], chosen[tame], self._sizes[chosen[tame]]
        rows[np.abs(rows) < 1 / constants.EXTREME] = 0.0

        present = np.arange(rows.shape[1]) < sizes[:, None]
        varying = np.append(np.flatnonzero(self._varies[self._columns]), -1)
        # Taking the first row off is exact for a column that is constant in a batch, so it stays constant.
        inner = (rows[:, :, varying] - rows[:, :1, varying]) * present[:, :, None]
        triangle = triangular_factor(np.concatenate([present[:, :, None], inner], axis=2))[:, 1:, 1:]
        rotated = np.zeros((len(rows), self._depth, rows.shape[2]))
        rotated[:, 0] = rows.sum(axis=1) / np.sqrt(sizes)[:, None] * ~self._absorbed[chosen, None]
        rotated[:, 1 : triangle.shape[1] + 1, varying] = triangle[:, : self._depth - 1]
        remainders = np.square(triangle[:, self._depth - 1 :, -1]).sum(axis=1)
        floors = (constants.RESOLUTION * peaks[tame, -1]) ** 2 + constants.TINY + self._tie_floors[chosen]
        intercept = self._columns.index(self.batches.intercept) if self.batches.intercept in self._columns else None
        return Sample(
            rotated,
            remainders,
            floors,
            sizes,
            chosen,
            intercept,
            np.eye(len(self._columns)) / math.sqrt(len(self._columns)),
        )

    def _read(self, chosen: Integers, depth: int) -> Floats:
        """Return x and y for up to `depth` rows of each batch, evenly spaced within it and padded with zeros."""
        whole = self.batches.sizes[chosen][:, None]
        sizes, places = np.minimum(whole, depth), np.arange(depth)
        order, starts = self._index
        rows = order[starts[chosen][:, None] + np.minimum(places, sizes - 1) * whole // sizes]
        values = np.concatenate([self.batches.x[rows][:, :, self._columns], self.batches.y[rows][:, :, None]], axis=2)
        values[places >= sizes] = 0.0
        return values

    @cached_property
    def _index(self) -> tuple[Integers, Integers]:
        """The rows in order of batch, and where each batch starts among them."""
        return np.argsort(self.batches.codes, kind="stable"), np.cumsum(self.batches.sizes) - self.batches.sizes

    @cached_property
    def _is_blank(self) -> bool:
        return not (self.batches.y.any() or self.batches.x.any())

    @cached_property
    def _first_rows(self) -> Integers:
        return np.asarray(self._index[0][self._index[1]])

    @cached_property
    def _varies(self) -> NDArray[np.bool_]:
        """Whether each column of the table varies within some batch."""
        x, codes = self.batches.x, self.batches.codes
        varies = [(x[part] != x[self._first_rows[codes[part]]]).any(axis=0) for part in self.batches.parts()]
        return np.asarray(np.any(varies, axis=0))

    @cached_property
    def _fixed_effects(self) -> dict[int, int]:
        """The columns that are constant in one batch and 0 in the others, each with its batch."""
        if not self.absorb or not self._varies.any():
            return {}
        used = {int(c): np.flatnonzero(self.batches.x[self._first_rows, c]) for c in np.flatnonzero(~self._varies)}
        return {column: int(batches[0]) for column, batches in used.items() if len(batches) == 1}

    @cached_property
    def _absorbed(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.batches.count), list(self._fixed_effects.values()))

    @cached_property
    def _columns(self) -> list[int]:
        return [column for column in range(self.batches.x.shape[1]) if column not in self._fixed_effects]

    @cached_property
    def _sizes(self) -> Integers:
        """The rows that are read of each batch: all, unless a wide design would make the rotated batches too deep."""
        sizes = self.batches.sizes
        depth = max(constants.SAMPLE_DEPTH, int(np.quantile(sizes, 0.75, method="higher")))
        return sizes if self._varies.sum() < depth else np.minimum(sizes, depth)

    @cached_property
    def _depth(self) -> int:
        return min(int(self._sizes.max()), int(self._varies.sum()) + 1)

    @cached_property
    def _exponents(self) -> Integers:
        """For each column and for y, the power of two nearest 1 that is the size of enough batches.

        A median would not do, since most batches may be bad.
        """
        spread = np.unique(np.linspace(0, self.batches.count - 1, constants.UNIT_BATCHES).astype(np.int64))
        exponents = []
        for peaks in np.abs(self._read(spread, min(8, int(self.batches.sizes.max())))).max(axis=1).T:
            logs = np.sort(np.log2(peaks[peaks > 0])) if peaks.any() else np.zeros(1)
            reach = math.log2(constants.EXTREME) / 3
            company = np.searchsorted(logs, logs + reach) - np.searchsorted(logs, logs - reach)
            common = logs[company >= min(max(self.alpha * len(logs) / 2, 2), company.max())]
            exponents.append(min(math.floor(common[np.abs(common).argmin()]), np.finfo(float).maxexp - 1))
        return np.array(exponents)

    @cached_property
    def _tie_floors(self) -> Floats:
        """The floor on the variance of each batch whose target is constant, and 0 for the others.

        A constant fits such a batch exactly, which a density would reward without bound. But if a share p of the other
        batches' rows has the same value, each row is only 1/p times likelier, as if the noise were p times the usual.
        A value that a batch repeats counts as tied with one row, so that all such batches can form one population.
        """
        y, codes, first = self.batches.y, self.batches.codes, self.batches.y[self._first_rows]
        with np.errstate(over="ignore"):
            spreads = np.bincount(codes, np.square(np.ldexp(y - first[codes], -self._exponents[-1]))) / 2
        varied = spreads > 0
        if varied.all() or not varied.any():
            return np.zeros(self.batches.count)
        values = np.sort(y[varied[codes]])
        ties = np.searchsorted(values, first, "right") - np.searchsorted(values, first)
        shares = np.maximum(ties, self.batches.sizes > 1) / len(values)
        usual = min(float(np.median((spreads / self.batches.sizes)[varied])), constants.EXTREME)
        return np.asarray(np.where(varied, 0.0, shares**2 * usual))
