"""What the search found, written as the kernel's records and handed to it."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from certificates import Certificate, verify
from certificates.polynomials import (
    CounterexampleClaim,
    Evaluation,
    Identity,
    PolynomialClaim,
    PolynomialProof,
)
from sosproofs.algebra import Problem
from sosproofs.answer import Verdict
from sosproofs.identities.coordinates import Coordinates
from sosproofs.prover.results import Decision
from sosproofs.prover.search.hierarchy import ProvedCase


def proof_certificate(problem: Problem, coordinates: Coordinates, cases: Sequence[ProvedCase]) -> Certificate:
    """Return the cases, found in other coordinates, as an unchecked certificate."""
    proof = PolynomialProof(tuple(tuple(_identities(case, coordinates)) for case in cases))
    return Certificate(PolynomialClaim(*problem.records, max(case.degree for case in cases)), proof)


def _identities(case: ProvedCase, coordinates: Coordinates) -> Iterator[Identity]:
    *earlier, last = (step.outward(coordinates) for step in case.steps)
    # Later identities take multiples of the earlier ones' bases, so only the last may have its bases rescaled.
    return (step.record(len(coordinates.scales)) for step in (*earlier, last.tidied()))


def refuted_at(problem: Problem, point: Sequence[fmpq]) -> Decision:
    """Return the refutation by a point in the user's variables, if the kernel agrees."""
    claim = CounterexampleClaim(*problem.records, tuple(map(str, point)))
    return checked(Verdict.REFUTED, Certificate(claim, Evaluation()))


def checked(verdict: Verdict, certificate: Certificate) -> Decision:
    """Return the verdict if the kernel accepts the certificate, and otherwise ``undecided``."""
    if outcome := verify(certificate):
        return Decision(verdict, certificate)
    return Decision(Verdict.UNDECIDED, note=f"The kernel refused what the search found: {outcome.reason}")
