"""Points at which the constraints contradict each other, whatever the unknowns are.

At one point a constraint is a linear inequality in the unknown coefficients. If finitely many such inequalities have
no solution, Farkas's lemma gives weights under which they add up to something false.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from flint import fmpq

from certificates import Certificate, verify
from certificates.polynomials import Evaluation
from certificates.programs import ContradictionClaim, Witness, polynomial_claim
from sosproofs.algebra import Problem
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.polynomials import value_at
from sosproofs.limits import Deadline
from sosproofs.linear import exactly
from sosproofs.points.exact import Point, simple_points
from sosproofs.points.point_search import PointSearch
from sosproofs.programs.results import Solution
from sosproofs.programs.search.linear import LinearModel
from sosproofs.sdp.elimination import back_substitute, eliminate
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.program import ONE, Form, Key, free

# Each constraint is first sampled at up to this many simple points, and at this many random ones.
SIMPLE_SAMPLES = 150
RANDOM_SAMPLES = 60
# A point that the best values so far violate is added for up to this many rounds, and is sought for this many turns.
EXCHANGE_ROUNDS = 12
EXCHANGE_TURNS = 12
# The values that are tried in those rounds keep within this size.
TRIAL_VALUE_LIMIT = 1000
# Below this, a weight or a sum in the linear program is rounding error.
NEGLIGIBLE = 1e-9


class Witnesses:
    """The linear inequalities that a model's constraints give at the points that have been tried so far."""

    def __init__(self, model: LinearModel) -> None:
        self.model = model
        # Each is a constraint's number, a point, the factor by which its inequality was scaled, and that inequality.
        self._rows: list[tuple[int, Point, fmpq, Form]] = []

    def among_samples(self, deadline: Deadline) -> Solution | None:
        """Look for a contradiction at simple points and at random ones."""
        for number, problem in enumerate(self._problems(np.zeros(len(self.model.coefficients)))):
            deadline.check()
            for point in _samples(problem):
                self._add(number, point)
        return self._contradiction()

    def by_exchange(self, deadline: Deadline) -> Solution | None:
        """Take values that satisfy the points so far, add points where those values fail, and repeat."""
        for _ in range(EXCHANGE_ROUNDS):
            before = len(self._rows)
            for number, problem in enumerate(self._problems(self._trial_values())):
                for point in _counterexamples(problem, deadline):
                    self._add(number, point)
            if len(self._rows) == before:
                break
            if (found := self._contradiction()) is not None:
                return found
        return None

    @cached_property
    def _columns(self) -> list[Key]:
        return [*map(free, range(len(self.model.coefficients))), ONE]

    def _problems(self, coefficients: Floats) -> list[Problem]:
        values = self.model.values(dict(enumerate(map(exactly, coefficients.tolist()))))
        return [Problem.of(polynomial_claim(obligation, 0)) for obligation in self.model.task.expanded(values)[1]]

    def _add(self, number: int, point: Point) -> None:
        row = {key: value_at(part, point) for key, part in self.model.requirements[number].parts.items()}
        scale = fmpq(1) / (max(map(abs, row.values()), default=fmpq(0)) or fmpq(1))
        for factor in (scale, -scale) if self.model.obligations[number].sign == "==" else (scale,):
            self._rows.append((number, point, factor, {key: value * factor for key, value in row.items() if value}))

    def _matrix(self) -> Floats:
        entries = [[float(row.get(key, 0)) for key in self._columns] for *_, row in self._rows]
        return np.array(entries).reshape(len(self._rows), len(self._columns))

    def _trial_values(self) -> Floats:
        """Return bounded values that satisfy the inequalities so far with the widest margin."""
        from scipy.optimize import linprog

        matrix, count = self._matrix(), len(self.model.coefficients)
        is_inequality = np.array([self.model.obligations[number].sign != "==" for number, *_ in self._rows], dtype=bool)
        has_room = matrix[:, :-1].any(axis=1) & is_inequality
        bounds = [(-TRIAL_VALUE_LIMIT, TRIAL_VALUE_LIMIT)] * count + [(None, 1)]
        found = linprog(
            -np.eye(count + 1)[-1], np.column_stack([-matrix[:, :-1], has_room]), matrix[:, -1], bounds=bounds
        )
        return np.asarray(found.x[:-1]) if found.success else np.zeros(count)

    def _contradiction(self) -> Solution | None:
        from scipy.optimize import linprog

        if not self._rows:
            return None
        matrix, strict = self._matrix(), [self.model.obligations[number].sign == ">" for number, *_ in self._rows]
        cancelling = np.vstack([np.ones(len(matrix)), matrix[:, :-1].T])
        for cost in (matrix[:, -1], -np.array(strict, dtype=float)):
            found = linprog(cost, matrix[:, -1:].T, [0], cancelling, np.eye(len(cancelling))[0], method="highs-ds")
            if found.success and found.fun < -NEGLIGIBLE:
                return self._certified(found.x, is_balanced=matrix[:, -1] @ found.x > -NEGLIGIBLE)
        # A constraint with no unknown may fail by less than the linear program can see.
        failing = [float(set(row) == {ONE} and row[ONE] < 0) for *_, row in self._rows]
        return self._certified(np.eye(1, len(failing), failing.index(1))[0], False) if any(failing) else None

    def _certified(self, weights: Floats, is_balanced: bool) -> Solution | None:
        """Adjust some of the weights so that the unknowns cancel exactly, and the known parts too if `is_balanced`."""
        used = np.flatnonzero(weights > NEGLIGIBLE).tolist()
        keys = self._columns if is_balanced else self._columns[:-1]
        sums = [{free(k): self._rows[k][3][key] for k in used if key in self._rows[k][3]} for key in keys]
        pivots = [(key, row) for key, _, row in eliminate(sums, lambda _: True)[0]]
        exact = back_substitute(pivots, {free(k): exactly(float(weights[k] / weights.max())) for k in used})
        scaled = [(self._rows[k], exact[free(k)] * self._rows[k][2]) for k in used if exact[free(k)]]
        witnesses = tuple(Witness(row[0], tuple(map(str, row[1])), str(w / abs(scaled[0][1]))) for row, w in scaled)
        certificate = Certificate(ContradictionClaim(self.model.task.model, witnesses), Evaluation())
        outcome = verify(certificate)
        return Solution(status="infeasible", certificate=certificate, statement=outcome.statement) if outcome else None


def _samples(problem: Problem) -> list[Point]:
    coordinates, random = Coordinates.of(problem), np.random.default_rng(0)
    simple = simple_points(coordinates.inward(problem).given, coordinates)[:SIMPLE_SAMPLES]
    # Coordinates are eighths, at sizes from 1 to 100. Half of the points are in the positive orthant, as a box is.
    eighths = random.integers(-16, 17, (RANDOM_SAMPLES, len(problem.variables)))
    eighths[::2] = np.abs(eighths[::2])
    eighths *= random.choice([1, 1, 1, 8, 80], (RANDOM_SAMPLES, 1))
    drawn = ([fmpq(entry, 8) for entry in row] for row in eighths.tolist())
    points = dict.fromkeys(tuple(coordinates.point(point)) for point in itertools.chain(simple, drawn))
    return [point for point in points if all(condition.holds(point) for condition in problem.given)]


def _counterexamples(problem: Problem, deadline: Deadline) -> Iterator[Point]:
    coordinates = Coordinates.of(problem)
    inner = coordinates.inward(problem)
    for side in inner.goals[0].sides:
        if side.polynomial.is_constant() and side.holds([fmpq(0)] * len(problem.variables)):
            continue
        search = PointSearch(inner.given, side, coordinates, deadline)
        for _ in range(EXCHANGE_TURNS):
            if search.counterexample(0) is None:
                search.turn()
        if (found := search.counterexample(0)) is not None:
            yield coordinates.point(found.values)
