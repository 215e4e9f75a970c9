"""The prover with no time limit to speak of, so that a verdict does not depend on the machine or on its load."""

from functools import partial

import sosproofs

SECONDS = 1e6

is_sos, lower_bound, prove, pseudo_expectation, solve_program = (
    partial(getattr(sosproofs, name), time_limit=SECONDS)
    for name in ("is_sos", "lower_bound", "prove", "pseudo_expectation", "solve_program")
)
