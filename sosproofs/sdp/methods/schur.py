"""The Schur complement of an interior-point step: the matrix with entries <A_i, W A_j W>, for a scaling W."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from sosproofs.limits import TooLarge
from sosproofs.sdp.constants import MAX_SCHUR_ENTRIES
from sosproofs.sdp.integers import Floats, Integers

# The Schur complement is factored as a dense matrix if it has at most this side, or at least this share of entries.
DENSE_SCHUR_SIDE = 200
DENSE_SCHUR_SHARE = 0.15
# A block's equations are held as dense matrices while they have at most this many entries in all.
DENSE_BLOCK_ENTRIES = 40_000
# Larger ones are multiplied in groups of about this many entries, which stay in the processor's cache.
ENTRIES_AT_ONCE = 200_000
# If a Schur complement is singular to doubles, these shares of its diagonal are added in turn.
REGULARISATIONS = (1e-15, 1e-13, 1e-10, 1e-7)

Solve = Callable[[Floats], Floats]


class SchurComplement:
    """Each block adds a dense square to the complement, on the equations that mention it. The rest is zero.

    `matrix` has a row for each equation, and `stacks` cuts such a row into stacks of blocks.
    """

    def __init__(self, matrix: Any, stacks: Callable[[Any], Sequence[Any]]) -> None:
        self._count, columns = matrix.shape[0], matrix.tocsc()
        # Small blocks of one shape are multiplied as a stack, and the large ones each by itself.
        small: dict[tuple[int, int], list[tuple[int, Integers, Floats]]] = {}
        self._large: list[tuple[int, int, Integers, _LargeBlock]] = []
        for number, stack in enumerate(stacks(np.arange(matrix.shape[1]))):
            side = stack.shape[1]
            for place, start in enumerate(stack[:, 0, 0].tolist()):
                ends = columns.indptr[start : start + side**2 + 1]
                rows, local = np.unique(columns.indices[ends[0] : ends[-1]], return_inverse=True)
                entries = columns.data[ends[0] : ends[-1]], (local, np.repeat(np.arange(side**2), np.diff(ends)))
                if len(rows) * side**2 <= DENSE_BLOCK_ENTRIES:
                    dense = np.zeros((len(rows), side**2))
                    dense[entries[1]] = entries[0]
                    small.setdefault((number, len(rows)), []).append((place, rows, dense))
                else:
                    block = _LargeBlock(sparse.csr_array(entries, shape=(len(rows), side**2)), side)
                    self._large.append((number, place, rows, block))
        self._small: list[Any] = [
            (n, *map(np.array, zip(*blocks, strict=True))) for (n, size), blocks in small.items() if size
        ]
        filled = sum(rows.size * rows.shape[-1] for _, _, rows, _ in (*self._small, *self._large))
        self._is_dense = self._count <= DENSE_SCHUR_SIDE or filled >= DENSE_SCHUR_SHARE * self._count**2
        if (self._count**2 if self._is_dense else filled) > MAX_SCHUR_ENTRIES:
            raise TooLarge

    def factored(self, scalings: Sequence[Floats]) -> Solve:
        """Form the complement for these stacks of W, and return a function that solves with it."""
        squares = []
        for number, places, rows, matrices in self._small:
            scaling = scalings[number][places, None]
            products = scaling @ matrices.reshape(*rows.shape, *scaling.shape[2:]) @ scaling
            squares.append((rows, matrices @ products.reshape(matrices.shape).mT))
        squares += [(rows[None], block.square(scalings[n][place])[None]) for n, place, rows, block in self._large]
        matrix = self._assembled(squares)
        for share in REGULARISATIONS:
            with suppress(linalg.LinAlgError, RuntimeError):
                return (_dense_solver if self._is_dense else _sparse_solver)(matrix, share)
        raise linalg.LinAlgError("The Schur complement is singular.")

    def _assembled(self, squares: Sequence[tuple[Integers, Floats]]) -> Any:
        count = self._count
        if self._is_dense:
            matrix = np.zeros((count, count))
            for rows, entries in squares:
                if rows.shape[1] == count:
                    matrix += entries.sum(axis=0)
                else:
                    np.add.at(matrix.ravel(), (rows[:, :, None] * count + rows[:, None]).ravel(), entries.ravel())
            return matrix
        first = np.concatenate([np.broadcast_to(rows[:, :, None], e.shape).ravel() for rows, e in squares])
        second = np.concatenate([np.broadcast_to(rows[:, None], e.shape).ravel() for rows, e in squares])
        entries = np.concatenate([entries.ravel() for _, entries in squares])
        return sparse.csc_array((entries, (first, second)), shape=(count, count))


class _LargeBlock:
    """An equation with p entries has W A W as a sum of p outer products, so equations are grouped by their p."""

    def __init__(self, matrix: Any, side: int) -> None:
        self._matrix, self._side, self._groups = matrix, side, []
        lengths, at_once = np.diff(matrix.indptr), max(1, ENTRIES_AT_ONCE // side**2)
        for length in np.unique(lengths):
            alike = np.flatnonzero(lengths == length)
            for rows in np.split(alike, range(at_once, len(alike), at_once)):
                self._groups.append((rows, matrix.indptr[rows, None] + np.arange(length)))

    def square(self, scaling: Floats) -> Floats:
        """Return this block's part of the complement."""
        side, matrix = self._side, self._matrix
        found = np.empty((matrix.shape[0],) * 2)
        for rows, places in self._groups:
            if places.shape[1] > 2 * side:
                products = scaling @ matrix[rows].toarray().reshape(-1, side, side) @ scaling
            else:
                left, right = np.divmod(matrix.indices[places], side)
                products = (scaling[left] * matrix.data[places, None]).mT @ scaling[right]
            found[rows] = (matrix @ products.reshape(len(rows), -1).T).T
        return found


def _dense_solver(matrix: Floats, share: float) -> Solve:
    shifted = matrix.copy()
    shifted[np.diag_indices(len(matrix))] *= 1 + share
    factor = linalg.cho_factor(shifted.T, lower=True, overwrite_a=True, check_finite=False)
    return lambda right: np.asarray(linalg.cho_solve(factor, right, check_finite=False))


def _sparse_solver(matrix: Any, share: float) -> Solve:
    shifted = sparse.csc_matrix(matrix + sparse.diags_array(share * matrix.diagonal()))
    factor = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    if not (factor.U.diagonal() > 0).all():
        raise linalg.LinAlgError("A pivot is not positive.")
    return lambda right: np.asarray(factor.solve(right))
