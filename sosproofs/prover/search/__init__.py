"""The searches behind each question. They run in the worker process, and return only what the kernel has accepted."""

from sosproofs.prover.search.bounding import bound_below
from sosproofs.prover.search.decision import decide
from sosproofs.prover.search.expectations import relax
from sosproofs.prover.search.squares import decide_squares
from sosproofs.prover.search.stated_bounds import bound_stated
from sosproofs.prover.search.stated_claims import decide_polynomial, decide_stated

__all__ = [
    "bound_below",
    "bound_stated",
    "decide",
    "decide_polynomial",
    "decide_squares",
    "decide_stated",
    "relax",
]
