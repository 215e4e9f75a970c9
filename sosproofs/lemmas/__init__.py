"""The paper's sum-of-squares lemmas, as checked derivations with explicit constants.

Throughout, k is the even degree of a moment. Where the paper writes 2k for it, pass twice the paper's k.
"""

from sosproofs.derivations.expressions import even_degree
from sosproofs.lemmas import every_size
from sosproofs.lemmas.chain import AverageBound, chain_on_data
from sosproofs.lemmas.classical import (
    am_gm,
    anti_concentration,
    cauchy_schwarz,
    hoelder,
    jensen,
    paley_zygmund,
    triangle,
)
from sosproofs.lemmas.every_size import hypercontractive, list_mean, robust_mean, robust_regression
from sosproofs.lemmas.lemma import Lemma
from sosproofs.lemmas.regression import batch_average, one_row
from sosproofs.lemmas.sums import MAX_K, Form, constant_of, marcinkiewicz_zygmund
from sosproofs.lemmas.tensors import coefficient_bound, gaussian_moments, population_to_sample, sampling_error

__all__ = [
    "MAX_K",
    "AverageBound",
    "Form",
    "Lemma",
    "am_gm",
    "anti_concentration",
    "batch_average",
    "cauchy_schwarz",
    "chain_on_data",
    "coefficient_bound",
    "constant_of",
    "even_degree",
    "every_size",
    "gaussian_moments",
    "hoelder",
    "hypercontractive",
    "jensen",
    "list_mean",
    "marcinkiewicz_zygmund",
    "one_row",
    "paley_zygmund",
    "population_to_sample",
    "robust_mean",
    "robust_regression",
    "sampling_error",
    "triangle",
]
