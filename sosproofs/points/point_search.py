"""The search for feasible rational points at which a polynomial is least. It runs in short turns."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from sosproofs.algebra import Condition
from sosproofs.identities.coordinates import Coordinates
from sosproofs.limits import Deadline
from sosproofs.linear import exactly, fraction
from sosproofs.points.choices import Choices, choices_of
from sosproofs.points.descent import NEARLY_MET, NumericalProblem
from sosproofs.points.draws import RandomStarts
from sosproofs.points.exact import Point, simple_points, simplest_between
from sosproofs.points.varieties import Variety, completed
from sosproofs.sdp.integers import Floats

# Rounds of local search, and the round in which the dual's moments supply the starts.
SEARCH_ROUNDS = 40
DUAL_ROUND = 2
# The round in which the equalities are searched for isolated rational points.
SCATTERED_ROUND = 3
# Turns that are spent on finding zeros for a large program. A zero with longer numbers than this costs it too much.
ZERO_TURNS = 7
SIMPLE_ZERO_BITS = 12
# Minima that agree to this many decimals are the same.
SAME_MINIMUM_DECIMALS = 5
# A rounded point is also tried this many units of its last digit inside the inequalities.
INWARD_PUSH = 8
# A minimum is rounded to each of these numbers of digits, shortest first.
MINIMUM_DIGITS = (1, 2, 3, 5, 7, 10, 14)
POLISHED_DIGITS = (12, 20, 32, 60)
# In doubles, a goal has clearly failed at this share of the size of its terms. After polishing, the second is enough.
CLEAR_FAILURE = 1e-4
POLISHED_FAILURE = fmpq(1, 2**60)
# A descent seldom overshoots a zero by more than this share.
OVERSHOOT = 1e-11
# Nearer to the origin than this, all terms are small and a value says little.
NEAR_ORIGIN = 1e-3


@dataclass(frozen=True)
class FeasiblePoint:
    """A point that meets the hypotheses, and the goal's polynomial there."""

    values: Point
    value: fmpq


class PointSearch:
    """Searches for a point that meets the hypotheses, and at which the goal's polynomial is low.

    `best` is the lowest point so far, and `numerical_point` the lowest that meets the hypotheses only numerically.

    `clearly_fails` says that the goal clearly fails at a point that meets the hypotheses to sixty digits.
    With a `resolution`, the search is for the least value, and a point counts if it is lower by that share.
    """

    def __init__(
        self,
        given: Sequence[Condition],
        goal: Condition,
        coordinates: Coordinates,
        deadline: Deadline,
        resolution: float = 0,
    ) -> None:
        self.given, self.goal, self.deadline, self.resolution = given, goal, deadline, exactly(resolution)
        self.count = goal.polynomial.context().nvars()
        self.equalities = [c.polynomial for c in given if c.sign == "==" and c.polynomial]
        self._variety = Variety(self.equalities, coordinates)
        simple = simple_points(given, coordinates)
        self._zeros = {tuple(point): None for point in simple if goal.polynomial(*point) == 0}
        self.best: FeasiblePoint | None = None
        self.numerical_point: FeasiblePoint | None = None
        self.clearly_fails = False
        self._draws, self._minima = RandomStarts(given, goal, simple), set[tuple[float, ...]]()
        self._spent, self._taken = 0.0, 0
        self._turns = self._all_turns() if self.count else iter(())
        self._consider(simple)

    def counterexample(self, seconds: float) -> FeasiblePoint | None:
        """Go on until the search has had this long in all, or the goal fails."""
        while not self._has_failed and self._spent < seconds and self.turn():
            pass
        return self.best if self._has_failed else None

    def zeros(self, search: bool) -> list[Point] | None:
        """Return simple zeros of the goal, or None once it has failed. `search` adds the first few descents."""
        while search and not self._has_failed and self._taken < ZERO_TURNS and self.turn():
            pass
        return None if self._has_failed else list(self._zeros)

    def turn(self) -> bool:
        """Try one more batch of points, if there is one."""
        self.deadline.check()
        started, points = time.monotonic(), next(self._turns, None)
        self._consider(points or ())
        self._spent, self._taken = self._spent + time.monotonic() - started, self._taken + 1
        return points is not None

    def descend_from(self, start: Floats) -> None:
        """Try the rational points around the local minimum that a descent from this start reaches."""
        self._consider(self._around_minimum(start, damped=False))

    @property
    def _has_failed(self) -> bool:
        return not self.resolution and self.best is not None and not self.goal.holds(self.best.values)

    @property
    def _to_beat(self) -> fmpq:
        value = fmpq(0) if self.best is None else self.best.value
        return value - self.resolution * max(fmpq(1), abs(value))

    def _consider(self, points: Iterable[Point]) -> None:
        for point in points:
            if all(condition.holds(point) for condition in self.given):
                value = self.goal.polynomial(*point)
                if value == 0 and all(entry.height_bits() <= SIMPLE_ZERO_BITS for entry in point):
                    self._zeros[tuple(point)] = None
                if self.best is None or value < self._to_beat:
                    self.best = FeasiblePoint(point, value)
                    if self._has_failed:
                        return

    def _all_turns(self) -> Iterator[Iterable[Point]]:
        values = choices_of(self.equalities, self.count)
        choices = None if values is None else Choices(values, self.given, self.goal.polynomial)
        if choices is None:
            yield self._from_best_simple_point()
        for round_ in range(SEARCH_ROUNDS):
            if choices is not None:
                yield choices.walk()
                if choices.is_exhausted:
                    return
            if round_ == DUAL_ROUND:
                # The relaxation costs far more than the descents from it, so they all share its turn.
                starts = self._draws.dual_starts(self.deadline)
                yield (point for start in starts for point in self._around_minimum(start, damped=False))
            for damped in (False, True):
                yield self._around_minimum(self._draws.start(round_), damped)
            yield self._draws.along_curves(self.equalities)
            if not self.equalities:
                yield self._draws.along_line(list(self._zeros))
            if round_ == 0:
                yield self._stationary()
            if round_ == SCATTERED_ROUND:
                yield self._variety.scattered([fmpq(1)] * self.count)

    def _from_best_simple_point(self) -> Iterator[Point]:
        """Descend from the lowest simple point, since a claim that is nearly tight there often fails close by."""
        if self.best is not None and self.best.value > 0 and not self.resolution:
            start = np.array([float(entry) for entry in self.best.values])
            for damped in (False, True):
                yield from self._around_minimum(start, damped)

    @cached_property
    def _numerical(self) -> NumericalProblem:
        return NumericalProblem(self.goal.polynomial, self.given)

    def _around_minimum(self, start: Floats, damped: bool) -> Iterator[Point]:
        point = self._numerical.descend(start, damped)
        if point is None or (key := tuple(point.round(SAME_MINIMUM_DECIMALS).tolist())) in self._minima:
            return
        self._minima.add(key)
        value, exact = self._numerical.relative(point)[0], [exactly(entry) for entry in point.tolist()]
        is_away = np.abs(point).max() > NEAR_ORIGIN
        if self.resolution:
            if self.best is not None and self.goal.polynomial(*exact) > self._to_beat:
                return
        elif value > NEARLY_MET and is_away:
            return
        inward = [exactly(entry) for entry in self._numerical.inward(point).tolist()]
        # Every tight claim has minima at zero. Chords are slow, so they wait for a sign that there is a point to find.
        is_wanted = bool(self.resolution) or value < -OVERSHOOT
        yield from self._roundings(exact, inward, MINIMUM_DIGITS, is_wanted)
        polished = self._numerical.polished(point)
        is_met, depth = self._numerical.meets_hypotheses(polished), self._numerical.polynomials[0](*polished)
        # The polished point may lie on the edge of a strict hypothesis, where a true claim is free to fail.
        is_inside = all(c.polynomial(*polished) > exactly(CLEAR_FAILURE) for c in self.given if c.sign == ">")
        fails = depth < -POLISHED_FAILURE or (self.goal.sign == ">" and depth < POLISHED_FAILURE**2 and is_inside)
        dips = is_met and (is_wanted or fails or depth < -(POLISHED_FAILURE**3))
        yield from self._roundings(polished, inward, MINIMUM_DIGITS * (dips and not is_wanted) + POLISHED_DIGITS, dips)
        if is_met and (self.resolution or (fails and is_inside)):
            self._keep_numerical(polished)
            self.clearly_fails |= depth < -exactly(CLEAR_FAILURE)
        elif not self.resolution and value < -CLEAR_FAILURE and is_away and is_inside:
            self._keep_numerical(exact)

    def _keep_numerical(self, point: Point) -> None:
        found = FeasiblePoint(point, self.goal.polynomial(*point))
        self.numerical_point = min(
            filter(None, [self.numerical_point, found]), key=lambda numerical_point: numerical_point.value
        )

    def _roundings(self, point: Point, inward: Point, digits: Sequence[int], by_chords: bool) -> Iterator[Point]:
        """Yield short rationals near a point, and near one just inside the inequalities, each put on the equalities."""
        size, seen = max(map(abs, point)), set()
        for count, push in itertools.product(digits, (0, INWARD_PUSH) if any(inward) else (0,)):
            radius = (size or fmpq(1)) / 10**count
            centres = (value + push * radius * slope for value, slope in zip(point, inward, strict=True))
            near = tuple(exactly(simplest_between(fraction(c - radius), fraction(c + radius))) for c in centres)
            if near not in seen:
                seen.add(near)
                yield from self._variety.near(near, by_chords)

    def _stationary(self) -> Iterator[Point]:
        """Yield an exact zero of the gradient. It may lie at the end of a valley that is too narrow for doubles."""
        gradient = [self.goal.polynomial.derivative(k) for k in range(self.count)]
        yield from filter(None, [completed([*self.equalities, *gradient], [fmpq(1)] * self.count, range(self.count))])
