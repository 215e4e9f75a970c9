"""A recursive-descent parser for polynomials and comparisons. Nothing in the text is ever evaluated as code.

conditions = chain {"," chain}
chain      = (names | sum) comparison sum {comparison sum}  |  constant comparison names comparison constant
names      = name "," name {"," name}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed | power}
signed     = {"+" | "-"} power
power      = (number | name | "(" sum ")") ["^" signed]
"""

import itertools
import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from certificates import InputError
from certificates.polynomials import Sized
from certificates.rationals import MAX_DIGITS
from sosproofs.algebra.expansion import MAX_NESTING, Expansion
from sosproofs.algebra.problem import Condition
from sosproofs.algebra.tokens import CONTEXT, Token

COMPARISONS = (">=", "<=", ">", "<", "==", "!=")


class Parser:
    """Reads one text, once."""

    def __init__(self, tokens: Sequence[Token], expansion: Expansion) -> None:
        self._tokens, self._expansion, self._place, self._depth = tokens, expansion, 0, 0

    def polynomial(self) -> Sized:
        """The whole text as a polynomial."""
        value = self._sum()
        if self._next.text in COMPARISONS:
            raise self._next.error("Give a polynomial here, not a comparison.")
        self._end()
        return value

    def conditions(self) -> list[Condition]:
        """The whole text as comparisons."""
        found = self._chain()
        while self._take(","):
            found += self._chain()
        self._end()
        return found

    @property
    def _next(self) -> Token:
        return self._tokens[self._place]

    def _take(self, *signs: str) -> Token | None:
        token = self._next
        if token.kind != "sign" or token.text not in signs:
            return None
        self._place += 1
        return token

    def _end(self) -> None:
        if self._next.kind != "end":
            raise self._unexpected("an operator such as * or +")

    def _unexpected(self, wanted: str) -> InputError:
        found = "the end" if self._next.kind == "end" else repr(self._next.text[:CONTEXT])
        return self._next.error(f"Expected {wanted}, but found {found}.")

    def _chain(self) -> list[Condition]:
        lefts, found = self._names(self._names_end()) or [self._sum()], list[Condition]()
        while sign := self._take(*COMPARISONS):
            is_range = not found and lefts[0].value.is_constant() and self._closes_range(sign, self._names_end())
            rights = self._names(self._names_end()) if is_range else [self._sum()]
            found += [self._expansion.compare(left, sign.text, right) for left in lefts for right in rights]
            lefts = rights
        if not found:
            raise self._unexpected("a comparison such as '>= 0'")
        return found

    def _names_end(self) -> int:
        """The place of the comparison after a list such as ``a, b, c`` that starts here. With no list, this place."""
        end = self._place
        while self._tokens[end].kind == "name" and self._tokens[end + 1].is_comma:
            end += 2
        is_list = end > self._place and self._tokens[end].kind == "name" and self._tokens[end + 1].text in COMPARISONS
        return end + 1 if is_list else self._place

    def _names(self, end: int) -> list[Sized]:
        names, self._place = self._tokens[self._place : end : 2], end
        return [self._expansion.named[name.text] for name in names]

    def _closes_range(self, opening: Token, end: int) -> bool:
        """Whether a list is between two constants, as in ``0 <= x, y <= 1``."""
        following = (self._tokens[place] for place in range(end, len(self._tokens)))
        rest = itertools.takewhile(lambda token: token.text != ",", following)
        is_same_way = opening.text[0] in "<>" and self._tokens[end].text[:1] == opening.text[0]
        return end > self._place and is_same_way and all(token.kind != "name" for token in rest)

    def _sum(self) -> Sized:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign.text == "+" else -self._product())
        return self._expansion.total(terms)

    def _product(self) -> Sized:
        value, divided = self._signed(), False
        while True:
            token = self._next
            if self._take("*", "/"):
                factor, divided = self._signed(), token.text == "/"
                if divided:
                    factor = _at(token, self._expansion.power, factor, self._expansion.constant("-1"))
            elif token.kind == "name" or token.text == "(":
                if divided:
                    raise token.error("A product after / can be read in two ways. Write (1/2)*x or 1/(2*x).")
                factor = self._power()
            else:
                return value
            value = _at(token, self._expansion.multiply, value, factor)

    def _signed(self) -> Sized:
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign.text == "-"
        return -self._power() if negative else self._power()

    def _power(self) -> Sized:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._next.error(f"The nesting is past the limit of {MAX_NESTING} levels.")
        value = self._atom()
        if token := self._take("^"):
            value = _at(token, self._expansion.power, value, self._signed())
        self._depth -= 1
        return value

    def _atom(self) -> Sized:
        token = self._next
        if self._take("("):
            value = self._sum()
            if not self._take(")"):
                raise self._unexpected("a closing bracket")
            return value
        if token.kind not in ("number", "name"):
            raise self._unexpected("a number, a variable or a bracket")
        self._place += 1
        if token.kind == "number":
            if "e" in self._expansion.named and re.search("e[-+]", token.text):
                raise token.error("Since e is a variable, this can be read in two ways. Use spaces, or a power of 10.")
            return self._expansion.number(_decimal(token))
        if self._next.text == "(" and token.text.isalpha() and len(token.text) > 1:
            raise token.error(f"This is not a polynomial: it calls {token.text}. For a product, write *.")
        return self._expansion.named[token.text]


def _at(token: Token, operation: Callable[[Sized, Sized], Sized], left: Sized, right: Sized) -> Sized:
    try:
        return operation(left, right)
    except InputError as error:
        raise token.error(str(error)) from None


def _decimal(token: Token) -> Fraction:
    digits, _, exponent = token.text.lower().partition("e")
    if len(token.text) > MAX_DIGITS or len(digits) + abs(int(exponent or 0)) > MAX_DIGITS:
        raise token.error(f"A number is past the limit of {MAX_DIGITS} digits.")
    return Fraction(token.text)
