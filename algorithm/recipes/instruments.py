"""Give a recipe the instruments of a formula in fixest's notation, ``y ~ x | effects | endogenous ~ instruments``."""

import dataclasses
import logging
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from algorithm.batches import Batches
from algorithm.decoding import fit_batches
from algorithm.recipes.columns import NamedTable
from algorithm.recipes.effects import EXPLAINED, without_absorbed
from algorithm.recipes.formulas import Formula
from certificates import Dataset, InputError, Recipe
from certificates.wording import listed

logger = logging.getLogger(__name__)


def with_instruments(formula: Formula, recipe_of: Callable[[Formula], Recipe]) -> Recipe:
    """Code the second stage's formula and the first stage's. The columns in which they differ name the two roles."""
    endogenous, instruments = (set(map(frozenset, terms)) for terms in (formula.endogenous, formula.instruments))
    if both := endogenous & instruments:
        raise InputError(f"{':'.join(map(str, min(both, key=str)))} is endogenous, so it cannot be an instrument.")
    exogenous = [term for term in formula.terms if frozenset(term) not in endogenous]
    further = [term for term in formula.instruments if frozenset(term) not in map(frozenset, exogenous)]
    second = recipe_of(dataclasses.replace(formula, terms=(*exogenous, *formula.endogenous)))
    first = recipe_of(dataclasses.replace(formula, terms=(*exogenous, *further)))
    instrumented = tuple(name for name in second.names if name not in first.names)
    excluded = tuple(name for name in first.names if name not in second.names)
    _require_enough(instrumented, excluded)
    # As in fixest, the endogenous features come first.
    features = tuple(sorted(second.features, key=lambda term: term.name not in instrumented))
    computed = tuple(dict.fromkeys([*second.computed, *first.computed]))
    return replace(second, features=features, computed=computed, endogenous=instrumented, instruments=excluded)


def without_redundant_instruments(recipe: Recipe, table: NamedTable) -> Recipe:
    """Leave out each instrument that the exogenous features, the fixed effects and earlier instruments explain."""
    dataset = Dataset.from_table(table, recipe)
    if not len(dataset.x):
        raise InputError("No row has a value in every column that the model needs.")
    exogenous = [column for column, name in enumerate(recipe.names) if name not in recipe.endogenous]
    whole = np.column_stack([dataset.x[:, exogenous], np.asarray(dataset.z)])
    columns = without_absorbed(dataset, whole)
    columns[:, np.abs(columns).max(axis=0) <= EXPLAINED * np.abs(whole).max(axis=0)] = 0
    rows = np.zeros(len(columns), np.int64)
    aliased = fit_batches(Batches(columns, np.zeros(len(rows)), rows), rows[:1], False).aliased
    gone = [recipe.instruments[column - len(exogenous)] for column in aliased if column >= len(exogenous)]
    instruments = tuple(name for name in recipe.instruments if name not in gone)
    _require_enough(recipe.endogenous, instruments, f" The rest of the model explains {listed(gone)} wholly.")
    if gone:
        logger.warning("Left out of the instruments, since the rest of the model explains them: %s.", listed(gone))
    return replace(recipe, instruments=instruments, computed=tuple(c for c in recipe.computed if c.name not in gone))


def _require_enough(endogenous: tuple[str, ...], instruments: tuple[str, ...], cause: str = "") -> None:
    if not endogenous:
        raise InputError("The formula has instruments, but no column for them to instrument.")
    if len(instruments) < len(endogenous):
        raise InputError(
            f"The model needs an instrument that is not a feature for each of {listed(endogenous)}, and it has "
            f"{len(instruments)}.{cause}"
        )


def note_ivreg_form(formula: Formula) -> None:
    """Warn if the part after the bar repeats some features and not others, as a list of instruments does in ivreg."""
    features = [":".join(map(str, term)) for term in formula.terms]
    plain = {
        ":".join(factor.value for factor in term): text for term, text in zip(formula.terms, features, strict=True)
    }
    shared = [plain[name] for name in formula.effects if name in plain]
    endogenous = [text for text in features if text not in shared]
    instruments = [name for name in formula.effects if name not in plain]
    if shared and endogenous and instruments and not formula.instruments:
        logger.warning(
            "The columns after the bar are fitted as fixed effects. If you meant instruments, as in ivreg, write "
            "%s ~ %s | %s ~ %s.",
            formula.response or "y",
            *(" + ".join(names) for names in (shared, endogenous, instruments)),
        )
