"""The claim that a least-squares fit stays within ranges when batches are removed, and the records of its proof."""

from typing import Annotated, Literal

from msgspec import Meta

from certificates.data import DataReference
from certificates.data.recipe import MAX_COLUMNS
from certificates.schema import Claim, Record

Count = Annotated[int, Meta(ge=0, lt=2**32)]
Column = Annotated[int, Meta(ge=0, lt=MAX_COLUMNS)]
# The numbers of a proof are doubles. They only guide the check, so how they were rounded does not matter.
Numbers = tuple[float, ...]
Matrix = tuple[Numbers, ...]
Positive = Annotated[float, Meta(ge=2.0**-200, le=2.0**200)]
Errors = Literal["clustered", "robust", "classical"]
# Columns of the design, each with a sign. They stand for their sum.
Combination = Annotated[tuple[tuple[Count, Literal[-1, 1]], ...], Meta(min_length=1)]
# What is bounded from above: a column's coefficient times a sign, or with no column the radius of the predictions.
Quantity = tuple[int | None, int]
# A case names at most this many batches, which bounds the depth of the check that the cases are complete.
MAX_PATH = 128


class CoefficientRange(Record, frozen=True):
    """With at most `removed` batches gone, the coefficient of `column` lies between the ends that are given."""

    column: Column
    removed: Count
    lower: str | None
    upper: str | None


class PredictionRadius(Record, frozen=True):
    """With at most `removed` batches gone, predictions are within `radius` (root mean square) of the centre's."""

    removed: Count
    radius: str


class LeastSquares(Record, frozen=True):
    """One least-squares problem on a table. If the recipe has no batch column, each row is a batch.

    Attributes
    ----------
    batches : the labels of the batches that take part, or None for all.
    weights : pairs of a label and the weight of each row of that batch. Other rows weigh 1.
    omitted : the columns of the design that are left out of the fit.
    centre : the coefficients from which radii are measured. They must be doubles, and 0 in omitted columns.
    """

    batches: tuple[str, ...] | None
    weights: tuple[tuple[str, str], ...]
    omitted: tuple[Column, ...]
    centre: Annotated[tuple[str, ...], Meta(min_length=1, max_length=MAX_COLUMNS)]


class Outcome(Record, frozen=True):
    """With at most `removed` batches gone, the coefficient of `column` is always `significant`, or never."""

    column: Column
    removed: Count
    significant: bool


class Significance(Record, frozen=True):
    """Outcomes of the two-sided t-test that a coefficient is 0, at this level and with this kind of standard error."""

    level: str
    errors: Errors
    outcomes: tuple[Outcome, ...]


class SensitivityClaim(Claim, frozen=True, tag="sensitivity", omit_defaults=True):
    """Whichever batches are removed, other than the `kept`, every fit on the rest keeps to what is claimed here."""

    data: DataReference
    fit: LeastSquares
    ranges: tuple[CoefficientRange, ...]
    radii: tuple[PredictionRadius, ...]
    kept: tuple[str, ...] = ()
    significance: Significance | None = None


class LossBasis(Record, frozen=True):
    """The coordinates of a proof.

    Attributes
    ----------
    absorbed : columns, such as fixed effects, that are replaced by centring groups of rows. They get no range.
    whitening : a square matrix W. The other columns, each scaled to a largest entry near 1, are multiplied by it.
    exponent : residuals are measured in units of 2^exponent.
    limit : if not 0, the basis serves only for removals of up to this many batches, which lets it absorb more tightly.
    """

    absorbed: tuple[Column, ...]
    whitening: Matrix
    exponent: Annotated[int, Meta(ge=-1200, le=1200)]
    limit: Count = 0


class FormThreshold(Record, frozen=True, tag="forms", tag_field="kind"):
    """A quadratic form that few batches' forms exceed, and the coordinates in which each excess is measured."""

    threshold: Matrix
    metric: Matrix


class LinearThreshold(Record, frozen=True):
    """An affine function that few batches' functions exceed, and where the square above each excess should touch it."""

    threshold: Numbers
    spread: Matrix
    smoothing: Positive


class QuarticThreshold(Record, frozen=True, tag="quartic", tag_field="kind"):
    """A threshold for z' S z as an affine function of z z', and the multiplier that keeps z on the unit sphere."""

    linear: LinearThreshold
    multiplier: Positive


class TangentSplit(Record, frozen=True, tag="expansion", tag_field="kind"):
    """A point around which each batch's loss is split into an affine part, with its threshold, and a quadratic part."""

    point: Numbers
    linear: LinearThreshold


class RemovalBound(Record, frozen=True):
    """A bound on `sign` times the coefficient of `column`, or with no column on the distance from the centre."""

    column: Column | None
    sign: Literal[-1, 1]
    removed: Count
    regressor: Numbers
    multiplier: Positive
    method: FormThreshold | TangentSplit


class RemovalCase(Record, frozen=True):
    """Bounds for the removals that agree with `path`, which says of some batches, by number, whether they are removed.

    `curvature` bounds the quadratic parts of the losses of up to `removed` further batches, for every `TangentSplit`.
    """

    basis: Count
    path: Annotated[tuple[tuple[Count, bool], ...], Meta(max_length=MAX_PATH)]
    removed: Count
    curvature: FormThreshold | QuarticThreshold | None
    bounds: tuple[RemovalBound, ...]


class Enumeration(Record, frozen=True):
    """An order to fit again without every set of up to `removed` batches, and to follow the coefficients of `columns`.

    `vanishing` lists the combinations of columns that some of those removals leave with nothing but zeros.
    """

    removed: Count
    columns: Annotated[tuple[Column, ...], Meta(min_length=1, max_length=MAX_COLUMNS)]
    vanishing: Annotated[tuple[Combination, ...], Meta(max_length=MAX_COLUMNS)]


class Auxiliary(Record, frozen=True):
    """Bounds on a least-squares fit on the instrument and the exogenous features.

    Its target is y less `slope` times the endogenous feature, or with no slope that feature itself.
    """

    slope: float | None
    centre: Numbers
    bases: tuple[LossBasis, ...]
    cases: tuple[RemovalCase, ...]


class SensitivityProof(Record, frozen=True, omit_defaults=True):
    """Systems of coordinates, and the cases that use them. Two-stage least squares has `auxiliaries` in their place."""

    bases: tuple[LossBasis, ...]
    cases: tuple[RemovalCase, ...]
    enumeration: Enumeration | None = None
    auxiliaries: tuple[Auxiliary, ...] = ()
