import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from tests.sosproofs_cli.running import sosproofs, write_csv

# The corners of a square: along a diagonal, half of them are at sqrt(2), so the largest fourth moment is 2.
SQUARE = {"a": [1, 1, -1, -1], "b": [11, 9, 11, 9], "site": ["p", "p", "q", "q"]}


@pytest.fixture
def square(tmp_path):
    return write_csv(tmp_path / "square.csv", SQUARE)


@pytest.fixture
def certificate(square, tmp_path):
    assert sosproofs("certify", square, "--out", tmp_path / "moment.json").status == 0
    return tmp_path / "moment.json"


def test_the_bounds_enclose_the_central_moment(square):
    outcome = sosproofs("certify", square, "--json")
    found = outcome.json
    assert (outcome.status, found["verdict"], found["columns"]) == (0, "proved", ["a", "b"])
    assert 1.99 < found["lower"] <= 2 <= found["upper"] < 2.02
    assert np.abs(found["witness"]) == pytest.approx([0.5**0.5] * 2, abs=0.01)
    assert "left out: 'site'" in outcome.err


@pytest.mark.parametrize(
    ("bound", "verdict", "status"), [("2.1", "proved", 0), ("19/10", "refuted", 1), ("2", "undecided", 3)]
)
def test_each_verdict_has_its_status(square, bound, verdict, status):
    outcome = sosproofs("certify", square, "--bound", bound)
    assert outcome.status == status and outcome.out.startswith(f"{verdict}: ")


@pytest.mark.parametrize(
    ("options", "moment"),
    [
        (["--batch", "SITE"], 1),
        (["--columns", " B"], 1),
        (["--ignore", "a"], 1),
        (["--degree", "6"], 4),
        (["--columns", "site"], 0.25),
        (["--columns", "site", "--whiten"], 1),
        (["--jobs", "2", "--time-limit", "60"], 2),
    ],
)
def test_options_choose_the_points(square, options, moment):
    assert sosproofs("certify", square, "--json", *options).json["upper"] == pytest.approx(moment, rel=0.01)


def test_a_name_may_hold_a_comma(tmp_path):
    table = write_csv(tmp_path / "table.csv", {"mass, kg": [1, 3], "a": [0, 1], "b": [0, 1]})
    assert sosproofs("certify", table, "--columns", "a,mass, kg", "--json").json["columns"] == ["a", "mass, kg"]


def test_a_memory_limit_takes_the_looser_rung_and_says_so(tmp_path):
    points = np.random.default_rng(0).standard_normal((12, 200))
    table = write_csv(tmp_path / "table.csv", {f"x{j}": column for j, column in enumerate(points)})
    found = sosproofs("certify", table, "--memory-limit", "100kB", "--json").json
    assert (found["verdict"], found["rung"]) == ("proved", "cauchy-schwarz") and "looser" in found["note"]


def test_missing_values_stop_the_run_unless_they_are_dropped_on_record(tmp_path):
    table = write_csv(tmp_path / "table.csv", {"a": [1, "NA", -1, 5], "b": [0, 0, 0, "inf"]})
    stopped = sosproofs("certify", table)
    assert stopped.status == 2 and "column 'a', row 2; column 'b', row 4" in stopped.err
    found = sosproofs("certify", table, "--drop-missing", "--json", "--out", tmp_path / "moment.json").json
    assert (found["rows"], found["dropped_rows"], round(found["upper"], 2)) == (2, 2, 1)
    assert "with no missing value" in sosproofs("verify", tmp_path / "moment.json", "--data", table).out


def test_a_file_is_replaced_only_by_force(square, certificate):
    before = certificate.read_bytes()
    assert sosproofs("certify", square, "--degree", 2, "--out", certificate).status == 2
    assert certificate.read_bytes() == before
    assert sosproofs("certify", square, "--degree", 2, "--out", certificate, "--force").status == 0
    assert json.loads(certificate.read_text())["claim"]["degree"] == 2


@pytest.mark.parametrize(("name", "writer"), [("t.parquet", "to_parquet"), ("t.xlsx", "to_excel")])
def test_verify_says_the_claim_and_takes_any_format(certificate, tmp_path, name, writer):
    getattr(pd.DataFrame(SQUARE), writer)(tmp_path / name)
    outcome = sosproofs("verify", certificate, "--data", tmp_path / name)
    assert outcome.status == 0 and "mean((v.p)^4) <= 2.0" in outcome.out


def test_a_changed_digit_is_invalid(certificate, square):
    square.write_text(square.read_text().replace("11", "12", 1))
    outcome = sosproofs("verify", certificate, "--data", square, "--json")
    assert (outcome.status, outcome.json["valid"]) == (1, False) and "SHA-256" in outcome.json["reason"]


def test_a_lowered_bound_is_invalid(certificate, square):
    document = json.loads(certificate.read_text())
    document["claim"]["bound"] = str(Fraction(document["claim"]["bound"]) * Fraction(9, 10))
    certificate.write_text(json.dumps(document))
    outcome = sosproofs("verify", certificate, "--data", square)
    assert outcome.status == 1 and "NOT established" in outcome.out


def test_a_malformed_certificate_is_invalid(certificate, square):
    certificate.write_bytes(certificate.read_bytes()[:100])
    assert sosproofs("verify", certificate, "--data", square).status == 1


def test_what_is_absent_is_bad_input(certificate, square, tmp_path):
    assert sosproofs("verify", tmp_path / "absent.json", "--data", square).status == 2
    assert sosproofs("verify", certificate, "--data", tmp_path / "absent.csv").status == 2
    outcome = sosproofs("verify", certificate)
    assert outcome.status == 2 and "--data" in outcome.err
