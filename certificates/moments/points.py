"""Which points of a table a claim is about."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Annotated, Any

from msgspec import Meta

from certificates.data import MAX_COLUMNS, DataReference, Dataset, Rows, Selection, claimed_rows
from certificates.errors import InvalidCertificate, require
from certificates.moments.cloud import Cloud
from certificates.moments.memo import remembered
from certificates.rationals import rational
from certificates.schema import Record
from certificates.work import grant

# A check may take this much work for each number of its table, which is a dozen times what a moment's passes take.
WORK_PER_NUMBER = 4000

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
        """Return the number of coordinates of a point."""
        return len(data.recipe.names) if self.transform is None else len(self.transform[0])

    def cloud(self, rows: Rows) -> Cloud:
        """Compute the points."""
        return _cloud(rows, self)

    def describe(self, data: DataReference) -> str:
        """Say in words what the points are."""
        point = "x" if self.transform is None else "x W"
        notes = [] if self.transform is None else ["the matrix W is the claim's transform"]
        if self.regressor is not None:
            point += " (y - c.x)"
            notes.append("c is the claim's regressor")
        point = f"the mean of {point} in a batch" if self.average else f"{point} in a row"
        centring = ", less its mean" if self.centre else ", not centred"
        return "; ".join([f"p is {point}{centring}", *notes, describe_data(data, self.batches)])


def table_rows(data: Any, reference: DataReference, extra: float = 0) -> Rows:
    """Return the rows that a claim is about, and raise the budget by the allowance for them and by `extra`."""
    rows = claimed_rows(data, reference)
    grant(WORK_PER_NUMBER * reference.rows * (len(reference.recipe.names) + 1) + extra)
    return rows


def describe_data(data: DataReference, batches: Sequence[str] | None) -> str:
    """Say in words which rows and columns the claim is about."""
    recipe = data.recipe
    text = recipe.describe()
    chosen = "all" if batches is None else f"the {len(batches)} batches that the claim lists, among"
    complete = recipe.describe_rows()
    return f"{text}; over {chosen} {data.rows} rows{complete} (SHA-256 {data.sha256[:12]}...)"


def matrix_of(rows: Sequence[Sequence[str]]) -> tuple[tuple[Fraction, ...], ...]:
    """Read a matrix of rationals."""
    return tuple(tuple(map(rational, row)) for row in rows)


@remembered
def labels_of(rows: Rows) -> Collection[str]:
    """Return the labels of the batches that have rows."""
    require(rows.recipe.batch is not None, "The claim is about batches, but its recipe has no batch column.")
    if isinstance(rows, Dataset):
        return rows.labels
    return frozenset(label for labels in rows.map(lambda part: part.labels) for label in labels)


@remembered
def selection_of(dataset: Dataset, batches: tuple[str, ...] | None) -> Selection:
    """Return the rows of the given batches, or of all."""
    return Selection(dataset, batches)


def require_batches(rows: Rows, batches: tuple[str, ...] | None) -> None:
    """Require that there is at least one label, and that each is that of a batch of its own. None stands for all."""
    if batches is not None:
        labels = labels_of(rows)
        found = selection_of(rows, batches).labels if isinstance(rows, Dataset) else set(batches).intersection(labels)
        if not 0 < len(found) == len(batches):
            require(batches, "A claim must be about at least one row.")
            require(len(set(batches)) == len(batches), "The claim lists a batch twice.")
            raise InvalidCertificate("The claim lists a batch that is not in the data.")


@remembered
def table_cloud(rows: Rows, batches: tuple[str, ...] | None, with_target: bool) -> Cloud:
    """Return the design, and then the target if asked, of the rows of the given batches."""
    require(rows.recipe.names, "The recipe has no features.")
    require(rows.recipe.target is not None or not with_target, "The claim needs a target, but its recipe has none.")
    require_batches(rows, batches)
    if isinstance(rows, Dataset) and rows.codes is not None:
        selection = selection_of(rows, batches)
        return replace(Cloud.of(selection.map, with_target, in_memory=True), whole_batches=selection.whole_batches)

    def parts(work: Callable[[Dataset], Any]) -> Iterator[Any]:
        return rows.map(work if batches is None else lambda part: work(part.within(batches)))

    return Cloud.of(parts, with_target, in_memory=isinstance(rows, Dataset))


@remembered
def transformed(cloud: Cloud, matrix: Matrix) -> Cloud:
    """Return each point times a matrix, as the format writes it."""
    return cloud.times(matrix_of(matrix))


@remembered
def _cloud(rows: Rows, points: Points) -> Cloud:
    cloud = table_cloud(rows, points.batches, with_target=points.regressor is not None)
    if points.regressor is not None:
        columns = range(len(rows.recipe.names))
        matrix = points.transform or tuple(tuple("01"[i == j] for j in columns) for i in columns)
        cloud = scores(beside_residual(cloud, matrix, points.regressor))
    elif points.transform is not None:
        cloud = transformed(cloud, points.transform)
    if points.average:
        cloud = cloud.averaged(len(labels_of(rows) if points.batches is None else points.batches))
    return cloud.centred() if points.centre else cloud


@remembered
def beside_residual(table: Cloud, transform: Matrix, regressor: Vector) -> Cloud:
    """Turn each point (x, y) into (x W, y - c.x)."""
    width = table.width - 1
    require(len(regressor) == len(transform) == width, f"The regressor and the matrix must have {width} rows.")
    rows = [[*row, -rational(coefficient)] for row, coefficient in zip(matrix_of(transform), regressor, strict=True)]
    return table.times([*rows, [Fraction(0)] * len(transform[0]) + [Fraction(1)]])


def scores(cloud: Cloud) -> Cloud:
    """Turn each point (x, r) into x r."""
    return cloud.products([(j, cloud.width - 1) for j in range(cloud.width - 1)])
