"""The sentences in which a run warns its user."""

from collections.abc import Mapping, Sequence

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import Candidate
from algorithm.estimates import Estimate, SlopeConflict, borderline_batches
from algorithm.recipes import explained_by_effects
from certificates import Dataset, Recipe

# Clustered standard errors are too small with few clusters. The usual rules of thumb put "few" at under 20 to 50.
FEW_BATCHES = 30
# On planted problems, intervals begin to miss too often when the batches near a candidate are this share of its own.
OVERLAP_SHARE = 0.2
# Fewer batches than this lie near a small candidate by chance.
LEAST_OVERLAP = 3
# More sentences of one kind would bury the other notes.
MOST_REVERSED_SLOPES = 3
# One value of the target is a mass if it has this share of the rows, and this many times those of the next value.
MASS_SHARE, MASS_RATIO = 0.3, 5
# A fit holds one trusted batch against another if its error in that one is this many times its typical error.
MISFIT = 4


def reversed_slopes(conflicts: Sequence[SlopeConflict], recipe: Recipe) -> list[str]:
    """Name both slopes of the first few features whose sign within batches is not their pooled sign."""
    sentences = [conflict.sentence(recipe.batch_columns) for conflict in conflicts[:MOST_REVERSED_SLOPES]]
    if (more := len(conflicts) - len(sentences)) > 0:
        sentences.append(f"Other slopes that reverse within batches: {more}. See slope_conflicts in result.json.")
    return sentences


def confounded_features(dataset: Dataset, candidates: Sequence[Candidate]) -> list[str]:
    """Warn of coefficients that, on a candidate's own batches, only stand in for a fixed effect that was aliased."""
    sentences, names, effects = [], dataset.recipe.names, set(dataset.recipe.effect_names)
    for number, fit in enumerate(candidates, start=1):
        aliased = {names[column] for column in fit.aliased}
        if aliased & effects:
            own = dataset.take(np.isin(np.asarray(dataset.codes), fit.batches))
            sentences += [
                f"On the batches of candidate {number}, {name!r} cannot be told from the fixed effects, so its "
                "coefficient there means nothing."
                for name in explained_by_effects(own)
                if name not in aliased
            ]
    return sentences


def overlapping(dataset: Dataset, candidates: Sequence[Candidate]) -> list[int]:
    """Return the numbers, from 1, of the candidates that many batches outside them fit almost as well as their own."""
    if not candidates or len(candidates[0].batches) == len(dataset.labels):
        return []
    counts = borderline_batches(Batches.from_dataset(dataset), candidates)
    return [
        number
        for number, (fit, count) in enumerate(zip(candidates, counts, strict=True), start=1)
        if count >= max(OVERLAP_SHARE * len(fit.batches), LEAST_OVERLAP)
    ]


def unclear_borders(numbers: Sequence[int]) -> list[str]:
    """Warn that the intervals of these candidates ignore the doubt about which batches belong to them."""
    if not numbers:
        return []
    return [
        f"It is not clear which batches belong to {_named(numbers)}: many others fit almost as well. The standard "
        "errors ignore that doubt, so the intervals may be too narrow."
    ]


def few_batches(estimates: Sequence[Estimate], by_row: bool) -> list[str]:
    """Warn of the candidates whose standard errors rest on few batches."""
    few = {number: fit.clusters for number, fit in enumerate(estimates, start=1) if fit.clusters < FEW_BATCHES}
    if not few:
        return []
    least, most = min(few.values()), max(few.values())
    whose = _named(list(few))
    if most == 1:
        return [f"One batch is too few to estimate standard errors, so there are none for {whose}."]
    return [
        f"The standard errors of {whose} rest on only {least if least == most else f'{least} to {most}'} "
        f"{'rows' if by_row else 'batches'}. With so few (under {FEW_BATCHES}) they tend to be too small, and the "
        "intervals too narrow."
    ]


def mass_of_targets(dataset: Dataset, fit: Candidate, name: str) -> list[str]:
    """Warn of a value that the target has in many rows. Centring makes such values up, so then nothing is said."""
    if dataset.recipe.hidden_effects:
        return []
    inside = np.isin(np.asarray(dataset.codes), fit.batches)
    y = np.asarray(dataset.y)[inside] / (1 if dataset.row_weights is None else np.sqrt(dataset.row_weights[inside]))
    # Undoing the weights leaves rounding, which single precision removes.
    with np.errstate(over="ignore"):
        values, counts = np.unique(y if dataset.row_weights is None else y.astype(np.float32), return_counts=True)
    if len(values) <= 2 or counts.max() < max(MASS_SHARE * len(y), MASS_RATIO * np.sort(counts)[-2]):
        return []
    return [
        f"The target is exactly {values[counts.argmax()] + 0.0:g} in {counts.max() / len(y):.0%} of the rows of "
        f"{name}. The fit is the mean over all its rows, so it mixes how often the target has that value with how "
        "large it is otherwise. A two-part model would tell those apart."
    ]


def divided_trust(dataset: Dataset, fits: Mapping[str, Candidate], trusted: Sequence[str]) -> list[str]:
    """Warn if one of the named fits holds a trusted batch, and is far from another. One of them may not be clean."""
    numbers = np.flatnonzero(dataset.among(trusted))
    rows = dataset.take(np.isin(np.asarray(dataset.codes), numbers))
    codes = np.asarray(rows.codes)
    for name, fit in fits.items():
        with np.errstate(all="ignore"):
            squares = np.square((np.asarray(rows.y) - rows.x @ fit.coefficients) / fit.sigma)
            misfits = np.sqrt(np.bincount(codes, squares) / np.bincount(codes))
        are_held = np.isin(rows.labels, [dataset.labels[batch] for batch in np.intersect1d(numbers, fit.batches)])
        worst = int(np.argmax(misfits * ~are_held))
        if are_held.any() and not are_held[worst] and misfits[worst] > MISFIT:
            return [
                f"The trusted batches disagree: {name} holds {rows.labels[are_held.argmax()]!r}, and misses "
                f"{rows.labels[worst]!r} by {misfits[worst]:.3g} times its typical error. If one of them is not "
                "clean, fit again without trusting it."
            ]
    return []


def _named(numbers: Sequence[int]) -> str:
    return f"candidate{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
