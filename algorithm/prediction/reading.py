"""Read the list back from a run's folder."""

import os
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct

from algorithm.decoding import Candidate
from algorithm.prediction.fitted import FittedList
from algorithm.runs.forecasts import GRID, Uncertainty
from algorithm.runs.scatter import Scatter
from certificates import InputError, Recipe
from certificates.data import DataReference, Floats
from certificates.document import parse_json
from certificates.io.files import read_limited
from certificates.runs import FORMAT, RESULT_FILE, VERSION, checksum


class _SavedNoise(Struct):
    tail: Annotated[float, Meta(gt=0)]
    correlation: Annotated[float, Meta(ge=-1, le=1)]


class _SavedUncertainty(Struct):
    root: list[list[float | None]]
    degrees: Annotated[float, Meta(gt=0)]
    centre: list[float | None]
    constant: float | None
    noise: float | None
    quantiles: list[float | None]
    rows: Annotated[int, Meta(ge=1)]


class _SavedScatter(Struct):
    noise: Annotated[float, Meta(ge=0)] | None
    root: list[list[float | None]]
    widening: Annotated[float, Meta(ge=1)] | None
    suspect: list[float] | None = None


class _SavedDoubt(Struct):
    message: str


class _SavedAnswer(Struct):
    source: str


class _SavedCandidate(Struct):
    coefficients: dict[str, float | None]
    intercept: float | None
    sigma: Annotated[float, Meta(ge=0)]
    batches: list[str]
    noise: _SavedNoise | None = None
    fixed_effects: dict[str, float | None] = {}
    mean_fixed_effect: float | None = None
    uncertainty: _SavedUncertainty | None = None
    scatter: _SavedScatter | None = None


class _SavedRun(Struct):
    data: DataReference
    candidates: list[_SavedCandidate]
    checksum: str
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    levels: dict[str, list[str]] | None = None
    selected: Annotated[int, Meta(ge=1)] | None = None
    alternatives: list[_SavedCandidate] = []
    trusted: _SavedCandidate | list[str] = []
    answer: _SavedAnswer | None = None
    doubts: list[_SavedDoubt] = []


def load_run(folder: str | os.PathLike[str]) -> FittedList:
    """Read the list of a run, from its folder or its result.json. This does not check the run's certificates.

    Examples
    --------
    >>> load_run("no-such-run")
    Traceback (most recent call last):
    certificates.errors.InputError: 'no-such-run' is not a run: there is no result.json...
    """
    path, shown = Path(folder), repr(str(folder))
    path = path / RESULT_FILE if path.is_dir() or path.suffix != ".json" else path
    if not path.is_file():
        raise InputError(f"{shown} is not a run: there is no {RESULT_FILE}. Give the folder that fit --out wrote.")
    try:
        document = parse_json(read_limited(path))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError("It was not written by sosproofs fit.")
        saved = msgspec.convert(document, _SavedRun)
        if saved.checksum != checksum(document):
            raise InputError("It was edited after the run: its checksum differs.")
        return _fitted_list(saved)
    except (InputError, msgspec.ValidationError, RecursionError, OverflowError, UnicodeError) as error:
        raise InputError(f"Cannot use the run {shown}. {str(error)[:300]}") from None


def _fitted_list(saved: _SavedRun) -> FittedList:
    recipe = saved.data.recipe
    if not saved.candidates:
        raise InputError("It has no candidates, since it only checked the preconditions. Make one with sosproofs fit.")
    entries, count, width = [*saved.candidates, *saved.alternatives], len(saved.candidates), len(recipe.names)
    if (saved.selected or 1) > len(entries):
        raise InputError("The candidate that it selects is not on its list.")
    falls_back = saved.answer is not None and saved.answer.source == "trusted"
    if falls_back:
        if not isinstance(saved.trusted, _SavedCandidate):
            raise InputError("Its answer is the fit of the trusted rows, but it has none.")
        entries.append(saved.trusted)
    fits, centred = [_candidate(entry, recipe) for entry in entries], entries if recipe.hidden_effects else []
    return FittedList(
        recipe,
        tuple(fits[:count]),
        saved.levels,
        tuple({label: _number(effect) for label, effect in entry.fixed_effects.items()} for entry in centred),
        tuple(_number(entry.mean_fixed_effect) for entry in centred),
        None if saved.selected is None else saved.selected - 1,
        tuple(fits[count : count + len(saved.alternatives)]),
        fits[-1] if falls_back else None,
        [_uncertainty(entry.uncertainty, width) for entry in entries].__getitem__,
        [_scatter(entry.scatter, width) for entry in entries].__getitem__,
        tuple(doubt.message for doubt in saved.doubts),
    )


def _uncertainty(saved: _SavedUncertainty | None, width: int) -> Uncertainty | None:
    if saved is None:
        return None
    root, centre, quantiles = _array(saved.root, width), _array(saved.centre, width), _array(saved.quantiles, len(GRID))
    return Uncertainty(
        root, saved.degrees, centre, _number(saved.constant), _number(saved.noise), quantiles, saved.rows
    )


def _scatter(saved: _SavedScatter | None, width: int) -> Scatter | None:
    if saved is None or saved.noise is None or saved.widening is None:
        return None
    root, suspect = _array(saved.root, width), None if saved.suspect is None else _array(saved.suspect, width)
    return Scatter(saved.noise, root, saved.widening, suspect) if np.isfinite(root).all() else None


def _array(values: list[Any], length: int) -> Floats:
    """Return a vector or a matrix, with NaN for null."""
    if len(values) != length or len({len(row) for row in values if isinstance(row, list)}) > 1:
        raise InputError("What it records for intervals and tests has the wrong shape.")
    return np.array(values, dtype=float)


def _candidate(entry: _SavedCandidate, recipe: Recipe) -> Candidate:
    names = [term.name for term in recipe.features]
    if sorted(entry.coefficients) != sorted(names):
        raise InputError("A candidate's coefficients are not those of its features.")
    values = [entry.coefficients[name] for name in names] + [entry.intercept] * recipe.intercept
    return Candidate(
        np.array([value or 0.0 for value in values]),
        entry.sigma,
        np.arange(len(entry.batches)),
        aliased=tuple(column for column, value in enumerate(values) if value is None),
        **({} if entry.noise is None else msgspec.structs.asdict(entry.noise)),
    )


def _number(value: float | None) -> float:
    return np.nan if value is None else value
