"""Spreadsheets: xlsx, xls, xlsb and ods."""

from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from algorithm.column_names import folded
from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.values import cell_text
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.stored_values import table_of_values
from sosproofs_cli.tables.layout import SAMPLE_ROWS, commonest, filled, find_layout
from sosproofs_cli.tables.table import FileTable, no_rows


def read(file: LocalFile, reading: Reading) -> FileTable:
    """The table on the sheet that --sheet names, or on the only sheet that has one."""
    try:
        with file.path.open("rb") as stream:
            sheet = _sheet(CalamineWorkbook.from_filelike(stream), reading.sheet, file.name)
            rows = sheet.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{file.name} cannot be read as a workbook ({error}). Save it as xlsx or CSV.") from None
    present = [index for index, row in enumerate(rows) if any(map(cell_text, row))]
    if reading.footer_rows and present:
        del rows[present[-reading.footer_rows :][0] :]
    sample = _texts(rows[: SAMPLE_ROWS + max(reading.header_row or 0, 0)])
    layout = find_layout(sample, reading.header_row, file.name)
    body = [row for row in rows[layout.start :] if any(cell_text(row[j]) for j in layout.columns.values())]
    table = table_of_values({name: [row[j] for row in body] for name, j in layout.columns.items()}, reading)
    table.load(table.names)
    return table


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [[cell_text(value) or "" for value in row] for row in rows]


def _sheet(book: CalamineWorkbook, wanted: str | None, name: str) -> Any:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        visible = [book.get_sheet_by_name(sheet.name) for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        used = [sheet for sheet in visible if sheet.height]
        # A cover or a page of notes has one cell in a row.
        found = [s for s in used if commonest(map(filled, _texts(s.to_python(nrows=SAMPLE_ROWS)))) > 1] or used
        if not found:
            raise no_rows(name)
    else:
        found = [book.get_sheet_by_name(sheet.name) for sheet in sheets if folded(sheet.name) == folded(wanted)]
    if len(found) != 1:
        problem = "has several tables" if wanted is None else f"has no sheet {wanted!r}"
        raise InputError(f"{name} {problem}. Choose with --sheet among {', '.join(repr(s.name) for s in sheets)}.")
    return found[0]
