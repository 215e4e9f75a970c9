"""Coordinates in which some rows have second moment I, and the relations between columns that stand in the way."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from certificates import Recipe
from certificates.data import Floats, Integers, Selection
from certificates.moments.points import Matrix
from sosproofs.moments.coordinates import matrix_text

# A column is redundant if others give it to within this share: above the rounding of a table written with 12 digits,
# and below the spread of timestamps that are minutes apart.
REDUNDANT = 1e-9
# A direction is described by the fewest of its largest columns that give this share of its second moment.
EXPLAINED, MOST_COLUMNS = 0.7, 12
# A pass takes this many rows at a time, which keeps its copies in the processor's cache.
PART_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The matrices act on the scaled design, with each column divided by 2^exponent so that nothing overflows.

    Rows are numbered in the order of `own`, batch by batch.

    Attributes
    ----------
    triangle : R of the scaled design Q R. Its columns have the same lengths and angles.
    whitening : has a column for each feature that is not redundant. None if a few huge rows swamp the others.
    relations : its columns are combinations of features that vanish on every row.
    """

    own: Selection
    exponents: Integers
    triangle: Floats
    whitening: Floats | None
    relations: Floats

    @classmethod
    def of(cls, own: Selection) -> "Coordinates":
        """Whiten by QR, which keeps twice the digits that the second moment would."""
        exponents, width = np.frexp(own.peaks)[1].astype(np.int64), len(own.peaks)
        # The intercept goes first, so that a constant feature is the redundant one.
        order = np.roll(np.arange(width), int(own.dataset.recipe.intercept)).tolist()
        triangle = _triangle(own.map(lambda part: _scaled(part.x, exponents)))
        kept, relations = _independent(triangle, order)
        if len(kept) < width:
            # One huge row makes all columns look alike. Rows of one size have the same relations, and no false ones.
            shifts = _typical_exponents(own)
            kept, relations = _independent(_triangle(own.map(lambda part: _balanced(part.x, shifts))), order)
            relations = _rescaled(relations, exponents - shifts)
            if not kept or _independent(triangle, kept)[0] != kept:
                return cls(own, exponents, triangle, None, relations)
        whitening = np.zeros((width, len(kept)))
        whitening[kept] = solve_triangular(_triangle([triangle[:, kept]]), np.eye(len(kept))) * math.sqrt(len(own.rows))
        return cls(own, exponents, triangle, whitening, relations)

    @property
    def recipe(self) -> Recipe:
        """The recipe of the table."""
        return self.own.dataset.recipe

    @cached_property
    def codes(self) -> Any:
        """The place of each row's batch among the labels of `own`."""
        return np.repeat(np.arange(len(self.own.sizes), dtype=np.int32), self.own.sizes)

    def scaled(self, rows: Integers | slice) -> Floats:
        """Some rows of the scaled design."""
        return _scaled(self.own.dataset.x.take(self.own.rows[rows], axis=0), self.exponents)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """The scaled design in consecutive runs of rows, since a copy of a large table may not fit."""
        runs = (slice(start, start + PART_ROWS) for start in range(0, len(self.own.rows), PART_ROWS))
        return ((rows, self.scaled(rows)) for rows in runs)

    def means(self) -> Floats:
        """The mean of each scaled feature, and 0 for the intercept. Without an intercept, all are 0."""
        products = self.triangle.T @ self.triangle[:, -1]
        if not self.recipe.intercept:
            return np.zeros_like(products)
        return np.asarray(np.append(products[:-1], 0) / math.sqrt(products[-1] * len(self.own.rows)))

    def exactly(self, matrix: Floats) -> Matrix:
        """A matrix for the design as it stands, as a claim writes it."""
        return matrix_text(matrix, self.exponents.tolist())

    def columns_along(self, direction: Floats) -> tuple[str, ...]:
        """The few features that make up most of a combination of the scaled columns, the largest part first.

        Correlated features can have large parts that cancel, so they are dropped one by one while little is lost.
        """
        recipe, whole = self.recipe, self.triangle
        if recipe.intercept:
            # Centred features leave the mean to the intercept.
            slopes = np.ldexp(self.means(), self.exponents[-1])
            whole = whole - np.outer(whole[:, -1], slopes)
            direction = np.append(direction[:-1], direction[-1] + slopes @ direction)
        parts = np.abs(direction) * np.linalg.norm(whole, axis=0)
        named = np.argsort(-parts, kind="stable")[: min(MOST_COLUMNS, max(1, np.count_nonzero(parts)))]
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


def root_mean_square(values: Floats) -> float:
    """Also of values whose squares would overflow."""
    peak = float(np.abs(values).max())
    return peak * (float(np.linalg.norm(values / peak)) / math.sqrt(values.size)) if 0 < peak < math.inf else peak


def _scaled(x: Floats, exponents: Integers) -> Floats:
    # ldexp is over ten times as fast with 32-bit exponents.
    return np.asarray(np.ldexp(x, -exponents.astype(np.int32)))


def _triangle(parts: Iterable[Floats]) -> Floats:
    """R of Q R, for the matrix whose rows come in these parts."""
    triangles: list[Floats] = []
    for part in parts:
        triangles = [np.asarray(np.linalg.qr(np.vstack([*triangles, part]), mode="r"))]
    return triangles[0]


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


def _typical_exponents(own: Selection) -> Integers:
    """For each column, the median over the parts of the median binary exponent of the entries that are not zero."""
    medians: list[list[float]] = [[] for _ in own.peaks]
    for part in own.parts():
        for found, column in zip(medians, part.x.T, strict=True):
            if column.any():
                found.append(float(np.median(np.frexp(column[column != 0])[1])))
    return np.array([int(np.median(found or [0])) for found in medians])


def _balanced(x: Floats, shifts: Integers) -> Floats:
    """Each column divided by its typical size 2^shift, and then each row by its largest entry."""
    mantissas, exponents = np.frexp(x)
    present, relative = x != 0, exponents - shifts.astype(np.int32)
    largest = relative.max(axis=1, keepdims=True, where=present, initial=relative.min())
    return np.asarray(np.ldexp(mantissas, relative - largest))


def _rescaled(relations: Floats, shifts: Integers) -> Floats:
    """Row j times 2^shifts[j], and then each column brought to a largest entry of about 1."""
    mantissas, exponents = np.frexp(relations)
    moved = exponents + shifts[:, None]
    largest = moved.max(axis=0, where=relations != 0, initial=moved.min(initial=0))
    return np.asarray(np.ldexp(mantissas, moved - largest))
