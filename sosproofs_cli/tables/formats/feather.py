"""Read Feather files, which are Arrow's own format, and Arrow streams."""

from typing import Any

import pyarrow as pa
import pyarrow.ipc

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.notation import CellNotation
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.arrow_schema import declare_columns, range_array, range_index, with_periods_as_dates
from sosproofs_cli.tables.layout import is_unnamed
from sosproofs_cli.tables.table import FileTable, no_rows


def read(file: LocalFile, reading: Reading) -> FileTable:
    """Return the file's table. A dictionary column is how R stores a factor, and pandas a categorical column."""
    try:
        with pa.OSFile(bytes(file.path)) as stream:
            if file.start().startswith(b"FEA1"):
                from pyarrow.feather import read_table

                stored = read_table(stream)
            else:
                opener = pyarrow.ipc.open_file if file.start().startswith(b"ARROW1") else pyarrow.ipc.open_stream
                stored = opener(stream).read_all()
        stored.validate()
        fields = [(place, field) for place, field in enumerate(stored.schema) if not is_unnamed(field.name.strip())]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{file.name} cannot be read as Feather ({error}). Check that it is complete.") from None
    if not stored.num_rows or not fields:
        raise no_rows(file.name)
    columns = {field.name.strip(): stored.column(place) for place, field in fields}
    faults = {name: fault for name, cells in columns.items() if (fault := _damage(cells, name, file))}
    arrays: dict[str, list[Any]] = {name: [] if name in faults else cells.chunks for name, cells in columns.items()}
    if not reading.is_earlier:
        for _, field in fields:
            arrays[field.name.strip()] = [with_periods_as_dates(cells, field) for cells in arrays[field.name.strip()]]
    index = range_index(stored.schema, stored.num_rows)
    arrays |= {name: [range_array(values)] for name, values in index.items()}
    table = FileTable(
        [*(field.name.strip() for _, field in fields), *index],
        lambda names: zip(*(arrays[name] for name in names), strict=True),
        CellNotation.of_typed(reading),
    )
    table.faults |= faults
    declare_columns(table, stored.schema, arrays.__getitem__, reading.codes)
    return table


def _damage(cells: Any, name: str, file: LocalFile) -> str | None:
    try:
        cells.validate(full=True)
    except pa.ArrowException as error:
        return f"Column {name!r} of {file.name} cannot be read as Feather ({error}). Check that the file is complete."
    return None
