"""Shifting and scaling the variables, so that the action is near the origin and of size one."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mpoly
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, lsqr

from sosproofs.algebra import Condition, Problem
from sosproofs.identities.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    product_of,
    sparse_polynomial,
    total,
)
from sosproofs.identities.requirement import Requirement
from sosproofs.linear import log_size
from sosproofs.sdp.program import free

# A variable is rescaled only if its natural size is off by this many bits.
WORTH_SCALING = 3
# An equality such as a + b = 1 settles the sizes, so its terms outweigh a few tiny ones in the goal by this factor.
EQUALITY_WEIGHT = 30
# The least squares for the natural sizes are solved to this accuracy.
SIZE_ACCURACY = 1e-10
# A box is centred on a grid of this many steps to its half width, which keeps the numbers of the proof short.
CENTRE_STEPS = 8
# Above this degree nothing is centred, since one monomial would turn into very many.
MAX_SHIFTED_DEGREE = 20

Bounds = dict[int, fmpq]


@dataclass(frozen=True)
class Coordinates:
    """The user's variables are ``shifts + scales * u``."""

    shifts: Sequence[fmpq]
    scales: Sequence[fmpq]
    _expansions: dict[SparseMonomial, SparsePolynomial] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def unchanged(cls, count: int) -> "Coordinates":
        """Return the coordinates in which u is the user's variables."""
        return cls([fmpq(0)] * count, [fmpq(1)] * count)

    @classmethod
    def of(cls, problem: Problem) -> "Coordinates":
        """A bounded variable runs from 0, and to 2 if it has both bounds. The others balance the coefficients.

        A bound then is a monomial, which keeps Newton polytopes small and proofs short.
        """
        count, (lows, highs) = len(problem.variables), bounds_of(problem.given)
        shifts = [lows.get(place, highs.get(place, fmpq(0))) for place in range(count)]
        signs = [fmpq(-1 if place in highs and place not in lows else 1) for place in range(count)]
        inner = cls(shifts, signs).inward(problem)
        goals = {free(number): sparse_polynomial(goal.polynomial) for number, goal in enumerate(inner.goals)}
        shifted = Requirement.of(count, goals, inner.given)
        widths = {place: (highs[place] - low) / 2 for place, low in lows.items() if highs.get(place, low) > low}
        scales = _natural_scales(shifted)
        # Tiny coefficients of high degree suggest a large scale, but nothing outside a bounded region matters.
        for region in (g for g in shifted.inequalities.values() if _is_like_a_ball(g, count)):
            scales = list(map(min, scales, _natural_scales(Requirement(count, {}, {0: region}, {}))))
        return cls(shifts, [widths.get(place, signs[place] * scales[place]) for place in range(count)])

    @classmethod
    def centring(cls, requirement: Requirement, keep_origin: bool = False) -> "Coordinates":
        """A bounded variable runs over about [-1, 1], where doubles do best. The others balance the coefficients.

        With `keep_origin`, an origin within the bounds stays where it is, so that a zero there is easy to see.
        """
        lows, highs = _rough_bounds(requirement) if degree_of(requirement.support) <= MAX_SHIFTED_DEGREE else ({}, {})
        shifts = [lows.get(place, highs.get(place, fmpq(0))) for place in range(requirement.count)]
        scales = [fmpq(1)] * requirement.count
        boxed = {variable for variable, low in lows.items() if highs.get(variable, low) > low}
        for variable in boxed:
            scales[variable] = scale = fmpq(2) ** round(log_size((highs[variable] - lows[variable]) / 2))
            steps = ((highs[variable] + lows[variable]) / 2 / scale * CENTRE_STEPS + fmpq(1, 2)).floor()
            shifts[variable] = scale * steps / CENTRE_STEPS
        if keep_origin and all(low <= 0 for low in lows.values()) and all(high >= 0 for high in highs.values()):
            shifts = [fmpq(0)] * requirement.count
        natural = _natural_scales(cls(shifts, scales).requirement(requirement), boxed)
        return cls(shifts, [scale * more for scale, more in zip(scales, natural, strict=True)])

    @cached_property
    def is_identity(self) -> bool:
        """Whether u is the user's variables."""
        return not any(self.shifts) and all(scale == 1 for scale in self.scales)

    @cached_property
    def inverse(self) -> "Coordinates":
        """The change from u back to the user's variables."""
        pairs = list(zip(self.shifts, self.scales, strict=True))
        return Coordinates([-shift / scale for shift, scale in pairs], [1 / scale for _, scale in pairs])

    def inward(self, problem: Problem) -> Problem:
        """Rewrite a problem in the search's variables u."""
        given, goals = (
            tuple(replace(c, polynomial=self.of_u(c.polynomial)) for c in cs) for cs in (problem.given, problem.goals)
        )
        return Problem(problem.variables, given, goals)

    def requirement(self, requirement: Requirement) -> Requirement:
        """Rewrite a requirement in u."""
        return replace(
            requirement,
            parts={key: self.polynomial(part) for key, part in requirement.parts.items()},
            inequalities={number: self.polynomial(g) for number, g in requirement.inequalities.items()},
            equalities={number: self.polynomial(h) for number, h in requirement.equalities.items()},
        )

    def of_u(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Rewrite a polynomial of flint's in u."""
        parts = zip(self.shifts, self.scales, polynomial.context().gens(), strict=True)
        return polynomial if self.is_identity else polynomial.compose(*(scale * u + shift for shift, scale, u in parts))

    def polynomial(self, polynomial: SparsePolynomial) -> SparsePolynomial:
        """Rewrite a sparse polynomial in u."""
        if self.is_identity:
            return polynomial
        return total((m, c * d) for monomial, c in polynomial.items() for m, d in self._expansion(monomial).items())

    def point(self, inner: Sequence[fmpq]) -> list[fmpq]:
        """Convert a point from u to the user's variables."""
        return [shift + scale * u for shift, scale, u in zip(self.shifts, self.scales, inner, strict=True)]

    def _expansion(self, monomial: SparseMonomial) -> SparsePolynomial:
        if monomial and monomial not in self._expansions:
            last: SparsePolynomial = {monomial[-1:]: self.scales[monomial[-1]], (): self.shifts[monomial[-1]]}
            self._expansions[monomial] = product_of([self._expansion(monomial[:-1]), last])
        return self._expansions[monomial] if monomial else {(): fmpq(1)}


def bounds_of(given: Sequence[Condition]) -> tuple[Bounds, Bounds]:
    """Return the lower and the upper bounds that hypotheses in one variable state."""
    return _bounds(sparse_polynomial(c.polynomial) for c in given if c.sign != "==" and len(c.polynomial) <= 2)


def _bounds(inequalities: Iterable[SparsePolynomial]) -> tuple[Bounds, Bounds]:
    lows: Bounds = {}
    highs: Bounds = {}
    for g in inequalities:
        terms = {monomial: c for monomial, c in g.items() if monomial}
        if len(terms) == 1 and degree_of(terms) == 1:
            [((variable,), slope)] = terms.items()
            bounds, tighter = (lows, max) if slope > 0 else (highs, min)
            bounds[variable] = tighter(root := -g.get((), fmpq(0)) / slope, bounds.get(variable, root))
    return lows, highs


def _rough_bounds(requirement: Requirement) -> tuple[Bounds, Bounds]:
    """Add to the stated bounds those that ellipsoids along the axes imply."""
    lows, highs = _bounds(requirement.inequalities.values())
    negated = [{monomial: -c for monomial, c in h.items()} for h in requirement.equalities.values()]
    for g in (*requirement.hypotheses, *negated):
        if all(len(set(m)) <= 1 and len(m) <= 2 and (not m or g.get((m[0], m[0]), 0) < 0) for m in g):
            centres = {m[0]: -g.get(m[:1], fmpq(0)) / (2 * c) for m, c in g.items() if len(m) == 2}
            height = g.get((), fmpq(0)) - sum(g[v, v] * centre**2 for v, centre in centres.items())
            for v, centre in centres.items() if height > 0 else ():
                radius = fmpq(2) ** math.ceil(log_size(height / g[v, v]) / 2)
                lows[v] = max(centre - radius, lows.get(v, centre - radius))
                highs[v] = min(centre + radius, highs.get(v, centre + radius))
    return lows, highs


def _is_like_a_ball(g: SparsePolynomial, count: int) -> bool:
    """Return whether an inequality holds at the origin, and each variable's top, even power has a minus sign."""
    degree = degree_of(g)
    return degree % 2 == 0 and g.get((), 0) > 0 and all(g.get((v,) * degree, 0) < 0 for v in range(count))


def _natural_scales(requirement: Requirement, fixed: Collection[int] = ()) -> list[fmpq]:
    """Find by least squares the powers of 2 or of 10 at which the terms of each polynomial are most alike in size."""
    weighted = [(1, p) for p in (*requirement.parts.values(), *requirement.inequalities.values()) if len(p) > 1]
    weighted += [(EQUALITY_WEIGHT, h) for h in requirement.equalities.values() if len(h) > 1]
    terms = [(number, weight, m, c) for number, (weight, p) in enumerate(weighted) for m, c in p.items()]
    entries = [(weight, row, v) for row, (_, weight, m, _) in enumerate(terms) for v in m if v not in fixed]
    ones = [fmpq(1)] * requirement.count
    if not entries:
        return ones
    values, rows, columns = np.array(entries).T
    exponents = sparse.csr_array((values.astype(float), (rows, columns)), shape=(len(terms), requirement.count))
    # Each polynomial has a size of its own, so its terms are measured from their mean.
    owners = np.array([number for number, *_ in terms])
    means = sparse.csr_array((np.bincount(owners)[owners] ** -0.5, (np.arange(len(terms)), owners)))
    logs = np.array([-weight * log_size(c) for _, weight, _, c in terms])
    centred = aslinearoperator(exponents) - aslinearoperator(means) @ aslinearoperator(means.T @ exponents)
    sizes = lsqr(centred, logs - means @ (means.T @ logs), damp=SIZE_ACCURACY**0.5, atol=SIZE_ACCURACY)[0].round(4)
    if np.abs(sizes).max() < WORTH_SCALING:
        return ones

    def length(scales: list[fmpq]) -> int:
        scaled = [[math.prod(map(scales.__getitem__, m), start=c) for m, c in p.items()] for _, p in weighted]
        return sum((c / coefficients[0]).height_bits() for coefficients in scaled for c in coefficients)

    choices = ([fmpq(base) ** round(size / math.log2(base)) for size in sizes.tolist()] for base in (2, 10))
    return min(choices, key=length)
