"""Exact linear algebra on integer arrays: int64 while that is safe, and Python integers beyond."""

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from flint import fmpq, fmpz_mat, nmod_mat
from numpy.typing import NDArray

# Entries below this can be doubled and added a few times in int64.
SAFE_INTEGER = 2**59
# Integers below this are exact as doubles, which BLAS multiplies far faster.
EXACT_FLOAT = 2**53
# Ranks are taken modulo this prime. If it ever misleads, the kernel refuses the proof.
RANK_PRIME = 4_194_301


Integers = NDArray[Any]
Floats = NDArray[np.float64]


def height(array: Integers) -> int:
    """Return the largest absolute value among the entries."""
    return max(int(array.max()), -int(array.min())) if array.size else 0


def integers(values: Any) -> Integers:
    """Nested Python integers as an array."""
    array = np.asarray(values, dtype=object)
    return array.astype(np.int64) if height(array) < SAFE_INTEGER else array


def whole_numbers(values: Collection[fmpq]) -> list[int]:
    """Return the coprime integers that are a positive multiple of these rationals."""
    scale = math.lcm(*{int(value.q) for value in values})
    whole = [int((value * scale).p) for value in values]
    common = math.gcd(*whole)
    return whole if common <= 1 else [value // common for value in whole]


def nearest(values: Floats) -> Integers:
    """Return the nearest integers to floats of any size."""
    if np.abs(values).max(initial=0) < SAFE_INTEGER:
        return np.rint(values).astype(np.int64)
    return integers(np.frompyfunc(round, 1, 1)(values))


def to_flint(array: Integers) -> fmpz_mat:
    """Convert an array of integers to a flint matrix."""
    return fmpz_mat(array.shape[0], array.shape[1], array.ravel().tolist())


def from_flint(matrix: fmpz_mat) -> Integers:
    """Convert a flint matrix to an array of integers."""
    return integers(list(map(int, matrix.entries()))).reshape(matrix.nrows(), matrix.ncols())


def product(left: Integers, right: Integers) -> Integers:
    """Return the exact matrix product."""
    if left.dtype != object and right.dtype != object:
        bound = height(left) * height(right) * left.shape[1]
        if bound < EXACT_FLOAT:
            return np.asarray(left.astype(float) @ right.astype(float), dtype=np.int64)
        if bound < SAFE_INTEGER:
            return np.asarray(left @ right)
    rows, columns = np.nonzero(left)
    if len(rows) * right.shape[1] < left.size:
        # Handing flint the zeros would take longer than all the arithmetic.
        sums = np.zeros((len(left), right.shape[1]), dtype=object)
        np.add.at(sums, rows, left[rows, columns].astype(object)[:, None] * right[columns].astype(object))
        return integers(sums)
    return from_flint(to_flint(left) * to_flint(right))


def congruence(matrices: Integers, basis: Integers) -> Integers:
    """Return ``basis' A basis`` for each symmetric A in a stack."""
    count, (side, rank) = len(matrices), basis.shape
    half = product(matrices.reshape(count * side, side), basis).reshape(count, side, rank)
    return product(half.transpose(0, 2, 1).reshape(count * rank, side), basis).reshape(count, rank, rank)


def floats(matrix: Integers) -> tuple[Floats, list[int]]:
    """Return each row divided by a power of two, to below 1 in size, and those exponents."""
    exponents = [int(top).bit_length() for top in np.abs(matrix).max(axis=1, initial=0)]
    if matrix.dtype != object:
        return np.ldexp(matrix.astype(float), -np.array(exponents, dtype=int)[:, None]), exponents
    return (matrix / powers_of_two(exponents)[:, None]).astype(float), exponents


def powers_of_two(exponents: Iterable[int]) -> Integers:
    """Return 2 to each of these powers, as Python integers."""
    return np.array([1 << exponent for exponent in exponents], dtype=object)


def private_columns(matrix: Integers) -> dict[int, int]:
    """Return, for each row that has one, a column in which no other row has an entry."""
    filled = matrix != 0
    columns = np.flatnonzero(filled.sum(axis=0) == 1)
    return dict(zip(filled[:, columns].argmax(axis=0).tolist(), columns.tolist(), strict=True)) if columns.size else {}


def independent_rows(matrix: Integers) -> list[int]:
    """Return the rows that do not depend on earlier ones."""
    private = private_columns(matrix)
    rest = [row for row in np.flatnonzero((matrix != 0).any(axis=1)).tolist() if row not in private]
    if not rest:
        return sorted(private)
    residues = (matrix[rest] % RANK_PRIME).astype(np.int64)
    if residues.shape[1] > 2 * len(rest) + 8:
        residues = product(residues, np.random.default_rng(0).integers(1024, size=(matrix.shape[1], len(rest) + 4)))
    echelon, rank = nmod_mat(residues.shape[1], len(rest), residues.T.ravel().tolist(), RANK_PRIME).rref()
    pivots, column = [], 0
    for row in range(rank):
        while not int(echelon[row, column]):
            column += 1
        pivots.append(rest[column])
    return sorted([*private, *pivots])


def kernel(matrix: Integers) -> Integers:
    """Short integer columns that span the null space, in the order of their first entries."""
    basis = _short_kernel(matrix)
    return basis[:, np.argsort((basis != 0).argmax(axis=0), kind="stable")]


def _short_kernel(matrix: Integers) -> Integers:
    vectors, nullity = to_flint(matrix).nullspace()
    basis = from_flint(vectors)[:, :nullity]
    basis = integers(basis // np.gcd.reduce(basis, axis=0)) if nullity else basis
    if height(basis) <= 1:
        return basis
    # These may span only part of the integer points, so reduce the whole lattice with the equations heavily weighted.
    side = matrix.shape[1]
    weighted = matrix[independent_rows(matrix)].T.astype(object) * (height(basis) * side << side // 2 + 8)
    reduced = from_flint(to_flint(np.hstack([np.eye(side, dtype=np.int64), weighted])).lll())[:nullity]
    return basis if reduced[:, side:].any() else integers(reduced[:, :side].T)
