"""Pseudo-expectations, as the dual of the program for a lower bound.

The greatest b for which ``objective - b`` has an identity of degree d is the least value that a pseudo-expectation of
degree d gives the objective (Lasserre; Parrilo). The Lagrange multiplier of a monomial's equation is its moment.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from sosproofs.identities.blocks import Block, Shape
from sosproofs.identities.constants import MAX_FACTORS, MAX_LISTED, MAX_SYMMETRIC_SIDE
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.equations import Ansatz, IdentityProgram
from sosproofs.identities.ideal import Ideal, Monomial
from sosproofs.identities.polynomials import SparseMonomial, SparsePolynomial, times, to_exponents, total
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.shapes.cliques import Clique, CliqueShapes
from sosproofs.identities.symmetry import symmetries
from sosproofs.limits import Deadline, TooLarge
from sosproofs.sdp.presolve import StandardForm, standard_form, without_idle_coordinates
from sosproofs.sdp.program import ONE, free
from sosproofs.sdp.solve import NumericalSolution

# The duality gap to aim for, where the objective's largest coefficient is 1.
MOMENT_GAP = 1e-9
# The trace of the moment matrix is added to the objective with this weight. That settles the moments that nothing else
# bounds, and gives the program an interior.
TRACE_WEIGHT = fmpq(1, 2**36)
# With more products of inequalities than this, shorter products are used.
MAX_LOCALISING = 1000


@dataclass(frozen=True)
class Moments:
    """A linear functional on the polynomials of up to this degree in `count` variables."""

    count: int
    degree: int
    of_monomial: Callable[[SparseMonomial], fmpq]

    def __call__(self, polynomial: SparsePolynomial) -> fmpq:
        """Return the value on a polynomial."""
        return sum((c * self.of_monomial(monomial) for monomial, c in polynomial.items()), fmpq(0))

    def by_exponents(self) -> dict[Monomial, float]:
        """Return every moment."""
        monomials = monomials_up_to(range(self.count), self.degree)
        return {to_exponents(monomial, self.count): float(self.of_monomial(monomial)) for monomial in monomials}


class MomentProgram:
    """The pseudo-expectations of one degree that meet a requirement's hypotheses, and its goal as their objective.

    Only the moments within `cliques` are defined, if those are given. With an `ideal`, they vanish on all of it.
    `factors` is the most inequalities in a product that they keep non-negative.
    """

    def __init__(
        self, requirement: Requirement, degree: int, cliques: Sequence[Clique] = (), ideal: Ideal | None = None
    ) -> None:
        self.requirement, self.degree, self.factors = requirement, degree, MAX_FACTORS
        cliques = cliques or [tuple(range(requirement.count))]
        size = max(map(abs, requirement.parts[ONE].values()), default=fmpq(1))
        trace = {times(m, m): TRACE_WEIGHT for clique in cliques for m in monomials_up_to(clique, degree // 2)}
        goal = total([*((m, c / size) for m, c in requirement.parts[ONE].items()), *trace.items()])
        bounded = replace(requirement, parts={ONE: goal, free(0): {(): fmpq(-1)}})
        shape = self._shape(bounded, cliques)
        if len(cliques) == 1 and shape.side <= MAX_SYMMETRIC_SIDE:
            shape = shape.by_symmetry(symmetries(bounded))
        if ideal is not None:
            averages = tuple(item for item in shape.cofactors if item[0] in requirement.averages)
            shape = replace(shape.modulo(ideal, bounded), cofactors=averages)
        ansatz = Ansatz(bounded, Coordinates.unchanged(requirement.count), shape)
        self.identities = IdentityProgram([ansatz], 1, {free(0): fmpq(1)})
        self.form: StandardForm | None = standard_form(self.identities.program)
        if self.form is not None and requirement.equalities:
            self.form = standard_form(without_idle_coordinates(self.form.program))

    def solution(self, deadline: Deadline) -> NumericalSolution | None:
        """Solve in floating point. Return None if the equations alone leave no least pseudo-expectation."""
        return (
            None if self.form is None or self.form.is_unbounded else NumericalSolution(self.form, MOMENT_GAP, deadline)
        )

    def least(self, deadline: Deadline) -> Moments | None:
        """Return the pseudo-expectation that gives the objective its least value, if the solver finds one."""
        solution = self.solution(deadline)
        return None if solution is None or solution.best is None else self.moments(solution.multipliers)

    def moments(self, multipliers: Mapping[int, fmpq]) -> Moments:
        """Return the functional that the Lagrange multipliers of the first equations stand for."""
        return Moments(self.requirement.count, self.degree, self.identities.moments(0, multipliers))

    def _shape(self, bounded: Requirement, cliques: Sequence[Clique]) -> Shape:
        """List the blocks. A hypothesis that holds only in expectation gets a constant multiplier."""
        averages, hypotheses = bounded.averages, {**bounded.inequalities, **bounded.equalities}
        pointwise = replace(
            bounded,
            # No sign may be flipped that would change such a hypothesis, so its terms count as the goal's.
            parts={**bounded.parts, **{free(1 + n): hypotheses[n] for n in averages}},
            inequalities={n: g for n, g in bounded.inequalities.items() if n not in averages},
            equalities={n: h for n, h in bounded.equalities.items() if n not in averages},
        )
        self.factors = min(MAX_FACTORS, len(pointwise.inequalities))
        while self.factors > 1 and math.comb(len(pointwise.inequalities), self.factors) > MAX_LOCALISING:
            self.factors -= 1
        shape = CliqueShapes(pointwise, self.degree).within(cliques, max(1, self.factors))
        blocks = (Block((n,), ((),)) for n in sorted(averages) if n in bounded.inequalities)
        cofactors = ((n, ((),)) for n in sorted(averages) if n in bounded.equalities)
        return Shape((*shape.blocks, *blocks), (*shape.cofactors, *cofactors))


def monomials_up_to(variables: Sequence[int], degree: int) -> list[SparseMonomial]:
    """List the monomials in some variables, lowest degree first."""
    if math.comb(len(variables) + degree, degree) > MAX_LISTED:
        raise TooLarge
    return [m for size in range(degree + 1) for m in itertools.combinations_with_replacement(variables, size)]
