"""From a numerical interior point to an exact one, as weighted squares."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np
from flint import fmpq
from scipy import linalg

from sosproofs.sdp.constants import FLOAT_BITS, RESCALING_BITS, SPARE_BITS
from sosproofs.sdp.integers import Floats, Integers, congruence, integers, nearest, private_columns, product, to_flint
from sosproofs.sdp.methods.cone import flatten
from sosproofs.sdp.methods.scaling import Centre, ScaledCone, least_eigenvalue

# Exact elimination gives one square for each coordinate, but its numbers grow with the side. Past this side, or this
# many bits, a rounded Cholesky factor is used instead.
SHORT_SIDE = 16
SHORT_BITS = 400
# These are the grids to round to, as powers of two over the margin. A coarse one gives a proof that people can read.
GRIDS = (4, 2, 0, -2, -5, -10)
# A grid is worth exact work if rounding to it keeps this share of the margin.
KEPT_MARGIN = 0.01
# Each block is the sum of weight v v' over its list.
Squares = dict[int, list[tuple[fmpq, Integers]]]


class Completion:
    """Meets the equations exactly by changing one well-chosen entry for each."""

    def __init__(self, view: ScaledCone) -> None:
        self.view, equations = view, view.cone.flat()
        # The first entry sets the scale, so it is never changed. It is positive in a solution, so no pivot needs it.
        private = {row: column + 1 for row, column in private_columns(equations[:, 1:]).items()}
        self.is_diagonal = len(private) == len(equations)
        if self.is_diagonal:
            self.pivots = [private[row] for row in range(len(equations))]
        else:
            self.pivots = (linalg.qr(view.rows[:, 1:], mode="r", pivoting=True)[1][: len(equations)] + 1).tolist()
        self.equations = equations

    def estimate(self, point: Floats) -> Floats:
        """Return what `exact` would give, in doubles."""
        rows, completed = self.view.rows * self.view.weights, point.copy()
        completed[self.pivots] -= np.linalg.solve(rows[:, self.pivots], rows @ point)
        return completed

    def correction(self, point: Integers) -> Integers:
        """Return the rationals to add to an integer point."""
        residual, square = product(self.equations, point[:, None]), self.equations[:, self.pivots]
        change = np.full(len(point), fmpq(0), dtype=object)
        if self.is_diagonal:
            change[self.pivots] = [
                fmpq(-int(r), int(d)) for r, d in zip(residual[:, 0], square.diagonal(), strict=True)
            ]
        else:
            change[self.pivots] = to_flint(square).solve(to_flint(-residual)).entries()
        return change


def exact_squares(base: ScaledCone, view: ScaledCone, centre: Centre) -> Squares | None:
    """Find an exact solution of full rank in the coordinates of `base`, near a centre that was found in `view`."""
    completion = Completion(base)
    if view is base and max(base.cone.sides.values()) <= SHORT_SIDE and (found := _on_a_grid(completion, centre)):
        return found
    margin_bits = math.ceil(1 / (view.shrink * Fraction(centre.margin))).bit_length() + 1
    for spare in SPARE_BITS:
        bits = 2 * (margin_bits + spare)
        blocks = view.refined(centre.blocks, bits + FLOAT_BITS)
        extra = FLOAT_BITS + 2 * RESCALING_BITS * view.rescalings
        lifted = {
            b: congruence(block[None], view.cone.bases[b].T)[0].astype(object) >> extra for b, block in blocks.items()
        }
        if found := _by_factors(completion, lifted, 1 << bits - margin_bits):
            return found
    return None


def _on_a_grid(completion: Completion, centre: Centre) -> Squares | None:
    cone, point = completion.view.cone, flatten(centre.blocks)
    for grid in GRIDS:
        first = 2.0 ** max(0, math.ceil(math.log2(point[0] / centre.margin)) - grid)
        rounded = np.rint(point * first / point[0])
        if least_eigenvalue(cone.blocks(completion.estimate(rounded))) < KEPT_MARGIN * centre.margin * first / point[0]:
            continue
        exact = completion.correction(nearest(rounded)) + nearest(rounded).astype(object)
        squares = {label: list(_eliminate(block)) for label, block in cone.blocks(exact).items()}
        if all(len(squares[label]) == side for label, side in cone.sides.items()):
            return squares
    return None


def _eliminate(block: Integers) -> Iterator[tuple[fmpq, Integers]]:
    """L D L' exactly, for as long as the pivots are positive and short."""
    for place in range(len(block)):
        pivot, row = block[place, place], block[place]
        if pivot <= 0 or pivot.height_bits() > SHORT_BITS:
            return
        scale = math.lcm(*(int(entry.q) for entry in row))
        yield 1 / (pivot * scale**2), integers([int(entry * scale) for entry in row])
        block = block - np.outer(row, row / pivot)


def _by_factors(completion: Completion, blocks: Mapping[int, Integers], margin: int) -> Squares | None:
    """X = C C' + margin I + E, with C a rounded Cholesky factor and E the correction, which the margin dominates."""
    margins = {label: np.eye(len(block), dtype=object) * margin for label, block in blocks.items()}
    factors = {label: integer_cholesky(block - margins[label]) for label, block in blocks.items()}
    point = flatten({label: product(factor.T, factor) + margins[label] for label, factor in factors.items()})
    squares: Squares = {}
    for label, error in completion.view.cone.blocks(completion.correction(point)).items():
        rest = list(_dominant(error + margins[label]))
        if any(weight <= 0 for weight, _ in rest):
            return None
        squares[label] = [(fmpq(1), row) for row in factors[label] if row.any()] + rest
    return squares


def integer_cholesky(block: Integers) -> Integers:
    """Return an integer upper triangular C with C' C near the block."""
    factor, block = np.zeros(block.shape, dtype=object), block.copy()
    for place in range(len(block)):
        if block[place, place] > 0:
            row = factor[place, place:] = block[place, place:] // math.isqrt(block[place, place])
            block[place:, place:] -= np.outer(row, row)
    return factor


def _dominant(matrix: Integers) -> Iterator[tuple[fmpq, Integers]]:
    """Write a matrix as a combination of the squares of e_i + e_j, e_i - e_j and e_i."""
    unit, diagonal = np.eye(len(matrix), dtype=np.int64), matrix.diagonal().copy()
    for i, j in zip(*np.nonzero(np.triu(matrix != 0, 1)), strict=True):
        yield abs(matrix[i, j]), unit[i] + (unit[j] if matrix[i, j] > 0 else -unit[j])
        diagonal[[i, j]] -= abs(matrix[i, j])
    yield from zip(diagonal, unit, strict=True)
