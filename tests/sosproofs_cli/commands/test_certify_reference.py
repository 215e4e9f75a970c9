"""`certify --reference`: its exit statuses, its files, and Parquet in parts."""

import csv

import numpy as np
import pytest

from tests.sosproofs_cli.running import sosproofs, write_csv, write_folder


def readings(seed, faulty=()):
    rng = np.random.default_rng(seed)
    (a, noise), site = rng.normal(size=(2, 200)), np.arange(200) // 5
    return {"site": [f"s{number}" for number in site], "a": a, "b": a + noise + 30 * np.isin(site, faulty)}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    old, path = write_csv(folder / "old.csv", readings(0)), folder / "old.json"
    assert sosproofs("certify", old, "--batch", "site", "--save-reference", path).status == 0
    return path


def test_a_good_delivery_exits_0_and_has_an_empty_quarantine(tmp_path, saved):
    new, held = write_csv(tmp_path / "new.csv", readings(1)), tmp_path / "held.csv"
    done = sosproofs("certify", new, "--reference", saved, "--quarantine", held, "--json")
    assert (done.status, done.json["verdict"], done.json["quarantine"]) == (0, "proved", [])
    assert held.read_text(encoding="utf-8-sig").split() == ["site,reason"]


def test_a_faulty_delivery_exits_1_with_a_quarantine_and_a_certificate(tmp_path, saved):
    new, held, out = write_csv(tmp_path / "new.csv", readings(1, [3, 8])), tmp_path / "held.csv", tmp_path / "c.json"
    old, before = saved.with_suffix(".csv"), new.read_bytes()
    done = sosproofs("certify", new, "--reference", old, "--batch", "site", "--quarantine", held, "--out", out)
    assert done.status == 1 and "without 2 batches, every bound is proved" in done.out and new.read_bytes() == before
    rows = list(csv.DictReader(held.read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["site"], "'b'" in row["reason"]) for row in rows] == [("s3", True), ("s8", True)]
    assert "were not checked" in sosproofs("verify", out, "--data", new, "--json").json["statements"][0]
    both = sosproofs("verify", out, "--data", new, "--reference", old, "--json")
    assert both.status == 0 and "The reference, of 200 rows" in both.json["statements"][0]
    assert sosproofs("verify", out, "--data", new, "--reference", new).status == 1


@pytest.mark.parametrize(
    ("batch", "expected"), [(["--batch", "site"], ["s1"]), (["--ignore", "site"], [6, 7, 8, 9, 10])]
)
def test_parquet_in_parts_gives_the_same_answer_though_a_whole_part_is_set_aside(tmp_path, saved, batch, expected):
    tables = (
        write_csv(tmp_path / "new.csv", readings(1, [1])),
        write_folder(tmp_path / "new", readings(1, [1]), [0, 5, 10, 93]),
    )
    reference = write_folder(tmp_path / "old", readings(0), [0, 77])
    whole, parts = (sosproofs("certify", new, "--reference", reference, *batch, "--json").json for new in tables)
    assert (whole["quarantine"], parts["quarantine"], whole["statement"]) == (expected, expected, parts["statement"])


def test_a_columns_figure_keeps_its_heading_where_no_bound_holds_in_every_direction(tmp_path, saved):
    new = write_csv(tmp_path / "new.csv", {name: column[:5] for name, column in readings(1).items()})
    shown = " ".join(sosproofs("certify", new, "--reference", saved).out.split())
    assert "rows: least variance, times the reference's none of '" in shown


def test_a_missing_column_is_refuted_and_that_verifies(tmp_path, saved):
    new, out = write_csv(tmp_path / "new.csv", {k: v for k, v in readings(1).items() if k != "b"}), tmp_path / "c.json"
    done = sosproofs("certify", new, "--reference", saved, "--out", out)
    assert done.status == 1 and "The column 'b' is missing" in done.out
    assert sosproofs("verify", out, "--data", new).status == 0


def test_a_shifted_delivery_says_so_and_writes_no_quarantine(tmp_path, saved):
    new, held = write_csv(tmp_path / "new.csv", readings(1, range(40))), tmp_path / "held.csv"
    done = sosproofs("certify", new, "--reference", saved, "--quarantine", held)
    assert done.status == 1 and "the whole delivery has shifted" in done.out and not held.exists()


@pytest.mark.parametrize("flag", ["--quarantine", "--out", "--save-reference"])
def test_no_input_is_overwritten_even_by_force(tmp_path, saved, flag):
    new = write_csv(tmp_path / "new.csv", readings(1, [3]))
    for target in (new, saved):
        before = target.read_bytes()
        assert sosproofs("certify", new, "--reference", saved, flag, target, "--force").status == 2
        assert target.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "words"), [(["--max-shift", "1"], "needs --reference"), (["--quarantine", "q.csv"], "give a bound")]
)
def test_an_option_without_a_use_is_refused(saved, options, words):
    done = sosproofs("certify", saved.with_suffix(".csv"), *options)
    assert done.status == 2 and words in done.err
