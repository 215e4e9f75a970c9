"""The prover: proofs, counterexamples and bounds for polynomial inequalities, each checked by the kernel."""

from importlib import import_module
from typing import Any

from sosproofs.prover.expectations import pseudo_expectation
from sosproofs.prover.questions import is_sos, lower_bound, prove
from sosproofs.prover.results import Decision, LowerBound, PseudoExpectation

__all__ = [
    "Decision",
    "LowerBound",
    "PseudoExpectation",
    "is_sos",
    "lower_bound",
    "prove",
    "pseudo_expectation",
]


def __getattr__(name: str) -> Any:
    # Earlier releases had these two here. Their package imports this one, so they load on first use.
    if name not in ("Solution", "solve_program"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("sosproofs.programs"), name)
