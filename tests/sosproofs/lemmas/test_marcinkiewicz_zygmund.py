import math
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest

from certificates import InputError, dumps, loads, verify
from sosproofs.derivations import expand_total, expect, finite, identity, polynomial, random, total
from sosproofs.lemmas import marcinkiewicz_zygmund
from tests.certificates.derivations.brute_force import FiniteModel

FORMS = ("moments", "count", "paper")
LAWS = {
    "signs": {-1: Fraction(1, 2), 1: Fraction(1, 2)},
    "skewed": {-1: Fraction(9, 10), 9: Fraction(1, 10)},
    "three": {-4: Fraction(1, 4), 0: Fraction(1, 4), 2: Fraction(1, 2)},
}


def moment_of_sum(law, n, k):
    draws = product(law.items(), repeat=n)
    return sum(sum(value for value, _ in draw) ** k * math.prod(chance for _, chance in draw) for draw in draws)


def evaluated(expression, law, **fixed):
    return FiniteModel(fixed, [({"y": value}, chance) for value, chance in law.items()]).value(expression.term)


@pytest.mark.parametrize("k", [2, 4, 6, 8, 10])
@pytest.mark.parametrize("n", [1, 3, 10**6, None])
def test_every_form_verifies_from_its_file(k, n):
    for form in FORMS:
        assert verify(loads(dumps(marcinkiewicz_zygmund(k, n, form).certificate)))


@pytest.mark.parametrize(
    ("k", "n", "constant"), [(4, 8, 176), (6, 8, 6448), (8, 8, 347_712), (4, 10**6, 3 * 10**12 - 2 * 10**6)]
)
def test_the_constant_is_the_one_in_the_verified_statement(k, n, constant):
    lemma = marcinkiewicz_zygmund(k, n)
    assert lemma.constant == constant
    assert f"then E[(y[1] + ... + y[{n}])^{k}] <= {constant}*E[y^{k}]" in verify(lemma.certificate).statement


@pytest.mark.parametrize(("k", "n"), [(2, 5), (4, 1), (4, 5), (6, 4), (8, 3), (10, 2)])
def test_the_count_is_the_number_of_products_with_no_lone_factor(k, n):
    listed = sum(1 not in Counter(indices).values() for indices in product(range(n), repeat=k))
    assert marcinkiewicz_zygmund(k, n).constant == listed
    assert evaluated(marcinkiewicz_zygmund(k).constant, {}, n=n) == listed
    assert marcinkiewicz_zygmund(k, n, "paper").constant == (k * n) ** (k // 2)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("k", "n"), [(2, 3), (4, 4), (6, 3), (8, 5), (10, 2), (12, 4)])
def test_brute_force_lies_below_each_form_in_turn(name, k, n):
    law = LAWS[name]
    bounds = [evaluated(marcinkiewicz_zygmund(k, n, form).conclusion.right, law) for form in FORMS]
    assert moment_of_sum(law, n, k) <= bounds[0] <= bounds[1] <= bounds[2]
    assert k > 4 or moment_of_sum(law, n, k) == bounds[0]


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("k", "n"), [(3, 4), (5, 2), (6, 5), (9, 4), (10, 5)])
def test_the_kernels_expansion_equals_brute_force(name, k, n):
    y = finite("J", LAWS[name], LAWS[name].values())
    expansion, exact = expand_total(y, n, k, identity(expect(y) == 0)), moment_of_sum(LAWS[name], n, k)
    assert verify(expansion.restate(expect(total(y, n) ** k) == exact).certificate)
    with pytest.raises(InputError):
        expansion.restate(expect(total(y, n) ** k) == exact + Fraction(1, 10**30))


@pytest.mark.parametrize("n", [1, 2, 8])
def test_random_signs_attain_the_count_at_degree_four(n):
    assert moment_of_sum(LAWS["signs"], n, 4) == marcinkiewicz_zygmund(4, n).constant


def test_any_polynomial_is_centred_and_never_expanded():
    names = [f"x{i}" for i in range(30)]
    p = polynomial(" + ".join(f"v{i}*x{i}^2" for i in range(30)), **{x: random(x, indeterminate=False) for x in names})
    lemma = marcinkiewicz_zygmund(10, 50, of=p)
    assert (lemma.hypotheses, lemma.degree) == ((), 10)
    assert verify(lemma.certificate)


def test_an_uncentred_variable_leaves_its_hypothesis_standing():
    lemma = marcinkiewicz_zygmund(4, 8).substitute(y=finite("J", [0, 1]))
    assert "if E[pick(J; 0, 1)] == 0" in verify(lemma.certificate).statement


@pytest.mark.parametrize("arguments", [(3, 8), (0, 8), (1000, 8), (4, 0), (4, -2), (4, 2.5), (4, True), (4, 8, "best")])
def test_bad_parameters_are_named(arguments):
    with pytest.raises(InputError, match="must be"):
        marcinkiewicz_zygmund(*arguments)
