"""Bytes that can be read more than once, from a file, a pipe or an archive."""

import bz2
import gzip
import lzma
import shutil
import sys
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from certificates import InputError

# Enough of a file's start to tell its format and encoding.
START_BYTES = 4096

_DECOMPRESSORS: dict[tuple[bytes, ...], Callable[[Path], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}


class LocalFile:
    """A regular file at `path`, which messages call `name`."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name

    def start(self) -> bytes:
        """The first bytes."""
        with self.path.open("rb") as stream:
            return stream.read(START_BYTES)


@contextmanager
def scratch_file(name: str) -> Iterator[tuple[LocalFile, IO[bytes]]]:
    """A new file and a stream that fills it. The file is deleted when nothing refers to it any more."""
    with tempfile.NamedTemporaryFile(prefix="sosproofs-", delete=False) as stream:
        file = LocalFile(Path(stream.name), name)
        weakref.finalize(file, file.path.unlink, missing_ok=True)
        yield file, stream


def unpacked(path: Path) -> LocalFile:
    """The contents of a path, or of standard input for ``-``, decompressed."""
    file = _local(path)
    try:
        for signatures, decompressor in _DECOMPRESSORS.items():
            if file.start().startswith(signatures):
                with decompressor(file.path) as stream:
                    return _copied(stream, file.name)
        return _only_member(file) if file.start().startswith(b"PK\x03\x04") else file
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{file.name} cannot be read or unpacked ({error}). Check that it is complete.") from error


def _local(path: Path) -> LocalFile:
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("'-' means standard input, but nothing is piped in. Pipe a table, or name a file.")
        return _copied(sys.stdin.buffer, "standard input")
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    if path.is_file():
        return LocalFile(path, str(path))
    with path.open("rb") as pipe:
        return _copied(pipe, str(path))


def _copied(source: IO[bytes], name: str) -> LocalFile:
    with scratch_file(name) as (file, stream):
        shutil.copyfileobj(source, stream)
    return file


def _only_member(file: LocalFile) -> LocalFile:
    """The file inside a zip archive of one file. A workbook has many, and stays as it is."""
    with zipfile.ZipFile(file.path) as archive:
        members = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if len(members) != 1:
            return file
        with archive.open(members[0]) as stream:
            return _copied(stream, file.name)
