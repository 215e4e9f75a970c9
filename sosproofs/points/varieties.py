"""Rational points on the equalities, near a point that meets them only roughly."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from flint import fmpq, fmpq_mpoly

from sosproofs.identities.coordinates import Coordinates
from sosproofs.points.exact import Point, on_line

Move = Callable[[fmpq_mpoly, Point], Point | None]

# The equalities are solved for each of this many of the largest coordinates in turn.
SOLVED_FOR = 4
# Known points from which chords are drawn. A quadric needs no more than these.
BASES = 4
# Values of low height that are tried on one equality, in about a tenth of a second, and the equalities so searched.
TRIES = 3000
SEARCHED = 8
# Points that are kept of one equality. On a cubic curve, chords and tangents add new ones of up to this many bits.
KNOWN = 60
KNOWN_BITS = 1000
# A substitution may lead to this degree and to this many terms, and a coordinate has fewer bits than the kernel reads.
MAX_DEGREE = 40
MAX_TERMS = 1000
MAX_BITS = 10_000


class Variety:
    """The common zeros of `equalities`. Heights are judged in the user's variables, where the points are simple."""

    def __init__(self, equalities: Sequence[fmpq_mpoly], coordinates: Coordinates) -> None:
        self.equalities, self._coordinates = equalities, coordinates
        self._known: dict[str, list[Point]] = {}

    def near(self, point: Point, by_chords: bool) -> Iterator[Point]:
        """Solve for each large coordinate; where that needs an irrational root, draw chords from known points."""
        places = sorted(range(len(point)), key=lambda k: abs(point[k]))
        lasts = places[-SOLVED_FOR:] if self.equalities else places[-1:]
        orders = [[*(k for k in places if k != last), last] for last in lasts]
        yield from (solved := list(filter(None, (completed(self.equalities, point, order) for order in orders))))
        for base in range(BASES if by_chords and len(solved) < len(orders) else 0):
            yield from filter(None, [completed(self.equalities, point, places, partial(self._by_chord, base))])

    def scattered(self, point: Point) -> Iterator[Point]:
        """Yield the known points, wherever they lie. A curve of high degree may have no others."""
        for number in range(KNOWN if self.equalities else 0):
            move = partial(self._to_known, number)
            yield from filter(None, [completed(self.equalities, point, range(len(point)), move)])

    def _to_known(self, number: int, equality: fmpq_mpoly, point: Point) -> Point | None:
        known = self._points_of(equality)
        if number >= len(known):
            return None
        return [new if used else old for new, old, used in zip(known[number], point, equality.degrees(), strict=True)]

    def _by_chord(self, number: int, equality: fmpq_mpoly, point: Point) -> Point | None:
        if (base := self._to_known(number, equality, point)) is None:
            return None
        return min(_chord_points(equality, base, point), key=partial(_distance, point), default=None)

    def _points_of(self, equality: fmpq_mpoly) -> list[Point]:
        if (key := str(equality)) not in self._known and len(self._known) < SEARCHED:
            degree, slopes = equality.total_degree(), [equality.derivative(k) for k in range(len(equality.degrees()))]
            found = {tuple(point): None for point in self._low_points(equality, 4 * BASES if degree == 2 else TRIES)}
            # A chord from a singular point works on a cubic, and on a quadric only a smooth one does.
            points: list[Point] = sorted(found, key=lambda point: any(s(*point) for s in slopes) == (degree > 2))
            is_cubic_curve = degree == 3 and sum(map(bool, slopes)) == 2
            self._known[key] = (_generated(equality, points) if is_cubic_curve else points)[:KNOWN]
        return self._known.get(key, [])

    def _low_points(self, equality: fmpq_mpoly, wanted: int) -> Iterator[Point]:
        """Give all but one variable values of low height, and keep the rational roots in the last."""
        degrees, origin = equality.degrees(), [fmpq(0)] * len(equality.degrees())
        last, *others = sorted((k for k, degree in enumerate(degrees) if degree), key=lambda k: degrees[k])
        axis, inverse = [fmpq(k == last) for k in range(len(degrees))], self._coordinates.inverse

        def points() -> Iterator[Point]:
            for values in itertools.islice(_low_values(len(others)), TRIES):
                start = list(origin)
                for place, value in zip(others, values, strict=True):
                    start[place] = inverse.shifts[place] + inverse.scales[place] * value
                line = on_line(equality, start, axis)
                for root, _ in line.roots() if line else []:
                    yield [root if k == last else value for k, value in enumerate(start)]

        return itertools.islice(points(), wanted)


def completed(
    equalities: Sequence[fmpq_mpoly], near: Point, order: Sequence[int], move: Move | None = None
) -> Point | None:
    """Return a rational solution that copies coordinates of `near`, in this order, until the rest follow."""
    if not (equalities := [h for h in equalities if h]):
        return near
    if any(h.is_constant() or max(c.height_bits() for c in h.coeffs()) > MAX_BITS for h in equalities):
        return None
    variables = list(equalities[0].context().gens())
    easiest = min(equalities, key=lambda h: (sum(map(bool, h.degrees())) > 1, h.total_degree()))
    present = [place for place in order if easiest.degrees()[place]]
    # An equality such as y = x^2 gives one variable as a polynomial in the others.
    explicit = [(h, k) for h in [*equalities, easiest] for k in order if h.derivative(k).total_degree() == 0]
    if explicit and (easiest.total_degree() == 1 or len(present) > 1) and _stays_small(*explicit[-1], equalities):
        equality, place = explicit[-1]
        value = variables[place] - equality / equality.derivative(place)
    elif len(present) == 1:
        place, origin = present[0], [fmpq(0)] * len(near)
        if not (roots := on_line(easiest, origin, [fmpq(k == place) for k in range(len(near))]).roots()):
            return None
        value = easiest * 0 + min((root for root, _ in roots), key=lambda root: abs(root - near[place]))
    else:
        if (moved := move(easiest, near) if move and easiest(*near) else near) is None:
            return None
        near, place = moved, present[0]
        value = easiest * 0 + near[place]
    variables[place] = value
    rest = completed([h.compose(*variables) for h in equalities], near, order, move)
    if rest is None or (solved := value(*rest)).height_bits() > MAX_BITS:
        return None
    return [solved if k == place else entry for k, entry in enumerate(rest)]


def _stays_small(equality: fmpq_mpoly, place: int, equalities: Sequence[fmpq_mpoly]) -> bool:
    """Return whether a variable can be eliminated. Along a chain of equalities, degrees grow exponentially."""
    power = max(int(h.degrees()[place]) for h in equalities)
    degree, terms = power * equality.total_degree(), math.comb(len(equality) + power - 2, power)
    return equality.total_degree() == 1 or (degree <= MAX_DEGREE and terms <= MAX_TERMS)


def _chord_points(equality: fmpq_mpoly, base: Point, through: Point) -> Iterator[Point]:
    """Yield the rational points where the line from a known solution meets the equality again."""
    direction = [end - start for start, end in zip(base, through, strict=True)]
    line = on_line(equality, base, direction)
    for t in [root for root, _ in line.roots() if root] if line else []:
        yield [start + t * slope for start, slope in zip(base, direction, strict=True)]


def _generated(cubic: fmpq_mpoly, points: Sequence[Point]) -> list[Point]:
    """Return more points of a cubic curve: a tangent, or a chord through two rational points, meets it in another."""
    first, second = (k for k, degree in enumerate(cubic.degrees()) if degree)
    found = [tuple(point) for point in points]
    for place, point in enumerate(found):
        if len(found) >= KNOWN:
            break
        along = list(point)
        along[first] += cubic.derivative(second)(*point)
        along[second] -= cubic.derivative(first)(*point)
        for other in [along, *found[: min(place, BASES)]]:
            for new in map(tuple, _chord_points(cubic, point, other)):
                if new not in found and max(value.height_bits() for value in new) <= KNOWN_BITS:
                    found.append(new)
    return list(found)


def _low_values(count: int) -> Iterator[list[fmpq]]:
    """Yield every tuple of rationals, by the size of its numerators and, counted in squares, its common denominator."""
    for height in itertools.count(1):
        values = sorted(range(-height, height + 1), key=abs)
        for denominator in range(1, math.isqrt(height) + 1):
            for first in itertools.product(values, repeat=count - 1):
                is_high = max([denominator**2, *map(abs, first)]) == height
                for last in values if is_high else (-height, height):
                    if math.gcd(denominator, *first, last) == 1:
                        yield [fmpq(numerator, denominator) for numerator in (*first, last)]


def _distance(left: Point, right: Point) -> fmpq:
    return max(abs(a - b) for a, b in zip(left, right, strict=True))
