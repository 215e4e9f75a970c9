"""Text as people save it gives the table that they meant, or a message that says what to do."""

import bz2
import gzip
import io
import lzma
import math
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables import open_table
from sosproofs_cli.tables.formats import delimited

CLEAN = "site,city,size,y\n007,Zürich,1200,0.5\n7,Köln,35,-12.25\n007,Zürich,1234567,1500.75\n"
EXPECTED = {
    "site": ["007", "7", "007"],
    "city": ["Zürich", "Köln", "Zürich"],
    "size": [1200, 35, 1234567],
    "y": [0.5, -12.25, 1500.75],
}
GERMAN = "site;city;size;y\n007;Zürich;1.200;0,5\n7;Köln;35;-12,25\n007;Zürich;1.234.567;1.500,75\n"


def labels(table, name):
    codes, levels = table.texts(name)
    return [levels[code] if code >= 0 else None for code in codes]


def contents(table):
    return {n: labels(table, n) if n in ("site", "city") else table.numbers(n).tolist() for n in table.names}


def tarred(content):
    buffer, entry = io.BytesIO(), tarfile.TarInfo("./data/table.csv")
    entry.size = len(content.encode())
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(entry, io.BytesIO(content.encode()))
    return buffer.getvalue()


def zipped(content, **others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, member in {**others, "table.csv": content}.items():
            archive.writestr(name, member)
    return buffer.getvalue()


def numbered(text, header):
    first, *rest = text.splitlines()
    return "\n".join([header + first, *(f'"{number}",{line}' for number, line in enumerate(rest, start=1))])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(path, Reading(**options))

    return read


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "dos end": CLEAN + "\x1a",
    "no last line end": CLEAN.strip(),
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " ", "   ", " , ")},
    "excel hint": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"')
    .replace("-12.25", '"-12,25"')
    .replace("1500.75", '"1500,75"'),
    "points in thousands": GERMAN,
    "spaces in thousands": GERMAN.replace(".", "\u202f"),
    "commas in thousands": CLEAN.replace("1200", '"1,200"').replace("1234567", '"12,34,567"'),
    "apostrophes in thousands": CLEAN.replace("1200", "1'200"),
    **{f"minus as {text}": CLEAN.replace("-12.25", text) for text in ("−12.25", "(12.25)", "12.25-", "-1.225E+01")},
    "title": "Sizes, by city\n\n" + CLEAN,
    "padded title": "Sizes,,,\nExported,2024,,\n,,,\n" + CLEAN,
    "title of three parts": "Sizes, by city, by site\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "rows of spaces": CLEAN.replace("\n", "\n  \n"),
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "trailing columns in some rows": CLEAN.replace("5\n", "5,,\n", 2),
    "leading empty column": "," + CLEAN.replace("\n", "\n,"),
    "space before quotation marks": CLEAN.replace(",Köln", ', "Köln"'),
    "write.csv": numbered(CLEAN, '"",'),
    "write.table": numbered(CLEAN, ""),
    "pandas index read back": numbered(CLEAN, "Unnamed: 0,"),
    **{pack.__module__: pack(CLEAN.encode("utf-16")) for pack in (gzip.compress, bz2.compress, lzma.compress)},
    "zip": zipped(CLEAN),
    "zip with documents": zipped(CLEAN, **{"README.txt": "Sizes", "docs/codebook.pdf": "%PDF", ".DS_Store": "\0"}),
    "gzip in a zip": zipped(gzip.compress(CLEAN.encode())),
    "tar.gz": gzip.compress(tarred(CLEAN)),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "far down": "\n" * 300 + ",,,\n" * 300 + CLEAN,
    "invisible marks in a label": CLEAN.replace("Zürich", "Zü\u00adrich\u200e", 1),
    "label padded with NUL": CLEAN.replace("Köln", "Köln\0"),
    "full-width digits": CLEAN.replace("-12.25", "－１２．２５"),
    "row of units": CLEAN.replace("y\n", "y\n,,m²,kg\n", 1),
    "units in brackets": CLEAN.replace("y\n", "y\n[id],[name],[1],[1/s]\n", 1),
    "groups above the names": "place,place,measure,measure\n" + CLEAN,
    "merged groups above the names": "place,,measure,\n" + CLEAN,
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_table(read, way):
    assert contents(read(SAVED[way])) == EXPECTED


def test_standard_input_is_read_like_a_file(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(GERMAN.encode()))))
    assert contents(open_table(Path("-"))) == EXPECTED


def test_a_cyrillic_code_page_is_detected_and_announced(read, caplog):
    table = read("city,y\nМосква,1\nНовосибирск,2\nЕкатеринбург,3\n".encode("cp1251"))
    assert labels(table, "city")[0] == "Москва"
    assert "cp1251" in caplog.text and "--encoding" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause", "option", "expected"),
    [
        ("a;y\nx;1,200\nz;35\n", "'1,200' is 1200 .* 1.2 .*--decimal", {"decimal": ","}, [1.2, 35]),
        ("a;y\nx;1.200\nz;35\n", "--decimal", {"decimal": ","}, [1200, 35]),
        ("a\ty\nx\t1,200\nz\t35\n", "--decimal", {"decimal": "."}, [1200, 35]),
        ("a,y\nx,1\nz,?\n", r"row 2: '\?' is not a number.*--missing", {"missing": "?"}, [1, math.nan]),
        ("a~y\nx~1\n", "no column 'y'", {"delimiter": "~"}, [1]),
        ("a,y\nZürich,1\n".encode() + b"K\xf6ln,2\n", "stray byte.*--encoding", {"encoding": "latin-1"}, [1, 2]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, cause, option, expected):
    with pytest.raises(InputError, match=cause):
        read(content).numbers("y")
    np.testing.assert_array_equal(read(content, **option).numbers("y"), expected)


@pytest.mark.parametrize("start", ["", "\ufeff"])
def test_a_file_without_a_header_keeps_its_first_row(read, start):
    with pytest.raises(InputError, match="--header-row 0"):
        read(start + "1.5,2\n3,4\n")
    assert read(start + "1.5,2\n3,4\n", header_row=0).numbers("x0").tolist() == [1.5, 3]


def test_years_as_names_need_the_header_to_be_pointed_out(read):
    with pytest.raises(InputError, match="--header-row 1"):
        read("site,2020\np,2\n")
    assert contents(read("site,2020\np,2\n", header_row=1)) == {"site": ["p"], "2020": [2]}


@pytest.mark.parametrize("content", ["a;y\np;1.400\nq;764\n", "a\ty\np\t1.400\nq\t764\n", "a|y\np|1,400\nq|764\n"])
def test_whole_numbers_show_that_a_mark_sets_off_thousands(read, content, caplog):
    assert read(content).numbers("y").tolist() == [1400, 764]
    assert "--decimal" in caplog.text


def test_columns_with_different_decimal_marks_are_pointed_out(read, caplog):
    assert contents(read('x,y\n0.5,"4,6"\n2.25,7\n')) == {"x": [0.5, 2.25], "y": [4.6, 7]}
    assert "--decimal" in caplog.text


def test_a_forgetful_table_reads_a_column_again_if_it_must(read):
    table = read(CLEAN)
    table.forgetful = True
    assert table.numbers("y") is not table.numbers("y")
    assert contents(table) == contents(table) == EXPECTED


def test_a_run_of_years_is_a_header_unless_years_stand_below_it(read):
    assert contents(read("site,2020,2021\np,2,3\n")) == {"site": ["p"], "2020": [2], "2021": [3]}
    with pytest.raises(InputError, match="--header-row 0"):
        read("p,2020,2021\nq,1999,2004\n")


@pytest.mark.parametrize(
    "content",
    [
        "site,y\np,?\nq,?\nr,2\ns,5\n",
        "site,y\np,TRUE\nq,FALSE\nr,NA\ns,TRUE\n",
        "site,y\n\np,TRUE\n\nq,FALSE\n\nr,NA\n\ns,TRUE\n",
        ",site,y\na,p,low\nb,q,high\nc,r,NA\nd,s,low\n",
        "site,y\np,aged 0 to 9\nq,aged 10 to 19\nr,aged 20 to 29\ns,aged 30 to 39\n",
    ],
)
def test_first_rows_of_words_are_data_and_not_a_title(read, content):
    assert labels(read(content), "site") == list("pqrs")


def test_spaces_in_a_header_and_in_texts_do_not_outvote_commas(read):
    table = read("site,age group\np,from 0 to 9\nq,from 10 to 19\n")
    assert table.names == ("site", "age group")


def test_open_ranges_are_labels_and_not_negative_numbers(read):
    table = read("age,y\n50-,3-\nNA,(4)\n55-,5\n")
    assert table.numbers("y").tolist() == [-3, -4, 5]
    with pytest.raises(InputError, match="'50-' is not a number"):
        table.numbers("age")


TEN_ROWS = "site,y\n" + "".join(f"p,{value}\n" for value in range(10))


@pytest.mark.parametrize("label", ["Total", "Grand total:", "SUMME", "合計"])
def test_a_row_of_totals_is_left_out_with_a_note(read, caplog, label):
    assert read(f"{TEN_ROWS}{label},45\n,\n").numbers("y").tolist() == list(range(10))
    assert "holds totals" in caplog.text
    assert read(f"{TEN_ROWS}{label},45\n", footer_rows=0).numbers("y")[-1] == 45


def test_an_option_that_the_format_has_no_use_for_is_pointed_out(read, caplog):
    assert read('{"y": 1}\n{"y": 2}\n', footer_rows=1).numbers("y").tolist() == [1, 2]
    assert "--footer-rows does not apply" in caplog.text


def test_a_sum_that_is_not_called_a_total_is_for_the_user_to_judge(read):
    with pytest.raises(InputError, match=r"--footer-rows 1.*--footer-rows 0"):
        read(f"{TEN_ROWS}Summer,45\n")


@pytest.mark.parametrize("end", ["p,44\n", "Total,3\n", "p,1e300\np,1e300\n", "p,-40\np,5\n", "p,1e308\n" * 3])
def test_data_are_not_taken_for_totals(read, end):
    assert len(read(TEN_ROWS + end).numbers("y")) == 10 + end.count("\n")


def test_notes_below_the_table_need_to_be_counted(read):
    noted = CLEAN + '\nSource: "the shops\n,,,\nExported, 2024\n\n'
    with pytest.raises(InputError):
        read(noted)
    assert contents(read(noted, footer_rows=2)) == EXPECTED


def test_row_names_may_stand_beside_a_single_column(read):
    assert contents(read('"","y"\n"1",3\n"2",5\n"3",9\n')) == {"y": [3, 5, 9]}


def test_the_spaces_of_a_single_column_of_text_do_not_split_it(read):
    assert contents(read("city\nNew York\nSan Luis Potosí\nLa Paz\n")) == {
        "city": ["New York", "San Luis Potosí", "La Paz"]
    }


@pytest.mark.parametrize("cell", ["$3", "3 €", "12.5%"])
def test_a_sign_on_only_some_numbers_is_named_as_the_cause(read, cell):
    with pytest.raises(InputError, match="currency or percent"):
        read(f"site,y\np,1\nq,{cell}\n").numbers("y")


def test_a_lone_column_keeps_its_missing_values(read):
    np.testing.assert_array_equal(read('y\n1\n""\n\n2\n').numbers("y"), [1, np.nan, 2])


def test_one_column_of_decimal_commas_is_not_split(read):
    assert contents(read("y\n1,5\n2,25\n3,0\n")) == {"y": [1.5, 2.25, 3]}


def test_semicolons_inside_every_text_are_not_the_delimiter(read):
    assert contents(read("city,y\na;b,1\nc;d,2\n")) == {"city": ["a;b", "c;d"], "y": [1, 2]}


def test_quoted_text_keeps_its_delimiters_and_line_breaks(read):
    assert labels(read('city,y\n"a, ""b""\nc",1\n5" pipe,2\n'), "city") == ['a, "b"\nc', '5" pipe']


@pytest.mark.parametrize("word", ["", " ", "NA", "NaN", "#N/A", "null"])
def test_missing_values_are_missing_as_numbers_and_as_labels(read, word):
    table = read(f"site,size,y\np,1,1\n{word},2,{word}\n")
    assert np.isnan(table.numbers("y")).tolist() == [False, True]
    assert labels(table, "site") == ["p", None]


def test_own_missing_words_replace_the_usual_ones(read):
    table = read("site,y\nNA,-999.0\nEU,2\n", missing="-999")
    assert labels(table, "site") == ["NA", "EU"]
    assert np.isnan(table.numbers("y")).tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,y\n", {}, "no rows"),
        ("a,y\n,\n", {}, "no rows"),
        ("a,a\n1,2\n", {}, "Two columns .*'a'"),
        ("a,y\n1,2\n3,4\n5,6,7\n8,9\n", {}, "Line 4 .* 3 cells"),
        ("a,y,\n1,2,\n3,4,\n5,6,7\n8,9,\n", {}, "Line 4 "),
        ("a,y\n1,2\n3\n4,5\n6,7\n", {}, "Line 3 .* 1 cell"),
        ('y,note\n1,p\n2,"open\n3,q\n4,r\n', {}, "Line 3 .* quotation mark"),
        ("<html><table>\n<tr><td>1</td></tr>\n", {}, "HTML or XML"),
        (bytes(range(256)) * 4, {}, "not a table"),
        (gzip.compress(CLEAN.encode())[:-12], {}, "cannot be read or unpacked"),
        (CLEAN, {"encoding": "klingon"}, "not known"),
        (CLEAN, {"encoding": "ascii"}, "is not ascii"),
        (CLEAN, {"decimal": ";"}, "--decimal must be"),
        (CLEAN, {"delimiter": "::"}, "--delimiter must be"),
        (CLEAN, {"header_row": 9}, "--header-row must be"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        contents(read(content, **options))


def test_blocks_join_up_and_errors_count_rows_across_them(read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 256)
    table = read("site,city,size,y\n" + "".join(f"{i:04},c{i % 3},{i},{'x' if i == 700 else i}\n" for i in range(900)))
    assert table.numbers("size").tolist() == list(range(900))
    assert labels(table, "site") == [f"{i:04}" for i in range(900)]
    assert labels(table, "city") == [f"c{i % 3}" for i in range(900)]
    with pytest.raises(InputError, match="Column 'y', row 701: 'x'"):
        table.numbers("y")


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ",")])
def test_decimal_text_becomes_the_nearest_double(read, delimiter, decimal):
    rng = np.random.default_rng(0)
    texts = [
        f"{a}.{b}{c}e{e}" for (a, b, c), e in zip(rng.integers(10**12, size=(600, 3)), range(-330, 270), strict=True)
    ]
    texts += ["9007199254740993", "9007199254740993.0000000000000000001", "2.2250738585072011e-308", "0.1"]
    table = read(f"site{delimiter}y\n" + "".join(f"p{delimiter}{text.replace('.', decimal)}\n" for text in texts))
    assert table.numbers("y").tolist() == [float(text) for text in texts]


@pytest.mark.parametrize("space", ["\u00a0", "\u00a0 ", "  ", "\u202f", "\u3000", "\u200b "])
def test_labels_that_look_alike_are_one_label(read, space):
    content = f"site,y\nWard 1,1\nWard{space}1,2\n"
    assert labels(read(content), "site") == ["Ward 1", "Ward 1"]
    assert labels(read(content, literal=True), "site") == ["Ward 1", f"Ward{space}1"]


@pytest.mark.parametrize(
    ("encoding", "cities"),
    [
        ("cp1250", "Wrocław Poznań Kraków"),
        ("cp1250", "Łódź"),
        ("cp1250", "Plzeň Děčín Třebíč"),
        ("cp1250", "Győr Pécs Gödöllő"),
        ("cp1250", "Braşov Constanţa Bacău"),
        ("cp1254", "İzmir Şanlıurfa Çankırı"),
        ("cp1257", "Šiauliai Klaipėda Panevėžys"),
        ("cp1252", "Þórshöfn Ísafjörður"),
        ("cp1252", "Zürich São_Paulo Besançon Tromsø Logroño"),
        ("cp1252", "l’Isle 20°C m³ µg £5"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα"),
        ("cp932", "東京都 大阪府 さいたま市 北海道"),
    ],
)
def test_the_code_page_is_the_one_that_spells_a_language(read, encoding, cities):
    content = "city,y\n" + "".join(f"{city},1\n" for city in cities.split())
    assert labels(read(content.encode(encoding)), "city") == cities.split()


def test_a_code_page_that_cannot_be_told_is_noted_with_the_other_spelling(read, caplog):
    read("city,y\nPlzeň,1\n".encode("cp1250"))
    assert "'Plzeò'. If that should be 'Plzeň', give --encoding cp1250" in caplog.text


def test_an_archive_of_several_tables_asks_which(read):
    archive = zipped(CLEAN, **{"2023/costs.csv": "a,y\np,8\n"})
    with pytest.raises(InputError, match=r"several tables.*--sheet.*'2023/costs.csv', 'table.csv'"):
        read(archive)
    assert read(archive, sheet="costs").numbers("y").tolist() == [8]


def test_a_name_under_two_groups_takes_its_group(read):
    table = read("id,before,before,after,after\nsite,low,high,low,high\np,1,2,3,4\nq,5,6,7,8\n")
    assert table.names == ("site", "before low", "before high", "after low", "after high")
    assert table.numbers("after low").tolist() == [3, 7]


def test_a_second_row_that_may_be_data_is_never_dropped_unasked(read):
    content = CLEAN.replace("y\n", "y\nSite code,Town,Floor area,Yield\n", 1)
    with pytest.raises(InputError, match=r"row 1: 'Yield'.*second header.*--skip-rows 1"):
        read(content).numbers("y")
    assert contents(read(content, skip_rows=1)) == EXPECTED
    with pytest.raises(InputError, match="row 1: 'oops'"):
        read("x,y\n,oops\n1,2\n3,4\n").numbers("y")
    assert len(read(SAVED["row of units"], skip_rows=0).texts("y")[0]) == 4


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0.7%", "11.04 %", "-3%", "NA", "0"], [0.007, 0.1104, -0.03, math.nan, 0]),
        (["0,7\u00a0%", "1.200,5 %", "(2%)"], [0.007, 12.005, -0.02]),
        (["%12.5", "%1e2"], [0.125, 1]),
        (["$1,200.50", "-$3", "($4.25)", "$ 5"], [1200.5, -3, -4.25, 5]),
        (["1.200,50 €", "-3 €"], [1200.5, -3]),
    ],
)
def test_percentages_and_money_are_the_numbers_that_a_spreadsheet_stores(read, caplog, cells, expected):
    table = read("site\ty\n" + "".join(f"p\t{cell}\n" for cell in cells))
    assert "fractions" not in caplog.text
    np.testing.assert_array_equal(table.numbers("y"), expected)
    assert ("25% is 0.25" in caplog.text) == ("%" in cells[0])


@pytest.mark.parametrize("other", ["4 €", "4%", "4", "$4$"])
def test_a_column_in_two_units_is_refused(read, other):
    with pytest.raises(InputError, match="row 2"):
        read(f"site,y\np,$3\nq,{other}\n").numbers("y")
