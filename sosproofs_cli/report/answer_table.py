"""The columns of the table that both forms of the report open with: the answer, and what to hold it against."""

from collections.abc import Sequence
from dataclasses import dataclass

from algorithm.audit import counted, number
from algorithm.estimates import Estimate
from algorithm.runs import Run
from sosproofs_cli.report.coefficients import explained, shown_coefficients
from sosproofs_cli.report.removal import removal_summary

# The table has room for this many alternatives to the answer.
MOST_ALTERNATIVES = 3


@dataclass(frozen=True)
class Column:
    """A title, with a line break where it may fold, and a text for each column of the design.

    Attributes
    ----------
    kind : ``"answer"``, ``"error"``, ``"interval"``, ``"proved"``, or ``"other"`` for a fit to compare with.
    totals : the fit's typical error and R squared, if the column is a fit.
    """

    title: str
    cells: Sequence[str]
    kind: str = "other"
    totals: tuple[str, str] = ("", "")


def fit_column(title: str, fit: Estimate, kind: str = "other") -> Column:
    """Return a fit's coefficients."""
    return Column(title, [cell.value for cell in shown_coefficients(fit)], kind, (number(fit.sigma), explained(fit)))


def answer_columns(run: Run) -> list[Column]:
    """Return the answer with its errors and its proved ranges, and then the fits that could contradict it."""
    check, chosen, cells = run.trusted_check, run.name_of(run.chosen), shown_coefficients(run.answer)
    columns = [
        fit_column("trusted\nrows alone" if run.falls_back else chosen, run.answer, "answer"),
        Column("standard\nerror", [cell.error for cell in cells], "error"),
        Column("95%\ninterval", [cell.interval for cell in cells], "interval"),
        *filter(None, [proved_column(run, run.chosen)]),
    ]
    if run.falls_back:
        columns.append(fit_column(f"{chosen},\nrejected", run.estimates[run.chosen]))
    elif check is not None:
        intervals = [cell.interval for cell in shown_coefficients(check.estimate)]
        columns += [fit_column("trusted\nrows alone", check.estimate), Column("their 95%\ninterval", intervals)]
    others = [place for place in range(len(run.candidates), len(run.fits)) if place != run.chosen]
    rivals = [place for place in others if len(run.candidates) == 1 or run.fits[place].of == run.chosen]
    columns += [fit_column(run.name_of(p).replace(" ", "\n"), run.estimates[p]) for p in rivals[:MOST_ALTERNATIVES]]
    return columns + ([fit_column("least squares\non all rows", run.least_squares)] if run.least_squares else [])


def proved_column(run: Run, place: int) -> Column | None:
    """Return the proved ranges of one candidate's coefficients when batches are removed, if it has any."""
    # The stability of a fit that the trusted rows reject would only reassure.
    rejected = run.trusted_check is not None and run.trusted_check.rejected
    if rejected or (summary := removal_summary(run, place)) is None:
        return None
    title = f"proved, without\nany {counted(summary.count, 'batch')}"
    return Column(title, [summary.ranges.get(name, "") for name in run.dataset.recipe.names], "proved")
