"""The squared residuals of a table as quadratic forms: one for all batches, and one for what each can take away.

The forms are in p = (1, z), where z stands for the regressor centre + W z in the units that the basis chooses.

Absorbed columns are constant within groups of rows, up to each row's scale, so a group's loss is at least its sum of
squares about its own mean. That is a sum over pairs of rows divided by the group's weight, and a batch takes away only
the pairs that touch it: at most its own rows' squares, plus its share of the weight times the group's sum of squares.
If the removals can take only a small share s of a group's weight, then by Cauchy-Schwarz they take away at most their
own rows' squares divided by 1 - s, which is less.
"""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from certificates.data import Floats, Integers
from certificates.errors import require
from certificates.moments import remembered
from certificates.sensitivity.crossing import swept
from certificates.sensitivity.enclosure import KEPT_ENTRIES, Enclosure, exact, grams, joined, pieces
from certificates.sensitivity.records import LossBasis
from certificates.sensitivity.table import BatchRows

# The batches' forms, and their shares of the groups, may each fill this many doubles: one gigabyte.
MAX_ENTRIES = 2**27
# A group counts as losing a small share of its weight if the share is at most this.
SAFE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Losses:
    """With any batches removed, the loss at z is at least p' `total` p less the sum of their p' `shares` p.

    Attributes
    ----------
    rows : each row's weighted residual is ``rows @ (1, z, a)``, where a changes the absorbed columns' coefficients.
    core : the columns of the design that z stands for.
    """

    table: BatchRows
    rows: Enclosure
    total: Enclosure
    shares: Enclosure
    core: tuple[int, ...]

    def of_batches(self, regressor: Any) -> Enclosure:
        """Return each batch's sum of weighted squared residuals at the point (z, a)."""
        residuals = self.rows @ exact([1.0, *regressor])
        return (residuals * residuals).means(self.table.sizes) * exact(self.table.sizes)

    def slopes_at(self, point: Enclosure) -> Enclosure:
        """Return each batch's form times the vector `point`."""
        count, side = self.shares.values.shape[:2]
        large = self.shares.values.size > KEPT_ENTRIES
        stacks = (self.shares[piece] for piece in pieces(count, side * side)) if large else [self.shares]
        return joined(np.vstack, *(stack @ point for stack in stacks))


def compute_losses(table: BatchRows, basis: LossBasis) -> Losses:
    """Compute the forms in the coordinates of a basis."""
    absorbed, sizes = list(basis.absorbed), table.sizes
    core = [column for column in table.columns if column not in basis.absorbed]
    side = len(core) + 1
    require(core and len(core) + len(absorbed) == len(table.columns), "The absorbed columns must be some of the fit's.")
    require(len(sizes) * side**2 <= MAX_ENTRIES, "There are too many batches for this many coefficients.")
    require(all(len(row) == len(core) for row in [core, *basis.whitening]), "The whitening matrix has a wrong shape.")
    require(len(basis.whitening) == len(core), "The whitening matrix has a wrong shape.")

    # The first column gives the residual at the centre, and the others give -x W.
    rows = table.combined(basis.exponent, (core, -np.array(basis.whitening)))
    if absorbed:
        require(not table.absorbed, "A basis cannot absorb columns beside the recipe's absorbed effects.")
        _, total, shares = _absorbing(rows, table, *groups_of(table.x[:, absorbed]), basis.limit)
        rows = joined(np.hstack, rows, exact(-table.x[:, absorbed]) * table.roots)
    elif len(table.absorbed) == 1:
        (groups,) = table.absorbed
        rows, total, shares = _absorbing(rows, table, groups, _near_one(table.scales, groups), basis.limit)
    elif table.absorbed:
        rows, total, shares = swept(rows, table, basis.limit)
    else:
        shares = grams(rows, sizes)
        stacks = (shares[piece] for piece in pieces(len(sizes), side * side))
        total = reduce(add, (stack.sums(np.array([len(stack.values)]))[0] for stack in stacks))
    return Losses(table, rows, total, shares, tuple(core))


losses_in = remembered(compute_losses)


def groups_of(absorbed: Floats) -> tuple[Integers, Floats]:
    """Give each row a group and a scale, so that its absorbed entries are its scale times a vector of its group.

    A row whose nonzero entries are all equal has that value as its scale, as weighted indicators need. Other rows have
    the scale 1, and rows of zeros have the scale 0.

    >>> groups, scales = groups_of(np.array([[0.5, 0], [0.25, 0], [0, 0.5]]))
    >>> groups.tolist(), scales.tolist()
    ([1, 1, 0], [0.5, 0.25, 0.5])
    """
    first = absorbed[np.arange(len(absorbed)), (absorbed != 0).argmax(axis=1)]
    scales = np.where(((absorbed == first[:, None]) | (absorbed == 0)).all(axis=1), first, 1.0)
    # Adding zero turns -0.0 into 0.0, so that equal rows have equal bytes.
    patterns = np.ascontiguousarray(absorbed / np.where(scales == 0, 1.0, scales)[:, None] + 0.0)
    groups = np.unique(patterns.view(f"V{8 * patterns.shape[1]}").ravel(), return_inverse=True)[1]
    return groups, _near_one(scales, groups)


def _near_one(scales: Floats, groups: Integers) -> Floats:
    """Divide the scales of each group by a power of two, so that the largest is near 1."""
    peaks = np.zeros(groups.max() + 1)
    np.maximum.at(peaks, groups, np.abs(scales))
    return np.asarray(np.ldexp(scales, -np.frexp(peaks)[1][groups]))


def _absorbing(
    rows: Enclosure, table: BatchRows, groups: Integers, scales: Floats, limit: int
) -> tuple[Enclosure, Enclosure, Enclosure]:
    """Centre each group, and return those rows, the form of them all, and the form that each batch can take away."""
    order, sizes, side = np.argsort(groups, kind="stable"), np.bincount(groups), rows.values.shape[1]
    along = exact(scales[:, None]) * table.roots
    # The rows of zeros have no mean taken from them. Adding 1 to their weight only avoids a division by zero.
    masses = along * along + exact(scales[:, None] == 0)
    inverses = masses[order].means(sizes).reciprocal()
    centred = rows - along * ((along * rows)[order].means(sizes) * inverses)[groups]

    # A cell is the part of a group that lies in one batch. Sorting by group has put each cell's rows together.
    count = len(table.sizes)
    keys, lengths = np.unique(groups * count + table.codes, return_counts=True)
    group, batch = np.divmod(keys, count)
    fractions = (
        (along * along)[order].means(lengths) * inverses[group] * Enclosure.near(lengths / sizes[group])[:, None]
    )
    losable = np.zeros(len(sizes))
    np.maximum.at(losable, group, (fractions.values[:, 0] + fractions.error) * (limit or np.inf))
    safe = losable <= SAFE_SHARE
    # The last factor covers the rounding of these few operations.
    stretch = np.where(safe, 1 / np.sqrt(1 - np.minimum(losable, SAFE_SHARE)) * (1 + 2.0**-40), 1.0)
    total, shares = centred.transposed @ centred, grams(centred * exact(stretch[groups, None]), table.sizes)

    split = (lengths < sizes[group]) & ~safe[group] & (scales[order][np.cumsum(lengths) - 1] != 0)
    used, places = np.unique(group[split], return_inverse=True)
    require(count * len(used) <= MAX_ENTRIES, "Too many groups of the absorbed columns cut across the batches.")
    if not len(used):
        return centred, total, shares
    portions = np.zeros((count, len(used)))
    portions[batch[split], places] = fractions.values[split, 0]
    forms = grams(centred[order[np.isin(groups[order], used)]], sizes[used]).reshaped(-1, side * side)
    parts = [Enclosure(portions[piece], fractions.error) @ forms for piece in pieces(count, len(used) + side * side)]
    return centred, total, shares + joined(np.vstack, *parts).reshaped(count, side, side)
