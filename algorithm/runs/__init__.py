"""A whole run: preconditions, decoding and audit, and the folder that holds them."""

from algorithm.runs.analysis import PreconditionError, analyse, examine
from algorithm.runs.run import Run
from algorithm.runs.writing import check_folder, write_run

__all__ = ["PreconditionError", "Run", "analyse", "check_folder", "examine", "write_run"]
