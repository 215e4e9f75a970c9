"""Lemmas in coordinates: Gaussian moments, the coefficient bound, and the step from a population to a sample."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, combinations_with_replacement

from certificates import InputError
from certificates.derivations import MAX_DEGREE, gaussian_moment
from sosproofs.derivations import (
    Derivation,
    Expression,
    assume,
    combine,
    constant,
    count,
    expect,
    identity,
    raised,
    square,
    total,
    variable,
)
from sosproofs.derivations.expressions import added, dot, even_degree, multiplied, squared_length, whole_number
from sosproofs.derivations.symbols import vector
from sosproofs.lemmas.classical import triangle
from sosproofs.lemmas.lemma import MAX_TERMS, Lemma, copies_or_any
from sosproofs.lemmas.sums import count_is_positive, marcinkiewicz_zygmund

# These lemmas name each entry of a symmetric tensor, and check within seconds up to this many.
MAX_ENTRIES = 500

# A monomial is the sorted list of its coordinates, with repeats.
Monomial = tuple[int, ...]


def gaussian_moments(k: int, d: int = 1) -> Lemma:
    """E (v.g)^k = (k-1)!! |v|^k for a standard Gaussian g in d dimensions, and even k.

    Examples
    --------
    >>> gaussian_moments(6, 2).conclusion
    E[(v1*g1 + v2*g2)^6] == 15*(v1^2 + v2^2)^3
    """
    k, d = even_degree(k), whole_number(d, "d", most=MAX_TERMS)
    v, moment = vector("variable", "v", d), gaussian_moment(k)
    projection = dot(v, vector("normal", "g", d))
    return Lemma.of(identity(expect(projection**k) == moment * squared_length(v) ** (k // 2)), moment)


def coefficient_bound(k: int, d: int) -> Lemma:
    """Prove that a form of even degree k in d variables, with tensor entries in [-a, a], is at most a d^(k/2) |v|^k.

    The entry at the coordinates 1, 1, 2 is named A_1_1_2. Taking the tensor to be symmetric loses nothing, because
    averaging its entries keeps them in range. Equal entries attain the bound.

    Examples
    --------
    >>> coefficient_bound(2, 2).conclusion
    A_1_1*v1^2 + 2*A_1_2*v1*v2 + A_2_2*v2^2 <= 2*a*(v1^2 + v2^2)
    """
    k, d = _checked_size(even_degree(k), d)
    v, a = vector("variable", "v", d), constant("a")

    def entry(monomial: Monomial) -> Expression:
        return constant("_".join(["A", *(str(place + 1) for place in monomial)]))

    form = added(_orderings(m) * entry(m) * _power(v, m) for m in _monomials(k, d))
    parts = _entrywise(v, k, entry, a)
    return Lemma.of(combine(parts, form <= d ** (k // 2) * a * squared_length(v) ** (k // 2)), d ** (k // 2))


def population_to_sample(k: int, d: int) -> Lemma:
    """Prove that a sample whose moments are near a population's has a bounded central moment of even degree k.

    x is drawn from the population and s from the sample, both measured from the population's mean. The hypotheses are
    E (v.x)^k <= M |v|^k, that their moments of degree k differ by at most epsilon, and |E s|^2 <= delta^2.
    `sampling_error` says how large a sample meets the last two.

    Examples
    --------
    >>> population_to_sample(4, 2).constant
    8*(M + 4*epsilon + delta^4)
    """
    k, d = _checked_size(even_degree(k), d)
    v, x, s = vector("variable", "v", d), vector("sample", "x", d), vector("sample", "s", d)
    bound, epsilon, delta = constant("M"), constant("epsilon"), constant("delta")
    mean, length = [expect(coordinate) for coordinate in s], squared_length(v)

    population = assume(expect(dot(v, x) ** k) <= bound * length ** (k // 2))
    difference = _entrywise(v, k, lambda m: expect(_power(s, m)) - expect(_power(x, m)), epsilon)
    minors = [(1, square(v[i] * mean[j] - v[j] * mean[i])) for i, j in combinations(range(d), 2)]
    cauchy_schwarz = combine(minors, dot(v, mean) ** 2 <= length * squared_length(mean))
    near = assume(squared_length(mean) <= delta**2) * combine((1, square(entry)) for entry in v)
    shift = raised(cauchy_schwarz.then(near), k // 2)
    split = triangle(k).substitute(a1=dot(v, s), a2=-dot(v, mean)).expectation()

    sharp = 2 ** (k - 1)
    factor = sharp * (bound + d ** (k // 2) * epsilon + delta**k)
    central = dot(v, [coordinate - centre for coordinate, centre in zip(s, mean, strict=True)])
    parts = [(1, split), (sharp, population), (sharp, shift), *((sharp * w, proof) for w, proof in difference)]
    return Lemma.of(combine(parts, expect(central**k) <= factor * length ** (k // 2)), factor)


def sampling_error(k: int, d: int, n: int | None = None) -> Lemma:
    """Prove that the degree-k moments of `n` independent draws have a total mean square error of E |x|^2k / n.

    The total is over all d^k entries of the tensor, and k may be odd. So by Markov's inequality, a sample misses the
    hypotheses of `population_to_sample` with probability at most E |x|^2k / (n epsilon^2) + E |x|^2 / (n delta^2).
    Without `n` the statement is about sums and not averages, because 1/n is not a polynomial.

    Examples
    --------
    >>> sampling_error(1, 1, 100).conclusion
    E[(1/100*sum(x1[i] - E[x1] for i = 1..100))^2] <= 1/100*E[x1^2]
    """
    k, d = _checked_size(whole_number(k, "k", most=MAX_DEGREE), d)
    x, n = vector("sample", "x", d), copies_or_any(n)
    scale = Fraction(1) if n is None else Fraction(1, n)
    some = count_is_positive(2) if n is None else n * square(1)
    parts: list[tuple[Fraction, Derivation]] = []
    errors = []
    for monomial in _monomials(k, d):
        entry, weight = _power(x, monomial), _orderings(monomial)
        # A total's variance is n times that of one draw, which is its second moment less a square.
        variance, mean = marcinkiewicz_zygmund(2, n, of=entry), some * square(expect(entry))
        parts += [(weight * scale**2, variance), (weight * scale**2, mean)]
        errors.append(weight * expect((scale * total(entry - expect(entry), n or count("n"))) ** 2))
    factor = count("n") if n is None else scale
    return Lemma.of(combine(parts, added(errors) <= factor * expect(squared_length(x) ** k)), factor)


def _entrywise(
    v: Sequence[Expression], k: int, entry: Callable[[Monomial], Expression], size: Expression
) -> list[tuple[int, Derivation]]:
    """Read the tensor as a matrix on half of its indices, and bound each of that matrix's terms by two squares."""
    return [
        (
            _orderings(row) * _orderings(column) * (1 if row == column else 2),
            one_entry().substitute(c=entry(tuple(sorted(row + column))), a=size, p=_power(v, row), q=_power(v, column)),
        )
        for row, column in combinations_with_replacement(_monomials(k // 2, len(v)), 2)
    ]


@cache
def one_entry() -> Derivation:
    """Prove that if -a <= c <= a, then c p q <= a (p^2 + q^2) / 2."""
    a, c, p, q, quarter = constant("a"), constant("c"), variable("p"), variable("q"), Fraction(1, 4)
    parts = [(quarter, assume(c <= a) * square(p + q)), (quarter, assume(-a <= c) * square(p - q))]
    return combine(parts, c * p * q <= a * (p**2 + q**2) / 2)


def _checked_size(k: int, d: int) -> tuple[int, int]:
    d = whole_number(d, "d", most=MAX_TERMS)
    if (entries := math.comb(d + k - 1, k)) > MAX_ENTRIES:
        raise InputError(f"The tensor has {entries:,} distinct entries, past the limit of {MAX_ENTRIES}. Lower k or d.")
    return k, d


def _monomials(degree: int, d: int) -> list[Monomial]:
    return list(combinations_with_replacement(range(d), degree))


def _orderings(monomial: Monomial) -> int:
    return math.factorial(len(monomial)) // math.prod(map(math.factorial, Counter(monomial).values()))


def _power(point: Sequence[Expression], monomial: Monomial) -> Expression:
    return multiplied(point[place] ** power for place, power in Counter(monomial).items())
