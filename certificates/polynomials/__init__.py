"""Claims about polynomials: that an implication holds, that it fails, and that no sum of squares exists."""

from certificates.polynomials.arithmetic import MAX_DEGREE, MAX_VARIABLES, Arithmetic, Sized, Terms, ring, terms_of
from certificates.polynomials.counterexample import COUNTEREXAMPLE, CounterexampleClaim, Evaluation
from certificates.polynomials.pseudo_expectation import PSEUDO_EXPECTATION, PseudoExpectationClaim
from certificates.polynomials.rule import POLYNOMIAL, Identity, Multiple, PolynomialClaim, PolynomialProof, Square
from certificates.polynomials.separation import SEPARATION, Functional, SeparationClaim, possible_monomials
from certificates.polynomials.statements import (
    MAX_RELATIONS,
    Implication,
    Relation,
    Sign,
    arithmetic_in,
    implication_text,
    polynomial_text,
    require_name,
    variables_text,
)

RULES = (POLYNOMIAL, COUNTEREXAMPLE, SEPARATION, PSEUDO_EXPECTATION)


__all__ = [
    "MAX_DEGREE",
    "MAX_RELATIONS",
    "MAX_VARIABLES",
    "RULES",
    "Arithmetic",
    "CounterexampleClaim",
    "Evaluation",
    "Functional",
    "Identity",
    "Implication",
    "Multiple",
    "PolynomialClaim",
    "PolynomialProof",
    "PseudoExpectationClaim",
    "Relation",
    "SeparationClaim",
    "Sign",
    "Sized",
    "Square",
    "Terms",
    "arithmetic_in",
    "implication_text",
    "polynomial_text",
    "possible_monomials",
    "require_name",
    "ring",
    "terms_of",
    "variables_text",
]
