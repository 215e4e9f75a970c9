"""Regression problems with a planted answer and a choice of corruptions."""

from algorithm.datasets.corruptions import CORRUPTIONS
from algorithm.datasets.generator import Truth, make_corrupted_batches

__all__ = ["CORRUPTIONS", "Truth", "make_corrupted_batches"]
