"""The prover: proofs, counterexamples and bounds for polynomial inequalities, each checked by the kernel."""

from sosproofs.prover.questions import is_sos, lower_bound, prove, pseudo_expectation, solve_program
from sosproofs.prover.results import Decision, LowerBound, PseudoExpectation, Solution

__all__ = [
    "Decision",
    "LowerBound",
    "PseudoExpectation",
    "Solution",
    "is_sos",
    "lower_bound",
    "prove",
    "pseudo_expectation",
    "solve_program",
]
