"""A primal-dual interior-point method, with Nesterov-Todd scaling and Mehrotra's predictor and corrector.

A general solver returns only its last point, which lies on the boundary of the cone, where rounding fails. This one
keeps every iterate, and stops on the central path at the gap that was asked for, where there is most room to round.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sosproofs.limits import Deadline
from sosproofs.sdp.constants import DIVERGED, DUAL_FEASIBLE, GAP_SHARE, NEARLY_FEASIBLE, REFINEMENTS
from sosproofs.sdp.floating import FloatProgram, joined
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.methods.schur import SchurComplement, Solve
from sosproofs.sdp.solvers import MatrixInequality, optimum_of

# The interior-point method seldom needs half of this many steps.
MAX_ITERATIONS = 90
# It stops when this many steps in a row have gained less than this factor on every error.
STALLED_STEPS = 6
STALLED_GAIN = 0.8
# It starts from this multiple of the identity. Starting too far out costs a step or two, and too far in costs many.
INITIAL_SIZE = 10.0
# A step goes between these shares of the way to the boundary, further when the last one was long.
STEP_SHARES = (0.9, 0.98)
# The equations count as met within this, where their largest constant is 1.
FEASIBLE = 1e-13
# This many steps towards the analytic centre follow the first feasible iterate, when a central solution is wanted.
CENTRING_STEPS = 3
# Outside solvers end on the boundary, so they are asked for blocks at least these multiples of the identity in turn.
OUTSIDE_MARGINS = (1e-9, 1e-7, 1e-5, 1e-3)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Iterate:
    """Positive definite blocks and the equations' multipliers, with their costs and how far each is from feasible."""

    point: Floats
    multipliers: Floats
    cost: float
    dual_cost: float
    residual: float
    dual_residual: float

    @property
    def error(self) -> float:
        """The largest of the two residuals and the relative duality gap."""
        return max(self.residual, self.dual_residual, abs(self.cost - self.dual_cost) / (1 + abs(self.cost)))


def central_path(program: FloatProgram, allowed_gap: Callable[[float], float], deadline: Deadline) -> Iterator[Iterate]:
    """Yield iterates until the gap is within what is allowed at their cost, or the method diverges or stalls.

    With no objective, it stops as soon as the equations are met.
    """
    schur, state = SchurComplement(program.matrix, program.stacks), _PrimalDual(program)
    records, stalled = np.full(3, math.inf), 0
    for _ in range(MAX_ITERATIONS):
        yield (now := state.iterate())
        errors, target = np.array([now.residual, now.dual_residual, state.gap]), GAP_SHARE * allowed_gap(now.cost)
        logger.debug("Cost %.10g, dual %.10g; residuals %.1e, %.1e; gap %.1e", now.cost, now.dual_cost, *errors)
        is_optimal = now.dual_residual < DUAL_FEASIBLE and max(state.gap, abs(now.cost - now.dual_cost)) < 2 * target
        if now.residual < FEASIBLE and (is_optimal or not program.cost.any()):
            return
        stalled = 0 if (errors < STALLED_GAIN * records)[errors > FEASIBLE].any() else stalled + 1
        records = np.minimum(records, errors)
        if stalled == STALLED_STEPS or not max(np.abs(now.point).max(), np.abs(now.multipliers).max()) < DIVERGED:
            return
        deadline.check()
        if not state.tried_step(schur, target if program.cost.any() else 0):
            return


def centring_iterates(program: FloatProgram, deadline: Deadline) -> Iterator[Iterate]:
    """Yield iterates that approach the analytic centre, by taking steps that leave the duality gap as it is.

    If the feasible set is unbounded it has no centre and the iterates drift outwards, so the steps are few.
    """
    schur, state, steps = SchurComplement(program.matrix, program.stacks), _PrimalDual(program), 0
    for _ in range(MAX_ITERATIONS):
        is_feasible = (now := state.iterate()).residual < NEARLY_FEASIBLE
        steps += is_feasible
        yield now
        deadline.check()
        if steps > CENTRING_STEPS or not state.tried_step(schur, state.gap if is_feasible else 0):
            return


def outside_iterates(program: FloatProgram, deadline: Deadline) -> Iterator[Iterate]:
    """Yield the solutions of an outside solver, each further inside the cone than the last."""
    count, identity = len(program.values), program.identity
    matrix = sparse.csr_array(sparse.hstack([-program.matrix.T, sparse.csr_array(program.cost[:, None])]))
    for margin in OUTSIDE_MARGINS:
        cost = np.append(margin * (program.matrix @ identity) - program.values, 0)
        dual = MatrixInequality(cost, matrix, list(program.sides.values()), np.eye(1, count + 1, count), np.ones(1))
        if (found := optimum_of(dual, deadline)) is None:
            return
        point, multipliers = joined(found.duals) + margin * identity, found.point[:-1]
        residual = float(np.abs(program.values - program.matrix @ point).max())
        yield Iterate(point, multipliers, float(program.cost @ point), float(program.values @ multipliers), residual, 0)


class _PrimalDual:
    """The primal blocks X and dual blocks Z, held as G and a diagonal L with X = G L G' and G' Z G = L.

    Updating these factors keeps both sides positive definite, and keeps the digits of their small eigenvalues.
    """

    def __init__(self, program: FloatProgram) -> None:
        self.program, self.multipliers = program, np.zeros(len(program.values))
        self.factors = program.stacks(program.identity.copy())
        self.diagonals: list[Floats] = [np.full(stack.shape[:2], INITIAL_SIZE) for stack in self.factors]
        self.order, self.share, self.dual_residual = sum(program.sides.values()), STEP_SHARES[0], INITIAL_SIZE
        self._transposed = sparse.csr_array(program.matrix.T)

    @property
    def gap(self) -> float:
        """The inner product of X and Z."""
        return float(sum((diagonal**2).sum() for diagonal in self.diagonals))

    def iterate(self) -> Iterate:
        """Return the present point."""
        program, point = self.program, self._unscaled(self._centre())
        residual = float(np.abs(program.values - program.matrix @ point).max() / max(1, np.abs(point).max()))
        costs = float(program.cost @ point), float(program.values @ self.multipliers)
        return Iterate(point, self.multipliers, *costs, residual, self.dual_residual)

    def tried_step(self, schur: SchurComplement, least_gap: float) -> bool:
        """Take one predictor-corrector step that aims no lower than `least_gap`. Return False if it broke down."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                self._step(schur, least_gap)
        except (np.linalg.LinAlgError, FloatingPointError):
            return False
        return True

    def _step(self, schur: SchurComplement, least_gap: float) -> None:
        solve, centre = schur.factored([factor @ factor.mT for factor in self.factors]), self._centre()
        residual = self.program.values - self.program.matrix @ self._unscaled(centre)
        dual_residual = self._scaled(self.program.cost - self._transposed @ self.multipliers) - centre
        primal, _, dual = self._direction(solve, -centre, residual, dual_residual, 0)
        lengths = [min(1, self._reach(change)) for change in (primal, dual)]
        predicted = float((centre + lengths[0] * primal) @ (centre + lengths[1] * dual)) / self.gap
        gap = max(least_gap, self.gap * min(1, max(0, predicted)) ** max(1, 3 * min(lengths) ** 2))
        targets = []
        for diagonal, x, z in zip(self.diagonals, *map(self.program.stacks, (primal, dual)), strict=True):
            wanted = 2 * gap / self.order * np.eye(x.shape[1]) - x @ z - z @ x
            targets.append(wanted / (diagonal[:, :, None] + diagonal[:, None]))
        primal, change, dual = self._direction(solve, joined(targets) - centre, residual, dual_residual, REFINEMENTS)
        lengths = [min(1, self.share * self._reach(change)) for change in (primal, dual)]
        self._move_to(centre + lengths[0] * primal, centre + lengths[1] * dual)
        self.multipliers = self.multipliers + lengths[1] * change
        self.dual_residual *= 1 - lengths[1]
        self.share = float(np.interp(min(lengths), (0, 1), STEP_SHARES))

    def _direction(
        self, solve: Solve, target: Floats, residual: Floats, dual_residual: Floats, refinements: int
    ) -> tuple[Floats, Floats, Floats]:
        """Solve Newton's equations, in which the scaled changes of X and Z add up to `target`."""
        primal, change = target - dual_residual, np.zeros(len(residual))
        for _ in range(1 + refinements):
            more = solve(residual - self.program.matrix @ self._unscaled(primal))
            primal, change = primal + self._scaled(self._transposed @ more), change + more
        return primal, change, target - primal

    def _reach(self, change: Floats) -> float:
        """Return how many times a scaled change can be added to L before a block stops being definite."""
        pairs = zip(self.program.stacks(change), (diagonal**-0.5 for diagonal in self.diagonals), strict=True)
        least = min(np.linalg.eigvalsh(stack * root[:, :, None] * root[:, None]).min() for stack, root in pairs)
        return math.inf if least >= 0 else float(-1 / least)

    def _move_to(self, primal: Floats, dual: Floats) -> None:
        for number, (x, z) in enumerate(zip(self.program.stacks(primal), self.program.stacks(dual), strict=True)):
            root = np.linalg.cholesky(x)
            _, values, vectors = np.linalg.svd(np.linalg.cholesky(z).mT @ root)
            self.factors[number] = self.factors[number] @ root @ vectors.mT / np.sqrt(values)[:, None]
            self.diagonals[number] = values

    def _centre(self) -> Floats:
        return joined([diagonal[:, :, None] * np.eye(diagonal.shape[-1]) for diagonal in self.diagonals])

    def _scaled(self, dual: Floats) -> Floats:
        return self._congruent([factor.mT for factor in self.factors], dual)

    def _unscaled(self, primal: Floats) -> Floats:
        return self._congruent(self.factors, primal)

    def _congruent(self, factors: Sequence[Floats], point: Floats) -> Floats:
        products = (f @ stack @ f.mT for f, stack in zip(factors, self.program.stacks(point), strict=True))
        return joined([(product + product.mT) / 2 for product in products])
