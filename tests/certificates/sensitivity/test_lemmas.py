"""The lemmas hold for any numbers in a proof, and not only for those that the search finds."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from certificates import Dataset, InvalidCertificate, Recipe, Term
from certificates.sensitivity import (
    Enclosure,
    FormThreshold,
    LeastSquares,
    LinearThreshold,
    LossBasis,
    QuarticThreshold,
    batch_rows,
    lemmas,
    losses_in,
)
from certificates.sensitivity.bounds import covered

SEEDS, COUNTS = st.integers(0, 10**6), st.integers(1, 3)


def tuples(array):
    return tuple(map(tuple, array.tolist()))


def subsets(count, k):
    return [list(subset) for size in range(k + 1) for subset in combinations(range(count), size)]


def symmetric(rng, *shape):
    matrices = rng.standard_normal((*shape, 3, 3))
    return matrices + matrices.swapaxes(-1, -2)


def linear(rng, side):
    return LinearThreshold(tuple(rng.standard_normal(side).tolist()), tuples(rng.standard_normal((2, side))), 0.1)


def dominates(bound, form):
    return np.linalg.eigvalsh(bound.values - form)[0] > -1e-9


@given(SEEDS, COUNTS)
def test_any_threshold_form_bounds_every_subset(seed, k):
    rng = np.random.default_rng(seed)
    forms, proof = symmetric(rng, 3), FormThreshold(tuples(symmetric(rng)), tuples(rng.standard_normal((3, 3))))
    total = lemmas.total_of_forms([Enclosure(forms[:1]), Enclosure(forms[1:])], 3, k, proof)
    assert all(dominates(total, forms[subset].sum(axis=0)) for subset in subsets(3, k))


@given(SEEDS, COUNTS)
def test_any_affine_threshold_bounds_every_subset(seed, k):
    rng = np.random.default_rng(seed)
    functions = rng.standard_normal((3, 3))
    total = lemmas.total_of_affine([Enclosure(functions)], 3, k, linear(rng, 3))
    sums = (lemmas.affine_form(Enclosure(functions[subset].sum(axis=0))) for subset in subsets(3, k))
    assert all(dominates(total, form.values) for form in sums)


@given(SEEDS, COUNTS)
def test_any_quartic_threshold_bounds_every_subset(seed, k):
    rng = np.random.default_rng(seed)
    forms = symmetric(rng, 4)
    for multiplier in (1, 3, 10, 30, 100):
        try:
            total = lemmas.total_on_sphere([Enclosure(forms)], 3, k, QuarticThreshold(linear(rng, 7), multiplier))
        except InvalidCertificate:
            assert multiplier < 100
        else:
            assert all(dominates(total, forms[subset].sum(axis=0)) for subset in subsets(4, k))


def test_the_quartic_lift_gives_each_form_its_value():
    rng = np.random.default_rng(0)
    forms, unit = symmetric(rng, 4), np.array([2, -1, 2]) / 3
    point = np.r_[1, (np.outer(unit, unit) - np.eye(3) / 3)[np.triu_indices(3)]]
    assert np.allclose(lemmas.lifted(Enclosure(forms)).values @ point, forms @ unit @ unit)


def test_the_maximum_of_a_form_allows_for_its_error():
    form = np.array([[1.0, 2.0], [2.0, -1.0]])
    assert 5 <= lemmas.maximum(Enclosure(form)) < 5 + 1e-9
    assert lemmas.maximum(Enclosure(form, 0.01)) >= 1.01 + 2.01**2 / 0.99


@given(SEEDS)
def test_absorbing_any_columns_gives_a_lower_bound_on_the_loss_of_the_kept_batches(seed):
    rng = np.random.default_rng(seed)
    level, scale = rng.integers(0, 3, 12), rng.choice([1.0, 0.5, 3.0], 12)
    table = {"a": scale * (level == 1), "b": scale * (level == 2), "c": rng.choice([0, 0, 0, 0, 1, 2.5], 12)}
    table |= {"x": rng.standard_normal(12), "y": rng.standard_normal(12), "g": rng.permutation(12) % 5}
    data = Dataset.from_table(table, Recipe(tuple(map(Term, "abcx")), target="y", batch="g"))
    rows = batch_rows(data, LeastSquares(None, ((data.labels[0], "1/4"),), (), ("0",) * 4))
    losses, point = losses_in(rows, LossBasis((0, 1, 2), ((1.0,),), 0)), np.array([1, rng.standard_normal()])
    for gone in subsets(5, 3):
        kept = losses.rows.values[~np.isin(np.repeat(range(5), rows.sizes), gone)]
        residuals = kept[:, :2] @ point
        least = np.square(residuals - kept[:, 2:] @ np.linalg.lstsq(kept[:, 2:], residuals)[0]).sum()
        assert point @ (losses.total.values - losses.shares.values[gone].sum(axis=0)) @ point <= least + 1e-9


def test_cases_must_leave_no_removal_out():
    kept, gone = ((4, False),), ((4, True),)
    assert covered([(kept, 2), (gone, 1)], 2) and covered([(kept, 0)], 0)
    assert not covered([(kept, 2), (gone, 0)], 2) and not covered([(kept, 1), (gone, 1)], 2)
    assert not covered([(kept, 2)], 2) and not covered([(gone, 2)], 2) and not covered([], 0)
    assert not covered([(kept, 2), (((5, True),), 2)], 2)
    assert covered([(((5, True),), 2), (kept, 2), (gone, 1)], 2)


def test_a_limit_on_the_removals_gives_a_large_group_a_form_that_is_nearly_exact():
    y = np.random.default_rng(0).standard_normal(30)
    data = Dataset.from_table({"x": np.arange(30) % 3, "y": y}, Recipe((Term("x"),), True, "y"))
    rows = batch_rows(data, LeastSquares(None, (), (), ("0", "0")))
    losses, gone = losses_in(rows, LossBasis((1,), ((1.0,),), 0, limit=3)), np.argsort(y)[:3]
    truth, bound = 27 * np.delete(y, gone).var(), losses.total.values[0, 0] - losses.shares.values[gone, 0, 0].sum()
    assert 0.99 * truth < bound <= truth
