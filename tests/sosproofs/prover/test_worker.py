"""The worker is stopped by a signal here, which stands in for a solver call that never returns."""

import os
import signal

import pytest

from sosproofs import prove
from sosproofs.prover import worker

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
    decision = prove("x >= 0", "x^2 = 2", max_degree=60, progress=lambda _: process.kill())
    assert decision.verdict == "undecided"
    assert "died" in decision.note
