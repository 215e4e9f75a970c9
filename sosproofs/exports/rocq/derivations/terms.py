"""Terms as Rocq text. A random symbol is a function of the outcome, and E of several copies is E within E.

The text follows a term's structure and nothing else, so that Rocq sees a substitution as an instance.
"""

from collections.abc import Iterator, Sequence

from certificates.derivations import (
    Add,
    Copy,
    Expect,
    Inverse,
    Multiply,
    Pick,
    Place,
    Power,
    Sum,
    Symbol,
    Term,
    TermRelation,
    Total,
    anonymous,
    in_order,
    shape,
)
from certificates.rationals import rational
from sosproofs.exports.stated import identifier

# What a term can depend on: the draw with this number, or the value of a total or of an independent sum.
Source = int | Total | Sum
# What a relation takes every value of. A symbol among these is an arbitrary one.
Binder = Source | Place | Symbol
# In the place of a draw's number: random symbols stand for their values, as the arguments of a function.
VALUES = -1


class Unsupported(Exception):
    """A step that the export cannot state or prove. The message says what is in it."""


def sources(*terms: Term) -> list[Source]:
    """Return the draws that terms depend on, in order, and then their totals."""
    found = dict.fromkeys(source for term in terms for source in _sources(term, 0))
    return [*sorted(s for s in found if isinstance(s, int)), *(s for s in found if not isinstance(s, int))]


def _sources(term: Term, draw: int) -> Iterator[Source]:
    match term:
        case Total() | Sum(kind="independent"):
            yield term
        case Sum(inner):
            found = list(_sources(inner, draw))
            if not all(isinstance(source, int) for source in found):
                raise Unsupported("a sum of totals over an index, outside every E")
            yield from found
        case Copy(inner, number):
            yield from _sources(inner, number)
        case Add(parts) | Multiply(parts):
            yield from (source for part in parts for source in _sources(part, draw))
        case Power(inner):
            yield from _sources(inner, draw)
        case Symbol() | Pick() if shape(term).chance:
            yield draw


def levels(mean: Expect) -> list[Source]:
    """Return what an E averages over, outermost first."""
    found = sources(mean.term)
    if len(found) > 1 and not isinstance(found[-1], int):
        raise Unsupported("the expectation of a total times another random term")
    return found or [0]


def binders(term: Term) -> list[Binder]:
    """Return what a relation with this slack takes every value of: arbitrary symbols, indices, and then outcomes."""
    found = shape(term)
    arbitrary = [s for s in in_order(found.symbols) if isinstance(s, Symbol) and s in found.quantified]
    return [*arbitrary, *sorted(found.free, key=lambda place: place.name), *sources(term)]


class Printer:
    """Writes terms, and names the values of totals S0, S1, and so on."""

    def __init__(self) -> None:
        self._totals: dict[Term, str] = {}

    def relation(self, relation: TermRelation) -> str:
        """Write a relation at one outcome, and one value of each index."""
        return f"{self.text(relation.left)} {relation.sign.replace('==', '=')} {self.text(relation.right)}"

    def always(self, relation: TermRelation) -> str:
        """Write a relation that holds at every outcome, and every value of each index."""
        bound = self.declared(binders(relation.slack))
        return f"(forall {bound}, {self.relation(relation)})" if bound else self.relation(relation)

    def name(self, named: Binder) -> str:
        """Return the name of a symbol, an index, a draw or a total's value."""
        match named:
            case int():
                return f"X{named}"
            case Symbol(sort, name):
                return identifier(name) + "'" * (sort == "arbitrary")
            case Place(name):
                return identifier(stem := name.rstrip("'")) + "_" + name.removeprefix(stem)
        return self._totals.setdefault(anonymous(named), f"S{len(self._totals)}")

    def type_of(self, named: Binder, draw: int = 0) -> str:
        """Return the type of what `name` names. At `VALUES`, a random symbol is its value at one outcome."""
        match named:
            case Symbol("count"):
                return "positive"
            case Symbol(_, _, at):
                outcome = ["Outcome"] * (bool(shape(named).chance) and draw != VALUES)
                return " -> ".join([*outcome, *map(self.type_of, at), "R"])
            case Place(_, size):
                return f"index {self.count(size)}"
        return "Outcome" if isinstance(named, int) else "R"

    def declared(self, bound: Sequence[Binder]) -> str:
        """List some names with their types."""
        return " ".join(f"({self.name(named)} : {self.type_of(named)})" for named in bound)

    def function(self, bound: Sequence[Binder], body: str) -> str:
        """Write a function of some arguments, which may be none."""
        return f"(fun {self.declared(bound)} => {body})" if bound else f"({body})"

    def applied(self, function: str, bound: Sequence[Binder]) -> str:
        """Apply a function, or a proof, to some names."""
        return f"({' '.join([function, *map(self.name, bound)])})"

    def law(self, source: Source | Place) -> str:
        """Return a proof that the average over a source, or the mean over an index, is an expectation."""
        if isinstance(source, Place):
            return f"(mean_law {self.count(source.size)})"
        if isinstance(source, int):
            return "law"
        return f"({'total' if isinstance(source, Total) else 'independent'}_law law {self.arguments(source)})"

    def average(self, source: Source | Place, body: str, kind: str = "mean") -> str:
        """Write the average of some text over a source, or its mean or sum over an index."""
        if isinstance(source, Place):
            operator = f"{kind} {self.count(source.size)}"
        elif isinstance(source, int):
            operator = "E"
        else:
            operator = f"{'total' if isinstance(source, Total) else 'independent'} E {self.arguments(source)}"
        return f"{operator} (fun {self.name(source)} => {body})"

    def arguments(self, total: Total | Sum) -> str:
        """Write a total's count and its summand."""
        if isinstance(total, Sum):
            return f"{self.count(total.place.size)} {self.function([total.place, 0], self.text(total.term))}"
        return f"{self.count(total.count)} (fun X0 : Outcome => {self.text(total.term)})"

    def count(self, term: Term) -> str:
        """Write a count as a positive integer, not as a real."""
        return identifier(term.name) if isinstance(term, Symbol) else f"{self.text(term)}%positive"

    def text(self, term: Term, draw: int = 0) -> str:
        """Write a term, with its random symbols at this draw."""
        match term:
            case Add(terms):
                return " + ".join(self._part(part, draw, Add) for part in terms) or "0"
            case Multiply(terms):
                return " * ".join(self._part(part, draw, Add, Multiply) for part in terms) or "1"
            case Power(inner, exponent):
                base = self.text(inner, draw)
                return f"{base}^{exponent}" if base.replace("_", "").isalnum() else f"({base})^{exponent}"
            case Inverse(divisor):
                return f"(/ ({self.text(divisor)}))"
            case Symbol("count", name):
                return f"real {identifier(name)}"
            case Symbol(_, _, at):
                head = self.name(term)
                if shape(term).chance:
                    head = f"at_{head}" if draw == VALUES else f"{head} X{draw}"
                return " ".join([head, *map(self.name, at)])
            case Copy(inner, number):
                return self._part(inner, number, Add, Multiply, Power)
            case Total() | Sum(kind="independent"):
                return self.name(term)
            case Sum(inner, place, kind):
                return self.average(place, self.text(inner, draw), kind)
            case Pick(terms):
                if any(shape(option).enclosed or shape(option).general for option in terms):
                    raise Unsupported("an expectation or a sum among the values of a finite distribution")
                # Positions past the end take the last value, so every outcome is one that can occur.
                return f"nth X{draw} [{'; '.join(map(self.text, terms[:-1]))}] ({self.text(terms[-1])})"
            case Expect(inner):
                text = self.text(inner)
                for source in reversed(levels(term)):
                    text = self.average(source, text)
                return text
        return str(rational(term))

    def _part(self, term: Term, draw: int, *looser: type) -> str:
        text = self.text(term, draw)
        return f"({text})" if isinstance(term, looser) or (isinstance(term, str) and not text.isdigit()) else text
