import csv
import json
from pathlib import Path

import pytest

from algorithm.runs import write_run
from certificates import InputError
from certificates.runs import verify_run
from tests.algorithm.audit.planted import dataset_of, planted_run, population

LABELS = ["=1+1", "+1", "-A1", "@SUM(1)", " =1", "\t=1", "'x", "[bold]", "-3", 'a;=1,"b"\nc', "plain"]
TABLE = population(11, 4, 1) | {"batch": [label for label in LABELS for _ in range(4)]}


@pytest.fixture(scope="module")
def run():
    return planted_run(dataset_of(TABLE), groups=[range(10)], alpha=0.5)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_batches_csv_gives_each_batch_its_candidate_and_keeps_labels_as_text(run, tmp_path):
    write_run(run, tmp_path / "new" / "run")
    with (tmp_path / "new/run/batches.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["batch"] for row in rows] == [f"'{label}" for label in LABELS[:7]] + LABELS[7:]
    assert [(row["candidate"], row["rows"]) for row in rows] == [("1", "4")] * 10 + [("", "4")]
    assert json.loads((tmp_path / "new/run/result.json").read_text())["candidates"][0]["batches"] == LABELS[:10]
    assert verify_run(tmp_path / "new/run", TABLE).valid


def test_an_earlier_run_is_replaced_only_when_asked_and_then_wholly(run, tmp_path):
    write_run(run, tmp_path / "run", {"report.html": "old"})
    with pytest.raises(InputError, match="--force"):
        write_run(run, tmp_path / "run")
    write_run(run, tmp_path / "run", overwrite=True)
    assert names_in(tmp_path) == ["run"]
    assert names_in(tmp_path / "run") == ["batches.csv", "certificates", "result.json"]


@pytest.mark.parametrize("name", ["table.csv", "certificates/mine.json"])
def test_a_folder_with_other_files_is_never_replaced(run, tmp_path, name):
    write_run(run, tmp_path / "run")
    (tmp_path / "run" / name).write_text("precious")
    with pytest.raises(InputError, match="no part of a run"):
        write_run(run, tmp_path / "run", overwrite=True)
    assert (tmp_path / "run" / name).read_text() == "precious"


def test_an_empty_folder_is_used_and_a_file_is_refused(run, tmp_path):
    (tmp_path / "empty").mkdir()
    write_run(run, tmp_path / "empty")
    for place in ("empty/result.json", "empty/result.json/run"):
        with pytest.raises(InputError, match="is a file"):
            write_run(run, tmp_path / place, overwrite=True)


@pytest.mark.parametrize("name", ["../report.html", "result.json", ""])
def test_an_extra_file_cannot_leave_the_folder_or_replace_the_result(run, tmp_path, name):
    with pytest.raises(InputError, match="plain name"):
        write_run(run, tmp_path / "run", {name: "text"})


@pytest.mark.parametrize(("method", "calls"), [("write_bytes", 3), ("rename", 1)])
def test_an_interruption_leaves_the_earlier_run_and_nothing_else(run, tmp_path, monkeypatch, method, calls):
    write_run(run, tmp_path / "run", {"report.html": "old"})
    original, count = getattr(Path, method), iter(range(100))

    def interrupted(*arguments):
        if next(count) == calls:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(Path, method, interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_run(run, tmp_path / "run", {"report.html": "new"}, overwrite=True)
    assert names_in(tmp_path) == ["run"] and (tmp_path / "run/report.html").read_text() == "old"
