"""The moment relaxation: the least value that a pseudo-expectation gives a polynomial, in floating point."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.prover.ansatz.blocks import Block, Setting, Shape
from sosproofs.prover.ansatz.equations import equations_of
from sosproofs.prover.ansatz.ideal import Ideal, Monomial
from sosproofs.prover.ansatz.monomials import monomials_within
from sosproofs.prover.ansatz.symmetry import trivial_group
from sosproofs.sdp.integers import Floats, floats
from sosproofs.sdp.solvers import Effort, minimise

# Products of more hypotheses than this add much size and little strength.
MAX_FACTORS = 3


def relaxed_moments(
    objective: fmpq_mpoly, given: Sequence[Condition], degree: int, effort: Effort
) -> dict[Monomial, float] | None:
    """Every moment up to `degree`, or None if the relaxation is empty or unbounded."""
    ring, count = objective.context(), objective.context().nvars()
    # With every monomial among the goals, no sparsity applies and every moment is defined.
    everything = ring.from_dict({tuple(m): 1 for m in monomials_within((degree,) * count, degree).tolist()})
    inequalities = {n: c.polynomial for n, c in enumerate(given) if c.sign != "==" and c.polynomial}
    ideal = Ideal({n: c.polynomial for n, c in enumerate(given) if c.sign == "=="}, degree)
    setting = Setting([everything], inequalities, ideal, trivial_group(count, inequalities), low_first=True)
    known = [Block.scalar(everything)]
    blocks = [*known, *setting.square_blocks(Shape(degree, 0, MAX_FACTORS, (tuple(range(count)),)), known)]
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
    optimum = minimise(cost, stacks, one[None], np.ones(1), effort)
    return None if optimum is None else dict(zip(equations.monomials, (optimum.point @ scaled).tolist(), strict=True))


def _unit_rows(stack: Floats, exponents: Sequence[int]) -> Floats:
    """A block's matrices under the rows' scaling, with their largest entry near 1."""
    scaled, own = floats(stack.reshape(len(stack), -1))
    shifts = np.array(own) - exponents
    shifts -= shifts[scaled.any(axis=1)].max() if scaled.any() else shifts
    return np.asarray(np.ldexp(scaled, shifts[:, None]).reshape(stack.shape))


def sampled_points(moments: dict[Monomial, float], count: int, random: np.random.Generator) -> Floats:
    """The mean, and draws from the Gaussian with the same first and second moments."""
    unit = np.eye(len(next(iter(moments))), dtype=int)
    mean = np.array([moments[tuple(row)] for row in unit.tolist()])
    second = np.array([[moments[tuple((row + other).tolist())] for other in unit] for row in unit])
    values, vectors = np.linalg.eigh(second - np.outer(mean, mean))
    spread = random.normal(size=(count - 1, len(mean))) * np.sqrt(values.clip(0)) @ vectors.T
    return np.vstack([mean, mean + spread])
