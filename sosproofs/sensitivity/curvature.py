"""How much of the design's Gram matrix any k batches can take away. One such bound serves every coefficient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certificates import InvalidCertificate
from certificates.data import Floats
from certificates.sensitivity import (
    Curvature,
    Enclosure,
    FormThreshold,
    QuarticThreshold,
    Situation,
    costs,
    lifted,
    pieces,
    removed_curvature,
)
from sosproofs.limits import Work
from sosproofs.sensitivity.effort import CALL
from sosproofs.sensitivity.joint import USUAL_STEPS, central_floor, step_work
from sosproofs.sensitivity.linear import ascend, ascent_work
from sosproofs.sensitivity.quadratics import as_tuples

# A threshold is fitted to about this many batches, or to enough that the sample holds the second number of removals.
SAMPLE, SAMPLED_REMOVALS = 2500, 50
THRESHOLD_STEPS = 6
# Once this share of the Gram matrix is proved to remain in every direction, a better bound changes little.
ENOUGH = 0.85
# If a quick floor's least eigenvalue lies between these, the best threshold is sought by Newton's method.
HOPELESS, WEAK = -0.5, 0.08
# The quartic bound has a variable for each pair of coordinates. Past this many, it takes too long to check.
MAX_PAIRS = 2080
# It also holds a number for each pair and batch, and this many fill 240 MB.
MAX_LIFTED = 30_000_000


@dataclass(frozen=True, eq=False)
class Floor:
    """A matrix that the kept batches' Gram matrix is proved to exceed whenever at most `removed` batches go."""

    removed: int
    proof: Curvature
    matrix: Floats

    @cached_property
    def eigenvalues(self) -> Floats:
        """Return the eigenvalues in rising order. The floor proves nothing unless the first is positive."""
        return np.asarray(np.linalg.eigvalsh(self.matrix))

    @cached_property
    def inverse_root(self) -> Floats:
        """Return a square root of the inverse, with small eigenvalues raised so that it exists."""
        values, vectors = np.linalg.eigh(self.matrix)
        return np.asarray(vectors / np.sqrt(np.maximum(values, 1e-3)))

    @property
    def quality(self) -> tuple[bool, float]:
        """Rank floors: definite ones by their determinant, and below them the others by their least eigenvalue."""
        least = float(self.eigenvalues[0])
        return (True, float(np.log(self.eigenvalues).sum())) if least > 1e-7 else (False, least)


class Floors:
    """The floors of one situation."""

    def __init__(self, situation: Situation, effort: Work) -> None:
        self.situation, self.effort = situation, effort
        self.total, self.forms = situation.total.values[1:, 1:], situation.losses.shares.values[:, 1:, 1:]
        self.count, self.side = len(situation.free), len(self.total)
        self.known: dict[int, Floor] = {0: Floor(0, None, self.total)}
        # From this many removals on, no threshold leaves a definite floor.
        self._beyond = self.count

    def at(self, k: int, borrow: bool = False) -> Floor | None:
        """Return a floor for at least k removals, or None if the budget allows none.

        A floor for more removals is used if it is nearly as good as any could be, or with `borrow` if it is definite.
        """
        above = self.known.get(min((count for count in self.known if count >= k), default=-1))
        if above is not None and (above.removed == k or above.eigenvalues[0] >= (0.05 if borrow else ENOUGH)):
            return above
        if (floor := self._search(k)) is None:
            return above
        self.known[k] = floor if above is None or floor.quality > above.quality else above
        return self.known[k]

    def _search(self, k: int) -> Floor | None:
        """Try the quartic bound, which suits light tails, and the threshold form, unless one is clearly worse."""
        pairs = self.side * (self.side + 1) // 2
        # The threshold form can do no better than to take away the k d largest eigenvalues, or about that.
        largest = self._spectrum[: max(1, round(k * self.side * len(self._spectrum) / self.side / self.count))]
        hope = largest.mean() * k if len(largest) else 0.0
        quartic_work = costs.quartic_work(self.count, self.side) + pairs**3 / 4 + ascent_work(1, self.count, pairs)
        possible = 1 < pairs <= MAX_PAIRS and self.count * pairs <= MAX_LIFTED
        worthwhile = hope > 1 - ENOUGH or quartic_work < costs.forms_work(self.count, self.side)
        floors = []
        if possible and worthwhile and self.effort.take(quartic_work):
            floors = self._checked(k, self._quartic(k))
        taken = min((float(np.trace(self.total - floor.matrix)) / self.side for floor in floors), default=np.inf)
        if not floors or (floors[0].eigenvalues[0] < ENOUGH and hope < min(1.15 * taken, 1.2)):
            floors += self._checked(k, self._threshold(k, float(largest[-1]) if len(largest) else 0.0))
        least = max((float(floor.eigenvalues[0]) for floor in floors), default=np.inf)
        work = USUAL_STEPS * step_work(self.count, self.side + 1)
        if HOPELESS < least < WEAK and k < self._beyond and work < self.effort.left / 3:
            floors += (centred := self._checked(k, central_floor(self._sample(self.count), self.total, k, self.effort)))
            self._beyond = self._beyond if centred else k
        return max(floors, key=lambda floor: floor.quality, default=None)

    def _checked(self, k: int, proof: Curvature) -> list[Floor]:
        try:
            return (
                []
                if proof is None
                else [Floor(k, proof, self.total - removed_curvature(self.situation, k, proof).values)]
            )
        except InvalidCertificate:
            return []

    def _sample(self, size: int) -> Floats:
        free = self.situation.free
        return self.forms[free if size >= self.count else np.random.default_rng(0).choice(free, size, replace=False)]

    @cached_property
    def _spectrum(self) -> Floats:
        """Return the eigenvalues of a sample of the batches' Gram matrices, the largest first."""
        sample = self._sample(min(SAMPLE, max(20, int(2e6 / self.side**2))))
        self.effort.charge(costs.forms_work(len(sample), self.side) / 4)
        return np.sort(np.linalg.eigvalsh(sample).ravel())[::-1]

    def _threshold(self, k: int, level: float) -> FormThreshold | None:
        """Shape the threshold so that in every direction about k batches exceed it."""
        side, size = self.side, min(self.count, max(SAMPLE, SAMPLED_REMOVALS * self.count // k))
        if not self.effort.take(costs.forms_work(self.count, side)):
            return None
        forms, k_sampled = self._sample(size), k * size / self.count
        traces = np.einsum("bii->b", forms)
        metric = np.eye(side) / np.sqrt(max(level, 1e-4 / k))
        best, least = metric, np.inf
        # A threshold that takes little away is not worth shaping.
        for _ in range(THRESHOLD_STEPS if level * k > 0.02 else 0):
            # A batch whose trace is well below the threshold neither exceeds it nor comes near.
            near = forms[traces * np.linalg.norm(metric, 2) ** 2 > 0.6]
            work = 30 * CALL + costs.forms_work(len(near), side) * 0.6
            if work > self.effort.left / THRESHOLD_STEPS / 4:
                break
            self.effort.charge(work)
            values, vectors = np.linalg.eigh(metric.T @ near @ metric)
            rows, values = vectors.swapaxes(1, 2).reshape(-1, side), np.maximum(values.reshape(-1, 1), 1e-9)
            taken = np.eye(side) + rows.T @ (rows * np.maximum(values - 1, 0)) / k_sampled
            if (cost := float(np.trace(np.linalg.solve(metric.T @ metric, taken)))) < least:
                best, least = metric, cost
            shares, axes = np.linalg.eigh(rows.T @ (rows / (1 + values**-8)) / k_sampled)
            metric = metric @ axes * (np.maximum(shares, 0) + 0.05) ** -0.25
        inverse = np.linalg.inv(best)
        threshold = inverse.T @ inverse
        return FormThreshold(as_tuples((threshold + threshold.T) / 2), as_tuples(best))

    @cached_property
    def _lifted(self) -> tuple[Floats, Floats]:
        """Return the batches' functions of z z', in coordinates where its sphere is round, and their scales."""
        scales = np.sqrt(np.r_[1.0, 2.0 - np.equal(*np.triu_indices(self.side))])
        parts = [self.situation.free[piece] for piece in pieces(self.count, self.side**2)]
        return np.hstack([(lifted(Enclosure(self.forms[part])).values / scales).T for part in parts])[None], scales

    def _quartic(self, k: int) -> QuarticThreshold | None:
        """Bound z' S z on the unit sphere by squares of degree 4."""
        (functions, scales), radius = self._lifted, np.sqrt(1 - 1 / self.side)
        found = ascend(
            functions,
            np.array([float(min(k, self.count))]),
            np.array([radius]),
            lambda gradient: gradient * radius / (np.linalg.norm(gradient) or 1.0),
        )
        smoothing = found.smoothings()[-2]
        form = found.totals(smoothing)[0]
        top, slope = np.linalg.eigvalsh(form[1:, 1:])[-1], np.linalg.norm(form[0, 1:])
        # At the optimum the multiplier is a little above the top eigenvalue, by as much as the linear part demands.
        multiplier = float(1.01 * top + slope / radius / 2 + 1e-9 * abs(form[0, 0]) + 1e-12)
        linear = found.proof(0, float(smoothing[0]), np.zeros(len(scales) - 1))
        threshold, spread = np.array(linear.threshold) * scales, np.array(linear.spread) / scales
        digits = np.round(spread, 4)
        return QuarticThreshold(type(linear)(as_tuples(threshold), as_tuples(digits), linear.smoothing), multiplier)
