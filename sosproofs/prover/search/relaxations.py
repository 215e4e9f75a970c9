"""The relaxations of a minimisation problem. Each gives a proved bound, and a guess at the minimiser."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq

from certificates import Certificate, verify
from certificates.polynomials import PolynomialClaim, PolynomialProof
from sosproofs.algebra import Condition, Problem
from sosproofs.identities.blocks import Shape
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.equations import Ansatz, IdentityProgram
from sosproofs.identities.identity import FoundIdentity, WeightedSquare
from sosproofs.identities.polynomials import SparseMonomial, sparse_polynomial, value_at
from sosproofs.identities.requirement import Requirement
from sosproofs.limits import Deadline
from sosproofs.linear import exactly, fraction
from sosproofs.points.descent import NumericalProblem
from sosproofs.points.exact import Point, simplest_between
from sosproofs.points.optima import just_below
from sosproofs.points.projection import EqualityGroups
from sosproofs.sdp.presolve import standard_form
from sosproofs.sdp.program import ONE, free
from sosproofs.sdp.solve import NumericalSolution

# The tolerance shrinks with the coefficients down to 10 to this power, which keeps it within the range of a float.
SMALLEST_SIZE_EXPONENT = -200
# A point from the moments is tried as the simplest fractions within these distances, and then with these decimals.
SIMPLE_RADII = (3e-2, 1e-3)
POINT_DECIMALS = (3, 5, 7, 9, 12)
# A point in floating point counts as seen if it misses no hypothesis by more than this share of its coefficients.
NEARLY_MET = 1e-9


@dataclass(frozen=True)
class Relaxation:
    """One solved relaxation: its numerical optimum, if it has one, and guesses at a minimiser from its moments."""

    identities: IdentityProgram
    solution: NumericalSolution
    optimum: Fraction | None
    guesses: Sequence[Point]


class Minimisation:
    """Finds the greatest number b for which the objective minus b has an identity of a given shape."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.objective = problem, sparse_polynomial(problem.goals[0].polynomial)
        # The constant term says nothing about the size of the variables.
        varying = {monomial: c for monomial, c in self.objective.items() if monomial}
        self._outer = Requirement.of(
            len(problem.variables), {ONE: self.objective, free(0): {(): fmpq(-1)}}, problem.given
        )
        self.change = Coordinates.centring(replace(self._outer, parts={ONE: varying}))
        self.requirement = self.change.requirement(self._outer)
        self.equalities = EqualityGroups(list(self._outer.equalities.values()))
        self.size = max(map(abs, self.requirement.parts[ONE].values()), default=fmpq(1))
        # A gap of the full tolerance would say nothing about a polynomial whose coefficients are smaller than that.
        self.tolerance = tolerance * float(min(fmpq(1), max(self.size, fmpq(10) ** SMALLEST_SIZE_EXPONENT)))

    def relaxation(self, shape: Shape, deadline: Deadline) -> Relaxation | None:
        """Solve one relaxation in floating point. Return None if its equations alone rule out every bound."""
        ansatz = Ansatz(self.requirement, self.change, shape.reduced(self.requirement))
        identities = IdentityProgram([ansatz], 1, {free(0): fmpq(1)})
        if (form := standard_form(identities.program)) is None:
            return None
        solution = NumericalSolution(form, self.tolerance, deadline)
        if (optimum := solution.optimum) is None:
            return Relaxation(identities, solution, None, [])
        guesses = _likely_minimisers(identities.moments(0, solution.multipliers), shape, self.requirement.count)
        return Relaxation(identities, solution, fraction(optimum), guesses)

    def bound(self, relaxation: Relaxation, deadline: Deadline) -> tuple[Fraction, Certificate] | None:
        """Round a relaxation to a short decimal bound, with a certificate that the kernel has accepted."""
        if (point := relaxation.solution.exact(deadline)) is None:
            return None
        *_, bound = just_below(fraction(point.objective), self.tolerance / 2)
        identity = relaxation.identities.identity(0, point)
        certificate = self._certificate(identity, exactly(bound), point.objective - exactly(bound))
        return None if certificate is None else (bound, certificate)

    def proof_of_minimum(self, shape: Shape, minimiser: Point, deadline: Deadline) -> Certificate | None:
        """Prove that the value at this point is the very minimum."""
        minimum, inner = value_at(self.objective, minimiser), dict(self.requirement.parts[ONE])
        inner[()] = inner.get((), fmpq(0)) - minimum
        requirement = replace(self.requirement, parts={ONE: {monomial: c for monomial, c in inner.items() if c}})
        identities = IdentityProgram([Ansatz(requirement, self.change, shape.reduced(requirement), [minimiser])])
        identity = identities.solved(deadline)
        return None if identity is None else self._certificate(identity, minimum, fmpq(0))

    def descended(self, guess: Point) -> Point:
        """Return the local minimum that a descent from a guess reaches."""
        return list(map(exactly, self._numerical.local_minimum(np.array(list(map(float, guess)))).tolist()))

    def feasible_roundings(self, guess: Point) -> Iterator[tuple[Point, fmpq]]:
        """Yield short rational points near a guess that meet the hypotheses exactly, each with its value."""
        strict = {number for number, condition in enumerate(self.problem.given) if condition.sign == ">"}
        for point in filter(None, map(self.equalities.onto, self._roundings(guess))):
            values = ((number, value_at(g, point)) for number, g in self._outer.inequalities.items())
            inside = all(value > 0 or (value == 0 and number not in strict) for number, value in values)
            on_variety = not any(value_at(h, point) for h in self._outer.equalities.values())
            if inside and on_variety and strict <= set(self._outer.inequalities):
                yield point, value_at(self.objective, point)

    def numerical_point(self, guess: Point) -> tuple[Point, Fraction] | None:
        """Return a guess and its value in the user's variables, if it meets the hypotheses to rounding error."""
        requirement, near = self.requirement, exactly(NEARLY_MET)
        misses = [-value_at(g, guess) / max(map(abs, g.values())) for g in requirement.inequalities.values()]
        misses += [abs(value_at(h, guess)) / max(map(abs, h.values())) for h in requirement.equalities.values()]
        if not requirement.equalities or max(misses) > near:
            return None
        return self.change.point(guess), fraction(value_at(requirement.parts[ONE], guess))

    @cached_property
    def _numerical(self) -> NumericalProblem:
        inner = self.change.inward(self.problem)
        objective = inner.goals[0].polynomial
        return NumericalProblem(objective - self.requirement.parts[ONE].get((), 0), inner.given)

    def _roundings(self, guess: Point) -> Iterator[Point]:
        outer = [fraction(value) for value in self.change.point(guess)]
        scales = list(map(fraction, self.change.scales))
        for radius in map(Fraction, SIMPLE_RADII):
            pairs = zip(outer, scales, strict=True)
            yield [exactly(simplest_between(x - radius * scale, x + radius * scale)) for x, scale in pairs]
        leading_zeros = [len(str(scale.denominator)) - len(str(scale.numerator)) for scale in scales]
        for decimals in POINT_DECIMALS:
            yield [exactly(round(x, decimals + zeros)) for x, zeros in zip(outer, leading_zeros, strict=True)]

    def _certificate(self, identity: FoundIdentity, bound: fmpq, slack: fmpq) -> Certificate | None:
        problem = replace(self.problem, goals=(Condition(self.problem.goals[0].polynomial - bound, ">="),))
        claim = PolynomialClaim(*problem.records, identity.degree(self._outer))
        if slack:
            identity = replace(identity, squares=[*identity.squares, WeightedSquare.constant(slack)])
        certificate = Certificate(claim, PolynomialProof(((identity.record(len(problem.variables)),),)))
        return certificate if verify(certificate) else None


def _likely_minimisers(moment: Callable[[SparseMonomial], fmpq], shape: Shape, count: int) -> list[Point]:
    """Return the mean, and the mean moved by one deviation in each variable with signs that follow the covariances.

    If the pseudo-expectation is an even mixture of two minimisers, the second point is one of them.
    """
    means = [float(moment((variable,))) for variable in range(count)]
    covariances: list[dict[int, float]] = [{} for _ in range(count)]
    for block in shape.blocks:
        for (i,), (j,) in itertools.combinations_with_replacement([m for m in block.monomials if len(m) == 1], 2):
            covariances[i][j] = covariances[j][i] = float(moment((i, j))) - means[i] * means[j]
    steps: dict[int, float] = {}
    for root in range(count):
        pending = [root]
        while pending:
            if (variable := pending.pop()) not in steps:
                pull = sum(c * steps.get(other, 0) for other, c in covariances[variable].items())
                steps[variable] = max(0, covariances[variable].get(variable, 0)) ** 0.5 * (-1 if pull < 0 else 1)
                pending += covariances[variable]
    return [[exactly(mean + side * steps[variable]) for variable, mean in enumerate(means)] for side in (0, 1)]
