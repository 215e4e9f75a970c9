"""A list with absorbed fixed effects is the list that indicators give, and can be used like any other."""

import numpy as np
import pytest

from algorithm.decoding import Settings
from algorithm.estimates import UNAUDITED, constants_fitted, swept
from algorithm.prediction import FittedList, load_run, predict, preference
from algorithm.recipes import effects, infer_recipe
from algorithm.runs import analyse, examine, write_run
from algorithm.sensitivity import sensitivity_of_run
from certificates import Columns, Dataset, InputError, Recipe, Term
from certificates.runs import verify_run

WORKERS, YEARS, BAD = 60, 8, 15


def workers():
    """Workers who move between 30 firms. The first few follow other slopes."""
    rng = np.random.default_rng(0)
    worker, firm = np.repeat(np.arange(WORKERS), YEARS), rng.integers(0, 30, WORKERS * YEARS)
    constants = 3 * rng.standard_normal(30)[firm] + rng.standard_normal(WORKERS)[worker]
    a, b, noise = rng.standard_normal((3, len(worker)))
    a += constants / 2
    y = a - 2 * b + constants + noise / 4 + (worker < BAD) * 6 * b
    return {"worker": worker, "firm": firm, "a": a, "b": b, "y": y, "w": rng.uniform(0.5, 2, len(y))}


TABLE = workers()


def rows(which):
    return {name: values[which] for name, values in TABLE.items()}


def dataset(table, absorbed):
    with pytest.MonkeyPatch.context() as patch:
        if absorbed:
            patch.setattr(effects, "FEW_INDICATORS", 0)
            patch.setattr(effects, "MOST_ENTRIES", 0)
        recipe = infer_recipe(Columns(table), None, "worker", formula="y ~ a + b | worker + firm", weights="w")
    assert bool(recipe.absorbed) == absorbed
    return Dataset.from_table(table, recipe)


@pytest.fixture(scope="module")
def run():
    return analyse(dataset(TABLE, True), Settings(alpha=0.6), trusted=range(30, 42))


@pytest.fixture(scope="module")
def with_indicators(run):
    """Least squares on the first candidate's batches alone."""
    own = rows(np.isin(TABLE["worker"], run.candidates[0].batches))
    return own, analyse(dataset(own, False), Settings(alpha=1), audit=False)


def test_the_fit_is_least_squares_with_indicators_on_its_own_batches(run, with_indicators):
    assert run.candidates[0].batches.min() == BAD and len(run.candidates[0].batches) >= WORKERS - BAD - 1
    ours, theirs = run.estimates[0], with_indicators[1].least_squares
    assert ours.coefficients == pytest.approx(theirs.coefficients[:2], rel=1e-8)
    assert ours.standard_errors == pytest.approx(theirs.standard_errors[:2], rel=1e-8)
    assert run.least_squares.coefficients[1] > -1.5 and not run.trusted_check.rejected


def test_a_saved_run_predicts_selects_and_has_its_sensitivity_proved(run, with_indicators, tmp_path):
    (own, plain), folder = with_indicators, tmp_path / "run"
    write_run(run, folder)
    fitted = load_run(folder)
    found = predict(fitted, own, [0], interval="prediction")
    assert found.values == pytest.approx(predict(FittedList.from_run(plain), own).values, abs=1e-4)
    assert np.mean((found.lower[:, 0] < own["y"]) & (own["y"] < found.upper[:, 0])) > 0.9
    assert preference(fitted, rows(TABLE["worker"] >= 45)).place == 0

    entry = sensitivity_of_run(folder, TABLE, 1, coefficients="b", remove=1, effort=0.003)["b"]
    assert (entry.estimate, entry.standard_error) == pytest.approx(
        (run.estimates[0].coefficients[1], run.estimates[0].standard_errors[1])
    )
    assert UNAUDITED in run.notes and "not audited" in verify_run(folder, TABLE).reason


def test_a_new_level_is_named_and_may_take_the_mean_effect(run):
    new, fitted = rows(slice(-3, None)), FittedList.from_run(run)
    new["firm"] = np.array([0, 99, 1])
    with pytest.raises(InputError, match="Column 'firm', row 2: '99' was not seen"):
        predict(fitted, new)
    assert np.isnan(predict(fitted, new, unseen="blank").values[:, 0]).tolist() == [False, True, False]
    assert np.isfinite(predict(fitted, new, unseen="baseline").values).all()


def test_what_needs_the_audit_is_declined_with_the_reason():
    for attempt in (examine, lambda *given: analyse(*given, strict=True)):
        with pytest.raises(InputError, match="a column for each fixed effect"):
            attempt(dataset(TABLE, True), Settings(alpha=0.6))


def test_each_set_of_linked_levels_has_one_constant_too_many():
    table = {"p": list("aabbcc"), "q": list("uvuvww"), "x": range(6), "y": range(6)}
    data = Dataset.from_table(table, Recipe((Term("x"),), target="y", absorbed=(("p",), ("q",))))
    assert constants_fitted(swept(data, np.ones(6))) == 4


def test_gross_errors_in_most_batches_do_not_reach_the_clean_ones_through_the_effects():
    noise = 1e3 * np.random.default_rng(1).standard_normal(WORKERS * YEARS) * (TABLE["worker"] < 36)
    found = analyse(dataset(TABLE | {"y": TABLE["y"] + noise}, True), Settings(alpha=0.3))
    clean = min(found.candidates, key=lambda fit: fit.sigma)
    assert clean.batches.tolist() == list(range(36, WORKERS)) and clean.coefficients == pytest.approx([1, -2], abs=0.1)
