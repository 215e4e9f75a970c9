"""Closing in on a minimum: proofs from below, and feasible points from above."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from certificates import Certificate
from sosproofs.algebra import Condition, Problem
from sosproofs.identities.blocks import Shape
from sosproofs.identities.constants import POINT_SHARE, PROGRAM_SHARE, SPARSE_FROM_MONOMIALS
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.shapes.cliques import CliqueShapes
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.linear import exactly, fraction
from sosproofs.points.exact import Point, approximately
from sosproofs.points.optima import just_below, retreating, slack_at
from sosproofs.points.point_search import PointSearch
from sosproofs.prover.results import OUT_OF_TIME, LowerBound
from sosproofs.prover.search.decision import proof_at
from sosproofs.prover.search.relaxations import Minimisation, Relaxation

# With no `max_degree`, bounds are tried this far above the problem's own degree.
BOUND_EXTRA_DEGREES = 6
# The search for a low point gets up to this many turns after a relaxation that leaves a gap. It stops sooner once it
# has had this share of the time so far, so that it never starves the bound.
POINT_TURNS = 20
POINT_TIME_SHARE = 0.4
# A value this far below the size of the coefficients is taken as a sign that there is no bound.
UNBOUNDED_BELOW = 10**40
# The value at a point with denominators up to this may be the very minimum.
SIMPLE_DENOMINATOR = 1000
# A proof of a guessed bound has multipliers and any precision. It is tried up to this many monomials.
GUESSED_BOUND_MONOMIALS = 2000


def bound_below(
    problem: Problem, options: Limits, deadline: Deadline, report: Callable[[str | LowerBound], None]
) -> LowerBound:
    """Raise the degree until a proved bound is within the tolerance of a feasible point.

    At each degree the relaxations come first, cheapest first, and their moments suggest the point. If a gap is
    left, the prover is asked for the least value that was seen. Every improvement is reported at once.
    """
    search, highest = _BoundSearch(problem, options, deadline, report), options.degree_for(problem, BOUND_EXTRA_DEGREES)
    try:
        for degree in range(min(highest, max(0, int(problem.goals[0].polynomial.total_degree()))), highest + 1):
            report(f"Trying degree {degree}")
            search.by_relaxations(degree)
            if not search.is_settled:
                search.by_guesses(degree)
            if search.is_unbounded:
                return LowerBound(note="There is no bound: the polynomial seems to fall without limit.")
            if search.is_settled:
                found = search.finished()
                # A point that turns up only now may open a gap.
                if search.is_settled:
                    return found
    except OutOfTime:
        return replace(search.best, note="" if search.is_closed else OUT_OF_TIME)
    lack = "There is no bound" if search.best.bound is None else "The gap is still open"
    advice = search.obstacle or "Raise the maximum degree."
    return replace(search.best, note=f"{lack} at degree {highest}, as far as the search can tell. {advice}")


class _BoundSearch:
    """`best` holds the highest bound and the lowest point so far, and `obstacle` the first program that did not fit."""

    def __init__(
        self, problem: Problem, options: Limits, deadline: Deadline, report: Callable[[LowerBound], None]
    ) -> None:
        self.problem, self.options, self.deadline, self.report = problem, options, deadline, report
        self.best, self.obstacle, self.minimisation = LowerBound(), "", Minimisation(problem, options.tolerance)
        self.size, self.tolerance = self.minimisation.size, self.minimisation.tolerance
        self._tried, self._unrounded = set[Shape](), list[Fraction]()
        self._numerical_failure: tuple[Point, Fraction] | None = None
        self._started, self._seconds_on_points = time.monotonic(), 0.0

    def by_relaxations(self, degree: int) -> None:
        """Solve the new relaxations of this degree until one closes the gap."""
        if degree < self.problem.goals[0].polynomial.total_degree():
            return
        for shape in (shapes := CliqueShapes(self.minimisation.requirement, degree)).cheapest_first():
            if shape not in self._tried:
                self._tried.add(shape)
                with self._attempt(degree) as deadline:
                    if (relaxation := self.minimisation.relaxation(shape, deadline)) is not None:
                        self._use(relaxation)
                if self.is_closed or self._is_near(self._least):
                    self._make_exact(shape, degree)
                    return
                if self.is_unbounded:
                    return
        if shapes.is_cut_short:
            self.obstacle = self.obstacle or f"A program of degree {degree} is too large."

    def by_guesses(self, degree: int) -> None:
        """Try to prove the least value seen, and then the optima that could not be rounded."""
        is_large, optima, self._unrounded = self._monomials(degree) > SPARSE_FROM_MONOMIALS, self._unrounded, []
        self._lower_the_point(POINT_TURNS, is_rationed=is_large)
        # On a large program, a guess can add only precision, or a multiplier if the degree has room for one.
        has_room = self.options.multipliers and degree >= self.problem.goals[0].polynomial.total_degree() + 2
        is_hopeful = (
            optima or self.best.bound is None or (has_room and self._monomials(degree) <= GUESSED_BOUND_MONOMIALS)
        )
        if self.is_unbounded or (is_large and not is_hopeful):
            return
        groups = [self._below_the_point(), *(retreating(optimum, self.tolerance) for optimum in sorted(optima)[-1:])]
        # Hypotheses that contradict each other have no point and no relaxation, and give any bound.
        for guesses in groups if self._least is not None else [*groups, [Fraction(0)]]:
            for guess in guesses:
                if self.is_settled or (self.best.bound is not None and guess <= self.best.bound):
                    break
                if self._least is None or guess <= self._least:
                    self._prove(guess, degree)

    @property
    def is_unbounded(self) -> bool:
        """Whether a point was found that is absurdly low."""
        value = self.best.value
        return self.best.bound is None and value is not None and exactly(value) < -UNBOUNDED_BELOW * self.size

    @property
    def is_closed(self) -> bool:
        """Whether the bound is within the tolerance of an exact feasible point."""
        return self._is_near(self.best.value)

    @property
    def is_settled(self) -> bool:
        """Whether the bound is near the least value seen, or there is no value to compare it with."""
        return self.best.bound is not None and (self._least is None or self._is_near(self._least))

    def finished(self) -> LowerBound:
        """Return the answer, once the bound is settled. Only the point may still be wanting."""
        if self._least is None and self.best.degree is not None:
            absurd = replace(self.problem, goals=(Condition(self.problem.goals[0].polynomial * 0 - 1, ">="),))
            if proof_at(absurd, self.best.degree, self.options.multipliers, self.deadline.share(PROGRAM_SHARE)):
                return replace(self.best, note="No point meets the hypotheses, so every other bound holds too.")
        is_large = self._monomials(self.best.degree or 0) > GUESSED_BOUND_MONOMIALS
        self._lower_the_point(math.inf, is_rationed=is_large and self._least is not None)
        if self.is_closed:
            return self.best
        if self._numerical_failure is None:
            return replace(self.best, note="No point that meets the hypotheses was found, so the gap is unknown.")
        place = approximately(self.problem.variables, self._numerical_failure[0])
        note = f"The least value was seen numerically near {place}, where no rational point was found."
        return replace(self.best, note=note)

    def _use(self, relaxation: Relaxation) -> None:
        """Take a relaxation's bound first, so that it is safe before any time goes into the point."""
        optimum, bound = relaxation.optimum, self.best.bound
        if optimum is None or bound is None or optimum > bound + slack_at(bound, self.tolerance):
            if (proved := self.minimisation.bound(relaxation, self.deadline)) is not None:
                self._offer_bound(*proved)
            if optimum is not None and not self._is_near(optimum):
                self._unrounded.append(optimum)
        for guess in itertools.chain(relaxation.guesses, map(self.minimisation.descended, relaxation.guesses)):
            for point, value in self.minimisation.feasible_roundings(guess):
                self._offer_point(point, fraction(value))
            if self.is_closed:
                return
            self._offer_sighting(self.minimisation.numerical_point(guess))
        if not self.is_settled or self._least is None:
            self._lower_the_point(POINT_TURNS, is_rationed=True)

    def _make_exact(self, shape: Shape, degree: int) -> None:
        """Try to raise a bound that is within the tolerance to the minimum itself, if that looks rational."""
        with self._attempt(degree) as deadline:
            if self._monomials(degree) <= SPARSE_FROM_MONOMIALS:
                for guess in self._below_the_point()[:-1]:
                    self._prove(guess, degree)
            elif self._has_simple_point and self.best.point is not None and self.best.value is not None:
                minimiser = list(map(exactly, self.best.point.values()))
                if certificate := self.minimisation.proof_of_minimum(shape, minimiser, deadline):
                    self._offer_bound(self.best.value, certificate)

    def _prove(self, guess: Fraction, degree: int) -> None:
        if self.best.bound is None or guess > self.best.bound:
            goal = Condition(self.problem.goals[0].polynomial - exactly(guess), ">=")
            with self._attempt(degree) as deadline:
                if certificate := proof_at(
                    replace(self.problem, goals=(goal,)), degree, self.options.multipliers, deadline
                ):
                    self._offer_bound(guess, certificate)

    @contextmanager
    def _attempt(self, degree: int) -> Iterator[Deadline]:
        """Give one program its share of the time. If it overruns or does not fit, the search goes on without it."""
        try:
            yield self.deadline.share(PROGRAM_SHARE)
        except TooLarge as reason:
            self.obstacle = self.obstacle or f"A program of degree {degree} is too large. {reason}".strip()
        except OutOfTime:
            self.obstacle = self.obstacle or OUT_OF_TIME
        self.deadline.check()

    def _lower_the_point(self, turns: float, is_rationed: bool) -> None:
        while turns > 0 and self.minimisation.equalities.are_tractable and not (self.is_closed or self.is_unbounded):
            started = time.monotonic()
            if is_rationed and self._seconds_on_points > POINT_TIME_SHARE * (started - self._started):
                return
            turns = turns - 1 if self._point_search.turn() else 0
            self._take_point()
            self._seconds_on_points += time.monotonic() - started

    def _take_point(self) -> None:
        if (found := self._point_search.best) is not None:
            self._offer_point(self._coordinates.point(found.values), fraction(found.value))
        if (seen := self._point_search.numerical_point) is not None:
            self._offer_sighting((self._coordinates.point(seen.values), fraction(seen.value)))

    def _offer_sighting(self, seen: tuple[Point, Fraction] | None) -> None:
        if seen is not None and (self._numerical_failure is None or seen[1] <= self._numerical_failure[1]):
            self._numerical_failure = seen

    def _offer_point(self, point: Point, value: Fraction) -> None:
        least = self.best.value
        if least is None or value < least - slack_at(least, self.tolerance * POINT_SHARE):
            self._improve(point=dict(zip(self.problem.variables, map(fraction, point), strict=True)), value=value)

    def _offer_bound(self, bound: Fraction, certificate: Certificate) -> None:
        if self.best.bound is None or bound > self.best.bound:
            self._improve(bound=bound, certificate=certificate)

    def _improve(self, **changes: object) -> None:
        self.best = replace(self.best, **changes)  # type: ignore[arg-type]
        self.report(replace(self.best, note="" if self.is_closed else OUT_OF_TIME))

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates.of(self.problem)

    @cached_property
    def _point_search(self) -> PointSearch:
        inner = self._coordinates.inward(self.problem)
        return PointSearch(inner.given, inner.goals[0], self._coordinates, self.deadline, self.tolerance * POINT_SHARE)

    @property
    def _least(self) -> Fraction | None:
        values = [self.best.value, None if self._numerical_failure is None else self._numerical_failure[1]]
        return min((value for value in values if value is not None), default=None)

    @property
    def _has_simple_point(self) -> bool:
        """Whether the lowest point is so simple that it may be the very minimiser."""
        if self.best.point is None or self.best.value is None or self._least is None:
            return False
        is_least = self.best.value - self._least <= slack_at(self._least, self.tolerance * POINT_SHARE) ** 2
        return is_least and math.lcm(*(value.denominator for value in self.best.point.values())) <= SIMPLE_DENOMINATOR

    def _is_near(self, value: Fraction | None) -> bool:
        bound = self.best.bound
        return value is not None and bound is not None and value - bound <= slack_at(value, self.tolerance)

    def _monomials(self, degree: int) -> int:
        return math.comb(len(self.problem.variables) + degree, degree)

    def _below_the_point(self) -> list[Fraction]:
        """List the bounds that the least value suggests, highest first. The last is a decimal safely below it."""
        if (least := self._least) is None:
            return []
        exact = [self.best.value] if self._has_simple_point and self.best.value is not None else []
        return list(dict.fromkeys([*exact, *(g for g in just_below(least, self.tolerance) if g <= least)]))
