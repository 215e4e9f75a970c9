"""The cone of positive semidefinite blocks X with sum_b <A[b][row], X[b]> = 0 for every row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from sosproofs.limits import TooLarge
from sosproofs.sdp.constants import MAX_ENTRIES
from sosproofs.sdp.integers import (
    Integers,
    congruence,
    floats,
    independent_rows,
    integers,
    kernel,
    product,
    whole_numbers,
)
from sosproofs.sdp.program import CONSTANT, ONE, Program

# An equation's matrix counts as definite if its least eigenvalue is at least this share of its largest.
DEFINITE_RATIO = 1e-9


@dataclass(frozen=True)
class Cone:
    """`matrices[b]` stacks the rows of block b. The columns of `bases[b]` say what its coordinates first were.

    Blocks keep their labels, and one that is left with no coordinates is dropped.
    """

    matrices: Mapping[int, Integers]
    bases: Mapping[int, Integers]

    @classmethod
    def of(cls, program: Program) -> "Cone":
        """Return the cone of a program with no free variables. The block `CONSTANT` scales its constants, if any."""
        sides = {CONSTANT: 1} if any(ONE in equation for equation in program.equations) else {}
        sides |= program.sides
        if len(program.equations) * sum(side**2 for side in sides.values()) > MAX_ENTRIES:
            raise TooLarge
        places: dict[int, list[tuple[int, int, int]]] = {block: [] for block in sides}
        values: dict[int, list[int]] = {block: [] for block in sides}
        for row, equation in enumerate(program.equations):
            entries = {(b, i, j): c if i == j else c / 2 for (b, i, j), c in equation.items() if b in sides}
            for (block, i, j), value in zip(entries, whole_numbers(entries.values()), strict=True):
                places[block].append((row, i, j))
                values[block].append(value)
        stacks = {}
        for block, side in sides.items():
            (rows, i, j), whole = np.array(places[block], dtype=int).reshape(-1, 3).T, integers(values[block])
            stacks[block] = np.zeros((len(program.equations), side, side), dtype=whole.dtype)
            stacks[block][rows, i, j] = stacks[block][rows, j, i] = whole
        return cls(stacks, {block: np.eye(side, dtype=np.int64) for block, side in sides.items()})

    def vanishing_on(self, kernels: Mapping[int, Sequence[Mapping[int, fmpq]]]) -> "Cone":
        """Return the face on which some blocks map these vectors, in their first coordinates, to zero."""
        faces = {}
        for label, basis in self.bases.items():
            rows = [whole_numbers([v.get(k, fmpq(0)) for k in range(len(basis))]) for v in kernels.get(label, ())]
            if rows and (conditions := product(integers(rows), basis)).any():
                faces[label] = kernel(conditions)
        return self.restricted(faces)

    @property
    def sides(self) -> dict[int, int]:
        """The side of each block."""
        return {label: stack.shape[1] for label, stack in self.matrices.items()}

    @property
    def identities(self) -> dict[int, Integers]:
        """The bases under which the present coordinates are the first."""
        return {label: np.eye(side, dtype=np.int64) for label, side in self.sides.items()}

    def restricted(self, bases: Mapping[int, Integers]) -> "Cone":
        """Return the cone of the Y for which X = B Y B', with a B for some of the blocks."""
        kept = [label for label in self.matrices if label not in bases or bases[label].shape[1]]
        return Cone(
            {b: congruence(self.matrices[b], bases[b]) if b in bases else self.matrices[b] for b in kept},
            {b: product(self.bases[b], bases[b]) if b in bases else self.bases[b] for b in kept},
        )

    def flat(self) -> Integers:
        """Return the equations, on the upper triangles of the blocks laid end to end."""
        triangles = ((stack, *triangle(stack.shape[1])) for stack in self.matrices.values())
        return np.hstack([stack[:, i, j] * np.where(i == j, 1, 2) for stack, i, j in triangles])

    def blocks(self, vector: Integers) -> dict[int, Integers]:
        """Upper triangles laid end to end, as symmetric matrices."""
        found, start = {}, 0
        for label, side in self.sides.items():
            i, j = triangle(side)
            found[label] = np.zeros((side, side), dtype=vector.dtype)
            found[label][i, j] = found[label][j, i] = vector[start : start + len(i)]
            start += len(i)
        return found

    def with_rows(self, rows: Sequence[int]) -> "Cone":
        """Only these equations."""
        return replace(self, matrices={label: stack[list(rows)] for label, stack in self.matrices.items()})

    def without_redundancy(self) -> "Cone":
        """Return the same cone, described by independent equations."""
        return self.with_rows(independent_rows(self.flat()))

    def pruned(self) -> "Cone":
        """Without the coordinates that one equation alone forces to zero.

        An equation whose matrix is definite on its support does so. On a Gram matrix this removes, among others,
        every monomial outside half the Newton polytope.
        """
        cone = self
        while cone.matrices and (forced := cone._forced()).any():
            free = dict(zip(cone.sides, np.split(~forced, np.cumsum(list(cone.sides.values()))), strict=False))
            cone = Cone(
                {b: stack[:, free[b]][:, :, free[b]] for b, stack in cone.matrices.items() if free[b].any()},
                {b: basis[:, free[b]] for b, basis in cone.bases.items() if free[b].any()},
            )
        return cone

    def _forced(self) -> NDArray[np.bool_]:
        diagonal = np.hstack([stack.diagonal(axis1=1, axis2=2) for stack in self.matrices.values()])
        touched = np.hstack([(stack != 0).any(axis=2) for stack in self.matrices.values()])
        one_signed = (diagonal > 0).any(axis=1) != (diagonal < 0).any(axis=1)
        rows = np.flatnonzero(one_signed & (touched == (diagonal != 0)).all(axis=1))
        definite = [row for row in rows if all(_definite(stack[row]) for stack in self.matrices.values())]
        return np.asarray(touched[definite].any(axis=0))


def _definite(matrix: Integers) -> bool:
    support = np.flatnonzero(matrix.diagonal())
    if np.count_nonzero(matrix) == len(support):
        return True
    scaled = floats(matrix[np.ix_(support, support)].reshape(1, -1))[0].reshape(len(support), -1)
    values = np.linalg.eigvalsh(scaled * np.sign(scaled.trace()))
    return bool(values[0] > DEFINITE_RATIO * values[-1])


@cache
def triangle(side: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the rows and columns of an upper triangle."""
    rows, columns = np.triu_indices(side)
    return rows, columns


def flatten(blocks: Mapping[int, Integers]) -> Integers:
    """Lay the blocks out as one vector, which undoes `Cone.blocks`."""
    return np.concatenate([block[triangle(len(block))] for block in blocks.values()])
