"""Programs as they were written, with the values of their unknowns and the proof of each constraint."""

from collections.abc import Sequence

from flint import fmpq

from certificates.polynomials import Arithmetic, Terms
from certificates.programs import (
    Constraint,
    ConstraintProof,
    ContradictionClaim,
    MatrixRelation,
    MinimumClaim,
    ModelExpansion,
    Obligation,
    PolynomialExpression,
    ProgramClaim,
    ProgramModel,
    ProgramProof,
    ScalarRelation,
    minimum_obligation,
    polynomial_claim,
)
from sosproofs.algebra import polynomial_latex, variable_latex
from sosproofs.algebra.printing import SIGNS_LATEX, expression_latex
from sosproofs.exports.latex import polynomials
from sosproofs.exports.latex.layout import display, inline, names, require_distinct

# A matrix is set as an array, which cannot break across lines, only while its widest row has this many characters.
WIDEST_ROW = 70


def solution(claim: ProgramClaim, proof: ProgramProof) -> tuple[str, str]:
    """Return the statement that the constraints hold at the values of the unknowns, and its proof."""
    model, values = claim.model, dict(zip((u.name for u in claim.model.unknowns), claim.values, strict=True))
    settings = [f"{variable_latex(name)} = {_polynomial(terms, model.variables)}" for name, terms in values.items()]
    opening = f"Let\n{display(*settings)}\nThen for" if settings else "For"
    expansion, paragraphs = ModelExpansion(model, values), []
    for number, (constraint, part) in enumerate(zip(model.constraints, proof.constraints, strict=True), 1):
        paragraphs.append(f"Constraint ({number}). {_argument(expansion.obligation(constraint), part)}")
    return f"{opening} {_constraints(model)}", "\n\n".join(paragraphs)


def contradiction(claim: ContradictionClaim) -> tuple[str, str]:
    """Return the statement that no values meet the constraints, and the weighted points that show it."""
    model, count = claim.model, len(claim.model.variables)
    kinds = (
        f"a polynomial {names([u.name])} in {names(u.variables) or 'no variable'} with terms of degree {u.lowest} "
        f"to {u.degree}"
        if u.variables or u.lowest
        else f"a number {names([u.name])}"
        for u in model.unknowns
    )
    opening = f"One cannot choose {' and '.join(kinds)} so that" if model.unknowns else "It is false that"
    items = []
    for witness in claim.witnesses:
        vector = ", ".join(inline(expression_latex(entry)) for entry in witness.point[count:])
        items.append(
            rf"\item {inline(expression_latex(witness.weight))} times constraint ({witness.constraint + 1})"
            + f" at {_point(model.variables, witness.point)}" * bool(count)
            + f", on the vector ({vector})" * bool(vector)
        )
    argument = [
        "Write each constraint as a comparison of one expression with zero, with the greater side first. For a matrix,",
        "that expression is its quadratic form. Each point below meets the hypotheses of its constraint. Add",
        _listed("itemize", items),
        f"{'Every unknown cancels, and the' if model.unknowns else 'The'} sum is a false statement about numbers.",
    ]
    return f"{opening} for {_constraints(model)}", "\n".join(argument)


def minimum(claim: MinimumClaim, proof: ConstraintProof) -> tuple[str, str]:
    """Return the statement of a lower bound with the value at each listed point, and its proof."""
    obligation = minimum_obligation(claim)
    require_distinct(claim.variables)
    scope = f"For all real {names(claim.variables) or 'numbers'}{_hypotheses(' with ', claim.given)},"
    lines = [scope, display(_comparison(ScalarRelation(claim.objective, ">=", claim.bound)))]
    excess = Arithmetic(len(claim.variables)).read(polynomial_claim(obligation, 0).goals[0].polynomial).value
    for point in claim.points:
        value = fmpq(claim.bound) + excess(*map(fmpq, point))
        meets = " the hypotheses hold and" if claim.given else ""
        lines.append(
            f"At {_point(claim.variables, point)}{meets} the left side is {inline(expression_latex(str(value)))}."
        )
    return "\n".join(lines), _argument(obligation, proof) + "\nEvaluate at each point for the rest." * bool(
        claim.points
    )


def _argument(obligation: Obligation, part: ConstraintProof) -> str:
    claim = polynomial_claim(obligation, part.degree)
    vector = names(claim.variables[len(claim.variables) - obligation.side :])
    opening = f"Take the quadratic form on the vector ({vector}). " if vector else ""
    return (
        f"{opening}Multiplied out, the claim is that for {polynomials.implication(claim)}\n"
        f"{polynomials.argument(claim, part.proof)}"
    )


def _constraints(model: ProgramModel) -> str:
    """Return the scope, the numbered constraints and the abbreviations, to follow "For"."""
    require_distinct([*model.variables, *(u.name for u in model.unknowns), *(a.name for a in model.abbreviations)])
    items = [rf"\item[({number})] {_constraint(item)}" for number, item in enumerate(model.constraints, 1)]
    meanings = [f"{variable_latex(item.name)} = {expression_latex(item.value)}" for item in model.abbreviations]
    where = f"\nwhere\n{display(*meanings)}" if meanings else ""
    return f"all real {names(model.variables) or 'numbers'},\n{_listed('enumerate', items)}{where}"


def _constraint(constraint: Constraint) -> str:
    holds, where = constraint.holds, _hypotheses(" wherever ", constraint.given)
    if isinstance(holds, MatrixRelation):
        return f"{_matrix(holds.rows)} is positive {'definite' if holds.strict else 'semidefinite'}{where}"
    if isinstance(holds, ScalarRelation):
        return inline(_comparison(holds)) + where
    return f"{inline(expression_latex(holds.value))} is a sum of squares"


def _matrix(rows: Sequence[Sequence[PolynomialExpression]]) -> str:
    entries = [list(map(expression_latex, row)) for row in rows]
    if sum(3 + max(map(len, column)) for column in zip(*entries, strict=True)) > WIDEST_ROW:
        return "the matrix with the rows " + "; ".join(f"({', '.join(map(inline, row))})" for row in entries)
    body = r" \\ ".join(" & ".join(row) for row in entries)
    return rf"$\left(\begin{{array}}{{{'c' * len(rows)}}} {body} \end{{array}}\right)$"


def _comparison(relation: ScalarRelation) -> str:
    return f"{expression_latex(relation.left)} {SIGNS_LATEX[relation.sign]} {expression_latex(relation.right)}"


def _hypotheses(opening: str, given: Sequence[ScalarRelation]) -> str:
    return opening * bool(given) + " and ".join(inline(_comparison(relation)) for relation in given)


def _point(variables: Sequence[str], point: Sequence[str]) -> str:
    return ", ".join(inline(" = ".join(map(expression_latex, pair))) for pair in zip(variables, point, strict=False))


def _polynomial(terms: Terms, variables: Sequence[str]) -> str:
    return polynomial_latex(Arithmetic(len(variables)).read(terms).value, variables)


def _listed(environment: str, items: Sequence[str]) -> str:
    return "\n".join([rf"\begin{{{environment}}}\raggedright", *items, rf"\end{{{environment}}}"])
