"""Moving a point onto many equalities exactly, one group of coupled equalities at a time."""

from collections.abc import Sequence
from functools import cached_property

from certificates.polynomials import ring
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.polynomials import SparsePolynomial, degree_of, variables_of
from sosproofs.points.exact import Point
from sosproofs.points.varieties import Variety
from sosproofs.sdp.elimination import back_substitute, eliminate
from sosproofs.sdp.program import FREE, ONE, Form, Key, free

# Solving more non-linear equalities than this for one another takes minutes, and gives numbers too long to use.
MAX_COUPLED_EQUALITIES = 8


class EqualityGroups:
    """Equalities in groups that share no variable. `are_tractable` says that a rational point is worth looking for."""

    def __init__(self, equalities: Sequence[SparsePolynomial]) -> None:
        groups: list[tuple[frozenset[int], list[SparsePolynomial]]] = []
        for equality in equalities:
            own = variables_of(equality)
            touching, groups = [g for g in groups if g[0] & own], [g for g in groups if not g[0] & own]
            groups.append((own.union(*(g[0] for g in touching)), [*(h for g in touching for h in g[1]), equality]))
        self._linear = [h for _, listed in groups if max(map(degree_of, listed)) <= 1 for h in listed]
        self._curved = [(sorted(own), listed) for own, listed in groups if max(map(degree_of, listed)) > 1]
        # An equality such as x^2 = x leaves its variable a few values, and the nearest is simply chosen.
        pinned = {variable for h in equalities if len(own := variables_of(h)) == 1 for variable in own}
        coupled = (sum(not variables_of(h) <= pinned for h in listed) for _, listed in self._curved)
        self.are_tractable = max(coupled, default=0) <= MAX_COUPLED_EQUALITIES

    def onto(self, point: Point) -> Point | None:
        """Return the nearest rational point that can be found on the equalities."""
        if not self.are_tractable:
            return None
        solved = back_substitute(self._pivots, {free(variable): value for variable, value in enumerate(point)})
        moved = [solved[free(variable)] for variable in range(len(point))]
        for variables, variety in self._varieties:
            near = [point[variable] for variable in variables]
            found = variety.near(near, by_chords=True)
            nearest = min(found, key=lambda p: sum(abs(a - b) for a, b in zip(p, near, strict=True)), default=None)
            if nearest is None:
                return None
            for variable, value in zip(variables, nearest, strict=True):
                moved[variable] = value
        return moved

    @cached_property
    def _pivots(self) -> list[tuple[Key, Form]]:
        rows = [{free(monomial[0]) if monomial else ONE: c for monomial, c in h.items()} for h in self._linear]
        return [(key, row) for key, _, row in eliminate(rows, lambda key: key[0] == FREE)[0]]

    @cached_property
    def _varieties(self) -> list[tuple[list[int], Variety]]:
        """Each group of non-linear equalities, as a variety in its own few variables."""
        found = []
        for variables, equalities in self._curved:
            small, count = ring(len(variables)), len(variables)
            local = [small.from_dict({tuple(map(m.count, variables)): c for m, c in h.items()}) for h in equalities]
            found.append((variables, Variety(local, Coordinates.unchanged(count))))
        return found
