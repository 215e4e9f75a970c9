"""Pseudo-expectations, as the dual of the program for a lower bound.

The greatest b for which ``objective - b`` has an identity of degree d is the least value that a pseudo-expectation of
degree d gives the objective (Lasserre; Parrilo). The Lagrange multiplier of a monomial's equation is its moment.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from flint import fmpq

from sosproofs.identities.blocks import Block, Shape
from sosproofs.identities.constants import MAX_FACTORS, MAX_LISTED, MAX_SYMMETRIC_SIDE
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.equations import Ansatz, IdentityProgram
from sosproofs.identities.ideal import Ideal, Monomial
from sosproofs.identities.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    flint_polynomial,
    sparse_polynomial,
    times,
    to_exponents,
    total,
)
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.shapes.cliques import Clique, CliqueShapes
from sosproofs.identities.symmetry import symmetries
from sosproofs.limits import Deadline, TooLarge
from sosproofs.linear import exactly, fraction
from sosproofs.sdp.constants import ROUNDABLE
from sosproofs.sdp.methods.central_path import Iterate
from sosproofs.sdp.presolve import StandardForm, standard_form, without_idle_coordinates
from sosproofs.sdp.program import ONE, Key, Program, free, value_of
from sosproofs.sdp.solve import NumericalSolution, feasible_point

# The duality gap to aim for, where the objective's largest coefficient is 1.
MOMENT_GAP = 1e-9
# The trace of the moment matrix is added to the objective with this weight. That settles the moments that nothing else
# bounds, and gives the program an interior.
TRACE_WEIGHT = fmpq(1, 2**36)
# If it then makes up more than this share of the objective, the objective has no least value.
TRACE_SHARE = 1e-4
# A solution may miss its equations and its optimum by this much. With no interior, doubles seldom do much better.
MOMENT_ERROR = 1e-6
# Exact moments may give the objective this much more. They are rounded to these denominators, and then these decimals.
EXACT_SLACK = 2e-7
SIMPLE_DENOMINATORS = (1, 12, 1000)
EXACT_DECIMALS = (2, 4, 7, 10, 14)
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
        size = max((abs(c) for m, c in requirement.parts[ONE].items() if m), default=fmpq(1))
        self._objective = {m: c / size for m, c in requirement.parts[ONE].items() if m}
        halves = (m for clique in cliques for m in monomials_up_to(clique, degree // 2))
        self._trace = {times(m, m): TRACE_WEIGHT for m in halves}
        self._multipliers, self.ideal = list[fmpq](), ideal
        goal = total([*self._objective.items(), *self._trace.items()])
        bounded = replace(requirement, parts={ONE: goal, free(0): {(): fmpq(-1)}})
        shape = self._shape(bounded, cliques)
        if len(cliques) == 1 and ideal is None and shape.side <= MAX_SYMMETRIC_SIDE:
            shape = shape.by_symmetry(symmetries(bounded))
        if ideal is not None:
            self._remainder = cache(
                lambda m: sparse_polynomial(ideal.reduce(flint_polynomial({m: fmpq(1)}, requirement.count)))
            )
            averages = tuple(item for item in shape.cofactors if item[0] in requirement.averages)
            shape = replace(shape.modulo(ideal, bounded), cofactors=averages)
            shorter = {n: ideal.reduce(flint_polynomial(g, bounded.count)) for n, g in bounded.inequalities.items()}
            bounded = replace(bounded, inequalities={n: sparse_polynomial(g) for n, g in shorter.items()})
        ansatz = Ansatz(bounded, Coordinates.unchanged(requirement.count), shape)
        self.identities = IdentityProgram([ansatz], 1, {free(0): fmpq(1)})
        self.form: StandardForm | None = standard_form(self.identities.program)
        if self.form is not None and requirement.equalities:
            self.form = standard_form(without_idle_coordinates(self.form.program))
        if self.form is not None and not self._objective:
            # The trace has kept every moment in the program. Without its pull they end in the middle of their set.
            level = [{key: c for key, c in row.items() if key != ONE} for row in self.form.program.equations]
            self.form = replace(self.form, program=replace(self.form.program, equations=level))

    def least(self, deadline: Deadline) -> Moments | None:
        """Return the pseudo-expectation that gives the objective its least value, if the solver finds one."""
        if self.form is None or self.form.is_unbounded:
            return None
        solution = NumericalSolution(self.form, MOMENT_GAP, deadline)
        gain = float(solution.floats.gain_per_cost)

        def error(iterate: Iterate) -> float:
            gap = gain * abs(iterate.cost - iterate.dual_cost) / (1 + gain * abs(iterate.cost))
            return max(iterate.residual, iterate.dual_residual, gap) if self._objective else iterate.dual_residual

        best = min(solution.iterates, key=error, default=None)
        if self.form.program.bases and (best is None or error(best) > MOMENT_ERROR):
            return None
        self._multipliers = [] if best is None else solution.floats.exact_multipliers(best.multipliers)
        moments = self._moments(self._multipliers)
        # If the trace is what holds the moments back, the objective alone has no least value.
        is_bounded = moments(self._trace) <= exactly(TRACE_SHARE) * max(fmpq(1), abs(moments(self._objective)))
        return moments if is_bounded or not self._objective else None

    def exact_candidates(self, deadline: Deadline) -> Iterator[Moments]:
        """Yield rational moments near the least ones, simplest first. Only the kernel tests them.

        Rounding is enough if the pseudo-expectations have an interior. If not, their program is solved exactly.
        """
        if self.form is None:
            return
        least = self._moments(self._multipliers)(self._objective)
        slack = exactly(EXACT_SLACK) * max(fmpq(1), abs(least))
        numerical = list(map(fraction, self._multipliers))
        simple = ([value.limit_denominator(limit) for value in numerical] for limit in SIMPLE_DENOMINATORS)
        decimal = ([round(value, decimals) for value in numerical] for decimals in EXACT_DECIMALS)
        for rounded in dict.fromkeys(map(tuple, itertools.chain(simple, decimal))):
            deadline.check()
            multipliers = list(map(exactly, rounded))
            if (
                self._seems_feasible(multipliers)
                and (found := self._moments(multipliers))(self._objective) <= least + slack
            ):
                yield found
        dual, spare = self._dual, max(self._dual.bases, default=0) + 1
        ceiling = exactly(
            round(fraction(slack / 2 - value_of(dual.objective, _named(self._multipliers))), EXACT_DECIMALS[-1])
        )
        near = dual.objective | {ONE: dual.objective.get(ONE, fmpq(0)) + ceiling, (spare, 0, 0): fmpq(-1)}
        if degree_of(self._objective):
            dual = replace(dual, bases={**dual.bases, spare: [{0: 1}]}, equations=[*dual.equations, near])
        if (point := feasible_point(dual, deadline)) is not None:
            yield self._moments([point.free.get(number, fmpq(0)) for number in range(len(numerical))])

    @cached_property
    def _dual(self) -> Program:
        return Program.of([], []) if self.form is None else self.form.program.dual()

    def _seems_feasible(self, multipliers: Sequence[fmpq]) -> bool:
        """Test in floating point, on the small blocks of this program, what the kernel would test on the whole."""
        values, blocks = _named(multipliers), {b: np.zeros((side, side)) for b, side in self._dual.sides.items()}
        for equation in self._dual.equations:
            block, i, j = key = next(iter(equation))
            blocks[block][j, i] = float(-value_of(equation, values) / equation[key])
        spectra = map(np.linalg.eigvalsh, blocks.values())
        return all(spectrum[0] >= -ROUNDABLE * len(spectrum) * abs(spectrum[-1]) for spectrum in spectra)

    def _moments(self, multipliers: Sequence[fmpq]) -> Moments:
        """Return the functional that Lagrange multipliers of the standard form stand for."""
        count, ideal = self.requirement.count, self.ideal
        direct = self.identities.moments(
            0, {} if self.form is None else self.form.program.first_multipliers(multipliers)
        )
        if ideal is None:
            return Moments(count, self.degree, direct)

        @cache
        def through_remainder(monomial: SparseMonomial) -> fmpq:
            """Reduce all but the last variable first, since far fewer monomials are left after that."""
            terms = self._remainder(monomial[:-1]).items() if monomial else [((), fmpq(1))]
            return sum((c * direct(times(term, monomial[-1:])) for term, c in terms), fmpq(0))

        return Moments(count, self.degree, through_remainder)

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


def _named(multipliers: Sequence[fmpq]) -> dict[Key, fmpq]:
    return {free(number): multiplier for number, multiplier in enumerate(multipliers)}
