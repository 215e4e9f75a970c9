"""Read and write certificates as files. Nothing here needs trust, because `verify` checks whatever it is given."""

import os
import stat
from contextlib import suppress
from pathlib import Path

import msgspec

from certificates import document
from certificates.checker import Certificate, document_of, from_document
from certificates.errors import InputError, require


def loads(content: str | bytes) -> Certificate:
    """Read a certificate from JSON text. This checks its shape, not its proof.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> loads(dumps(certify_moments([[0.0], [2.0]]).certificate))
    <moment certificate>
    """
    encoded = content.encode("utf-8", "surrogatepass") if isinstance(content, str) else content
    return from_document(document.parse_json(encoded))


def dumps(certificate: Certificate) -> bytes:
    """Write a certificate as UTF-8 JSON.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> dumps(certify_moments([[0.0], [2.0]]).certificate)
    b'{"format":"sosproofs-certificate","version":3,"claim":{"kind":"moment",...
    """
    return msgspec.json.encode(document_of(certificate)) + b"\n"


def load(path: str | os.PathLike[str]) -> Certificate:
    """Read a certificate from a file. This checks its shape, not its proof.

    Examples
    --------
    >>> load("absent.json")
    Traceback (most recent call last):
    certificates.errors.InputError: Cannot read 'absent.json': No such file or directory.
    """
    return loads(read_limited(Path(path)))


def save(certificate: Certificate, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write a certificate to a file, whole or not at all. An existing file is kept unless `overwrite` is set.

    Examples
    --------
    >>> import tempfile
    >>> from sosproofs import certify_moments
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(certify_moments([[0.0], [2.0]]).certificate, f"{folder}/moment.json")
    ...     load(f"{folder}/moment.json")
    <moment certificate>
    """
    write_atomically(path, dumps(certificate), overwrite)


def read_limited(path: Path) -> bytes:
    """Return the bytes of a file, if it is within the size limit."""
    limit = document.MAX_BYTES
    try:
        require(path.stat().st_size <= limit, f"The file is larger than the limit of {limit:,} bytes.")
        with path.open("rb") as file:
            # A pipe reports no size, so the read is capped too.
            return file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}.") from error


def write_atomically(path: str | os.PathLike[str], content: bytes, overwrite: bool = False) -> None:
    """Write a whole file or none of it, and replace an existing file only if asked.

    A link is followed, and a file keeps its mode. A pipe or a device is written to, and needs no `overwrite`.
    """
    target = Path(path)
    check_writable(target, overwrite)
    try:
        if (descriptor := _standard_stream(target)) is not None:
            with os.fdopen(descriptor, "wb", closefd=False) as stream:
                stream.write(content)
        elif target.exists() and not target.is_file():
            target.write_bytes(content)
        else:
            _replace(Path(os.path.realpath(target)), content)
    except OSError as error:
        raise InputError(f"Cannot write {str(target)!r}: {error.strerror}.") from error


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse a file that `write_atomically` would refuse, so that a caller can ask before its work."""
    shown, real = repr(str(path)), Path(os.path.realpath(path))
    if path.is_dir():
        raise InputError(f"{shown} is a folder. Give the name of a file.")
    if _standard_stream(path) is not None or (path.exists() and not path.is_file()):
        return
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{shown} exists. Choose another name, or use --force (overwrite=True in Python).")
    if real.is_symlink():
        raise InputError(f"{shown} is a link that leads back to itself. Choose another name.")
    if real.exists() and not os.access(real, os.W_OK):
        raise InputError(f"{shown} is read-only. Choose another name, or change its permissions.")
    folder = next(filter(Path.exists, real.parents))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Cannot write {shown}: {folder} is not a folder that you can write to. Choose another place.")


def copy_permissions(original: Path, successor: Path) -> None:
    """Give a file or folder the mode of the one that it will replace, and its group and owner as far as we may."""
    status = original.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(successor, -1, status.st_gid)
            os.chown(successor, status.st_uid, -1)
    # Some file systems have no modes.
    with suppress(PermissionError):
        successor.chmod(stat.S_IMODE(status.st_mode))


def _standard_stream(path: Path) -> int | None:
    """Return the descriptor for a name such as /dev/stdout. The file behind it may be a log that is appended to."""
    return {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}.get(str(path))


def _replace(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        # The draft of a private file is private from the start.
        draft.touch(0o600 if target.exists() else 0o666)
        draft.write_bytes(content)
        if target.exists() and target.stat().st_nlink > 1:
            # A rename would part the file from its other names. The draft has shown that there is room.
            draft.unlink()
            target.write_bytes(content)
            return
        if target.exists():
            copy_permissions(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
