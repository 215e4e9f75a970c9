"""A greedy search for the batches whose removal moves least squares furthest: a radius can be no smaller."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from algorithm.audit.evidence.coordinates import Coordinates
from certificates.data import Floats, Integers

# The search settles in two or three steps.
STEPS = 4


def left_out(share: str, count: int) -> int:
    """The most of `count` batches that can go, if at least this share is kept."""
    return count - math.ceil(Fraction(share) * count)


def worst_shifts(coordinates: Coordinates, residuals: Floats, shares: Sequence[str], starts: int = 1) -> list[float]:
    """For each share, the largest change of fit that was found over subsets of at least that share of the batches.

    Batches weigh equally, and the change is the root mean square change in prediction over all of them.
    From each of `starts` directions and its opposite: drop the batches that pull most against it, refit, and turn
    towards where the fit went. All the climbs take each step together, in two passes over the rows.
    """
    count, scale = len(coordinates.own.sizes), float(np.abs(residuals).max()) or 1.0
    problem = _Problem.of(coordinates, residuals, scale)
    first = problem.first_directions(starts)
    dropped = np.repeat([left_out(share, count) for share in shares], len(first))
    directions = np.tile(first, (len(shares), 1))
    shifts, worst = np.zeros_like(directions), np.zeros(len(directions))
    for _ in range(STEPS):
        directions = shifts = problem.fits_without(problem.least_supporting(directions, shifts, dropped))
        worst = np.maximum(worst, np.linalg.norm(shifts, axis=1))
    return list((scale * worst.reshape(len(shares), -1).max(axis=1) / math.sqrt(count)).tolist())


@dataclass(frozen=True, eq=False)
class _Problem:
    """Least squares in which a batch's rows weigh 1 in all, and the design times `basis` is orthonormal.

    The length of a change of coefficients is then that of the change in prediction.
    """

    coordinates: Coordinates
    residuals: Floats
    scale: float
    basis: Floats

    @classmethod
    def of(cls, coordinates: Coordinates, residuals: Floats, scale: float) -> "_Problem":
        rough = cls(coordinates, residuals, scale, np.asarray(coordinates.whitening))
        second = sum(design.T @ design for design, _, _ in rough._blocks())
        return cls(coordinates, residuals, scale, rough.basis @ np.linalg.inv(np.linalg.cholesky(second)).T)

    def first_directions(self, starts: int) -> Floats:
        """As rows: the axes along which the batches' pulls vary most, both ways, and against the longest pulls."""
        pulls = self._by_batch(self.basis.shape[1], lambda design, target: design.T * target)
        axes = np.linalg.eigh(pulls @ pulls.T)[1].T[-starts:]
        longest = pulls.T[np.argsort(-np.einsum("db,db->b", pulls, pulls))[:starts]]
        return np.vstack([axes, -axes, -longest])

    def least_supporting(self, directions: Floats, shifts: Floats, dropped: Integers) -> Any:
        """For each climb, a mask of the batches that pull most against its direction."""
        supports = self._by_batch(len(shifts), lambda x, target: (directions @ x.T) * (target - shifts @ x.T))
        out = np.zeros(supports.shape, dtype=bool)
        for mask, support, count in zip(out, supports, dropped.tolist(), strict=True):
            mask[np.argpartition(support, count)[:count]] = True
        return out

    def fits_without(self, out: Any) -> Floats:
        """For each mask, the fit on the other batches."""
        width = self.basis.shape[1]
        seconds, pulls = np.tile(np.eye(width), (len(out), 1, 1)), np.zeros((len(out), width))
        for design, target, codes in self._blocks():
            gone = out[:, codes]
            pulls += np.where(gone, 0.0, target) @ design
            for second, mask in zip(seconds, gone, strict=True):
                removed = design.compress(mask, axis=0)
                second -= removed.T @ removed
        return np.asarray(np.linalg.solve(seconds, pulls[:, :, None])[:, :, 0])

    def _by_batch(self, height: int, by_row: Callable[[Floats, Floats], Floats]) -> Floats:
        """Totals only rank batches and directions, so single precision will do, at half the memory."""
        totals: Any = np.zeros((height, len(self.coordinates.own.sizes)), dtype=np.float32)
        for design, target, codes in self._blocks():
            starts = np.flatnonzero(np.diff(codes, prepend=-1))
            totals[:, codes[0] : codes[-1] + 1] += np.add.reduceat(by_row(design, target), starts, axis=1)
        return np.asarray(totals)

    def _blocks(self) -> Iterator[tuple[Floats, Floats, Integers]]:
        for rows, x in self.coordinates.blocks():
            codes = self.coordinates.codes[rows]
            roots = 1 / np.sqrt(self.coordinates.own.sizes[codes])
            yield x @ self.basis * roots[:, None], self.residuals[rows] / self.scale * roots, codes
