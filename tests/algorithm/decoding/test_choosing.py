import numpy as np
import pytest

from algorithm.batches import Batches
from algorithm.decoding import Candidate, assign, select
from certificates import InputError
from tests.algorithm.decoding.problems import planted, run

X, Y, GROUPS, TRUTH = planted(n_batches=480)
OLD, CLEAN = GROUPS < 240, TRUTH.clean[GROUPS]


@pytest.fixture(scope="module")
def candidates():
    return run(X[OLD], Y[OLD], GROUPS[OLD]).candidates


def test_three_trusted_rows_select_the_clean_candidate(candidates):
    rows = np.flatnonzero(CLEAN & ~OLD)[:3]
    assert TRUTH.error(candidates[select(X[rows], Y[rows], candidates)].coefficients) < 0.3


def test_new_batches_go_to_their_population(candidates):
    place = np.argmin([TRUTH.error(candidate.coefficients) for candidate in candidates])
    owners = assign(Batches.from_arrays(X[~OLD], Y[~OLD], GROUPS[~OLD]), candidates)
    assert (owners == place).tolist() == TRUTH.clean[240:].tolist()
    assert owners.min() == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shift", [8.0, 1e300])
def test_a_batch_that_follows_no_candidate_gets_none(candidates, shift):
    y = Y[CLEAN] + shift * (np.arange(CLEAN.sum()) < 8)
    owners = assign(Batches.from_arrays(X[CLEAN], y, GROUPS[CLEAN]), candidates)
    assert np.flatnonzero(owners < 0).tolist() == [0]


def test_rows_that_do_not_match_the_list_are_refused():
    with pytest.raises(InputError, match="4 columns, but the candidates have 2"):
        select(X, Y, [Candidate(np.zeros(2), 1.0, np.arange(1))])
    with pytest.raises(InputError, match="empty"):
        assign(Batches(X, Y, GROUPS), [])
