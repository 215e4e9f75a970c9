"""The candidates of a run, as the estimator's users see them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from algorithm.audit import Finding
from algorithm.decoding import Candidate
from algorithm.estimates import Estimate
from algorithm.runs import Run, TrustedCheck
from algorithm.runs.categories import group_effects
from certificates import Dataset
from certificates.data import Floats
from sosproofs.frames import as_frame
from sosproofs.sensitivity import Sensitivity


@dataclass(frozen=True, eq=False)
class ListedRegressor:
    """One regressor on the list.

    Attributes
    ----------
    coefficients : each feature's coefficient by name, in the units of the data.
    intercept : 0 if none was fitted.
    sigma : the root mean square of its residuals on its batches.
    share : the share of all batches that are its own.
    batches : their labels, as they were given in `groups`.
    audit : the findings on its batches, by name. Empty without an audit.
    stability : for a share such as ``"0.9"``, a proved radius in the units of y, or None. The least-squares fit on
        any such share of its batches is within that radius.
    standard_errors, confidence_intervals : by name, with ``"(intercept)"``. They are clustered by batch, and the
        intervals are for 95%. These are estimates, and are not proved. None stands for one that cannot be made.
    aliased : the names of the coefficients that its batches cannot estimate. They hold 0.
    weights : by label, the weight of the rows of each batch that counts for less than 1.
    fixed_effects : the constant of each group that was centred, by its label as text.
    sensitivity : how far each coefficient can move when batches are removed, with its proof. None without an audit.
    difference : how it differs from the run's `yardstick`, in words, or nothing if that is not simple.
    of : for an alternative, the place (from 0) of the candidate that it rivals, or None.

    Examples
    --------
    >>> ListedRegressor({"hour": 0.5, "distance": 2.0}, intercept=1.0, sigma=0.1, share=0.5, batches=["a"]).coef
    array([0.5, 2. ])
    """

    coefficients: dict[str, float]
    intercept: float
    sigma: float
    share: float
    batches: list[Any] = field(repr=False)
    audit: dict[str, Finding] = field(default_factory=dict, repr=False)
    stability: dict[str, float | None] = field(default_factory=dict, repr=False)
    standard_errors: dict[str, float | None] = field(default_factory=dict, repr=False)
    confidence_intervals: dict[str, list[float] | None] = field(default_factory=dict, repr=False)
    aliased: tuple[str, ...] = field(default=(), repr=False)
    weights: dict[Any, float] = field(default_factory=dict, repr=False)
    fixed_effects: dict[str, float] = field(default_factory=dict, repr=False)
    sensitivity: Sensitivity | None = field(default=None, repr=False)
    difference: str = field(default="", repr=False)
    of: int | None = field(default=None, repr=False)

    @property
    def coef(self) -> Floats:
        """Return the coefficients as an array."""
        return np.array(list(self.coefficients.values()))

    def to_frame(self) -> Any:
        """Return a frame with a row for each coefficient."""
        values = self.coefficients | dict.fromkeys(self.standard_errors.keys() - self.coefficients, self.intercept)
        ends = [self.confidence_intervals.get(name) or [np.nan, np.nan] for name in values]
        return as_frame(
            {
                "term": list(values),
                "estimate": [None if name in self.aliased else value for name, value in values.items()],
                "standard_error": [self.standard_errors.get(name) for name in values],
                "lower": [low for low, _ in ends],
                "upper": [high for _, high in ends],
            }
        )


@dataclass(frozen=True, eq=False)
class TrustedRegressor(ListedRegressor):
    """Least squares on the trusted rows alone, and their test of the chosen fit.

    Attributes
    ----------
    p_value : the chance that clean rows differ so much from a right fit. None if the rows cannot test it.
    rejected : whether that is below 5%.
    undetectable_bias : by name, the bias that the test finds four times in five. Less may well go unnoticed.
    """

    p_value: float | None = None
    rejected: bool = False
    undetectable_bias: dict[str, float | None] = field(default_factory=dict, repr=False)


def listing(run: Run, labels: Sequence[Any]) -> list[ListedRegressor]:
    """Return the run's candidates and then its alternatives, with `labels` for its batches."""
    listed = []
    for place, (fit, estimate) in enumerate(zip(run.fits, run.estimates, strict=True)):
        entry = replace(_regressor(run.dataset, fit, estimate, labels), difference=run.contrasts[place], of=fit.of)
        if run.audit is not None and place < len(run.candidates):
            audit = run.audit.candidates[place]
            radii = {share: radii[0] if radii else None for share, radii in audit.radii.items()}
            findings = {finding.name: finding for finding in audit.findings}
            entry = replace(entry, audit=findings, stability=radii, sensitivity=audit.sensitivity)
        elif run.audit is not None:
            entry = replace(entry, audit={"least_squares": run.audit.alternatives[place - len(run.candidates)]})
        listed.append(entry)
    return listed


def trusted_regressor(dataset: Dataset, check: TrustedCheck, labels: Sequence[Any]) -> TrustedRegressor:
    """Return the trusted rows' own fit, whose batches are numbered as in the dataset, with their test."""
    own, biases = _regressor(dataset, check.fit, check.estimate, labels), check.estimate.by_name(check.undetectable)
    return TrustedRegressor(**vars(own), p_value=check.p_value, rejected=check.rejected, undetectable_bias=biases)


def _regressor(dataset: Dataset, fit: Candidate, estimate: Estimate, labels: Sequence[Any]) -> ListedRegressor:
    recipe, values = dataset.recipe, fit.coefficients.tolist()
    return ListedRegressor(
        {term.name: value for term, value in zip(recipe.features, values, strict=False)},
        values[-1] if recipe.intercept else 0.0,
        fit.sigma,
        len(fit.batches) / len(labels),
        [labels[batch] for batch in fit.batches],
        standard_errors=estimate.by_name(estimate.standard_errors),
        confidence_intervals=estimate.by_name(estimate.intervals()),
        aliased=tuple(recipe.names[column] for column in fit.aliased),
        weights={labels[batch]: weight for batch, weight in fit.weights.items()},
        fixed_effects=group_effects(dataset, fit),
    )
