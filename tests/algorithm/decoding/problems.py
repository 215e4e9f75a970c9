"""Small planted problems, and ways to measure a list against them."""

import numpy as np

from algorithm.batches import Batches
from algorithm.datasets import make_corrupted_batches
from algorithm.decoding import Settings, decode

ALPHA = 0.25


def planted(corruption="mixture", seed=0, **changes):
    shape = {"n_batches": 240, "n_features": 4, "alpha": ALPHA, "random_state": seed} | changes
    return make_corrupted_batches(corruption, **shape)


def run(x, y, groups, alpha=ALPHA, **options):
    return decode(Batches.from_arrays(x, y, groups), Settings(alpha, **options))


def regressors(decoding):
    return np.array([candidate.coefficients for candidate in decoding.candidates])


def prediction_error(decoding, x, expected):
    """The best candidate's root mean square error on these rows, in units of the largest expected value."""
    return np.sqrt(np.square((regressors(decoding) @ x.T - expected) / np.abs(expected).max()).mean(axis=1)).min()


def with_ones(x):
    return np.column_stack([x, np.ones(len(x))])
