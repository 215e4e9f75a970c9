"""Read the data files of Stata, SPSS and SAS, with their value labels, through the ReadStat library."""

import codecs
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import pyreadstat

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.signatures import STATISTICAL
from sosproofs_cli.tables.formats.stored_dates import as_displayed
from sosproofs_cli.tables.formats.stored_values import table_of_values
from sosproofs_cli.tables.table import FileTable, no_rows, repeated_name

_FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
_RENAMED = re.compile(r"(.+)_duplicated\d+")
_ICONV_NAMES = {"mac-roman": "macintosh", "utf-8-sig": "utf-8", "shift_jis": "shift_jis"}


def read(file: LocalFile, reading: Reading) -> FileTable:
    """Return the file's table. The values that the file declares missing, such as Stata's .a, are missing."""
    kind, program = next(key for key, start in STATISTICAL.items() if re.match(start, file.start(), re.DOTALL))
    # A portable file names its own characters.
    options: dict[str, Any] = {"encoding": _iconv_name(reading.encoding)} if reading.encoding and kind != "por" else {}
    # The library knows only some formats of dates, and fails on a whole file for one date that is out of range.
    options["disable_datetime_conversion"] = not reading.is_earlier
    load = partial(getattr(pyreadstat, f"read_{kind}"), str(file.path), output_format="dict", **options)
    trouble = (
        f"cannot be read as a {program} file ({{}}). Check that it is complete, or if its text is the trouble, give "
        "--encoding."
    )
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            columns, metadata, failures = _readable_columns(load)
        labels = _catalogue(file, metadata) if kind == "sas7bdat" else metadata.variable_value_labels
    except _FAILURES as error:
        raise InputError(f"{file.name} {trouble.format(error)}") from None
    if not any(map(len, columns.values())):
        raise no_rows(file.name)
    faults = {name: f"Column {name!r} of {file.name} {trouble.format(error)}" for name, error in failures.items()}
    # The library renames a repeated column, and only warns.
    if any("duplicated" in str(warning.message) for warning in caught):
        for renamed in filter(None, map(_RENAMED.fullmatch, list(columns))):
            faults[renamed[1]] = repeated_name(renamed[1])
            del columns[renamed[0]]
    if not reading.is_earlier:
        formats = metadata.original_variable_types
        columns = {name: as_displayed(values, program, formats.get(name)) for name, values in columns.items()}
    return table_of_values(columns, reading, labels, faults)


def _readable_columns(load: Callable[..., Any]) -> tuple[dict[str, Any], Any, dict[str, Exception]]:
    """Return the columns, the metadata, and the error of each column that cannot be read, which is left empty."""
    with suppress(*_FAILURES):
        columns, metadata = load()
        return columns, metadata, {}
    metadata, columns, failures = load(metadataonly=True)[1], {}, {}
    for name in metadata.column_names:
        try:
            columns[name] = load(usecols=[name])[0][name]
        except _FAILURES as error:
            columns[name], failures[name] = [], error
    if failures and len(failures) == len(columns):
        raise next(iter(failures.values()))
    return columns, metadata, failures


def _iconv_name(encoding: str) -> str:
    """Return the name by which ReadStat knows an encoding that is named as in Python, such as latin-1."""
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return _ICONV_NAMES.get(name, name.replace("iso8859", "iso-8859").replace("_", "-")).upper()


def _catalogue(file: LocalFile, metadata: Any) -> dict[str, dict[object, str]]:
    """Return the value labels of a SAS table. SAS keeps them in a catalogue, which is a file beside the table."""
    for path in (file.path.with_suffix(".sas7bcat"), file.path.with_name("formats.sas7bcat")):
        if not file.is_copy and path.is_file():
            formats = pyreadstat.read_sas7bcat(str(path), output_format="dict")[1].value_labels
            return {name: formats[key] for name, key in metadata.variable_to_label.items() if key in formats}
    return {}
