"""What the search found, written as the kernel's records and handed to it."""

import math
from collections.abc import Iterator, Sequence

from flint import fmpq

from certificates import Certificate, verify
from certificates.polynomials import (
    CounterexampleClaim,
    Evaluation,
    Identity,
    Multiple,
    PolynomialClaim,
    PolynomialProof,
    Square,
    terms_of,
)
from sosproofs.algebra import Problem
from sosproofs.answer import Verdict
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.terms import FoundIdentity, WeightedSquare
from sosproofs.prover.results import Decision
from sosproofs.prover.search.hierarchy import ProvedCase


def proof_certificate(problem: Problem, coordinates: Coordinates, cases: Sequence[ProvedCase]) -> Certificate:
    """Return the cases, found in other coordinates, as an unchecked certificate."""
    proof = PolynomialProof(tuple(tuple(_identities(case, coordinates)) for case in cases))
    return Certificate(PolynomialClaim(*problem.records, max(case.degree for case in cases)), proof)


def _identities(case: ProvedCase, coordinates: Coordinates) -> Iterator[Identity]:
    *earlier, last = map(coordinates.outward, case.steps)
    # Later identities take multiples of the earlier ones' bases, so only the last may have its bases rescaled.
    tidied = FoundIdentity([*map(_primitive, last.multiplier)], [*map(_primitive, last.squares)], last.multiples)
    for step in (*earlier, tidied):
        multiples = tuple(Multiple(number, terms_of(cofactor)) for number, cofactor in sorted(step.multiples.items()))
        yield Identity(tuple(map(_square, step.multiplier)), tuple(map(_square, step.squares)), multiples)


def _primitive(term: WeightedSquare) -> WeightedSquare:
    """Return the term with a base of coprime whole coefficients."""
    coefficients = term.base.coeffs()
    content = fmpq(math.gcd(*(int(c.p) for c in coefficients)), math.lcm(*(int(c.q) for c in coefficients)))
    return WeightedSquare(term.weight * content**2, term.factors, term.base / content)


def _square(term: WeightedSquare) -> Square:
    return Square(str(term.weight), term.factors, terms_of(term.base))


def refuted_at(problem: Problem, point: Sequence[fmpq]) -> Decision:
    """Return the refutation by a point in the user's variables, if the kernel agrees."""
    claim = CounterexampleClaim(*problem.records, tuple(map(str, point)))
    return checked(Verdict.REFUTED, Certificate(claim, Evaluation()))


def checked(verdict: Verdict, certificate: Certificate) -> Decision:
    """Return the verdict if the kernel accepts the certificate, and otherwise ``undecided``."""
    if outcome := verify(certificate):
        return Decision(verdict, certificate)
    return Decision(Verdict.UNDECIDED, note=f"The kernel refused what the search found: {outcome.reason}")
