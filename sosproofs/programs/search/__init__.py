"""The searches behind sum-of-squares programs."""

from sosproofs.programs.search.exchange import read_solution, write_program
from sosproofs.programs.search.minimisers import find_minimisers
from sosproofs.programs.search.unknowns import find_unknowns

__all__ = ["find_minimisers", "find_unknowns", "read_solution", "write_program"]
