"""Pseudo-expectations: constraints on moments, exact ones, and the relaxations of robust statistics."""

from fractions import Fraction

import numpy as np
import pytest

from certificates import InputError, verify
from sosproofs.algebra import read_problem
from sosproofs.limits import Deadline, Limits
from sosproofs.prover.search import decide
from tests.sosproofs.prover.unhurried import pseudo_expectation


def knapsack(count, total):
    names = [f"x{i}" for i in range(count)]
    return [*(f"{x}^2 = {x}" for x in names), f"{' + '.join(names)} = {total}"]


def test_a_knapsack_with_no_solution_has_grigorievs_pseudo_expectation():
    expect = pseudo_expectation("0", knapsack(7, "7/2"), degree=6, exact=True)
    assert verify(expect.certificate).valid
    assert "NO plain sum-of-squares proof of degree at most 6 refutes" in expect.statement
    assert expect.exact("x0 x3 x6") == Fraction(7, 2) * Fraction(5, 2) * Fraction(3, 2) / (7 * 6 * 5)


def test_a_refutation_has_the_degree_at_which_pseudo_expectations_end():
    given = knapsack(5, "1/2")
    problem = read_problem("-1 >= 0", given)
    for max_degree in (None, 4):
        assert decide(problem, Limits(max_degree), Deadline(), lambda _: None).degree == 4
    assert pseudo_expectation("0", given, degree=3, exact=True).certificate is not None
    with pytest.raises(InputError, match="contradict each other, by a proof of that degree"):
        pseudo_expectation("0", given, degree=4)


def test_constraints_on_moments_bound_the_skewness_by_the_kurtosis():
    expect = pseudo_expectation("-E[x^3]", ["E[x] = 0", "E[x^2] = 1", "E[x^4] <= 5"], exact=True)
    assert expect("x^3") == pytest.approx(2, abs=1e-6)
    assert (expect.exact("x"), expect.exact("x^2")) == (0, 1)
    assert "E[x^2 - 1] == 0" in expect.statement


def test_with_no_objective_the_constraints_still_hold():
    expect = pseudo_expectation("0", ["E[x] = 1", "E[x^2 y^2] >= 2"], exact=False)
    assert expect("x") == pytest.approx(1)
    assert expect("x^2 y^2") > 2
    assert np.linalg.eigvalsh(expect.moment_matrix())[0] > 0
    with pytest.raises(InputError, match="numerical"):
        expect.exact("x")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("E[x]^2 <= 1", "must be linear"),
        ("E[x] <= x", "no variable outside"),
        ("E[x E[x]] <= 1", "inside another"),
        (["E[x^2] <= 1", "E[x] >= 2"], "may contradict each other"),
    ],
)
def test_constraints_that_cannot_be_used_are_named(given, message):
    with pytest.raises(InputError, match=message):
        pseudo_expectation("0", given)


def test_the_robust_mean_ignores_an_outlier():
    sample, places = ["0.4", "-1", "-0.6", "0.2", "0.5", "40"], range(6)
    mean = f"({' + '.join(f'y{i}' for i in places)})/6"
    given = [f"w{i}^2 = w{i}" for i in places] + [f"w{i} (y{i} - ({sample[i]})) = 0" for i in places]
    given += [" + ".join(f"w{i}" for i in places) + " = 5", " + ".join(f"(y{i} - {mean})^2" for i in places) + " <= 6"]
    expect = pseudo_expectation("0", given, degree=4, exact=True)
    assert expect.exact("w5") == 0
    assert expect(mean) == pytest.approx(-0.1, abs=0.1)
