"""The columns of the table that both forms of the report open with: the answer, and what to hold it against."""

from collections.abc import Sequence
from dataclasses import dataclass

from algorithm.audit import counted, number
from algorithm.estimates import Estimate
from algorithm.runs import Run
from sosproofs_cli.report.clean_fit import range_text, terminal_lines
from sosproofs_cli.report.coefficients import explained, shown_coefficients
from sosproofs_cli.report.removal import removal_summary

# The table has room for this many alternatives to the answer.
MOST_ALTERNATIVES = 3
# These doubts are about the very assumptions under which the ranges of the clean fit are proved.
AGAINST_ALPHA = ("not_one_population", "alpha_not_met")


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
    # An alternative is of one family with the candidate that it rivals.
    families = [place if fit.of is None else fit.of for place, fit in enumerate(run.fits)]
    others = [place for place in range(len(run.fits)) if place != run.chosen]
    rivals = [place for place in others if len(run.candidates) == 1 or families[place] == families[run.chosen]]
    columns += [fit_column(run.name_of(p).replace(" ", "\n"), run.estimates[p]) for p in rivals[:MOST_ALTERNATIVES]]
    return columns + ([fit_column("least squares\non all rows", run.least_squares)] if run.least_squares else [])


def has_answer(run: Run) -> bool:
    """Tell whether one fit leads. Until trusted batches choose among several candidates, the list is the answer."""
    return len(run.candidates) == 1 or run.trusted_check is not None


def columns_apart(run: Run) -> list[Column]:
    """Return the proved ranges that do not stand beside the answer: several regions, or any for a whole list."""
    regions = region_columns(run)
    return regions if len(regions) > 1 or not has_answer(run) or not run.ranges_inform else []


def clean_fit_lines(run: Run, details: bool = False) -> list[tuple[str, str]]:
    """Return labelled sentences about the clean fit. Ranges that say nothing are not announced as proved."""
    if run.clean_fit is None or run.is_refuted:
        return []
    if run.clean_fit.regions and not run.ranges_inform and not details:
        if run.clean_fit.least == len(run.dataset.labels):
            return []
        return [("undecided", "Only ranges that are too wide to be of use could be proved for the clean fit.")]
    lines = terminal_lines(run.clean_fit)
    if run.clean_fit.regions and any(doubt.name in AGAINST_ALPHA for doubt in run.doubts):
        lines.insert(1, ("warning", "The doubts put those conditions in question, and the ranges with them."))
    return lines


def region_columns(run: Run) -> list[Column]:
    """Return the regions in one of which the clean fit is proved to lie. Local ones are no answer, and are left out."""
    regions = run.clean_fit.regions if run.clean_fit is not None else ()
    columns = []
    for place, region in enumerate(regions, start=1):
        ranges = region.coefficients
        cells = [range_text(ranges[name]) if name in ranges else "" for name in run.dataset.recipe.names]
        title = f"region {place}" + ("" if region.candidate is None else f"\naround #{region.candidate}")
        columns.append(Column(title if len(regions) > 1 else "proved range\nof the clean fit", cells, "proved"))
    return columns


def proved_column(run: Run, place: int) -> Column | None:
    """Return the one range of the clean fit, or if none is proved, a candidate's ranges when batches are removed."""
    if run.ranges_inform:
        regions = region_columns(run)
        return regions[0] if len(regions) == 1 else None
    # The stability of a fit that is in doubt would only reassure.
    if run.doubts or (summary := removal_summary(run, place)) is None:
        return None
    title = f"proved, without\nany {counted(summary.count, 'batch')}"
    return Column(title, [summary.ranges.get(name, "") for name in run.dataset.recipe.names], "proved")
