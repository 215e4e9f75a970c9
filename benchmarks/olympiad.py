"""Olympiad-style inequalities: how many are proved, and how fast, beside `triples`.

    python benchmarks/olympiad.py [--claims FILE.jsonl] [--no-peer]

Each prover is given the same text, warm, one claim at a time, and timed by the wall clock. Our time includes parsing
and the kernel's check; the peer's leaves out building its sympy expressions. A claim that is not proved counts as the
time limit. A file of further claims has one object a line, with `name`, `claim`, `given` and `holds`.
"""

import argparse
import json
import multiprocessing
import statistics
import time
from pathlib import Path

from olympiad_problems import DEVELOPMENT, HELD_OUT, Inequality

from certificates import verify
from sosproofs import prove
from sosproofs.algebra import read_problem

# It needs a solver, so that each prover has loaded its own before the clock starts.
WARM_UP = Inequality("warm-up", "(a^2 + b^2 + c^2)^2 >= 3*(a^3*b + b^3*c + c^3*a)", ("a >= 0",))


def ours(inequality: Inequality, limit: float) -> tuple[str, float]:
    started = time.perf_counter()
    decision = prove(inequality.claim, inequality.given, time_limit=limit)
    seconds = time.perf_counter() - started
    if decision.certificate is not None and not verify(decision.certificate):
        raise SystemExit(f"The certificate of {inequality.name} does not verify.")
    return decision.verdict, seconds


def _triples(inequality: Inequality) -> tuple[str, float]:
    import sympy
    from triples import sum_of_squares

    problem = read_problem(inequality.claim, inequality.given)
    symbols = sympy.symbols(problem.variables)

    def expression(polynomial):
        terms = {tuple(map(int, m)): sympy.Rational(int(c.p), int(c.q)) for m, c in polynomial.to_dict().items()}
        return sympy.Poly.from_dict(terms, symbols).as_expr()

    goal = expression(problem.goals[0].polynomial)
    inequalities = [expression(c.polynomial) for c in problem.given if c.sign != "=="]
    equalities = [expression(c.polynomial) for c in problem.given if c.sign == "=="]
    started = time.perf_counter()
    try:
        verdict = "undecided" if sum_of_squares(goal, inequalities, equalities) is None else "proved"
    except Exception:
        verdict = "error"
    return verdict, time.perf_counter() - started


class Peer:
    """`triples` in a process of its own, which is replaced when it overruns."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self.pool = multiprocessing.get_context("spawn").Pool(1)
        self.pool.apply(_triples, [WARM_UP])

    def __call__(self, inequality: Inequality, limit: float) -> tuple[str, float]:
        try:
            return self.pool.apply_async(_triples, [inequality]).get(limit)
        except multiprocessing.TimeoutError:
            self.pool.terminate()
            self._start()
            return "timeout", limit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--claims", type=Path, help="further claims, as JSON Lines")
    parser.add_argument("--limit", type=float, default=20, help="seconds for each claim")
    parser.add_argument("--no-peer", action="store_true", help="leave out triples")
    arguments = parser.parse_args()
    sets, false = {"development": DEVELOPMENT, "held out": HELD_OUT}, []
    if arguments.claims:
        rows = [json.loads(line) for line in arguments.claims.read_text().splitlines()]
        sets[arguments.claims.stem], false = (
            [Inequality(row["name"], row["claim"], tuple(row["given"])) for row in rows if row["holds"] == holds]
            for holds in (True, False)
        )
    ours(WARM_UP, arguments.limit)
    provers = {"sosproofs": ours} if arguments.no_peer else {"sosproofs": ours, "triples": Peer()}
    summary = ["| Set | Prover | Proved | Median s | Slowest proof s |", "|---|---|---|---|---|"]
    for title, inequalities in sets.items():
        outcomes: dict[str, list[tuple[str, float]]] = {name: [] for name in provers}
        for inequality in inequalities:
            for name, prover in provers.items():
                outcomes[name].append(prover(inequality, arguments.limit))
            cells = (f"{name} {found[-1][0]:9} {found[-1][1]:6.2f}" for name, found in outcomes.items())
            print(f"{inequality.name:26}", *cells, sep="  ", flush=True)
        for name, found in outcomes.items():
            times = [seconds for verdict, seconds in found if verdict == "proved"]
            median = statistics.median(times + [arguments.limit] * (len(found) - len(times)))
            figures = f"{len(times)} of {len(found)} | {median:.3f} | {max(times, default=0):.2f}"
            summary.append(f"| {title} | {name} | {figures} |")
    print("", *summary, sep="\n")
    if false:
        verdicts, times = zip(*(ours(inequality, arguments.limit) for inequality in false), strict=True)
        print(f"\nRefuted {verdicts.count('refuted')} of {len(false)} false claims, the slowest in {max(times):.2f} s.")


if __name__ == "__main__":
    main()
