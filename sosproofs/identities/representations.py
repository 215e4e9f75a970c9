"""One copy of each representation of a group that permutes some monomials (Gatermann and Parrilo).

An invariant sum of squares is the mean over the group of squares from one copy of each irreducible representation.
So one large Gram matrix becomes a few small ones, whose sides are the multiplicities. All the bases are rational.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from flint import fmpz_mat
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sosproofs.sdp.integers import Integers, from_flint, independent_rows, integers, kernel, product, to_flint

# Variable i becomes variable permutation[i].
Permutation = tuple[int, ...]


def compose(outer: Permutation, inner: Permutation) -> Permutation:
    """Return the permutation that applies `inner` and then `outer`."""
    return tuple(map(outer.__getitem__, inner))


def listed_pieces(actions: Mapping[Permutation, Sequence[int]]) -> list[Integers]:
    """Return the bases, as columns, for a small group. Each element is given with its action, the identity first."""
    identity, *others = actions
    involutions = [g for g in others if compose(g, g) == identity]
    return [_one_copy(component, involutions, actions) for component in _components(actions)]


def _components(actions: Mapping[Permutation, Sequence[int]]) -> list[Integers]:
    """Return the rational isotypic components, as the kernels of the factors of a generic central element."""
    side, random = len(next(iter(actions.values()))), np.random.default_rng(0)
    central, seen = np.zeros((side, side), dtype=np.int64), set()
    for element in actions:
        if element not in seen:
            conjugates = {compose(compose(g, element), tuple(np.argsort(g).tolist())) for g in actions}
            seen |= conjugates
            weight = random.integers(1, 1000)
            for conjugate in conjugates:
                central[actions[conjugate], range(side)] += weight
    matrix, identity, components = to_flint(central + central.T), to_flint(np.eye(side, dtype=np.int64)), []
    for factor, _ in matrix.minpoly().factor()[1]:
        value = fmpz_mat(side, side)
        for coefficient in reversed(factor.coeffs()):
            value = value * matrix + identity * coefficient
        components.append(kernel(from_flint(value)))
    return components


def _one_copy(
    basis: Integers, involutions: Sequence[Permutation], actions: Mapping[Permutation, Sequence[int]]
) -> Integers:
    """Any common eigenspace of commuting involutions holds a whole copy of the component's Gram matrix."""
    used: list[Permutation] = []
    for involution in involutions:
        if all(compose(involution, other) == compose(other, involution) for other in used):
            halves = [basis + sign * basis[list(actions[involution])] for sign in (1, -1)]
            if all(half.any() for half in halves):
                basis = min((half[:, independent_rows(half.T)] for half in halves), key=lambda half: half.shape[1])
                used.append(involution)
    return np.asarray(basis // np.gcd.reduce(basis, axis=0))


def young_pieces(chains: Sequence[Sequence[Permutation]], side: int) -> list[Integers]:
    """Return the bases for a product of symmetric groups, each given by the actions of (1 2), (2 3), and so on.

    The representations of a symmetric group are named by partitions. That of a partition has one vector that is fixed
    by the permutations within its parts. Every other representation with such a vector gives the sum of all
    transpositions a larger eigenvalue. So a copy is found among the few sums of orbits, however large the group is.
    """
    pieces = [np.eye(side, dtype=np.int64)]
    for chain in chains:
        swaps = np.array(transpositions(chain))
        pieces = [part for basis in pieces for part in _by_partition(basis, chain, swaps)]
    return pieces


def transpositions(chain: Sequence[Permutation]) -> list[Permutation]:
    """Return all the transpositions of a symmetric group, from (1 2), (2 3), and so on."""
    found, last = list[Permutation](), list[Permutation]()
    for swap in chain:
        last = [*(compose(swap, compose(earlier, swap)) for earlier in last), swap]
        found += last
    return found


def _by_partition(basis: Integers, chain: Sequence[Permutation], swaps: Integers) -> Iterator[Integers]:
    points, left = len(chain) + 1, basis.shape[1]
    for parts in _partitions(points, points):
        ends = set(np.cumsum(parts).tolist())
        fixed = _fixed_part(basis, [swap for point, swap in enumerate(chain, 1) if point not in ends])
        content = sum(column - row for row, length in enumerate(parts) for column in range(length))
        if fixed.size:
            excess = sum((fixed[swap] for swap in swaps), -content * fixed)
            copy = product(fixed, kernel(excess[independent_rows(excess) or [0]]))
            if copy.size:
                yield copy // np.gcd.reduce(copy, axis=0)
            if (left := left - copy.shape[1] * _dimension(parts)) <= 0:
                return


def _fixed_part(basis: Integers, generators: Sequence[Permutation]) -> Integers:
    """Return a basis of the vectors in an invariant span that some permutations fix."""
    side = len(basis)
    images = np.array(generators, dtype=int).ravel()
    graph = sparse.coo_array((np.ones(len(images)), (np.arange(len(images)) % side, images)), shape=(side, side))
    count, orbits = connected_components(graph, directed=False)
    sums, sizes = np.zeros((count, basis.shape[1]), dtype=basis.dtype), np.bincount(orbits).astype(object)
    np.add.at(sums, orbits, basis)
    means = sums[:, independent_rows(sums.T)] * (math.lcm(*sizes) // sizes)[:, None]
    return np.asarray(integers(means // np.gcd.reduce(means, axis=0))[orbits] if means.size else means)


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    """Yield the partitions with no part above `largest`, those with a long first part first."""
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        yield from ((first, *rest) for rest in _partitions(total - first, first))


def _dimension(parts: Sequence[int]) -> int:
    """Return the dimension of a partition's representation, by the hook length formula."""
    hooks = (
        length - column + sum(lower > column for lower in parts[row + 1 :])
        for row, length in enumerate(parts)
        for column in range(length)
    )
    return math.factorial(sum(parts)) // math.prod(hooks)
