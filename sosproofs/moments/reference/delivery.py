"""`certify_delivery`: does a new table look like one that is trusted, and if not, what must be set aside?"""

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from msgspec.structs import replace

from certificates import Certificate, InputError, Recipe, verify
from certificates.data import Dataset, Rows, rows_of
from certificates.moments import (
    Breach,
    DeliveryClaim,
    DeliveryProof,
    Moment,
    Rest,
    labels_of,
    remembering,
    table_columns,
)
from certificates.rationals import rational_text
from certificates.wording import listed
from sosproofs.answer import Verdict
from sosproofs.moments.budget import MomentLimits
from sosproofs.moments.causes import Cause
from sosproofs.moments.reference.blame import Inquiry, Quarantine
from sosproofs.moments.reference.columns import Choice, as_table, has_column
from sosproofs.moments.reference.examination import Examination, Measure, examine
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
        trusted, recipe = None, reference.baseline.data.recipe
    else:
        trusted = reference_rows(reference, choice)
        recipe = trusted.recipe
    missing = [name for name in table_columns(recipe) if not has_column(table, name)]
    rows = _delivery_rows(table, replace(recipe, drop_missing=drop_missing or recipe.drop_missing), missing)

    with remembering():
        size = rows.reference.rows if rows.recipe.batch is None else len(labels_of(rows))
        if trusted is not None:
            rate = FALSE_ALARMS if false_alarms is None else false_alarms
            reference = summarise(trusted, 4 if degree is None else degree, rate, size, progress)
        bounds = reference.thresholds.bounds(size, stated)
        claim = DeliveryClaim(rows.reference, reference.baseline, reference.degree, bounds, (), None)
        case = _Case(table, rows, reference, trusted, claim, None if stated else reference.false_alarms)
        if missing:
            return case.answer(*_missing_columns(recipe, missing))
        say("Comparing the moments")
        found = examine(rows, claim, limits)
        if not found.breaches:
            return case.answer(found, rest=None if found.proofs is None else Quarantine(rows.reference.rows, found))

    say("Tracing the causes")
    inquiry = Inquiry(table, Units.of(rows), reference, claim)
    with np.errstate(over="ignore", invalid="ignore"):
        causes = inquiry.causes(found)
        if not (rows.reference.rows * len(recipe.names) <= UNASKED_NUMBERS if quarantine is None else quarantine):
            return case.answer(found, causes)
        say("Seeking a quarantine")
        rest = inquiry.quarantine(found, lambda others: examine(others, claim, limits))
    return case.answer(found, causes, rest, shifted=rest is None)


@dataclass(frozen=True, eq=False)
class _Case:
    """A delivery and its reference, whose rows are `trusted` unless it was saved, with a claim that is still empty."""

    table: Any
    rows: Rows
    reference: Reference
    trusted: Rows | None
    claim: DeliveryClaim
    false_alarms: float | None

    def answer(
        self, found: Examination, causes: tuple[Cause, ...] = (), rest: Quarantine | None = None, shifted: bool = False
    ) -> Delivery:
        """Have the kernel check what was found about the whole delivery and about its rest, and return the result."""
        certificate, statement, verdict, note = None, "", Verdict.UNDECIDED, found.note
        if found.breaches or rest is not None:
            certificate, statement = self._checked(found, rest)
            verdict = Verdict.REFUTED if found.breaches else Verdict.PROVED
        elif not note:
            note = "A figure is too close to its bound to be settled either way."
        data, count = self.claim.reference.data, self.rows.reference.rows
        dropped = getattr(self.table, "row_count", count) - count
        return Delivery(
            verdict=verdict,
            causes=causes,
            quarantine=None if rest is None else rest.in_table,
            reasons=() if rest is None else rest.reasons,
            shifted=shifted,
            figures=tuple(self._figure(measure, found) for measure in found.measures),
            batch=data.recipe.batch,
            rows=count,
            dropped_rows=len(self.rows.dropped) if isinstance(self.rows, Dataset) else dropped,
            columns=data.recipe.names,
            degree=self.claim.degree,
            sha256=self.claim.data.sha256,
            reference_sha256=data.sha256,
            false_alarms=self.false_alarms,
            note=note,
            certificate=certificate,
            _statement=statement,
        )

    def _checked(self, found: Examination, rest: Quarantine | None) -> tuple[Certificate, str]:
        claim, proofs = replace(self.claim, breaches=tuple(found.breaches)), None
        if rest is not None:
            claim, proofs = replace(claim, rest=Rest(rest.in_claim, rest.rows_left)), rest.passed.proofs
        certificate = Certificate(claim, DeliveryProof(proofs or (), self.reference.proofs))
        lacks_columns = any(breach.check == "column" for breach in claim.breaches)
        outcome = verify(certificate, self.table if lacks_columns else self.rows, reference=self.trusted)
        if not outcome:
            raise InputError(f"The kernel rejected the certificate, so nothing is proved. {outcome.reason}")
        return certificate, outcome.statement

    def _figure(self, measure: Measure, found: Examination) -> Figure:
        verdict, bound = Verdict.PROVED if measure.holds else Verdict.UNDECIDED, measure.bound
        if any((breach.check, breach.index) == ("bound", measure.index) for breach in found.breaches):
            verdict = Verdict.REFUTED
        points = self.reference.points_of(bound.view)
        return Figure(points, bound.check, bound.column, measure.value, measure.limit, verdict)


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


def _stated_bounds(shift: Number | None, ratio: Number | None, moment: Number | None) -> dict[Moment, str]:
    """Return the bounds that the caller has set."""
    stated: dict[Moment, Fraction | None]
    stated = {"shift": exact_bound(shift), "most": exact_bound(ratio), "moment": exact_bound(moment)}
    if any(value is not None and not 0 < value < 10**100 for value in stated.values()):
        raise InputError("A bound on the shift, the variance ratio or the moment must be above 0 and below 1e100.")
    if (most := stated["most"]) is not None:
        if most <= 1:
            raise InputError(f"The variance ratio must be above 1, such as 1.5, not {ratio}.")
        stated["least"] = 1 / most
    return {name: rational_text(value) for name, value in stated.items() if value is not None}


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
