"""Finds proofs: of polynomial inequalities, of lemmas that compose, and of moment bounds on data.

Each name loads its module on first use, so that a caller pays only for the solvers it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certificates import InputError, verify
    from sosproofs.answer import Answer, Verdict
    from sosproofs.derivations import Derivation, cross_check
    from sosproofs.moments import Delivery, MomentBound, Reference, certify_delivery, certify_moments
    from sosproofs.programs import Minimisers, Solution, SOSProgram, minimisers, prove_psd, solve_program
    from sosproofs.prover import (
        Decision,
        LowerBound,
        PseudoExpectation,
        is_sos,
        lower_bound,
        prove,
        pseudo_expectation,
    )

__all__ = [
    "Answer",
    "Decision",
    "Delivery",
    "Derivation",
    "InputError",
    "LowerBound",
    "Minimisers",
    "MomentBound",
    "PseudoExpectation",
    "Reference",
    "SOSProgram",
    "Solution",
    "Verdict",
    "certify_delivery",
    "certify_moments",
    "cross_check",
    "is_sos",
    "lower_bound",
    "minimisers",
    "prove",
    "prove_psd",
    "pseudo_expectation",
    "solve_program",
    "verify",
]

_HOMES = {
    "Answer": "answer",
    "Decision": "prover",
    "Delivery": "moments",
    "Derivation": "derivations",
    "LowerBound": "prover",
    "Minimisers": "programs",
    "MomentBound": "moments",
    "PseudoExpectation": "prover",
    "Reference": "moments",
    "SOSProgram": "programs",
    "Solution": "programs",
    "Verdict": "answer",
    "certify_delivery": "moments",
    "certify_moments": "moments",
    "cross_check": "derivations",
    "is_sos": "prover",
    "lower_bound": "prover",
    "minimisers": "programs",
    "prove": "prover",
    "prove_psd": "programs",
    "pseudo_expectation": "prover",
    "solve_program": "programs",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in ("InputError", "verify"):
        return getattr(import_module("certificates"), name)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
