"""From the certified moments of a table's single points to the moment of an average of independent ones."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certificates import InputError
from certificates.data import claimed_rows
from certificates.derivations import MAX_POINTS, PROJECTION, AverageClaim, conclude, rules
from certificates.moments import MomentClaim
from certificates.rationals import rational, rational_text, root_above, rounded
from sosproofs.derivations import Derivation, Expression, Statement, combine, expect, lift, square
from sosproofs.derivations.beginnings import certificate_of
from sosproofs.derivations.derivation import derive
from sosproofs.derivations.expressions import even_degree, refusals, whole_number
from sosproofs.lemmas.classical import am_gm
from sosproofs.lemmas.sums import MAX_K, even_moment_weights, marcinkiewicz_zygmund

# Far finer than the moment certificates, and short enough to read.
DIGITS = 12

Y = Expression(PROJECTION)


@dataclass(frozen=True, eq=False, repr=False)
class AverageBound(Derivation):
    """A derivation from data to `bound`, whose certificate holds a `certificates.derivations.AverageClaim`.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> signs = [[-1.0], [1.0]]
    >>> found = chain_on_data(certify_moments(signs, 2), 4, signs)
    >>> found.certificate.kind, round(float(found.bound), 3)
    ('average', 0.25)
    """

    _average: AverageClaim

    @property
    def bound(self) -> Fraction:
        """No direction gives the average a larger moment."""
        return rational(self._average.bound)

    @property
    def _claim(self) -> AverageClaim:
        return self._average


def chain_on_data(certificates: Any, n: int, data: Any) -> AverageBound:
    """Bound E (v.a)^k, where a is the average of `n` points drawn independently from a table's centred points.

    Parameters
    ----------
    certificates : one or more moment certificates, or results of `certify_moments`, on the same points. Their highest
        degree is k. Each lower degree tightens the bound, the second most of all; absent ones are interpolated.
    data : their table. Each certificate is checked against it once.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> signs = [[-1.0], [1.0]]
    >>> found = chain_on_data([certify_moments(signs, degree) for degree in (2, 4)], 10, signs)
    >>> round(float(found.bound), 3)   # (3 n^2 - 2 n) / n^4
    0.028
    """
    n = whole_number(n, "n", most=MAX_POINTS)
    table, bounds = _certified(certificates, data)
    k = even_degree(max(bounds), "The highest degree", MAX_K)
    bounds |= {degree: _interpolated(degree, bounds) for degree in range(2, k, 2) if degree not in bounds}

    expansion = marcinkiewicz_zygmund(k, n, "moments").substitute(y=Y)
    parts = [
        (Fraction(int(weight(n)), 2 * n**k), _product_of_moments(sizes, bounds))
        for sizes, weight in even_moment_weights(k).items()
        if weight(n)
    ]
    exact = sum((weight * _value(product) for weight, product in parts), Fraction(0))
    bound = Fraction(rounded(exact, up=True, digits=DIGITS))
    claim = AverageClaim(table.data, table.points, n, k, rational_text(bound), table.whiten)
    proof = combine(
        [(Fraction(1, n**k), expansion), *parts, (bound - exact, square(1))], Statement(claim.unfolded().conclusion)
    )
    conclude(claim.unfolded(), proof._theorem)
    return AverageBound(proof._theorem, proof._by, proof._premises, table, claim)


def _certified(certificates: Any, data: Any) -> tuple[rules.ProjectedTable, dict[int, Derivation]]:
    """Return the points, and the best proof of E y^degree <= (a number) at each degree that was given."""
    found = [certificate_of(item) for item in (certificates if isinstance(certificates, Iterable) else [certificates])]
    if not found or not all(isinstance(certificate.claim, MomentClaim) for certificate in found):
        raise InputError("The chain starts from one or more moment certificates, as certify_moments makes them.")
    table, *others = (rules.ProjectedTable(c.claim.data, c.claim.points, c.claim.whiten) for c in found)
    if any(other != table for other in others):
        raise InputError("The moment certificates must agree in their data, their points, and whether they whiten.")
    if not table.points.centre:
        raise InputError("The points must be centred, or their mean would not average out. Certify with centre=True.")
    with refusals():
        rows = claimed_rows(data, table.data)
        best = {c.claim.degree: c for c in sorted(found, key=lambda c: -rational(c.claim.bound))}
    bounds = {degree: lift(certificate, rows) for degree, certificate in best.items()}
    if table.whiten:
        bounds[2] = derive(rules.Assume(rules.SCALED), (), expect(Y**2) <= 1, table=table)
    return table, bounds


def _interpolated(degree: int, bounds: dict[int, Derivation]) -> Derivation:
    """Prove Hoelder's bound between the nearest degrees, by AM-GM on t and y, times y^low, at a good scale t."""
    low, high = max((d for d in bounds if d < degree), default=0), min(d for d in bounds if d > degree)
    below, above, span = _value(bounds[low]) if low else Fraction(1), _value(bounds[high]), high - low
    t = Fraction(rounded(root_above(above / below, span), up=True)) if above and below else Fraction(1)
    means = am_gm([high - degree, degree - low]).substitute(x1=t, x2=Y) * square(Y ** (low // 2))
    scale = 1 / t ** (high - degree)
    lower, upper = scale * t**span * Fraction(high - degree, span), scale * Fraction(degree - low, span)
    exact = lower * below + upper * above
    bound = Fraction(rounded(exact, up=True, digits=DIGITS))
    parts = [(scale, means.expectation()), (upper, bounds[high]), (bound - exact, square(1))]
    return combine([*parts, (lower, bounds[low])] if low else parts, expect(Y**degree) <= bound)


def _product_of_moments(sizes: tuple[int, ...], bounds: dict[int, Derivation]) -> Derivation:
    """Prove a b <= a B <= A B, from 0 <= a <= A and b <= B with B >= 0."""
    first, *rest = sizes
    if not rest:
        return bounds[first]
    others, moment = _product_of_moments(tuple(rest), bounds), expect(Y**first)
    positive = square(Y ** (first // 2)).expectation()
    product = moment * others.conclusion.left <= math.prod(_value(bounds[size]) for size in sizes)
    return combine([(1, others * positive), (_value(others), bounds[first])], product)


def _value(bound: Derivation) -> Fraction:
    return rational(str(bound.conclusion.right))
