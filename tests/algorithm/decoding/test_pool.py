"""What the pool adds: pruning, alternatives, doubts, support, rows without batches, and wild rows."""

import numpy as np
import pytest

from algorithm.batches import Batches
from algorithm.decoding import Settings, decode, estimate_alpha, fit_batches
from algorithm.decoding.cover import cover
from algorithm.decoding.pool import Pool, prune
from algorithm.decoding.proposals import Problem
from algorithm.decoding.readmission import readmit
from tests.algorithm.decoding.problems import planted, regressors, run, with_ones

RNG, GROUPS = np.random.default_rng(8), np.arange(1200) // 8
X, NOISE, OFFSETS = RNG.normal(size=1200), RNG.normal(size=1200), RNG.normal(size=150)[GROUPS]
DESIGN, NUMBERS = with_ones(X[:, None]), np.arange(150)
THREE_LINES = Batches(DESIGN, np.array([2, 2, -3])[GROUPS % 3] * X + 8 * (GROUPS % 3 == 1) + NOISE, GROUPS)


def pool_of(batches, alpha, *sets_and_votes, trusted=()):
    problem = Problem.of(batches, Settings(alpha), trusted, (), print)
    return Pool.of(problem.judged(*(problem.given(*own) for own in sets_and_votes)), problem), problem


def chosen(choices):
    return [np.flatnonzero(choice.group.members).tolist() for choice in choices]


def names(decoding):
    return [doubt.name for doubt in decoding.doubts]


def test_a_set_that_swallowed_a_far_population_loses_to_its_parts_only_by_pruning():
    parts = [NUMBERS[kind == NUMBERS % 3] for kind in range(3)]
    pool, problem = pool_of(THREE_LINES, 0.7, (NUMBERS, 4), *((part, 10) for part in parts))
    assert chosen(cover(pool, problem)[0]) == [NUMBERS.tolist()]
    assert sorted(chosen(cover(prune(pool), problem)[0])) == [part.tolist() for part in parts]


def test_a_set_with_a_few_bad_batches_loses_to_its_quieter_part():
    batches = Batches(DESIGN, 2 * X + NOISE + 2.7 * (GROUPS >= 120), GROUPS)
    pool, problem = pool_of(batches, 0.7, (NUMBERS, 12), (NUMBERS[:120], 8))
    assert chosen(cover(pool, problem)[0]) == [NUMBERS.tolist()]
    assert chosen(cover(prune(pool), problem)[0]) == [NUMBERS[:120].tolist()]


def test_an_overlapping_set_with_another_fit_is_an_alternative_and_trusted_batches_can_choose_it():
    batches = Batches(DESIGN, 2 * X + NOISE + GROUPS / 30, GROUPS)
    sets = (NUMBERS[:110], 10), (NUMBERS[40:], 5)
    assert list(map(chosen, cover(*pool_of(batches, 0.7, *sets)))) == [[list(range(110))], [list(range(40, 150))]]
    assert chosen(cover(*pool_of(batches, 0.7, *sets, trusted=[130, 140]))[0]) == [list(range(40, 150))]


def test_a_population_is_split_if_the_list_has_room_and_then_stays_as_the_alternative():
    batches = Batches(DESIGN, 2 * X + NOISE + (GROUPS >= 75), GROUPS)
    populations, alternatives = cover(*pool_of(batches, 0.4, (NUMBERS, 10), (NUMBERS[:75], 5)))
    assert (chosen(populations), chosen(alternatives)) == ([list(range(75, 150)), list(range(75))], [list(range(150))])


def test_a_panel_is_not_split_at_its_median_level_on_the_word_of_one_proposal():
    batches = Batches(DESIGN, 2 * X + OFFSETS + NOISE, GROUPS)
    populations, _ = cover(*pool_of(batches, 0.4, (NUMBERS, 10), (NUMBERS[OFFSETS[::8] > 0], 2)))
    assert chosen(populations) == [NUMBERS.tolist()]


def test_a_continuum_of_regressions_gets_alternatives_within_the_limit_and_a_doubt():
    batches = Batches(DESIGN, (1 + GROUPS / 15) * X + GROUPS / 10 + OFFSETS + NOISE, GROUPS)
    found = decode(batches, Settings(0.3))
    assert len(found.candidates) <= 4 and len(found.candidates) < len(found.fits) <= 6
    assert np.bincount(np.concatenate([candidate.batches for candidate in found.candidates])).max() == 1
    for other in found.alternatives:
        assert other.coefficients == pytest.approx(fit_batches(batches, other.batches).coefficients)
        assert np.isin(other.batches, found.candidates[other.of].batches).any()
    assert "alternative" in names(found)
    assert 0 <= found.support.min() < 0.9 < found.support.max() <= 1 + 1e-9


@pytest.mark.parametrize("offsets", [0, 1])
def test_one_clear_answer_has_no_alternative_and_no_doubt(offsets):
    found = run(DESIGN, np.where(GROUPS < 120, 2, -9) * X + offsets * OFFSETS + NOISE, GROUPS, 0.7)
    assert (found.candidates[0].batches.tolist(), found.alternatives, found.doubts) == (list(range(120)), (), ())
    assert found.support[:120].mean() > 0.9 > 0.2 > found.support[120:].mean()


def test_three_populations_at_a_high_alpha_are_doubted_and_another_fit_is_named():
    first = decode(THREE_LINES, Settings(0.9)).doubts[0]
    assert first.name in ("not_one_population", "alpha_not_met") and first.rival is not None


def test_with_no_alpha_tighter_populations_are_not_lumped():
    batches = Batches(DESIGN, 2 * X + 4 * (GROUPS % 3) + 0.4 * OFFSETS + NOISE, GROUPS)
    found = decode(batches, Settings(estimate_alpha(batches).alpha))
    assert sorted(regressors(found)[:, 1]) == pytest.approx([0, 4, 8], abs=0.3)


def test_a_given_set_joins_the_pool():
    x, y, groups, truth = planted("crowd", n_batches=600, batch_size=2, n_features=25, alpha=0.1)
    batches, settings = Batches(x, y, groups), Settings(0.1, k=1, finish=False)
    assert truth.error(regressors(decode(batches, settings))) > 3
    assert truth.over_oracle(regressors(decode(batches, settings, proposals=[np.flatnonzero(truth.clean)]))) < 1.5


@pytest.mark.parametrize("seed", range(2))
def test_single_rows_of_two_curves_that_cross_come_out_as_two_regressions(seed):
    x = np.random.default_rng(seed).uniform(0, 8, 300)
    y = np.where(np.arange(300) % 2, 3 * x, 12 + 6 * x - x**2) + 2 * NOISE[:300]
    found = run(with_ones(np.column_stack([x, x**2])), y, np.arange(300), 0.4, seed=seed)
    assert sorted(regressors(found)[:, 1]) == pytest.approx([-1, 0], abs=0.15)


def test_a_wild_row_neither_puts_its_batch_out_nor_lets_noisy_batches_in():
    is_wild = (np.arange(1200) % 80 == 0) & (GROUPS < 100)
    y = 2 * X + NOISE * np.where(GROUPS < 100, 1, 6) + is_wild * 14 * (-1) ** (GROUPS // 10)
    batches = run(DESIGN, y, GROUPS, 0.6).candidates[0].batches
    assert np.isin(GROUPS[is_wild], batches).all() and (batches >= 100).sum() <= 1


def test_the_quietest_of_many_noisy_batches_are_not_taken_for_clean_ones_with_a_wild_row():
    rng, groups = np.random.default_rng(0), np.arange(8000) // 8
    x, is_first = rng.normal(size=8000), np.arange(8000) % 8 == 0
    y = 2 * x + np.where(groups < 900, rng.normal(size=8000), rng.choice([-1, 1], 8000) * np.where(is_first, 9, 1.4))
    batches = Batches(with_ones(x[:, None]), y, groups)
    (fit,) = readmit([fit_batches(batches, np.arange(900))], Problem.of(batches, Settings(0.8), (), (), print))
    assert len(fit.batches) == 900


def test_two_regressors_a_sigma_apart_are_told_apart():
    found = run(DESIGN, (2 + 1.2 * (GROUPS % 2)) * X + NOISE, GROUPS, 0.4)
    assert sorted(regressors(found)[:, 0]) == pytest.approx([2, 3.2], abs=0.2)


@pytest.mark.parametrize("alpha", [1e-9, 1e-300])
def test_an_alpha_of_less_than_one_batch_gives_a_result(alpha):
    found = run(DESIGN[:96], (2 * X + NOISE)[:96], GROUPS[:96], alpha)
    assert found.candidates[0].coefficients[0] == pytest.approx(2, abs=0.4)


def test_batches_of_zeros_are_not_called_extreme():
    found = run(X[:, None] * (GROUPS % 2)[:, None], (2 * X + NOISE) * (GROUPS % 2), GROUPS, 1)
    assert (len(found.candidates[0].batches), found.notes) == (150, ())
