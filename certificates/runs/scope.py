"""What a run's findings are about, and what the checker reports of each."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from certificates.data import Dataset, Selection
from certificates.errors import InvalidCertificate
from certificates.moments import Matrix, Points, Vector, matrix_of, remembered, selection_of
from certificates.rationals import rational, rational_text, rounded
from certificates.wording import counted, listed, name_changes


class Entry(NamedTuple):
    """One line of what the checker established. The statement is empty if the finding has no certificate.

    A `trivial` statement is true, but would be as true of a wrong answer, so it is not counted as a result.
    """

    name: str
    verdict: str
    statement: str = ""
    trivial: bool = False


@dataclass(frozen=True)
class Judgement:
    """A verdict, the figure that decides it, bounds on the quantity, and the sentence that says what was proved."""

    verdict: str
    figure: float | None
    lower: float | None = None
    upper: float | None = None
    statement: str = field(default="", compare=False)
    trivial: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class ProvedWhitening:
    """Coordinates x W in which every eigenvalue of the second moment lies from `least` to `most`, both positive.

    They are `complete` if they span every direction in which the rows are not all zero.
    """

    matrix: Matrix
    least: Fraction
    most: Fraction
    complete: bool


@dataclass(frozen=True)
class Scope:
    """What some findings are about: the whole table, or one candidate on its batches.

    Attributes
    ----------
    coefficients, weights, aliased : the candidate's fit as the run prints it. The table's coefficients are zeros.
    unit : the residuals are measured in multiples of this.
    batches : the candidate's labels, or None for the whole table.
    whitening : the coordinates that the finding on the rank vouches for, if any.
    rivals : the coefficients of the candidate's rivals.
    groups, vectors : the labels and the coefficients of every candidate.
    """

    dataset: Dataset
    alpha: Fraction
    k: int
    coefficients: Vector
    unit: Fraction
    batches: tuple[str, ...] | None = None
    whitening: ProvedWhitening | None = None
    rivals: tuple[Vector, ...] = ()
    groups: tuple[tuple[str, ...], ...] = ()
    vectors: tuple[Vector, ...] = ()
    weights: tuple[tuple[str, str], ...] = ()
    aliased: tuple[int, ...] = ()

    def own(self) -> Selection:
        """Return the part of the table that the findings are about."""
        return selection_of(self.dataset, self.batches)

    def noise(self) -> float:
        """Return the root mean square residual of the coefficients, in floating point. No verdict rests on it."""
        rows, coefficients = self.own().rows, [float(rational(text)) for text in self.coefficients]
        with np.errstate(all="ignore"):
            residuals = (np.asarray(self.dataset.y) - self.dataset.x @ coefficients)[rows]
            return float(np.hypot.reduce(residuals, initial=0) / math.sqrt(len(rows)))

    @property
    def coordinates(self) -> ProvedWhitening:
        """Return the whitening, without which no moment can be read."""
        if self.whitening is None:
            raise InvalidCertificate("It needs whitened features: see the finding on the rank.")
        return self.whitening

    def rows(self) -> Points:
        """Return the whitened rows, x W."""
        return Points(self.batches, self.coordinates.matrix, centre=False)

    def scores(self, *, average: bool) -> Points:
        """Return x W (y - c.x) / unit, either averaged in each batch and not centred, or row by row and centred."""
        scaled = _divided(self.coordinates.matrix, self.unit)
        return Points(self.batches, scaled, self.coefficients, average=average, centre=not average)

    def name_rows(self) -> str:
        """Say which rows these are, and whether their numbers are not the table's own."""
        recipe, sizes = self.dataset.recipe, self.own().sizes
        rows = counted(int(sizes.sum()), "row")
        text = f"the table's {rows}" if self.batches is None else f"the {rows} of these {counted(len(sizes), 'batch')}"
        return text + name_changes(recipe)

    def name_combinations(self) -> str:
        """Say which combinations u of the columns the coordinates cover."""
        names, matrix = self.dataset.recipe.names, self.coordinates.matrix
        text = "linear combination u of the features" + " and the intercept" * self.dataset.recipe.intercept
        if self.coordinates.complete:
            return text
        omitted = [name for name, row in zip(names, matrix_of(matrix), strict=True) if not any(row)]
        without = f", without {listed(omitted)}" * bool(omitted)
        return f"{text} (within only {counted(len(matrix[0]), 'direction')} of their span{without})"


@remembered
def _divided(matrix: Matrix, unit: Fraction) -> Matrix:
    return tuple(tuple(rational_text(entry / unit) if entry else "0" for entry in row) for row in matrix_of(matrix))


def float_above(value: Fraction) -> float | None:
    """Round an upper bound as a run writes it. Return None if no double is as large."""
    result = max(float(rounded(value, up=True)), 1e-300 * (value > 0))
    return result if math.isfinite(result) else None


def float_below(value: Fraction) -> float:
    """Round a lower bound as a run writes it."""
    return float(rounded(min(value, Fraction(10) ** 300), up=False)) * (value > 1e-300)
