"""The process behind the time limit. A stop signal stands in for a solver call that never returns."""

import itertools
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sosproofs.prover import worker
from tests.sosproofs.prover.unhurried import prove, pseudo_expectation

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX signals")

MOTZKIN = "x^4 y^2 + x^2 y^4 + 1 >= 3 x^2 y^2"


@pytest.fixture
def process():
    assert prove("x^2 >= 0")
    return worker._idle[os.getpid()][-1].process


def test_a_search_that_hangs_is_killed_at_the_limit(process):
    process.send_signal(signal.SIGSTOP)
    decision = prove(MOTZKIN, time_limit=0.2)
    assert (decision.verdict, process.poll()) == ("undecided", -signal.SIGKILL)
    assert "Time ran out" in decision.note
    assert prove(MOTZKIN)


def test_a_search_that_dies_is_undecided(process):
    # The first line of progress comes long before this search could end.
    decision = prove("(x^2 - 2)^2 > 0", max_degree=60, progress=lambda _: process.kill())
    assert decision.verdict == "undecided"
    assert "died with SIGKILL" in decision.note
    assert "memory" not in decision.note


def test_memory_is_blamed_if_the_system_killed_a_process_for_it(process, monkeypatch):
    monkeypatch.setattr(worker, "_kills_for_memory", itertools.count().__next__)
    assert "out of memory" in prove("(x^2 - 2)^2 > 0", max_degree=60, progress=lambda _: process.kill()).note


@pytest.mark.skipif(sys.platform != "linux", reason="looks at the process through /proc")
def test_the_worker_does_not_read_its_requests_from_standard_input(process):
    # On Windows, a thread that waits there keeps scipy's libraries from loading.
    assert Path(f"/proc/{process.pid}/fd/0").resolve() == Path(os.devnull)


def test_the_limit_covers_a_start_that_never_ends(monkeypatch):
    monkeypatch.setattr(worker, "_SCRIPT", "input()")
    monkeypatch.setattr(worker, "_idle", {})
    assert "was starting" in prove(MOTZKIN, time_limit=0.01).note
    with pytest.raises(TimeoutError, match="was starting"):
        pseudo_expectation("x^2", time_limit=0.01)
    (starting,) = worker._idle[os.getpid()]
    starting.stop()


def test_a_script_needs_no_main_guard_and_may_prove_from_a_thread_in_a_daemon(tmp_path):
    (script := tmp_path / "script.py").write_text(
        """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from sosproofs import prove

def verdicts():
    with ThreadPoolExecutor(2) as pool:
        print(*pool.map(lambda claim: prove(claim, time_limit=1e6).verdict, ["x^2 >= 0", "x >= 0"]), flush=True)

print(prove("x^2 < 0", time_limit=1e6).verdict, flush=True)
daemon = multiprocessing.get_context("fork").Process(target=verdicts, daemon=True)
daemon.start()
daemon.join()
print(prove("x^4 >= 0", time_limit=1e6).verdict)
"""
    )
    output = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout
    assert output.split() == ["refuted", "proved", "refuted", "proved"]


@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_no_search_outlives_its_caller(ending):
    # The worker inherits the pipe's writing end, so reading to the end of the pipe waits for the worker to be gone.
    script = f"""
import functools, os, signal, subprocess, sys
from sosproofs import prove

signal.signal(signal.SIGINT, signal.default_int_handler)
subprocess.Popen = functools.partial(subprocess.Popen, pass_fds=[int(sys.argv[1])])
prove("(x^2 - 2)^2 > 0", max_degree=200, time_limit=1e6, progress=lambda _: os.kill(os.getpid(), signal.{ending}))
"""
    reading, writing = os.pipe()
    caller = subprocess.run([sys.executable, "-c", script, str(writing)], pass_fds=[writing], capture_output=True)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        assert (caller.returncode, pipe.read()) == (-getattr(signal, ending), "")
