"""Which rows make up a batch when the table does not say, and the text of batches.csv."""

import csv
import dataclasses
import io
import re
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from certificates.data import Columns, Dataset
from certificates.errors import require

# What a recipe calls the batch column that a run made up.
RANDOM_BATCH = "(random batch)"

# A spreadsheet runs a cell that starts so. The apostrophe is here too, so that adding one can be undone.
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n']")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def in_batches(dataset: Dataset, numbers: Sequence[int]) -> Dataset:
    """Return the same rows, with row i in the batch labelled ``numbers[i]``."""
    require(len(numbers) == len(dataset.x), f"The run batched {len(numbers)} rows; the data have {len(dataset.x)}.")
    codes, labels = Columns({RANDOM_BATCH: np.array(numbers, dtype=object)}).texts(RANDOM_BATCH)
    recipe = replace(dataset.recipe, batch=RANDOM_BATCH)
    return dataclasses.replace(dataset, recipe=recipe, codes=codes, labels=tuple(labels))


def batches_csv(
    dataset: Dataset,
    groups: Sequence[Sequence[str]],
    *,
    list_rows: bool,
    alternatives: Sequence[Sequence[str]] = (),
    remarks: Mapping[str, Sequence[float | str]] | None = None,
) -> bytes:
    """Write each batch's label, its candidate (from 1, or empty), its size and, if asked, its rows of the table.

    If there are `alternatives`, a column gives the numbers of those that hold the batch. The `remarks` are last
    columns, which are not certified.
    """
    codes = np.zeros(0, np.int64) if dataset.codes is None else dataset.codes
    owners = {label: number for number, group in enumerate(groups, start=1) for label in group}
    sizes = np.bincount(codes)
    columns: dict[str, Sequence[object]] = {
        "batch": [_as_text(label) for label in dataset.labels],
        "candidate": [owners.get(label, "") for label in dataset.labels],
        "rows": sizes.tolist(),
    }
    if list_rows:
        rows = np.delete(np.arange(len(codes) + len(dataset.dropped)), dataset.dropped) + 1
        members = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(sizes)[:-1])
        columns["table_rows"] = [" ".join(map(str, member.tolist())) for member in members]
    if alternatives:
        held = [(str(number), set(batches)) for number, batches in enumerate(alternatives, start=len(groups) + 1)]
        columns["alternatives"] = [" ".join(n for n, own in held if label in own) for label in dataset.labels]
    for name, cells in (remarks or {}).items():
        columns[name] = [_as_text(" ".join(cell.splitlines())) if isinstance(cell, str) else cell for cell in cells]
    text = io.StringIO()
    text.write(",".join(columns) + "\n")
    # Quoting every label keeps it in one cell where a semicolon separates cells.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(zip(*columns.values(), strict=True))
    return text.getvalue().encode("utf-8", "backslashreplace")


def agrees_with(found: bytes, expected: bytes, *, remarks: bool) -> bool:
    """Tell whether a batches.csv has the expected lines. With `remarks`, more columns may follow in each."""
    lines, wanted = found.splitlines(), expected.splitlines()
    if not remarks or len(lines) != len(wanted):
        return lines == wanted
    # A further column with the name of a certified one could stand in for it.
    names = lines[0].replace(b'"', b"").split(b",")
    extended = all(line == start or line.startswith(start + b",") for line, start in zip(lines, wanted, strict=True))
    return extended and len(set(names)) == len(names)


def _as_text(label: str) -> str:
    return f"'{label}" if _FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label) else label
