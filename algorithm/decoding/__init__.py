"""List-decodable regression from batches."""

from algorithm.decoding.choosing import assign, select
from algorithm.decoding.loop import decode
from algorithm.decoding.reduction import random_batches
from algorithm.decoding.results import Candidate, Decoding, PruningWitness, Round
from algorithm.decoding.settings import Settings

__all__ = [
    "Candidate",
    "Decoding",
    "PruningWitness",
    "Round",
    "Settings",
    "assign",
    "decode",
    "random_batches",
    "select",
]
