"""`sosproofs predict`: the predictions of a run's candidate for new rows."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sosproofs_cli.option_groups import grouped, option
from sosproofs_cli.options import Force, Reading, check_destination
from sosproofs_cli.output import Output
from sosproofs_cli.regression.options import RunArgument

if TYPE_CHECKING:
    from algorithm.prediction import FittedList

logger = logging.getLogger(__name__)


def register(app: typer.Typer) -> None:
    app.command()(predict)


@grouped
def predict(
    run: RunArgument,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="New rows, with the columns that the fit used.")],
    candidate: Annotated[
        int | None, option("N", "The candidate or alternative, from 1. The default is the run's answer.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Give a column of predictions for each candidate.")] = False,
    interval: Annotated[
        str | None, option("KIND", "Add columns for an interval: 'prediction' for a row, 'confidence' for a mean.")
    ] = None,
    level: Annotated[float, typer.Option(metavar="SHARE", help="The coverage of the intervals.")] = 0.95,
    unseen: Annotated[
        str, typer.Option(metavar="WHAT", help="For a category that the fit did not see: error, blank or baseline.")
    ] = "error",
    drop_missing: Annotated[
        bool, typer.Option("--drop-missing", help="Leave the prediction empty in a row that lacks a value.")
    ] = False,
    out: Annotated[
        Path | None, option("FILE", "Write the table here: .csv, .tsv, .xlsx, .parquet, .feather or .jsonl.")
    ] = None,
    force: Force = False,
    *,
    output: Output,
    reading: Reading,
) -> None:
    """Predict new rows from a run, and write their table with a column added.

    Example: sosproofs predict run new.xlsx --candidate 2 --out predictions.xlsx
    """
    import numpy as np

    from algorithm import prediction
    from sosproofs_cli.tables import check_table_name, copied_columns, open_table, table_bytes, write_table

    if out is not None:
        check_table_name(out)
        check_destination(out, force)
    fitted = prediction.load_run(run)
    places, notes = _places(fitted, candidate, every)
    rows = open_table(table, reading, used_with=run)
    # The JSON object always has intervals, if the run has what they need.
    kind = interval or ("prediction" if output.as_json and all(map(fitted.uncertainty, places)) else None)
    found = prediction.predict(
        fitted, rows, places, unseen=unseen, drop_missing=drop_missing, interval=kind, level=level
    )
    if fitted.doubts and fitted.fallback is None:
        notes.append(f"The run is in doubt. {fitted.doubts[0]}")
    notes += found.notes
    if any(column.name == fitted.recipe.target for column in fitted.recipe.computed):
        notes.append(f"The predictions are of {fitted.recipe.target}, as the formula has it.")
    for note in notes:
        logger.warning("%s", note)

    shown = found if interval else replace(found, lower=None, upper=None)
    added = {_free_name(name, rows.names): values for name, values in shown.columns(numbered=every).items()}
    text: str | bytes = ""
    if out is not None:
        write_table(out, copied_columns(rows) | added, overwrite=force)
        source = "each candidate" if every else fitted.name_of(places[0])
        text = f"Wrote {out}. Rows with a prediction from {source}: {(~np.isnan(found.values[:, 0])).sum():,}."
    elif not output.as_json:
        text = table_bytes(copied_columns(rows) | added, ".csv")
    figures = {"predictions": found.values, "lower": found.lower, "upper": found.upper}
    document = {
        "target": fitted.recipe.target,
        "candidate": None if every or places[0] >= len(fitted.listed) else places[0] + 1,
        **{key: values if every or values is None else values[:, 0] for key, values in figures.items()},
        "interval": kind,
        "level": level,
        "notes": notes,
    }
    output.finish(document, text)


def _places(fitted: "FittedList", candidate: int | None, every: bool) -> tuple[list[int], list[str]]:
    """Return the places of the candidates to predict from, and a note if nothing told which one is meant."""
    count = len(fitted.listed)
    if candidate is not None and every:
        raise typer.BadParameter("give either one candidate or --all.", param_hint="--candidate")
    if candidate is not None and not 1 <= candidate <= count:
        have = "only candidate 1" if count == 1 else f"{'fits' if fitted.alternatives else 'candidates'} 1 to {count}"
        raise typer.BadParameter(f"this run has {have}.", param_hint="--candidate")
    if every:
        return list(range(len(fitted.candidates))), []
    if candidate is not None:
        return [candidate - 1], []
    if fitted.fallback is not None:
        rejected = fitted.name_of(fitted.selected or 0)
        return [fitted.answer], [f"Predicting with the trusted rows' own fit, since they reject {rejected}."]
    if count == 1 or (len(fitted.candidates) == 1 and fitted.selected is None):
        return [0], []
    if fitted.selected is not None:
        return [fitted.selected], [f"Predicting with {fitted.name_of(fitted.answer)}, which the trusted batches chose."]
    return [0], [
        f"Predicting with the best supported of {count} listed fits, which need not be the clean one. Let a few "
        "trusted rows choose with sosproofs select, and then give --candidate."
    ]


def _free_name(name: str, taken: tuple[str, ...]) -> str:
    while name in taken:
        name += "_"
    return name
