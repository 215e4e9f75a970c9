"""The scikit-learn estimator."""

from algorithm.estimator.listing import ListedRegressor
from algorithm.estimator.regressor import BatchListRegressor
from algorithm.estimator.summary import Summary

__all__ = ["BatchListRegressor", "ListedRegressor", "Summary"]
