"""Hold some rows against a reference: prove each condition, or find where it breaks."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from certificates.data import Floats, Rows
from certificates.moments import (
    BoundsProof,
    Breach,
    Check,
    DeliveryClaim,
    MomentProof,
    is_breached,
    mean_offset,
    relations_kept,
    shift_range,
)
from certificates.rationals import rational, rational_text
from sosproofs.moments.budget import MomentLimits
from sosproofs.moments.certifier import certify_points
from sosproofs.moments.result import MomentBound, flattest_direction

# A mean that is farther off than this is shown as this, so that its square is still a double.
FARTHEST_MEAN = 1e150


@dataclass(frozen=True, eq=False)
class Measure:
    """A figure of one view, at its worst over all directions.

    Attributes
    ----------
    value, direction : the worst figure that was found, and where, in the view's coordinates.
    holds : whether the figure is proved to be within `bound` in every direction.
    """

    check: Check
    view: int
    value: float
    bound: float
    direction: Floats
    holds: bool


@dataclass
class Examination:
    """What was found. The rows pass if they have `proofs`; they fail if they have `breaches`; else it is open."""

    measures: list[Measure] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)
    proofs: tuple[BoundsProof, ...] | None = None
    note: str = ""


def examine(rows: Rows, claim: DeliveryClaim, limits: MomentLimits) -> Examination:
    """Try every condition that the claim states on these rows, which are all or some of the claim's."""
    baseline, found = claim.reference, Examination()
    counts: dict[Check, int] = {
        "relation": len(baseline.relations),
        "whole": len(baseline.whole),
        "varying": len(baseline.varying),
    }
    suspects = [Breach(check, index) for check, count in counts.items() for index in range(count)]
    proofs = tuple(_measure_view(rows, claim, index, limits, found) for index in range(len(baseline.views)))
    for measure in found.measures:
        if not measure.holds:
            direction = None if measure.check == "shift" else tuple(map(rational_text, measure.direction.tolist()))
            suspects.append(Breach(measure.check, measure.view, direction))
    found.breaches = [breach for breach in suspects if is_breached(rows, claim, breach)]
    is_settled = all(measure.holds for measure in found.measures) and all(relations_kept(rows, baseline.relations))
    if is_settled and not found.breaches:
        found.proofs = proofs
    return found


def _measure_view(
    rows: Rows, claim: DeliveryClaim, index: int, limits: MomentLimits, found: Examination
) -> BoundsProof:
    """Add one view's measures to what was found, and return the proofs, which serve if they all hold."""
    view, bounds = claim.reference.views[index], claim.bounds[index]

    def record(check: Check, value: float, direction: Floats, holds: bool) -> None:
        found.measures.append(Measure(check, index, value, float(rational(getattr(bounds, check))), direction, holds))

    def search(degree: int, bound: str) -> MomentBound:
        return certify_points(
            rows,
            view.points,
            degree,
            floor=degree == 2,
            attained=degree > 2,
            bound=rational(bound),
            time_limit=limits.seconds,
            memory_limit=limits.memory,
        )

    if bounds.shift is not None:
        largest = Fraction(FARTHEST_MEAN)
        mean = np.array([float(max(-largest, min(mean, largest))) for mean, _ in mean_offset(rows, view)])
        length = float(np.linalg.norm(mean))
        record("shift", length, mean / (length or 1.0), shift_range(rows, view)[1] <= rational(bounds.shift))
    second = search(2, bounds.most)
    if rational(bounds.least) > 0:
        floor = second.floor or 0.0
        record("least", floor, flattest_direction(second), floor >= rational(bounds.least))
    record("most", second.upper, second.witness, bool(second))
    higher: MomentProof | None = None
    if bounds.moment is not None:
        moment = search(claim.degree, bounds.moment)
        record("moment", moment.lower, moment.witness, bool(moment))
        higher = replace(moment.certificate.proof, direction=None)
        found.note = moment.note if moment.verdict == "undecided" else found.note
    return BoundsProof(second.certificate.proof, higher)
