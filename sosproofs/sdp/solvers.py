"""The outside solvers Clarabel, SCS and MOSEK."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from certificates import InputError
from sosproofs.limits import Deadline
from sosproofs.sdp.integers import Floats

# Clarabel factors a dense matrix of side n^2/2 for each block. Past this many operations a step, SCS takes over.
INTERIOR_POINT_WORK = 2e10
# These are as tight as doubles allow, because the accuracy of a kernel is only the square root of the solver's.
SOLVER_TOLERANCE = 1e-10
FIRST_ORDER_TOLERANCE = 1e-8
# The solvers want a time limit that is positive and finite, so it is clipped to this range of seconds.
SOLVER_SECONDS = (1e-3, 1e8)

logger = logging.getLogger(__name__)


class SolverFailure(InputError):
    """A solver cannot run at all, which says nothing about the problem that it was given."""


@dataclass(frozen=True)
class Optimum:
    """A minimiser, with the dual's matrix for each block and its Lagrange multiplier for each equation."""

    point: Floats
    duals: list[Floats]
    multipliers: Floats


@dataclass(frozen=True)
class MatrixInequality:
    """Minimise ``cost . y`` such that ``equations y = values`` and every block of ``matrix y`` is semidefinite.

    The rows of the sparse `matrix` are the entries of square blocks with these `sides`, laid end to end.
    """

    cost: Floats
    matrix: Any
    sides: Sequence[int]
    equations: Floats
    values: Floats


def minimise(
    cost: Floats, blocks: Sequence[Floats], equations: Floats, values: Floats, deadline: Deadline
) -> Optimum | None:
    """Minimise ``cost . y`` with ``equations y = values`` and each ``sum_i y[i] block[i]`` positive semidefinite."""
    matrix = sparse.csr_array(np.hstack([block.reshape(len(cost), -1) for block in blocks]).T)
    return optimum_of(MatrixInequality(cost, matrix, [block.shape[1] for block in blocks], equations, values), deadline)


def optimum_of(problem: MatrixInequality, deadline: Deadline) -> Optimum | None:
    """Solve with the chosen solver. Return None if the problem is infeasible, unbounded or too hard for it."""
    deadline.check()
    solver = deadline.solver or _best_solver(problem.sides)
    if (found := _attempt(solver, problem, float(np.clip(deadline.seconds, *SOLVER_SECONDS)))) is None:
        require_solver(solver)
    return found


def require_solver(solver: str | None) -> None:
    """Raise `SolverFailure`, with the cause, if this solver cannot solve even a trivial program."""
    if solver == "mosek" and (obstacle := mosek_obstacle()):
        raise SolverFailure(f"{obstacle} Or leave the solver unset.")
    if solver is not None and (fault := _fault_of(solver)):
        raise SolverFailure(f"The solver {solver} does not work: {fault}. Reinstall it, or choose another solver.")


@cache
def _fault_of(solver: str) -> str:
    """Say how the solver fails to find that the least y with [[y, 1], [1, y]] semidefinite is 1, if it does."""
    matrix = sparse.csr_array([[1.0, 0], [0, 1], [0, 1], [1, 0]])
    trivial = MatrixInequality(np.array([1.0, 0]), matrix, [2], np.array([[0.0, 1]]), np.ones(1))
    try:
        found = _SOLVERS[solver](trivial, SOLVER_SECONDS[1])
    except Exception as error:
        return f"it raised {type(error).__name__} ({str(error).rstrip('.')})"
    return "" if found is not None and round(found.point[0], 3) == 1 else "it did not solve a trivial test program"


def _attempt(solver: str, problem: MatrixInequality, seconds: float) -> Optimum | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            # An inaccurate answer is still a lead, and only exact checks decide.
            found = _SOLVERS[solver](problem, seconds)
    except BaseException as error:
        # Clarabel reports a failed eigendecomposition as a Rust panic, which is not an Exception.
        is_failure = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, MemoryError) or not is_failure:
            raise
        logger.debug("%s failed: %s", solver, error)
        return None
    arrays = [] if found is None else [found.point, found.multipliers, *found.duals]
    return found if all(np.isfinite(array).all() for array in arrays) else None


def _best_solver(sides: Sequence[int]) -> str:
    if not mosek_obstacle():
        return "mosek"
    is_small = sum((side * (side + 1) // 2) ** 3 for side in sides) <= INTERIOR_POINT_WORK
    return "clarabel" if is_small and not _fault_of("clarabel") else "scs"


class _ConicForm:
    """The problem as Clarabel and SCS take it: ``matrix y + s = constant``, with s in a product of cones.

    The cones are zero for the equations, then the blocks of side 1, then the triangles of the other blocks. `triangle`
    lists a triangle in the solver's order, and entries off the diagonal are weighted by the root of 2.
    """

    def __init__(self, problem: MatrixInequality, triangle: Any) -> None:
        self.problem, self.sides = problem, [side for side in problem.sides if side > 1]
        self.scalars = len(problem.sides) - len(self.sides)
        self._starts = np.cumsum([0, *(side**2 for side in problem.sides)])
        places, mirrors = [], []
        for block in np.argsort(np.array(problem.sides) > 1, kind="stable"):
            side = problem.sides[block]
            rows, columns = triangle(side)
            places.append(self._starts[block] + rows * side + columns)
            mirrors.append(self._starts[block] + columns * side + rows)
        self._places, self._mirrors = np.concatenate(places), np.concatenate(mirrors)
        self._weights = np.where(self._places == self._mirrors, 1, np.sqrt(2))
        cones = sparse.diags_array(-self._weights) @ problem.matrix[self._places]
        self.matrix = sparse.csc_matrix(sparse.vstack([sparse.csr_array(problem.equations), cones]))
        self.matrix.sort_indices()
        self.constant = np.concatenate([problem.values, np.zeros(len(self._places))])

    def optimum(self, point: Floats, dual: Floats) -> Optimum:
        """Unpack the solver's vectors."""
        count, entries = len(self.problem.values), np.zeros(self._starts[-1])
        entries[self._places] = entries[self._mirrors] = dual[count:] / self._weights
        pieces = zip(np.split(entries, self._starts[1:-1]), self.problem.sides, strict=True)
        return Optimum(point, [piece.reshape(side, side) for piece, side in pieces], -dual[:count])


def _clarabel(problem: MatrixInequality, seconds: float) -> Optimum | None:
    import clarabel

    form, settings = _ConicForm(problem, np.tril_indices), clarabel.DefaultSettings()
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = SOLVER_TOLERANCE
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.time_limit, settings.max_threads = seconds, 1
    cones = [clarabel.ZeroConeT(len(problem.values)), clarabel.NonnegativeConeT(form.scalars)]
    cones += map(clarabel.PSDTriangleConeT, form.sides)
    no_quadratic = sparse.csc_matrix((len(problem.cost),) * 2)
    found = clarabel.DefaultSolver(no_quadratic, problem.cost, form.matrix, form.constant, cones, settings).solve()
    if "Infeasible" in str(found.status) or "NumericalError" in str(found.status):
        return None
    return form.optimum(np.array(found.x), np.array(found.z))


def _scs(problem: MatrixInequality, seconds: float) -> Optimum | None:
    import scs

    form = _ConicForm(problem, np.triu_indices)
    found = scs.solve(
        {"A": form.matrix, "b": form.constant, "c": np.asarray(problem.cost, dtype=float)},
        {"z": len(problem.values), "l": form.scalars, "s": form.sides},
        eps_abs=FIRST_ORDER_TOLERANCE,
        eps_rel=FIRST_ORDER_TOLERANCE,
        time_limit_secs=seconds / 2,
        verbose=False,
    )
    return form.optimum(found["x"], found["y"]) if found["info"]["status"].startswith("solved") else None


def _mosek(problem: MatrixInequality, seconds: float) -> Optimum | None:
    return _through_cvxpy(problem, "MOSEK", mosek_params={"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}, accept_unknown=True)


def _through_cvxpy(problem: MatrixInequality, solver: str, **options: Any) -> Optimum | None:
    import cvxpy as cp

    y, starts = cp.Variable(len(problem.cost)), np.cumsum([0, *(side**2 for side in problem.sides)])
    blocks = [
        cp.PSD(cp.reshape(problem.matrix[start : start + side**2] @ y, (side, side), order="F"))
        for start, side in zip(starts, problem.sides, strict=False)
    ]
    equal = cp.Zero(problem.equations @ y - problem.values)
    cp.Problem(cp.Minimize(problem.cost @ y), [*blocks, equal]).solve(solver=solver, **options)
    if y.value is None or equal.dual_value is None:
        return None
    return Optimum(y.value, [np.atleast_2d(block.dual_value) for block in blocks], -np.ravel(equal.dual_value))


_SOLVERS = {"clarabel": _clarabel, "scs": _scs, "mosek": _mosek}


@cache
def mosek_obstacle() -> str:
    """Say why MOSEK cannot run, or nothing if it can. cvxpy lists it as installed even with no licence."""
    try:
        import cvxpy  # noqa: F401
        import mosek
    except ImportError:
        return "MOSEK or cvxpy, which calls it, is not installed. Install the extra sosproofs[mosek], and a licence."
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        mend = "Put one at ~/mosek/mosek.lic, or name it in MOSEKLM_LICENSE_FILE."
        return f"MOSEK has no valid licence (error {int(error.errno)}). {mend}"
    return ""
