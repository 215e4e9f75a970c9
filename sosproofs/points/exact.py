"""Exact rational points: simple ones, and those along a line."""

import itertools
import math
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, fmpq, fmpq_mpoly, fmpq_poly

from certificates.polynomials import ring
from certificates.rationals import rounded
from sosproofs.algebra import Condition
from sosproofs.identities.coordinates import Coordinates
from sosproofs.linear import exactly, fraction

# The coordinates of simple points, as many of them as keep the grid within about this size.
SIMPLE_VALUES = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5)
GRID_SIZE = 350
# Longer coefficients can hide roots so close together that isolating them takes minutes.
ISOLATED_BITS = 400
# What is left of a zero after polishing is past this many decimals, and is not worth showing.
SHOWN_DECIMALS = 40

Point = Sequence[fmpq]


def simple_points(given: Sequence[Condition], coordinates: Coordinates) -> list[Point]:
    """Return the points in u that are simple there, and then those that are simple in the user's variables."""
    points = list(_grid_points(given, len(coordinates.scales)))
    if not coordinates.is_identity:
        inverse = coordinates.inverse
        outer = [Condition(inverse.of_u(condition.polynomial), condition.sign) for condition in given]
        points += map(inverse.point, _grid_points(outer, len(coordinates.scales)))
    return list(dict.fromkeys(map(tuple, points)))


def _grid_points(given: Sequence[Condition], count: int) -> Iterator[Point]:
    """Yield small whole points that meet the hypotheses' closures once moved along their rays onto the equalities."""
    values = [fmpq(value) for width, value in enumerate(SIMPLE_VALUES, 1) if width**count <= GRID_SIZE]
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
    """Return the polynomial at ``start + t * direction``."""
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
    edges = [_fraction(ball.mid()) + side * _fraction(ball.rad()) for ball in balls for side in (-1, 1)]
    edges = edges or [Fraction(0), Fraction(0)]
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


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """Return the rational of least denominator in a closed interval, by continued fractions."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    (a, b), (c, d), wholes = low.as_integer_ratio(), high.as_integer_ratio(), []
    while (ceiling := -(-a // b)) * d > c:
        wholes.append(whole := a // b)
        a, b, c, d = d, c - whole * d, b, a - whole * b
    numerator, denominator = ceiling, 1
    for whole in reversed(wholes):
        numerator, denominator = whole * numerator + denominator, numerator
    return Fraction(numerator, denominator)


def approximately(variables: Sequence[str], point: Point) -> str:
    """Return a point in words, to six digits."""
    shown = (
        rounded(round(fraction(value), SHOWN_DECIMALS), up=value < 0, digits=sys.float_info.dig) for value in point
    )
    return ", ".join(f"{name} = {float(value):g}" for name, value in zip(variables, shown, strict=True))
