"""Writing a run's folder, whole or not at all."""

import json
import logging
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from algorithm.runs.run import Run
from certificates import InputError, dumps
from certificates.io.files import copy_permissions
from certificates.runs import BATCHES_FILE, CERTIFICATE_FOLDER, RESULT_FILE

logger = logging.getLogger(__name__)

REPORT_FILE = "report.html"


def write_run(
    run: Run,
    folder: str | os.PathLike[str],
    extra_files: Mapping[str, str | bytes] | None = None,
    overwrite: bool = False,
) -> None:
    """Write result.json, batches.csv and the certificates. The folder appears only when it is complete.

    Parameters
    ----------
    run : what `analyse` or `examine` returned.
    folder : a new or empty folder.
    extra_files : more files to put in it, by plain name, such as a report.
    overwrite : replace an earlier run. A folder that holds anything else is never replaced.

    Examples
    --------
    >>> import tempfile
    >>> from algorithm.decoding import Settings
    >>> from algorithm.runs import examine
    >>> from certificates import Dataset, Recipe, Term
    >>> from certificates.runs import verify_run
    >>> table = {"x": [1, 2, 3, 4], "y": [2, 4, 5, 9], "site": list("ppqq")}
    >>> run = examine(Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site")), Settings(alpha=0.5))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_run(run, f"{folder}/run")
    ...     verify_run(f"{folder}/run", table).valid
    True
    """
    extra = dict(extra_files or {})
    for name in extra:
        if name != Path(name).name or name in ("", "..", RESULT_FILE, BATCHES_FILE, CERTIFICATE_FOLDER):
            raise InputError(f"{name!r} cannot be an extra file of a run. Give a plain name that the run does not use.")
    write_folder(_files(run, extra), folder, overwrite, tuple(extra))


def write_folder(
    files: Iterable[tuple[str, bytes]], folder: str | os.PathLike[str], overwrite: bool, extra_names: tuple[str, ...]
) -> None:
    """Write a run's files, by their paths, into a draft that then takes the folder's place."""
    check_folder(folder, overwrite, extra_names)
    target = Path(folder).resolve()
    draft = target.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        draft.mkdir(parents=True)
        if target.exists():
            copy_permissions(target, draft)
        for name, content in files:
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
            if (target / name).exists():
                copy_permissions(target / name, draft / name)
        # Writing took time, in which another run may have taken the place.
        check_folder(folder, overwrite, extra_names)
        _swap(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {str(folder)!r}: {error.strerror}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def check_folder(folder: str | os.PathLike[str], overwrite: bool = False, extra_names: tuple[str, ...] = ()) -> None:
    """Refuse a folder that `write_run` would refuse, so that a caller can ask before the work and not after it.

    If the process that last replaced this folder was killed halfway, the earlier run is first put back.

    Examples
    --------
    >>> check_folder(".")
    Traceback (most recent call last):
    certificates.errors.InputError: '.' is or holds the working directory...
    """
    target, shown = Path(folder).resolve(), repr(str(folder))
    if Path.cwd().is_relative_to(target):
        raise InputError(f"{shown} is or holds the working directory. Give the run a folder of its own.")
    _recover(target, shown)
    existing = next(path for path in (target, *target.parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write a run to {shown}: {existing.name!r} is a file. Choose another folder.")
    if not os.access(existing, os.W_OK) or (existing == target and not os.access(target.parent, os.W_OK)):
        raise InputError(f"Cannot write {shown}: permission denied. Choose another folder.")
    if existing != target or not any(target.iterdir()):
        return
    if not overwrite:
        raise InputError(f"{shown} is not empty. Choose another folder, or use --force (overwrite=True in Python).")
    if (stranger := _stranger(target, {RESULT_FILE, BATCHES_FILE, REPORT_FILE, *extra_names})) is not None:
        raise InputError(
            f"{shown} holds {stranger!r}, which is no part of a run, so it is not replaced. "
            "Move that away, or choose another folder."
        )


def _stranger(folder: Path, names: set[str]) -> str | None:
    """Name something in the folder that a run did not write, if there is any. Desktops leave .DS_Store everywhere."""
    for path in folder.rglob("*"):
        relative = path.relative_to(folder)
        if path.is_dir():
            ours = relative == Path(CERTIFICATE_FOLDER)
        elif relative.parent == Path(CERTIFICATE_FOLDER):
            ours = path.suffix == ".json" and path.name.startswith(("table-", "candidate-", "list-"))
        else:
            ours = str(relative) in names
        if not ours and path.name != ".DS_Store":
            return str(relative)
    return None


def _files(run: Run, extra: Mapping[str, str | bytes]) -> Iterator[tuple[str, bytes]]:
    yield RESULT_FILE, (json.dumps(run.to_json(), indent=1) + "\n").encode()
    if run.decoding is not None:
        yield BATCHES_FILE, run.account.csv()
    for path, certificate in run.certificates().items():
        yield path, dumps(certificate)
    for name, content in extra.items():
        yield name, content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content


def _aside(target: Path) -> Path:
    """Return where a run waits while it is replaced. The checksum keeps a long name short, and still distinct."""
    return target.with_name(f".{target.name[:40]}-{zlib.crc32(os.fsencode(target.name)):08x}.earlier")


def _recover(target: Path, shown: str) -> None:
    earlier = _aside(target)
    if not os.path.lexists(earlier):
        return
    if target.exists():
        raise InputError(
            f"A write to {shown} was cut short, and left the run before it in {earlier}. Move or delete that."
        )
    earlier.rename(target)
    logger.warning("A write to %s was cut short. The run that was there before is back in its place.", shown)


def _swap(draft: Path, target: Path) -> None:
    """Put the draft in the target's place. If that fails or is interrupted, the earlier run comes back."""
    earlier = _aside(target)
    try:
        if target.exists():
            target.rename(earlier)
        draft.rename(target)
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        shutil.rmtree(earlier, ignore_errors=True)
