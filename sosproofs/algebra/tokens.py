"""Cutting typed mathematics into numbers, names and signs."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from certificates import InputError
from sosproofs.algebra.cyclic import SUMS_AND_PRODUCTS
from sosproofs.algebra.printing import GREEK

# Room for a polynomial of some tens of thousands of terms.
MAX_LENGTH = 1_000_000
# Characters shown on each side of a mistake.
CONTEXT = 20

# The functions that can be read, with the index of those that are roots. `root` takes its index as an argument.
ROOTS = {"sqrt": "2", "cbrt": "3"}
FUNCTIONS = frozenset({"abs", "max", "min", *ROOTS})
# These are refused even with no bracket, since "sin x" would otherwise be a product.
OTHER_FUNCTIONS = frozenset({
    "acos", "arccos", "arcsin", "arctan", "asin", "atan", "ceil", "cos", "cosh", "cot", "exp", "floor", "ln", "log",
    "sign", "sin", "sinh", "tan", "tanh",
})  # fmt: skip
NOT_RATIONAL = frozenset({"pi", "π", "nan"})
INFINITY = frozenset({"inf", "infty", "infinity", "oo", "∞"})
# Read as variables, these would silently turn "x^3 >= 0 for x >= 0" into another claim.
CONNECTIVES = frozenset({
    "all", "assuming", "for", "forall", "given", "if", "iff", "implies", "provided", "real", "such", "then",
    "when", "whenever", "where", "with", "=>", "==>", "->", "⇒", "⟹", "→", "∀", ":",
})  # fmt: skip

_SPELLINGS = {
    "**": "^", "=": "==", "=<": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≤": "<=", "⩽": "<=", "≦": "<=", "≠": "!=",
    "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "[": "(", "]": ")", "{": "(", "}": ")",
    "&&": "and", "&": "and", "∧": "and", "∨": "or", ";": ",", "√": "sqrt", "∛": "cbrt",
    r"\ge": ">=", r"\geq": ">=", r"\le": "<=", r"\leq": "<=", r"\ne": "!=", r"\neq": "!=",
    r"\cdot": "*", r"\times": "*",
}  # fmt: skip
# A text with one of these is LaTeX, in which each letter is a variable. Bars that say their side become |( and )|.
_LATEX = {
    r"\geqslant": ">=", r"\geqq": ">=", r"\leqslant": "<=", r"\leqq": "<=", r"\gt": ">", r"\lt": "<", r"\div": "/",
    r"\land": "and", r"\wedge": "and", r"\lor": "or", r"\vee": "or", r"\{": "(", r"\}": ")", r"\lbrace": "(",
    r"\rbrace": ")", r"\vert": "|", r"\lvert": "|(", r"\rvert": ")|", r"\left|": "|(", r"\right|": ")|",
    r"\frac": r"\frac", r"\dfrac": r"\frac", r"\tfrac": r"\frac", r"\cfrac": r"\frac", r"\over": r"\over",
    r"\sqrt": r"\sqrt", r"\min": "min", r"\max": "max",
}  # fmt: skip
# Spacing, sizes, labels and the marks around a formula, none of which changes its meaning.
_LAYOUT = (
    r"\$|~|\\[,;:! \\\[\]()]|\\(?:begin|end)\{(?:equation|align|aligned|gather|multline|split|displaymath)\*?\}"
    r"|\\(?:label|tag)\{[^{}]*\}|\\(?:q?quad|displaystyle|textstyle|nonumber|notag|[bB]igg?[lr]?)(?![a-zA-Z])"
    r"|\\(?:left|right)(?![a-zA-Z|])|[.,](?=(?:\s|\$|\\[\])]|\\end\{[a-z*]+\})*\Z)(?<![0-9]\.)"
)
_UPRIGHT = r"\\(?:text|textrm|mathrm|operatorname|mbox)\s*\{\s*(?P<word>[a-zA-Z]+)\s*\}"
_BIG = (
    r"(?:\\(?:sum|prod)(?![a-zA-Z])|∑|∏)(?:\s*\\(?:no)?limits)?"
    r"(?:\s*_\s*(?P<below>\{(?:[^{}]|\{[^{}]*\})*\}|\\[a-z]+\{[^{}]*\}|[a-z]+))?"
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
# "is in", with the set that follows if it has a letter: the reals, perhaps of one sign, or a set that is refused.
_MEMBERSHIP = (
    r"(?:∈|\\in(?![a-zA-Z])|in\b)\s*(?:(?:\\(?:math(?:bb|bf|rm)|Bbb)\s*|\\)?(?P<brace>\{\s*)?"
    r"(?P<set>[RℝZℤNℕQℚCℂ])(?![^\W_⁰¹²³⁴⁵⁶⁷⁸⁹])(?(brace)\s*\})"
    r"(?P<part>(?:[_^]?(?:\{[^{}]*\}|[-+⁺⁻₊₋*])|_[<>≥≤]?=?0)*))?"
)
# The comparison with 0 that each mark on the letter R stands for.
_HALF_LINES = {
    "": "", "+": ">", "++": ">", "*+": ">", "+*": ">", ">0": ">", ">=0": ">=", "+0": ">=", "0+": ">=", "*": "!=",
    "-": "<", "<0": "<", "<=0": "<=",
}  # fmt: skip
# The end of x[1] or of x_{1}. Both name x_1, and are not a product.
_INDEX = r"\[[0-9]+\]|(?<=_)\{[0-9]+\}"
_TOKEN = re.compile(
    rf"(?P<space>\s+|{_LAYOUT})|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<fraction>[{_FRACTIONS}])|(?P<membership>{_MEMBERSHIP})"
    rf"|(?P<raised>⁻?[{_RAISED}]+)|(?P<big>{_BIG})|(?P<upright>{_UPRIGHT})"
    rf"|(?P<greek>\\(?:var)?(?:{'|'.join(sorted(GREEK))})(?![a-zA-Z])(?:_[0-9]|_\{{[0-9]+\}})?)"
    rf"|(?P<name>[^\W\d{_RAISED}{_FRACTIONS}][^\W{_RAISED}{_FRACTIONS}]*(?:{_INDEX})?)"
    r"|(?P<sign>\\(?:left|right)\||\\[a-zA-Z]+|\\[{}]|\*\*|&&|==?>|->|=<|[<>=!]="
    r"|[-+*/^()<>=,|≥⩾≧≤⩽≦≠−–×·⋅∗÷\[\]{}&∧∨√∛;])|(?P<other>.)",
    re.DOTALL,
)
_STRANGERS = {"!": "a factorial", "%": "a remainder"}
READABLE = "sqrt, cbrt, root, abs, min, max, sum_cyc, sum_sym, prod_cyc and prod_sym"


@dataclass(frozen=True)
class Token:
    """A piece of `source` that starts at `position`.

    A ``big`` one is a sum or product sign, with what is below it. The text of a ``reals`` one is the comparison with 0
    that marks half of the real line, and is empty for the whole.
    """

    kind: Literal["number", "name", "sign", "big", "call", "reals", "infinity", "end"]
    text: str
    source: str
    position: int
    below: tuple[str, ...] = ()

    @property
    def typed(self) -> str:
        """Return the first character, as it was typed."""
        return self.source[self.position : self.position + 1]

    @property
    def is_between_digits(self) -> bool:
        """Return whether this is a comma that could belong to a number, as in 1,000."""
        return re.fullmatch("[0-9],[0-9]", self.source[self.position - 1 : self.position + 2]) is not None

    @property
    def is_comma(self) -> bool:
        """Return whether this was typed as a comma, and not as another way to say "and"."""
        return self.typed == ","

    def error(self, message: str) -> InputError:
        """Return an error that shows where this token is."""
        near = self.source[max(0, self.position - CONTEXT) : self.position + CONTEXT]
        return InputError(f"{message} (At character {self.position + 1}, in {near!r}.)")


def tokens_of(source: str) -> list[Token]:
    """Return the tokens of a text, with each sign in one spelling, and then an end mark."""
    if len(source) > MAX_LENGTH:
        raise InputError(f"A text of {len(source):,} characters is past the limit of {MAX_LENGTH:,}.")
    tokens = [token for found in _TOKEN.finditer(source) for token in _tokens(found)]
    if is_latex(source):
        # There an ampersand only lines up the columns.
        tokens = [token for token in tokens if token.typed != "&"]
    return [*tokens, Token("end", "", source, len(source))]


def is_latex(source: str) -> bool:
    """Return whether a text uses more of LaTeX than the few signs that people also type among plain names."""
    return "$" in source or any(command not in _SPELLINGS for command in re.findall(r"\\[a-zA-Z]+|\\.", source))


def _tokens(found: re.Match[str]) -> Iterator[Token]:
    kind, text, place = found.lastgroup, found["word"] or found[0], (found.string, found.start())
    sign = Token("sign", _SPELLINGS.get(text, _LATEX.get(text, text)), *place)
    if text.lower().lstrip("\\") in CONNECTIVES:
        advice = "Write >= for 'at least'. " if text == "=>" else ""
        raise sign.error(
            f"Cannot read {text!r}. {advice}Every variable is real, and hypotheses such as 0 <= x <= 1 go apart from "
            "the claim, as given."
        )
    if text.lower().lstrip("\\") in OTHER_FUNCTIONS:
        raise sign.error(unknown_function(text))
    if text.lower().lstrip("\\") in NOT_RATIONAL:
        raise sign.error(f"Cannot read {text}: a constant must be rational, or built from roots of rationals.")
    if text == "not":
        raise sign.error("'not' is not supported. Reverse the comparison instead.")
    if kind == "number":
        yield Token("number", text, *place)
    elif kind == "fraction":
        yield Token("number", unicodedata.normalize("NFKC", text).replace("\N{FRACTION SLASH}", "/"), *place)
    elif kind == "membership":
        yield Token("sign", "in", *place)
        if found["set"]:
            yield _reals(found)
    elif text.lower().lstrip("\\") in INFINITY:
        yield Token("infinity", "infinity", *place)
    elif kind == "raised":
        yield Token("sign", "^", *place)
        yield from [Token("sign", "-", *place)] * text.startswith("⁻")
        yield Token("number", unicodedata.normalize("NFKC", text.lstrip("⁻")), *place)
    elif kind == "big":
        yield _big(found)
    elif kind == "sign" and text.startswith("\\") and text not in _SPELLINGS and text not in _LATEX:
        raise sign.error(f"Cannot read the LaTeX {text[:CONTEXT]}.")
    elif kind == "sign" or text in ("and", "or"):
        yield sign
    elif text.lower() in FUNCTIONS:
        yield Token("sign", text.lower(), *place)
    elif kind in ("name", "greek", "upright"):
        name = unicodedata.normalize("NFKC", text).removeprefix("\\var").removeprefix("\\")
        yield Token("name", re.sub(r"_?[\[{]([0-9]+).", r"_\1", name), *place)
    elif kind == "other":
        raise sign.error(f"Cannot read {_STRANGERS.get(text, repr(text))}.")


def _big(found: re.Match[str]) -> Token:
    """Read a sum or product sign. With nothing below it, it is cyclic, as is usual for inequalities."""
    word = "sum" if found[0].startswith(("\\sum", "∑")) else "prod"
    below = re.sub(r"\\[a-z]+|[{}\s.]", "", found["below"] or "cyc")
    kind, listed = ("cyc", tuple(below.split(","))) if re.fullmatch(r"\w+(,\w+)+", below) else (below, ())
    token = Token("big", f"{word}_{kind}", found.string, found.start(), listed)
    if token.text not in SUMS_AND_PRODUCTS:
        raise token.error(r"A sum or product must be cyclic or symmetric, as in \sum_{cyc}. Write out any other.")
    return token


def _reals(found: re.Match[str]) -> Token:
    """Read the real line, or half of it. As is usual for inequalities, a plus sign leaves zero out."""
    part = re.sub(r"[_^{}\s]", "", unicodedata.normalize("NFKC", found["part"]))
    part = re.sub(r"\\[a-z]+|.", lambda sign: _SPELLINGS.get(sign[0], _LATEX.get(sign[0], sign[0])), part)
    token = Token("reals", _HALF_LINES.get(part.replace("==", "="), "?"), found.string, found.start("set"))
    if found["set"] not in "Rℝ" or token.text == "?":
        raise token.error("Every variable is real. A set must be R, R^+, an interval, or a list such as {0, 1}.")
    return token


def unknown_function(name: str) -> str:
    """Return the message that refuses a function."""
    return f"The function {name[:CONTEXT]} is unknown. The known ones are {READABLE}."
