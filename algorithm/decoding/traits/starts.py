"""Random partitions of the batches to start from: by k-means, and by cutting at the clearest gaps."""

import numpy as np

from algorithm.decoding.constants import NOTHING, TINY
from algorithm.decoding.sample import Flags
from algorithm.decoding.traits.laws import Fits, correlations
from algorithm.decoding.traits.summaries import Summaries, known_medians
from certificates.data import Floats

# Lloyd's algorithm only has to give a start.
LLOYD_STEPS = 4
# A cut leaves at least this share of its batches on either side.
LEAST_SIDE = 0.02
# To choose a cut, noise of this size for each batch is added to its gain, so that the partitions differ.
CUT_NOISE = 0.15


class Starts:
    """Draws partitions of some batches, as a row of 0 and 1 for each part. A part smaller than `least` is not cut."""

    def __init__(self, batches: Summaries, least: float, rng: np.random.Generator) -> None:
        self.batches, self.least, self.rng = batches, max(least, 6), rng
        self._cuts: dict[bytes, tuple[Floats, Floats, Floats]] = {}
        values = np.vstack([self._traits(np.ones(len(batches), bool))[:4], batches.profiles.T])
        deviations = np.nan_to_num(values - known_medians(values)[:, None]).T
        sizes = np.median(np.abs(deviations), axis=0) + np.abs(deviations).mean(axis=0) / 20 + TINY
        ordered = np.sort(deviations, axis=0).T
        ranks = [
            own.searchsorted(v) + own.searchsorted(v, "right") for own, v in zip(ordered, deviations.T, strict=True)
        ]
        # Ranks find large groups, and distances on a logarithmic scale find small ones that lie far out.
        self._coordinates = np.array(ranks).T / len(batches), np.arcsinh(deviations / sizes)

    def nearest(self, count: int, heed: float, centre: int) -> Floats:
        """Return which `count` batches are nearest to one of them."""
        points = self._stretched(self._coordinates[0], heed)
        order = np.argsort(np.square(points - points[centre]).sum(axis=1))
        return np.isin(np.arange(len(points)), order[:count]).astype(float)

    def clusters(self, count: int, heed: float) -> Floats:
        """Return the clusters of k-means++, in coordinates that are stretched at random."""
        points = self._stretched(self._coordinates[self.rng.integers(2)], heed)
        chosen, distances = [], np.full(len(points), 1 / TINY)
        for _ in range(count):
            chosen.append(points[self.rng.choice(len(points), p=distances / distances.sum())])
            distances = np.minimum(distances, np.square(points - chosen[-1]).sum(axis=1) + TINY)
        centres = np.array(chosen)
        for _ in range(LLOYD_STEPS):
            parts = np.eye(count)[:, (np.square(centres).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)]
            centres = parts @ points / np.maximum(parts.sum(axis=1, keepdims=True), 1)
        return np.asarray(parts)

    def cuts(self, count: int) -> Floats:
        """Cut one part after another in two, each time along the trait that divides it best, or nearly."""
        leaves = [self._leaf(np.ones(len(self.batches), bool))]
        while len(leaves) < count:
            leaves.sort(key=lambda leaf: leaf[0])
            gain, members, above = leaves[-1]
            if gain == -np.inf:
                break
            leaves[-1:] = [self._leaf(members & above), self._leaf(members & ~above)]
        return np.array([members for _, members, _ in leaves], dtype=float)

    def _leaf(self, members: Flags) -> tuple[float, Flags, Flags]:
        """Return the gain of a good cut of these batches, the batches, and which lie above the cut."""
        if members.sum() < self.least:
            return -np.inf, members, members
        if (key := members.tobytes()) not in self._cuts:
            values = self._traits(members)
            self._cuts[key] = values, *best_cuts(values[:, members])
        values, gains, thresholds = self._cuts[key]
        gains = gains + CUT_NOISE * members.sum() * (1 + self.rng.gumbel(size=len(gains)))
        return float(gains.max()), members, (values > thresholds[:, None])[gains.argmax()]

    def _traits(self, members: Flags) -> Floats:
        """Return the mean of y, the level, the spread of y, the correlation and the noise, about the members' fit."""
        batches, total = self.batches, self.batches.scatters[:, -1, -1]
        fits, (fitted, crossed, residual) = Fits.of(batches, members[None].astype(float), between=False)
        levels = np.where(batches.has_level, [batches.means[:, -1], batches.means @ fits.levels[0]], np.nan)
        within = [
            batches.log_spreads(total),
            correlations(fitted[0], crossed[0], total),
            batches.log_spreads(residual[0]),
        ]
        return np.vstack([levels, np.where(batches.sizes > 1, within, np.nan)])

    def _stretched(self, points: Floats, heed: float) -> Floats:
        profiles = points.shape[1] - 4
        weights = np.append(np.ones(4), np.full(profiles, 2 * heed / max(profiles, 1)))
        return np.asarray(points * np.sqrt(weights * self.rng.exponential(size=len(weights)) ** 1.5))


def best_cuts(values: Floats) -> tuple[Floats, Floats]:
    """Return the gain and the threshold of the best cut in each row of values.

    The gain is in log-likelihood, of two Gaussians over one (Kittler and Illingworth's criterion), after the tails
    have been drawn in.
    """
    medians, count = known_medians(values), values.shape[1]
    ordered = np.sort(np.nan_to_num(values - medians[:, None]), axis=1)
    units = ordered[:, [3 * count // 4]] - ordered[:, [count // 4]] + np.ptp(ordered, axis=1)[:, None] / 1000 + TINY
    drawn = np.arcsinh(ordered / units / 2)
    least = max(2, int(LEAST_SIDE * count))
    below = np.arange(least, count - least + 1)
    sums, shares = np.cumsum([drawn, drawn**2], axis=2), below / count
    (low, low_squares), (high, high_squares) = (
        sums[:, :, below - 1] / below,
        (sums[:, :, -1:] - sums[:, :, below - 1]) / (count - below),
    )
    variances = np.maximum([low_squares - low**2, high_squares - high**2], 0.0)
    whole = drawn.var(axis=1, keepdims=True) + TINY
    # Each side's variance is averaged with the pooled one, or a few equal values would be the best cut everywhere.
    logs = np.log((variances + shares * variances[0] + (1 - shares) * variances[1] + 0.003 * whole) / (2 * whole))
    gains = below * (np.log(shares) - logs[0] / 2) + (count - below) * (np.log(1 - shares) - logs[1] / 2)
    gains[ordered[:, below] - ordered[:, below - 1] <= NOTHING**2 * (1 + units)] = -np.inf
    rows, best = np.arange(len(values)), gains.argmax(axis=1)
    thresholds = (ordered[rows, below[best]] + ordered[rows, below[best] - 1]) / 2 + medians
    return gains[rows, best], thresholds
