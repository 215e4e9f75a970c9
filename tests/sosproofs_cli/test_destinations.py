"""No output replaces an input, writing respects what is there, and a failed write is no verdict."""

import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from algorithm.runs.writing import _aside
from certificates import InputError
from certificates.io.files import write_atomically
from sosproofs_cli.app import _application
from sosproofs_cli.destinations import OUTPUTS
from tests.sosproofs_cli.running import sosproofs, two_populations, write_csv, write_folder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX links, pipes and modes")
COLUMNS = {"a": [1, 2, 4], "b": [0, 5, 1]}
FIT = ("--target", "y", "--batch", "batch", "--alpha", "1", "--no-audit", "--force")


@pytest.fixture
def table(tmp_path):
    return write_csv(tmp_path / "table.csv", COLUMNS)


def process(*arguments, **streams):
    return subprocess.run([sys.executable, "-m", "sosproofs_cli", *map(str, arguments)], **streams)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to, None])
def test_an_input_is_not_replaced_under_any_name(table, tmp_path, link):
    before, name = table.read_bytes(), tmp_path / ".." / tmp_path.name / ("alias" if link else table.name)
    if link:
        link(name, table)
    outcome = sosproofs("certify", table, "--out", name, "--force")
    assert (outcome.status, table.read_bytes()) == (2, before) and "this command reads" in outcome.err


def test_nor_is_a_part_of_a_folder_that_is_read(tmp_path):
    folder = write_folder(tmp_path / "parts", COLUMNS, [0])
    assert sosproofs("certify", folder, "--out", folder / "part-0.parquet", "--force").status == 2
    assert [sosproofs("certify", folder, "--out", folder / "moment.json", "--force").status for _ in "12"] == [0, 0]


def test_nor_a_folder_that_holds_the_input(tmp_path):
    (tmp_path / "run").mkdir()
    inside = write_csv(tmp_path / "run" / "batches.csv", two_populations())
    assert "this command reads" in sosproofs("fit", inside, *FIT, "--out", tmp_path / "run").err


def test_nor_the_file_behind_standard_input(table):
    with table.open() as source:
        done = process("certify", "-", "--out", table, "--force", stdin=source, capture_output=True)
    assert done.returncode == 2 and table.read_text().startswith("a,b")


def test_every_option_that_writes_a_file_is_guarded():
    commands = typer.main.get_command(_application("--help")).commands.values()
    paths = [parameter for command in commands for parameter in command.params if parameter.type.name == "path"]
    writing = {parameter.name for parameter in paths if (parameter.help or "").startswith(("Write", "Keep"))}
    assert "out" in writing and writing <= set(OUTPUTS)


def test_links_and_modes_stay(tmp_path):
    private, link, twin = (tmp_path / name for name in ("private", "link", "twin"))
    private.write_text("earlier")
    private.chmod(0o640)
    link.symlink_to(private)
    write_atomically(link, b"first", overwrite=True)
    assert link.is_symlink() and (private.read_text(), stat.S_IMODE(private.stat().st_mode)) == ("first", 0o640)
    twin.hardlink_to(private)
    write_atomically(twin, b"second", overwrite=True)
    assert private.read_text() == "second" and len(list(tmp_path.iterdir())) == 3


def test_a_link_to_nothing_is_not_replaced_unasked(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "absent")
    with pytest.raises(InputError, match="--force"):
        write_atomically(tmp_path / "link", b"text")


def test_a_pipe_is_written_through(table, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert sosproofs("certify", table, "--out", pipe).status == 0
        assert json.load(reader)["claim"]["kind"] == "moment" and pipe.is_fifo()


def test_a_run_keeps_its_modes_and_comes_back_after_a_kill(tmp_path, monkeypatch):
    command = ("fit", write_csv(tmp_path / "table.csv", two_populations()), *FIT, "--out", run := tmp_path / "run")
    sosproofs(*command)
    run.chmod(0o700)
    (run / "result.json").chmod(0o600)
    with monkeypatch.context() as killed:
        killed.setattr("algorithm.runs.writing._swap", lambda _, target: target.rename(_aside(target)))
        sosproofs(*command)
    assert not run.exists()
    assert "back in its place" in sosproofs(*command).err
    assert [stat.S_IMODE(path.stat().st_mode) for path in (run, run / "result.json")] == [0o700, 0o600]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run", "table.csv"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_output_is_no_verdict_and_a_full_log_costs_nothing(table):
    with Path("/dev/full").open("w") as full:
        assert process("certify", table, "--json", stdout=full, stderr=subprocess.DEVNULL).returncode == 2
        logged = process("certify", table, "--json", stdout=subprocess.PIPE, stderr=full)
    assert (logged.returncode, json.loads(logged.stdout)["verdict"]) == (0, "proved")


def test_a_name_that_rocq_refuses_is_pointed_out(tmp_path):
    sosproofs("prove", "x^2 >= 0", "--out", proof := tmp_path / "proof.json")
    notes = [sosproofs("export", proof, "--to", "rocq", "--out", tmp_path / name).err for name in ("1-a.v", "a_1.v")]
    assert "Rename the file to _1_a.v" in notes[0] and not notes[1]
