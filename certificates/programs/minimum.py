"""The rule for a minimum: a lower bound on an objective, and feasible points at which its value is worked out."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated

from msgspec import Meta

from certificates.errors import require
from certificates.polynomials import variables_text
from certificates.polynomials.statements import MAX_RELATIONS
from certificates.programs.contradiction import holds_at, value_at
from certificates.programs.expansion import ModelExpansion, Obligation, known_terms
from certificates.programs.model import Constraint, PolynomialExpression, ProgramModel, ScalarRelation
from certificates.programs.solution import ConstraintProof, check_constraint
from certificates.programs.wording import point_text, relations_text, text_of
from certificates.rationals import exact_text, rational, rounded
from certificates.schema import Claim, Rule


class MinimumClaim(Claim, frozen=True, tag="minimum"):
    """`objective` is at least `bound` wherever `given` holds, and `given` holds at each of the `points`."""

    variables: tuple[str, ...]
    given: Annotated[tuple[ScalarRelation, ...], Meta(max_length=MAX_RELATIONS)]
    objective: PolynomialExpression
    bound: str
    points: tuple[tuple[str, ...], ...]


def check(claim: MinimumClaim, proof: ConstraintProof, data: object = None) -> None:
    """Check the bound as a claim about polynomials, and each point against the hypotheses."""
    obligation = minimum_obligation(claim)
    check_constraint(obligation, proof)
    hypotheses = obligation.hypotheses()
    require(all(holds_at(hypotheses, point) for point in claim.points), "A point misses a hypothesis.")


def describe(claim: MinimumClaim) -> str:
    """Write the claim in words, with how far the objective is above the bound at each point."""
    objective, given = text_of(claim.objective), (f" with {relations_text(claim.given)}" if claim.given else "")
    places = "; ".join(_places(claim))
    scope, bound = variables_text(claim.variables) or "numbers", exact_text(rational(claim.bound))
    meet = " meet the hypotheses and" if given else ""
    points = f" These points{meet} give: {places}." if places else ""
    return f"For all real {scope}{given}: {objective} >= {bound}.{points}"


def _places(claim: MinimumClaim) -> Iterator[str]:
    excess = known_terms(minimum_obligation(claim).goal)
    for point in claim.points:
        require(len(point) == len(claim.variables), "A point must have one value for each variable.")
        gap: Fraction = value_at(excess, point)
        value = f"at most {rounded(gap, up=True, digits=2):g} above the bound" if gap else "the bound itself"
        yield f"at {point_text(claim.variables, point)}, {value}"


def minimum_obligation(claim: MinimumClaim) -> Obligation:
    """Return what the bound of a claim comes to, multiplied out."""
    rational(claim.bound)
    constraint = Constraint(ScalarRelation(claim.objective, ">=", claim.bound), claim.given)
    return ModelExpansion(ProgramModel(claim.variables, (), (), (constraint,)), {}).obligation(constraint)


MINIMUM = Rule(MinimumClaim, ConstraintProof, check, describe)
