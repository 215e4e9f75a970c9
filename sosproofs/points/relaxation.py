"""Starts for a descent, drawn from the pseudo-expectation that gives a polynomial its least value."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.identities.ideal import Monomial
from sosproofs.identities.moments import MomentProgram
from sosproofs.identities.monomials import Caps, monomials_within
from sosproofs.identities.polynomials import from_exponents, sparse_polynomial
from sosproofs.identities.requirement import Requirement
from sosproofs.limits import Deadline
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.program import ONE

# A variance below this share of the largest is the solver's error.
FLAT_VARIANCE = 1e-6


def relaxed_moments(
    objective: fmpq_mpoly, given: Sequence[Condition], degree: int, caps: Caps, deadline: Deadline
) -> dict[Monomial, float] | None:
    """Return the moments up to degree 2 within `caps`, or None if the relaxation is empty or unbounded."""
    requirement = Requirement.of(objective.context().nvars(), {ONE: sparse_polynomial(objective)}, given)
    cliques = [tuple(np.flatnonzero(limits).tolist()) for limits in caps]
    if (moments := MomentProgram(requirement, degree, cliques).least(deadline)) is None:
        return None
    wanted = (tuple(m) for limits in caps for m in monomials_within(limits, 2).tolist())
    return {m: float(moments.of_monomial(from_exponents(m))) for m in wanted}


def sampled_points(moments: dict[Monomial, float], count: int, random: np.random.Generator) -> Floats:
    """Yield the mean, and draws from a Gaussian with the same mean and with the second moments that are known."""
    unit = np.eye(len(next(iter(moments))), dtype=int)
    mean = np.array([moments[tuple(row)] for row in unit.tolist()])
    second = np.array([[moments.get(tuple((row + other).tolist()), np.nan) for other in unit] for row in unit])
    covariance, spread = second - np.outer(mean, mean), np.zeros((count - 1, len(mean)))
    is_known, drawn = ~np.isnan(covariance), list[int]()
    while len(drawn) < len(mean):
        # In this order, a variable's drawn neighbours in a chordal graph are all neighbours of each other.
        place = max((k for k in range(len(mean)) if k not in drawn), key=lambda k: is_known[k, drawn].sum())
        given = [k for k in drawn if is_known[place, k]]
        slopes = np.linalg.lstsq(
            np.nan_to_num(covariance[np.ix_(given, given)]), covariance[given, place], FLAT_VARIANCE
        )[0]
        variance = max(0, covariance[place, place] - slopes @ covariance[given, place])
        spread[:, place] = spread[:, given] @ slopes + np.sqrt(variance) * random.normal(size=count - 1)
        drawn.append(place)
    return np.vstack([mean, mean + spread])
