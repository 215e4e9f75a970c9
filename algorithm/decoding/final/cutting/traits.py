"""Numbers that describe a batch, and in which clean batches are alike."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from algorithm.decoding.batchwise.sample import Sample
from algorithm.decoding.final.catchment import Trait
from algorithm.decoding.final.cutting.axes import Cloud
from algorithm.decoding.final.entries import Entry
from certificates.data import Floats

# A size below this part of the usual one counts as zero.
NOTHING = 1e-4
# A target, or a column that is constant in each batch, with no more values than this has gaps by its nature.
FEW_VALUES = 12


def traits_of(entry: Entry, fewest: int) -> Iterator[Trait]:
    """The worst residual; the size of each column and of all; and the mean and the size along some telling axes.

    Sizes are logarithms, and means are in standard deviations. A group worth finding has `fewest` batches.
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
        cloud = Cloud.of(rows, own.sizes)
        yield partial(_mean, axes @ cloud.most_shifted())
        for axis, centre in [cloud.most_stretched(), *cloud.flattest(fewest)]:
            yield partial(_size, axes @ axis[:, None], centre)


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
