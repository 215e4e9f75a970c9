"""The claim that says where the clean fit lies, and the records of its proof."""

from typing import Annotated, Literal

from msgspec import Meta

from certificates.completeness import CentredGroup, CountProof
from certificates.data import DataReference
from certificates.moments import Vector
from certificates.schema import Claim, Record
from certificates.sensitivity.records import Column, Count, FormThreshold, Matrix, Positive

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
    in_batches, in_total : the multipliers of the known ellipsoid, in each batch's term and in their sum.
    """

    share: Annotated[float, Meta(ge=-(2.0**100), le=0.5)]
    mirror: Matrix
    in_batches: Weight
    in_total: Weight
    threshold: FormThreshold
    ends: tuple[End, ...] = ()


class Stage(Record, frozen=True):
    """Steps that all start from one known ellipsoid. The first of them gives the next stage its own.

    Attributes
    ----------
    excluded : batches that fit too badly within the ellipsoid to be clean, each with the multiplier that shows it.
    weights : how much of the ellipsoid's form goes into each batch's term. For other batches it is 0.
    """

    excluded: tuple[tuple[Count, Weight], ...]
    weights: tuple[tuple[Count, Weight], ...]
    steps: Annotated[tuple[Step, ...], Meta(min_length=1)]


class Chain(Record, frozen=True):
    """The proof that the fits of one case lie in the claim's region of that number, or with None that there is none."""

    region: Count | None
    coordinates: Coordinates
    stages: Annotated[tuple[Stage, ...], Meta(min_length=1)]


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
