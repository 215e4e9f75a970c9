"""Which monomials each square of a sparse identity may use, from the cheapest choice to the strongest."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial

import numpy as np

from sosproofs.identities.blocks import Block, Factors, Monomials, Shape
from sosproofs.identities.constants import CHEAP_COST, MAX_FACTORS, MAX_LISTED, SMALL_SIDE
from sosproofs.identities.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    from_exponents,
    splits,
    times,
    to_exponents,
    variables_of,
)
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.shapes.mediated import mediated_set
from sosproofs.identities.structure import chordal_cliques
from sosproofs.limits import TooLarge
from sosproofs.sdp.program import ONE

# A hypothesis in more variables than this first gets only a constant multiplier, so that it joins no cliques.
NARROW_HYPOTHESIS = 4
# Term sparsity is not tried on a goal that has more than this share of all the monomials up to its degree.
DENSE_SUPPORT = 0.5
# A thinner shape is tried only if it has at most this share of the full one's Gram entries.
WORTH_THINNING = 0.4
# Term sparsity is given up if it would have to list more products of monomials than this.
MAX_SUPPORT = 2_000_000
# Term sparsity extends the support this many times. Later steps are seldom much smaller than the full blocks.
TERM_SPARSITY_STEPS = 2
# A sparse shape may have this many blocks, which allows a few dozen for each of a thousand variables.
MAX_BLOCKS = 30_000
# Mediated sets help at high degree. They are tried from this degree, up to this many variables,
# and up to this many terms.
MEDIATED_DEGREE = 8
MEDIATED_VARIABLES = 8
MEDIATED_TERMS = 60

Clique = tuple[int, ...]


class CliqueShapes:
    """The shapes for one requirement at one degree. `is_cut_short` says that some were too large to list."""

    def __init__(self, requirement: Requirement, degree: int) -> None:
        self.requirement, self.degree, self.is_cut_short = requirement, degree, False
        self._weight = requirement.weight
        self._spans = {
            n: variables_of(p) for n, p in (*requirement.inequalities.items(), *requirement.equalities.items())
        }

    def cheapest_first(self, most_factors: int = MAX_FACTORS) -> Iterator[Shape]:
        """Yield mediated sets; then term-sparse and full blocks for each split of the variables; then wider cliques."""
        with suppress(TooLarge):
            yield from self._mediated()
        for factors in range(1, max(1, min(most_factors, len(self.requirement.inequalities))) + 1):
            for cliques in dict.fromkeys([self._cliques(NARROW_HYPOTHESIS), self._cliques(math.inf)]):
                try:
                    full = self.within(cliques, factors)
                except TooLarge:
                    self.is_cut_short = True
                    continue
                if full.cost > CHEAP_COST and full.side > SMALL_SIDE and factors == 1 and not self._is_dense:
                    yield from (thin for thin in self._term_sparse(full) if _is_much_thinner(thin, full))
                yield full
        if not self.requirement.hypotheses:
            with suppress(TooLarge):
                yield from self._widened((self.degree - degree_of(self.requirement.support)) // 2)

    def strongest(self, factors: int) -> Shape:
        """Return the shape with all the variables in one clique, and products of up to this many inequalities."""
        return self.within(
            (tuple(sorted(variables_of([*self.requirement.support, *map(tuple, self._spans.values())]))),), factors
        )

    @cached_property
    def _is_dense(self) -> bool:
        """Whether the goal has so many of the monomials up to its degree that term sparsity could split nothing."""
        support = self.requirement.support
        degree = degree_of(support)
        return len(support) > DENSE_SUPPORT * math.comb(len(variables_of(support)) + degree, degree)

    def _cliques(self, widest: float) -> tuple[Clique, ...]:
        """Join the variables that share a term, or a hypothesis in at most `widest` variables."""
        terms = {frozenset(m) for p in (self.requirement.support, *self.requirement.hypotheses) for m in p}
        return tuple(chordal_cliques([*terms, *(s for s in self._spans.values() if len(s) <= widest)])) or ((),)

    def _widened(self, steps: int) -> Iterator[Shape]:
        """Join each clique with its nearest neighbour this many times, and yield the shape if it is still cheap.

        With no hypotheses a higher degree allows no new monomial, so wider cliques are the only way to get stronger.
        """
        cliques = [frozenset(clique) for clique in self._cliques(math.inf)]
        if steps <= 0 or len(cliques) == 1:
            return
        for _ in range(steps):
            holding: dict[int, list[frozenset[int]]] = {}
            for clique in cliques:
                for variable in clique:
                    holding.setdefault(variable, []).append(clique)
            if max(map(len, holding.values())) > SMALL_SIDE:
                return
            joined = dict.fromkeys(
                clique | max((other for v in clique for other in holding[v]), key=partial(_nearness, clique))
                for clique in cliques
            )
            cliques = list(joined)
        if (shape := self.within([tuple(sorted(clique)) for clique in cliques], 1)).side <= SMALL_SIDE:
            yield shape

    def within(self, cliques: Sequence[Clique], most_factors: int) -> Shape:
        """Give each clique its own squares. A hypothesis that fits in no clique gets a constant multiplier."""
        requirement, blocks = self.requirement, dict[tuple[Factors, Monomials], None]()
        cofactors: dict[int, set[SparseMonomial]] = {}
        touching: dict[int, set[int]] = {}
        for number, span in self._spans.items():
            touching.setdefault(min(span, default=-1), set()).add(number)
        homeless, placed = set(self._spans), set[Factors]()
        for clique in sorted(cliques, key=len, reverse=True):
            own = sorted(n for v in (-1, *clique) for n in touching.get(v, ()) if self._spans[n].issubset(clique))
            homeless -= set(own)
            equalities = {n: requirement.equalities[n] for n in own if n in requirement.equalities}
            for number, h in equalities.items():
                cofactors.setdefault(number, set()).update(self._monomials(clique, h, 1))
            leaders = [Counter(max(h, key=lambda m: (len(m), m))) for h in equalities.values() if degree_of(h)]
            for factors in self._products([n for n in own if n not in equalities], most_factors):
                # A single hypothesis needs a multiplier in only one of its cliques.
                if not factors or most_factors > 1 or factors not in placed:
                    placed.add(factors)
                    basis = self._monomials(clique, self._weight(factors), 2)
                    blocks[factors, tuple(m for m in basis if not any(lead <= Counter(m) for lead in leaders))] = None
            if len(blocks) > MAX_BLOCKS:
                raise TooLarge
        for number in sorted(homeless):
            if number in requirement.equalities:
                cofactors[number] = set(self._monomials(sorted(requirement.vector), requirement.equalities[number], 1))
            else:
                blocks[(number,), self._monomials(sorted(requirement.vector), self._weight((number,)), 2)] = None
        squares = () if requirement.is_equation else tuple(Block(*block) for block in blocks if block[1])
        multiples = tuple((number, tuple(sorted(monomials))) for number, monomials in cofactors.items())
        return Shape(squares, multiples).by_signs(requirement)

    def _products(self, numbers: Sequence[int], most: int) -> Iterator[Factors]:
        """Yield the products of inequalities to use. The two ends of an interval count as one inequality."""
        inequalities, ends = self.requirement.inequalities, dict[frozenset[int], list[int]]()
        for number in numbers:
            if len(self._spans[number]) == degree_of(inequalities[number]) == 1:
                ends.setdefault(self._spans[number], []).append(number)
        if most == 1:
            intervals = [
                (a, b)
                for (variable,), pair in ends.items()
                if len(pair) == 2
                for a, b in [pair]
                if self._weight((a, b))[variable, variable] < 0 < self._discriminant((a, b), variable)
            ]
            # At an even degree, each end follows from the product.
            implied = {number for pair in intervals for number in pair if self.degree % 2 == 0}
            yield from [(), *intervals, *((number,) for number in numbers if number not in implied)]
        elif math.comb(len(numbers), most) > MAX_BLOCKS:
            raise TooLarge
        else:
            every = (factors for size in range(most + 1) for factors in itertools.combinations(numbers, size))
            yield from (f for f in every if sum(degree_of(inequalities[n]) for n in f) <= self.degree)

    def _discriminant(self, pair: Factors, variable: int) -> int:
        weight = self._weight(pair)
        return int(weight.get((variable,), 0) ** 2 > 4 * weight[variable, variable] * weight.get((), 0))

    def _monomials(self, clique: Sequence[int], weight: SparsePolynomial, power: int) -> Monomials:
        """List the monomials m in a clique for which ``weight * m^power`` may be part of the identity."""
        vector, (least, most, highest_powers) = self.requirement.vector, self._limits
        degrees = range(max(0, -((degree_of(weight) - least) // power)), (most - degree_of(weight)) // power + 1)
        scalars = [v for v in clique if v not in vector and highest_powers.get(v, most) >= power]
        # Every term of an identity about a matrix is quadratic in its vector.
        owed = (2 - sum(v in vector for v in next(iter(weight)))) // power if vector else 0
        if owed < 0:
            return ()
        heads = list(itertools.combinations_with_replacement([v for v in clique if v in vector], owed))
        if degrees and math.comb(len(scalars) + degrees[-1], len(scalars)) * len(heads) > MAX_LISTED * len(degrees):
            raise TooLarge
        sizes = (degree - owed for degree in degrees if degree >= owed)
        tails = (tail for size in sizes for tail in itertools.combinations_with_replacement(scalars, size))
        if highest_powers:
            tails = (tail for tail in tails if all(power * tail.count(v) <= highest_powers[v] for v in set(tail)))
        listed = tuple(itertools.islice((times(tail, head) for tail in tails for head in heads), MAX_LISTED + 1))
        if len(listed) > MAX_LISTED:
            raise TooLarge
        return listed

    @cached_property
    def _limits(self) -> tuple[int, int, Mapping[int, int]]:
        """The least and greatest degree of a useful term, and with no hypotheses each variable's highest power."""
        support, hypotheses = self.requirement.support, self.requirement.hypotheses
        least, most = min(map(len, support), default=0), degree_of(support)
        if hypotheses:
            is_homogeneous = self.requirement.is_homogeneous and bool(support)
            return (least, min(most, self.degree), {}) if is_homogeneous else (0, self.degree, {})
        highest_powers: Counter[int] = Counter()
        for monomial in support:
            for variable in set(monomial):
                highest_powers[variable] = max(highest_powers[variable], monomial.count(variable))
        return least, min(most, self.degree), highest_powers

    def _term_sparse(self, full: Shape) -> Iterator[Shape]:
        """Join two monomials only if their product can meet a term that is already there (Wang, Magron, Lasserre)."""
        squares = {times(m, m) for factors, basis, *_ in full.blocks if not factors for m in basis}
        support = {*self.requirement.support, *itertools.chain(*self.requirement.hypotheses), *squares}
        split = cache(lambda monomial: list(splits(monomial)))
        for _ in range(TERM_SPARSITY_STEPS):
            if sum(math.prod(power + 1 for power in Counter(m).values()) for m in support) > MAX_SUPPORT:
                return
            quotients: dict[SparseMonomial, set[SparseMonomial]] = {}
            for divisor, quotient in itertools.chain.from_iterable(map(split, support)):
                quotients.setdefault(divisor, set()).add(quotient)
            blocks: dict[tuple[Factors, Monomials], None] = {}
            for factors, basis, *_ in full.blocks:
                members, terms = set(basis), self._weight(factors)
                edges = [(m, n) for m in basis for t in terms for n in members & quotients.get(times(m, t), set())]
                blocks |= dict.fromkeys((factors, clique) for clique in chordal_cliques([*edges, *zip(basis)]))
            if sum(len(basis) ** 2 * len(self._weight(factors)) for factors, basis in blocks) > MAX_SUPPORT:
                return
            support |= {
                times(m + n, term)
                for factors, basis in blocks
                for m, n in itertools.combinations_with_replacement(basis, 2)
                for term in self._weight(factors)
            }
            cofactors = tuple(
                (number, tuple(m for m in basis if any(times(m, t) in support for t in h)))
                for number, basis in full.cofactors
                for h in [self.requirement.equalities[number]]
            )
            yield Shape(tuple(Block(*block) for block in blocks), cofactors)

    def _mediated(self) -> Iterator[Shape]:
        """Yield the squares of a mediated set, each times the non-negative variables that make its powers even."""
        requirement, count = self.requirement, max(variables_of(self.requirement.support), default=-1) + 1
        degree = degree_of(requirement.support)
        if not MEDIATED_DEGREE <= degree <= self.degree or count > MEDIATED_VARIABLES or requirement.is_equation:
            return
        signed = {m[0]: n for n, g in requirement.inequalities.items() for m in g if len(g) == len(m) == 1 and g[m] > 0}
        steps = np.array([1 if variable in signed else 2 for variable in range(count)])
        points = np.array([to_exponents(monomial, count) for monomial in requirement.support])
        unknown = {monomial for key, part in requirement.parts.items() if key != ONE for monomial in part}
        may_be_positive = np.array([m in unknown or requirement.parts[ONE][m] > 0 for m in requirement.support])
        is_square = may_be_positive & (points % steps == 0).all(axis=1)
        if is_square.all() or not is_square.any() or len(points) > MEDIATED_TERMS:
            return
        if (members := mediated_set(points[is_square], points[~is_square], steps)) is not None:
            blocks: dict[Factors, list[SparseMonomial]] = {}
            for member in members[::-1]:
                factors = tuple(sorted(signed[variable] for variable in np.flatnonzero(member % 2).tolist()))
                blocks.setdefault(factors, []).append(from_exponents((member // 2).tolist()))
            yield Shape(tuple(Block(factors, tuple(basis)) for factors, basis in blocks.items())).by_signs(requirement)


def _nearness(clique: frozenset[int], other: frozenset[int]) -> tuple[bool, int, int]:
    """Rank a neighbour: it must add a variable, and should share many. Ties go one way along a chain."""
    return not other <= clique, len(clique & other), max(other)


def _is_much_thinner(thin: Shape, full: Shape) -> bool:
    """Compare the Gram entries, since many small blocks that overlap can cost more than one large block."""
    return thin.entries <= WORTH_THINNING * full.entries
