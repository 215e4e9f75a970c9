"""Claims about polynomials: that an implication holds, that it fails, and that no sum of squares exists."""

from certificates.polynomials.arithmetic import Budget, Sized, Terms, ring, terms_of
from certificates.polynomials.counterexample import COUNTEREXAMPLE, CounterexampleClaim, Evaluation
from certificates.polynomials.rule import POLYNOMIAL, Identity, Multiple, PolynomialClaim, PolynomialProof, Square
from certificates.polynomials.separation import SEPARATION, Functional, SeparationClaim
from certificates.polynomials.statements import Implication, Relation, Sign, budget_for, polynomial_text

RULES = (POLYNOMIAL, COUNTEREXAMPLE, SEPARATION)

__all__ = [
    "RULES",
    "Budget",
    "CounterexampleClaim",
    "Evaluation",
    "Functional",
    "Identity",
    "Implication",
    "Multiple",
    "PolynomialClaim",
    "PolynomialProof",
    "Relation",
    "SeparationClaim",
    "Sign",
    "Sized",
    "Square",
    "Terms",
    "budget_for",
    "polynomial_text",
    "ring",
    "terms_of",
]
