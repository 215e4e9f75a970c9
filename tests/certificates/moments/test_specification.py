"""A second checker, written from docs/format/moments.md in plain rationals, reaches the kernel's bound."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from sosproofs import certify_moments
from tests.editing import document


def multinomial(monomial):
    return math.factorial(len(monomial)) // math.prod(map(math.factorial, Counter(monomial).values()))


@pytest.mark.parametrize("degree", [2, 4, 6])
def test_exact_moments_and_the_stored_squares_give_the_claimed_bound(degree):
    table = np.random.default_rng(degree).laplace(size=(30, 3))
    certificate = document(certify_moments(table, degree).certificate)
    squares, k = certificate["proof"]["ceiling"], degree // 2
    points = np.vectorize(Fraction)(table)
    points -= points.sum(axis=0) / len(points)
    unit = np.abs(points).max() ** degree * Fraction(2) ** (squares["shift"] - 42) / len(points)

    remainder = defaultdict(Fraction)
    monomials = list(combinations_with_replacement(range(3), k))
    for (a, row_a), (b, row_b) in product(zip(monomials, squares["factor"], strict=True), repeat=2):
        entry = points[:, a + b].prod(axis=1).sum() / len(points) / unit
        entry += sum(x * y for x, y in zip(row_a, row_b, strict=False))
        entry -= Fraction(squares["level"], multinomial(a)) * (a == b)
        remainder[tuple(sorted(a + b))] += entry * multinomial(a) * multinomial(b)
    size = math.sqrt(sum(value**2 / multinomial(monomial) for monomial, value in remainder.items()))

    bound = (squares["level"] + Fraction(size)) * unit
    assert bound <= Fraction(certificate["claim"]["bound"]) <= bound * Fraction(1001, 1000)
