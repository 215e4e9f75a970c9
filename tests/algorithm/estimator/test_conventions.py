"""scikit-learn's own checks, and its tools for composing estimators."""

import numpy as np
import pytest
import sklearn
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

from algorithm import BatchListRegressor
from tests.sosproofs_cli.running import two_populations

pytestmark = pytest.mark.filterwarnings("ignore:.*best supported")

DATA = two_populations()
X, Y, GROUPS = np.column_stack([DATA["a"], DATA["b"]]), DATA["y"], DATA["batch"]


class FixedAlpha(BatchListRegressor):
    """Some checks set alpha to 0.01, taking it for a penalty, and so ask for a long list. Here it stays as it was."""

    alpha = property(lambda self: 0.9, lambda self, value: None)


SETTING_ALPHA = ("check_regressors_train", "check_regressors_int", "check_regressor_data_not_an_array")


@parametrize_with_checks([BatchListRegressor(alpha=0.9, audit=False)])
def test_estimator_checks(estimator, check):
    check(FixedAlpha(audit=False) if any(name in repr(check) for name in SETTING_ALPHA) else estimator)


def test_column_names_are_checked_as_everywhere():
    check_dataframe_column_names_consistency("BatchListRegressor", BatchListRegressor(alpha=1, audit=False))


def test_a_pipeline_passes_groups_by_prefix():
    pipeline = make_pipeline(StandardScaler(), BatchListRegressor(alpha=0.4, audit=False))
    pipeline.fit(X, Y, batchlistregressor__groups=GROUPS)
    pipeline[-1].select(pipeline[:-1].transform(X[:4]), Y[:4])
    assert pipeline.predict([[1, 1]]) == pytest.approx([2], abs=0.05)


def test_groups_are_routed_to_both_the_splitter_and_the_estimator():
    pipeline, folds = make_pipeline(StandardScaler(), BatchListRegressor(alpha=0.3, audit=False)), GroupKFold(2)
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(pipeline, X, Y, cv=folds, params={"groups": GROUPS}, return_estimator=True)
    for fitted, (train, _) in zip(found["estimator"], folds.split(X, Y, GROUPS), strict=True):
        assert set(fitted[-1].run_.dataset.labels) == set(map(str, GROUPS[train]))
