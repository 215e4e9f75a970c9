"""The k-th moment of a sum of independent, centred terms, as a polynomial in the moments of single terms."""

import math
from collections import Counter
from collections.abc import Iterator

from certificates.derivations.terms import Add, Expect, Multiply, Place, Power, Sum, Term

# 1,507 partitions have parts of two or more at this degree.
MAX_DEGREE = 32
# With a law for each term, the formula has a partition for each part of each partition.
MAX_UNEQUAL_DEGREE = 16


def moment_of_total(term: Term, count: Term, degree: int) -> Term:
    """E (y[1] + ... + y[n])^k for E y = 0.

    A product y[i_1] ... y[i_k] groups its k positions by copy. Its expectation is the product of E y^a over the sizes
    a of the groups, which is 0 if a group has one position. A grouping into j arises in n (n-1) ... (n-j+1) ways.
    """
    products = []
    for sizes in partitions(degree):
        moments = [(Expect(Power(term, size)), times) for size, times in Counter(sizes).items()]
        factors = [moment if times == 1 else Power(moment, times) for moment, times in moments]
        ways = [str(groupings(sizes))] if len(sizes) > 1 else []
        products.append(Multiply((*ways, *falling(count, 0, len(sizes)), *factors)))
    return Add(tuple(products))


def moment_of_independent_sum(term: Term, place: Place, degree: int) -> Term:
    """E (y_1 + ... + y_n)^k for independent y_i with E y_i = 0, each with a law of its own.

    The cumulants of independent terms add up. A moment is the sum, over the groupings of its k positions, of the
    product of the cumulants of the groups' sizes. The first cumulant is 0, so no group has one position.
    """
    return Add(
        tuple(
            Multiply((str(groupings(sizes)), *(Sum(cumulant(term, size), place) for size in sizes)))
            for sizes in partitions(degree)
        )
    )


def cumulant(term: Term, degree: int) -> Term:
    """The cumulant of a centred term: a grouping into j gives the product of its moments, times (-1)^(j-1) (j-1)!."""
    products = []
    for sizes in partitions(degree):
        weight = (-1) ** (len(sizes) - 1) * math.factorial(len(sizes) - 1) * groupings(sizes)
        products.append(Multiply((str(weight), *(Expect(Power(term, size)) for size in sizes))))
    return Add(tuple(products))


def partitions(total: int, least: int = 2) -> Iterator[tuple[int, ...]]:
    """Return the ways to write `total` as a sum of parts of `least` or more, each in ascending order.

    >>> list(partitions(6))
    [(2, 2, 2), (2, 4), (3, 3), (6,)]
    """
    if total == 0:
        yield ()
    for first in range(least, total + 1):
        for rest in partitions(total - first, first):
            yield first, *rest


def groupings(sizes: tuple[int, ...]) -> int:
    """Return the ways to split sum(sizes) positions into unlabelled groups of these sizes."""
    return math.factorial(sum(sizes)) // math.prod(map(math.factorial, [*sizes, *Counter(sizes).values()]))


def falling(count: Term, start: int, stop: int) -> tuple[Term, ...]:
    """Return the factors (n - start) ... (n - stop + 1)."""
    return tuple(Add((count, str(-less))) if less else count for less in range(start, stop))
