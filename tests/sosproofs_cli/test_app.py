"""How a command ends, and what it imports."""

import io
import os
import subprocess
import sys
from importlib.metadata import version

import pytest

from sosproofs_cli.output import Output, end_progress
from tests.sosproofs_cli.running import sosproofs, write_csv


@pytest.fixture
def table(tmp_path):
    return write_csv(tmp_path / "table.csv", {"a": [1, 2, 4], "b": [0, 5, 1], "site": list("ppq")})


def failing_with(monkeypatch, error):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("sosproofs_cli.tables.open_table", fail)


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "sosproofs_cli", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.split("|")[-1].strip() for line in lines}


def test_version_and_help():
    assert sosproofs("--version")[:2] == (0, f"sosproofs {version('sosproofs')}\n")
    assert all(f"  {command} " in sosproofs().out for command in ("demo", "fit", "certify", "verify"))
    assert "..." not in sosproofs().out.partition("Commands:")[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--degree", "four"], "--degree"),
        (["--degree", "3"], "even number"),
        (["--wihten"], "--whiten"),
        (["--columns", "a,sight"], "Did you mean 'site'"),
        (["--bound", "much"], "finite number"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--memory-limit", "8"], "500MB or 8GB"),
        (["--jobs", "0"], "--jobs"),
        (["--cluster", "nonsense://address"], "--cluster local"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_one_json_object(table, options, message):
    outcome = sosproofs("certify", table, "--quiet", "--json", "--columns", "a,b", *options)
    assert outcome.status == 2
    assert message in outcome.json["error"]
    assert outcome.err == f"Error: {outcome.json['error']}\n"


def test_a_fault_of_our_own_is_not_taken_for_a_refutation(table, monkeypatch):
    failing_with(monkeypatch, ZeroDivisionError("by zero"))
    monkeypatch.delenv("SOSPROOFS_DEBUG", raising=False)
    outcome = sosproofs("certify", table)
    assert outcome.status == 70 and "ZeroDivisionError" in outcome.err and "Traceback" not in outcome.err
    monkeypatch.setenv("SOSPROOFS_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        sosproofs("certify", table)


def test_an_interrupt_while_writing_leaves_the_earlier_file_and_nothing_else(table, tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    (tmp_path / "out.json").write_text("earlier")
    monkeypatch.setattr("pathlib.Path.replace", interrupt)
    outcome = sosproofs("certify", table, "--out", tmp_path / "out.json", "--force", "--json")
    assert (outcome.status, outcome.json) == (130, {"error": "Interrupted."})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.json", "table.csv"]
    assert (tmp_path / "out.json").read_text() == "earlier"


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("signal_number", [2, 15], ids=["ctrl-c", "terminate"])
def test_a_signal_ends_the_command_and_removes_its_scratch_files(tmp_path, signal_number):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A shell starts background jobs with Ctrl-C ignored, and their children inherit that.
    start = "import signal as s; s.signal(2, s.default_int_handler); import sosproofs_cli.app as a; exit(a.main())"
    command = [sys.executable, "-c", start, "certify", "-", "--quiet"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as process:
        # A pipe holds far less than this, so the command is copying when the write returns.
        process.stdin.write(b"1,2\n" * 500_000)
        process.stdin.flush()
        assert len(list(tmp_path.iterdir())) == 1
        process.send_signal(signal_number)
        assert process.communicate() == (b"", b"Error: Interrupted.\n")
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_control_characters_in_names_do_not_reach_the_terminal(tmp_path):
    outcome = sosproofs("certify", write_csv(tmp_path / "table.csv", {"a\x1b[2J[bold]": [1, 2, 4], "b": [1, 0, 0]}))
    assert "\x1b" not in outcome.out + outcome.err
    assert r"a\x1b[2J[bold]" in outcome.out


def test_a_terminal_keeps_no_progress_on_the_screen(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    Output().progress("Round 1")
    Output().progress("Round 2")
    Output().fail("No.")
    *erased, left = terminal.getvalue().split("\r\x1b[K")
    assert ["Round" in text and "\n" not in text for text in erased] == [True, True] and left == "Error: No.\n"


@pytest.mark.parametrize(("seconds", "shown"), [(1, "Round 1\nChecking\n"), (60, "Round 1\nRound 2\nChecking\n")])
def test_a_log_counts_on_only_when_the_work_is_long(capsys, monkeypatch, seconds, shown):
    for step, message in enumerate(["Round 1", "Round 2", "Checking"]):
        monkeypatch.setattr("time.monotonic", lambda now=step * seconds: now)
        Output().progress(message)
    end_progress()
    assert capsys.readouterr().err == shown


def test_help_imports_no_numerical_library():
    assert not imported_by("--help") & {"numpy", "rich", "certificates", "sosproofs"}


def test_verify_imports_no_solver_and_no_data_frame(table, tmp_path):
    sosproofs("certify", table, "--batch", "site", "--out", tmp_path / "moment.json")
    modules = imported_by("verify", tmp_path / "moment.json", "--data", table)
    assert not modules & {"sosproofs", "pandas", "scipy", "sympy", "cvxpy", "sklearn", "joblib", "pyarrow.compute"}
