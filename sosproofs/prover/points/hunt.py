"""The hunt for feasible rational points at which a polynomial is least. It runs in short turns."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from sosproofs.algebra import Condition
from sosproofs.prover.ansatz.monomials import TooLarge
from sosproofs.prover.points.descent import NEARLY, Landscape
from sosproofs.prover.points.exact import (
    Point,
    chord_points,
    completed,
    exactly,
    fraction,
    line_points,
    simple_points,
    simplest_between,
)
from sosproofs.prover.points.relaxation import relaxed_moments, sampled_points
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.solvers import Effort, OutOfTime

# Rounds of local search, and the round in which the dual's moments supply the starts.
ROUNDS = 40
DUAL_ROUND = 2
DUAL_STARTS = 6
# Most true claims are proved before this round, in which the gradient is solved for exactly.
STATIONARY_ROUND = 1
# The dual is solved only if it has at most this many moments.
DUAL_MOMENTS = 1000
# It looks this far out in each variable, whose natural size is 1.
DUAL_RADIUS = 4
# A minimum is rounded to each of these numbers of digits, shortest first.
DIGITS = (1, 2, 3, 5, 7, 10, 14)
POLISHED_DIGITS = (12, 20, 32, 60)
# Distances, in bits, to which random monomial curves are followed.
FAR_BITS = (2, 6, 16, 50, 200)
CURVES = 8
# The equalities are solved for each of this many of the largest coordinates in turn.
SOLVED_FOR = 4
# Known points of a variety from which chords are drawn, and the grid that is searched for them.
BASES = 4
BASE_GRID = 1500


@dataclass(frozen=True)
class Found:
    """A point that meets the hypotheses, and the goal's polynomial there."""

    values: Point
    value: fmpq


class Hunt:
    """`best` is the lowest point so far.

    With a `resolution`, the hunt is for the least value, and a point counts if it is lower by that share.
    """

    def __init__(self, given: Sequence[Condition], goal: Condition, effort: Effort, resolution: float = 0) -> None:
        self.given, self.goal, self.effort, self.resolution = given, goal, effort, exactly(resolution)
        self.count = goal.polynomial.context().nvars()
        self.equalities = [c.polynomial for c in given if c.sign == "==" and c.polynomial]
        self.simple = list(simple_points(given, self.count))
        self.zeros = [point for point in self.simple if goal.polynomial(*point) == 0]
        self.best: Found | None = None
        self.looks_false = False
        self._random, self._spent, self._minima = np.random.default_rng(0), 0.0, set[tuple[float, ...]]()
        self._turns = self._all_turns() if self.count else iter(())
        self._consider(self.simple)

    def counterexample(self, seconds: float) -> Found | None:
        """Go on until the hunt has had this long in all, or the goal fails."""
        while not self._has_failed and self._spent < seconds and self.turn():
            pass
        return self.best if self._has_failed else None

    def turn(self) -> bool:
        """Try one more batch of points, if there is one."""
        self.effort.check()
        started, points = time.monotonic(), next(self._turns, None)
        self._consider(points or ())
        self._spent += time.monotonic() - started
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
        return self._random_signs() * np.exp(self._random.normal(size=self.count) * (0.7, 1.2, 2.5)[round_ % 3] - 0.3)

    def _dual_starts(self) -> Iterable[Floats]:
        degree = max(2, *(int(c.polynomial.total_degree()) for c in (self.goal, *self.given)))
        degree += degree % 2
        if math.comb(self.count + degree, degree) > DUAL_MOMENTS:
            return ()
        # A ball keeps the relaxation bounded where the goal is not.
        ring = self.goal.polynomial.context()
        ball = Condition(ring.constant(DUAL_RADIUS**2 * self.count) - sum(x * x for x in ring.gens()), ">=")
        with contextlib.suppress(TooLarge, OutOfTime):
            if moments := relaxed_moments(self.goal.polynomial, [*self.given, ball], degree, self.effort.share(0.1)):
                return list(sampled_points(moments, DUAL_STARTS, self._random))
        return ()

    def _around_minimum(self, start: Floats, damped: bool) -> Iterator[Point]:
        point = self._landscape.descend(start, damped)
        if point is None or (key := tuple(point.round(5).tolist())) in self._minima:
            return
        self._minima.add(key)
        value, exact = self._landscape.relative(point)[0], [exactly(entry) for entry in point.tolist()]
        self.looks_false |= bool(value < -1e3 * NEARLY and np.abs(point).max() > 1e-3)
        if self.resolution:
            if self.best is not None and self.goal.polynomial(*exact) > self._to_beat:
                return
        elif value > NEARLY and np.abs(point).max() > 1e-3:
            return
        inward = [exactly(entry) for entry in self._landscape.inward(point).tolist()]
        yield from self._roundings(exact, inward, DIGITS)
        yield from self._roundings(self._landscape.polished(point), inward, POLISHED_DIGITS)

    def _roundings(self, point: Point, inward: Point, digits: Sequence[int]) -> Iterator[Point]:
        """Short rationals near a point, and near one just inside the inequalities, each put on the equalities."""
        size, seen = max(map(abs, point)), set()
        for count, push in itertools.product(digits, (0, 8) if any(inward) else (0,)):
            radius = (size or fmpq(1)) / 10**count
            centres = (value + push * radius * slope for value, slope in zip(point, inward, strict=True))
            near = tuple(exactly(simplest_between(fraction(c - radius), fraction(c + radius))) for c in centres)
            if near not in seen:
                seen.add(near)
                yield from self._onto_equalities(near)

    def _onto_equalities(self, near: Point) -> Iterator[Point]:
        if not self.equalities:
            yield near
            return
        places = sorted(range(self.count), key=lambda k: abs(near[k]))
        orders = ([*(k for k in places if k != last), last] for last in places[-SOLVED_FOR:])
        yield from (solved := list(filter(None, (completed(self.equalities, near, order) for order in orders))))
        curved = [h for h in self.equalities if h.total_degree() > 1 and len(solved) < min(SOLVED_FOR, self.count)]
        flat = completed([h for h in self.equalities if h.total_degree() == 1], near, places)
        if flat is not None and curved:
            yield from (point for base in self._bases for point in chord_points(curved[0], base, flat))

    @cached_property
    def _bases(self) -> list[Point]:
        """Rational points of the variety. Singular ones come first: from those, chords work on a cubic too."""
        is_cubic = any(h.total_degree() > 2 for h in self.equalities)
        simple = simple_points([Condition(h, "==") for h in self.equalities], self.count, BASE_GRID)
        points = list(simple if is_cubic else itertools.islice(simple, 2 * BASES))
        for start in itertools.islice(simple_points([], self.count, BASE_GRID), 0 if points else BASE_GRID):
            scale = fmpq(1, int(self._random.integers(1, 6)))
            points += filter(None, [completed(self.equalities, [scale * x for x in start], range(self.count))])
        slopes = [h.derivative(k) for h in self.equalities for k in range(self.count)]
        return sorted(points, key=lambda point: any(slope(*point) for slope in slopes) == is_cubic)[:BASES]

    def _along_curves(self) -> Iterator[Point]:
        """Points c t^w for growing t. A face of the Newton polytope on which the goal is negative shows there."""
        for _ in range(CURVES):
            powers = self._random.integers(-2, 4, size=self.count).tolist()
            sizes = (self._random_signs() * 2.0 ** self._random.integers(-1, 2, size=self.count)).tolist()
            for bits in FAR_BITS:
                near = [exactly(size) * fmpq(2) ** (bits * power) for size, power in zip(sizes, powers, strict=True)]
                order = self._random.permutation(self.count).tolist()
                yield from filter(None, [completed(self.equalities, near, order)])

    def _stationary(self) -> Iterator[Point]:
        """An exact zero of the gradient. It may lie at the end of a valley that is too narrow for doubles."""
        gradient = [self.goal.polynomial.derivative(k) for k in range(self.count)]
        yield from filter(None, [completed([*self.equalities, *gradient], [fmpq(1)] * self.count, range(self.count))])

    def _along_line(self) -> Iterator[Point]:
        """Every sign pattern on a random line through a simple point, however thin or far."""
        starts = self.zeros if self.zeros and self._random.random() < 0.7 else self.simple or [[fmpq(0)] * self.count]
        direction = [fmpq(slope) for slope in self._random.integers(-2, 3, size=self.count).tolist()]
        polynomials = [condition.polynomial for condition in (self.goal, *self.given)]
        return line_points(polynomials, starts[self._random.integers(len(starts))], direction)
