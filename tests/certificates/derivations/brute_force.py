"""The meaning of a term in a small finite model, by listing every outcome. It shares no algebra with the kernel."""

import math
from fractions import Fraction
from functools import cache
from itertools import product

from certificates.derivations.terms import Add, Copy, Expect, Index, Multiply, Pick, Power, Symbol, Total

# These have the Gaussian's moments up to degree 5.
GAUSSIAN = [(0, Fraction(1, 2)), (1, Fraction(1, 6)), (-1, Fraction(1, 6)), (2, Fraction(1, 12)), (-2, Fraction(1, 12))]


class FiniteModel:
    """`fixed` gives numbers by name. `law` lists (values by name, probability) for the random symbols together."""

    def __init__(self, fixed, law):
        self.fixed, self.law = fixed, law
        self.mean = cache(lambda term: sum(chance * self.value(term, draws) for draws, chance in self.outcomes(term)))

    def holds(self, relation):
        slacks = [self.value(relation.slack, draws) for draws, _ in self.outcomes(relation.slack)]
        return all({"<=": slack >= 0, "<": slack > 0, "==": slack == 0}[relation.sign] for slack in slacks)

    def value(self, term, draws=None, draw=0):
        match term:
            case str():
                return Fraction(term)
            case Symbol(sort, name):
                if sort in ("variable", "constant", "count"):
                    return self.fixed[name]
                return draws[draw, term] if sort == "normal" else draws[draw, None][name]
            case Add(terms) | Multiply(terms):
                return (sum if isinstance(term, Add) else math.prod)(self.value(part, draws, draw) for part in terms)
            case Power(inner, exponent):
                return self.value(inner, draws, draw) ** exponent
            case Expect(inner):
                return self.mean(inner)
            case Copy(inner, number):
                return self.value(inner, draws, number)
            case Total(inner, count):
                return sum(self.value(inner, draws, i + 1) for i in range(int(self.value(count))))
            case Pick(terms, index):
                return self.value(terms[draws[draw, index]])

    def outcomes(self, term):
        sources = list(dict.fromkeys(self._sources(term, 0)))
        for choice in product(*(self._law_of(source) for _, source in sources)):
            yield dict(zip(sources, (value for value, _ in choice), strict=True)), math.prod(p for _, p in choice)

    def _law_of(self, source):
        if isinstance(source, Index):
            return list(enumerate(map(Fraction, source.weights)))
        return self.law if source is None else GAUSSIAN

    def _sources(self, term, draw):
        match term:
            case Symbol(sort) if sort not in ("variable", "constant", "count"):
                yield draw, term if sort == "normal" else None
            case Pick(_, index):
                yield draw, index
            case Add(terms) | Multiply(terms):
                for part in terms:
                    yield from self._sources(part, draw)
            case Power(inner):
                yield from self._sources(inner, draw)
            case Copy(inner, number):
                yield from self._sources(inner, number)
            case Total(inner, count):
                for i in range(int(self.value(count))):
                    yield from self._sources(inner, i + 1)
