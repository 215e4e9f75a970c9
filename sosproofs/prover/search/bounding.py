"""Closing in on a minimum: feasible points from above, and proofs from below."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from sosproofs.algebra import Condition, Problem
from sosproofs.prover.ansatz.coordinates import Coordinates
from sosproofs.prover.ansatz.monomials import TooLarge, dense_caps, sparse_caps
from sosproofs.prover.options import Options
from sosproofs.prover.points.exact import approximately, exactly, fraction
from sosproofs.prover.points.hunt import Hunt
from sosproofs.prover.points.optima import just_below, retreating, slack_at
from sosproofs.prover.points.relaxation import applied, relaxed_moments
from sosproofs.prover.results import OUT_OF_TIME, LowerBound
from sosproofs.prover.search.decision import proof_at
from sosproofs.sdp.solvers import Effort, OutOfTime

# With no `max_degree`, bounds are tried this far above the problem's own degree.
EXTRA_DEGREES = 6
# Turns of the hunt before each degree.
TURNS = 20
# A value this far below the size of the coefficients is taken as a sign that there is no bound.
BOTTOMLESS = 10**40
# The value at a point with denominators up to this may be the very minimum.
SIMPLE_DENOMINATOR = 1000
# A point replaces a simpler one only if it is lower by this share of the tolerance.
POINT_SHARE = 0.01
# The tolerance shrinks with the coefficients down to this size, which keeps it within the range of a float.
SMALLEST_SIZE = fmpq(1, 10**200)


def bound_below(
    problem: Problem, options: Options, effort: Effort, report: Callable[[str | LowerBound], None]
) -> LowerBound:
    """At each degree, try to prove the least value seen; failing that, what the relaxation offers."""
    search, highest = _Bounding(problem, options, effort), options.degree_for(problem, EXTRA_DEGREES)
    try:
        for degree in range(min(highest, max(0, int(problem.goals[0].polynomial.total_degree()))), highest + 1):
            search.lower_the_point(TURNS)
            if search.is_bottomless:
                return LowerBound(note="There is no bound: the polynomial seems to fall without limit.")
            report(f"Trying degree {degree}")
            for improved in search.raise_the_bound(degree):
                report(replace(improved, note=OUT_OF_TIME))
            if search.is_settled:
                return search.finished()
            report(replace(search.best, note=OUT_OF_TIME))
    except OutOfTime:
        return replace(search.best, note=OUT_OF_TIME)
    lack = "There is no bound" if search.best.bound is None else "The gap is still open"
    note = f"{lack} at degree {highest}, as far as the search can tell. Raise the maximum degree."
    return replace(search.best, note=note)


class _Bounding:
    """`best` holds the highest bound and the lowest point so far."""

    def __init__(self, problem: Problem, options: Options, effort: Effort) -> None:
        self.problem, self.options, self.effort, self.best = problem, options, effort, LowerBound()
        self.coordinates = Coordinates.of(problem)
        self.inner = self.coordinates.inward(problem)
        self.size = max(map(abs, self.inner.goals[0].polynomial.coeffs()), default=fmpq(1))
        # A gap of the full tolerance would say nothing about a polynomial whose coefficients are smaller than that.
        self.tolerance = options.tolerance * float(min(fmpq(1), max(self.size, SMALLEST_SIZE)))
        self.hunt = Hunt(self.inner.given, self.inner.goals[0], self.coordinates, effort, self.tolerance * POINT_SHARE)

    def lower_the_point(self, turns: float) -> None:
        while turns > 0 and not self.is_bottomless and self.hunt.turn():
            turns -= 1
        if (found := self.hunt.best) is not None:
            point = dict(zip(self.problem.variables, map(fraction, self.coordinates.point(found.values)), strict=True))
            self.best = replace(self.best, point=point, value=fraction(found.value))

    def raise_the_bound(self, degree: int) -> Iterator[LowerBound]:
        """Prove the highest guess of each group that is above the bound, until the gap closes."""
        for guesses in self._guesses(degree):
            for guess in guesses:
                if self.is_settled or (self.best.bound is not None and guess <= self.best.bound):
                    break
                goal = Condition(self.problem.goals[0].polynomial - exactly(guess), ">=")
                claim = replace(self.problem, goals=(goal,))
                if certificate := proof_at(claim, degree, self.options.multipliers, self.effort):
                    self.best = replace(self.best, bound=guess, certificate=certificate)
                    yield self.best
            if self.is_settled:
                return

    @property
    def is_bottomless(self) -> bool:
        lowest = self.hunt.best
        return self.best.bound is None and lowest is not None and lowest.value < -BOTTOMLESS * self.size

    @property
    def is_settled(self) -> bool:
        """Whether the bound is near the least value seen, or there is no value to compare it with."""
        return self.best.bound is not None and (self._least is None or self._is_near(self._least))

    def finished(self) -> LowerBound:
        """The answer, once the bound is settled. Only the point may still be wanting."""
        if self._least is None and self.best.degree is not None:
            absurd = replace(self.problem, goals=(Condition(self.problem.goals[0].polynomial * 0 - 1, ">="),))
            if proof_at(absurd, self.best.degree, self.options.multipliers, self.effort):
                return replace(self.best, note="No point meets the hypotheses, so every other bound holds too.")
        if not self._is_near(self.best.value):
            self.lower_the_point(math.inf)
        if self._is_near(self.best.value):
            return self.best
        if self.hunt.sighting is None:
            return replace(self.best, note="No point that meets the hypotheses was found, so the gap is unknown.")
        place = approximately(self.problem.variables, self.coordinates.point(self.hunt.sighting.values))
        note = f"The least value was seen numerically near {place}, where no rational point was found."
        return replace(self.best, note=note)

    @property
    def _least(self) -> Fraction | None:
        return min((fraction(found.value) for found in (self.hunt.best, self.hunt.sighting) if found), default=None)

    def _is_near(self, value: Fraction | None) -> bool:
        bound = self.best.bound
        return value is not None and bound is not None and value - bound <= slack_at(value, self.tolerance)

    def _guesses(self, degree: int) -> Iterator[list[Fraction]]:
        """Groups of bounds, each in falling order. A sparse relaxation is cheap, so it comes before any dense work."""
        objective, tolerance = self.inner.goals[0].polynomial, self.tolerance
        dense = dense_caps(len(self.inner.variables), degree)
        sparse = sparse_caps([objective], [condition.polynomial for condition in self.inner.given], degree)
        for caps in dict.fromkeys([sparse, dense]):
            if caps == dense:
                yield self._below_the_point()
            with suppress(TooLarge):
                is_covered = self.inner.variables and degree >= objective.total_degree()
                moments = is_covered and relaxed_moments(objective, self.inner.given, degree, caps, self.effort)
                if moments:
                    optimum = applied(moments, objective)
                    is_tight = self._least is not None and self._least - optimum < slack_at(optimum, tolerance)
                    exact = self._below_the_point() if is_tight and caps != dense else []
                    yield [
                        *exact,
                        *(g for g in retreating(optimum, tolerance) if self._least is None or g <= self._least),
                    ]
        if self._least is None:
            # Hypotheses that contradict each other have no point and no relaxation, and give any bound.
            yield [Fraction(0)]

    def _below_the_point(self) -> list[Fraction]:
        if (least := self._least) is None:
            return []
        is_simple = self.best.point is not None and all(
            entry.denominator <= SIMPLE_DENOMINATOR for entry in self.best.point.values()
        )
        exact = [self.best.value] if is_simple and self.best.value is not None and self.best.value == least else []
        return list(dict.fromkeys([*exact, *(g for g in just_below(least, self.tolerance) if g <= least)]))
