"""What a step's theorem says in Rocq."""

from collections.abc import Iterator
from itertools import groupby

from certificates.derivations import Expect, Index, Symbol, TermRelation, Theorem, in_order, shape, shape_of, subterms
from certificates.rationals import rational
from sosproofs.exports.rocq.derivations.terms import VALUES, Printer, Unsupported, sources
from sosproofs.exports.stated import identifier


class RocqStatement:
    """A theorem is about reals alone, about the finite distribution of its one `index`, or `general`: about any E."""

    def __init__(self, theorem: Theorem) -> None:
        self.theorem, self.relations = theorem, (*theorem.hypotheses, theorem.conclusion)
        found = shape_of(*self.relations)
        self.symbols = [s for s in in_order(found.symbols) if isinstance(s, Symbol) and s.sort != "arbitrary"]
        self.random = [symbol for symbol in self.symbols if shape(symbol).chance]
        self.normals = [symbol for symbol in self.random if symbol.sort == "normal"]
        self.index = only_index(found.symbols)
        self.general = self.index is None and not all(map(is_real, self.relations))
        self._written = Printer()
        if not all(isinstance(source, int) for given in theorem.hypotheses for source in sources(given.slack)):
            raise Unsupported("a hypothesis about the outcomes of a total")

    def lines(self) -> Iterator[str]:
        """Return the lines of the theorem's statement."""
        if self.general:
            yield "forall (Outcome : Type) (E : (Outcome -> R) -> R), expectation E ->"
        elif self.index is not None:
            yield f"let Outcome := nat in let E := {finite_mean(self.index)} in"
        for kind, symbols in groupby(self.ordered, key=self._written.type_of):
            yield f"forall {' '.join(map(self._written.name, symbols))} : {kind},"
        yield from (f"{self._is_normal(symbol)} ->" for symbol in self.normals)
        yield from (f"{self._written.always(given)} ->" for given in self.theorem.hypotheses)
        yield f"{self._written.always(self.theorem.conclusion)}."

    @property
    def ordered(self) -> list[Symbol]:
        """The symbols, as the statement takes them."""
        return sorted(self.symbols, key=lambda s: (bool(shape(s).chance), len(s.at), s.sort == "count", str(s.at)))

    def introduced(self) -> list[str]:
        """Return a name for everything that the statement takes, up to the outcomes in its conclusion."""
        return [
            *(["Outcome", "E", "law"] if self.general else ["Outcome", "E"] if self.index else []),
            *(identifier(symbol.name) for symbol in self.ordered),
            *(f"normal_{identifier(symbol.name)}" for symbol in self.normals),
            *(f"given_{place}" for place in range(len(self.theorem.hypotheses))),
        ]

    def _is_normal(self, normal: Symbol) -> str:
        """State that a symbol has a Gaussian's moments up to `order`, whatever the other symbols are."""
        others = [symbol for symbol in self.random if symbol != normal]
        applied = " ".join(["F", *(f"({identifier(symbol.name)} X0)" for symbol in others)])
        kind = "".join(f"({self._written.type_of(symbol, VALUES)}) -> " for symbol in others).replace("(R)", "R") + "R"
        return (
            f"(forall J : nat, (J <= order)%nat -> forall F : {kind}, "
            f"E (fun X0 => {self._written.text(normal)}^J * {applied}) = gaussian_moment J * E (fun X0 => {applied}))"
        )


def is_real(relation: TermRelation) -> bool:
    """Return whether a relation has nothing random in it, and no E."""
    return not any(isinstance(part, Expect) or shape(part).chance for part in subterms(relation.slack))


def only_index(symbols: frozenset[Symbol | Index]) -> Index | None:
    """Return the index among some symbols, which must then be all that is random. Their names must differ."""
    if len({(symbol.name, getattr(symbol, "sort", "") == "arbitrary") for symbol in symbols}) < len(symbols):
        raise Unsupported("two symbols of the same name")
    random = [symbol for symbol in symbols if shape(symbol).chance]
    index = next((symbol for symbol in random if isinstance(symbol, Index)), None)
    if index is not None and len(random) > 1:
        raise Unsupported("a finite distribution beside another random symbol")
    return index


def finite_mean(index: Index) -> str:
    """Write the expectation over a finite index."""
    terms = (f"({rational(weight)}) * F {place}%nat" for place, weight in enumerate(index.weights))
    return f"fun F : nat -> R => {' + '.join(terms)}"
