"""Polynomial certificates, as statements in the language of derivations."""

from collections.abc import Sequence

from certificates import polynomials
from certificates.derivations.algebra import MAX_WORK, Budget
from certificates.derivations.terms import Add, Multiply, Power, Relation, Sign, Symbol, Term
from certificates.polynomials.rule import check_within
from certificates.rationals import rational

# The polynomial checker counts work in nanoseconds, and this one in microseconds.
UNIT = 1000

_SIGNS: dict[str, Sign] = {">=": "<=", ">": "<", "==": "=="}


def check_polynomial(claim: polynomials.PolynomialClaim, proof: polynomials.PolynomialProof, budget: Budget) -> None:
    """Check a polynomial certificate out of what is left of a derivation's budget."""
    own = polynomials.budget_for(claim.variables)
    own.limit = min(own.limit, (MAX_WORK - budget.spent) * UNIT)
    check_within(claim, proof, own)
    budget.spend(own.spent // UNIT)


def embedded(relation: polynomials.Relation, variables: Sequence[str]) -> Relation:
    """``p >= 0`` as ``(the negative terms of p, negated) <= (its positive terms)``."""
    left: list[Term] = []
    right: list[Term] = []
    for text, exponents in relation.polynomial:
        value = rational(text)
        powers = [(Symbol("variable", name), power) for name, power in zip(variables, exponents, strict=True) if power]
        factors: list[Term] = [symbol if power == 1 else Power(symbol, power) for symbol, power in powers]
        factors = factors if factors and abs(value) == 1 else [str(abs(value)), *factors]
        (left if value < 0 else right).append(factors[0] if len(factors) == 1 else Multiply(tuple(factors)))
    return Relation(_added(left), _SIGNS[relation.sign], _added(right))


def _added(terms: Sequence[Term]) -> Term:
    return Add(tuple(terms)) if len(terms) > 1 else terms[0] if terms else "0"
