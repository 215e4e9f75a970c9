"""Tell what a file is from its first bytes, and hand it to the reader of that format."""

import codecs
import importlib
import logging
import re
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import msgspec

from certificates import InputError
from sosproofs_cli.options import EarlierReading, Reading, Workers
from sosproofs_cli.tables.encodings import as_utf8
from sosproofs_cli.tables.files import LocalFile, unpacked
from sosproofs_cli.tables.formats.signatures import binary_format
from sosproofs_cli.tables.table import FileTable
from sosproofs_cli.tables.totals import ends_in_labelled_total, note_totals, without_totals

logger = logging.getLogger(__name__)

# Streaming reads a file a dozen times or more, so a Parquet file below this size is held in memory instead.
STREAMED_BYTES = 200_000_000
# The formats that people lay out by hand, with a title above the table or totals below it.
LAID_OUT = ("delimited", "workbook")
# A file of another format may be a converted sheet. It is searched for totals up to this size, which reads all of it.
SHEET_BYTES = 2_000_000

_JSON_START = re.compile(rb'(?m)^(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]+"\s*:')
_MARKUP_START = re.compile(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|\?xml|html|table)\b")


def open_table(
    path: Path, reading: Reading | None = None, workers: Workers | None = None, *, used_with: Path | None = None
) -> FileTable:
    """Open a file of any format that we read, a folder of Parquet files, or ``-`` for standard input.

    A folder, or a Parquet file that is large or meant for a cluster, is a `Source`: the `workers` read it in parts.
    A table that is `used_with` a stored certificate or run is read as it was when that was written.

    >>> from importlib.resources import files
    >>> open_table(files("sosproofs_cli") / "demo_data" / "flights.csv").names[:2]
    ('tailnum', 'origin')
    """
    reading, workers = reading or Reading(), workers or Workers()
    if reading.totals not in (None, "keep", "drop"):
        raise InputError(f"--totals must be keep or drop, but it is {reading.totals!r}.")
    if used_with is not None and (version := _format_version(used_with)) in (1, 2):
        # The labels of version 1 were hashed without tidying them.
        reading = replace(EarlierReading(**asdict(reading)), literal=reading.literal or version == 1)
    if path.is_dir():
        from sosproofs_cli.tables.streaming.folder import parquet_files
        from sosproofs_cli.tables.streaming.source import ParquetSource

        _note_idle_options(reading, "parquet", str(path))
        return ParquetSource(parquet_files(path, reading), reading, workers)
    file = unpacked(path, reading.sheet)
    reading = replace(reading, sheet=None) if file.chosen_by_name else reading
    file, module = _identify(file, reading)
    _note_idle_options(reading, module, file.name)
    if module == "parquet" and (workers.cluster or file.path.stat().st_size > STREAMED_BYTES):
        from sosproofs_cli.tables.formats.parquet import ParquetFile
        from sosproofs_cli.tables.streaming.source import ParquetSource

        return ParquetSource([ParquetFile.of(file, reading)], reading, workers)
    if workers.cluster:
        logger.warning("A cluster's workers read Parquet only, so %s is worked on here.", file.name)
    read = importlib.import_module(f"sosproofs_cli.tables.formats.{module}").read
    table: FileTable = read(file, reading)
    if reading.totals == "keep" or reading.footer_rows == 0:
        return table
    if module not in LAID_OUT:
        if reading.is_earlier or (file.path.stat().st_size > SHEET_BYTES and reading.totals is None):
            return table
        table.load_readable()
    if not reading.is_earlier:
        return without_totals(table, file.name, even_doubtful=reading.totals == "drop")
    if reading.footer_rows is None and ends_in_labelled_total(table):
        logger.warning("The last row of %s holds totals, and is left out. --footer-rows 0 keeps it.", file.name)
        table = read(file, replace(reading, footer_rows=1))
    note_totals(table, file.name, "as they were for files of format versions 1 and 2")
    return table


class _Versioned(msgspec.Struct):
    version: int


def _format_version(path: Path) -> int | None:
    """Return the version of a certificate or a run. If it cannot be told, whoever reads that file will say why."""
    from certificates.document import MAX_BYTES
    from certificates.runs import RESULT_FILE

    file = path / RESULT_FILE if path.is_dir() else path
    with suppress(OSError, msgspec.DecodeError, RecursionError, UnicodeError):
        if file.is_file() and file.stat().st_size <= MAX_BYTES:
            return msgspec.json.decode(file.read_bytes().removeprefix(codecs.BOM_UTF8), type=_Versioned).version
    return None


def _note_idle_options(reading: Reading, module: str, name: str) -> None:
    """Note the options that a format has no use for. They are no error, so one command verifies every format."""
    for flag, value, formats in (
        ("--header-row", reading.header_row, LAID_OUT),
        ("--footer-rows", reading.footer_rows, LAID_OUT),
        ("--skip-rows", reading.skip_rows, LAID_OUT),
        ("--sheet", reading.sheet, ("workbook", "r_data")),
    ):
        if value is not None and module not in formats:
            logger.warning("%s does not apply to the format of %s, and is ignored.", flag, name)


def _identify(file: LocalFile, reading: Reading) -> tuple[LocalFile, str]:
    start = file.start()
    if not start.strip():
        raise InputError(f"{file.name} is empty. A table needs a row of column names, and rows below it.")
    if module := binary_format(start):
        return file, module
    text = as_utf8(file, reading.encoding, reading.literal)
    if _MARKUP_START.match(text.start()):
        raise InputError(f"{file.name} holds HTML or XML. Open it in a spreadsheet, and save it as xlsx or CSV.")
    return text, "json_lines" if _JSON_START.search(text.start()) else "delimited"
