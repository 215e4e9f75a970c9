"""How far a regression's coefficients can move when any few batches are removed: for a table, or a run's candidate."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from algorithm.batches import Batches
from algorithm.column_names import folded
from algorithm.decoding import fit_batches
from algorithm.prediction import load_run
from algorithm.recipes import infer_recipe
from certificates import Columns, Dataset, InputError
from certificates.data import Table, claimed_rows
from certificates.document import parse_json
from certificates.io.files import read_limited
from certificates.runs import RESULT_FILE, in_batches, stated_run
from sosproofs.sensitivity import Sensitivity, certify_sensitivity

__all__ = ["sensitivity_of", "sensitivity_of_run"]


def sensitivity_of(
    table: Any,
    target: str | None = None,
    batch: str | Sequence[str] | None = None,
    *,
    coefficients: Sequence[str] | str | None = None,
    remove: Iterable[int | str] | int | str | None = None,
    effort: float = 1,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Sensitivity:
    """Fit least squares to a table, and prove how far each coefficient can move when any few batches are removed.

    Parameters
    ----------
    table : a frame, a mapping of columns, or a `Dataset`, whose recipe then gives the model.
    target, batch : the column to predict, and the column that says which source each row came from. With no `batch`,
        each row is a batch, and is named by its number from 1.
    coefficients : the names of the coefficients to bound. The default is all but the fixed effects.
    remove : numbers of batches, or percentages such as "5%", which are rounded down. The default is a few up to 10%.
    effort : how many times the usual amount of work the search may take.
    progress : called with a line of text at each stage.
    model : any of ``features``, ``formula``, ``fixed_effects``, ``weights``, ``intercept``, ``categorical``,
        ``ignore`` and ``drop_missing``, which mean what the command's options of those names do.

    Examples
    --------
    >>> table = {"x": [0, 1, 0, 1, 0, 1], "y": [0, 1, 0, -1, 0, 6], "site": list("ppqqrr")}
    >>> slope = sensitivity_of(table, "y", "site", coefficients="x", remove=1)["x"]
    >>> round(slope.estimate, 1), round(slope.ranges[1].upper, 1), slope.ranges[1].upper_batches
    (2.0, 3.5, ('q',))
    """
    if isinstance(table, Dataset):
        if target is not None or batch is not None or model:
            raise InputError("A Dataset already has its model. Give the table itself, or leave the model out.")
        dataset = table
    else:
        columns: Any = table if isinstance(table, Table) else Columns(table)
        dataset = Dataset.from_table(columns, infer_recipe(columns, target, batch, **model))
    if dataset.y is None:
        raise InputError("A regression needs a target. Name the column to predict, or give a formula.")
    fit = fit_batches(Batches(dataset.x, dataset.y, np.zeros(len(dataset.y), np.int64)), np.array([0]), False)
    found = certify_sensitivity(
        dataset,
        fit.coefficients.tolist(),
        coefficients=_names(dataset, coefficients),
        remove=remove,
        omitted=fit.aliased,
        effort=effort,
        progress=progress,
    )
    dropped = [f"Rows left out for missing values: {len(dataset.dropped):,}."] * bool(len(dataset.dropped))
    return replace(found, notes=(*dropped, *found.notes))


def sensitivity_of_run(
    folder: str | os.PathLike[str],
    table: Any,
    candidate: int | None = None,
    *,
    coefficients: Sequence[str] | str | None = None,
    remove: Iterable[int | str] | int | str | None = None,
    effort: float = 1,
    progress: Callable[[str], None] | None = None,
) -> Sensitivity:
    """Prove how far the coefficients of one of a run's candidates can move when any few of its batches are removed.

    `table` must be the table of the run. `candidate` counts from 1, and may be left out if the run has only one or if
    trusted batches selected one. The other arguments are those of `sensitivity_of`.

    Examples
    --------
    >>> sensitivity_of_run("no-such-run", {"x": [1.0]})
    Traceback (most recent call last):
    certificates.errors.InputError: 'no-such-run' is not a run: there is no result.json...
    """
    fitted, path = load_run(folder), Path(folder)
    count = len(fitted.candidates)
    if candidate is None and (count == 1 or fitted.selected is not None):
        candidate = 1 + (fitted.selected or 0)
    if candidate is None or not 1 <= candidate <= count:
        have = "only candidate 1" if count == 1 else f"candidates 1 to {count}"
        raise InputError(f"This run has {have}. Choose one with --candidate (candidate= in Python).")
    run = stated_run(parse_json(read_limited(path / RESULT_FILE if path.is_dir() else path)))
    stated, fit = run.candidates[candidate - 1], fitted.candidates[candidate - 1]
    recipe = run.data.recipe if run.random_batches is None else structs.replace(run.data.recipe, batch=None)
    try:
        dataset = table if isinstance(table, Dataset) else Dataset.from_table(table, recipe)
        dataset = dataset if run.random_batches is None else in_batches(dataset, run.random_batches.numbers)
        claimed_rows(dataset, run.data)
    except InputError as error:
        raise InputError(f"This is not the table that the run was made from. {error}") from None
    notes = []
    if run.version == 1 and stated.batches:
        fit = fit_batches(Batches.from_dataset(dataset), np.flatnonzero(dataset.among(stated.batches)), False)
        notes.append(
            "The estimates are least squares on the candidate's batches, and may differ from this older run's."
        )
    found = certify_sensitivity(
        dataset,
        np.nan_to_num(fit.coefficients).tolist(),
        coefficients=_names(dataset, coefficients),
        remove=remove,
        batches=stated.batches,
        weights=stated.weights,
        omitted=fit.aliased,
        effort=effort,
        progress=progress,
    )
    return replace(found, notes=(*notes, *found.notes))


def _names(dataset: Dataset, typed: Sequence[str] | str | None) -> list[str] | None:
    """Match names as a person types them to the coefficients. A category's column stands for all its levels."""
    if typed is None:
        return None
    names, chosen = dataset.recipe.names, []
    for text in [typed] if isinstance(typed, str) else typed:
        alike = [name for name in names if folded(name) in (folded(text), folded(f"({text})"))]
        levels = [term.name for term in dataset.recipe.features if folded(term.column) == folded(text)]
        chosen += [text] if text in names else alike or levels or [text]
    return chosen
