"""Fixed effects and row weights, as changes to the rows after which plain least squares gives the wanted fit.

Every step is one IEEE operation in a fixed order, so every machine gets the same doubles.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certificates.data.table import Floats, Integers
from certificates.errors import InputError


class Groups(NamedTuple):
    """The groups of one fixed effect. Row i is in the group ``labels[codes[i]]``."""

    codes: Integers
    labels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class GroupMeans:
    """Row i is in the group ``labels[codes[i]]``. Row g of `means` holds group g's mean design, then its mean target.

    Examples
    --------
    >>> centre([np.array([1.0, 3.0])], np.array([0, 0]), ("a",), np.array([0, 0]), None).means.tolist()
    [[2.0]]
    """

    codes: Integers
    labels: tuple[str, ...]
    means: Floats


def centre(
    columns: Sequence[Floats],
    codes: Integers,
    labels: tuple[str, ...],
    batches: Integers | None,
    weights: Floats | None,
) -> GroupMeans:
    """Subtract from each column, in place, its weighted mean within each group."""
    first_rows = np.unique(codes, return_index=True)[1]
    if batches is None or not lie_within(codes, batches):
        raise InputError("A group that is centred must lie within one batch, or other batches would move its mean.")
    weights = np.ones(len(codes)) if weights is None else weights
    totals, means = np.bincount(codes, weights).astype(np.float64), np.empty((len(labels), len(columns)))
    with np.errstate(all="ignore"):
        for j, column in enumerate(columns):
            # Starting from each group's first value loses no digits to a large level, and makes a constant exactly 0.
            start = column[first_rows]
            column -= start[codes]
            # np.bincount adds in the order of the rows.
            shift = np.bincount(codes, weights * column) / totals
            column -= shift[codes]
            means[:, j] = start + shift
    _require_finite([totals, *columns])
    return GroupMeans(codes, labels, means)


def lie_within(finer: Integers, coarser: Integers) -> bool:
    """Say whether the rows of each finer group are all in one coarser group. Both give each row its group's number.

    >>> lie_within(np.array([0, 1, 2, 2]), np.array([0, 0, 1, 1])), lie_within(np.array([0, 0]), np.array([0, 1]))
    (True, False)
    """
    owners = np.zeros(finer.max(initial=0) + 1, np.int64)
    owners[finer] = coarser
    return bool((owners[finer] == coarser).all())


def weigh(columns: Sequence[Floats], weights: Floats) -> None:
    """Multiply each column, in place, by the square roots of the weights."""
    roots = np.sqrt(weights)
    with np.errstate(all="ignore"):
        for column in columns:
            column *= roots
    _require_finite(columns)


def _require_finite(columns: Sequence[Floats]) -> None:
    if not all(np.isfinite(column).all() for column in columns):
        raise InputError("Centring or weighting the rows gives numbers too large for doubles. Use larger units.")
