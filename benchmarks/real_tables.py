"""Real grouped tables, in which some batches misreport, in one to six ways that each trial draws anew.

    python benchmarks/real_tables.py [--sealed] [--seeds 5] [--first-seed 1000] [--only Exam,Milk]
                                     [--trusted 3] [--peers lmrob,flexmix] [--untampered] [--each]

The error is the root mean square distance, on the untouched rows, from least squares on those rows, in units of that
fit's sigma. A fit is right within 0.3. `--sealed` takes the tables that the decoder is not tuned on. `--trusted` also
scores the one answer that so many clean batches choose. `--peers` adds least squares, and these packages of R.
`--untampered` decodes the tables as they are, at alpha 0.8, with three seeds. `--each` prints a row for each table.
To score another release, put its checkout first on PYTHONPATH.
"""

import argparse
import time
import zlib

import numpy as np
import pandas as pd
from real_catalogue import SEALED, TUNING, load
from regression_peers import flexmix, lmrob
from tampering import tamper

from algorithm.batches import Batches
from algorithm.decoding import Settings, decode

# Each alpha is told a little below the true share of clean batches, as a user would tell it.
SHARES = {0.15: 0.2, 0.4: 0.5, 0.7: 0.8}
MOST_FAULTS, TARGET, PEER_SECONDS = 6, 0.3, 60


def tampered(name: str, table: Batches, alpha: float, seed: int) -> tuple[Batches, np.ndarray]:
    """Return the table of one trial, and which of its rows are untouched."""
    rng = np.random.default_rng([seed, round(100 * alpha), zlib.crc32(name.encode())])
    return tamper(table, SHARES[alpha], int(rng.integers(1, MOST_FAULTS + 1)), rng)


def errors(table: Batches, clean: np.ndarray, regressors: list[np.ndarray]) -> np.ndarray:
    """Return each regressor's distance from least squares on the clean rows."""
    x, y = table.x[clean], table.y[clean]
    expected = x @ np.linalg.lstsq(x, y)[0]
    return np.sqrt(np.mean((np.array(regressors) @ x.T - expected) ** 2, axis=1)) / np.std(y - expected)


def trial(table: Batches, clean: np.ndarray, alpha: float, seed: int, trusted: int = 0) -> dict[str, float]:
    """Decode a tampered table, and return what was right, what was said, and the processor time."""
    start = time.process_time()
    found = decode(table, Settings(alpha, seed=seed))
    seconds = time.process_time() - start
    # Earlier releases have neither alternatives nor doubts.
    alternatives, doubts = getattr(found, "alternatives", ()), getattr(found, "doubts", ())
    off = errors(table, clean, [fit.coefficients for fit in (*found.candidates, *alternatives)])
    is_right = off[: len(found.candidates)].min() <= TARGET
    figures = {
        "A listed fit": off.min() <= TARGET,
        "A candidate": is_right,
        "The first": off[0] <= TARGET,
        "None within 1": off.min() > 1,
        "Silently wrong": not is_right and not doubts,
        "Right, no doubt": is_right and not doubts,
        "Seconds": seconds,
    }
    if trusted:
        known = np.random.default_rng(seed).choice(np.unique(table.codes[clean]), trusted, replace=False)
        found = decode(table, Settings(alpha, seed=seed), trusted=known)
        chosen = (*found.candidates, *getattr(found, "alternatives", ()))[found.selected]
        figures["Trusted"] = errors(table, clean, [chosen.coefficients])[0] <= TARGET
    return figures


def peers(table: Batches, clean: np.ndarray, seed: int, names: list[str]) -> dict[str, float]:
    """Score the peers. flexmix has five components and three starts, and any component of any start counts."""

    def is_right(fits: list[np.ndarray | None]) -> bool:
        found = [regressor for fit in fits if fit is not None for regressor in fit]
        return bool(found) and errors(table, clean, found).min() <= TARGET

    figures = {"Least squares": is_right([np.linalg.lstsq(table.x, table.y)[0][None]])}
    if "lmrob" in names:
        figures["lmrob"] = is_right([lmrob(table.x, table.y, seed, PEER_SECONDS)[0]])
    if "flexmix" in names:
        runs = [flexmix(table.x, table.y, table.codes, 5, 3 * seed + start, PEER_SECONDS) for start in range(3)]
        figures |= {"flexmix": is_right([fit for fit, _ in runs]), "flexmix's seconds": sum(own for _, own in runs)}
    return figures


def untampered(table: Batches, first_seed: int) -> dict[str, float]:
    """Return the least share that the first candidate holds, how far three seeds disagree, and how many doubt."""
    runs = [decode(table, Settings(0.8, seed=first_seed + number)) for number in range(3)]
    firsts = [run.candidates[0] for run in runs]
    predictions = np.array([table.x @ first.coefficients for first in firsts])
    return {
        "Share": min(len(first.batches) for first in firsts) / table.count,
        "Disagreement": np.sqrt(np.mean((predictions[:, None] - predictions) ** 2, axis=2)).max() / firsts[0].sigma,
        "Doubted": np.mean([bool(getattr(run, "doubts", ())) for run in runs]),
    }


def show(frame: pd.DataFrame) -> None:
    frame = frame.reset_index()
    print(f"| {' | '.join(frame.columns)} |\n{'|---' * len(frame.columns)}|")
    for row in frame.itertuples(index=False):
        print(f"| {' | '.join(f'{value:.3g}' if isinstance(value, float) else str(value) for value in row)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--only", default="", help="parts of the tables' names, separated by commas")
    parser.add_argument("--peers", default="", help="lmrob, flexmix, or both with a comma")
    parser.add_argument("--trusted", type=int, default=0)
    for flag in ("--sealed", "--untampered", "--each"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    parts = options.only.split(",")
    tables = {name: load(name) for name in (SEALED if options.sealed else TUNING) if any(p in name for p in parts)}
    if options.untampered:
        rows = [{"Table": name} | untampered(table, options.first_seed) for name, table in tables.items()]
        show(pd.DataFrame(rows).set_index("Table"))
        return
    rows = []
    for name, table in tables.items():
        for alpha in SHARES:
            for seed in range(options.first_seed, options.first_seed + options.seeds):
                spoilt, clean = tampered(name, table, alpha, seed)
                rows.append({"Table": name, "Alpha": alpha} | trial(spoilt, clean, alpha, seed, options.trusted))
                rows[-1] |= peers(spoilt, clean, seed, options.peers.split(",")) if options.peers else {}
    print(f"Shares of {len(tables) * options.seeds} trials at each alpha, and mean seconds.\n")
    show(pd.DataFrame(rows).groupby(["Table", "Alpha"] if options.each else "Alpha").mean(numeric_only=True))


if __name__ == "__main__":
    main()
