"""Find which Parquet files of a Delta table are current, by replaying the table's log.

A Delta table keeps the files of its earlier versions beside the current ones, so reading every file would repeat rows.
"""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet

from certificates import InputError

LOG_FOLDER = "_delta_log"

_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(\.\d{10}\.\d{10})?\.parquet")


def current_files(folder: Path, paths: Sequence[Path]) -> dict[Path, dict[str, str]]:
    """Return those of a folder's Parquet files that are current. Outside a Delta table, they all are.

    With each comes the value that the log gives it in each partition column, which its path need not show.
    """
    place = folder.absolute()
    # The folder may be one partition of a table.
    while not (place / LOG_FOLDER).is_dir() and "=" in place.name:
        place = place.parent
    if not (place / LOG_FOLDER).is_dir():
        return {path: {} for path in paths}
    try:
        current, whole = _replay(place)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, pa.ArrowException) as error:
        if isinstance(error, InputError):
            raise
        raise _refusal(place, f"whose log cannot be read ({error})") from None
    present = {path.absolute() for path in paths}
    if not whole and (unknown := present.difference(current)):
        raise _refusal(place, f"whose log has gaps, and does not say whether {min(unknown).name} is current")
    wanted = {path for path, live in current.items() if live is not None and path.is_relative_to(folder.absolute())}
    if absent := wanted - present:
        raise _refusal(place, f"that lacks its file {min(absent).name}")
    # A folder that is one partition has a single value in that column.
    chosen = {unquote(part.partition("=")[0]) for part in folder.absolute().relative_to(place).parts}
    return {
        path: {key: value for key, value in (current[path.absolute()] or {}).items() if key not in chosen}
        for path in paths
        if path.absolute() in wanted
    }


def _replay(table: Path) -> tuple[dict[Path, dict[str, str] | None], bool]:
    """Return each logged file's partition, or None if it is not current, and whether the log has every version."""
    logs = sorted((table / LOG_FOLDER).iterdir())
    checkpoints = {path: int(found[1]) for path in logs if (found := _CHECKPOINT.fullmatch(path.name))}
    start = max(checkpoints.values(), default=-1)
    commits = {
        int(found[1]): path for path in logs if (found := _COMMIT.fullmatch(path.name)) and int(found[1]) > start
    }
    entries: dict[Path, dict[str, Any] | None] = {}
    for log in [*(path for path, version in checkpoints.items() if version == start), *commits.values()]:
        actions = list(_actions(log))
        # One commit may remove a file and add it again, with other rows marked as deleted.
        entries |= {_file(table, action["remove"]): None for action in actions if action.get("remove")}
        entries |= {_file(table, action["add"]): action["add"] for action in actions if action.get("add")}
        for action in actions:
            settings = dict((action.get("metaData") or {}).get("configuration") or {})
            if action.get("sidecar") or settings.get("delta.columnMapping.mode", "none") != "none":
                raise _refusal(table, "with column mapping or sidecar checkpoints")
    if any(entry and entry.get("deletionVector") for entry in entries.values()):
        raise _refusal(table, "in which single rows are marked as deleted")
    whole = bool(commits or checkpoints) and list(commits) == list(range(start + 1, start + 1 + len(commits)))
    return {path: entry and _partition(entry) for path, entry in entries.items()}, whole


def _partition(entry: dict[str, Any]) -> dict[str, str]:
    return {key: "" if value is None else str(value) for key, value in dict(entry.get("partitionValues") or {}).items()}


def _actions(log: Path) -> Iterator[dict[str, Any]]:
    if log.suffix == ".json":
        yield from map(json.loads, filter(bytes.strip, log.read_bytes().splitlines()))
    else:
        yield from pyarrow.parquet.ParquetFile(log).read().to_pylist()


def _file(table: Path, entry: dict[str, Any]) -> Path:
    name = unquote(entry["path"])
    if re.match(r"\w+:/|/", name) or ".." in Path(name).parts:
        raise _refusal(table, "whose files lie in another place")
    return table / name


def _refusal(table: Path, cause: str) -> InputError:
    return InputError(f"{table} is a Delta table {cause}. Export its current rows as plain Parquet or CSV.")
