"""Put a recipe together from the parts that the user gives to a table's columns."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace

from algorithm.column_names import find_column, folded
from algorithm.recipes.columns import NamedTable, check_feature_count, note_look_alikes, with_columns
from algorithm.recipes.counters import without_row_labels
from algorithm.recipes.effects import read_effect, with_fixed_effects
from algorithm.recipes.formulas import Formula, formula_recipe, parse_formula
from algorithm.recipes.formulas.terms import has_dot
from algorithm.recipes.instruments import note_ivreg_form, with_instruments, without_redundant_instruments
from certificates import InputError, Recipe
from certificates.data import unknown_column


def infer_recipe(
    table: NamedTable,
    target: str | None = None,
    batch: str | Sequence[str] | None = None,
    features: Sequence[str] | None = None,
    intercept: bool = True,
    drop_missing: bool = False,
    *,
    categorical: Sequence[str] = (),
    ignore: Sequence[str] = (),
    centred: bool = False,
    skip_text: bool = False,
    formula: str | None = None,
    fixed_effects: Sequence[str] = (),
    weights: str | None = None,
    audited: bool = True,
) -> Recipe:
    """Work out how to get numbers from a table. Numbers stand as they are, and a text column becomes indicators.

    Parameters
    ----------
    table : the table, whose columns may be named as a person would type them.
    target : the column to predict.
    batch : the column that says which batch a row is in. With several, a batch is the rows that agree in all.
    features : the columns to predict from. The default is all that have no other part and do not just number the rows.
    intercept : whether to fit a constant term.
    drop_missing : whether to leave out rows that lack a value, in place of raising.
    categorical, ignore : columns to read as categories whatever they hold, and columns to leave out.
    centred : say that the features will be centred, so that indicators need a baseline even without an intercept.
    skip_text : leave out the columns of text that are not `categorical`.
    formula : the target and the features in the notation of R and statsmodels.
    fixed_effects : columns that get a constant for each of their values.
    weights : the column that weighs the rows.
    audited : give fixed effects indicators for as long as memory allows, since the audit cannot do without them.

    Examples
    --------
    >>> from certificates import Columns
    >>> table = Columns({"y": [1, 2, 3, 5], "x": [0, 1, 5, 2], "shop": ["b", "a", "c", "a"]})
    >>> infer_recipe(table, "Y").names
    ('x', 'shop=b', 'shop=c', '(intercept)')
    >>> infer_recipe(table, formula="log(y) ~ I(x^2) + C(shop, ref='b')").names
    ('I(x^2)', 'C(shop)[T.a]', 'C(shop)[T.c]', '(intercept)')
    """
    names = table.names
    _refuse_expressions([target or "", *(features or ())], names)
    target, weights = (None if name is None else find_column(name, names) for name in (target, weights))
    batches = tuple(dict.fromkeys(find_column(n, names) for n in ([batch] if isinstance(batch, str) else batch or ())))
    effects = [read_effect(text, names, batches) for text in fixed_effects]
    declared, ignored = ({find_column(name, names) for name in given} for given in (categorical, ignore))
    taken = {target, weights, *batches, *ignored, *(column for effect in effects for column in effect)}
    others = [name for name in names if name not in taken]
    base = Recipe((), intercept, target, next(iter(batches), None), drop_missing, nested=batches[1:], weights=weights)

    if formula is not None:
        model = _read_formula(formula, table, others, target, features)
        effects += [read_effect(text, names, batches) for text in model.effects]
    grouping = [column for effect in effects for column in effect]
    if formula is not None:
        base = replace(base, intercept=(intercept and model.intercept) or bool(effects))
        recipe_of = partial(formula_recipe, table=table, base=base, categorical=declared, also_needed=grouping)
        recipe = with_instruments(model, recipe_of) if model.instruments else recipe_of(model)
    else:
        if features is not None:
            chosen = [name for name in _listed(features, names, base) if name not in ignored]
        else:
            chosen = without_row_labels(table, others, declared, find_counters=target is not None)
        has_constant = intercept or centred or bool(effects)
        recipe = with_columns(table, chosen, base, declared, has_constant, skip_text, grouping)
    if recipe.target in batches:
        raise InputError(f"Column {recipe.target!r} cannot be both the target and the batch.")
    if recipe.target in grouping:
        raise InputError(f"Column {recipe.target!r} cannot be both the target and a fixed effect.")
    for name in dict.fromkeys([*batches, *grouping]) if recipe.target is not None else ():
        note_look_alikes(name, table.texts(name)[1], "batches" if name in batches else "groups")
    recipe = _checked(with_fixed_effects(recipe, table, effects, audited) if effects else recipe)
    return without_redundant_instruments(recipe, table) if recipe.instruments else recipe


def _refuse_expressions(typed: Sequence[str], names: Sequence[str]) -> None:
    """Point to formulas if something like ``log(x)`` or ``x*z`` stands where the name of a column should."""
    for text in typed:
        if re.search(r"\w\(|[~*^+]", text) and folded(text) not in map(folded, names):
            raise InputError(f"{unknown_column(text, names)} To compute one, use --formula, as in 'log(y) ~ x*z'.")


def _read_formula(
    text: str, table: NamedTable, others: list[str], target: str | None, features: Sequence[str] | None
) -> Formula:
    if features is not None:
        raise InputError("The formula names the features. Leave out --features.")
    dotted = without_row_labels(table, others, (), find_counters=True) if has_dot(text) else ()
    formula = parse_formula(text, table.names, dotted)
    note_ivreg_form(formula)
    if formula.response is None and target is None:
        raise InputError("The formula has no target. Write it on the left of the ~, as in y ~ x.")
    if formula.response is not None and target not in (None, formula.response.value):
        raise InputError(f"The formula's target is {formula.response}, and not {target!r}. Leave out --target.")
    return formula


def _listed(features: Sequence[str], names: Sequence[str], base: Recipe) -> list[str]:
    chosen = [find_column(name, names) for name in features]
    for name, count in Counter(chosen).items():
        if name == base.target or (name,) == base.batch_columns:
            raise InputError(
                f"Column {name!r} is the {'target' if name == base.target else 'batch'}, so not a feature."
            )
        if count > 1:
            raise InputError(f"Column {name!r} is listed twice. List it once.")
    return chosen


def _checked(recipe: Recipe) -> Recipe:
    if not recipe.names:
        raise InputError("No columns are left to use. Check the table and the columns that you chose.")
    name, count = Counter(recipe.names).most_common(1)[0]
    if count > 1:
        raise InputError(f"Two features would be called {name!r}. Rename the column.")
    check_feature_count(len(recipe.features))
    return recipe
