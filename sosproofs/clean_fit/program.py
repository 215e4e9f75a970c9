"""The semidefinite program behind one step of the proof.

A step has a few multipliers, which give each batch a form R_B, and a threshold T. The dual variable X = Y Y' is the
second moment of a random u = (1, z). Given these, the best squares for a batch are a function of the eigenvalues of
Y' (R_B - T) Y. So the program is a saddle point in the multipliers, T and X alone, however many batches there are.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certificates.data import Floats

# With more coordinates than this, the normal equations are multiplied by constants alone, which is much quicker.
MOST_FULL_SIDE = 11
# The first multipliers are these. The others are the entries of the mirror, times the multiplier of the loss.
NOISE, LOSS, IN_BATCHES, IN_TOTAL, MIRROR = range(5)


@dataclass(frozen=True, eq=False)
class Sample:
    """Some batches, each of which stands for `counts` of the possible ones.

    Attributes
    ----------
    leading : their forms in the leading coordinates.
    surplus : by how much their whole forms exceed those, or None if all the coordinates lead.
    allowances : sigma^2 times their rows.
    discounts : the forms that may be taken from their terms, in the same scale as `inside`.
    inside : the form of the known ellipsoid, with the maximum 1.
    missing : how many of the possible batches may be missing from the clean set.
    has_shrunk : whether any possible batch is shrunk. Then only the noise may be used, and no normal equation.
    """

    leading: Floats
    surplus: Floats | None
    allowances: Floats
    discounts: Floats
    counts: Floats
    inside: Floats
    missing: int
    has_shrunk: bool


class Iterate(NamedTuple):
    """The multipliers, the threshold T, and the lower triangular factor Y of X."""

    multipliers: Floats
    threshold: Floats
    metric: Floats


class Program:
    """The unknowns of the program for one sample. The mirror has `rows` rows, and may fill its first `columns`."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.side = sample, sample.leading.shape[1]
        self.rows = self.side if sample.surplus is None else sample.surplus.shape[1]
        self.columns = self.side if self.side <= MOST_FULL_SIDE and not sample.has_shrunk else 1
        self.count = float(sample.counts.sum())
        self.corner = np.diag(np.eye(self.side)[0])
        self.symmetric = _symmetric_basis(self.side)
        self.free, self.positive = self._free_multipliers()
        # What each of the first multipliers adds to the final form. The small price keeps the third one finite.
        price = 0.01 * float(np.median(sample.allowances)) * self.corner
        self.totals = self.count * np.array([0 * price, 0 * price, price, sample.inside])

    @property
    def iteration_work(self) -> float:
        """Estimate the work of one iteration of Newton's method."""
        unknowns = self.rows * self.columns + self.side**2
        return float(2e6 + len(self.sample.counts) * batch_work(self.side, self.rows) + unknowns**3 / 10)

    def mirror(self, iterate: Iterate) -> Floats:
        """Return the matrix that takes u to the vector by which the normal equations are multiplied."""
        entries, mirror = iterate.multipliers[MIRROR:] / iterate.multipliers[LOSS], np.zeros((self.rows, self.side))
        mirror[:, : self.columns] = entries.reshape(self.rows, self.columns)
        return mirror

    def packed(self, matrices: Floats) -> Floats:
        """Write the symmetric parts of matrices in an orthonormal basis, whose first member is the corner."""
        return np.asarray(matrices.reshape(*matrices.shape[:-2], -1) @ self.symmetric.T)

    def start(self) -> Iterate:
        """Return a first iterate, in which the quietest batches are about as likely to be kept as not."""
        sample, metric = self.sample, np.eye(self.side)
        if (known := Ellipsoid.of(sample.inside)) is not None:
            spread = np.linalg.inv(np.linalg.inv(known.axes @ known.axes.T) * 4 * self.side + np.eye(self.side - 1))
            metric[1:, 1:] = np.linalg.cholesky(spread)
        traces = np.einsum("bij,ij->b", sample.leading, metric @ metric.T)
        ranked = np.argsort(traces, kind="stable")
        quiet = ranked[: 1 + np.searchsorted(np.cumsum(sample.counts[ranked]), self.count - sample.missing - 1)]
        mean = np.average(sample.leading[quiet], axis=0, weights=sample.counts[quiet])
        loss = 5 * self.side / max(float(np.mean(traces[quiet])), float(np.median(sample.allowances)))
        noise = loss if sample.has_shrunk else loss / 3
        multipliers = np.zeros(len(self.free))
        multipliers[: MIRROR + 1] = noise, loss, noise / 3, 0.5, (loss - noise) / 2
        half = np.outer(self.corner[0], mean[0]) * (loss - noise) / 2
        threshold = loss * mean - half - half.T - noise * np.median(sample.allowances[quiet]) * self.corner
        return Iterate(multipliers, threshold, metric)

    def _free_multipliers(self) -> tuple[Floats, list[int]]:
        """Return the directions in which the multipliers may move, as columns, and those that must stay positive."""
        directions = np.eye(MIRROR + self.rows * self.columns)
        if self.sample.has_shrunk:
            directions[LOSS, NOISE] = 1
            return directions[:, [NOISE, IN_BATCHES, IN_TOTAL]], [NOISE, IN_BATCHES, IN_TOTAL]
        # The mirror's first row is half of what the loss has over the noise, followed by zeros.
        directions[MIRROR, [NOISE, LOSS]] = -0.5, 0.5
        fixed = list(range(MIRROR, MIRROR + self.columns))
        # A multiple of the identity in the mirror only rescales the step, so one diagonal entry is held at 0.
        fixed += [MIRROR + self.side**2 - 1] if self.columns > 1 else []
        return np.delete(directions, fixed, axis=1), list(range(MIRROR))


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The z at which a concave form is at least 0. It is `top` - |v|^2 at z = `middle` + `axes` v."""

    middle: Floats
    axes: Floats
    top: float

    @classmethod
    def of(cls, form: Floats) -> "Ellipsoid | None":
        """Return the ellipsoid of a form, or None if the form is not clearly concave."""
        values, vectors = np.linalg.eigh(-form[1:, 1:])
        if not values[0] > 1e-10 * abs(values[-1]):
            return None
        axes = vectors / np.sqrt(values)
        middle = axes @ (axes.T @ form[0, 1:])
        return cls(middle, axes, float(form[0, 0] + form[0, 1:] @ middle))

    @property
    def radius(self) -> float:
        """The geometric mean of the half axes."""
        return float(np.sqrt(max(self.top, 0)) * np.exp(np.linalg.slogdet(self.axes)[1] / len(self.axes)))

    def farthest(self, goal: Floats) -> float:
        """Return the largest goal.z."""
        return float(goal @ self.middle + np.sqrt(max(self.top, 0)) * np.linalg.norm(goal @ self.axes))

    def multiplier(self, goal: Floats) -> float:
        """Return the multiple of the form that, added to goal.z, has `farthest` as its maximum."""
        return float(np.linalg.norm(goal @ self.axes) / np.sqrt(4 * max(self.top, 1e-30)))


def batch_work(side: int, rows: int) -> float:
    """Estimate what each batch of the sample adds to the work of an iteration, if the mirror has so many rows."""
    columns = side if side <= MOST_FULL_SIDE else 1
    products = side**3 * (side**2 + 2 * rows * (columns + side) * columns // side)
    return 5000 + 200 * side**2 + 30 * side**3 + products / 6


def _symmetric_basis(side: int) -> Floats:
    """Return an orthonormal basis of the symmetric matrices, one flat matrix in each row. The corner comes first."""
    first, second = np.triu_indices(side)
    basis, places = np.zeros((len(first), side, side)), np.arange(len(first))
    basis[places, first, second] = basis[places, second, first] = np.where(first == second, 1, np.sqrt(0.5))
    return basis.reshape(len(first), -1)
