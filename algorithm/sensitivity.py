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
from algorithm.decoding import Candidate, fit_batches
from algorithm.prediction import load_run
from algorithm.recipes import infer_recipe
from algorithm.recipes.effects import without_absorbed
from certificates import Columns, Dataset, InputError
from certificates.data import ColumnOperation, Table, claimed_rows
from certificates.document import parse_json
from certificates.io.files import read_limited
from certificates.runs import RESULT_FILE, in_batches, stated_run
from certificates.wording import listed
from sosproofs.sensitivity import Sensitivity, certify_sensitivity, labels_text

__all__ = ["sensitivity_of", "sensitivity_of_run"]


def sensitivity_of(
    table: Any,
    target: str | None = None,
    batch: str | Sequence[str] | None = None,
    *,
    coefficients: Sequence[str] | str | None = None,
    remove: Iterable[int | str] | int | str | None = None,
    level: float = 0.05,
    errors: str | None = None,
    keep: Iterable[Any] | str | int = (),
    effort: float = 1,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Sensitivity:
    """Fit a regression to a table, and prove how its coefficients and their tests can change as batches are removed.

    Parameters
    ----------
    table : a frame, a mapping of columns, or a `Dataset`, whose recipe then gives the model.
    target, batch : the column to predict, and the column that says which source each row came from. With no `batch`,
        each row is a batch, and is named by its number from 1.
    coefficients : the names of the coefficients to bound. The default is all but the fixed effects.
    remove : numbers of batches, or percentages such as "5%", which are rounded down. The default is a few up to 10%.
    level : the p-value below which a coefficient is significant.
    errors : the kind of standard error: "clustered" by batch, "robust" or "classical". The default is the first, or
        with no `batch` the second.
    keep : the labels of batches that are never removed, or with no `batch` the numbers of such rows.
    effort : how many times the usual amount of work the search may take.
    memory_limit : bytes for the proofs' matrices. The default is 8 GB, or half the machine's memory.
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
        dataset = Dataset.from_table(columns, infer_recipe(columns, target, batch, audited=False, **model))
    if dataset.y is None:
        raise InputError("A regression needs a target. Name the column to predict, or give a formula.")
    fit = _least_squares(dataset)
    found = certify_sensitivity(
        dataset,
        fit.coefficients.tolist(),
        coefficients=_names(dataset, coefficients),
        remove=remove,
        omitted=fit.aliased,
        level=level,
        errors=errors,
        keep=keep,
        effort=effort,
        memory_limit=memory_limit,
        progress=progress,
    )
    return _with_notes(found, [dataset.describe_dropped(), *_redundant(dataset, fit.aliased)])


def sensitivity_of_run(
    folder: str | os.PathLike[str],
    table: Any,
    candidate: int | None = None,
    *,
    coefficients: Sequence[str] | str | None = None,
    remove: Iterable[int | str] | int | str | None = None,
    level: float = 0.05,
    errors: str | None = None,
    keep: Iterable[Any] | str | int = (),
    effort: float = 1,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Sensitivity:
    """Prove how far the coefficients of one of a run's candidates can move when any few of its batches are removed.

    `table` must be the table of the run. `candidate` counts the candidates and then the alternatives from 1. If the run
    has only one candidate, or trusted batches, the default is its answer. The rest is as in `sensitivity_of`.

    Examples
    --------
    >>> sensitivity_of_run("no-such-run", {"x": [1.0]})
    Traceback (most recent call last):
    certificates.errors.InputError: 'no-such-run' is not a run: there is no result.json...
    """
    fitted = load_run(folder)
    count = len(fitted.listed)
    if candidate is None and (len(fitted.candidates) == 1 or fitted.selected is not None):
        place = fitted.answer
    elif candidate is not None and 1 <= candidate <= count:
        place = candidate - 1
    else:
        have = "only candidate 1" if count == 1 else f"{'fits' if fitted.alternatives else 'candidates'} 1 to {count}"
        raise InputError(f"This run has {have}. Choose one with --candidate (candidate= in Python).")
    run = _stated(folder)
    stated, fit = (*run.fits, run.trusted)[place], fitted.fits[place]
    dataset = _run_dataset(run, table)
    notes = [f"This is about {fitted.name_of(place)}, since they reject the list's."] if place == count else []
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
        level=level,
        errors=errors,
        keep=keep,
        effort=effort,
        memory_limit=memory_limit,
        progress=progress,
    )
    return _with_notes(found, notes)


def dataset_of_run(folder: str | os.PathLike[str], table: Any) -> Dataset:
    """Return the numbers that a run was made from, or refuse a table that gives others."""
    load_run(folder)
    return _run_dataset(_stated(folder), table)


def _stated(folder: str | os.PathLike[str]) -> Any:
    path = Path(folder)
    return stated_run(parse_json(read_limited(path / RESULT_FILE if path.is_dir() else path)))


def _run_dataset(run: Any, table: Any) -> Dataset:
    recipe = run.data.recipe if run.random_batches is None else structs.replace(run.data.recipe, batch=None)
    try:
        dataset = table if isinstance(table, Dataset) else Dataset.from_table(table, recipe)
        if run.random_batches is not None and dataset.codes is None:
            dataset = in_batches(dataset, run.random_batches.numbers)
        claimed_rows(dataset, run.data, plain=False)
    except InputError as error:
        raise InputError(f"This is not the table that the run was made from. {error}") from None
    return dataset


def _least_squares(dataset: Dataset) -> Candidate:
    """Fit all the rows, with no regard to instruments. Of columns that repeat each other, the last is left out."""
    x, y, names = dataset.x, np.asarray(dataset.y), dataset.recipe.names
    if dataset.recipe.absorbed:
        columns = without_absorbed(dataset, np.column_stack([x, y]))
        x, y = columns[:, :-1], columns[:, -1]
    # An endogenous feature is the last to be fitted, so that it cannot push an exogenous one out.
    order = np.argsort([name in dataset.recipe.endogenous for name in names], kind="stable")
    baseline = int(order.argmax()) if dataset.recipe.intercept else None
    rows = np.zeros(len(y), np.int64)
    fit = fit_batches(Batches(x[:, order] if dataset.recipe.instruments else x, y, rows, baseline), rows[:1], False)
    aliased = tuple(sorted(order[list(fit.aliased)].tolist()))
    if lost := [names[column] for column in aliased if names[column] in dataset.recipe.endogenous]:
        raise InputError(f"The other features explain all of {listed(lost)}, so nothing is left of it to instrument.")
    return replace(fit, coefficients=fit.coefficients[np.argsort(order)], aliased=aliased)


def _redundant(dataset: Dataset, aliased: Sequence[int]) -> list[str]:
    """Name each feature that is left out for repeating others, and those whose meaning that changes."""
    names, effects = dataset.recipe.names, set(dataset.recipe.effect_names)
    if not (shown := [column for column in aliased if names[column] not in effects]):
        return []
    x = without_absorbed(dataset, dataset.x / np.maximum(np.abs(dataset.x).max(axis=0), np.finfo(float).tiny))
    fitted = np.delete(np.arange(len(names)), aliased)
    sentences = []
    for column, parts in zip(shown, np.linalg.lstsq(x[:, fitted], x[:, shown])[0].T, strict=True):
        involved = [
            names[each] for each in fitted[np.abs(parts) > 1e-6] if names[each] not in {*effects, "(intercept)"}
        ]
        sentence = f"{names[column]!r} is left out, because the rest of the model explains it wholly."
        if involved:
            subject = "coefficients of {} are" if involved[1:] else "coefficient of {} is"
            sentence += f" So the {subject.format(listed(involved))} relative to {names[column]!r}."
        sentences.append(sentence)
    return sentences


def _with_notes(found: Sensitivity, notes: Sequence[str]) -> Sensitivity:
    """Put notes on the model before those of the search, and advice on keeping batches after them."""
    advice = [
        f"Without {labels_text(found, batches)}, the rest cannot estimate {name!r}. To study the other removals, use "
        "--keep (keep= in Python)."
        for name, entry in found.coefficients.items()
        if entry.ranges and (batches := entry.ranges[min(entry.ranges)].undetermined_by)
    ]
    return replace(found, notes=(*filter(None, notes), *found.notes, *advice[:1]))


def _names(dataset: Dataset, typed: Sequence[str] | str | None) -> list[str] | None:
    """Match names as a person types them to the coefficients. A category's column stands for all its levels."""
    if typed is None:
        return None
    recipe, chosen = dataset.recipe, []
    # Each indicator answers to its column, and in a formula also to its term, as in C(law).
    categories = {term.name: [term.column] for term in recipe.features if term.level is not None}
    for each in recipe.computed:
        if isinstance(each.value, ColumnOperation) and each.value.function == "indicator" and each.name in recipe.names:
            categories[each.name] = [str(each.value.arguments[0]), each.name.partition("[")[0]]
    for text in [typed] if isinstance(typed, str) else typed:
        alike = [name for name in recipe.names if folded(name) in (folded(text), folded(f"({text})"))]
        levels = [name for name, spellings in categories.items() if folded(text) in map(folded, spellings)]
        chosen += [text] if text in recipe.names else alike or levels or [text]
    return chosen
