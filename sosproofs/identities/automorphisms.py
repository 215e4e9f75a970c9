"""Finding the permutations of the variables that fix a requirement, by colour refinement and backtracking.

This is the method of graph isomorphism programs (McKay and Piperno), with colours held as 64-bit hashes. If two hashes
ever collide, a false symmetry gives an identity that the kernel refuses.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sosproofs.identities.representations import Permutation
from sosproofs.identities.requirement import Requirement

# The search gives up after colouring this many times for each variable. A subgroup is still a group of symmetries.
COLOURINGS_PER_VARIABLE = 30

Colours = NDArray[np.uint64]


class Automorphisms:
    """The permutations that fix each part of a goal, and permute the inequalities and, up to sign, the equalities."""

    def __init__(self, requirement: Requirement) -> None:
        self.count, self._left = requirement.count, COLOURINGS_PER_VARIABLE * requirement.count
        averages = requirement.averages
        kinds = [(kind, 1, part) for kind, part in enumerate(requirement.parts.values(), 4)]
        kinds += [(int(n in averages), 1, g) for n, g in requirement.inequalities.items()]
        kinds += [(2 + (n in averages), sign, h) for n, h in requirement.equalities.items() for sign in (1, -1)]
        terms = [(k, kind, m, sign * c) for k, (kind, sign, p) in enumerate(kinds) for m, c in p.items()]
        numbers: dict[object, int] = {}
        labels = [numbers.setdefault((kind, c.p, c.q), len(numbers)) for _, kind, _, c in terms]
        self._labels, self._owners = _mixed(np.array(labels, np.uint64)), np.array([k for k, *_ in terms], dtype=int)
        places = [(term, variable) for term, (_, _, monomial, _) in enumerate(terms) for variable in monomial]
        self._terms, self._variables = np.array(places, dtype=int).reshape(-1, 2).T
        self._start = np.array([v in requirement.vector for v in range(self.count)], dtype=np.uint64)
        self._names = _mixed(np.arange(2, self.count + 2, dtype=np.uint64))
        self._digest = self._term_colours(self._names).sum()

    def includes(self, permutation: Permutation) -> bool:
        """Return whether a permutation is a symmetry."""
        return bool(self._term_colours(self._names[list(permutation)]).sum() == self._digest)

    def generators(self) -> list[Permutation]:
        """Return generators of the group, as swaps of two variables wherever those are symmetries."""
        levels, base = [], list[int]()
        while cell := _first_cell(self._colours(base)):
            levels.append((list(base), cell))
            base.append(cell[0])
        found: list[Permutation] = []
        for fixed, (first, *others) in reversed(levels):
            for other in others:
                orbit = [first]
                for member in orbit:
                    orbit += {g[member] for g in found} - set(orbit)
                if other not in orbit:
                    swaps = self._extensions([*fixed, first, other], [*fixed, other, first])
                    g = next(swaps, None) or next(self._extensions([*fixed, first], [*fixed, other]), None)
                    found += [g] if g else []
        return found

    def _extensions(self, sources: list[int], targets: list[int]) -> Iterator[Permutation]:
        """Yield symmetries that take the sources to the targets, and that move few other variables."""
        if self._left <= 0:
            return
        before, after = self._colours(sources), self._colours(targets)
        if (np.sort(before) != np.sort(after)).any():
            return
        guess, moving = np.arange(self.count), np.flatnonzero(before != after)
        guess[moving[before[moving].argsort(kind="stable")]] = moving[after[moving].argsort(kind="stable")]
        if self.includes(permutation := tuple(guess.tolist())):
            yield permutation
        elif cell := _first_cell(before):
            for target in sorted(np.flatnonzero(after == before[cell[0]]).tolist(), key=lambda v: v != cell[0]):
                yield from self._extensions([*sources, cell[0]], [*targets, target])

    def _colours(self, marked: Sequence[int]) -> Colours:
        """Give the marked variables colours of their own, and refine until no more variables can be told apart."""
        self._left -= 1
        colours, classes = self._start.copy(), 0
        colours[list(marked)] = self._names[: len(marked)]
        while classes < (classes := len(set(colours.tolist()))):
            colours = _mixed(colours) + _sums(self._variables, self._term_colours(colours)[self._terms], self.count)
        return colours

    def _term_colours(self, colours: Colours) -> Colours:
        own = _mixed(self._labels + _sums(self._terms, _mixed(~colours)[self._variables], len(self._labels)))
        return _mixed(own + _mixed(_sums(self._owners, own, len(own)))[self._owners])


def _first_cell(colours: Colours) -> list[int]:
    """Return the first variable that shares its colour, and the others of that colour."""
    _, classes, sizes = np.unique(colours, return_inverse=True, return_counts=True)
    shared = np.flatnonzero(sizes[classes] > 1)
    return list(map(int, np.flatnonzero(classes == classes[shared[0]]))) if len(shared) else []


def _sums(owners: NDArray[np.intp], values: Colours, count: int) -> Colours:
    sums = np.zeros(count, dtype=np.uint64)
    np.add.at(sums, owners, values)
    return sums


def _mixed(values: Colours) -> Colours:
    """Scramble the bits of each number, by the constants of SplitMix64."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ values >> np.uint64(shift)) * np.uint64(factor)
    return values ^ values >> np.uint64(31)
