"""Say in words how one fit differs from another, where that is simple. These are descriptions, and are not proved."""

from collections.abc import Iterator

import numpy as np

from algorithm.audit import number
from algorithm.decoding import Candidate
from algorithm.runs.trusted import rows_of
from certificates import Dataset
from certificates.data import Floats

# A description must account for all but this share of the squared difference in prediction, beyond what chance leaves.
UNEXPLAINED = 0.05
# Chance leaves about (coefficients / rows) times the squared noise. Rows of a batch are alike, so this many times that.
CHANCE = 4
# A fit shows no relation if it explains under this share of the variance that the other fit's slopes would.
UNRELATED = 0.05
# Whatever chance allows, a fit whose predictions vary by this share of its squared noise is not said to show none.
RELATED = 0.25
# Two noises, or two sizes of a feature, are told apart from this ratio on, and taken as equal below it.
DISTINCT = 1.25
# Beside another difference, that of the noises is named from this ratio on.
NOISIER = 2
# A description is made from this many batches at most.
MOST_BATCHES = 2000


def contrast(dataset: Dataset, fit: Candidate, chosen: Candidate) -> str:
    """Describe `fit` beside `chosen` in a few words, or return nothing if no simple description is right.

    Examples
    --------
    >>> from algorithm.batches import Batches
    >>> from algorithm.decoding import fit_batches
    >>> from certificates import Recipe, Term
    >>> x, site = np.arange(40.0) % 7, np.arange(40) // 5
    >>> table = {"x": x, "y": (2 * x + 1) * np.where(site < 4, 1, 60), "site": site}
    >>> data = Dataset.from_table(table, Recipe((Term("x"),), True, "y", "site"))
    >>> contrast(data, *(fit_batches(Batches.from_dataset(data), np.arange(4) + first) for first in (4, 0)))
    "'y' times 60"
    """
    x, theirs = (rows_of(dataset, own.batches[:: -(-len(own.batches) // MOST_BATCHES)]).x for own in (fit, chosen))
    with np.errstate(all="ignore"):
        own, other = x @ fit.coefficients, x @ chosen.coefficients
        unit = max(np.abs(own).max(), np.abs(other).max(), fit.sigma, chosen.sigma)
        if not 0 < unit < np.inf:
            return ""
        own, other, noises = own / unit, other / unit, np.array([fit.sigma, chosen.sigma]) / unit
        chance = CHANCE * x.shape[1] * noises**2 @ [1 / len(x), 1 / len(theirs)]
        # Chance moves two fits alike through the batches that they share.
        chance *= 1 - 2 * len(np.intersect1d(fit.batches, chosen.batches)) / (len(fit.batches) + len(chosen.batches))
        gap, ratio = np.mean((own - other) ** 2), np.divide(fit.sigma, chosen.sigma)
        if gap <= chance:
            return f"much the same regression{_noisier(ratio, DISTINCT)}"
        ones = x[:, -1] if dataset.recipe.intercept else np.zeros(len(x))
        spreads = [np.mean(_left(values, ones[:, None]) ** 2) for values in (own, other)]
        is_flat = spreads[0] <= min(UNRELATED * min(spreads[1], noises[0] ** 2) + chance, RELATED * noises[0] ** 2)
        if is_flat and spreads[1] > 4 * chance:
            return f"no relation between {dataset.recipe.target!r} and the features"
        simple, longer = map(min, _descriptions(dataset, x, theirs, own, other, ones, chosen, unit))
        allowed = min(UNEXPLAINED * gap + chance, gap / 2)
        left, text = simple if simple[0] <= min(allowed, longer[0] / UNEXPLAINED + chance) else longer
        # A target in other units has its noise in those units too.
        in_step = 1 / NOISIER < ratio / np.sqrt(spreads[0] / spreads[1]) < NOISIER
    return text + ("" if in_step else _noisier(ratio, NOISIER)) if left <= allowed else ""


def _noisier(ratio: float, least: float) -> str:
    if not 0 < ratio < np.inf or 1 / least < ratio < least:
        return ""
    return f", with {number(float(f'{ratio:.2g}'))} times the noise"


def _descriptions(
    dataset: Dataset,
    x: Floats,
    theirs: Floats,
    own: Floats,
    other: Floats,
    ones: Floats,
    chosen: Candidate,
    unit: float,
) -> Iterator[list[tuple[float, str]]]:
    """Yield descriptions with one free number and then those with two, each with the mean square that it leaves."""
    target, recipe, gap = repr(dataset.recipe.target), dataset.recipe, own - other
    slopes = [j for j, term in enumerate(recipe.features) if term.name not in recipe.effect_names]

    def fitted(*columns: Floats) -> tuple[float, Floats]:
        design = np.column_stack(columns)
        sizes = np.abs(design).max(axis=0) + 1e-300
        return float(np.mean(_left(gap, design) ** 2)), np.linalg.lstsq(design / sizes, gap)[0] / sizes

    def scaled(left: float) -> float:
        """Any fit is near a tiny multiple of a wild one, so a multiple must also account for the fit itself."""
        return left if left <= np.mean(own**2) / 2 else np.inf

    def slope(j: int, change: float) -> str:
        name, before = recipe.names[j], chosen.coefficients[j]
        after, larger = before + change * unit, np.sqrt(np.mean(x[:, j] ** 2) / np.mean(theirs[:, j] ** 2))
        if not 1 / DISTINCT < larger < DISTINCT and 1 / DISTINCT < larger * after / before < DISTINCT:
            return f"{name!r} in other units, times about {number(before / after)}"
        return f"the slope of {name!r} is about {number(after)}, not {number(before)}"

    def shift(change: float) -> str:
        return f"{'plus' if change > 0 else 'minus'} {number(abs(change) * unit)}"

    (level, moved), (scale, times) = fitted(ones), fitted(other)
    yield [
        (level, f"{target} {shift(moved[0])}"),
        (scaled(scale), f"{target} times {number(1 + times[0])}"),
        *((left, slope(j, change[0])) for j in slopes for left, change in [fitted(x[:, j])]),
    ]
    left, (times, moved) = fitted(other, ones)
    yield [
        (scaled(left), f"{target} times {number(1 + times)}, {shift(moved)}"),
        *(
            (left, f"{slope(j, change[0])}, and {target} {shift(change[1])}")
            for j in slopes
            for left, change in [fitted(x[:, j], ones)]
        ),
    ]


def _left(values: Floats, design: Floats) -> Floats:
    """Return what least squares on the design leaves of the values."""
    design = design / (np.abs(design).max(axis=0) + 1e-300)
    return np.asarray(values - design @ np.linalg.lstsq(design, values)[0])
