"""What a claim records of a reference table, the rules that it keeps, and a table less its quarantine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, TypeVar

import numpy as np
from msgspec import Meta

from certificates.data import MAX_COLUMNS, DataReference, Dataset, Recipe, Rows, digest
from certificates.errors import require
from certificates.moments.memo import remembered
from certificates.moments.points import Points, Vector, labels_of, require_batches
from certificates.moments.views import MAX_VIEWS, Bound, View
from certificates.rationals import rational
from certificates.schema import Record

T = TypeVar("T")


class Relation(Record, frozen=True):
    """In every row, `weights`.x is from `low` to `high`."""

    weights: Vector
    low: str
    high: str


class Varying(Record, frozen=True):
    """The feature `column` is not constant in any batch of at least `rows` rows."""

    column: str
    rows: Annotated[int, Meta(ge=2, lt=2**32)]


class Baseline(Record, frozen=True):
    """A reference table: its hash, its means and covariances, and the rules that it keeps without exception.

    `own` are bounds that the reference keeps, and so give the views their scale. `whole` names the features that
    hold only whole numbers.
    """

    data: DataReference
    views: Annotated[tuple[View, ...], Meta(max_length=MAX_VIEWS)]
    own: tuple[Bound, ...]
    relations: Annotated[tuple[Relation, ...], Meta(max_length=MAX_COLUMNS)]
    whole: Annotated[tuple[str, ...], Meta(max_length=MAX_COLUMNS)]
    varying: Annotated[tuple[Varying, ...], Meta(max_length=MAX_COLUMNS)]


@dataclass(frozen=True, eq=False)
class _Remainder:
    """The `Rows` of a table that is read in parts, less some of them."""

    rows: Rows
    kept: Callable[[Dataset, int], Any]

    @property
    def recipe(self) -> Recipe:
        return self.rows.recipe

    @cached_property
    def reference(self) -> DataReference:
        return digest(self.recipe, self.map(lambda part: part))

    def map(self, work: Callable[[Dataset], T]) -> Iterator[T]:
        start = 0
        for part in self.rows.map(lambda part: part):
            yield work(part.take(self.kept(part, start)))
            start += len(part.x)


@remembered
def remainder(rows: Rows, without: tuple[str | int, ...]) -> Rows:
    """Return the rows less the batches with these labels or, if there are no batches, the rows with these numbers."""
    if not without:
        return rows
    by_batch = rows.recipe.batch is not None
    require(set(map(type, without)) == {str if by_batch else int}, "List batches by label, or else rows by number.")
    labels, numbers = tuple(map(str, without)), np.empty(0, np.int64)
    if by_batch:
        require_batches(rows, labels)
    else:
        require(all(1 <= int(row) <= rows.reference.rows for row in without), "A listed row is not in the data.")
        numbers = np.unique(without)
        require(len(numbers) == len(without), "The claim lists a row twice.")
    require(len(without) < (len(labels_of(rows)) if by_batch else rows.reference.rows), "No row is left.")
    left_out = frozenset(labels)

    def kept(part: Dataset, start: int) -> Any:
        if by_batch:
            return ~part.among(left_out)[part.codes]
        first, beyond = np.searchsorted(numbers, [start, start + len(part.x)], side="right")
        return np.delete(np.arange(len(part.x)), numbers[first:beyond] - start - 1)

    return rows.take(kept(rows, 0)) if isinstance(rows, Dataset) else _Remainder(rows, kept)


@remembered
def relations_kept(rows: Rows, relations: tuple[Relation, ...]) -> tuple[bool | None, ...]:
    """Tell for each relation whether every row keeps it. None means that rounding leaves this open."""
    if not relations:
        return ()
    matrix = tuple(zip(*(relation.weights for relation in relations), strict=True))
    cloud = Points(transform=matrix, centre=False).cloud(rows)
    answers = []
    for relation, (least, most), exponent, error in zip(
        relations, cloud.extremes.T.tolist(), cloud.exponents, cloud.errors, strict=True
    ):
        low, high = (rational(end) / Fraction(2) ** exponent for end in (relation.low, relation.high))
        room = min(least - low, high - most)
        answers.append(None if -error <= room < error else room >= 0)
    return tuple(answers)


@remembered
def whole_columns(rows: Rows) -> frozenset[str]:
    """Return the features that hold only whole numbers."""
    whole = np.all(list(rows.map(lambda part: (part.x == np.rint(part.x)).all(axis=0))), axis=0)
    return frozenset(name for name, is_whole in zip(rows.recipe.names, whole, strict=True) if is_whole)


@remembered
def constant_batches(rows: Rows) -> tuple[tuple[str, ...], Any]:
    """Return the batches' labels, and for each batch and feature the batch's size if it is constant there, else 0."""

    def ranges(part: Dataset) -> tuple[tuple[str, ...], Any, Any, Any]:
        codes = np.asarray(part.codes)
        sizes = np.bincount(codes)
        x, starts = part.x[np.argsort(codes, kind="stable")], np.cumsum(sizes) - sizes
        return part.labels, sizes, np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)

    numbering: dict[str, int] = {}
    shape = len(labels_of(rows)), len(rows.recipe.names)
    sizes, least, most = np.zeros(shape[0], np.int64), np.full(shape, np.inf), np.full(shape, -np.inf)
    for labels, more, low, high in rows.map(ranges):
        numbers = [numbering.setdefault(label, len(numbering)) for label in labels]
        sizes[numbers] += more
        least[numbers], most[numbers] = np.minimum(least[numbers], low), np.maximum(most[numbers], high)
    return tuple(numbering), sizes[:, None] * (least == most)


def varies(rows: Rows, rule: Varying) -> bool:
    """Tell whether the rows keep this rule."""
    return bool(constant_batches(rows)[1][:, rows.recipe.names.index(rule.column)].max() < rule.rows)
