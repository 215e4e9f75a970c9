"""The searches behind each question. They run in the worker process, and return only what the kernel has accepted."""

from sosproofs.prover.search.bounding import bound_below
from sosproofs.prover.search.decision import decide
from sosproofs.prover.search.expectations import relax
from sosproofs.prover.search.scope import bound_claim, decide_claim
from sosproofs.prover.search.squares import decide_squares

__all__ = [
    "bound_below",
    "bound_claim",
    "decide",
    "decide_claim",
    "decide_squares",
    "relax",
]
