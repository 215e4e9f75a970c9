"""The lemmas for every number of points n and every dimension d. No certificate here grows with either."""

from sosproofs.lemmas.every_size.classical import cauchy_schwarz, hoelder, jensen, triangle
from sosproofs.lemmas.every_size.independent import gaussian_moments, hypercontractive, marcinkiewicz_zygmund
from sosproofs.lemmas.every_size.regression import batch_average, chain, one_row
from sosproofs.lemmas.every_size.robust import list_mean, robust_mean, robust_regression
from sosproofs.lemmas.every_size.tensors import coefficient_bound, population_to_sample, sampling_error

__all__ = [
    "batch_average",
    "cauchy_schwarz",
    "chain",
    "coefficient_bound",
    "gaussian_moments",
    "hoelder",
    "hypercontractive",
    "jensen",
    "list_mean",
    "marcinkiewicz_zygmund",
    "one_row",
    "population_to_sample",
    "robust_mean",
    "robust_regression",
    "sampling_error",
    "triangle",
]
