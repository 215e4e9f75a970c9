"""The wheel holds all that the demo needs."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent
PACKAGES = ("certificates", "sosproofs", "algorithm", "sosproofs_cli")
# What an installer makes of the wheel's entry point, and a check that no module came from the source tree.
SCRIPT = """
import importlib.metadata, os, sys
(entry,) = importlib.metadata.distribution("sosproofs").entry_points.select(group="console_scripts", name="sosproofs")
status = entry.load()()
assert all(sys.modules[name].__file__.startswith(os.environ["PYTHONPATH"]) for name in {packages})
sys.exit(status)
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    return folder


def test_the_wheel_holds_the_four_typed_packages_and_nothing_else(installed):
    assert {path.name for path in installed.iterdir() if path.suffix != ".dist-info"} == set(PACKAGES)
    assert all((installed / package / "py.typed").exists() for package in PACKAGES)


def test_the_demo_runs_from_the_wheel_finds_the_untouched_aircraft_and_names_the_faults(installed, tmp_path):
    command = [sys.executable, "-c", SCRIPT.format(packages=PACKAGES), "demo", "--out", "run"]
    environment = os.environ | {"PYTHONPATH": str(installed)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    text = " ".join(done.stdout.split())
    assert "Verified: the exact checker accepted all" in text and (tmp_path / "run" / "report.html").exists()
    nearest, gap = re.search(r"predictions of candidate (\d+) are off by ([\d.]+) minutes", text).groups()
    assert float(gap) < 3 and f"would be led to candidate {nearest}." in text
    assert re.search(r"'arr_delay' times (5[5-9]|6[0-4])", text) and "no relation between 'arr_delay'" in text
    assert "at any other" not in text and "No rival" not in text and "\nproved" not in done.stdout
    lower, upper = map(float, re.search(r"most are honest.* dep_delay ([\d.]+) to ([\d.]+)", text).groups())
    assert 0.6 < lower < 1.016 < upper < 1.3

    data = installed / "sosproofs_cli" / "demo_data"
    flights = pd.read_csv(data / "flights-tampered.csv")
    clean = flights[flights.tailnum.isin((data / "flights-tampered.clean.txt").read_text().split())]
    design = pd.get_dummies(clean.drop(columns="tailnum"), prefix_sep="=", dtype=float)
    errors = [
        np.std(design[list(c["coefficients"])] @ pd.Series(c["coefficients"]) - clean.arr_delay)
        for c in json.loads((tmp_path / "run" / "result.json").read_text())["candidates"]
    ]
    assert min(errors) < clean.arr_delay.std() / 2
