"""The Marcinkiewicz-Zygmund inequality. It is proved once for a symbolic n, so its size depends on k alone."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Literal

from flint import fmpz, fmpz_poly

from certificates import InputError
from certificates.derivations import groupings, partitions
from sosproofs.derivations import (
    Derivation,
    Expression,
    assume,
    combine,
    count,
    expand_total,
    expect,
    identity,
    random,
    square,
    total,
    whole,
)
from sosproofs.derivations.expressions import added, even_degree, expression, multiplied
from sosproofs.lemmas.classical import am_gm
from sosproofs.lemmas.lemma import Lemma, copies_or_any

Form = Literal["count", "paper", "moments"]
Sizes = tuple[int, ...]

# There is a polynomial certificate for each partition of k, and not far past this they outgrow a file's limits.
MAX_K = 24

Y, N = random("y"), count("n")


def marcinkiewicz_zygmund(k: int, n: int | None = None, form: Form = "count", *, of: Expression | None = None) -> Lemma:
    """E (y[1] + ... + y[n])^k <= C E y^k for independent copies of a centred y, and even k.

    Parameters
    ----------
    n : the number of copies; by default any positive integer.
    form : ``"count"`` takes for C the number of terms that survive the expansion, ``"paper"`` takes (k n)^(k/2), and
        ``"moments"`` keeps the lower even moments apart, which is tightest. Its `constant` is the count.
    of : any polynomial p(v, X). Then y is p - E p, and no hypothesis is left.

    Examples
    --------
    >>> marcinkiewicz_zygmund(4, 8).conclusion
    E[(y[1] + ... + y[8])^4] <= 176*E[y^4]
    >>> marcinkiewicz_zygmund(4).constant
    3*n^2 - 2*n
    >>> marcinkiewicz_zygmund(4, form="moments").conclusion.right
    (3*n^2 - 3*n)*E[y^2]^2 + n*E[y^4]
    """
    k = even_degree(k, most=MAX_K)
    n = copies_or_any(n)
    if form not in _PROOFS:
        raise InputError(f"The form must be one of {', '.join(_PROOFS)}, not {form!r}.")
    proof = _PROOFS[form](k)
    if n is not None:
        proof = proof.substitute(n=n).restate(expect(total(Y, n) ** k) <= _right_side(k, n, form))
    if of is not None:
        centred = expression(of) - expect(of)
        proof = proof.substitute(y=centred).using(identity(expect(centred) == 0))
    return Lemma.of(proof, constant_of(k, n, form))


def surviving_terms(k: int) -> fmpz_poly:
    """Return how many of the n^k products in the expansion have no lone factor, as a polynomial in n."""
    return sum((groupings(sizes) * _falling(len(sizes)) for sizes in partitions(k)), fmpz_poly())


def count_is_positive(k: int) -> Derivation:
    """Prove that the number of surviving terms is not negative, whatever n is."""
    parts = [(groupings(sizes), _arrangements(len(sizes))) for sizes in partitions(k)]
    return combine(parts, _at(surviving_terms(k), None) >= 0)


def even_moment_weights(k: int) -> dict[Sizes, fmpz_poly]:
    """Twice the polynomial in n that multiplies each product of even moments, in the tightest form."""
    weights: dict[Sizes, fmpz_poly] = defaultdict(fmpz_poly)
    for sizes in partitions(k):
        for half in _even_neighbours(sizes):
            weights[tuple(sorted(2 * power for power in half))] += groupings(sizes) * _falling(len(sizes))
    return weights


@cache
def _by_count(k: int) -> Derivation:
    """AM-GM on independent copies bounds each product of moments by E y^k."""
    bounds = {
        sizes: am_gm(sizes)
        .substitute({f"x{draw}": Y.copy(draw) for draw in range(1, len(sizes) + 1)})
        .expectation()
        .restate(_moments(sizes) <= expect(Y**k))
        for sizes in partitions(k)
        if len(sizes) > 1
    }
    return _expanded(k, bounds, _right_side(k, None, "count"))


@cache
def _by_moments(k: int) -> Derivation:
    """One square bounds a product with odd moments in it by the mean of two products without."""
    bounds = {}
    for sizes in partitions(k):
        halves = _even_neighbours(sizes)
        if halves[0] != halves[1]:
            first, second = (multiplied(Y.copy(draw) ** a for draw, a in enumerate(half, 1)) for half in halves)
            mean = added(_moments([2 * power for power in half]) for half in halves) / 2
            bounds[sizes] = combine([(Fraction(1, 2), square(first - second).expectation())], _moments(sizes) <= mean)
    return _expanded(k, bounds, _right_side(k, None, "moments"))


@cache
def _as_in_paper(k: int) -> Derivation:
    """n^m is the sum of Stirling(m, j) n (n-1) ... (n-j+1), and each j leaves room for the count's own coefficient."""
    room = Counter({j: k ** (k // 2) * int(fmpz.stirling_s2(k // 2, j)) for j in range(1, k // 2 + 1)})
    for sizes in partitions(k):
        room[len(sizes)] -= groupings(sizes)
    positive = square(Y ** (k // 2)).expectation().restate(expect(Y**k) >= 0)
    parts = [(weight, _arrangements(j) * positive) for j, weight in room.items()]
    return combine([(1, _by_count(k)), *parts], expect(total(Y, N) ** k) <= _right_side(k, None, "paper"))


_PROOFS = {"count": _by_count, "paper": _as_in_paper, "moments": _by_moments}


def _expanded(k: int, bounds: dict[Sizes, Derivation], right: Expression) -> Derivation:
    """Return the expansion, with each bound applied as often as its product of moments occurs."""
    expansion = expand_total(Y, N, k, assume(expect(Y) == 0))
    parts = [(groupings(sizes), _arrangements(len(sizes)) * bound) for sizes, bound in bounds.items()]
    return combine([(1, expansion), *parts], expect(total(Y, N) ** k) <= right)


@cache
def _arrangements(j: int) -> Derivation:
    """n (n-1) ... (n-j+1) >= 0."""
    if j == 1:
        return combine([(1, whole(N, 1)), (1, whole(N, 0))], N >= 0)
    return whole(N, j - 1) * _arrangements(1)


def _even_neighbours(sizes: Sizes) -> tuple[Sizes, Sizes]:
    """Return two lists of equal sum that add up to `sizes`. Odd sizes are halved upwards and downwards in turn."""
    odd = [place for place, size in enumerate(sizes) if size % 2]
    first = tuple(size // 2 + (place in odd[::2]) for place, size in enumerate(sizes))
    return first, tuple(size - half for size, half in zip(sizes, first, strict=True))


def _moments(sizes: Sequence[int]) -> Expression:
    return multiplied(expect(Y**size) ** times for size, times in Counter(sorted(sizes)).items())


def _falling(j: int) -> fmpz_poly:
    return math.prod((fmpz_poly([-less, 1]) for less in range(j)), start=fmpz_poly([1]))


def _at(polynomial: fmpz_poly, n: int | None, divisor: int = 1) -> Expression:
    if n is not None:
        return expression(Fraction(int(polynomial(n)), divisor))
    return added(Fraction(int(c), divisor) * N**power for power, c in reversed(list(enumerate(polynomial.coeffs()))))


def constant_of(k: int, n: int | None, form: Form) -> int | Expression:
    """Return the constant C of a form of the lemma: a number, or a polynomial in a symbolic n."""
    if form == "paper":
        return (k * N) ** (k // 2) if n is None else int((k * n) ** (k // 2))
    return _at(surviving_terms(k), None) if n is None else int(surviving_terms(k)(n))


def _right_side(k: int, n: int | None, form: Form) -> Expression:
    if form == "moments":
        return added(_at(weight, n, 2) * _moments(sizes) for sizes, weight in even_moment_weights(k).items())
    return constant_of(k, n, form) * expect(Y**k)
