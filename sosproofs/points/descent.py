"""Local minimisation under the hypotheses: in doubles, and then past them in rationals."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly
from numpy.typing import NDArray

from sosproofs.algebra import Condition
from sosproofs.linear import exactly
from sosproofs.points.evaluation import Evaluation
from sosproofs.points.exact import Point
from sosproofs.sdp.integers import Floats, Integers

# A hypothesis counts as active, and as met, within these shares of the size of its terms.
ACTIVE_SHARE = 1e-6
NEARLY_MET = 1e-7
# Or within this of zero, which matters where all its terms are small.
MET_OUTRIGHT = 1e-12
# A coordinate counts with at least this share of the largest, so that a boundary has a size too.
LEAST_COORDINATE_SHARE = 1e-2
# These stand in for zero under a division: the objective's size, and the size of a polynomial's terms.
TINY_OBJECTIVE = 1e-30
TINY_TERMS = 1e-300
# The square of a larger slope is no longer a double.
STEEPEST_SLOPE = 1e150
# One leg of a descent takes this many steps, and goes at most this many times further out than its start.
LEG_ITERATIONS = 120
LEG_REACH = 100
# It ends sooner when a step gains less than this share of the first value. Rounding keeps it from ever meeting less.
STALLED_GAIN = 1e-14
# Or when this many steps have moved it by less than that.
STILL_STEPS = 3
# Or when it has taken this many evaluations for each step, and this many more.
EVALUATIONS_PER_STEP = 4
SPARE_EVALUATIONS = 80
# Dependent equalities are enforced by each of these penalties in turn, and then by this many steps of Newton's method.
PENALTIES = (0.3, 3.0, 100.0)
RESTORING_STEPS = 12
# They are tested for independence this far from the start, which may be a singular point.
NUDGE = 1e-3
# From a start that is near a minimum already, a descent takes this many steps, and keeps this far inside inequalities.
FINAL_ITERATIONS = 300
FINAL_MARGIN = 1e-10
# Another leg follows, up to this many, if the last went outward by this factor.
LEGS = 12
OUTWARD_FACTOR = 1.05
# Newton's method runs in rationals on this grid, for this many steps, in at most this many variables.
POLISHING_GRID = fmpq(1, 2**300)
POLISHING_STEPS = 16
POLISHED_VARIABLES = 12
# Where it converges, it leaves less than this of an equality.
POLISHED_RESIDUAL = fmpq(1, 2**200)
# This keeps a step finite where the minimum is not isolated. A longer step than the second has lost its way.
POLISHING_DAMPING = fmpq(1, 2**160)
FARTHEST_STEP = 1000


class _Still(Exception):
    """The descent has stopped moving."""


# A function that returns its value and its gradient.
Objective = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class _Constraints:
    """Functions with their gradients as rows. Those marked `equal` must be zero, and those `bounded` not negative."""

    values: Callable[[Floats], Floats]
    slopes: Callable[[Floats], Floats]
    equal: NDArray[np.bool_]
    bounded: NDArray[np.bool_]
    box: Floats


class NumericalProblem:
    """An objective and hypotheses, each scaled to a largest coefficient of 1. Row 0 is the objective."""

    def __init__(self, objective: fmpq_mpoly, given: Sequence[Condition]) -> None:
        polynomials = [objective, *(condition.polynomial for condition in given)]
        self.polynomials = [p / max(map(abs, p.coeffs()), default=1) for p in polynomials]
        self.count = objective.context().nvars()
        self.equal = np.array([False, *(condition.sign == "==" for condition in given)])
        self.bounded = np.array([False, *(condition.sign != "==" for condition in given)])
        self._evaluation = Evaluation(self.polynomials)
        self.values, self.gradients = self._evaluation.values, self._evaluation.gradients
        self._degree = max(0, int(objective.total_degree()))
        self._is_homogeneous = all(len(set(map(sum, p.monoms()))) <= 1 for p in polynomials)

    def relative(self, point: Floats) -> Floats:
        """Return every polynomial as a share of the size that its terms have at about this distance from the origin."""
        sizes = self._evaluation.sizes(np.maximum(np.abs(point), np.abs(point).max() * LEAST_COORDINATE_SHARE))
        return np.asarray(self.values(point) / (sizes + TINY_TERMS))

    def descend(self, start: Floats, damped: bool) -> Floats | None:
        """Return a local minimum that nearly meets the hypotheses.

        `damped` divides by a power of the norm, which shows what happens far away. A homogeneous problem descends on
        the unit sphere, away from the origin.
        """
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            point = self._leg(start, damped)
            # A long, narrow valley takes several legs, each scaled afresh.
            for _ in range(0 if damped else LEGS):
                if not np.abs(point).max() > OUTWARD_FACTOR * np.abs(start).max():
                    break
                start, point = point, self._leg(point, damped)
            # On the sphere, a ray of rational points has no simple one.
            point = point / np.abs(point).max() if self._is_homogeneous else point
            values, slack = self.relative(point), np.abs(self.values(point)) < MET_OUTRIGHT
            is_finite = np.isfinite([*point, *values]).all() and np.abs(self.gradients(point)).max() < STEEPEST_SLOPE
        met = slack | np.where(self.equal, np.abs(values) < NEARLY_MET, values > -NEARLY_MET)
        return point if is_finite and met[1:].all() else None

    def _leg(self, start: Floats, damped: bool) -> Floats:
        units = np.ones(self.count) if self._is_homogeneous else np.maximum(np.abs(start), 1)
        power, size = self._degree / 2 * damped, abs(self.values(start)[0])
        # Beside a large constant term, as in x <= 10^9, the slope would be lost.
        size = size if damped else min(size, np.abs(self.gradients(start)[0] * units).sum())
        scale = (size + TINY_OBJECTIVE) / (1 + start @ start) ** power

        def objective(u: Floats) -> tuple[float, Floats]:
            x = u * units
            value, norm = self.values(x)[0], 1 + x @ x
            slope = self.gradients(x)[0] - 2 * power * value * x / norm
            return value / norm**power / scale, slope * units / norm**power / scale

        def constraints(u: Floats) -> Floats:
            return np.append(self.values(u * units), u @ u - 1)

        def slopes(u: Floats) -> Floats:
            return np.vstack([self.gradients(u * units) * units, 2 * u])

        rows = np.append(self.equal, self._is_homogeneous), np.append(self.bounded, False)
        box = np.tile([-LEG_REACH, LEG_REACH], (self.count, 1))
        return _minimised(objective, _Constraints(constraints, slopes, *rows, box), start / units) * units

    def local_minimum(self, start: Floats) -> Floats:
        """Descend to full precision from a start that is near a minimum, staying just inside the inequalities."""
        box, curved = np.tile([-np.inf, np.inf], (self.count, 1)), self.bounded.copy()
        origin = np.zeros(self.count)
        constants, slopes = self.values(origin), self.gradients(origin)
        for row in np.flatnonzero(self.bounded):
            if self.polynomials[row].total_degree() == 1 == len(places := np.flatnonzero(slopes[row])):
                place, end, curved[row] = places[0], -constants[row] / slopes[row, places[0]], False
                side, tighter = (0, max) if slopes[row, place] > 0 else (1, min)
                box[place, side] = tighter(box[place, side], end)
        if not self.count or (box[:, 0] > box[:, 1]).any():
            return start

        def objective(x: Floats) -> tuple[float, Floats]:
            return self.values(x)[0], self.gradients(x)[0]

        inside = _Constraints(lambda x: self.values(x) - FINAL_MARGIN * curved, self.gradients, self.equal, curved, box)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            found = _minimised(objective, inside, np.clip(start, *box.T), is_final=True)
        return found if np.isfinite(found).all() else start

    def meets_hypotheses(self, point: Point) -> bool:
        """Return whether a polished point misses none of them by more than its own precision."""
        values = zip((p(*point) for p in self.polynomials[1:]), self.equal[1:], strict=True)
        return all(
            value > -POLISHED_RESIDUAL and (value < POLISHED_RESIDUAL or not is_equality)
            for value, is_equality in values
        )

    def _active(self, point: Floats) -> Integers:
        return np.flatnonzero(self.equal | (self.bounded & (self.relative(point) < ACTIVE_SHARE)))

    def inward(self, point: Floats) -> Floats:
        """Return a direction along the equalities that leaves every active inequality."""
        active = self._active(point)
        gradients = self.gradients(point)[active]
        direction = np.linalg.lstsq(gradients, self.bounded[active] * np.linalg.norm(gradients, axis=1))[0]
        return np.asarray(direction / max(1, np.abs(direction).max()))

    def polished(self, point: Floats) -> Point:
        """Refine a minimum by Newton's method with the active hypotheses, which shows even a very shallow dip."""
        active, exact = self._active(point), [exactly(value) for value in point.tolist()]
        gradients = self.gradients(point)
        multipliers = [exactly(value) for value in np.linalg.lstsq(gradients[active].T, gradients[0])[0].tolist()]
        constraints = [self.polynomials[row] for row in active]
        # In a homogeneous problem the largest coordinate stays as it is, or the steps would slide to the origin.
        free = [k for k in range(self.count) if not (self._is_homogeneous and k == np.abs(point).argmax())]
        for _ in range(POLISHING_STEPS if self.count <= POLISHED_VARIABLES else 0):
            lagrangian = self.polynomials[0] - sum(
                multiplier * g for multiplier, g in zip(multipliers, constraints, strict=True)
            )
            step = _newton_step([lagrangian.derivative(k) for k in free], constraints, free, exact)
            size = max(map(abs, step), default=0)
            if not POLISHING_GRID < size < FARTHEST_STEP:
                break
            for k, change in zip(free, step, strict=False):
                exact[k] -= change
            multipliers = [
                multiplier - change for multiplier, change in zip(multipliers, step[len(free) :], strict=True)
            ]
        return exact


def _minimised(objective: Objective, constraints: _Constraints, start: Floats, is_final: bool = False) -> Floats:
    """Return a local minimum. SLSQP needs independent equalities, and corrupts memory if there are too many."""
    equal = constraints.equal
    slopes = np.nan_to_num(constraints.slopes(start + NUDGE * np.cos(np.arange(len(start))))[equal], posinf=0, neginf=0)
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    if not equal.any() or np.linalg.matrix_rank(slopes / np.where(lengths > 0, lengths, 1)) == equal.sum():
        return _by_scipy(objective, constraints, start, is_final)

    def penalised(penalty: float, x: Floats) -> tuple[float, Floats]:
        (value, slope), misses = objective(x), constraints.values(x)[equal]
        return value + penalty * float(misses @ misses), slope + 2 * penalty * misses @ constraints.slopes(x)[equal]

    point, others = start, replace(constraints, equal=np.zeros_like(equal))
    for penalty in PENALTIES[-1:] if is_final else PENALTIES:
        point = _by_scipy(partial(penalised, penalty), others, point, is_final=False)
    for _ in range(RESTORING_STEPS):
        misses, slopes = constraints.values(point), constraints.slopes(point)
        if not (np.isfinite(misses).all() and np.isfinite(slopes).all()):
            break
        missed = equal | (constraints.bounded & (misses < 0))
        point = point - np.linalg.lstsq(slopes[missed], misses[missed])[0]
    return point


def _by_scipy(objective: Objective, constraints: _Constraints, start: Floats, is_final: bool) -> Floats:
    from scipy.optimize import minimize

    stated = [
        {
            "type": kind,
            "fun": lambda x, r=rows: constraints.values(x)[r],
            "jac": lambda x, r=rows: constraints.slopes(x)[r],
        }
        for kind, rows in (("eq", constraints.equal), ("ineq", constraints.bounded))
        if rows.any()
    ]
    options = {"maxiter": LEG_ITERATIONS, "ftol": STALLED_GAIN}
    if is_final:
        options = {"maxiter": FINAL_ITERATIONS, "ftol": float(np.finfo(float).eps)} | ({} if stated else {"gtol": 0})
    path, evaluations = [start], itertools.count()

    def follow(x: Floats) -> None:
        # Pinned by its equalities, the solver would spend every step that is left on rounding error.
        path.append(x.copy())
        if len(path) > STILL_STEPS and np.ptp(path[-STILL_STEPS:], axis=0).max() < STALLED_GAIN:
            raise _Still

    def counted(x: Floats) -> tuple[float, Floats]:
        # Where the constraints cannot be met, every step ends in a long and fruitless search along a line.
        if next(evaluations) > EVALUATIONS_PER_STEP * len(path) + SPARE_EVALUATIONS:
            raise _Still
        return objective(x)

    method = "L-BFGS-B" if is_final and not stated else "SLSQP"
    with suppress(_Still):
        bounds = constraints.box.tolist()
        path.append(
            minimize(
                counted, start, (), method, True, bounds=bounds, constraints=stated, callback=follow, options=options
            ).x
        )
    return path[-1]


def _newton_step(
    slopes: Sequence[fmpq_mpoly], constraints: Sequence[fmpq_mpoly], free: Sequence[int], point: Point
) -> list[fmpq]:
    """Return the change in the free coordinates and then in the Lagrange multipliers, or nothing if there is none."""
    conditions = [*slopes, *constraints]
    jacobian = fmpq_mat(len(conditions), len(conditions))
    for row, condition in enumerate(conditions):
        for column, place in enumerate(free):
            jacobian[row, column] = _on_grid(condition.derivative(place)(*point))
            if row >= len(free):
                jacobian[column, row] = -jacobian[row, column]
        jacobian[row, row] += POLISHING_DAMPING
    try:
        step = jacobian.solve(fmpq_mat(len(conditions), 1, [_on_grid(condition(*point)) for condition in conditions]))
    except ZeroDivisionError:
        return []
    return [_on_grid(change) for change in step.entries()]


def _on_grid(value: fmpq) -> fmpq:
    return (value / POLISHING_GRID + fmpq(1, 2)).floor() * POLISHING_GRID
