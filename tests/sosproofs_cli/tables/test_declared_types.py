"""What a format says about a column reaches the model, and a part that is not used cannot refuse the file."""

import datetime
import json
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

from algorithm.recipes import infer_recipe
from certificates import Columns, Dataset, InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables import open_table

FRAME = pd.DataFrame(
    {
        "y": np.arange(12.0) ** 2,
        "size": pd.Categorical(["small", "NA", "large"] * 4, ["small", "large", "NA"], ordered=True),
        "k": pd.Categorical([10, 20, 20, 30] * 3),
        "day": pd.date_range("2024-02-27", periods=12),
        "x": [np.nan, *range(11)],
        "id": pd.array([10**17 + row % 3 for row in range(11)] + [None], "Int64"),
    }
)
FORMULA = "y ~ size + k + day + x"
NAMES = ("size[T.large]", "size[T.NA]", "k[T.20]", "k[T.30]", "day", "x", "(intercept)")
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")


def with_text_ids(frame):
    """For the formats that have no 64-bit integers."""
    return frame.assign(id=frame.id.astype("string").fillna("").astype(object))


def to_spss(frame, path):
    labels = {name: dict(enumerate(map(str, frame[name].cat.categories))) for name in ("size", "k")}
    coded = with_text_ids(frame).assign(**{name: frame[name].cat.codes.astype(float) for name in labels})
    pyreadstat.write_sav(coded, path, variable_value_labels=labels)


def to_stata(frame, path):
    with_text_ids(frame).assign(k=frame.k.cat.rename_categories(str)).to_stata(path, write_index=False)


def to_folder(frame, path):
    path.mkdir()
    for part in (0, 1):
        frame[6 * part : 6 * part + 6].to_parquet(path / f"{part}.parquet")


def to_r(frame, path):
    frame.to_csv(path, index=False)
    run_r(
        f"d <- read.csv('{path}', na.strings = '', colClasses = c(id = 'character', day = 'Date')); d$k <- factor(d$k);"
        f"d$size <- ordered(d$size, c('small', 'large', 'NA')); saveRDS(d, '{path}')"
    )


def to_polars(frame):
    size, k = (frame[name].astype(str).tolist() for name in ("size", "k"))
    return pl.from_pandas(frame[["y", "day", "x", "id"]]).with_columns(
        size=pl.Series(size, dtype=pl.Enum(["small", "large", "NA"])), k=pl.Series(k, dtype=pl.Categorical)
    )


def run_r(code):
    subprocess.run(["Rscript", "-e", code], check=True, capture_output=True)


def model(table):
    data = Dataset.from_table(table, infer_recipe(table, batch="id", formula=FORMULA, drop_missing=True))
    return data.recipe.names, data.labels, data.reference.sha256


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "write",
    [
        pd.DataFrame.to_parquet,
        pd.DataFrame.to_feather,
        lambda frame, path: to_polars(frame).write_parquet(path),
        lambda frame, path: to_polars(frame).write_ipc(path),
        to_folder,
        to_stata,
        to_spss,
        pytest.param(to_r, marks=needs_r),
    ],
)
def test_one_frame_gives_one_model_from_every_typed_format(tmp_path, write):
    write(FRAME, tmp_path / "t")
    assert model(open_table(tmp_path / "t")) == model(Columns(FRAME))


def test_and_from_every_kind_of_frame():
    names, labels, _ = expected = model(Columns(FRAME))
    assert (names, labels) == (NAMES, tuple(str(10**17 + row) for row in (1, 2, 0)))
    assert model(Columns(to_polars(FRAME))) == model(Columns(FRAME.astype({"id": "category"}))) == expected


def dates(table, name):
    return [str(np.datetime64(int(day), "D")) for day in table.days(name)]


@pytest.mark.parametrize("frequency", ["M", "Q", "Q-NOV", "Y", "Y-JUN", "W", "W-WED", "D", "h"])
def test_a_period_of_pandas_is_its_first_moment(tmp_path, frequency):
    frame = pd.DataFrame({"p": pd.period_range("1969-11-20", periods=3, freq=frequency)})
    expected = Columns({"p": frame.p.dt.start_time}).days("p").tolist()
    frame.to_parquet(tmp_path / "t")
    assert open_table(tmp_path / "t").days("p").tolist() == Columns(frame).days("p").tolist() == expected


@pytest.mark.parametrize(
    ("kind", "display", "stored", "expected"),
    [
        ("dta", "%tdDD/NN/CCYY", 21_915, "2020-01-01"),
        ("dta", "%tm", 722, "2020-03-01"),
        ("dta", "%tq", 241, "2020-04-01"),
        ("dta", "%tw", 3121, "2020-01-08"),
        ("sav", "MOYR8", 13_797_216_000, "2020-01-01"),
        ("sav", "QYR8", 13_797_216_000, "2020-01-01"),
        ("sav", "TIME8", 93_600, "26:00:00"),
        ("xport", "MONYY7.", 21_915, "2020-01-01"),
    ],
)
def test_a_display_format_makes_a_number_a_date(tmp_path, kind, display, stored, expected):
    frame = pd.DataFrame({"t": [float(stored)]})
    getattr(pyreadstat, f"write_{kind}")(frame, tmp_path / "t", variable_format={"t": display})
    assert open_table(tmp_path / "t").texts("t")[1] == [expected]


def test_a_run_of_version_2_keeps_its_months_as_numbers(tmp_path):
    pyreadstat.write_dta(pd.DataFrame({"t": [722.0]}), tmp_path / "t", variable_format={"t": "%tm"})
    (tmp_path / "result.json").write_text('{"version": 2}')
    assert open_table(tmp_path / "t", used_with=tmp_path).numbers("t").tolist() == [722]


def test_the_last_day_of_the_calendar_in_an_old_timestamp(tmp_path):
    table = pa.table({"t": pa.array([datetime.datetime(9999, 12, 31)], pa.timestamp("us"))})
    pq.write_table(table, tmp_path / "t", use_deprecated_int96_timestamps=True, store_schema=False)
    assert dates(open_table(tmp_path / "t"), "t") == ["9999-12-31"]


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_a_range_of_years_in_the_metadata_is_a_column(tmp_path, write):
    write(pd.DataFrame({"y": [1.0, 2, 4]}, pd.RangeIndex(2000, 2006, 2, name="year")), tmp_path / "t")
    table = open_table(tmp_path / "t")
    assert (table.numbers("year").tolist(), table.index_columns) == ([2000, 2002, 2004], ("year",))


def test_partitions_that_only_a_delta_log_knows(tmp_path):
    (tmp_path / "_delta_log").mkdir()
    entries = [{"add": {"path": f"{n}.parquet", "partitionValues": {"site": s}}} for n, s in enumerate(["p", None])]
    (tmp_path / "_delta_log" / f"{0:020}.json").write_text("\n".join(map(json.dumps, entries)))
    for number in (0, 1):
        pq.write_table(pa.table({"y": [number]}), tmp_path / f"{number}.parquet")
    codes, levels = open_table(tmp_path).texts("site")
    assert (codes.tolist(), levels) == ([0, -1], ["p"])


def test_a_spreadsheets_error_among_dates_is_missing(tmp_path):
    (tmp_path / "t").write_text("day,y\n1970-01-03,1\n#NULL!,2\n#NULL!,4\n")
    assert open_table(tmp_path / "t").days("day") == pytest.approx([2, np.nan, np.nan], nan_ok=True)


def test_an_encoding_is_named_as_in_python(tmp_path):
    pd.DataFrame({"town": ["Málaga"]}).to_stata(tmp_path / "t", write_index=False, version=114)
    assert open_table(tmp_path / "t", Reading(encoding="latin-1")).texts("town")[1] == ["Málaga"]


def uncalculated(path):
    book = openpyxl.Workbook()
    for row in (["y", "bad"], [1, "=A2*2"], [2, "=A3*2"]):
        book.active.append(row)
    book.save(path)


def calculated_as_zero(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate((["y", "bad"], [1, "=A2*2"], [2, "=A3*2"])):
            sheet.write_row(place, 0, row)


def wild_date(path):
    pyreadstat.write_sav(pd.DataFrame({"y": [1, 2], "bad": [1e12, 1e9]}), path, variable_format={"bad": "DATETIME20"})


def broken_text(path):
    pyreadstat.write_sav(pd.DataFrame({"y": [1, 2], "bad": ["QQQQ", "b"]}), path)
    path.write_bytes(path.read_bytes().replace(b"QQQQ", b"Q\xff\xfeQ"))


def uneven_folder(path):
    path.mkdir()
    pq.write_table(pa.table({"y": [1]}), path / "0.parquet")
    pq.write_table(pa.table({"y": [2], "bad": [1]}), path / "1.parquet")


def r_workspace(path):
    run_r(
        "d <- data.frame(y = c(1, 2)); d$bad <- list(1, 2:3); f <- compiler::cmpfun(function(x) sqrt(x) + 1);"
        f"fit <- lm(y ~ 1, d); e <- new.env(); e$own <- e; save(f, fit, e, d, file = '{path}')"
    )


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.write_text("bad,y,bad\n1,1,3\n2,2,4\n"), "Two columns"),
        (lambda path: path.write_text('{"y": 1, "bad": [1]}\n{"y": 2}\n'), "has a list"),
        (lambda path: pq.write_table(pa.table([[1, 2]] * 3, names=["bad", "y", "bad"]), path), "Two columns"),
        (lambda path: pq.write_table(pa.table({"y": [1, 2], "bad": [[1], []]}), path), "one value"),
        (uncalculated, "never calculated, in row 2"),
        (calculated_as_zero, "never calculated, in row 2"),
        (wild_date, "out of the range of dates"),
        (broken_text, "--encoding"),
        (uneven_folder, "lacks 'bad'"),
        pytest.param(r_workspace, "a list or a matrix", marks=needs_r),
    ],
)
def test_a_column_that_cannot_be_read_matters_only_if_it_is_used(tmp_path, write, cause):
    write(tmp_path / "t")
    table = open_table(tmp_path / "t")
    assert Dataset.from_table(table, infer_recipe(table, ignore=["bad"], intercept=False)).x.tolist() == [[1], [2]]
    with pytest.raises(InputError, match=cause):
        Dataset.from_table(table, infer_recipe(table, formula="y ~ I(bad + 0)"))
