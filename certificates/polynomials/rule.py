"""The rule for polynomial claims: suppose that a goal fails, and reach a contradiction by sums of squares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from certificates.errors import require
from certificates.polynomials.arithmetic import MAX_DEGREE, Arithmetic, Sized, Terms
from certificates.polynomials.statements import Implication, Sign, arithmetic_in, implication_text
from certificates.rationals import rational
from certificates.schema import Record, Rule


class PolynomialClaim(Implication, frozen=True, tag="polynomial", omit_defaults=True):
    """The implication holds, and `degree` is the largest degree of a term in its proof.

    If it is `vacuous`, it holds because no point meets the hypotheses.
    """

    degree: Annotated[int, Meta(ge=0, le=MAX_DEGREE)]
    vacuous: bool = False


class Square(Record, frozen=True):
    """``weight * (product of the inequalities numbered in factors) * base^2``, with a positive weight."""

    weight: str
    factors: Annotated[tuple[int, ...], Meta(max_length=MAX_DEGREE)]
    base: Terms


class Multiple(Record, frozen=True):
    """``cofactor * (the equality numbered fact)``."""

    fact: int
    cofactor: Terms


class Identity(Record, frozen=True):
    """``sum(multiplier) * p = sum(squares) + sum(multiples)``, where p is to be shown non-negative or positive."""

    multiplier: tuple[Square, ...]
    squares: tuple[Square, ...]
    multiples: tuple[Multiple, ...]


class PolynomialProof(Record, frozen=True):
    """For each way in which a goal could fail, the identities that rule it out."""

    cases: tuple[tuple[Identity, ...], ...]


@dataclass(frozen=True)
class Fact:
    """``(product of factors) sign 0``. The product is formed only if a later identity uses it."""

    factors: tuple[Sized, ...]
    sign: Sign


def check(claim: PolynomialClaim, proof: PolynomialProof, data: object = None) -> None:
    """Rule out each way to fail, and hold the claim to the degree that this took."""
    arithmetic = arithmetic_in(claim.variables)
    given = [Fact((arithmetic.read(relation.polynomial),), relation.sign) for relation in claim.given]
    failures = list(_failures(claim, arithmetic))
    require(len(proof.cases) == len(failures), "There must be one case for each inequality, and two for an equality.")
    degree = max(
        _rule_out(given, failure, case, arithmetic) for failure, case in zip(failures, proof.cases, strict=True)
    )
    require(claim.degree == degree, f"The proof has degree {degree}, not {claim.degree}.")
    if claim.vacuous:
        uses_goal = (
            identity.multiplier or any(len(given) in square.factors for square in identity.squares)
            for identity in proof.cases[0]
        )
        require(
            not any(uses_goal), "The proof supposes that a goal fails, so it does not show the claim to be vacuous."
        )


def _failures(claim: Implication, arithmetic: Arithmetic) -> Iterator[Fact]:
    for goal in claim.goals:
        polynomial = arithmetic.read(goal.polynomial)
        yield Fact((-polynomial,), ">=" if goal.sign == ">" else ">")
        if goal.sign == "==":
            yield Fact((polynomial,), ">")


def _rule_out(given: Sequence[Fact], failure: Fact, identities: Sequence[Identity], arithmetic: Arithmetic) -> int:
    """Show that no point meets `given` and `failure`, and return the degree.

    With -p as the failure, an identity says that non-negative terms add up to zero. So each of them is zero. That is
    absurd if one is visibly positive; if none is, the next identity may use these equalities.
    """
    facts, degree, absurd = [*given, failure], 0, False
    for identity in identities:
        require(not absurd, "An identity follows the one that ends its case.")
        squares = [(square, (*square.factors, len(given))) for square in identity.multiplier]
        squares += [(square, square.factors) for square in identity.squares]
        terms, vanishing = [], []
        for square, numbers in squares:
            require(rational(square.weight) > 0, "The weight of a square must be positive.")
            used, base = [_fact(facts, number, (">=", ">")) for number in numbers], arithmetic.read(square.base)
            terms.append([base, base, *(fact.factors[0] for fact in used), arithmetic.constant(square.weight)])
            # A strict factor is not zero, so it may be divided out.
            weak = [fact.factors[0] for fact in used if fact.sign == ">="]
            vanishing.append(Fact((*weak, base), "=="))
            absurd |= not weak and base.value.is_constant() and not base.value.is_zero()
        for multiple in identity.multiples:
            terms.append([*_fact(facts, multiple.fact, ("==",)).factors, arithmetic.read(multiple.cofactor)])
        require(arithmetic.sum(map(arithmetic.product, terms)).value.is_zero(), "The two sides of an identity differ.")
        nonzero = [term for term in terms if not any(factor.value.is_zero() for factor in term)]
        degree = max([degree, *(sum(factor.degree for factor in term) for term in nonzero)])
        facts += vanishing
    require(absurd, "No term is visibly positive, so the identities prove nothing where all their terms vanish.")
    return degree


def _fact(facts: Sequence[Fact], number: int, signs: Sequence[Sign]) -> Fact:
    require(0 <= number < len(facts), "A term refers to a fact that does not exist.")
    require(facts[number].sign in signs, "A square takes inequalities as factors, and a multiple takes an equality.")
    return facts[number]


def describe(claim: PolynomialClaim) -> str:
    """Write the claim in words."""
    opening = "No point meets the hypotheses, so it is vacuously true that for" if claim.vacuous else "For"
    return f"{opening} {implication_text(claim)}. The proof has degree {claim.degree}."


POLYNOMIAL = Rule(PolynomialClaim, PolynomialProof, check, describe)
