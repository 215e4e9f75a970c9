"""How the regression commands begin and end."""

from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from sosproofs_cli.options import Reading
from sosproofs_cli.output import Output, Status, printable
from sosproofs_cli.regression.options import Auditing, Regression

if TYPE_CHECKING:
    from rich.console import Console

    from algorithm.runs import Run
    from certificates import Dataset


def read_dataset(data: Path, columns: Regression, reading: Reading) -> "Dataset":
    """The numbers of a regression. The table itself is let go, since it can be several times their size."""
    from certificates import Dataset
    from sosproofs_cli.tables import open_table

    table = open_table(data, reading)
    return Dataset.from_table(table, columns.recipe(table))


def keep_run(run: "Run", folder: Path, data: Path, reading: Reading, force: bool) -> list[str]:
    """Write a run's folder with its report, and return the lines that point to it."""
    from algorithm.runs import write_run
    from algorithm.runs.writing import REPORT_FILE
    from sosproofs_cli.report import render_html

    command = reading.verify_command(folder, data)
    write_run(run, folder, {REPORT_FILE: render_html(run, command)}, overwrite=force)
    return [f"Report: {folder / REPORT_FILE}", *[f"Check it: {command}"] * (run.audit is not None)]


def finish_run(run: "Run", data: Path, reading: Reading, auditing: Auditing, output: Output) -> NoReturn:
    """Write the folder if one is asked for, and print the run. A strict run that stopped exits 1 or 3."""
    from sosproofs_cli.report.terminal import print_run

    unproved = run.audit.preconditions.unproved if auditing.strict and run.audit else ()
    closing = [f"Stopped by --strict. Not proved: {', '.join(item.name for item in unproved)}."] * bool(unproved)
    if auditing.out is not None:
        output.progress("Writing the run")
        closing += keep_run(run, auditing.out, data, reading, auditing.force)

    def draw(console: "Console") -> None:
        print_run(run, console)
        if closing:
            console.print(printable("\n".join(["", *closing])), soft_wrap=True)

    refuted = any(finding.verdict == "refuted" for finding in unproved)
    output.finish(run.to_json(), draw, Status.FAILURE if refuted else Status.UNDECIDED if unproved else Status.SUCCESS)
