"""`sosproofs verify`: check a certificate, or all those of a run, with the exact kernel alone."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import Reading, Workers
from sosproofs_cli.output import Output, Status

CHECKED = "Checked in exact arithmetic:"
VALID = f"Valid. {CHECKED}"
SAME_READING = (
    "If this is the same table, keep its rows in the same order, and give the options that it was first read with: "
    "--decimal, --delimiter, --encoding, --header-row, --footer-rows, --skip-rows, --totals, --sheet, --missing, "
    "--date-order, --codes or --literal."
)


def register(app: typer.Typer) -> None:
    app.command()(verify)


@grouped
def verify(
    path: Annotated[Path, typer.Argument(metavar="FILE_OR_DIR", help="A certificate, or the folder of a run.")],
    data: Annotated[
        Path | None, typer.Option("--data", metavar="DATA", help="The table that the claims are about, if any.")
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="OLD", help="For a delivery's certificate, check its reference table too.")
    ] = None,
    budget: Annotated[
        float, typer.Option(metavar="TIMES", help="Allow each certificate this many times the usual work.")
    ] = 1,
    *,
    output: Output,
    workers: Workers,
    reading: Reading,
) -> None:
    """Check a certificate or a run in exact arithmetic.

    Prints each claim in the kernel's words. For a run it also lists the findings that have no certificate, and any
    coefficients that nothing backs. Exits 0 if all is valid, and 1 if something is invalid, malformed or over budget.
    """
    from certificates import InputError
    from sosproofs_cli.workers import worker_pool

    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Give a certificate, or the --out folder of a run.")
    if not 0 < budget < math.inf:
        raise InputError(f"--budget is a multiple of the usual work, such as 10, not {budget:g}.")
    if reference is not None and (path.is_dir() or data is None):
        raise InputError("--reference goes with a delivery's certificate, and with the delivery itself as --data.")
    with worker_pool(workers):
        table = trusted = None
        if data is not None:
            from sosproofs_cli.tables import open_table

            output.progress(f"Reading {data}")
            table = open_table(data, reading, workers, used_with=path)
            table.forgetful = True
            trusted = None if reference is None else open_table(reference, reading, workers)
            output.progress("Checking against the data")
        if path.is_dir():
            document, headline = _check_run(path, table, budget)
        else:
            document, headline = _check_file(path, table, trusted, budget)
    valid, statements, reason = document["valid"], document["statements"], document["reason"]
    if not valid and table is not None:
        # A file that can be read in two ways says nothing against the certificate.
        if table.ambiguity is not None:
            raise table.ambiguity
        if re.search("data are not those|but the data have", reason):
            reason = f"{reason} {SAME_READING}"

    if valid:
        output.finish(document, "\n".join([headline, *_listed(statements)]))
    claimed = ["The claim, which is NOT established:", *_listed(statements)] if statements and path.is_file() else []
    output.finish(document | {"reason": reason}, "\n".join([f"Invalid. {reason}", *claimed]), Status.FAILURE)


def _check_file(path: Path, table: Any, reference: Any, budget: float) -> tuple[dict[str, Any], str]:
    """Return the JSON of the answer about one certificate, and the first line of its text if it is valid."""
    import certificates

    try:
        result = certificates.verify(certificates.load(path), table, reference=reference, budget=budget)
    except certificates.InvalidCertificate as error:
        result = certificates.Verification(False, "", str(error))
    statements = [result.statement] if result.statement else []
    return {"valid": result.valid, "statements": statements, "reason": result.reason or None}, VALID


def _check_run(folder: Path, table: Any, budget: float) -> tuple[dict[str, Any], str]:
    """Return the same for a run, with an account of each finding."""
    from certificates.runs import verify_run

    result = verify_run(folder, table, budget=budget)
    findings = [
        {"subject": section.subject, **entry._asdict(), "certified": bool(entry.statement)}
        for section in result.sections
        for entry in section.entries
    ]
    document = {"valid": result.valid, "statements": list(result.statements), "reason": result.reason or None}
    return document | {"findings": findings, "unbacked": result.unbacked}, f"Valid. {result.summary}\n{CHECKED}"


def _listed(statements: Sequence[str]) -> list[str]:
    return ["- " + statement.replace("\n", "\n  ") for statement in statements]
