"""The rows of a claim's regression, batch after batch."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from certificates.data import Dataset, Floats, Integers, Rows
from certificates.errors import require
from certificates.moments import remembered
from certificates.rationals import rational
from certificates.sensitivity.enclosure import Enclosure, joined, pieces
from certificates.sensitivity.records import LeastSquares

# Whitening can cancel most of a column's digits, as it does with timestamps, so that product keeps more of them.
WHITENING_BITS = 66


@dataclass(frozen=True, eq=False)
class BatchRows:
    """The rows of a least-squares problem, batch after batch, in the order in which the batches first appear.

    Attributes
    ----------
    x, exponents : the design, with column j divided by 2^exponents[j] so that its entries are below 1 in size. Any
        instruments follow as further columns.
    roots : the square root of each row's weight, as a column.
    weight : the total weight of the rows.
    columns : the columns that are fitted. The others keep their coefficients of the `centre`.
    dataset, rows : where the rows come from, and their numbers there.
    kept : the batches that are never removed.
    instruments : for two-stage least squares, the columns of the first stage. Otherwise there are none.
    """

    x: Floats
    y: Floats
    exponents: Integers
    sizes: Integers
    labels: tuple[str, ...]
    roots: Enclosure
    weight: Fraction
    centre: Floats
    columns: tuple[int, ...]
    dataset: Dataset
    rows: Integers
    kept: Integers
    instruments: tuple[int, ...]

    @cached_property
    def codes(self) -> Integers:
        """Return the number of each row's batch."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def removable(self) -> Integers:
        """Return the batches that may be removed."""
        return np.delete(np.arange(len(self.sizes)), self.kept)

    @cached_property
    def effects(self) -> tuple[Integers, ...]:
        """Return each row's group in each fixed effect, numbered from 0 without gaps."""
        return tuple(np.unique(codes[self.rows], return_inverse=True)[1] for codes in self.dataset.effect_codes)

    @property
    def absorbed(self) -> tuple[Integers, ...]:
        """Return the fixed effects that the fit has beside its columns."""
        return self.effects if self.dataset.recipe.absorbed else ()

    @cached_property
    def scales(self) -> Floats:
        """Return what stands for 1 in each row of an absorbed effect's indicator: the root of the recipe's weight."""
        weights = self.dataset.row_weights
        return np.ones(len(self.rows)) if weights is None else np.sqrt(weights[self.rows])

    def combined(self, exponent: int, *blocks: tuple[list[int], Floats]) -> Enclosure:
        """Return the weighted residual at the centre in units of 2^exponent, and then some columns times matrices."""
        top, start = int(np.frexp(np.abs(self.y).max())[1]), 1
        matrix = np.zeros((self.x.shape[1] + 1, 1 + sum(block.shape[1] for _, block in blocks)))
        with np.errstate(over="ignore"):
            matrix[:, 0] = np.ldexp(np.r_[-self.centre, 1.0], np.r_[self.exponents, top] - exponent)
        for columns, block in blocks:
            matrix[columns, start : start + block.shape[1]] = block
            start += block.shape[1]
        # Scaling by a power of two is exact unless it underflows, which an error of 2^-1000 covers.
        factor, y, values = Enclosure(matrix, 2.0**-1000), np.ldexp(self.y, -top), []
        for piece in pieces(len(y), len(matrix)):
            raw = Enclosure(np.column_stack([self.x[piece], y[piece]]), 2.0**-1000)
            values.append(raw.times(factor, WHITENING_BITS) * self.roots[piece])
        return joined(np.vstack, *values)


@remembered
def batch_rows(source: Rows, fit: LeastSquares, kept: tuple[str, ...] = ()) -> BatchRows:
    """Select the rows that a claim is about, and test that its description of the fit makes sense."""
    require(source.recipe.target is not None, "The claim needs a target, but its recipe has none.")
    dataset = source if isinstance(source, Dataset) else _in_memory(source)
    width, by_row = dataset.x.shape[1], dataset.codes is None
    require(not by_row or (fit.batches is None and not fit.weights), "The claim names batches, but there are none.")
    codes = np.arange(len(dataset.x)) if dataset.codes is None else dataset.codes
    chosen = np.ones(len(codes), bool) if by_row else dataset.among(fit.batches)
    listed = chosen.sum() if fit.batches is None else len(fit.batches)
    require(0 < listed == chosen.sum(), "The claim must list some batches of the data, once each.")
    rows = np.flatnonzero(chosen[codes])
    rows, sizes = rows[np.argsort(codes[rows], kind="stable")], np.bincount(codes)[chosen]
    labels = () if by_row else tuple(dataset.labels[code] for code in np.flatnonzero(chosen).tolist())

    weights, places = np.ones(len(sizes)), {label: place for place, label in enumerate(labels) if fit.weights}
    total = Fraction(len(rows))
    for label, text in fit.weights:
        require(label in places, "A weight is given twice, or for a batch that takes no part.")
        place, weight = places.pop(label), rational(text)
        require(2.0**-100 < weight < 2.0**100, "A weight must be between 2^-100 and 2^100.")
        weights[place] = float(weight)
        # Rounding down keeps the sum short, and a smaller total weight only makes radii larger.
        total += (Fraction(int(weight * 2**200), 2**200) - 1) * int(sizes[place])

    centre = [rational(text) for text in fit.centre]
    require(len(centre) == width, f"The centre must have {width} coefficients.")
    require(all(abs(c) <= np.finfo(float).max and float(c) == c for c in centre), "The centre must consist of doubles.")
    require(all(j < width and centre[j] == 0 for j in fit.omitted), "An omitted column must have the coefficient 0.")
    recipe = dataset.recipe
    complete = (dataset.z is not None) == bool(recipe.instruments) and len(dataset.groups) >= len(recipe.absorbed)
    require(complete, "The data lack the instruments or the fixed effects that their recipe names.")
    x = dataset.x[rows] if dataset.z is None else np.hstack([dataset.x[rows], dataset.z[rows]])
    exponents = np.frexp(np.maximum(x.max(axis=0), -x.min(axis=0)))[1]
    scaled = np.ldexp(x, -exponents)
    require(np.array_equal(np.ldexp(scaled, exponents), x), "A column spans more sizes than doubles can hold.")
    roots = Enclosure.near(np.sqrt(np.repeat(weights, sizes))[:, None])
    columns = tuple(sorted(set(range(width)) - set(fit.omitted)))
    y, origin = np.asarray(dataset.y)[rows], np.r_[[float(c) for c in centre], np.zeros(x.shape[1] - width)]
    exogenous = [column for column in columns if recipe.names[column] not in recipe.endogenous]
    instruments = (*range(width, x.shape[1]), *exogenous) if recipe.instruments else ()
    require(len(instruments or columns) >= len(columns), "There are fewer instruments than endogenous features.")
    source_of_rows = dataset, rows, _places(kept, labels, len(sizes)), instruments
    return BatchRows(
        scaled, y, exponents.astype(np.int64), sizes, labels, roots, total, origin, columns, *source_of_rows
    )


def _places(kept: tuple[str, ...], labels: tuple[str, ...], count: int) -> Integers:
    """Number the batches that a claim keeps. Where each row is a batch, its label is its number from 1."""
    places = {label: place for place, label in enumerate(labels or map(str, range(1, count + 1)))} if kept else {}
    require(len(places.keys() & kept) == len(kept), "The claim must keep batches that take part, once each.")
    return np.array([places[label] for label in kept], dtype=np.int64)


def _in_memory(source: Rows) -> Dataset:
    """Join the parts of a table that is read in parts."""
    parts = list(source.map(lambda part: part))
    x, y = np.vstack([part.x for part in parts]), np.concatenate([np.asarray(part.y) for part in parts])
    if source.recipe.batch is None:
        return Dataset(source.recipe, x, y)
    numbers: dict[str, int] = {}
    codes = [
        np.array([numbers.setdefault(label, len(numbers)) for label in part.labels], dtype=np.int64)[part.codes]
        for part in parts
    ]
    return Dataset(source.recipe, x, y, np.concatenate(codes), tuple(numbers))
