"""Proofs for every size: what `prove` decides of the textbook inequalities, and how long the lemmas take to check.

python benchmarks/every_size.py search --seconds 20
python benchmarks/every_size.py lemmas [--rocq]
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

from moment_problems import FALSE, FRESH, FRESH_FALSE, FURTHER, TRUE

from certificates import dumps, verify
from sosproofs import prove
from sosproofs.exports import to_rocq
from sosproofs.lemmas import every_size


def search(seconds: float) -> None:
    """Print each verdict, and the number of right ones in each list."""
    for title, problems, right in (
        ("true", TRUE, "proved"),
        ("false", FALSE, "refuted"),
        ("further", FURTHER, "proved"),
        ("fresh", FRESH, "proved"),
        ("fresh and false", FRESH_FALSE, "refuted"),
    ):
        decided = 0
        for name, claim, given in problems:
            started = time.monotonic()
            answer = prove(claim, given or (), time_limit=seconds)
            decided += answer.verdict == right
            print(
                f"{name:<42}{answer.verdict:<11}{answer.degree or '':<4}{time.monotonic() - started:5.1f} s", flush=True
            )
        print(f"{title}: {decided} of {len(problems)} {right}\n")


def lemmas(rocq: bool) -> None:
    """Print each lemma's size, and the processor time of the kernel beside the wall time of coqc."""
    if rocq:
        page = (Path(__file__).parents[1] / "docs" / "tutorials" / "research.md").read_text(encoding="utf-8")
        exec(page.partition("```python")[2].partition("```")[0], names := dict[str, object]())  # noqa: S102
        print(f"The tutorial's robust mean: {by_rocq(to_rocq(names['proof']))}", flush=True)
    for name in every_size.__all__:
        for k in (2,) if name == "cauchy_schwarz" else (2, 4, 6):
            lemma = getattr(every_size, name)(*{"cauchy_schwarz": (), "hoelder": ([k - 1, 1],)}.get(name, (k,)))
            certificate, started = lemma.certificate, time.process_time()
            verdict = "valid" if verify(certificate) else "INVALID"
            line = f"{name:<23} k = {k}  degree {lemma.degree:<3}{verdict} in {time.process_time() - started:4.2f} s"
            print(
                f"{line}  {len(dumps(certificate)) // 1000:>4} kB  {by_rocq(to_rocq(lemma)) if rocq else ''}",
                flush=True,
            )


def by_rocq(source: str) -> str:
    """Return what coqc makes of an export."""
    if "Theorem claim :" not in source:
        return "not covered by the Rocq export"
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "lemma.v").write_text(source, encoding="utf-8")
        started = time.monotonic()
        status = subprocess.run(["coqc", "lemma.v"], cwd=folder, capture_output=True, check=False).returncode
    return f"coqc {'REJECTS' if status else 'accepts'} in {time.monotonic() - started:.0f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["search", "lemmas"])
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--rocq", action="store_true")
    options = parser.parse_args()
    if options.what == "search":
        search(options.seconds)
    else:
        lemmas(options.rocq)
