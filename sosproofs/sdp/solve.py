"""Solving a program: numerically, and then exactly."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import fmpq

from sosproofs.limits import Deadline, OutOfTime
from sosproofs.linear import exactly
from sosproofs.sdp.constants import DIVERGED, DUAL_FEASIBLE, GAP_SHARE, NEARLY_FEASIBLE, ROUNDABLE
from sosproofs.sdp.faces import face_of
from sosproofs.sdp.floating import FloatProgram
from sosproofs.sdp.integers import whole_numbers
from sosproofs.sdp.methods.central_path import Iterate, central_path, centring_iterates, outside_iterates
from sosproofs.sdp.methods.cone import Cone
from sosproofs.sdp.methods.precision import interior, separations
from sosproofs.sdp.methods.scaling import root_of, spectra
from sosproofs.sdp.presolve import StandardForm, standard_form
from sosproofs.sdp.program import CONSTANT, ONE, Key, Program, vectors_of
from sosproofs.sdp.rounding import ExactPoint, SparseSquares, room_at, rounded

# This many iterates are rounded exactly before the program is given up.
MAX_ROUNDINGS = 4
# This many rounds of numerical facial reduction are tried on a sparse program.
MAX_REDUCTIONS = 4
# A sparse program with at most this many equations times entries may use the slower, precision method.
SMALL_PROGRAM = 1_000_000


class NumericalSolution:
    """The iterates of one solve. `tolerance` is the duality gap to aim for, relative where the objective is above 1.

    If time runs out during the solve, the iterates so far are kept, since any feasible one can still be rounded.
    """

    def __init__(self, form: StandardForm, tolerance: float, deadline: Deadline) -> None:
        self.form, self.floats, self.iterates = form, FloatProgram(form.program), list[Iterate]()
        self._tolerance = exactly(tolerance)
        self._later: Iterator[Iterate] = iter(())
        if not form.program.equations:
            if form.program.bases:
                # With no equations, the best blocks are zero unless the objective gains along some direction.
                least = min(np.linalg.eigvalsh(stack).min() for stack in self.floats.stacks(self.floats.cost))
                point = self.floats.identity * (tolerance**2 if self.floats.cost.any() else 1)
                self.iterates = [Iterate(point, np.zeros(0), float(self.floats.cost @ point), 0, 0, max(0, -least))]
        elif deadline.solver is not None:
            self._later = outside_iterates(self.floats, deadline)
            self.iterates += itertools.islice(self._later, 1)
        else:
            with suppress(OutOfTime):
                self.iterates += central_path(self.floats, self._allowed_gap, deadline)

    @cached_property
    def best(self) -> Iterate | None:
        """The iterate that is nearest to optimal, if one is nearly feasible on both sides."""
        feasible = (i for i in self.iterates if i.residual < NEARLY_FEASIBLE and i.dual_residual < DUAL_FEASIBLE)
        return min(feasible, key=lambda iterate: iterate.error, default=None)

    @property
    def optimum(self) -> fmpq | None:
        """An estimate of the greatest objective, or None if the program seems infeasible or unbounded."""
        if self.form.is_unbounded:
            return None
        if not self.floats.cost.any():
            return self.floats.objective_at(0)
        return None if self.best is None else self.floats.objective_at((self.best.cost + self.best.dual_cost) / 2)

    @property
    def multipliers(self) -> dict[int, fmpq]:
        """The Lagrange multiplier of each equation that was given an `ORIGIN`, by that number."""
        if self.best is None:
            return {}
        return self.form.program.first_multipliers(self.floats.exact_multipliers(self.best.multipliers))

    @property
    def seems_feasible(self) -> bool:
        """Whether some iterate nearly meets the equations."""
        return any(iterate.residual < NEARLY_FEASIBLE for iterate in self.iterates)

    @property
    def has_diverged(self) -> bool:
        """Whether the objective ran away while the equations were met, as it does if it is unbounded."""
        return any(i.residual < NEARLY_FEASIBLE and i.cost < -(DIVERGED**0.5) for i in self.iterates)

    @property
    def has_stopped_far_out(self) -> bool:
        """Whether the best iterate is so large that the solver may have stalled there, short of any optimum."""
        return self.best is not None and bool(np.abs(self.best.point).max() > DIVERGED**0.5)

    def exact(self, deadline: Deadline) -> ExactPoint | None:
        """Round the best iterate that has room for it."""
        if not self.form.program.bases:
            return ExactPoint.of(self.form.program, {}, {})
        feasible = sorted((i for i in self.iterates[::-1] if i.residual < NEARLY_FEASIBLE), key=lambda i: i.cost)
        points = (self.floats.projected(iterate.point) for iterate in itertools.chain(feasible, self._later))
        roomy = (point for point in points if room_at(self.floats, point) >= ROUNDABLE)
        for point in itertools.islice(roomy, MAX_ROUNDINGS):
            deadline.check()
            cost = float(self.floats.cost @ point)
            goal = (
                self.floats.objective_at(cost + GAP_SHARE * self._allowed_gap(cost)) if self.floats.cost.any() else None
            )
            if (found := rounded(self.form, self.floats, point, goal)) is not None:
                return found
        return None

    def _allowed_gap(self, cost: float) -> float:
        allowed = self._tolerance * max(fmpq(1), abs(self.floats.objective_at(cost))) / self.floats.gain_per_cost
        return float(min(allowed, fmpq(int(DIVERGED))))


def interior_point(program: Program, deadline: Deadline) -> ExactPoint | None:
    """Find an exact solution with definite blocks, if there is one with room to spare. This never reduces a face."""
    form = standard_form(program)
    return None if form is None else _without_objective(form, deadline).exact(deadline)


def central_point(program: Program, deadline: Deadline) -> ExactPoint | None:
    """Find an exact solution near the analytic centre, which is the solution that is furthest from the boundary."""
    if (form := standard_form(program)) is None:
        return None
    solution = _without_objective(form, deadline)
    if form.program.equations:
        solution.iterates += centring_iterates(solution.floats, deadline)
    return solution.exact(deadline)


def feasible_point(program: Program, deadline: Deadline) -> ExactPoint | None:
    """Find an exact solution of greatest rank, whatever its objective."""
    found = feasible_face(program, deadline)
    return None if found is None else found[1]


def feasible_face(program: Program, deadline: Deadline) -> tuple[Program, ExactPoint] | None:
    """Restrict a program to a face of its cone on which it has an interior, and find an exact point in there.

    Most programs have an interior as they stand. If a small one has none, the precision method finds its
    face. For a large one, the kernel of each block is recognised from the last iterate.
    """
    for _ in range(MAX_REDUCTIONS + 1):
        if (form := standard_form(program)) is None:
            return None
        program = form.program
        solution = _without_objective(form, deadline)
        if (point := solution.exact(deadline)) is not None:
            return program, point
        deadline.check()
        if not solution.seems_feasible:
            return None
        if len(program.equations) * solution.floats.size <= SMALL_PROGRAM:
            return _at_any_precision(program, deadline)
        last = min(solution.iterates, key=lambda iterate: iterate.residual)
        faces = {}
        for label, (values, vectors) in spectra(solution.floats.blocks(last.point)).items():
            face = face_of(np.eye(len(values), dtype=np.int64), root_of(values, vectors), values, settled=False)
            if face is not None:
                faces[label] = vectors_of(face)
        if not faces:
            break
        program = program.restricted(faces)
    return None


def nonzero_point(program: Program, deadline: Deadline) -> ExactPoint | None:
    """Find an exact solution of greatest rank, if there is one besides zero. The equations hold only blocks."""
    found = interior(Cone.of(program).pruned().vanishing_on(program.kernels), deadline)
    return None if found is None else ExactPoint(found.squares, {}, fmpq(0))


def separating_weights(program: Program, deadline: Deadline) -> Iterator[dict[int, fmpq]]:
    """Yield ever finer weights for the equations of a cone, under which they add up to a positive definite matrix."""
    scales = []
    for equation in program.equations:
        entries = [c if i == j else c / 2 for (block, i, j), c in equation.items() if block >= 0]
        scales.append(whole_numbers(entries)[0] / entries[0])
    for weights in separations(Cone.of(program), deadline):
        yield {row: weight * scales[row] for row, weight in weights.items()}


def _without_objective(form: StandardForm, deadline: Deadline) -> NumericalSolution:
    solution = NumericalSolution(replace(form, program=replace(form.program, objective={})), 1, deadline)
    # The exact point still reports its objective.
    solution.form = form
    return solution


def _at_any_precision(program: Program, deadline: Deadline) -> tuple[Program, ExactPoint] | None:
    if not any(ONE in equation for equation in program.equations):
        # A cone always holds zero, and this equation gives its block of constants something to say.
        program = replace(program, equations=[*program.equations, {ONE: fmpq(0)}])
    if (found := interior(Cone.of(program), deadline, needed=CONSTANT)) is None:
        return None
    scale = sum(weight * vector[0] ** 2 for weight, vector in found.squares[CONSTANT])
    squares: SparseSquares = {
        label: [(weight / scale, vector) for weight, vector in listed]
        for label, listed in found.squares.items()
        if label != CONSTANT
    }
    entries: dict[Key, fmpq] = {}
    for label, listed in squares.items():
        for weight, vector in listed:
            for i, j in itertools.combinations_with_replacement(vector, 2):
                entries[label, i, j] = entries.get((label, i, j), 0) + weight * (vector[i] * vector[j])
    faces = {label: vectors_of(found.face.bases[label]) if label in squares else [] for label in program.bases}
    return program.restricted(faces), ExactPoint.of(program, squares, entries)
