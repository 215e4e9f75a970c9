"""A cone in coordinates where doubles can see it.

Rescaling at a nearly singular solution X changes coordinates, exactly, so that X looks like the identity. The next
solve in doubles then adds its digits to those of the last, and any precision is reached with an ordinary solver.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import linalg

from sosproofs.limits import Deadline
from sosproofs.sdp.constants import FLOAT_BITS, GAINED_BITS, RESCALING_BITS, STEP_BITS
from sosproofs.sdp.integers import Floats, Integers, floats, integers, nearest, powers_of_two, product
from sosproofs.sdp.methods.cone import Cone, flatten
from sosproofs.sdp.solvers import minimise

# One rescaling magnifies eigenvalues by at most the inverse of this, which is about the solver's accuracy.
EIGENVALUE_FLOOR = 1e-8
# Equations that are closer than this to dependent are recombined exactly, before doubles see them.
WELL_CONDITIONED = 1e-4
# The recombination is damped by this, in case they are dependent to doubles, and keeps this many bits past the point.
DAMPING = 1e-13
RECOMBINATION_BITS = 12
# An eigenvalue below this, where the mean is 1, may be rounding error.
CLEARLY_POSITIVE = 1e-9
# A least eigenvalue above this leaves room to round to short numbers.
ROOMY_MARGIN = 1e-3
# A dense program with more entries than this goes to the solver in sparse form, if under this share are not zero.
LARGE_PROGRAM = 200_000
MOSTLY_ZEROS = 0.05


@dataclass(frozen=True)
class Centre:
    """Blocks that meet the equations, with mean eigenvalue 1, and a combination of the equations' matrices.

    A positive `margin`, the blocks' least eigenvalue, shows that the cone has an interior. A positive `separation`,
    the combination's least eigenvalue, shows that it holds nothing but zero.
    """

    blocks: Mapping[int, Floats]
    margin: float
    combination: Floats
    separation: float

    @property
    def is_interior(self) -> bool:
        """Whether the blocks are clearly positive definite."""
        return self.margin > CLEARLY_POSITIVE

    @property
    def is_separated(self) -> bool:
        """Whether the cone is clearly trivial."""
        return self.separation > CLEARLY_POSITIVE

    @property
    def is_decisive(self) -> bool:
        """Whether a solver could add nothing."""
        return self.margin > ROOMY_MARGIN or self.is_separated


class ScaledCone:
    """A cone with independent equations, after the change of coordinates X = T Y T' for T in `cone.bases`.

    `rows` are orthonormal equations on upper triangles, whose off-diagonal entries are weighted by `weights`.
    No squared singular value of T is below `shrink` times 4^(RESCALING_BITS rescalings).
    """

    def __init__(self, cone: Cone, deadline: Deadline, shrink: Fraction = Fraction(1), rescalings: int = 0) -> None:
        self.cone, self.shrink, self.rescalings = cone, shrink, rescalings
        self.identity = flatten({label: np.eye(side) for label, side in cone.sides.items()})
        self.weights = np.where(self.identity == 1, 1, np.sqrt(2))
        self.equations, self._recombinations = cone.flat(), list[Integers]()
        while not self._orthonormalise():
            deadline.check()

    def _orthonormalise(self) -> bool:
        scaled, self._exponents = floats(self.equations)
        self._scaled = scaled / self.weights
        count = len(scaled)
        orthonormal, self._triangular = linalg.qr(self._scaled.T, mode="economic")
        self.rows: Floats = orthonormal.T
        if not count or linalg.lapack.dtrcon(self._triangular)[0] > WELL_CONDITIONED / count:
            return True
        damped = linalg.qr(np.vstack([self._triangular, DAMPING * np.eye(count)]), mode="economic")[1]
        inverse = nearest(linalg.solve_triangular(damped, np.eye(count)).T * 2**RECOMBINATION_BITS)
        self._recombinations.append(integers(inverse * self._row_scales))
        self.equations = product(self._recombinations[-1], self.equations)
        return False

    @property
    def _row_scales(self) -> Integers:
        """Whole factors that bring the equations to one size."""
        top = max(self._exponents)
        return powers_of_two(top - exponent for exponent in self._exponents)

    def blocks(self, vector: Floats) -> dict[int, Floats]:
        """Unpack a weighted vector into symmetric matrices."""
        return self.cone.blocks(vector / self.weights)

    def stacks(self, rows: Floats) -> dict[int, Floats]:
        """Weighted vectors as a stack of matrices for each block."""
        plain = rows / self.weights
        return {label: plain[:, places] for label, places in self.cone.blocks(np.arange(len(self.weights))).items()}

    def projected_identity(self) -> Centre:
        """Return a first guess, which settles many small cones with no solver."""
        return self._centre(self.identity, self.rows @ self.identity)

    def centre(self, deadline: Deadline) -> Centre | None:
        """Return the solution of trace 1 whose least eigenvalue is greatest, found through its dual."""
        is_sparse = self.rows.size > LARGE_PROGRAM and np.count_nonzero(self._scaled) < MOSTLY_ZEROS * self.rows.size
        rows = np.vstack([self._scaled if is_sparse else self.rows, self.identity])
        blocks, size = list(self.stacks(rows).values()), self.identity.sum()
        cost = np.append(np.zeros(len(self.rows)), size)
        optimum = minimise(cost, blocks, (rows @ self.identity)[None], np.array([size]), deadline)
        if optimum is None:
            return None
        point = flatten(dict(enumerate(optimum.duals))) * self.weights + optimum.multipliers[0] * self.identity
        return self._centre(point, self.rows @ (optimum.point[:-1] @ rows[:-1]))

    def _centre(self, point: Floats, combination: Floats) -> Centre:
        blocks = self.blocks(point - (self.rows @ point) @ self.rows)
        return Centre(
            blocks, least_eigenvalue(blocks), combination, least_eigenvalue(self.blocks(combination @ self.rows))
        )

    def rescaled(self, roots: Mapping[int, Integers], deadline: Deadline) -> "ScaledCone":
        """Return the view in which the blocks ``root root'`` are the identity."""
        return ScaledCone(
            self.cone.restricted(roots), deadline, self.shrink * Fraction(EIGENVALUE_FLOOR) / 2, self.rescalings + 1
        )

    def refined(self, blocks: Mapping[int, Floats], bits: int) -> dict[int, Integers]:
        """Return 2^bits times the blocks, corrected until they meet the equations to the last few bits."""
        point = nearest(flatten(blocks) * 2.0**FLOAT_BITS).astype(object) << bits - FLOAT_BITS
        units = powers_of_two(self._exponents)
        for left in range(bits - GAINED_BITS, 0, -GAINED_BITS):
            residual = (product(self.equations, point[:, None])[:, 0] / (units << left)).astype(float)
            step = linalg.solve_triangular(self._triangular, residual, trans="T") @ self.rows / self.weights
            point -= nearest(step * 2.0**STEP_BITS).astype(object) << left >> STEP_BITS
        return self.cone.blocks(point)

    def exact_combination(self, combination: Floats, bits: int) -> Integers:
        """Express a combination of `rows` through the cone's own equations, up to a positive factor."""
        weights = linalg.solve_triangular(self._triangular, combination)
        exact = (nearest(weights * 2.0**bits / np.abs(weights).max()) * self._row_scales)[None]
        for recombination in reversed(self._recombinations):
            exact = product(exact, recombination)
        return np.asarray(exact[0])


def least_eigenvalue(blocks: Mapping[int, Floats]) -> float:
    """Return the least eigenvalue of any block."""
    return float(min(np.linalg.eigvalsh(block)[0] for block in blocks.values()))


def balancing(cone: Cone) -> dict[int, Integers]:
    """Diagonal matrices of powers of two that bring the equations' diagonals to one size."""
    sizes = {
        label: [int(top).bit_length() // 2 for top in np.abs(stack.diagonal(axis1=1, axis2=2)).max(axis=0, initial=1)]
        for label, stack in cone.matrices.items()
    }
    largest = max(map(max, sizes.values()))
    return {label: np.diag(integers([1 << largest - size for size in sizes[label]])) for label in sizes}


def spectra(blocks: Mapping[int, Floats]) -> dict[int, tuple[Floats, Floats]]:
    """Return each block's eigenvalues, as shares of the largest of all and with a floor, and its eigenvectors."""
    found = {label: np.linalg.eigh(block) for label, block in blocks.items()}
    top = max(max(np.abs(values).max() for values, _ in found.values()), np.finfo(float).tiny)
    return {label: (np.clip(values / top, EIGENVALUE_FLOOR, 1), vectors) for label, (values, vectors) in found.items()}


def root_of(values: Floats, vectors: Floats) -> Integers:
    """Return an integer R with R R' near 4^RESCALING_BITS times the matrix of this spectrum."""
    return nearest(vectors * np.sqrt(values) * 2.0**RESCALING_BITS)
