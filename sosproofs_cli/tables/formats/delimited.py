"""Read CSV and its relatives. Python's reader studies the first lines, and Arrow's reads the rest in blocks."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import pyarrow as pa
import pyarrow.csv

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.arrow import compute
from sosproofs_cli.tables.cells.notation import CellNotation, is_number
from sosproofs_cli.tables.files import LocalFile, scratch_file
from sosproofs_cli.tables.layout import Layout, commonest, filled, find_layout, first_rows
from sosproofs_cli.tables.table import FileTable, no_rows

# In order of preference: a comma or a space is the likeliest to occur inside a cell.
DELIMITERS = "\t;|, "
# Arrow reads some thirty blocks ahead, so this bounds its memory. Smaller ones cost time in Python.
BLOCK_BYTES = 4 << 20
# A cell of free text may be long, but one that passes a block is a quotation mark left open.
csv.field_size_limit(BLOCK_BYTES)

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'"?sep=([^\w"\r\n])"?\W*', re.IGNORECASE)
# Byte-order marks, zero-width spaces, and the end-of-file marks of DOS.
_INVISIBLE = "\ufeff\u200b\x1a\x00"
_BLANK = f'{DELIMITERS}{_INVISIBLE}"\r\n'


class _Irregular(Exception):
    """The rows are not a plain grid, so they need the careful reader."""


def read(file: LocalFile, reading: Reading) -> FileTable:
    """Find the delimiter, the header and the notation, and convert every column in one pass."""
    with _opened(file) as stream:
        lines = first_rows(_before_footer(stream, reading.footer_rows or 0), lambda line: line.strip(_BLANK), reading)
    delimiter = _given_delimiter(reading.delimiter) or _delimiter(lines)
    rows, ends = _sample(lines, delimiter)
    layout = find_layout(rows, reading, file.name)
    body = rows[layout.start :]
    columns = ([row[j] for row in body if j < len(row)] for j in layout.columns.values())
    notation = CellNotation.of(reading, delimiter, columns)

    skipped = ends[layout.start - 1] if layout.start else 0
    width = commonest(len(row) for row in body if any(row))
    grid = _Grid(file, len("".join(lines[:skipped]).encode()), delimiter, width, layout)
    if not reading.footer_rows:
        with suppress(_Irregular, pa.ArrowInvalid):
            return grid.table(notation)
    return _squared(file, skipped, reading.footer_rows or 0, delimiter, layout).table(notation)


def _opened(file: LocalFile) -> IO[str]:
    return file.path.open(encoding="utf-8", newline="")


def _before_footer(lines: Iterable[str], footer_rows: int) -> Iterator[str]:
    """Yield all but the last lines. Those with nothing but delimiters do not count."""
    held: deque[tuple[str, bool]] = deque()
    filled_lines = 0
    for line in lines:
        held.append((line, bool(line.strip(_BLANK))))
        filled_lines += held[-1][1]
        while held and filled_lines - held[0][1] >= footer_rows:
            filled_lines -= held[0][1]
            yield held.popleft()[0]


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    lines = (line.strip(_INVISIBLE) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """Return each row's trimmed cells, and the line on which it ends. Excel's ``sep=;`` counts as an empty row."""
    reader = _reader(["" if _EXCEL_HINT.fullmatch(line.strip(_INVISIBLE)) else line for line in lines], delimiter)
    rows, ends = [], []
    try:
        for row in reader:
            rows.append([cell.strip().strip(_INVISIBLE) for cell in row])
            ends.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be read as a row of a table: {error}.") from None
    return rows, ends


def _given_delimiter(text: str | None) -> str | None:
    delimiter = _DELIMITER_NAMES.get(text or "", text)
    if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n'):
        raise InputError(f"--delimiter must be one ASCII character, 'tab' or 'space', but it is {text!r}.")
    return delimiter


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that yields a header and the most numbers. If none does, the table has one column."""
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0].strip(_INVISIBLE))):
        return hint[1]
    scores: dict[str, tuple[int, bool]] = {}
    for delimiter in (mark for mark in DELIMITERS if any(mark in line for line in lines)):
        rows = [row for row in _sample(lines, delimiter)[0] if any(row)]
        width = commonest(map(len, rows[len(rows) // 2 :]))
        if width > 1:
            has_header = any(filled(row) > 1 and not any(map(is_number, row)) for row in rows)
            numbers = sum(map(is_number, rows[-1] + rows[len(rows) // 2]))
            # Spaces are those of sentences if they set off no number, or if another mark yields a table.
            in_sentences = delimiter == " " and (not numbers or any(headed for _, headed in scores.values()))
            # Without a header, a first line that is not split shows that the marks are decimal commas.
            if (has_header or len(rows[0]) > 1) and not in_sentences:
                scores[delimiter] = (numbers, has_header)
    return max(scores, key=scores.__getitem__, default=DELIMITERS[0])


@dataclass(frozen=True)
class _Grid:
    """Rows of `width` cells each, from the byte `offset` of a file on. Unless `checked`, they may be irregular."""

    file: LocalFile
    offset: int
    delimiter: str
    width: int
    layout: Layout
    checked: bool = False

    def table(self, notation: CellNotation) -> FileTable:
        if self.width <= max(self.layout.columns.values()) or (self.offset == 0 and self.file.start()[:1] == b"\xef"):
            raise _Irregular
        table = FileTable(list(self.layout.columns), self._blocks, notation)
        table.laid_out, table.faults = True, self.layout.faults
        if not table.load(table.names):
            raise no_rows(self.file.name)
        return table

    def _blocks(self, names: Sequence[str]) -> Iterator[list[Any]]:
        keys = [str(position) for position in range(self.width)]
        with pa.OSFile(bytes(self.file.path)) as stream:
            stream.seek(self.offset)
            for batch in pyarrow.csv.open_csv(
                stream,
                pyarrow.csv.ReadOptions(column_names=keys, block_size=BLOCK_BYTES),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(keys, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            ):
                if not self.checked:
                    batch = self._plain(batch)
                yield [batch.column(self.layout.columns[name]) for name in names]

    def _plain(self, batch: Any) -> Any:
        """Drop a block's empty rows, and look for the stray cells and quotation marks that Arrow passes over."""
        used = {*self.layout.columns.values(), *self.layout.passed_over}
        blank = None
        for position, cells in enumerate(batch.columns):
            text = (cells.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
            if (position not in used and text.strip()) or any(mark in text for mark in (b'"', b"\n", b"\r", b"\x1a")):
                raise _Irregular
            if position in used and (blank is None or blank.true_count):
                empty = compute("or_kleene", compute("is_null", cells), compute("utf8_is_space", cells))
                blank = empty if blank is None else compute("and", blank, empty)
        # In a table of one column, a quoted empty cell is how a missing value is written.
        if self.width > 1 and blank is not None and blank.true_count:
            return compute("filter", batch, compute("invert", blank))
        return batch


def _squared(file: LocalFile, skipped: int, footer_rows: int, delimiter: str, layout: Layout) -> _Grid:
    """Copy the rows into a plain grid, or name the line that does not fit into one."""
    positions = list(layout.columns.values())
    with _opened(file) as source, scratch_file(file.name) as (copy, stream):
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
        lines = _before_footer(source, footer_rows) if footer_rows else source
        rows = _fitting_rows(islice(lines, skipped, None), delimiter, layout, file.name, skipped)
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows([row[position] for position in positions] for row in rows)
        text.detach()
    plain = Layout(0, {name: position for position, name in enumerate(layout.columns)}, (), layout.faults)
    return _Grid(copy, 0, ",", len(positions), plain, checked=True)


def _fitting_rows(lines: Iterable[str], delimiter: str, layout: Layout, name: str, skipped: int) -> Iterator[list[str]]:
    reader = _reader(lines, delimiter, strict=True)
    width = max([*layout.columns.values(), *layout.passed_over]) + 1
    unnamed = set(range(width)).difference(layout.columns.values(), layout.passed_over)
    line = skipped + 1
    try:
        for row in reader:
            if "".join(row).strip():
                if len(row) < width or "".join(row[width:]).strip() or any(row[j].strip() for j in unnamed):
                    raise InputError(
                        f"Line {line} of {name} does not fit the {len(layout.columns)} columns of the header: it has "
                        f"{len(row)} cell{'s' * (len(row) > 1)}, starting {delimiter.join(row)[:40]!r}. Correct or "
                        "delete it; or, if the file was misread, give --delimiter, --header-row or --footer-rows."
                    )
                yield row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {line} of {name} has a quotation mark that is not closed where its cell ends ({error}). "
            "Put the cell in quotation marks, and double those inside it."
        ) from None
