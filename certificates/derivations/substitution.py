"""Putting terms for symbols, and places for places. A sum whose place would capture another is given a new one."""

from collections.abc import Mapping

from certificates.derivations.terms import OwnPlace, Place, Sum, Symbol, Term, as_count, family, rebuilt, shape


class Substitution:
    """Replaces symbols all at once. The key ``x[i]`` with the value ``t`` puts t, with j for i, for each ``x[j]``."""

    def __init__(self, values: Mapping[Symbol, Term]) -> None:
        self.values = {family(symbol): value for symbol, value in values.items()}
        self.parameters = {family(symbol): tuple(map(self.resized, symbol.at)) for symbol in values}

    def resized(self, place: Place) -> Place:
        """Return a place with its size replaced."""
        size = self.values.get(place.size, place.size) if isinstance(place.size, Symbol) else place.size
        return type(place)(place.name, as_count(size))

    def brought_into(self, term: Term) -> set[Place | Symbol]:
        """Return the free places and the arbitrary symbols that the replacements bring into a term."""
        return {
            brought
            for symbol in self.values.keys() & shape(term).symbols
            for brought in shape(self.values[symbol]).quantified.difference(self.parameters[symbol])
        }

    def of(self, term: Term, places: Mapping[Place, Place]) -> Term:
        """Return a term with its symbols replaced, and with `places` for its free places."""
        if shape(term).symbols.isdisjoint(self.values) and shape(term).free.isdisjoint(places):
            return term
        match term:
            case Symbol(sort, name, at):
                at = tuple(places.get(place) or self.resized(place) for place in at)
                if (key := family(term)) not in self.values:
                    return Symbol(sort, name, at)
                return replaced(self.values[key], {}, dict(zip(self.parameters[key], at, strict=True)))
            case Sum(inner, place, kind):
                free = [places.get(other, other) for other in shape(term).free]
                taken = {other.name for other in (*free, *self.brought_into(inner))}
                new = self.resized(place)
                while new.name in taken:
                    new = type(new)(new.name + "'", new.size)
                return Sum(self.of(inner, {**places, place: new}), new, kind)
        return rebuilt(term, lambda part: self.of(part, places))


def replaced(term: Term, values: Mapping[Symbol, Term], places: Mapping[Place, Place] | None = None) -> Term:
    """Return a term with symbols and free places replaced, all at once."""
    return Substitution(values).of(term, places or {})


def anonymous(term: Term) -> Term:
    """Return a term with the place of each sum named after that sum's depth, so that the old names do not matter."""
    if not shape(term).general:
        return term
    if isinstance(term, Sum):
        place = OwnPlace(f"@{shape(term).depth}", term.place.size)
        return Sum(replaced(anonymous(term.term), {}, {term.place: place}), place, term.kind)
    return rebuilt(term, anonymous)
