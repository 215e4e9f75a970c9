"""The rule for constraints that contradict each other, at every degree, because they do so at a few points."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

from msgspec import Meta

from certificates.errors import require
from certificates.polynomials import Arithmetic, Evaluation, Relation, Terms, terms_of
from certificates.programs.expansion import KNOWN, TERM_WORK, ModelExpansion
from certificates.programs.model import ModelClaim
from certificates.programs.wording import constraints_text, point_text, unknowns_text
from certificates.rationals import exact_text, rational
from certificates.schema import Record, Rule
from certificates.work import spend


class Witness(Record, frozen=True):
    """A constraint, numbered from 0, taken at one point with a weight. For a matrix, the point ends with a vector."""

    constraint: int
    point: tuple[str, ...]
    weight: str


class ContradictionClaim(ModelClaim, frozen=True, tag="program-contradiction"):
    """No values of the unknowns meet every constraint, since none meet them at the `witnesses`."""

    witnesses: Annotated[tuple[Witness, ...], Meta(min_length=1)]


def check(claim: ContradictionClaim, proof: Evaluation, data: object = None) -> None:
    """In the weighted sum of the constraints at the witnesses every unknown cancels, and what is left is false."""
    expansion, is_strict = ModelExpansion(claim.model, {}), False
    totals: dict[int, Fraction] = defaultdict(Fraction)
    for witness in claim.witnesses:
        require(0 <= witness.constraint < len(claim.model.constraints), "A witness names no constraint.")
        obligation, weight = expansion.obligation(claim.model.constraints[witness.constraint]), rational(witness.weight)
        require(len(witness.point) == len(obligation.variables), "A point must have one value for each variable.")
        require(holds_at(obligation.hypotheses(), witness.point), "A witness misses a hypothesis of its constraint.")
        require(weight > 0 or obligation.sign == "==", "The weight of an inequality must be positive.")
        is_strict |= obligation.sign == ">"
        for number, part in obligation.goal.items():
            term = weight * value_at(terms_of(part.value), witness.point)
            spend((term.denominator.bit_length() + totals[number].denominator.bit_length()) ** 2 // 50)
            totals[number] += term
    known = totals.pop(KNOWN, 0)
    require(not any(totals.values()), "An unknown does not cancel in the weighted sum.")
    require(known < 0 or (known == 0 and is_strict), "The weighted sum of the constraints is not false.")


def holds_at(relations: Sequence[Relation], point: Sequence[str]) -> bool:
    """Tell whether every relation holds at a rational point."""
    values = ((value_at(relation.polynomial, point), relation.sign) for relation in relations)
    return all({">=": value >= 0, ">": value > 0, "==": value == 0}[sign] for value, sign in values)


def value_at(terms: Terms, point: Sequence[str]) -> Fraction:
    """Evaluate a polynomial at a rational point."""
    arithmetic = Arithmetic(len(point))
    polynomial, values = arithmetic.read(terms), [arithmetic.constant(text) for text in point]
    degrees = [max(0, int(degree)) for degree in polynomial.value.degrees()]
    words = polynomial.words + sum(degree * 2 * value.words for degree, value in zip(degrees, values, strict=True))
    arithmetic.spend(len(terms) * (1 + sum(map(bool, degrees))), words)
    spend(TERM_WORK * len(terms) + 100 * words**2)
    value = polynomial.value(*(entry.value.leading_coefficient() for entry in values))
    return Fraction(int(value.p), int(value.q))


def describe(claim: ContradictionClaim) -> str:
    """Write the claim in words."""
    model, constraints, places = claim.model, constraints_text(claim.model), []
    for witness in claim.witnesses:
        vector = ", ".join(exact_text(rational(value)) for value in witness.point[len(model.variables) :])
        place = f" at {point_text(model.variables, witness.point)}" if model.variables else ""
        places.append(f"constraint {witness.constraint + 1}{place}" + (f" on the vector ({vector})" if vector else ""))
    reason = f"These cannot all hold: {'; '.join(places)}." if len(places) > 1 else f"This fails: {places[0]}."
    if not model.unknowns:
        return f"It is FALSE that for {constraints}. {reason}"
    return f"There are NO values of {unknowns_text(model.unknowns)} such that for {constraints}. {reason}"


CONTRADICTION = Rule(ContradictionClaim, Evaluation, check, describe)
