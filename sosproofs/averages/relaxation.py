"""A semidefinite program that writes a polynomial as means of squares times hypotheses, and grows round by round.

A block is the mean, over a few labels, of some hypotheses times a square. Its monomials are chosen from the *targets*:
m is taken if the hypotheses times m^2 have a target among their terms. The first targets are the goal's terms, and each
round adds every term that the blocks then give. So a sparse claim keeps a small program, whatever its degree.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Literal

from flint import fmpq

from sosproofs.averages.equations import Equations, Multiple
from sosproofs.averages.monomials import (
    DRAW,
    Label,
    Monomial,
    Polynomial,
    add_to,
    assignments,
    is_size,
    mean_of,
    mixed,
    opened,
    product,
    quotient,
    relabelled,
    size_power,
    times,
    views,
)
from sosproofs.averages.vocabulary import At, Fact
from sosproofs.limits import Deadline
from sosproofs.sdp.program import ONE, Form, Program, free

# Mixing the factors of one target costs about as much as this many unknowns of a program.
MIXING_COST = 6

# A fact's number, and where it is taken.
Instance = tuple[int, At]
# Each pair is a label whose mean leaves out one index, and that index.
Exclusions = tuple[tuple[Label, Label], ...]


@dataclass(frozen=True)
class Reach:
    """How far a relaxation may go.

    `labels` is the number of draws, or of indices of one size, in a block, and `products` the number of hypotheses
    besides the signs of single symbols. No term has more than `extra` degrees beyond the problem's own. With `mixing`,
    factors of the targets also change labels. With `distinct`, there are also sums over unequal indices.
    """

    labels: int
    products: int = 1
    extra: int = 0
    mixing: Literal["", "swap", "move"] = ""
    distinct: bool = False


@dataclass(frozen=True)
class Question:
    """Is `goal` a sum of means of squares times `facts`? The symbols in `signs` are not negative.

    A block may also hold the `failure` of the claim once, beside its other hypotheses. `kept` are the goal's labels.
    """

    goal: Polynomial
    facts: Sequence[Fact]
    signs: Mapping[str, Fact]
    equations: Equations
    kept: tuple[Label, ...]
    failure: Polynomial | None = None


@dataclass(frozen=True, order=True)
class Weight:
    """What multiplies the squares of a block: some facts, symbols that are not negative, and perhaps the failure."""

    facts: tuple[Instance, ...]
    signs: Monomial
    fails: bool


@dataclass(frozen=True)
class Block:
    """The mean of a weight times the square of any combination of `basis`."""

    weight: Weight
    basis: tuple[Monomial, ...]
    exclusions: Exclusions


class Relaxation:
    """`grow` adds a round to the `blocks`, and `program` writes them out. The two take turns."""

    def __init__(self, question: Question, reach: Reach) -> None:
        self.question, self.reach, self.equations = question, reach, question.equations
        polynomials = [question.goal, *(f.polynomial for f in (*question.facts, *self.equations.equations))]
        terms = [monomial for polynomial in (*polynomials, question.failure or {}) for monomial in polynomial]
        domains = sorted({domain for monomial in terms for _, at in opened(monomial)[0] for domain, _ in at})
        self.labels = tuple((domain, number) for domain in domains for number in range(reach.labels))
        self.most_degree = max(map(self.equations.degree, terms), default=Fraction(0)) + reach.extra
        self._most_labels = max([len(self.labels), *(len(opened(monomial)[1]) for monomial in terms)])
        self._parity = _Parity(question)
        self._bases: dict[Weight, dict[Monomial, None]] = defaultdict(dict)
        self._targets: set[Monomial] = set()
        self._waiting = dict.fromkeys([*question.goal, *self.equations.reduced(question.goal)])
        self._relations: dict[frozenset[tuple[Monomial, fmpq]], Multiple] = {}
        self._divisors: dict[Monomial, list[tuple[tuple[Instance, ...], bool, Fraction]]] | None = None
        self.polynomial_of, self._is_first = cache(self._polynomial_of), cache(self._is_first_of_its_kind)
        self.entry = cache(self._entry)
        self.blocks: list[Block] = []
        self.has_grown = False

    @property
    def next_cost(self) -> int:
        """What the next turn costs: the unknowns of the program, or else the work to grow. It is 0 if nothing waits."""
        if self.has_grown:
            return 1 + sum(len(block.basis) * (len(block.basis) + 1) // 2 for block in self.blocks)
        return len(self._waiting) * (len(self.labels) ** 2 + MIXING_COST * bool(self.reach.mixing))

    @property
    def relations(self) -> list[Multiple]:
        """The multiples of equations that reducing does not account for. Each has a free weight, in this order."""
        return list(self._relations.values())

    def grow(self, deadline: Deadline) -> None:
        """Take the waiting targets into the blocks."""
        targets, self._waiting = list(self._waiting), {}
        self._targets.update(targets)
        self.has_grown = True
        for target in targets:
            deadline.check()
            self._halve(target)
            self._wait_for(self._neighbours(target))
        self.blocks = [
            Block(weight, tuple(part), exclusions)
            for weight, basis in self._bases.items()
            for part in self._parity.classes(basis)
            for exclusions in self._exclusions()
        ]

    def program(self, deadline: Deadline) -> Program:
        """Return the program, and let every term in it wait to be a target."""
        rows: dict[Monomial, Form] = defaultdict(dict)
        for monomial, coefficient in self.equations.reduced(self.question.goal).items():
            rows[monomial][ONE] = -coefficient
        for number, block in enumerate(self.blocks):
            for (i, first), (j, second) in itertools.combinations_with_replacement(enumerate(block.basis), 2):
                deadline.check()
                entry = self.entry(block.weight, block.exclusions, times(first, second))
                for monomial, coefficient in self.equations.reduced(entry).items():
                    rows[monomial][number, i, j] = coefficient * (1 if i == j else 2)
        for number, relation in enumerate(self._relations):
            for monomial, coefficient in sorted(relation):
                rows[monomial][free(number)] = coefficient
        self._wait_for(rows)
        self.has_grown = False
        return Program.of([len(block.basis) for block in self.blocks], list(rows.values()))

    def _wait_for(self, monomials: Iterable[Monomial]) -> None:
        new = (monomial for monomial in monomials if monomial not in self._targets)
        self._waiting |= {monomial: None for monomial in new if self.equations.degree(monomial) <= self.most_degree}

    def _neighbours(self, target: Monomial) -> Iterator[Monomial]:
        """Yield the terms that an equation links to a target, and those that mixing gives."""
        for multiple in self.equations.multiples(target):
            polynomial = multiple.polynomial
            if all(self.equations.degree(monomial) <= self.most_degree for monomial in polynomial):
                yield from polynomial
                if rest := self.equations.reduced(polynomial):
                    self._relations.setdefault(frozenset(add_to({}, rest, 1 / rest[max(rest)]).items()), multiple)
        if self.reach.mixing:
            found = mixed(target, swaps=self.reach.mixing == "swap")
            yield from (monomial for monomial in found if len(opened(monomial)[1]) <= self._most_labels)

    def _halve(self, target: Monomial) -> None:
        """Add each monomial m for which a weight times m^2 has the target among its terms."""
        room = self.most_degree - self.equations.degree(target)
        for view in views(target, self.labels):
            for divisor, products in self._products().items():
                if (rest := quotient(view, divisor)) is None:
                    continue
                signs = tuple((atom, 1) for atom, exponent in rest if exponent % 2)
                if not all(self._is_signed(atom) for atom, _ in signs):
                    continue
                half = tuple((atom, exponent // 2) for atom, exponent in rest if exponent // 2)
                if self.equations.lowering(half) or self.equations.lowering(signs):
                    continue
                for facts, fails, rise in products:
                    if rise <= room and self._is_first(weight := Weight(facts, signs, fails)):
                        self._bases[weight][half] = None

    def _is_signed(self, atom: tuple[tuple[str, tuple[Label, ...]], ...]) -> bool:
        (name, labels), *others = atom
        return is_size(atom) or (not others and name in self.question.signs and all(n >= 0 for _, n in labels))

    def _products(self) -> dict[Monomial, list[tuple[tuple[Instance, ...], bool, Fraction]]]:
        """For each term of a product of hypotheses, list those products, with the degree that each has beyond it."""
        if self._divisors is None:
            question, self._divisors = self.question, defaultdict(list)
            distinct = {
                frozenset(fact.at(at).items()): (number, at)
                for number, fact in enumerate(question.facts)
                for at in (tuple(found.items()) for found in assignments(fact.labels, self.labels + question.kept))
                if fact.at(at)
            }
            for count, fails in itertools.product(range(self.reach.products + 1), {False, bool(question.failure)}):
                for facts in itertools.combinations(sorted(distinct.values()), count):
                    polynomial = self.polynomial_of(Weight(facts, (), fails))
                    degree = max(map(self.equations.degree, polynomial))
                    for term in polynomial if degree <= self.most_degree else ():
                        self._divisors[term].append((facts, fails, degree - self.equations.degree(term)))
        return self._divisors

    def _polynomial_of(self, weight: Weight) -> Polynomial:
        facts = [self.question.facts[number].at(at) for number, at in weight.facts]
        return product({weight.signs: fmpq(1)}, *facts, *([self.question.failure or {}] if weight.fails else []))

    def _is_first_of_its_kind(self, weight: Weight) -> bool:
        """Return whether no renumbering of the labels gives an earlier weight, whose block would be the same."""
        if not weight.facts and not weight.signs:
            return True
        own = sorted(self.polynomial_of(weight).items())
        groups = [list(group) for _, group in itertools.groupby(self.labels, key=lambda label: label[0])]
        for orders in itertools.product(*map(itertools.permutations, groups)):
            new = dict(zip(self.labels, itertools.chain(*orders), strict=True))
            if sorted(relabelled(self.polynomial_of(weight), new).items()) < own:
                return False
        return True

    def _exclusions(self) -> list[Exclusions]:
        found: list[Exclusions] = [()]
        for domain in sorted({domain for domain, _ in self.labels} - {DRAW}) if self.reach.distinct else ():
            own = [label for label in self.labels if label[0] == domain]
            found += [((label, own[0]),) for label in own[1:2]]
            for kept in (label for label in self.question.kept if label[0] == domain):
                found += [tuple((label, kept) for label in own[:count]) for count in range(1, len(own) + 1)]
        return found

    def _entry(self, weight: Weight, exclusions: Exclusions, monomial: Monomial) -> Polynomial:
        """Return the mean of a weight times a monomial."""
        value = {times(term, monomial): coefficient for term, coefficient in self.polynomial_of(weight).items()}
        for label, left_out in exclusions:
            there = product(relabelled(value, {label: left_out}), size_power(label[0], -1))
            value = add_to(mean_of(value, (label,)), there, -1)
        return mean_of(value, self.labels)


class _Parity:
    """The changes of sign that leave a question as it is. Monomials that they treat differently need not meet."""

    def __init__(self, question: Question) -> None:
        self._bits: dict[str, int] = {}
        self._even: list[int] = []
        inequalities = [question.goal, question.failure or {}, *(f.polynomial for f in question.facts)]
        masks = [self._mask(term) for polynomial in inequalities for term in polynomial]
        masks += [self._mask(term) for fact in question.signs.values() for term in fact.polynomial]
        for equation in question.equations.equations:
            masks += [self._mask(a) ^ self._mask(b) for a, b in itertools.pairwise(equation.polynomial)]
        for mask in masks:
            self._even += filter(None, [self._class(mask)])

    def _mask(self, monomial: Monomial) -> int:
        mask = 0
        for name, _ in opened(monomial)[0]:
            mask ^= self._bits.setdefault(name, 1 << len(self._bits))
        return mask

    def _class(self, mask: int) -> int:
        for even in self._even:
            mask = min(mask, mask ^ even)
        return mask

    def classes(self, monomials: Iterable[Monomial]) -> list[list[Monomial]]:
        """Split monomials into those that change sign together."""
        found = defaultdict(list)
        for monomial in monomials:
            found[self._class(self._mask(monomial))].append(monomial)
        return list(found.values())
