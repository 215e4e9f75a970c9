"""Every speed target beside its peer, as one table. Run it on an idle machine; it takes about 25 minutes.

    python benchmarks/speed.py [--only startup,certify_speed,delivery_speed,fit_speed,large_tables]

Figures are seconds, unless the row says otherwise.
"""

import argparse
from importlib import import_module

PARTS = ("startup", "certify_speed", "delivery_speed", "fit_speed", "large_tables")


def print_table(rows) -> None:
    """Each row is the work, the peer, our figure, the peer's, and the target for their ratio."""
    print("| Work | Peer | Ours | The peer's | Ratio | Target | Met |\n|---|---|---|---|---|---|---|")
    for work, peer, ours, theirs, target in rows:
        ratio = ours / theirs
        cells = (work, peer, f"{ours:.3g}", f"{theirs:.3g}", f"{ratio:.3g}", f"{target:.3g}")
        print("|", " | ".join(cells), "| yes |" if ratio <= target else "| NO |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default=",".join(PARTS))
    parts = parser.parse_args().only.split(",")
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}")
    print_table(row for part in parts for row in import_module(part).rows())


if __name__ == "__main__":
    main()
