"""The semidefinite program behind one step of the proof, and a barrier method that is linear in the batches.

A step has a few multipliers, which give each batch a form R_B, and a threshold T. The dual variable X = Y Y' is the
second moment of a random u = (1, z). Given these, the barrier's best squares for a batch are a function of the
eigenvalues of Y' (R_B - T) Y. So Newton's method seeks a saddle point in the multipliers, T and X alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certificates.data import Floats
from sosproofs.limits import Work

# For each batch, the barrier that keeps X definite weighs the first amount, and that of each multiplier the second.
MOMENT_WEIGHT, MULTIPLIER_WEIGHT = 1.0, 0.2
# The centre usually takes 10 iterations and an end 7. These many mean that the method has stalled.
MOST_ITERATIONS = 45
# If the fit is unbounded, X grows without limit. A spread of this many sigma is taken as the sign of that.
DIVERGED = 1000.0
# An iterate is central if Newton's decrement, for each batch, is below this.
CENTRAL = 0.15
# From a central iterate, the weight of the goal rises by as much as makes this decrement.
STRIDE = 3.0
# With more coordinates than this, the normal equations are multiplied by constants alone, which is much quicker.
MOST_FULL_SIDE = 11
# The first multipliers are these. The others are the entries of the mirror, times the multiplier of the loss.
NOISE, LOSS, IN_BATCHES, IN_TOTAL = range(4)


@dataclass(frozen=True, eq=False)
class Sample:
    """Some batches, each of which stands for `counts` of the possible ones.

    Attributes
    ----------
    leading : their forms in the leading coordinates.
    surplus : by how much their whole forms exceed those, or None if all the coordinates lead.
    allowances : sigma^2 times their rows.
    weights : their shares of `inside`, which is the form of the known ellipsoid and has the maximum 1.
    missing : how many of the possible batches may be missing from the clean set.
    has_shrunk : whether any possible batch is shrunk. Then only the noise may be used, and no normal equation.
    """

    leading: Floats
    surplus: Floats | None
    allowances: Floats
    weights: Floats
    counts: Floats
    inside: Floats
    missing: int
    has_shrunk: bool


class Iterate(NamedTuple):
    """The multipliers, the threshold T, and the lower triangular factor Y of X."""

    multipliers: Floats
    threshold: Floats
    metric: Floats


class Program:
    """The program for one sample, with any linear goal."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.side = sample, sample.leading.shape[1]
        self.rows = self.side if sample.surplus is None else sample.surplus.shape[1]
        self.columns = self.side if self.side <= MOST_FULL_SIDE and not sample.has_shrunk else 1
        self.count = float(sample.counts.sum())
        self.corner = np.diag(np.eye(self.side)[0])
        self.symmetric = _symmetric_basis(self.side)
        self.free, self.positive = self._free_multipliers()
        # The small price keeps the third multiplier finite when no batch has a weight.
        price = 0.1 * float(np.median(sample.allowances)) * self.corner
        self.totals = self.count * np.array([0 * price, 0 * price, price, sample.inside])

    @property
    def iteration_work(self) -> float:
        """Estimate the work of one iteration."""
        side, unknowns = self.side, self.rows * self.columns + self.side**2
        products = side**3 * (side**2 + 2 * self.rows * (self.columns + side) * self.columns // side)
        each = 5000 + 150 * side**2 + 20 * side**3 + products / 6
        return float(1e6 + len(self.sample.counts) * each + unknowns**3 / 10)

    def mirror(self, iterate: Iterate) -> Floats:
        """Return the matrix that takes u to the vector by which the normal equations are multiplied."""
        entries = iterate.multipliers[IN_TOTAL + 1 :].reshape(self.rows, self.columns) / iterate.multipliers[LOSS]
        return np.pad(entries, ((0, 0), (0, self.side - self.columns)))

    def centre(self, work: Work, start: Iterate | None = None) -> Iterate | None:
        """Find a step that has no goal, whose ellipsoid is therefore small all round, or empty.

        None means that no step was found that bounds the leading coordinates.
        """
        here, best = start or self._start(), None
        for _ in range(MOST_ITERATIONS):
            if np.abs(here.metric[1:, 1:]).max() > DIVERGED or not work.take(self.iteration_work):
                break
            system = _NewtonSystem(self, here, np.zeros(self.side - 1))
            if (shape := Ellipsoid.of(system.form)) is not None:
                best = here
                if shape.top < 0 or system.decrement(0) < CENTRAL:
                    break
            here = system.moved(0, 0)[0]
        return best

    def towards(self, goal: Floats, centre: Iterate, work: Work) -> Iterator[tuple[Iterate, float, float]]:
        """Follow the central path for the largest goal.z. Yield each iterate, its bound, and a floor on that."""
        here, weight = centre, 0.0
        for _ in range(MOST_ITERATIONS):
            if not work.take(self.iteration_work):
                return
            system = _NewtonSystem(self, here, goal)
            decrement, shape = system.decrement(weight), Ellipsoid.of(system.form)
            if shape is not None:
                yield here, shape.farthest(goal), float(goal @ here.metric[1:, 0]) if decrement < 1 else -np.inf
            rise = STRIDE * (1 - 0.7 * decrement) / system.steepness if decrement < 1 else 0.0
            here, weight = system.moved(weight, rise)

    def _start(self) -> Iterate:
        sample = self.sample
        traces = np.einsum("bii->b", sample.leading)
        typical = max(float(np.median(traces)), float(np.median(sample.allowances)))
        multipliers = np.zeros(len(self.free))
        loss = 10 * self.side / typical
        noise = loss if sample.has_shrunk else loss / 5
        multipliers[: IN_TOTAL + 2] = noise, loss, loss / 30, 0.1, (loss - noise) / 2
        shares = sample.counts * np.minimum(1, 2 * typical / np.maximum(traces, typical)) / self.count
        return Iterate(multipliers, loss * np.tensordot(shares, sample.leading, 1), np.eye(self.side))

    def _free_multipliers(self) -> tuple[Floats, list[int]]:
        """Return the directions in which the multipliers may move, as columns, and those that must stay positive."""
        first = IN_TOTAL + 1
        directions = np.eye(first + self.rows * self.columns)
        if self.sample.has_shrunk:
            directions[LOSS, NOISE] = 1
            return directions[:, [NOISE, IN_BATCHES, IN_TOTAL]], [NOISE, IN_BATCHES, IN_TOTAL]
        # The mirror's first row is half of what the loss has over the noise, followed by zeros.
        directions[first, [NOISE, LOSS]] = -0.5, 0.5
        fixed = list(range(first, first + self.columns))
        # A multiple of the identity in the mirror only rescales the step, so one diagonal entry is held at 0.
        fixed += [first + self.side**2 - 1] if self.columns > 1 else []
        return np.delete(directions, fixed, axis=1), list(range(first))


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The z at which a concave form is at least 0. It is `top` - |v|^2 at z = `middle` + `axes` v."""

    middle: Floats
    axes: Floats
    top: float

    @classmethod
    def of(cls, form: Floats) -> "Ellipsoid | None":
        """Return the ellipsoid of a form, or None if the form is not clearly concave."""
        values, vectors = np.linalg.eigh(-form[1:, 1:])
        if not values[0] > 1e-10 * abs(values[-1]):
            return None
        axes = vectors / np.sqrt(values)
        middle = axes @ (axes.T @ form[0, 1:])
        return cls(middle, axes, float(form[0, 0] + form[0, 1:] @ middle))

    @property
    def radius(self) -> float:
        """The geometric mean of the half axes."""
        return float(np.sqrt(max(self.top, 0)) * np.exp(np.linalg.slogdet(self.axes)[1] / len(self.axes)))

    def farthest(self, goal: Floats) -> float:
        """Return the largest goal.z."""
        return float(goal @ self.middle + np.sqrt(max(self.top, 0)) * np.linalg.norm(goal @ self.axes))

    def multiplier(self, goal: Floats) -> float:
        """Return the multiple of the form that, added to goal.z, has `farthest` as its maximum."""
        return float(np.linalg.norm(goal @ self.axes) / np.sqrt(4 * max(self.top, 1e-30)))


class _NewtonSystem:
    """The conditions of the central path at one iterate, linearised in coordinates where X is the identity.

    Arrays run over the batches first. `vectors[B]` holds the eigenvectors of Y' (R_B - T) Y, as rows, and in their
    directions the relaxation keeps the batch to the degree `kept[B]`. The last batch is the form of zeros, which
    counts once for each batch that may be missing.
    """

    def __init__(self, program: Program, here: Iterate, goal: Floats) -> None:
        self.program, self.here = program, here
        sample, metric = program.sample, here.metric
        self.counts = np.r_[sample.counts, max(sample.missing, 0.25)]
        forms, self.by_scalars, self.by_mirror = self._forms()
        values, vectors = np.linalg.eigh(metric.T @ (forms - here.threshold) @ metric)
        self.vectors = np.ascontiguousarray(vectors.swapaxes(1, 2))
        # The two forms of one formula avoid cancellation on each side of zero.
        wide = (np.hypot(values, 2) + np.abs(values)) / 2
        self.kept = 1 / (1 + np.where(values > 0, wide, 1 / wide))
        self.removed = 1 / (1 + np.where(values > 0, 1 / wide, wide))

        fixed = np.tensordot(here.multipliers[: IN_TOTAL + 1], program.totals, 1) - program.count * here.threshold
        inverse = np.linalg.inv(metric)
        # The kernel takes plain positive parts, which are smaller than the barrier's.
        self.form = fixed + inverse.T @ self._total(np.maximum(-values, 0)) @ inverse
        gradient, hessian = self._derivatives(metric.T @ fixed @ metric)

        # X keeps its corner, which is the first entry of the last block. The goal acts on that block alone.
        lows = len(gradient) - len(program.symmetric)
        aim = np.outer(metric[0], goal @ metric[1:])
        sides = np.delete(np.column_stack([gradient, np.r_[np.zeros(lows), self._packed(aim)]]), lows, axis=0)
        hessian = np.delete(np.delete(hessian, lows, axis=0), lows, axis=1)
        scales = 1 / np.sqrt(np.abs(hessian.diagonal()) + 1e-200)[:, None]
        signs = np.where(np.arange(len(hessian)) < lows, 1.0, -1.0)
        self.steps = -scales * np.linalg.solve(hessian * scales * scales.T + np.diag(1e-11 * signs), sides * scales)
        norm = hessian * (signs + signs[:, None]) / 2
        self.squares = self.steps.T @ norm @ self.steps / program.count
        self.steepness = float(np.sqrt(max(self.squares[1, 1], 1e-200)))

    def decrement(self, weight: float) -> float:
        """Return the length of Newton's step for each batch, if the goal has this weight."""
        return float(np.sqrt(abs(np.array([1, weight]) @ self.squares @ [1, weight])))

    def moved(self, weight: float, rise: float) -> tuple[Iterate, float]:
        """Take a damped step towards the path at a higher weight. Return the new iterate, and the weight reached."""
        program, (multipliers, threshold, metric), side = self.program, self.here, self.program.side
        free, step = program.free.shape[1], self.steps @ [1, weight + rise]
        change, shift, stretch = np.split(step, [free, free + len(program.symmetric)])
        change = program.free @ change
        shift, stretch = ((part @ program.symmetric).reshape(side, side) for part in (shift, np.r_[0, stretch]))
        low, high = np.linalg.eigvalsh(stretch)[[0, -1]]
        falls = -change[program.positive] / multipliers[program.positive]
        length = 1 / max(1.0, 0.5 + self.decrement(weight) / 4, -low / 0.75, high / 4, falls.max() / 0.75)
        inverse = np.linalg.inv(metric)
        threshold = threshold + length * inverse.T @ shift @ inverse
        metric = metric @ np.linalg.cholesky(np.eye(side) + length * stretch)
        return Iterate(multipliers + length * change, (threshold + threshold.T) / 2, metric), weight + length * rise

    def _forms(self) -> tuple[Floats, Floats, Floats]:
        """Return the forms R_B, and their derivatives by the first three multipliers.

        The derivative by the mirror's entry (a, b) is minus e_b h' + h e_b', where h is row a of the third result.
        """
        program, sample, side = self.program, self.program.sample, self.program.side
        mirror, multipliers = program.mirror(self.here), self.here.multipliers
        slopes = np.pad(sample.leading, ((0, 0), (0, program.rows - side), (0, 0)))
        by_loss = sample.leading
        if sample.surplus is not None:
            slopes = slopes + (moved := sample.surplus @ mirror)
            by_loss = by_loss + mirror.T @ moved
        by_noise = -sample.allowances[:, None, None] * program.corner
        by_scalars = np.stack([by_noise, by_loss, -sample.weights[:, None, None] * sample.inside], axis=1)
        # R_B is homogeneous in the multipliers, so it is the sum of each times its derivative.
        half = multipliers[LOSS] * mirror.T @ slopes
        forms = np.tensordot(by_scalars, multipliers[:IN_TOTAL], (1, 0)) - half - half.swapaxes(1, 2)
        forms, by_scalars, slopes = (np.concatenate([part, 0 * part[:1]]) for part in (forms, by_scalars, slopes))
        return forms, by_scalars, slopes

    def _derivatives(self, fixed: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and the Hessian, by the free multipliers, T and X in turn."""
        program, metric, count = self.program, self.here.metric, self.program.count
        identity, pairs = np.eye(program.side), np.eye(len(program.symmetric))
        both_kept, both_removed = (part[:, :, None] * part[:, None, :] for part in (self.kept, self.removed))
        bending = self.counts[:, None, None] / (both_kept + both_removed)
        coupling = bending * both_kept
        stiffness = coupling * both_removed

        gradient, hessian, with_threshold, with_moments = self._by_multipliers(stiffness, coupling)
        values = self.here.multipliers[program.positive]
        gradient[program.positive] -= MULTIPLIER_WEIGHT * count / values
        hessian[program.positive, program.positive] += MULTIPLIER_WEIGHT * count / values**2
        totals = metric.T @ program.totals @ metric
        gradient[: IN_TOTAL + 1] += np.einsum("pii->p", totals)
        with_moments[: IN_TOTAL + 1] += self._packed(totals)

        own = _outer(self.vectors, self.vectors)
        by_threshold, mixed, by_moments = (self._on_pairs(own, part) for part in (stiffness, coupling, bending))
        mixed, by_moments = mixed - count * pairs, by_moments + MOMENT_WEIGHT * count * pairs
        free = program.free.T
        with_threshold, with_moments = free @ with_threshold, free @ with_moments
        slack = fixed + self._total(1 / self.removed) + MOMENT_WEIGHT * count * identity
        return (
            np.r_[free @ gradient, self._packed(self._total(self.kept) - count * identity), self._packed(slack)],
            np.block(
                [
                    [free @ hessian @ free.T, with_threshold, with_moments],
                    [with_threshold.T, by_threshold, mixed],
                    [with_moments.T, mixed.T, -by_moments],
                ]
            ),
        )

    def _by_multipliers(self, stiffness: Floats, coupling: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the batches' part of the gradient by the multipliers, and of their three blocks of the Hessian."""
        program, vectors, first = self.program, self.vectors, IN_TOTAL + 1
        size, entries = len(program.free), program.rows * program.columns
        axes = vectors @ self.here.metric.T
        lead, slopes = np.ascontiguousarray(axes[:, :, : program.columns]), axes @ self.by_mirror.swapaxes(1, 2)
        scalars = [axes @ self.by_scalars[:, place] @ axes.swapaxes(1, 2) for place in range(IN_TOTAL)]
        kept = self.kept * self.counts[:, None]

        gradient, hessian = np.zeros(size), np.zeros((size, size))
        gradient[:IN_TOTAL] = [-np.einsum("bii,bi->", scalar, kept) for scalar in scalars]
        gradient[first:] = 2 * _inner(slopes, kept[:, :, None] * lead).ravel()
        for place, scalar in enumerate(scalars):
            weighted = stiffness * scalar
            hessian[place, :IN_TOTAL] = [np.vdot(weighted, other) for other in scalars]
            hessian[place, first:] = hessian[first:, place] = -2 * _inner(slopes, weighted @ lead).ravel()
        crossed, shape = _outer(slopes, lead), (program.rows, program.columns)
        straight = _inner(_outer(slopes, slopes), stiffness @ _outer(lead, lead))
        block = straight.reshape(*np.repeat(shape, 2)).transpose(0, 2, 1, 3)
        block = block + _inner(crossed, stiffness @ crossed).reshape(*shape, *shape).transpose(0, 3, 2, 1)
        hessian[first:, first:] = 2 * block.reshape(entries, entries)
        if program.sample.surplus is not None:
            hessian += self._of_surplus(program.sample.surplus, (axes.swapaxes(1, 2) * kept[:, None, :]) @ axes)

        with_slopes, with_lead, blocks = _outer(slopes, vectors), _outer(lead, vectors), []
        for weights in (stiffness, coupling):
            own = [_inner(vectors, (weights * scalar) @ vectors) for scalar in scalars]
            mixed = _inner(with_slopes, weights @ with_lead).reshape(program.rows, program.side, program.columns, -1)
            by_entry = -2 * mixed.transpose(0, 2, 1, 3).reshape(entries, program.side, program.side)
            blocks.append(-self._packed(np.array([*own, 0 * own[0], *by_entry])))
        return gradient, hessian, blocks[0], blocks[1]

    def _of_surplus(self, surplus: Floats, moments: Floats) -> Floats:
        """Return the Hessian of the one term that is not linear in the multipliers, given the kept second moments."""
        program = self.program
        entries, columns = program.rows * program.columns, slice(program.columns)
        inner = np.tensordot(surplus, moments[:-1, columns, columns], (0, 0)).transpose(0, 2, 1, 3)
        change = np.eye(entries, len(program.free), IN_TOTAL + 1)
        change[:, LOSS] = -program.mirror(self.here)[:, columns].ravel()
        return np.asarray(2 / self.here.multipliers[LOSS] * change.T @ inner.reshape(entries, entries) @ change)

    def _total(self, eigenvalues: Floats) -> Floats:
        """Add up, over the batches, the matrices that have their eigenvectors and these eigenvalues."""
        return _inner(self.vectors, self.vectors * (eigenvalues * self.counts[:, None])[:, :, None])

    def _on_pairs(self, own: Floats, weights: Floats) -> Floats:
        """Return the sum of the weighted squares of a symmetric matrix's entries in each batch's eigenvectors."""
        side, basis = self.program.side, self.program.symmetric
        whole = _inner(own, weights @ own).reshape((side,) * 4).transpose(0, 2, 1, 3)
        return np.asarray(basis @ whole.reshape(side**2, side**2) @ basis.T)

    def _packed(self, matrices: Floats) -> Floats:
        """Write the symmetric parts of matrices in the orthonormal basis."""
        return np.asarray(matrices.reshape(*matrices.shape[:-2], -1) @ self.program.symmetric.T)


def _symmetric_basis(side: int) -> Floats:
    """Return an orthonormal basis of the symmetric matrices, one flat matrix in each row. The corner comes first."""
    first, second = np.triu_indices(side)
    basis, places = np.zeros((len(first), side, side)), np.arange(len(first))
    basis[places, first, second] = basis[places, second, first] = np.where(first == second, 1, np.sqrt(0.5))
    return basis.reshape(len(first), -1)


def _outer(left: Floats, right: Floats) -> Floats:
    """Return the flat outer product of each pair of rows, for two stacks of matrices."""
    return np.asarray(np.einsum("bix,biy->bixy", left, right).reshape(*left.shape[:2], -1))


def _inner(left: Floats, right: Floats) -> Floats:
    """Add up the outer products of all pairs of rows, for two stacks of matrices."""
    return left.reshape(-1, left.shape[2]).T @ right.reshape(-1, right.shape[2])
