"""Closing in on a minimum: feasible points from above, and proofs from below."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from certificates import InputError
from sosproofs.algebra import Condition, Problem
from sosproofs.prover.ansatz.monomials import TooLarge
from sosproofs.prover.options import Options
from sosproofs.prover.points.exact import exactly, fraction, simplest_between
from sosproofs.prover.points.hunt import Hunt
from sosproofs.prover.points.relaxation import relaxed_moments
from sosproofs.prover.results import OUT_OF_TIME, LowerBound, PseudoExpectation
from sosproofs.prover.search.coordinates import Coordinates
from sosproofs.prover.search.decision import proof_at
from sosproofs.sdp.solvers import Effort, OutOfTime

# With no `max_degree`, bounds are tried this far above the problem's own degree.
EXTRA_DEGREES = 6
# Turns of the hunt before each degree.
TURNS = 20
# A value this far below the size of the coefficients is taken as a sign that there is no bound.
BOTTOMLESS = 10**40
# A numerical optimum is backed off by each of these shares in turn, beyond the tolerance.
RETREATS = (0, 1e-4, 1e-2)
# The value at a point with denominators up to this may be the very minimum.
SIMPLE_DENOMINATOR = 1000
# The probability below which a simple rational near an optimum is not taken for a coincidence.
CHANCE = 0.02


def bound_below(
    problem: Problem, options: Options, effort: Effort, report: Callable[[str | LowerBound], None]
) -> LowerBound:
    """At each degree, try to prove the least value seen; failing that, what the relaxation offers."""
    coordinates, highest = Coordinates.of(problem), options.degree_for(problem, EXTRA_DEGREES)
    inner, objective = coordinates.inward(problem), problem.goals[0].polynomial
    hunt, best = Hunt(inner.given, inner.goals[0], effort, options.tolerance / 100), LowerBound()
    floor = -BOTTOMLESS * max(map(abs, inner.goals[0].polynomial.coeffs()), default=fmpq(1))
    try:
        for degree in range(min(highest, max(0, int(objective.total_degree()))), highest + 1):
            for _ in range(TURNS):
                hunt.turn()
            if hunt.best is not None:
                point = dict(zip(problem.variables, map(fraction, coordinates.point(hunt.best.values)), strict=True))
                best = replace(best, point=point, value=fraction(hunt.best.value))
                if best.bound is None and hunt.best.value < floor:
                    return replace(
                        best,
                        point=None,
                        value=None,
                        note="There is no bound: the polynomial seems to fall without limit.",
                    )
            report(f"Trying degree {degree}")
            for candidate in _candidates(inner, best, degree, options.tolerance, effort):
                claim = replace(problem, goals=(Condition(objective - exactly(candidate), ">="),))
                if certificate := proof_at(claim, degree, options.multipliers, effort):
                    best = replace(best, bound=candidate, certificate=certificate)
                    break
            if best.bound is not None and best.value is None:
                return replace(
                    best, note="No rational point that meets the hypotheses was found, so the gap is unknown."
                )
            if _is_close(best, options.tolerance):
                return best
            report(replace(best, note=OUT_OF_TIME))
    except OutOfTime:
        return replace(best, note=OUT_OF_TIME)
    lack = "There is no bound" if best.bound is None else "The gap is still open"
    return replace(best, note=f"{lack} at degree {highest}, as far as the search can tell. Raise the maximum degree.")


def slack_at(value: Fraction, tolerance: float) -> Fraction:
    """The tolerance, which is relative for values larger than 1."""
    return Fraction(tolerance) * max(Fraction(1), abs(value))


def _is_close(best: LowerBound, tolerance: float) -> bool:
    return best.value is not None and best.gap is not None and best.gap <= slack_at(best.value, tolerance)


def _candidates(
    problem: Problem, best: LowerBound, degree: int, tolerance: float, effort: Effort
) -> Iterator[Fraction]:
    """Bounds worth trying, highest first."""
    last = None
    for candidate in () if _is_close(best, tolerance) else _guesses(problem, best, degree, tolerance, effort):
        if (last is None or candidate < last) and (best.bound is None or candidate > best.bound):
            yield (last := candidate)


def _guesses(problem: Problem, best: LowerBound, degree: int, tolerance: float, effort: Effort) -> Iterator[Fraction]:
    if best.point is not None and best.value is not None:
        if all(entry.denominator <= SIMPLE_DENOMINATOR for entry in best.point.values()):
            yield best.value
        yield from just_below(best.value, tolerance)
    if (optimum := _relaxed_minimum(problem, degree, effort)) is not None:
        yield from (guess for retreat in RETREATS for guess in just_below(optimum, tolerance + retreat))
    if best.value is None:
        # Hypotheses that contradict each other have no point and no relaxation, and give any bound.
        yield Fraction(0)


def _relaxed_minimum(problem: Problem, degree: int, effort: Effort) -> Fraction | None:
    polynomial, moments = problem.goals[0].polynomial, None
    with suppress(TooLarge):
        if problem.variables and degree >= polynomial.total_degree():
            moments = relaxed_moments(polynomial, problem.given, degree, effort)
    if moments is None:
        return None
    terms = polynomial.to_dict().items()
    return sum((fraction(c) * Fraction(moments[tuple(map(int, monomial))]) for monomial, c in terms), Fraction(0))


def just_below(value: Fraction, tolerance: float) -> Iterator[Fraction]:
    """A rational near a numerical optimum that is too simple for chance, if any; then a decimal safely below."""
    slack = slack_at(value, tolerance)
    simplest = simplest_between(value - slack, value + slack / 10)
    if simplest.denominator**2 * slack < CHANCE:
        yield simplest
    unit = Fraction(10) ** (len(str(slack.numerator)) - len(str(slack.denominator)) + 1)
    while (decimal := (value - slack / 2) // unit * unit) < value - slack:
        unit /= 10
    yield decimal


def relax(problem: Problem, options: Options, effort: Effort, report: object) -> PseudoExpectation | None:
    """The pseudo-expectation that minimises the goal's polynomial, or None if time runs out."""
    degree = options.degree_for(problem)
    try:
        moments = relaxed_moments(problem.goals[0].polynomial, problem.given, degree, effort)
        effort.check()
    except OutOfTime:
        return None
    except TooLarge:
        raise InputError(f"The relaxation of degree {degree} is too large. Lower the degree.") from None
    if moments is None:
        raise InputError(
            f"No pseudo-expectation of degree {degree} is least: the hypotheses contradict each other, or the "
            "objective is unbounded at this degree. Add a bound on the variables, or raise the degree."
        )
    return PseudoExpectation(problem.variables, degree, moments)
