"""Cutting typed mathematics into numbers, names and signs."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

from certificates import InputError

# Room for a polynomial of some tens of thousands of terms.
MAX_LENGTH = 1_000_000
# Characters shown on each side of a mistake.
CONTEXT = 20

FUNCTIONS = frozenset({
    "abs", "acos", "arccos", "arcsin", "arctan", "asin", "atan", "cbrt", "ceil", "cos", "cosh", "cot", "exp", "floor",
    "ln", "log", "max", "min", "sign", "sin", "sinh", "sqrt", "tan", "tanh",
})  # fmt: skip
NOT_RATIONAL = frozenset({"pi", "π", "inf", "infinity", "oo", "nan"})
# Read as variables, these would silently turn "x^3 >= 0 for x >= 0" into another claim.
CONNECTIVES = frozenset({
    "all", "assuming", "for", "forall", "given", "if", "iff", "implies", "in", "provided", "real", "such", "then",
    "when", "whenever", "where", "with", "=>", "==>", "->", "⇒", "⟹", "→", "∀", "∈", ":",
})  # fmt: skip

_SPELLINGS = {
    "**": "^", "=": "==", "=<": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≤": "<=", "⩽": "<=", "≦": "<=", "≠": "!=",
    "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "[": "(", "]": ")", "{": "(", "}": ")",
    "and": ",", "&&": ",", "&": ",", "∧": ",", ";": ",",
    r"\ge": ">=", r"\geq": ">=", r"\le": "<=", r"\leq": "<=", r"\ne": "!=", r"\neq": "!=",
    r"\cdot": "*", r"\times": "*",
}  # fmt: skip
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# The end of x[1] or of x_{1}. Both name x_1, and are not a product.
_INDEX = r"\[[0-9]+\]|(?<=_)\{[0-9]+\}"
_TOKEN = re.compile(
    r"(?P<space>\s+)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<raised>[{_RAISED}]+)|(?P<name>[^\W\d{_RAISED}][^\W{_RAISED}]*(?:{_INDEX})?)"
    r"|(?P<sign>\\[a-zA-Z]+|\*\*|&&|==?>|->|=<|[<>=!]=|[-+*/^()<>=,≥⩾≧≤⩽≦≠−–×·⋅∗÷\[\]{}&∧;])|(?P<other>.)",
    re.DOTALL,
)
_STRANGERS = {"|": "an absolute value", "√": "a root", "!": "a factorial", "%": "a remainder", "∞": "infinity"}


@dataclass(frozen=True)
class Token:
    """A piece of `source` that starts at `position`."""

    kind: Literal["number", "name", "sign", "end"]
    text: str
    source: str
    position: int

    @property
    def is_comma(self) -> bool:
        """Whether this was typed as a comma, and not as another way to say "and"."""
        return self.source.startswith(",", self.position)

    def error(self, message: str) -> InputError:
        """An error that shows where this token is."""
        near = self.source[max(0, self.position - CONTEXT) : self.position + CONTEXT]
        return InputError(f"{message} (At character {self.position + 1}, in {near!r}.)")


def tokens_of(source: str) -> list[Token]:
    """The tokens of a text, with each sign in one spelling, and then an end mark."""
    if len(source) > MAX_LENGTH:
        raise InputError(f"A text of {len(source):,} characters is past the limit of {MAX_LENGTH:,}.")
    return [
        *(token for found in _TOKEN.finditer(source) for token in _tokens(found)),
        Token("end", "", source, len(source)),
    ]


def _tokens(found: re.Match[str]) -> Iterator[Token]:
    text, place = found[0], (found.string, found.start())
    if text.lower() in CONNECTIVES:
        advice = "Write >= for 'at least'. " * (text == "=>")
        raise Token("sign", text, *place).error(
            f"Cannot read {text!r}. {advice}Every variable is real, and hypotheses such as 0 <= x <= 1 go apart from "
            "the claim, as given."
        )
    if text.startswith("\\") and text not in _SPELLINGS:
        raise Token("sign", text, *place).error(f"Cannot read the LaTeX {text[:CONTEXT]}. Write as in (x^2 + 1)/2.")
    if found.lastgroup == "number":
        yield Token("number", text, *place)
    elif found.lastgroup == "raised":
        yield Token("sign", "^", *place)
        yield Token("number", unicodedata.normalize("NFKC", text), *place)
    elif found.lastgroup == "sign" or text == "and":
        yield Token("sign", _SPELLINGS.get(text, text), *place)
    elif found.lastgroup == "name":
        token = Token("name", re.sub(r"_?[\[{]([0-9]+).", r"_\1", unicodedata.normalize("NFKC", text)), *place)
        if token.text.lower() in FUNCTIONS:
            raise token.error(
                f"This is not a polynomial: it uses {text}. Name that part, and define it in a hypothesis."
            )
        if token.text.lower() in NOT_RATIONAL:
            raise token.error(f"This is not a polynomial with rational coefficients: it uses {text}.")
        if text in ("or", "not"):
            raise token.error(f"{text!r} is not supported. State each case as a claim of its own.")
        yield token
    elif found.lastgroup == "other":
        what = (
            f"This is not a polynomial: it uses {_STRANGERS[text]}." if text in _STRANGERS else f"Cannot read {text!r}."
        )
        raise Token("sign", text, *place).error(what)


def pieces_of(name: str) -> list[str]:
    """A name's letters, each with its index: ``x1y`` has ``x1`` and ``y``."""
    return re.findall("[^0-9](?:_?[0-9]+)?", name)


def split_products(tokens: list[Token], products: Collection[str]) -> list[Token]:
    """The tokens with each name in `products`, such as ``abc``, cut into its letters."""
    return [
        Token("name", letter, token.source, token.position) if letter else token
        for token in tokens
        for letter in (pieces_of(token.text) if token.kind == "name" and token.text in products else [""])
    ]
