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


def test_a_treated_batch_is_kept_so_that_the_others_can_be_studied(tmp_path):
    rng, (state, year) = np.random.default_rng(0), np.divmod(np.arange(32), 4)
    treated = (state == 3) * (year > 1) * 1
    columns = {"state": [f"s{s}" for s in state], "year": year, "treated": treated, "y": treated + rng.random(32)}
    asked = "sensitivity", write_csv(tmp_path / "did.csv", columns), "--formula", "y ~ treated | state + year"
    asked += "--batch", "state", "--remove", "1", *QUICK
    lost, kept = sosproofs(*asked), sosproofs(*asked, "--keep", "s3", "--json")
    assert lost.status == 3 and "--keep" in lost.out and kept.status == 0
    # With one treated state, the estimate is its change less the mean change of the others.
    changes = columns["y"].reshape(8, 4) @ [-0.5, -0.5, 0.5, 0.5]
    refits = [changes[3] - np.delete(changes, [3, gone]).mean() for gone in range(8) if gone != 3]
    one = kept.json["coefficients"]["treated"]["ranges"]["1"]
    assert (one["lower"], one["upper"]) == pytest.approx((min(refits), max(refits)), abs=1e-5)
    assert kept.json["sentences"]["treated"].endswith("All of this keeps s3 in the sample.")


def test_the_form_of_ivreg_stays_fixed_effects_with_a_warning(tmp_path):
    path = write_csv(tmp_path / "iv.csv", TABLE | {"z": np.arange(120) % 2, "c": np.arange(120) % 3})
    done = sosproofs("sensitivity", path, "--formula", "y ~ a + c | z + c", "--remove", "1", "--json", *QUICK)
    assert "y ~ c | a ~ z" in " ".join(done.err.split()) and "two-stage" not in done.json["statement"]
    refused = sosproofs("fit", path, "--formula", "y ~ c | a ~ z", "--no-audit")
    assert refused.status != 0 and "sosproofs sensitivity" in " ".join(refused.err.split())


def test_what_was_left_out_is_said_in_a_note():
    third = np.arange(120) % 3
    table = {"a": 1 * (third == 0), "b": 1 * (third == 1), "c": 1 * (third == 2), "y": TABLE["y"]}
    found = sensitivity_of(table, formula="log(y) ~ a + b + c", drop_missing=True, coefficients="a", effort=0.002)
    assert found.notes[0] == f"Rows left out because log(y) is undefined there: {sum(TABLE['y'] <= 0)}."
    assert "'a' and 'b' are relative to 'c'" in found.notes[1] and "'log(y)' is defined" in found.statement


def test_an_exact_fit_on_timestamps_has_ranges_and_no_test():
    table = {"x": 1.7e9 + np.arange(36.0) ** 2, "g": np.arange(36) // 4}
    found = sensitivity_of(table | {"y": table["x"] / 2 - 8.5e8}, "y", "g", coefficients="x", remove=3, effort=0.01)
    assert 0.4999 < found["x"].ranges[3].lower <= 0.5 <= found["x"].ranges[3].upper < 0.5001
    assert found["x"].p_value is None and "no noise to test" in found.notes[0]


def test_names_stay_text_in_the_table_for_a_paper():
    name = r"a_1 & \input{x} | *50%*"
    found = sensitivity_of({name: TABLE["a"], "y": TABLE["y"], "g": TABLE["batch"]}, "y", "g", remove=1, effort=0.002)
    row = found.to_markdown().splitlines()[2]
    assert row.startswith(r"| a\_1 \& \\input{x} \| \*50%\* |") and len(re.findall(r"(?<!\\)\|", row)) == 8
    (row,) = (line for line in found.to_latex().splitlines() if line.startswith("a"))
    assert r"\input" not in row and not re.search(r"(?<!\\)[%_]", row) and len(re.findall(r"(?<!\\)&", row)) == 6
