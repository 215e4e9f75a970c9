"""Faces of the cone that are known before any solver runs. On them a program has the interior that rounding needs."""

import math
from collections import Counter
from collections.abc import Sequence

from flint import fmpq

from sosproofs.identities.blocks import Block, Monomials, Shape
from sosproofs.identities.polynomials import (
    SparseMonomial,
    degree_of,
    value_at,
    variables_of,
)
from sosproofs.identities.requirement import Requirement
from sosproofs.sdp.elimination import eliminate
from sosproofs.sdp.program import Form, Key, free

# A linear condition on the coefficients of a square's base, by their places in the block.
Condition = dict[int, fmpq]


class FlatDirections:
    """The directions v along which the goal's terms of highest degree are constant, as for (x - y)^4 + (y - z)^4.

    If no hypothesis reaches that degree, the leading form of every square is bounded by the goal's. So it is constant
    along v too.
    """

    def __init__(self, requirement: Requirement, shape: Shape) -> None:
        self._degree, slopes = degree_of(requirement.support), dict[tuple[Key, SparseMonomial], Form]()
        inequalities = requirement.inequalities
        degrees = [sum(degree_of(inequalities[n]) for n in f) + 2 * degree_of(b) for f, b, *_ in shape.blocks if f]
        degrees += [degree_of(requirement.equalities[n]) + degree_of(basis) for n, basis in shape.cofactors]
        is_free = max(degrees, default=0) < self._degree and shape.ideal is None and not shape.has_multiplier
        for key, part in requirement.parts.items() if is_free else ():
            for monomial, coefficient in part.items():
                for variable, power, rest in _derivatives(monomial) if len(monomial) == self._degree else ():
                    slopes.setdefault((key, rest), {})[free(variable)] = coefficient * power
        pivots = [(key, row) for key, _, row in eliminate(list(slopes.values()), lambda _: True)[0]]
        # Each variable's component of v, as a linear form in the components that can be chosen freely.
        self._components: dict[int, Form] = {key[1]: {key: fmpq(1)} for row in slopes.values() for key in row}
        for key, row in reversed(pivots):
            component: Form = {}
            for other, coefficient in row.items():
                for chosen, weight in self._components[other[1]].items() if other != key else ():
                    component[chosen] = component.get(chosen, 0) - coefficient * weight / row[key]
            self._components[key[1]] = {chosen: weight for chosen, weight in component.items() if weight}

    def conditions(self, basis: Monomials) -> list[Condition]:
        """Say that the derivative of a base's leading form along each flat direction is zero."""
        found: dict[tuple[Key, SparseMonomial], Condition] = {}
        for place, monomial in enumerate(basis):
            for variable, power, rest in _derivatives(monomial) if 2 * len(monomial) == self._degree else ():
                for chosen, weight in self._components.get(variable, {}).items():
                    found.setdefault((chosen, rest), {})[place] = weight * power
        return list(found.values())


class Zeros:
    """Points where the hypotheses hold and the goal is zero. There every square with a positive weight is zero."""

    def __init__(self, requirement: Requirement, points: Sequence[Sequence[fmpq]]) -> None:
        inequalities = requirement.inequalities.items()
        self._points = [(point, {n for n, g in inequalities if value_at(g, point) > 0}) for point in points]

    def conditions(self, block: Block) -> list[Condition]:
        """Say that a base is zero at each of the points at which its weight is positive."""
        used = sorted(variables_of(block.monomials))
        active = {tuple(p[v] for v in used): p for p, positive in self._points if positive.issuperset(block.factors)}
        rows = ((math.prod(map(p.__getitem__, m), start=fmpq(1)) for m in block.monomials) for p in active.values())
        return [{place: value for place, value in enumerate(row) if value} for row in rows]


def _derivatives(monomial: SparseMonomial) -> list[tuple[int, int, SparseMonomial]]:
    """List each variable of a monomial with its power, and the monomial divided by it."""
    places = {variable: monomial.index(variable) for variable in monomial}
    return [(v, power, monomial[: places[v]] + monomial[places[v] + 1 :]) for v, power in Counter(monomial).items()]
