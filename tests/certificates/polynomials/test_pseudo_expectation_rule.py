"""Exact pseudo-expectations. A functional is written as the polynomial whose coefficients are its values."""

import pytest

from certificates import Certificate, verify
from certificates.polynomials import Functional, PseudoExpectationClaim, terms_of
from sosproofs.algebra import Reader

SIGNS = ["x^2 = 1", "y^2 = 1", "z^2 = 1"]
TRIANGLE = "2 + 2x^2 + 2y^2 + 2z^2 - x y - y z - z x"


def checked(functional, given=(), moments=(), objective="0", value="0", degree=2, factors=3):
    reader = Reader([functional, objective, *given, *moments])
    relations = (tuple(c.relation for c in reader.hypotheses(list(listed))) for listed in (given, moments))
    claim = PseudoExpectationClaim(
        reader.variables, *relations, terms_of(reader.polynomial(objective)), value, degree, factors
    )
    return verify(Certificate(claim, Functional(terms_of(reader.polynomial(functional)))))


def test_the_statement_gives_the_value_and_says_which_proofs_are_ruled_out():
    outcome = checked(TRIANGLE, SIGNS, ["x = 0"], "x y + y z + z x", "-3/2")
    assert outcome.valid
    assert "with E[x] == 0 and E[x*y + x*z + y*z] == -3/2. So NO plain sum-of-squares proof of degree at most 2" in (
        outcome.statement
    )
    assert "does not say that any point meets the constraints" in outcome.statement


def test_products_of_inequalities_are_checked_as_far_as_the_statement_says():
    functional, given = "1 + x^2 + y^2 - x y", ["x >= 0", "y >= 0"]
    assert "at most 1 of the inequalities" in checked(functional, given, factors=1).statement
    assert "negative on some square" in checked(functional, given, factors=2).reason


@pytest.mark.parametrize(
    ("functional", "changes", "reason"),
    [
        ("1 + x^2 + y^2 + z^2 - x y - y z - z x", {"given": SIGNS}, "negative on some square"),
        ("1 + x", {}, "negative on some square"),
        ("1 + x^2 + 2x^4", {"given": ["x^2 <= 1"], "degree": 4}, "negative on some square"),
        ("1 + x^2 + 2x^4", {"given": ["x^2 = 1"], "degree": 4}, "not zero on a multiple"),
        ("1 + x^2", {"given": ["x = 0"]}, "not zero on a multiple"),
        ("1 + x^2", {"moments": ["x >= 1"]}, "constraint on the moments fails"),
        ("1 + x^2", {"moments": ["x^2 = 0"]}, "constraint on the moments fails"),
        ("1 + x^2", {"objective": "x^2/2", "value": "1"}, "another value"),
        ("x^2", {}, "positive on 1"),
        ("-1 - x^2", {}, "positive on 1"),
        ("1/2 + x^2", {}, "whole numbers"),
        ("1", {"given": ["x > 0"]}, "no strict hypothesis"),
        ("1", {"given": ["x^4 <= -1"]}, "higher degree"),
        ("1", {"objective": "x^3"}, "higher degree"),
        ("1", {"given": ["a + b + c + d + e + f = 0"], "degree": 40}, "more than 200,000 moments"),
    ],
)
def test_a_functional_that_breaks_one_condition_is_rejected(functional, changes, reason):
    assert reason in checked(functional, **changes).reason
