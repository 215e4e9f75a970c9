"""Sets of batches that meet the hypotheses, and whose fits are as extreme as could be found."""

import numpy as np
from numpy.typing import NDArray

from certificates.data import Floats

ROUNDS = 36
# Each end has at most this many tries, and on a large table only as many as make the second number of batches.
MOST_TRIES, TRIED_BATCHES = 18, 20_000
# The tries start with prices on noise between these.
PRICES = (0.03, 3.0)
# A set counts only if its noise is below sigma by this share, and if no direction of its features has less than the
# second share of the largest. Then rounding cannot change whether it meets the hypotheses, or what its fit is.
MARGIN, LEAST_SPREAD = 1e-7, 1e-7


def try_work(count: int, side: int) -> float:
    """Estimate the work of one try at one end, on so many batches."""
    return ROUNDS * (count * (12 + side**2 / 5) + 30 * side**2 + side**3)


def usual_tries(count: int) -> int:
    """Return how many tries an end gets if the work allows."""
    return int(np.clip(TRIED_BATCHES // count, 2, MOST_TRIES))


def extreme_sets(
    forms: Floats, allowances: Floats, least: int, goals: Floats, tries: int, spread: float
) -> list[tuple[Floats, NDArray[np.bool_]] | None]:
    """For each goal, find at least `least` batches with a loss within their allowances and a fit z with a large goal.z.

    Each round ranks the batches by their influence on the goal plus a price on their loss, and keeps the best. The
    price rises while the set is too noisy, and falls otherwise. The tries start at random points within about `spread`
    of z = 0. The result holds each goal's best fit and its batches, or None if no set was found.
    """
    count, side, _ = forms.shape
    rng = np.random.default_rng(0)
    flat, allowances = forms.reshape(count, -1), allowances * (1 - MARGIN)
    aims = np.repeat(goals / np.linalg.norm(goals, axis=1, keepdims=True), tries, axis=0)
    prices = np.resize(np.geomspace(*PRICES, min(tries, 6))[np.arange(tries) % 6], len(aims))
    # Each goal's first try starts at z = 0.
    reach = spread * rng.uniform(size=(2, len(aims), 1)) * (np.arange(len(aims)) % tries > 0)[:, None]
    points = np.column_stack([np.ones(len(aims)), aims * reach[0] + rng.normal(size=aims.shape) * reach[1] / 3])

    def values(left: Floats, right: Floats) -> Floats:
        return np.asarray((left[:, :, None] * right[:, None]).reshape(len(left), -1) @ flat.T)

    def best_of(scores: Floats) -> NDArray[np.bool_]:
        return np.asarray(scores <= np.maximum(np.partition(scores, least - 1, axis=1)[:, least - 1, None], 0))

    def fitted(totals: Floats, room: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each set's fit, how it answers to a pull along the goal, and its loss less its allowance."""
        grams = totals[:, 1:, 1:] + 1e-13 * totals[:, 1:, 1:].max() * np.eye(side - 1)
        solved = np.linalg.solve(grams + 1e-200 * np.eye(side - 1), np.stack([-totals[:, 1:, 0], aims], axis=2))
        fits = np.column_stack([np.ones(len(aims)), solved[:, :, 0]])
        return fits, np.pad(solved[:, :, 1], ((0, 0), (1, 0))), np.einsum("pij,pi,pj->p", totals, fits, fits) - room

    kept = best_of(values(points, points) - allowances)
    best, best_fits, best_sets = np.full(len(aims), -np.inf), np.zeros_like(aims), kept.copy()
    mean_totals, mean_room = np.zeros((len(aims), side, side)), np.zeros(len(aims))
    for turn in range(ROUNDS):
        shares = kept.astype(np.float64)
        totals, room = (shares @ flat).reshape(-1, side, side), shares @ allowances
        fits, _, excess = fitted(totals, room)
        spreads, reached = np.linalg.eigvalsh(totals[:, 1:, 1:]), (aims * fits[:, 1:]).sum(axis=1)
        better = (excess <= 0) & (spreads[:, 0] > LEAST_SPREAD * spreads[:, -1]) & (reached > best)
        best[better], best_fits[better], best_sets[better] = reached[better], fits[better, 1:], kept[better]

        # Ranking by an average of the last sets keeps the rounds from going in circles.
        step = 0.5 if turn else 1.0
        mean_totals, mean_room = mean_totals + step * (totals - mean_totals), mean_room + step * (room - mean_room)
        fits, pulls, excess = fitted(mean_totals, mean_room)
        prices *= (1 + 6 / (turn + 8)) ** np.where(excess > 0, 1, -1)
        scaled = (prices * np.sqrt(np.abs((aims * pulls[:, 1:]).sum(axis=1)) / allowances.sum()))[:, None]
        kept = best_of(values(fits, pulls + scaled * fits) - scaled * allowances)
    winners = best.reshape(-1, tries).argmax(axis=1) + tries * np.arange(len(goals))
    return [(best_fits[place], best_sets[place]) if best[place] > -np.inf else None for place in winners]
