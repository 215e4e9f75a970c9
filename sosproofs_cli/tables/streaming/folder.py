"""Find which files of a folder make up its table, and in what order."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.parquet import ParquetFile
from sosproofs_cli.tables.streaming.delta import current_files

logger = logging.getLogger(__name__)

# What Hive, Spark and Arrow call the folder of the rows whose partition key is missing.
MISSING_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def parquet_files(folder: Path, reading: Reading) -> list[ParquetFile]:
    """Return the Parquet files below a folder, part-2 before part-10. A folder named ``key=value`` adds a column."""
    _refuse_versioned_table(folder)
    paths, others = [], []
    for path in _walk(folder):
        if path.suffix.lower() in (".parquet", ".parq", ".pq") or LocalFile(path, "").start().startswith(b"PAR1"):
            paths.append(path)
        else:
            others.append(str(path))
    files = [
        ParquetFile.of(LocalFile(path.absolute(), str(path)), reading, logged | _partition(path.relative_to(folder)))
        for path, logged in current_files(folder, paths).items()
    ]
    files = [file for file in files if sum(file.group_rows)]
    if not files:
        raise InputError(f"The folder {folder} holds no Parquet file with rows. Name one file, or another folder.")
    if others:
        logger.warning("Files that are not Parquet are passed over: %d, such as %s.", len(others), others[0])
    return files


def _refuse_versioned_table(folder: Path) -> None:
    """Refuse the table formats that keep old rows beside the current ones, in a log that is not read here."""
    place = folder.absolute()
    iceberg = any((place.parent if place.name == "data" else place).glob("metadata/*.metadata.json"))
    if iceberg or (place / ".hoodie").is_dir():
        raise InputError(
            f"{folder} is {'an Iceberg' if iceberg else 'a Hudi'} table, whose files may hold deleted or outdated "
            "rows. Export its current rows as plain Parquet or CSV."
        )


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir(), key=lambda path: _natural_order(path.name)):
        # Writers mark their own bookkeeping, such as _SUCCESS and .crc files, by these first characters. A column's
        # name may begin with an underscore too.
        if path.name[0] not in "._" or (path.name[0] == "_" and "=" in path.name and path.is_dir()):
            yield from _walk(path) if path.is_dir() else [path]


def _natural_order(name: str) -> tuple[list[str | int], str]:
    return [int(piece) if odd % 2 else piece for odd, piece in enumerate(re.split("([0-9]+)", name))], name


def _partition(path: Path) -> dict[str, str]:
    pairs = [part.split("=", 1) for part in path.parent.parts if "=" in part]
    return {unquote(key): "" if value == MISSING_PARTITION else unquote(value) for key, value in pairs}
