"""Pseudo-expectations: the public function, how it reads constraints on moments, and what it returns."""

import re
from dataclasses import dataclass
from typing import Any

from flint import fmpq_mpoly

from certificates import InputError
from certificates.polynomials import ring
from sosproofs.algebra import Condition, Problem, Reader
from sosproofs.algebra.reading import listed
from sosproofs.limits import TIME_LIMIT, Limits
from sosproofs.prover.results import OUT_OF_TIME, PseudoExpectation
from sosproofs.prover.worker import run

_EXPECTATION = re.compile(r"(?<![^\W\d])E\s*\[([^\[\]]*)\]")


@dataclass(frozen=True)
class MomentQuestion:
    """The problem's goal is the objective. The hypotheses whose numbers are in `averages` hold only in expectation."""

    problem: Problem
    averages: frozenset[int]
    exact: bool | None


def pseudo_expectation(
    minimise: Any,
    given: Any = (),
    *,
    degree: int | None = None,
    exact: bool | None = None,
    time_limit: float | None = TIME_LIMIT,
    solver: str | None = None,
) -> PseudoExpectation:
    """Return the pseudo-expectation that meets the hypotheses and gives a polynomial its least value.

    Parameters
    ----------
    minimise : a polynomial. With a constant, any pseudo-expectation will do.
    given : polynomial hypotheses, and linear constraints on moments such as ``"E[x^2] <= 2 E[x]"``. A strict inequality
        counts as a weak one.
    degree : the default is the least even one that covers the problem.
    exact : whether to look for rational moments that the kernel accepts, and that give the polynomial nearly its least
        value. By default that is tried if it is cheap. If none are found, `certificate` is None and `note` says so.
    time_limit : past this many seconds, `TimeoutError` is raised. `solver` is as in `prove`.

    Examples
    --------
    No cut of a triangle has more than two edges, but at degree 2 a pseudo-expectation cuts 9/4.

    >>> cut = "(3 - x y - y z - z x) / 2"
    >>> pseudo_expectation(f"-{cut}", given=["x^2 = 1", "y^2 = 1", "z^2 = 1"], degree=2).exact(cut)
    Fraction(9, 4)
    >>> round(pseudo_expectation("x^4", given=["E[x] = 1", "E[x^2] >= 2"])("x^4"), 4)
    4.0
    """
    problem, averages = _read(minimise, listed(given))
    least = max(2, problem.degree + problem.degree % 2)
    limits = Limits(least if degree is None else degree, time_limit, solver)
    if not problem.variables or limits.degree_for(problem) < problem.degree:
        raise InputError(
            f"A pseudo-expectation needs a variable, and a degree of at least the problem's {problem.degree}."
        )
    return run("relax", MomentQuestion(problem, averages, exact), limits, None, _unfinished) or _unfinished(OUT_OF_TIME)


def _unfinished(note: str) -> PseudoExpectation:
    if note.startswith("Time ran out"):
        raise TimeoutError(note)
    raise MemoryError(note) if "memory" in note else RuntimeError(note)


def _read(objective: Any, given: list[Any]) -> tuple[Problem, frozenset[int]]:
    """Read each E[p] as a variable of its own, check that it stands alone and linearly, and put p in its place."""
    inner: dict[str, str] = {}
    taken = " ".join(map(str, (objective, *given)))
    stem = next(stem for stem in ("Mean" + "_" * length for length in range(1, len(taken) + 2)) if stem not in taken)

    def named(found: re.Match[str]) -> str:
        return f"({inner.setdefault(found[1], f'{stem}{len(inner)}')})"

    objective, *given = (
        _EXPECTATION.sub(named, item) if isinstance(item, str) else item for item in (objective, *given)
    )
    if any(isinstance(item, str) and _EXPECTATION.search(item) for item in (objective, *given)):
        raise InputError("An expectation may not stand inside another.")
    reader, means = Reader([objective, *given, *inner], first=list(inner.values())), len(inner)
    conditions = [*reader.hypotheses(given), Condition(reader.polynomial(objective), ">=")]
    small, averages = ring(len(reader.variables) - means), set()

    def without_means(polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return small.from_dict({powers[means:]: c for powers, c in polynomial.to_dict().items()})

    images = [without_means(reader.polynomial(text)) for text in inner]
    for number, condition in enumerate(conditions):
        polynomial, degrees = condition.polynomial, condition.polynomial.degrees()
        if max(degrees[:means], default=0) > 0:
            if polynomial.total_degree() > 1 or max(degrees[means:], default=0) > 0:
                raise InputError(
                    "A constraint on moments must be linear in its terms E[...], and hold no variable outside them."
                )
            averages.add(number)
        polynomial = (
            polynomial.compose(*images, *small.gens(), ctx=small)
            if means and small.nvars()
            else without_means(polynomial)
        )
        conditions[number] = Condition(polynomial, "==" if condition.sign == "==" else ">=")
    problem = Problem(reader.variables[means:], tuple(conditions[:-1]), (conditions[-1],))
    return problem, frozenset(averages - {len(problem.given)})
