"""Parquet, workbooks and JSON Lines give the same numbers as CSV."""

import datetime
import itertools
import json
import re
import zipfile
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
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
    recipe = infer_recipe(table, "y", "site", drop_missing=True, categorical=["day"])
    return Dataset.from_table(table, recipe).reference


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
        open_table(tmp_path / "t").numbers("y")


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


def test_a_row_of_errors_is_a_row_of_missing_values(tmp_path):
    rows = [["site", "y"], ["p", 1], ["#N/A", "#DIV/0!"], [], ["q", 2], ["#REF!", None]]
    table = open_table(workbook(tmp_path / "t.xlsx", Data=rows))
    np.testing.assert_array_equal(table.numbers("y"), [1, np.nan, 2, np.nan])
    assert table.texts("site")[0].tolist() == [0, -1, 1, -1]


def test_a_row_of_errors_in_an_open_document_is_a_row_of_missing_values(tmp_path):
    error = (
        '<table:table-cell xmlns:c="urn:calc" office:value-type="string" office:string-value="" c:value-type="error"/>'
    )
    with (
        zipfile.ZipFile(Path(__file__).parent / "workbooks" / "table.ods") as source,
        zipfile.ZipFile(tmp_path / "t", "w") as copy,
    ):
        for name in source.namelist():
            above, end, below = source.read(name).rpartition(b"</table:table-row>")
            added = f"<table:table-row>{error * 3}</table:table-row>".encode() * bool(end)
            copy.writestr(name, above + end + added + below)
    assert np.isnan(open_table(tmp_path / "t").numbers("y")).tolist() == [False] * 4 + [True]


def test_a_label_merged_down_an_open_document_belongs_to_each_of_its_rows(tmp_path):
    def cell(text, rows=1):
        start = f'<table:table-cell office:value-type="string" table:number-rows-spanned="{rows}">'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    covered = "<table:covered-table-cell/>"
    rows = [cell("site") + cell("y"), cell("p", 2) + cell(1), covered + cell(2), cell("q") + cell(3)]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows).encode()
    with (
        zipfile.ZipFile(Path(__file__).parent / "workbooks" / "table.ods") as source,
        zipfile.ZipFile(tmp_path / "t", "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, re.sub(rb"(?s)<table:table-row.*</table:table-row>", body, source.read(name)))
    assert open_table(tmp_path / "t").texts("site")[0].tolist() == [0, 0, 1]


def test_a_table_may_stand_far_down_a_sheet(tmp_path):
    FRAME.to_excel(tmp_path / "t.xlsx", startrow=900, startcol=30, index=False)
    assert reference(open_table(tmp_path / "t.xlsx")) == reference(Columns(FRAME))


def test_a_label_that_is_merged_down_its_rows_belongs_to_each(tmp_path):
    pd.DataFrame({"site": list("ppq"), "n": [1, 2, 1], "y": 0}).set_index(["site", "n"]).to_excel(tmp_path / "t.xlsx")
    assert open_table(tmp_path / "t.xlsx").texts("site")[0].tolist() == [0, 0, 1]


@pytest.mark.parametrize("name", ["t.parquet", "t.feather", "folder/t.parquet"])
def test_a_named_index_is_marked_and_can_be_used(tmp_path, name):
    (tmp_path / "folder").mkdir()
    stored = pa.Table.from_pandas(FRAME.rename_axis("ticket"))
    (pq.write_table if name.endswith("parquet") else pyarrow.feather.write_feather)(stored, tmp_path / name)
    table = open_table(tmp_path / Path(name).parts[0])
    assert table.index_columns == ("ticket",)
    assert table.numbers("ticket").tolist() == [5, 3, 9, 1]


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        (pa.array([bytes(16), b" " * 16], pa.uuid()), [str(UUID(int=0)), str(UUID(bytes=b" " * 16))]),
        (pa.array([0, 2**31 - 1], pa.date32()), ["1970-01-01", "5881580-07-11"]),
        (pa.array([0, 2**62], pa.timestamp("us")), ["1970-01-01", "148108-07-06 14:00:27.387904"]),
        (pa.array([10**9, 1], pa.duration("ns")), ["0:00:01", "1 ns"]),
        (pa.array([0, 10**9], pa.time64("ns")), ["00:00:00", "00:00:01"]),
        (pa.array(np.array([1, 2.5], np.float16)), ["1", "2.5"]),
        (pa.array([b"a", b"b"], pa.binary_view()), ["a", "b"]),
        (pa.RunEndEncodedArray.from_arrays([1, 2], ["a", "b"]), ["a", "b"]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_every_type_of_column_can_label_the_batches(tmp_path, cells, texts):
    pyarrow.feather.write_feather(pa.table({"site": cells}), tmp_path / "t")
    table = open_table(tmp_path / "t")
    table.load(table.names)
    assert table.texts("site")[1] == texts
