"""Points whose coordinates are chosen from a few values each, as under x^2 = x. Descents are slow and blind there."""

from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.points.exact import Point, on_line

# One walk through the tree of choices tries this many values, and this many more for each variable.
WALK_STEPS = 2000
STEPS_PER_VARIABLE = 4


def choices_of(equalities: Sequence[fmpq_mpoly], count: int) -> list[list[fmpq]] | None:
    """List the values of each variable, if each has an equality of its own whose roots are all rational."""
    found = {}
    for equality in equalities:
        if sum(axis := [degree > 0 for degree in equality.degrees()]) == 1:
            line = on_line(equality, [fmpq(0)] * count, [fmpq(step) for step in axis])
            if sum(times for _, times in line.roots()) == line.degree():
                found[axis.index(True)] = [root for root, _ in line.roots()]
    return [found[place] for place in range(count)] if len(found) == count else None


class Choices:
    """Searches depth first, with the value that lowers the objective most first. `is_exhausted` once none is left."""

    def __init__(self, values: Sequence[Sequence[fmpq]], given: Sequence[Condition], objective: fmpq_mpoly) -> None:
        self._values, self._given, self._objective = values, given, objective
        self._random, self.is_exhausted = np.random.default_rng(0), False

    def walk(self) -> Iterator[Point]:
        """Yield points that meet the hypotheses, choosing the variables in a new random order."""
        order = self._random.permutation(len(self._values)).tolist()
        # A hypothesis is checked as soon as its last variable has a value.
        checks: list[list[Condition]] = [[] for _ in order]
        for condition in self._given:
            degrees = condition.polynomial.degrees()
            checks[max((k for k, place in enumerate(order) if degrees[place] > 0), default=0)].append(condition)
        # A variable that has no value yet stands at the mean of its values.
        pending = [(0, [sum(values, fmpq(0)) / len(values) for values in self._values])]
        for _ in range(WALK_STEPS + STEPS_PER_VARIABLE * len(order)):
            depth, point = pending.pop()
            if depth == len(order):
                yield point
            else:
                place = order[depth]
                options = ([*point[:place], value, *point[place + 1 :]] for value in self._values[place])
                allowed = [option for option in options if all(check.holds(option) for check in checks[depth])]
                allowed.sort(key=lambda option: self._objective(*option), reverse=True)
                pending += [(depth + 1, option) for option in allowed]
            if not pending:
                self.is_exhausted = True
                return
