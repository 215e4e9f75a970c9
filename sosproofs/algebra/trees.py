"""Building and rewriting the kernel's expression trees."""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import cast

from certificates.expressions import (
    Alternatives,
    Comparator,
    Comparison,
    Expression,
    ExpressionClaim,
    Formula,
    Operation,
    Operator,
    is_number,
    sides_of,
)

# A claim with this goal says that no point meets its hypotheses.
FALSE = Comparison("-1", ">=", "0")
_OPPOSITES: dict[Comparator, Comparator] = {">=": "<", ">": "<=", "<=": ">", "<": ">=", "==": "!=", "!=": "=="}


def applied(operator: str, *operands: Expression) -> Operation:
    """Return an operator applied to operands."""
    return Operation(cast(Operator, operator), operands)


def joined(operator: str, operands: Sequence[Expression]) -> Expression:
    """Return the sum, product, minimum or maximum of any number of operands from one up."""
    return operands[0] if len(operands) == 1 else applied(operator, *operands)


def any_of(options: Sequence[Sequence[Formula]]) -> list[Formula]:
    """Return formulas which say that at least one option holds in full."""
    return list(options[0]) if len(options) == 1 else [Alternatives(tuple(map(tuple, options)))]


def denied(comparison: Comparison) -> Comparison:
    """Return the comparison that holds just where this one fails."""
    return Comparison(comparison.left, _OPPOSITES[comparison.sign], comparison.right)


def variables_in(expression: Expression) -> set[str]:
    """Return the names of the variables in an expression."""
    if isinstance(expression, str):
        return set() if is_number(expression) else {expression}
    return set(itertools.chain.from_iterable(map(variables_in, expression.of)))


def size_of(expression: Expression) -> int:
    """Count the operations, variables and numbers in an expression."""
    return 1 if isinstance(expression, str) else 1 + sum(map(size_of, expression.of))


def substituted(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    """Return an expression with some of its variables replaced."""
    if isinstance(expression, str):
        return values.get(expression, expression)
    return Operation(expression.op, tuple(substituted(operand, values) for operand in expression.of))


def compared(sides: Iterable[Expression], sign: str, others: Sequence[Expression]) -> list[Formula]:
    """Return the comparison of each of `sides` with each of `others`."""
    return [Comparison(left, sign, right) for left in sides for right in others]  # type: ignore[arg-type]


def variables_of(formulas: Iterable[Formula]) -> set[str]:
    """Return the names of the variables in some formulas."""
    return set(itertools.chain.from_iterable(map(variables_in, sides_of(formulas))))


def rewritten_formula(formula: Formula, rewrite: Callable[[Expression], Expression]) -> Formula:
    """Return a formula with both sides of each comparison in it rewritten."""
    if isinstance(formula, Comparison):
        return Comparison(rewrite(formula.left), formula.sign, rewrite(formula.right))
    return Alternatives(tuple(tuple(rewritten_formula(part, rewrite) for part in option) for option in formula.options))


def linked(groups: Iterable[Collection[str]]) -> list[set[str]]:
    """Merge the groups of variables that share one, directly or through other groups.

    >>> [sorted(group) for group in linked(["ab", "xy", "bc"])]
    [['a', 'b', 'c'], ['x', 'y']]
    """
    merged: list[set[str]] = []
    for group in filter(None, groups):
        touching = [other for other in merged if not other.isdisjoint(group)]
        merged = [*(other for other in merged if other.isdisjoint(group)), set(group).union(*touching)]
    return sorted(merged, key=min)


def claim_about(variables: Sequence[str], given: Iterable[Formula], goals: Iterable[Formula]) -> ExpressionClaim:
    """Return the claim that some formulas follow from others, over those of `variables` that occur in it."""
    given, goals = tuple(given), tuple(goals)
    used = variables_of((*given, *goals))
    return ExpressionClaim(tuple(name for name in variables if name in used), given, goals)
