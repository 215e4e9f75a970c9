"""The search for a derivation: many relaxations side by side, with the smallest program always solved first."""

import heapq
import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certificates import InputError
from certificates.derivations import Place, Symbol, places_in, shape
from sosproofs.averages.certifying import (
    Certifier,
    averaged,
    by_both_sides,
    by_contradiction,
    by_powers,
    equation_parts,
    from_zero,
)
from sosproofs.averages.equations import Equations
from sosproofs.averages.hoelder import by_hoelder
from sosproofs.averages.monomials import DRAW, add_to, opened, product
from sosproofs.averages.relaxation import Question, Reach, Relaxation
from sosproofs.averages.statement import Definition
from sosproofs.averages.termwise import by_terms
from sosproofs.averages.vocabulary import Fact, Vocabulary
from sosproofs.derivations import (
    Derivation,
    Expression,
    Statement,
    assume,
    combine,
    nonnegative,
    positive,
    square,
    whole,
)
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.linear import fraction
from sosproofs.sdp.solve import feasible_point

# A turn that costs more than this, in unknowns of a program, takes longer than a usual time limit.
MAX_COST = 12_000
# The most draws, or indices of one size, in a block.
MAX_LABELS = 5
# Both sides of a claim with roots are raised to a power at most this many times.
MAX_SQUARINGS = 3
# A proof that supposes the goal to fail has no degree, so its relaxations are taken to cost this many times more.
FAILURE_COST = 8
# One round of one relaxation may take this share of the time that is left.
TURN_SHARE = 1 / 3
# The relaxations, whose proofs more often have a degree, get this many turns before a claim is tried term by term.
TURNS_BEFORE_TERMS = 40

# A step of the search gives a derivation, or None if there is more to try.
Attempts = Iterator[Derivation | None]
# What ends a proof, given the solution of its relaxation.
Ending = Callable[[Certifier], Derivation]


class Prover:
    """Proves statements from `premises`, some of which are the `definitions` of new symbols."""

    def __init__(
        self,
        goal: Statement,
        premises: Sequence[Derivation],
        definitions: Sequence[Definition] = (),
        multipliers: bool = True,
        max_degree: int | None = None,
    ) -> None:
        self.multipliers, self.max_degree = multipliers, max_degree
        self.vocabulary = Vocabulary(goal.relation, [premise.conclusion.relation for premise in premises])
        self.known = list(premises)
        facts = [self.vocabulary.fact(premise) for premise in premises]
        # The degree of each symbol that equations should remove, and the index of each root that is one number.
        weights: dict[str, Fraction] = {}
        self.roots: dict[str, int] = {}
        for new in definitions:
            self.known += self._sign_of(new)
            inner = new.operands[0].term
            if new.operation == "abs" and isinstance(inner, Symbol) and self._has_even_powers(inner, new, goal, facts):
                # The sign of x plays no part, so |x| stands in for it.
                weights[inner.name] = Fraction(1)
                facts = [fact for fact in facts if fact.proof.conclusion not in new.hypotheses[1:]]
                continue
            terms = [term for operand in new.operands for term in self.vocabulary.fact(assume(operand >= 0)).polynomial]
            degree = max(map(Equations((), dict(weights)).degree, terms), default=Fraction(0))
            own = {"inverse": Fraction(1), "root": degree / new.index}.get(new.operation, degree)
            weights[new.name], found = own or Fraction(1), shape(new.symbol.term)
            if new.operation in ("root", "abs") and not found.chance and not found.free:
                self.roots[new.name] = new.index
        self.signs = dict(self._signs())
        self.equations = Equations([fact for fact in facts if fact.sign == "==" and fact.polynomial], weights)
        self.facts = [fact for fact in facts if fact.sign != "==" and fact.polynomial and not self._is_sign(fact)]
        self.strict = [fact for fact in facts if fact.sign == "<"]

    def _has_even_powers(self, inner: Symbol, new: Definition, goal: Statement, facts: Sequence[Fact]) -> bool:
        """Return whether a symbol has only even powers, outside one definition."""
        others = (fact.polynomial for fact in facts if fact.proof.conclusion not in new.hypotheses)
        terms = (term for found in (self.vocabulary.polynomial(goal.relation.slack), *others) for term in found)
        counts = (Counter(factor for factor in opened(term)[0] if factor[0] == inner.name) for term in terms)
        return not any(count % 2 for found in counts for count in found.values())

    def _facts_for(self, value: Expression) -> list[Derivation]:
        """Return what is known, with each fact about one index also at the indices of a term."""
        found = list(self.known)
        for proof, place in itertools.product(self.known, places_in(value.term)):
            if len(own := proof.free_indices) == 1 and own[0].size == place.size and own[0] != place:
                with suppress(InputError):
                    found.append(proof.at(**{own[0].name: place}))
        return found

    def _sign_of(self, new: Definition) -> list[Derivation]:
        """Prove that an absolute value is not negative, nor the inverse of a term that plainly is not."""
        first, *bounds = map(assume, new.hypotheses)
        if new.operation == "abs":
            return [combine([(Fraction(1, 2), bound) for bound in bounds], new.symbol >= 0)]
        with suppress(InputError):
            if new.operation == "inverse":
                scaled = nonnegative(new.operands[0], *self._facts_for(new.operands[0])) * square(new.symbol)
                return [combine([(1, scaled), (new.symbol, first)], new.symbol >= 0)]
        return []

    def _signs(self) -> Iterator[tuple[str, Fact]]:
        """Yield the symbols that are plainly not negative, each with the proof, at indices in alphabetical order."""
        for name, symbol in sorted(self.vocabulary.symbols.items()):
            places = tuple(Place(f"{name}_at{k}", place.size) for k, place in enumerate(symbol.at))
            value = Expression(Symbol(symbol.sort, name, places))
            with suppress(InputError):
                if symbol.sort != "count":
                    yield name, self.vocabulary.fact(nonnegative(value, *self._facts_for(value)))

    def _is_sign(self, fact: Fact) -> bool:
        (term, coefficient), *others = fact.polynomial.items()
        factors, bound, _ = opened(term)
        return not others and coefficient > 0 and not bound and all(name in self.signs for name, _ in factors)

    def attempts(self, goal: Statement, deadline: Deadline, squarings: int = MAX_SQUARINGS) -> Attempts:
        """Search for a proof of a goal, in short steps."""
        slack, sign = goal.right - goal.left, goal.relation.sign
        if sign == "==":
            proofs = []
            for side in (slack >= 0, slack <= 0):
                if (proof := (yield from _finished(self.attempts(side, deadline, squarings)))) is None:
                    return
                proofs.append(proof)
            yield by_both_sides(proofs[0], proofs[1], slack).restate(goal)
            return
        yield by_hoelder(goal, self.vocabulary, self.equations, self.signs) if self.max_degree is None else None
        ways = [self._by_relaxations_or_terms(goal, deadline)]
        if self.roots and squarings and self.multipliers:
            ways.insert(0, self._by_powers(goal, deadline, squarings))
        yield from in_turns(ways)

    def _by_powers(self, goal: Statement, deadline: Deadline, squarings: int) -> Attempts:
        """Take the roots to one side, show that the larger side is not negative, and raise both to a power."""
        write, slack = self.vocabulary, self.vocabulary.polynomial(goal.relation.slack)
        reduced = self.equations.reduced(slack)
        indices = {term: [self.roots[name] for name, _ in opened(term)[0] if name in self.roots] for term in reduced}
        rooted = {term: coefficient for term, coefficient in reduced.items() if indices[term]}
        if not rooted:
            return
        larger = {term: coefficient for term, coefficient in rooted.items() if coefficient > 0}
        if len(larger) < len(rooted):
            larger |= {term: c for term, c in reduced.items() if term not in rooted and (c > 0 or not larger)}
        a, b = write.expression(add_to(dict(larger), reduced, -1)), write.expression(larger)
        power = math.lcm(*(index for found in indices.values() for index in found))
        raised = a**power < b**power if goal.relation.sign == "<" else a**power <= b**power
        if (sign := (yield from _finished(self._by_relaxations(b >= 0, deadline)))) is None:
            return
        if (proof := (yield from _finished(self.attempts(raised, deadline, squarings - 1)))) is not None:
            rest = equation_parts(self.equations.division(slack), write)
            yield combine([(1, by_powers(power, sign, proof, a)), *rest], goal)

    def _by_relaxations_or_terms(self, goal: Statement, deadline: Deadline) -> Attempts:
        relaxations = self._by_relaxations(goal, deadline)
        yield from itertools.islice(relaxations, TURNS_BEFORE_TERMS)
        facts = [self.vocabulary.fact(proof) for proof in self.known]
        limits = Limits(self.max_degree, multipliers=self.multipliers)
        yield self._within_degree(by_terms(goal, self.vocabulary, facts, limits, deadline.share(TURN_SHARE)))
        yield from relaxations

    def _within_degree(self, proof: Derivation | None) -> Derivation | None:
        return proof if proof is not None and (self.max_degree is None or proof.degree <= self.max_degree) else None

    def _by_relaxations(self, goal: Statement, deadline: Deadline) -> Attempts:
        """Give each turn to the relaxation that will have cost least, in counted work."""
        queue: list[tuple[float, int, Relaxation, Ending]] = []
        for rank, (question, ending) in enumerate(self._questions(goal)):
            for cost, reach in self._reaches(question):
                queue.append((cost * (1 + FAILURE_COST * rank), len(queue), self._relaxation(question, reach), ending))
        heapq.heapify(queue)
        # Several relaxations often give one program, which is known by its sizes.
        tried: set[tuple[object, ...]] = set()
        while queue:
            cost, order, relaxation, ending = heapq.heappop(queue)
            deadline.check()
            turn, point = deadline.share(TURN_SHARE), None
            with suppress(OutOfTime, TooLarge):
                if relaxation.has_grown:
                    program = relaxation.program(turn)
                    sizes = ending, len(program.equations), len(relaxation.relations), *sorted(program.sides.values())
                    point = None if sizes in tried else feasible_point(program, turn)
                    tried.add(sizes)
                else:
                    relaxation.grow(turn)
                if point is None and 0 < relaxation.next_cost <= MAX_COST:
                    heapq.heappush(queue, (cost + relaxation.next_cost, order, relaxation, ending))
            proof = None if point is None else ending(Certifier(relaxation, point, self.vocabulary)).restate(goal)
            yield self._within_degree(proof)

    def _relaxation(self, question: Question, reach: Reach) -> Relaxation:
        if reach.distinct:
            counts = [symbol for symbol in self.vocabulary.symbols.values() if symbol.sort == "count"]
            at_least_one = [self.vocabulary.fact(whole(Expression(count))) for count in counts]
            question = replace(question, facts=[*question.facts, *at_least_one])
        return Relaxation(question, reach)

    def _questions(self, goal: Statement) -> Iterator[tuple[Question, Ending]]:
        """Yield the plain form of a proof, and then those that suppose the goal to fail."""
        write, slack, is_strict = self.vocabulary, goal.right - goal.left, goal.relation.sign == "<"
        polynomial = write.polynomial(slack.term)
        plain = Question(polynomial, self.facts, self.signs, self.equations, tuple(write.kept))
        if not is_strict:
            yield plain, lambda solution: combine(solution.parts, goal)
        if not is_strict and not self.multipliers:
            return
        failure, one = add_to({}, polynomial, -1), positive(1)
        strict = [self._closed(fact) for fact in self.strict[:2]]
        starts = [(proof, int(not is_strict)) for proof in (*(s * s for s in strict), *strict)]
        starts = [(one, 0), *starts] if is_strict else [*starts, (one, 2)]
        for start, power in starts:
            absurd = product(write.polynomial(start.conclusion.right.term), *[failure] * power)

            def ending(solution: Certifier, start: Derivation = start, power: int = power) -> Derivation:
                if not power and list(solution.multiplier) == [()]:
                    share = 1 / fraction(solution.multiplier[()])
                    return combine([(share, start), *((share, proof) for _, proof in solution.parts)], goal)
                multiplier = combine(solution.multiplier_parts, write.expression(solution.multiplier) >= 0)
                return by_contradiction(power, slack, start, multiplier, solution.parts)

            yield replace(plain, goal=add_to({}, absurd, -1), failure=failure or None), ending

    def _closed(self, fact: Fact) -> Derivation:
        """Return the mean of a strict fact, as 0 < s."""
        at = tuple((label, (label[0], number)) for number, label in enumerate(fact.labels))
        proof = from_zero(self.vocabulary.instance(fact, at))
        return averaged(proof, tuple(label for _, label in at), self.vocabulary)

    def _reaches(self, question: Question) -> Iterator[tuple[float, Reach]]:
        """Yield the relaxations to try, each with a guess at its cost in unknowns."""
        bound = [opened(term)[1] for term in question.failure or question.goal]
        domains = {domain for labels in bound for domain, _ in labels}
        most = max((sum(label[0] == domain for label in labels) for labels in bound for domain in domains), default=1)
        has_sums = bool(domains - {DRAW}) or bool(question.kept)
        options = itertools.product(
            sorted({1, 2, min(most, 3), min(most, MAX_LABELS)} - {0}),
            range(1, 1 + min(3, max(1, len(question.facts)))),
            (0, 2, 4) if question.facts or self.equations.equations else (0,),
            ("", "swap", "move"),
            {False, has_sums},
        )
        for labels, products, extra, mixing, distinct in options:
            if (distinct and labels > 2) or (mixing == "swap" and max(most, labels) < 2):
                continue
            cost = (
                3 ** (labels * max(1, len(domains)))
                * 4**products
                * 2**extra
                * (3 if mixing else 1)
                * (1 + 2 * distinct)
            )
            yield cost / 4, Reach(labels, products, extra, mixing, distinct)  # type: ignore[arg-type]


def in_turns(ways: Sequence[Iterator[Any]], shares: Sequence[float] = ()) -> Iterator[Any]:
    """Run several searches side by side, with equal or given shares of the time."""
    spent, share = dict.fromkeys(ways, 0.0), dict(zip(ways, shares, strict=False))
    while spent:
        way, started = min(spent, key=spent.__getitem__), time.monotonic()
        try:
            found = next(way)
        except StopIteration:
            del spent[way]
            continue
        spent[way] += (time.monotonic() - started) / share.get(way, 1)
        yield found


def _finished(attempts: Attempts) -> Generator[None, None, Derivation | None]:
    """Pass on the pauses of a search, and return its proof."""
    for proof in attempts:
        if proof is not None:
            return proof
        yield None
    return None
