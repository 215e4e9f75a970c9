"""The assumptions on the noise, which can be tested but not proved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithm.audit.candidate import significance
from algorithm.audit.candidate.significance import Outcome
from algorithm.audit.evidence.allowance import OUT_OF_TIME
from algorithm.audit.evidence.coordinates import root_mean_square
from algorithm.audit.evidence.sample import ROUNDING, AuditedRows
from algorithm.audit.evidence.verdicts import undecided
from algorithm.audit.evidence.wording import capitalised, listed, number
from algorithm.audit.findings import Finding
from certificates.data import Floats, Integers
from sosproofs.answer import Verdict

# The tests look at a random part of a larger candidate: more would only flag effects too small to matter.
MOST_BATCHES, MOST_ROWS = 2500, 20_000
# Residuals stand in for the noise only with this many rows beyond twice the number of coefficients.
SPARE_ROWS = 10
# A row whose leverage is this near 1 is fitted exactly, and shows nothing of its noise.
FULL_LEVERAGE = 1 - 1e-6
# The tests take about as long as reading their rows for this many certificates.
PASSES = 8

# The findings, each with what it says if nothing is flagged.
TESTS = {
    "independent_rows": "Rows of one batch are no more alike than rows of shuffled batches",
    "gaussian_noise": "The residuals show no skew, and tails like a Gaussian's",
    "noise_independent_of_x": "Neither the size nor the sign of the residuals follows a feature",
}
_SELECTION = "Batches picked for fitting well look tamer than their source; the test allows for that."
_RATIO = "batch totals vary {effect} times as much as after shuffling the rows"
_FEWER = "That is common in real panels. Clustered standard errors allow for it, and ordinary ones are too small."
_UNEVEN = "Least squares stays unbiased, and clustered standard errors allow for it, but sigma is only an average."
_SHAPE = "Least squares and the proved ranges do not need Gaussian noise. Only the paper's error bound does."
_CURVED = "The coefficient is then an average slope."
# For each aspect of a test: the problem, its evidence, what follows, and the range of effects too small to matter.
_FLAGS = {
    "offset": ("rows of a batch share an offset", _RATIO, _FEWER, (0, 1.5)),
    "spread": ("batches differ in their noise level", _RATIO, _UNEVEN, (0, 1.5)),
    "slopes": ("batches have slopes of their own", _RATIO, _FEWER, (0, 1.2)),
    # Real batches are nearly always alike in some feature, which does least squares no harm.
    "features": ("rows of a batch are alike in {column}", _RATIO, _FEWER, (0, np.inf)),
    "skewed": ("the noise is skewed", "its skewness is {effect}, against 0 for a Gaussian", _SHAPE, (-0.5, 0.5)),
    "heavy": ("the noise is heavy-tailed", "its kurtosis is {effect}, against 3 for a Gaussian", _SHAPE, (0, 5)),
    "light": ("the noise is too even for a Gaussian", "its kurtosis is {effect}, against 3", _SHAPE, (2.2, np.inf)),
    "size": ("the noise {trend} with {column}", "their rank correlation is {effect}", _UNEVEN, (-0.1, 0.1)),
    "extremes": (
        "the noise {trend} at the extremes of {column}",
        "the rank correlation is {effect}",
        _UNEVEN,
        (-0.1, 0.1),
    ),
    "curved": ("the target is not linear in {column}", "the residuals bend with it", _CURVED, (-0.1, 0.1)),
}
# A bend of this correlation with the residuals is worth a change of model.
STRONG_BEND = 0.25

# The aspects that are named beside the most telling one.
_SHARED = ("offset", "slopes", "spread")


def noise_findings(sample: AuditedRows, level: float, rng: np.random.Generator) -> list[Finding]:
    """Test that rows are independent, and that the noise is Gaussian and independent of x."""
    rows = _some_rows(sample.coordinates.codes, rng)
    if not sample.allowance.has_time_for(len(rows), PASSES * sample.width):
        return [undecided(name, OUT_OF_TIME, level) for name in TESTS]
    x = sample.coordinates.scaled(rows) * np.sqrt(sample.rows)
    if sample.scope.whitening is None:
        return [undecided(name, sample.obstacle, level) for name in TESTS]
    if len(rows) < 2 * sample.width + SPARE_ROWS:
        return [undecided(name, "There are too few usable rows to test.", level) for name in TESTS]
    design = x @ np.asarray(sample.coordinates.whitening)
    residuals, informative = _studentised(design, sample.residuals[rows])
    if sample.noiseless or root_mean_square(residuals) < ROUNDING:
        return [undecided(name, "The fit is exact, so there is no noise to test.", level) for name in TESTS]
    own = sample.coordinates.own
    target = _at_unit_size(np.asarray(own.dataset.y)[own.rows[rows]])
    probes = np.column_stack([x, design @ np.linalg.lstsq(design, target)[0]])[informative]
    codes = np.unique(sample.coordinates.codes[rows][informative], return_inverse=True)[1]
    alike = significance.independence(x[informative], residuals, codes)
    shared = any(outcome.aspect in ("offset", "slopes") and outcome.p_value < level for outcome in alike)
    outcomes = (
        alike,
        significance.normality(residuals, codes, shared_effects=shared),
        significance.dependence_on_features(probes, residuals, codes),
    )
    return [_finding(*pair, level, own.dataset.recipe.names) for pair in zip(TESTS, outcomes, strict=True)]


def _some_rows(codes: Integers, rng: np.random.Generator) -> Integers:
    rows = np.flatnonzero((rng.permutation(codes.max() + 1) < MOST_BATCHES)[codes])
    return rows if len(rows) <= MOST_ROWS else np.sort(rng.choice(rows, MOST_ROWS, replace=False))


def _at_unit_size(values: Floats) -> Floats:
    return np.asarray(values / (np.abs(values).max() or 1))


def _studentised(design: Floats, residuals: Floats) -> tuple[Floats, Integers]:
    """Return the studentised residuals of least squares on these rows, and the rows that have one."""
    basis, scaled = np.linalg.qr(design)[0], _at_unit_size(residuals)
    leverage = np.einsum("nd,nd->n", basis, basis)
    informative = np.flatnonzero(leverage < FULL_LEVERAGE)
    return (scaled - basis @ (basis.T @ scaled))[informative] / np.sqrt(1 - leverage[informative]), informative


def _finding(name: str, outcomes: list[Outcome], level: float, names: Sequence[str]) -> Finding:
    """Flag the most significant effect among those that are large enough to matter."""
    if not outcomes:
        lacking = "several batches, some of them with several rows" if name == "independent_rows" else "some variation"
        return Finding(name, Verdict.ASSUMED, f"The test needs {lacking}, which these data lack.", threshold=level)
    flags = [outcome for outcome in outcomes if outcome.p_value < level and _matters(outcome)]
    outcome = (flags or outcomes)[0]
    p_value = f"p = {outcome.p_value:.2g}" if outcome.p_value > 1e-12 else "p < 1e-12"
    finding = Finding(name, Verdict.TESTED, figure=outcome.p_value, threshold=level)
    if outcome.p_value >= level:
        return replace(finding, advice=f"{TESTS[name]} ({p_value}). {_SELECTION}")
    columns = () if outcome.column is None else tuple(names[outcome.column : outcome.column + 1])
    column, trend = listed(columns) or "the prediction", "grows" if outcome.effect > 0 else "shrinks"
    problem, evidence, consequence = (
        text.format(column=column, trend=trend, effect=number(outcome.effect)) for text in _FLAGS[outcome.aspect][:3]
    )
    seen = f"{capitalised(problem)}: {evidence} ({p_value})."
    if not flags:
        return replace(finding, advice=f"{seen} That can be detected, but makes little difference to the fit.")
    also = "; ".join(_FLAGS[other.aspect][0] for other in flags[1:] if other.aspect in _SHARED)
    action = ""
    if outcome.aspect == "curved" and abs(outcome.effect) >= STRONG_BEND:
        action = f"Try a logarithm or a square of {listed(columns) or 'the target'}, with --formula."
    advice = f"{seen} {f'Also, {also}. ' * bool(also)}{consequence}"
    return replace(finding, advice=advice, action=action, flagged=True, columns=columns, problem=problem)


def _matters(outcome: Outcome) -> bool:
    least, most = _FLAGS[outcome.aspect][3]
    return not least <= outcome.effect <= most
