"""The tightest bound: one threshold form for the batches' whole losses, found by a barrier method.

The program is to minimise the maximum over p = (1, z) of C + k T + the sum of Z_B, where each Z_B is positive
semidefinite and at least H_B - T. Its dual variable X = Y Y' is the second moment of a random p. Given T and Y, the
barrier's best Z_B is a function of the eigenvalues of Y' (H_B - T) Y. So Newton's method runs on T and X alone, and
an iteration costs one small eigendecomposition a batch.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from certificates.data import Floats
from certificates.sensitivity import FormThreshold
from sosproofs.limits import Work
from sosproofs.sensitivity.effort import CALL, TOLERANCE
from sosproofs.sensitivity.quadratics import as_tuples, maxima

# A search takes about the first number of steps, and gives up at the second.
USUAL_STEPS, MAX_STEPS = 14, 36
# If there is no bound, X grows without limit. This size means that the slack is a millionth of the Gram matrix.
DIVERGED = 1e6
# An iterate is near enough to the central path for a floor once its conditions hold to within this share.
CENTRED = 0.25
# The barrier of the final test weighs this much for each batch, so that it outweighs the smoothing of their squares.
FINAL_WEIGHT = 3.0
# The barrier parameter falls by this share in a step that starts near the central path.
REDUCTION = 0.7
# A Newton system is solved roughly, with at most this many products.
INNER_STEPS = 8


@dataclass(frozen=True, eq=False)
class JointBound:
    """The best threshold that was found, its bound, and how far the relaxation removes each batch."""

    proof: FormThreshold
    value: float
    removal: Floats


def step_work(count: int, side: int) -> float:
    """Estimate the work of one Newton step."""
    return 400 * CALL + count * (6000 + 450 * side**2 + 2 * side**3)


def solve_jointly(
    forms: Floats,
    base: Floats,
    k: int,
    point: Floats,
    scale: float,
    goal: float,
    effort: Work,
    all_or_nothing: bool,
) -> JointBound | None:
    """Bound `base` plus the sum of any k `forms`, or return None if no step gave a finite bound.

    The search starts around z = `point`, expects values of about the size `scale`, and stops early at `goal`.
    With `all_or_nothing`, it also stops once the goal is clearly out of reach.
    """
    best: JointBound | None = None
    last_value = last_barrier = np.inf
    for here, system in _central_path(forms, base, k, point, scale / k / 2, REDUCTION, effort):
        value = here.barrier * float(maxima(system.bound))
        if value < (np.inf if best is None else best.value):
            removal = np.einsum("bi,bi->b", np.square(system.vectors[:-1, 0]), system.removed[:-1])
            best = JointBound(FormThreshold(as_tuples(here.threshold), as_tuples(here.metric)), value, removal)
        if value <= goal or here.barrier * system.weight * len(base) < TOLERANCE * scale / 4:
            break
        if here.barrier < 0.7 * last_barrier and 0 <= last_value - value < np.inf:
            # Along the central path the bound falls about as the root of the barrier, which says what is left to gain.
            left = (last_value - value) / (np.sqrt(last_barrier / here.barrier) - 1)
            if left < 2 * TOLERANCE * max(scale, value) or (all_or_nothing and value - 2 * left > goal):
                break
        last_value, last_barrier = value, here.barrier
    return best


def central_floor(grams: Floats, total: Floats, k: int, effort: Work) -> FormThreshold | None:
    """Find a threshold that leaves of `total` a floor of nearly the largest determinant, or None if none is definite.

    This is the centre of the same program with the quadratic parts alone, so it succeeds wherever a joint bound can.
    """
    forms, base = np.pad(grams, ((0, 0), (1, 0), (1, 0))), np.pad(-total, (1, 0))
    for here, system in _central_path(forms, base, k, np.zeros(len(total)), 1 / len(grams), 0.0, effort):
        if system.distance < CENTRED and maxima(system.bound) < np.inf:
            return FormThreshold(as_tuples(here.threshold[1:, 1:]), as_tuples(here.metric[1:, 1:]))
    return None


def _central_path(
    forms: Floats, base: Floats, k: int, point: Floats, barrier: float, reduction: float, effort: Work
) -> Iterator[tuple["_Iterate", "_NewtonSystem"]]:
    """Yield Newton's iterates, lowering the barrier by up to the share `reduction` in each step."""
    count, side = len(forms), len(base)
    # The form of zeros counts k times, because fewer than k batches may be removed.
    forms, counts = np.concatenate([forms, np.zeros((1, side, side))]), np.r_[np.ones(count), k]
    weight = FINAL_WEIGHT * (count + k)
    metric = np.diag(np.r_[1.0, np.full(side - 1, np.sqrt(barrier * weight))])
    metric[1:, 0] = point
    inverse = np.linalg.inv(metric)
    threshold = np.tensordot(counts, forms, 1) / counts.sum() + inverse.T @ inverse * barrier * max(count / k - 1, 0)
    here = start = _Iterate((threshold + threshold.T) / 2, metric, barrier)
    step, distance = _NewtonStep(np.zeros((side, side)), np.zeros((side, side)), 0.0), np.inf
    for _ in range(MAX_STEPS):
        threshold, metric, barrier = here
        if np.square(metric[1:, 1:]).sum() > DIVERGED * barrier * weight or not effort.take(step_work(count, side)):
            return
        values, vectors = np.linalg.eigh(metric.T @ (forms - threshold) @ metric / barrier)
        system = _NewtonSystem(values, vectors, counts, metric.T @ (base + k * threshold) @ metric / barrier, weight)
        yield here, system
        if system.distance > max(1.5 * distance, 1):
            step = step.times(1 / 3)
        else:
            start, step, distance = here, system.step(reduction), system.distance
        here = start.after(step)


class _NewtonStep(NamedTuple):
    """The change in T, the relative change in X, and the share by which the barrier falls."""

    change: Floats
    stretch: Floats
    reduction: float

    def times(self, length: float) -> "_NewtonStep":
        """Return a part of this step."""
        return _NewtonStep(length * self.change, length * self.stretch, length * self.reduction)


class _Iterate(NamedTuple):
    """The threshold T, the factor Y of X, and the barrier parameter."""

    threshold: Floats
    metric: Floats
    barrier: float

    def after(self, step: _NewtonStep) -> "_Iterate":
        """Take a step. Y is turned to the principal axes of z, in which the Newton system is nearest to diagonal."""
        inverse = np.linalg.inv(self.metric)
        metric = self.metric @ np.linalg.cholesky(np.eye(len(inverse)) + step.stretch)
        metric[:, 1:] = metric[:, 1:] @ np.linalg.svd(metric[1:, 1:])[2].T
        threshold = self.threshold + self.barrier * inverse.T @ step.change @ inverse
        return _Iterate((threshold + threshold.T) / 2, metric, self.barrier * (1 - step.reduction))


class _NewtonSystem:
    """The conditions of the central path, linearised in coordinates where X is the identity and the barrier is 1.

    The shares of X in which the batches are removed must add up to k X, and the slack of the final test must equal
    `weight` times the inverse of X. The unknowns are the change in T and the relative change in X.
    """

    def __init__(self, values: Floats, vectors: Floats, counts: Floats, fixed: Floats, weight: float) -> None:
        self.vectors, self.counts, self.k, self.weight = vectors, counts, counts[-1], weight
        self.turned = np.ascontiguousarray(vectors.swapaxes(1, 2))
        self.roots = np.hypot(values, 2)
        # The two forms of one formula avoid cancellation on each side of zero.
        wide, narrow = (self.roots + np.abs(values)) / 2, 2 / (self.roots + np.abs(values))
        self.squares = 1 + np.where(values > 0, wide, narrow)
        self.removed, self.kept = 1 / (1 + np.where(values > 0, narrow, wide)), 1 / self.squares
        # The kernel takes plain positive parts, which are smaller than the barrier's.
        self.bound, identity = fixed + self.total(np.maximum(values, 0)), np.eye(len(fixed))
        self.shares = self.k * identity - self.total(self.removed)
        self.slack = weight * identity + fixed + self.total(self.squares)
        self.slack[0, 0] = 0
        self.distance = float(max(np.linalg.norm(self.shares, 2) / self.k, np.linalg.norm(self.slack, 2) / weight))

    def total(self, eigenvalues: Floats) -> Floats:
        """Add up, over the batches, the matrices that have their eigenvectors and these eigenvalues."""
        side = eigenvalues.shape[1]
        rows = self.turned.reshape(-1, side)
        return np.asarray(rows.T @ (rows * (eigenvalues * self.counts[:, None]).reshape(-1, 1)))

    def step(self, most: float) -> _NewtonStep:
        """Return Newton's step, shortened so that X stays positive definite."""
        reduction = most * float(np.clip(1.5 - 1.5 * self.distance, 0, 1))
        growth = 1 + 2 / self.roots
        shares = self.shares + reduction * self.total((growth * self.kept - 1) * self.kept)
        slack = self.slack - reduction * (self.weight * np.eye(len(shares)) + self.total(growth))
        slack[0, 0] = 0
        change, stretch = self._solve(shares, slack)
        low, high = np.linalg.eigvalsh(stretch)[[0, -1]]
        return _NewtonStep(change, stretch, reduction).times(1 / max(1.0, -low / 0.8, high / 3))

    def _solve(self, shares: Floats, slack: Floats) -> tuple[Floats, Floats]:
        """Solve the system by GMRES, with its diagonal as the preconditioner."""
        side, k, weight, vectors, turned = len(shares), self.k, self.weight, self.vectors, self.turned
        both_removed = self.removed[:, :, None] * self.removed[:, None, :]
        both_kept = self.kept[:, :, None] * self.kept[:, None, :]
        bending = self.counts[:, None, None] / (both_removed + both_kept)
        coupling = bending * both_removed
        stiffness = coupling * both_kept
        rows, squares = turned.reshape(-1, side), np.square(turned)
        a, b, c = (
            squares.reshape(-1, side).T @ (part @ squares).reshape(-1, side) for part in (stiffness, coupling, bending)
        )
        b, c = b - k, c + weight
        # The corner of X stays 1, and the corner of the slack is the bound, which is free.
        b[0, 0] = 0
        scales = np.sqrt(np.array([a, c]))

        def preconditioned(vector: Floats) -> tuple[Floats, Floats]:
            first, second = vector.reshape(2, side, side) * scales
            stretch = (b * first + a * second) / (a * c + b * b)
            stretch[0, 0] = 0
            return (b * second - c * first) / (a * c + b * b), stretch

        def product(vector: Floats) -> Floats:
            change, stretch = preconditioned(vector)
            own_change, own_stretch = ((rows @ part).reshape(vectors.shape) @ vectors for part in (change, stretch))
            first = rows.T @ ((coupling * own_stretch - stiffness * own_change) @ turned).reshape(-1, side)
            second = rows.T @ ((coupling * own_change + bending * own_stretch) @ turned).reshape(-1, side)
            result = np.array([first - k * stretch, second - k * change + weight * stretch]) / scales
            result[1, 0, 0] = vector[side * side]
            return np.asarray(result.ravel())

        size = 2 * side * side
        operator = LinearOperator((size, size), product, dtype=np.float64)
        wanted = (np.array([shares, slack]) / scales).ravel()
        change, stretch = preconditioned(gmres(operator, wanted, rtol=0.05, restart=INNER_STEPS, maxiter=1)[0])
        return (change + change.T) / 2, (stretch + stretch.T) / 2
