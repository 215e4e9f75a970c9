"""Bounds on a least-squares fit when batches are removed.

Let b be a least-squares fit on the batches that are kept, and L their loss. L is symmetric about b, so any regressor f
has the same loss as its mirror image c = 2 b - f. For every multiplier m > 0, therefore,

    2 e.b  =  e.f + e.c  <=  e.f + the maximum over c of  e.c + m (L(f) - L(c)).

L is the loss of all the batches less that of the removed ones. The lemmas bound the removed batches' part by one
quadratic in c, whichever they are, and one test of definiteness then bounds the maximum.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certificates.data import Integers
from certificates.errors import require
from certificates.moments import remembered
from certificates.rationals import root_above
from certificates.sensitivity import costs, lemmas
from certificates.sensitivity.enclosure import Enclosure, exact, joined, pieces
from certificates.sensitivity.losses import Losses, losses_in
from certificates.sensitivity.records import (
    FormThreshold,
    LossBasis,
    Quantity,
    QuarticThreshold,
    RemovalBound,
    RemovalCase,
    TangentSplit,
)
from certificates.sensitivity.table import BatchRows

Path = tuple[tuple[int, bool], ...]
Curvature = FormThreshold | QuarticThreshold | None
RADIUS: Quantity = (None, 1)
# For each quantity: upper bounds, each with the path that it holds for and how many further batches may go.
Facts = dict[Quantity, list[tuple[Fraction, Path, int]]]


@dataclass(frozen=True, eq=False)
class Situation:
    """The losses once a path has settled some batches: `total` is without the `gone`, and the `free` may still go."""

    losses: Losses
    total: Enclosure
    gone: Integers
    free: Integers


@remembered
def situation_of(losses: Losses, path: Path) -> Situation:
    """Remove the batches that the path removes, and protect those that it keeps."""
    count, named = len(losses.table.sizes), [*(batch for batch, _ in path), *losses.table.kept.tolist()]
    require(len(set(named)) == len(named) and max(named, default=0) < count, "A case must name batches once each.")
    gone, total = [batch for batch, removed in path if removed], losses.total
    for batch in gone:
        total -= losses.shares[batch]
    return Situation(losses, total, np.array(gone, dtype=np.int64), np.delete(np.arange(count), named))


@remembered
def removed_curvature(situation: Situation, k: int, proof: Curvature) -> Enclosure:
    """Return a matrix that is at least the sum of the quadratic parts of any k free batches' losses."""
    side = len(situation.losses.core)
    if k == 0:
        return exact(np.zeros((side, side)))
    forms = lemmas.stacks(situation.losses.shares[:, 1:, 1:], situation.free)
    if isinstance(proof, QuarticThreshold):
        return lemmas.total_on_sphere(forms, side, k, proof)
    require(proof is not None, "An expansion needs a bound on the curvature.")
    return lemmas.total_of_forms(forms, side, k, proof)  # type: ignore[arg-type]


@remembered
def established(
    situation: Situation, basis: LossBasis, k: int, curvature: Curvature, bound: RemovalBound
) -> dict[Quantity, Fraction]:
    """Return the upper bounds that `bound` proves for a situation, in the units of the table."""
    losses, side = situation.losses, len(situation.losses.core) + 1
    require(bound.removed <= k, "A bound removes more batches than its case allows.")
    require(not 0 < basis.limit < len(situation.gone) + bound.removed, "A bound removes more than its basis allows.")
    regressor = lemmas.array(bound.regressor, side - 1 + len(basis.absorbed))
    gain = _loss_difference(situation, k, curvature, bound, losses.of_batches(regressor)) * exact(bound.multiplier)

    def in_units(column: int, change: Fraction) -> Fraction:
        return change * Fraction(2) ** (basis.exponent - int(losses.table.exponents[column]))

    if bound.column is not None:
        require(bound.column in losses.core, "A bound is about a column that is absorbed or omitted.")
        row = bound.sign * np.array(basis.whitening[losses.core.index(bound.column)])
        at_regressor = exact(row) @ exact(regressor[: side - 1])
        direction = joined(np.hstack, at_regressor, exact(row))
        change = in_units(bound.column, lemmas.maximum(gain + lemmas.affine_form(direction)) / 2)
        return {(bound.column, bound.sign): bound.sign * Fraction(losses.table.centre[bound.column]) + change}

    # With f at the centre, the mirror image is twice as far from the centre as the fit is.
    require(not regressor.any(), "A bound on the distance must have the centre as its regressor.")
    square = max(lemmas.maximum(gain + exact(np.eye(side)) - lemmas.corner(side)), Fraction(0)) / 4
    result: dict[Quantity, Fraction] = {}
    for column, length in zip(losses.core, _row_squares(exact(basis.whitening)), strict=True):
        reach, centre = in_units(column, root_above(square * length)), Fraction(losses.table.centre[column])
        result |= {(column, 1): reach + centre, (column, -1): reach - centre}
    if not basis.absorbed and not losses.table.absorbed:
        distortion = root_above(sum(_row_squares(losses.total[1:, 1:] - exact(np.eye(side - 1))), Fraction(0)))
        result[RADIUS] = root_above(square * (1 + distortion) / losses.table.weight) * Fraction(2) ** basis.exponent
    return result


def _loss_difference(
    situation: Situation, k: int, curvature: Curvature, bound: RemovalBound, at_regressor: Enclosure
) -> Enclosure:
    """Return a form in c that is at least L(f) - L(c), whichever free batches are removed."""
    losses, free, side = situation.losses, situation.free, len(situation.total.values)
    one, method = lemmas.corner(side), bound.method
    present = np.ones(len(losses.table.sizes))
    present[situation.gone] = 0
    difference = (exact(present) @ at_regressor) * one - situation.total
    if bound.removed == 0:
        return difference
    if not isinstance(method, TangentSplit):
        parts = (free[piece] for piece in pieces(len(free), side * side))
        forms = (losses.shares[part] - at_regressor[part, None, None] * one for part in parts)
        return difference + lemmas.total_of_forms(forms, side, bound.removed, method)

    # Around the point g, a batch's form is its tangent at g plus a quadratic in c - g alone.
    point = exact([1.0, *lemmas.array(method.point, side - 1)])
    slopes = losses.slopes_at(point)
    tangents = slopes + slopes - (slopes @ point + at_regressor)[:, None] * one[0]
    affine = lemmas.total_of_affine(lemmas.stacks(tangents, free), side, bound.removed, method.linear)
    shift = exact(np.column_stack([-point.values[1:], np.eye(side - 1)]))
    return difference + affine + shift.transposed @ removed_curvature(situation, k, curvature) @ shift


def _row_squares(matrix: Enclosure) -> list[Fraction]:
    """Bound the sum of the squares in each row from above."""
    sums = (matrix * matrix) @ exact(np.ones(matrix.values.shape[1]))
    return [Fraction(value) + Fraction(sums.error) for value in sums.values.tolist()]


def covered(cases: list[tuple[Path, int]], k: int) -> bool:
    """Say whether every removal of at most k batches falls under a case: a path, and how many more batches may go.

    >>> stays, goes = ((7, False),), ((7, True),)
    >>> covered([(stays, 2), (goes, 1)], 2), covered([(stays, 2)], 2)
    (True, False)
    """
    if any(not path and more >= k for path, more in cases):
        return True
    halves: dict[int, tuple[list[tuple[Path, int]], ...]] = defaultdict(lambda: ([], []))
    for path, more in cases:
        if path:
            batch, removed = path[0]
            halves[batch][removed].append((path[1:], more))
    return any(covered(kept, k) and (k == 0 or covered(gone, k - 1)) for kept, gone in halves.values())


def facts_of(table: BatchRows, bases: tuple[LossBasis, ...], cases: tuple[RemovalCase, ...]) -> Facts:
    """Work out what each bound of these cases proves about a least-squares fit."""
    require(all(case.basis < len(bases) for case in cases), "A case names a basis that is not there.")
    require(not (cases and table.instruments), "Two-stage least squares is bounded through auxiliary fits.")
    costs.pay_for(bases, cases, table)
    facts: Facts = defaultdict(list)
    for case in cases:
        basis = bases[case.basis]
        situation = situation_of(losses_in(table, basis), case.path)
        for bound in case.bounds:
            for quantity, value in established(situation, basis, case.removed, case.curvature, bound).items():
                # A bound that lets every free batch go holds for any number of removals.
                more = bound.removed if bound.removed < len(situation.free) else 2**32
                facts[quantity].append((value, case.path, more))
    return facts
