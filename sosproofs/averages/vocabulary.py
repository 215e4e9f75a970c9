"""Between the terms of derivations and the polynomials of the search."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from flint import fmpq

from certificates import InputError
from certificates.derivations import (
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
    places_in,
    shape,
    shape_of,
    term_text,
)
from sosproofs.averages.monomials import (
    DRAW,
    SIZE,
    Atom,
    Factor,
    Label,
    Polynomial,
    add_to,
    is_size,
    mean_of,
    product,
    relabelled,
    single,
    size_power,
)
from sosproofs.derivations import Derivation, Expression, expect, mean
from sosproofs.derivations.expressions import added, multiplied
from sosproofs.linear import exactly, fraction

# The labels of a block are numbered from 0. These are the first of a fact's own, of the goal's, and of a sum's.
OWN, KEPT, SUMMED = 100, 200, 300

# Each label of a fact, with the label that is put for it.
At = tuple[tuple[Label, Label], ...]


@dataclass(frozen=True, eq=False)
class Fact:
    """A proof that `polynomial` has this `sign` at all values of its `labels`. Each index among those has a place."""

    proof: Derivation
    polynomial: Polynomial
    sign: str
    labels: tuple[Label, ...]
    places: Mapping[Label, Place]
    _instances: dict[At, Polynomial] = field(default_factory=dict)

    def at(self, labels: At) -> Polynomial:
        """Return the polynomial at other labels."""
        if labels not in self._instances:
            self._instances[labels] = relabelled(self.polynomial, dict(labels))
        return self._instances[labels]


class Vocabulary:
    """The symbols of one problem. The free indices of its goal are `kept`: every step is about the same ones."""

    def __init__(self, goal: TermRelation, others: Iterable[TermRelation]) -> None:
        relations = [goal, *others]
        self.symbols = {s.name: s for r in relations for s in shape_of(r).symbols if isinstance(s, Symbol)}
        self.kept = _labelled(shape_of(goal).free, KEPT)
        self._places = dict(self.kept)
        taken = {*self.symbols, *(place.name for place in self.kept.values())}
        self._stem = next(stem for stem in "ilpqrst" if not any(n[0] == stem and n[1:].isdigit() for n in taken))
        self._sizes = {domain_of(place): place.size for r in relations for place in places_in(r.slack)}

    def polynomial(self, term: Term, places: Mapping[Label, Place] | None = None) -> Polynomial:
        """Multiply a term out. Its free indices are those in `places`, or else the goal's."""
        at = {place: label for label, place in (self.kept if places is None else places).items()}
        return self._expanded(term, at, (DRAW, OWN), SUMMED)

    def fact(self, proof: Derivation) -> Fact:
        """Read what a proof concludes."""
        relation = proof.conclusion.relation
        places = _labelled(shape_of(relation).free, OWN)
        labels = (*([(DRAW, OWN)] if shape_of(relation).chance else []), *places)
        return Fact(proof, self.polynomial(relation.slack, places), relation.sign, labels, places)

    def _expanded(self, term: Term, at: Mapping[Place, Label], draw: Label, unused: int) -> Polynomial:
        match term:
            case str():
                return add_to({}, {(): exactly(Fraction(term))})
            case Symbol("count", name):
                return size_power(name, 1)
            case Inverse(Symbol("count", name)):
                return size_power(name, -1)
            case Symbol("variable" | "constant" | "arbitrary" | "random" | "sample", name, places):
                return {single(name, (*[draw] * bool(shape(term).chance), *(at[place] for place in places))): fmpq(1)}
            case Add(parts):
                total: Polynomial = {}
                for part in parts:
                    add_to(total, self._expanded(part, at, draw, unused))
                return total
            case Multiply(parts):
                return product(*(self._expanded(part, at, draw, unused) for part in parts))
            case Power(base, exponent):
                return product(*[self._expanded(base, at, draw, unused)] * exponent)
            case Expect(inner):
                return mean_of(self._expanded(inner, at, (DRAW, unused), unused + 1), ((DRAW, unused),))
            case Sum(inner, place, "sum" | "mean" as kind):
                label = domain_of(place), unused
                average = mean_of(self._expanded(inner, {**at, place: label}, draw, unused + 1), (label,))
                return average if kind == "mean" else product(average, size_power(label[0], 1))
        raise InputError(f"The search for sums and expectations cannot take {term_text(term)[:80]}.")

    def place(self, label: Label) -> Place:
        """Return the index that a label stands for."""
        if label not in self._places:
            self._places[label] = Place(f"{self._stem}{len(self._places) - len(self.kept) + 1}", self._sizes[label[0]])
        return self._places[label]

    def expression(self, polynomial: Polynomial, copies: bool = False) -> Expression:
        """Write a polynomial as a term. With `copies`, each free draw is an independent copy."""
        return added(
            multiplied([fraction(coefficient), *(self._power(atom, power, copies) for atom, power in monomial)])
            for monomial, coefficient in polynomial.items()
        )

    def _power(self, atom: Atom, exponent: int, copies: bool) -> Expression:
        if is_size(atom):
            size = Expression(Symbol("count", atom[0][0].removeprefix(SIZE)))
            return (size if exponent > 0 else 1 / size) ** abs(exponent)
        draws: dict[Label | None, list[Factor]] = defaultdict(list)
        for factor in atom:
            draws[next((label for label in factor[1] if label[0] == DRAW), None)].append(factor)
        value = multiplied(self._in_draw(draw, factors, copies) for draw, factors in draws.items())
        for label in sorted({label for _, labels in atom for label in labels if label[1] < 0 and label[0] != DRAW}):
            value = mean(self.place(label), value)
        return value**exponent

    def _in_draw(self, draw: Label | None, factors: Sequence[Factor], copies: bool) -> Expression:
        powers = []
        for (name, labels), exponent in Counter(factors).items():
            places = tuple(self.place(label) for label in labels if label[0] != DRAW)
            powers.append(Expression(Symbol(self.symbols[name].sort, name, places)) ** exponent)
        if draw is not None and draw[1] < 0:
            return expect(multiplied(powers))
        return multiplied(powers).copy(draw[1] + 1) if draw is not None and copies else multiplied(powers)

    def instance(self, fact: Fact, labels: At, copies: bool = False) -> Derivation:
        """Return the proof of a fact at other labels."""
        at = dict(labels)
        places = {place.name: self.place(at[label]) for label, place in fact.places.items()}
        proof = fact.proof.at(**places) if places else fact.proof
        return proof.copy(at[DRAW, OWN][1] + 1) if copies and (DRAW, OWN) in at else proof


def domain_of(place: Place) -> str:
    """Return the size of an index as text."""
    return term_text(place.size)


def _labelled(places: Collection[Place], first: int) -> dict[Label, Place]:
    ordered = sorted(places, key=lambda place: place.name)
    return {(domain_of(place), number): place for number, place in zip(itertools.count(first), ordered)}
