"""Let rows that the user trusts choose among the candidates of a run."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithm.batches import Batches
from algorithm.decoding import selection_probabilities
from algorithm.prediction.fitted import FittedList, as_table
from algorithm.runs.doubts import rejection
from algorithm.runs.trusted import TrustedCheck, check_trusted
from certificates import Dataset, InputError
from certificates.runs import in_batches
from sosproofs.frames import as_frame

# Below this probability the user is told to bring more rows.
SURE = 0.95
# Clean rows miss their own regressor by 0.67 sigma at the median, and a single one by 3 sigma once in 370 times.
FAR_SIGMAS = 3.0


@dataclass(frozen=True)
class Preference:
    """Which candidate some trusted rows prefer, and how surely. These are estimates, and are not proved.

    Attributes
    ----------
    place : of the preferred fit among the candidates and then the alternatives, from 0.
    probabilities : for each of those, that the rows come from it, given that they come from one on the list.
    errors : for each of those, the root mean square of its residuals on the rows.
    rows : how many rows were used.
    notes : what the user should know, in sentences.
    check : the rows' own fit, and their test of the preferred one. None if the run recorded too little for that.
    observed : the rows as the test took them. If their batches are unknown, they count as one, which is the safe side.

    Examples
    --------
    >>> Preference(1, (0.2, 0.8), (3.0, 1.0), rows=2, notes=()).probability
    0.8
    """

    place: int
    probabilities: tuple[float, ...]
    errors: tuple[float, ...]
    rows: int
    notes: tuple[str, ...]
    check: TrustedCheck | None = None
    observed: Dataset | None = field(default=None, repr=False, compare=False)

    @property
    def probability(self) -> float:
        """Return the probability of the preferred candidate."""
        return self.probabilities[self.place]

    def to_frame(self) -> Any:
        """Return a frame with a row for each fit."""
        places = np.arange(len(self.errors))
        columns = {"probability": list(self.probabilities), "error": list(self.errors)}
        return as_frame({"number": places + 1, "selected": places == self.place} | columns)


def preference(fitted: FittedList, table: Any, *, drop_missing: bool = False, allow_unseen: bool = False) -> Preference:
    """Compare the candidates on rows that are known to be clean, and that have the target as well as the features.

    A category that the fit did not see is an error, unless `allow_unseen` lets it count as the baseline.

    Examples
    --------
    >>> from algorithm.decoding import Candidate
    >>> from certificates import Recipe, Term
    >>> lines = tuple(Candidate(np.array([slope]), 0.2, np.arange(5)) for slope in (-2.0, 3.0))
    >>> preference(FittedList(Recipe((Term("x"),), target="y"), lines, {}), {"x": [1, 2], "y": [2.9, 6.2]}).place
    1
    """
    table = as_table(table)
    rows = fitted.observed(table, drop_missing)
    notes = [message for _, message in fitted.unseen_categories(table)]
    if notes and not allow_unseen:
        raise InputError(f"{notes[0]} Correct it, or take those rows out.")
    if rows.y is None or not len(rows.y):
        raise InputError("select needs at least one complete row, with its y.")
    if fitted.recipe.within and not rows.x.any():
        raise InputError(
            f"The run has a fixed effect for each {'/'.join(fitted.recipe.within)!r}, so only the differences within "
            "one tell the candidates apart. Give at least two different rows of the same one."
        )
    if fitted.recipe.absorbed and not rows.x.any():
        raise InputError(
            "The run's fixed effects fit these rows exactly, so they cannot tell the candidates apart. Give more rows "
            "that have the same levels."
        )
    codes = np.arange(len(rows.y)) if rows.codes is None else rows.codes
    chances = selection_probabilities(Batches(rows.x, rows.y, codes), fitted.listed)
    with np.errstate(all="ignore"):
        residuals = np.abs(rows.y[:, None] - rows.x @ np.array([fit.coefficients for fit in fitted.listed]).T)
        errors = np.hypot.reduce(residuals, axis=0) / np.sqrt(len(codes))
    place = int(chances.argmax())
    miss, sigma = float(np.median(residuals[:, place])), fitted.listed[place].sigma
    scatter, batched = fitted.scatter(place), in_batches(rows, [0] * len(codes)) if rows.codes is None else rows
    check = None if scatter is None else check_trusted(batched, fitted.listed[place], scatter)

    if len(rows.dropped):
        notes.append(f"Rows left out for missing values: {len(rows.dropped):,}.")
    if check is not None and check.rejected:
        outcome = "Add them to the table and name their batches with --trusted, so that the search can use them."
        notes.insert(0, f"{rejection(check, fitted.name_of(place), fitted.listed[place].coefficients)} {outcome}")
    if miss > max(FAR_SIGMAS * sigma, 1e-9 * np.abs(rows.y).max()):
        notes.append(
            f"No candidate fits these rows well: the preferred one misses the typical row by {miss:.3g}, where its own "
            f"noise is {sigma:.3g}. Their population may not be on the list. Fit again with a smaller alpha, or add "
            "them to the table and name their batches with --trusted."
        )
    elif chances[place] < SURE and not (check and check.rejected):
        notes.append("These rows do not settle the choice. Bring more, best of all where the candidates differ most.")
    return Preference(place, tuple(chances.tolist()), tuple(errors.tolist()), len(codes), tuple(notes), check, batched)
