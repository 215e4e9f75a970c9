"""A program in standard form, scaled and held in doubles."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse

from sosproofs.linear import exactly, log_size
from sosproofs.sdp.constants import REFINEMENTS
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.methods.schur import SchurComplement, Solve
from sosproofs.sdp.program import ONE, Form, Program


class FloatProgram:
    """Minimise ``cost . x`` with ``matrix x = values``, where x holds whole blocks, row by row and end to end.

    Blocks of one side are neighbours in x, so that they can be worked on as one stack. Each equation is scaled to a
    largest coefficient near 1, and the exact program's blocks are 4^`exponent` times these.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.sides = dict(sorted(program.sides.items(), key=lambda item: item[1]))
        ends = np.cumsum([0, *(side**2 for side in self.sides.values())]).tolist()
        self.starts, self.size = dict(zip(self.sides, ends, strict=False)), ends[-1]
        self._shapes = list(zip(*np.unique(list(self.sides.values()), return_counts=True), strict=True))
        self._units = [unit_of(equation) for equation in program.equations]
        constants = [-e.get(ONE, fmpq(0)) / unit for e, unit in zip(program.equations, self._units, strict=True)]
        self.exponent = round(max((log_size(c) for c in constants if c), default=0) / 2)
        self.values = np.array([float(constant / fmpq(4) ** self.exponent) for constant in constants])
        self.matrix = self._rows(program.equations, self._units)
        self._objective_unit = unit_of(program.objective)
        self.cost: Floats = -self._rows([program.objective], [self._objective_unit]).toarray()[0]

    @cached_property
    def identity(self) -> Floats:
        """The point at which every block is the identity."""
        return np.concatenate([np.eye(side).ravel() for side in self.sides.values()])

    @property
    def gain_per_cost(self) -> fmpq:
        """How much the exact objective rises when the cost here falls by 1."""
        return self._objective_unit * fmpq(4) ** self.exponent

    def objective_at(self, cost: float) -> fmpq:
        """Return the exact program's objective at a point that has this cost here."""
        return self.program.objective.get(ONE, fmpq(0)) - exactly(float(cost)) * self.gain_per_cost

    def stacks(self, point: Floats) -> list[Floats]:
        """Return views of a point, as one stack of matrices for each side."""
        found, start = [], 0
        for side, count in self._shapes:
            found.append(point[start : start + count * side**2].reshape(count, side, side))
            start += count * side**2
        return found

    def blocks(self, point: Floats) -> dict[int, Floats]:
        """Return views of a point, as a matrix for each block."""
        return dict(zip(self.sides, (block for stack in self.stacks(point) for block in stack), strict=True))

    def projected(self, point: Floats) -> Floats:
        """Return the nearest point that meets the equations."""
        for _ in range(REFINEMENTS if len(self.values) else 0):
            point = point + self.matrix.T @ self._normal_equations(self.values - self.matrix @ point)
        return point

    @cached_property
    def _normal_equations(self) -> Solve:
        return SchurComplement(self.matrix, self.stacks).factored(self.stacks(self.identity))

    def exact_multipliers(self, multipliers: Floats) -> list[fmpq]:
        """Convert Lagrange multipliers to those of the exact program's equations."""
        pairs = zip(self._units, multipliers.tolist(), strict=True)
        return [exactly(multiplier) * self._objective_unit / unit for unit, multiplier in pairs]

    def _rows(self, forms: Sequence[Form], units: Sequence[fmpq]) -> Any:
        rows, columns, entries = [], [], []
        for row, (form, unit) in enumerate(zip(forms, units, strict=True)):
            for (block, i, j), coefficient in form.items():
                if block >= 0:
                    start, side = self.starts[block], self.sides[block]
                    rows += [row, row]
                    columns += [start + i * side + j, start + j * side + i]
                    entries += [float(coefficient / unit) / 2] * 2
        return sparse.csr_array((entries, (rows, columns)), shape=(len(forms), self.size), dtype=float)


def joined(stacks: Sequence[Floats]) -> Floats:
    """Lay stacks of matrices end to end, which is the inverse of `FloatProgram.stacks`."""
    return np.concatenate([stack.ravel() for stack in stacks])


def unit_of(form: Form) -> fmpq:
    """Return the largest coefficient that a linear form gives an entry of a block."""
    return max((abs(coefficient) for key, coefficient in form.items() if key[0] >= 0), default=fmpq(1))
