"""Shifting and scaling the variables, so that the action is near the origin and of size one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq, fmpq_mpoly

from sosproofs.algebra import Condition, Problem
from sosproofs.identities.constants import EQUALITY_WEIGHT, WORTH_SCALING
from sosproofs.identities.ideal import support
from sosproofs.identities.terms import FoundIdentity, WeightedSquare

# Directions in which the terms vary by less than this share, as along the ray of a form, have no natural size.
NO_NATURAL_SIZE = 1e-9


@dataclass(frozen=True)
class Coordinates:
    """The user's variables are ``shifts + scales * u``."""

    shifts: Sequence[fmpq]
    scales: Sequence[fmpq]

    @classmethod
    def of(cls, problem: Problem) -> "Coordinates":
        """A bounded variable runs from 0, and to 2 if it has both bounds. The others balance the coefficients."""
        count, (lows, highs) = len(problem.variables), bounds_of(problem.given)
        shifts = [lows.get(place, highs.get(place, fmpq(0))) for place in range(count)]
        signs = [fmpq(-1 if place in highs and place not in lows else 1) for place in range(count)]
        shifted = cls(shifts, signs).inward(problem)
        widths = {place: (highs[place] - low) / 2 for place, low in lows.items() if highs.get(place, low) > low}
        scales = _natural_scales(shifted)
        # Tiny coefficients of high degree suggest a large scale, but nothing outside a bounded region matters.
        for region in filter(_is_like_a_ball, shifted.given):
            scales = list(map(min, scales, _natural_scales(Problem(problem.variables, (region,), ()))))
        return cls(shifts, [widths.get(place, signs[place] * scales[place]) for place in range(count)])

    @property
    def is_identity(self) -> bool:
        """Whether u is the user's variables."""
        return not any(self.shifts) and all(scale == 1 for scale in self.scales)

    @property
    def inverse(self) -> "Coordinates":
        """The change from u back to the user's variables."""
        pairs = list(zip(self.shifts, self.scales, strict=True))
        return Coordinates([-shift / scale for shift, scale in pairs], [1 / scale for _, scale in pairs])

    def inward(self, problem: Problem) -> Problem:
        """Rewrite the problem in the search's variables u."""
        given, goals = (
            tuple(replace(c, polynomial=self.of_u(c.polynomial)) for c in cs) for cs in (problem.given, problem.goals)
        )
        return Problem(problem.variables, given, goals)

    def of_u(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Rewrite a polynomial from the user's variables to u."""
        parts = zip(self.shifts, self.scales, polynomial.context().gens(), strict=True)
        return polynomial if self.is_identity else polynomial.compose(*(scale * u + shift for shift, scale, u in parts))

    def point(self, inner: Sequence[fmpq]) -> list[fmpq]:
        """Convert a point from u to the user's variables."""
        return [shift + scale * u for shift, scale, u in zip(self.shifts, self.scales, inner, strict=True)]

    def outward(self, step: FoundIdentity) -> FoundIdentity:
        """Rewrite an identity from u to the user's variables."""
        if self.is_identity:
            return step
        inverse = self.inverse
        multiplier, squares = (
            [WeightedSquare(t.weight, t.factors, inverse.of_u(t.base)) for t in ts]
            for ts in (step.multiplier, step.squares)
        )
        return FoundIdentity(multiplier, squares, {number: inverse.of_u(c) for number, c in step.multiples.items()})


def bounds_of(given: Sequence[Condition]) -> tuple[dict[int, fmpq], dict[int, fmpq]]:
    lows: dict[int, fmpq] = {}
    highs: dict[int, fmpq] = {}
    for condition in given:
        polynomial, degrees = condition.polynomial, condition.polynomial.degrees()
        if condition.sign != "==" and polynomial.total_degree() == 1 and sum(degrees) == 1:
            place, slope = degrees.index(1), polynomial.leading_coefficient()
            root = -polynomial(*[fmpq(0)] * len(degrees)) / slope
            bounds, tighter = (lows, max) if slope > 0 else (highs, min)
            bounds[place] = tighter(root, bounds.get(place, root))
    return lows, highs


def _is_like_a_ball(condition: Condition) -> bool:
    """Return whether an inequality holds at the origin, and each variable's top, even power has a minus sign."""
    terms, degree = condition.polynomial.to_dict(), int(condition.polynomial.total_degree())
    count = condition.polynomial.context().nvars()
    if condition.sign == "==" or degree % 2 or terms.get((0,) * count, 0) <= 0:
        return False
    return sum(max(powers, default=0) == degree and value < 0 for powers, value in terms.items()) == count


def _natural_scales(problem: Problem) -> list[fmpq]:
    """Return the powers of 2 or of 10 at which each polynomial's terms are most alike in size."""
    conditions = [condition for condition in (*problem.given, *problem.goals) if condition.polynomial]
    exponents, logs = [np.zeros((1, len(problem.variables)))], [np.zeros(1)]
    for condition in conditions:
        weight = EQUALITY_WEIGHT if condition.sign == "==" and condition in problem.given else 1
        powers, coefficients = support(condition.polynomial), condition.polynomial.coeffs()
        exponents.append(weight * (powers - powers.mean(axis=0)))
        logs.append(weight * np.array([math.log2(abs(int(c.p))) - math.log2(int(c.q)) for c in coefficients]))
    sizes = np.linalg.lstsq(np.vstack(exponents), -np.concatenate(logs), rcond=NO_NATURAL_SIZE)[0].round(6)
    if np.abs(sizes).max(initial=0) < WORTH_SCALING:
        return [fmpq(1)] * len(sizes)

    def length(scales: list[fmpq]) -> int:
        scaled = map(Coordinates([fmpq(0)] * len(scales), scales).of_u, (c.polynomial for c in conditions))
        return sum((c / p.leading_coefficient()).height_bits() for p in scaled for c in p.coeffs())

    return min(
        ([fmpq(base) ** round(size / math.log2(base)) for size in sizes.tolist()] for base in (2, 10)), key=length
    )
