"""Coordinates in which some rows have second moment I, and the relations between columns that stand in the way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certificates import Recipe
from certificates.data import Floats, Integers, Selection
from certificates.moments import Matrix
from certificates.regression import cross_products, relations_of, submatrix
from certificates.runs import Scope
from sosproofs.linear import exact_matrix
from sosproofs.moments import Whitening, matrix_text, whiten

# The kernel's 60-bit arithmetic keeps two digits of a combination of columns that is this many times smaller than they.
MOST_STRETCH = 1e13
# Features are called nearly collinear from here on, which is where R's lm would leave one of them out.
NEARLY_COLLINEAR = 1e7
# If whitening stretches no direction by more than this, doubles find it to ten digits.
WELL_CONDITIONED = 1e3
# A direction is described by the fewest of its largest columns that give this share of its second moment.
EXPLAINED, MOST_COLUMNS = 0.7, 12
# A pass takes this many rows at a time, which keeps its copies in the processor's cache.
PART_ROWS = 4096


@dataclass(frozen=True, eq=False)
class ExactDesign:
    """The exact second moment of some rows, and what follows from it without another pass over them.

    The matrices act on the scaled design, in which each column is divided by 2^exponent so that nothing overflows.
    Rows are numbered in the order of `own`, batch by batch.

    Attributes
    ----------
    second : the second moment of the scaled design.
    relations : the exact dependences between columns, as a claim about the rank lists them.
    """

    own: Selection
    exponents: Integers
    second: fmpq_mat
    relations: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, scope: Scope) -> "ExactDesign":
        """Sum the products of the scope's columns, and decide their rank."""
        own, columns = scope.own(), range(len(scope.coefficients))
        sums = submatrix(cross_products(scope.dataset, scope.batches), columns, columns)
        # No entry of a column is larger than the root of its sum of squares.
        exponents = [(sums[j, j].p.bit_length() - sums[j, j].q.bit_length()) // 2 + 1 for j in columns]
        scales = [fmpq(2) ** -int(exponent) for exponent in exponents]
        second = fmpq_mat([[sums[i, j] * scales[i] * scales[j] for j in columns] for i in columns]) / len(own.rows)
        return cls(own, np.array(exponents, dtype=np.int64), second, relations_of(scope.dataset, scope.batches))

    @property
    def rank(self) -> int:
        """Return the number of independent columns."""
        return len(self.exponents) - len(self.relations)

    @cached_property
    def whitening(self) -> Floats | None:
        """Return a matrix with a column for each independent feature that doubles can tell from the others."""
        kept = self._independent()
        found = _whitened(submatrix(self.second, kept, kept), MOST_STRETCH).matrix
        return np.eye(len(self.exponents))[:, kept] @ found if found.size else None

    @cached_property
    def nearly_collinear(self) -> list[list[int]]:
        """Return the groups of independent features that agree to about seven digits, once their means are gone."""
        kept, second = self._independent(), self.second
        if self.recipe.intercept and kept:
            ones = submatrix(second, kept[:1], range(second.ncols()))
            second, kept = second - ones.transpose() * ones / second[kept[0], kept[0]], kept[1:]
        groups = _whitened(submatrix(second, kept, kept), NEARLY_COLLINEAR).dependent
        return [[kept[j] for j in group] for group in groups]

    def _independent(self) -> list[int]:
        """Return the columns that have no relation, with the intercept first so that it is never the one to go."""
        redundant = {relation[-1] for relation in self.relations}
        return [j for j in np.roll(range(len(self.exponents)), self.recipe.intercept).tolist() if j not in redundant]

    @cached_property
    def _factor(self) -> Floats:
        """Return a small matrix whose columns have the same lengths and angles as those of the scaled design."""
        return _in_floats(exact_matrix(np.asarray(self.whitening).T) * self.second)

    @property
    def recipe(self) -> Recipe:
        """Return the recipe of the table."""
        return self.own.dataset.recipe

    @cached_property
    def codes(self) -> Any:
        """Return the place of each row's batch among the labels of `own`."""
        return np.repeat(np.arange(len(self.own.sizes), dtype=np.int32), self.own.sizes)

    def scaled(self, rows: Integers | slice) -> Floats:
        """Return some rows of the scaled design."""
        return _scaled(self.own.dataset.x.take(self.own.rows[rows], axis=0), self.exponents)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Return the scaled design in consecutive runs of rows, since a copy of a large table may not fit."""
        runs = (slice(start, start + PART_ROWS) for start in range(0, len(self.own.rows), PART_ROWS))
        return ((rows, self.scaled(rows)) for rows in runs)

    def on_intercept(self) -> Floats:
        """Return the multiple of the intercept's column that centres each feature, and 0 for the intercept itself."""
        last = len(self.exponents) - 1
        if not (self.recipe.intercept and self.second[last, last]):
            return np.zeros(last + 1)
        return np.array([*(float(self.second[j, last] / self.second[last, last]) for j in range(last)), 0.0])

    def exactly(self, matrix: Floats) -> Matrix:
        """Return a matrix for the design as it stands, as a claim writes it."""
        return matrix_text(matrix, self.exponents.tolist())

    def columns_along(self, direction: Floats) -> tuple[str, ...]:
        """Return the few features that make up most of a combination of the scaled columns, the largest part first.

        Correlated features can have large parts that cancel, so they are dropped one by one while little is lost.
        """
        recipe, whole = self.recipe, self._factor
        if recipe.intercept:
            # Centred features leave the mean to the intercept.
            slopes = self.on_intercept()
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

    def combination(self, direction: Floats, columns: tuple[str, ...]) -> str:
        """Write the part of a combination of the scaled columns that lies in `columns`, in the table's own units."""
        places = sorted(map(self.recipe.names.index, columns), reverse=True)
        with np.errstate(all="ignore"):
            factors = np.ldexp(
                direction[places] / direction[places[0]], self.exponents[places[0]] - self.exponents[places]
            )
        terms = [f"{factor:+.3g} {self.recipe.names[j]!r}" for j, factor in zip(places, factors, strict=True)]
        return " ".join(f"{term[0]} {term[1:].removeprefix('1 ')}" for term in terms).removeprefix("+ ")


def root_mean_square(values: Floats) -> float:
    """Return the root mean square, even of values whose squares would overflow."""
    peak = float(np.abs(values).max())
    return peak * (float(np.linalg.norm(values / peak)) / math.sqrt(values.size)) if 0 < peak < math.inf else peak


def _scaled(x: Floats, exponents: Integers) -> Floats:
    # ldexp is over ten times as fast with 32-bit exponents.
    return np.asarray(np.ldexp(x, -exponents.astype(np.int32)))


def _whitened(second: fmpq_mat, most_stretch: float) -> Whitening:
    """Whiten by an exact second moment. Unless it is well conditioned, each pass transforms it without rounding."""
    if not (found := whiten(_in_floats(second), most_stretch=WELL_CONDITIONED)).dependent:
        return found

    def transformed(matrix: Floats) -> Floats:
        exact = exact_matrix(matrix)
        return _in_floats(exact.transpose() * second * exact)

    return whiten(transformed, second.nrows(), most_stretch)


def _in_floats(matrix: fmpq_mat) -> Floats:
    return np.reshape([int(entry.p) / int(entry.q) for entry in matrix.entries()], (matrix.nrows(), matrix.ncols()))
