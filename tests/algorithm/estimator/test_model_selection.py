"""The estimator within scikit-learn's tools that pass it only X, or that pair its coefficients with X."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import KFold, cross_val_predict, cross_val_score

from algorithm import BatchListRegressor
from certificates import InputError

RNG = np.random.default_rng(2)
SHOP = pd.Series(np.arange(120) % 10, name="shop")
X = pd.DataFrame({"a": RNG.normal(size=120), "b": RNG.normal(size=120)})
Y = (2 * X.a + 0.1 * X.b + RNG.normal(0, 0.01, 120)).rename("y")
FOLDS = KFold(2)


def quick(**options):
    return BatchListRegressor(1, audit=False, **options)


def test_fixed_effects_in_a_column_of_x_reach_predict_and_others_say_why_not():
    frame, y, given = X.assign(shop=SHOP), Y + SHOP, {"cv": FOLDS, "params": {"groups": SHOP}}
    assert cross_val_predict(quick(fixed_effects="shop"), frame, y, **given) == pytest.approx(y, abs=0.1)
    assert cross_val_score(quick(formula="y ~ a + b | shop"), frame, y, scoring="r2", **given).min() > 0.999
    with pytest.raises(InputError, match="make the groups a column of X"):
        cross_val_predict(quick(fixed_effects="batch"), X, y, **given)


def test_a_transformed_target_is_scored_on_its_scale_or_the_scorer_is_warned():
    model, given = quick(formula="log(y) ~ a + b"), {"cv": FOLDS, "params": {"groups": SHOP}}
    assert cross_val_score(model, X, np.exp(Y), **given).min() > 0.999
    with pytest.warns(UserWarning, match="TransformedTargetRegressor"):
        cross_val_score(model, X, np.exp(Y), scoring="r2", **given)
    wrapped = TransformedTargetRegressor(quick(formula="y ~ a + b"), func=np.log, inverse_func=np.exp)
    assert cross_val_score(wrapped, X, np.exp(Y), scoring="r2", **given).min() > 0.99


def test_rows_that_fit_would_drop_cannot_be_predicted_and_the_error_says_what_to_do():
    frame = X.assign(a=X.a.where(X.index != 3))
    with pytest.raises(InputError, match=r"(?s)row 4 .*before cross-validation"):
        cross_val_predict(quick(drop_missing=True), frame, Y, cv=FOLDS, params={"groups": SHOP})


def test_coefficients_are_in_the_order_of_x_or_a_warning_says_so():
    selector = SelectFromModel(quick(formula="y ~ b + a")).fit(X, Y, groups=SHOP)
    assert selector.get_feature_names_out().tolist() == ["a"] and selector.estimator_.coef_names_ == ["a", "b"]
    with pytest.warns(UserWarning, match="follows coef_names_"):
        quick(formula="y ~ a + a:b").fit(X, Y, SHOP)


def test_long_batch_ids_beside_a_missing_one_stay_apart():
    ids = pd.Series([None, *(10**17 + shop for shop in SHOP.tolist()[1:])], dtype="Int64")
    batches = quick(drop_missing=True).fit(X, Y, ids).candidates_[0].batches
    assert sorted(batches) == [10**17 + shop for shop in range(10)]
