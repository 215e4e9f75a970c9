"""`sosproofs verify`: check a certificate, or all those of a run, with the exact kernel alone."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import Reading, Workers
from sosproofs_cli.output import Output, Status

SAME_READING = (
    "If this is the same table, keep its rows in the same order, and give the options that it was first read with: "
    "--decimal, --delimiter, --encoding, --header-row, --footer-rows, --sheet or --missing."
)


def register(app: typer.Typer) -> None:
    app.command()(verify)


@grouped
def verify(
    path: Annotated[Path, typer.Argument(metavar="FILE_OR_DIR", help="A certificate, or the folder of a run.")],
    data: Annotated[
        Path | None, typer.Option("--data", metavar="DATA", help="The table that the claims are about, if any.")
    ] = None,
    *,
    output: Output,
    workers: Workers,
    reading: Reading,
) -> None:
    """Check a certificate or a run in exact arithmetic.

    Prints each claim in words. Exits 0 if all are valid, and 1 if one is invalid or malformed.
    """
    from certificates import InputError
    from sosproofs_cli.workers import worker_pool

    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Give a certificate, or the --out folder of a run.")
    with worker_pool(workers):
        table = None
        if data is not None:
            from sosproofs_cli.tables import open_table

            output.progress(f"Reading {data}")
            table = open_table(data, reading, workers)
            table.forgetful = True
            output.progress("Checking against the data")
        valid, statements, reason = _check_run(path, table) if path.is_dir() else _check_file(path, table)
    if not valid and table is not None:
        # A file that can be read in two ways says nothing against the certificate.
        if table.ambiguity is not None:
            raise table.ambiguity
        if re.search("data are not those|but the data have", reason):
            reason = f"{reason} {SAME_READING}"

    document = {"valid": valid, "statements": statements, "reason": None if valid else reason}
    if valid:
        output.finish(document, "\n".join(["Valid. Checked in exact arithmetic:", *_listed(statements)]))
    claimed = ["The claim, which is NOT established:", *_listed(statements)] if statements and path.is_file() else []
    output.finish(document, "\n".join([f"Invalid. {reason}", *claimed]), Status.FAILURE)


def _check_file(path: Path, table: Any) -> tuple[bool, list[str], str]:
    import certificates

    try:
        certificate = certificates.load(path)
    except certificates.InvalidCertificate as error:
        return False, [], str(error)
    result = certificates.verify(certificate, table)
    return result.valid, [result.statement] if result.statement else [], result.reason


def _check_run(folder: Path, table: Any) -> tuple[bool, list[str], str]:
    from certificates.runs import verify_run

    result = verify_run(folder, table)
    return result.valid, list(result.statements), result.reason


def _listed(statements: Sequence[str]) -> list[str]:
    return ["- " + statement.replace("\n", "\n  ") for statement in statements]
