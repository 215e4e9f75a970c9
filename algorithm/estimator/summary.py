"""A fitted list as a table, in plain text and in HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from html import escape

from algorithm.audit import Finding
from algorithm.estimator.listing import ListedRegressor
from algorithm.runs import Run
from certificates.rationals import rounded

# The radius that the table shows: the fit after any tenth of a candidate's batches is taken away.
SHOWN_SHARE = "0.9"


@dataclass(frozen=True, repr=False)
class Summary:
    """A heading, a table and notes. It prints as text, and a notebook shows it as HTML.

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

    def __repr__(self) -> str:
        rows = [[_printable(cell) for cell in row] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        return "\n\n".join(filter(None, [self.heading, "\n".join(lines), "\n".join(map(_printable, self.notes))]))

    def _repr_html_(self) -> str:
        header = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in self.rows[0])
        body = "".join(
            f'<tr><th scope="row" style="text-align:left">{escape(name)}</th>'
            + "".join(f'<td style="text-align:right">{escape(cell)}</td>' for cell in cells)
            + "</tr>"
            for name, *cells in self.rows[1:]
        )
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        # These classes keep a notebook from reading a name between dollar signs as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(self.heading)}</p>'
            f"<table><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>{notes}</div>"
        )


def summarise(run: Run, candidates: Sequence[ListedRegressor], selected: int | None) -> Summary:
    """One column for each candidate: its coefficients, its support, and the verdict of each finding."""
    rows = [("candidate", *(f"{place}{' (selected)' * (place == selected)}" for place in range(len(candidates))))]
    rows += [(name, *(f"{c.coefficients[name]:.4g}" for c in candidates)) for name in candidates[0].coefficients]
    if run.dataset.recipe.intercept:
        rows.append(("(intercept)", *(f"{c.intercept:.4g}" for c in candidates)))
    rows.append(("sigma", *(f"{c.sigma:.4g}" for c in candidates)))
    rows.append(("batches", *(f"{len(c.batches):,} ({c.share:.0%})" for c in candidates)))
    notes = list(run.notes)
    if run.audit is not None:
        rows.append((f"radius at {SHOWN_SHARE}", *(_radius(c.stability.get(SHOWN_SHARE)) for c in candidates)))
        names = dict.fromkeys(name for c in candidates for name in c.audit)
        rows += [(name, *(_verdict(c.audit.get(name)) for c in candidates)) for name in names]
        overall = [*run.audit.preconditions.unproved, *filter(None, [run.audit.cover])]
        notes += [f"{finding.name}, {finding.verdict}: {finding.sentence}" for finding in overall]
    heading = (
        f"{len(candidates)} candidate{'s' * (len(candidates) > 1)} from {len(run.dataset.x):,} rows in "
        f"{len(run.dataset.labels):,} batches, at alpha = {run.settings.alpha:g}."
    )
    return Summary(heading, tuple(rows), tuple(notes))


def _radius(radius: float | None) -> str:
    return "none" if radius is None else f"{rounded(Fraction(radius), up=True, digits=3):g}"


def _verdict(finding: Finding | None) -> str:
    return "" if finding is None else "flagged" if finding.flagged else finding.verdict


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)[1:-1]
