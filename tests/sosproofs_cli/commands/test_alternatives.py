"""A run whose one candidate is a lump, and whose alternative is the clean part of it, through every command."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from algorithm.decoding import Doubt
from algorithm.runs import write_run
from certificates.runs import checksum
from sosproofs_cli.report import render_html
from tests.algorithm.audit.planted import audited, dataset_of, listed, population
from tests.sosproofs_cli.report.test_terminal import printed
from tests.sosproofs_cli.running import sosproofs, write_csv

TABLE = population(30, 6, 2)
TABLE["y"] += 4 * TABLE["x1"] * (np.arange(180) >= 72)


@pytest.fixture(scope="module")
def run():
    run = listed(dataset_of(TABLE), [range(30)], [range(12)], alpha=0.4)
    doubt = Doubt("alternative", "Alternative 2 is well supported too.", run.fits[1].coefficients)
    return audited(replace(run, decoding=replace(run.decoding, doubts=(doubt,))))


@pytest.fixture
def folder(run, tmp_path):
    write_run(run, tmp_path / "run")
    write_csv(tmp_path / "table.csv", TABLE)
    return tmp_path / "run"


def test_both_forms_lead_with_the_doubt_and_show_the_alternative_beside_the_answer(run):
    text, slope = printed(run, 80), f"{run.fits[1].coefficients[0]:.4g}"
    assert text.splitlines()[1].startswith("doubt") and len(text.splitlines()) <= 40
    assert slope in next(line for line in text.splitlines() if line.startswith("x1"))
    assert "Alternative 2" in text and "the slope of 'x1' is" in " ".join(text.split())
    page = render_html(run).partition("<body>")[2].partition("<details")[0]
    assert page.index("well supported too") < page.index(f">{slope}<") < page.index('id="traits"')


def test_the_folder_names_its_batches_and_verify_backs_its_coefficients(folder):
    (entry,) = json.loads((folder / "result.json").read_text())["alternatives"]
    assert entry["of"] == 1 and entry["batches"] == [f"b{number}" for number in range(12)]
    assert {"coefficients", "intercept", "sigma", "standard_errors"} <= entry.keys()
    with (folder / "batches.csv").open() as file:
        assert [line["alternatives"] for line in csv.DictReader(file)] == ["2"] * 12 + [""] * 18
    findings = sosproofs("verify", folder, "--data", folder.parent / "table.csv", "--json").json["findings"]
    assert [(own["name"], own["verdict"]) for own in findings if own["subject"] == "alternative 2"] == [
        ("least_squares", "proved")
    ]


@pytest.mark.parametrize("change", [{"intercept": 1.5}, {"batches": ["b0", "b1", "b2"]}, {"audit": []}])
def test_an_edited_alternative_is_caught(folder, change):
    document = json.loads((folder / "result.json").read_text())
    document["alternatives"][0] |= change
    (folder / "result.json").write_text(json.dumps(document | {"checksum": checksum(document)}))
    done = sosproofs("verify", folder, "--data", folder.parent / "table.csv")
    assert done.status == 1 and "Alternative 2" in done.out + done.err


def test_select_predict_and_sensitivity_can_use_it(run, folder):
    table, own = folder.parent / "table.csv", run.fits[1].coefficients
    checked = write_csv(folder.parent / "checked.csv", population(5, 6, 2, seed=1))
    assert sosproofs("select", folder, checked, "--json").json["selected"] == 2
    found = sosproofs("predict", folder, table, "--candidate", 2, "--json").json
    assert found["predictions"] == pytest.approx(run.dataset.x @ own) and "in doubt" in found["notes"][0]
    assert found["lower"][0] < found["predictions"][0] < found["upper"][0]
    found = sosproofs("sensitivity", folder, "--data", table, "--candidate", 2, "--remove", 1, "--json").json
    assert found["batches"] == 12 and found["coefficients"]["x1"]["estimate"] == pytest.approx(own[0])


def test_the_commands_follow_trusted_batches_to_the_alternative_or_to_their_own_fit(run, folder):
    table, trusted = folder.parent / "table.csv", tuple(f"b{number}" for number in range(6))
    for selected, source, batches in ((1, "alternative", 12), (0, "trusted", 6)):
        chosen = replace(run, audit=None, trusted=trusted, decoding=replace(run.decoding, selected=selected))
        shutil.rmtree(folder)
        write_run(chosen, folder)
        assert chosen.to_json()["answer"]["source"] == source and "probability" not in printed(chosen)
        assert chosen.name_of(selected) in render_html(replace(chosen, audit=run.audit)).partition("</h1>")[0]
        found = sosproofs("predict", folder, table, "--json").json["predictions"]
        assert found == pytest.approx(run.dataset.x @ chosen.answer.coefficients)
        assert sosproofs("sensitivity", folder, "--data", table, "--remove", 1, "--json").json["batches"] == batches
