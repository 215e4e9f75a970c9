"""The standard steps of a sum-of-squares proof, one call each. Each is a plain proof, and so keeps a degree bound."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from flint import fmpz

from certificates import InputError
from certificates.derivations import Inverse, Place, Power, places_in, replaced, shape
from sosproofs.derivations.arrays import Vector, coordinate, dot, mean
from sosproofs.derivations.beginnings import assume, square
from sosproofs.derivations.derivation import Derivation, checked_proof, combine
from sosproofs.derivations.expressions import (
    Expression,
    Operand,
    added,
    compared,
    even_degree,
    expression,
    factors_of,
    multiplied,
    whole_number,
)
from sosproofs.derivations.hurwitz import means_of
from sosproofs.derivations.signs import inverse_law, nonnegative, positive
from sosproofs.derivations.symbols import expect


def by_cauchy_schwarz(f: Operand | Vector, g: Operand | Vector, over: Place | None = None) -> Derivation:
    """Prove Cauchy-Schwarz for two vectors, for the mean of two terms `over` an index, or else for their expectation.

    Examples
    --------
    >>> from sosproofs.derivations import data, sizes, unknown
    >>> (d,) = sizes("d")
    >>> by_cauchy_schwarz(data("x", d), unknown("v", d)).conclusion
    <x, v>^2 <= |x|^2*|v|^2
    """
    if isinstance(f, Vector) and isinstance(g, Vector):
        first = coordinate(f, g)
        (second,) = other_places(first, 1, dot(f, g))
        lagrange = square(f[first] * g[second] - f[second] * g[first]).sum(second).sum(first)
        return combine([(Fraction(1, 2), lagrange)], dot(f, g) ** 2 <= dot(f, f) * dot(g, g))
    x, y = expression(f), expression(g)  # type: ignore[arg-type]
    copies, average = _Copies(over, 2, x * y), _average(over)
    lagrange = square(copies.of(x, 0) * copies.of(y, 1) - copies.of(x, 1) * copies.of(y, 0))
    return combine([(Fraction(1, 2), copies.averaged(lagrange))], average(x * y) ** 2 <= average(x**2) * average(y**2))


def by_hoelder(boolean: Derivation, f: Operand, k: int, over: Place) -> Derivation:
    """Prove mean(b f)^k <= mean(b)^(k-1) mean(f^k) for even k, from a proof of ``b**2 == b``.

    At k = 2 this is Cauchy-Schwarz with Boolean weights. The means are `over` an index.

    Examples
    --------
    >>> from sosproofs.derivations import assume, index, unknown
    >>> i, b, f = index(9), unknown("b", 9), unknown("f", 9)
    >>> by_hoelder(assume(b[i] ** 2 == b[i]), f[i], 4, over=i).conclusion
    mean(b[i]*f[i] for i = 1..9)^4 <= mean(b[i] for i = 1..9)^3*mean(f[i]^4 for i = 1..9)
    """
    k, f, b = even_degree(k), expression(f), _weight_of(boolean)
    lower, upper = unit_interval(boolean)
    copies = _Copies(over, 2, b * f)
    x, y, share = copies.of(f, 0), copies.of(f, 1), mean(over, b)
    first, second = (lower.at(**{over.name: i}) if over in shape(b.term).free else lower for i in copies.places)

    def moment(power: int) -> Expression:
        return expression(mean(over, b * f**power))

    def chebyshev(low: int, high: int) -> Derivation:
        """Prove m(low) m(high) <= m(0) m(low + high), since (x^low - y^low)(x^high - y^high) is a sum of squares."""
        cofactor = added(x**done * y ** (high - low - done) for done in range(0, high, low))
        pairs = copies.averaged(nonnegative((x**low - y**low) ** 2 * cofactor) * (first * second))
        return combine([(Fraction(1, 2), pairs)], moment(low) * moment(high) <= share * moment(low + high))

    # m(1)^k <= m(0)^(k/2) m(2)^(k/2), and then the factors m(2) are merged one at a time.
    parts = [raised(chebyshev(1, 1), k // 2)]
    for done in range(2, k, 2):
        others = share ** ((k + done) // 2 - 1) * moment(2) ** ((k - done) // 2 - 1)
        parts.append(chebyshev(2, done) * nonnegative(others, lower))
    unweighted = (upper * square(f ** (k // 2))).restate(b * f**k <= f**k)
    parts.append(unweighted.mean(over) * nonnegative(share ** (k - 1), lower))
    return combine([(1, part) for part in parts], moment(1) ** k <= share ** (k - 1) * mean(over, f**k))


def unit_interval(boolean: Derivation) -> tuple[Derivation, Derivation]:
    """Prove 0 <= b and b <= 1, from a proof of ``b**2 == b``."""
    b = _weight_of(boolean)
    lower = combine([(1, square(b)), (1, boolean)], b >= 0)
    return lower, combine([(1, square(1 - b)), (1, boolean)], b <= 1)


def both(first: Derivation, second: Derivation) -> Derivation:
    """Prove that the product of two Boolean terms is Boolean.

    Examples
    --------
    >>> from sosproofs.derivations import assume, unknown
    >>> a, b = unknown("a"), unknown("b")
    >>> both(assume(a**2 == a), assume(b**2 == b)).conclusion
    (a*b)^2 == a*b
    """
    a, b = _weight_of(first), _weight_of(second)
    return combine([(b**2, first), (a, second)], (a * b) ** 2 == a * b)


def _weight_of(boolean: Derivation) -> Expression:
    claim = checked_proof(boolean).conclusion
    if claim != (claim.right**2 == claim.right):
        raise InputError(f"Expected a proof of b**2 == b, written so, not of {str(claim)[:200]}. Use restate().")
    return claim.right


def by_triangle(k: int, *terms: Operand) -> Derivation:
    """Prove (a1 + ... + am)^k <= m^(k-1) (a1^k + ... + am^k) for even k.

    Examples
    --------
    >>> from sosproofs.derivations import unknown
    >>> by_triangle(4, unknown("a"), -unknown("b")).conclusion
    (a - b)^4 <= 8*(a^4 + (-b)^4)
    """
    k, parts = even_degree(k), list(map(expression, terms))
    m, total = whole_number(len(parts), "The number of terms"), added(parts)
    tangents = [(Fraction(k, m), means_of((m * part, 1), (total, k - 1))) for part in parts]
    return combine(tangents, total**k <= m ** (k - 1) * added(part**k for part in parts))


def raised(proof: Derivation, power: int, *facts: Derivation) -> Derivation:
    """Prove a^power <= b^power from a <= b. `nonnegative` must be able to show 0 <= a, given `facts`.

    Examples
    --------
    >>> from sosproofs.derivations import assume, unknown
    >>> raised(assume(unknown("x") ** 2 <= 3), 2).conclusion
    (x^2)^2 <= 3^2
    """
    a, b, result = checked_proof(proof).conclusion.left, proof.conclusion.right, proof
    if whole_number(power, "The power") == 1:
        return proof
    lower = least = nonnegative(a, *facts)
    upper = least.then(proof)
    for done in range(2, power + 1):
        result = combine([(1, result * upper), (1, proof * lower)], a**done <= b**done)
        lower *= least
    return result


def cancel(proof: Derivation, factor: Operand, *facts: Derivation) -> Derivation:
    """Cancel a factor of an inequality.

    - A factor c of degree 0 must be positive. Then c a <= b gives a <= b/c.
    - For any other factor s, s^2 <= c s gives s <= c, where c has degree 0 and is positive.

    `positive` must be able to show that c is, given `facts`.

    Examples
    --------
    >>> from sosproofs.derivations import assume, parameter, unknown
    >>> s, eps = unknown("s"), parameter("eps", "eps > 0")
    >>> cancel(assume(s**2 <= 24 * eps * s), s)
    For every real eps, s:
      if s^2 <= 24*eps*s
      and 0 < eps
      then s <= 24*eps
    The derivation has degree at most 2.
    """
    factor, claim = expression(factor), checked_proof(proof).conclusion
    facts = (*facts, *assumed(proof))
    if not shape(factor.term).degree:
        left = _without(claim.left, factor)
        if left is None:
            raise InputError(f"{factor} is not written as a factor of the smaller side, {str(claim.left)[:200]}.")
        return divided(proof, positive(factor, *facts), left, _without(claim.right, factor))
    bound = _without(claim.right, factor)
    if bound is None or shape(bound.term).degree:
        raise InputError(f"To cancel s, the larger side must be written as c*s with c of degree 0, not {claim.right}.")
    # c (c - s) = (c - s)^2 + (c s - s^2).
    scaled = combine([(1, square(bound - factor)), (1, proof)], bound * factor <= bound * bound)
    return divided(scaled, positive(bound, *facts), factor, bound)


def take_root(proof: Derivation, *facts: Derivation) -> Derivation:
    """Prove a <= c from a^k <= c^k, for even k. `positive` must be able to show that c, of degree 0, is positive.

    Examples
    --------
    >>> from sosproofs.derivations import assume, parameter, unknown
    >>> take_root(assume(unknown("a") ** 4 <= parameter("c", "c > 0") ** 4)).conclusion
    a <= c
    """
    claim = checked_proof(proof).conclusion
    match claim.relation.left, claim.relation.right:
        case Power(base, k), Power(root, exponent) if k == exponent:
            a, c = Expression(base), Expression(root)
        case Power(base, k), str(number) if (exact := _exact_root(Fraction(number), k)) is not None:
            a, c = Expression(base), expression(exact)
        case _:
            raise InputError(f"To take a root, restate the inequality as a**k <= c**k, not {str(claim)[:200]}.")
    # The tangent of a^k at c.
    parts: list[tuple[Operand, Derivation]] = [(1, means_of((a, 1), (c, even_degree(k) - 1))), (Fraction(1, k), proof)]
    scaled = combine(parts, c ** (k - 1) * a <= c ** (k - 1) * c)
    return divided(scaled, positive(c ** (k - 1), *facts, *assumed(proof)), a, c)


def _exact_root(number: Fraction, k: int) -> Fraction | None:
    root = Fraction(*(int(fmpz(abs(part)).root(k)) for part in number.as_integer_ratio()))
    return root if root**k == number else None


def assumed(proof: Derivation) -> list[Derivation]:
    """Return the hypotheses of degree 0 in a proof, and the conditions on its parameters, each as a fact."""
    own = [given for given in proof.hypotheses if not shape(given.relation.slack).degree]
    return [assume(given) for given in (*own, *proof.conditions)]


def divided(proof: Derivation, sign: Derivation, left: Expression, right: Expression | None = None) -> Derivation:
    """From c left <= c right and 0 < c, prove left <= right. Without `right`, it is the proof's larger side over c."""
    divisor = sign.conclusion.right
    inverse = Expression(Inverse(divisor.term))
    cancelled = left if right is None else left - right
    right = proof.conclusion.right * inverse if right is None else right
    scaled = proof * positive(inverse, sign)
    parts: list[tuple[Operand, Derivation]] = [(1, scaled), (-cancelled, inverse_law(sign))]
    return combine(parts, compared(left, scaled.conclusion.relation.sign, right))


def _without(product: Expression, factor: Expression) -> Expression | None:
    """Return a product without a factor, if it is written with it."""
    rest, scale = list(factors_of(product.term)), Fraction(1)
    for part in factors_of(factor.term):
        if isinstance(part, str) and Fraction(part):
            scale /= Fraction(part)
        elif part in rest:
            rest.remove(part)
        else:
            return None
    return multiplied([scale, *map(Expression, rest)])


def _average(over: Place | None) -> Callable[[Expression], Expression]:
    return expect if over is None else lambda value: mean(over, value)


def other_places(place: Place, number: int, *terms: Expression) -> list[Place]:
    """Return places of the size of `place`, whose names are new to it and to some terms."""
    taken = {other.name for term in terms for other in (place, *places_in(term.term))} | {place.name}
    names = (place.name + "'" * primes for primes in range(1, len(taken) + number + 1))
    return [Place(name, place.size) for name in names if name not in taken][:number]


class _Copies:
    """Independent copies of a term: at different indices of one size, or else in different draws."""

    def __init__(self, over: Place | None, number: int, term: Expression) -> None:
        self.over = over
        self.places = [] if over is None else other_places(over, number, term)

    def of(self, term: Expression, copy: int) -> Expression:
        if self.over is None:
            return term.copy(copy + 1)
        return Expression(replaced(term.term, {}, {self.over: self.places[copy]}))

    def averaged(self, proof: Derivation) -> Derivation:
        return reduce(Derivation.mean, self.places, proof) if self.places else proof.expectation()
