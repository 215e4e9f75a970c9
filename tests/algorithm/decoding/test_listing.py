import numpy as np
import pytest

from algorithm.batches import Batches
from algorithm.decoding import Settings, decode
from certificates import InputError
from tests.algorithm.decoding.problems import ALPHA, planted, regressors, run, with_ones

RNG = np.random.default_rng(5)
X, GROUPS, SLOPES = RNG.normal(size=(1600, 3)), np.arange(1600) // 8, np.array([3.0, -2.0, 1.0])
NOISE = RNG.normal(size=1600)


@pytest.mark.parametrize(
    "noise",
    [NOISE, RNG.standard_t(3, 1600), NOISE + RNG.normal(size=200)[GROUPS], NOISE * (1 + GROUPS % 2 / 2)],
    ids=["gaussian", "heavy tails", "batch offsets", "two noise levels"],
)
def test_one_population_gives_one_candidate(noise):
    (candidate,) = run(with_ones(X), X @ SLOPES + noise, GROUPS, alpha=0.1).candidates
    assert candidate.coefficients == pytest.approx([*SLOPES, 0], abs=0.2)
    assert len(candidate.batches) >= 195


def test_exact_data_give_the_exact_regressor():
    (candidate,) = run(X, X @ SLOPES, GROUPS).candidates
    assert candidate.coefficients == pytest.approx(SLOPES, abs=1e-12)
    assert candidate.sigma < 1e-9


def test_alpha_one_is_least_squares():
    y = X @ SLOPES + RNG.standard_t(2, 1600)
    (candidate,) = run(X, y, GROUPS, alpha=1).candidates
    assert candidate.coefficients == pytest.approx(np.linalg.lstsq(X, y)[0])
    assert candidate.sigma == pytest.approx(np.sqrt(np.mean((y - X @ candidate.coefficients) ** 2)))


def test_candidates_are_ordered_by_support_and_own_their_batches():
    owner = np.repeat([2, 0, 1], [40, 100, 60])
    found = run(X, (X @ SLOPES) * np.array([1, -1, 4])[owner[GROUPS]] + NOISE / 2, GROUPS, alpha=0.2)
    assert [c.batches.tolist() for c in found.candidates] == [np.flatnonzero(owner == i).tolist() for i in range(3)]
    assert found.structured


def test_overlapping_halves_that_reach_alpha_only_together_are_listed_as_one():
    owner = np.repeat([0, 1, 2, 3], [46, 46, 54, 54])[GROUPS]
    slopes = SLOPES + np.array([[0.8, 0, 0], [-0.8, 0, 0], [0, 20, 0], [0, 0, 20]])
    found = run(X, (X * slopes[owner]).sum(axis=1) + NOISE, GROUPS, alpha=0.41)
    assert found.candidates[0].batches.tolist() == list(range(92))


def test_a_crowd_is_not_listed():
    x, y, groups, _ = planted("crowd", n_features=10)
    assert len(run(x, y, groups).candidates) == 1


@pytest.mark.parametrize(
    "y", [NOISE, (X * RNG.normal(size=(200, 3))[GROUPS]).sum(axis=1) * 5 + NOISE], ids=["noise", "crowd"]
)
def test_the_result_says_when_there_is_no_structure(y):
    found = run(X, y, GROUPS)
    assert not found.structured
    assert "No structure" in found.notes[0]
    assert len(found.candidates) == 1


@pytest.mark.parametrize("bound", [{"sigma": 1.0}, {"radius": 4.0}])
def test_a_known_bound_keeps_other_populations_off_the_list(bound):
    found = run(X, (X @ SLOPES + NOISE) * np.where(GROUPS % 2, 1, -10), GROUPS, **bound)
    assert regressors(found) == pytest.approx(SLOPES[None], abs=0.2)
    assert "1 of 2 populations" in found.notes[0]


def test_the_result_depends_on_the_seed_alone():
    x, y, groups, _ = planted(n_batches=700, alpha=0.06)
    first, second = (run(x, y, groups, 0.06, seed=3, n_jobs=jobs) for jobs in (1, 2))
    assert regressors(first).tolist() == regressors(second).tolist()
    assert first.rounds == second.rounds


def test_radii_shrink_from_the_size_of_y_to_the_noise_and_progress_is_told():
    x, y, groups, _ = planted()
    told = []
    found = decode(Batches(x, y, groups), Settings(ALPHA), told.append)
    radii = [done.radius for done in found.rounds if done.repetition == 0]
    assert radii == sorted(radii, reverse=True)
    assert (radii[0], radii[-1]) == pytest.approx((10, 1), rel=0.25)
    assert len(told) > len(found.rounds)


def test_fresh_batches_decode_and_are_refused_when_too_few():
    x, y, groups, truth = planted(n_batches=800)
    assert truth.over_oracle(regressors(run(x, y, groups, fresh_batches=True))) < 1.5
    with pytest.raises(InputError, match="Fresh batches"):
        run(x[:80], y[:80], groups[:80], fresh_batches=True)


def test_witnesses_solve_the_inequalities_on_the_table():
    x, y, groups, _ = planted()
    found = run(x, y, groups)
    losses = np.square(y - regressors(found) @ x.T).reshape(4, 240, 8).sum(axis=2)
    for own, candidate in zip(losses, found.candidates, strict=True):
        weights, rivals = candidate.pruning.weights, list(candidate.pruning.rivals)
        assert len(rivals) == 3
        assert weights.sum() >= 0.9 * ALPHA * 240
        assert ((own >= losses[rivals]) @ weights <= ALPHA / 20 * weights.sum()).all()


def test_populations_that_differ_only_in_their_noise_are_listed_once():
    rng, groups = np.random.default_rng(0), np.arange(3200) // 16
    x = rng.normal(size=(3200, 2))
    (candidate,) = run(x, x @ [3.0, -2.0] + rng.normal(size=3200) * (1 + groups % 2), groups).candidates
    assert len(candidate.batches) == 200
