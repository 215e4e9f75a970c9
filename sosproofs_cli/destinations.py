"""Keep the outputs of a command from replacing its inputs, or each other. Not even --force allows that."""

import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import typer

# The options that name something to write. Every other path on a command line is an input.
OUTPUTS = ("out", "quarantine", "save_reference", "sdpa")
# What is read of a folder that is given as a run, or as a table.
_READ_IN_A_RUN = ("result.json", "batches.csv", "certificates")
_PARQUET_START = b"PAR1"


def protect_inputs(values: Mapping[str, object]) -> None:
    """Refuse a command line, given by its parameters' names, on which an output would replace another of its paths."""
    paths = [
        (name, path)
        for name, value in values.items()
        for path in (value if isinstance(value, list | tuple) else [value])
        if isinstance(path, Path)
    ]
    for name, output in paths:
        for other_name, other in paths:
            if name in OUTPUTS and other_name != name and _replaces(output, other):
                role = f"--{other_name.replace('_', '-')} names" if other_name in OUTPUTS else "this command reads"
                message = f"writing {output} would replace what {role} ({other}). Choose another name."
                raise typer.BadParameter(message, param_hint=f"--{name.replace('_', '-')}")


def _replaces(output: Path, other: Path) -> bool:
    """Compare the files and not their names, so that links and other spellings are caught too."""
    real_output, real_other = Path(os.path.realpath(output)), Path(os.path.realpath(other))
    try:
        written = output.stat()
    except OSError:
        return real_output == real_other
    if not (stat.S_ISREG(written.st_mode) or stat.S_ISDIR(written.st_mode)):
        return False
    with suppress(OSError):
        if os.path.samestat(written, os.fstat(0) if str(other) == "-" else other.stat()):
            return True
        if output.is_dir():
            # A run's folder is replaced whole, with any link to an input in it.
            return any(map(output.samefile, (*real_other.parents, other.parent.resolve())))
        if other.is_dir() and real_output.is_relative_to(real_other):
            with output.open("rb") as file:
                is_table = file.read(len(_PARQUET_START)) == _PARQUET_START
            return is_table or real_output.relative_to(real_other).parts[0] in (*_READ_IN_A_RUN, "_delta_log")
    return False
