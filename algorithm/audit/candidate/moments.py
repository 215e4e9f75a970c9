"""Certified moments of a candidate's features, and of its batch averages."""

from dataclasses import replace

import numpy as np

from algorithm.audit.evidence import gaussian
from algorithm.audit.evidence.sample import AuditedRows, Culprits
from algorithm.audit.evidence.verdicts import judged, measured, undecided
from algorithm.audit.evidence.wording import capitalised, listed
from algorithm.audit.findings import Finding
from certificates import InputError
from certificates.regression import relations_of
from certificates.runs import as_written
from sosproofs.answer import Verdict

# A few batches are worth checking by hand if they supply this share of a direction's sum of squares, and this many
# times their share of the rows. Milder tails are ordinary in real tables, and the standard errors allow for them.
DOMINANT_SHARE, DOMINANT_FACTOR = 1 / 3, 10
# A direction is written out if it has no more terms than this.
WRITTEN_TERMS = 3


def hypercontractivity(sample: AuditedRows, threshold: float | None) -> Finding:
    """Bound the kurtosis of the features in their worst direction."""
    finding, culprits = _moment("hypercontractivity", 4, sample, threshold, averaged=False)
    if culprits is None:
        return _passed(finding, "No small group of rows has extreme leverage on the fit.")
    advice = "A few rows have high leverage there, so the fit in that direction depends on them more than on the rest."
    if others := [name for name in _heavy_alone(sample, finding.threshold or 0) if name not in culprits.columns]:
        advice += f" Also past the threshold, taken alone: {listed(others)}."
    problem, action = _heavy(sample, culprits), ""
    if _dominate(sample, culprits) and not _is_indicator(sample, culprits):
        action = (
            f"Check {listed(culprits.columns)} in {_batches(culprits)}, the source of {culprits.influence:.0%} of the "
            "variation in that direction, and if the values are real, consider a transform."
        )
    return _refuted(finding, problem, culprits, advice, action)


def higher_moments(sample: AuditedRows, threshold: float | None) -> Finding:
    """Bound the theorem's Q. It has degree 4k, because the proof takes 2k-th powers of products of two features."""
    finding, culprits = _moment("higher_moments", 4 * sample.scope.k, sample, threshold, averaged=False)
    advice = "This moment sets the batch size that the paper's theorem asks for. The fit does not depend on it."
    return (
        _passed(finding, advice) if culprits is None else _refuted(finding, _heavy(sample, culprits), culprits, advice)
    )


def batch_averages(name: str, degree: int, sample: AuditedRows, threshold: float | None) -> Finding:
    """Bound a moment of mean(x (y - c.x)) in a batch, which is how hard that batch pulls on the fit."""
    finding, culprits = _moment(name, degree, sample, threshold, averaged=True)
    is_covariance = name == "batch_covariance"
    if culprits is None:
        together = "The batches disagree at most a few times as much as Gaussian noise would make them."
        return _passed(finding, together if is_covariance else "No single batch dominates their disagreement.")
    if is_covariance:
        advice = "That is common in real panels. Clustered standard errors allow for it, and ordinary ones do not."
        return _refuted(finding, f"batches disagree about {listed(culprits.columns)}", culprits, advice)
    advice = "The sensitivity ranges say how far removing such batches moves each coefficient."
    action = f"Check whether this population should include {_batches(culprits)}." * _dominate(sample, culprits)
    return _refuted(finding, f"some batches pull hard on {listed(culprits.columns)}", culprits, advice, action)


def _moment(
    name: str, degree: int, sample: AuditedRows, threshold: float | None, *, averaged: bool
) -> tuple[Finding, Culprits | None]:
    """Hold a moment against its threshold, and say who is behind it if it is refuted."""
    if averaged:
        yardstick = gaussian.of_averages(degree, sample.sizes, sample.width)
    else:
        yardstick = gaussian.of_rows(degree, sample.rows, sample.width)
    threshold = threshold or yardstick.threshold
    try:
        points = sample.points(residuals=averaged, average=averaged)
        found = sample.settle(
            points, degree, threshold / yardstick.population, as_written(threshold), whiten=not averaged
        )
        finding = measured(judged(name, [found.certificate], threshold, sample.scope), yardstick)
    except InputError as error:
        return undecided(name, error, threshold), None
    if finding.verdict == Verdict.REFUTED:
        return finding, sample.culprits(found, averaged=averaged)
    return replace(finding, advice=sample.why_loose(found)) if finding.verdict == Verdict.UNDECIDED else finding, None


def _passed(finding: Finding, advice: str) -> Finding:
    """Add the advice for a finding that is proved, unless the user's threshold is too high to support it."""
    is_usual = (finding.upper or np.inf) <= gaussian.MOST_MARGIN * (finding.reference or 0)
    return replace(finding, advice=advice) if finding.verdict == Verdict.PROVED and is_usual else finding


def _refuted(finding: Finding, problem: str, culprits: Culprits, advice: str, action: str = "") -> Finding:
    advice = f"{capitalised(problem)}. {culprits.drivers()} {advice}"
    return replace(
        finding, advice=advice, action=action, problem=problem, columns=culprits.columns, batches=culprits.batches
    )


def _dominate(sample: AuditedRows, culprits: Culprits) -> bool:
    rows = sample.sizes[culprits.leaders[: len(culprits.batches)]].sum()
    return bool(culprits.influence >= max(DOMINANT_SHARE, DOMINANT_FACTOR * rows / sample.rows))


def _batches(culprits: Culprits) -> str:
    return f"{'batch' if len(culprits.batches) == 1 else 'batches'} {listed(culprits.batches)}"


def _heavy(sample: AuditedRows, culprits: Culprits) -> str:
    if len(culprits.columns) > 1 and (related := _related_elsewhere(sample, culprits)):
        relation = "duplicate each other" if len(related) == 2 else "are collinear"
        return f"{listed(related)} {relation}, but for a few batches"
    if len(culprits.columns) > 1:
        is_short = len(culprits.columns) <= WRITTEN_TERMS
        return f"{culprits.combination if is_short else f'a combination of {listed(culprits.columns)}'} is heavy-tailed"
    return f"{listed(culprits.columns)} is {'a rare category' if _is_indicator(sample, culprits) else 'heavy-tailed'}"


def _is_indicator(sample: AuditedRows, culprits: Culprits) -> bool:
    """Tell whether the leading column stands for a category: it is named as one, or holds only zeros and ones."""
    dataset = sample.scope.dataset
    if culprits.columns[0] in {term.name for term in dataset.recipe.features if term.level is not None}:
        return True
    return bool(np.isin(dataset.x[:, dataset.recipe.names.index(culprits.columns[0])], (0, 1)).all())


def _related_elsewhere(sample: AuditedRows, culprits: Culprits) -> list[str]:
    """Find a duplicated feature that a stray batch hides, and that then shows as a heavy tail in the difference."""
    own, leaders = sample.coordinates.own, set(culprits.leaders.tolist())
    rest = tuple(label for place, label in enumerate(own.labels) if place not in leaders)
    if len(rest) <= len(leaders) or sample.rows - own.sizes[culprits.leaders].sum() <= sample.width:
        return []
    groups = ([own.dataset.recipe.names[j] for j in sorted(relation)] for relation in relations_of(own.dataset, rest))
    return next((group for group in groups if set(culprits.columns) <= set(group)), [])


def _heavy_alone(sample: AuditedRows, threshold: float) -> list[str]:
    """Name the features whose own kurtosis is past the threshold, since the worst direction hides the second worst."""
    recipe, centring = sample.scope.dataset.recipe, sample.coordinates.on_intercept()
    squares = (np.square(x - x[:, -1:] * centring) for _, x in sample.coordinates.blocks())
    second, fourth = np.sum([(part.sum(axis=0), np.square(part).sum(axis=0)) for part in squares], axis=0) / sample.rows
    heavy = fourth > threshold * np.square(second)
    return [term.name for term, is_heavy in zip(recipe.features, heavy, strict=False) if is_heavy]
