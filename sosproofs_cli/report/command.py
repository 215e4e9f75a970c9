"""What `fit` and `audit` share: their options, and the way they end."""

import shlex
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from sosproofs_cli.option_groups import OptionGroup
from sosproofs_cli.options import Force, Reading, Regression
from sosproofs_cli.output import Output, Status, printable

if TYPE_CHECKING:
    from rich.console import Console

    from algorithm.audit import Thresholds
    from algorithm.runs import Run
    from certificates import Dataset

Alpha = Annotated[
    float, typer.Option(metavar="SHARE", help="At least this share of the batches is clean, such as 0.2.")
]
MomentOrder = Annotated[int, typer.Option("--k", metavar="K", help="Work with moments of degree 2k.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]


@dataclass(frozen=True)
class Auditing(OptionGroup):
    """How hard to judge a run, and where to keep it."""

    strict: Annotated[
        bool, typer.Option("--strict", help="Stop at a precondition that is refuted (status 1) or undecided (3).")
    ] = False
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Set a finding's threshold, such as hypercontractivity=9. Repeatable."),
    ] = None
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result, the certificates and report.html here.")
    ] = None
    force: Force = False

    def thresholds(self) -> "Thresholds":
        """The limits that --threshold sets."""
        from algorithm.audit import Thresholds

        given = {}
        for text in self.threshold or ():
            name, _, value = text.partition("=")
            try:
                given[name.strip().replace("-", "_")] = float(value)
            except ValueError:
                message = f"give a name and a number, such as hypercontractivity=9, not {text!r}."
                raise typer.BadParameter(message, param_hint="--threshold") from None
        return Thresholds.of(given)

    def check_destination(self) -> None:
        """Refuse an --out folder before the work, and not after it."""
        from algorithm.runs import check_folder

        if self.out is not None:
            check_folder(self.out, self.force)


def read_dataset(data: Path, columns: Regression, reading: Reading) -> "Dataset":
    """The numbers of a regression. The table itself is let go, since it can be several times their size."""
    from certificates import Dataset
    from sosproofs_cli.tables import open_table

    table = open_table(data, reading)
    return Dataset.from_table(table, columns.recipe(table))


def finish_run(run: "Run", data: Path, reading: Reading, auditing: Auditing, output: Output) -> NoReturn:
    """Write the folder if one is asked for, and print the run. A strict run that stopped exits 1 or 3."""
    from algorithm.runs import write_run
    from algorithm.runs.writing import REPORT_FILE
    from sosproofs_cli.report import print_run, render_html

    unproved = run.audit.preconditions.unproved if auditing.strict and run.audit else ()
    closing = [f"Stopped by --strict. Not proved: {', '.join(item.name for item in unproved)}."] * bool(unproved)
    if auditing.out is not None:
        output.progress("Writing the run")
        command = _verify_command(auditing.out, data, reading)
        write_run(run, auditing.out, {REPORT_FILE: render_html(run, command)}, overwrite=auditing.force)
        closing += [f"Report: {auditing.out / REPORT_FILE}", *[f"Check it: {command}"] * (run.audit is not None)]

    def draw(console: "Console") -> None:
        print_run(run, console)
        if closing:
            console.print(printable("\n".join(["", *closing])), soft_wrap=True)

    refuted = any(finding.verdict == "refuted" for finding in unproved)
    output.finish(run.to_json(), draw, Status.FAILURE if refuted else Status.UNDECIDED if unproved else Status.SUCCESS)


def _verify_command(folder: Path, data: Path, reading: Reading) -> str:
    options = [f"--{name.replace('_', '-')}={value}" for name, value in asdict(reading).items() if value is not None]
    return shlex.join(["sosproofs", "verify", str(folder), "--data", str(data), *options])
