"""Whatever the kernel accepts, from terms and steps made at random, must be true in finite models."""

import operator
from contextlib import suppress
from fractions import Fraction
from random import Random

import pytest

from certificates import InputError
from certificates.derivations.algebra import FIXED, MANY, Algebra
from certificates.derivations.terms import Add, Copy, Expect, Multiply, Symbol, TermRelation, Total, parts_of
from sosproofs.derivations import (
    assume,
    count,
    expand_total,
    expect,
    finite,
    identity,
    normal,
    random,
    square,
    total,
    variable,
    whole,
)
from sosproofs.derivations.expressions import expression
from tests.certificates.derivations.brute_force import FiniteModel

a, n, x, y, g = variable("a"), count("n"), random("x"), random("y"), normal("g")
LEAVES = [a, n, x, y, g, finite("J", [a, 2], [0.25, 0.75]), finite("J", [-1, 3], [0.25, 0.75]), expression(-1)]
MODELS = [
    FiniteModel({"a": -2, "n": 2}, [({"x": -1, "y": 3}, Fraction(2, 3)), ({"x": 2, "y": -1}, Fraction(1, 3))]),
    FiniteModel(
        {"a": Fraction(1, 2), "n": 1}, [({"x": 1, "y": 0}, Fraction(1, 5)), ({"x": 4, "y": 1}, Fraction(4, 5))]
    ),
]


def any_expression(rng, depth):
    if not depth:
        return rng.choice(LEAVES)
    first, second = any_expression(rng, depth - 1), any_expression(rng, rng.randrange(depth))
    makers = [
        lambda: first + second,
        lambda: first * second,
        lambda: first * second,
        lambda: expect(first),
        lambda: first.copy(rng.choice([1, 2])),
        lambda: total(first, rng.choice([n, 2])),
    ]
    try:
        return rng.choice(makers)()
    except InputError:
        return first


def gaussian_degree(term):
    if isinstance(term, Symbol):
        return term.sort == "normal"
    degrees = [gaussian_degree(part) for part in parts_of(term)]
    return sum(degrees) if isinstance(term, Multiply) else max(degrees, default=0) * getattr(term, "exponent", 1)


def atom_as_term(algebra, number):
    draw, source, inside, _ = algebra.atoms[number]
    product = Multiply(tuple(atom_as_term(algebra, part) for part in inside))
    if draw == MANY:
        return Total(product, source)
    if draw == FIXED:
        return Expect(product) if inside else source
    return Copy(source, draw) if draw else source


def test_an_expansion_has_the_value_of_its_term():
    rng = Random(0)
    for _ in range(250):
        term = expect(any_expression(rng, 3) * any_expression(rng, 1)).term
        algebra = Algebra(opens_expectations=True)
        monomials = algebra.expand(term).items()
        expanded = Add(tuple(Multiply((str(c), *(atom_as_term(algebra, i) for i in m))) for m, c in monomials))
        assert gaussian_degree(term) > 5 or MODELS[0].holds(TermRelation(term, "==", expanded)), term


def any_step(rng, known):
    first, second, term = rng.choice(known), rng.choice(known), any_expression(rng, rng.randrange(2))
    return rng.choice(
        [
            lambda: assume(rng.choice([operator.le, operator.lt, operator.eq])(term, any_expression(rng, 0))),
            lambda: square(term),
            lambda: first + second,
            lambda: first * second,
            lambda: term * first,
            lambda: first.expectation(),
            lambda: first.using(second),
            lambda: expand_total(rng.choice([x, y]), n, 2, first),
            *[lambda: first.substitute({rng.choice("axyn"): term})] * 6,
        ]
    )()


@pytest.mark.parametrize("seed", range(4))
def test_random_derivations_are_true_in_finite_models(seed):
    rng, tested = Random(seed), 0
    # Each of these turns false under some substitution that the kernel must refuse.
    start = [
        identity(expect(a * x) == a * expect(x)),
        identity(expect(x * g) == 0),
        identity(expect(x * LEAVES[6]) == 2 * expect(x)),
        identity(expect(x * y.copy(1)) == expect(x) * expect(y)),
        whole(n, 2),
        assume(expect(x) == 0),
    ]
    known = list(start)
    for _ in range(350):
        with suppress(InputError):
            proof = any_step(rng, rng.choice([start, known]))
            relations = [statement.relation for statement in (proof.conclusion, *proof.hypotheses)]
            if len(str(proof)) < 330 and all(gaussian_degree(relation.slack) <= 5 for relation in relations):
                known.append(proof)
                for model in MODELS:
                    if all(map(model.holds, relations[1:])):
                        tested += 1
                        assert model.holds(relations[0]), proof
    assert tested > 100
