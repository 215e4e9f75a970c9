"""The moment relaxation: the least value that a pseudo-expectation gives a polynomial, in floating point."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.identities.blocks import AnsatzShape, Block, Ingredients
from sosproofs.identities.equations import equations_of
from sosproofs.identities.ideal import Monomial
from sosproofs.identities.monomials import Caps, monomials_within
from sosproofs.limits import Deadline
from sosproofs.linear import fraction
from sosproofs.sdp.integers import Floats, floats
from sosproofs.sdp.solvers import minimise

# Products of more hypotheses than this add much size and little strength.
RELAXATION_FACTORS = 3
# A variance below this share of the largest is the solver's error.
FLAT_VARIANCE = 1e-6


def relaxed_moments(
    objective: fmpq_mpoly, given: Sequence[Condition], degree: int, caps: Caps, deadline: Deadline
) -> dict[Monomial, float] | None:
    """Return every moment up to `degree` and within `caps`, or None if the relaxation is empty or unbounded."""
    ring, count = objective.context(), objective.context().nvars()
    # With every monomial among the goals, no sparsity applies and every moment is defined.
    everything = ring.from_dict({tuple(m): 1 for limits in caps for m in monomials_within(limits, degree).tolist()})
    setting = replace(Ingredients.of([everything], given, degree), low_first=True)
    known = [Block.scalar(everything)]
    blocks = [*known, *setting.square_blocks(AnsatzShape(degree, 0, RELAXATION_FACTORS, caps), known)]
    if len(blocks) == 1:
        return None
    equations = equations_of(setting, blocks)
    rows = np.eye(len(equations.monomials), dtype=np.int64) if equations.remainders is None else equations.remainders
    scaled, exponents = floats(rows)
    stacks = [_unit_rows(stack, exponents) for label, stack in equations.cone.matrices.items() if label]
    coefficients = {tuple(map(int, m)): c for m, c in objective.to_dict().items()}
    top = max(map(abs, coefficients.values()), default=1)
    cost = scaled @ np.array([float(coefficients.get(monomial, 0) / top) for monomial in equations.monomials])
    one = scaled[:, equations.monomials.index((0,) * count)]
    optimum = minimise(cost, stacks, one[None], np.ones(1), deadline)
    return None if optimum is None else dict(zip(equations.monomials, (optimum.point @ scaled).tolist(), strict=True))


def applied(moments: dict[Monomial, float], polynomial: fmpq_mpoly) -> Fraction:
    """Return the value that these moments give a polynomial, with no further rounding."""
    terms = polynomial.to_dict().items()
    return sum((fraction(c) * Fraction(moments[tuple(map(int, monomial))]) for monomial, c in terms), Fraction(0))


def _unit_rows(stack: Floats, exponents: Sequence[int]) -> Floats:
    """Return a block's matrices under the rows' scaling, with their largest entry near 1."""
    scaled, own = floats(stack.reshape(len(stack), -1))
    shifts = np.array(own) - exponents
    shifts -= shifts[scaled.any(axis=1)].max() if scaled.any() else shifts
    return np.asarray(np.ldexp(scaled, shifts[:, None]).reshape(stack.shape))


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
