"""A fitted list as a table, in plain text and in HTML."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from algorithm.audit import Finding, counted
from algorithm.decoding import Doubt
from algorithm.estimates import Estimate
from algorithm.estimator.listing import ListedRegressor
from algorithm.runs import Run, TrustedCheck, trusted_sentence
from sosproofs.frames import as_frame


@dataclass(frozen=True, repr=False)
class Summary:
    """A heading, the doubts, a table and notes. It prints as text, and a notebook shows it as HTML.

    Examples
    --------
    >>> Summary("One candidate.", (("", "0"), ("hour", "0.25")), notes=())
    One candidate.
    <BLANKLINE>
             0
    hour  0.25
    """

    heading: str
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()

    def to_frame(self) -> Any:
        """Return the table as a frame of texts. The estimator's own `to_frame` gives numbers."""
        return as_frame({title: list(cells) for title, *cells in zip(*self.rows, strict=True)})

    def __repr__(self) -> str:
        rows = [[_printable(cell) for cell in row] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        doubts = "\n".join(f"Doubt: {_printable(doubt)}" for doubt in self.doubts)
        return "\n\n".join(
            filter(None, [self.heading, doubts, "\n".join(lines), "\n".join(map(_printable, self.notes))])
        )

    def _repr_html_(self) -> str:
        header = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in self.rows[0])
        body = "".join(
            f'<tr><th scope="row" style="text-align:left">{escape(name)}</th>'
            + "".join(f'<td style="text-align:right">{escape(cell)}</td>' for cell in cells)
            + "</tr>"
            for name, *cells in self.rows[1:]
        )
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        doubts = "".join(f"<p><b>Doubt:</b> {escape(doubt)}</p>" for doubt in self.doubts)
        # These classes keep a notebook from reading a name between dollar signs as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(self.heading)}</p>{doubts}'
            f"<table><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>{notes}</div>"
        )


def summarise(
    run: Run,
    listed: Sequence[ListedRegressor],
    selected: int | None,
    doubts: Sequence[Doubt],
    check: TrustedCheck | None,
) -> Summary:
    """Give each listed fit a column with its coefficients and its batches, after the doubts.

    Of the audit, only the findings that call for an action are shown. ``audit_.to_frame()`` has them all.
    """
    recipe, count = run.dataset.recipe, len(run.candidates)
    columns = {}
    for place, estimate in enumerate(run.estimates):
        remarks = ["alternative"] * (place >= count) + ["selected"] * (place == selected)
        columns[f"{place} ({', '.join(remarks)})" if remarks else str(place)] = estimate
    if check is not None:
        columns["trusted rows (the answer)" if check.replaces else "trusted rows"] = check.estimate
    if run.least_squares is not None:
        columns["all rows"] = run.least_squares
    fits, hidden = columns.values(), set(recipe.effect_names)
    rows = [("candidate", *columns)]
    rows += [(name, *(_estimate(fit, j) for fit in fits)) for j, name in enumerate(recipe.names) if name not in hidden]
    rows.append(("sigma", *(f"{fit.sigma:.4g}" for fit in fits)))
    rows.append(("batches", *(f"{len(fit.batches):,} ({fit.share:.0%})" for fit in listed)))
    urgent = {name: finding.title for fit in listed for name, finding in fit.audit.items() if finding.important}
    rows += [(title, *(_answer(fit.audit.get(name)) for fit in listed)) for name, title in urgent.items()]
    rows = [row + ("",) * (len(rows[0]) - len(row)) for row in rows]

    notes = ["In brackets are standard errors, clustered by batch. They are estimates, and are not proved."]
    notes += [f"The baseline of {column!r} is {level!r}." for column, level in run.baselines.items()]
    if run.clean_fit is not None and run.ranges_inform:
        notes.insert(0, f"Proved: {' '.join(run.clean_fit.statement.splitlines()[:-1])}")
    notes += [f"Fit {at}, compared with fit {run.yardstick}: {text}." for at, text in enumerate(run.contrasts) if text]
    if check is not None and not check.rejected:
        notes.append(trusted_sentence(check, "the selected fit", recipe))
    notes += run.notes
    if run.audit is not None:
        notes += [f"{item.title} {item.action}" for item in run.audit.preconditions.findings if item.important]
    heading = (
        f"{counted(count, 'candidate')} from {len(run.dataset.x):,} rows in {len(run.dataset.labels):,} batches, at "
        f"alpha = {run.settings.alpha:g}."
    )
    if doubts and len(listed) > 1:
        notes.append("The table counts the fits from 0, as Python does, and the doubts count them from 1.")
    return Summary(heading, tuple(rows), tuple(notes), tuple(doubt.message for doubt in doubts))


def _estimate(fit: Estimate, column: int) -> str:
    value, error = fit.coefficients[column], fit.standard_errors[column]
    return "not estimable" if math.isnan(value) else f"{value:.4g}" + f" ({error:.2g})" * math.isfinite(error)


def _answer(finding: Finding | None) -> str:
    if finding is None:
        return ""
    return f"{finding.answer} ({finding.verdict})" if finding.answer in ("yes", "no") else finding.answer


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)[1:-1]
