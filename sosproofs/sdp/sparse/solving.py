"""Solving a sparse program: numerically, and then exactly."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import fmpq

from sosproofs.limits import Deadline, OutOfTime
from sosproofs.sdp.constants import DIVERGED, DUAL_FEASIBLE, GAP_SHARE, NEARLY_FEASIBLE, ROUNDABLE
from sosproofs.sdp.faces import face_of
from sosproofs.sdp.interior import interior
from sosproofs.sdp.scaling import root_of, spectra
from sosproofs.sdp.sparse.central_path import Iterate, central_path, centring_iterates, outside_iterates
from sosproofs.sdp.sparse.floating import FloatProgram
from sosproofs.sdp.sparse.presolve import StandardForm, standard_form
from sosproofs.sdp.sparse.program import CONSTANT, Key, SparseProgram, vectors_of
from sosproofs.sdp.sparse.rounding import ExactPoint, SparseSquares, room_at, rounded

# This many iterates are rounded exactly before the program is given up.
MAX_ROUNDINGS = 4
# This many rounds of numerical facial reduction are tried on a sparse program.
MAX_REDUCTIONS = 4
# A sparse program with at most this many equations times entries may use the slower, more precise dense method.
SMALL_PROGRAM = 1_000_000


class NumericalSolution:
    """The iterates of one solve. `tolerance` is the duality gap to aim for, relative where the objective is above 1.

    If time runs out during the solve, the iterates so far are kept, since any feasible one can still be rounded.
    """

    def __init__(self, form: StandardForm, tolerance: float, deadline: Deadline) -> None:
        self.form, self.floats, self.iterates = form, FloatProgram(form.program), list[Iterate]()
        self._tolerance = fmpq(*tolerance.as_integer_ratio())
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
        return {} if self.best is None else self.floats.first_multipliers(self.best.multipliers)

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


def interior_point(program: SparseProgram, deadline: Deadline) -> ExactPoint | None:
    """Find an exact solution with definite blocks, if there is one with room to spare. This never reduces a face."""
    form = standard_form(program)
    return None if form is None else _without_objective(form, deadline).exact(deadline)


def central_point(program: SparseProgram, deadline: Deadline) -> ExactPoint | None:
    """Find an exact solution near the analytic centre, which is the solution that is furthest from the boundary."""
    if (form := standard_form(program)) is None:
        return None
    solution = _without_objective(form, deadline)
    if form.program.equations:
        solution.iterates += centring_iterates(solution.floats, deadline)
    return solution.exact(deadline)


def feasible_point(program: SparseProgram, deadline: Deadline) -> ExactPoint | None:
    """Find an exact solution of greatest rank, whatever its objective."""
    found = feasible_face(program, deadline)
    return None if found is None else found[1]


def feasible_face(program: SparseProgram, deadline: Deadline) -> tuple[SparseProgram, ExactPoint] | None:
    """Restrict a program to a face of its cone on which it has an interior, and find an exact point in there.

    Most programs have an interior as they stand. If a small one has none, the dense method finds its face at any
    precision. For a large one, the kernel of each block is recognised from the last iterate.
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
            return _by_dense_method(program, deadline)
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


def _without_objective(form: StandardForm, deadline: Deadline) -> NumericalSolution:
    solution = NumericalSolution(replace(form, program=replace(form.program, objective={})), 1, deadline)
    # The exact point still reports its objective.
    solution.form = form
    return solution


def _by_dense_method(program: SparseProgram, deadline: Deadline) -> tuple[SparseProgram, ExactPoint] | None:
    if (found := interior(program.cone(), deadline, needed=CONSTANT)) is None:
        return None
    scale = sum(weight * int(vector[0]) ** 2 for weight, vector in found.squares[CONSTANT])
    squares: SparseSquares = {
        label: [(weight / scale, vectors_of(vector[:, None])[0]) for weight, vector in listed]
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
