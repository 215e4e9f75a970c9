"""Moments of sums of independent terms, each with a law of its own."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import product

from certificates.derivations import cumulant, gaussian_moment, groupings, partitions
from sosproofs.derivations import (
    Derivation,
    Expression,
    assume,
    by_cauchy_schwarz,
    combine,
    dot,
    expand_total,
    expect,
    identity,
    independent_sum,
    nonnegative,
    normal,
    parameter,
    sample,
    square,
    sum_over,
    unknown,
)
from sosproofs.derivations.arrays import array
from sosproofs.derivations.expressions import Operand, added, even_degree, multiplied
from sosproofs.derivations.hurwitz import means_of
from sosproofs.lemmas.every_size.symbols import COLUMN, ROW, D, N, checked_degree, indices, summed_over_all
from sosproofs.lemmas.lemma import Lemma

# The sizes of the moments in a product, for each of its indices.
Blocks = tuple[tuple[int, ...], ...]

Y = array("random", "y", N)
WEIGHTS, X = unknown("v", D), sample("x", D)[COLUMN]
WEIGHT, LENGTH = WEIGHTS[COLUMN], dot(WEIGHTS, WEIGHTS)


def gaussian_moments(k: int) -> Lemma:
    """Prove E <v, g>^k = (k-1)!! |v|^k for a standard Gaussian g in any dimension, and even k.

    Examples
    --------
    >>> gaussian_moments(6).conclusion
    E[independent_sum(v[j]*g for j = 1..d)^6] == 15*|v|^6
    """
    k, term = checked_degree(k), WEIGHT * normal("g")
    expansion, moment = expand_total(term, COLUMN, k, identity(expect(term) == 0)), gaussian_moment(k)
    return Lemma.of(expansion.restate(expansion.conclusion.left == moment * LENGTH ** (k // 2)), moment)


def marcinkiewicz_zygmund(k: int) -> Lemma:
    """Prove E (y1 + ... + yn)^k <= C (E y1^k + ... + E yn^k) for independent, centred terms with any laws.

    C is a polynomial in n of degree k/2 - 1, whose leading coefficient (k-1)!! is the least possible.

    Examples
    --------
    >>> marcinkiewicz_zygmund(4).conclusion
    E[independent_sum(y[i] for i = 1..n)^4] <= (3*n + 1)*sum(E[y[i]^4] for i = 1..n)
    """
    k = checked_degree(k)
    expansion = expand_total(Y[ROW], ROW, k, assume(expect(Y[ROW]) == 0))
    parts: list[tuple[Operand, Derivation]] = [(1, expansion)]
    powers = Counter[int]()
    for weight, blocks in _products_of_moments(k):
        places = indices(ROW, len(blocks))
        moments = [
            (Y[place], size, times)
            for place, b in zip(places, blocks, strict=True)
            for size, times in Counter(b).items()
        ]
        if weight < 0 and all(size * times % 2 == 0 for _, size, times in moments):
            bound = nonnegative(multiplied(expect(y**size) ** times for y, size, times in moments))
        else:
            # AM-GM on independent copies bounds the product, or its negative if one odd power changes its sign.
            sized = [(y, size) for y, size, times in moments for _ in range(times)]
            flipped = next(number for number, (_, size) in enumerate(sized) if size % 2) if weight < 0 else None
            copies = [((-y if n == flipped else y).copy(n + 1), size) for n, (y, size) in enumerate(sized)]
            bound = means_of(*copies).expectation()
            powers[len(blocks) - 1] += abs(weight)
        parts.append((abs(weight), summed_over_all(places, bound)))
    factor = added(powers[power] * N**power for power in sorted(powers, reverse=True))
    return Lemma.of(combine(parts, expansion.conclusion.left <= factor * sum_over(ROW, expect(Y[ROW] ** k))), factor)


def _products_of_moments(k: int) -> Iterator[tuple[int, Blocks]]:
    """Yield the terms of the kernel's formula in cumulants, multiplied out."""
    weights = Counter[Blocks]()
    for sizes in partitions(k):
        for blocks in product(*map(partitions, sizes)):
            signed = ((-1) ** (len(b) - 1) * math.factorial(len(b) - 1) * groupings(b) for b in blocks)
            weights[tuple(sorted(blocks))] += groupings(sizes) * math.prod(signed)
    return ((weight, blocks) for blocks, weight in weights.items())


def hypercontractive(k: int) -> Lemma:
    """Prove E <v, x>^k <= C |v|^k, for independent coordinates with mean 0 and variance 1, and k = 2, 4 or 6.

    If E x_j^4 <= B4 with B4 >= 3, and E x_j^6 <= B6, then C is 1, B4 and 25 B4 + B6 - 25. The second is sharp.

    Examples
    --------
    >>> hypercontractive(4).conclusion
    E[independent_sum(v[j]*x[j] for j = 1..d)^4] <= B4*|v|^4
    """
    k, term = even_degree(k, most=6), WEIGHT * X
    four, six = parameter("B4", "B4 >= 3"), parameter("B6")
    given = [assume(claim) for claim in (expect(X) == 0, expect(X**2) == 1, expect(X**4) <= four, expect(X**6) <= six)]
    centred, unit, kurtosis, sixth = given
    expansion = expand_total(term, COLUMN, k, (centred * WEIGHT).restate(expect(term) == 0))
    moment = expect(independent_sum(COLUMN, term) ** k)
    cumulants = {size: Expression(cumulant(term.term, size)) for size in (2, 3, 4, 6)}
    second = (unit * WEIGHT**2).sum(COLUMN).restate(sum_over(COLUMN, cumulants[2]) == LENGTH)
    if k == 2:
        return Lemma.of(expansion.restate(moment == LENGTH, second), 1, given)

    def summed(pointwise: Derivation, left: Expression, bound: Expression, power: int) -> Derivation:
        """From left <= bound v_j^power, bound the sum of `left` by bound |v|^power."""
        scaled = (pointwise * square(WEIGHT ** (power // 2))).restate(left <= bound * WEIGHT**power, centred, unit)
        return scaled.sum(COLUMN) + _powers_of_length(power) * nonnegative(bound, *facts)

    facts = [assume(four >= 3), (square(X**3).expectation() + sixth).restate(six >= 0)]
    fourth = summed(kurtosis, cumulants[4], four - 3, 4)
    if k == 4:
        return Lemma.of((expansion + fourth).restate(moment <= four * LENGTH**2, second), four, given)

    skew = expect(X**3)
    pearson = square(X**2 - skew * X - 1).expectation() + kurtosis
    third = by_cauchy_schwarz(WEIGHTS, WEIGHTS.map(lambda v: v**2 * expect(sample("x", D).entry ** 3)))
    third += summed(pearson, WEIGHT**4 * skew**2, four - 1, 4) * nonnegative(LENGTH)
    at_least_one = square(X**2 - 1).expectation()
    last = summed(combine([(1, sixth), (15, at_least_one), (10, square(skew))]), cumulants[6], six + 15, 6)
    factor = 25 * four + six - 25
    proof = combine([(1, expansion), (15, fourth * nonnegative(LENGTH)), (10, third), (1, last)])
    return Lemma.of(proof.restate(moment <= factor * LENGTH**3, second), factor, given)


def _powers_of_length(power: int) -> Derivation:
    """Prove that the sum of the v_j^power is at most |v|^power."""
    single = square(WEIGHT).single(COLUMN).restate(WEIGHT**2 <= LENGTH)
    steps = [
        (1, (single * square(WEIGHT ** (done // 2))).sum(COLUMN) * nonnegative(LENGTH ** ((power - done) // 2 - 1)))
        for done in range(2, power, 2)
    ]
    return combine(steps, sum_over(COLUMN, WEIGHT**power) <= LENGTH ** (power // 2))
