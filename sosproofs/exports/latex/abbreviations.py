"""Short names for the long sums and expectations that a proof repeats."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, count

from certificates.derivations import (
    DerivationClaim,
    Expect,
    Step,
    Sum,
    Symbol,
    Term,
    TermRelation,
    rebuilt,
    rules,
    shape,
    shape_of,
    subterms,
)
from sosproofs.derivations.instances import pattern_of
from sosproofs.derivations.typesetting import term_latex

# A term gets a name if it has this many parts, once those within it are named, and is written this often.
LONG_TERM, FREQUENT = 8, 4
# Letters that stand for nothing usual.
LETTERS = "ABCDFGJKLPSTUVW"


class Abbreviations:
    """Names terms that are not random, and that keep one meaning through all the `steps`."""

    def __init__(self, claim: DerivationClaim, steps: Sequence[Step], written: Sequence[TermRelation]) -> None:
        changing = {old.name for s in steps if isinstance(s.by, rules.Substitute) for old, _ in s.by.values}
        self._steady = {s for s in shape_of(*claim.given, claim.conclusion).symbols if s.name not in changing}
        taken = {symbol.name for step in steps for symbol in shape_of(step.claim).symbols}
        names = chain(LETTERS, (f"Z{number}" for number in count(1)))
        self._names = (name for name in names if name not in taken)
        parts = [part for relation in written for part in subterms(relation.slack) if self._can_be_named(part)]
        self._counts = Counter(pattern_of(part)[0] for part in parts)
        self._symbols: dict[Term, Symbol] = {}
        self._definitions: list[tuple[Symbol, Term]] = []
        for part in sorted(dict.fromkeys(parts), key=lambda part: shape(part).size):
            (pattern, places), short = pattern_of(part), rebuilt(part, self.of)
            if pattern not in self._symbols and self._counts[pattern] >= FREQUENT and shape(short).size >= LONG_TERM:
                self._symbols[pattern] = Symbol("constant", next(self._names), places)
                self._definitions.append((self._symbols[pattern], short))

    def _can_be_named(self, term: Term) -> bool:
        return isinstance(term, Sum | Expect) and not shape(term).chance and shape(term).symbols <= self._steady

    def of(self, term: Term) -> Term:
        """Return a term with the names put in."""
        if self._symbols and self._can_be_named(term):
            pattern, places = pattern_of(term)
            if pattern in self._symbols:
                return Symbol("constant", self._symbols[pattern].name, places)
        return rebuilt(term, self.of)

    def definitions(self) -> list[str]:
        """Return the equation that defines each name."""
        return [f"{term_latex(symbol)} = {term_latex(term)}" for symbol, term in self._definitions]
