"""A folder of Parquet files gives the certificate of the whole table, however it is cut."""

import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from certificates import InputError, Recipe, Term
from sosproofs_cli.options import Workers
from sosproofs_cli.tables import open_table
from sosproofs_cli.tables.formats import parquet
from tests.sosproofs_cli.running import sosproofs, two_populations, write_csv, write_folder

COLUMNS = two_populations() | {"kind": np.repeat(["u", "v", "w"], 160)}


def certificate(data, path, *options):
    outcome = sosproofs("certify", data, "--out", path, "--force", *options)
    assert outcome.status == 0, outcome.err
    return path.read_bytes()


@pytest.mark.parametrize("options", [[], ["--batch", "batch"], ["--whiten", "--columns", "a,kind"]])
def test_the_certificate_is_identical_however_the_rows_are_cut(tmp_path, monkeypatch, options):
    whole = certificate(write_csv(tmp_path / "table.csv", COLUMNS), tmp_path / "whole.json", *options)
    many = write_folder(tmp_path / "many", COLUMNS, range(0, 480, 43))
    assert certificate(many, tmp_path / "cut.json", *options, "--jobs", 1) == whole
    monkeypatch.setattr(parquet, "BLOCK_CELLS", 500)
    uneven = write_folder(tmp_path / "uneven", COLUMNS, [0, 1, 1, 301], row_group_size=70)
    assert certificate(uneven, tmp_path / "cut.json", *options, "--jobs", 2) == whole
    assert sosproofs("verify", tmp_path / "whole.json", "--data", uneven).status == 0


def test_partition_folders_give_their_column_and_bookkeeping_is_ignored(tmp_path):
    pq.write_to_dataset(pa.table(COLUMNS), tmp_path / "parts", partition_cols=["kind"])
    (tmp_path / "parts" / "_SUCCESS").touch()
    whole = certificate(write_csv(tmp_path / "table.csv", COLUMNS), tmp_path / "whole.json", "--batch", "kind")
    assert certificate(tmp_path / "parts", tmp_path / "cut.json", "--batch", "kind") == whole


def test_missing_values_are_placed_in_their_file_or_counted(tmp_path):
    folder = write_folder(tmp_path / "parts", {"a": [1, 2, 3, None, None, None]}, [0, 2, 4])
    assert "part-1.parquet: Missing or infinite values in column 'a', row 2" in sosproofs("certify", folder).err
    found = sosproofs("certify", folder, "--drop-missing", "--json").json
    assert (found["rows"], found["dropped_rows"]) == (3, 3)
    assert found["upper"] == pytest.approx(2 / 3, rel=0.01)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(b""), "part-1.parquet cannot be read as Parquet"),
        (lambda path: pq.write_table(pa.table({"b": [1]}), path), "same columns"),
        (lambda path: [file.unlink() for file in path.parent.iterdir()], "no Parquet file"),
    ],
)
def test_a_spoiled_folder_is_refused(tmp_path, spoil, message):
    folder = write_folder(tmp_path / "parts", {"a": [1, 2, 3]}, [0, 2])
    spoil(folder / "part-1.parquet")
    outcome = sosproofs("certify", folder)
    assert outcome.status == 2 and message in outcome.err


def test_a_file_that_changes_between_two_readings_is_refused(tmp_path):
    folder = write_folder(tmp_path / "parts", {"a": [1, 2, 3]}, [0])
    rows = open_table(folder).rows_for(Recipe((Term("a"),)))
    assert rows.reference.rows == 3
    pq.write_table(pa.table({"a": [1, 2, 3, 4]}), folder / "part-0.parquet")
    with pytest.raises(InputError, match="changed while"):
        list(rows.map(lambda part: None))


def test_memory_holds_a_few_blocks_and_not_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "BLOCK_CELLS", 10_000)
    values = np.arange(1_000_000, dtype=float)
    source = open_table(write_folder(tmp_path / "parts", {"a": values}, [0]), workers=Workers(jobs=2))
    rows = source.rows_for(Recipe((Term("a"),)))
    tracemalloc.start()
    total = sum(block.sum() for block in rows.map(lambda part: part.x.copy()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == values.sum() and peak < values.nbytes / 3
