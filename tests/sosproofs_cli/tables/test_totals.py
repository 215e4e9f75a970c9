"""Totals, subtotals and averages are left out or named, and rows of data are not."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables import open_table
from tests.sosproofs_cli.running import sosproofs

RNG = np.random.default_rng(5)
SIZES = {"Ash": 5, "Elm": 1, "Fir": 7, "Oak": 4, "Yew": 6, "Box": 5}
GROUPS = {
    name: [[name, round(RNG.uniform(5, 30), 2), int(RNG.integers(100, 900)), round(RNG.normal(), 3)] for _ in range(n)]
    for name, n in SIZES.items()
}
DATA = [row for rows in GROUPS.values() for row in rows]


def summary(label, rows, statistic=np.sum):
    return [label, *statistic([row[1:] for row in rows], axis=0).round(3).tolist()]


def subtotals(label, above=False, statistic=np.sum, groups=GROUPS):
    blocks = [[rows, [summary(label.format(name), rows, statistic)]] for name, rows in groups.items()]
    return [row for block in blocks for part in (block[::-1] if above else block) for row in part]


def halves(word):
    parts = [dict(list(GROUPS.items())[half]) for half in (slice(3), slice(3, None))]
    regions = [(subtotals(f"{{}} {word}", groups=p), [row for rows in p.values() for row in rows]) for p in parts]
    return [row for n, (block, rows) in enumerate(regions) for row in (*block, summary(f"Region {n}", rows))]


def write(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [["shop", "price", "sold", "change"], *rows]))
    return path


LAYOUTS = {
    "first": lambda word: [summary(word, DATA), *DATA],
    "sorted in": lambda word: [*DATA[:9], summary(word, DATA), *DATA[9:]],
    "above a note": lambda word: [*DATA, summary(word, DATA), ["Source: us", "", "", ""]],
    "sum and mean": lambda word: [summary(word, DATA), *DATA, summary("Keskiarvo", DATA, np.mean)],
    "subtotals": lambda word: [*subtotals(f"{{}} {word}"), summary(word, DATA)],
    "subtotals above": lambda word: subtotals(f"{word} {{}}", above=True),
    "means of groups": lambda word: subtotals(f"{{}} {word}", statistic=np.mean),
    "gathered": lambda word: [*DATA, *(summary(f"{name} {word}", rows) for name, rows in GROUPS.items())],
    "gathered under one label": lambda word: [*DATA, *(summary(word, rows) for rows in (*GROUPS.values(), DATA))],
    "median": lambda word: [*DATA, summary(word, DATA, np.median)],
    "two levels": lambda word: [*halves(word), summary("Kaikki", DATA)],
    "without labels": lambda _: subtotals(""),
}


@pytest.mark.parametrize("word", ["Total", "Yhteensä"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_totals_are_left_out_wherever_they_stand_and_whatever_they_are_called(tmp_path, caplog, layout, word):
    prices = open_table(write(tmp_path / "t.csv", LAYOUTS[layout](word))).numbers("price")
    assert prices[~np.isnan(prices)].tolist() == [row[1] for row in DATA]
    assert "left out: row" in caplog.text


def test_other_statistics_and_a_label_among_numbers_in_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    numbered = [[place // 4, *row[1:]] for place, row in enumerate(DATA)]
    summaries = [summary(name, DATA, getattr(np, name.lower())) for name in ("Sum", "Median", "Max")]
    for row in [["shop", "price", "sold", "change"], *numbered, [], *summaries]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert open_table(tmp_path / "t.xlsx").numbers("shop").tolist() == [row[0] for row in numbered]


@pytest.mark.parametrize("name", ["Elm", "Fir"])
def test_a_source_that_is_called_total_is_kept(tmp_path, name):
    rows = [["Total" if row[0] == name else row[0], *row[1:]] for row in DATA]
    for table in (rows, [*rows, summary("Total", rows)]):
        assert open_table(write(tmp_path / "t.csv", table)).numbers("price").tolist() == [row[1] for row in DATA]


def test_south_dakota_is_no_standard_deviation(tmp_path):
    states = [[f"{'ABCDEF'[place % 6]}{'VWXYZ'[place % 5]}", row[1], "", ""] for place, row in enumerate(DATA)]
    states.insert(9, ["SD", round(np.std([row[1] for row in DATA], ddof=1), 2), "", ""])
    assert len(open_table(write(tmp_path / "t.csv", states)).numbers("price")) == len(states)


def test_a_row_that_was_filled_in_with_the_means_is_kept(tmp_path):
    rows = [*DATA[:8], summary("Fir", DATA, np.mean), *DATA[8:]]
    assert len(open_table(write(tmp_path / "t.csv", rows)).numbers("price")) == len(rows)


def test_a_total_that_is_out_of_date_is_put_to_the_user(tmp_path):
    path = write(tmp_path / "t.csv", [summary("Total", DATA), *DATA[2:]])
    with pytest.raises(InputError, match=r"row 1 \('Total'\).*--totals drop.*--totals keep"):
        open_table(path)
    rows = [len(open_table(path, Reading(totals=choice)).numbers("price")) for choice in ("drop", "keep")]
    assert rows == [len(DATA) - 2, len(DATA) - 1]


def test_a_long_table_is_searched_too(tmp_path):
    rows = [[f"s{place // 40}", *RNG.uniform(0, 50, 3).round(2).tolist()] for place in range(6000)]
    blocks = [[*rows[start : start + 40], summary("", rows[start : start + 40])] for start in range(0, 6000, 40)]
    halves = [row for half in (rows[:3000], rows[3000:]) for row in (summary("Yht", half), *half)]
    for table in ([row for b in blocks for row in b], [*rows[:3000], summary("Razem", rows), *rows[3000:]], halves):
        assert len(open_table(write(tmp_path / "t.csv", table)).numbers("price")) == 6000


@pytest.mark.parametrize("convert", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather, pd.DataFrame.to_stata])
def test_a_converted_sheet_loses_its_totals_and_keeps_its_categories(tmp_path, convert):
    frame = pd.read_csv(write(tmp_path / "t.csv", LAYOUTS["subtotals"]("Total")), dtype={"shop": "category"})
    convert(frame.set_index("change") if convert is pd.DataFrame.to_stata else frame, tmp_path / "t")
    table = open_table(tmp_path / "t")
    assert table.numbers("price").tolist() == [row[1] for row in DATA]
    assert (set(table.texts("shop")[1]), table.category_columns) == (set(SIZES), ("shop",))


def test_small_whole_numbers_are_not_taken_for_totals(tmp_path):
    for _ in range(40):
        rows = [[f"s{place // 3}", *RNG.integers(0, 4, 3).tolist()] for place in range(30)]
        assert len(open_table(write(tmp_path / "t.csv", rows)).numbers("price")) == 30


def test_a_certificate_of_version_2_is_about_the_rows_that_were_read_then(tmp_path):
    path, out = write(tmp_path / "t.csv", subtotals("{} Total")), tmp_path / "moment.json"
    assert sosproofs("certify", path, "--totals", "keep", "--out", out).status == 0
    assert len(open_table(path, used_with=out).numbers("price")) == len(DATA)
    out.write_text(json.dumps(json.loads(out.read_text()) | {"version": 2}))
    assert len(open_table(path, used_with=out).numbers("price")) == len(DATA) + len(GROUPS)
