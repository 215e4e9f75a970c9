"""What a fit learned about its categorical columns: their levels, their baselines, and the fixed effects."""

import numpy as np

from algorithm.decoding import Candidate
from algorithm.estimates import Swept, level_effects
from certificates import Dataset, Recipe, Term
from certificates.data import ColumnOperation, Operand


def categories_of(dataset: Dataset) -> dict[str, list[str]]:
    """Return the levels of each column that enters the design as categories, and not only in a test of equality."""
    columns = {term.column for term, _ in _dummies(dataset.recipe)}
    return {column: sorted(levels) for column, levels in dataset.levels.items() if column in columns}


def baselines_of(dataset: Dataset) -> dict[str, str]:
    """Return, for each categorical column that has one, the level that the others are compared with."""
    contrasted = {term for term, is_contrast in _dummies(dataset.recipe) if is_contrast}
    baselines = {}
    for column, levels in categories_of(dataset).items():
        bare = [level for level in levels if Term(column, level) not in contrasted]
        if len(bare) == 1:
            baselines[column] = bare[0]
    return baselines


def group_effects(dataset: Dataset, candidate: Candidate) -> dict[str, float]:
    """Return the constant of each absorbed level, or of each centred group: its mean target less the slopes' part."""
    if isinstance(dataset, Swept):
        return level_effects(dataset, candidate)[0]
    if dataset.group_means is None:
        return {}
    means = dataset.group_means.means
    with np.errstate(all="ignore"):
        effects = means[:, -1] - means[:, :-1] @ candidate.coefficients
    return dict(zip(dataset.group_means.labels, effects.tolist(), strict=True))


def typical_effect(dataset: Dataset, candidate: Candidate) -> float:
    """Return the mean constant over the rows of the candidate's own batches, which stands in for a new group's."""
    if isinstance(dataset, Swept):
        return level_effects(dataset, candidate)[1]
    if dataset.group_means is None:
        return 0.0
    own = dataset.group_means.codes[np.isin(np.asarray(dataset.codes), candidate.batches)]
    with np.errstate(all="ignore"):
        return float(np.array(list(group_effects(dataset, candidate).values()))[own].mean())


def _dummies(recipe: Recipe) -> list[tuple[Term, bool]]:
    """List the indicators of categories in the design, each with whether it may be a contrast with a baseline."""
    found = [(term, True) for term in recipe.features if term.level is not None]
    for column in recipe.computed:
        for term in _indicator_factors(column.value):
            if (is_contrast := f"[T.{term.level}]" in column.name) or f"[{term.level}]" in column.name:
                found.append((term, is_contrast))
    return found


def _indicator_factors(value: Operand) -> list[Term]:
    if not isinstance(value, ColumnOperation) or value.function not in ("*", "indicator"):
        return []
    if value.function == "indicator":
        return [Term(*map(str, value.arguments))]
    return [term for argument in value.arguments for term in _indicator_factors(argument)]
