"""Tables like real panels, whose batches have levels and slopes of their own; alpha; and trusted batches."""

import numpy as np
import pytest

from algorithm.batches import Batches
from algorithm.decoding import Settings, decode, estimate_alpha, selection_probabilities
from certificates import InputError
from tests.algorithm.decoding.problems import planted, regressors, run, with_ones

RNG = np.random.default_rng(3)
GROUPS = np.arange(2400) // 8
X, NOISE, OFFSETS = RNG.normal(size=2400), RNG.normal(size=2400), RNG.normal(size=300)[GROUPS]
DESIGN = with_ones(X[:, None])
TWO_LINES = np.where(GROUPS < 180, 2, -2) * X + NOISE / 3


def test_overlapping_levels_are_listed_apart_when_the_list_has_room():
    kind = GROUPS % 5
    y = (2 * X + OFFSETS + NOISE + np.array([0, 4, 0, 0, 0])[kind]) * np.array([1, 1, -1, 30, 0.02])[kind]
    found = run(DESIGN, y, GROUPS, 0.2)
    assert np.abs(regressors(found) - np.linalg.lstsq(DESIGN[kind == 0], y[kind == 0])[0]).max(axis=1).min() < 0.25


def test_a_large_population_is_not_split_into_overlapping_halves_to_fill_the_list():
    y = (2 * X + 2 * np.random.default_rng(0).normal(size=300)[GROUPS] + NOISE) * np.array([1, 1, -1, 30, -30])[
        GROUPS % 5
    ]
    assert [len(candidate.batches) for candidate in run(DESIGN, y, GROUPS, 0.2).candidates] == [120, 60, 60, 60]


def test_batches_that_each_repeat_a_value_of_their_own_take_one_place_on_the_list():
    y, kind = 2 * X + OFFSETS + NOISE, GROUPS % 5
    y = np.select([kind < 2, kind == 2], [y, -y], np.random.default_rng(2).choice(y, 300)[GROUPS])
    sizes = [len(candidate.batches) for candidate in run(DESIGN, y, GROUPS, 0.2).candidates]
    assert sizes == pytest.approx([120, 120, 60], abs=8)


def test_batches_that_differ_widely_in_size_and_noise_are_one_population_and_any_that_are_left_out_are_a_doubt():
    scale = np.geomspace(1, 100, 12)[np.arange(240) // 20]
    x = scale * (3 + X[:240] / 2)
    y = x * (1 + OFFSETS[::160][np.arange(240) // 20] / 4) + scale * NOISE[:240] / 3
    runs = [run(with_ones(x[:, None]), y, np.arange(240) // 20, 0.8, seed=seed) for seed in range(3)]
    assert all(found.alpha_met for found in runs)
    assert all(len(found.candidates[0].batches) == 12 or found.doubts for found in runs)
    assert np.ptp([found.candidates[0].coefficients[0] for found in runs]) < 0.05


@pytest.mark.parametrize(("alpha", "bad"), [(0.8, 0), (0.7, 60)])
def test_the_long_tail_of_clean_counts_stays_in_the_fit(alpha, bad):
    counts = np.random.default_rng(0).poisson(np.exp(1.5 + X / 2 + 1.2 * OFFSETS))
    first = run(DESIGN, np.where(bad > GROUPS, -1.0 - counts, counts), GROUPS, alpha).candidates[0]
    clean = bad <= GROUPS
    assert first.coefficients == pytest.approx(np.linalg.lstsq(DESIGN[clean], counts[clean])[0], rel=0.1)


def test_an_alpha_that_no_population_reaches_is_the_first_note_and_the_other_population_is_named():
    found = run(DESIGN, TWO_LINES, GROUPS, 0.9)
    assert (found.alpha_met, found.supported_alpha) == (False, 0.6)
    assert found.notes[0].startswith("No population reaches alpha = 0.9")
    assert "alpha = 0.4 would list both" in found.notes[0]
    assert found.unlisted[0].coefficients == pytest.approx([-2, 0], abs=0.05)


def test_the_largest_alpha_is_estimated_with_what_a_smaller_one_would_list():
    estimate = estimate_alpha(Batches(DESIGN, np.where(GROUPS < 210, 2, -2) * X + NOISE / 3, GROUPS))
    assert (estimate.alpha, estimate.shares, estimate.smaller_alpha) == (0.7, (0.7, 0.3), 0.3)


def test_the_alpha_of_pairs_of_rows_with_gross_outliers_leads_to_the_clean_slope():
    y = np.where(np.arange(480) % 4 == 0, 20 * NOISE[:480], 2 * X[:480] + NOISE[:480] / 10)
    batches = Batches(DESIGN[:480], y, np.random.default_rng(0).permutation(480) // 2)
    found = decode(batches, Settings(estimate_alpha(batches).alpha))
    assert found.candidates[0].coefficients[0] == pytest.approx(2, abs=0.05)


def test_batches_that_are_all_zero_by_chance_stay_in_the_fit():
    y = np.where(np.random.default_rng(0).random(2400) < 0.75, 0, 4 + X + NOISE)
    found = run(DESIGN, y, GROUPS, 0.8)
    assert found.candidates[0].coefficients == pytest.approx(np.linalg.lstsq(DESIGN, y)[0], abs=0.01)


def test_a_weak_slope_is_fitted_and_said_to_explain_little():
    found = run(DESIGN, 0.15 * X + OFFSETS / 2 + NOISE, GROUPS, 0.8)
    assert found.structured
    assert "explains little" in found.notes[0]


def test_an_indicator_for_each_batch_does_not_tie_it_to_a_population():
    rows = GROUPS % 5 == 0
    design = with_ones(np.column_stack([X, GROUPS[:, None] == np.arange(5, 300, 5)]))[rows]
    found = run(design, (TWO_LINES + 10 * OFFSETS)[rows], GROUPS[rows], 0.4)
    assert [len(candidate.batches) for candidate in found.candidates] == [36, 24]
    assert regressors(found)[:, 0] == pytest.approx([2, -2], abs=0.1)


def test_rows_of_zeros_from_centring_make_no_population():
    found = run(X[:, None] * (GROUPS % 2)[:, None], (2 * X + NOISE) * (GROUPS % 2), GROUPS, 0.4)
    assert [len(candidate.batches) for candidate in found.candidates] == [300]


def test_trusted_batches_choose_their_population_even_if_it_is_too_small_for_the_list():
    found = decode(Batches(DESIGN, TWO_LINES, GROUPS), Settings(0.9), trusted=[200, 250])
    assert found.candidates[found.selected].coefficients == pytest.approx([-2, 0], abs=0.05)
    assert found.selected_probability > 0.99


def test_the_one_answer_keeps_the_doubtful_batches_of_a_population_with_skewed_levels():
    kind = GROUPS % 5
    y = (2 * X + np.random.default_rng(2).gamma(2, size=300)[GROUPS] + NOISE / 2) * np.array([1, 1, 1, -1, 30])[kind]
    found = decode(Batches(DESIGN, y, GROUPS), Settings(0.2), trusted=[0, 1, 2])
    expected = np.linalg.lstsq(DESIGN[kind < 3], y[kind < 3])[0]
    assert found.candidates[found.selected].coefficients == pytest.approx(expected, abs=0.35)


def test_trusted_batches_from_two_populations_leave_the_choice_in_doubt():
    batches = Batches(DESIGN, TWO_LINES, GROUPS)
    found = decode(batches, Settings(0.4), trusted=[0, 250])
    assert found.selected_probability < 0.9
    assert {0, 250} <= set(found.candidates[found.selected].batches)
    assert selection_probabilities(Batches(DESIGN[:8], TWO_LINES[:8], GROUPS[:8]), found.candidates)[0] > 0.99


def test_a_start_finds_a_population_that_the_search_alone_misses():
    x, y, groups, truth = planted("crowd", n_batches=1000, batch_size=2, n_features=30, alpha=0.1)
    batches, settings = Batches(x, y, groups), Settings(0.1, method="paper")
    assert truth.error(regressors(decode(batches, settings))) > 3
    assert truth.error(regressors(decode(batches, settings, starts=[truth.coefficients]))) < 1


@pytest.mark.parametrize("wrong", [{"trusted": [300]}, {"trusted": ["a"]}, {"starts": [np.zeros(3)]}])
def test_trusted_batches_and_starts_that_do_not_match_the_table_are_refused(wrong):
    with pytest.raises(InputError, match=r"from 0 to 299|2 finite numbers"):
        decode(Batches(DESIGN, TWO_LINES, GROUPS), Settings(0.5), **wrong)
