"""Points in fixed-point integers, each column with a proved bound on its error.

Every operation is exact integer arithmetic on one row, or a sum over rows, so no result depends on how the rows are
split. Invariant: an entry is at most 2^60 in size, and two entries of a column differ by at most 2^60.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from certificates.data import Dataset, Floats, Integers, Rows
from certificates.errors import require

T = TypeVar("T")

# Operations return entries of up to this many bits, which leaves room to subtract a mean.
BITS = 59
# A 60-bit entry is three limbs. A sum of 3 x 1,024 products of two limbs is below 2^53, so doubles hold it exactly.
LIMB = 20
# A sum of fewer than 2^32 half-words fits in 63 bits.
HALF = 30
# The exponent of a column of zeros: below that of any double, so that it sets no scale.
NOTHING = -1200
# A table of more bytes than this is converted anew on each visit, which is slower but needs no copies.
HELD_BYTES = 2**28
# Batch averages are divided out this many entries at a time.
PIECE_ENTRIES = 2**20


class Piece(NamedTuple):
    """Some rows of a cloud. Row i is in the batch ``labels[codes[i]]``."""

    units: Integers
    codes: Any = None
    labels: Sequence[str] = ()


Visitor = Callable[[Callable[[Piece], Any]], Iterator[Any]]


def _held(pieces: list[Piece]) -> Visitor:
    return lambda work: map(work, pieces)


@dataclass(frozen=True)
class Cloud:
    """Coordinate j of a point is within ``errors[j]`` of its integer entry, in units of ``2 ** exponents[j]``.

    ``visit(work)`` yields `work` of each piece. Unless `in_memory`, every visit reads the table again.
    """

    visit: Visitor
    count: int
    exponents: tuple[int, ...]
    errors: tuple[int, ...]
    in_memory: bool

    @classmethod
    def of(cls, rows: Rows, numbers: Callable[[Dataset], Floats], keep: Callable[[Dataset], Dataset]) -> "Cloud":
        """The `numbers` of the rows that `keep` leaves in each part."""

        def survey(part: Dataset) -> tuple[int, Floats, Floats]:
            sizes = np.abs(numbers(keep(part)))
            return len(sizes), sizes.max(axis=0, initial=0), sizes.min(axis=0, initial=np.inf, where=sizes > 0)

        surveys = list(rows.map(survey))
        count = sum(found for found, _, _ in surveys)
        require(0 < count < 2**32, "A claim must be about at least one row, and fewer than 2^32.")
        largest = np.max([found for _, found, _ in surveys], axis=0)
        smallest = np.min([found for _, _, found in surveys], axis=0)
        require(np.isfinite(largest).all(), "The data hold a value that is not finite.")
        exponents = np.where(largest > 0, np.frexp(largest)[1] - BITS, NOTHING)
        # A double has 53 bits, so the grid holds it exactly if it is within 2^6 of its column's largest.
        errors = np.isfinite(smallest) & (np.frexp(smallest)[1] - 53 < exponents)

        def load(part: Dataset) -> Piece:
            part = keep(part)
            return Piece(np.ldexp(numbers(part), -exponents).astype(np.int64), part.codes, part.labels)

        def visit(work: Callable[[Piece], T]) -> Iterator[T]:
            return rows.map(lambda part: work(load(part)))

        in_memory = isinstance(rows, Dataset) and rows.x.nbytes <= HELD_BYTES
        pieces = _held(list(rows.map(load))) if in_memory else visit
        return cls(pieces, count, tuple(exponents.tolist()), tuple(map(int, errors)), in_memory)

    @property
    def width(self) -> int:
        """The number of coordinates."""
        return len(self.exponents)

    @cached_property
    def peaks(self) -> list[int]:
        """The largest size of an entry in each column."""
        found = list(self.visit(lambda piece: np.abs(piece.units).max(axis=0, initial=0)))
        return [int(peak) for peak in np.max(found, axis=0)]

    @cached_property
    def totals(self) -> list[int]:
        """The sum of the entries in each column."""
        halves = self.visit(lambda piece: np.array([half.sum(axis=0) for half in _halves(piece.units)]))
        high, low = np.sum(list(halves), axis=0).tolist()
        return [(upper << HALF) + lower for upper, lower in zip(high, low, strict=True)]

    def means(self) -> list[tuple[Fraction, Fraction]]:
        """Each coordinate's mean, and a bound on its error."""
        columns = zip(self.totals, self.exponents, self.errors, strict=True)
        return [(Fraction(total, self.count) * _two(e), error * _two(e)) for total, e, error in columns]

    def centred(self) -> "Cloud":
        """The points less their mean."""
        centre = np.array([total // self.count for total in self.totals])
        errors = [2 * error + (total % self.count > 0) for total, error in zip(self.totals, self.errors, strict=True)]
        return self._then(lambda units: units - centre, self.exponents, errors)

    def times(self, matrix: Sequence[Sequence[Fraction]]) -> "Cloud":
        """Each point, as a row vector, times a matrix."""
        fits = len(matrix) == self.width and len({len(row) for row in matrix}) == 1 and 0 < len(matrix[0]) <= self.width
        require(fits, f"A matrix must have {self.width} rows of one length, between 1 and {self.width}.")
        exponents, weights, errors = [], [], []
        for column in zip(*matrix, strict=True):
            ratios = [(*entry.as_integer_ratio(), e) for entry, e in zip(column, self.exponents, strict=True)]
            sizes = [top.bit_length() - bottom.bit_length() + 1 + e for top, bottom, e in ratios if top]
            # This exponent makes the sizes of a column's weights add up to less than 2^59.
            exponent = max(sizes, default=NOTHING) + len(sizes).bit_length() + 2
            scaled = [top and _shifted(top, e - exponent + 3 * LIMB) // bottom for top, bottom, e in ratios]
            inputs = zip(ratios, scaled, self.errors, strict=True)
            carried = sum((abs(weight) + 1) * error for (top, _, _), weight, error in inputs if top)
            exponents.append(exponent)
            weights.append(scaled)
            # A weight costs a unit for its floor, and under three for the products of low limbs that are left out.
            # The two shifts, of `carried` and in `multiply`, cost one each.
            errors.append((carried >> 3 * LIMB) + 4 * len(sizes) + 2)
        low, middle, high = _limbs(np.array(weights, dtype=np.int64).T)

        def multiply(units: Integers) -> Integers:
            a, b, c = _limbs(units)
            result: Integers = (c @ high).astype(np.int64) << LIMB
            result += (b @ high + c @ middle).astype(np.int64)
            result += (a @ high + b @ middle + c @ low).astype(np.int64) >> LIMB
            return result

        return self._then(multiply, exponents, errors, hold=True)

    def products(self, pairs: Sequence[Sequence[int]]) -> "Cloud":
        """For each pair of coordinates, their product."""
        short = self._on_grid([size - BITS // 2 for size in self._sizes()])
        first, second = np.array(pairs).T
        top, e = 2 ** (BITS // 2), short.errors
        exponents = [short.exponents[i] + short.exponents[j] for i, j in pairs]
        errors = [top * (e[i] + e[j]) + e[i] * e[j] for i, j in pairs]
        return short._then(lambda units: units[:, first] * units[:, second], exponents, errors)

    def aligned(self, bits: int = BITS) -> "Cloud":
        """The same points with one exponent for all columns, and entries of at most 2^bits."""
        return self._on_grid([max(self._sizes()) - bits] * self.width)

    def with_length(self) -> "Cloud":
        """The points, with their Euclidean length as one more coordinate."""
        # 1,024 squares of 26 bits add up within 63.
        short = self.aligned(26)
        root = np.frompyfunc(math.isqrt, 1, 1)
        error = (math.isqrt(self.width) + 1) * max(short.errors) + 1
        return short._then(
            lambda units: np.column_stack([units, root((units * units).sum(axis=1)).astype(np.int64)]),
            [*short.exponents, short.exponents[0]],
            [*short.errors, error],
        )

    def averaged(self, batches: int) -> "Cloud":
        """One point for each of the `batches` batches: the mean of its rows."""
        numbering: dict[str, int] = {}
        high, low, sizes = (np.zeros((batches, width), dtype=np.int64) for width in (self.width, self.width, 1))
        for labels, sums in self.visit(_batch_sums):
            numbers = [numbering.setdefault(label, len(numbering)) for label in labels]
            for total, part in zip((high, low, sizes), sums, strict=True):
                total[numbers] += part
        pieces, inexact, step = [], np.zeros(self.width, dtype=bool), PIECE_ENTRIES // self.width
        for rows in (slice(start, start + step) for start in range(0, batches, step)):
            quotient, remainder = np.divmod(high[rows], sizes[rows])
            rest, lost = np.divmod((remainder << HALF) + low[rows], sizes[rows])
            high[rows] = (quotient << HALF) + rest
            inexact |= lost.any(axis=0)
            pieces.append(Piece(high[rows]))
        errors = tuple(error + bool(more) for error, more in zip(self.errors, inexact, strict=True))
        return Cloud(_held(pieces), batches, self.exponents, errors, in_memory=True)

    def _sizes(self) -> list[int]:
        """For each column, an exponent that bounds its coordinates."""
        columns = zip(self.peaks, self.errors, self.exponents, strict=True)
        return [e + (peak + error).bit_length() if peak + error else NOTHING for peak, error, e in columns]

    def _on_grid(self, exponents: Sequence[int]) -> "Cloud":
        """The same points under new exponents, which the caller has chosen so that nothing overflows."""
        shifts = [old - new for old, new in zip(self.exponents, exponents, strict=True)]
        errors = [
            error << shift if shift >= 0 else (error >> -shift) + 2 * (peak + error > 0)
            for error, shift, peak in zip(self.errors, shifts, self.peaks, strict=True)
        ]
        left, right = np.clip(shifts, 0, 63), -np.clip(shifts, -63, 0)
        return self._then(lambda units: units << left >> right, exponents, errors)

    def _then(
        self, step: Callable[[Integers], Integers], exponents: Sequence[int], errors: Sequence[int], hold: bool = False
    ) -> "Cloud":
        earlier = self.visit

        def visit(work: Callable[[Piece], T]) -> Iterator[T]:
            return earlier(lambda piece: work(piece._replace(units=step(piece.units))))

        pieces = _held(list(visit(lambda piece: piece))) if hold and self.in_memory else visit
        return replace(self, visit=pieces, exponents=tuple(exponents), errors=tuple(errors))


def _two(exponent: int) -> Fraction:
    return Fraction(1 << exponent) if exponent >= 0 else Fraction(1, 1 << -exponent)


def _shifted(value: int, bits: int) -> int:
    """floor(value * 2^bits)."""
    return value << bits if bits >= 0 else value >> -bits


def _halves(units: Integers) -> tuple[Integers, Integers]:
    return units >> HALF, units & (2**HALF - 1)


def _limbs(units: Integers) -> list[Floats]:
    """Three limbs, lowest first, each with the sign of the whole: no partial sum exceeds the sum of the sizes."""
    size, sign, mask = np.abs(units), np.sign(units).astype(np.float64), 2**LIMB - 1
    return [sign * limb for limb in (size & mask, (size >> LIMB) & mask, size >> 2 * LIMB)]


def _batch_sums(piece: Piece) -> tuple[list[str], list[Integers]]:
    order = np.argsort(piece.codes, kind="stable")
    present, starts, sizes = np.unique(piece.codes[order], return_index=True, return_counts=True)
    sums = [np.add.reduceat(half, starts) for half in _halves(piece.units[order])]
    return [piece.labels[code] for code in present.tolist()], [*sums, sizes[:, None]]
