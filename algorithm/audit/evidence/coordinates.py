"""Coordinates in which some rows have second moment I, and the relations between columns that stand in the way."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import solve_triangular

from certificates import Dataset
from certificates.data import Floats, Integers
from certificates.moments.points import Matrix
from certificates.rationals import rational_text

# A column is redundant if others give it to within this share: above the rounding of a table written with 12 digits,
# and below the spread of timestamps that are minutes apart.
REDUNDANT = 1e-9
# A direction is described by the fewest of its largest columns that give this share of its second moment.
EXPLAINED, MOST_COLUMNS = 0.7, 12
# The QR factorisation takes this many rows at a time, which keeps its copies small.
PART_ROWS = 32768

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The matrices act on `scaled()`, the design with each column divided by 2^exponent so that nothing overflows.

    Attributes
    ----------
    whitening : has a column for each feature that is not redundant. None if a few huge rows swamp the others.
    relations : its columns are combinations of features that vanish on every row.
    """

    own: Dataset
    exponents: Integers
    whitening: Floats | None
    relations: Floats

    @classmethod
    def of(cls, own: Dataset) -> "Coordinates":
        """Whiten by QR, which keeps twice the digits that the second moment would."""
        exponents = np.frexp(peaks(own.x))[1].astype(np.int64)
        width = own.x.shape[1]
        # The intercept goes first, so that a constant feature is the redundant one.
        order = np.roll(np.arange(width), int(own.recipe.intercept)).tolist()
        triangle = _triangle(own.x, exponents)
        kept, relations = _independent(triangle, order)
        if len(kept) < width:
            # One huge row makes all columns look alike. Rows of one size have the same relations, and no false ones.
            balanced, shifts = _balanced(own.x)
            kept, relations = _independent(_triangle(balanced), order)
            relations = _rescaled(relations, exponents - shifts)
            if not kept or _independent(triangle, kept)[0] != kept:
                return cls(own, exponents, None, relations)
        whitening = np.zeros((width, len(kept)))
        whitening[kept] = solve_triangular(_triangle(triangle[:, kept]), np.eye(len(kept))) * math.sqrt(len(own.x))
        return cls(own, exponents, whitening, relations)

    def scaled(self, rows: Integers | slice = _ALL) -> Floats:
        """A new copy each time, so that none outlives its use on a large table."""
        return np.asarray(np.ldexp(self.own.x[rows], -self.exponents))

    def exactly(self, matrix: Floats) -> Matrix:
        """A matrix for the design as it stands, as a claim writes it."""
        rows = zip(matrix.tolist(), self.exponents.tolist(), strict=True)
        return tuple(tuple(rational_text(Fraction(entry) / Fraction(2) ** e) for entry in row) for row, e in rows)

    def columns_along(self, direction: Floats) -> tuple[str, ...]:
        """The few features that make up most of a combination of the scaled columns, the largest part first.

        Correlated features can have large parts that cancel, so they are dropped one by one while little is lost.
        """
        recipe, columns = self.own.recipe, self.scaled()
        along = columns @ direction
        if recipe.intercept:
            # Centred features leave the mean to the intercept.
            columns -= np.append(columns.mean(axis=0)[:-1], 0)
            direction = np.append(direction[:-1], along.mean() / columns[0, -1])
        parts = np.abs(direction) * np.sqrt(np.einsum("nd,nd->d", columns, columns))
        named = np.argsort(-parts, kind="stable")[: min(MOST_COLUMNS, max(1, np.count_nonzero(parts)))]
        whole = _triangle(columns)
        triangle = np.column_stack([whole[:, named], whole @ direction])

        def explained(places: list[int]) -> float:
            return float(np.sum(np.square(np.linalg.qr(triangle[:, places])[0].T @ triangle[:, -1])))

        kept = list(range(len(named)))
        enough = EXPLAINED * explained(kept)
        while len(kept) > 1:
            fewer = max(([place for place in kept if place != dropped] for dropped in kept), key=explained)
            if explained(fewer) < enough:
                break
            kept = fewer
        return tuple(recipe.names[j] for j in named[kept])


def peaks(x: Floats) -> Floats:
    """The largest size in each column."""
    return np.asarray(np.maximum(x.max(axis=0), -x.min(axis=0)))


def root_mean_square(values: Floats) -> float:
    """Also of values whose squares would overflow."""
    peak = float(np.abs(values).max())
    return peak * math.sqrt(np.mean(np.square(values / peak))) if 0 < peak < math.inf else peak


def _triangle(x: Floats, exponents: Integers | int = 0) -> Floats:
    """R of x / 2^exponents = Q R. Its columns have the same lengths and angles as those of x."""
    triangle: Floats = np.empty((0, x.shape[1]))
    for start in range(0, len(x), PART_ROWS):
        part = np.ldexp(x[start : start + PART_ROWS], -exponents)
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, part]), mode="r"))
    return triangle


def _independent(triangle: Floats, order: list[int]) -> tuple[list[int], Floats]:
    """Gram-Schmidt: the columns that earlier ones do not give, and a relation for each of the others."""
    lengths, kept, relations = np.linalg.norm(triangle, axis=0), [], []
    basis = np.empty((len(triangle), 0))
    for j in order:
        rest = triangle[:, j] - basis @ (basis.T @ triangle[:, j])
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > REDUNDANT * lengths[j]:
            kept.append(j)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            continue
        relation = np.zeros(triangle.shape[1])
        relation[kept], relation[j] = np.linalg.lstsq(triangle[:, kept], -triangle[:, j])[0], 1.0
        relation[np.abs(relation) * lengths < 10 * REDUNDANT * lengths[j]] = 0.0
        relations.append(relation)
    return kept, np.reshape(relations, (-1, triangle.shape[1])).T


def _balanced(x: Floats) -> tuple[Floats, Integers]:
    """Each column divided by its typical size 2^shift, and then each row by its largest entry."""
    mantissas, exponents = np.frexp(x)
    present = x != 0
    shifts = np.array([int(np.median(e[p])) if p.any() else 0 for e, p in zip(exponents.T, present.T, strict=True)])
    relative = exponents - shifts
    largest = relative.max(axis=1, keepdims=True, where=present, initial=relative.min())
    return np.ldexp(mantissas, relative - largest), shifts


def _rescaled(relations: Floats, shifts: Integers) -> Floats:
    """Row j times 2^shifts[j], and then each column brought to a largest entry of about 1."""
    mantissas, exponents = np.frexp(relations)
    moved = exponents + shifts[:, None]
    largest = moved.max(axis=0, where=relations != 0, initial=moved.min(initial=0))
    return np.asarray(np.ldexp(mantissas, moved - largest))
