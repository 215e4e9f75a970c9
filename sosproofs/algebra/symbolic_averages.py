"""Reading sympy's ``Sum`` over entries of an ``IndexedBase``, and its expectations."""

from collections.abc import Sequence
from typing import Any

import sympy

from certificates import InputError
from certificates.expressions import Expression, Formula
from sosproofs.algebra.averages import entry, spread
from sosproofs.algebra.symbolic import SympyWalk, assumed
from sosproofs.algebra.trees import applied

# By the name of the class, since importing sympy.stats takes a second. The first is an undefined Function("E").
_EXPECTATIONS = ("E", "Expectation", "Variance", "Covariance")


class SympyAverages(SympyWalk):
    """Turns some sympy objects into trees. `symbols` gathers what they name, as they are read."""

    def __init__(self, items: Sequence[Any]) -> None:
        super().__init__(())
        nodes, pending = {}, [item for item in items if isinstance(item, sympy.Basic)]
        while pending:
            if id(node := pending.pop()) not in nodes:
                nodes[id(node)] = node
                pending += node.args
        self.is_averaged = any(type(node).__name__ in ("Sum", *_EXPECTATIONS) for node in nodes.values())
        self.symbols = {node.name for node in nodes.values() if isinstance(node, sympy.Symbol)}
        self._declared: dict[str, Any] = {}
        self._sizes: set[str] = set()

    def declarations(self) -> list[Formula]:
        """Return the hypotheses that the symbols read so far were declared with, such as ``positive=True``."""
        return assumed({name: symbol for name, symbol in self._declared.items() if name not in self._sizes})

    def expression(self, node: Any, depth: int = 0) -> Expression:
        """Read an expression."""
        self._visit(depth)
        kind = type(node).__name__
        if kind in _EXPECTATIONS:
            if len(node.args) != 1 + (kind == "Covariance"):
                raise InputError(f"Cannot read {kind} with a condition, or with {len(node.args)} arguments.")
            terms = [self.expression(part, depth + 1) for part in node.args]
            return spread(terms[0], terms[-1]) if kind in ("Variance", "Covariance") else applied("E", *terms)
        if kind == "Sum":
            value = self.expression(node.function, depth + 1)
            for index, first, last in node.limits:
                if first != 1 or not (last.is_Symbol or (last.is_Integer and last > 0)):
                    raise InputError(f"A Sum must run from 1 to a symbol or a number, not from {first} to {last}.")
                value = applied("sum", value, str(index), str(last))
                self._sizes |= {str(index), str(last)}
            return value
        if kind == "RandomSymbol" and type(node.pspace).__name__ != "PSpace":
            raise InputError(
                f"{node} has a distribution, and a claim is about every distribution. "
                f"Use RandomSymbol(Symbol({str(node)!r})), and give its moments as hypotheses."
            )
        if isinstance(node, sympy.Indexed):
            if not all(isinstance(index, sympy.Symbol | sympy.Idx) for index in node.indices):
                raise InputError(f"Each subscript of {node} must be an index alone.")
            name = entry(str(node.base), list(map(str, node.indices)))
        elif node.is_Symbol or kind == "RandomSymbol":
            name, node = str(node), getattr(node, "symbol", node)
        else:
            return super().expression(node, depth)
        self._declared[name] = node
        return name
