"""The scikit-learn estimator."""

from algorithm.estimator.listing import ListedRegressor
from algorithm.estimator.regressor import BatchListRegressor

__all__ = ["BatchListRegressor", "ListedRegressor"]
