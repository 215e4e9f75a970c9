"""Proved lower bounds: on a file of minimisation problems, and on chained problems as they grow.

    python benchmarks/minima.py [--problems FILE.jsonl] [--only NAME ...] [--quick]

A problem is one object a line, with `name`, `objective`, `given` and `minimum` (null where it is not known). It counts
as solved if its bound verifies and is within 1e-4 (relative, above 1) of the minimum, or else of the point that was
found, in 20 s. The search runs in this process, and the time is processor time: reading, the search, and the kernel's
check within it. On a busy machine, raise --limit, which is on the wall clock.
"""

import argparse
import json
import time
from pathlib import Path

from certificates import verify
from sosproofs import LowerBound
from sosproofs.algebra import Condition, Problem, Reader
from sosproofs.limits import Deadline, Limits
from sosproofs.prover.search import bound_below

SECONDS, WITHIN = 20, 1e-4


def rosenbrock(n: int) -> tuple[str, list[str]]:
    return "1 + " + " + ".join(f"100*(x{k} - x{k - 1}^2)^2 + (1 - x{k})^2" for k in range(1, n)), []


def broyden(n: int) -> tuple[str, list[str]]:
    x = ["0", *(f"x{k}" for k in range(n)), "0"]
    return " + ".join(f"((3 - 2*{x[k]})*{x[k]} - {x[k - 1]} - 2*{x[k + 1]} + 1)^2" for k in range(1, n + 1)), []


def wells_in_a_box(n: int) -> tuple[str, list[str]]:
    links = (f"(x{k}^2 - 1)^2 + {k % 5 - 2}*x{k}*x{k + 1}/3 + {k % 7 - 3}*x{k}^3/5" for k in range(n - 1))
    return " + ".join(links), [f"-1 <= x{k} <= 3/2" for k in range(n)]


def timed_bound(objective: str, given: list[str], limit: float) -> tuple[LowerBound, float]:
    started, reader = time.process_time(), Reader([objective, *given])
    problem = Problem(reader.variables, reader.hypotheses(given), (Condition(reader.polynomial(objective), ">="),))
    found = bound_below(problem, Limits(), Deadline(time.monotonic() + limit), lambda _: None)
    seconds = time.process_time() - started
    if found.certificate is not None and not verify(found.certificate):
        raise SystemExit("A certificate does not verify.")
    return found, seconds


def suite(problems: list[dict], limit: float) -> None:
    print("| Problem | Bound | Gap | Degree | Seconds |\n|---|---|---|---|---|")
    solved = 0
    for problem in problems:
        found, seconds = timed_bound(problem["objective"], problem["given"], limit)
        least = found.value if problem["minimum"] is None else problem["minimum"]
        gap = float((least - found.bound) / max(1, abs(least))) if found and least is not None else float("inf")
        solved += abs(gap) <= WITHIN and seconds <= SECONDS
        bound = f"{float(found.bound):.8g}" if found else "none"
        print(f"| {problem['name']} | {bound} | {gap:.0e} | {found.degree} | {seconds:.2f} | {found.note}", flush=True)
    print(f"\nSolved {solved} of {len(problems)}.\n")


def growth(sizes: list[int], limit: float) -> None:
    print("| Chain | Variables | Seconds | Ten times the variables | Ratio |\n|---|---|---|---|---|")
    for chain in (rosenbrock, broyden, wells_in_a_box):
        for size in sizes:
            (_, short), (found, long) = (timed_bound(*chain(n), limit) for n in (size, 10 * size))
            print(
                f"| {chain.__name__} | {size} | {short:.2f} | {long:.2f} | {long / short:.1f} | {found.note}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--problems", type=Path, help="minimisation problems, as JSON Lines")
    parser.add_argument("--only", nargs="+", help="run only the problems with these names, and no chains")
    parser.add_argument("--limit", type=float, default=SECONDS, help="seconds on the wall clock for each problem")
    parser.add_argument("--quick", action="store_true", help="grow the chains only from 10 variables to 100")
    arguments = parser.parse_args()
    # This loads everything that is imported on first use.
    timed_bound("x^4 - 3x + y", ["x^2 + y^2 = 1"], arguments.limit)
    if arguments.problems:
        problems = [json.loads(line) for line in arguments.problems.read_text().splitlines()]
        suite([p for p in problems if not arguments.only or p["name"] in arguments.only], arguments.limit)
    if not arguments.only:
        growth([10] if arguments.quick else [10, 20, 50], arguments.limit)


if __name__ == "__main__":
    main()
