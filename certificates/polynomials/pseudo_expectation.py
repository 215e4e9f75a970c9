"""The rule for an exact pseudo-expectation, which shows that no plain sum-of-squares proof of its degree exists.

Apply the functional to ``p - c = squares times inequalities + multiples of equalities``. The right side is not
negative, so c is at most the value of p. With p = 0, the hypotheses have no refutation of that degree.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated

from flint import fmpz_mat
from msgspec import Meta

from certificates.definiteness import is_positive_semidefinite
from certificates.errors import require
from certificates.polynomials.arithmetic import CALL_WORK, MAX_DEGREE, Sized, Terms
from certificates.polynomials.separation import Functional
from certificates.polynomials.statements import MAX_RELATIONS, Relation, arithmetic_in, polynomial_text, variables_text
from certificates.rationals import rational
from certificates.schema import Claim, Rule
from certificates.work import spend

# The most rows that the moment matrix may have, and the most monomials up to the full degree.
MAX_SIDE = 1000
MAX_MOMENTS = 200_000
# Looking up one moment takes this much work, besides the arithmetic.
LOOKUP_WORK = 1_000

# A monomial is the sorted numbers of its variables, each as often as its power.
Monomial = tuple[int, ...]
Degree = Annotated[int, Meta(ge=0, le=MAX_DEGREE)]
Relations = Annotated[tuple[Relation, ...], Meta(max_length=MAX_RELATIONS)]


class PseudoExpectationClaim(Claim, frozen=True, tag="pseudo-expectation"):
    """A pseudo-expectation satisfies `given`, meets `moments` on average, and gives `objective` this `value`.

    It is non-negative on each square times at most `factors` of the inequalities in `given`.
    """

    variables: tuple[str, ...]
    given: Relations
    moments: Relations
    objective: Terms
    value: str
    degree: Degree
    factors: Degree


def check(claim: PseudoExpectationClaim, proof: Functional, data: object = None) -> None:
    """Check the functional, which is the pseudo-expectation times a positive whole number, on every kind of term."""
    arithmetic, count, degree = arithmetic_in(claim.variables), len(claim.variables), claim.degree
    require(
        math.comb(count + degree, degree) <= MAX_MOMENTS and math.comb(count + degree // 2, count) <= MAX_SIDE,
        f"There are more than {MAX_MOMENTS:,} moments, or the moment matrix has more than {MAX_SIDE:,} rows.",
    )
    require(
        all(r.sign != ">" for r in (*claim.given, *claim.moments)), "A pseudo-expectation has no strict hypothesis."
    )
    functional, objective = arithmetic.read(proof.values), arithmetic.read(claim.objective)
    given, moments = ([(arithmetic.read(r.polynomial), r.sign) for r in rs] for rs in (claim.given, claim.moments))
    stated = [functional, objective, *(polynomial for polynomial, _ in (*given, *moments))]
    require(all(p.degree <= degree for p in stated), "A polynomial has a higher degree than the pseudo-expectation.")
    require(functional.denominator == 1, "The functional's values must be whole numbers.")
    values = _whole(functional)
    require(values.get((), 0) > 0, "The functional must be positive on 1.")

    def applied(polynomial: Sized, monomials: Sequence[Monomial] = ((),)) -> list[int]:
        """Return the functional's value on each monomial times the polynomial and its common denominator."""
        terms = _whole(polynomial).items()
        spend(
            len(monomials) * (1 + len(terms)) * (LOOKUP_WORK + 20 * degree + 10 * polynomial.words * functional.words)
        )
        return [sum(c * values.get(tuple(sorted(m + term)), 0) for term, c in terms) for m in monomials]

    require(
        applied(objective)[0] == rational(claim.value) * values[()] * int(objective.denominator),
        "The objective has another value.",
    )
    for polynomial, sign in moments:
        (mean,) = applied(polynomial)
        require(mean == 0 if sign == "==" else mean >= 0, "A constraint on the moments fails.")
    for equality in (polynomial for polynomial, sign in given if sign == "=="):
        multiples = applied(equality, _monomials(count, degree - equality.degree))
        require(not any(multiples), "The functional is not zero on a multiple of an equality.")
    inequalities = [polynomial for polynomial, sign in given if sign == ">="]
    for size in range(min(claim.factors, len(inequalities)) + 1):
        for factors in itertools.combinations(inequalities, size):
            spend(CALL_WORK * (1 + size))
            if (room := degree - sum(factor.degree for factor in factors)) >= 0:
                basis, products = _monomials(count, room // 2), _monomials(count, room // 2 * 2)
                entries = dict(zip(products, applied(arithmetic.product(factors), products), strict=True))
                spend(len(basis) ** 2 * (LOOKUP_WORK + 20 * degree))
                matrix = [[entries[tuple(sorted(row + column))] for column in basis] for row in basis]
                require(is_positive_semidefinite(_on_a_basis(matrix)), "The functional is negative on some square.")


def _whole(polynomial: Sized) -> Mapping[Monomial, int]:
    """Return a polynomial times its common denominator."""
    spend(len(polynomial.value) * (LOOKUP_WORK + 300 * polynomial.value.context().nvars() + 10 * polynomial.words**2))
    terms = (polynomial.value * polynomial.denominator).to_dict().items()
    return {tuple(v for v, power in enumerate(powers) for _ in range(power)): int(c) for powers, c in terms}


def _monomials(count: int, degree: int) -> list[Monomial]:
    spend(math.comb(count + degree, degree) * (100 + 10 * degree))
    return [m for size in range(degree + 1) for m in itertools.combinations_with_replacement(range(count), size)]


def _on_a_basis(matrix: list[list[int]]) -> list[list[int]]:
    """Keep the rows and columns of a basis of the column space.

    A symmetric matrix is T' M T for that part M, so the one is positive semidefinite exactly if the other is.
    """
    distinct = list({tuple(row): place for place, row in enumerate(matrix) if any(row)}.values())
    if not distinct:
        return [[0]]
    words = max(abs(entry) for row in matrix for entry in row).bit_length() // 64 + 1
    spend(len(distinct) ** 3 * words * (20 + len(distinct) * words // 8))
    echelon, _, rank = fmpz_mat([[matrix[i][j] for j in distinct] for i in distinct]).rref()
    kept = [next(itertools.compress(distinct, row)) for row in echelon.tolist()[:rank]]
    return [[matrix[i][j] for j in kept] for i in kept]


def describe(claim: PseudoExpectationClaim) -> str:
    """Write the claim in words."""
    arithmetic = arithmetic_in(claim.variables)

    def text(terms: Terms) -> str:
        return polynomial_text(arithmetic.read(terms).value, claim.variables)

    sentence = f"There is a pseudo-expectation E of degree {claim.degree} in {variables_text(claim.variables)}"
    if claim.given:
        sentence += " that satisfies " + " and ".join(f"{text(r.polynomial)} {r.sign} 0" for r in claim.given)
    means = [f"E[{text(r.polynomial)}] {r.sign} 0" for r in claim.moments]
    conclusion = "refutes these constraints"
    if not arithmetic.read(claim.objective).value.is_constant():
        means.append(f"E[{text(claim.objective)}] == {rational(claim.value)}")
        conclusion = f"gives {text(claim.objective)} a lower bound above {rational(claim.value)}"
    if means:
        sentence += ", with " + " and ".join(means)
    proof = f"plain sum-of-squares proof of degree at most {claim.degree}"
    if claim.factors < sum(relation.sign != "==" for relation in claim.given):
        proof += f", in which each square is multiplied by at most {claim.factors} of the inequalities,"
    return f"{sentence}. So NO {proof} {conclusion}. This does not say that any point meets the constraints."


PSEUDO_EXPECTATION = Rule(PseudoExpectationClaim, Functional, check, describe)
