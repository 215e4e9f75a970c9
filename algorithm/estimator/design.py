"""From scikit-learn's X, y and groups to a `Dataset`, in the same way at fitting and afterwards."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace
from sklearn.utils.validation import check_consistent_length, column_or_1d, validate_data

from algorithm.recipes import infer_recipe
from certificates import Columns, Dataset, InputError, Recipe


@dataclass(frozen=True)
class Design:
    """What fitting learned about the columns: their names, the recipe, and the levels of each text column."""

    columns: tuple[str, ...]
    recipe: Recipe
    levels: dict[str, frozenset[str]]

    @classmethod
    def learn(cls, estimator: Any, features: Any, y: Any, groups: Any) -> tuple["Design", Dataset]:
        """Infer the recipe from the training data, and apply it. Named series lend the recipe their names."""
        if y is None:
            raise InputError("BatchListRegressor requires y to be passed, but the target y is None.")
        values = _feature_values(estimator, features, reset=True)
        columns = tuple(map(str, getattr(estimator, "feature_names_in_", (f"x{j}" for j in range(len(values))))))
        if len(set(columns)) < len(columns):
            raise InputError("Two columns of X have the same name. Rename one of them.")
        for series in (y, groups):
            if isinstance(name := getattr(series, "name", None), str) and name in columns:
                warnings.warn(
                    f"X has a column {name!r}, as y or groups is called. It is used as a feature.", stacklevel=3
                )
        target = _free_name(y, "y", columns)
        batch = None if groups is None else _free_name(groups, "batch", {*columns, target})
        table = _table(columns, values, {target: y, batch: groups})
        declared = [name for name, column in zip(columns, values, strict=True) if _is_categorical(column)]
        recipe = infer_recipe(
            table, target, batch, columns, estimator.fit_intercept, estimator.drop_missing, categorical=declared
        )
        numeric = {term.column for term in recipe.features if term.level is None}
        levels = {name: frozenset(table.texts(name)[1]) for name in columns if name not in numeric}
        return cls(columns, recipe, levels), Dataset.from_table(table, recipe)

    def apply(self, estimator: Any, features: Any, y: Any = None, groups: Any = None) -> Dataset:
        """New rows in the same coordinates. Rows with missing values can be left out only if they come with y."""
        target = None if y is None else self.recipe.target
        batch = None if groups is None else _free_name(None, "batch", {*self.columns, target})
        table = _table(self.columns, _feature_values(estimator, features, reset=False), {target: y, batch: groups})
        for name, known in self.levels.items():
            if unseen := sorted(set(table.texts(name)[1]) - known):
                message = f"Column {name!r} holds {unseen[0]!r}, which was not seen in fit. Its indicators are all 0."
                warnings.warn(message, stacklevel=3)
        drop_missing = self.recipe.drop_missing and y is not None
        return Dataset.from_table(table, replace(self.recipe, target=target, batch=batch, drop_missing=drop_missing))


def first_labels(dataset: Dataset, groups: Any) -> list[Any]:
    """The label of each batch as the caller gave it, and not as text."""
    kept = np.delete(_vector(groups), dataset.dropped)
    return list(kept[np.unique(np.asarray(dataset.codes), return_index=True)[1]].tolist())


def _feature_values(estimator: Any, features: Any, reset: bool) -> list[Any]:
    """The columns of X. A frame keeps each column's own type, and anything else must be numbers."""
    if hasattr(features, "columns") and hasattr(features, "dtypes") and 0 not in features.shape:
        validate_data(estimator, features, reset=reset, skip_check_array=True)
        return [features[name] for name in features.columns]
    array = validate_data(estimator, features, reset=reset, ensure_all_finite=not estimator.drop_missing)
    return list(array.T)


def _table(names: Sequence[str], values: Sequence[Any], others: dict[str | None, Any]) -> Columns:
    if any(isinstance(column, str) for column in others.values()):
        raise InputError("y and groups hold a value for each row, as frame['shop'] does. They are not column names.")
    vectors = {name: _vector(column) for name, column in others.items() if name is not None}
    check_consistent_length(values[0], *vectors.values())
    return Columns(dict(zip(names, values, strict=True)) | vectors)


def _vector(column: Any) -> Any:
    # scikit-learn would turn a list that mixes text with None or NaN into text alone.
    array = np.array(column, dtype=object) if isinstance(column, list | tuple) else np.asarray(column)
    return array if array.ndim == 1 else column_or_1d(array, warn=True)


def _free_name(series: Any, default: str, taken: Collection[str | None]) -> str:
    own = getattr(series, "name", None)
    name = own if isinstance(own, str) and own else default
    while name in taken:
        name += "_"
    return name


def _is_categorical(column: Any) -> bool:
    """Whether pandas or polars was told that the column holds categories."""
    return str(column.dtype).lower().startswith(("categor", "enum"))
