"""The one place where files become tables."""

from pathlib import Path

from certificates import Columns
from sosproofs_cli.options import Reading


def open_table(path: Path, reading: Reading | None = None) -> Columns:
    """Read a CSV file."""
    import csv

    with path.open(newline="") as file:
        names, *rows = csv.reader(file)
    return Columns(dict(zip(names, zip(*rows, strict=True), strict=True)))
