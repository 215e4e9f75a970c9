"""Tell what a file is from its first bytes, and hand it to the reader of that format."""

import importlib
import logging
import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from algorithm.recipes import NamedTable
from certificates import InputError
from sosproofs_cli.options import Reading, Workers
from sosproofs_cli.tables.encodings import as_utf8
from sosproofs_cli.tables.files import LocalFile, unpacked

logger = logging.getLogger(__name__)

# Each binary format's module, by its first bytes. Workbooks are zip archives (xlsx, ods) or compound files (xls).
BINARY_FORMATS = {b"PAR1": "parquet", b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "workbook"}
# Streaming reads a file a dozen times or more, so a Parquet file below this size is held in memory instead.
STREAMED_BYTES = 200_000_000
# Among this few numbers, the last may be the sum of the others by chance.
FEW_ROWS = 5

_JSON_START = re.compile(rb'(?m)^(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]+"\s*:')


def open_table(path: Path, reading: Reading | None = None, workers: Workers | None = None) -> NamedTable:
    """Open a file of any format that we read, a folder of Parquet files, or ``-`` for standard input.

    A folder, or a Parquet file that is large or meant for a cluster, is a `Source`: the `workers` read it in parts.
    """
    reading, workers = reading or Reading(), workers or Workers()
    if path.is_dir():
        from sosproofs_cli.tables.streaming.folder import parquet_files
        from sosproofs_cli.tables.streaming.source import ParquetSource

        return ParquetSource(parquet_files(path), reading, workers)
    file, module = _identify(unpacked(path), reading)
    if module == "parquet" and (workers.cluster or file.path.stat().st_size > STREAMED_BYTES):
        from sosproofs_cli.tables.formats.parquet import ParquetFile
        from sosproofs_cli.tables.streaming.source import ParquetSource

        return ParquetSource([ParquetFile.of(file)], reading, workers)
    if workers.cluster:
        logger.warning("A cluster's workers read Parquet only, so %s is worked on here.", file.name)
    table: NamedTable = importlib.import_module(f"sosproofs_cli.tables.formats.{module}").read(file, reading)
    if module in ("delimited", "workbook") and _ends_in_totals(table):
        logger.warning("The last row of %s is the sum of the others. If it is not data, delete it.", file.name)
    return table


def _ends_in_totals(table: NamedTable) -> bool:
    """Whether at least half of the numeric columns end in their own sum, as a spreadsheet's often do."""
    ends = []
    for name in table.names:
        with suppress(InputError), np.errstate(all="ignore"):
            values = table.numbers(name)
            if np.count_nonzero(values) > FEW_ROWS and np.isfinite(values[-1]):
                ends.append(math.isclose(values[-1], values[:-1].sum(), rel_tol=1e-6))
    return 0 < len(ends) <= 2 * sum(ends)


def _identify(file: LocalFile, reading: Reading) -> tuple[LocalFile, str]:
    start = file.start()
    if not start.strip():
        raise InputError(f"{file.name} is empty. A table needs a row of column names, and rows below it.")
    for signature, module in BINARY_FORMATS.items():
        # A header may begin with the same letters, but it does not go on with control bytes.
        if start.startswith(signature) and re.search(b"[\x00-\x08]", start):
            return file, module
    text = as_utf8(file, reading.encoding)
    return text, "json_lines" if _JSON_START.search(text.start()) else "delimited"
