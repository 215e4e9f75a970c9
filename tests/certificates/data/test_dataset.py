"""From a table to hashed numbers."""

import hashlib
import struct

import numpy as np
import pandas as pd
import polars as pl
import pytest

from certificates import Dataset, InputError, Recipe, Term
from certificates.data import digest

TABLE = {"a": [1.5, -0.0, 3.0], "kind": ["u", "v", "u"], "y": [1, 2, 3], "g": ["7", "007", "7"]}
RECIPE = Recipe((Term("a"), Term("kind", "v")), intercept=True, target="y", batch="g")


def test_the_hash_is_the_one_that_the_format_specifies():
    rows = [(1.5, 0, 1, 1, 0), (0.0, 1, 1, 2, 1), (3.0, 0, 1, 3, 0)]
    content = b"".join(struct.pack("<5d", *row) for row in rows)
    content += struct.pack("<Q", 1) + b"7" + struct.pack("<Q", 3) + b"007"
    assert Dataset.from_table(TABLE, RECIPE).reference.sha256 == hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, lambda table: pd.DataFrame(table).convert_dtypes()])
def test_frames_hash_like_plain_columns(frame):
    assert Dataset.from_table(frame(TABLE), RECIPE).reference == Dataset.from_table(TABLE, RECIPE).reference


def test_the_hash_does_not_depend_on_how_rows_are_split():
    data = Dataset.from_table(TABLE, RECIPE)
    assert digest(RECIPE, [data.take(slice(0, 1)), data.take(slice(1, 1)), data.take(slice(1, 3))]) == data.reference


def test_missing_values_are_named_by_row_and_column():
    table = TABLE | {"a": [1.0, np.nan, np.inf], "g": [None, "p", "p"]}
    with pytest.raises(InputError, match=r"column 'a', rows 2, 3; column 'g', row 1.*--drop-missing"):
        Dataset.from_table(table, RECIPE)


def test_dropped_rows_are_recorded():
    data = Dataset.from_table({"a": [1.0, None, 3.0]}, Recipe((Term("a"),), drop_missing=True))
    assert (data.x.tolist(), data.dropped.tolist()) == ([[1.0], [3.0]], [1])


@pytest.mark.parametrize(
    ("column", "message"),
    [([1, "two", 3], "row 2: 'two' is not a number"), ([1, 2], "differ in length"), ([1j, 2, 3], "not real numbers")],
)
def test_a_bad_column_is_named(column, message):
    with pytest.raises(InputError, match=message):
        Dataset.from_table(TABLE | {"a": column}, RECIPE)


def test_hashed_numbers_cannot_change():
    source = np.ones((2, 1))
    data = Dataset.from_table(source, Recipe((Term("x0"),)))
    source[0] = 5
    assert data.x.tolist() == [[1.0], [1.0]]
    with pytest.raises(ValueError, match="read-only"):
        data.x[0] = 2


@pytest.mark.parametrize(
    ("x", "labels"), [(np.ones((2, 2)), ("p", "q")), (np.ones((2, 1)), ("p", "p")), (np.ones((2, 1)), ("p", "q", "r"))]
)
def test_arrays_that_contradict_the_recipe_are_refused(x, labels):
    with pytest.raises(InputError):
        Dataset(Recipe((Term("a"),), batch="g"), x, codes=np.array([0, 1]), labels=labels)
