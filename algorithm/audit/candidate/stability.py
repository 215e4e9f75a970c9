"""How far the candidates' fits can move when some of their batches are removed."""

import time
from collections.abc import Sequence
from dataclasses import replace

from algorithm.audit.evidence.verdicts import judged
from algorithm.audit.evidence.wording import counted, listed, number
from algorithm.audit.findings import CandidateAudit, Finding
from certificates.runs import SHARES, Scope, as_written, left_out, radii_by_share
from certificates.sensitivity import LeastSquares
from sosproofs.answer import Verdict
from sosproofs.sensitivity import Sensitivity, certify_fits


def sensitivities(
    scopes: Sequence[Scope], wanted: bool, deadline: float, memory: float
) -> Sequence[Sensitivity | None]:
    """Study every candidate within one counted budget. The clock matters only if the user has set a time limit."""
    if not wanted or not scopes:
        return [None] * len(scopes)
    fits = [LeastSquares(scope.batches, scope.weights, tuple(scope.aliased), scope.coefficients) for scope in scopes]
    return certify_fits(scopes[0].dataset, fits, lambda: time.monotonic() > deadline, memory)


def with_stability(
    audit: CandidateAudit, scope: Scope, sensitivity: Sensitivity | None, threshold: float
) -> CandidateAudit:
    """Return a candidate's audit with its finding on stability, its radii by share, and its ranges."""
    if sensitivity is None:
        return audit
    radii = radii_by_share([certificate.claim for certificate in sensitivity.certificates()], scope)
    found = {
        share: None if radii[share] is None else sensitivity.radii[left_out(share, sensitivity.batches)].found
        for share in SHARES
    }
    place = [finding.name for finding in audit.findings].index("pruning")
    findings = (*audit.findings[:place], _finding(scope, sensitivity, threshold), *audit.findings[place:])
    return replace(audit, findings=findings, radii=radii, worst_found=found, sensitivity=sensitivity)


def _finding(scope: Scope, sensitivity: Sensitivity, threshold: float) -> Finding:
    needed = max(1, left_out(as_written(threshold), sensitivity.batches))
    if sensitivity.certificate is None:
        advice = f"No radius could be proved. {_obstacle(sensitivity, 1)}"
        return Finding("stability", Verdict.UNDECIDED, advice, threshold=threshold, problem="no radius is proved")
    finding = judged("stability", sensitivity.certificates(), threshold, scope)
    proved = [k for k, shift in sensitivity.radii.items() if k and shift.proved is not None]
    if finding.verdict == Verdict.PROVED:
        k = min(k for k in proved if k >= needed)
        advice = f"The worst removal found moves them by {number(sensitivity.radii[k].found)}. {_signs(sensitivity, k)}"
        return replace(finding, advice=advice.strip())
    most = f"for up to {counted(max(proved), 'batch')} removed" if proved else ""
    problem = f"a radius is proved only {most}" if proved else "no radius is proved"
    advice = f"No radius could be proved for {counted(needed, 'batch')} removed. {_obstacle(sensitivity, needed)}"
    return replace(finding, advice=advice, problem=problem)


def _obstacle(sensitivity: Sensitivity, k: int) -> str:
    """Say why the predictions have no radius with k batches removed."""
    lost = {name: batches for name, batches in sensitivity.undetermined.items() if len(batches) <= k}
    if lost:
        name = min(lost, key=lambda name: len(lost[name]))
        return (
            f"Without {listed(lost[name])}, the other batches cannot estimate {name!r}, so predictions are not unique."
        )
    return " ".join(sensitivity.notes) or "A few batches hold too much of the variation in some feature."


def _signs(sensitivity: Sensitivity, k: int) -> str:
    """Say which coefficients may change their sign with k batches removed."""
    flips = {name: each.flip for name, each in sensitivity.coefficients.items() if each.estimate is not None}
    flipped = [name for name, flip in flips.items() if flip.found is not None and flip.found <= k]
    unsettled = [name for name, flip in flips.items() if flip.at_least <= k and name not in flipped]
    parts = [f"Removing that many can change the sign of {listed(flipped)}."] * bool(flipped)
    parts += [f"Whether it can change the sign of {listed(unsettled)} is not settled."] * bool(unsettled)
    return " ".join(parts) or "No coefficient can change its sign." * bool(flips)
