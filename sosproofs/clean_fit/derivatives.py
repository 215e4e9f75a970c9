"""The barrier function of the program, with its gradient and its Hessian, in coordinates where X is the identity.

Arrays run over the batches first. The last batch is the form of zeros, which counts once for each batch that may be
missing. The unknowns are the free multipliers, T and X, in this order.
"""

import numpy as np

from certificates.data import Floats
from sosproofs.clean_fit.program import IN_TOTAL, LOSS, MIRROR, Ellipsoid, Iterate, Program

# For each batch, the barrier that keeps X definite weighs the first amount, and that of each multiplier the second.
MOMENT_WEIGHT, MULTIPLIER_WEIGHT = 1.0, 0.2
# The Hessian is summed over stretches of batches whose largest arrays have this many entries, and so stay in the cache.
STRETCH_ENTRIES = 2**15


class Point:
    """The barrier function at one iterate.

    Attributes
    ----------
    vectors : for each batch, the eigenvectors of Y' (R_B - T) Y, as rows. `axes` holds Y times them.
    kept, removed : how far the relaxation keeps and removes the batch in each of those directions. They add up to 1.
    shape : the ellipsoid that the kernel would prove from this iterate, if the sample were the whole table.
    by_multipliers, by_threshold, by_moments : the three parts of the gradient.
    """

    def __init__(self, program: Program, iterate: Iterate) -> None:
        self.program, self.iterate = program, iterate
        (multipliers, threshold, metric), count = iterate, program.count
        self.counts = np.r_[program.sample.counts, max(program.sample.missing, 0.25)]
        forms, self.scalars, self.slopes = _forms(program, iterate)
        values, vectors = np.linalg.eigh(metric.T @ (forms - threshold) @ metric)
        self.vectors = np.ascontiguousarray(vectors.swapaxes(1, 2))
        self.axes = (self.vectors.reshape(-1, program.side) @ metric.T).reshape(vectors.shape)
        # The two forms of one formula avoid cancellation on each side of zero.
        wide = (np.hypot(values, 2) + np.abs(values)) / 2
        self.kept = 1 / (1 + np.where(values > 0, wide, 1 / wide))
        self.removed = 1 / (1 + np.where(values > 0, 1 / wide, wide))

        fixed = np.tensordot(multipliers[:MIRROR], program.totals, 1) - count * threshold
        inverse, identity = np.linalg.inv(metric), np.eye(program.side)
        # The kernel takes plain positive parts, which are smaller than the barrier's.
        self.shape = Ellipsoid.of(fixed + inverse.T @ self._total(np.maximum(-values, 0)) @ inverse)
        self.by_moments = metric.T @ fixed @ metric + self._total(1 / self.removed) + MOMENT_WEIGHT * count * identity
        self.by_threshold = self._total(self.kept) - count * identity

        self.kept_moments = (self.axes * (self.kept * self.counts[:, None])[:, :, None]).swapaxes(1, 2) @ self.axes
        gradient = np.zeros(len(multipliers))
        gradient[:MIRROR] = np.tensordot(program.totals, metric @ metric.T, 2)
        gradient[:IN_TOTAL] -= [np.vdot(scalar, self.kept_moments) for scalar in self.scalars]
        gradient[MIRROR:] = 2 * (self.slopes @ self.kept_moments[:, :, : program.columns]).sum(axis=0).ravel()
        gradient[program.positive] -= MULTIPLIER_WEIGHT * count / multipliers[program.positive]
        self.by_multipliers = gradient @ program.free

    def hessian(self) -> Floats:
        """Return the Hessian, which is positive in the multipliers and T, and negative in X."""
        program, (multipliers, _, metric) = self.program, self.iterate
        step = max(8, STRETCH_ENTRIES // (program.side * program.rows**2))
        parts = self._stretch(slice(step))
        for start in range(step, len(self.counts), step):
            for total, part in zip(parts, self._stretch(slice(start, start + step)), strict=True):
                total += part
        scalars, with_mirror, straight, crossed, *others = parts

        rows, columns, count = program.rows, program.columns, program.count
        own = np.zeros((len(multipliers), len(multipliers)))
        own[:IN_TOTAL, :IN_TOTAL], own[:IN_TOTAL, MIRROR:] = scalars, -2 * with_mirror.reshape(IN_TOTAL, -1)
        own[MIRROR:, :IN_TOTAL] = own[:IN_TOTAL, MIRROR:].T
        straight = straight.reshape(rows, rows, columns, columns).transpose(0, 2, 1, 3)
        crossed = crossed.reshape(rows, columns, rows, columns).transpose(0, 3, 2, 1)
        own[MIRROR:, MIRROR:] = 2 * (straight + crossed).reshape(rows * columns, -1)
        own[program.positive, program.positive] += MULTIPLIER_WEIGHT * count / multipliers[program.positive] ** 2
        own = program.free.T @ (own + self._of_surplus()) @ program.free

        with_threshold, with_moments = self._mixed(*others[:2]), self._mixed(*others[2:4])
        with_moments[:MIRROR] += program.packed(metric.T @ program.totals @ metric)
        with_threshold, with_moments = program.free.T @ with_threshold, program.free.T @ with_moments
        (stiffness, coupling, bending), identity = map(self._on_pairs, others[4:]), np.eye(len(program.symmetric))
        coupling, bending = coupling - count * identity, bending + MOMENT_WEIGHT * count * identity
        return np.block(
            [
                [own, with_threshold, with_moments],
                [with_threshold.T, stiffness, coupling],
                [with_moments.T, coupling.T, -bending],
            ]
        )

    def _stretch(self, batches: slice) -> list[Floats]:
        """Return the sums over some batches from which the Hessian is put together.

        In a batch's eigenvectors the Hessian is diagonal. The weight of an entry is its stiffness for two changes of
        the form, its bending for two changes of X, and its coupling for one of each.
        """
        vectors, axes = self.vectors[batches], self.axes[batches]
        kept, removed = (part[batches, :, None] * part[batches, None, :] for part in (self.kept, self.removed))
        bending = self.counts[batches, None, None] / (kept + removed)
        coupling = bending * kept
        stiffness = coupling * removed
        turned = np.ascontiguousarray(axes.swapaxes(1, 2))
        scalars = np.array([axes @ scalar[batches] @ turned for scalar in self.scalars])
        lead, slopes = axes[:, :, : self.program.columns], axes @ self.slopes[batches].swapaxes(1, 2).copy()

        stiff, crossed = stiffness * scalars, _outer(slopes, lead)
        sums = [
            stiff.reshape(IN_TOTAL, -1) @ scalars.reshape(IN_TOTAL, -1).T,
            np.array([_inner(slopes, part) for part in stiff @ lead]),
            _inner(_outer(slopes, slopes), stiffness @ _outer(lead, lead)),
            _inner(crossed, stiffness @ crossed),
        ]
        with_slopes, with_lead, own = _outer(slopes, vectors), _outer(lead, vectors), _outer(vectors, vectors)
        for weights in (stiffness, coupling):
            sums.append(np.array([_inner(vectors, part) for part in (weights * scalars) @ vectors]))
            sums.append(_inner(with_slopes, weights @ with_lead))
        return sums + [_inner(own, weights @ own) for weights in (stiffness, coupling, bending)]

    def _mixed(self, of_scalars: Floats, of_mirror: Floats) -> Floats:
        """Return the block of the Hessian between the multipliers and one of the two matrices."""
        program = self.program
        blocks = of_mirror.reshape(program.rows, program.side, program.columns, -1).transpose(0, 2, 1, 3)
        entries = blocks.reshape(-1, program.side, program.side)
        return program.packed(np.concatenate([-of_scalars, 0 * of_scalars[:1], 2 * entries]))

    def _on_pairs(self, sums: Floats) -> Floats:
        """Return the block of the Hessian between two of the matrices."""
        side, basis = self.program.side, self.program.symmetric
        return np.asarray(basis @ sums.reshape((side,) * 4).transpose(0, 2, 1, 3).reshape(side**2, -1) @ basis.T)

    def _of_surplus(self) -> Floats:
        """Return the Hessian of the one term that is not linear in the multipliers."""
        program, size = self.program, len(self.iterate.multipliers)
        if program.sample.surplus is None:
            return np.zeros((size, size))
        entries, columns = size - MIRROR, slice(program.columns)
        inner = np.tensordot(program.sample.surplus, self.kept_moments[:-1, columns, columns], (0, 0))
        change = np.eye(entries, size, MIRROR)
        change[:, LOSS] = -program.mirror(self.iterate)[:, columns].ravel()
        inner = inner.transpose(0, 2, 1, 3).reshape(entries, entries) * 2 / self.iterate.multipliers[LOSS]
        return np.asarray(change.T @ inner @ change)

    def _total(self, eigenvalues: Floats) -> Floats:
        """Add up, over the batches, the matrices that have their eigenvectors and these eigenvalues."""
        return _inner(self.vectors, self.vectors * (eigenvalues * self.counts[:, None])[:, :, None])


def _forms(program: Program, iterate: Iterate) -> tuple[Floats, Floats, Floats]:
    """Return the forms R_B, their derivatives by the first three multipliers, and those by the mirror.

    The derivative by the mirror's entry (a, b) is minus e_b h' + h e_b', where h is row a of the last result.
    """
    sample, side, mirror = program.sample, program.side, program.mirror(iterate)
    count = len(sample.counts) + 1
    scalars, slopes = np.zeros((IN_TOTAL, count, side, side)), np.zeros((count, program.rows, side))
    by_noise, by_loss, by_inside = scalars[:, :-1]
    by_noise[:, 0, 0], by_inside[:] = -sample.allowances, -sample.discounts
    by_loss[:] = slopes[:-1, :side] = sample.leading
    if sample.surplus is not None:
        moved = sample.surplus @ mirror
        slopes[:-1] += moved
        by_loss += mirror.T @ moved
    # R_B is homogeneous in the multipliers, so it is the sum of each times its derivative.
    half = iterate.multipliers[LOSS] * mirror.T @ slopes
    return np.tensordot(iterate.multipliers[:IN_TOTAL], scalars, 1) - half - half.swapaxes(1, 2), scalars, slopes


def _outer(left: Floats, right: Floats) -> Floats:
    """Return the flat outer product of each pair of rows, for two stacks of matrices."""
    return np.asarray(np.einsum("bix,biy->bixy", left, right).reshape(*left.shape[:2], -1))


def _inner(left: Floats, right: Floats) -> Floats:
    """Add up the outer products of all pairs of rows, for two stacks of matrices."""
    return left.reshape(-1, left.shape[2]).T @ right.reshape(-1, right.shape[2])
