"""The rule for moment claims: a ceiling by a sum of squares, and a value attained in a rational direction."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any

from msgspec import Meta

from certificates.data import DataReference, Rows
from certificates.errors import require
from certificates.moments.basis import Basis, basis_of
from certificates.moments.cloud import Cloud
from certificates.moments.gram import Gram, Squares
from certificates.moments.limbs import power_sum
from certificates.moments.memo import remembered
from certificates.moments.points import Matrix, Points, Vector, matrix_of, table_rows, transformed
from certificates.rationals import ROOT_BITS, magnitude, rational, root_above, root_below, rounded
from certificates.schema import Claim, Record, Rule
from certificates.work import spend

# Beyond this a moment is its largest point to within rounding.
MAX_DEGREE = 64
# The moments of all lower degrees together cost less than this many times the highest.
MATRICES_GRANTED = 8

Degree = Annotated[int, Meta(ge=2, le=MAX_DEGREE, multiple_of=2)]


class MomentClaim(Claim, frozen=True, tag="moment"):
    """With F(v) = mean((v.p)^degree), and N(v) = mean((v.p)^2) if `whiten` or else |v|^2:

    - ``bound``: F(v) <= bound N(v)^(degree/2) for every v;
    - ``attained``: F(v) >= attained N(v)^(degree/2) for some v with N(v) > 0;
    - ``floor``, at degree 2 and unwhitened: F(v) >= floor |v|^2 for every v.
    """

    data: DataReference
    points: Points
    degree: Degree
    bound: str
    attained: str | None = None
    floor: str | None = None
    whiten: bool = False


class MomentProof(Record, frozen=True):
    """`ceiling` is over monomials of degree `kept`; Cauchy-Schwarz pays for the rest of the claim's degree.

    `floor` bounds the second moment from below. For a whitened claim both are in the coordinates p `whitening`.
    """

    kept: Annotated[int, Meta(ge=1, le=MAX_DEGREE // 2)]
    ceiling: Squares
    direction: Vector | None = None
    floor: Squares | None = None
    whitening: Matrix | None = None


def check(claim: MomentClaim, proof: MomentProof, data: Any) -> None:
    """Recompute the moments from the data, and hold each part of the claim against them."""
    k, dimension = claim.degree // 2, claim.points.dimension(claim.data)
    require(dimension > 0, "The recipe has no features.")
    require(proof.kept <= k, "The squares are of a higher degree than the claim.")
    proof.ceiling.fit(basis_of(dimension, proof.kept))
    require(claim.floor is None or (k == 1 and not claim.whiten), "A floor is for unwhitened second moments only.")
    require(claim.whiten == (proof.whitening is not None), "A whitened claim, and no other, has a whitening matrix.")
    needs_floor = claim.whiten or claim.floor is not None
    require(needs_floor == (proof.floor is not None), "A whitened claim or a floor, and no other, has floor squares.")
    require((claim.attained is None) == (proof.direction is None), "An attained value goes with a direction.")

    points = claim.points.cloud(paid_rows(data, claim.data, basis_of(dimension, proof.kept), k))
    if claim.attained is not None and proof.direction is not None:
        reached = moment_along(points, proof.direction, k, claim.whiten)
        require(rational(claim.attained) <= reached, f"The direction reaches only {rounded(reached, up=False)}.")
    if proof.whitening is not None:
        points = transformed(points, proof.whitening)
        require(points.width == dimension, "The whitening matrix must be square.")
    ceiling = Gram.of_powers(points, k, proof.kept).ceiling(proof.ceiling)
    if proof.floor is not None:
        floor = Gram.of_powers(points, 1, 1).floor(proof.floor)
        if claim.floor is not None:
            require(rational(claim.floor) <= floor, f"The squares prove a floor of only {rounded(floor, up=False)}.")
        else:
            # A positive floor shows that the square whitening matrix is invertible, so no direction is missed.
            require(floor > 0, "The squares do not show that the second moment is invertible.")
            ceiling /= floor**k
    bound = rational(claim.bound)
    require(
        bound >= ceiling,
        f"The claimed bound {rounded(bound, up=False)} is below what the squares prove, {rounded(ceiling, up=True)}.",
    )


def paid_rows(data: Any, reference: DataReference, basis: Basis, k: int) -> Rows:
    """Return a claim's rows, after paying for the passes over them and for a Gram matrix of forms of degree k.

    The file holds a triangle of that matrix's side, so the cost is at most a multiple of its size times the rows.
    That is granted for a few matrices, as a derivation needs them, and not for any number.
    """
    per_row = 300 * (len(reference.recipe.names) + 1) + basis.side * (basis.side / 40 + 3 * k) + 10 * k * k
    work = reference.rows * per_row + basis.side**2 * (basis.side / 40 + 200 + 4 * basis.degree**2)
    rows = table_rows(data, reference, extra=MATRICES_GRANTED * work)
    spend(work)
    return rows


@remembered
def moment_along(points: Cloud, direction: Vector, k: int, whiten: bool) -> Fraction:
    """Return a lower bound on F(v) / N(v)^k at v = `direction`."""
    v = matrix_of([[entry] for entry in direction])
    require(any(entry for (entry,) in v), "The direction is zero.")
    line = points.times(v)
    sums = line.visit(lambda piece: (power_sum(piece.units[:, 0], 1), power_sum(piece.units[:, 0], k)))
    second, highest = (Fraction(sum(column), line.count) for column in zip(*sums, strict=True))
    # Minkowski's inequality pays for the error of each projection.
    reached = max(Fraction(0), root_below(highest, 2 * k) - line.errors[0])
    if whiten:
        require(root_below(second) > line.errors[0], "The points do not vary in the direction.")
        return (reached / (root_above(second) + line.errors[0])) ** (2 * k)
    return (reached * Fraction(2) ** line.exponents[0] / length_above([entry for (entry,) in v])) ** (2 * k)


def variance_along(points: Cloud, direction: Vector) -> Fraction:
    """Return an upper bound on mean((v.p)^2) / |v|^2 at v = `direction`."""
    v = matrix_of([[entry] for entry in direction])
    largest = max(abs(entry) for (entry,) in v)
    require(largest > 0, "The direction is zero.")
    line = points.times(v)
    second = Fraction(sum(line.visit(lambda piece: power_sum(piece.units[:, 0], 1))), line.count)
    # Entries are rounded toward zero first, so that no denominators pile up.
    steps = sum(int(entry / largest * 2**ROOT_BITS) ** 2 for (entry,) in v)
    spread = (root_above(second) + line.errors[0]) * Fraction(2) ** (line.exponents[0] + ROOT_BITS) / largest
    return spread**2 / steps


def length_above(vector: Sequence[Fraction]) -> Fraction:
    """Return an upper bound on a Euclidean length. Entries are rounded first, so that no denominators pile up."""
    unit = Fraction(2) ** (max((magnitude(entry) for entry in vector if entry), default=0) - ROOT_BITS)
    steps = (-abs(entry.numerator * unit.denominator) // (entry.denominator * unit.numerator) for entry in vector)
    return root_above(Fraction(sum(step * step for step in steps))) * unit


def describe(claim: MomentClaim) -> str:
    """Say the claim in words."""
    moment = f"mean((v.p)^{claim.degree})"
    scope = "direction v scaled to mean((v.p)^2) = 1" if claim.whiten else "unit direction v"
    text = f"For every {scope}, {moment} <= {rounded(rational(claim.bound), up=True)}"
    if claim.floor is not None:
        text += f", and >= {rounded(rational(claim.floor), up=False)}"
    if claim.attained is not None:
        text += f"; in some such direction it is at least {rounded(rational(claim.attained), up=False)}"
    return f"{text}. Here {claim.points.describe(claim.data)}."


MOMENT = Rule(MomentClaim, MomentProof, check, describe)
