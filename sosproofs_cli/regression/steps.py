"""How the regression commands begin and end."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from sosproofs_cli.options import Reading
from sosproofs_cli.output import Output, Status, printable
from sosproofs_cli.regression.options import Auditing, Regression

if TYPE_CHECKING:
    from rich.console import Console

    from algorithm.runs import Run
    from certificates import Dataset


class _NoteCollector(logging.Handler):
    """Keeps the text of each logged warning, once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.notes: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.notes:
            self.notes.append(record.getMessage())


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Collect the notes that are shown within the block, so that a run's files can hold them too."""
    collector = _NoteCollector()
    logging.getLogger().addHandler(collector)
    try:
        yield collector.notes
    finally:
        logging.getLogger().removeHandler(collector)


def read_dataset(data: Path, columns: Regression, reading: Reading, audited: bool = True) -> "Dataset":
    """Read the numbers of a regression. The table itself is let go, since it can be several times their size."""
    from certificates import Dataset
    from sosproofs_cli.tables import open_table

    columns.require_target()
    table = open_table(data, reading)
    return Dataset.from_table(table, columns.recipe(table, audited))


def keep_run(run: "Run", folder: Path, data: Path, reading: Reading, force: bool) -> list[str]:
    """Write a run's folder with its report, and return the lines that point to it."""
    from algorithm.runs import REPORT_FILE, write_run
    from sosproofs_cli.report import render_html

    command = reading.verify_command(folder, data)
    write_run(run, folder, {REPORT_FILE: render_html(run, command)}, overwrite=force)
    return [f"Report: {folder / REPORT_FILE}", *[f"Check it: {command}"] * (run.audit is not None)]


def finish_run(
    run: "Run", data: Path, reading: Reading, auditing: Auditing, output: Output, details: bool = False
) -> NoReturn:
    """Write the folder if one is asked for, and print the run. A strict run that failed exits 1 or 3."""
    from sosproofs_cli.report.terminal import print_run

    unproved = run.audit.preconditions.unproved if auditing.strict and run.audit else ()
    closing = [f"Stopped by --strict. Not proved: {', '.join(item.name for item in unproved)}."] * bool(unproved)
    short = run.strict_failure if auditing.strict else ""
    closing += [f"Failed by --strict: {short}."] if short else []
    if auditing.out is not None:
        output.progress("Writing the run")
        closing += keep_run(run, auditing.out, data, reading, auditing.force)

    def draw(console: "Console") -> None:
        print_run(run, console, details=details, spare=len(closing) + bool(closing))
        if closing:
            console.print(printable("\n".join(["", *closing])), soft_wrap=True)

    refuted = (auditing.strict and run.is_refuted) or any(finding.verdict == "refuted" for finding in unproved)
    status = Status.FAILURE if refuted else Status.UNDECIDED if unproved or short else Status.SUCCESS
    output.finish(run.to_json() if output.as_json else {}, draw, status)
