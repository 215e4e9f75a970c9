"""Faces of the cone that are known before any solver runs. On them a program has the interior that rounding needs."""

import math
from collections import Counter
from collections.abc import Sequence

from flint import fmpq

from sosproofs.identities.sparse.patterns import Basis, Pattern
from sosproofs.identities.sparse.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    value_at,
    variables_of,
)
from sosproofs.identities.sparse.requirement import Requirement
from sosproofs.sdp.sparse import Form, Key, back_substitute, eliminate, free

# A linear condition on the coefficients of a square's base, by their places in the block.
Condition = dict[int, fmpq]


class FlatDirections:
    """The directions v along which the goal's terms of highest degree are constant, as for (x - y)^4 + (y - z)^4.

    If no hypothesis reaches that degree, the leading form of every square is bounded by the goal's. So it is constant
    along v too.
    """

    def __init__(self, requirement: Requirement, pattern: Pattern) -> None:
        self._degree, slopes = degree_of(requirement.support), dict[tuple[Key, SparseMonomial], Form]()
        inequalities = requirement.inequalities
        degrees = [sum(degree_of(inequalities[n]) for n in f) + 2 * degree_of(b) for f, b in pattern.blocks if f]
        degrees += [degree_of(requirement.equalities[n]) + degree_of(basis) for n, basis in pattern.cofactors]
        for key, part in requirement.parts.items() if max(degrees, default=0) < self._degree else ():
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

    def conditions(self, basis: Basis) -> list[Condition]:
        """Say that the derivative of a base's leading form along each flat direction is zero."""
        found: dict[tuple[Key, SparseMonomial], Condition] = {}
        for place, monomial in enumerate(basis):
            for variable, power, rest in _derivatives(monomial) if 2 * len(monomial) == self._degree else ():
                for chosen, weight in self._components.get(variable, {}).items():
                    found.setdefault((chosen, rest), {})[place] = weight * power
        return list(found.values())


def vanishing_conditions(weight: SparsePolynomial, basis: Basis, zeros: Sequence[Sequence[fmpq]]) -> list[Condition]:
    """Say that a base is zero wherever the goal is zero, the hypotheses hold, and its weight is positive."""
    used, conditions = sorted(variables_of([*weight, *basis])), []
    for zero in {tuple(zero[variable] for variable in used): zero for zero in zeros}.values():
        if value_at(weight, zero) > 0:
            values = (math.prod((zero[v] for v in monomial), start=fmpq(1)) for monomial in basis)
            conditions.append({place: value for place, value in enumerate(values) if value})
    return conditions


def solutions_of(conditions: Sequence[Condition], side: int) -> list[dict[int, int]]:
    """Return sparse whole vectors that span the solutions of the conditions."""
    solved = eliminate([{free(place): c for place, c in row.items()} for row in conditions], lambda _: True)[0]
    pivots, vectors = {key: row for key, _, row in solved}, []
    for key in (key for key in map(free, range(side)) if key not in pivots):
        values = back_substitute(pivots.items(), {key: fmpq(1)})
        scale = math.lcm(*(int(value.q) for value in values.values()))
        vectors.append({other[1]: int(value * scale) for other, value in sorted(values.items()) if value})
    return vectors


def _derivatives(monomial: SparseMonomial) -> list[tuple[int, int, SparseMonomial]]:
    """List each variable of a monomial with its power, and the monomial divided by it."""
    places = {variable: monomial.index(variable) for variable in monomial}
    return [(v, power, monomial[: places[v]] + monomial[places[v] + 1 :]) for v, power in Counter(monomial).items()]
