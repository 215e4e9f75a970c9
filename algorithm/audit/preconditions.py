"""The audit before solving: what holds for any share alpha of the batches, whoever is clean."""

import math
from dataclasses import replace

from algorithm.audit import theorem
from algorithm.audit.evidence import gaussian
from algorithm.audit.evidence.allowance import Allowance
from algorithm.audit.evidence.rank import whitened
from algorithm.audit.evidence.sample import Sample
from algorithm.audit.evidence.verdicts import checked, judged, undecided
from algorithm.audit.evidence.wording import counted, listed, number
from algorithm.audit.findings import Finding, Preconditions
from algorithm.audit.thresholds import Thresholds
from algorithm.decoding import Settings
from certificates import Certificate, InputError
from certificates.moments.memo import remembering
from certificates.rationals import rational_text
from certificates.regression.counts import Recount, ShareClaim
from certificates.runs.readings import Scope
from certificates.runs.result import as_written
from sosproofs.moments import MomentBound
from sosproofs.verdict import Verdict

NO_REFUTATION = "That refutes nothing about the clean batches, since the others may be the cause."


@remembering()
def audit_table(scope: Scope, settings: Settings, thresholds: Thresholds, allowance: Allowance) -> Preconditions:
    """Check the table's shape, bound its moments, and state what the theorem asks for."""
    width = len(scope.coefficients)
    rank, sample = whitened("full_rank", Sample.of(scope, allowance), thresholds.second_moment)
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
    finding = judged("clean_rows", [share], threshold, scope)
    batches = counted(math.ceil(scope.alpha * len(scope.dataset.labels)), "batch")
    needed = f"the threshold is {threshold:g}, for {counted(len(scope.coefficients), 'coefficient')}"
    if finding.verdict == Verdict.PROVED:
        return replace(
            finding, sentence=f"Any {batches} will hold at least {counted(share.claim.fewest, 'row')}; {needed}."
        )
    if finding.verdict == Verdict.REFUTED:
        held, problem = f"at most {counted(share.claim.most, 'row')}", "too few clean rows"
    else:
        held, problem = f"from {share.claim.fewest:,} to {share.claim.most:,} rows", "perhaps too few clean rows"
    sentence = f"A clean share of {batches} holds {held}; {needed}. Use fewer features, or bring more batches."
    return replace(finding, sentence=sentence, problem=problem)


def _feature_moment(sample: Sample, share: Certificate, threshold: float | None) -> Finding:
    degree, rows = max(4, 2 * sample.scope.k), sample.rows
    dilution = rows / share.claim.fewest
    threshold = threshold or gaussian.two_digits(gaussian.row_threshold(degree, rows, sample.width) * dilution)
    try:
        bound = as_written(threshold) * share.claim.fewest / rows
        found = sample.certify(sample.scope.rows(), degree, bound, whiten=True)
        finding = judged("feature_moment", [found.certificate, share], threshold, sample.scope)
    except InputError as error:
        return undecided("feature_moment", error, threshold)
    finding = replace(finding, gaussian=gaussian.row_moment(degree) * dilution)
    subject = f"the degree-{degree} moment of their features, on the whole table's scale,"
    return _explained(finding, subject, sample, found, averaged=False)


def _average_moment(sample: Sample, threshold: float | None) -> Finding:
    degree, alpha = 2 * sample.scope.k, float(sample.scope.alpha)
    threshold = threshold or gaussian.two_digits(gaussian.target_threshold(degree, sample.sizes, sample.width) / alpha)
    try:
        found = sample.certify(sample.scope.scores(average=True), degree, as_written(threshold) * sample.scope.alpha)
        finding = judged("average_moment", [found.certificate], threshold, sample.scope)
    except InputError as error:
        return undecided("average_moment", error, threshold)
    finding = replace(finding, gaussian=min(gaussian.target_moment(degree, sample.sizes) / alpha, gaussian.LARGEST))
    subject = f"the degree-{degree} moment of their averages of x y, on the whole table's scale,"
    return _explained(finding, subject, sample, found, averaged=True)


def _explained(finding: Finding, subject: str, sample: Sample, found: MomentBound, *, averaged: bool) -> Finding:
    bound = f"Whichever batches are clean, {subject} is at most {number(finding.upper, 'up')}"
    if finding.verdict == Verdict.PROVED:
        return replace(finding, sentence=f"{bound} (threshold {number(finding.threshold)}).")
    bound += f", which is above the threshold of {number(finding.threshold)}"
    if found.verdict != Verdict.REFUTED:
        return replace(finding, sentence=f"{bound}. {sample.why_loose(found)}")
    culprits = sample.culprits(found, averaged=averaged)
    heavy = f"the table is heavy-tailed along {listed(culprits.columns)}"
    problem = "some batches are on a larger scale" if averaged else heavy
    sentence = f"{bound}: {problem}. {culprits.drivers()} {NO_REFUTATION}"
    return replace(finding, sentence=sentence, problem=problem, columns=culprits.columns, batches=culprits.batches)
