"""Deciding whether a polynomial is a sum of squares."""

from collections.abc import Callable
from contextlib import suppress

from flint import fmpq

from certificates import Certificate, InvalidCertificate, verify
from certificates.polynomials import Functional, SeparationClaim, possible_monomials, terms_of
from sosproofs.algebra import Problem
from sosproofs.answer import Verdict
from sosproofs.identities.blocks import Block, Shape
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.equations import Ansatz, IdentityProgram
from sosproofs.identities.polynomials import from_exponents, sparse_polynomial, to_terms
from sosproofs.identities.requirement import Requirement
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.prover.results import OUT_OF_TIME, Decision
from sosproofs.prover.search.decision import proof_at, refutation_of
from sosproofs.sdp.integers import whole_numbers
from sosproofs.sdp.program import ONE
from sosproofs.sdp.solve import separating_weights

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
    requirement = Requirement(count, {ONE: sparse_polynomial(polynomial)}, {}, {})
    blocks = Block((), ((),), in_multiplier=True), Block((), tuple(map(from_exponents, possible_monomials(polynomial))))
    shape = Shape(blocks).by_signs(requirement)
    identities = IdentityProgram([Ansatz(requirement, Coordinates.unchanged(count), shape)])
    for weights in separating_weights(identities.program, deadline):
        values = {
            identities.monomials[row]: fmpq(-c)
            for row, c in zip(weights, whole_numbers(weights.values()), strict=True)
            if c
        }
        if verify(certificate := Certificate(claim, Functional(to_terms(values, count)))):
            return certificate
    return None
