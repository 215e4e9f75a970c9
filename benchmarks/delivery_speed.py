"""Times `certify --reference` with a saved reference, beside `certify --whiten` on the same Parquet file.

    python benchmarks/delivery_speed.py

Each command is a process of its own with one worker. The seconds are the processor's.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from large_tables import measure
from speed import print_table

REFERENCE_ROWS, ROWS, COLUMNS, BATCH_SIZE = 200_000, 1_000_000, 20, 50
CHECKOUT = str(Path(__file__).resolve().parents[1])


def write_tables(folder: str) -> None:
    import pandas as pd

    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((COLUMNS, COLUMNS))
    for name, count in (("old", REFERENCE_ROWS), ("new", ROWS)):
        table = pd.DataFrame(rng.standard_normal((count, COLUMNS)) @ mixing).add_prefix("x")
        table.assign(batch=np.arange(count) // BATCH_SIZE).to_parquet(f"{folder}/{name}.parquet")


def certify(*arguments: str) -> tuple[float, float]:
    return measure([sys.executable, "-m", "sosproofs_cli", "certify", *arguments, "--jobs", "1"], CHECKOUT)


def rows() -> Iterator[tuple[str, str, float, float, float]]:
    """(work, peer, our seconds, the peer's seconds, target ratio), with the batch column ignored and then used."""
    with tempfile.TemporaryDirectory() as folder:
        measure([sys.executable, "-c", f"import delivery_speed; delivery_speed.write_tables({folder!r})"])
        old, new, saved = (f"{folder}/{name}" for name in ("old.parquet", "new.parquet", "old.json"))
        alone, peak = certify(new, "--ignore", "batch", "--whiten")
        peer = f"`certify --whiten` on its rows ({peak / 1e9:.2f} GB)"
        for flag, units in (("--ignore", "rows"), ("--batch", "batches")):
            certify(old, flag, "batch", "--save-reference", saved, "--force")
            seconds, peak = certify(new, "--reference", saved)
            work = f"`certify --reference`, {ROWS:,} rows of {COLUMNS} columns, by {units} ({peak / 1e9:.2f} GB)"
            yield work, peer, seconds, alone, 2


if __name__ == "__main__":
    print_table(rows())
