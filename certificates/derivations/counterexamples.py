"""A claim about expectations and sums is false if it fails in one finite model, where every term can be evaluated."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

from certificates.derivations.atoms import pay_for
from certificates.derivations.claims import implication
from certificates.derivations.terms import (
    MAX_BITS,
    Add,
    Expect,
    Inverse,
    Multiply,
    Place,
    Power,
    Sum,
    Symbol,
    Term,
    TermRelation,
    is_count,
    shape,
    shape_of,
)
from certificates.derivations.wording import in_order
from certificates.errors import InvalidCertificate, located, require
from certificates.rationals import rational
from certificates.schema import Claim, Record, Rule


class ModelCounterexample(Claim, frozen=True, tag="finite-model"):
    """In this model each of `given` holds, and `conclusion` does not.

    There is one outcome for each of `probabilities`. `values` has a list for each symbol's name: its entries with the
    last subscript running fastest, and for a random symbol all of those at each outcome in turn.
    """

    given: tuple[TermRelation, ...]
    conclusion: TermRelation
    probabilities: tuple[str, ...]
    values: dict[str, tuple[str, ...]]


class Evaluation(Record, frozen=True):
    """The proof is empty, because the claim holds the model."""


class FiniteModel:
    """Evaluates terms without copies, picks or normal symbols."""

    def __init__(self, probabilities: list[Fraction], values: Mapping[str, list[Fraction]]) -> None:
        self.probabilities, self.values = probabilities, values

    def size(self, place: Place) -> int:
        """Return how many values a place takes."""
        return int(self.value(place.size, 0, {}))

    def holds(self, relation: TermRelation) -> bool:
        """Return whether a relation is true at every outcome, and at every value of its free places."""
        slacks = list(self.slacks(relation))
        return {"<=": min(slacks) >= 0, "<": min(slacks) > 0, "==": not any(slacks)}[relation.sign]

    def slacks(self, relation: TermRelation) -> Iterator[Fraction]:
        """Yield right less left, at each outcome and each value of the free places."""
        free = list(shape_of(relation).free)
        for outcome in range(len(self.probabilities) if shape_of(relation).chance else 1):
            for at in product(*(range(self.size(place)) for place in free)):
                yield self.value(relation.slack, outcome, dict(zip(free, at, strict=True)))

    def value(self, term: Term, outcome: int, at: Mapping[Place, int]) -> Fraction:
        """Return a term's value at an outcome, with its free places at these positions, counted from 0."""
        found = self._value(term, outcome, at)
        bits = found.numerator.bit_length() + found.denominator.bit_length()
        require(bits <= MAX_BITS, f"A value has more than the limit of {MAX_BITS:,} bits.")
        pay_for(3 + bits**2 // 2**16)
        return found

    def _value(self, term: Term, outcome: int, at: Mapping[Place, int]) -> Fraction:
        match term:
            case str():
                return rational(term)
            case Symbol(_, name, places):
                position = outcome if shape(term).chance else 0
                for place in places:
                    position = position * self.size(place) + at[place]
                return self.values[name][position]
            case Add(terms):
                return _total(self.value(part, outcome, at) for part in terms)
            case Multiply(terms):
                return _product([self.value(part, outcome, at) for part in terms])
            case Power(inner, exponent):
                return _product([self.value(inner, outcome, at)] * exponent)
            case Inverse(inner):
                divisor = self.value(inner, outcome, at)
                return 1 / divisor if divisor else divisor
            case Expect(inner):
                return _total(p * self.value(inner, other, at) for other, p in enumerate(self.probabilities))
            case Sum(inner, place, "sum" | "mean"):
                total = _total(self.value(inner, outcome, {**at, place: k}) for k in range(self.size(place)))
                return total / self.size(place) if term.kind == "mean" else total
        raise InvalidCertificate("A counterexample cannot have copies, totals, picks or independent sums.")


def _total(values: Iterator[Fraction]) -> Fraction:
    total = Fraction(0)
    for value in values:
        total += value
        require(total.denominator.bit_length() <= MAX_BITS, f"A value has more than the limit of {MAX_BITS:,} bits.")
        pay_for(1 + total.denominator.bit_length() ** 2 // 2**16)
    return total


def _product(values: list[Fraction]) -> Fraction:
    bits = sum(value.numerator.bit_length() + value.denominator.bit_length() for value in values)
    require(bits <= MAX_BITS, f"A value has more than the limit of {MAX_BITS:,} bits.")
    pay_for(len(values) * (1 + bits // 2**10))
    return math.prod(values, start=Fraction(1))


def model_of(claim: ModelCounterexample) -> FiniteModel:
    """Return the claim's model, if it gives each symbol a value of its sort."""
    symbols = shape_of(*claim.given, claim.conclusion).symbols
    require({symbol.name for symbol in symbols} == set(claim.values), "There must be values for exactly its symbols.")
    probabilities = [rational(text) for text in claim.probabilities]
    is_law = min(probabilities, default=0) > 0 and _total(iter(probabilities)) == 1
    require(is_law, "Probabilities must be positive and add up to 1.")
    model = FiniteModel(probabilities, {name: list(map(rational, texts)) for name, texts in claim.values.items()})
    # The counts come first, because the arrays' lengths depend on them.
    for symbol in sorted(symbols, key=lambda symbol: shape(symbol).general):
        if not isinstance(symbol, Symbol) or symbol.sort in ("normal", "projection", "arbitrary"):
            raise InvalidCertificate("A counterexample can give values only to real, whole and random symbols.")
        texts = claim.values[symbol.name]
        length = math.prod(map(model.size, symbol.at)) * (len(probabilities) if shape(symbol).chance else 1)
        require(len(texts) == length, f"{symbol.name!a} has the wrong number of values.")
        require(symbol.sort != "count" or is_count(texts[0]), "A count must be a positive whole number.")
    return model


def check(claim: ModelCounterexample, proof: Evaluation, data: Any) -> None:
    """Evaluate every relation in the model."""
    with located("The claim"):
        model = model_of(claim)
        require(all(map(model.holds, claim.given)), "A hypothesis does not hold in the model.")
        require(not model.holds(claim.conclusion), "The conclusion holds in the model.")


def describe(claim: ModelCounterexample) -> str:
    """Write the false statement, and then the model."""
    with located("The claim"):
        lines = ["This is false.", *implication(claim.given, claim.conclusion)]
        model, fixed, random = model_of(claim), list[str](), list[str]()
        for symbol in in_order(shape_of(*claim.given, claim.conclusion).symbols):
            texts = ", ".join(claim.values[symbol.name])
            text = (
                f"{symbol.name} = ({texts})"
                if shape(symbol).chance or shape(symbol).general
                else f"{symbol.name} = {texts}"
            )
            (random if shape(symbol).chance else fixed).append(text)
        if random:
            fixed.append(f"{', '.join(random)}, on outcomes with the probabilities ({', '.join(claim.probabilities)})")
        lines.append(f"It fails at {', '.join(fixed)}." if fixed else "It fails.")
        found = shape_of(claim.conclusion)
        if not found.chance and not found.free:
            left, right = (model.value(side, 0, {}) for side in (claim.conclusion.left, claim.conclusion.right))
            if max(abs(part) for value in (left, right) for part in value.as_integer_ratio()) < 10**30:
                lines.append(f"There the left side is {left}, and the right side is {right}.")
    return "\n".join(lines)


COUNTEREXAMPLE = Rule(ModelCounterexample, Evaluation, check, describe)
