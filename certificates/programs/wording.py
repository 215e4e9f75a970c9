"""Models in words."""

from collections.abc import Iterable, Sequence

from certificates.errors import require
from certificates.expressions import expression_text
from certificates.expressions.syntax import MAX_DEPTH
from certificates.polynomials import arithmetic_in, require_name, variables_text
from certificates.programs.expansion import OPERANDS
from certificates.programs.model import (
    Constraint,
    MatrixRelation,
    PolynomialExpression,
    ProgramModel,
    ScalarRelation,
    Unknown,
)
from certificates.rationals import exact_text, rational


def text_of(expression: PolynomialExpression) -> str:
    """Write an expression, and refuse one that is malformed."""
    pending = [(expression, 0)]
    while pending:
        node, depth = pending.pop()
        if not isinstance(node, str):
            require(depth < MAX_DEPTH, f"The nesting is past the limit of {MAX_DEPTH} levels.")
            count = len(node.of)
            require(count == OPERANDS.get(node.op, max(2, count)), f"{node.op} cannot have {count} operands.")
            pending += [(operand, depth + 1) for operand in node.of]
    return expression_text(expression)


def relations_text(relations: Iterable[ScalarRelation]) -> str:
    """Write that all of some comparisons hold."""
    return " and ".join(f"{text_of(r.left)} {r.sign} {text_of(r.right)}" for r in relations)


def constraint_text(constraint: Constraint) -> str:
    """Write one constraint, with its hypotheses."""
    holds, where = constraint.holds, (f" wherever {relations_text(constraint.given)}" if constraint.given else "")
    if isinstance(holds, MatrixRelation):
        rows = ", ".join(f"[{', '.join(map(text_of, row))}]" for row in holds.rows)
        return f"the matrix [{rows}] is positive {'definite' if holds.strict else 'semidefinite'}{where}"
    if isinstance(holds, ScalarRelation):
        return relations_text([holds]) + where
    return f"{text_of(holds.value)} is a sum of squares{where}"


def constraints_text(model: ProgramModel) -> str:
    """Write the scope, the constraints and the abbreviations, to follow "For" or "for"."""
    arithmetic_in(model.variables)
    texts = list(map(constraint_text, model.constraints))
    listed = texts[0] if len(texts) == 1 else "; ".join(f"({k}) {text}" for k, text in enumerate(texts, 1))
    meanings = " and ".join(f"{name_text(item.name)} = {text_of(item.value)}" for item in model.abbreviations)
    text = f"all real {variables_text(model.variables) or 'numbers'}: {listed}"
    return f"{text}. Here {meanings}" if meanings else text


def unknowns_text(unknowns: Sequence[Unknown]) -> str:
    """Write what each unknown may be."""
    texts = []
    for unknown in unknowns:
        degrees = f"terms of degree {unknown.lowest} to {unknown.degree}"
        kind = f"a polynomial in {', '.join(map(name_text, unknown.variables)) or 'no variable'} with {degrees}"
        texts.append(f"{name_text(unknown.name)} ({kind if unknown.variables or unknown.lowest else 'a number'})")
    return ", ".join(texts)


def point_text(variables: Sequence[str], point: Sequence[str]) -> str:
    """Write the value of each variable."""
    return ", ".join(f"{name} = {exact_text(rational(value))}" for name, value in zip(variables, point, strict=False))


def name_text(name: str) -> str:
    """Write a name, and refuse one that could pass for another or for a piece of a formula."""
    require_name(name)
    return variables_text([name])
