"""What must be kept of a run in order to put new rows through its formula."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from algorithm.decoding import Candidate
from algorithm.estimates import swept
from algorithm.runs import Run
from algorithm.runs.categories import categories_of, group_effects, typical_effect
from algorithm.runs.forecasts import Uncertainty
from algorithm.runs.scatter import Scatter
from certificates import Columns, Dataset, InputError, Recipe
from certificates.data import Table

# What to do with a row whose category the fit has not seen: refuse, predict nothing, or take it for the baseline.
UNSEEN_POLICIES = ("error", "blank", "baseline")


def _nothing(place: int) -> None:
    """Stand in for what an older run did not record."""


@dataclass(frozen=True, eq=False)
class FittedList:
    """The candidates of a run and its recipe, without its table.

    Attributes
    ----------
    recipe, candidates : those of the run. Of a candidate's `batches`, only their number has a meaning here.
    levels : the levels that the fit saw in each categorical column. None for a run that did not record them.
    effects : the constant of each of `fits` for each centred group by its label, or each absorbed level by its name.
    typical_effects : each fit's mean constant over the rows of its own batches.
    selected : the place, from 0, of the fit that the run's trusted batches chose, if it had any.
    alternatives : those of the run, which are numbered after the candidates.
    fallback : the trusted rows' own fit, if they rejected the chosen one. It has the last place in `fits`.
    uncertainty, scatter : give, for a place in `fits`, what intervals and a test on trusted rows need, or None.
    doubts : the messages of the run's doubts.

    Examples
    --------
    >>> from certificates import Term
    >>> line = Candidate(np.array([2.0]), sigma=1.0, batches=np.arange(5))
    >>> FittedList(Recipe((Term("x"),), target="y"), (line,), levels={}).observed({"x": [1], "y": [3]}).y
    array([3.])
    """

    recipe: Recipe
    candidates: tuple[Candidate, ...]
    levels: Mapping[str, Collection[str]] | None
    effects: tuple[Mapping[str, float], ...] = ()
    typical_effects: tuple[float, ...] = ()
    selected: int | None = None
    alternatives: tuple[Candidate, ...] = ()
    fallback: Candidate | None = None
    uncertainty: Callable[[int], Uncertainty | None] = _nothing
    scatter: Callable[[int], Scatter | None] = _nothing
    doubts: tuple[str, ...] = ()

    @property
    def listed(self) -> tuple[Candidate, ...]:
        """Return the candidates and then the alternatives."""
        return self.candidates + self.alternatives

    @property
    def fits(self) -> tuple[Candidate, ...]:
        """Return all that can predict: the listed fits, and then the fallback if there is one."""
        return self.listed if self.fallback is None else (*self.listed, self.fallback)

    @property
    def answer(self) -> int:
        """Return the place in `fits` of the run's answer."""
        return (self.selected or 0) if self.fallback is None else len(self.listed)

    def name_of(self, place: int) -> str:
        """Return what the fit at this place is called."""
        if place >= len(self.listed):
            return "the trusted rows' own fit"
        return f"{'candidate' if place < len(self.candidates) else 'alternative'} {place + 1}"

    @classmethod
    def from_run(cls, run: Run) -> "FittedList":
        """Take what is needed from a run in memory."""
        fallback = run.trusted_check.fit if run.trusted_check and run.falls_back else None
        centred = [*run.fits, *filter(None, [fallback])] if run.dataset.recipe.hidden_effects else []
        return cls(
            run.dataset.recipe,
            run.candidates,
            categories_of(run.dataset),
            tuple(group_effects(run.dataset, candidate) for candidate in centred),
            tuple(typical_effect(run.dataset, candidate) for candidate in centred),
            None if run.decoding is None else run.decoding.selected,
            run.fits[len(run.candidates) :],
            fallback,
            run.uncertainty,
            run.scatter,
            tuple(doubt.message for doubt in run.doubts),
        )

    def falling_back(self, own: Candidate, uncertainty: Uncertainty | None, dataset: Dataset) -> "FittedList":
        """Return the list with another fallback. Its fixed effects come from `dataset`, whose batches `own` names."""
        count = len(self.listed)
        changes: dict[str, Any] = {"uncertainty": [*map(self.uncertainty, range(count)), uncertainty].__getitem__}
        if self.recipe.hidden_effects:
            changes["effects"] = (*self.effects[:count], group_effects(dataset, own))
            changes["typical_effects"] = (*self.typical_effects[:count], typical_effect(dataset, own))
        return dataclasses.replace(self, fallback=own, **changes)

    def observed(self, table: Any, drop_missing: bool = False, batch: Sequence[str] = ()) -> Dataset:
        """Put rows that have a target through the whole recipe.

        They are in batches by the columns `batch`, or else by the run's own batch columns if they have those.
        """
        table, columns = as_table(table), tuple(batch) or self.recipe.batch_columns
        if not all(_has_column(table, name) for name in columns):
            # Centring needs each group to lie in one batch, so each group becomes a batch.
            columns = self.recipe.within
        recipe = replace(self.recipe, drop_missing=drop_missing, batch=next(iter(columns), None), nested=columns[1:])
        rows = Dataset.from_table(table, recipe)
        return swept(rows, np.ones(len(rows.x))) if recipe.absorbed and len(rows.x) else rows

    def unseen_categories(self, table: Table) -> list[tuple[NDArray[np.bool_], str]]:
        """For each column with a level that the fit did not see, mark the rows that have one, and name the first."""
        found = []
        for column, known in self._known_levels(table).items():
            codes, texts = table.texts(column)
            rows = np.append([text not in known for text in texts], False).astype(bool)[codes]
            if rows.any():
                found.append((rows, unseen_message(column, texts[codes[rows.argmax()]], rows, known)))
        return found

    def _known_levels(self, table: Table) -> dict[str, frozenset[str]]:
        if self.levels is not None:
            return {column: frozenset(levels) for column, levels in self.levels.items()}
        # An early run names every level but the baseline, which can then be told from a new one only if it is alone.
        known: dict[str, set[str]] = {}
        for term in self.recipe.indicators:
            known.setdefault(term.column, set()).add(str(term.level))
        for column, levels in known.items():
            if len(others := set(table.texts(column)[1]) - levels) > 1:
                raise InputError(
                    f"Column {column!r} holds {len(others)} levels that have no coefficient, such as {min(others)!r} "
                    f"and {max(others)!r}. This run does not record which is its baseline, so fit it again."
                )
        return {}


def unseen_message(column: str, level: str, rows: NDArray[np.bool_], known: Collection[str]) -> str:
    """Say where a level occurs that the fit did not see, and which levels it saw."""
    listed = ", ".join(map(repr, sorted(known)[:8])) + ", ..." * (len(known) > 8)
    others = f" Rows with such a level: {rows.sum():,}." * int(rows.sum() > 1)
    return f"Column {column!r}, row {rows.argmax() + 1}: {level!r} was not seen in fit, which had {listed}.{others}"


def as_table(data: Any) -> Any:
    """Return a `Table` as it is, and wrap a frame or a mapping of columns in one."""
    return data if isinstance(data, Table) else Columns(data)


def _has_column(table: Any, name: str) -> bool:
    """Tell whether the table can give this column, under its own rules for matching names."""
    try:
        table.texts(name)
    except InputError:
        return False
    return True
