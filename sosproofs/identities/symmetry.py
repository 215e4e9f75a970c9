"""Permutations of the variables that leave a problem as it is.

A proof can be averaged over the group, so it is enough to find terms whose mean over the group is right. That leaves
one equation for each orbit of monomials, one product for each orbit of products, and one copy of each representation.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, reduce
from typing import Any, TypeVar

import numpy as np

from sosproofs.identities.automorphisms import Automorphisms
from sosproofs.identities.ideal import Ideal
from sosproofs.identities.polynomials import SparseMonomial, SparsePolynomial, flint_polynomial
from sosproofs.identities.representations import Permutation as Permutation
from sosproofs.identities.representations import compose, listed_pieces, transpositions, young_pieces
from sosproofs.identities.requirement import Requirement
from sosproofs.sdp.integers import Integers
from sosproofs.sdp.program import ONE

# Where each permutation has to be tested by itself, all are tried up to the first number of variables, and only
# shifts and reflections up to the second.
ALL_PERMUTATIONS = 5
SHIFTS = 12
# Symmetries are sought among at most this many variables.
MAX_VARIABLES = 120
# A term may be written once for each element of a listed group, so no larger group is listed.
MAX_ORDER = 200
# This is the number of transpositions of 120 things.
MAX_CONJUGATES = 7140

Item = TypeVar("Item")


@dataclass(frozen=True)
class Group:
    """Symmetries of a requirement. The group is false if it holds only the identity.

    A small group lists its `elements`, the identity first. A large one is a product of symmetric groups, and has for
    each a chain of the permutations that act as (1 2), (2 3), and so on.
    """

    elements: tuple[Permutation, ...] = ()
    chains: tuple[tuple[Permutation, ...], ...] = ()
    requirement: Requirement = field(default=Requirement(0, {}, {}, {}), compare=False)
    _images: dict[tuple[int, Permutation], tuple[int, int]] = field(default_factory=dict, compare=False)

    def __bool__(self) -> bool:
        return len(self.elements) > 1 or bool(self.chains)

    def orbit(self, item: Item, image: Callable[[Item, Permutation], Any], most: float = math.inf) -> list[Item]:
        """Return all the images of something that the group acts on, or else more than `most` of them."""
        if self.elements:
            return list(dict.fromkeys(image(item, g) for g in self.elements))
        return _closure([item], self._generators, image, most)

    def fixing(self, item: Item, image: Callable[[Item, Permutation], Any]) -> "Group":
        """Return the subgroup that fixes something. For a large group, that is what its transpositions generate."""
        swaps = (swap for chain in self.chains for swap in transpositions(chain) if image(item, swap) == item)
        return replace(self, elements=tuple(g for g in self.elements if image(item, g) == item), chains=_chains(swaps))

    def pieces(self, monomials: tuple[SparseMonomial, ...]) -> list[Integers]:
        """Return bases, as columns over the monomials, of subspaces whose squares give every invariant sum of them."""
        return _pieces(self.elements, self.chains, monomials)

    def renumbered(self, factors: tuple[int, ...], g: Permutation) -> tuple[int, ...]:
        """Return the numbers of the inequalities that these become."""
        return tuple(sorted(self._image(number, g)[0] for number in factors))

    def moved_multiple(self, multiple: tuple[int, SparseMonomial, int], g: Permutation) -> object:
        """Return the image of an equality, given by its number, times a monomial and a sign."""
        number, sign = self._image(multiple[0], g)
        return number, moved(multiple[1], g), sign * multiple[2]

    @cached_property
    def _generators(self) -> list[Permutation]:
        """A transposition and a long cycle generate a symmetric group."""
        return list(dict.fromkeys(g for chain in self.chains for g in (chain[0], reduce(compose, chain))))

    @cached_property
    def _numbers(self) -> dict[object, tuple[int, int]]:
        equalities, listed = self.requirement.equalities, [*self.requirement.inequalities, *self.requirement.equalities]
        identity = tuple(range(self.requirement.count))
        signed = [*((n, -1) for n in equalities), *((n, 1) for n in listed)]
        return {self._name(number, identity, sign): (number, sign) for number, sign in signed}

    def _name(self, number: int, g: Permutation, sign: int = 1) -> object:
        is_equality = number in self.requirement.equalities
        hypothesis = (self.requirement.equalities if is_equality else self.requirement.inequalities)[number]
        terms = frozenset((moved(monomial, g), sign * c.p, c.q) for monomial, c in hypothesis.items())
        return is_equality, number in self.requirement.averages, terms

    def _image(self, number: int, g: Permutation) -> tuple[int, int]:
        if (number, g) not in self._images:
            self._images[number, g] = self._numbers[self._name(number, g)]
        return self._images[number, g]


def moved(monomial: SparseMonomial, permutation: Permutation) -> SparseMonomial:
    """Return a monomial with its variables renamed."""
    return tuple(sorted(map(permutation.__getitem__, monomial)))


def symmetries(requirement: Requirement, ideal: Ideal | None = None) -> Group:
    """Return the group of a requirement, or a large subgroup of it.

    With an `ideal`, which must then be the shape's too, it is enough that the goal and the equalities keep their
    remainders.
    """
    count = requirement.count
    if not 1 < count <= MAX_VARIABLES:
        return Group()
    identity, automorphisms = tuple(range(count)), Automorphisms(requirement)
    generators = automorphisms.generators()
    if ideal is not None and ideal.equalities and count <= SHIFTS:
        bare = Automorphisms(replace(requirement, parts={}, equalities={}))
        others = filter(bare.includes, candidate_permutations(count))
        generators += [g for g in others if not automorphisms.includes(g) and _keeps(g, requirement, ideal)]
    if len(elements := _closure([identity], generators, compose, MAX_ORDER)) <= MAX_ORDER:
        return Group(tuple(sorted(elements)), (), requirement) if generators else Group()
    involutions = (g for g in generators if compose(g, g) == identity)
    swaps: dict[Permutation, None] = {}
    for g in sorted(involutions, key=lambda g: sum(map(int.__ne__, g, identity))):
        if g not in swaps:
            swaps |= dict.fromkeys(sorted(_closure([g], generators, _conjugate, MAX_CONJUGATES), reverse=True))
    # Without long chains, the largest subgroup that can be listed does more.
    while len(elements) > MAX_ORDER:
        generators.pop()
        elements = _closure([identity], generators, compose, MAX_ORDER)
    chains = _chains(swaps)
    if math.prod(math.factorial(len(chain) + 1) for chain in chains) > len(elements):
        return Group((), chains, requirement)
    return Group(tuple(sorted(elements)), (), requirement)


def candidate_permutations(count: int) -> list[Permutation]:
    """List the permutations that are worth testing one by one."""
    if count <= ALL_PERMUTATIONS:
        return list(itertools.permutations(range(count)))
    shifts = range(count) if count <= SHIFTS else ()
    return [tuple((shift + sign * place) % count for place in range(count)) for sign in (1, -1) for shift in shifts]


def _keeps(g: Permutation, requirement: Requirement, ideal: Ideal) -> bool:
    def remainder(polynomial: SparsePolynomial, permutation: Permutation) -> object:
        image = {moved(monomial, permutation): c for monomial, c in polynomial.items()}
        return ideal.reduce(flint_polynomial(image, requirement.count))

    goal = requirement.parts.get(ONE, {})
    is_kept = not any(remainder(h, g) for h in requirement.equalities.values())
    return is_kept and remainder(goal, g) == remainder(goal, tuple(range(len(g))))


def _closure(
    start: list[Item],
    generators: Sequence[Permutation],
    image: Callable[[Item, Permutation], Any],
    most: float = math.inf,
) -> list[Item]:
    """Return all that the generators lead to from a start, or else more than `most` of it."""
    found, seen = list(start), set(start)
    for item in found:
        for g in generators:
            if (other := image(item, g)) not in seen:
                seen.add(other)
                found.append(other)
        if len(found) > most:
            break
    return found


def _conjugate(permutation: Permutation, by: Permutation) -> Permutation:
    return compose(compose(by, permutation), tuple(sorted(range(len(by)), key=by.__getitem__)))


def _chains(involutions: Iterable[Permutation]) -> tuple[tuple[Permutation, ...], ...]:
    """Pick chains that meet Coxeter's relations: neighbours multiply to an element of order 3, and the rest commute."""
    chains, left = [], list(involutions)
    while left:
        chain, following = list[Permutation](), left[:1]
        while following:
            chain.append(last := following[0])
            left.remove(last)
            following = [g for g in left if not _commute(g, last) and _conjugate(g, last) == _conjugate(last, g)]
            left = [g for g in left if _commute(g, last)] + following[:1]
        chains.append(tuple(chain))
    return tuple(chains)


def _commute(left: Permutation, right: Permutation) -> bool:
    return compose(left, right) == compose(right, left)


@lru_cache(maxsize=256)
def _pieces(
    elements: tuple[Permutation, ...],
    chains: tuple[tuple[Permutation, ...], ...],
    monomials: tuple[SparseMonomial, ...],
) -> list[Integers]:
    places = {monomial: place for place, monomial in enumerate(monomials)}

    def action(g: Permutation) -> Permutation:
        return tuple(places[moved(monomial, g)] for monomial in monomials)

    if len(elements) > 1:
        pieces = listed_pieces({g: action(g) for g in elements})
    else:
        pieces = young_pieces([list(map(action, chain)) for chain in chains], len(monomials))
    # Each basis keeps the order of the monomials, as far as it can.
    return [basis[:, np.argsort((basis != 0).argmax(axis=0), kind="stable")] for basis in pieces]
