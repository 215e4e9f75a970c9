"""Read Parquet files as one table, whose rows are visited a block at a time by threads or by a cluster."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

from algorithm.column_names import find_column
from certificates import Dataset, InputError, Recipe
from certificates.data import DataReference, digest
from sosproofs_cli.options import Reading, Workers
from sosproofs_cli.tables.cells.notation import CellNotation
from sosproofs_cli.tables.formats.parquet import ParquetFile
from sosproofs_cli.tables.table import FileTable, repeated_name

T = TypeVar("T")

# Row groups are joined until a task has this many rows, beside which the cost of scheduling it is small.
TASK_ROWS = 100_000
# Each worker gets this many tasks before any result is used. It bounds the results that wait in memory.
TASKS_AHEAD = 2


@dataclass(frozen=True)
class Stretch:
    """Consecutive row groups of one file: what a worker of a cluster is asked to read."""

    parquet: ParquetFile
    groups: range
    notation: CellNotation

    def tables(self, names: Sequence[str]) -> Iterator[tuple[FileTable, int]]:
        """Yield each block of these columns, and its first row in the file."""
        row = 1 + sum(self.parquet.group_rows[: self.groups.start])
        for block in self.parquet.blocks(names, self.groups):
            table = FileTable.of_arrays(dict(zip(names, block, strict=True)), self.notation, row)
            table.is_part = True
            yield table, row
            row += len(block[0])

    def datasets(self, recipe: Recipe) -> Iterator[Dataset]:
        """Yield the recipe's numbers in each block."""
        wanted = [*recipe.numeric_columns, *recipe.text_columns, *recipe.date_columns]
        names = dict.fromkeys(find_column(name, self.parquet.names) for name in wanted)
        for table, row in self.tables(list(names) or self.parquet.names[:1]):
            try:
                yield Dataset.from_table(table, recipe, row)
            except InputError as error:
                raise InputError(f"In {self.parquet.file.name}: {error}") from None


class ParquetSource(FileTable):
    """The kernel's `Source`. As a `Table` it holds whole columns in memory, which only a regression asks for."""

    def __init__(self, files: Sequence[ParquetFile], reading: Reading, workers: Workers) -> None:
        notation, own_names = CellNotation.of_typed(reading), [file.names for file in files]
        names = list(dict.fromkeys(chain.from_iterable(own_names)))
        super().__init__(names, lambda names: chain.from_iterable(f.blocks(names) for f in files), notation)
        for file, own in zip(files, map(Counter, own_names), strict=True):
            for name in (name for name in names if own[name] != 1):
                lacking = f"{file.file.name} lacks {name!r}. Give all files the same columns, or --ignore that one."
                self.faults[name] = repeated_name(name) if own[name] else lacking
        files[0].declare_columns(self, reading)
        self.row_count = sum(sum(file.group_rows) for file in files)
        self._stretches = [Stretch(file, groups, notation) for file in files for groups in _joined(file.group_rows)]
        self._workers = workers

    def parts(self) -> Iterator[FileTable]:
        """Yield every column of each block."""
        names = [name for name in self.names if name not in self.faults]
        if not names:
            raise InputError(self.faults[self.names[0]])
        for table, _ in chain.from_iterable(stretch.tables(names) for stretch in self._stretches):
            table.names, table.faults = self.names, self.faults
            yield table

    def rows_for(self, recipe: Recipe) -> "StreamedRows":
        """Return the rows that the recipe yields, which are read again for each visit."""
        for column in (*recipe.numeric_columns, *recipe.text_columns, *recipe.date_columns):
            self._find(column)
        return StreamedRows(recipe, self._stretches, self._workers)


@dataclass(frozen=True)
class StreamedRows:
    """The kernel's `Rows`. Memory holds a few blocks and their results, whatever the size of the table."""

    recipe: Recipe
    stretches: Sequence[Stretch]
    workers: Workers

    @cached_property
    def reference(self) -> DataReference:
        """Hash the rows. SHA-256 cannot be split among workers, so the caller reads the table once itself."""
        return digest(self.recipe, self._parts())

    def map(self, work: Callable[[Dataset], T]) -> Iterator[T]:
        """Yield the result of `work` on each part, in table order."""
        if self.workers.cluster is None:
            return _in_waves(work, self._parts(), self.workers.jobs or -1)
        return chain.from_iterable(_in_waves(partial(_visit, work, self.recipe), self.stretches, -1))

    def _parts(self) -> Iterator[Dataset]:
        return (part for stretch in self.stretches for part in stretch.datasets(self.recipe))


def _visit(work: Callable[[Dataset], T], recipe: Recipe, stretch: Stretch) -> list[T]:
    return [work(part) for part in stretch.datasets(recipe)]


def _in_waves(work: Callable[[Any], T], items: Iterable[Any], n_jobs: int) -> Iterator[T]:
    """Map in parallel, but wait for the consumer. joblib's own generator runs ahead, and keeps every result."""
    remaining, blas, size = iter(items), ThreadpoolController(), TASKS_AHEAD * effective_n_jobs(n_jobs)
    while wave := list(islice(remaining, size)):
        with blas.limit(limits=1 if len(wave) > 1 else None):
            results = Parallel(n_jobs, prefer="threads")(delayed(work)(item) for item in wave)
        yield from results


def _joined(group_rows: Sequence[int]) -> Iterator[range]:
    start = rows = 0
    for end, count in enumerate(group_rows, start=1):
        rows += count
        if rows >= TASK_ROWS or (rows and end == len(group_rows)):
            yield range(start, end)
            start, rows = end, 0
