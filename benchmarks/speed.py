"""Every speed target beside its peer, as one table. Run it on an idle machine; it takes about a quarter of an hour.

python benchmarks/speed.py
"""

import certify_speed
import fit_speed
import startup


def main() -> None:
    print("| Work | Peer | Ours (s) | The peer's (s) | Ratio | Target | Met |\n|---|---|---|---|---|---|---|")
    for part in (startup, certify_speed, fit_speed):
        for work, peer, ours, theirs, target in part.rows():
            ratio = ours / theirs
            cells = (work, peer, f"{ours:.3g}", f"{theirs:.3g}", f"{ratio:.3g}", f"{target:.3g}")
            print("|", " | ".join(cells), "| yes |" if ratio <= target else "| NO |", flush=True)


if __name__ == "__main__":
    main()
