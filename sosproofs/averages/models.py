"""The search for a small distribution, or small arrays, at which a claim fails.

A model has a few distinct values for each symbol, each with a probability or a number of indices that share it. In
those values a claim is polynomial, so the prover's search for points applies.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from flint import fmpq, fmpq_mpoly

from certificates import Certificate, InvalidCertificate, verify
from certificates.derivations import Evaluation, ModelCounterexample, Symbol, shape
from certificates.polynomials import ring
from sosproofs.algebra import Condition
from sosproofs.averages.monomials import DRAW, SIZE, Atom, Label, Polynomial, assignments, is_size
from sosproofs.averages.vocabulary import Vocabulary, domain_of
from sosproofs.derivations import Statement, assume
from sosproofs.identities.coordinates import Coordinates
from sosproofs.limits import Deadline
from sosproofs.points.point_search import PointSearch

# How many indices share each value, in the order of trial.
PATTERNS = (
    (1,), (1, 1), (2,), (1, 1, 1), (1, 2), (3,), (4,), (1, 3), (5,), (1, 4), (1, 1, 1, 1), (6,), (1, 5), (7,), (8,),
    (1, 1, 6), (1, 9), (10,), (4, 8), (30,), (1, 29), (200,), (1, 199),
)  # fmt: skip
# The number of outcomes, and whether their probabilities are equal.
LAWS = ((1, True), (2, True), (2, False), (3, True), (3, False), (4, True), (4, False))
# The search for points is slow past this many unknowns.
MAX_UNKNOWNS = 24
# A certificate lists every entry of an array, and so it has at most this many.
MAX_ENTRIES = 50_000
_SIGNS = {"<=": ">=", "<": ">", "==": "=="}


class ModelSearch:
    """Searches models in turn. `has_model` says that one was seen to meet the hypotheses."""

    def __init__(self, given: Sequence[Statement], goal: Statement, deadline: Deadline) -> None:
        self.given, self.goal, self.deadline = given, goal, deadline
        self.vocabulary = Vocabulary(goal.relation, [statement.relation for statement in given])
        self.facts = [self.vocabulary.fact(assume(statement)) for statement in given]
        self.slack = self.vocabulary.polynomial(goal.relation.slack)
        self.has_model = not given

    def attempts(self) -> Iterator[Certificate | None]:
        """Yield a counterexample, or None after each short turn. Earlier models get more turns."""
        running: list[tuple[_Model, PointSearch]] = []
        for model in itertools.chain(self._models(), itertools.repeat(None)):
            if model is None and not running:
                return
            new = [] if model is None else [(model, search) for search in self._searches(model)]
            running += new
            for entry in running if model is None else new:
                (model_, search), is_going = entry, entry[1].turn()
                self.has_model |= search.best is not None or search.numerical_point is not None
                if (point := search.counterexample(0)) is not None:
                    yield self._certificate(model_, point.values)
                if point is not None or not is_going:
                    running = [other for other in running if other is not entry]
                yield None

    def _models(self) -> Iterator["_Model"]:
        symbols = self.vocabulary.symbols.values()
        domains = {symbol.name for symbol in symbols if symbol.sort == "count"}
        domains |= {domain_of(place) for symbol in symbols for place in symbol.at}
        laws = LAWS if any(shape(symbol).chance for symbol in symbols) else LAWS[:1]
        options: list[Sequence[Any]] = [laws, *map(_patterns, sorted(domains))]
        choices = [list(enumerate(own)) for own in options]
        for (_, law), *patterns in sorted(itertools.product(*choices), key=lambda chosen: sum(k for k, _ in chosen)):
            with suppress(InvalidCertificate):
                model = _Model(self.vocabulary, law, dict(zip(sorted(domains), (p for _, p in patterns), strict=True)))
                if len(model.unknowns) <= MAX_UNKNOWNS:
                    yield model

    def _searches(self, model: "_Model") -> Iterator[PointSearch]:
        given = [Condition(chance, ">") for chance in model.weights[DRAW]]
        for fact in self.facts:
            for at in assignments(fact.labels, model.values):
                given.append(Condition(model.value(fact.polynomial, at), _SIGNS[fact.sign]))  # type: ignore[arg-type]
        if any(c.polynomial.is_constant() and not c.holds([fmpq(0)] * len(model.unknowns)) for c in given):
            return
        given = [condition for condition in given if not condition.polynomial.is_constant()]
        kept = self.vocabulary.kept
        at = {label: (label[0], k % len(model.weights[label[0]])) for k, label in enumerate(kept)}
        for side in Condition(model.value(self.slack, at), _SIGNS[self.goal.relation.sign]).sides:  # type: ignore[arg-type]
            search = PointSearch(given, side, Coordinates.unchanged(len(model.unknowns)), self.deadline)
            self.has_model |= search.best is not None
            if not side.polynomial.is_constant() or not side.holds([fmpq(0)] * len(model.unknowns)):
                yield search

    def _certificate(self, model: "_Model", point: Sequence[fmpq]) -> Certificate | None:
        lengths = (math.prod(sum(model.patterns[d]) for d in _domains(s)) for s in self.vocabulary.symbols.values())
        if max(lengths, default=0) > MAX_ENTRIES:
            return None
        probabilities = tuple(str(chance(*point)) for chance in model.weights[DRAW])
        values = {name: model.entries(symbol, point) for name, symbol in self.vocabulary.symbols.items()}
        given = tuple(statement.relation for statement in self.given)
        certificate = Certificate(ModelCounterexample(given, self.goal.relation, probabilities, values), Evaluation())
        return certificate if verify(certificate) else None


def _patterns(domain: str) -> list[tuple[int, ...]]:
    """Return the ways to share the indices of a size among distinct values."""
    if not domain.isdigit():
        return list(PATTERNS)
    size = int(domain)
    starts = [(), (1,), (size // 2,), (1, 1), (size // 3, size // 3), (1, 1, 1)]
    return list(dict.fromkeys((*start, size - sum(start)) for start in starts if all(start) and sum(start) < size))


class _Model:
    """Unknown values for the symbols, under one law and one pattern for each size."""

    def __init__(self, vocabulary: Vocabulary, law: tuple[int, bool], patterns: Mapping[str, tuple[int, ...]]) -> None:
        self.patterns, (outcomes, is_even) = {DRAW: (1,) * law[0], **patterns}, law
        self.values: list[Label] = [(domain, k) for domain, found in self.patterns.items() for k in range(len(found))]
        names = [
            (name, at)
            for name, symbol in sorted(vocabulary.symbols.items())
            for at in itertools.product(*(range(len(self.patterns[domain])) for domain in _domains(symbol)))
            if symbol.sort != "count"
        ]
        chances = [(DRAW, (k,)) for k in range(0 if is_even else outcomes - 1)]
        self.ring = ring(max(1, len(names) + len(chances)))
        self.unknowns = dict(zip([*names, *chances] or [(DRAW, ())], self.ring.gens(), strict=True))
        self.weights = {
            domain: [self.ring.constant(fmpq(share, sum(found))) for share in found]
            for domain, found in self.patterns.items()
        }
        if not is_even:
            free = [self.unknowns[chance] for chance in chances]
            self.weights[DRAW] = [*free, 1 - sum(free, self.ring.constant(0))]
        self._atom = cache(self._value_of_atom)

    def value(self, polynomial: Polynomial, at: Mapping[Label, Label]) -> fmpq_mpoly:
        """Write a polynomial out, with each free label at one of the distinct values."""
        total, place = self.ring.constant(0), tuple(at.items())
        for monomial, coefficient in polynomial.items():
            sizes = (fmpq(sum(self.patterns[a[0][0].removeprefix(SIZE)])) ** k for a, k in monomial if is_size(a))
            powers = (self._atom(atom, place) ** k for atom, k in monomial if not is_size(atom))
            total += math.prod(powers, start=self.ring.constant(math.prod(sizes, start=coefficient)))
        return total

    def _value_of_atom(self, atom: Atom, place: tuple[tuple[Label, Label], ...]) -> fmpq_mpoly:
        total = self.ring.constant(0)
        for chosen in assignments({label for _, labels in atom for label in labels if label[1] < 0}, self.values):
            at = dict(place) | chosen
            factors = [self.unknowns[name, tuple(at[label][1] for label in labels)] for name, labels in atom]
            total += math.prod([*factors, *(self.weights[domain][k] for domain, k in chosen.values())])
        return total

    def entries(self, symbol: Symbol, point: Sequence[fmpq]) -> tuple[str, ...]:
        """List every entry of a symbol at a point, in the order of a certificate."""
        if symbol.sort == "count":
            return (str(sum(self.patterns[symbol.name])),)
        axes = ([k for k, share in enumerate(self.patterns[d]) for _ in range(share)] for d in _domains(symbol))
        return tuple(str(self.unknowns[symbol.name, at](*point)) for at in itertools.product(*axes))


def _domains(symbol: Symbol) -> list[str]:
    return [*[DRAW] * bool(shape(symbol).chance), *map(domain_of, symbol.at)]
