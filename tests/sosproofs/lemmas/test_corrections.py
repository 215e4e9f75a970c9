"""The places where the paper cannot be followed to the letter; see docs/corrections.md."""

import math

import pytest

from algorithm.audit.theorem import demand
from certificates import InputError
from sosproofs.derivations import constant, identity
from sosproofs.lemmas import marcinkiewicz_zygmund, one_row
from sosproofs.lemmas.sums import surviving_terms


def test_more_terms_survive_than_the_paper_counts():
    assert marcinkiewicz_zygmund(8, 8).constant == 347_712 > math.comb(8, 4) * 8**4 == 286_720


def test_the_papers_final_constant_holds_all_the_same():
    for k in range(2, 31, 2):
        count = surviving_terms(k)
        assert all(count(n) <= (k * n) ** (k // 2) for n in range(1, 61))


def test_the_one_row_bound_keeps_the_triangle_inequalitys_factor():
    lemma, q, r, sigma = one_row(2), constant("Q"), constant("R"), constant("sigma")
    assert identity(lemma.constant == 3 * q * (2 * r**2 + sigma**2))
    with pytest.raises(InputError):
        lemma.restate(lemma.conclusion.left <= 2 * q * (r**2 + sigma**2))


def test_the_papers_batch_count_is_out_of_reach():
    """(4 k d)^(8k) is 80^16 at k = 2 and d = 10. The audit divides it by Q and by alpha."""
    assert demand(alpha=0.5, k=2, width=10, moment=2).batch_count == pytest.approx(2.8e30, rel=0.04)


def test_the_batch_size_follows_from_the_exponent_minus_three_over_k():
    """The error has alpha^(-3/k) / sqrt(n) in it, so an eighth of alpha needs 8^(6/k) times the rows."""
    few, many = (demand(alpha, k=3, width=5).batch_size for alpha in (0.4, 0.05))
    assert many / few == pytest.approx(64, rel=0.1)
