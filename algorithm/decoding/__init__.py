"""List-decodable regression from batches."""

from algorithm.decoding.alpha import AlphaEstimate, estimate_alpha
from algorithm.decoding.choosing import assign, select, selection_probabilities
from algorithm.decoding.constants import LEAST_CLEAN_BATCHES, MAX_K
from algorithm.decoding.decoder import decode
from algorithm.decoding.least_squares import batch_losses, fit_batches
from algorithm.decoding.reduction import random_batches
from algorithm.decoding.results import Candidate, Decoding, Doubt, PruningWitness, Round
from algorithm.decoding.settings import METHODS, Settings, alpha_for, check_alpha

__all__ = [
    "LEAST_CLEAN_BATCHES",
    "MAX_K",
    "METHODS",
    "AlphaEstimate",
    "Candidate",
    "Decoding",
    "Doubt",
    "PruningWitness",
    "Round",
    "Settings",
    "alpha_for",
    "assign",
    "batch_losses",
    "check_alpha",
    "decode",
    "estimate_alpha",
    "fit_batches",
    "random_batches",
    "select",
    "selection_probabilities",
]
