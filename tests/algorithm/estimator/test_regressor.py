import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.exceptions import NotFittedError

from algorithm import BatchListRegressor
from certificates import InputError
from tests.sosproofs_cli.running import sosproofs, two_populations

DATA = two_populations()
KIND = np.array(["plain", "<b>"])[np.arange(480) % 3 // 2]
FRAME = pd.DataFrame({"a": DATA["a"], "b": DATA["b"], "kind": KIND})
Y = pd.Series(DATA["y"] + 5 * (KIND == "plain"), name="sales")
SHOP = pd.Series(DATA["batch"], name="shop")


def quick(**options):
    return BatchListRegressor(**{"alpha": 0.4, "audit": False} | options)


@pytest.fixture(scope="module")
def fitted():
    return BatchListRegressor(alpha=0.4).fit(FRAME, Y, groups=SHOP)


@pytest.fixture
def model(fitted):
    return pickle.loads(pickle.dumps(fitted))  # noqa: S301


def test_the_list_holds_both_populations_under_the_callers_names_and_labels(model):
    odd, even = sorted(model.candidates_, key=lambda candidate: candidate.coefficients["a"])
    assert even.coefficients == pytest.approx({"a": 2, "b": -1, "kind=plain": 5}, abs=0.05)
    assert odd.coefficients == pytest.approx({"a": -3, "b": 4, "kind=plain": 5}, abs=0.05)
    assert (even.intercept, even.sigma, even.share) == pytest.approx((1, 0.1, 0.5), abs=0.05)
    assert even.batches == list(range(0, 60, 2))
    assert even.audit["second_moment"].verdict == "proved" and len(model.audit_.candidates) == 2
    assert even.sensitivity.coefficients["a"].flip.at_least > 1 and model.completeness_.verdict == "proved"
    assert model.feature_names_in_.tolist() == ["a", "b", "kind"]
    assert (model.labels_ == model.candidates_.index(odd)).tolist() == (SHOP % 2 == 1).tolist()


def test_trusted_rows_select_what_predict_follows(model):
    point = pd.DataFrame({"a": [1], "b": [0], "kind": ["plain"]})
    with pytest.warns(UserWarning, match="select"):
        model.predict(point)
    assert sorted(model.predict_all(point)[0]) == pytest.approx([2, 8], abs=0.1)
    assert model.select(FRAME[:3], Y[:3]).predict(point) == pytest.approx([8], abs=0.1)
    assert model.select(FRAME[8:11], Y[8:11]).predict(point) == pytest.approx([2], abs=0.1)
    assert (*model.coef_, model.intercept_) == pytest.approx((-3, 4, 5, 0), abs=0.05)


def test_new_batches_go_to_their_candidate_or_to_none(model):
    new = model.assign(FRAME[:24], Y[:24] + 100 * (SHOP[:24] == 2), np.repeat(["p", "q", "r"], 8))
    assert new.tolist() == [*model.labels_[:16], *[-1] * 8]


def test_an_unseen_level_is_pointed_out(model):
    with pytest.warns(UserWarning, match="'new'.*not seen"):
        model.predict_all(FRAME[:1].assign(kind="new"))


def test_numpy_and_polars_give_the_same_list(model):
    expected = [candidate.coef.tolist() for candidate in model.candidates_]
    array = np.column_stack([DATA["a"], DATA["b"], KIND == "plain"])
    polars = pl.DataFrame(FRAME.to_dict("list")).with_columns(pl.col("kind").cast(pl.Categorical))
    for features, y, groups in ((array, list(Y), list(SHOP)), (polars, pl.Series(list(Y)), pl.Series(list(SHOP)))):
        assert [candidate.coef.tolist() for candidate in quick().fit(features, y, groups).candidates_] == expected


def test_numbers_that_pandas_calls_categories_become_indicators():
    frame = FRAME.assign(kind=pd.Categorical(np.arange(480) % 3))
    assert list(quick(alpha=1).fit(frame, Y, SHOP).candidates_[0].coefficients) == ["a", "b", "kind=1", "kind=2"]


def test_missing_values_raise_unless_they_are_dropped():
    frame = FRAME.astype({"a": "Float64"})
    frame.loc[[0, 9], "a"] = pd.NA
    with pytest.raises(InputError, match=r"column 'a', rows 1, 10.*drop_missing"):
        quick().fit(frame, Y, SHOP)
    model = quick(drop_missing=True).fit(frame, Y, SHOP)
    assert np.flatnonzero(model.labels_ < 0).tolist() == [0, 9] and "missing values: 2" in str(model.summary())
    with pytest.raises(InputError, match="column 'a', row 1 "):
        model.predict(frame[:2])


def test_without_groups_each_row_is_a_batch():
    y = np.where(np.arange(480) % 10 < 7, 1 + 2 * DATA["a"] + DATA["b"] / 10, 40 * DATA["b"])
    model = quick(alpha=0.7).fit(DATA["a"][:, None], y).select([[0], [1]], [1, 3])
    assert (*model.coef_, model.intercept_) == pytest.approx((2, 1), abs=0.05)
    assert "480 rows in 480 batches" in str(model.summary())


def test_the_saved_run_verifies_against_the_table_as_a_file(model, tmp_path):
    model.save(tmp_path / "run")
    pd.concat([SHOP, FRAME, Y], axis=1).to_csv(tmp_path / "table.csv")
    assert sosproofs("verify", tmp_path / "run", "--data", tmp_path / "table.csv").status == 0
    pd.concat([SHOP, FRAME, Y + 1], axis=1).to_csv(tmp_path / "table.csv")
    assert sosproofs("verify", tmp_path / "run", "--data", tmp_path / "table.csv").status == 1


def test_a_batch_column_that_was_left_in_x_is_pointed_out():
    with pytest.warns(UserWarning, match="'shop'.*used as a feature"):
        quick(alpha=1).fit(FRAME.assign(shop=SHOP), Y, SHOP)


def test_the_summary_shows_names_as_text():
    model = quick(fit_intercept=False).fit(FRAME, Y, SHOP)
    page = model._repr_mimebundle_()["text/html"]
    assert "kind=&lt;b&gt;" in page and "<b>" not in page
    assert "kind=<b>" in str(model.summary()) and "BatchListRegressor" in quick()._repr_html_()


@pytest.mark.parametrize(
    ("options", "groups", "message"),
    [
        ({"alpha": 20}, SHOP, "alpha is the share"),
        ({"audit": "no"}, SHOP, "True or False"),
        ({}, SHOP[:5], "inconsistent numbers of samples"),
        ({}, "shop", "not column names"),
        ({}, [None, *SHOP[1:]], "column 'batch', row 1 "),
    ],
)
def test_a_fit_that_fails_says_why_and_leaves_no_earlier_result(model, options, groups, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(**options).fit(FRAME, Y, groups)
    with pytest.raises(NotFittedError):
        model.summary()


def test_a_formula_takes_its_target_from_y_or_from_x_and_is_scored_on_its_own_scale():
    frame = FRAME.assign(sales=np.exp(Y), shop=SHOP)
    model = quick(formula="log(sales) ~ a + b + kind").fit(frame, groups="shop", trusted=[0])
    assert model.coef_ == pytest.approx([2, -1, 5], abs=0.05) and model.selected_probability_ > 0.99
    assert 0 < model.standard_errors_["kind[T.plain]"] < 0.05
    assert model.score(frame[:8]) > 0.99 and model.predict(FRAME[:8]) == pytest.approx(Y[:8], abs=0.4)
    same = quick(formula="log(sales) ~ .").fit(FRAME, np.exp(Y).to_numpy(), SHOP).select(FRAME[:8], np.exp(Y[:8]))
    assert same.coef_.tolist() == model.coef_.tolist()


def test_the_first_category_of_a_frame_is_a_formulas_baseline():
    frame = FRAME.assign(kind=pd.Categorical(KIND, ["plain", "<b>"]))
    assert list(quick(alpha=1, formula="sales ~ kind").fit(frame, Y, SHOP).candidates_[0].coefficients) == [
        "kind[T.<b>]"
    ]


def test_nested_groups_fixed_effects_and_weights_are_saved_under_their_names(tmp_path):
    groups = pd.DataFrame({"town": SHOP // 2, "side": SHOP % 2})[:160]
    weights, y = pd.Series(1 + np.arange(160) % 3, name="n"), (Y + 10 * SHOP).rename("sales")[:160]
    model = BatchListRegressor(0.4, fixed_effects="batch").fit(FRAME[:160], y, groups, weights, trusted=[(3, 0)])
    assert (0, 0) in model.candidates_[model.selected_].batches
    assert model.predict(FRAME[16:24], groups[16:24]) == pytest.approx(y[16:24], abs=0.4)
    with pytest.raises(InputError, match="need their groups"):
        model.predict(FRAME[:1])
    model.save(tmp_path / "run")
    pd.concat([groups, FRAME[:160], y, weights], axis=1).to_csv(tmp_path / "table.csv")
    assert sosproofs("verify", tmp_path / "run", "--data", tmp_path / "table.csv").status == 0


def test_alpha_may_be_left_to_the_data():
    model = quick(alpha=None).fit(FRAME, Y, SHOP)
    assert (model.alpha_, model.alpha_met_, len(model.candidates_)) == (0.5, True, 2)
    assert model.least_squares_.coefficients[0] == pytest.approx(-0.5, abs=0.5)
