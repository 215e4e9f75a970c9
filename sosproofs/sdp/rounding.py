"""From a numerical interior point of a sparse program to an exact one, one small block at a time.

Each block is written as C'C + D + E. C is a rounded Cholesky factor, D is a diagonal margin that was set aside first,
and E is the exact correction that restores the equations. D dominates E, so D + E is a sum of binomial squares.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from sosproofs.sdp.constants import FLOAT_BITS, ROUNDABLE
from sosproofs.sdp.elimination import back_substitute
from sosproofs.sdp.floating import FloatProgram
from sosproofs.sdp.integers import Floats, Integers, nearest, product
from sosproofs.sdp.presolve import StandardForm
from sosproofs.sdp.program import Key, Program, Vector, combination, value_of, vectors_of

# A sparse program's factors get these many bits beyond their least eigenvalue in turn.
FACTOR_BITS = (6, 14, 30)
# Each block is the sum of weight v v' over its list.
SparseSquares = dict[int, list[tuple[fmpq, Vector]]]


@dataclass(frozen=True)
class ExactPoint:
    """An exact solution: its blocks as squares in the first program's coordinates, its free variables and objective."""

    squares: SparseSquares
    free: dict[int, fmpq]
    objective: fmpq

    @classmethod
    def of(cls, program: Program, squares: SparseSquares, entries: dict[Key, fmpq]) -> "ExactPoint":
        """Complete a solution of a derived program, which is given both as squares and as entries."""
        values = back_substitute(program.definitions, entries)
        lifted = {b: [(weight, combination(v, program.bases[b])) for weight, v in squares[b]] for b in squares}
        free = {key[1]: values[key] for key, _ in program.definitions}
        return cls(lifted, free, value_of(program.objective, values))


@dataclass(frozen=True)
class RoundedBlock:
    """The block ``unit * S (factor' factor + margin I) S``, where S is the diagonal matrix of the whole `scales`."""

    factor: Integers
    margin: int
    scales: list[int]
    unit: fmpq


def rounded(form: StandardForm, floats: FloatProgram, point: Floats, goal: fmpq | None = None) -> ExactPoint | None:
    """Return an exact solution near a point that meets the equations to the precision of doubles, if there is room.

    Short numbers are tried first. If a `goal` is given, longer ones are tried until the objective reaches it.
    """
    if (room := room_at(floats, point)) < ROUNDABLE:
        return None
    factors: list[tuple[Floats, float, list[int]]] = []
    for normal, exponents in _normalised(floats, point):
        margins = np.linalg.eigvalsh(normal)[:, 0] / 2
        roots = np.linalg.cholesky(normal - margins[:, None, None] * np.eye(normal.shape[1])).mT
        factors += zip(roots, margins.tolist(), exponents.tolist(), strict=True)
    best = None
    for bits in sorted({min(FLOAT_BITS + 2, spare - math.floor(math.log2(room))) for spare in FACTOR_BITS}):
        blocks = {}
        for label, (root, margin, powers) in zip(floats.sides, factors, strict=True):
            unit = fmpq(4) ** (floats.exponent + min(powers) - bits)
            scales = [1 << power - min(powers) for power in powers]
            blocks[label] = RoundedBlock(nearest(root * 2.0**bits), round(margin * 4.0**bits), scales, unit)
        best = completed(form, blocks) or best
        if best is not None and (goal is None or best.objective >= goal):
            break
    return best


def room_at(floats: FloatProgram, point: Floats) -> float:
    """Return the least eigenvalue of any block, once its diagonal is scaled to about 1."""
    if not np.isfinite(point).all() or not (point[floats.identity == 1] > 0).all():
        return -math.inf
    return float(min(np.linalg.eigvalsh(normal).min() for normal, _ in _normalised(floats, point)))


def completed(form: StandardForm, blocks: Mapping[int, RoundedBlock]) -> ExactPoint | None:
    """Restore the equations exactly, and return the squares if every margin covers the correction."""
    entries: dict[Key, fmpq] = {}
    for label, block in blocks.items():
        for i, row in enumerate(product(block.factor.T, block.factor).tolist()):
            row[i] += block.margin
            unit = block.unit * block.scales[i]
            entries.update(((label, i, j), unit * (row[j] * block.scales[j])) for j in range(i, len(row)))
    squares: SparseSquares = {label: [] for label in blocks}
    spare = {label: [fmpq(block.margin)] * len(block.scales) for label, block in blocks.items()}
    for (label, i, j), change in form.correction(entries).items():
        entries[label, i, j] += change
        scales, unit = blocks[label].scales, blocks[label].unit
        error = change / (unit * (scales[i] * scales[j]))
        if i == j:
            spare[label][i] += error
        elif error:
            squares[label].append((abs(error) * unit, {i: scales[i], j: scales[j] if error > 0 else -scales[j]}))
            spare[label][i] -= abs(error)
            spare[label][j] -= abs(error)
    if any(left <= 0 for diagonal in spare.values() for left in diagonal):
        return None
    for label, block in blocks.items():
        columns = vectors_of(block.factor.T.astype(object) * np.array(block.scales, dtype=object)[:, None])
        squares[label][:0] = [(block.unit, column) for column in columns if column]
        squares[label] += [(left * block.unit * block.scales[i] ** 2, {i: 1}) for i, left in enumerate(spare[label])]
    return ExactPoint.of(form.program, squares, entries)


def _normalised(floats: FloatProgram, point: Floats) -> Iterator[tuple[Floats, Integers]]:
    """Yield each stack with its coordinates divided by powers of two that bring the diagonal near 1, and the powers."""
    for stack in floats.stacks(point):
        exponents = np.rint(np.log2(stack.diagonal(axis1=1, axis2=2)) / 2).astype(int)
        yield np.ldexp(stack, -exponents[:, :, None] - exponents[:, None]), exponents
