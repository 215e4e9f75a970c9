"""Write the coefficients and their standard errors as text, for the terminal and for the page."""

import math
from dataclasses import dataclass

from algorithm.audit import counted
from algorithm.estimates import Estimate
from algorithm.runs import Run
from sosproofs_cli.report.answer import enumerated

NOT_ESTIMABLE = "not estimable"
# This many of the populations that are not on the list are described. result.json has them all.
MOST_UNLISTED = 2


@dataclass(frozen=True)
class ShownCoefficient:
    """One coefficient of one fit. The `error` and the `interval` are empty where they cannot be estimated."""

    value: str
    error: str = ""
    interval: str = ""


def shown_coefficients(estimate: Estimate) -> list[ShownCoefficient]:
    """Return the texts of each of a fit's coefficients, in the order of the design."""
    shown = []
    for value, error, ends in zip(estimate.coefficients, estimate.standard_errors, estimate.intervals(), strict=True):
        if not all(map(math.isfinite, (error, *ends))):
            shown.append(ShownCoefficient(coefficient(value)))
        else:
            shown.append(ShownCoefficient(coefficient(value), coefficient(error, 3), span(*ends)))
    return shown


def main_columns(run: Run) -> list[int]:
    """Return the columns of the design that are not fixed effects. Those are many, and seldom of interest."""
    effects = set(run.dataset.recipe.effect_names)
    return [j for j, name in enumerate(run.dataset.recipe.names) if name not in effects]


def coefficient_notes(run: Run) -> list[str]:
    """Return what a reader needs to understand the coefficients: baselines, trends and missing entries."""
    recipe = run.dataset.recipe
    baselines = [f"{column} = {level}" for column, level in run.baselines.items() if column not in recipe.effects]
    notes = [f"A category's coefficient is its difference from the baseline: {enumerated(baselines, 12)}."] * bool(
        baselines
    )
    if len(run.candidates) == 1 and len(run.candidates[0].batches) == len(run.dataset.labels):
        notes += ["No batch is left out, so the candidate is plain least squares."] * (not run.candidates[0].weights)
    notes += [f"The slope of {name} is per day." for name in recipe.date_columns if name in recipe.names]
    notes += ["R squared is that within the groups of the fixed effects."] * bool(recipe.hidden_effects)
    if any(set(candidate.aliased) & set(main_columns(run)) for candidate in run.candidates):
        notes.append(
            f"A coefficient is {NOT_ESTIMABLE} if, in that candidate's batches, its column is always 0 or follows "
            "from the others."
        )
    if weighted := sum(len(candidate.weights) for candidate in run.candidates):
        notes.append(
            f"So that no batch decides a fit by its size, the rows of the {weighted:,} largest count for less. "
            "result.json lists the weights."
        )
    return notes


def unlisted_populations(run: Run) -> list[str]:
    """Describe the largest populations that were found but are not on the list: their batches and first slopes."""
    names, labels = run.dataset.recipe.names, run.dataset.labels
    sentences = []
    for fit in sorted(run.decoding.unlisted if run.decoding else (), key=lambda fit: -len(fit.batches))[:MOST_UNLISTED]:
        values = [
            f"{names[j]} = {coefficient(fit.coefficients[j], 3)}" for j in main_columns(run) if j not in fit.aliased
        ]
        members = enumerated([labels[batch] for batch in fit.batches], 3)
        sentences.append(
            f"Too small to be a candidate at this alpha: {counted(len(fit.batches), 'batch')} ({members}) follow "
            f"another regression, with the coefficients {enumerated(values, 3)}."
        )
    return sentences


def error_note(run: Run, brackets: bool = False) -> str:
    """Say what the standard errors are, and that they are not proved."""
    kind = "clustered by batch" if run.row_alpha is None else "robust to uneven noise"
    if brackets:
        return f"In brackets are standard errors, {kind}. They are estimates, and are not proved."
    kind = "which allow for batches that differ" if run.falls_back else kind
    return f"The standard errors ({kind}) and the intervals are estimates, and are not proved."


def coefficient(value: float, digits: int = 4) -> str:
    """Write a number with a few significant digits, and without an exponent if it is of an everyday size.

    >>> coefficient(1234.56), coefficient(-0.0123456), coefficient(123456.0), coefficient(float("nan"))
    ('1235', '-0.01235', '123,500', 'not estimable')
    """
    if math.isnan(value):
        return NOT_ESTIMABLE
    text = f"{value + 0.0:.{digits}g}"
    return f"{float(text):{',' if abs(value) >= 1e4 else ''}.0f}" if "e+" in text and abs(value) < 1e7 else text


def span(low: float, high: float) -> str:
    """Write an interval with enough digits to tell its ends apart.

    >>> span(7.312, 13.69), span(1000.011, 1000.052)
    ('7.31 to 13.7', '1000.01 to 1000.05')
    """
    ratio = max(abs(low), abs(high)) / (high - low) if high > low else 1
    digits = min(max(3, math.ceil(math.log10(max(ratio, 1))) + 1), 7)
    return f"{coefficient(low, digits)} to {coefficient(high, digits)}"


def explained(estimate: Estimate) -> str:
    """Write R squared with two decimals, or with enough to show that it is not 0 or 1."""
    value = estimate.r_squared
    return "" if not math.isfinite(value) else f"{value:.4f}" if not 0.01 < value < 0.99 else f"{value:.2f}"
