from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from algorithm.datasets import CORRUPTIONS
from algorithm.decoding import random_batches
from tests.algorithm.decoding.problems import ALPHA, planted, prediction_error, regressors, run, with_ones


@pytest.mark.parametrize("corruption", CORRUPTIONS)
def test_the_list_comes_near_the_oracle_under_every_corruption(corruption):
    x, y, groups, truth = planted(corruption, n_features=12, n_batches=400)
    found = run(x, y, groups)
    assert truth.over_oracle(regressors(found)) < 2
    assert len(found.candidates) <= 1.2 / ALPHA


@pytest.mark.parametrize("k", [1, 2, 3])
def test_any_moment_degree_decodes(k):
    x, y, groups, truth = planted(covariates="correlated")
    assert truth.over_oracle(regressors(run(x, y, groups, k=k))) < 1.5


def test_batches_of_two_rows_are_enough_with_a_tenth_clean():
    x, y, groups, truth = planted(n_features=10, batch_size=2, n_batches=3000, alpha=0.1)
    assert truth.over_oracle(regressors(run(x, y, groups, 0.1))) < 2


def test_a_regressor_a_million_sigma_long_is_found():
    x, y, groups, truth = planted(radius=1e6)
    assert truth.over_oracle(regressors(run(x, y, groups))) < 1.5


def test_a_clean_regressor_of_zero_is_listed():
    x, y, groups, truth = planted()
    y = y - truth.clean[groups] * (x @ truth.coefficients)
    assert np.linalg.norm(regressors(run(x, y, groups)), axis=1).min() < 0.25


def test_clean_batches_are_found_among_copies_with_two_spoilt_rows():
    x, y, groups, truth = planted(n_features=10, n_batches=800)
    spoilt = ~truth.clean[groups] & (np.arange(len(y)) % 8 < 2)
    y = np.where(truth.clean[groups], y, x @ truth.coefficients + np.random.default_rng(0).normal(size=len(y)))
    assert truth.over_oracle(regressors(run(x, y + spoilt * 20 * x[:, 0], groups))) < 2


def test_a_clean_tenth_is_found_one_sigma_from_the_rest():
    x, y, groups, truth = planted(n_features=20, n_batches=3000, alpha=0.1)
    rival = x @ truth.coefficients + x[:, 0] + np.random.default_rng(0).normal(size=len(y))
    assert truth.error(regressors(run(x, np.where(truth.clean[groups], y, rival), groups, 0.1))) < 0.25


def test_unequal_shuffled_batches_with_an_intercept_and_an_indicator():
    x, y, groups, truth = planted(n_batches=400)
    rng = np.random.default_rng(1)
    rows = rng.permutation(np.flatnonzero(rng.random(len(y)) < rng.uniform(0.1, 1, 400)[groups]))
    design, signal = with_ones(np.column_stack([x, groups % 3 == 0])), 1000 + 5 * (groups % 3 == 0)
    found = run(design[rows], (y + signal)[rows], groups[rows])
    assert np.abs(regressors(found) - [*truth.coefficients, 5, 1000]).max(axis=1).min() < 0.3


def test_rows_without_batches_are_decoded_one_by_one_or_through_random_batches():
    x, y, _, truth = planted("crowd", n_batches=3000, batch_size=1, alpha=0.6)
    codes, share = random_batches(len(y), 0.6, seed=0)
    assert truth.error(regressors(run(x, y, codes, share))) < 0.3
    assert truth.error(regressors(run(x, y, np.arange(len(y)), 0.6))) < 0.1


def test_a_table_larger_than_the_sample_is_fitted_on_all_its_rows():
    x, y, groups, truth = planted(n_batches=20_000, alpha=0.5)
    found = run(x, y, groups, 0.5)
    assert truth.over_oracle(regressors(found)) < 1.2
    assert sum(len(candidate.batches) for candidate in found.candidates) > 19_950


def test_the_untouched_aircraft_are_recovered():
    folder = files("sosproofs_cli") / "demo_data"
    table = pd.read_csv(str(folder / "flights-tampered.csv"))
    clean = table.tailnum.isin((folder / "flights-tampered.clean.txt").read_text().split()).to_numpy()
    x = with_ones(pd.get_dummies(table.drop(columns=["tailnum", "arr_delay"]), drop_first=True).to_numpy(float))
    y = table.arr_delay.to_numpy(float)
    expected = x[clean] @ np.linalg.lstsq(x[clean], y[clean])[0]
    found = run(x, y, table.tailnum.to_numpy(str), 0.2)
    assert prediction_error(found, x[clean], expected) * np.abs(expected).max() < 0.3 * np.std(y[clean] - expected)
