"""Plot the batches by the two traits that best separate the groups."""

from dataclasses import dataclass

import numpy as np

from algorithm.audit import capitalised
from algorithm.runs import Run
from certificates.data import Floats, Integers
from sosproofs_cli.report.scatter import DRAWN_ROWS, SIDE, Axis, ScatterPlot, plot_of

# An axis is linear up to about this many standard deviations, and logarithmic beyond.
LINEAR = 3.0
# The axes hold this much of the batches. The rest are drawn on the frame.
SPANNED = (0.003, 0.997)
# Ticks are at least this many percent of an axis apart.
TICK_GAP = 11


@dataclass(frozen=True)
class TraitPlot:
    """The plot, and an SVG path through the trusted batches."""

    plot: ScatterPlot
    rings: str


class _ScoreAxis(Axis):
    """An axis of scores, which `_squeezed` has drawn in."""

    @property
    def ticks(self) -> list[tuple[float, str]]:
        kept: list[tuple[float, str]] = []
        for size in (0, *(10**power for power in range(1, 13)), 3, 30, 5, 2, 1):
            for value in {size, -size}:
                place = round(float(self.place(_squeezed(np.array(value)))) * 100 / SIDE, 1)
                if 0 <= place <= 100 and all(abs(place - other) >= TICK_GAP for other, _ in kept):
                    kept.append((place, f"{value:,}" if size < 10**5 else f"{value:.0e}"))
        return sorted(kept)


def trait_plot(run: Run) -> TraitPlot | None:
    """Lay out the plot, or return None if the batches differ in fewer than two traits."""
    traits, owners = run.account.traits, run.account.owners
    if len(traits) < 2:
        return None
    trusted = np.flatnonzero(run.dataset.among(run.trusted))[:DRAWN_ROWS]
    others = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(len(owners)), trusted))
    drawn = np.concatenate([trusted, others[: DRAWN_ROWS - len(trusted)]])
    places, groups = _squeezed(np.array([trait.scores[drawn] for trait in traits])), _groups(run, drawn)
    pair = best_pair(places, groups)
    across, up = (_axis(capitalised(traits[trait].name), places[trait]) for trait in pair)
    plot = plot_of(across, up, places[pair[0]], places[pair[1]], groups, {})
    return TraitPlot(plot, "".join(f"M{a} {b}h0" for a, b in plot.points[: len(trusted)].tolist()))


def best_pair(places: Floats, groups: Integers) -> tuple[int, int]:
    """Return the two rows of `places` from which Gaussian models of the groups tell the group of a column best.

    With one group, they are the two with the least Gaussian shape, where a hidden group would show.

    >>> best_pair(np.array([[0, 1, 0, 1, 0, 1], [0, 0, 5, 5, 5, 5], [0, 0, 0, 0, 9, 9]]), np.arange(6) // 2)
    (1, 2)
    """
    kinds, members = np.unique(groups, return_inverse=True)
    if len(kinds) == 1:
        # Sarle's coefficient is high for a shape that is skewed or has two humps. An indicator always has two.
        centred = (places - places.mean(axis=1, keepdims=True)) / (places.std(axis=1, keepdims=True) + 1e-12)
        humps = ((centred**3).mean(axis=1) ** 2 + 1) / ((centred**4).mean(axis=1) + 1e-12)
        first, second = np.argsort(-humps * [len(np.unique(row)) > len(row) / 2 for row in places], kind="stable")[:2]
        return int(min(first, second)), int(max(first, second))
    means = np.array([places[:, members == kind].mean(axis=1) for kind in range(len(kinds))]).T[..., None]
    spreads = np.array([places[:, members == kind].std(axis=1) + 0.1 for kind in range(len(kinds))]).T[..., None]
    densities = -(((places[:, None] - means) / spreads) ** 2) / 2 - np.log(spreads)

    def told(pair: tuple[int, int]) -> float:
        """Return the probability of the right group, on average over the groups."""
        both = densities[pair[0]] + densities[pair[1]]
        chances = np.exp(both[members, np.arange(len(members))] - np.logaddexp.reduce(both, axis=0))
        return float((np.bincount(members, chances) / np.bincount(members)).mean())

    return max(((first, second) for second in range(len(places)) for first in range(second)), key=told)


def _groups(run: Run, drawn: Integers) -> Integers:
    """Return each batch's candidate. A lone candidate that holds them all is split by its first alternative."""
    owners = run.account.owners[drawn]
    if (owners == 0).all() and len(run.fits) > 1:
        return np.isin(drawn, run.fits[1].batches).astype(np.int64)
    return np.asarray(owners)


def _squeezed(scores: Floats) -> Floats:
    return np.asarray(np.arcsinh(scores / LINEAR))


def _axis(title: str, places: Floats) -> Axis:
    low, high = np.quantile(places, SPANNED, method="nearest")
    margin = 0.06 * (high - low) or 1.0
    return _ScoreAxis(title, float(low - margin), float(high + margin))
