"""`sosproofs select`: which candidate of a run some trusted rows prefer."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import DropMissing, Reading
from sosproofs_cli.output import Output, Status
from sosproofs_cli.regression.options import RunArgument
from sosproofs_cli.shell import command_line

if TYPE_CHECKING:
    from rich.console import Console

    from algorithm.prediction import FittedList, Preference


def register(app: typer.Typer) -> None:
    app.command()(select)


@grouped
def select(
    run: RunArgument,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Rows that you trust, with the target.")],
    drop_missing: DropMissing = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 3 if the rows reject the fit that they prefer.")
    ] = False,
    *,
    output: Output,
    reading: Reading,
) -> None:
    """Say which candidate of a run some trusted rows prefer, and test it on them.

    Example: sosproofs select run checked.csv
    """
    from algorithm.prediction import load_run, preference
    from sosproofs_cli.tables import open_table

    fitted = load_run(run)
    found = preference(fitted, open_table(table, reading, used_with=run), drop_missing=drop_missing)
    document = {
        "selected": found.place + 1,
        "selected_probability": found.probability,
        "probabilities": found.probabilities,
        "errors": found.errors,
        "rows": found.rows,
        "trusted": found.check and found.check.to_json(fitted.recipe.intercept),
        "notes": found.notes,
    }
    rejected = found.check is not None and found.check.rejected
    output.finish(document, partial(_draw, found, fitted, run), Status.UNDECIDED if strict and rejected else 0)


def _draw(found: "Preference", fitted: "FittedList", run: Path, console: "Console") -> None:
    from algorithm.runs import trusted_sentence
    from sosproofs_cli.report.columns import fitted_tables
    from sosproofs_cli.report.prose import print_prose, safe_text
    from sosproofs_cli.report.trusted import beside_trusted

    name, several, check = fitted.name_of(found.place), len(fitted.listed) > 1, found.check
    rejected = check is not None and check.rejected
    rows = "The trusted row prefers" if found.rows == 1 else f"The {found.rows:,} trusted rows prefer"
    choice = f"{rows} {name}, with probability {_percent(found.probability)}."
    if rejected:
        choice = f"{rows} {name} to the rest of the list."
    lines = [choice if several else "The list has only candidate 1."]
    lines += [trusted_sentence(check, name, fitted.recipe)] if check and not rejected else []
    print_prose(console, *map(safe_text, [*found.notes, *lines] if rejected else [*lines, *found.notes]))

    numbers = ["candidate", *(str(place + 1) for place in range(len(fitted.listed)))]
    columns = [
        ["error on these rows", *(f"{error:.3g}" for error in found.errors)],
        ["its own noise", *(f"{fit.sigma:.3g}" for fit in fitted.listed)],
    ]
    if several and not rejected:
        columns.insert(0, ["probability", *map(_percent, found.probabilities)])
    tables = fitted_tables(numbers, columns, console.width, breaks=())
    if check is not None:
        labels, *columns = beside_trusted(check, name, fitted.listed[found.place], fitted.recipe)
        tables += fitted_tables(labels, columns, console.width, breaks=())
    for table in tables:
        console.print("", table, sep="\n")
    legend = f"Errors are root mean squares, in the units of {fitted.recipe.target!r}."
    if fitted.alternatives:
        legend += f" The alternatives are numbered from {len(fitted.candidates) + 1}."
    if several and not rejected:
        legend += " The probabilities are estimates, and assume that the rows come from a fit on the list."
    print_prose(console, safe_text(""), safe_text(legend))
    if not rejected:
        command = command_line(["sosproofs", "predict", str(run), "NEW_ROWS", "--candidate", str(found.place + 1)])
        console.print(safe_text(f"Predict with it: {command}"), soft_wrap=True)


def _percent(chance: float) -> str:
    """Write a probability without rounding it to certainty."""
    return "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else f"{chance:.1%}"
