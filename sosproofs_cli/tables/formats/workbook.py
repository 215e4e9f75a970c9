"""Read spreadsheets: xlsx, xls, xlsb and ods."""

import logging
import sys
from collections.abc import Iterable
from functools import partial
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from algorithm.column_names import folded
from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.values import cell_text
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.sheet_xml import (
    Place,
    error_cells,
    is_open_document,
    merged_in_open_document,
    uncalculated_cells,
)
from sosproofs_cli.tables.formats.stored_values import table_of_values
from sosproofs_cli.tables.layout import SAMPLE_ROWS, Layout, commonest, filled, find_layout, first_rows
from sosproofs_cli.tables.table import FileTable, no_rows

logger = logging.getLogger(__name__)


def read(file: LocalFile, reading: Reading) -> FileTable:
    """Return the table on the sheet that --sheet names, or on the only sheet that has one."""
    is_ods = is_open_document(file.path)
    try:
        with file.path.open("rb") as stream:
            sheet = _sheet(CalamineWorkbook.from_filelike(stream), reading.sheet, file.name, is_ods)
            rows = sheet.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{file.name} cannot be read as a workbook ({error}). Save it as xlsx or CSV.") from None
    present = [index for index, row in enumerate(rows) if any(map(cell_text, row))]
    end = present[-reading.footer_rows :][0] if reading.footer_rows and present else sys.maxsize
    del rows[end:]
    layout = find_layout(_texts(first_rows(rows, lambda row: any(map(cell_text, row)), reading)), reading, file.name)
    positions = list(layout.columns.values())
    if not reading.literal:
        merged = merged_in_open_document(file.path, sheet.name) if is_ods else sheet.merged_cell_ranges
        _fill_merged_cells(rows, merged, layout.start)
    empty = {i for i in range(layout.start, len(rows)) if not any(cell_text(rows[i][j]) for j in positions)}
    if empty and not reading.literal:
        empty -= _rows_of_errors(file, sheet.name, empty, positions)
    body = [rows[i] for i in range(layout.start, len(rows)) if i not in empty]
    columns = {name: [row[j] for row in body] for name, j in layout.columns.items()}
    faults = {} if reading.is_earlier else _uncalculated(file, sheet.name, layout, end)
    table = table_of_values(columns, reading, faults=faults | layout.faults, is_typed=False)
    table.laid_out = True
    table.load(table.names)
    return table


def _uncalculated(file: LocalFile, sheet: str, layout: Layout, end: int) -> dict[str, str]:
    """Say of each column with a formula whose result the file does not hold why it cannot be read."""
    cells = sorted(
        (cell for cell in uncalculated_cells(file.path, sheet) if layout.start <= cell[0] < end), reverse=True
    )
    first_rows = {column: row for row, column in cells}
    return {
        name: f"Column {name!r} of {file.name} holds a formula that was never calculated, in row {first_rows[j] + 1} "
        "of the sheet. Open the file in a spreadsheet, recalculate it, and save it again."
        for name, j in layout.columns.items()
        if j in first_rows
    }


def _fill_merged_cells(rows: list[list[Any]], ranges: Iterable[tuple[Place, Place]], start: int) -> None:
    """Give the value of a cell that is merged down a column, such as a batch's label, to each row that it covers."""
    for (top, left), (bottom, right) in ranges:
        if left == right and start <= top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                if any(map(cell_text, row)):
                    row[left] = rows[top][left]


def _rows_of_errors(file: LocalFile, sheet: str, empty: set[int], positions: list[int]) -> set[int]:
    """Return those of the rows that look empty, but hold errors such as #N/A. They are rows of missing values."""
    errors = error_cells(file.path, sheet)
    if errors is None:
        message = (
            "Rows of %s that are empty or hold only errors such as #N/A are skipped: %d, from row %d of the sheet."
        )
        logger.warning(message, file.name, len(empty), min(empty) + 1)
    return {row for row, column in errors or () if column in positions}


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [[cell_text(value) or "" for value in row] for row in rows]


def _sheet(book: CalamineWorkbook, wanted: str | None, name: str, is_ods: bool) -> Any:
    load = partial(book.get_sheet_by_name, load_merged_cells=not is_ods)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        visible = [load(sheet.name) for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        used = [sheet for sheet in visible if sheet.height]
        # A cover or a page of notes has one cell in a row.
        found = [s for s in used if commonest(map(filled, _texts(s.to_python(nrows=SAMPLE_ROWS)))) > 1] or used
        if not found:
            raise no_rows(name)
    else:
        found = [load(sheet.name) for sheet in sheets if folded(sheet.name) == folded(wanted)]
    if len(found) != 1:
        problem = "has several tables" if wanted is None else f"has no sheet {wanted!r}"
        raise InputError(f"{name} {problem}. Choose with --sheet among {', '.join(repr(s.name) for s in sheets)}.")
    return found[0]
