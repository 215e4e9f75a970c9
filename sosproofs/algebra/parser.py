r"""A recursive-descent parser for expressions and comparisons. Nothing in the text is ever evaluated as code.

formulas   = either {"," either}
either     = both {"or" both}
both       = clause {"and" clause}
clause     = "(" formulas ")" | chain
chain      = (names | sum) comparison sum {comparison sum}  |  constant comparison names comparison constant
           | (names | sum) "in" (reals | ("[" | "(") end "," end ("]" | ")") | "{" sum {"," sum} "}")
end        = sum | ["+" | "-"] infinity
names      = name "," name {"," name}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed | power}
signed     = {"+" | "-"} power
power      = atom ["^" signed]
atom       = number | name | "(" sum ")" | "|" sum "|" | function "(" sum {"," sum} ")" | ("sqrt" | "cbrt") atom
           | "\frac" argument argument | "\sqrt" ["[" sum "]"] argument | ("\sum" | "\prod") product
"""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certificates import InputError
from certificates.expressions import Expression, Formula, is_number
from certificates.rationals import MAX_DIGITS, rational_text
from sosproofs.algebra.cyclic import SUMS_AND_PRODUCTS, written_out
from sosproofs.algebra.expansion import MAX_NESTING, raised
from sosproofs.algebra.tokens import CONTEXT, FUNCTIONS, ROOTS, Token
from sosproofs.algebra.trees import any_of, applied, compared, joined, variables_in

COMPARISONS = (">=", "<=", ">", "<", "==", "!=")
_RELATIONS = (*COMPARISONS, "in")
_COMMA_IN_NUMBER = "A comma cannot be part of a number. Write 1000 for 1,000, and 1.5 for 1,5."

# The signs with which a factor can start when no * stands before it.
_OPENINGS = frozenset({"(", "|(", r"\frac", r"\sqrt", *FUNCTIONS})


class Parser:
    """Reads one text, once. A cyclic sum runs over some of `variables`, which are those of the whole problem."""

    def __init__(self, tokens: Sequence[Token], variables: Sequence[str]) -> None:
        self._tokens, self._variables, self._place, self._depth = list(tokens), variables, 0, 0
        # Within |...|, a bar after a factor closes it. Anywhere else, such a bar opens another factor.
        self._in_bars = False

    def expression(self) -> Expression:
        """Read the whole text as an expression."""
        value = self._sum()
        if self._next.text in COMPARISONS:
            raise self._next.error("Give an expression here, not a comparison.")
        self._end()
        return value

    def formulas(self) -> list[Formula]:
        """Read the whole text as comparisons, joined by commas, "and" and "or"."""
        found = self._formulas()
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

    def _expect(self, sign: str, wanted: str) -> None:
        if not self._take(sign):
            raise self._unexpected(wanted)

    def _end(self) -> None:
        if self._next.kind != "end":
            raise self._unexpected("an operator such as * or +")

    def _unexpected(self, wanted: str) -> InputError:
        before = itertools.takewhile(lambda token: token.text not in _RELATIONS, self._tokens[self._place :: -1])
        if comma := next((token for token in before if token.is_between_digits), None):
            return comma.error(_COMMA_IN_NUMBER)
        found = "the end" if self._next.kind == "end" else repr(self._next.text[:CONTEXT])
        return self._next.error(f"Expected {wanted}, but found {found}.")

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._next.error(f"The nesting is past the limit of {MAX_NESTING} levels.")

    def _formulas(self) -> list[Formula]:
        found = self._either()
        while self._take(","):
            # A list may end as in "x > 0, y > 0, and z > 0".
            self._take("and")
            found += self._either()
        return found

    def _either(self) -> list[Formula]:
        options = [self._clause()]
        while joint := self._take("and", "or"):
            if joint.text == "or":
                options.append([])
            options[-1] += self._clause()
        # An option such as "x in R" has no condition, and so always holds.
        return any_of(options) if all(options) else []

    def _clause(self) -> list[Formula]:
        if not self._brackets_a_comparison():
            return self._chain()
        self._descend()
        self._place += 1
        found = self._formulas()
        self._expect(")", "a closing bracket")
        self._depth -= 1
        return found

    def _brackets_a_comparison(self) -> bool:
        level = 0
        for place in range(self._place, len(self._tokens)):
            level += {"(": 1, ")": -1}.get(self._tokens[place].text, 0)
            if level <= 0 or self._tokens[place].text in _RELATIONS:
                return level > 0
        return False

    def _chain(self) -> list[Formula]:
        lefts, found = self._names(self._names_end()) or [self._sum()], list[Formula]()
        if self._take("in"):
            return self._membership(lefts)
        while sign := self._take(*COMPARISONS):
            is_range = not found and self._closes_range(sign, self._names_end()) and not variables_in(lefts[0])
            rights = self._names(self._names_end()) if is_range else [self._sum()]
            found += compared(lefts, sign.text, rights)
            lefts = rights
        if not found:
            raise self._unexpected("a comparison such as '>= 0'")
        return found

    def _membership(self, members: Sequence[Expression]) -> list[Formula]:
        """Read a set, and return the comparisons which say that each member is in it."""
        opening = self._next
        if opening.kind == "reals":
            self._place += 1
            return compared(members, opening.text, ["0"]) if opening.text else []
        self._expect("(", "a set such as [0, 1], {0, 1} or R^+")
        if opening.typed not in "([":
            values = self._list()
            self._expect(")", "a closing brace")
            # One equation says the same as an "or", and is a polynomial.
            differences = ([x if v == "0" else applied("+", x, applied("-", v)) for v in values] for x in members)
            return compared([joined("*", factors) for factors in differences], "==", ["0"])
        low = self._interval_end("-")
        self._expect(",", "a comma between the ends of the interval")
        high, closing = self._interval_end("+"), self._next
        self._expect(")", "a closing bracket")
        above = compared(members, ">=" if opening.typed == "[" else ">", low)
        return above + compared(members, "<=" if closing.typed == "]" else "<", high)

    def _interval_end(self, side: str) -> list[Expression]:
        """Read one end of an interval. The list is empty if that end is at infinity."""
        start = self._place
        if self._is_negated() == (side == "-") and self._next.kind == "infinity":
            self._place += 1
            return []
        self._place = start
        return [self._sum()]

    def _list(self) -> list[Expression]:
        found = [self._sum()]
        while self._take(","):
            found.append(self._sum())
        return found

    def _names_end(self) -> int:
        """Return the place of the comparison after a list such as ``a, b, c`` that starts here, or else this place."""
        end = self._place
        while self._tokens[end].kind == "name" and self._tokens[end + 1].is_comma:
            end += 2
        is_list = end > self._place and self._tokens[end].kind == "name" and self._tokens[end + 1].text in _RELATIONS
        return end + 1 if is_list else self._place

    def _names(self, end: int) -> list[Expression]:
        names, self._place = self._tokens[self._place : end : 2], end
        return [name.text for name in names]

    def _closes_range(self, opening: Token, end: int) -> bool:
        """Return whether a list is between two constants, as in ``0 <= x, y <= 1``."""
        following = (self._tokens[place] for place in range(end, len(self._tokens)))
        rest = itertools.takewhile(lambda token: token.text not in (",", "and", "or"), following)
        is_same_way = opening.text[0] in "<>" and self._tokens[end].text[:1] == opening.text[0]
        return end > self._place and is_same_way and all(token.kind != "name" for token in rest)

    def _sum(self) -> Expression:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign.text == "+" else applied("-", self._product()))
        return joined("+", terms)

    def _product(self, summand: bool = False) -> Expression:
        """Read factors. As the `summand` of a sum or product sign, they end at the next such sign."""
        is_negative = self._is_negated()
        factors, divided = [self._power()], False
        while True:
            token = self._next
            if summand and self._tokens[self._place + (token.text == "*")].kind == "big":
                break
            if self._take("*", "/"):
                factors.append(self._signed())
                if divided := token.text == "/":
                    factors = [_quotient(joined("*", factors[:-1]), factors[-1])]
            elif (
                token.kind in ("name", "big", "call")
                or token.text in _OPENINGS
                or (token.text == "|" and not self._in_bars)
            ):
                if divided:
                    raise token.error("A product after / can be read in two ways. Write (1/2)*x or 1/(2*x).")
                factors.append(self._power())
            else:
                break
        return applied("-", joined("*", factors)) if is_negative else joined("*", factors)

    def _is_negated(self) -> bool:
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign.text == "-"
        return negative

    def _signed(self) -> Expression:
        return applied("-", self._power()) if self._is_negated() else self._power()

    def _power(self) -> Expression:
        value = self._atom()
        if token := self._take("^"):
            self._descend()
            value = _at(token, raised, value, self._signed())
            self._depth -= 1
        return value

    def _atom(self) -> Expression:
        token = self._next
        if token.kind == "infinity":
            raise token.error(
                "Cannot read infinity here: a constant must be rational, or built from roots of rationals."
            )
        if token.kind == "end" or (token.kind == "sign" and token.text not in _OPENINGS and token.text != "|"):
            raise self._unexpected("a number, a variable or a bracket")
        self._descend()
        self._place += 1
        if token.kind == "name":
            value: Expression = token.text
        elif token.kind == "number":
            if "e" in self._variables and re.search("e[-+]", token.text):
                raise token.error("Since e is a variable, this can be read in two ways. Use spaces, or a power of 10.")
            if re.match("0[0-9]", token.text) and (comma := self._tokens[self._place - 2]).is_between_digits:
                raise comma.error(_COMMA_IN_NUMBER)
            value = rational_text(_decimal(token))
        elif token.kind == "big":
            value = _at(token, written_out, token.text, self._product(summand=True), token.below, self._variables)
        elif token.text in ("(", "|", "|("):
            outer, self._in_bars = self._in_bars, token.text == "|"
            value = self._sum()
            value = _quotient(value, self._sum()) if self._take(r"\over") else value
            self._expect(token.text[::-1].replace("(", ")"), f"a closing {'bracket' if token.text == '(' else 'bar'}")
            value, self._in_bars = value if token.text == "(" else applied("abs", value), outer
        elif token.text == r"\frac":
            value = _quotient(self._argument(), self._argument())
        elif token.text == r"\sqrt":
            index = self._atom() if self._next.typed == "[" else "2"
            value = _at(token, _root, self._argument(), index)
        elif token.text in ROOTS:
            value = applied("root", self._radicand(), ROOTS[token.text])
        else:
            value = _at(token, self._called, token.text, self._arguments(token))
        self._depth -= 1
        return value

    def _argument(self) -> Expression:
        r"""Read the argument of a LaTeX command. Without braces it is one character, so ``\frac12`` is a half."""
        token = self._next
        if token.kind == "number" and token.text.isdigit() and len(token.text) > 1:
            self._tokens[self._place] = replace(token, text=token.text[1:], position=token.position + 1)
            return token.text[0]
        return self._atom()

    def _radicand(self) -> Expression:
        first, value = self._next, self._atom()
        if first.text != "(" and (self._next.position == first.position or self._next.text == "^"):
            raise first.error("It is not clear where this root ends. Put what is under it in brackets.")
        return value

    def _arguments(self, function: Token) -> list[Expression]:
        self._expect("(", f"a bracket after {function.text}")
        # LaTeX's \min{(a, b)} and \min{\{a, b\}} have two brackets around one list.
        start, outer, self._in_bars = self._place, self._in_bars, False
        if self._tokens[start - 1].typed == "{" and self._next.text == "(" and self._opens_a_list():
            found = self._arguments(function)
        else:
            found = self._list()
        self._expect(")", "a closing bracket")
        self._in_bars = outer
        return found

    def _opens_a_list(self) -> bool:
        levels = itertools.accumulate({"(": 1, ")": -1}.get(token.text, 0) for token in self._tokens[self._place :])
        inside = zip(itertools.takewhile(bool, levels), self._tokens[self._place :], strict=False)
        return any(level == 1 and token.is_comma for level, token in inside)

    def _called(self, name: str, arguments: list[Expression]) -> Expression:
        if name in SUMS_AND_PRODUCTS:
            if any(argument not in self._variables for argument in arguments[1:]):
                raise InputError(f"After its term, {name} takes only the variables that it runs over.")
            return written_out(name, arguments[0], list(map(str, arguments[1:])), self._variables)
        if name in ("min", "max"):
            return joined(name, arguments)
        if len(arguments) != (wanted := {"abs": 1, "root": 2}.get(name, len(arguments))):
            raise InputError(f"{name} takes {'one argument' if wanted == 1 else 'a number and an index'}.")
        return _root(*arguments) if name == "root" else applied(name, *arguments)


def _root(base: Expression, index: Expression) -> Expression:
    if not (isinstance(index, str) and index.isdigit() and int(index) >= 2):
        raise InputError("The index of a root must be a whole number from 2 up.")
    return applied("root", base, index)


def _quotient(numerator: Expression, denominator: Expression) -> Expression:
    """Return a quotient, as a single rational if it is one in lowest terms."""
    if is_number(numerator) and is_number(denominator) and denominator != "0":
        written = f"{numerator}/{denominator}"
        if written.count("/") == 1 and str(Fraction(written)) == written:
            return written
    return applied("/", numerator, denominator)


def _at(token: Token, operation: Callable[..., Expression], *operands: Any) -> Expression:
    try:
        return operation(*operands)
    except InputError as error:
        raise token.error(str(error)) from None


def _decimal(token: Token) -> Fraction:
    digits, _, exponent = token.text.lower().partition("e")
    if len(token.text) > MAX_DIGITS or len(digits) + abs(int(exponent or 0)) > MAX_DIGITS:
        raise token.error(f"A number is past the limit of {MAX_DIGITS} digits.")
    return Fraction(token.text)
