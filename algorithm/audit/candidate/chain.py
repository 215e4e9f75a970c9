"""The paper's route to the moment of a batch average: from single rows, as if they were drawn independently."""

from dataclasses import replace

from algorithm.audit.evidence import gaussian
from algorithm.audit.evidence.sample import AuditedRows
from algorithm.audit.evidence.verdicts import judged, measured, undecided
from algorithm.audit.evidence.wording import number
from algorithm.audit.findings import Finding
from certificates import InputError
from sosproofs.answer import Verdict

NAME = "independent_rows_bound"
# Both figures hold the part of the largest single row, so heavy tails alone do not set them this many times apart.
FAR_ABOVE = 3


def independent_rows_bound(sample: AuditedRows, observed: Finding) -> Finding:
    """Bound the moment that batches would have if their rows were independent, beside the `observed` batch moment."""
    degree, yardstick = 2 * sample.scope.k, gaussian.of_averages(2 * sample.scope.k, sample.sizes, sample.width)
    threshold = observed.threshold or yardstick.threshold
    try:
        rows = sample.points(residuals=True)
        second = [sample.certify(rows, 2, attained=False).certificate] if degree > 2 else []
        for highest in sample.attempts(rows, degree, threshold / yardstick.population, attained=False):
            finding = judged(NAME, [*second, highest.certificate], threshold, sample.scope)
            if finding.verdict == Verdict.PROVED:
                break
    except InputError as error:
        return undecided(NAME, error, threshold)
    problem = "single rows are too heavy-tailed to bound the batch averages" * (finding.verdict != Verdict.PROVED)
    return replace(measured(finding, yardstick), advice=_comparison(finding, observed), problem=problem)


def _comparison(derived: Finding, observed: Finding) -> str:
    if observed.lower is None or derived.upper is None:
        return ""
    actual = f"The actual batches reach {number(observed.lower, 'down')}"
    if observed.lower <= derived.upper:
        return f"{actual}, which is within that."
    if observed.verdict == Verdict.REFUTED and (
        derived.verdict == Verdict.PROVED or observed.lower > FAR_ABOVE * derived.upper
    ):
        return f"{actual}, past the threshold too, which points to rows that depend on each other."
    return f"{actual}: chance alone can lift a sample's worst direction above the long-run value."
