"""A table in a reference's coordinates, and bounds on its mean, its variance and its higher moment there."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Literal

from flint import fmpz_mat
from msgspec import Meta

from certificates.data import Rows
from certificates.errors import require
from certificates.moments import rule as moment_rule
from certificates.moments.basis import basis_of
from certificates.moments.gram import Gram, Squares
from certificates.moments.points import Matrix, Points, Vector
from certificates.moments.rule import MAX_DEGREE, MomentClaim, MomentProof, length_above, paid_rows
from certificates.rationals import rational, root_above, root_below
from certificates.schema import Record

MAX_VIEWS = 3
# Means and directions are cut to this many bits, so that no denominators pile up.
STEP = Fraction(1, 2**64)

Moment = Literal["shift", "least", "most", "moment"]
Range = tuple[Fraction, Fraction]


class View(Record, frozen=True):
    """The points z = x `whitening` - `centre`, of rows or of batch averages."""

    average: bool
    whitening: Matrix
    centre: Vector

    @property
    def points(self) -> Points:
        """Return the points less their own mean."""
        return Points(transform=self.whitening, average=self.average)


class Bound(Record, frozen=True):
    """A bound on v.z in one of the views, for every unit v, or else along the whitening matrix's row for a `column`.

    The size of the mean is at most `value` for ``shift``. The variance is at least `value` for ``least``, and at most
    that for ``most``. The central moment of the claim's degree is at most `value` for ``moment``.
    """

    view: Annotated[int, Meta(ge=0)]
    check: Moment
    value: str
    column: str | None = None

    @property
    def needs_squares(self) -> bool:
        """Tell whether proving the bound takes a sum of squares, and breaking it a direction."""
        return self.column is None and self.check != "shift"

    def is_kept_by(self, figure: Fraction) -> bool:
        """Tell whether a figure is on the right side of the bound."""
        return figure >= rational(self.value) if self.check == "least" else figure <= rational(self.value)


class BoundProof(Record, frozen=True):
    """The squares of a moment proof, over monomials of degree `kept`."""

    kept: Annotated[int, Meta(ge=1, le=MAX_DEGREE // 2)]
    squares: Squares


def require_bounds(
    rows: Rows, views: Sequence[View], degree: int, bounds: Sequence[Bound], proofs: Sequence[BoundProof]
) -> None:
    """Require that the rows keep the bounds. There is a proof for each that needs squares, in their order."""
    for bound, ends in known_ranges(rows, views, bounds).items():
        require(all(map(bound.is_kept_by, ends)), f"The bound {bound.check!r} of view {bound.view + 1} is not kept.")
    others = [bound for bound in bounds if bound.needs_squares]
    require(len(proofs) == len(others), "Each bound on a variance or a moment in every direction needs a proof.")
    for bound, proof in zip(others, proofs, strict=True):
        view = views[bound.view]
        if bound.check == "least":
            floor = _covariance(rows, view).floor(proof.squares)
            require(proof.kept == 1 and bound.is_kept_by(floor), "The squares do not prove the least variance.")
        else:
            claim = MomentClaim(rows.reference, view.points, 2 if bound.check == "most" else degree, bound.value)
            moment_rule.check(claim, MomentProof(proof.kept, proof.squares), rows)


def known_ranges(rows: Rows, views: Sequence[View], bounds: Sequence[Bound]) -> dict[Bound, Range]:
    """Return an interval that holds the figure of each bound that needs no squares."""
    found: dict[Bound, Range] = {}
    for index, view in enumerate(views):
        here = [bound for bound in bounds if bound.view == index and not bound.needs_squares]
        shifts = [bound for bound in here if bound.check == "shift"]
        variances = [bound for bound in here if bound.check != "shift"]
        directions: dict[str | None, list[int]] = {
            name: _in_steps(view.whitening[rows.recipe.names.index(name)])
            for name in {bound.column for bound in here}
            if name is not None
        }
        if shifts:
            found |= zip(shifts, _shifts(rows, view, [directions.get(b.column) for b in shifts]), strict=True)
        if variances:
            found |= zip(variances, _variances(rows, view, [directions[b.column] for b in variances]), strict=True)
    return found


def mean_offset(rows: Rows, view: View) -> list[tuple[Fraction, Fraction]]:
    """Return each coordinate of the mean of z, and a bound on its error."""
    means = Points(transform=view.whitening, average=view.average, centre=False).cloud(rows).means()
    return [(mean - rational(centre), error) for (mean, error), centre in zip(means, view.centre, strict=True)]


def _in_steps(direction: Vector) -> list[int]:
    """Return a direction in whole steps, of which its largest entry has 2^64. `_turn` pays for the rounding."""
    entries = list(map(rational, direction))
    step = max(map(abs, entries)) * STEP
    require(step > 0, "A bound is along a row of the whitening matrix that is zero.")
    return [entry // step for entry in entries]


def _turn(width: int) -> Fraction:
    """Bound how far `_in_steps` moves a unit vector: |a/|a| - b/|b|| <= 2 |a - b| / |a|, and |a - b| <= sqrt(d)."""
    return 2 * width * STEP


def _shifts(rows: Rows, view: View, directions: Sequence[list[int] | None]) -> list[Range]:
    """Return an interval for the size of the mean along each direction. None stands for the worst direction."""
    offset = mean_offset(rows, view)
    steps = [mean // STEP for mean, _ in offset]
    square = sum(step * step for step in steps) * STEP**2
    error = length_above([error + STEP for _, error in offset]) + root_above(square) * _turn(len(steps))
    return [_widened(square if v is None else (_dot(steps, v) * STEP) ** 2 / _dot(v, v), error) for v in directions]


def _variances(rows: Rows, view: View, directions: Sequence[list[int]]) -> list[Range]:
    """Return an interval for the variance along each direction, from the sums that the squares are held against."""
    gram, width = _covariance(rows, view), len(view.centre)
    # The sums were rounded down, by less than 1 each, which moves the form at a unit vector by less than the width.
    total = (sum(gram.sums.diagonal().tolist()) + width**2) * gram.unit
    error = gram.error + root_above(width * gram.unit) + (root_above(total) + gram.error) * _turn(width)
    products = (fmpz_mat(list(directions)) * fmpz_mat(gram.sums.tolist())).tolist()
    ranges = []
    for v, product in zip(directions, products, strict=True):
        low, high = _widened(max(0, _dot(v, list(map(int, product)))) * gram.unit / _dot(v, v), error)
        ranges.append((low**2, high**2))
    return ranges


def _covariance(rows: Rows, view: View) -> Gram:
    paid = paid_rows(rows, rows.reference, basis_of(len(view.centre), 1), 1)
    return Gram.of_powers(view.points.cloud(paid), 1, 1)


def _dot(left: Sequence[int], right: Sequence[int]) -> int:
    return sum(a * b for a, b in zip(left, right, strict=True))


def _widened(square: Fraction, error: Fraction) -> Range:
    """Return an interval for a size that is within `error` of the root of `square`."""
    return max(Fraction(0), root_below(square) - error), root_above(square) + error
