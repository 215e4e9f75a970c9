"""AM-GM, Cauchy-Schwarz, Hoelder, the triangle inequality, Jensen and Paley-Zygmund."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations

from certificates import InputError
from certificates.polynomials import ring
from sosproofs.derivations import (
    Derivation,
    assume,
    combine,
    constant,
    expect,
    finite,
    identity,
    random,
    square,
    variable,
)
from sosproofs.derivations.beginnings import sum_of_squares
from sosproofs.derivations.expressions import Operand, added, dot, even_degree, multiplied, squared_length, whole_number
from sosproofs.derivations.hurwitz import weighted_means
from sosproofs.derivations.symbols import vector
from sosproofs.lemmas.lemma import MAX_TERMS, Lemma


def am_gm(weights: Iterable[int]) -> Lemma:
    """Prove x1^w1 ... xj^wj <= (w1 x1^k + ... + wj xj^k) / k for all real x, where k = w1 + ... + wj is even.

    Examples
    --------
    >>> am_gm([1, 3]).conclusion
    x1*x2^3 <= 1/4*x1^4 + 3/4*x2^4
    """
    return Lemma.of(weighted_means(checked_weights(weights)), 1)


def checked_weights(weights: Iterable[int]) -> tuple[int, ...]:
    """Positive integers with an even sum."""
    if not isinstance(weights, Iterable):
        raise InputError(f"The weights must be a list such as [3, 1], not {weights!r}.")
    found = tuple(whole_number(weight, "A weight") for weight in weights)
    even_degree(sum(found), "The sum of the weights")
    return found


def cauchy_schwarz(n: int | None = None) -> Lemma:
    """Prove (f.g)^2 <= |f|^2 |g|^2 for vectors of length `n`; or, without `n`, for random f and g.

    Examples
    --------
    >>> cauchy_schwarz(2).conclusion
    (f1*g1 + f2*g2)^2 <= (f1^2 + f2^2)*(g1^2 + g2^2)
    >>> cauchy_schwarz().conclusion
    E[f*g]^2 <= E[f^2]*E[g^2]
    """
    if n is None:
        x, y = random("f"), random("g")
        lagrange = square(x * y.copy(1) - x.copy(1) * y).expectation()
        return Lemma.of(combine([(0.5, lagrange)], expect(x * y) ** 2 <= expect(x**2) * expect(y**2)), 1)
    n = whole_number(n, "n", most=MAX_TERMS)
    f, g, z = vector("variable", "f", n), vector("variable", "g", n), ring(2 * n).gens()
    minors = [(Fraction(1), z[i] * z[n + j] - z[j] * z[n + i]) for i, j in combinations(range(n), 2)]
    claim = dot(f, g) ** 2 <= squared_length(f) * squared_length(g)
    return Lemma.of(sum_of_squares(tuple(map(str, f + g)), minors, claim), 1)


def hoelder(weights: Iterable[int], n: int | None = None) -> Lemma:
    """Prove (E f1^w1 ... fj^wj)^k <= (E f1^k)^w1 ... (E fj^k)^wj, where k, the sum of the weights, is even.

    With `n`, each E is a sum over n terms, and f1_2 is the second term of f1.

    Examples
    --------
    >>> hoelder([3, 1]).conclusion
    E[f1^3*f2]^4 <= E[f1^4]^3*E[f2^4]
    >>> hoelder([1, 1], n=2).conclusion
    (f1_1*f2_1 + f1_2*f2_2)^2 <= (f1_1^2 + f1_2^2)*(f2_1^2 + f2_2^2)
    """
    weights = checked_weights(weights)
    k, f = sum(weights), vector("random", "f", len(weights))
    factors = [symbol for symbol, weight in zip(f, weights, strict=True) for _ in range(weight)]
    # Each rotation deals the k factors to k independent copies, so their product has every factor in every copy.
    rotations = [multiplied(factors[(i + turn) % k].copy(i + 1) for i in range(k)) for turn in range(k)]
    left = expect(multiplied(symbol**weight for symbol, weight in zip(f, weights, strict=True))) ** k
    right = multiplied(expect(symbol**k) ** weight for symbol, weight in zip(f, weights, strict=True))
    proof = (
        am_gm([1] * k).substitute({f"x{i}": x for i, x in enumerate(rotations, 1)}).expectation().restate(left <= right)
    )
    if n is not None:
        n = whole_number(n, "n", most=MAX_TERMS)
        rows = [vector("variable", f"{symbol}_", n) for symbol in f]
        left = (
            added(multiplied(x**w for x, w in zip(term, weights, strict=True)) for term in zip(*rows, strict=True)) ** k
        )
        right = multiplied(added(x**k for x in row) ** w for row, w in zip(rows, weights, strict=True))
        averaged = proof.substitute({str(symbol): finite("J", row) for symbol, row in zip(f, rows, strict=True)})
        proof = combine([(n**k, averaged)], left <= right)
    return Lemma.of(proof, 1)


def triangle(k: int, n: int = 2) -> Lemma:
    """Prove (a1 + ... + an)^k <= n^(k-1) (a1^k + ... + an^k) for even k. Equal terms attain it.

    Examples
    --------
    >>> triangle(4, 3).conclusion
    (a1 + a2 + a3)^4 <= 27*(a1^4 + a2^4 + a3^4)
    """
    k, n = even_degree(k), whole_number(n, "n", most=MAX_TERMS)
    a, s, sharp = vector("variable", "a", n), variable("s"), n ** (k - 1)
    # The tangents of t^k at s, taken at each n a_i. Naming the sum s spares the checker its k-th power.
    tangents = [(Fraction(k, n), am_gm([1, k - 1]).substitute(x1=n * term, x2=s)) for term in a]
    named = combine([*tangents, (k * s ** (k - 1), assume(s == added(a)))], s**k <= sharp * added(x**k for x in a))
    return Lemma.of(named.substitute(s=added(a)).using(identity(added(a) == added(a))), sharp)


def jensen(k: int) -> Lemma:
    """Prove (E y)^k <= E y^k for even k.

    Examples
    --------
    >>> jensen(4).conclusion
    E[y]^4 <= E[y^4]
    """
    k, y = even_degree(k), random("y")
    tangent = am_gm([1, k - 1]).substitute(x1=y, x2=expect(y)).expectation()
    return Lemma.of(combine([(k, tangent)], expect(y) ** k <= expect(y**k)), 1)


def paley_zygmund() -> Lemma:
    """Prove (1 - theta)^2 (E z)^2 <= E b E z^2, where b indicates any event that holds when z > theta E z.

    Examples
    --------
    >>> paley_zygmund().conclusion
    (1 - theta)^2*E[z]^2 <= E[b]*E[z^2]
    """
    z, b, theta = random("z"), random("b", indeterminate=False), constant("theta")
    indicator, mean, share = assume(b**2 == b), assume(expect(z) >= 0), (1 - theta) * expect(z)
    # E z = E b z + E (1 - b) z, and the second is at most theta E z.
    outside = assume((1 - b) * z <= (1 - b) * theta * expect(z)).expectation()
    chance = combine([(1, square(b)), (1, indicator)], b >= 0).expectation()
    inside = combine([(1, outside), (1, chance * assume(theta >= 0) * mean)], share <= expect(b * z))
    positive = combine([(1, inside), (2, assume(theta <= 1) * mean)], expect(b * z) + share >= 0)
    parts: list[tuple[Operand, Derivation]] = [
        (1, inside * positive),
        (1, cauchy_schwarz().substitute(f=b, g=z)),
        (expect(z**2), indicator.expectation()),
    ]
    return Lemma.of(combine(parts, (1 - theta) ** 2 * expect(z) ** 2 <= expect(b) * expect(z**2)), (1 - theta) ** 2)


def anti_concentration() -> Lemma:
    """Prove that if E u^2 = 1 and E u^4 <= C, the probability E b that u^2 > 1/2 is at least 1 / (4 C).

    Examples
    --------
    >>> anti_concentration().conclusion
    1/4 <= C*E[b]
    """
    u, b, kurtosis, half = random("u"), random("b", indeterminate=False), constant("C"), Fraction(1, 2)
    unit, indicator = assume(expect(u**2) == 1), assume(b**2 == b)
    outside = combine(
        [(1, assume((1 - b) * u**2 <= (1 - b) / 2)), ((b - 1) / 2, unit)],
        (1 - b) * u**2 <= (1 - b) * expect(u**2) / 2,
    )
    facts = square(u).expectation(), square(1) / 2, outside
    general = paley_zygmund().substitute(z=u**2, theta=half).using(*facts)
    chance = combine([(1, square(b)), (1, indicator)], b >= 0).expectation()
    parts: list[tuple[Operand, Derivation]] = [
        (1, general),
        (1, assume(expect(u**4) <= kurtosis) * chance),
        (-(1 + expect(u**2)) / 4, unit),
    ]
    return Lemma.of(combine(parts, kurtosis * expect(b) >= half**2), half**2)
