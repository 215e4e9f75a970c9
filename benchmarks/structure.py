"""Problems that only their symmetry or their equalities bring within reach.

    python benchmarks/structure.py

The times are processor time in one warm process. The whole runs from the text to the accepted certificate, and beside
it stands the kernel's check alone, which no search could save.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from certificates import dumps, verify
from sosproofs.algebra import read_claim, read_problem
from sosproofs.limits import Deadline, Limits
from sosproofs.prover.expectations import MomentQuestion
from sosproofs.prover.search import decide_claim, relax

SECONDS = 600
SAMPLE = ["0.7", "-1", "-0.5", "0.3", "-0.7", "0.9", "1.2", "-0.2", "0.1", "30"]


def each(term: str, count: int) -> list[str]:
    """Return a text once for each index, which stands in for its #."""
    return [term.replace("#", str(index)) for index in range(count)]


def total(term: str, count: int) -> str:
    """Return the sum of a term over the indices."""
    return f"({' + '.join(each(term, count))})"


def knapsack(count: int, weight: str) -> list[str]:
    """Say that some Booleans add up to a fraction."""
    return [*each("x#^2 = x#", count), f"{total('x#', count)} = {weight}"]


def robust_mean(sample: list[str]) -> list[str]:
    """Say that the y agree with all but one of the sample, and have a variance of at most 1."""
    count = len(sample)
    kept = [*each("w#^2 = w#", count), f"{total('w#', count)} = {count - 1}"]
    spread = total(f"(y# - {total('y#', count)}/{count})^2", count)
    return [*kept, *(f"w{i} (y{i} - ({x})) = 0" for i, x in enumerate(sample)), f"{spread} <= {count}"]


def proof(claim: str, given: list[str]) -> Any:
    """Do as `prove` does, in this process."""
    return decide_claim(read_claim(claim, given), Limits(), Deadline(time.monotonic() + SECONDS), lambda _: None)


def expectation(given: list[str], degree: int) -> Any:
    """Do as `pseudo_expectation` does for an exact one, in this process."""
    question = MomentQuestion(read_problem("0 >= 0", given), frozenset(), exact=True)
    return relax(question, Limits(degree), Deadline(time.monotonic() + SECONDS), lambda _: None)


PROBLEMS: dict[str, Callable[[], Any]] = {
    "Power mean of degree 4, 25 variables": partial(proof, f"{total('a#', 25)}^4 <= 25^3 {total('a#^4', 25)}", []),
    "Hölder with 4 Boolean weights": partial(
        proof, f"{total('w# g#', 4)}^4 <= {total('w#', 4)}^3 {total('g#^4', 4)}", each("w#^2 = w#", 4)
    ),
    "Refuting 12 Booleans with the sum 1/2": partial(proof, "-1 >= 0", knapsack(12, "1/2")),
    "Pseudo-expectation, 7 Booleans with the sum 7/2": partial(expectation, knapsack(7, "7/2"), 6),
    "Pseudo-expectation, robust mean of 10 points": partial(expectation, robust_mean(SAMPLE), 4),
}


def main() -> None:
    """Print a row for each problem."""
    # This loads everything that is imported on first use.
    proof("x^4 + 1 >= x", ["x^2 <= 4"])
    print("| Problem | Degree | Whole, s | Check, s | Certificate, kB |\n|---|---|---|---|---|")
    for name, solve in PROBLEMS.items():
        started = time.process_time()
        answer, found = solve(), time.process_time()
        if answer is None or answer.certificate is None or not verify(answer.certificate):
            print(f"| {name} | No certificate | {found - started:.1f} | | |", flush=True)
            continue
        checked, size = time.process_time(), len(dumps(answer.certificate)) / 1000
        print(f"| {name} | {answer.degree} | {found - started:.1f} | {checked - found:.1f} | {size:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
