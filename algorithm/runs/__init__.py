"""A whole run: preconditions, decoding and audit, and the folder that holds them."""

from algorithm.runs.analysis import PreconditionError, analyse, examine
from algorithm.runs.apart import BatchAccount, Trait
from algorithm.runs.doubts import trusted_sentence
from algorithm.runs.run import Run
from algorithm.runs.tightening import Tightening, tighten_run
from algorithm.runs.trusted import TrustedCheck
from algorithm.runs.writing import REPORT_FILE, check_folder, write_run

__all__ = [
    "REPORT_FILE",
    "BatchAccount",
    "PreconditionError",
    "Run",
    "Tightening",
    "Trait",
    "TrustedCheck",
    "analyse",
    "check_folder",
    "examine",
    "tighten_run",
    "trusted_sentence",
    "write_run",
]
