"""The audit before solving: what holds for any share alpha of the batches, whoever is clean."""

from dataclasses import replace
from fractions import Fraction

from algorithm.audit import theorem
from algorithm.audit.evidence import gaussian
from algorithm.audit.evidence.allowance import Allowance
from algorithm.audit.evidence.rank import whitened
from algorithm.audit.evidence.sample import AuditedRows
from algorithm.audit.evidence.verdicts import checked, judged, measured, undecided
from algorithm.audit.evidence.wording import capitalised, counted, listed
from algorithm.audit.findings import Finding, Preconditions
from algorithm.audit.thresholds import Thresholds
from algorithm.decoding import Settings
from certificates import Certificate, InputError
from certificates.moments import Points, remembering
from certificates.rationals import rational_text
from certificates.regression import Recount, ShareClaim
from certificates.runs import Scope, as_written
from sosproofs.answer import Verdict
from sosproofs.moments import MomentBound

NO_REFUTATION = "That refutes nothing about the clean batches, since the others may be the cause."


@remembering()
def audit_table(scope: Scope, settings: Settings, thresholds: Thresholds, allowance: Allowance) -> Preconditions:
    """Check the table's shape, bound its moments, and state what the theorem asks for."""
    width = len(scope.coefficients)
    rank, sample = whitened("full_rank", AuditedRows.of(scope, allowance), thresholds.second_moment)
    share = checked(ShareClaim.of(scope.dataset, rational_text(scope.alpha)), Recount(), scope)
    asked = theorem.demand(settings.alpha, settings.k, width)
    findings = (
        rank,
        _clean_rows(scope, share, thresholds.clean_rows or float(width)),
        _feature_moment(sample, share, thresholds.feature_moment),
        _average_moment(sample, thresholds.average_moment),
        *theorem.size_findings(asked, sample.sizes, len(sample.sizes), "Gaussian features"),
        *theorem.premises(settings, len(sample.sizes)),
    )
    demands = theorem.demands(settings.alpha, width)
    return Preconditions(findings, float(sample.scope.unit), demands, *theorem.advice(settings, width, sample.sizes))


def _clean_rows(scope: Scope, share: Certificate, threshold: float) -> Finding:
    finding, coefficients = (
        judged("clean_rows", [share], threshold, scope),
        counted(len(scope.coefficients), "coefficient"),
    )
    if finding.verdict == Verdict.PROVED:
        return replace(finding, advice=f"A fit needs a row for each of its {coefficients}, and more to be precise.")
    certain = finding.verdict == Verdict.REFUTED
    return replace(
        finding,
        advice=f"The clean batches {'hold' if certain else 'may hold'} too few rows for {coefficients}.",
        action="Use fewer features, or bring more batches." * certain,
        problem="too few clean rows" if certain else "perhaps too few clean rows",
    )


def _feature_moment(sample: AuditedRows, share: Certificate, threshold: float | None) -> Finding:
    degree, rows = max(4, 2 * sample.scope.k), sample.rows
    yardstick = gaussian.of_rows(degree, rows, sample.width, factor=rows / share.claim.fewest)
    threshold = threshold or yardstick.threshold
    try:
        bound = as_written(threshold) * share.claim.fewest / rows
        found = _certify(sample, sample.points(residuals=False), degree, bound)
        finding = judged("feature_moment", [found.certificate, share], threshold, sample.scope)
    except InputError as error:
        return undecided("feature_moment", error, threshold)
    return _explained(measured(finding, yardstick), sample, found, averaged=False)


def _average_moment(sample: AuditedRows, threshold: float | None) -> Finding:
    degree, alpha = 2 * sample.scope.k, sample.scope.alpha
    yardstick = gaussian.of_targets(degree, sample.sizes, sample.width, factor=1 / float(alpha))
    threshold = threshold or yardstick.threshold
    try:
        found = _certify(sample, sample.points(residuals=True, average=True), degree, as_written(threshold) * alpha)
        finding = judged("average_moment", [found.certificate], threshold, sample.scope)
    except InputError as error:
        return undecided("average_moment", error, threshold)
    return _explained(measured(finding, yardstick), sample, found, averaged=True)


def _certify(sample: AuditedRows, points: Points, degree: int, bound: Fraction) -> MomentBound:
    """Bound a moment of the table. Its worst direction costs a pass over the rows, and matters only in a failure."""
    found = sample.certify(points, degree, bound, whiten=not points.average, attained=False)
    return (
        found if found.verdict == Verdict.PROVED else sample.certify(points, degree, bound, whiten=not points.average)
    )


def _explained(finding: Finding, sample: AuditedRows, found: MomentBound, *, averaged: bool) -> Finding:
    if finding.verdict == Verdict.PROVED:
        return replace(finding, advice="So this holds for the clean batches, whichever they are.")
    if found.verdict != Verdict.REFUTED:
        return replace(finding, advice=sample.why_loose(found))
    culprits = sample.culprits(found, averaged=averaged)
    heavy = f"the table is heavy-tailed along {listed(culprits.columns)}"
    problem = "some batches are on a larger scale" if averaged else heavy
    advice = f"{capitalised(problem)}. {culprits.drivers()} {NO_REFUTATION}"
    return replace(finding, advice=advice, problem=problem, columns=culprits.columns, batches=culprits.batches)
