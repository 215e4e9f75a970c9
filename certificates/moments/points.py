"""Which points of a table a claim is about."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

import numpy as np
from msgspec import Meta

from certificates.data import DataReference, Dataset, Floats, Rows
from certificates.data.recipe import MAX_COLUMNS
from certificates.errors import require
from certificates.moments.cloud import Cloud
from certificates.rationals import rational
from certificates.schema import Record

Vector = Annotated[tuple[str, ...], Meta(min_length=1, max_length=MAX_COLUMNS)]
Matrix = Annotated[tuple[Vector, ...], Meta(min_length=1, max_length=MAX_COLUMNS)]


class Points(Record, frozen=True):
    """From the design x and the target y to points, in this order.

    Attributes
    ----------
    batches : keep only the rows of the batches with these labels.
    transform : a matrix W. The point is x W, not x.
    regressor : coefficients c. The point is multiplied by its residual, y - c.x.
    average : one point for each batch, the mean over its rows.
    centre : subtract the mean of the points.

    Examples
    --------
    >>> Points(average=True).centre
    True
    """

    batches: tuple[str, ...] | None = None
    transform: Matrix | None = None
    regressor: Vector | None = None
    average: bool = False
    centre: bool = True

    def dimension(self, data: DataReference) -> int:
        """The number of coordinates of a point."""
        return len(data.recipe.names) if self.transform is None else len(self.transform[0])

    def cloud(self, rows: Rows) -> Cloud:
        """Compute the points."""
        cloud = table_cloud(rows, self.batches, with_target=self.regressor is not None)
        width = len(rows.recipe.names)
        transform = None if self.transform is None else matrix_of(self.transform)
        if self.regressor is not None:
            identity = [[Fraction(i == j) for j in range(width)] for i in range(width)]
            cloud = scores(beside_residual(cloud, transform or identity, self.regressor))
        elif transform is not None:
            cloud = cloud.times(transform)
        if self.average:
            cloud = cloud.averaged(len(labels_of(rows) if self.batches is None else self.batches))
        return cloud.centred() if self.centre else cloud

    def describe(self, data: DataReference) -> str:
        """The points in words."""
        point = "x" if self.transform is None else "x W"
        notes = [] if self.transform is None else ["the matrix W is the claim's transform"]
        if self.regressor is not None:
            point += " (y - c.x)"
            notes.append("c is the claim's regressor")
        point = f"the mean of {point} in a batch" if self.average else f"{point} in a row"
        centring = ", less its mean" if self.centre else ", not centred"
        return "; ".join([f"p is {point}{centring}", *notes, describe_data(data, self.batches)])


def describe_data(data: DataReference, batches: Sequence[str] | None) -> str:
    """The data in words."""
    recipe = data.recipe
    text = f"x = ({', '.join(map(repr, recipe.names))})"
    text += "" if recipe.target is None else f", y = {recipe.target!r}"
    text += "" if recipe.batch is None else f", in batches by {recipe.batch!r}"
    chosen = "all" if batches is None else f"the {len(batches)} batches that the claim lists, among"
    complete = " with no missing value" if recipe.drop_missing else ""
    return f"{text}; over {chosen} {data.rows} rows{complete} (SHA-256 {data.sha256[:12]}...)"


def matrix_of(rows: Sequence[Sequence[str]]) -> list[list[Fraction]]:
    """Read a matrix of rationals."""
    return [[rational(entry) for entry in row] for row in rows]


def labels_of(rows: Rows) -> set[str]:
    """The labels of the batches that have rows."""
    require(rows.recipe.batch is not None, "The claim is about batches, but its recipe has no batch column.")
    if isinstance(rows, Dataset):
        return set(rows.labels)
    return {label for labels in rows.map(lambda part: part.labels) for label in labels}


def table_cloud(rows: Rows, batches: Sequence[str] | None, with_target: bool) -> Cloud:
    """The design, and then the target if asked, of the rows of the given batches."""
    require(rows.recipe.names, "The recipe has no features.")
    require(rows.recipe.target is not None or not with_target, "The claim needs a target, but its recipe has none.")
    chosen = None if batches is None else frozenset(batches)
    if batches is not None and chosen is not None:
        require(len(chosen) == len(batches), "The claim lists a batch twice.")
        require(chosen <= labels_of(rows), "The claim lists a batch that is not in the data.")
        if isinstance(rows, Dataset):
            rows, chosen = rows.within(chosen), None

    def numbers(part: Dataset) -> Floats:
        return np.column_stack([part.x, part.y]) if with_target and part.y is not None else part.x

    return Cloud.of(rows, numbers, lambda part: part if chosen is None else part.within(chosen))


def beside_residual(table: Cloud, transform: Sequence[Sequence[Fraction]], regressor: Sequence[str]) -> Cloud:
    """From (x, y) to (x W, y - c.x)."""
    width = table.width - 1
    require(len(regressor) == len(transform) == width, f"The regressor and the matrix must have {width} rows.")
    rows = [[*row, -rational(coefficient)] for row, coefficient in zip(transform, regressor, strict=True)]
    return table.times([*rows, [Fraction(0)] * len(transform[0]) + [Fraction(1)]])


def scores(cloud: Cloud) -> Cloud:
    """From (x, r) to x r."""
    return cloud.products([(j, cloud.width - 1) for j in range(cloud.width - 1)])
