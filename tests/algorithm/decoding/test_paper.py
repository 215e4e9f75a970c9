"""Algorithm 1 alone. The first test fails if its filter is switched off, and the others if its pruning is."""

import numpy as np
import pytest

from tests.algorithm.decoding.problems import planted, regressors, run


@pytest.mark.parametrize("corruption", ["mixture", "scales"])
def test_the_papers_algorithm_finds_every_population(corruption):
    x, y, groups, truth = planted(corruption, n_features=10, batch_size=32, n_batches=400, alpha=0.1)
    found = run(x, y, groups, 0.1, method="paper")
    assert truth.error(regressors(found)) < 2 / np.sqrt(32)
    assert 9 <= len(found.candidates) <= 11
    assert {done.repetition for done in found.rounds} == {0}


def test_pruning_drops_a_regressor_that_fewer_than_the_promised_batches_prefer():
    x, y, groups, truth = planted(alpha=1, batch_size=16)
    found = run(x, np.where(groups < 50, -y, y), groups, 0.3, method="paper")
    assert len(found.candidates) == 1
    assert truth.error(regressors(found)) < 0.1


def test_pruning_keeps_the_list_short_in_every_round():
    x, y, groups, _ = planted("decoys", n_features=3, n_batches=600, alpha=0.1)
    rounds = run(x, y, groups, 0.1, method="paper").rounds
    assert max(done.kept for done in rounds) <= 11
    assert any(done.kept < done.proposed for done in rounds)
