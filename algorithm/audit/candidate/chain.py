"""The paper's route to the moment of a batch average: single rows, and then Marcinkiewicz-Zygmund."""

from dataclasses import replace

from algorithm.audit.evidence import gaussian
from algorithm.audit.evidence.sample import Sample
from algorithm.audit.evidence.verdicts import judged, undecided
from algorithm.audit.evidence.wording import counted, number
from algorithm.audit.findings import Finding
from certificates import InputError
from certificates.runs.readings import typical_size
from sosproofs.lemmas import chain_on_data
from sosproofs.verdict import Verdict

NAME = "independent_rows_bound"
# Both figures hold the part of the largest single row, so heavy tails alone do not set them this many times apart.
FAR_ABOVE = 3


def independent_rows_bound(sample: Sample, observed: Finding) -> Finding:
    """Bound the moment that batches would have if their rows were independent, beside the `observed` batch moment."""
    degree, size = 2 * sample.scope.k, typical_size(sample.sizes)
    threshold = observed.threshold or gaussian.average_threshold(degree, sample.sizes, sample.width)
    try:
        rows = sample.scope.scores(average=False)
        second = sample.certify(rows, 2)
        for highest in sample.attempts(rows, degree) if degree > 2 else [second]:
            derived = chain_on_data([second, highest], size, sample.scope.dataset)
            finding = judged(NAME, [derived.certificate], threshold, sample.scope)
            if finding.verdict == Verdict.PROVED:
                break
    except InputError as error:
        return undecided(NAME, error, threshold)
    sentence = (
        f"If a batch were {counted(size, 'row')} drawn independently from this candidate's, the degree-{degree} moment "
        f"of its pull would be at most {number(finding.upper, 'up')} (threshold: {number(threshold)}), by the "
        f"Marcinkiewicz-Zygmund inequality. {_comparison(finding, observed)}"
    )
    problem = (
        "" if finding.verdict == Verdict.PROVED else "single rows are too heavy-tailed to bound the batch averages"
    )
    return replace(finding, sentence=sentence.strip(), gaussian=observed.gaussian, problem=problem)


def _comparison(derived: Finding, observed: Finding) -> str:
    if observed.lower is None or derived.upper is None:
        return ""
    actual = f"The actual batches reach {number(observed.lower, 'down')}"
    if observed.lower <= derived.upper:
        return f"{actual}, which is within that."
    if observed.verdict == Verdict.REFUTED and (
        derived.verdict == Verdict.PROVED or observed.lower > FAR_ABOVE * derived.upper
    ):
        return f"{actual}, past the threshold too, which points to rows that depend on each other, or to small batches."
    return f"{actual}: chance alone can lift a sample's worst direction above the long-run value."
