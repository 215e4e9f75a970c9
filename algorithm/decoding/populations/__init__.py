"""Weighing regressors against each other as populations that compete for batches."""
