"""Random places to look for a low point: starts for a descent, curves to infinity, and lines."""

import contextlib
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce

import numpy as np
from flint import fmpq, fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.identities.monomials import monomial_count, sparse_caps
from sosproofs.limits import Deadline, OutOfTime, TooLarge
from sosproofs.linear import exactly
from sosproofs.points.exact import Point, line_points
from sosproofs.points.relaxation import relaxed_moments, sampled_points
from sosproofs.points.varieties import completed
from sosproofs.sdp.integers import Floats

# The logarithms of a start's coordinates have this mean, and these deviations in turn: near size 1, and far from it.
START_CENTRE = -0.3
START_SPREADS = (0.7, 1.2, 2.5)
# The dual is solved only within this many moments and this side of a block, in this share of the time that is left.
DUAL_MOMENTS = 1000
DUAL_SIDE = 45
DUAL_SHARE = 0.1
# It looks this far out in each variable, whose natural size is 1, and gives this many starts.
DUAL_RADIUS = 4
DUAL_STARTS = 6
# Distances, in bits, to which random monomial curves are followed; the curves, and those that also seek a valley.
FAR_BITS = (2, 6, 16, 50, 200)
CURVES = 8
VALLEYS = 2
# The share of their coordinates that stay zero, so that curves run along the boundary too.
CURVE_ZERO_SHARE = 0.15
# The share of lines that pass through a zero of the goal, beside which a claim that is barely false fails.
THROUGH_ZERO_SHARE = 0.7


class RandomStarts:
    """Draws random points, from a fixed seed so that answers repeat. The `simple` points meet the hypotheses."""

    def __init__(self, given: Sequence[Condition], goal: Condition, simple: Sequence[Point]) -> None:
        self.given, self.goal, self.simple = given, goal, simple
        self.count, self._random = goal.polynomial.context().nvars(), np.random.default_rng(0)

    @cached_property
    def _signs(self) -> Floats:
        """Where a variable is negative at no simple point, it is likely to be non-negative."""
        negative = [any(point[k] < 0 for point in self.simple) for k in range(self.count)]
        return np.array(negative) if self.simple else np.ones(self.count)

    def _random_signs(self) -> Floats:
        return np.where((self._random.random(self.count) < 0.5) * self._signs, -1.0, 1.0)

    def start(self, round_: int) -> Floats:
        """Return a start for a descent, which need not meet the hypotheses."""
        return self._random_signs() * np.exp(
            self._random.normal(size=self.count) * START_SPREADS[round_ % len(START_SPREADS)] + START_CENTRE
        )

    def dual_starts(self, deadline: Deadline) -> Iterable[Floats]:
        """Return starts with the mean and covariance of the relaxation's optimum, if that is cheap to find."""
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
            deadline = deadline.share(DUAL_SHARE)
            if moments := relaxed_moments(self.goal.polynomial, [*self.given, *balls], degree, caps, deadline):
                return list(sampled_points(moments, DUAL_STARTS, self._random))
        return ()

    def along_curves(self, equalities: Sequence[fmpq_mpoly]) -> Iterator[Point]:
        """Yield points c t^w for growing t. A face of the Newton polytope on which the goal is negative shows there.

        Some are also moved to where the slope in one variable is zero, which is the floor of a valley to infinity.
        """
        shape = (CURVES, self.count)
        signs = np.array([self._random_signs() for _ in range(CURVES)]) * (
            self._random.random(shape) > CURVE_ZERO_SHARE
        )
        sizes, powers = signs * 2.0 ** self._random.integers(-1, 2, shape), self._random.integers(-2, 4, shape)
        for bits, curve in itertools.product(FAR_BITS, range(CURVES)):
            pairs = zip(sizes[curve].tolist(), powers[curve].tolist(), strict=True)
            near = [exactly(size) * fmpq(2) ** (bits * power) for size, power in pairs]
            order = self._random.permutation(self.count).tolist()
            yield from filter(None, [completed(equalities, near, order)])
            if not equalities and curve < VALLEYS:
                yield from filter(None, [completed([self.goal.polynomial.derivative(order[-1])], near, order)])

    def along_line(self, zeros: Sequence[Point]) -> Iterator[Point]:
        """Yield every sign pattern on a random line through a simple point, however thin or far."""
        is_through_zero = zeros and self._random.random() < THROUGH_ZERO_SHARE
        starts = zeros if is_through_zero else self.simple or [[fmpq(0)] * self.count]
        direction = [fmpq(slope) for slope in self._random.integers(-2, 3, size=self.count).tolist()]
        polynomials = [condition.polynomial for condition in (self.goal, *self.given)]
        return line_points(polynomials, starts[int(self._random.integers(len(starts)))], direction)
