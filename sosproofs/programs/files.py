"""A program as a TOML file, which is how the command line takes it."""

import os
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec

from certificates import InputError
from certificates.io.files import read_limited
from sosproofs.programs.program import SOSProgram
from sosproofs.programs.task import as_input

Entry = str | int


class _UnknownTable(msgspec.Struct, forbid_unknown_fields=True):
    variables: str | list[str] = ""
    degree: int = 0
    lowest: int = 0
    sos: bool = False
    start: Entry | None = None


class _ConstraintTable(msgspec.Struct, forbid_unknown_fields=True):
    require: str | None = None
    psd: str | list[list[Entry]] | None = None
    sos: str | None = None
    given: str | list[str] = []
    strict: bool = False


class _ProgramFile(msgspec.Struct, forbid_unknown_fields=True):
    constraints: list[_ConstraintTable]
    unknowns: dict[str, _UnknownTable] = {}
    define: dict[str, Entry] = {}
    minimise: str | None = None
    maximise: str | None = None


def load_program(path: str | os.PathLike[str]) -> tuple[SOSProgram, dict[str, Any]]:
    """Read a program from a TOML file, and return it with the starts that the file gives.

    >>> load_program("absent.toml")
    Traceback (most recent call last):
    certificates.errors.InputError: Cannot read 'absent.toml': No such file or directory.
    """
    written, program = _parsed(Path(path)), SOSProgram()
    for name, unknown in written.unknowns.items():
        program.declare(name, unknown.variables, unknown.degree, unknown.lowest)
        if unknown.sos:
            program.require_sos(name)
    for name, expression in written.define.items():
        program.define(name, expression)
    for number, table in enumerate(written.constraints, 1):
        if [table.require, table.psd, table.sos].count(None) != 2:
            raise InputError(f"Constraint {number} must have exactly one of the keys require, psd and sos.")
        if (table.strict and table.psd is None) or (table.given and table.sos is not None):
            raise InputError(f"In constraint {number}: strict goes only with psd, and given does not go with sos.")
        if table.require is not None:
            program.require(table.require, table.given)
        elif table.psd is not None:
            program.require_psd(table.psd, table.given, strict=table.strict)
        else:
            program.require_sos(table.sos)
    if written.minimise is not None and written.maximise is not None:
        raise InputError("Give minimise or maximise, not both.")
    if written.minimise is not None:
        program.minimise(written.minimise)
    if written.maximise is not None:
        program.maximise(written.maximise)
    return program, {name: unknown.start for name, unknown in written.unknowns.items() if unknown.start is not None}


def _parsed(path: Path) -> _ProgramFile:
    with as_input():
        content = read_limited(path)
    try:
        # Windows editors may save UTF-16. A decimal stays text, so that it is read exactly.
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return msgspec.convert(tomllib.loads(text, parse_float=lambda digits: str(Decimal(digits))), _ProgramFile)
    except UnicodeDecodeError:
        raise InputError(f"{str(path)!r} is not text in UTF-8. Save it in that encoding.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{str(path)!r} is not valid TOML: {error}.") from None
    except msgspec.ValidationError as error:
        raise InputError(
            f"{str(path)!r} is not a program: {error}. The keys are minimise or maximise, at the top of the file, "
            "and the tables [unknowns], [define] and [[constraints]]."
        ) from None
