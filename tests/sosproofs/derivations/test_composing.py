from fractions import Fraction

import networkx
import numpy as np
import pytest
import sympy

from certificates import InputError, dumps, loads, verify
from sosproofs import certify_moments, prove
from sosproofs.derivations import (
    assume,
    constant,
    count,
    deduce,
    expect,
    finite,
    identity,
    lift,
    polynomial,
    random,
    square,
    total,
    variable,
)
from sosproofs.lemmas import jensen, marcinkiewicz_zygmund, triangle

a, b, c, y = variable("a"), variable("b"), variable("c"), random("y")


@pytest.mark.parametrize(
    ("make", "conclusion"),
    [
        (lambda: assume(a <= b) + assume(c < 1), "a + c < b + 1"),
        (lambda: assume(a <= b) + c, "a + c <= b + c"),
        (lambda: np.int64(3) * assume(a <= b) / 6, "1/2*a <= 1/2*b"),
        (lambda: 0.1 * assume(a <= 1), "1/10*a <= 1/10"),
        (lambda: c * assume(a == b), "c*a == c*b"),
        (lambda: assume(a <= b) * square(c), "c^2*a <= c^2*b"),
        (lambda: square(c) * assume(a <= b), "c^2*a <= c^2*b"),
        (lambda: assume(a < b) * assume(1 < c), "0 < (b - a)*(c - 1)"),  # noqa: SIM300
        (lambda: assume(a <= b).then(assume(b < c)), "a < c"),
        (lambda: assume(a == b).restate(b <= a), "b <= a"),
        (lambda: assume(a <= b).substitute(a=b, b=a), "b <= a"),
        (lambda: triangle(2).substitute(a1=y, a2=1).expectation(), "E[(y + 1)^2] <= E[2*(y^2 + 1^2)]"),
        (lambda: identity(expect(total(y + 1, count("n"))) == count("n") * (expect(y) + 1)), "E[sum(y[i] + 1 for"),
    ],
)
def test_operators_give_what_a_mathematician_expects(make, conclusion):
    proof = make()
    assert str(proof.conclusion).startswith(conclusion)
    assert verify(loads(dumps(proof.certificate)))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: -1 * assume(a <= b), "positive number"),
        (lambda: c * assume(a <= b), "not plainly at least 0"),
        (lambda: assume(a <= b) / 0, "other than 0"),
        (lambda: assume(a <= b).then(assume(c <= 1)), "Cannot derive a <= 1"),
        (lambda: assume(a <= b).substitute(z=1), "no symbol 'z'"),
        (lambda: assume(a <= b).using(square(a)), "not among the hypotheses: a <= b"),
        (lambda: assume(a <= b) + assume(random("a") <= 1), "same name"),
        (lambda: assume(0 <= a <= 1), "two of them"),
        (lambda: assume("a <= 1"), "comparison"),
        (lambda: square("a"), "polynomial()"),
        (lambda: square(float("nan")), "finite"),
        (lambda: a**-1, "exponent"),
        (lambda: a / b, "Only a number"),
        (lambda: variable("a b"), "cannot name"),
        (lambda: finite("J", []), "Probabilities"),
        (lambda: total(y, constant("n")), "count"),
        (lambda: lift(prove("a >= 0")), "counterexample certificate"),
        (lambda: deduce(expect(y) <= 1, jensen(2)), r"does not follow.*E\[y\] = "),
    ],
)
def test_an_invalid_step_fails_where_it_is_made(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_discharged_hypothesis_gives_way_to_those_of_its_lemma():
    proof = (assume(a >= 0) * assume(b >= 0)).using((assume(a >= 1) + square(1)).restate(a >= 0))
    assert list(map(str, proof.hypotheses)) == ["0 <= b", "1 <= a"]
    assert "if 0 <= b\n  and 1 <= a" in verify(proof.certificate).statement


def test_degrees_add_in_products_and_multiply_in_substitutions():
    assert (square(a) * square(b)).degree == 4
    assert square(a).substitute(a=b**3).degree == 6
    assert (square(a) * square(constant("M"))).degree == 2
    assert marcinkiewicz_zygmund(4, of=a**2 * random("x", indeterminate=False) ** 5).degree == 8


def test_averaging_over_a_finite_distribution_with_symbolic_values():
    weighted = jensen(4).substitute(y=finite("J", [a, b], [Fraction(1, 3), Fraction(2, 3)]))
    assert verify(weighted.restate(((a + 2 * b) / 3) ** 4 <= (a**4 + 2 * b**4) / 3).certificate)


def test_the_provers_proofs_are_steps():
    found = prove("0 <= a^2 < 4", given=["-2 < a < 2"])
    assert [str(lift(found, goal=goal).conclusion) for goal in (0, 1)] == ["0 <= a^2", "a^2 < 4"]
    bounded = deduce(expect(y) < 3, jensen(2), assume(expect(y**2) <= 4), assume(expect(y**2) <= 4))
    assert "if E[y^2] <= 4\n  then E[y] < 3" in verify(bounded.certificate).statement


def test_deduce_knows_the_laws_of_expectation():
    centred = deduce(expect(y * y + 1) >= 2 * expect(y), jensen(2))
    assert verify(centred.certificate).statement.startswith("For every random y with finite moments:\n  2*E[y] <=")
    assert deduce(y * y.copy(1) >= 0, assume(y >= 0), assume(y.copy(1) >= 0)).degree == 2


def test_a_saved_derivation_can_be_built_on():
    loaded = lift(loads(dumps(marcinkiewicz_zygmund(4).certificate)))
    assert verify(loaded.substitute(n=3).restate(expect(total(y, 3) ** 4) <= 21 * expect(y**4)).certificate)


def test_proofs_about_different_tables_do_not_mix():
    first, second = (lift(certify_moments(points), points) for points in ([[0.0], [1.0]], [[0.0], [2.0]]))
    with pytest.raises(InputError, match="different data"):
        first + second


def test_the_graph_is_acyclic_and_holds_a_shared_step_once():
    shared = square(a)
    graph = (shared * shared + shared).graph
    assert networkx.is_directed_acyclic_graph(graph)
    assert [step["rule"] for step in graph.nodes.values()] == ["polynomial", "substitute", "product", "combine"]
    assert (set(graph.edges), graph.nodes[2]["degree"]) == ({(0, 1), (1, 2), (1, 3), (2, 3)}, 4)


def test_a_proof_may_be_deeper_than_pythons_stack():
    proof = assume(a >= 0)
    for _ in range(1200):
        proof = 1 * proof
    assert len(proof.graph) == 1201
    assert verify(proof.certificate)


@pytest.mark.parametrize(
    "term",
    [-(a**2), (-a) ** 2, a - (b - c), a * -b - 2, (a / 2) ** 2 * -3, -(-a + b) * c, (a**2) ** 3, 1 - a / 3 * (b + -1)],
)
def test_what_is_printed_reads_back_as_the_same_polynomial(term):
    assert identity(polynomial(str(term)) == term)
    assert identity(polynomial(sympy.Symbol("a") + 1, a=term) == term + 1)


@pytest.mark.parametrize(
    ("wanted", "advice"),
    [
        (lambda z: expect(z) ** 2 <= expect(z**2) - expect(z) - 1, "It would follow if also 0 <= -E[y] - 1."),
        (lambda z: expect(z) ** 2 < expect(z**2), "It gives only <= between these two sides."),
    ],
)
def test_a_step_that_fails_says_what_is_missing(wanted, advice):
    with pytest.raises(InputError) as refusal:
        jensen(2).restate(wanted(random("y")))
    assert str(refusal.value).endswith(advice)


def test_an_equation_or_a_term_can_be_taken_away_but_not_an_inequality():
    y = random("y")
    assert str((jensen(2) - assume(expect(y) == 1) - 2).conclusion) == "E[y]^2 - E[y] - 2 <= E[y^2] - 1 - 2"
    with pytest.raises(InputError, match="positive number"):
        jensen(2) - jensen(4)


def test_a_step_that_was_made_twice_is_written_once():
    y = random("y")
    assert len((assume(y >= 0) * assume(y >= 0)).certificate.proof.steps) == 2
