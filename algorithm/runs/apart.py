"""Which batches are set aside, and why: a few named traits of each batch, beside those of the chosen fit's batches."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from algorithm.audit import number
from algorithm.decoding import Candidate
from certificates import Dataset
from certificates.data import Floats, Integers
from certificates.runs import batches_csv

if TYPE_CHECKING:
    from algorithm.runs.run import Run

# The traits of this many features are measured: those that move the predictions most.
MOST_FEATURES = 10
# A trait sets a batch apart from this many standard deviations on.
APART = 3.0
# A wrong feature also spoils the residuals, so from this many standard deviations on it is named as the cause.
CAUSE = 5.0
# These quantiles of a Gaussian are 3.29 standard deviations apart. Quartiles would coincide for an indicator.
SPAN, SPAN_WIDTH = (0.05, 0.95), 3.29
# No score is larger than this, so that sums of their squares stay finite.
LARGEST_SCORE = 1e12


@dataclass(frozen=True, eq=False)
class Trait:
    """One figure for each batch.

    Attributes
    ----------
    values, usual : the figures, in the table's units, and their median over the chosen fit's batches.
    scores : how far each is from the usual, in standard deviations of those batches. It is 0 where a batch has none.
    of_features : whether it is measured without the target.
    """

    name: str
    values: Floats
    usual: float
    scores: Floats
    of_features: bool


@dataclass(frozen=True, eq=False)
class BatchAccount:
    """What a run says of each batch. `owners` holds the place of its candidate, or -1 if it is in none."""

    run: "Run"
    owners: Integers

    @classmethod
    def of(cls, run: "Run") -> "BatchAccount":
        """Look up each batch's candidate. The traits are measured when they are first needed."""
        owners = np.full(len(run.dataset.labels), -1)
        for place, candidate in enumerate(run.candidates):
            owners[candidate.batches] = place
        return cls(run, owners)

    @cached_property
    def traits(self) -> tuple[Trait, ...]:
        """Return the traits in which the batches differ at all."""
        with np.errstate(all="ignore"):
            return tuple(filter(None, _traits(self.run.dataset, self.run.fits[self.run.yardstick])))

    @cached_property
    def causes(self) -> Integers:
        """Return for each batch the place of the trait that sets it apart from the chosen fit's, or -1 if none does."""
        if not self.traits:
            return np.full(len(self.owners), -1)
        sizes = np.abs([trait.scores for trait in self.traits])
        features = sizes * np.array([[trait.of_features] for trait in self.traits])
        causes = np.where(features.max(axis=0) >= CAUSE, features.argmax(axis=0), sizes.argmax(axis=0))
        return np.where(sizes.max(axis=0) >= APART, causes, -1)

    @cached_property
    def reasons(self) -> list[str]:
        """Return for each batch that is in no candidate what sets it apart, and for the others nothing."""
        reasons = [""] * len(self.owners)
        for batch in np.flatnonzero(self.owners < 0).tolist():
            if (cause := self.causes[batch]) < 0:
                reasons[batch] = "no one trait stands out"
            else:
                trait = self.traits[cause]
                reasons[batch] = f"{trait.name} is {number(trait.values[batch])}, where {number(trait.usual)} is usual"
        return reasons

    def commonest_cause(self) -> tuple[str, int] | None:
        """Return the trait that sets most of the left-out batches apart, and how many."""
        if (self.owners >= 0).all() or not len(causes := self.causes[(self.owners < 0) & (self.causes >= 0)]):
            return None
        counts = np.bincount(causes)
        return self.traits[counts.argmax()].name, int(counts.max())

    def columns(self) -> dict[str, Any]:
        """Return the columns of batches.csv for a frame, with None where the file has an empty cell."""
        dataset, support = self.run.dataset, self._support()
        return {
            "batch": list(dataset.labels),
            "candidate": [place + 1 if place >= 0 else None for place in self.owners.tolist()],
            "rows": np.bincount(np.asarray(dataset.codes)),
            "support": [None] * len(self.owners) if support is None else support,
            "set_apart_by": [reason or None for reason in self.reasons],
        }

    def csv(self) -> bytes:
        """Return the content of batches.csv."""
        run, support = self.run, self._support()
        return batches_csv(
            run.dataset,
            run.groups,
            list_rows=run.row_alpha is not None,
            alternatives=[run.labels_of(fit) for fit in run.fits[len(run.candidates) :]],
            remarks={"support": support or [""] * len(self.owners), "set_apart_by": self.reasons},
        )

    def _support(self) -> list[float] | None:
        support = self.run.decoding.support if self.run.decoding else None
        return None if support is None else support.round(3).tolist()


def _traits(dataset: Dataset, fit: Candidate) -> Iterator[Trait | None]:
    """Measure each batch's level, noise and slopes about the fit, and the mean and spread of its features."""
    recipe, codes, target = dataset.recipe, np.asarray(dataset.codes), repr(dataset.recipe.target)
    sizes, unit = np.bincount(codes), fit.sigma if 0 < fit.sigma < np.inf else 1.0
    roots = 1 if dataset.row_weights is None else np.sqrt(dataset.row_weights)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(codes, values) / sizes)

    def centred(values: Floats) -> Floats:
        return np.asarray(values - mean(values)[codes])

    def spread(values: Floats) -> Floats:
        return np.where(sizes > 1, np.sqrt(mean(centred(values) ** 2) * sizes / (sizes - 1)), np.nan)

    def trait(name: str, values: Floats, measure: Floats | None = None, of_features: bool = False) -> Trait | None:
        """Score `measure`, which is the trait on a scale where batches of any size are alike."""
        measure = values if measure is None else measure
        if not (known := np.isfinite(measure[fit.batches]) & np.isfinite(values[fit.batches])).any():
            return None
        own = measure[fit.batches][known]
        # Where nearly all batches have one value, as with a rare category, the quantiles coincide.
        deviation = max(np.ptp(np.quantile(own, SPAN)) / SPAN_WIDTH or np.std(own), 1e-9 * np.abs(own).max(), 1e-9)
        scores = np.clip(np.nan_to_num((measure - np.median(own)) / deviation), -LARGEST_SCORE, LARGEST_SCORE)
        usual = float(np.median(values[fit.batches][known]))
        return (
            Trait(name, values, usual, np.where(np.isfinite(values), scores, 0), of_features) if scores.any() else None
        )

    def log_of(spreads: Floats) -> Floats:
        """Take logarithms, with a floor that keeps a batch of equal values from standing out."""
        return np.asarray(np.log(spreads + np.nanmedian(np.append(spreads[fit.batches], 1e-9)) / 4))

    def slope(name: str, values: Floats, usual: float, scale: float) -> Trait | None:
        along = centred(values / scale)
        length = np.sqrt(mean(along**2) * sizes)
        score = np.where(length > 1e-9, mean(along * residuals) * sizes / length, np.nan)
        return trait(name, usual + score / length * unit / scale, score)

    predicted = dataset.x @ fit.coefficients
    residuals = (np.asarray(dataset.y) - predicted) / unit
    if not recipe.within:
        yield trait(f"the mean of {target} less its prediction", mean(residuals / roots) * unit, mean(residuals))
    yield trait(f"the noise in {target}", spread(residuals) * unit, log_of(spread(residuals)))
    inside = np.flatnonzero(np.isin(codes, fit.batches))[:100_000]
    columns = [j for j, term in enumerate(recipe.features) if term.name not in recipe.effect_names]
    scales = {j: float(np.std(dataset.x[inside, j])) for j in columns}
    varied = sorted((j for j in columns if 0 < scales[j] < np.inf), key=lambda j: -scales[j] * abs(fit.coefficients[j]))
    if len(varied) > 1:
        yield slope(f"the slope of {target} on its prediction", predicted, 1, unit)
    for j in varied[:MOST_FEATURES]:
        name, values = repr(recipe.names[j]), dataset.x[:, j] / roots / scales[j]
        yield slope(f"the slope of {name}", dataset.x[:, j], fit.coefficients[j], scales[j])
        if not recipe.within:
            yield trait(f"the mean of {name}", mean(values) * scales[j], mean(values), of_features=True)
        if len(np.unique(values[inside].round(9))) > 2:  # The spread of an indicator follows from its mean.
            yield trait(f"the spread of {name}", spread(values) * scales[j], log_of(spread(values)), of_features=True)
