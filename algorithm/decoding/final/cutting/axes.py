"""Axes of the features along which some batches are unlike the rest. Along each, the rows have variance 1."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from algorithm.decoding.batchwise.averages import whitening
from certificates.data import Floats, Integers

# Flat axes are sought from this many columns, the most collinear ones, in this many steps each.
STARTS, STEPS = 6, 5


@dataclass(frozen=True, eq=False)
class Cloud:
    """`points` are the rows less `centre`, times `white`. They come batch by batch, in runs of these `sizes`."""

    points: Floats
    sizes: Integers
    centre: Floats
    white: Floats

    @classmethod
    def of(cls, rows: Floats, sizes: Integers) -> "Cloud":
        """From rows in which no column is constant."""
        centre = rows.mean(axis=0)
        white = whitening((rows - centre).T @ (rows - centre) / len(rows), np.eye(len(centre)))
        return cls((rows - centre) @ white, sizes, centre, white)

    def most_shifted(self) -> Floats:
        """The axis along which the batches' means vary most."""
        means = self._by_batch(self.points)
        return np.asarray(self.white @ np.linalg.eigh(means.T @ means)[1][:, -1])

    def most_stretched(self) -> tuple[Floats, float]:
        """The axis along which the batches of high leverage reach out, and the rows' mean along it."""
        leverages = np.repeat(self._by_batch(np.square(self.points)).sum(axis=1), self.sizes)
        axis = self.white @ np.linalg.eigh(self.points.T * leverages @ self.points)[1][:, -1]
        return axis, float(self.centre @ axis)

    def flattest(self, count: int) -> Iterator[tuple[Floats, float]]:
        """Axes along which `count` batches hardly vary, and their mean along each.

        Where clean features are nearly collinear, a batch with one of them wrong is far out along such an axis, and
        sets its coefficient alone. Each search takes turns at picking the flattest batches and their flattest axis.
        """
        # Row j is the axis of column j's residual on the others. Its length is the root of the variance inflation.
        residuals = self.white * np.linalg.norm(np.linalg.pinv(self.white), axis=0)[:, None]
        for column in np.argsort(-np.linalg.norm(residuals, axis=1))[:STARTS]:
            axis, mean = residuals[column], 0.0
            for _ in range(STEPS):
                spreads = self._by_batch(np.square(self.points @ axis - mean)[:, None])[:, 0]
                flat = self.points[np.repeat(spreads <= np.partition(spreads, count - 1)[count - 1], self.sizes)]
                centre = flat.mean(axis=0)
                axis = np.linalg.eigh((flat - centre).T @ (flat - centre))[1][:, 0]
                mean = float(centre @ axis)
            yield self.white @ axis, mean + float(self.centre @ self.white @ axis)

    def _by_batch(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, np.cumsum(self.sizes) - self.sizes) / self.sizes[:, None])
