"""Stated claims in words, with every bracket that the usual order of operations needs."""

from collections.abc import Sequence

from certificates.expressions.syntax import (
    Comparison,
    Expression,
    Formula,
    StatedClaim,
    domain_of,
    exponent_of,
    is_number,
)
from certificates.polynomials.statements import arithmetic_in, require_name, variables_text
from certificates.rationals import rational

# How tightly each form binds. An operand is put in brackets if it binds less tightly than its place requires.
SUM, QUOTIENT, PRODUCT, POWER, ATOM = range(5)


def binding_of(expression: Expression) -> int:
    """Return how tightly an expression holds together when it is written out."""
    if isinstance(expression, str):
        return SUM if expression.startswith("-") else QUOTIENT if "/" in expression else ATOM
    return {"+": SUM, "-": SUM, "/": QUOTIENT, "*": PRODUCT, "^": POWER}.get(expression.op, ATOM)


def expression_text(expression: Expression, place: int = SUM) -> str:
    """Write an expression as in ``a/(b + c) - sqrt(2)``."""
    if binding_of(expression) < place:
        return f"({expression_text(expression)})"
    if isinstance(expression, str):
        (rational if is_number(expression) else require_name)(expression)
        return expression
    first, *rest = expression.of
    match expression.op:
        case "+":
            later = (expression_text(term, QUOTIENT if _is_sum(term) else SUM) for term in rest)
            return " ".join([expression_text(first), *(f"- {t[1:]}" if t[0] == "-" else f"+ {t}" for t in later)])
        case "-":
            return f"-{expression_text(first, QUOTIENT)}"
        case "*":
            # A rational in front needs no brackets, since 1/2*x is read from left to right.
            start = expression_text(first, QUOTIENT if is_number(first) else PRODUCT)
            return "*".join([start, *(expression_text(factor, PRODUCT) for factor in rest)])
        case "/":
            return f"{expression_text(first, PRODUCT)}/{expression_text(rest[0], POWER)}"
        case "^":
            return f"{expression_text(first, ATOM)}^{expression_text(rest[0], ATOM)}"
        case "root" if (name := {2: "sqrt", 3: "cbrt"}.get(exponent_of(expression).denominator)) is not None:
            return f"{name}({expression_text(first)})"
    return f"{expression.op}({', '.join(map(expression_text, expression.of))})"


def _is_sum(expression: Expression) -> bool:
    return not isinstance(expression, str) and expression.op == "+"


def formulas_text(formulas: Sequence[Formula]) -> str:
    """Write that all of some formulas hold."""
    texts = []
    for formula in formulas:
        if isinstance(formula, Comparison):
            texts.append(f"{expression_text(formula.left)} {formula.sign} {expression_text(formula.right)}")
        else:
            options = (f"({formulas_text(o)})" if len(o) > 1 else formulas_text(o) for o in formula.options)
            texts.append(f"({' or '.join(options)})")
    return " and ".join(texts)


def claim_text(claim: StatedClaim) -> str:
    """Write a claim with all its conditions, to follow "For" or "for"."""
    arithmetic_in(claim.variables)
    domain = [condition for condition in domain_of(claim) if condition not in claim.given]
    scope = f"all real {variables_text(claim.variables) or 'numbers'}"
    given = f" with {formulas_text(claim.given)}" if claim.given else ""
    defined = f", where every expression is defined ({formulas_text(domain)})" if domain else ""
    return f"{scope}{given}{defined}: {formulas_text(claim.goals)}"
