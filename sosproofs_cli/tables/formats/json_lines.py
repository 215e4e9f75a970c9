"""Read JSON Lines: one object for each row. One JSON array of such objects is read too."""

import json
from collections.abc import Iterator
from typing import Any

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.files import LocalFile
from sosproofs_cli.tables.formats.stored_values import table_of_values
from sosproofs_cli.tables.layout import is_unnamed
from sosproofs_cli.tables.table import FileTable


def read(file: LocalFile, reading: Reading) -> FileTable:
    """Return the file's table. Every key is a column, which is missing from the rows that lack it."""
    columns: dict[str, list[object]] = {}
    faults: dict[str, str] = {}
    for count, record in enumerate(_records(file)):
        if not isinstance(record, dict):
            raise InputError(f"Row {count + 1} of {file.name} is not an object with one value for each column.")
        for key, value in record.items():
            if key not in columns:
                columns[key] = [None] * count
            if isinstance(value, list):
                record[key] = None
                faults.setdefault(
                    key,
                    f"Row {count + 1} of {file.name} has a list for {key!r}, or has that key twice. A row needs one "
                    "value for each column. Correct it, or leave the column out with --ignore.",
                )
        for key, values in columns.items():
            values.append(record.get(key))
    return table_of_values({name: v for name, v in columns.items() if not is_unnamed(name)}, reading, faults=faults)


def _flat(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return an object's cells. Those of an object inside it are named ``outer.inner``. A repeated key gets a list."""
    record: dict[str, Any] = {}
    for key, value in pairs:
        for inner, cell in (value if isinstance(value, dict) else {None: value}).items():
            name = key.strip() if inner is None else f"{key.strip()}.{inner}"
            record[name] = [record[name], cell] if name in record else cell
    return record


def _records(file: LocalFile) -> Iterator[Any]:
    text = file.path.read_text(encoding="utf-8-sig").rstrip("\x1a")
    decoder = json.JSONDecoder(object_pairs_hook=_flat)
    position = 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        try:
            value, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            line = text.count("\n", 0, position) + 1
            reason = getattr(error, "msg", error)
            raise InputError(f"The JSON from line {line} of {file.name} is not valid ({reason}). Correct it.") from None
        yield from value if isinstance(value, list) else [value]
