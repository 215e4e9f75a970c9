"""Read and write certificates as files. Nothing here needs trust, because `verify` checks whatever it is given."""

import os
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
    b'{"format":"sosproofs-certificate","version":2,"claim":{"kind":"moment",...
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
    """Write a whole file or none of it, and replace an existing file only if asked."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{str(target)!r} is a folder. Give the name of a file.")
    if not overwrite and os.path.lexists(target):
        raise InputError(f"{str(target)!r} exists. Choose another name, or use --force (overwrite=True in Python).")
    draft = target.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {str(target)!r}: {error.strerror}.") from error
