"""Certified moments of a candidate's features, and of its batch averages."""

from dataclasses import replace

import numpy as np

from algorithm.audit.evidence import gaussian
from algorithm.audit.evidence.coordinates import Coordinates
from algorithm.audit.evidence.sample import Culprits, Sample
from algorithm.audit.evidence.verdicts import judged, undecided
from algorithm.audit.evidence.wording import listed, number
from algorithm.audit.findings import Finding
from certificates import InputError
from certificates.data import Selection
from certificates.runs.result import as_written
from sosproofs.moments import MomentBound
from sosproofs.verdict import Verdict


def hypercontractivity(sample: Sample, threshold: float | None) -> Finding:
    """mean (v.x)^4 <= C (mean (v.x)^2)^2 in every direction v."""
    name = "hypercontractivity"
    threshold = threshold or gaussian.row_threshold(4, sample.rows, sample.width)
    try:
        found = sample.certify(sample.scope.rows(), 4, as_written(threshold), whiten=True)
        finding = replace(judged(name, [found.certificate], threshold, sample.scope), gaussian=gaussian.row_moment(4))
    except InputError as error:
        return undecided(name, error, threshold)
    if finding.verdict != Verdict.REFUTED:
        return _bounded(finding, "The kurtosis of every combination of features", sample, found)
    culprits = sample.culprits(found, averaged=False)
    consequence = (
        "The theorem's guarantee weakens as this figure grows, and a stability radius needs more of the batches "
        "to be kept, because a few rows decide the fit in this direction. Transforming, capping or merging may help."
    )
    if others := [name for name in _heavy_alone(sample, threshold) if name not in culprits.columns]:
        consequence += f" Also past the threshold, taken alone: {listed(others)}."
    return _refuted(
        finding,
        _heavy(sample, culprits),
        "the kurtosis in that direction" if len(culprits.columns) > 1 else "its kurtosis",
        culprits,
        consequence,
    )


def higher_moments(sample: Sample, threshold: float | None) -> Finding:
    """The theorem's Q. It needs degree 4k, because it takes 2k-th powers of products of two features."""
    name, degree = "higher_moments", 4 * sample.scope.k
    threshold = threshold or gaussian.high_row_threshold(degree, sample.rows, sample.width)
    try:
        for found in sample.attempts(sample.scope.rows(), degree, as_written(threshold), whiten=True):
            if found.verdict != Verdict.UNDECIDED:
                break
        finding = judged(name, [found.certificate], threshold, sample.scope)
    except InputError as error:
        return undecided(name, error, threshold)
    finding = replace(finding, gaussian=gaussian.row_moment(degree))
    if finding.verdict != Verdict.REFUTED:
        return _bounded(
            finding, f"The degree-{degree} moment of every standardised combination of features", sample, found
        )
    culprits = sample.culprits(found, averaged=False)
    consequence = "This is the theorem's Q: the batch size that it asks for, and its error bound, grow with it."
    return _refuted(
        finding, _heavy(sample, culprits), f"the degree-{degree} moment in that direction", culprits, consequence
    )


def batch_averages(name: str, degree: int, sample: Sample, threshold: float | None) -> Finding:
    """A moment of z_B = mean(x (y - c.x)), the pull of batch B on the fit, in multiples of sigma / sqrt(n)."""
    threshold = threshold or gaussian.average_threshold(degree, sample.sizes, sample.width)
    try:
        found = sample.certify(sample.scope.scores(average=True), degree, as_written(threshold))
        finding = judged(name, [found.certificate], threshold, sample.scope)
    except InputError as error:
        return undecided(name, error, threshold)
    finding = replace(finding, gaussian=gaussian.average_moment(degree, sample.sizes))
    moment = "mean square" if degree == 2 else f"degree-{degree} moment"
    if finding.verdict != Verdict.REFUTED:
        return _bounded(finding, f"Relative to the noise, the {moment} of a batch's pull on the fit", sample, found)
    culprits = sample.culprits(found, averaged=True)
    who, consequence = (
        ("batches disagree about", "The fit is less precise there than its row count suggests.")
        if degree == 2
        else ("some batches pull hard on", "The decoder relies on this moment to tell populations apart.")
    )
    problem = f"{who if len(sample.sizes) > 1 else 'its one batch pulls the fit along'} {listed(culprits.columns)}"
    return _refuted(
        finding, problem, f"relative to the noise, the {moment} of their pull on the fit", culprits, consequence
    )


def _heavy(sample: Sample, culprits: Culprits) -> str:
    if len(culprits.columns) > 1 and (related := _related_elsewhere(sample, culprits)):
        relation = "duplicate each other" if len(related) == 2 else "are collinear"
        return f"{listed(related)} {relation}, but for a few batches"
    if len(culprits.columns) > 1:
        return f"a combination of {listed(culprits.columns)} is heavy-tailed"
    levels = {term.name for term in sample.scope.dataset.recipe.features if term.level is not None}
    return f"{listed(culprits.columns)} is {'a rare category' if culprits.columns[0] in levels else 'heavy-tailed'}"


def _related_elsewhere(sample: Sample, culprits: Culprits) -> list[str]:
    """One stray batch is enough to hide a duplicated feature, and then shows as a heavy tail in their difference."""
    own = sample.coordinates.own
    rest = Selection(own.dataset, set(own.labels) - {own.labels[batch] for batch in culprits.leaders})
    if len(rest.labels) <= len(culprits.leaders) or len(rest.rows) <= sample.width:
        return []
    names = own.dataset.recipe.names
    groups = ([names[j] for j in np.flatnonzero(relation)] for relation in Coordinates.of(rest).relations.T)
    return next((group for group in groups if set(culprits.columns) <= set(group)), [])


def _heavy_alone(sample: Sample, threshold: float) -> list[str]:
    """The worst direction hides the second worst, so look at each feature's own kurtosis too."""
    recipe, means = sample.scope.dataset.recipe, sample.coordinates.means()
    squares = (np.square(x - means) for _, x in sample.coordinates.blocks())
    second, fourth = np.sum([(part.sum(axis=0), np.square(part).sum(axis=0)) for part in squares], axis=0) / sample.rows
    heavy = fourth > threshold * np.square(second)
    return [term.name for term, is_heavy in zip(recipe.features, heavy, strict=False) if is_heavy]


def _yardsticks(finding: Finding) -> str:
    return f"(Gaussian: {number(finding.gaussian)}; threshold: {number(finding.threshold)})"


def _bounded(finding: Finding, subject: str, sample: Sample, found: MomentBound) -> Finding:
    sentence = f"{subject} is at most {number(finding.upper, 'up')} {_yardsticks(finding)}"
    sentence += f", and reaches {number(finding.lower, 'down')} in one direction."
    return replace(
        finding, sentence=sentence if finding.verdict == Verdict.PROVED else f"{sentence} {sample.why_loose(found)}"
    )


def _refuted(finding: Finding, problem: str, quantity: str, culprits: Culprits, consequence: str) -> Finding:
    sentence = (
        f"{problem[0].upper()}{problem[1:]}: {quantity} is at least {number(finding.lower, 'down')} "
        f"{_yardsticks(finding)}. {culprits.drivers()} {consequence}"
    )
    return replace(finding, sentence=sentence, problem=problem, columns=culprits.columns, batches=culprits.batches)
