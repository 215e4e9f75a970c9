"""The two kinds of structure that split a Gram matrix into blocks: chordal sparsity and sign symmetry."""

import heapq
from collections.abc import Collection, Iterable
from typing import TypeVar

Node = TypeVar("Node", int, tuple[int, ...])


def chordal_cliques(groups: Iterable[Collection[Node]]) -> list[tuple[Node, ...]]:
    """Return the maximal cliques of a chordal graph in which the nodes of each group are joined.

    Nodes are eliminated in order of least degree, which adds few edges and takes linear time on a chain.

    >>> chordal_cliques([(0, 1), (1, 2), (2, 3), (3, 0)])
    [(0, 1, 3), (1, 2, 3)]
    """
    neighbours: dict[Node, set[Node]] = {}
    for group in groups:
        for node in group:
            neighbours.setdefault(node, set()).update(group)
    queue = [(len(joined), node) for node, joined in neighbours.items()]
    heapq.heapify(queue)
    cliques: list[set[Node]] = []
    earlier: dict[Node, list[set[Node]]] = {node: [] for node in neighbours}
    while queue:
        degree, node = heapq.heappop(queue)
        if len(neighbours.get(node, ())) != degree:
            continue
        clique = neighbours.pop(node)
        if is_maximal := not any(clique <= other for other in earlier[node]):
            cliques.append(clique)
        for other in clique - {node}:
            neighbours[other] |= clique
            neighbours[other].remove(node)
            if is_maximal:
                earlier[other].append(clique)
            heapq.heappush(queue, (len(neighbours[other]), other))
    return [tuple(sorted(clique)) for clique in cliques]


class SignClasses:
    """Sorts monomials by how they behave under the sign flips of the variables that fix the `invariant` monomials.

    A proof can be averaged over those flips, so each square needs monomials of only one class. A monomial is given
    as the numbers of its variables, each as often as its power.

    >>> classes = SignClasses([(0, 1)])
    >>> classes.of((0,)) == classes.of((1,)) != classes.of((0, 1)) == classes.of(())
    True
    """

    def __init__(self, invariant: Iterable[Iterable[int]]) -> None:
        # The parities of the invariant monomials in echelon form over GF(2), each under its highest bit.
        self._echelon: dict[int, int] = {}
        self._leaders = 0
        for monomial in invariant:
            if rest := self.of(monomial):
                self._echelon[rest.bit_length()] = rest
                self._leaders |= 1 << rest.bit_length() - 1

    def of(self, monomial: Iterable[int]) -> int:
        """Return a number that names the monomial's class. The class of 1 is 0."""
        bits = 0
        for variable in monomial:
            bits ^= 1 << variable
        while reducible := bits & self._leaders:
            bits ^= self._echelon[reducible.bit_length()]
        return bits
