"""Start-up time of the command line, beside that of ``python -c "import numpy"``, for speed.py."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

# The commands take turns, and each keeps its fastest time: noise only ever adds.
REPEATS = 15
PEER = 'python -c "import numpy"'
COMMAND = (sys.executable, "-m", "sosproofs_cli")


def rows() -> Iterator[tuple[str, str, float, float, float]]:
    """Yield the work, the peer, our seconds, the peer's seconds, and the target for their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        table, moment, inequality = (str(Path(folder) / name) for name in ("points.csv", "moment.json", "square.json"))
        points = np.random.default_rng(0).standard_normal((500, 4))
        np.savetxt(table, points, delimiter=",", header="a,b,c,d", comments="")
        _seconds([*COMMAND, "certify", table, "--out", moment])
        _seconds([*COMMAND, "prove", "x**2 + y**2 >= 2*x*y", "--out", inequality])
        works = {
            "sosproofs --help": ([*COMMAND, "--help"], 3.0),
            "verify, an inequality": ([*COMMAND, "verify", inequality], 5.0),
            "verify, a moment bound on a CSV of 500 rows": ([*COMMAND, "verify", moment, "--data", table], 5.0),
        }
        commands = [[sys.executable, "-c", "import numpy"], *(command for command, _ in works.values())]
        peer, *ours = np.min([[_seconds(command) for command in commands] for _ in range(REPEATS)], axis=0).tolist()
    for (work, (_, target)), seconds in zip(works.items(), ours, strict=True):
        yield work, PEER, seconds, peer, target


def _seconds(command: Sequence[str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started
