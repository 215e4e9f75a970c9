"""Add fixed effects to a recipe, so that least squares on any set of batches is what ``lm`` gives with indicators."""

import logging
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from algorithm.column_names import find_column, folded
from algorithm.recipes.columns import NamedTable, level_order, probe
from certificates import Dataset, InputError, Recipe, Term
from certificates.data import MAX_COLUMNS, Floats, Integers, lie_within
from sosproofs.sensitivity import FixedEffects

logger = logging.getLogger(__name__)

# A feature is left out if the fixed effects explain all but this share of its spread. R's lm uses 1e-7.
EXPLAINED = 1e-9
# Effects are absorbed if they would need more indicators than the first number, which would fill more than the second.
FEW_INDICATORS, MOST_ENTRIES = 100, 2**22
# The audit needs indicators, so for its sake they may fill this many times as much: 130 MB in all.
AUDITED_FACTOR = 4
# Centred indicators all enter the Gram matrix that a proof of sensitivity holds for each batch. More than the first
# number are absorbed if those matrices would fill more than the second.
FEW_CENTRED, MOST_GRAM_ENTRIES = 24, 2**24
# Every removal of about this many batches may be tried.
FEW_BATCHES = 8

# The columns whose texts together name the groups of one fixed effect.
Effect = tuple[str, ...]


def read_effect(text: str, names: Sequence[str], batch_columns: Effect) -> Effect:
    """Return the columns that a typed fixed effect means. The word ``batch`` stands for the batches.

    Examples
    --------
    >>> read_effect("Site:side", ["site", "side"], ()), read_effect("batch", ["site"], ("site",))
    (('site', 'side'), ('site',))
    """
    if folded(text) in map(folded, names):
        return (find_column(text, names),)
    if folded(text) == "batch" and batch_columns:
        return batch_columns
    return tuple(dict.fromkeys(find_column(piece, names) for piece in text.replace("/", ":").split(":")))


def with_fixed_effects(recipe: Recipe, table: NamedTable, effects: Sequence[Effect], audited: bool) -> Recipe:
    """Centre within the finest effect whose groups each lie in one batch, and give the other effects indicators.

    Centring within any other group would let a bad batch move the rows of a clean one. If the indicators would be
    too many, or an effect that needs them joins several columns, all the effects are absorbed instead.
    """
    cells = probe(table, recipe, [column for effect in effects for column in effect])
    groups = {effect: cells.groups(effect) for effect in effects}
    # An effect adds nothing beside one whose groups lie within its own, as countries do within continents.
    needed: list[Effect] = []
    for effect in sorted(groups, key=lambda effect: -len(groups[effect][1])):
        if len(groups[effect][1]) == cells.count:
            raise InputError(
                f"Each row has its own {':'.join(effect)!r}, so fixed effects for it leave nothing to fit."
            )
        if not any(lie_within(groups[finer][0], groups[effect][0]) for finer in needed):
            needed.append(effect)
    batches = None if recipe.batch is None else cells.groups(recipe.batch_columns)[0]
    within = next((effect for effect in needed if batches is not None and lie_within(groups[effect][0], batches)), ())
    if within and (alone := int((np.bincount(groups[within][0]) == 1).sum())):
        logger.warning("Groups of %r with only one row, which say nothing about slopes: %d.", ":".join(within), alone)

    crossed = [effect for effect in groups if effect in needed and effect != within]
    count = sum(len(groups[effect][1]) - 1 for effect in crossed)
    # A study of sensitivity removes whole batches from centred indicators. The audit has other needs.
    studied = batches if within and not audited else None
    is_large = count > FEW_INDICATORS and count * cells.count > MOST_ENTRIES * (AUDITED_FACTOR if audited else 1)
    is_wide = studied is not None and count > FEW_CENTRED and count**2 * int(studied.max()) > MOST_GRAM_ENTRIES
    is_joint = any(len(effect) > 1 for effect in crossed)
    if is_large or is_wide or is_joint or count + len(recipe.features) > MAX_COLUMNS - 2:
        absorbed = tuple(effect for effect in groups if effect in needed)
        return _without_explained(replace(recipe, intercept=False, absorbed=absorbed), table)
    indicators = []
    for (name,) in crossed:
        levels = level_order(table, name, groups[name,][1])
        baseline = levels[0] if studied is None else _lasting_level(levels[0], *groups[name,], studied)
        indicators += [Term(name, level) for level in levels if level != baseline]
    features, effect_columns = tuple(dict.fromkeys([*recipe.features, *indicators])), tuple(name for (name,) in crossed)
    recipe = replace(recipe, features=features, intercept=not within, within=within, effects=effect_columns)
    return _without_explained(recipe, table)


def _lasting_level(first: str, codes: Integers, labels: Sequence[str], batches: Integers) -> str:
    """Return the first level, or if removing a few batches could take all of it, the level that is in the most.

    Without their baseline, centred indicators are dependent only up to rounding, and then nothing can be proved.
    """
    spans = np.bincount(np.unique(batches * len(labels) + codes) % len(labels))
    own = spans[labels.index(first)]
    return first if own > FEW_BATCHES or own == spans.max() else labels[int(spans.argmax())]


def absorbed_effects(dataset: Dataset) -> FixedEffects:
    """Return the effects that a dataset's recipe absorbs, on all its rows."""
    scales = np.ones(len(dataset.x)) if dataset.row_weights is None else np.sqrt(dataset.row_weights)
    return FixedEffects(dataset.effect_codes, scales)


def without_absorbed(dataset: Dataset, columns: Floats) -> Floats:
    """Return what the absorbed effects, if there are any, leave of some columns of a dataset's rows."""
    if not dataset.recipe.absorbed:
        return columns
    effects = absorbed_effects(dataset)
    # The second pass removes what rounding left of the first.
    return effects.sweep(effects.sweep(columns))


def explained_by_effects(dataset: Dataset) -> list[str]:
    """Name the features that the fixed effects explain wholly on these rows, so that no slope of theirs means anything.

    Examples
    --------
    >>> recipe = Recipe((Term("after"), Term("year", "2")), intercept=True, effects=("year",))
    >>> explained_by_effects(Dataset.from_table({"after": [0, 5, 0, 5], "year": [1, 2, 1, 2]}, recipe))
    ['after']
    """
    recipe, x, effect_names = dataset.recipe, dataset.x, set(dataset.recipe.effect_names)
    own = [j for j, term in enumerate(recipe.features) if term.name not in effect_names]
    rest = x[:, own]
    rest /= np.maximum(np.abs(rest).max(axis=0), np.finfo(float).tiny)
    if recipe.intercept:
        rest -= np.outer(x[:, -1], rest[0] / x[0, -1])
    spread = np.linalg.norm(rest, axis=0)
    rest = without_absorbed(dataset, rest)
    if len(own) < x.shape[1]:
        effects = np.delete(x, own, axis=1)
        inverse = np.linalg.pinv(effects.T @ effects, rcond=1e-12, hermitian=True)
        for _ in range(2):  # The second pass removes what rounding left of the first.
            rest -= effects @ (inverse @ (effects.T @ rest))
    explained = np.linalg.norm(rest, axis=0) <= EXPLAINED * spread + 1e-14
    return [recipe.names[j] for j, is_explained in zip(own, explained, strict=True) if is_explained]


def _without_explained(recipe: Recipe, table: NamedTable) -> Recipe:
    gone = explained_by_effects(Dataset.from_table(table, recipe))
    listed = ", ".join(map(repr, gone[:8])) + ", ..." * (len(gone) > 8)
    if len(gone) + len(recipe.effect_names) == len(recipe.features):
        cause = f" They explain all of {listed}." if gone else ""
        raise InputError(f"No feature is left to fit beside the fixed effects.{cause}")
    if lost := set(gone) & set(recipe.endogenous):
        raise InputError(f"The fixed effects explain all of {min(lost)!r}, so nothing is left of it to instrument.")
    if gone:
        logger.warning("Left out, since the fixed effects explain them wholly: %s.", listed)
    features = tuple(term for term in recipe.features if term.name not in gone)
    return replace(recipe, features=features, computed=tuple(c for c in recipe.computed if c.name not in gone))
