"""Deciding whether a polynomial is a sum of squares."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from certificates import Certificate, InvalidCertificate, verify
from certificates.polynomials import Functional, SeparationClaim, possible_monomials, terms_of
from sosproofs.algebra import Problem
from sosproofs.answer import Verdict
from sosproofs.identities.blocks import Block, Ingredients
from sosproofs.identities.equations import equations_of
from sosproofs.identities.monomials import Parities
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.prover.results import OUT_OF_TIME, Decision
from sosproofs.prover.search.decision import proof_at, refutation_of
from sosproofs.sdp.interior import separations

IRRATIONAL = (
    "No rational squares were found, and no functional that rules out real ones. That is what happens when a "
    "polynomial is a sum of squares only with irrational coefficients, which no certificate can hold. To show that it "
    "is non-negative, use prove, which can add a multiplier."
)


def decide_squares(problem: Problem, options: Limits, deadline: Deadline, report: Callable[[str], None]) -> Decision:
    """Return a decomposition, or else a functional that separates the polynomial from every one."""
    try:
        report("Looking for squares")
        with suppress(OutOfTime):
            if certificate := proof_at(problem, problem.degree, False, deadline):
                return Decision(Verdict.PROVED, certificate)
        report("Looking for a separating functional")
        if certificate := _separation(problem, deadline):
            return Decision(Verdict.REFUTED, certificate)
        note = IRRATIONAL
    except OutOfTime:
        note = OUT_OF_TIME
    except (InvalidCertificate, TooLarge) as limit:
        # With too many monomials for a functional, a point where the polynomial is negative still settles it.
        if (refutation := refutation_of(problem, deadline)) is not None:
            return refutation
        note = f"No squares were found, and the program that could rule them out is too large. {limit}".strip()
    return Decision(Verdict.UNDECIDED, note=note)


def _separation(problem: Problem, deadline: Deadline) -> Certificate | None:
    polynomial, count = problem.goals[0].polynomial, len(problem.variables)
    claim = SeparationClaim(problem.variables, terms_of(polynomial))
    if not count:
        certificate = Certificate(claim, Functional((("1", ()),)))
        return certificate if verify(certificate) else None
    blocks, one = [Block.scalar(-polynomial)], polynomial.context().constant(1)
    for monomials in Parities([polynomial], []).split(np.array(possible_monomials(polynomial))):
        blocks.append(Block((), False, one, monomials, np.eye(len(monomials), dtype=np.int64)))
    equations = equations_of(Ingredients.of([polynomial], [], 0), blocks)
    for weights in separations(equations.cone, deadline):
        functional = polynomial.context().from_dict({equations.monomials[row]: value for row, value in weights.items()})
        common = math.gcd(*weights.values())
        if verify(certificate := Certificate(claim, Functional(terms_of(functional / common)))):
            return certificate
    return None
