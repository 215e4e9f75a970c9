"""The rule for "not a sum of squares": a linear functional that is negative on p and on no square that could occur."""

from operator import add

from flint import fmpq_mpoly, fmpz_mat

from certificates.errors import require
from certificates.polynomials.arithmetic import Terms
from certificates.polynomials.statements import budget_for, polynomial_text
from certificates.schema import Claim, Record, Rule

# Monomials that a square could hold. The test below costs about the fourth power of their number.
MAX_SIDE = 250


class SeparationClaim(Claim, frozen=True, tag="not-sos"):
    """`polynomial` is not a sum of squares of polynomials with real coefficients."""

    variables: tuple[str, ...]
    polynomial: Terms


class Functional(Record, frozen=True):
    """The whole number that the functional gives each monomial; zero for those that are not listed."""

    values: Terms


def check(claim: SeparationClaim, proof: Functional, data: object = None) -> None:
    """L(p) < 0, while the matrix L(m m') over the possible monomials is positive semidefinite."""
    budget = budget_for(claim.variables)
    polynomial, functional = budget.read(claim.polynomial), budget.read(proof.values)
    require(functional.denominator == 1, "The functional's values must be whole numbers.")
    values = {tuple(map(int, monomial)): value.p for monomial, value in functional.value.to_dict().items()}
    budget.spend(len(polynomial.value), polynomial.words + functional.words)
    applied = sum(c * values.get(tuple(map(int, m)), 0) for m, c in polynomial.value.to_dict().items())
    require(applied < 0, "The functional is not negative on the polynomial.")
    basis = possible_monomials(polynomial.value)
    budget.spend(len(basis) ** 4 // 16 + len(basis) ** 3, functional.words)
    negated = fmpz_mat([[-values.get(tuple(map(add, row, column)), 0) for column in basis] for row in basis])
    # The roots of det(t I + M) are real. None is positive exactly when no coefficient is negative.
    require(all(c >= 0 for c in negated.charpoly().coeffs()), "The functional is negative on some square.")


def possible_monomials(polynomial: fmpq_mpoly) -> list[tuple[int, ...]]:
    """Every monomial that a square in a decomposition of this non-zero polynomial could hold.

    Extreme terms of squares cannot cancel. So in each variable, and in total, twice the monomial's degree lies between
    the polynomial's least degree and its greatest.
    """
    support = [tuple(map(int, monomial)) for monomial in polynomial.monoms()]
    ranges = [range((min(powers) + 1) // 2, max(powers) // 2 + 1) for powers in zip(*support, strict=True)]
    least, most = (min(map(sum, support)) + 1) // 2, max(map(sum, support)) // 2
    basis: list[tuple[int, ...]] = [()] if least <= most and all(ranges) else []
    for done, powers in enumerate(ranges, 1):
        low, high = sum(r.start for r in ranges[done:]), sum(r.stop - 1 for r in ranges[done:])
        basis = [
            (*start, power) for start in basis for power in powers if least - high <= sum(start) + power <= most - low
        ]
        require(len(basis) <= MAX_SIDE, f"The squares could hold more monomials than the limit of {MAX_SIDE}.")
    return basis


def describe(claim: SeparationClaim) -> str:
    """The claim in words."""
    text = polynomial_text(budget_for(claim.variables).read(claim.polynomial).value, claim.variables)
    return f"{text} is NOT a sum of squares of real polynomials."


SEPARATION = Rule(SeparationClaim, Functional, check, describe)
