"""Hold some rows against a reference: prove each condition, or find where it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import numpy as np

from certificates.data import Floats, Rows
from certificates.moments import (
    Bound,
    BoundProof,
    Breach,
    DeliveryClaim,
    are_breached,
    known_ranges,
    mean_offset,
    relations_kept,
)
from certificates.rationals import rational, rational_text
from sosproofs.moments.budget import MomentLimits
from sosproofs.moments.certifier import certify_points
from sosproofs.moments.result import MomentBound, flattest_direction

# A figure that is larger than this is shown as this, so that its square is still a double.
LARGEST_FIGURE = Fraction(10**150)


@dataclass(frozen=True, eq=False)
class Measure:
    """The figure that one of the claim's bounds is about.

    Attributes
    ----------
    index, bound : the bound, and its place in the claim.
    value, direction : the worst figure that was found, and where, in the view's coordinates.
    holds : whether the bound is proved, by `proof` if it needs one.
    """

    index: int
    bound: Bound
    value: float
    direction: Floats
    holds: bool
    proof: BoundProof | None = None
    note: str = ""

    @property
    def limit(self) -> float:
        """Return the bound's value."""
        return float(rational(self.bound.value))


@dataclass
class Examination:
    """What was found. The rows pass if they have `proofs`; they fail if they have `breaches`; else it is open."""

    measures: list[Measure] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)
    proofs: tuple[BoundProof, ...] | None = None
    note: str = ""


def examine(rows: Rows, claim: DeliveryClaim, limits: MomentLimits) -> Examination:
    """Try every condition that the claim states on these rows, which are all or some of the claim's."""
    baseline = claim.reference
    measures = sorted([*_summed(rows, claim), *_searched(rows, claim, limits)], key=lambda measure: measure.index)
    suspects = [Breach("relation", index) for index in range(len(baseline.relations))]
    suspects += [Breach("whole", index) for index in range(len(baseline.whole))]
    suspects += [Breach("varying", index) for index in range(len(baseline.varying))]
    for measure in measures:
        if not measure.holds:
            direction = tuple(map(rational_text, measure.direction.tolist())) if measure.bound.needs_squares else None
            suspects.append(Breach("bound", measure.index, direction))
    breaches = [breach for breach, shown in zip(suspects, are_breached(rows, claim, suspects), strict=True) if shown]
    found = Examination(measures, breaches, note=next(filter(None, (measure.note for measure in measures)), ""))
    if not breaches and all(measure.holds for measure in measures) and all(relations_kept(rows, baseline.relations)):
        found.proofs = tuple(measure.proof for measure in measures if measure.proof is not None)
    return found


def _summed(rows: Rows, claim: DeliveryClaim) -> Iterator[Measure]:
    """Yield the measures that take no search. Of the bounds for single columns, the tightest of each kind will do."""
    views, kinds = claim.reference.views, dict[object, list[int]]()
    ranges = known_ranges(rows, views, claim.bounds)
    for index, bound in enumerate(claim.bounds):
        if not bound.needs_squares:
            kinds.setdefault((bound.view, bound.check, bound.column is None), []).append(index)

    def worst_end(bound: Bound) -> Fraction:
        return ranges[bound][bound.check != "least"]

    def excess(index: int) -> Fraction:
        bound = claim.bounds[index]
        figure, value = worst_end(bound), rational(bound.value)
        return (value - figure if bound.check == "least" else figure - value) / (abs(value) or 1)

    for indices in kinds.values():
        index = max(indices, key=excess)
        bound = claim.bounds[index]
        view = views[bound.view]
        direction = mean = _unit([mean for mean, _ in mean_offset(rows, view)])
        if bound.column is not None:
            direction = _unit(list(map(rational, view.whitening[rows.recipe.names.index(bound.column)])))
        figure = worst_end(bound)
        toward_mean = direction * np.copysign(1, direction @ mean)
        yield Measure(index, bound, float(min(figure, LARGEST_FIGURE)), toward_mean, bound.is_kept_by(figure))


def _unit(vector: list[Fraction]) -> Floats:
    largest = max(map(abs, vector)) or 1
    scaled: Floats = np.array([float(entry / largest) for entry in vector])
    return scaled / (float(np.linalg.norm(scaled)) or 1.0)


def _searched(rows: Rows, claim: DeliveryClaim, limits: MomentLimits) -> Iterator[Measure]:
    """Yield the measures of the variances and the higher moments in every direction."""

    @cache
    def search(view: int, degree: int, bound: str | None) -> MomentBound:
        return certify_points(
            rows,
            claim.reference.views[view].points,
            degree,
            floor=bound is None,
            attained=bound is not None,
            bound=None if bound is None else rational(bound),
            time_limit=limits.seconds,
            memory_limit=limits.memory,
        )

    for index, bound in enumerate(claim.bounds):
        if not bound.needs_squares:
            continue
        found = search(bound.view, *((claim.degree, bound.value) if bound.check == "moment" else (2, None)))
        proved, proof = found.certificate.claim, found.certificate.proof
        if bound.check == "least":
            figure, direction, end, squares = found.floor or 0.0, flattest_direction(found), proved.floor, proof.floor
        else:
            figure = found.upper if bound.check == "most" else found.lower
            direction, end, squares = found.witness, proved.bound, proof.ceiling
        note = found.note if found.verdict == "undecided" else ""
        holds = bound.is_kept_by(rational(end))
        shown = min(figure, float(LARGEST_FIGURE))
        yield Measure(index, bound, shown, direction, holds, BoundProof(proof.kept, squares), note)
