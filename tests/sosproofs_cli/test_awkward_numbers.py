"""Degenerate and extreme tables, through the commands: a right answer or a clear error."""

import numpy as np
import pytest

from tests.sosproofs_cli.running import sosproofs, two_populations, write_csv

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.usefixtures("little_tightening")]

BASE = two_populations(batches=40)
A, B, Y, BATCH = (BASE[name] for name in ("a", "b", "y", "batch"))
EVEN = BATCH % 2 == 0

TABLES = {
    "a constant column": BASE | {"c": np.full(320, 7.0)},
    "a column of zeros": BASE | {"c": np.zeros(320)},
    "collinear columns": BASE | {"c": A + 2 * B},
    "a category of one clean batch": BASE | {"c": np.where(BATCH == 0, "rare", "usual")},
    "a category of one bad batch": BASE | {"c": np.where(BATCH == 1, "a", "usual")},
    "batches of one row": BASE | {"batch": np.arange(320)},
    "one batch": {name: values[:8] for name, values in BASE.items()},
    "no noise": BASE | {"y": np.where(EVEN, 1 + 2 * A - B, Y)},
    "tiny values": BASE | {"a": A * 1e-150, "b": B * 1e-150, "y": Y * 1e-150},
    "huge values": BASE | {"a": A * 1e150, "b": B * 1e150, "y": Y * 1e150},
    "tiny beside huge": BASE | {"a": A * 1e-150, "b": B * 1e150},
    "1e300 in a bad batch's target": BASE | {"y": np.where(BATCH == 1, 1e300, Y)},
    "1e300 in a bad batch's features": BASE | {"a": np.where(BATCH == 1, 1e300, A)},
    "the largest double in every bad batch": BASE
    | {k: np.where(EVEN, BASE[k], np.sign(BASE[k]) * 1.7e308) for k in "aby"},
    "nothing but zeros in every bad batch": BASE | {k: np.where(EVEN, BASE[k], 0) for k in "aby"},
}


def fit(table, *options):
    return sosproofs("fit", table, "--target", "y", "--batch", "batch", "--alpha", 0.45, "--json", "-j1", *options)


def predictions(candidate, columns, rows):
    total = candidate["intercept"] or 0
    for name, coefficient in candidate["coefficients"].items():
        column, _, level = name.partition("=")
        total = total + (coefficient or 0) * (columns[column][rows] == level if level else columns[column][rows])
    return total


@pytest.mark.parametrize("case", TABLES)
def test_fit_finds_the_clean_population_and_its_run_verifies(tmp_path, case):
    columns = TABLES[case]
    table = write_csv(tmp_path / "table.csv", columns)
    outcome = fit(table, "--out", tmp_path / "run")
    assert outcome.status == 0, outcome.err
    clean = np.flatnonzero(EVEN[: len(columns["y"])])
    y = columns["y"][clean]
    with np.errstate(all="ignore"):
        errors = [np.abs(predictions(c, columns, clean) - y).mean() for c in outcome.json["candidates"]]
    # The noise is a twentieth of the spread of y.
    assert np.nanmin(errors) < np.abs(y).mean() / 15
    assert sosproofs("verify", tmp_path / "run", "--data", table).status == 0


@pytest.mark.parametrize(
    ("columns", "options", "moment"),
    [
        ({"a": [5, 5, 5]}, [], 0),
        ({"a": [3]}, [], 0),
        ({"a": [1, -1], "b": [7, 7]}, [], 1),
        ({"a": [1, -1], "b": [1, -1]}, [], 4),
        ({"a": [1, -1], "site": ["p", "p"]}, ["--batch", "site"], 0),
        ({"a": [1e150, -1e150]}, ["--degree", 2], 1e300),
        ({"a": [1e-150, -1e-150]}, ["--degree", 2], 1e-300),
        ({"a": [1e150, -1e150] * 2, "b": [1e-150] * 2 + [-1e-150] * 2}, ["--whiten"], 2),
        ({"a": [1e300, 0, 0, 1]}, ["--whiten"], 7 / 3),
    ],
)
def test_certify_gives_the_closed_form(tmp_path, columns, options, moment):
    found = sosproofs("certify", write_csv(tmp_path / "table.csv", columns), "--json", *options).json
    assert 0.99 * moment <= found["lower"] <= found["upper"] <= (1.01 * moment or 1e-30)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"a": []}, [], "no rows"),
        ({"a": ["NA", 2], "b": [1, "NA"]}, ["--drop-missing"], "no rows"),
        ({"a": [1e150, -1e150]}, [], "too large"),
        ({"a": [1e-150, -1e-150]}, [], "too small"),
        ({"a": [1, 2, 4], "b": [2, 4, 8]}, ["--whiten"], "'a'"),
        ({"a": [1, 2, 4], "b": [7, 7, 7]}, ["--whiten"], "'b'"),
    ],
)
def test_certify_says_what_cannot_be_done(tmp_path, columns, options, message):
    outcome = sosproofs("certify", write_csv(tmp_path / "table.csv", columns), *options)
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize("rows", [[], ["NA"]], ids=["empty", "all missing"])
def test_fit_refuses_a_table_with_no_rows(tmp_path, rows):
    outcome = fit(write_csv(tmp_path / "table.csv", dict.fromkeys(("batch", "a", "y"), rows)), "--drop-missing")
    assert outcome.status == 2 and "row" in outcome.err
