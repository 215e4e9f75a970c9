"""Predict the target of new rows from the candidates of a run."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithm.estimates import level_name
from algorithm.prediction.fitted import UNSEEN_POLICIES, FittedList, as_table, unseen_message
from algorithm.runs.document import MOST_KEPT_COLUMNS
from algorithm.runs.forecasts import check_interval
from certificates import Dataset, InputError, Recipe
from certificates.data import Floats, Groups
from sosproofs.frames import as_frame

_CONSEQUENCES = {
    "blank": "Those rows get no prediction.",
    "baseline": "Its indicators are all 0, as for the baseline.",
    "typical": "It gets the mean fixed effect of the candidate's own batches.",
}


@dataclass(frozen=True, eq=False)
class Predictions:
    """One row of `values` for each row of the table, and one column for each candidate. NaN stands for no prediction.

    `notes` holds what the user should know about them, in sentences. `lower` and `upper` are the ends of the
    intervals, if those were asked for, and `numbers` gives the number of each column's fit, from 1.

    Examples
    --------
    >>> Predictions(np.array([[1.5]]), notes=()).values[:, 0]
    array([1.5])
    """

    values: Floats
    notes: tuple[str, ...]
    lower: Floats | None = None
    upper: Floats | None = None
    numbers: tuple[int, ...] = ()

    def columns(self, numbered: bool = False) -> dict[str, Floats]:
        """Return the predictions and the ends of their intervals by name. Several fits are always `numbered`."""
        numbers = self.numbers or range(1, self.values.shape[1] + 1)
        parts = {"prediction": self.values, "lower": self.lower, "upper": self.upper}
        return {
            f"{name}_{number}" if numbered or len(numbers) > 1 else name: values[:, column]
            for column, number in enumerate(numbers)
            for name, values in parts.items()
            if values is not None
        }

    def to_frame(self) -> Any:
        """Return the `columns` as a frame, with a row for each row of the table."""
        return as_frame(self.columns())


def predict(
    fitted: FittedList,
    table: Any,
    places: Sequence[int] | None = None,
    *,
    unseen: str = "error",
    drop_missing: bool = False,
    interval: str | None = None,
    level: float = 0.95,
) -> Predictions:
    """Put new rows through the run's formula, and predict its target, such as ``log(y)``.

    Parameters
    ----------
    fitted : the list, from `load_run` or `FittedList.from_run`.
    table : a frame or a mapping of columns. It needs the features, and the columns that have fixed effects.
    places : the places in ``fitted.fits`` to predict from, counted from 0. The default is all the candidates.
    unseen : what to do with a category that the fit did not see. ``"error"`` raises, and ``"blank"`` predicts nothing.
        ``"baseline"`` takes it for the baseline, or gives a new group the mean fixed effect.
    drop_missing : predict nothing for a row that lacks a value, in place of raising.
    interval, level : ``"prediction"`` adds intervals that hold this share of new rows of the fit's population, and
        ``"confidence"`` intervals for the mean of such rows. Neither allows for the fit being the wrong one.

    Examples
    --------
    >>> from algorithm.decoding import Candidate
    >>> from certificates import Term
    >>> line = Candidate(np.array([2.0, 1.0]), sigma=1.0, batches=np.arange(5))
    >>> predict(FittedList(Recipe((Term("x"),), True, "y"), (line,), levels={}), {"x": [0, 10]}).values.tolist()
    [[1.0], [21.0]]
    """
    if unseen not in UNSEEN_POLICIES:
        raise InputError(f"--unseen must be one of {', '.join(UNSEEN_POLICIES)}, not {unseen!r}.")
    check_interval(interval or "prediction", level)
    table, places = as_table(table), range(len(fitted.candidates)) if places is None else places
    rows = _design(fitted.recipe, table, drop_missing)
    kept = np.delete(np.arange(len(rows.x) + len(rows.dropped)), rows.dropped)
    values = np.full((len(kept) + len(rows.dropped), len(places)), np.nan)
    with np.errstate(all="ignore"):
        values[kept] = rows.x @ np.array([fitted.fits[place].coefficients for place in places]).T
    notes = [f"Rows that lack a value, and get no prediction: {len(rows.dropped):,}."] * bool(len(rows.dropped))

    faults = [(*fault, "baseline") for fault in fitted.unseen_categories(table)]
    if fitted.recipe.within:
        for column, place in enumerate(places):
            effects = [fitted.effects[place].get(label, fitted.typical_effects[place]) for label in rows.labels]
            values[kept, column] += np.array(effects)[rows.codes]
        faults += _unseen_groups(
            fitted.recipe.within, fitted.effects[0], Groups(np.asarray(rows.codes), rows.labels), rows
        )
    if fitted.recipe.absorbed:
        values[kept] += [fitted.typical_effects[place] for place in places]
    for effect, (codes, labels) in zip(fitted.recipe.absorbed, rows.groups, strict=False):
        names = [level_name(effect, label) for label in labels]
        for column, place in enumerate(places):
            values[kept, column] += np.array([fitted.effects[place].get(name, 0.0) for name in names])[codes]
        prefix = level_name(effect, "")
        known = {name.removeprefix(prefix) for name in fitted.effects[0] if name.startswith(prefix)}
        faults += _unseen_groups(effect, known, Groups(codes, labels), rows)
    for marked, message, stand_in in faults:
        if unseen == "error":
            raise InputError(f"{message} Correct it, or say what to do with --unseen blank or --unseen baseline.")
        if unseen == "blank":
            values[marked] = np.nan
        notes.append(f"{message} {_CONSEQUENCES['blank' if unseen == 'blank' else stand_in]}")
    notes += [note for place in places for note in _unestimated(fitted, place, rows)]
    numbers = tuple(place + 1 for place in places)
    if interval is None:
        return Predictions(values, tuple(notes), numbers=numbers)

    reach = np.full((*values.shape, 2), np.nan)
    for column, place in enumerate(places):
        if (uncertainty := fitted.uncertainty(place)) is None:
            notes.append(
                f"There are no intervals for {fitted.name_of(place)}. It has too few batches or over "
                f"{MOST_KEPT_COLUMNS} coefficients, or an earlier release made the run."
            )
            continue
        with np.errstate(all="ignore"):
            reach[kept, column] = uncertainty.reach(rows.x, interval, level)
        reach[kept[rows.x[:, fitted.fits[place].aliased].any(axis=1)], column] = np.nan
    # Nothing says how far a category that the fit never saw may be from its stand-in.
    for marked, _, _ in faults:
        reach[marked] = np.nan
    return Predictions(values, tuple(notes), values + reach[..., 0], values + reach[..., 1], numbers)


def _design(recipe: Recipe, table: Any, drop_missing: bool) -> Dataset:
    """Return the features of the rows, neither centred nor weighted, with the groups of a fixed effect as batches."""
    if not recipe.features:  # Only the number of rows is needed.
        count = len(table.texts(table.names[0])[0])
        return Dataset(Recipe((), recipe.intercept), np.ones((count, int(recipe.intercept))))
    used = {term.column for term in recipe.features if term.level is None}
    computed = tuple(column for column in recipe.computed if column.name in used)
    batch, nested = next(iter(recipe.within), None), recipe.within[1:]
    parts = recipe.features, recipe.intercept, None, batch, drop_missing, computed, nested
    return Dataset.from_table(table, Recipe(*parts, absorbed=recipe.absorbed))


def _unseen_groups(
    effect: Sequence[str], known: Collection[str], groups: Groups, rows: Dataset
) -> list[tuple[NDArray[np.bool_], str, str]]:
    """Mark the table's rows whose group of a fixed effect is new, if any are. Add a message, and what stands in."""
    is_new = np.array([label not in known for label in groups.labels], dtype=bool)[groups.codes]
    if not is_new.any():
        return []
    marked = np.insert(is_new, rows.dropped - np.arange(len(rows.dropped)), False)
    first = groups.labels[groups.codes[is_new.argmax()]]
    return [(marked, unseen_message("/".join(effect), first, marked, known), "typical")]


def _unestimated(fitted: FittedList, place: int, rows: Dataset) -> list[str]:
    """Warn of rows whose prediction depends on a coefficient that the candidate's batches could not estimate."""
    touched = [column for column in fitted.fits[place].aliased if rows.x[:, column].any()]
    if not touched:
        return []
    names = ", ".join(repr(fitted.recipe.names[column]) for column in touched[:4]) + ", ..." * (len(touched) > 4)
    return [
        f"The batches of {fitted.name_of(place)} could not estimate {names}, which is taken as 0. Rows whose "
        f"prediction may be off for that reason: {rows.x[:, touched].any(axis=1).sum():,}."
    ]
