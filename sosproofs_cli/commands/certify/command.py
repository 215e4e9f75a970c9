"""The options of `sosproofs certify`, and its three uses: bound a table, save a reference, and certify a delivery."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from sosproofs_cli.option_groups import OptionGroup, grouped, option
from sosproofs_cli.options import (
    Categorical,
    DataArgument,
    DropMissing,
    MemoryLimit,
    OutFile,
    Reading,
    TimeLimit,
    Workers,
    check_destination,
    column_list,
)
from sosproofs_cli.output import VERDICT_STATUS, Output

if TYPE_CHECKING:
    from algorithm.recipes import NamedTable
    from sosproofs.moments import Delivery, MomentBound
    from sosproofs_cli.tables import FileTable

Reader = Callable[[Path], "FileTable"]


@dataclass(frozen=True)
class Choice(OptionGroup):
    """Which numbers of a table are certified."""

    degree: Annotated[int | None, option("N", "The moment's degree, an even number. The default is 4.")] = None
    columns: Annotated[
        str | None, option("A,B", "The default is every numeric column, and with a reference its categories too.")
    ] = None
    ignore: Annotated[str | None, option("A,B", "Columns to leave out.")] = None
    batch: Annotated[
        str | None, option("COLUMN", "Certify the averages of these batches, and with a reference the rows too.")
    ] = None
    categorical: Categorical = None
    drop_missing: DropMissing = False


@dataclass(frozen=True)
class Search(OptionGroup):
    """The bound that is asked for, and the limits of the search."""

    whiten: Annotated[bool, typer.Option("--whiten", help="Scale each direction to unit variance.")] = False
    bound: Annotated[str | None, option("M", "Prove or refute this bound on the moment: 3.5 or 22/7.")] = None
    tolerance: Annotated[float | None, option("SHARE", "Stop at this gap, such as 0.01.")] = None
    time_limit: TimeLimit = None
    memory_limit: MemoryLimit = None


@dataclass(frozen=True)
class Comparison(OptionGroup):
    """The reference, and how far from it a delivery may be."""

    reference: Annotated[Path | None, option("OLD", "Compare with this trusted table, or saved reference.")] = None
    false_alarms: Annotated[
        float | None, option("SHARE", "How often the bounds may refute a good delivery. The default is 0.05.")
    ] = None
    max_shift: Annotated[str | None, option("SD", "Let the mean move this many standard deviations.")] = None
    variance_ratio: Annotated[str | None, option("R", "Let a variance be this many times larger or smaller.")] = None


@dataclass(frozen=True)
class Files(OptionGroup):
    """What is written."""

    quarantine: Annotated[
        Path | None, option("FILE", "Write the batches or rows to set aside here, each with its reason.")
    ] = None
    save_reference: Annotated[
        Path | None, option("FILE", "Save the reference here: the table of --reference, or else DATA.")
    ] = None
    out: OutFile = None
    force: Annotated[bool, typer.Option("--force", help="Replace the files to be written, if they exist.")] = False


def register(app: typer.Typer) -> None:
    app.command()(certify)


@grouped
def certify(
    data: DataArgument,
    *,
    comparison: Comparison,
    choice: Choice,
    search: Search,
    files: Files,
    output: Output,
    workers: Workers,
    reading: Reading,
) -> None:
    """Prove bounds on a table's moments, or certify it against a reference.

    Alone, it bounds the largest value of mean((v.(x - mean x))^degree) over unit directions v. With --reference, it
    proves or refutes that in every direction the mean, the variance and that moment are close to the reference's. A
    refutation names its columns, and its rows or batches. Exits 0 proved, 1 refuted, 3 undecided.
    """
    from sosproofs_cli.tables import check_table_name, open_table
    from sosproofs_cli.workers import worker_pool

    _check_combination(data, comparison, search, files)
    check_destination(files.out, files.force)
    check_destination(files.quarantine, files.force, "--quarantine")
    check_destination(files.save_reference, files.force, "--save-reference")
    if files.quarantine is not None:
        check_table_name(files.quarantine)

    def read(path: Path) -> "FileTable":
        output.progress(f"Reading {path}")
        return open_table(path, reading, workers)

    with worker_pool(workers):
        if comparison.reference is not None:
            _certify_delivery(read, data, comparison.reference, comparison, choice, search, files, output)
        if files.save_reference is not None:
            _save_reference(read(data), files.save_reference, comparison, choice, files, output)
        _certify_alone(read, data, choice, search, files, output)


def _check_combination(data: Path, comparison: Comparison, search: Search, files: Files) -> None:
    """Refuse an option that would have no effect."""
    from certificates import InputError

    idle: dict[str, object]
    for_deliveries: dict[str, object] = {
        "--max-shift": comparison.max_shift,
        "--variance-ratio": comparison.variance_ratio,
    }
    if comparison.reference is not None:
        idle, why = {"--tolerance": search.tolerance}, "has no use with --reference"
        if str(data) == str(comparison.reference) == "-":
            raise InputError("Only one of the two tables can come from standard input.")
    elif files.save_reference is not None:
        idle = for_deliveries | {"--bound": search.bound, "--quarantine": files.quarantine, "--out": files.out}
        why = "is for certifying a delivery, and this command only saves a reference"
    else:
        idle, why = for_deliveries | {"--false-alarms": comparison.false_alarms}, "needs --reference"
    for flag, value in idle.items():
        if value is not None:
            raise InputError(f"{flag} {why}.")


def _certify_alone(read: Reader, data: Path, choice: Choice, search: Search, files: Files, output: Output) -> NoReturn:
    from algorithm.recipes import infer_recipe
    from certificates import Dataset
    from certificates.data import rows_of
    from sosproofs.moments import TOLERANCE, certify_moments
    from sosproofs_cli.commands.certify.reports import moment_document, moment_report

    table = read(data)
    recipe = infer_recipe(
        table,
        batch=choice.batch,
        features=column_list(choice.columns, table),
        intercept=False,
        drop_missing=choice.drop_missing,
        categorical=column_list(choice.categorical, table) or (),
        ignore=column_list(choice.ignore, table) or (),
        centred=search.whiten,
        skip_text=choice.columns is None,
    )
    rows, stored = rows_of(table, recipe), getattr(table, "row_count", 0)
    del table
    dropped = len(rows.dropped) if isinstance(rows, Dataset) else stored - rows.reference.rows
    found = certify_moments(
        rows,
        4 if choice.degree is None else choice.degree,
        whiten=search.whiten,
        bound=search.bound,
        quarantine=files.quarantine is not None,
        tolerance=TOLERANCE if search.tolerance is None else search.tolerance,
        time_limit=search.time_limit,
        memory_limit=search.memory_limit,
        progress=output.progress,
    )
    document = moment_document(found, search.bound, dropped, files.out) | _write(found, recipe.batch, files)
    report = moment_report(found, document, sought=files.quarantine is not None)
    output.finish(document, "\n".join(report), VERDICT_STATUS[found.verdict])


def _save_reference(
    table: "FileTable", path: Path, comparison: Comparison, choice: Choice, files: Files, output: Output
) -> NoReturn:
    from sosproofs.moments import Reference
    from sosproofs_cli.commands.certify.reports import reference_document, reference_report

    reference = Reference.of(table, **_arguments(table, comparison, choice), progress=output.progress)
    reference.save(path, files.force)
    document = reference_document(reference, path)
    output.finish(document, "\n".join(reference_report(document)))


def _certify_delivery(
    read: Reader,
    data: Path,
    trusted: Path,
    comparison: Comparison,
    choice: Choice,
    search: Search,
    files: Files,
    output: Output,
) -> NoReturn:
    from certificates import Columns
    from certificates.moments import table_columns
    from sosproofs.moments import Reference, certify_delivery
    from sosproofs_cli.commands.certify.reports import delivery_document, delivery_report

    reference: Any = Reference.load(trusted) if Reference.is_saved_in(trusted) else read(trusted)
    table = read(data)
    if isinstance(reference, Reference):
        # A saved reference knows only the columns that it compares, and an option may name others.
        known = dict.fromkeys(table_columns(reference.baseline.data.recipe), ())
        arguments = _arguments(Columns(known), comparison, choice, lenient=True)
    else:
        arguments = _arguments(reference, comparison, choice)
        if files.save_reference is not None:
            reference = Reference.of(reference, **arguments, progress=output.progress)
            arguments = {"drop_missing": choice.drop_missing}
    found = certify_delivery(
        table,
        reference,
        **arguments,
        max_shift=comparison.max_shift,
        variance_ratio=comparison.variance_ratio,
        bound=search.bound,
        quarantine=True if files.quarantine is not None else None,
        time_limit=search.time_limit,
        memory_limit=search.memory_limit,
        progress=output.progress,
    )
    document = delivery_document(found, files.out) | _write(found, found.batch, files) | {"saved_reference": None}
    if files.save_reference is not None:
        reference.save(files.save_reference, files.force)
        document["saved_reference"] = str(files.save_reference)
    output.finish(document, "\n".join(delivery_report(found, document)), VERDICT_STATUS[found.verdict])


def _arguments(table: "NamedTable", comparison: Comparison, choice: Choice, lenient: bool = False) -> dict[str, Any]:
    """Return the choices that were given for a reference, with the columns spelled as it spells them.

    If `lenient`, a column that is to be ignored need not be there.
    """
    from algorithm.column_names import find_column, folded

    def names(text: str | None) -> list[str] | None:
        typed = column_list(text, table)
        return None if typed is None else [find_column(name, table.names) for name in typed]

    known = set(map(folded, table.names))
    ignored = [name for name in column_list(choice.ignore, table) or () if not lenient or folded(name) in known]
    given = {
        "degree": choice.degree,
        "groups": None if choice.batch is None else find_column(choice.batch, table.names),
        "columns": names(choice.columns),
        "ignore": [find_column(name, table.names) for name in ignored],
        "categorical": names(choice.categorical),
        "false_alarms": comparison.false_alarms,
        "drop_missing": choice.drop_missing,
    }
    return {key: value for key, value in given.items() if value is not None}


def _write(found: "MomentBound | Delivery", batch: str | None, files: Files) -> dict[str, Any]:
    """Write the certificate and the quarantine, if asked. A table that passes gets an empty quarantine."""
    from certificates import save
    from sosproofs.moments import quarantine_columns
    from sosproofs_cli.tables import write_table

    if files.out is not None and found.certificate is not None:
        save(found.certificate, files.out, overwrite=files.force)
    if files.quarantine is None or not (found or found.quarantine):
        return {"quarantine_file": None}
    write_table(files.quarantine, quarantine_columns(batch, found.quarantine, found.reasons), files.force)
    return {"quarantine_file": str(files.quarantine)}
