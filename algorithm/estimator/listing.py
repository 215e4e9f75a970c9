"""The candidates of a run, as the estimator's users see them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithm.audit import Finding
from algorithm.runs import Run
from certificates.data import Floats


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

    @property
    def coef(self) -> Floats:
        """The coefficients as an array."""
        return np.array(list(self.coefficients.values()))


def listing(run: Run, labels: Sequence[Any]) -> list[ListedRegressor]:
    """The run's candidates, with `labels` for its batches."""
    recipe, listed = run.dataset.recipe, []
    for place, candidate in enumerate(run.candidates):
        values = candidate.coefficients.tolist()
        audit = run.audit.candidates[place] if run.audit else None
        listed.append(
            ListedRegressor(
                {term.name: value for term, value in zip(recipe.features, values, strict=False)},
                values[-1] if recipe.intercept else 0.0,
                candidate.sigma,
                len(candidate.batches) / len(labels),
                [labels[batch] for batch in candidate.batches],
                {finding.name: finding for finding in audit.findings} if audit else {},
                {share: radii[0] if radii else None for share, radii in audit.radii.items()} if audit else {},
            )
        )
    return listed
