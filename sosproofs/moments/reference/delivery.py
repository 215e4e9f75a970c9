"""`certify_delivery`: does a new table look like one that is trusted, and if not, what must be set aside?"""

import os
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace

from certificates import Certificate, InputError, Recipe
from certificates.data import Dataset, Rows, rows_of
from certificates.moments import (
    Bounds,
    Breach,
    DeliveryClaim,
    DeliveryProof,
    labels_of,
    remembering,
    table_columns,
)
from certificates.rationals import rational_text
from certificates.wording import listed
from sosproofs.answer import Verdict
from sosproofs.moments.budget import MomentLimits
from sosproofs.moments.causes import Cause
from sosproofs.moments.certifier import accepted
from sosproofs.moments.reference.blame import Inquiry
from sosproofs.moments.reference.columns import Choice, as_table, has_column
from sosproofs.moments.reference.examination import Examination, examine
from sosproofs.moments.reference.result import Delivery, Figure
from sosproofs.moments.reference.summary import FALSE_ALARMS, Reference, reference_rows, summarise
from sosproofs.moments.tables import exact_bound
from sosproofs.moments.units import Units

# Up to this many numbers a quarantine takes a few seconds at most, so it is sought without being asked for.
UNASKED_NUMBERS = 2_000_000

Number = float | Fraction | str


def certify_delivery(
    table: Any,
    reference: Any,
    degree: int | None = None,
    *,
    groups: str | None = None,
    columns: Sequence[str] | None = None,
    ignore: Collection[str] = (),
    categorical: Collection[str] = (),
    false_alarms: float | None = None,
    max_shift: Number | None = None,
    variance_ratio: Number | None = None,
    bound: Number | None = None,
    quarantine: bool | None = None,
    drop_missing: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Delivery:
    """Prove or refute that in every direction a table's mean, variance and higher moment are close to a reference's.

    Parameters
    ----------
    table : the delivery: a frame, a mapping of columns or an array. It is never changed.
    reference : the trusted table, a `Reference`, or the path of a saved one. The last two have fixed the
        arguments from `degree` to `false_alarms`.
    degree : of the higher moment, by default 4.
    groups : the name of the batch column. Batches are then resampled and quarantined whole, and their averages are
        compared too.
    columns : the columns to compare. The default is all of the reference's, but for identifiers and dates.
    ignore, categorical : columns to leave out, and columns to read as categories, whatever they hold.
    false_alarms : the share of deliveries like the reference that the default bounds refute, by default 0.05.
    max_shift : a bound on how far the mean may move, in the reference's standard deviations.
    variance_ratio : a bound on how many times larger or smaller than the reference's a variance may be.
    bound : a bound on the higher moment, in units in which the reference's variance is 1.
    quarantine : whether to seek the batches or rows to set aside. The default is to, up to two million numbers.
    drop_missing : leave out the rows that lack a value, in place of raising.
    time_limit, memory_limit : seconds and bytes for each search for a sum of squares, as in `certify_moments`.
    progress : called with a line of text at each stage.

    Examples
    --------
    >>> old, new = np.random.default_rng(0).standard_normal((2, 200, 3))
    >>> certify_delivery(new, old).verdict
    'proved'
    >>> new[[4, 9], 0] += 12
    >>> found = certify_delivery(new, old)
    >>> found.verdict, found.quarantine
    ('refuted', (5, 10))
    """
    say, limits = progress or (lambda message: None), MomentLimits(memory_limit, time_limit)
    stated = _stated_bounds(max_shift, variance_ratio, bound)
    table, choice = as_table(table), Choice(groups, columns, ignore, categorical, drop_missing).checked()
    if isinstance(reference, str | os.PathLike):
        reference = Reference.load(reference)
    if isinstance(reference, Reference):
        _check_agreement(reference, choice, degree, false_alarms)
        recipe = reference.baseline.data.recipe
    else:
        reference = reference_rows(reference, choice)
        recipe = reference.recipe
    missing = [name for name in table_columns(recipe) if not has_column(table, name)]
    rows = _delivery_rows(table, replace(recipe, drop_missing=drop_missing or recipe.drop_missing), missing)

    with remembering():
        size = rows.reference.rows if rows.recipe.batch is None else len(labels_of(rows))
        if not isinstance(reference, Reference):
            rate = FALSE_ALARMS if false_alarms is None else false_alarms
            reference = summarise(reference, 4 if degree is None else degree, rate, size, progress)
        defaults = reference.thresholds.bounds(size, [v.average for v in reference.baseline.views], reference.degree)
        bounds = tuple(_overridden(default, stated) for default in defaults)
        claim = DeliveryClaim(rows.reference, reference.baseline, reference.degree, bounds, (), None)
        answer = partial(_answer, table, rows, reference, claim, None if stated else reference.false_alarms)
        if missing:
            return answer(*_missing_columns(recipe, missing))
        say("Comparing the moments")
        found = examine(rows, claim, limits)
        if not found.breaches:
            return answer(found, rest=found if found.proofs is not None else None)

    say("Tracing the causes")
    inquiry = Inquiry(table, Units.of(rows), reference, claim)
    with np.errstate(over="ignore", invalid="ignore"):
        causes = inquiry.causes(found)
        if not (rows.reference.rows * len(recipe.names) <= UNASKED_NUMBERS if quarantine is None else quarantine):
            return answer(found, causes)
        say("Seeking a quarantine")
        filtered = inquiry.quarantine(found, lambda rest: examine(rest, claim, limits))
    if filtered is None:
        return answer(found, causes, shifted=True)
    return answer(found, causes, rest=filtered[1], reasons=filtered[0], units=inquiry.units)


def _answer(
    table: Any,
    rows: Rows,
    reference: Reference,
    claim: DeliveryClaim,
    false_alarms: float | None,
    found: Examination,
    causes: tuple[Cause, ...] = (),
    *,
    rest: Examination | None = None,
    reasons: dict[int, str] | None = None,
    units: Units | None = None,
    shifted: bool = False,
) -> Delivery:
    """Have the kernel check what was found about the whole delivery and about the `rest`, and return the result."""
    chosen = np.array(list(reasons or ()), dtype=np.int64)
    without, quarantine = ((), ()) if units is None else (units.in_claim(chosen), units.in_table(chosen))
    claim = replace(claim, breaches=tuple(found.breaches), without=None if rest is None else without)
    certificate, verdict, note = None, Verdict.UNDECIDED, found.note
    if claim.breaches or rest is not None:
        proof = DeliveryProof((rest and rest.proofs) or (), reference.proofs)
        lacks_columns = any(breach.check == "column" for breach in claim.breaches)
        certificate = accepted(Certificate(claim, proof), table if lacks_columns else rows)
        verdict = Verdict.REFUTED if claim.breaches else Verdict.PROVED
    elif not note:
        note = "A figure is too close to its bound to be settled either way."
    broken = {(breach.check, breach.index) for breach in found.breaches}
    figures = []
    for measure in found.measures:
        fails = Verdict.REFUTED if (measure.check, measure.view) in broken else Verdict.UNDECIDED
        points = "batch averages" if claim.reference.views[measure.view].average else "rows"
        figures.append(
            Figure(points, measure.check, measure.value, measure.bound, Verdict.PROVED if measure.holds else fails)
        )
    count = rows.reference.rows
    return Delivery(
        verdict=verdict,
        causes=causes,
        quarantine=None if rest is None else quarantine,
        reasons=tuple((reasons or {}).values()),
        shifted=shifted,
        figures=tuple(figures),
        batch=reference.baseline.data.recipe.batch,
        rows=count,
        dropped_rows=len(rows.dropped) if isinstance(rows, Dataset) else getattr(table, "row_count", count) - count,
        columns=reference.baseline.data.recipe.names,
        degree=claim.degree,
        sha256=claim.data.sha256,
        reference_sha256=reference.baseline.data.sha256,
        false_alarms=false_alarms,
        note=note,
        certificate=certificate,
    )


def _delivery_rows(table: Any, recipe: Recipe, missing: list[str]) -> Rows:
    """Read the delivery by the reference's recipe, less any columns that it lacks."""
    features = tuple(term for term in recipe.features if term.column not in missing)
    if not features:
        raise InputError(f"The delivery has none of the reference's columns, which are {listed(missing)}.")
    rows = rows_of(table, replace(recipe, features=features, batch=None if recipe.batch in missing else recipe.batch))
    if rows.reference.rows == 0:
        raise InputError("The delivery has no rows.")
    return rows


def _missing_columns(recipe: Recipe, missing: list[str]) -> tuple[Examination, tuple[Cause, ...]]:
    breaches = [Breach("column", table_columns(recipe).index(name)) for name in missing]
    causes = tuple(Cause("column", f"The column {name!r} is missing.", {name: 1.0}) for name in missing)
    return Examination(breaches=breaches, note="The other columns are compared only when none is missing."), causes


def _stated_bounds(shift: Number | None, ratio: Number | None, moment: Number | None) -> dict[str, str]:
    """Return the fields of `Bounds` that the caller has set."""
    stated = {"shift": exact_bound(shift), "most": exact_bound(ratio), "moment": exact_bound(moment)}
    if any(value is not None and not 0 < value < 10**100 for value in stated.values()):
        raise InputError("A bound on the shift, the variance ratio or the moment must be above 0 and below 1e100.")
    if (most := stated["most"]) is not None:
        if most <= 1:
            raise InputError(f"The variance ratio must be above 1, such as 1.5, not {ratio}.")
        stated["least"] = 1 / most
    return {name: rational_text(value) for name, value in stated.items() if value is not None}


def _overridden(default: Bounds, stated: dict[str, str]) -> Bounds:
    """Put the stated bounds in place of the resampled ones. Batch averages have no bound on the mean, and no floor."""
    is_average = default.shift is None
    return replace(default, **{k: v for k, v in stated.items() if not is_average or k in ("most", "moment")})


def _check_agreement(reference: Reference, choice: Choice, degree: int | None, false_alarms: float | None) -> None:
    """Refuse a choice that differs from the one with which the reference was summarised."""
    recipe = reference.baseline.data.recipe
    compared = sorted({term.column for term in recipe.features})
    texts = sorted({term.column for term in recipe.indicators})
    for name, given, saved in (
        ("degree", degree, reference.degree),
        ("batch column", choice.groups, recipe.batch),
        ("columns", sorted({*(compared if choice.columns is None else choice.columns)} - {*choice.ignore}), compared),
        ("categorical columns", sorted({*texts, *choice.categorical}), texts),
        ("rate of false alarms", false_alarms, reference.false_alarms),
    ):
        if given is not None and given != saved:
            raise InputError(
                f"The reference was saved with the {name} {saved!r}, and not {given!r}. "
                "Leave this choice out, or save the reference again with it."
            )
