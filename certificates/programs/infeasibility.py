"""The rule for infeasibility at one degree: linear functionals that no proof of that degree could survive.

Suppose that some values of the unknowns give each constraint an identity ``goal = squares + multiples``. Apply one
functional to each identity, and add. If the unknowns and the multiples cancel, and the functionals are non-negative on
the squares, then the sum of the known parts is non-negative. So a negative sum is a contradiction. A sum of zero shows
that some monomials are in no square, and the next functionals need not be non-negative on those.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import add
from typing import Annotated

from msgspec import Meta

from certificates.definiteness import is_positive_semidefinite
from certificates.errors import require
from certificates.polynomials import Arithmetic, Sized, Terms
from certificates.programs.expansion import KNOWN, TERM_WORK, VARIABLE_WORK, ModelExpansion, Obligation, monomials_of
from certificates.programs.model import Degree, MatrixRelation, ModelClaim, ProgramModel
from certificates.programs.wording import constraints_text, unknowns_text
from certificates.schema import Record, Rule
from certificates.work import spend

Exponents = tuple[int, ...]
WholePolynomial = Mapping[Exponents, int]


class InfeasibilityClaim(ModelClaim, frozen=True, tag="program-infeasible"):
    """No values give every constraint a plain proof of at most this degree, with products of at most `factors`."""

    degree: Degree
    factors: Degree


class DualSolution(Record, frozen=True):
    """Each step has one functional for each inequality, and two for an equality. Their values are whole numbers."""

    steps: Annotated[tuple[tuple[Terms, ...], ...], Meta(min_length=1)]


@dataclass
class IdentityShape:
    """The terms that an identity for `sign` times a goal may have.

    Each of the `squares` is a weight with the monomials of its squares, and each of the `multiples` is an equality with
    the monomials of its cofactor. Both are scaled to whole coefficients, which changes no sign.
    """

    obligation: Obligation
    sign: int
    squares: list[tuple[WholePolynomial, list[Exponents]]]
    multiples: list[tuple[WholePolynomial, list[Exponents]]]


def check(claim: InfeasibilityClaim, proof: DualSolution, data: object = None) -> None:
    """Take the steps in turn. None may give the known parts a positive sum, and the last must give a negative one."""
    shapes, known = list(identity_shapes(claim.model, claim.degree, claim.factors)), Fraction(0)
    for step in proof.steps:
        require(
            len(step) == len(shapes), "A step must have one functional for each inequality, and two for an equality."
        )
        totals: dict[int, Fraction] = defaultdict(Fraction)
        for shape, terms in zip(shapes, step, strict=True):
            read = Arithmetic(len(shape.obligation.variables)).read(terms)
            require(read.denominator == 1, "A functional's values must be whole numbers.")
            functional = _Functional(whole_polynomial(read), read.words)
            for number, part in shape.obligation.goal.items():
                value = Fraction(shape.sign * functional.of(whole_polynomial(part)), int(part.denominator))
                spend((value.denominator.bit_length() + totals[number].denominator.bit_length()) ** 2 // 50)
                totals[number] += value
            for equality, monomials in shape.multiples:
                require(not any(functional.of(equality, m) for m in monomials), "A multiple of an equality survives.")
            shape.squares = [(weight, functional.survivors(weight, basis)) for weight, basis in shape.squares]
        known = totals.pop(KNOWN, Fraction(0))
        require(not any(totals.values()), "An unknown does not cancel under the functionals.")
        require(known <= 0, "The functionals are positive on the known parts of the constraints.")
    require(known < 0, "The last functionals are not negative on the known parts of the constraints.")


def identity_shapes(model: ProgramModel, degree: int, factors: int) -> Iterator[IdentityShape]:
    """Yield the shape of each identity that a plain proof of this degree would have."""
    expansion = ModelExpansion(model, {})
    for obligation in map(expansion.obligation, model.constraints):
        count, arithmetic = len(obligation.variables), Arithmetic(len(obligation.variables))
        relations = obligation.hypotheses()[: len(obligation.given)]
        given = [(arithmetic.read(relation.polynomial), relation.sign) for relation in relations]
        # A variable that a constraint does not mention can be set to zero throughout its proof.
        powers = [polynomial.value.degrees() for polynomial in (*obligation.goal.values(), *(p for p, _ in given))]
        spend(len(powers) * count * VARIABLE_WORK)
        used = [place for place in range(count - obligation.side) if any(listed[place] > 0 for listed in powers)]
        inequalities = [polynomial for polynomial, sign in given if sign != "=="]
        sizes = range(min(factors, len(inequalities)) + 1)
        squares = []
        for product in itertools.chain.from_iterable(itertools.combinations(inequalities, size) for size in sizes):
            spend(TERM_WORK * (1 + len(product)))
            if (room := degree - sum(factor.degree for factor in product)) >= 0:
                squares.append((whole_polynomial(arithmetic.product(product)), _basis(obligation, used, room // 2, 1)))
        equalities = (polynomial for polynomial, sign in given if sign == "==")
        multiples = [(whole_polynomial(h), _basis(obligation, used, degree - h.degree, 2)) for h in equalities]
        for sign in (1, -1) if obligation.sign == "==" else (1,):
            yield IdentityShape(obligation, sign, squares, multiples)


def whole_polynomial(polynomial: Sized) -> WholePolynomial:
    """Return a polynomial times its common denominator, by exponents."""
    variables = polynomial.value.context().nvars()
    spend(len(polynomial.value) * (TERM_WORK + VARIABLE_WORK * variables + 10 * polynomial.words**2))
    return {tuple(map(int, m)): int(c) for m, c in (polynomial.value * polynomial.denominator).to_dict().items()}


def _basis(obligation: Obligation, used: Sequence[int], degree: int, vector_degree: int) -> list[Exponents]:
    """List the monomials up to a degree, for a matrix each times the monomials of one degree in its vector."""
    count, wanted = len(obligation.variables), vector_degree if obligation.side else 0
    scalars = monomials_of(used, 0, degree, count)
    vectors = monomials_of(range(count - obligation.side, count), wanted, wanted, count)
    spend(len(scalars) * len(vectors) * (TERM_WORK + VARIABLE_WORK * count))
    return [tuple(map(add, scalar, vector)) for scalar in scalars for vector in vectors]


@dataclass(frozen=True)
class _Functional:
    values: WholePolynomial
    words: int

    def of(self, polynomial: WholePolynomial, *monomials: Exponents) -> int:
        """Apply the functional to a polynomial times some monomials."""
        words = max((c.bit_length() for c in polynomial.values()), default=0) // 64 + 1
        length = len(next(iter(polynomial), ()))
        spend(TERM_WORK + len(polynomial) * (2_000 + VARIABLE_WORK * length + 10 * words * self.words))
        return sum(
            c * self.values.get(tuple(map(sum, zip(m, *monomials, strict=True))), 0) for m, c in polynomial.items()
        )

    def survivors(self, weight: WholePolynomial, basis: list[Exponents]) -> list[Exponents]:
        """Check that no ``weight * q^2`` is negative, and drop the monomials that a q with value zero cannot hold."""
        matrix = [[self.of(weight, row, column) for column in basis] for row in basis]
        require(not basis or is_positive_semidefinite(matrix), "A functional is negative on some square.")
        is_alone = (row[place] > 0 and sum(map(bool, row)) == 1 for place, row in enumerate(matrix))
        return [monomial for monomial, alone in zip(basis, is_alone, strict=True) if not alone]


def describe(claim: InfeasibilityClaim) -> str:
    """Write the claim in words."""
    model, constraints = claim.model, constraints_text(claim.model)
    values = f", whatever the values of {unknowns_text(model.unknowns)}," if model.unknowns else ""
    form = "squares" + (f", each times at most {claim.factors} of its hypotheses" if claim.factors else "")
    form += ", plus multiples of the equalities" * any(r.sign == "==" for c in model.constraints for r in c.given)
    if any(isinstance(constraint.holds, MatrixRelation) for constraint in model.constraints):
        form += ". For a matrix M it writes v'Mv so, with squares of linear forms in v, and the degree does not count v"
    return (
        f"There is NO plain sum-of-squares proof of degree at most {claim.degree}{values} that for {constraints}. "
        f"A plain proof writes each constraint as a sum of {form}. "
        f"This is about degree {claim.degree} only: it does not say that the constraints cannot hold."
    )


INFEASIBILITY = Rule(InfeasibilityClaim, DualSolution, check, describe)
