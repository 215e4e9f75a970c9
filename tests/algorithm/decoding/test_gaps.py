import numpy as np
import pytest

from algorithm.decoding.gaps import find_gap
from tests.algorithm.decoding.problems import prediction_error, run, with_ones

RNG = np.random.default_rng(11)
X, GROUPS, SLOPES = RNG.normal(size=(4800, 4)), np.arange(4800) // 8, np.array([3.0, -2.0, 1.0, 0.6])
Y, CLEAN = X @ SLOPES + RNG.normal(size=4800), GROUPS % 4 == 0
AXIS = np.full(4, 0.5)


def where_bad(changed, original):
    return np.where(CLEAN.reshape(-1, *[1] * (original.ndim - 1)), original, changed)


FLATTENED = where_bad(X - 0.9 * np.outer(X @ AXIS, AXIS), X)
HIDDEN = {
    "other units": (where_bad(X * [1, 1, 1, 10], X), Y),
    "a column of zeros": (where_bad(X * [1, 1, 1, 0], X), where_bad(Y - 0.6 * X[:, 3] + 0.5 * X[:, 0], Y)),
    "shifted features": (where_bad(X + 3 * AXIS, X), where_bad(Y + 3 * AXIS @ SLOPES + (X + 3 * AXIS) @ AXIS, Y)),
    "flat along an axis": (FLATTENED, Y + (FLATTENED - X) @ SLOPES + where_bad(3 * FLATTENED @ AXIS, 0 * Y)),
    "one spoilt row": (X, where_bad(Y + 10 * np.sign(X[:, 0]) * (np.arange(4800) % 8 == 0), Y)),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_batches_that_stand_out_in_something_other_than_their_loss_are_told_from_the_clean_ones(name):
    found = run(*HIDDEN[name], GROUPS, alpha=0.2)
    best = min(found.candidates, key=lambda candidate: np.linalg.norm(candidate.coefficients - SLOPES))
    assert best.coefficients == pytest.approx(np.linalg.lstsq(X[CLEAN], Y[CLEAN])[0], abs=0.03)
    assert len(np.setxor1d(best.batches, GROUPS[CLEAN])) <= 10


@pytest.mark.parametrize("faults", [["shuffled"], ["zeroed", "shuffled"], ["swapped", "zeroed", "shuffled"]])
def test_a_wrong_one_of_two_nearly_collinear_features_does_not_set_their_coefficients(faults):
    first = 10 + 3 * X[:, 0]
    x = np.column_stack([first, first + 0.3 * X[:, 1], X[:, 2]])
    y = x @ [-2, 2, 1] + Y - X @ SLOPES
    spoilt = {
        "shuffled": np.column_stack([first[::-1], x[:, 1:]]),
        "zeroed": x * [0, 1, 1],
        "swapped": x[:, [2, 1, 0]],
    }
    reported = np.choose((GROUPS // 4 % len(faults))[:, None], [spoilt[fault] for fault in faults])
    found = run(with_ones(where_bad(reported, x)), y, GROUPS, alpha=0.25)
    expected = with_ones(x[CLEAN]) @ np.linalg.lstsq(with_ones(x[CLEAN]), y[CLEAN])[0]
    assert prediction_error(found, with_ones(x[CLEAN]), expected) * np.abs(expected).max() < 0.1


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (where_bad(X * [1, 1, 1, 10], X), where_bad(Y + 9 * SLOPES[3] * X[:, 3], Y)),
        (np.column_stack([X, CLEAN]), Y + 0.3 * X[:, 0] * CLEAN),
        (X, (Y > 5.0) + 2.0 * (np.arange(4800) % 2)),
    ],
    ids=["one regressor on both sides", "an indicator", "a target with few values"],
)
def test_a_gap_alone_does_not_cut_a_population(x, y):
    (candidate,) = run(with_ones(x), y, GROUPS, alpha=0.1).candidates
    assert len(candidate.batches) > 590


def test_a_gap_is_not_cut_where_alpha_says_that_both_sides_are_clean():
    assert len(run(*HIDDEN["other units"], GROUPS, alpha=0.9).candidates) == 1


@pytest.mark.parametrize("law", ["normal", "uniform", "exponential", "lognormal", "standard_cauchy"])
def test_values_with_one_mode_seldom_have_a_gap(law):
    draw = getattr(np.random.default_rng(0), law)
    assert [find_gap(draw(size=size), 9) for size in (20, 50, 300, 3000) for _ in range(25)].count(None) >= 98


@pytest.mark.parametrize("spread", [0, 1])
def test_a_tenth_of_the_values_six_deviations_away_is_a_gap(spread):
    rng = np.random.default_rng(0)
    values = np.append(rng.normal(size=900), 6 + spread * rng.normal(size=100))
    assert 2.5 < find_gap(values, 9)[1] < 5


def test_a_few_batches_with_a_wrong_collinear_feature_do_not_pull_the_fit():
    rng, groups = np.random.default_rng(1), np.arange(8000) // 8
    x, kind = rng.normal(size=(8000, 1)) + rng.normal(size=(8000, 2)) / 20, groups % 25
    y = (x @ [3, -2] + rng.normal(size=8000)) * np.select([kind < 12, kind < 18], [1, -1], 30)
    x[kind == 0, 1] += rng.choice([-0.5, 0.5], size=320)
    clean = (kind > 0) & (kind < 12)
    first = run(with_ones(x), y, groups, alpha=0.4).candidates[0]
    assert first.coefficients[:2] == pytest.approx(np.linalg.lstsq(x[clean], y[clean])[0], abs=0.4)
