"""Newton's method for the program: first to its centre, and from there along the central path of each goal."""

import numpy as np

from certificates.data import Floats
from sosproofs.clean_fit.derivatives import Point
from sosproofs.clean_fit.program import Iterate, Program
from sosproofs.limits import Work

# The centre usually takes 10 iterations and an end 5. These many mean that the method has stalled.
MOST_ITERATIONS = 40
# If the fit is unbounded, X grows without limit. A spread of this many sigma is taken as the sign of that.
DIVERGED = 1000.0
# An iterate is central if Newton's decrement, for each batch, is below this.
CENTRAL = 0.2
# From a central iterate, the weight of the goal rises by as much as makes this decrement.
STRIDE = 4.0
# An end is tight enough once it is within this share of the best that the program could give.
TOLERANCE = 0.07
# A step is halved at most this often. Each trial costs this share of an iteration.
MOST_HALVINGS, TRIAL_SHARE = 5, 0.35


def centre_of(program: Program, work: Work, start: Iterate | None = None) -> Point | None:
    """Find a step that has no goal, whose ellipsoid is therefore small all round, or empty.

    None means that no step was found that bounds the leading coordinates.
    """
    here, best = Point(program, start or program.start()), None
    for _ in range(MOST_ITERATIONS):
        best = best if here.shape is None else here
        if here.shape is not None and here.shape.top < 0:
            break
        if np.abs(here.iterate.metric[1:, 1:]).max() > DIVERGED or not work.take(program.iteration_work):
            break
        system = NewtonSystem(here)
        if here.shape is not None and system.decrement(np.zeros(program.side - 1)) < CENTRAL:
            break
        here = system.advance(np.zeros(program.side - 1), np.zeros(program.side - 1), work)[0]
    return best


def tightest(centre: "NewtonSystem", goal: Floats, work: Work) -> Iterate:
    """Follow the central path for the largest goal.z, and return the iterate with the least bound."""
    system, weight, middle = centre, 0.0, goal @ centre.point.iterate.metric[1:, 0]
    best, least = centre.point.iterate, np.inf
    for _ in range(MOST_ITERATIONS):
        decrement = system.decrement(weight * goal)
        rise = STRIDE * (1 - 0.7 * decrement) / system.steepness(goal) if decrement < 1 else 0.0
        here, length = system.advance(weight * goal, rise * goal, work)
        weight += length * rise
        if here.shape is not None and here.shape.farthest(goal) < least:
            best, least = here.iterate, here.shape.farthest(goal)
        # Near the path, the mean of z is feasible for the relaxation, so no bound can be below its value.
        reached = min(goal @ point.iterate.metric[1:, 0] for point in (here, system.point))
        if least - reached < TOLERANCE * (least - middle) or not work.take(here.program.iteration_work):
            break
        system = NewtonSystem(here)
    return best


class NewtonSystem:
    """The conditions of the central path, linearised at one point. An aim is a goal times its weight."""

    def __init__(self, point: Point) -> None:
        self.point, self.program = point, point.program
        hessian = point.hessian()
        # X keeps its corner, which is the first entry of the last block.
        self.lows = lows = len(hessian) - len(self.program.symmetric)
        hessian = np.delete(np.delete(hessian, lows, axis=0), lows, axis=1)
        scales = 1 / np.sqrt(np.abs(hessian.diagonal()) + 1e-200)
        scales, signs = np.outer(scales, scales), np.where(np.arange(len(hessian)) < lows, 1.0, -1.0)
        self.inverse = scales * np.linalg.inv(hessian * scales + np.diag(1e-11 * signs))
        self.norm = hessian * (signs + signs[:, None]) / 2 / self.program.count

    def decrement(self, aim: Floats) -> float:
        """Return the length of Newton's step, for each batch."""
        return self._length(self._step(self.point, aim))

    def steepness(self, goal: Floats) -> float:
        """Return the length of the step that one more unit of weight on the goal asks for."""
        pull = np.r_[np.zeros(self.lows), self.program.packed(self._pull(goal))[1:]]
        return max(self._length(self.inverse @ pull), 1e-100)

    def advance(self, aim: Floats, rise: Floats, work: Work) -> tuple[Point, float]:
        """Step towards the path at a higher aim. Return the new point, and the share of the step that was taken.

        The step is halved until this same system finds less to correct at the new point than it set out to.
        """
        program, (multipliers, threshold, metric) = self.program, self.point.iterate
        step, free, side = self._step(self.point, aim + rise), program.free.shape[1], program.side
        change, inverse = program.free @ step[:free], np.linalg.inv(metric)
        shift = inverse.T @ (step[free : self.lows] @ program.symmetric).reshape(side, side) @ inverse
        stretch = (step[self.lows :] @ program.symmetric[1:]).reshape(side, side)
        low, high = np.linalg.eigvalsh(stretch)[[0, -1]]
        falls = -change[program.positive] / multipliers[program.positive]
        length = 2 / max(1.0, -low / 0.8, high / 4, falls.max() / 0.8)
        for trial in range(MOST_HALVINGS):
            length /= 2
            work.charge(TRIAL_SHARE * program.iteration_work if trial else 0)
            factor = metric @ np.linalg.cholesky(np.eye(side) + length * stretch)
            moved = Iterate(multipliers + length * change, threshold + length * (shift + shift.T) / 2, factor)
            there = Point(program, moved)
            if self._length(self._step(there, aim + rise)) < self._length(step):
                break
        return there, length

    def _step(self, at: Point, aim: Floats) -> Floats:
        """Return the step that this system gives for the gradient at a point, which may be another than its own."""
        change = np.linalg.solve(self.point.iterate.metric, at.iterate.metric)
        inverse, packed = np.linalg.inv(change), self.program.packed
        by_moments = inverse.T @ at.by_moments @ inverse + self._pull(aim)
        by_threshold = change @ at.by_threshold @ change.T
        return np.asarray(-self.inverse @ np.r_[at.by_multipliers, packed(by_threshold), packed(by_moments)[1:]])

    def _pull(self, aim: Floats) -> Floats:
        """Return the gradient of aim.z by X."""
        metric = self.point.iterate.metric
        return np.outer(metric[0], aim @ metric[1:])

    def _length(self, step: Floats) -> float:
        return float(np.sqrt(abs(step @ self.norm @ step)))
