from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certificates import InputError, dumps, loads, verify
from sosproofs import lemmas
from sosproofs.derivations import cross_check, expect, finite, identity, square
from tests.certificates.derivations.brute_force import FiniteModel

# A function, its arguments, the degree of its proof, and its constant.
CASES = [
    ("cauchy_schwarz", (), 4, "1"),
    ("cauchy_schwarz", (1,), 4, "1"),
    ("cauchy_schwarz", (5,), 4, "1"),
    ("hoelder", ([5, 1],), 36, "1"),
    ("hoelder", ([1, 2, 1], 3), 16, "1"),
    ("am_gm", ([4],), 4, "1"),
    ("am_gm", ([3, 2, 5],), 10, "1"),
    ("triangle", (6, 3), 6, "243"),
    ("triangle", (2, 1), 2, "1"),
    ("jensen", (6,), 6, "1"),
    ("gaussian_moments", (8, 2), 8, "105"),
    ("coefficient_bound", (4, 3), 4, "9"),
    ("population_to_sample", (2, 1), 2, "2*(M + epsilon + delta^2)"),
    ("population_to_sample", (6, 2), 6, "32*(M + 8*epsilon + delta^6)"),
    ("sampling_error", (3, 2, 10), 0, "1/10"),
    ("sampling_error", (2, 1), 0, "n"),
    ("one_row", (6,), 12, "243*Q*(2*R^6 + 15*sigma^6)"),
    ("one_row", (2, 3), 4, "3*Q*(2*R^2 + sigma^2)"),
    ("batch_average", (4, 2, 2), 8, "27/2*Q*(2*R^4 + 3*sigma^4)"),
    ("batch_average", (2,), 4, "3*n*Q*(2*R^2 + sigma^2)"),
    ("paley_zygmund", (), 2, "(1 - theta)^2"),
    ("anti_concentration", (), 4, "1/4"),
]


@pytest.mark.parametrize(("name", "arguments", "degree", "constant"), CASES)
def test_a_lemma_verifies_and_survives_the_cross_check(name, arguments, degree, constant):
    lemma = getattr(lemmas, name)(*arguments)
    assert (lemma.degree, str(lemma.constant)) == (degree, constant)
    assert verify(loads(dumps(lemma.certificate)))
    assert cross_check(lemma, trials=4, samples=2000).consistent


@given(st.lists(st.integers(1, 5), min_size=1, max_size=6).filter(lambda weights: sum(weights) % 2 == 0))
def test_am_gm_has_a_construction_for_any_weights(weights):
    lemma = lemmas.am_gm(weights)
    assert verify(lemma.certificate)
    ones = FiniteModel({f"x{i + 1}": 1 for i in range(len(weights))}, [])
    assert ones.value(lemma.conclusion.left.term) == ones.value(lemma.conclusion.right.term) == 1


@pytest.mark.parametrize(
    ("lemma", "point"),
    [
        (lambda: lemmas.triangle(6, 3), {"a1": 2, "a2": 2, "a3": 2}),
        (lambda: lemmas.cauchy_schwarz(2), {"f1": 1, "f2": 2, "g1": 3, "g2": 6}),
        (lambda: lemmas.hoelder([3, 1], 2), {"f1_1": 1, "f1_2": 2, "f2_1": 3, "f2_2": 6}),
        (lambda: lemmas.coefficient_bound(2, 2), {"A_1_1": 3, "A_1_2": 3, "A_2_2": 3, "a": 3, "v1": 1, "v2": 1}),
    ],
)
def test_sharp_constants_are_attained(lemma, point):
    model, proof = FiniteModel(point, []), lemma()
    assert all(model.holds(hypothesis.relation) for hypothesis in proof.hypotheses)
    assert model.value(proof.conclusion.left.term) == model.value(proof.conclusion.right.term) > 0


def test_paley_zygmund_applies_to_a_real_event_and_is_tight_there():
    law = [({"z": 0, "b": 0}, Fraction(3, 4)), ({"z": 4, "b": 1}, Fraction(1, 4))]
    model, lemma = FiniteModel({"theta": 0}, law), lemmas.paley_zygmund()
    assert all(model.holds(hypothesis.relation) for hypothesis in lemma.hypotheses)
    assert model.value(lemma.conclusion.left.term) == model.value(lemma.conclusion.right.term) == 1


def test_the_one_row_bound_is_about_x_y_in_a_regression():
    """With x a random sign, u y - E u y is sigma x g, whose fourth moment is 3 sigma^4."""
    x = finite("J", [-1, 1])
    hypothesis = square(0).restate(expect(x**4) <= 1), identity(expect(x**8) <= 1)
    proof = lemmas.one_row(4).substitute(u=x, w=x, Q=1, R=5, sigma=2).using(*hypothesis)
    assert proof.hypotheses == ()
    assert identity(proof.conclusion.left == 3 * 2**4)
    assert identity(proof.conclusion.right == 27 * (2 * 5**4 + 3 * 2**4))


def test_population_to_sample_bounds_the_central_moment_of_a_real_sample():
    rng = np.random.default_rng(0)
    population = np.array(list(product([-1.0, 1.0], repeat=2)) * 10)
    sample = population[rng.integers(40, size=40)]
    gaps = [
        np.prod(sample ** [i, 4 - i], axis=1).mean() - np.prod(population ** [i, 4 - i], axis=1).mean()
        for i in range(5)
    ]
    values = {
        "x1": population[:, 0],
        "x2": population[:, 1],
        "s1": sample[:, 0],
        "s2": sample[:, 1],
        "v1": 0.6,
        "v2": 0.8,
    }
    values |= {"M": 2, "epsilon": np.abs(gaps).max(), "delta": np.linalg.norm(sample.mean(axis=0))}
    found = cross_check(lemmas.population_to_sample(4, 2), values=values, trials=1)
    central = np.mean(((sample - sample.mean(axis=0)) @ [0.6, 0.8]) ** 4)
    assert found.slack == pytest.approx(8 * (2 + 4 * values["epsilon"] + values["delta"] ** 4) - central)


def test_the_sampling_error_is_that_of_the_whole_tensor():
    points, n = np.array([[-1, 2], [3, 0], [0, 1]]), 2
    squares = np.einsum("ni,nj->nij", points, points)
    errors = [
        np.sum((squares[list(rows)].mean(axis=0) - squares.mean(axis=0)) ** 2) for rows in product(range(3), repeat=n)
    ]
    model = FiniteModel({}, [({"x1": int(a), "x2": int(b)}, Fraction(1, 3)) for a, b in points])
    conclusion = lemmas.sampling_error(2, 2, n).conclusion
    assert model.value(conclusion.left.term) == pytest.approx(np.mean(errors))
    assert model.value(conclusion.right.term) == pytest.approx(np.mean(np.sum(points**2, axis=1) ** 2) / n)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("am_gm", ([1, 2],), "even"),
        ("am_gm", ([],), "sum of the weights"),
        ("am_gm", (4,), "list"),
        ("hoelder", ([3, -1],), "weight"),
        ("triangle", (4, 10**9), "from 1 to 100"),
        ("coefficient_bound", (8, 20), "limit"),
        ("gaussian_moments", (20, 50), "limit"),
        ("one_row", (4, 0), "d must"),
    ],
)
def test_bad_parameters_are_named(name, arguments, words):
    with pytest.raises(InputError, match=words):
        getattr(lemmas, name)(*arguments)
