"""Read from a sheet's XML what the workbook library leaves out: errors, uncalculated formulas, and merges in ods."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

# A cell's row and column, from 0.
Place = tuple[int, int]

_XLSX_ERROR = re.compile(rb"""\st=["']e["']""")
_XLSX_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_FULL_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_UNREADABLE = (KeyError, StopIteration, ValueError, ElementTree.ParseError, zipfile.BadZipFile)
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def error_cells(path: Path, sheet: str) -> set[Place] | None:
    """Return the row and column, from 0, of each error in a sheet, or None for the binary formats xls and xlsb."""
    if not zipfile.is_zipfile(path):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return _in_xlsx(archive, sheet)
            return _in_ods(archive, sheet) if "content.xml" in archive.namelist() else None
    except _UNREADABLE:
        return None


def uncalculated_cells(path: Path, sheet: str) -> set[Place]:
    """Return the row and column, from 0, of each formula in an xlsx sheet that no spreadsheet has calculated."""
    try:
        with zipfile.ZipFile(path) as archive:
            formulas = dict(_xlsx_cells(archive, sheet, _XLSX_FORMULA, "{*}f"))
            asks_for_calculation = _FULL_CALCULATION.search(archive.read("xl/workbook.xml"))
    except _UNREADABLE:
        return set()
    results = {place: cell.findtext("{*}v") for place, cell in formulas.items()}
    # Some libraries store 0 for every formula, and ask the spreadsheet to calculate them all when it opens the file.
    if asks_for_calculation and set(results.values()) == {"0"}:
        return set(results)
    return {place for place, result in results.items() if not result and formulas[place].get("t", "n") == "n"}


def is_open_document(path: Path) -> bool:
    """Return whether a workbook is in the format ods, whatever its name."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "content.xml" in archive.namelist()


def merged_in_open_document(path: Path, sheet: str) -> list[tuple[Place, Place]]:
    """Return the first and the last cell of each range in an ods sheet that is merged over several rows."""
    ranges = []
    with zipfile.ZipFile(path) as archive:
        for rows, columns, cell in _ods_cells(archive, sheet, b"number-rows-spanned"):
            height, width = (int(cell.get(f"{_ODS_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if height > 1:
                ranges.append(((rows[0], columns[0]), (rows[0] + height - 1, columns[0] + width - 1)))
    return ranges


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> set[Place]:
    return {place for place, _ in _xlsx_cells(archive, sheet, _XLSX_ERROR, ".[@t='e']")}


def _xlsx_cells(
    archive: zipfile.ZipFile, sheet: str, sign: re.Pattern[bytes], query: str
) -> Iterator[tuple[Place, ElementTree.Element]]:
    """Yield the cells in which an XPath `query` finds something. A sheet whose text lacks the `sign` has none."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = {entry.get("name"): entry for entry in sheets}[sheet]
    key = {name.rpartition("}")[2]: value for name, value in entry.items()}["id"]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    member = posixpath.join("/xl", {link.get("Id"): link.attrib["Target"] for link in links}[key])[1:]
    # Parsing is far slower than searching, and most sheets hold no such cell.
    if not sign.search(archive.read(member)):
        return
    row = -1
    with archive.open(member) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag.rpartition("}")[2] == "row":
                # A row or a cell that does not give its place follows the one before it.
                row, column = int(element.get("r", row + 2)) - 1, -1
                for cell in element:
                    column = _column_number(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                    if cell.find(query) is not None:
                        yield (row, column), cell
                element.clear()


def _column_number(reference: str) -> int:
    """Return the column of a cell such as AB12, counting from 0."""
    letters = reference.rstrip("0123456789").upper()
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> set[Place]:
    return {
        place
        for rows, columns, cell in _ods_cells(archive, sheet, b'value-type="error"')
        if any(name.endswith("}value-type") and value == "error" for name, value in cell.items())
        for place in product(rows, columns)
    }


def _ods_cells(archive: zipfile.ZipFile, sheet: str, sign: bytes) -> Iterator[tuple[range, range, ElementTree.Element]]:
    """Yield each cell with the rows and columns that repeat it. A document whose text lacks the `sign` yields none."""
    content = archive.read("content.xml")
    if sign not in content:
        return
    tables = ElementTree.fromstring(content).iter(f"{_ODS_TABLE}table")
    table = {table.get(f"{_ODS_TABLE}name"): table for table in tables}[sheet]
    row = 0
    for line in table.iter(f"{_ODS_TABLE}table-row"):
        height, column = int(line.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
        for cell in line:
            width = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
            yield range(row, row + height), range(column, column + width), cell
            column += width
        row += height
