"""Points on equalities that have no rational solution near by, with coordinates that are written with roots."""

from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq, fmpq_mpoly, fmpq_poly

from certificates.expressions import Expression
from sosproofs.algebra.factoring import coefficients_in, in_few_terms
from sosproofs.algebra.trees import applied, substituted
from sosproofs.points.exact import Point, on_line

# Perfect powers of numbers below this are taken out of a root, which only makes a point easier to read.
SMALL_DIVISORS = 50

# An equality, and the place of the variable for which it is solved.
Solved = tuple[fmpq_mpoly, int]


def points_with_roots(
    equalities: Sequence[fmpq_mpoly], near: Point, places: Sequence[int]
) -> Iterator[dict[int, Expression]]:
    """Yield solutions near a rational point, as the coordinates at `places`, which are all that the equalities hold."""
    equalities = list({str(h / h.leading_coefficient()): h for h in equalities if h}.values())
    if (order := _triangular(equalities, near, places)) is not None:
        values: dict[int, Expression] = {place: str(near[place]) for place in places}
        for equality, place in reversed(order):
            if (root := _nearest_root(equality, place, values, near)) is None:
                break
            values[place] = root
        else:
            yield values
    if len(equalities) == 1:
        # A homogeneous polynomial of any degree reaches a given value at one root along the ray through the point.
        roots = _radical_roots(on_line(equalities[0], [fmpq(0)] * len(near), near))
        if found := min(roots, key=lambda root: abs(root[0] - 1), default=None):
            _, shift, scale, radical = found
            yield {place: affine(shift * near[place], scale * near[place], radical) for place in places}


def _triangular(equalities: Sequence[fmpq_mpoly], near: Point, places: Sequence[int]) -> list[Solved] | None:
    """Order the equalities so that each can be solved by roots for a variable that occurs in no later one."""
    pending, order = list(equalities), list[Solved]()
    while pending := [h for h in pending if h]:
        pairs = [(h, place) for h in pending for place in places if _is_solvable(h, place)]
        private = [(h, place) for h, place in pairs if sum(bool(other.degrees()[place]) for other in pending) == 1]
        explicit = [(h, place) for h, place in pairs if h.derivative(place).is_constant()]
        if not (private or explicit):
            return None
        # Where the slope is steepest, the rounding of the other coordinates moves this one least.
        equality, place = max(private or explicit, key=lambda pair: abs(pair[0].derivative(pair[1])(*near)))
        order.append((equality, place))
        pending.remove(equality)
        if not private:
            images = list(equality.context().gens())
            images[place] -= equality / equality.derivative(place)
            pending = [h.compose(*images) for h in pending]
    return order


def _is_solvable(equality: fmpq_mpoly, place: int) -> bool:
    """Return whether an equality is quadratic in a variable, holds one power of it, or holds no other variable."""
    powers = {int(monomial[place]) for monomial in equality.monoms()} - {0}
    return bool(powers) and (max(powers) <= 2 or len(powers) == 1 or sum(map(bool, equality.degrees())) == 1)


def _nearest_root(equality: fmpq_mpoly, place: int, values: Mapping[int, Expression], near: Point) -> Expression | None:
    """Solve an equality for one variable, given the values of the others."""
    rational = {other: fmpq(value) for other, value in values.items() if other != place and isinstance(value, str)}
    parts = coefficients_in(equality.subs(rational), place)  # type: ignore[arg-type]
    if all(part.is_constant() for part in parts):
        roots = _radical_roots(fmpq_poly([part.leading_coefficient() for part in parts]))
        found = min(roots, key=lambda root: abs(root[0] - float(near[place])), default=None)
        return None if found is None else affine(*found[1:])
    if len(parts) < 2:
        return None
    names = [f"x{other}" for other in range(len(near))]

    def written(polynomial: fmpq_mpoly) -> Expression:
        return substituted(in_few_terms(polynomial, names, ())[0], {names[p]: value for p, value in values.items()})

    def quotient(above: fmpq_mpoly, below: fmpq_mpoly) -> Expression:
        return written(above / below) if below.is_constant() else applied("/", written(above), written(below))

    index, (constant, *middle, leading) = len(parts) - 1, parts
    if not any(middle):
        power = quotient(-constant, leading)
        root = power if index == 1 else applied("root", power, str(index))
        return applied("-", root) if index % 2 == 0 and near[place] < 0 else root
    # At a root of a quadratic, its slope is plus or minus the root of its discriminant.
    root = applied("root", written(middle[0] ** 2 - 4 * leading * constant), "2")
    slope = root if equality.derivative(place)(*near) > 0 else applied("-", root)
    return applied("/", applied("+", slope, written(-middle[0])), written(2 * leading))


def _radical_roots(polynomial: fmpq_poly) -> Iterator[tuple[float, fmpq, fmpq, Expression]]:
    """Yield the real roots of the form shift + scale * radical, each after its value in doubles."""
    for factor, _ in polynomial.factor()[1] if polynomial else ():
        index = factor.degree()
        shift = -factor[index - 1] / factor[index] / index
        centred = factor(fmpq_poly([shift, 1])) / factor[index]
        base = -centred[0]
        if index == 1:
            yield float(shift), shift, fmpq(0), "1"
        elif not any(centred.coeffs()[1:-1]) and (base > 0 or index % 2):
            # The root is written as a rational times the root of a whole number with no small perfect power in it.
            whole, scale = base.p * base.q ** (index - 1), fmpq(1, base.q)
            for divisor in range(2, SMALL_DIVISORS):
                while whole % divisor**index == 0:
                    whole, scale = whole // divisor**index, scale * divisor
            size = abs(float(base)) ** (1 / index) * (1 if base > 0 else -1)
            for sign in (1,) if index % 2 else (1, -1):
                yield float(shift) + sign * size, shift, sign * scale, applied("root", str(whole), str(index))


def affine(shift: fmpq, scale: fmpq, radical: Expression) -> Expression:
    """Write a rational plus a rational times a root."""
    if not scale:
        return str(shift)
    term = radical if abs(scale.p) == 1 else applied("*", str(abs(scale.p)), radical)
    term = term if scale.q == 1 else applied("/", term, str(scale.q))
    term = term if scale > 0 else applied("-", term)
    return applied("+", str(shift), term) if shift else term
