"""The least M for which M |v|^2k - phi' G phi is a sum of squares, by rungs that each give a valid bound.

M is the least largest eigenvalue among the matrices that have the same form as G.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from certificates.data import Floats
from sosproofs.moments.search.ascent import ascend, normalised, slope_of_gram
from sosproofs.moments.search.frame import Frame, frame_of
from sosproofs.moments.search.pseudo import SpherePseudoExpectation, second_moment_of
from sosproofs.moments.search.threads import threads_for

# The default gap between the two sides, which rounding keeps within 1%.
TOLERANCE = 0.008
# ADMM's penalty is what the first spectrum holds above the form's maximum, so that one step could remove it all; and
# at least this multiple of the maximum. With this over-relaxation, that closed the gap in the fewest steps on
# Gaussian, sign and batch-averaged points, and on the spread of second moments between batches.
LEAST_PENALTY = 1.5
OVERSTEP = 1.6
# A step is an eigendecomposition, of about side^3 operations. This many in all take one or two minutes.
ADMM_BUDGET = 1.1e12
MAX_STEPS = 400
# ADMM has stalled when this many steps lower the bound by less than a tenth of the tolerance.
PATIENCE = 16
# Rounding for the kernel raises a bound by less than this share, and no gap smaller than the second is chased.
ROUNDING_MARGIN = 1e-3
FINEST_GAP = 1e-5
# Up to this side, a dense eigenvalue routine is quicker than Lanczos.
DENSE_SIDE = 160
# Random starts of the first ascent, and the steps of each.
STARTS = 24
ASCENT_STEPS = 60
# Large forms have many local maxima. With this many rows for each new start, an ascent costs about one ADMM step.
SIDE_PER_START = 20


@dataclass(frozen=True)
class Goal:
    """When to stop: once the sides are within `tolerance` and do not straddle `threshold`, or, if `hasty`, as soon
    as the threshold is settled. `steps` and `deadline` (on the monotonic clock) cap the work."""

    tolerance: float = TOLERANCE
    threshold: float | None = None
    hasty: bool = False
    steps: int | None = None
    deadline: float = np.inf
    progress: Callable[[str], None] | None = field(default=None, compare=False)

    def met(self, upper: float, lower: float) -> bool:
        """Whether these bounds are enough."""
        close = upper <= lower * (1 + self.tolerance)
        if self.threshold is None:
            return close
        settled = upper * (1 + ROUNDING_MARGIN) <= self.threshold or lower > self.threshold
        return (close or self.hasty) if settled else upper <= lower * (1 + FINEST_GAP)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Floating-point bounds on a form over the unit sphere. They guide a search, and prove nothing.

    Attributes
    ----------
    upper : the largest eigenvalue of `matrix`, which has the same form as the moment matrix.
    lower : the value of the form at `direction`.
    rung : ``"eigenvalue"``, ``"shift"`` or ``"admm"``.

    Examples
    --------
    >>> found = relax_moments(np.array([[2.0, 0.0], [0.0, 1.0]]), 4)
    >>> round(found.lower, 3), round(found.upper, 1)
    (8.0, 8.0)
    """

    upper: float
    lower: float
    direction: Floats
    rung: str
    matrix: Floats = field(repr=False)
    frame: Frame = field(repr=False)
    dual: Floats | None = field(repr=False)

    @cached_property
    def pseudo_expectation(self) -> SpherePseudoExpectation:
        """The pseudo-expectation of the highest value found: ADMM's dual, or all mass on `direction`."""
        options = [SpherePseudoExpectation.at(self.direction, self.frame)]
        if self.dual is not None:
            options.append(SpherePseudoExpectation.near(self.dual @ self.dual.T, self.frame))
        return max(options, key=lambda option: option.value(self.matrix))


def relax_moments(
    points: Floats,
    degree: int,
    weights: Floats | None = None,
    *,
    threshold: float | None = None,
    tolerance: float = 0.01,
    steps: int | None = None,
) -> Relaxation:
    """Bound the weighted mean of (v.x)^degree in floating point, stopping as soon as `threshold` is settled.

    The points are taken as they stand, not centred.

    Examples
    --------
    >>> relax_moments(np.array([[2.0, 0.0], [0.0, 1.0]]), 4, threshold=10).upper < 10
    True
    """
    frame = frame_of(points.shape[1], degree // 2)
    lifted = frame.lift(points.T) * np.sqrt(normalised(weights, len(points)))
    return relax(lifted @ lifted.T, frame, Goal(tolerance, threshold, hasty=True, steps=steps))


def relax(gram: Floats, frame: Frame, goal: Goal) -> Relaxation:
    """Climb the ladder until the goal is met, or no more can be gained."""
    if frame.degree == 1 or not gram.any():
        spectrum, vectors = np.linalg.eigh(gram if frame.degree == 1 else np.zeros((frame.variables,) * 2))
        top = max(float(spectrum[-1]), 0.0)
        return Relaxation(top, top, vectors[:, -1], "eigenvalue", gram, frame, None)
    with threads_for(frame.side):
        return _climb_ladder(gram, frame, goal)


def _climb_ladder(gram: Floats, frame: Frame, goal: Goal) -> Relaxation:
    scale = float(np.abs(gram).max())
    unit_gram, rng = gram / scale, np.random.default_rng(0)
    rough_slope = slope_of_gram(unit_gram.astype(np.float32), frame)

    def climb(hint: Floats, random: int) -> tuple[float, Floats]:
        """Ascend from the leading directions of a pseudo-expectation, and from random ones."""
        spectrum, axes = np.linalg.eigh(second_moment_of(hint, frame))
        blends = (axes * spectrum) @ rng.standard_normal((frame.variables, 6))
        starts = np.hstack([axes[:, -4:], blends, rng.standard_normal((frame.variables, random))])
        values, directions = ascend(rough_slope, starts, ASCENT_STEPS, goal.tolerance * 3e-3)
        return float(values[0]), directions[:, 0]

    upper, top_vector = top_eigenpair(unit_gram)
    lower, direction = climb(top_vector[:, None], STARTS)
    best, rung, dual, history = unit_gram, "eigenvalue", None, [upper]
    rungs = _rungs(unit_gram, frame, lower, goal.steps)
    while not goal.met(upper * scale, lower * scale) and time.monotonic() < goal.deadline:
        if len(history) > PATIENCE and history[-PATIENCE] - upper < upper * _stall(goal):
            break
        if (step := next(rungs, None)) is None:
            break
        name, matrix, dual = step
        if (value := top_eigenpair(matrix)[0]) < upper:
            upper, best, rung = value, matrix, name
        history.append(upper)
        if dual is not None and len(history) % 4 == 1:
            lower, direction = max(
                (lower, direction), climb(dual, frame.side // SIDE_PER_START), key=lambda found: found[0]
            )
        if goal.progress:
            goal.progress(f"Step {len(history) - 1}: the two sides are {upper / lower - 1:.2%} apart")
    # The search stopped early on each start, so finish the best one.
    values, directions = ascend(slope_of_gram(unit_gram, frame), direction[:, None], ASCENT_STEPS)
    lower = float(values[0])
    dual = None if upper <= lower * (1 + goal.tolerance) else dual
    return Relaxation(max(upper, lower) * scale, lower * scale, directions[:, 0], rung, best * scale, frame, dual)


def _stall(goal: Goal) -> float:
    return FINEST_GAP if goal.threshold is not None and not goal.hasty else goal.tolerance / 10


def _rungs(gram: Floats, frame: Frame, lower: float, steps: int | None) -> Iterator[tuple[str, Floats, Floats | None]]:
    """Matrices with the form of `gram`, each with its rung's name and a factor of the dual so far."""
    from scipy.linalg import eigh

    # I - project(I) has the zero form. Adding it cancels the round part of the moments, whose eigenvalue grows like d.
    state = gram + np.vdot(gram, frame.uniform) * (np.eye(frame.side) - frame.project(np.eye(frame.side)))
    yield "shift", state.copy(), None

    # ADMM between matrices of the same form and unit-trace positive semidefinite duals. Each iterate is put back on
    # the form in double precision, so single precision is enough for the eigenvectors.
    penalty = 0.0
    for _ in range(min(MAX_STEPS, int(ADMM_BUDGET / frame.side**3)) if steps is None else steps):
        spectrum, vectors = eigh(state.astype(np.float32), driver="evd", overwrite_a=True, check_finite=False)
        spectrum = spectrum.astype(np.float64)
        penalty = penalty or max(LEAST_PENALTY * lower, float(np.maximum(spectrum - lower, 0).sum()))
        level = np.max((np.cumsum(spectrum[::-1]) - penalty) / np.arange(1, frame.side + 1))
        above = spectrum > level
        factor = vectors[:, above] * np.sqrt(spectrum[above] - level)
        excess = factor @ factor.T
        matrix = state - excess
        matrix += frame.project(gram - matrix)
        yield "admm", matrix, factor / np.linalg.norm(factor)
        state += OVERSTEP * (matrix + frame.project(excess) - state)


def top_eigenpair(matrix: Floats) -> tuple[float, Floats]:
    """The largest eigenvalue of a symmetric matrix, and its vector. Lanczos may fall a little short of it."""
    from scipy.linalg import blas, eigh
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    side = len(matrix)
    if side > DENSE_SIDE:
        # Lanczos is bound by memory, and this reads a quarter of the bytes.
        single = matrix.astype(np.float32).T
        operator = LinearOperator((side, side), lambda vector: blas.ssymv(1.0, single, vector), dtype=np.float64)
        start = np.random.default_rng(0).standard_normal(side)
        with suppress(ArpackError):
            values, vectors = eigsh(operator, k=1, which="LA", v0=start, tol=3e-4, ncv=30, maxiter=40)
            return float(values[0]), vectors[:, 0]
    values, vectors = eigh(matrix, subset_by_index=[side - 1, side - 1], check_finite=False)
    return float(values[0]), vectors[:, 0]
