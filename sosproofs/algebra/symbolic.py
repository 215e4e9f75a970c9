"""Reading sympy's expressions by walking their trees, so that sympy never multiplies anything out."""

import logging
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy

from certificates import InputError
from certificates.polynomials import Sized
from sosproofs.algebra.expansion import MAX_BITS, MAX_NESTING, Expansion
from sosproofs.algebra.problem import Condition

logger = logging.getLogger(__name__)

# Each sign that a symbol can be declared to have, strongest first.
_ASSUMPTIONS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<=", "nonzero": "!="}


def symbols_in(items: Iterable[Any]) -> dict[str, Any]:
    """The symbols of some expressions, by name."""
    symbols: dict[str, Any] = {}
    seen, pending = set[int](), list(items)
    while pending:
        node = pending.pop()
        if not isinstance(node, sympy.Basic):
            raise InputError(f"Expected text or a sympy expression, not {type(node).__name__}.")
        if node.is_Symbol and symbols.setdefault(node.name, node) != node:
            raise InputError(f"Two different symbols are named {node.name!r}. Create it once.")
        pending += [child for child in node.args if id(child) not in seen]
        seen.update(map(id, node.args))
    return symbols


def assumed(symbols: dict[str, Any], expansion: Expansion) -> list[Condition]:
    """The hypotheses that declarations such as ``positive=True`` amount to."""
    found = []
    for name, symbol in sorted(symbols.items()):
        if symbol.is_real is False or not symbol.is_commutative:
            raise InputError(f"{name} is declared not to be real, and claims are about real numbers.")
        if symbol.is_rational:
            logger.warning("%s is taken to be any real number, not only a whole or rational one.", name)
        signs = [sign for word, sign in _ASSUMPTIONS.items() if getattr(symbol, f"is_{word}")]
        found += [expansion.compare(expansion.named[name], sign, expansion.constant("0")) for sign in signs[:1]]
    return found


def conditions_of(item: Any, expansion: Expansion) -> list[Condition]:
    """A relation, or an ``And`` of them."""
    if isinstance(item, sympy.And):
        return [condition for part in item.args for condition in conditions_of(part, expansion)]
    if item is sympy.true or item is sympy.false:
        raise InputError(
            f"sympy has already reduced this relation to {item}, so there is nothing left to check. "
            "Give it as text, or build it with evaluate=False."
        )
    if not item.is_Relational:
        raise InputError(f"Expected a comparison such as p >= 0, not {type(item).__name__}.")
    return [expansion.compare(polynomial_of(item.lhs, expansion), item.rel_op, polynomial_of(item.rhs, expansion))]


def polynomial_of(node: Any, expansion: Expansion, depth: int = 0) -> Sized:
    """An expression as a polynomial. A float is read as the decimal that it prints as."""
    if depth > MAX_NESTING:
        raise InputError(f"The nesting is past the limit of {MAX_NESTING} levels.")
    if node.is_Poly:
        return polynomial_of(node.as_expr(), expansion, depth)
    if node.is_Symbol:
        return expansion.named[node.name]
    if node.is_Rational:
        return expansion.number(Fraction(int(node.p), int(node.q)))
    if node.is_Float:
        if abs(node.num.exp) > MAX_BITS:
            raise InputError(f"A float is past the limit of {MAX_BITS} bits.")
        return expansion.number(Fraction(repr(float(node)) if sympy.Float(float(node)) == node else str(node)))
    if not (node.is_Add or node.is_Mul or node.is_Pow):
        raise InputError(f"This is not a polynomial with rational coefficients: it uses {type(node).__name__}.")
    parts = [polynomial_of(part, expansion, depth + 1) for part in node.args]
    if node.is_Pow:
        return expansion.power(*parts)
    return expansion.total(parts) if node.is_Add else expansion.product(parts)
