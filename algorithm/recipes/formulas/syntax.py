"""Read the text of a formula into a tree, by R's rules of precedence.

Python's own parser cannot serve here: it reads ``x^2`` as a bitwise operation, and refuses columns such as ``yield``.
"""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from certificates import InputError

MAX_LENGTH = 20_000
MAX_NESTING = 100
_TOO_DEEP = f"The formula is nested more deeply than the limit of {MAX_NESTING}."

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# How tightly each operator binds, between two operands and in front of one.
PRECEDENCE = {"~": 1, "|": 2, "&": 3, "+": 5, "-": 5, "*": 6, "/": 6, "%in%": 7, ":": 8, "^": 10, "**": 10}
PRECEDENCE |= dict.fromkeys(COMPARISONS, 4)
PREFIX_PRECEDENCE = {"~": 1, "!": 3, "+": 9, "-": 9}

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    | `(?P<quoted>[^`]+)`
    | (?P<text>"[^"]*"|'[^']*')
    | (?P<sign>\*\*|%in%|[<>=!]=|[-+*/:^~|&!<>=(),])
    | (?P<name>[\w.]+)""",
    re.VERBOSE,
)
# What word processors and slides make of typed signs.
_TYPESET = str.maketrans("−–∼˜×“”‘’", "--~~*\"\"''")


@dataclass(frozen=True)
class Syntax:
    """One node of the tree. `value` is the name, number, text, function or operator, and `parts` are its arguments."""

    kind: Literal["name", "number", "text", "call", "keyword", "operator", "brackets"]
    value: str
    parts: tuple["Syntax", ...] = ()

    def __str__(self) -> str:
        """Write the node with the spacing that R and statsmodels give to the names of columns."""
        parts = [str(part) for part in self.parts]
        match self.kind:
            case "name":
                return self.value if re.fullmatch(r"(?!\d)[\w.]+", self.value) else f"`{self.value}`"
            case "text":
                return repr(self.value)
            case "call" | "brackets":
                return f"{self.value}({', '.join(parts)})"
            case "keyword":
                return f"{self.value} = {parts[0]}"
            case "operator" if len(parts) == 1:
                return self.value + parts[0]
            case "operator":
                return (self.value if self.value in "^:" else f" {self.value} ").join(parts)
        return self.value

    def is_operator(self, *signs: str) -> bool:
        """Tell whether this is one of these operators."""
        return self.kind == "operator" and self.value in signs


def parse(text: str) -> Syntax:
    """Read a formula.

    Examples
    --------
    >>> print(parse("log(y+1)~x*`unit price`+I(x^2)"))
    log(y + 1) ~ x * `unit price` + I(x^2)
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than the limit of {MAX_LENGTH:,} characters.")
    reader = _FormulaReader(text)
    tree = reader.expression(0, 0)
    reader.expect("")
    _check_height(tree)
    return tree


def _check_height(tree: Syntax) -> None:
    """Refuse a tree too tall for recursion. A long sum of terms does not count, since a loop walks it."""
    pending = [(tree, 0, True)]
    while pending:
        node, height, is_outermost = pending.pop()
        if height > MAX_NESTING:
            raise InputError(_TOO_DEEP)
        for place, part in enumerate(node.parts):
            in_sum = node.is_operator("+", "-") and len(node.parts) == 2 and place == 0
            on_right = node.is_operator("~") and (place == len(node.parts) - 1 or part.is_operator("~"))
            free = is_outermost and (in_sum or on_right or node.kind == "brackets" or node.is_operator("|"))
            pending.append((part, height + (not (free and in_sum)), free))


class _FormulaReader:
    """A precedence-climbing parser over the tokens of one formula."""

    def __init__(self, text: str) -> None:
        self._text, self._next = text, 0
        self._tokens: list[tuple[str, str, int]] = []
        # An accent that is typed after its letter is part of a name.
        plain = "".join("_" if unicodedata.category(c)[0] == "M" else c for c in text.translate(_TYPESET))
        place = 0
        while place < len(text):
            if text[place].isspace():
                place += 1
                continue
            if (found := _TOKEN.match(plain, place)) is None:
                problem = "a quote that is not closed" if plain[place] in "`'\"" else f"the sign {text[place]!r}"
                raise self._error(problem, place)
            kind = str(found.lastgroup)
            self._tokens.append((kind, (plain if kind == "sign" else text)[slice(*found.span(kind))], place))
            place = found.end()
        self._tokens.append(("sign", "", len(text)))

    def expression(self, above: int, depth: int) -> Syntax:
        """Read operands for as long as the operators between them bind more tightly than `above`."""
        if depth > MAX_NESTING:
            raise InputError(_TOO_DEEP)
        left = self._operand(depth)
        while (level := PRECEDENCE.get(sign := self._sign() or "", 0)) > above:
            if sign in COMPARISONS and left.is_operator(*COMPARISONS):
                raise InputError(f"A formula cannot chain comparisons, as after {left}. Join them: 0 < x & x < 1.")
            self._next += 1
            # A power groups to the right, and all else to the left.
            right = self.expression(level - (sign in ("^", "**")), depth + 1)
            left = Syntax("operator", sign, (left, right))
        return left

    def expect(self, sign: str) -> None:
        """Read this sign, or for an empty one the end of the formula."""
        if not self._accept(sign):
            raise self._unexpected()

    def _operand(self, depth: int) -> Syntax:
        kind, value, _ = self._tokens[self._next]
        if kind == "sign" and value not in ("(", *PREFIX_PRECEDENCE):
            raise self._unexpected()
        self._next += 1
        if kind == "sign" and value == "(":
            inner = self.expression(0, depth + 1)
            self.expect(")")
            return Syntax("brackets", "", (inner,))
        if kind == "sign":
            return Syntax("operator", value, (self.expression(PREFIX_PRECEDENCE[value], depth + 1),))
        if kind == "name" and self._accept("("):
            arguments = self._arguments(depth + 1)
            if value == "Q" and [argument.kind for argument in arguments] == ["text"]:
                return Syntax("name", arguments[0].value)
            return Syntax("call", value, arguments)
        if kind == "text":
            return Syntax("text", value[1:-1])
        return Syntax("number" if kind == "number" else "name", value)

    def _arguments(self, depth: int) -> tuple[Syntax, ...]:
        arguments: list[Syntax] = []
        while not self._accept(")"):
            if arguments:
                self.expect(",")
            argument = self.expression(0, depth)
            if argument.kind == "name" and self._accept("="):
                argument = Syntax("keyword", argument.value, (self.expression(0, depth),))
            arguments.append(argument)
        return tuple(arguments)

    def _sign(self) -> str | None:
        kind, value, _ = self._tokens[self._next]
        return value if kind == "sign" else None

    def _accept(self, sign: str) -> bool:
        found = self._sign() == sign
        self._next += found
        return found

    def _unexpected(self) -> InputError:
        kind, value, place = self._tokens[self._next]
        if (kind, value) == ("sign", ""):
            return InputError(f"The formula {self._text[-60:]!r} ends too soon: a term or a bracket is missing.")
        return self._error(f"an unexpected {value!r}", place)

    def _error(self, problem: str, place: int) -> InputError:
        return InputError(
            f"The formula has {problem} at character {place + 1}, in {self._text[max(0, place - 20) : place + 20]!r}. "
            "Write it as in y ~ x + log(z), and put a name with spaces or signs between backticks: `unit price`."
        )
