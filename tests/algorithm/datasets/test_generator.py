import numpy as np
import pytest

from algorithm.datasets import CORRUPTIONS, make_corrupted_batches
from certificates import InputError


@pytest.mark.parametrize("corruption", CORRUPTIONS)
def test_only_the_clean_batches_follow_the_truth(corruption):
    x, y, groups, truth = make_corrupted_batches(corruption, n_batches=1000, n_features=5, random_state=0)
    clean, misses = truth.clean[groups], y - x @ truth.coefficients
    assert (truth.clean.sum(), groups.max()) == (100, 999)
    assert np.std(misses[clean]) == pytest.approx(1, abs=0.1)
    assert np.std(misses[~clean]) > 1.2
    assert truth.oracle == pytest.approx(np.linalg.lstsq(x[clean], y[clean])[0])


@pytest.mark.parametrize("covariates", ["gaussian", "laplace", "signs", "correlated"])
def test_the_error_is_that_of_prediction(covariates):
    x, *_, truth = make_corrupted_batches(n_features=4, covariates=covariates, random_state=1)
    assert truth.error(np.zeros(4)) == pytest.approx(10)
    assert truth.error(truth.coefficients + 1) == pytest.approx(np.std(x.sum(axis=1)), rel=0.03)


@pytest.mark.parametrize("corruption", CORRUPTIONS)
@pytest.mark.parametrize("alpha", [0.5, 1])
def test_the_smallest_problems_can_be_made_again(corruption, alpha):
    shape = {"n_batches": 2, "batch_size": 1, "n_features": 1, "alpha": alpha, "random_state": 2}
    first, second = (make_corrupted_batches(corruption, **shape)[1] for _ in range(2))
    assert first.tolist() == second.tolist()


def test_camouflage_leaves_no_trace_in_the_pooled_fit():
    x, y, *_ = make_corrupted_batches("camouflage", n_batches=20_000, n_features=5, random_state=0)
    assert np.linalg.norm(np.linalg.lstsq(x, y)[0]) < 0.25


@pytest.mark.parametrize(
    "bad", [{"corruption": "x"}, {"covariates": "x"}, {"n_batches": 0}, {"noise": -1}, {"alpha": 2}]
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError):
        make_corrupted_batches(**bad)
