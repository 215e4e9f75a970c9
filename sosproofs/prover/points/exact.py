"""Exact rational points: simple ones, those along a line, and those on a variety."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, fmpq, fmpq_mpoly, fmpq_poly

from certificates.polynomials import ring
from sosproofs.algebra import Condition

Point = Sequence[fmpq]

# The coordinates of simple points, as many of them as keep the grid within about this size.
SIMPLE_VALUES = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5)
GRID_SIZE = 350
# Longer coefficients can hide roots so close together that isolating them takes minutes.
ISOLATED_BITS = 400


def simple_points(given: Sequence[Condition], count: int, size: int = GRID_SIZE) -> Iterator[Point]:
    """Small whole points, moved along their rays onto the equalities, that meet the hypotheses or their closures."""
    values = [fmpq(v) for v in SIMPLE_VALUES[: int(size ** (1 / max(count, 1)) + 1e-9)]]
    grid: list[Point] = list(itertools.product(values, repeat=count))
    if len(values) < 2:
        grid += [[fmpq(1)] * count, *([fmpq(i == j) for j in range(count)] for i in range(count))]
    cones = [c.polynomial for c in given if c.sign != "==" and len(set(map(sum, c.polynomial.monoms()))) == 1]
    equalities = [c.polynomial for c in given if c.sign == "==" and c.polynomial]
    for direction in grid:
        if any(g(*direction) < 0 for g in cones):
            continue
        along = on_line(equalities[0], [fmpq(0)] * count, direction) if equalities and any(direction) else None
        if along and math.gcd(*map(int, direction)) > 1:
            continue
        for scale in [root for root, _ in along.roots() if root] if along else [fmpq(1)]:
            point = [scale * value for value in direction]
            if all(c.polynomial(*point) == 0 if c.sign == "==" else c.polynomial(*point) >= 0 for c in given):
                yield point


def on_line(polynomial: fmpq_mpoly, start: Point, direction: Point) -> fmpq_poly:
    """The polynomial at ``start + t * direction``."""
    (t,) = ring(1).gens()
    line = polynomial.compose(*(t * slope + value for value, slope in zip(start, direction, strict=True)), ctx=ring(1))
    return fmpq_poly([line[(power,)] for power in range(int(line.total_degree()) + 1)])


def line_points(polynomials: Sequence[fmpq_mpoly], start: Point, direction: Point) -> Iterator[Point]:
    """On a line, the polynomials' rational roots, and a point in each stretch between their real roots."""
    lines = [line for polynomial in polynomials if (line := on_line(polynomial, start, direction))]
    whole = math.prod(lines, start=fmpq_poly([1])).numer()
    distinct = whole // whole.gcd(whole.derivative())
    roots: list[Any] = distinct.complex_roots() if distinct.height_bits() <= ISOLATED_BITS else []
    balls = [root.real for root, _ in roots if root.imag.is_zero()]
    edges = [_fraction(ball.mid()) + side * _fraction(ball.rad()) for ball in balls for side in (-1, 1)] or [
        Fraction(0)
    ] * 2
    edges = [edges[0] - 2 * abs(edges[0]) - 2, *edges, edges[-1] + 2 * abs(edges[-1]) + 2]
    between = (
        simplest_between((3 * low + high) / 4, (low + 3 * high) / 4)
        for low, high in zip(edges[::2], edges[1::2], strict=True)
    )
    for t in [*(root for line in lines for root, _ in line.roots()), *map(exactly, between)]:
        yield [value + t * slope for value, slope in zip(start, direction, strict=True)]


def _fraction(ball: arb) -> Fraction:
    mantissa, exponent = ball.man_exp()
    return Fraction(int(mantissa)) * Fraction(2) ** int(exponent)


def completed(equalities: Sequence[fmpq_mpoly], near: Point, order: Sequence[int]) -> Point | None:
    """A rational solution that takes coordinates from `near`, in this order, until the rest can be solved for."""
    if not (equalities := [h for h in equalities if h]):
        return near
    if any(h.is_constant() for h in equalities):
        return None
    variables = list(equalities[0].context().gens())
    easiest = min(equalities, key=lambda h: (sum(map(bool, h.degrees())) > 1, h.total_degree()))
    present = [place for place in order if easiest.degrees()[place]]
    # An equality such as y = x^2 gives one variable as a polynomial in the others.
    explicit = [(h, k) for h in [*equalities, easiest] for k in order if h.derivative(k).total_degree() == 0]
    if explicit and (easiest.total_degree() == 1 or len(present) > 1):
        equality, place = explicit[-1]
        value = variables[place] - equality / equality.derivative(place)
    elif len(present) == 1:
        place, origin = present[0], [fmpq(0)] * len(near)
        if not (roots := on_line(easiest, origin, [fmpq(k == place) for k in range(len(near))]).roots()):
            return None
        value = easiest * 0 + min((root for root, _ in roots), key=lambda root: abs(root - near[place]))
    else:
        place = present[0]
        value = easiest * 0 + near[place]
    variables[place] = value
    rest = completed([h.compose(*variables) for h in equalities], near, order)
    return None if rest is None else [value(*rest) if k == place else entry for k, entry in enumerate(rest)]


def chord_points(equality: fmpq_mpoly, base: Point, through: Point) -> Iterator[Point]:
    """The rational points where the line from a known solution meets the equality again. A quadric always has one."""
    direction = [end - start for start, end in zip(base, through, strict=True)]
    line = on_line(equality, base, direction)
    for t in [root for root, _ in line.roots() if root] if line else []:
        yield [start + t * slope for start, slope in zip(base, direction, strict=True)]


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The rational of least denominator in a closed interval, by continued fractions."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    wholes = []
    while math.ceil(low) > high:
        wholes.append(math.floor(low))
        low, high = 1 / (high - wholes[-1]), 1 / (low - wholes[-1])
    value = Fraction(math.ceil(low))
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value


def exactly(value: Fraction | float) -> fmpq:
    """A Python number as flint's rational."""
    return fmpq(*value.as_integer_ratio())


def fraction(value: fmpq) -> Fraction:
    """flint's rational as Python's."""
    return Fraction(int(value.p), int(value.q))
