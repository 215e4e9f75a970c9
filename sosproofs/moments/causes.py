"""Why a bound fails: the columns that make up the offending direction, and the rows or batches that carry it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from certificates.data import Floats, Integers
from certificates.wording import counted
from sosproofs.moments.units import Mask, Units

# A column is named if its weight, for one standard deviation of it, is at least this share of the largest.
NAMED_WEIGHT = 0.2
MOST_COLUMNS_NAMED = 6
MOST_UNITS_NAMED = 8
# Only a unit with a point this many standard deviations out is blamed. Trimming ordinary ones would hide a shift.
OUTLYING = 3.0
# Beside the fewest units that break a bound, those are blamed that lie at least this share as far out as they do.
PEERS = 0.8
# A quarantine holds less than this share of the units. Beyond it, the faulty ones are the table.
MOST_SHARE = 0.5
MOST_ROUNDS = 20
# The filter aims at this share of a bound, since the direction turns a little once units are gone.
AIM = 0.9


@dataclass(frozen=True)
class Cause:
    """One reason for a refutation. The failure is proved, and this account of it is worked out in floating point.

    Attributes
    ----------
    check : which condition failed.
    message : what is wrong, in a sentence.
    columns : the columns concerned. For a direction, each has its weight for one standard deviation, the largest 1.
    carriers : the labels of the batches, or the numbers from 1 of the rows, that carry the failure, the worst first.
        It is empty if no few do.
    value, bound : for a mean, a variance or a higher moment, the figure found and the bound that it breaks.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> cause = certify_moments({"a": [1, -1] * 20 + [30]}, whiten=True, bound=9).cause
    >>> cause.columns, cause.carriers
    ({'a': 1.0}, (41,))
    """

    check: str
    message: str
    columns: dict[str, float]
    carriers: tuple[str | int, ...] = ()
    value: float | None = None
    bound: float | None = None


def named_columns(names: Sequence[str], weights: Floats) -> dict[str, float]:
    """Return the columns that make up a direction, given its weights for one standard deviation of each."""
    order = np.argsort(-np.abs(weights), kind="stable")[:MOST_COLUMNS_NAMED]
    shares = weights / (weights[order[0]] or 1.0)
    return {names[j]: round(float(shares[j]), 3) for j in order if abs(shares[j]) >= NAMED_WEIGHT}


def direction_text(columns: dict[str, float]) -> str:
    """Write a direction as a sum of columns.

    >>> direction_text({"mass": 1.0, "flipper": -0.712})
    "'mass' - 0.71 'flipper'"
    """
    terms = [
        f"{'-' if weight < 0 else '+'} " + f"{abs(weight):.2g} {name!r}".removeprefix("1 ")
        for name, weight in columns.items()
    ]
    return " ".join([*map(repr, list(columns)[:1]), *terms[1:]])


def carriers_text(carriers: Sequence[str | int], noun: str) -> str:
    """Say which units carry a failure.

    >>> carriers_text([3, 9], "row")
    'It is carried by 2 rows: 3, 9.'
    """
    if not carriers:
        return f"No few {'batches' if noun == 'batch' else 'rows'} carry it."
    shown = [*map(repr, carriers[:MOST_UNITS_NAMED]), *(["..."] if len(carriers) > MOST_UNITS_NAMED else [])]
    return f"It is carried by {counted(len(carriers), noun)}: {', '.join(shown)}".removesuffix(".") + "."


def quarantine_columns(
    batch: str | None, quarantine: Sequence[str | int] | None, reasons: Sequence[str]
) -> dict[str, list[Any]]:
    """Return a quarantine as two columns: the row, or the batch under its column's name, and the reason.

    >>> quarantine_columns("shop", ["s7"], ["It is far out."])
    {'shop': ['s7'], 'reason': ['It is far out.']}
    """
    unit = "row" if batch is None else "batch" if batch == "reason" else batch
    return {unit: list(quarantine or ()), "reason": list(reasons)}


@dataclass(frozen=True, eq=False)
class Line:
    """A table's points along one direction, in standard deviations from where they should be centred.

    Point i belongs to the unit ``codes[i]``.
    """

    values: Floats
    codes: Integers

    @classmethod
    def of(cls, units: Units, weights: Floats, average: bool) -> "Line":
        """Project the rows on a direction, and average them by batch if asked."""
        values = units.each_row(lambda x: x @ weights)
        return cls(units.sums(values) / units.sizes, np.arange(units.count)) if average else cls(values, units.codes)

    def standardised(self, kept: Mask, centre: bool) -> tuple["Line", float]:
        """Return the line in units of its kept points' own spread, and that spread."""
        inside = kept[self.codes]
        values = self.values - self.values[inside].mean() if centre else self.values
        largest = float(np.abs(values[inside]).max()) or 1.0
        spread = largest * float(np.sqrt(np.square(values[inside] / largest).mean())) or 1.0
        return Line(values / spread, self.codes), spread

    def few_carriers(self, power: int, bound: float, count: int) -> Integers:
        """Return the `carriers` among all the units, or none if no few units will do."""
        suspects, suffice = self.carriers(power, bound, np.ones(count, dtype=bool))
        return suspects if suffice and len(suspects) < MOST_SHARE * count else suspects[:0]

    def reasons(self, chosen: Integers, columns: dict[str, float], average: bool) -> dict[int, str]:
        """Say of each chosen unit how far out it lies."""
        reach, along = self.reach(int(self.codes.max()) + 1), direction_text(columns)
        point = "Its average lies" if average else "It reaches"
        return {unit: f"{point} {reach[unit]:.3g} standard deviations out along {along}." for unit in chosen.tolist()}

    def reach(self, count: int) -> Floats:
        """Return how far out each unit's farthest point lies."""
        farthest = np.zeros(count)
        np.maximum.at(farthest, self.codes, np.abs(self.values))
        return farthest

    def carriers(self, power: int, bound: float, kept: Mask) -> tuple[Integers, bool]:
        """Return the few outlying units that lift the mean of a power above a bound, the worst first.

        This is one step of the paper's filter. The second result says whether the bound holds without them.
        """
        count = len(kept)
        # Scaling by the largest keeps a high power of a gross outlier finite.
        scale = max(float(np.abs(self.values[kept[self.codes]]).max()), 1.0)
        powers = np.clip(self.values / scale, -1, 1) ** power
        excess = np.bincount(self.codes, powers - bound * scale**-power, count)
        suspect = kept & (excess > 0) & (self.reach(count) > OUTLYING)
        order = np.flatnonzero(suspect)[np.argsort(-excess[suspect], kind="stable")]
        # Adding from the smallest up keeps the small terms from being lost beside the large.
        left = excess[kept & ~suspect].sum() + np.append(np.cumsum(excess[order][::-1])[::-1], 0)
        if left[-1] > 0:
            return order, False
        needed = int(np.argmax(left <= 0))
        if not needed:
            return order[:0], True
        typical = (np.bincount(self.codes, powers, count) / np.bincount(self.codes))[order] ** (1 / power)
        return order[(np.arange(len(order)) < needed) | (typical >= PEERS * np.median(typical[:needed]))], True
