"""Trusted rows as a check: their own fit, their test, the fallback, and what each is worth."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from algorithm import BatchListRegressor
from algorithm.batches import Batches
from algorithm.decoding import Settings, fit_batches
from algorithm.prediction import FittedList, load_run, predict, preference
from algorithm.recipes import infer_recipe
from algorithm.runs import PreconditionError, analyse, write_run
from algorithm.runs.trusted import check_trusted, rows_of, scatter_of
from certificates import Columns, Dataset
from certificates.runs import checksum, verify_run
from tests.algorithm.audit.planted import audited, dataset_of, listed, population

TRUSTED = ["b0", "b1", "b2", "b3", "b4"]
# The standard error of a slope on 50 rows of standard Gaussian features and noise.
ERROR = 50**-0.5


def vendors(bias, seed=0, offsets=0.0):
    """60 vendors of 10 rows. All but the first 18 add `bias` standard errors to the slope of x1, which is 5."""
    table, vendor = population(60, 10, 2, seed), np.arange(600) // 10
    levels = offsets * np.random.default_rng([seed, 1]).standard_normal(60)
    return table | {"y": table["y"] + (vendor >= 18) * bias * ERROR * table["x1"] + levels[vendor]}


@cache
def lump(bias):
    """A run whose one candidate holds every vendor."""
    return listed(dataset_of(vendors(bias)), [range(60)], trusted=TRUSTED, selected=0)


@cache
def rejected_lump():
    return audited(lump(12))


def checks(dataset, clean_share, draws):
    whole = fit_batches(Batches.from_dataset(dataset), np.arange(len(dataset.labels)))
    scatter = scatter_of(dataset, whole, clean_share, len(draws[0]))
    return [check_trusted(rows_of(dataset, own), whole, scatter, len(own) / len(whole.batches)) for own in draws]


def draws(count, among):
    return [np.random.default_rng(seed).choice(among, 5, replace=False) for seed in range(count)]


def test_their_own_fit_is_least_squares_with_about_its_usual_errors():
    table, check = vendors(0), lump(0).trusted_check
    x = np.column_stack([table["x1"], table["x2"], np.ones(600)])[:50]
    fit, squares = np.linalg.lstsq(x, table["y"][:50])[:2]
    assert check.estimate.coefficients == pytest.approx(fit)
    usual = np.sqrt(squares / 47 * np.linalg.inv(x.T @ x).diagonal())
    assert check.estimate.standard_errors == pytest.approx(usual, rel=0.25)
    assert not check.rejected and lump(0).answer is lump(0).estimates[0]


@pytest.mark.parametrize("offsets", [0, 3])
def test_clean_rows_seldom_reject_also_where_batches_have_levels_of_their_own(offsets):
    found = checks(dataset_of(vendors(0, offsets=offsets)), 0.8, draws(80, 60))
    assert np.mean([check.rejected for check in found]) < 0.05


def test_the_bias_that_is_called_detectable_is_found_about_four_times_in_five():
    rejected = []
    for seed in range(4):
        run = listed(dataset_of(vendors(0, seed)), [range(60)])
        whole, scatter = run.fits[0], run.scatter(0)
        for rows in (rows_of(run.dataset, own) for own in draws(20, 60)):
            bias = check_trusted(rows, whole, scatter, 1 / 12).undetectable * [1, 0, 0]
            moved = replace(whole, coefficients=whole.coefficients + bias)
            rejected.append(check_trusted(rows, moved, scatter, 1 / 12).rejected)
    assert 0.68 < np.mean(rejected) < 0.93


def test_the_direction_in_which_the_batches_disagree_gets_the_sharper_test():
    run, rows = lump(6), rows_of(lump(6).dataset, np.arange(5))
    scatter = run.scatter(0)
    assert np.abs(scatter.suspect).argmax() == 0 and lump(0).scatter(0).suspect is None
    blunt = check_trusted(rows, run.fits[0], replace(scatter, suspect=None), 1 / 12)
    assert run.trusted_check.p_value < blunt.p_value / 3
    # If nine batches in ten are clean, the rest cannot hide a bias that five batches would estimate better.
    assert scatter_of(run.dataset, run.fits[0], 0.9, 5).suspect is None


def test_scatter_is_taken_at_face_value_where_the_batches_differ_in_their_features_too():
    alike = vendors(0, offsets=0.3)
    unlike = alike | {"x2": alike["x2"] + np.arange(600) // 10, "y": alike["y"] + 10 * (np.arange(600) // 10)}
    sizes = [np.linalg.norm(listed(dataset_of(own), [range(60)]).scatter(0).root) for own in (alike, unlike)]
    assert sizes[0] < sizes[1] / 2


def test_a_lump_cannot_excuse_its_bias_by_its_own_scatter():
    assert np.mean([check.rejected for check in checks(dataset_of(vendors(6)), 0.25, draws(40, 18))]) > 0.75


def test_a_rejection_is_the_first_doubt_and_their_fit_the_answer_everywhere(tmp_path):
    run = rejected_lump()
    result, own = run.to_json(), run.trusted_check.fit.coefficients
    assert result["doubts"][0]["name"] == "trusted_reject" and "'x1'" in result["doubts"][0]["message"]
    assert result["trusted"]["rejected"] and result["trusted"]["batches"] == TRUSTED
    assert result["answer"]["source"] == "trusted" and abs(result["answer"]["coefficients"]["x1"] - 5) < 3 * ERROR
    write_run(run, tmp_path / "run")
    for fitted in (load_run(tmp_path / "run"), FittedList.from_run(run)):
        found = predict(fitted, {"x1": [1.0], "x2": [0.0]}, [fitted.answer], interval="confidence")
        assert found.lower < found.values == pytest.approx(own[0] + own[2])
    assert verify_run(tmp_path / "run", vendors(12)).sections[-1].subject == "trusted"


def test_a_strict_run_fails_at_a_rejection():
    loose = {"feature_moment": 1e9, "average_moment": 1e9}
    options = {"trusted": TRUSTED, "strict": True, "thresholds": loose}
    options |= dict.fromkeys(["sensitivity", "completeness", "clean_fit"], False)
    with pytest.raises(PreconditionError, match="the trusted rows reject candidate 1"):
        analyse(dataset_of(vendors(12)), Settings(1), **options)


@pytest.mark.parametrize("key", ["trusted", "answer"])
def test_an_edit_to_their_coefficients_is_caught(key, tmp_path):
    write_run(rejected_lump(), tmp_path / "run")
    document = rejected_lump().to_json()
    document[key]["coefficients"]["x1"] = 6.0
    (tmp_path / "run/result.json").write_text(json.dumps(document | {"checksum": checksum(document)}))
    assert not verify_run(tmp_path / "run", vendors(12)).valid


def test_rows_that_cannot_estimate_everything_reject_without_taking_over():
    table = vendors(0) | {"rare": (np.arange(600) >= 500) * 1.0}
    table["y"] = table["y"] + 4 * (np.arange(600) < 50)
    run = listed(dataset_of(table), [range(60)], trusted=TRUSTED)
    assert run.trusted_check.rejected and not run.falls_back and "cannot take its place" in run.doubts[0].message
    assert run.to_json()["trusted"]["undetectable_bias"]["rare"] is None


def test_rows_that_are_the_whole_fit_do_not_test_it():
    run = listed(dataset_of(vendors(0)), [range(5)], trusted=TRUSTED)
    assert run.trusted_check.p_value is None and not run.doubts


@pytest.mark.parametrize("model", [{"fixed_effects": ["batch"]}, {"weights": "w"}, {"intercept": False}])
@pytest.mark.parametrize(("bias", "rejected"), [(0, False), (14, True)])
def test_the_test_works_with_other_models(model, bias, rejected):
    table = vendors(bias) | {"w": 1.0 + np.arange(600) % 2}
    dataset = Dataset.from_table(table, infer_recipe(Columns(table), "y", "batch", ["x1", "x2"], **model))
    assert checks(dataset, 0.25, [np.arange(5)])[0].rejected == rejected


def test_a_table_without_noise_is_not_rejected_for_rounding():
    table = vendors(0)
    assert not checks(dataset_of(table | {"y": 0.1 * table["x1"] + 1e9}), 0.25, [np.arange(5)])[0].rejected


def test_select_tests_a_saved_run_on_new_rows(tmp_path):
    write_run(lump(12), tmp_path / "run")
    found = preference(load_run(tmp_path / "run"), {key: own[:150] for key, own in vendors(0, seed=1).items()})
    assert found.check.rejected and found.notes[0].startswith("The trusted rows reject candidate 1")
    assert load_run(tmp_path / "run").scatter(0).suspect == pytest.approx(lump(12).scatter(0).suspect)


def test_the_estimator_falls_back_on_new_rows_that_reject_its_fit_and_returns_for_rows_that_do_not():
    def parts(table, rows):
        return np.column_stack([table["x1"], table["x2"]])[rows], table["y"][rows], table["batch"][rows]

    model = BatchListRegressor(alpha=1, audit=False).fit(*parts(vendors(12), slice(None)))
    x, y, groups = parts(vendors(0, seed=1), slice(150))
    with pytest.warns(UserWarning, match="reject candidate 1"):
        model.select(x, y, groups)
    own = np.linalg.lstsq(np.column_stack([x, np.ones(150)]), y)[0]
    assert model.doubts_[0].name == "trusted_reject" and model.coef_ == pytest.approx(own[:2])
    assert "Doubt: The trusted rows reject" in str(model.summary()) and "(the answer)" in str(model.summary())
    low, high = model.predict_interval([[0, 0]], kind="confidence")[0]
    assert model.predict([[0, 0]]) == pytest.approx(own[2]) == (low + high) / 2
    model.select(*parts(vendors(12, seed=2), slice(None)))
    assert not model.trusted_.rejected and model.coef_ == pytest.approx(model.candidates_[0].coef)
    assert "trusted_reject" not in [doubt.name for doubt in model.doubts_]


@pytest.mark.parametrize(("trusted", "is_divided"), [(["b0", "b40"], True), (TRUSTED, False), (["b40", "b41"], False)])
def test_trusted_batches_that_follow_different_regressions_are_named(trusted, is_divided):
    run = listed(dataset_of(vendors(60)), [range(60)], [range(18)], trusted=trusted, selected=0)
    assert any("alternative 2 holds 'b0', and misses 'b40'" in note for note in run.warnings) == is_divided
    assert any("disagree" in note for note in run.warnings) == is_divided
