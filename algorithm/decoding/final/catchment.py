"""The batches that count for one entry of the list, as a rule that holds on the sample and on the whole table alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algorithm.decoding.batchwise.sample import Sample
from certificates.data import Floats

# One number for each batch, such as the size of a column in it.
Trait = Callable[[Sample], Floats]


@dataclass(frozen=True, eq=False)
class Side:
    """The batches above a threshold in some trait, or the others."""

    trait: Trait
    threshold: float
    above: bool


@dataclass(frozen=True, eq=False)
class Part:
    """Those batches of the population at `place` in the mixture that are on all these sides."""

    place: int
    sides: tuple[Side, ...] = ()

    def claim(self, sample: Sample, claims: Floats) -> Floats:
        """Its responsibility for each batch, given those of all populations."""
        inside = [(side.trait(sample) > side.threshold) == side.above for side in self.sides]
        return np.asarray(claims[self.place] * np.all(inside, axis=0))


@dataclass(frozen=True, eq=False)
class Catchment:
    """Parts that count as one population, led by the first. `favour` multiplies the odds that a batch is in it."""

    parts: tuple[Part, ...]
    favour: float = 1.0

    @property
    def leader(self) -> int:
        """The place of the population whose regressor is the starting point, and whose noise is reported."""
        return self.parts[0].place

    def claims(self, sample: Sample, claims: Floats) -> Floats:
        """A row of responsibilities for each part."""
        own = np.array([part.claim(sample, claims) for part in self.parts])
        return np.asarray(own * self.favour / (1 + (self.favour - 1) * own.sum(axis=0)))

    def claim(self, sample: Sample, claims: Floats) -> Floats:
        """Its responsibility for each batch."""
        return np.asarray(self.claims(sample, claims).sum(axis=0))
