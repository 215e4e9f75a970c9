"""Numbers that describe a batch, and in which clean batches are alike."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from algorithm.decoding.batchwise.averages import whitening
from algorithm.decoding.batchwise.sample import Sample
from algorithm.decoding.final.catchment import Trait
from algorithm.decoding.final.entries import Entry
from certificates.data import Floats

# A size below this part of the usual one counts as zero.
NOTHING = 1e-4
# A target, or a column that is constant in each batch, with no more values than this has gaps by its nature.
FEW_VALUES = 12


def traits_of(entry: Entry) -> Iterator[Trait]:
    """The worst residual; the size of each column and of all; the mean and the size where those vary most.

    Sizes are logarithms, and means are in standard deviations.
    """
    own = entry.own
    if len(np.unique(own.y[own.present])) > FEW_VALUES:
        yield partial(_worst_residual, entry.fit.coefficients, NOTHING * entry.sigma)
    axes = np.eye(own.columns)[:, [column for column in range(own.columns) if _is_measurement(own, column)]]
    rows = own.x[own.present] @ axes
    scaled = axes / np.abs(rows).mean(axis=0)
    yield from (partial(_size, axis[:, None], 0.0) for axis in scaled.T)
    if axes.shape[1] > 1:
        yield partial(_size, scaled, 0.0)
        yield from _along_extreme_axes(own, axes, rows)


def _along_extreme_axes(own: Sample, axes: Floats, rows: Floats) -> Iterator[Trait]:
    centre, starts = rows.mean(axis=0), np.cumsum(own.sizes) - own.sizes
    white = whitening((rows - centre).T @ (rows - centre) / len(rows), np.eye(len(centre)))
    points = (rows - centre) @ white
    means = np.add.reduceat(points, starts) / own.sizes[:, None]
    leverages = np.add.reduceat(np.square(points).sum(axis=1), starts) / own.sizes
    scatters = [means.T @ means, points.T * np.repeat(leverages, own.sizes) @ points]
    shifted, stretched = (white @ np.linalg.eigh(scatter)[1][:, -1] for scatter in scatters)
    yield partial(_mean, axes @ shifted)
    yield partial(_size, axes @ stretched[:, None], float(centre @ stretched))


def _is_measurement(own: Sample, column: int) -> bool:
    """Whether it is neither an indicator, nor a code for kinds of batches."""
    values = own.x[:, :, column]
    by_batch = (values == values[:, :1])[own.present].all()
    return len(np.unique(values[own.present])) > (FEW_VALUES if by_batch else 2)


def _worst_residual(coefficients: Floats, floor: float, sample: Sample) -> Floats:
    return np.asarray(np.log(np.abs(sample.y - sample.predictions(coefficients)).max(axis=1) + floor))


def _size(axes: Floats, centre: float, sample: Sample) -> Floats:
    squares = np.square(sample.predictions(axes) - centre).sum(axis=2) * sample.present
    return np.asarray(np.log(squares.sum(axis=1) / sample.sizes + NOTHING**2) / 2)


def _mean(axis: Floats, sample: Sample) -> Floats:
    return np.asarray(sample.predictions(axis).sum(axis=1) / sample.sizes)
