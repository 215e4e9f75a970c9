"""A statement about every size, written out at given sizes, with a symbol for each entry of each array."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import product

from certificates.derivations import (
    Add,
    Copy,
    Inverse,
    Multiply,
    Place,
    Sum,
    Symbol,
    Term,
    TermRelation,
    rebuilt,
    shape_of,
)


class Unrolling:
    """`sizes` has a number for each count that is the size of an index. The entry X[2, 1] is named X_2_1."""

    def __init__(self, sizes: Mapping[Symbol, int]) -> None:
        self.sizes = sizes

    def size(self, place: Place) -> int:
        """Return how many values a place takes."""
        return self.sizes[place.size] if isinstance(place.size, Symbol) else int(Fraction(place.size))

    def relations(self, relation: TermRelation) -> list[TermRelation]:
        """Return a relation once for each value of its free places."""
        free = sorted(shape_of(relation).free, key=lambda place: place.name)
        values = (dict(zip(free, at, strict=True)) for at in product(*(range(1, self.size(p) + 1) for p in free)))
        return [
            TermRelation(self.term(relation.left, at), relation.sign, self.term(relation.right, at)) for at in values
        ]

    def term(self, term: Term, at: Mapping[Place, int]) -> Term:
        """Return a term without sums or subscripts, with its free places at these values."""
        match term:
            case Symbol() if term in self.sizes:
                return str(self.sizes[term])
            case Symbol(sort, name, places):
                return Symbol(sort, "_".join([name, *(str(at[place]) for place in places)]))
            case Sum(inner, place, kind):
                size = self.size(place)
                parts = [self.term(inner, {**at, place: value}) for value in range(1, size + 1)]
                if kind == "independent":
                    parts = [Copy(part, draw) for draw, part in enumerate(parts, 1)]
                return Multiply((Inverse(str(size)), Add(tuple(parts)))) if kind == "mean" else Add(tuple(parts))
        return rebuilt(term, lambda part: self.term(part, at))
