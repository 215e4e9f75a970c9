"""Write a table in the format that its file's name asks for, so that text stays text in a spreadsheet."""

import csv
import io
import json
import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from certificates import InputError
from certificates.data import Floats
from certificates.io.files import write_atomically
from sosproofs_cli.tables.table import FileTable

logger = logging.getLogger(__name__)

# A column holds doubles with NaN for a missing value, or texts with None for one.
WrittenColumn = Floats | Sequence[str | None]
WrittenTable = Mapping[str, WrittenColumn]

# The limits of an xlsx sheet.
SHEET_ROWS, SHEET_COLUMNS, CELL_CHARACTERS = 1_048_576, 16_384, 32_767

# A spreadsheet that opens a text file runs a cell that starts so as a formula.
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
# A code with a leading zero, or with more digits than a double holds, would not survive as a number.
_CODE = re.compile(r"0\d+|\d{16,}")


def write_table(path: Path, columns: WrittenTable, overwrite: bool = False) -> None:
    """Write a whole table or none of it, and replace an existing file only if asked.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_table(Path(folder, "out.csv"), {"shop": ["=1+1"], "y": np.array([-2.5])})
    ...     Path(folder, "out.csv").read_text().split()
    ['shop,y', "'=1+1,-2.5"]
    """
    check_table_name(path)
    content = table_bytes(columns, path.suffix)
    # Without a byte-order mark, Excel takes UTF-8 for a Windows code page.
    marked = path.suffix.lower() in (".csv", ".tsv") and not content.isascii()
    write_atomically(path, b"\xef\xbb\xbf" * marked + content, overwrite)


def check_table_name(path: Path) -> None:
    """Refuse a file name that names no format that can be written, so that a command can ask before its work.

    >>> check_table_name(Path("predictions.xlsx"))
    """
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot tell which format {path.name!r} should have. End it in {', '.join(_WRITERS)}.")


def table_bytes(columns: WrittenTable, suffix: str) -> bytes:
    r"""Return the contents of a file that holds the table.

    >>> table_bytes({"y": np.array([3.0, np.nan]), "shop": ["a", None]}, ".csv")
    b'y,shop\n3,a\n,\n'
    """
    return _WRITERS[suffix.lower()](columns)


def copied_columns(table: FileTable) -> dict[str, WrittenColumn]:
    """Return every column of a table that was read, to be written beside new ones. Codes such as 007 stay text.

    >>> from sosproofs_cli.tables.cells.notation import CellNotation
    >>> copied_columns(FileTable.of_arrays({"code": pa.array(["007"]), "y": pa.array(["1.5"])}, CellNotation()))
    {'code': ['007'], 'y': array([1.5])}
    """
    columns: dict[str, WrittenColumn] = {}
    for name in table.names:
        if name in table.faults:
            logger.warning("Column %r cannot be read, so it is not copied.", name)
            continue
        codes, levels = table.texts(name)
        columns[name] = [levels[code] if code >= 0 else None for code in codes.tolist()]
        if name not in table.category_columns and not any(map(_CODE.fullmatch, levels)):
            with suppress(InputError):
                columns[name] = table.numbers(name)
    return columns


def _rows(columns: WrittenTable) -> Iterator[tuple[Any, ...]]:
    """Yield each row as texts, numbers and None. A whole number is an integer, so a label 7 does not become 7.0."""
    return zip(*(map(_number, c.tolist()) if isinstance(c, np.ndarray) else c for c in columns.values()), strict=True)


def _number(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return None if math.isnan(value) else int(value) if value.is_integer() and abs(value) < 2**53 else value


def _delimited(columns: WrittenTable, delimiter: str) -> bytes:
    """An apostrophe goes before each text that a spreadsheet would run, which then shows it as text."""
    lines = []
    for row in (columns, *_rows(columns)):
        cells = [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        # A spreadsheet may split at semicolons, and at a carriage return, so a text with one of them is quoted too.
        risky = any(isinstance(cell, str) and re.search("[;,\t\r]", cell) for cell in cells)
        line = io.StringIO()
        quoting: Any = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
        csv.writer(line, delimiter=delimiter, lineterminator="\n", quoting=quoting).writerow(cells)
        lines.append(line.getvalue())
    return "".join(lines).encode(errors="backslashreplace")


def _json_lines(columns: WrittenTable) -> bytes:
    """JSON has no infinity, so that is written as text."""
    rows = ([str(cell) if cell in (math.inf, -math.inf) else cell for cell in row] for row in _rows(columns))
    return "".join(json.dumps(dict(zip(columns, row, strict=True))) + "\n" for row in rows).encode()


def _workbook(columns: WrittenTable) -> bytes:
    from xlsxwriter import Workbook

    if len(columns) > SHEET_COLUMNS or any(len(column) >= SHEET_ROWS for column in columns.values()):
        raise InputError(f"A sheet holds {SHEET_ROWS:,} rows of {SHEET_COLUMNS:,} cells at most. Write CSV or Parquet.")
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        for i, row in enumerate((columns, *_rows(columns))):
            for j, cell in enumerate(row):
                if isinstance(cell, int | float) and math.isfinite(cell):
                    sheet.write_number(i, j, cell)
                elif len(str(cell)) > CELL_CHARACTERS:
                    raise InputError(f"Row {i} holds a text that is too long for a sheet. Write CSV or Parquet.")
                elif cell is not None:
                    sheet.write_string(i, j, str(cell))
    return content.getvalue()


def _arrow(columns: WrittenTable, parquet: bool) -> bytes:
    import pyarrow.feather
    import pyarrow.parquet

    table = pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})
    content = io.BytesIO()
    (pyarrow.parquet.write_table if parquet else pyarrow.feather.write_feather)(table, content)
    return content.getvalue()


_WRITERS: dict[str, Callable[[WrittenTable], bytes]] = {
    ".csv": partial(_delimited, delimiter=","),
    ".tsv": partial(_delimited, delimiter="\t"),
    ".xlsx": _workbook,
    ".parquet": partial(_arrow, parquet=True),
    ".feather": partial(_arrow, parquet=False),
    ".jsonl": _json_lines,
}
