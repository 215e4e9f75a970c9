"""The hunt for feasible rational points at which a polynomial is least. It runs in short turns."""

import contextlib
import itertools
import operator
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from flint import fmpq

from sosproofs.algebra import Condition
from sosproofs.prover.ansatz.coordinates import Coordinates
from sosproofs.prover.ansatz.monomials import TooLarge, monomial_count, sparse_caps
from sosproofs.prover.points.descent import NEARLY, Landscape
from sosproofs.prover.points.exact import (
    Point,
    exactly,
    fraction,
    line_points,
    simple_points,
    simplest_between,
)
from sosproofs.prover.points.relaxation import relaxed_moments, sampled_points
from sosproofs.prover.points.varieties import Variety, completed
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.solvers import Effort, OutOfTime

# Rounds of local search, and the round in which the dual's moments supply the starts.
ROUNDS = 40
DUAL_ROUND = 2
DUAL_STARTS = 6
# Most true claims are proved before this round, in which the gradient is solved for exactly.
STATIONARY_ROUND = 1
# The round in which the equalities are searched for isolated rational points.
SCATTERED_ROUND = 3
# Turns that are spent on finding zeros for a large program. A zero with longer numbers than this costs it too much.
ZERO_TURNS = 6
ZERO_BITS = 12
# The dual is solved only within this many moments and this side of a block, in this share of the time that is left.
DUAL_MOMENTS = 1000
DUAL_SIDE = 45
DUAL_SHARE = 0.1
# It looks this far out in each variable, whose natural size is 1.
DUAL_RADIUS = 4
# The logarithms of a start's coordinates have this mean, and these deviations in turn: near size 1, and far from it.
CENTRE = -0.3
SPREADS = (0.7, 1.2, 2.5)
# The share of random lines that pass through a zero of the goal, beside which a claim that is barely false fails.
THROUGH_ZERO = 0.7
# Minima that agree to this many decimals are the same.
SAME_MINIMUM = 5
# A rounded point is also tried this many units of its last digit inside the inequalities.
PUSH = 8
# A minimum is rounded to each of these numbers of digits, shortest first.
DIGITS = (1, 2, 3, 5, 7, 10, 14)
POLISHED_DIGITS = (12, 20, 32, 60)
# Distances, in bits, to which random monomial curves are followed.
FAR_BITS = (2, 6, 16, 50, 200)
CURVES = 8
VALLEYS = 2
# The share of their coordinates that stay zero, so that curves run along the boundary too.
ZERO_SHARE = 0.15
# In doubles, a goal has clearly failed at this share of the size of its terms. After polishing, a hair is enough.
CLEARLY = 1e-4
HAIR = fmpq(1, 2**60)
# A descent seldom overshoots a zero by more than this share.
ROUNDING = 1e-11
# Nearer to the origin than this, all terms are small and a value says little.
NEAR_ORIGIN = 1e-3


@dataclass(frozen=True)
class Found:
    """A point that meets the hypotheses, and the goal's polynomial there."""

    values: Point
    value: fmpq


class Hunt:
    """`best` is the lowest point so far, and `sighting` the lowest that meets the hypotheses only numerically.

    `is_convinced` says that the goal clearly fails at a point that meets the hypotheses to sixty digits.
    With a `resolution`, the hunt is for the least value, and a point counts if it is lower by that share.
    """

    def __init__(
        self,
        given: Sequence[Condition],
        goal: Condition,
        coordinates: Coordinates,
        effort: Effort,
        resolution: float = 0,
    ) -> None:
        self.given, self.goal, self.effort, self.resolution = given, goal, effort, exactly(resolution)
        self.count = goal.polynomial.context().nvars()
        self.equalities = [c.polynomial for c in given if c.sign == "==" and c.polynomial]
        self._variety = Variety(self.equalities, coordinates)
        self.simple = simple_points(given, coordinates)
        self._zeros = {tuple(point): None for point in self.simple if goal.polynomial(*point) == 0}
        self.best: Found | None = None
        self.sighting: Found | None = None
        self.is_convinced = False
        self._random, self._minima = np.random.default_rng(0), set[tuple[float, ...]]()
        self._spent, self._taken = 0.0, 0
        self._turns = self._all_turns() if self.count else iter(())
        self._consider(self.simple)

    def counterexample(self, seconds: float) -> Found | None:
        """Go on until the hunt has had this long in all, or the goal fails."""
        while not self._has_failed and self._spent < seconds and self.turn():
            pass
        return self.best if self._has_failed else None

    def zeros(self, search: bool) -> list[Point]:
        """Simple points where the goal is zero. With `search`, also those that the first few descents end at."""
        while search and self._taken < ZERO_TURNS and self.turn():
            pass
        return list(self._zeros)

    def turn(self) -> bool:
        """Try one more batch of points, if there is one."""
        self.effort.check()
        started, points = time.monotonic(), next(self._turns, None)
        self._consider(points or ())
        self._spent, self._taken = self._spent + time.monotonic() - started, self._taken + 1
        return points is not None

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
                if value == 0 and all(entry.height_bits() <= ZERO_BITS for entry in point):
                    self._zeros[tuple(point)] = None
                if self.best is None or value < self._to_beat:
                    self.best = Found(point, value)
                    if self._has_failed:
                        return

    def _all_turns(self) -> Iterator[Iterable[Point]]:
        for round_ in range(ROUNDS):
            for start in self._dual_starts() if round_ == DUAL_ROUND else ():
                yield self._around_minimum(start, damped=False)
            for damped in (False, True):
                yield self._around_minimum(self._start(round_), damped)
            yield self._along_curves()
            if not self.equalities:
                yield self._along_line()
            if round_ == STATIONARY_ROUND:
                yield self._stationary()
            if round_ == SCATTERED_ROUND:
                yield self._variety.scattered([fmpq(1)] * self.count)

    @cached_property
    def _landscape(self) -> Landscape:
        return Landscape(self.goal.polynomial, self.given)

    @cached_property
    def _signs(self) -> Floats:
        """Where a variable is negative at no simple point, it is likely to be non-negative."""
        negative = [any(point[k] < 0 for point in self.simple) for k in range(self.count)]
        return np.array(negative) if self.simple else np.ones(self.count)

    def _random_signs(self) -> Floats:
        return np.where((self._random.random(self.count) < 0.5) * self._signs, -1.0, 1.0)

    def _start(self, round_: int) -> Floats:
        return self._random_signs() * np.exp(
            self._random.normal(size=self.count) * SPREADS[round_ % len(SPREADS)] + CENTRE
        )

    def _dual_starts(self) -> Iterable[Floats]:
        degree = max(2, *(int(c.polynomial.total_degree()) for c in (self.goal, *self.given)))
        degree += degree % 2
        caps = sparse_caps([self.goal.polynomial], [condition.polynomial for condition in self.given], degree)
        side = max(monomial_count((clique,), degree // 2) for clique in caps)
        if side > DUAL_SIDE or monomial_count(caps, degree) > DUAL_MOMENTS:
            return ()
        # Balls keep the relaxation bounded where the goal is not.
        variables = self.goal.polynomial.context().gens()
        rooms = [DUAL_RADIUS**2 - x * x for x in variables]
        balls = [Condition(reduce(operator.add, itertools.compress(rooms, clique)), ">=") for clique in caps]
        with contextlib.suppress(TooLarge, OutOfTime):
            effort = self.effort.share(DUAL_SHARE)
            if moments := relaxed_moments(self.goal.polynomial, [*self.given, *balls], degree, caps, effort):
                return list(sampled_points(moments, DUAL_STARTS, self._random))
        return ()

    def _around_minimum(self, start: Floats, damped: bool) -> Iterator[Point]:
        point = self._landscape.descend(start, damped)
        if point is None or (key := tuple(point.round(SAME_MINIMUM).tolist())) in self._minima:
            return
        self._minima.add(key)
        value, exact = self._landscape.relative(point)[0], [exactly(entry) for entry in point.tolist()]
        is_away = np.abs(point).max() > NEAR_ORIGIN
        if self.resolution:
            if self.best is not None and self.goal.polynomial(*exact) > self._to_beat:
                return
        elif value > NEARLY and is_away:
            return
        inward = [exactly(entry) for entry in self._landscape.inward(point).tolist()]
        # Every tight claim has minima at zero. Chords are slow, so they wait for a sign that there is a point to find.
        is_wanted = bool(self.resolution) or value < -ROUNDING
        yield from self._roundings(exact, inward, DIGITS, is_wanted)
        polished = self._landscape.polished(point)
        is_seen = self._landscape.meets_hypotheses(polished) and bool(self.resolution or self._seems_to_fail(polished))
        yield from self._roundings(polished, inward, DIGITS * (is_seen and not is_wanted) + POLISHED_DIGITS, is_seen)
        if is_seen:
            self._sight(polished)
            self.is_convinced |= value < -CLEARLY and is_away
        elif not self.resolution and value < -CLEARLY and is_away:
            self._sight(exact)

    def _seems_to_fail(self, polished: Point) -> bool:
        """Whether the goal is negative, or is strict and zero well inside the strict hypotheses."""
        value = self._landscape.polynomials[0](*polished)
        is_inside = all(c.polynomial(*polished) > exactly(CLEARLY) for c in self.given if c.sign == ">")
        return bool(value < -HAIR or (self.goal.sign == ">" and value < HAIR**2 and is_inside))

    def _sight(self, point: Point) -> None:
        found = Found(point, self.goal.polynomial(*point))
        self.sighting = min(filter(None, [self.sighting, found]), key=lambda sighting: sighting.value)

    def _roundings(self, point: Point, inward: Point, digits: Sequence[int], by_chords: bool) -> Iterator[Point]:
        """Short rationals near a point, and near one just inside the inequalities, each put on the equalities."""
        size, seen = max(map(abs, point)), set()
        for count, push in itertools.product(digits, (0, PUSH) if any(inward) else (0,)):
            radius = (size or fmpq(1)) / 10**count
            centres = (value + push * radius * slope for value, slope in zip(point, inward, strict=True))
            near = tuple(exactly(simplest_between(fraction(c - radius), fraction(c + radius))) for c in centres)
            if near not in seen:
                seen.add(near)
                yield from self._variety.near(near, by_chords)

    def _along_curves(self) -> Iterator[Point]:
        """Points c t^w for growing t. A face of the Newton polytope on which the goal is negative shows there.

        Some are also moved to where the slope in one variable is zero, which is the floor of a valley to infinity.
        """
        shape = (CURVES, self.count)
        signs = np.array([self._random_signs() for _ in range(CURVES)]) * (self._random.random(shape) > ZERO_SHARE)
        sizes, powers = signs * 2.0 ** self._random.integers(-1, 2, shape), self._random.integers(-2, 4, shape)
        for bits, curve in itertools.product(FAR_BITS, range(CURVES)):
            pairs = zip(sizes[curve].tolist(), powers[curve].tolist(), strict=True)
            near = [exactly(size) * fmpq(2) ** (bits * power) for size, power in pairs]
            order = self._random.permutation(self.count).tolist()
            yield from filter(None, [completed(self.equalities, near, order)])
            if not self.equalities and curve < VALLEYS:
                yield from filter(None, [completed([self.goal.polynomial.derivative(order[-1])], near, order)])

    def _stationary(self) -> Iterator[Point]:
        """An exact zero of the gradient. It may lie at the end of a valley that is too narrow for doubles."""
        gradient = [self.goal.polynomial.derivative(k) for k in range(self.count)]
        yield from filter(None, [completed([*self.equalities, *gradient], [fmpq(1)] * self.count, range(self.count))])

    def _along_line(self) -> Iterator[Point]:
        """Every sign pattern on a random line through a simple point, however thin or far."""
        is_through_zero = self._zeros and self._random.random() < THROUGH_ZERO
        starts = self.zeros(search=False) if is_through_zero else self.simple or [[fmpq(0)] * self.count]
        direction = [fmpq(slope) for slope in self._random.integers(-2, 3, size=self.count).tolist()]
        polynomials = [condition.polynomial for condition in (self.goal, *self.given)]
        return line_points(polynomials, starts[self._random.integers(len(starts))], direction)
