"""From scikit-learn's X, y and groups to a table, in the same way at fitting and afterwards."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace
from sklearn.utils.validation import check_consistent_length, column_or_1d, validate_data

from algorithm.recipes import infer_recipe
from algorithm.recipes.formulas import response_names
from certificates import Columns, Dataset, InputError, Recipe


@dataclass(frozen=True)
class Design:
    """The names under which X, y, groups and the weights entered the table of the fit.

    Attributes
    ----------
    columns : the names of the columns of X.
    target, weights : the names of y and of the weights, if they were given.
    batch : the names of the columns of groups. If there were none, the name that later groups will get.
    by_name : whether later frames are matched by name, as with a formula. Otherwise they must have the same columns.
    """

    columns: tuple[str, ...]
    target: str | None
    batch: tuple[str, ...]
    weights: str | None
    by_name: bool

    @classmethod
    def learn(cls, estimator: Any, features: Any, y: Any, groups: Any, weights: Any) -> tuple["Design", Dataset]:
        """Infer the recipe from the training data, and apply it. Named series lend the recipe their names."""
        formula, effects = estimator.formula, _effects(estimator.fixed_effects)
        if y is None and formula is None:
            raise InputError("BatchListRegressor requires y to be passed, but the target y is None.")
        values = _feature_values(estimator, features, reset=True)
        columns = tuple(map(str, getattr(estimator, "feature_names_in_", (f"x{j}" for j in range(len(values))))))
        if len(set(columns)) < len(columns):
            raise InputError("Two columns of X have the same name. Rename one of them.")

        # A formula or a fixed effect says what part a column plays, so X may hold the column of y or groups too.
        chosen = [name for name in columns if name not in effects] if formula is None else None
        responses = [] if formula is None else response_names(formula)
        spare = set(columns).difference(chosen or ())
        target = None if y is None else responses[0] if len(responses) == 1 else _free_name(y, "y", spare, columns)
        batch: list[str] = []
        for series in _batch_series(groups, formula is not None):
            is_name = isinstance(series, str) and formula is not None
            batch.append(
                series if is_name else _free_name(series, "batch", spare - {target}, {*columns, target, *batch})
            )
        weight = (
            None if weights is None else _free_name(weights, "weight", spare - {target}, {*columns, target, *batch})
        )
        later = tuple(batch) or (_free_name(None, "batch", (), {*columns, target, weight}),)
        design = cls(columns, target, later, weight, by_name=formula is not None)

        table = design._table(dict(zip(columns, values, strict=True)), y, groups, weights)
        if y is not None and len(responses) > 1:
            raise InputError("The formula computes its target from several columns. Put them in X, and leave out y.")
        recipe = infer_recipe(
            table,
            None if responses else target,
            batch,
            chosen,
            estimator.fit_intercept,
            estimator.drop_missing,
            categorical=table.category_columns,
            formula=formula,
            fixed_effects=effects,
            weights=weight,
        )
        return design, Dataset.from_table(table, _in_order_of(columns, recipe))

    def table(self, estimator: Any, features: Any, y: Any = None, groups: Any = None, weights: Any = None) -> Columns:
        """Return new rows under the names of the fit."""
        if self.by_name and _is_frame(features):
            return self._table({str(name): features[name] for name in features.columns}, y, groups, weights)
        values = _feature_values(estimator, features, reset=False)
        return self._table(dict(zip(self.columns, values, strict=True)), y, groups, weights)

    def _table(self, columns: dict[str, Any], y: Any, groups: Any, weights: Any) -> Columns:
        series = _batch_series(groups, self.by_name)
        if series and len(series) != len(self.batch):
            raise InputError(f"groups must have as many columns as in fit ({len(self.batch)}), not {len(series)}.")
        given = {self.target: y, self.weights: weights}
        for name, labels in zip(self.batch, series, strict=False):
            given[name] = columns.get(labels) if isinstance(labels, str) and self.by_name else labels
        if y is not None and self.target is None:
            raise InputError("In fit, the formula took its target from X. Do the same here, and leave out y.")
        columns = columns | {name: _vector(v) for name, v in given.items() if name and v is not None}
        check_consistent_length(*columns.values())
        return Columns(columns)


def first_labels(dataset: Dataset, features: Any, groups: Any) -> list[Any]:
    """Return the label of each batch as the caller gave it, and not as text. That of a nested batch is a tuple."""
    first_rows = np.unique(np.asarray(dataset.codes), return_index=True)[1]
    series = [features[labels] if isinstance(labels, str) else labels for labels in _batch_series(groups, True)]
    parts = [np.delete(_vector(labels), dataset.dropped)[first_rows].tolist() for labels in series]
    return list(parts[0] if len(parts) == 1 else zip(*parts, strict=True))


def _in_order_of(columns: Sequence[str], recipe: Recipe) -> Recipe:
    """If each column of X gives one feature, put those in its order: scikit-learn pairs `coef_` with X by place."""
    if len(recipe.features) != len(columns):
        return recipe
    of_column = {}
    for term in recipe.features:
        own = Recipe((term,), computed=tuple(column for column in recipe.computed if column.name == term.column))
        of_column[frozenset((*own.numeric_columns, *own.text_columns, *own.date_columns))] = term
    if all(frozenset([name]) in of_column for name in columns):
        return replace(recipe, features=tuple(of_column[frozenset([name])] for name in columns))
    # Where X holds the target, its columns are plainly not the features.
    if set(columns).isdisjoint(response_recipe(recipe).numeric_columns):
        warnings.warn(
            "coef_ has as many entries as X has columns, but it follows coef_names_, and not feature_names_in_. Do not "
            "pair it with X by place, as SelectFromModel and RFE do.",
            stacklevel=4,
        )
    return recipe


def response_recipe(recipe: Recipe) -> Recipe:
    """Return the recipe that yields the target alone."""
    own = tuple(column for column in recipe.computed if column.name == recipe.target)
    return Recipe((), target=recipe.target, computed=own)


def _effects(given: Any) -> list[str]:
    names = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError("fixed_effects takes the names of columns of X, or 'batch' for the groups.")
    return list(names)


def _batch_series(groups: Any, may_be_name: bool) -> list[Any]:
    """Split groups into its columns. Several of them nest the batches."""
    if groups is None or (isinstance(groups, str) and may_be_name):
        return [] if groups is None else [groups]
    if _is_frame(groups):
        return [groups[name] for name in groups.columns]
    return list(groups.T) if isinstance(groups, np.ndarray) and groups.ndim == 2 and groups.shape[1] > 1 else [groups]


def _is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "dtypes") and 0 not in data.shape


def _feature_values(estimator: Any, features: Any, reset: bool) -> list[Any]:
    """Return the columns of X. A frame keeps each column's own type, and anything else must be numbers."""
    if _is_frame(features):
        validate_data(estimator, features, reset=reset, skip_check_array=True)
        return [features[name] for name in features.columns]
    array = validate_data(estimator, features, reset=reset, ensure_all_finite=not estimator.drop_missing)
    return list(array.T)


def _vector(column: Any) -> Any:
    if isinstance(column, str):
        raise InputError("y and groups hold a value for each row, as frame['shop'] does. They are not column names.")
    # scikit-learn would turn a list that mixes text with None or NaN into text alone.
    array = np.array(column, dtype=object) if isinstance(column, list | tuple) else Columns.exact_cells(column)
    return array if array.ndim == 1 else column_or_1d(array, warn=True)


def _free_name(series: Any, default: str, spare: Collection[str], taken: Collection[str | None]) -> str:
    """Return the series' own name, under which it may replace a `spare` column of X, or else a new name."""
    name = getattr(series, "name", None)
    if not (isinstance(name, str) and name):
        name = default
    elif name in spare:
        return name
    elif name in taken:
        message = f"X has a column {name!r}, as y, groups or weights is called. It is used as a feature."
        warnings.warn(message, stacklevel=4)
    while name in taken:
        name += "_"
    return name
