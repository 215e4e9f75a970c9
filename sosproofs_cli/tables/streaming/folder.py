"""Which files of a folder make up its table, and in what order."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from certificates import InputError
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.parquet import ParquetFile

logger = logging.getLogger(__name__)

# What Hive, Spark and Arrow call the folder of the rows whose partition key is missing.
MISSING_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def parquet_files(folder: Path) -> list[ParquetFile]:
    """The Parquet files below a folder, with part-2 before part-10. A folder named ``key=value`` adds a column."""
    files, others = [], []
    for path in _walk(folder):
        local = LocalFile(path.absolute(), str(path))
        if path.suffix.lower() in (".parquet", ".parq", ".pq") or local.start().startswith(b"PAR1"):
            files.append(ParquetFile.of(local, _partition(path.relative_to(folder))))
        else:
            others.append(local.name)
    files = [file for file in files if sum(file.group_rows)]
    if not files:
        raise InputError(f"The folder {folder} holds no Parquet file with rows. Name one file, or another folder.")
    if others:
        logger.warning("Files that are not Parquet are passed over: %d, such as %s.", len(others), others[0])
    for file in files:
        if differing := set(file.names) ^ set(files[0].names):
            raise InputError(
                f"Only one of {files[0].file.name} and {file.file.name} has the column {min(differing)!r}. "
                "All the files of a folder must have the same columns."
            )
    return files


def _walk(folder: Path) -> Iterator[Path]:
    # Writers mark their own bookkeeping, such as _SUCCESS and .crc files, by these first characters.
    for name in sorted((path.name for path in folder.iterdir() if path.name[0] not in "._"), key=_natural_order):
        yield from _walk(folder / name) if (folder / name).is_dir() else [folder / name]


def _natural_order(name: str) -> tuple[list[str | int], str]:
    return [int(piece) if odd % 2 else piece for odd, piece in enumerate(re.split("([0-9]+)", name))], name


def _partition(path: Path) -> dict[str, str]:
    pairs = [part.split("=", 1) for part in path.parent.parts if "=" in part]
    return {unquote(key): "" if value == MISSING_PARTITION else unquote(value) for key, value in pairs}
