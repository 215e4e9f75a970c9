"""The numerical solvers, through cvxpy, and the clock that they run against."""

import logging
import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from certificates import InputError
from sosproofs.sdp.integers import Floats

logger = logging.getLogger(__name__)

# Clarabel factors a dense matrix for each block, of side n^2/2. Past this many operations a step, SCS takes over.
INTERIOR_POINT_WORK = 2e10
# As tight as doubles allow: the accuracy of a kernel is only the square root of this.
TOLERANCE = 1e-10
FIRST_ORDER_TOLERANCE = 1e-8
# The solvers want a positive, finite time limit.
SECONDS = (1e-3, 1e8)


class OutOfTime(Exception):
    """The time for this piece of work has run out."""


@dataclass(frozen=True)
class Effort:
    """Which solver to use, or None for the best at hand, and the `time.monotonic` at which to stop."""

    solver: str | None = None
    deadline: float = math.inf

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return self.deadline - time.monotonic()

    def check(self) -> None:
        """Raise `OutOfTime` if none is."""
        if self.seconds <= 0:
            raise OutOfTime

    def share(self, fraction: float) -> "Effort":
        """A part of the time that is left."""
        return replace(self, deadline=time.monotonic() + fraction * self.seconds)


@dataclass(frozen=True)
class Optimum:
    """The minimiser, and the dual's matrix for each block and number for each equation."""

    point: Floats
    duals: list[Floats]
    prices: Floats


def minimise(
    cost: Floats, blocks: Sequence[Floats], equations: Floats, values: Floats, effort: Effort
) -> Optimum | None:
    """The least ``cost . y`` with ``equations y = values`` and each ``sum_i y[i] block[i]`` positive semidefinite."""
    import cvxpy as cp
    from scipy import sparse

    effort.check()
    y = cp.Variable(len(cost))
    scalars = [block[:, 0, 0] for block in blocks if block.shape[1] == 1]
    constraints = [
        cp.PSD(cp.reshape(sparse.csc_array(block.reshape(len(cost), -1).T) @ y, block.shape[1:], order="F"))
        for block in blocks
        if block.shape[1] > 1
    ]
    equal, positive = cp.Zero(equations @ y - values), [cp.NonNeg(np.array(scalars) @ y)] if scalars else []
    problem = cp.Problem(cp.Minimize(cost @ y), [*constraints, *positive, equal])
    if not _solve(problem, effort.solver or _best_solver([block.shape[1] for block in blocks]), effort):
        return None
    matrices, numbers = iter(constraints), iter(np.ravel(positive[0].dual_value) if positive else ())
    duals = [next(matrices).dual_value if block.shape[1] > 1 else np.array([[next(numbers)]]) for block in blocks]
    return Optimum(y.value, duals, -np.ravel(equal.dual_value))


def _solve(problem: Any, solver: str, effort: Effort) -> bool:
    from cvxpy import SolverError

    seconds = float(np.clip(effort.seconds, *SECONDS))
    options: dict[str, dict[str, Any]] = {
        "clarabel": {
            **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), TOLERANCE),
            "time_limit": seconds,
            "chordal_decomposition_enable": False,
            "accept_unknown": True,
            "max_threads": 1,
        },
        "scs": {"eps_abs": FIRST_ORDER_TOLERANCE, "eps_rel": FIRST_ORDER_TOLERANCE, "time_limit_secs": seconds / 2},
        "mosek": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}, "accept_unknown": True},
    }
    try:
        with warnings.catch_warnings():
            # An inaccurate answer is still a lead, and only exact checks decide.
            warnings.simplefilter("ignore")
            problem.solve(solver=solver.upper(), **options[solver])
    except BaseException as error:
        # Clarabel reports a failed eigendecomposition as a Rust panic, which is not an Exception.
        if not isinstance(error, SolverError) and type(error).__name__ != "PanicException":
            raise
        logger.debug("%s failed: %s", solver, error)
        return False
    numbers = [problem.variables()[0].value, *(constraint.dual_value for constraint in problem.constraints)]
    return all(array is not None and np.isfinite(array).all() for array in numbers)


def _best_solver(sides: Sequence[int]) -> str:
    if not mosek_obstacle():
        return "mosek"
    return "clarabel" if sum((side * (side + 1) // 2) ** 3 for side in sides) <= INTERIOR_POINT_WORK else "scs"


def require_solver(solver: str | None) -> None:
    """Say what is missing if a solver that was asked for cannot run."""
    if solver == "mosek" and (obstacle := mosek_obstacle()):
        raise InputError(f"{obstacle} Or leave the solver unset, to use Clarabel.")


@cache
def mosek_obstacle() -> str:
    """Why MOSEK cannot run, or nothing if it can. cvxpy lists it as installed even with no licence."""
    try:
        import mosek
    except ImportError:
        return "MOSEK is not installed. Install the extra sosproofs[mosek], and a licence."
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        mend = "Put one at ~/mosek/mosek.lic, or name it in MOSEKLM_LICENSE_FILE."
        return f"MOSEK has no valid licence (error {int(error.errno)}). {mend}"
    return ""
