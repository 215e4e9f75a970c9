"""`sosproofs tighten`: more work on the ranges of the clean fit in a saved run."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sosproofs_cli.option_groups import grouped, option
from sosproofs_cli.options import Reading
from sosproofs_cli.output import Output, Status
from sosproofs_cli.regression.options import RunArgument

if TYPE_CHECKING:
    from rich.console import Console

    from algorithm.runs import Tightening


def register(app: typer.Typer) -> None:
    app.command()(tighten)


@grouped
def tighten(
    run: RunArgument,
    data: Annotated[Path, typer.Option("--data", metavar="DATA", help="The table that the run is about.")],
    effort: Annotated[float, typer.Option(metavar="TIMES", help="Take this many times the work of a fit.")] = 4,
    coefficient: Annotated[list[str] | None, option("NAME", "Work on this coefficient. May be repeated.")] = None,
    budget: Annotated[float, typer.Option(metavar="TIMES", help="As for verify, which checks the run first.")] = 1,
    *,
    output: Output,
    reading: Reading,
) -> None:
    """Narrow the proved ranges of the clean fit in a saved run.

    The run is changed only if more is proved. Exits 0 if it has ranges afterwards, 1 if its alpha and sigma are
    refuted, and 3 otherwise.

    Example: sosproofs tighten run --data sales.csv --coefficient price
    """
    from algorithm.runs import tighten_run
    from sosproofs_cli.report.clean_fit import section, with_section
    from sosproofs_cli.tables import open_table

    outcome = tighten_run(
        run,
        open_table(data, reading),
        effort=effort,
        coefficients=coefficient,
        budget=budget,
        revise_report=lambda page, new: with_section(page, section(new.clean_fit, new.labels, is_tightened=True)),
        progress=output.progress,
    )
    saved = outcome.clean_fit.to_json() if outcome.is_saved or outcome.earlier is None else outcome.earlier
    status = {"proved": Status.SUCCESS, "refuted": Status.FAILURE}.get(saved["verdict"], Status.UNDECIDED)
    output.finish({"tightened": outcome.is_saved, "clean_fit": saved}, partial(_draw, outcome, run), status)


def _draw(outcome: "Tightening", run: Path, console: "Console") -> None:
    from sosproofs_cli.report.clean_fit import print_ranges
    from sosproofs_cli.report.prose import print_prose, safe_text

    if not outcome.is_saved:
        print_prose(console, safe_text(f"Nothing more was proved, so {run} is unchanged."))
        return
    print_ranges(outcome.clean_fit, console)
    print_prose(console, safe_text(f"Saved in {run}."))
