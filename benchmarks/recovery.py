"""How close the best candidate comes, given only alpha: planted problems, and the tampered flights.

    python benchmarks/recovery.py [--only table,aimed,unfinished,paper,leverage,flights]
                                  [--first-seed 1000] [--scenarios FILE]

The exit status is 1 if a target is missed. `--scenarios` names a Python file whose `make` and `Setting` generate the
problems of the table in place of algorithm.datasets.
"""

import argparse
import runpy
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib.resources import files

import numpy as np
import pandas as pd

from algorithm.batches import Batches
from algorithm.datasets import CORRUPTIONS, Truth, make_corrupted_batches
from algorithm.decoding import Settings, decode

PLAIN, AIMED = tuple(CORRUPTIONS)[:8], tuple(CORRUPTIONS)[8:]
FLIGHTS_ALPHA, FLIGHTS_TARGET, FLIGHTS_SEEDS = 0.2, 0.3, 20


@dataclass(frozen=True)
class Line:
    """Each corruption must be within `limit` times the oracle's error on `needed` of `seeds` seeds."""

    corruptions: tuple[str, ...]
    alpha: float = 0.1
    n: int = 8
    m: int = 3000
    d: int = 20
    radius: float = 10.0
    covariates: str = "gaussian"
    limit: float = 2.0
    needed: int = 4
    seeds: int = 5
    finish: bool = True
    method: str = "refined"

    def __str__(self) -> str:
        extras = [f"radius {self.radius:g}"] * (self.radius != 10) + ["finish off"] * (not self.finish)
        extras += ["paper, over sigma / sqrt(n)"] * (self.method == "paper")
        return ", ".join([f"alpha {self.alpha}, n {self.n}, m {self.m}, d {self.d}", self.covariates, *extras])


PARTS = {
    "table": [
        *(Line(PLAIN, covariates=kind, needed=19, seeds=20) for kind in ("gaussian", "laplace", "signs", "correlated")),
        Line(PLAIN, alpha=0.02, n=6, m=10000, limit=3.0),
        Line(("mixture", "crowd", "decoys", "whisper"), alpha=0.05, n=3, m=10000),
        Line(("crowd",), alpha=0.02, n=6, m=15000, d=60),
        Line(("mixture", "crowd"), radius=1e6),
    ],
    "aimed": [Line(AIMED)],
    "unfinished": [Line(("mixture", "crowd", "decoys"), finish=False)],
    "paper": [Line(PLAIN, n=32, m=2000, d=10, needed=5, method="paper")],
    "leverage": [Line(("leverage",), alpha=0.02, n=6, m=10000, limit=3.0, needed=19, seeds=20)],
}

Maker = Callable[[str, Line, int], tuple[np.ndarray, np.ndarray, np.ndarray, Truth]]


def make_own(corruption: str, line: Line, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, Truth]:
    shape = {"n_batches": line.m, "batch_size": line.n, "n_features": line.d}
    return make_corrupted_batches(
        corruption, **shape, alpha=line.alpha, radius=line.radius, covariates=line.covariates, random_state=seed
    )


def maker_from(path: str) -> Maker:
    module = runpy.run_path(path)

    def make(corruption: str, line: Line, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, Truth]:
        if corruption not in PLAIN:
            return make_own(corruption, line, seed)
        fields = {name: getattr(line, name) for name in ("d", "n", "m", "alpha", "radius", "covariates")}
        p = module["make"](corruption, module["Setting"](**fields), seed)
        oracle = np.linalg.lstsq(p.x[p.clean].reshape(-1, line.d), p.y[p.clean].ravel())[0]
        groups = np.repeat(np.arange(line.m), line.n)
        return p.x.reshape(-1, line.d), p.y.ravel(), groups, Truth(p.beta, p.clean, oracle, p.shape)

    return make


def measure(line: Line, make: Maker, first_seed: int) -> Iterator[bool]:
    """Print a row for each corruption, and yield whether it meets its target."""
    for corruption in line.corruptions:
        errors, lengths, doubted, start = [], [], 0, time.process_time()
        for seed in range(first_seed, first_seed + line.seeds):
            x, y, groups, truth = make(corruption, line, seed)
            settings = Settings(line.alpha, seed=seed, finish=line.finish, method=line.method)
            found = decode(Batches(x, y, groups), settings)
            candidates, doubted = [own.coefficients for own in found.candidates], doubted + bool(found.doubts)
            paper = line.method == "paper"
            errors.append(truth.error(candidates) * line.n**0.5 if paper else truth.over_oracle(candidates))
            lengths.append(len(candidates))
        wins, seconds = sum(error <= line.limit for error in errors), (time.process_time() - start) / line.seeds
        figures = f"{wins}/{line.seeds} | {np.median(errors):.2f} | {max(errors):.2f} | {max(lengths)} | {doubted}"
        print(f"| {line} | {corruption} | {line.limit:g} | {figures} | {seconds:.1f} |", flush=True)
        yield wins >= line.needed and max(lengths) <= round(1.2 / line.alpha, 9)


def measure_flights(first_seed: int) -> bool:
    """The distance, in sigma on the untouched rows, from least squares on the untouched aircraft."""
    folder = files("sosproofs_cli") / "demo_data"
    table = pd.read_csv(str(folder / "flights-tampered.csv"))
    clean = table.tailnum.isin((folder / "flights-tampered.clean.txt").read_text().split()).to_numpy()
    features = pd.get_dummies(table.drop(columns=["tailnum", "arr_delay"]), drop_first=True)
    x, y = features.assign(intercept=1).to_numpy(float), table.arr_delay.to_numpy(float)
    expected = x[clean] @ np.linalg.lstsq(x[clean], y[clean])[0]
    batches, sigma, errors = Batches.from_arrays(x, y, table.tailnum.to_numpy(str)), np.std(y[clean] - expected), []
    for seed in range(first_seed, first_seed + FLIGHTS_SEEDS):
        candidates = decode(batches, Settings(FLIGHTS_ALPHA, seed=seed)).candidates
        errors.append(min(np.sqrt(np.mean((x[clean] @ c.coefficients - expected) ** 2)) for c in candidates) / sigma)
    print(f"\nFlights, {FLIGHTS_SEEDS} seeds: {min(errors):.2f} to {max(errors):.2f} sigma; target {FLIGHTS_TARGET}.")
    return max(errors) <= FLIGHTS_TARGET


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default=",".join([*PARTS, "flights"]))
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--most-seeds", type=int, default=20, help="cut longer lines to this many, all to succeed")
    parser.add_argument("--scenarios")
    options = parser.parse_args()
    parts, make = options.only.split(","), maker_from(options.scenarios) if options.scenarios else make_own
    if unknown := set(parts) - {*PARTS, "flights"}:
        parser.error(f"unknown parts: {sorted(unknown)}")
    print("| Setting | Corruption | Limit | Within it | Median | Worst | Longest list | Doubted | CPU s |")
    print("|---" * 9 + "|")
    met = []
    for line in (line for part in parts for line in PARTS.get(part, [])):
        cut = replace(line, seeds=options.most_seeds, needed=options.most_seeds)
        met += measure(cut if line.seeds > options.most_seeds else line, make, options.first_seed)
    if "flights" in parts:
        met.append(measure_flights(options.first_seed))
    print("\nAll targets are met." if all(met) else f"\n{met.count(False)} targets are missed.")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
