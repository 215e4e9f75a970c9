import csv
import json
import shlex

import numpy as np
import pytest

from sosproofs_cli.app import main
from tests.algorithm.audit.planted import population
from tests.sosproofs_cli.running import write_csv

pytestmark = pytest.mark.usefixtures("little_tightening")

ROLES = ["--target", "y", "--batch", "batch", "--alpha", "0.5"]


def saved(table, path):
    return str(write_csv(path, table))


@pytest.fixture
def mixture(tmp_path):
    return saved(population(120, 6, 2, populations=2), tmp_path / "two populations.csv")


def test_json_is_result_json_and_has_the_promised_keys(mixture, tmp_path, capsys):
    assert main(["fit", mixture, *ROLES, "--json", "--out", str(tmp_path / "run")]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document == json.loads((tmp_path / "run/result.json").read_text())
    candidate = next(entry for entry in document["candidates"] if "b0" in entry["batches"])
    assert candidate["coefficients"] == pytest.approx({"x1": 5, "x2": 10}, abs=0.2)
    assert (candidate["intercept"], candidate["sigma"]) == pytest.approx((0, 1), abs=0.2)
    assert list(candidate["stability"]) == ["0.99", "0.9", "0.75", "0.5"]
    assert {finding["verdict"] for finding in candidate["audit"]} == {"proved", "tested", "assumed"}


def test_the_printed_command_verifies_the_run(mixture, tmp_path, capsys):
    assert main(["fit", mixture, *ROLES, "--delimiter", ",", "--out", str(tmp_path / "my run")]) == 0
    _, *arguments = shlex.split(capsys.readouterr().out.split("Check it: ")[1])
    assert "--delimiter=," in arguments and main(arguments) == 0


def test_no_audit_leaves_the_audit_out(mixture, capsys):
    assert main(["fit", mixture, *ROLES, "--no-audit", "--no-intercept", "--json"]) == 0
    candidate = json.loads(capsys.readouterr().out)["candidates"][0]
    assert candidate["intercept"] == 0 and not {"audit", "stability"} & set(candidate)


def test_a_table_with_no_batch_column_gives_a_run_that_verifies(tmp_path, capsys):
    table = population(400, 1, 2)
    del table["batch"]
    table["y"][::5] += 40
    table["x1"][2] = np.nan
    path, run = saved(table, tmp_path / "rows.csv"), str(tmp_path / "run")
    assert main(["fit", path, "--target", "y", "--alpha", "0.8", "--drop-missing", "--out", run]) == 0
    assert "so each row is one" in " ".join(capsys.readouterr().out.split())
    assert main(["verify", run, "--data", path]) == 0
    with (tmp_path / "run/batches.csv").open() as file:
        rows = sorted(int(row) for batch in csv.DictReader(file) for row in batch["table_rows"].split())
    assert rows == [1, 2, *range(4, 401)]


@pytest.mark.parametrize("command", ["fit", "audit"])
@pytest.mark.parametrize(("fault", "status"), [("none", 0), ("duplicate", 1), ("outlier", 3)])
def test_strict_stops_at_what_is_not_proved(command, fault, status, tmp_path, capsys):
    table = population(120, 6, 2, populations=2)
    if fault == "duplicate":
        table["x2"] = table["x1"]
    table["x1"][0] += 100 * (fault == "outlier")
    path, run = saved(table, tmp_path / "table.csv"), str(tmp_path / "run")
    assert main([command, path, *ROLES, "--strict", "--json", "--out", run]) == status
    assert bool(json.loads(capsys.readouterr().out)["candidates"]) == (command == "fit" and status == 0)
    assert main(["verify", run, "--data", path]) == 0
    assert main(["audit", path, *ROLES]) == 0


def test_a_threshold_can_be_set(mixture):
    assert main(["audit", mixture, *ROLES, "--strict", "--threshold", "clean_rows=361"]) == 1
    assert main(["audit", mixture, *ROLES, "--strict", "--threshold", "clean_rows=360"]) == 0


def test_bad_batches_of_1e300_do_not_spoil_the_run(tmp_path, capsys):
    table = population(120, 6, 2)
    for name, rows in (("x1", slice(0, 30)), ("x2", slice(18, 60)), ("y", slice(24, 90))):
        table[name][rows] = 1e300
    path, run = saved(table, tmp_path / "table.csv"), str(tmp_path / "run")
    assert main(["fit", path, *ROLES, "--json", "--out", run]) == 0
    best = json.loads(capsys.readouterr().out)["candidates"][0]
    assert best["coefficients"] == pytest.approx({"x1": 5, "x2": 10}, abs=0.2) and best["stability"]["0.9"] < 1
    assert main(["verify", run, "--data", path]) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--threshold", "kurtosis"], "a name and a number"),
        (["--threshold", "hypercontractivty=3"], "Did you mean hypercontractivity"),
        (["--threshold", "significance=nan"], "between 0 and 1"),
        (["--strict", "--no-audit"], "needs the audit"),
        (["--k", "0"], "k must be"),
        (["--out", "HERE/other"], "--force"),
        (["--out", "HERE/other", "--force"], "no part of a run"),
    ],
)
def test_bad_options_exit_2_and_name_the_mend(mixture, options, message, tmp_path, capsys):
    (tmp_path / "other").mkdir()
    (tmp_path / "other/notes.txt").touch()
    assert main(["fit", mixture, *ROLES, *(option.replace("HERE", str(tmp_path)) for option in options)]) == 2
    assert message in capsys.readouterr().err


def test_the_proof_of_completeness_takes_its_options_and_can_be_left_out(tmp_path, capsys):
    path = saved(population(24, 6, 2), tmp_path / "table.csv")
    assert main(["fit", path, *ROLES, "--json", "--completeness-noise", "2.5"]) == 0
    found = json.loads(capsys.readouterr().out)["completeness"]
    assert (found["verdict"], found["noise"]) == ("proved", 2.5)
    assert main(["fit", path, *ROLES, "--json", "--no-completeness"]) == 0
    assert json.loads(capsys.readouterr().out)["completeness"] is None


def test_refuted_assumptions_come_first_and_nothing_reassures_beside_them(tmp_path, capsys):
    assert main(["fit", saved(population(24, 12, 1), tmp_path / "table.csv"), *ROLES, "--sigma", "0.3"]) == 0
    text = capsys.readouterr().out
    assert text.startswith("The assumptions are refuted") and "\nproved" not in text
