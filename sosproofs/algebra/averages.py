r"""Reading claims with expectations and sums over an index, such as ``E[x y]`` and ``\sum_{i=1}^n x_i``.

They are read into the usual trees, with three more operators: ``E`` of a term, and ``sum`` and ``mean`` of a term, an
index and a size. An entry of an array is one name, which `entry` makes.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from certificates import InputError
from certificates.expressions import Expression, Formula, is_number
from sosproofs.algebra.expansion import MAX_NESTING
from sosproofs.algebra.names import resolve_names, with_calls
from sosproofs.algebra.parser import Parser
from sosproofs.algebra.printing import GREEK
from sosproofs.algebra.reading import listed
from sosproofs.algebra.tokens import MAX_LENGTH, Token, is_latex, tokens_of
from sosproofs.algebra.trees import applied

SUMS = ("sum", "mean")
# This joins an array to its subscripts. It may stand in the name of a variable, and no typed name has it.
_TIE = "\N{UNDERTIE}"
# The size of an index whose range is not written.
USUAL_SIZE = "n"
# These letters are subscripts even where no sum runs over them.
USUAL_INDICES = "ijkl"

_OPENING = r"\s*(?:\\left|\\[bB]igg?l?)?\s*"
_FONT = r"\\(?:math(?:bb|bf|rm|sf|cal)|operatorname\*?|text|Bbb)\s*"
_STYLED_E = rf"{_FONT}(?:\{{\s*E\s*\}}|E)|\\EE?(?![a-zA-Z])|𝔼"
_LONE_E = r"(?:(?<![A-Za-z_\\])|(?<=\b[a-z]))E(?!\w)"
_SPREAD = rf"(?:{_FONT}\{{\s*|\\|(?<![A-Za-z]))(?P<spread>[Vv]ar|[Cc]ov)(?:\s*\}})?(?={_OPENING}[\[(])"
_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}|\([^()]*\)"
_SUM = (
    r"(?:\\sum(?![a-zA-Z])|∑|Σ(?=_)|\bsum(?=_[{(]|_[a-z]\b))(?:\s*\\(?:no)?limits)?"
    rf"(?:\s*_\s*(?P<below>{_GROUP}|\\[a-z]+\{{[^{{}}]*\}}|cyc[a-z]*|sym[a-z]*|[a-z]))?"
    rf"(?:\s*\^\s*(?P<above>{_GROUP}|[0-9]+|[A-Za-z]))?"
)
_GREEK = "|".join(sorted(GREEK, key=len, reverse=True))
_LETTERS = r"[a-z](?:\s*,?\s*[a-z])*"
_PIECES = re.compile(
    rf"(?P<styled>{_STYLED_E})|(?P<lone>{_LONE_E})|{_SPREAD}|(?P<big>{_SUM})|\b(?P<call>sum|mean)(?=\s*\()"
    r"|\bfor\s+(?P<index>[a-z])\s*(?:=|in\b)\s*1\s*\.\.+\s*(?P<size>\w+)"
    r"|(?P<every>(?:,\s*)?(?:\bfor\s+(?:all|each|every)\b|\\forall|∀)\s*[a-z](?:\s*,\s*[a-z])*\s*$)"
    rf"|(?P<stem>\\(?:var)?(?:{_GREEK})|(?<![A-Za-z\\])[A-Za-z]{{3,}}|[^\W\d_][0-9]*)"
    rf"(?:_\{{\s*(?P<braced>{_LETTERS})\s*\}}|\[(?P<square>{_LETTERS})\]|_(?P<run>[a-z](?:[a-z](?!_))*))"
)
_AT_MOST = r"(?:\\leq?(?:slant)?|<=|≤)"
_RANGES = (
    r"(?P<indices>[a-z](?:,[a-z])*)(?:=1)?",
    rf"(?:1{_AT_MOST})?(?P<indices>[a-z](?:,[a-z])*){_AT_MOST}(?P<size>[A-Z]|[dmnp]|[0-9]+)",
    r"(?P<indices>[a-z](?:,[a-z])*)(?:\\in|∈)\[(?P<size>\w+)\]",
    r"(?P<indices>[a-z])=1(?:\.\.+|,\\[lc]?dots,)(?P<size>\w+)",
)
_WHOLE_RANGE = (
    r"A sum must run over every index from 1 to a size, as in \sum_{i=1}^n. "
    "For a sum over i < j, take half of the sum over all i and j, less its terms with i = j."
)


@dataclass(frozen=True)
class AveragedClaim:
    """Formulas with expectations or sums over an index. A hypothesis holds at each outcome and each index."""

    given: tuple[Formula, ...]
    goals: tuple[Formula, ...]


def entry(stem: str, indices: Sequence[str]) -> str:
    """Return the name of an array's entry."""
    return _TIE.join([stem, *indices])


def subscripts(name: str) -> tuple[str, tuple[str, ...]]:
    """Return the array and the indices in a name.

    >>> subscripts(entry("a", "ij")), subscripts("x")
    (('a', ('i', 'j')), ('x', ()))
    """
    stem, *indices = name.split(_TIE)
    return stem, tuple(indices)


def free_indices(tree: Expression) -> set[str]:
    """Return the subscripts in a tree that no sum in it binds."""
    if isinstance(tree, str):
        return set(subscripts(tree)[1])
    if tree.op in SUMS:
        return free_indices(tree.of[0]) - {str(tree.of[1])}
    return set().union(*map(free_indices, tree.of))


def spread(first: Expression, second: Expression) -> Expression:
    """Return the covariance of two terms."""
    if first == second:
        squares = applied("E", applied("^", first, "2")), applied("^", applied("E", first), "2")
        return applied("+", squares[0], applied("-", squares[1]))
    means = applied("*", applied("E", first), applied("E", second))
    return applied("+", applied("E", applied("*", first, second)), applied("-", means))


def refuse_averages(*items: Any) -> None:
    """Refuse a text with an expectation or a sum over an index, where E would be taken for a variable."""
    if _Pieces([item for item in items if isinstance(item, str) and len(item) <= MAX_LENGTH]).are_averaged:
        raise InputError("Only prove reads E[...] and sums over an index. State the bound as a claim, and prove that.")


def read_averaged(claim: Any, given: Any = ()) -> AveragedClaim | None:
    r"""Read a claim under hypotheses, or return None if none of them has an expectation or a sum over an index.

    >>> read_averaged(r"\sum_{i=1}^n x_i^2 \ge 0").goals[0].left.of[1:]
    ('i', 'n')
    >>> read_averaged("E (a + b) >= E") is None
    True
    """
    claims, given = listed(claim), listed(given)
    texts = [item for item in (*claims, *given) if isinstance(item, str) and len(item) <= MAX_LENGTH]
    objects = [item for item in (*claims, *given) if hasattr(item, "free_symbols")]
    pieces = _Pieces(texts)
    if objects:
        from sosproofs.algebra.symbolic_averages import SympyAverages

        walk = SympyAverages(objects)
    if not pieces.are_averaged and not (objects and walk.is_averaged):
        return None
    tokens = {text: with_calls(pieces.tokens(text), ()) for text in texts}
    declared = {token.text for found in tokens.values() for token in found if _TIE in token.text}
    tokens, names = resolve_names(tokens, declared | (set(walk.symbols) if objects else set()))

    def formulas(item: Any) -> list[Formula]:
        if hasattr(item, "free_symbols"):
            return [] if type(item).__name__ == "BooleanTrue" and item in given else walk.formulas(item)
        if not isinstance(item, str):
            raise InputError(f"Expected text or a sympy relation, not {type(item).__name__}.")
        return _AverageParser(tokens.get(item) or tokens_of(item), sorted(names)).formulas()

    try:
        goals, hypotheses = ([found for item in items for found in formulas(item)] for items in (claims, given))
    except RecursionError:
        raise InputError(f"The nesting is past the limit of {MAX_NESTING} levels.") from None
    declarations = [formula for formula in walk.declarations() if formula not in hypotheses] if objects else []
    return AveragedClaim((*hypotheses, *declarations), tuple(goals))


class _Pieces:
    """Finds the signs of expectations and sums, and the subscripted names, in all the texts of one problem."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._found = {text: list(_PIECES.finditer(text)) for text in texts}
        found = [piece for pieces in self._found.values() for piece in pieces]
        self._used = {letter for piece in found if piece["stem"] for letter in _letters(piece)[:1]}
        ranges = [_range(piece) for piece in found if piece["big"] and self._is_indexed(piece)]
        self._indices = {*USUAL_INDICES, *(index for indices, _ in ranges for index in indices)}
        self._indices |= {piece["index"] for piece in found if piece["index"]}
        self._has_sums = bool(ranges) or any(piece["call"] and self._used & self._indices for piece in found)
        after = [_bracket_after(piece) for piece in found if piece["lone"]]
        # A letter E that is never followed by a square bracket, and sometimes by none, is a variable.
        self._has_e = "[" in after or (bool(after) and all(after))
        self.are_averaged = self._has_sums or self._has_e or any(piece["styled"] or piece["spread"] for piece in found)

    def _is_indexed(self, piece: re.Match[str]) -> bool:
        """Tell a sum over an index from a cyclic one."""
        below = re.sub(r"[{}()\s]", "", piece["below"] or "")
        if "cyc" in below or "sym" in below:
            return False
        if not below:
            return bool(piece["above"]) or not self._used.isdisjoint(USUAL_INDICES)
        return bool(piece["above"]) or not re.fullmatch(r"\w+(,\w+)*", below) or below[0] in self._used

    def tokens(self, text: str) -> list[Token]:
        """Return the tokens of a text: these pieces, and between them the usual ones."""
        own, rest = list[Token](), list(text)
        for piece in self._found[text]:
            for token, end in self._read(piece):
                if token.text:
                    own.append(token)
                rest[token.position : end] = " " * (end - token.position)
        # A last mark keeps a comma before a blanked piece from looking like the one that ends a formula.
        usual = tokens_of("".join(rest) + " 0" * any(not "".join(rest[t.position :]).strip() for t in own[-1:]))
        usual = [replace(token, source=text) for token in usual if token.position < len(text)]
        return [*sorted([*usual, *own], key=lambda token: token.position), Token("end", "", text, len(text))]

    def _read(self, piece: re.Match[str]) -> Iterator[tuple[Token, int]]:
        """Yield the token that a piece stands for, if any, and where it ends."""
        place = piece.string, piece.start()
        if piece["styled"] or (piece["lone"] and self._has_e):
            token = Token("call" if _bracket_after(piece) else "big", "E", *place)
            if piece["lone"] and token.kind == "big":
                raise token.error("E is the expectation here. Put its term in brackets, as in E[x].")
            yield token, piece.end()
        elif piece["spread"]:
            yield Token("call", piece["spread"].title(), *place), piece.end()
        elif piece["big"] and self._is_indexed(piece):
            indices, size = _range(piece)
            yield Token("big", "sum", *place, (*indices, size)), piece.end()
        elif piece["call"]:
            yield Token("call", piece["call"], *place), piece.end()
        elif piece["index"]:
            yield Token("sign", "for", *place, (piece["index"], piece["size"])), piece.end()
        elif piece["every"]:
            yield Token("sign", "", *place), piece.end()
        elif piece["stem"] and self._has_sums:
            yield from self._subscripted(piece)

    def _subscripted(self, piece: re.Match[str]) -> Iterator[tuple[Token, int]]:
        stem, letters, start, end = piece["stem"], _letters(piece), piece.start(), piece.end()
        if is_latex(piece.string):
            # There each letter is a variable, and a subscript without braces is one letter.
            if stem.isalpha():
                stem, start = stem[-1], start + len(stem) - 1
            if piece["run"] and not self._indices.issuperset(letters):
                letters, end = letters[:1], piece.start("run") + 1
        if self._indices.issuperset(letters):
            yield Token("name", entry(stem.removeprefix("\\var").removeprefix("\\"), letters), piece.string, start), end


def _letters(piece: re.Match[str]) -> list[str]:
    return re.findall("[a-z]", piece["braced"] or piece["square"] or piece["run"])


def _bracket_after(piece: re.Match[str]) -> str:
    """Return the bracket that follows an E, if one does. ``E[2]`` is an entry of a list."""
    found = re.compile(rf"{_OPENING}\\?(\[(?![0-9]+\])|[({{])").match(piece.string, piece.end())
    return found[1] if found else ""


def _range(piece: re.Match[str]) -> tuple[list[str], str]:
    """Return the indices of a sum sign and their size. There are no indices if none is written."""
    below, above = (re.sub(r"^[({]|[)}]$|\s", "", piece[part] or "") for part in ("below", "above"))
    found = next(filter(None, (re.fullmatch(pattern, below) for pattern in _RANGES)), None)
    size = above or (found and found.groupdict().get("size")) or USUAL_SIZE
    if (below and not found) or not re.fullmatch("[A-Za-z]|[1-9][0-9]{0,8}", size):
        raise Token("big", "sum", piece.string, piece.start()).error(_WHOLE_RANGE)
    return found["indices"].split(",") if found else [], size


class _AverageParser(Parser):
    """Reads expectations and sums over an index as further atoms."""

    def _atom(self) -> Expression:
        token = self._next
        if token.kind not in ("big", "call") or token.text not in ("E", "Var", "Cov", *SUMS):
            return super()._atom()
        self._descend()
        self._place += 1
        if token.kind == "call":
            value = self._bracketed(token)
        elif token.text == "E":
            value = applied("E", self._product(summand=True))
        else:
            value = _summed(token, self._summand(token.below[:-1]), token.below[:-1], token.below[-1])
        self._depth -= 1
        return value

    def _summand(self, indices: Collection[str]) -> Expression:
        """Read the factors after a sum sign. A later sum is among them only if it mentions one of the indices."""
        value = self._product(summand=True)
        while self._tokens[(start := self._place) + (self._next.text == "*")].kind == "big":
            self._take("*")
            if free_indices(later := self._power()).isdisjoint(indices):
                self._place = start
                break
            value = applied("*", value, later)
        return value

    def _bracketed(self, function: Token) -> Expression:
        opening, outer, self._in_bars = self._next, self._in_bars, False
        self._expect("(", f"a bracket after {function.text}")
        terms, ranges = self._list(), list[Token]()
        while function.text in SUMS and (found := self._take("for")):
            ranges.append(found)
        self._expect(")", "a closing bracket")
        self._in_bars, value = outer, terms[0]
        if len(terms) != 1 + (function.text == "Cov"):
            usage = {"Cov": "two terms", "sum": "one term, as in sum(x_i for i = 1..n)"}.get(function.text, "one term")
            raise function.error(f"{function.text} takes {usage}.")
        if function.text in ("Var", "Cov"):
            return spread(value, terms[-1])
        if function.text == "E":
            is_round = "(" in function.source[function.position : opening.position + 1]
            if is_round and self._next.text == "^" and not isinstance(value, str) and value.op == "+":
                raise function.error("This can be read in two ways. Write E[(x + y)^2] or E[x + y]^2.")
            return applied("E", value)
        for found in ranges:
            value = _summed(function, value, found.below[:1], found.below[1])
        return value if ranges else _summed(function, value, (), USUAL_SIZE)


def _summed(sign: Token, term: Expression, indices: Sequence[str], size: str) -> Expression:
    """Return the sum of a term over some indices. With none, it is over the one index that the term has."""
    if not indices and len(indices := sorted(free_indices(term))) != 1:
        raise sign.error(r"It is not clear which index this sum runs over. Write \sum_{i=1}^n.")
    if is_number(size) and not (size.isdigit() and int(size)):
        raise sign.error(_WHOLE_RANGE)
    for index in reversed(indices):
        term = applied(sign.text, term, index, size)
    return term
