"""The claim that says where the clean fit lies, and the records of its proof."""

from typing import Annotated, Literal

from msgspec import Meta

from certificates.completeness import CentredGroup, CountProof
from certificates.data import DataReference
from certificates.moments import Vector
from certificates.schema import Claim, Record
from certificates.sensitivity.records import Column, Count, FormThreshold, Matrix, Numbers, Positive

Weight = Annotated[float, Meta(ge=0, le=2.0**100)]


class CleanRange(Record, frozen=True):
    """The coefficient of `column` lies between the ends that are given."""

    column: Column
    lower: str | None
    upper: str | None


class Neighbourhoods(Record, frozen=True):
    """The regressors that predict within `distance` of some group's centre, in root mean square over its rows."""

    groups: tuple[CentredGroup, ...]
    distance: str


class CleanFitClaim(Claim, frozen=True, tag="clean-fit"):
    """If `least` or more batches have a least-squares fit with a noise of at most `sigma`, it lies in some region.

    Attributes
    ----------
    omitted : the columns of the design that are left out of every fit.
    regions : each is a list of ranges. With no region, the claim is that there are no such batches.
    only_near : if given, the claim is only about the fits in these neighbourhoods.
    """

    data: DataReference
    omitted: tuple[Column, ...]
    least: Annotated[int, Meta(ge=1, lt=2**32)]
    sigma: str
    regions: tuple[tuple[CleanRange, ...], ...]
    only_near: Neighbourhoods | None = None


class Coordinates(Record, frozen=True):
    """The coordinates z of a regressor, which is `centre` plus `whitening` times z, in scaled units.

    Attributes
    ----------
    order : the columns of the fit. Row i of `whitening`, which is lower triangular, belongs to ``order[i]``.
    exponent : residuals are measured in units of 2^exponent.
    shrunk : pairs of a batch and a power of two by which its rows are divided, so that they do not swamp the others.
    """

    centre: Vector
    order: tuple[Column, ...]
    whitening: Matrix
    exponent: Annotated[int, Meta(ge=-1200, le=1200)]
    shrunk: tuple[tuple[Count, Annotated[int, Meta(ge=1, le=1200)]], ...] = ()


class End(Record, frozen=True):
    """Asks for the largest value of `sign` times the coefficient of `column` within a step's ellipsoid."""

    column: Column
    sign: Literal[-1, 1]
    multiplier: Positive


class Step(Record, frozen=True):
    """A proof that the fit lies in an ellipsoid, which constrains as many leading coordinates as `mirror` has columns.

    Attributes
    ----------
    mirror : takes (1, z) to the vector by which the normal equations are multiplied. It has a row for each coordinate.
    share : the first entry of that vector, at most 1/2. The noise is used with the weight 1 - 2 `share`.
    in_batches, in_total : the multipliers of the stage's discounts, and of the known ellipsoid in the terms' sum.
    """

    share: Annotated[float, Meta(ge=-(2.0**100), le=0.5)]
    mirror: Matrix
    in_batches: Weight
    in_total: Weight
    threshold: FormThreshold
    ends: tuple[End, ...] = ()


class Discounts(Record, frozen=True):
    """Multiples of forms that are known not to be negative at the fit, which are taken from single batches' terms.

    Attributes
    ----------
    inside : pairs of a batch and its multiple of the known ellipsoid.
    nearer : a batch, the number of another neighbourhood, and its multiple of the form that says that the fit is no
        nearer to that one's centre than to its own.
    """

    inside: tuple[tuple[Count, Weight], ...] = ()
    nearer: tuple[tuple[Count, Count, Weight], ...] = ()


class Stage(Record, frozen=True):
    """Steps that all start from one known ellipsoid. The first of them gives the next stage its own.

    Attributes
    ----------
    excluded : batches that fit too badly within the ellipsoid to be clean, each with the multiplier that shows it.
    """

    excluded: tuple[tuple[Count, Weight], ...]
    discounts: Discounts
    steps: Annotated[tuple[Step, ...], Meta(min_length=1)]


class Cells(Record, frozen=True):
    """A division of all regressors into cells, in as many leading entries of (1, z) as `frame` has rows.

    Attributes
    ----------
    frame : a lower triangular matrix, which takes a point of a cell's box to a multiple of (1, z).
    cuts : pairs of a cell's number and an axis. The lower half keeps the number, and the upper half gets the next one.
    empty : the cells that hold no clean fit, each with the vector by which the normal equations are multiplied there.
    """

    frame: Matrix
    cuts: tuple[tuple[Count, Count], ...]
    empty: tuple[tuple[Count, Numbers], ...]


class Chain(Record, frozen=True):
    """The proof that the fits of one case lie in the claim's region of that number, or with None that there is none."""

    region: Count | None
    coordinates: Coordinates
    stages: tuple[Stage, ...]
    cells: Cells | None = None


class Split(Record, frozen=True):
    """The proof that every fit lies in one of some neighbourhoods.

    A regressor outside them leaves a root mean square residual of at most `level` in no more than `hidden` of the
    batches that are in no group, and in fewer than `fitted` of the groups' batches.
    """

    near: Neighbourhoods
    level: str
    hidden: Count
    hidden_proof: CountProof
    fitted: Annotated[int, Meta(ge=1, lt=2**32)]
    fitted_proof: CountProof


class CleanFitProof(Record, frozen=True):
    """One chain for each neighbourhood, of the claim or of the split. If there are none, one chain for all fits."""

    chains: tuple[Chain, ...]
    split: Split | None = None
