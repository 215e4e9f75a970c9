"""Run a command in this process, and build small tables for it."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sosproofs_cli.app import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def sosproofs(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def write_csv(path, columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [list(columns), *zip(*(np.asarray(c).tolist() for c in columns.values()), strict=True)]
        )
    return path


def write_folder(folder, columns, starts, **options):
    """Parquet files that begin at the given rows."""
    folder.mkdir()
    table = pa.table(columns)
    for number, (start, end) in enumerate(pairwise([*starts, len(table)])):
        pq.write_table(table[start:end], folder / f"part-{number}.parquet", **options)
    return folder


def two_populations(batches=60, size=8):
    """In the even batches y = 1 + 2a - b, and in the odd ones y = -3a + 4b. The noise is 0.1."""
    rng = np.random.default_rng(0)
    a, b, noise = rng.standard_normal((3, batches * size))
    batch = np.arange(batches * size) // size
    return {"batch": batch, "a": a, "b": b, "y": np.where(batch % 2, 4 * b - 3 * a, 1 + 2 * a - b) + noise / 10}
