"""How far a candidate's fit can move when some of its batches are left out."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from algorithm.audit.candidate.worst_subset import worst_shifts
from algorithm.audit.evidence.sample import Sample, judged
from algorithm.audit.evidence.wording import counted, listed, number
from algorithm.audit.findings import Finding
from certificates import InputError
from certificates.moments.basis import side
from certificates.runs.readings import radii_of
from certificates.runs.result import SHARES
from sosproofs.moments import certify_stability
from sosproofs.moments.stability import LARGEST_SIDE, TOO_WIDE
from sosproofs.verdict import Verdict

Radii = dict[str, list[float] | None]


def stability(sample: Sample, threshold: float) -> tuple[Finding, Radii]:
    """The finding, and for each share the radius and then each coefficient's."""
    scope, allowance, width = sample.scope, sample.allowance, len(sample.scope.coefficients)
    coefficients = [float(Fraction(entry)) for entry in scope.coefficients]
    if sample.width < width:
        return _no_radius("Some features are redundant on these batches, so the fit is not unique.", threshold)
    if side(width, 2) > LARGEST_SIDE:
        return _no_radius(TOO_WIDE, threshold)
    if side(width, 2) > allowance.max_side:
        return _no_radius(f"For {width} coefficients, {allowance.mend(side(width, 2))} to seek one.", threshold)
    try:
        # Each row gives a product for each pair of features, and each costs a quarter of reading a number.
        allowance.require_time_for(sample.rows, width + side(width, 2) // 4, side(width, 2), len(sample.sizes))
        limits: dict[str, Any] = {"time_limit": allowance.left(), "max_side": allowance.max_side}
        shares = list(map(float, SHARES))
        found = certify_stability(scope.dataset, scope.batches or (), coefficients, shares, scope.k, **limits)
    except InputError as error:
        return _no_radius(str(error), threshold)
    if found.certificate is None:
        return _no_radius(found.reason, threshold)
    finding, radii = judged("stability", [found.certificate], threshold, scope), radii_of([found.certificate.claim])
    proved = {share: values for share, values in radii.items() if values is not None}
    share = min(proved, key=lambda text: (float(text) > threshold, abs(float(text) - threshold)))
    radius, *each = proved[share]
    names = scope.dataset.recipe.names
    loose = [name for name, value, reach in zip(names, coefficients, each, strict=True) if abs(value) <= reach]
    signs = f"That fixes the sign of every coefficient{f' but {listed(loose)}' if loose else ''}."
    if len(loose) == len(names):
        signs = "That fixes no coefficient's sign."
    sentence = (
        f"Whichever {1 - float(share):.0%} of these {counted(len(sample.sizes), 'batch')} are left out, least squares "
        f"on the rest predicts within {number(radius, 'up')} of this fit (root mean square, in the units of "
        f"{listed([scope.dataset.recipe.target or ''])}). {signs} {found.reason}"
    )
    problem = "" if finding.verdict == Verdict.PROVED else f"a radius is proved only down to share {share}"
    return replace(finding, sentence=sentence.strip(), problem=problem), radii


def worst_found(sample: Sample, radii: Radii) -> dict[str, float | None]:
    """For each share with a radius, how far a greedy search could move the fit."""
    shares = [share for share, values in radii.items() if values is not None]
    if (
        not shares
        or sample.coordinates.whitening is None
        or not sample.allowance.has_time_for(sample.rows, sample.width)
    ):
        return dict.fromkeys(radii)
    shifts = worst_shifts(sample.coordinates, sample.residuals, shares)
    return dict.fromkeys(radii) | dict(zip(shares, shifts, strict=True))


def _no_radius(reason: str, threshold: float) -> tuple[Finding, Radii]:
    sentence = f"No radius could be proved. {reason}"
    finding = Finding("stability", Verdict.UNDECIDED, sentence, threshold=threshold, problem="no radius is proved")
    return finding, radii_of([])
