"""The losses of a fit with several absorbed fixed effects, which get no coordinates of their own.

Let r be the residuals once the effects are fitted on all the rows, and D the effects' indicators. Suppose that the
removed rows hold at most the share s of |D a|^2, for every a. By Cauchy-Schwarz, removing them and fitting the effects
again then takes away at most their own squares of r, divided by 1 - s.

To bound s, measure a by the sum of n a^2 over the levels, where n is a level's weight. The removed rows hold at most
the largest share that they can take of any level, once for each effect. All the rows hold at least the least eigenvalue
of D'D in that measure, which is large if the rows link the levels well.
"""

from dataclasses import dataclass

import numpy as np

from certificates.data import Floats, Integers
from certificates.data.transforms import lie_within
from certificates.errors import require
from certificates.moments import remembered
from certificates.sensitivity.enclosure import Enclosure, exact, grams, joined
from certificates.sensitivity.lemmas import largest_eigenvalue
from certificates.sensitivity.table import BatchRows
from certificates.work import spend

# D'D is held in full, and so is the weight that each group of the nested effect has in each level.
MAX_LEVELS, MAX_CELLS = 2048, 2**23
# Past this share s, the bound would be twenty times the removed rows' own squares.
MOST_SHARE = 0.95
# This part of the least eigenvalue pays for the rounding that keeps r from being exactly orthogonal to D.
SPARE = 2.0**-10


@dataclass(frozen=True, eq=False)
class Crossing:
    """The absorbed effects of a table.

    Attributes
    ----------
    nested : the groups of the largest effect that lies within the batches, if one does. It is removed by centring.
    levels : for each other effect, each row's level. The levels of all of them are numbered together, up to `count`.
    along : each row's entry in an indicator, as a column.
    """

    table: BatchRows
    nested: Integers | None
    levels: tuple[Integers, ...]
    count: int
    along: Enclosure

    @property
    def groups(self) -> int:
        """Return the number of groups of the nested effect."""
        return 0 if self.nested is None else int(self.nested.max()) + 1

    def by_level(self, rows: Enclosure) -> Enclosure:
        """Add up the rows of each level."""
        sums = [rows.sums_by(levels, self.count) for levels in self.levels]
        return sum(sums[1:], sums[0])

    def centred(self, rows: Enclosure) -> Enclosure:
        """Take the nested effect out of the rows."""
        if self.nested is None:
            return rows
        masses, sums = ((self.along * each).sums_by(self.nested, self.groups) for each in (self.along, rows))
        return rows - self.along * (sums * masses.reciprocal())[self.nested]


@remembered
def crossing_of(table: BatchRows) -> Crossing:
    """Set the nested effect apart from the others."""
    effects = sorted(table.absorbed, key=lambda codes: -int(codes.max()))
    place = next((place for place, codes in enumerate(effects) if lie_within(codes, table.codes)), None)
    nested = None if place is None else effects.pop(place)
    starts = np.cumsum([0, *(int(codes.max()) + 1 for codes in effects)]).tolist()
    levels = tuple(codes + start for codes, start in zip(effects, starts, strict=False))
    scales = np.ldexp(table.scales, -np.frexp(table.scales.max())[1])
    return Crossing(table, nested, levels, starts[-1], Enclosure(scales[:, None], 2.0**-1000) * table.roots)


@remembered
def _units(crossing: Crossing) -> Floats:
    """Return about one over the root of each level's weight, as a column. Any positive numbers would be valid."""
    masses = crossing.by_level(crossing.along * crossing.along)
    return np.asarray(np.sqrt(masses.reciprocal().values))


def removable_share(crossing: Crossing, k: int) -> float:
    """Bound the share of any level's weight that k batches hold, times the number of effects that are not nested."""
    table, units, most = crossing.table, _units(crossing)[:, 0], 0.0
    for levels in crossing.levels:
        cells, places = np.unique(levels * len(table.sizes) + table.codes, return_inverse=True)
        masses, owners = (crossing.along * crossing.along).sums_by(places, len(cells)), cells // len(table.sizes)
        # Within each level the heaviest cells come first, and the first k count.
        order = np.lexsort((-masses.values[:, 0], owners))
        counted = np.arange(len(cells)) - np.searchsorted(owners, owners) < k
        taken = np.bincount(owners, (masses.values[order, 0] + masses.error) * counted, crossing.count)
        most = max(most, float((taken * units**2).max()))
    # The last factor covers the rounding of a sum of fewer than 2^32 positive terms.
    return len(crossing.levels) * most * (1 + 2.0**-20)


def linking_work(crossing: Crossing) -> int:
    """Estimate the work of `linking`."""
    passes = 2000 * len(crossing.along.values) * (1 + len(crossing.levels)) ** 2
    return passes + crossing.count**2 * (200 + crossing.count + crossing.groups // 2)


@remembered
def linking(crossing: Crossing) -> tuple[Floats, float]:
    """Return D'D in the measure of the levels' weights, made invertible, and a lower bound on its eigenvalues."""
    count, units, masses = crossing.count, _units(crossing), crossing.along * crossing.along
    fits = count <= MAX_LEVELS and count * crossing.groups <= MAX_CELLS
    require(fits, "The fixed effects that cross the batches have too many levels.")
    spend(linking_work(crossing))
    gram = exact(np.zeros((count, count)))
    weighted = [masses * exact(units[levels]) for levels in crossing.levels]
    for first, own in zip(crossing.levels, weighted, strict=True):
        for second in crossing.levels:
            gram += (own * exact(units[second])).sums_by(first * count + second, count**2).reshaped(count, count)
    if crossing.nested is not None:
        keys = np.concatenate([crossing.nested * count + levels for levels in crossing.levels])
        cells = joined(np.vstack, *weighted).sums_by(keys, crossing.groups * count).reshaped(-1, count)
        gram -= cells.transposed @ (cells * masses.sums_by(crossing.nested, crossing.groups).reciprocal())
    # A constant moves freely from one effect to another. So all effects but one may be taken to have the mean 0, and
    # then the squares of their means may be added.
    for levels in crossing.levels[crossing.nested is None :]:
        mean = (np.bincount(levels, minlength=count) > 0)[:, None] / units
        mean /= np.linalg.norm(mean)
        gram += exact(mean) * exact(mean.T)
    return gram.values, -largest_eigenvalue(Enclosure(-gram.values, gram.error))


def swept(rows: Enclosure, table: BatchRows, limit: int) -> tuple[Enclosure, Enclosure, Enclosure]:
    """Take the effects out of the rows. Return those rows, the form of them all, and what each batch can take away."""
    crossing = crossing_of(table)
    require(limit > 0, "With several absorbed effects, a basis must have a limit.")
    share, too_much = removable_share(crossing, limit), "The removals can take too much of a fixed effect's level."
    require(share < MOST_SHARE, too_much)
    (gram, least), units = linking(crossing), _units(crossing)
    require(share < MOST_SHARE * least, too_much)

    def pulls(residuals: Enclosure) -> Enclosure:
        return crossing.by_level(crossing.along * residuals) * exact(units)

    # Any values of the effects would be valid here. What they leave over is paid for below.
    values = units * np.linalg.solve(gram, pulls(crossing.centred(rows)).values)
    for levels in crossing.levels:
        rows -= crossing.along * exact(values[levels])
    rows = crossing.centred(rows)
    left = pulls(rows)
    total = rows.transposed @ rows - (left.transposed @ left) * exact(2 / (SPARE * least))
    stretch = (1 - share / (least * (1 - SPARE))) ** -0.5 * (1 + 2.0**-40)
    return rows, total, grams(rows * exact(stretch), table.sizes)
