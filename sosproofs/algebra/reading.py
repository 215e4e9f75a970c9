"""One reader for text and sympy, which puts all the parts of a problem over the same variables."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from numbers import Real
from typing import Any

from flint import fmpq_mpoly

from certificates import InputError, InvalidCertificate
from certificates.expressions import Expression, ExpressionClaim, Formula, Translation
from certificates.polynomials import MAX_RELATIONS
from certificates.rationals import rational_text
from sosproofs.algebra.expansion import MAX_NESTING, Expansion, NotPolynomial
from sosproofs.algebra.names import resolve_names, with_calls
from sosproofs.algebra.parser import COMPARISONS, Parser
from sosproofs.algebra.problem import Condition, Problem
from sosproofs.algebra.tokens import tokens_of


class Reader:
    """Reads any of `items`, which are texts, numbers or sympy objects, over the variables of them all.

    The variables are `first`, and then the rest in natural order. A typed name such as ``abc`` is a product if each of
    its letters is a variable by itself, or if the text is LaTeX. A call of one of `functions` is left in the tree for
    the caller to interpret. sympy is imported only if an item needs it.
    """

    def __init__(self, items: Iterable[Any], first: Sequence[str] = (), functions: Collection[str] = ()) -> None:
        items, self._functions = [_plain(item) for item in items], functions
        tokens = {item: with_calls(tokens_of(item), functions) for item in items if isinstance(item, str)}
        self._symbols: dict[str, Any] = {}
        if expressions := [item for item in items if not isinstance(item, str)]:
            from sosproofs.algebra.symbolic import symbols_in

            self._symbols = symbols_in(expressions)
        self._tokens, names = resolve_names(tokens, {*first, *self._symbols})
        self.variables = (*first, *sorted(names - set(first), key=_natural))
        with _as_input():
            self._expansion = Expansion(self.variables)

    def expression(self, item: Any) -> Expression:
        """Read an item that is an expression, as it was stated."""
        with _as_input():
            if isinstance(item := _plain(item), str):
                return Parser(self._tokens[item], self.variables).expression()
            from sosproofs.algebra.symbolic import SympyWalk

            return SympyWalk(self.variables, self._functions).expression(item)

    def formulas(self, item: Any) -> tuple[Formula, ...]:
        """Read an item that is a comparison, a chain such as ``0 <= x <= 1``, or several joined by "and" and "or"."""
        with _as_input():
            if isinstance(item := _plain(item), str):
                return _few(Parser(self._tokens[item], self.variables).formulas())
            from sosproofs.algebra.symbolic import SympyWalk

            return _few(SympyWalk(self.variables, self._functions).formulas(item))

    def goals(self, item: Any) -> tuple[Formula, ...]:
        """Read the `formulas` of a claim. Beside a comparison, ``x in [0, 1]`` was surely meant as a hypothesis."""
        tokens = self._tokens[item] if isinstance(item, str) else []
        membership = next((token for token in tokens if token.text == "in"), None)
        if membership and any(token.kind == "sign" and token.text in COMPARISONS for token in tokens):
            raise membership.error("Hypotheses such as x in [0, 1] go apart from the claim, as given.")
        return self.formulas(item)

    def stated_hypotheses(self, items: Iterable[Any]) -> tuple[Formula, ...]:
        """Read the formulas in `items`, and then the signs that sympy's symbols were declared to have."""
        # sympy turns x > 0 into true when x is declared positive. The declaration then stands in for it.
        found = [f for item in items if type(item).__name__ != "BooleanTrue" for f in self.formulas(item)]
        if self._symbols:
            from sosproofs.algebra.symbolic import assumed

            found += [formula for formula in assumed(self._symbols) if formula not in found]
        return _few(found)

    def polynomial(self, item: Any) -> fmpq_mpoly:
        """Read an item that is a polynomial, and multiply it out."""
        with _as_input():
            return self._expansion.finished(self._expansion.expanded(self.expression(item))).value

    def conditions(self, item: Any) -> tuple[Condition, ...]:
        """Read an item that compares polynomials, as conditions on their signs."""
        with _as_input():
            return tuple(map(self._expansion.condition, self.formulas(item)))

    def hypotheses(self, items: Iterable[Any]) -> tuple[Condition, ...]:
        """Read `stated_hypotheses` that compare polynomials, as conditions on their signs."""
        with _as_input():
            return tuple(map(self._expansion.condition, self.stated_hypotheses(items)))


def read_claim(claim: Any, given: Any = ()) -> ExpressionClaim:
    """Read a claim under hypotheses, as they were stated. Each may be one item or several.

    >>> from certificates.expressions import claim_text
    >>> print(claim_text(read_claim(r"\\sum_{cyc} \\frac{a}{b} \\ge 2", "a, b > 0")))
    all real a, b with a > 0 and b > 0, where every expression is defined (b != 0 and a != 0): a/b + b/a >= 2
    """
    claims, given = listed(claim), listed(given)
    reader = Reader([*claims, *given])
    goals = _few([goal for item in claims for goal in reader.goals(item)])
    if not goals:
        raise InputError("There is no claim. Give a comparison such as 'x^2 >= 0'.")
    return ExpressionClaim(reader.variables, reader.stated_hypotheses(given), goals)


def simplest_form(claim: ExpressionClaim) -> Problem | ExpressionClaim:
    """Return a claim as a polynomial problem if it is one. Refuse a claim that is past the kernel's limits."""
    with _as_input():
        with suppress(NotPolynomial):
            return _multiplied_out(claim)
        Translation(claim)
    return claim


def _multiplied_out(claim: ExpressionClaim) -> Problem:
    expansion = Expansion(claim.variables)
    goals, given = (tuple(map(expansion.condition, formulas)) for formulas in (claim.goals, claim.given))
    return Problem(claim.variables, given, goals)


def read_problem(claim: Any, given: Any = ()) -> Problem:
    """Read a polynomial claim under polynomial hypotheses. Each may be one item or several.

    >>> problem = read_problem("2x y <= 1.5", ["0 <= x <= 1"])
    >>> problem.variables, [condition.sign for condition in problem.given]
    (('x', 'y'), ['>=', '>='])
    """
    with _as_input():
        return _multiplied_out(read_claim(claim, given))


def listed(items: Any) -> list[Any]:
    """Return one item, none or several, as a list."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str | bytes) else [items]


def _plain(item: Any) -> Any:
    """Return a Python number as text. Anything else stays as it is."""
    if isinstance(item, bool):
        raise InputError(
            f"Got {item} in place of a relation: Python's == compares expressions at once. "
            "Write sympy.Eq(left, right), or give the relation as text."
        )
    if isinstance(item, int | Fraction):
        return rational_text(item)
    return str(item) if isinstance(item, Real) and not hasattr(item, "free_symbols") else item


def _natural(name: str) -> list[Any]:
    """Return a key that puts x2 before x10."""
    return [(len(part), part) if place % 2 else part for place, part in enumerate(re.split("([0-9]+)", name))]


def _few(conditions: Sequence[Formula]) -> tuple[Formula, ...]:
    if len(conditions) > MAX_RELATIONS:
        raise InputError(f"{len(conditions):,} relations are past the limit of {MAX_RELATIONS:,}.")
    return tuple(conditions)


@contextmanager
def _as_input() -> Iterator[None]:
    """Report the kernel's limits as faults of the input, since there is no certificate yet to call invalid."""
    try:
        yield
    except (InvalidCertificate, NotPolynomial) as error:
        raise InputError(str(error)) from None
    except RecursionError:
        raise InputError(f"The nesting is past the limit of {MAX_NESTING} levels.") from None
