"""Inequalities as people state them: how many are decided, and how fast, beside `triples` or z3.

    python benchmarks/olympiad.py [--claims FILE.jsonl ...] [--peer z3] [--no-peer] [--keep FOLDER]

Without --claims it runs our own sets. A file of claims has one object a line, with `name`, `claim`, `given` and
`holds`. Each prover has loaded its solvers before the clock starts, is given one claim at a time, and is timed by the
wall clock. Our time includes parsing and the kernel's check, and the peer's leaves out building its sympy
expressions. A claim that is not decided counts as the time limit in the median.
"""

import argparse
import json
import multiprocessing
import statistics
import time
from pathlib import Path

import stated_problems
from olympiad_problems import DEVELOPMENT, HELD_OUT, Inequality

from certificates import save, verify
from certificates.expressions import (
    Comparison,
    Disjunction,
    Translation,
    exponent_of,
    is_number,
    operations_in,
    sides_of,
)
from sosproofs import prove
from sosproofs.algebra import read_claim

# It needs a solver, so that each prover has loaded its own before the clock starts.
WARM_UP = Inequality("warm-up", "(a^2 + b^2 + c^2)^2 >= 3*(a^3*b + b^3*c + c^3*a)", ("a >= 0",))
OWN_SETS = {
    "polynomials, used in development": [(inequality, True) for inequality in DEVELOPMENT],
    "polynomials, held out": [(inequality, True) for inequality in HELD_OUT],
    "fractions, roots and cases": [
        (inequality, True)
        for inequality in (*stated_problems.FRACTIONS, *stated_problems.ROOTS, *stated_problems.CASES)
    ],
    "false claims": [(inequality, False) for inequality in stated_problems.FALSE],
}
DECIDED = ("proved", "refuted")


def ours(inequality: Inequality, limit: float, keep: Path | None = None) -> tuple[str, float]:
    started = time.perf_counter()
    decision = prove(inequality.claim, inequality.given, time_limit=limit)
    seconds = time.perf_counter() - started
    if decision.certificate is not None and not verify(decision.certificate):
        raise SystemExit(f"The certificate of {inequality.name} does not verify.")
    if keep and decision.verdict == "proved":
        save(decision.certificate, keep / f"{inequality.name}.json")
    return decision.verdict, seconds


def has_roots(inequality: Inequality) -> bool:
    claim = read_claim(inequality.claim, inequality.given)
    operations = operations_in(sides_of((*claim.given, *claim.goals)))
    return any(operation.op in ("^", "root") and exponent_of(operation).denominator > 1 for operation in operations)


def _in_sympy(expression):
    import sympy

    if isinstance(expression, str):
        return sympy.Rational(expression) if is_number(expression) else sympy.Symbol(expression)
    operands = [_in_sympy(operand) for operand in expression.of]
    if expression.op in ("^", "root"):
        return operands[0] ** sympy.Rational(exponent_of(expression))
    functions = {"+": sympy.Add, "*": sympy.Mul, "abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max}
    return (functions | {"-": lambda a: -a, "/": lambda a, b: a / b})[expression.op](*operands)


def _triples(inequality: Inequality) -> tuple[str, float]:
    """Run the peer, which takes one inequality at a time and makes no difference between strict and weak ones."""
    from triples import sum_of_squares

    def difference(comparison):
        return (_in_sympy(comparison.left) - _in_sympy(comparison.right)) * (-1 if "<" in comparison.sign else 1)

    claim = read_claim(inequality.claim, inequality.given)
    if not all(isinstance(formula, Comparison) for formula in (*claim.given, *claim.goals)):
        return "refused", 0
    goals = [difference(goal) for goal in claim.goals]
    goals += [-difference(goal) for goal in claim.goals if goal.sign == "=="]
    inequalities = [difference(given) for given in claim.given if given.sign not in ("==", "!=")]
    equalities = [difference(given) for given in claim.given if given.sign == "=="]
    started = time.perf_counter()
    try:
        is_proved = all(sum_of_squares(goal, inequalities, equalities) is not None for goal in goals)
    except Exception:
        return "error", time.perf_counter() - started
    return "proved" if is_proved else "undecided", time.perf_counter() - started


def _z3(inequality: Inequality) -> tuple[str, float]:
    """Ask z3 for a point that meets the hypotheses and not the goals. Roots and quotients get defining equations."""
    import z3

    translation = Translation(read_claim(inequality.claim, inequality.given))
    variables = [z3.Real(name) for name in translation.names]

    def formula(fact):
        if isinstance(fact, Disjunction):
            return z3.Or([z3.And([formula(part) for part in option]) for option in fact.options])
        terms = [z3.RealVal(0)]
        for powers, coefficient in fact.polynomial.value.terms():
            factors = [x for x, power in zip(variables, powers, strict=True) for _ in range(power)]
            terms.append(z3.Product([z3.RealVal(str(coefficient)), *factors]))
        value = z3.Sum(terms)
        return {">=": value >= 0, ">": value > 0, "==": value == 0}[fact.sign]

    solver = z3.SolverFor("QF_NRA")
    solver.add(*map(formula, translation.facts), z3.Not(z3.And([formula(goal) for goal in translation.goals])))
    started = time.perf_counter()
    answer = str(solver.check())
    return {"unsat": "proved", "sat": "refuted"}.get(answer, "undecided"), time.perf_counter() - started


# Each peer, with a claim that makes it load its libraries.
PEERS = {"triples": (_triples, WARM_UP), "z3": (_z3, Inequality("warm-up", "a^2 >= 0", ()))}


class Peer:
    """Another prover in a process of its own, which is replaced when it overruns."""

    def __init__(self, name: str) -> None:
        self.name, (self.prove, self.warm_up) = name, PEERS[name]
        self._start()

    def _start(self) -> None:
        self.pool = multiprocessing.get_context("spawn").Pool(1)
        self.pool.apply(self.prove, [self.warm_up])

    def __call__(self, inequality: Inequality, limit: float) -> tuple[str, float]:
        try:
            return self.pool.apply_async(self.prove, [inequality]).get(limit)
        except multiprocessing.TimeoutError:
            self.pool.terminate()
            self._start()
            return "timeout", limit


def read_set(path: Path) -> list[tuple[Inequality, bool]]:
    rows = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    return [(Inequality(row["name"], row["claim"], tuple(row["given"])), row["holds"]) for row in rows]


def summarised(found: list[tuple[str, float]], roots: list[bool], limit: float) -> str:
    decided = [verdict in DECIDED for verdict, _ in found]
    median = statistics.median(seconds if verdict in DECIDED else limit for verdict, seconds in found)
    with_roots = sum(is_decided and has_root for is_decided, has_root in zip(decided, roots, strict=True))
    refuted = sum(verdict == "refuted" for verdict, _ in found)
    return f"{sum(decided)} of {len(found)} | {refuted} | {with_roots} of {sum(roots)} | {median:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--claims", type=Path, nargs="+", help="files of claims, as JSON Lines")
    parser.add_argument("--limit", type=float, default=20, help="seconds for each claim")
    parser.add_argument("--peer", choices=list(PEERS), default="triples", help="the prover to compare with")
    parser.add_argument("--no-peer", action="store_true", help="leave out the peer")
    parser.add_argument("--keep", type=Path, help="a new folder for the proofs, which lean_exports.py reads")
    arguments = parser.parse_args()
    sets = {path.stem: read_set(path) for path in arguments.claims} if arguments.claims else OWN_SETS
    ours(WARM_UP, arguments.limit)
    peer = None if arguments.no_peer else Peer(arguments.peer)
    summary = [
        "| Set | Prover | Decided | Of them refuted | With roots | Median seconds |",
        "|---|---|---|---|---|---|",
    ]
    for title, claims in sets.items():
        if keep := arguments.keep and arguments.keep / title:
            keep.mkdir(parents=True)
        outcomes: dict[str, list[tuple[str, float]]] = {"sosproofs": []} | ({peer.name: []} if peer else {})
        for inequality, holds in claims:
            outcomes["sosproofs"].append(ours(inequality, arguments.limit, keep))
            if peer:
                outcomes[peer.name].append(peer(inequality, arguments.limit))
            cells = [f"{name} {found[-1][0]:9} {found[-1][1]:6.2f}" for name, found in outcomes.items()]
            if outcomes["sosproofs"][-1][0] == ("refuted" if holds else "proved"):
                cells.append("This verdict is against the claim's label.")
            print(f"{inequality.name:26}", *cells, sep="  ", flush=True)
        roots = [has_roots(inequality) for inequality, _ in claims]
        summary += [f"| {title} | {n} | {summarised(found, roots, arguments.limit)} |" for n, found in outcomes.items()]
    print("", *summary, sep="\n")


if __name__ == "__main__":
    main()
