import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

from certificates import load, verify

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_a_new_inequality_ends_in_a_verified_and_exported_proof(tmp_path, capsys):
    runpy.run_path(EXAMPLES / "new_inequality.py")["main"](tmp_path)
    assert "Consistent in" in capsys.readouterr().out
    outcome = verify(load(tmp_path / "theorem.json"))
    assert outcome.valid
    assert "<= n*(1 + 3*(n - 1)*E[y^2])*E[y^2]" in outcome.statement
    assert r"\begin{lemma}" in (tmp_path / "theorem.tex").read_text()
    if shutil.which("coqc") is None:
        pytest.skip("coqc is not installed (Debian: apt install coq)")
    assert subprocess.run(["coqc", "theorem.v"], cwd=tmp_path, timeout=600).returncode == 0


def test_the_bound_on_averages_is_near_the_simulation(capsys):
    runpy.run_path(EXAMPLES / "averages_of_a_table.py")["main"]()
    lines = capsys.readouterr().out.splitlines()
    assert lines[5] == "Valid."
    for _, proved, simulated, _, error in map(str.split, lines[1:5]):
        assert 0.8 * float(proved) < float(simulated) < float(proved) + 4 * float(error)
