"""Parquet, workbooks and JSON Lines give the same numbers as CSV."""

import datetime
import itertools
import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from algorithm.recipes import infer_recipe
from certificates import Columns, Dataset, InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables import open_table

# A workbook is written with 15 or 16 digits, so the numbers have fewer.
FRAME = pd.DataFrame(
    {
        "site": [7, 12, 7, 12],
        "code": ["007x", "7x", "007x", "7x"],
        "day": [datetime.date(2024, 2, day) for day in (1, 1, 2, 2)],
        "flag": [True, False, False, True],
        "size": [0.1, 1e-150, None, 123456.789012],
        "y": [-0.0, 1, 2, 1e150],
    },
    index=[5, 3, 9, 1],
)
WRITERS = {
    "table.csv": lambda path: FRAME.to_csv(path),
    "table.tsv.gz": lambda path: FRAME.to_csv(path, sep="\t", decimal=",", index=False),
    "table.parquet": lambda path: FRAME.astype({"code": "category", "day": "datetime64[ns]"}).to_parquet(path),
    "table.xlsx": lambda path: FRAME.to_excel(path, startrow=2, startcol=1, na_rep="#N/A"),
    "table.jsonl": lambda path: path.write_text(
        "\n".join(json.dumps(r, default=str) for r in FRAME.to_dict("records"))
    ),
    "table.json": lambda path: path.write_text(json.dumps(FRAME.to_dict("records"), default=str, indent=1)),
}


def reference(table):
    return Dataset.from_table(table, infer_recipe(table, "y", "site", drop_missing=True)).reference


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_hashes_like_the_frame_itself(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert reference(open_table(tmp_path / name)) == reference(Columns(FRAME))


@pytest.mark.parametrize("name", ["table.xls", "table.xlsb", "table.ods"])
def test_the_other_workbooks_hash_like_the_frame_too(name):
    """These hold FRAME, as xlwt, pyxlsbwriter and odfpy write it."""
    assert reference(open_table(Path(__file__).parent / "workbooks" / name)) == reference(Columns(FRAME))


def test_a_sheets_totals_and_notes_can_be_left_out(tmp_path):
    rows = [["site", "y"], *(["p", value] for value in range(10)), ["Total", 45]]
    assert open_table(workbook(tmp_path / "t.xlsx", Data=rows)).numbers("y").tolist() == list(range(10))
    noted = workbook(tmp_path / "t.xlsx", Data=[*rows, [], ["Source: the shops"], [" "]])
    assert open_table(noted, Reading(footer_rows=2)).numbers("y").tolist() == list(range(10))
    with pytest.raises(InputError, match="no rows"):
        open_table(noted, Reading(footer_rows=99))


def test_parquet_decimals_and_large_integers_round_like_their_text(tmp_path):
    texts = ["0.1", "1234567.1234567890123456789", "-3.3"]
    pq.write_table(pa.table({"a": [Decimal(t) for t in texts], "b": [2**53 + 1, 2**62 + 3, None]}), tmp_path / "t")
    table = open_table(tmp_path / "t")
    assert table.numbers("a").tolist() == [float(text) for text in texts]
    np.testing.assert_array_equal(table.numbers("b"), [float(2**53 + 1), float(2**62 + 3), np.nan])
    assert table.texts("b")[1] == [str(2**53 + 1), str(2**62 + 3)]


def test_a_workbook_with_two_tables_asks_which(tmp_path):
    path = workbook(tmp_path / "t.xlsx", Notes=[["Read me"]], A=[["x", "y"], [1, 2]], B=[["x", "y"], [3, 4]])
    with pytest.raises(InputError, match=r"several tables.*--sheet.*'A', 'B'"):
        open_table(path)
    assert open_table(path, Reading(sheet="b")).numbers("y").tolist() == [4]


def test_a_page_of_notes_is_passed_over(tmp_path):
    path = workbook(tmp_path / "t.xlsx", Notes=[["Read me"], ["Twice"]], Data=[["x", "y"], [1, 2], [], [3, 4]])
    assert open_table(path).numbers("y").tolist() == [2, 4]


def test_numbers_typed_as_text_follow_the_sheets_decimal_mark(tmp_path):
    table = open_table(workbook(tmp_path / "t.xlsx", Data=[["x", "y"], ["1.200", "0,5"], [1.234, "2,25"]]))
    assert (table.numbers("x").tolist(), table.numbers("y").tolist()) == ([1200, 1.234], [0.5, 2.25])


def test_json_keys_may_be_absent_or_nested(tmp_path):
    (tmp_path / "t").write_text('{"y": 1}\n\n{"at": {"x": 2}, "y": "3"}\n')
    table = open_table(tmp_path / "t")
    np.testing.assert_array_equal([table.numbers("at.x"), table.numbers("y")], [[np.nan, 2], [1, 3]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"y": 1}\n{"y": 2,}\n', "line 2"),
        (b'{"y": 1, "y": 2}\n', "twice"),
        (b'{"y": [1, 2]}\n', "one value for each column"),
        (b'{"y": ' + b"[" * 100_000, "not valid"),
        (b"PAR1\x00\x01 cut short", "cannot be read as Parquet"),
        (b"\xd0\xcf\x11\xe0\x00 cut short", "cannot be read as a workbook"),
        (b"PK\x03\x04\x00 cut short", "cannot be read or unpacked"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_file_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_table(tmp_path / "t")


def test_a_damaged_parquet_file_is_read_whole_or_refused(tmp_path):
    pq.write_table(pa.table({"site": ["p", "q", "r"], "y": [1, 2, 3]}), tmp_path / "t", store_schema=False)
    whole, refused = (tmp_path / "t").read_bytes(), 0
    for place, byte in itertools.product(range(4, len(whole)), (b"\x04", b"\xdd")):
        (tmp_path / "t").write_bytes(whole[:place] + byte + whole[place + 1 :])
        try:
            table = open_table(tmp_path / "t")
            assert len(table.texts("site")[0]) == len(table.numbers("y"))
        except InputError:
            refused += 1
    assert refused > 100


def test_a_parquet_column_of_lists_is_refused(tmp_path):
    pq.write_table(pa.table({"a": [[1, 2]], "y": [1]}), tmp_path / "t")
    with pytest.raises(InputError, match=r"'a'.*one value"):
        infer_recipe(open_table(tmp_path / "t"), "y")
