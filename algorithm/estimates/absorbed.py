"""Fit a list with fixed effects that have too many levels for indicators.

The decoder needs a design in full, so it is given the rows less the effects. Those are first estimated with little
weight on the batches that fit badly, and then from the batches of a quiet candidate. At the end each fit estimates the
effects again on exactly its own batches, so a batch that is left out has no part in it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from algorithm.batches import Batches
from algorithm.decoding import Candidate, Decoding, fit_batches
from algorithm.recipes.effects import EXPLAINED, absorbed_effects
from certificates import Dataset
from certificates.data import DataReference, Floats, Groups

# A batch counts in full until its mean squared residual is this many times that of the clean share's worst batch.
ORDINARY_LOSS = 3
# Each reweighting shrinks a gross batch's hold on the effects by a large factor, so a few are enough.
REWEIGHTINGS = 8
# The effects are taken from the first candidate whose noise is at most this many times that of the quietest.
QUIET = 2
# A batch outside a fit keeps this weight where its rows must be shown, which settles the levels that only it has.
OUTSIDE_WEIGHT = 1e-6

UNAUDITED = (
    "The audit needs a column for each fixed effect, and these are too many or join several columns. To prove how far "
    "removing batches can move a fit, give the folder of fit --out to sosproofs sensitivity."
)


@dataclass(frozen=True, eq=False)
class Swept(Dataset):
    """A dataset whose `x` and `y` are less some estimate of its absorbed effects. `raw` holds both as they were."""

    raw: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @cached_property
    def source(self) -> Dataset:
        """Return the dataset as its recipe gives it."""
        return Dataset(**_parts(self, self.raw))

    @cached_property
    def reference(self) -> DataReference:
        """Return the reference of the table's own numbers."""
        return self.source.reference


def swept(dataset: Dataset, weights: Floats) -> Swept:
    """Take out the effects as the rows with these weights estimate them. A feature that they explain becomes 0."""
    raw = dataset.raw if isinstance(dataset, Swept) else np.column_stack([dataset.x, np.asarray(dataset.y)])
    effects = absorbed_effects(dataset)
    # The second pass removes what rounding left of the first.
    columns, counted = effects.sweep(effects.sweep(raw, weights), weights), weights >= OUTSIDE_WEIGHT * weights.max()
    explained = np.abs(columns[counted, :-1]).max(axis=0) <= EXPLAINED * np.ptp(raw[:, :-1], axis=0)
    columns[np.ix_(counted, np.flatnonzero(explained))] = 0
    return Swept(**_parts(dataset, columns), raw=raw)


def _parts(dataset: Dataset, columns: Floats) -> dict[str, Any]:
    """Return the fields of a dataset, with these columns as its design and its target."""
    shared = {each.name: getattr(dataset, each.name) for each in fields(Dataset)}
    return shared | {"x": columns[:, :-1], "y": columns[:, -1]}


def batch_weights(dataset: Dataset, fit: Candidate) -> Floats:
    """Return the weight that the rows of each batch have in a fit, which is 0 outside it."""
    weights = np.zeros(len(dataset.labels))
    weights[fit.batches] = 1.0
    weights[list(fit.weights)] = list(fit.weights.values())
    return weights


def _row_weights(dataset: Dataset, fit: Candidate) -> Floats:
    return batch_weights(dataset, fit)[dataset.codes]


def swept_robustly(dataset: Dataset, alpha: float) -> Swept:
    """Take out the effects, with less weight on each batch that fits far worse than the best share `alpha` does."""
    codes = np.arange(len(dataset.x)) if dataset.codes is None else dataset.codes
    weights = np.ones(len(codes))
    for _ in range(REWEIGHTINGS):
        rows, roots = swept(dataset, weights), np.sqrt(weights)
        x, y = (
            each / np.maximum(np.abs(each).max(axis=0), np.finfo(float).tiny) for each in (rows.x, np.asarray(rows.y))
        )
        residuals = y - x @ np.linalg.lstsq(x * roots[:, None], y * roots)[0]
        losses = np.bincount(codes, residuals**2) / np.bincount(codes)
        # A batch that its own effects fit exactly says nothing about the noise.
        telling = losses[losses > 1e-28]
        ordinary = ORDINARY_LOSS * np.quantile(telling, min(alpha, 0.5)) if len(telling) else 1.0
        earlier, weights = weights, (ordinary / np.maximum(losses, ordinary))[codes]
        if np.abs(np.log(weights / earlier)).max() < 0.5:
            break
    return rows


def decode_absorbed(dataset: Dataset, decode: Callable[[Batches], Decoding]) -> tuple[Swept, Decoding]:
    """Decode rows that `swept_robustly` gave, and make each fit least squares with the effects on its own batches.

    In the rows that are returned, each candidate's are less its own effects, and the rest are less a quiet one's.
    """
    decoding = decode(Batches.from_dataset(dataset))
    quietest = min(fit.sigma for fit in decoding.candidates)
    quiet = next(place for place, fit in enumerate(decoding.candidates) if fit.sigma <= QUIET * quietest)
    leading = decoding.fits[quiet if decoding.selected is None else decoding.selected]
    rows = swept(dataset, _leaning_on(dataset, leading))
    if len(decoding.candidates[0].batches) < len(dataset.labels):
        decoding = decode(Batches.from_dataset(rows))
    columns = np.column_stack([rows.x, np.asarray(rows.y)])
    for fit in decoding.candidates:
        weights = _row_weights(dataset, fit)
        own = swept(dataset, weights)
        columns[weights > 0] = np.column_stack([own.x, np.asarray(own.y)])[weights > 0]
    parts = ("candidates", "alternatives", "unlisted")
    refits = {part: tuple(_refitted(dataset, fit) for fit in getattr(decoding, part)) for part in parts}
    return Swept(**_parts(dataset, columns), raw=rows.raw), replace(decoding, **refits)  # type: ignore[arg-type]


def _leaning_on(dataset: Dataset, fit: Candidate) -> Floats:
    """Weigh the rows for a fit's effects. A batch outside it counts for little, and for less the further off it is."""
    weights, codes = _row_weights(dataset, fit), np.asarray(dataset.codes)
    with np.errstate(all="ignore"):
        squares = np.square((np.asarray(dataset.y) - dataset.x @ fit.coefficients) / fit.sigma)
        losses = np.nan_to_num(np.bincount(codes, squares) / np.bincount(codes), nan=1, posinf=1e200)
    return np.where(weights > 0, weights, OUTSIDE_WEIGHT / np.maximum(losses, 2)[codes])


def _refitted(dataset: Dataset, fit: Candidate) -> Candidate:
    again = fit_batches(
        Batches.from_dataset(swept(dataset, _row_weights(dataset, fit))), fit.batches, bool(fit.weights)
    )
    return replace(fit, coefficients=again.coefficients, sigma=again.sigma, aliased=again.aliased)


def swept_alone(dataset: Swept, inside: NDArray[np.bool_]) -> Swept:
    """Return some of the rows, less the effects that those rows alone estimate."""
    groups = []
    for codes, labels in dataset.groups:
        present, numbers = np.unique(codes[inside], return_inverse=True)
        groups.append(Groups(numbers, tuple(labels[code] for code in present.tolist())))
    own = replace(
        dataset.source.take(inside),
        row_weights=None if dataset.row_weights is None else dataset.row_weights[inside],
        groups=tuple(groups),
    )
    return swept(own, np.ones(len(own.x)))


def constants_fitted(dataset: Swept) -> int:
    """Count the independent constants among the effects. With three effects or more, this may be a few too many."""
    codes, *others = dataset.effect_codes
    count = int(codes.max()) + 1
    # In each set of levels that the rows link together, one constant can move freely between two effects.
    for other in others:
        side = int(codes.max() + other.max()) + 2
        links = coo_array((np.ones(len(codes)), (codes, other + codes.max() + 1)), shape=(side, side))
        count += int(other.max()) + 1 - connected_components(links, directed=False)[0]
    return count


def level_name(effect: Sequence[str], label: str) -> str:
    """Name one level of an absorbed effect.

    >>> level_name(("firm", "year"), "Acme/2020")
    'firm:year=Acme/2020'
    """
    return f"{':'.join(effect)}={label}"


def level_effects(dataset: Swept, fit: Candidate) -> tuple[dict[str, float], float]:
    """Return a fit's constant for each level, by its `level_name`, and its overall constant.

    Each effect has the mean 0 over the fit's rows. Only a sum over levels that rows link is determined. A level that
    only other batches have gets the constant that suits those.
    """
    inside, raw = _row_weights(dataset, fit) > 0, dataset.raw
    values = absorbed_effects(dataset).values(raw[:, -1] - raw[:, :-1] @ fit.coefficients, _leaning_on(dataset, fit))
    named, constant = dict[str, float](), 0.0
    for effect, (codes, labels), own in zip(dataset.recipe.absorbed, dataset.groups, values, strict=True):
        constant += (mean := float(own[codes[inside]].mean()))
        named |= {level_name(effect, label): value - mean for label, value in zip(labels, own.tolist(), strict=True)}
    return named, constant
