"""`sosproofs sensitivity` on tables and on runs, and the pages of the manual that show it."""

import re
import runpy
import shutil

import numpy as np
import openpyxl
import pytest

from algorithm.sensitivity import sensitivity_of
from sosproofs_cli.report.sensitivity import labels_text
from sosproofs_cli.report.sensitivity_chart import sensitivity_html
from tests.sosproofs_cli.running import sosproofs, two_populations, write_csv
from tests.tutorials import ROOT, follow

TABLE = two_populations(batches=20, size=6)
QUICK = "--effort", "0.002"


@pytest.fixture
def table(tmp_path):
    return write_csv(tmp_path / "table.csv", TABLE)


def refit(gone, weights=1.0):
    """The coefficients of a and b and the intercept, without some batches."""
    roots = np.sqrt(weights * ~np.isin(TABLE["batch"], list(map(int, gone))))
    design = np.column_stack([TABLE["a"], TABLE["b"], np.ones(len(roots))])
    return np.linalg.lstsq(design * roots[:, None], TABLE["y"] * roots)[0]


def test_the_tutorial_goes_from_the_workbook_to_a_checked_sentence(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "schools.xlsx", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert follow("sensitivity.md") == 3
    book = openpyxl.load_workbook("schools.xlsx")
    book.active["E2"] = book.active["E2"].value + 1
    book.save("schools.xlsx")
    assert sosproofs("verify", "schools.json", "--data", "schools.xlsx").status != 0


def test_the_python_example_of_the_manual_runs(tmp_path):
    page, script = (ROOT / "docs" / "sensitivity.md").read_text(encoding="utf-8"), tmp_path / "example.py"
    script.write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    assert runpy.run_path(script)["without_one"].upper < 3.6


def test_published_weights_are_used_and_the_named_batches_give_the_values_found(tmp_path):
    weights = 1.0 + np.arange(120) % 7
    path = write_csv(tmp_path / "weighted.csv", TABLE | {"w": weights})
    model = "--target", "y", "--batch", "batch", "--weights", "w"
    found = sosproofs("sensitivity", path, *model, "--coefficient", "a", "--remove", "1,10%", "--json", *QUICK).json
    ((name, entry),) = found["coefficients"].items()
    assert name == "a" and list(entry["ranges"]) == ["1", "2"] and "'w'" in found["statement"]
    assert entry["estimate"] == pytest.approx(refit([], weights)[0])
    two = entry["ranges"]["2"]
    assert two["lower"] <= two["found_lower"] == pytest.approx(refit(two["lower_batches"], weights)[0])
    assert two["upper"] >= two["found_upper"] == pytest.approx(refit(two["upper_batches"], weights)[0])
    assert refit(entry["flip"]["batches"], weights)[0] * entry["estimate"] < 0
    assert 1 <= entry["flip"]["at_least"] <= entry["flip"]["found"]


def test_a_candidate_of_a_run_is_studied_on_its_own_batches(table, tmp_path):
    run, proof = tmp_path / "run", tmp_path / "proof.json"
    model = "--target", "y", "--batch", "batch", "--alpha", "0.4", "--no-sensitivity", "--no-completeness"
    second = sosproofs("fit", table, *model, "--out", run, "--json").json["candidates"][1]
    found = sosproofs("sensitivity", run, "--candidate", 2, "--data", table, "--out", proof, "--json", *QUICK).json
    others = set(map(str, range(20))) - set(second["batches"])
    assert found["batches"] == 10 and found["coefficients"]["a"]["estimate"] == pytest.approx(refit(others)[0])
    assert "the 10 batches that the claim lists" in sosproofs("verify", proof, "--data", table).out

    changed = write_csv(tmp_path / "changed.csv", TABLE | {"y": TABLE["y"] + 1})
    for arguments, message in (
        (["--data", table], "candidates 1 to 2"),
        (["--data", table, "--candidate", 3], "candidates 1 to 2"),
        (["--candidate", 1], "give the table"),
        (["--data", changed, "--candidate", 1], "not the table that the run was made from"),
        (["--data", table, "--target", "a"], "a run has its own model"),
    ):
        done = sosproofs("sensitivity", run, *arguments)
        assert done.status != 0 and message in " ".join(done.err.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--coefficient", "c"], "no coefficient"),
        (["--remove", "20"], "leave none of the 20 batches"),
        (["--remove", "some"], "not a number to remove"),
        (["--effort", "0"], "positive number"),
    ],
)
def test_a_senseless_request_is_refused_with_its_cause(table, arguments, message):
    done = sosproofs("sensitivity", table, "--target", "y", "--batch", "batch", *arguments)
    assert done.status != 0 and message in done.err


def test_no_file_is_overwritten_unasked_or_written_without_a_proof(tmp_path):
    path = write_csv(tmp_path / "two.csv", {"x": [1, 2], "y": [1, 3]})
    assert sosproofs("sensitivity", path, "--target", "y", "--out", path).status != 0
    done = sosproofs("sensitivity", path, "--target", "y", "--out", tmp_path / "proof.json")
    assert done.status != 0 and "undetermined" in done.out and not (tmp_path / "proof.json").exists()


def test_names_stay_text_in_the_chart_and_labels_with_commas_stay_apart():
    labels = [f"<i>{batch}, Rep." for batch in TABLE["batch"]]
    found = sensitivity_of({"<script>": TABLE["a"], "y": TABLE["y"], "g": labels}, "y", "g", remove=1, effort=0.002)
    page = str(sensitivity_html(found))
    assert page.count("<svg") == 2 and "&lt;script&gt;" in page and "<script>" not in page and "<i>" not in page
    assert labels_text(found, ("Yemen, Rep.", "Peru")) == "Yemen, Rep.; Peru"
