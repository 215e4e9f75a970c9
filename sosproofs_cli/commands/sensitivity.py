"""`sosproofs sensitivity`: how far each coefficient can move when any few batches are removed."""

import logging
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sosproofs_cli.option_groups import grouped, option
from sosproofs_cli.options import Force, MemoryLimit, OutFile, Reading, check_destination, label_list
from sosproofs_cli.output import Output, Status, printable
from sosproofs_cli.regression.options import Regression
from sosproofs_cli.regression.steps import read_dataset

if TYPE_CHECKING:
    from rich.console import Console

logger = logging.getLogger(__name__)


def register(app: typer.Typer) -> None:
    app.command()(sensitivity)


@grouped
def sensitivity(
    source: Annotated[
        Path, typer.Argument(metavar="DATA", help="A table, or with --data the folder that sosproofs fit --out wrote.")
    ],
    coefficient: Annotated[
        list[str] | None, option("NAME", "A coefficient to bound. Repeatable. The default is all but fixed effects.")
    ] = None,
    remove: Annotated[
        list[str] | None,
        option("5,1%,10%", "How many batches to remove. Percentages are rounded down. The default is 1 up to 10%."),
    ] = None,
    level: Annotated[float, typer.Option(metavar="P", help="A p-value below this is significant.")] = 0.05,
    errors: Annotated[
        str | None, option("KIND", "The standard errors: clustered (by batch, the default), robust or classical.")
    ] = None,
    keep: Annotated[list[str] | None, option("A,B", "Batches that are never removed, such as a treated state.")] = None,
    table: Annotated[str | None, option("STYLE", "Print only a table for a paper, in latex or markdown.")] = None,
    statement: Annotated[bool, typer.Option("--statement", help="Also print the checker's full statement.")] = False,
    candidate: Annotated[int | None, option("N", "For a run: the candidate or alternative, from 1.")] = None,
    data: Annotated[Path | None, option("TABLE", "For a run: the table that it was made from.")] = None,
    effort: Annotated[float, typer.Option(metavar="TIMES", help="Search this many times as hard as usual.")] = 1.0,
    memory_limit: MemoryLimit = None,
    out: OutFile = None,
    force: Force = False,
    *,
    columns: Regression,
    output: Output,
    reading: Reading,
) -> None:
    """Prove how far each coefficient can move, and when it stays significant, as batches are removed.

    Example: sosproofs sensitivity flights.csv --target arr_delay --batch tailnum --remove 5,1%

    With no --batch, each row is a batch. Beside each proved range stands the worst removal found, and the fewest
    removals that change the sign or the significance are proved from below and found from above. For instruments, write
    --formula 'y ~ x | effects | endogenous ~ instruments'.
    """
    from algorithm.sensitivity import dataset_of_run, sensitivity_of, sensitivity_of_run
    from certificates import save
    from certificates.runs import RESULT_FILE
    from sosproofs_cli.report.sensitivity import print_sensitivity
    from sosproofs_cli.tables import open_table

    check_destination(out, force)
    if table not in (None, "latex", "markdown"):
        raise typer.BadParameter(f"choose latex or markdown, not {table!r}.", param_hint="--table")
    counts = None if remove is None else [entry for text in remove for entry in text.split(",") if entry.strip()]
    asked: dict[str, Any] = {
        "coefficients": coefficient or None,
        "remove": counts,
        "effort": effort,
        "progress": output.progress,
    }
    asked |= {"level": level, "errors": errors, "memory_limit": memory_limit}
    if data is None and candidate is None and not (source / RESULT_FILE).exists():
        dataset = read_dataset(source, columns, reading, audited=False)
        found = sensitivity_of(dataset, keep=_labels(keep, dataset.labels), **asked)
    elif data is None:
        raise typer.BadParameter(
            "for a run's candidate, give the table that the run was made from.", param_hint="--data"
        )
    elif columns != Regression():
        raise typer.BadParameter("a run has its own model, so leave out --target, --batch and the like.")
    else:
        dataset = dataset_of_run(source, open_table(data, reading, used_with=source))
        found = sensitivity_of_run(source, dataset, candidate, keep=_labels(keep, dataset.labels), **asked)

    closing, written = [], out if found.certificate is not None else None
    if out is not None and found.certificate is not None:
        save(found.certificate, out, overwrite=force)
        closing = [f"Certificate: {out}", f"Check it: {reading.verify_command(out, data or source)}"]
    elif out is not None:
        closing = [f"Nothing could be proved, so {out} was not written."]

    def draw(console: "Console") -> None:
        print_sensitivity(found, console, statement)
        if closing:
            console.print(printable("\n".join(["", *closing])), soft_wrap=True)

    paper_table = None if table is None else found.to_latex() if table == "latex" else found.to_markdown()
    document = {
        "coefficients": found.to_json(with_batches=True),
        "batches": found.batches,
        "unit": found.unit,
        "level": found.level,
        "errors": found.errors,
        "kept": found.kept,
        "sentences": {name: found.sentence(name) for name in found.coefficients},
        "table": paper_table,
        "statement": found.statement,
        "notes": found.notes,
        "certificate": written and str(written),
    }
    ranges = [each for entry in found.coefficients.values() for each in entry.ranges.values()]
    is_answered = out == written and not (ranges and all(each.undetermined_by for each in ranges))
    if paper_table is not None and not output.as_json:
        for note in [*found.notes, *closing]:
            logger.warning("%s", note)
    text = draw if paper_table is None else f"{paper_table}\n".encode()
    output.finish(document, text, Status.SUCCESS if is_answered else Status.UNDECIDED)


def _labels(given: list[str] | None, labels: Collection[str]) -> list[str]:
    """Return the batches of an option that may be repeated, and may list several each time."""
    return [label for text in given or () for label in label_list(text, labels)]
