"""The places where the paper cannot be followed to the letter; see docs/corrections.md."""

import math

import pytest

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
