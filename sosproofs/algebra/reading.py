"""One reader for text and sympy, which puts all the parts of a problem over the same variables."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from numbers import Real
from typing import Any

from flint import fmpq_mpoly

from certificates import InputError, InvalidCertificate
from certificates.polynomials.statements import MAX_RELATIONS
from certificates.rationals import rational_text
from sosproofs.algebra.expansion import Expansion
from sosproofs.algebra.parser import Parser
from sosproofs.algebra.printing import GREEK
from sosproofs.algebra.problem import Condition, Problem
from sosproofs.algebra.tokens import pieces_of, split_products, tokens_of

logger = logging.getLogger(__name__)

# A longer name is surely a word.
DOUBTFUL_PIECES = 3


class Reader:
    """Reads any of `items`, which are texts, numbers or sympy objects, over the variables of them all.

    The variables are `first`, and then the rest in natural order. A typed name such as ``abc`` is a product if each of
    its letters is a variable by itself. sympy is imported only if an item needs it.
    """

    def __init__(self, items: Iterable[Any], first: Sequence[str] = ()) -> None:
        items = [_plain(item) for item in items]
        tokens = {item: tokens_of(item) for item in items if isinstance(item, str)}
        self._symbols: dict[str, Any] = {}
        if expressions := [item for item in items if not isinstance(item, str)]:
            from sosproofs.algebra.symbolic import symbols_in

            self._symbols = symbols_in(expressions)
        declared = {*first, *self._symbols}
        names = declared | {token.text for text in tokens.values() for token in text if token.kind == "name"}
        products = _products(names - declared, names)
        self._tokens = {text: split_products(found, products) for text, found in tokens.items()}
        self.variables = (*first, *sorted(names - products - set(first), key=_natural))
        with _as_input():
            self._expansion = Expansion(self.variables)

    def polynomial(self, item: Any) -> fmpq_mpoly:
        """An item that is an expression."""
        with _as_input():
            if isinstance(item := _plain(item), str):
                return self._expansion.finished(Parser(self._tokens[item], self._expansion).polynomial()).value
            from sosproofs.algebra.symbolic import polynomial_of

            return self._expansion.finished(polynomial_of(item, self._expansion)).value

    def conditions(self, item: Any) -> tuple[Condition, ...]:
        """An item that is a comparison, a chain such as ``0 <= x <= 1``, or several of them."""
        with _as_input():
            if isinstance(item := _plain(item), str):
                return _few(Parser(self._tokens[item], self._expansion).conditions())
            from sosproofs.algebra.symbolic import conditions_of

            return _few(conditions_of(item, self._expansion))

    def hypotheses(self, items: Iterable[Any]) -> tuple[Condition, ...]:
        """The conditions in `items`, and then the signs that sympy's symbols were declared to have."""
        # sympy turns x > 0 into true when x is declared positive. The declaration then stands in for it.
        found = [c for item in items if type(item).__name__ != "BooleanTrue" for c in self.conditions(item)]
        if self._symbols:
            from sosproofs.algebra.symbolic import assumed

            found += [condition for condition in assumed(self._symbols, self._expansion) if condition not in found]
        return _few(found)


def read_problem(claim: Any, given: Any = ()) -> Problem:
    """A claim under hypotheses. Each may be one item or several.

    >>> problem = read_problem("2x y <= 1.5", ["0 <= x <= 1"])
    >>> problem.variables, [condition.sign for condition in problem.given]
    (('x', 'y'), ['>=', '>='])
    """
    claims, given = listed(claim), listed(given)
    if not claims:
        raise InputError("There is no claim. Give a comparison such as 'x^2 >= 0'.")
    reader = Reader([*claims, *given])
    goals = _few([goal for item in claims for goal in reader.conditions(item)])
    return Problem(reader.variables, reader.hypotheses(given), goals)


def listed(items: Any) -> list[Any]:
    """One item, none or several, as a list."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str | bytes) else [items]


def _products(typed: set[str], names: set[str]) -> set[str]:
    """The typed names that are variables run together. One that only partly is may be a word, or a slip."""
    pieces = {name: pieces_of(name) for name in sorted(typed) if name not in GREEK}
    known = {name: [piece in names for piece in found] for name, found in pieces.items() if len(found) > 1}
    doubtful = [name for name, found in known.items() if any(found) and not all(found)]
    if pair := next((pieces[name] for name in doubtful if len(pieces[name]) == 2 and "_" not in pieces[name]), None):
        raise InputError(
            f"{''.join(pair)} can be read in two ways. Write {'*'.join(pair)} for a product, "
            f"or {'_'.join(pair)} for one variable."
        )
    if short := [name for name in doubtful if len(pieces[name]) <= DOUBTFUL_PIECES and "_" not in pieces[name]]:
        logger.warning("Read as one variable each: %s. For a product, write * or a space.", ", ".join(short[:10]))
    return {name for name, found in known.items() if all(found)}


def _plain(item: Any) -> Any:
    """A Python number as text. Anything else stays as it is."""
    if isinstance(item, bool):
        raise InputError(
            f"Got {item} in place of a relation: Python's == compares expressions at once. "
            "Write sympy.Eq(left, right), or give the relation as text."
        )
    if isinstance(item, int | Fraction):
        return rational_text(item)
    return str(item) if isinstance(item, Real) and not hasattr(item, "free_symbols") else item


def _natural(name: str) -> list[Any]:
    """A key that puts x2 before x10."""
    return [(len(part), part) if place % 2 else part for place, part in enumerate(re.split("([0-9]+)", name))]


def _few(conditions: Sequence[Condition]) -> tuple[Condition, ...]:
    if len(conditions) > MAX_RELATIONS:
        raise InputError(f"{len(conditions):,} relations are past the limit of {MAX_RELATIONS:,}.")
    return tuple(conditions)


@contextmanager
def _as_input() -> Iterator[None]:
    """The kernel's limits apply to what is typed, but there is no certificate yet to call invalid."""
    try:
        yield
    except InvalidCertificate as error:
        raise InputError(str(error)) from None
