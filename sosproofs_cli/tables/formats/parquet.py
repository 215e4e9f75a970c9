"""Read Parquet files, a column at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.cells.arrow import text_array
from sosproofs_cli.tables.cells.notation import CellNotation
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.arrow_schema import declare_columns, range_array, range_index, with_periods_as_dates
from sosproofs_cli.tables.layout import is_unnamed
from sosproofs_cli.tables.table import FileTable, no_rows

# At most this many cells and rows are decoded at a time, however large a row group is.
BLOCK_CELLS = 1 << 20
BLOCK_ROWS = 1 << 16
# Without a buffer of its own, Arrow reads a whole column of a row group at once.
BUFFER_BYTES = 1 << 18


def read(file: LocalFile, reading: Reading) -> FileTable:
    """Return the table of one file."""
    parquet = ParquetFile.of(file, reading)
    if not sum(parquet.group_rows):
        raise no_rows(file.name)
    table = FileTable(parquet.names, parquet.blocks, CellNotation.of_typed(reading))
    parquet.declare_columns(table, reading)
    return table


@dataclass(frozen=True)
class ParquetFile:
    """What a file's footer says.

    Two kinds of column are not stored row by row: `constants` have one value for the whole file, and `ranges` count.
    """

    file: LocalFile
    stored: tuple[str, ...]
    group_rows: tuple[int, ...]
    constants: Mapping[str, str]
    ranges: Mapping[str, range]
    stamp: tuple[int, int]
    is_earlier: bool

    @classmethod
    def of(cls, file: LocalFile, reading: Reading, constants: Mapping[str, str] | None = None) -> "ParquetFile":
        """Read the footer. An index that pandas stored is a column only if it has a name."""
        with _opened(file) as parquet:
            stored = tuple(name for name in parquet.schema_arrow.names if not is_unnamed(name.strip()))
            rows = tuple(parquet.metadata.row_group(group).num_rows for group in range(parquet.num_row_groups))
            ranges = range_index(parquet.schema_arrow, sum(rows))
        added = {key: value for key, value in (constants or {}).items() if key not in (*stored, *ranges)}
        return cls(file, stored, rows, added, ranges, _stamp(file), reading.is_earlier)

    @property
    def names(self) -> list[str]:
        """Return the columns' trimmed names."""
        return [*(name.strip() for name in self.stored), *self.ranges, *self.constants]

    def declare_columns(self, table: FileTable, reading: Reading) -> None:
        """Tell a table of this file what the file says about its columns."""
        with _opened(self.file) as parquet:
            schema = parquet.schema_arrow
        declare_columns(table, schema, lambda name: (cells for (cells,) in self.blocks([name])), reading.codes)

    def blocks(self, names: Sequence[str], groups: range | None = None) -> Iterator[list[Any]]:
        """Yield the named columns of the file, or of some of its row groups, in runs of rows."""
        stored = {name.strip(): name for name in self.stored}
        columns = [stored[name] for name in names if name in stored]
        rows = min(BLOCK_ROWS, BLOCK_CELLS // len(names))
        groups = range(len(self.group_rows)) if groups is None else groups
        start, end = (sum(self.group_rows[:group]) for group in (groups.start, groups.stop))
        # In nanoseconds, the old timestamps of Spark and Impala would wrap round after the year 2262.
        with _opened(self.file, int96_unit="ns" if self.is_earlier else "us") as parquet:
            for batch in parquet.iter_batches(rows, list(groups), columns, use_threads=False):
                # The hash and the moments come from separate readings, which must be of the same file.
                if _stamp(self.file) != self.stamp:
                    raise InputError(f"{self.file.name} changed while it was being read. Run the command again.")
                batch.validate(full=True)
                yield [self._cells(batch, stored.get(name, name), start) for name in names]
                start += batch.num_rows
        if start != end:
            raise InputError(f"{self.file.name} is damaged: it does not hold the rows that its footer counts.")

    def _cells(self, batch: Any, name: str, start: int) -> Any:
        if name in self.constants:
            return pa.repeat(text_array([self.constants[name]])[0], batch.num_rows)
        if name in self.ranges:
            return range_array(self.ranges[name][start : start + batch.num_rows])
        cells = batch.column(name)
        return cells if self.is_earlier else with_periods_as_dates(cells, batch.schema.field(name))


def _stamp(file: LocalFile) -> tuple[int, int]:
    status = file.path.stat()
    return status.st_size, status.st_mtime_ns


@contextmanager
def _opened(file: LocalFile, int96_unit: str = "us") -> Iterator[Any]:
    """Yield the open file. Whatever Arrow finds wrong with it, then or later, is an `InputError`."""
    try:
        with pa.OSFile(bytes(file.path)) as stream:
            yield pyarrow.parquet.ParquetFile(
                stream, buffer_size=BUFFER_BYTES, pre_buffer=False, coerce_int96_timestamp_unit=int96_unit
            )
    except (pa.ArrowException, OSError, UnicodeError) as error:
        if isinstance(error, MemoryError):
            raise
        raise InputError(f"{file.name} cannot be read as Parquet ({error}). Check that it is complete.") from None
