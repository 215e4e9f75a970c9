"""The pseudo-expectation that gives a polynomial its least value."""

from dataclasses import replace

from flint import fmpq

from certificates import InputError
from sosproofs.algebra import Condition, Problem
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.moments import MomentProgram, monomials_up_to
from sosproofs.identities.polynomials import sparse_polynomial, to_exponents
from sosproofs.identities.requirement import Requirement
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.linear import exactly, fraction
from sosproofs.points.optima import slack_at
from sosproofs.prover.results import PseudoExpectation
from sosproofs.prover.search.decision import proof_at
from sosproofs.sdp.program import ONE

# Moments of variables of size one are larger than this when a solver has stalled on its way to minus infinity.
SUSPECT_MOMENT = 1e3
# The least value is then believed only if a bound this near to it can be proved.
CONFIRMED_WITHIN = 1e-3


def relax(problem: Problem, options: Limits, deadline: Deadline, report: object) -> PseudoExpectation | None:
    """Solve in coordinates of size one, and carry the moments back exactly. None if time runs out."""
    degree, coordinates = options.degree_for(problem), Coordinates.of(problem)
    inner = coordinates.inward(problem)
    objective, count = inner.goals[0].polynomial, len(problem.variables)
    try:
        moments = MomentProgram(Requirement.of(count, {ONE: sparse_polynomial(objective)}, inner.given), degree).least(
            deadline
        )
        deadline.check()
        if moments is not None and max(map(abs, moments.by_exponents().values())) > SUSPECT_MOMENT:
            least = fraction(moments(sparse_polynomial(objective)))
            goal = Condition(objective - exactly(least - slack_at(least, CONFIRMED_WITHIN)), ">=")
            moments = moments if proof_at(replace(inner, goals=(goal,)), degree, False, deadline) else None
    except OutOfTime:
        return None
    except TooLarge:
        raise InputError(f"The relaxation of degree {degree} is too large. Lower the degree.") from None
    if moments is None:
        raise InputError(
            f"No pseudo-expectation of degree {degree} is least: the hypotheses contradict each other, or the "
            "objective is unbounded at this degree. Add a bound on the variables, or raise the degree."
        )
    monomials = monomials_up_to(range(count), degree)
    values = {to_exponents(m, count): fraction(moments(coordinates.polynomial({m: fmpq(1)}))) for m in monomials}
    return PseudoExpectation(problem.variables, degree, values)
