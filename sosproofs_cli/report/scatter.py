"""Lay out the plots of the data with the fits. The template draws them, so that they fit any width and stay text."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithm.runs import Run
from certificates.data import Floats, Integers
from sosproofs_cli.report.batches import BatchFits

# Places within a plot are whole numbers from 0 to this, from the left and from the top.
SIDE = 1000
# More dots than this only cover one another.
DRAWN_ROWS = 2000
# The page knows where this many rows lie, so that it can mark those of a batch that the user looks up.
PLACED_ROWS = 15_000
# The dots are drawn in this many layers of every colour, so that no candidate hides the others.
LAYERS = 6
MOST_PLOTS = 4
# Many rows at each of this few values would cover one another, so they are spread by this share of the least gap.
FEW_VALUES, JITTER = 25, 0.2
# An axis spans this much of each group of rows. The rest are drawn at its ends.
SPANNED = (0.005, 0.995)
# A group that would stretch an axis to this many times the typical group's span is left at the axis's ends.
MOST_STRETCH = 8
MOST_TICKS = 6


@dataclass(frozen=True)
class Axis:
    """The range of values that an axis shows, with its title, and whether it counts days since 1970."""

    title: str
    low: float
    high: float
    of_dates: bool = False

    def place(self, values: Floats) -> Floats:
        """Return where values lie, from 0 to `SIDE` if they are within the range."""
        return np.asarray((values - self.low) / (self.high - self.low) * SIDE)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Return round values, each as its place in percent and its text.

        >>> Axis("dose", -0.1, 9.9).ticks
        [(1.0, '0'), (21.0, '2'), (41.0, '4'), (61.0, '6'), (81.0, '8')]
        """
        span = self.high - self.low
        if self.of_dates and self.low > -700_000 and self.high < 2_900_000 and span > 3:
            days = [round(self.low + span * part) for part in (0.15, 0.5, 0.85)]
            marks = {float(day): str(datetime.date(1970, 1, 1) + datetime.timedelta(day)) for day in days}
        else:
            marks = _round_numbers(self.low, self.high)
        return [(round(100 * (value - self.low) / span, 1), text) for value, text in marks.items()]


@dataclass(frozen=True)
class ScatterPlot:
    """One plot. Candidates are given by their place in the list, and -1 stands for the batches in none.

    Attributes
    ----------
    across, up : the axes.
    points : the place of each sampled row.
    dots : the rows that are drawn, as SVG paths, each with its candidate.
    lines : each candidate's fit, as an SVG path.
    beyond : the groups whose rows lie mostly outside the plot.
    """

    across: Axis
    up: Axis
    points: Integers
    dots: list[tuple[int, str]]
    lines: list[tuple[int, str]]
    beyond: list[int]


class PlottedRows:
    """A sample of a run's rows in the table's own units, in random order, with the candidate of each."""

    def __init__(self, run: Run, fits: BatchFits) -> None:
        data, self._recipe = run.dataset, run.dataset.recipe
        rows = np.random.default_rng(0).choice(len(data.x), min(len(data.x), PLACED_ROWS), replace=False)
        roots = np.ones(len(rows)) if data.row_weights is None else np.sqrt(data.row_weights[rows])
        self.batches: Integers = np.asarray(data.codes)[rows]
        self._x, self._y = data.x[rows] / roots[:, None], np.asarray(data.y)[rows] / roots
        self._owners = fits.owners[self.batches]
        self._fits = np.array([candidate.coefficients for candidate in run.candidates])
        # A row that is in no candidate is adjusted with the candidate that predicts its batch best.
        self._adjusters = np.where(self._owners >= 0, self._owners, fits.nearest[self.batches])

    def by_feature(self) -> list[ScatterPlot]:
        """Plot the target against the features that matter most, each with the other features held at their means.

        These are partial residual plots. With one feature, they show the data as they are.
        """
        with np.errstate(all="ignore"):
            return [plot for j in self._leading_features() if (plot := self._against_feature(j))]

    def by_candidate(self, place: int) -> ScatterPlot | None:
        """Plot the target against one candidate's predictions, on the scale of that candidate's own rows."""
        own = self._owners == place
        with np.errstate(all="ignore"):
            predicted = self._x @ self._fits[place]
            across, up = _axis("predicted", [predicted[own]]), _axis(self._title(self._recipe.target), [self._y[own]])
            if across is None or up is None:
                return None
            ends = np.array([across.low, across.high])
            inside = (np.abs(across.place(predicted) / SIDE - 0.5) < 0.5) & (
                np.abs(up.place(self._y) / SIDE - 0.5) < 0.5
            )
            groups = np.where(own, place, np.where(inside, -1, -2))
            return plot_of(across, up, predicted, self._y, groups, {place: (ends, ends)})

    def _leading_features(self) -> list[int]:
        """Rank the features by how much of a candidate's predictions they move. Indicators are a last resort."""
        names, effects = self._recipe.names, set(self._recipe.effect_names)
        varied = [j for j in range(len(self._recipe.features)) if names[j] not in effects and np.ptp(self._x[:, j]) > 0]
        moved = np.nan_to_num(np.abs(self._fits) * self._x.std(axis=0))
        importance = np.nan_to_num(moved / moved.sum(axis=1, keepdims=True)).sum(axis=0)
        measured = [j for j in varied if len(np.unique(self._x[:, j])) > 2]
        # An interaction cannot vary while its factors stay at their means, so its plot would only puzzle.
        products = {column.name for column in self._recipe.computed if ":" in column.name}
        simple = [j for j in measured if names[j] not in products]
        return sorted(simple or measured or varied, key=lambda j: -importance[j])[:MOST_PLOTS]

    def _against_feature(self, j: int) -> ScatterPlot | None:
        means, x = self._x.mean(axis=0), self._x[:, j]
        rates = self._rates(j)
        others = ((self._x - means - np.outer(x - means[j], rates)) * self._fits[self._adjusters]).sum(axis=1)
        y, name = self._y - others, self._recipe.names[j]
        masks = {int(place): self._owners == place for place in np.unique(self._owners)}
        values = np.unique(x)
        spread = JITTER * np.diff(values).min() * (len(values) <= FEW_VALUES and len(x) > FEW_VALUES * len(values))
        shown = x + spread * np.random.default_rng(0).uniform(-1, 1, len(x))
        is_date = name in self._recipe.date_columns and not self._recipe.hidden_effects
        across = _axis(self._title(name), [shown[mask] for mask in masks.values()], is_date)
        up = _axis(self._title(self._recipe.target), [y[mask] for mask in masks.values()])
        if across is None or up is None:
            return None
        lines = {}
        for place in (place for place in masks if place >= 0):
            ends = np.clip([x[masks[place]].min(), x[masks[place]].max()], across.low, across.high)
            lines[place] = ends, self._fits[place] @ means + self._fits[place] @ rates * (ends - means[j])
        return plot_of(across, up, shown, y, self._owners, lines)

    def _rates(self, j: int) -> Floats:
        """Return how fast each column changes along the plot of one feature. Only it and its interactions do."""
        names, rates = self._recipe.names, np.zeros(self._x.shape[1])
        centred = self._x[:, j] - self._x[:, j].mean()
        products = [k for k, name in enumerate(names) if names[j] in name.split(":")]
        rates[products] = np.nan_to_num(centred @ self._x[:, products] / (centred @ centred), posinf=0, neginf=0)
        rates[j] = 1
        return rates

    def _title(self, name: str | None) -> str:
        if self._recipe.absorbed:
            return f"{name}, less the fixed effects"
        return (
            f"{name}, minus its mean for each {' and '.join(self._recipe.within)}" if self._recipe.within else str(name)
        )


def _axis(title: str, groups: Sequence[Floats], of_dates: bool = False) -> Axis | None:
    """Span the bulk of every group of values, but for those on a far larger scale. Return None if doubles cannot."""
    finite = [values for group in groups if len(values := group[np.isfinite(group)])]
    if not finite:
        return None
    spans = np.array([np.quantile(values, SPANNED, method="nearest") for values in finite])
    widths = spans[:, 1] - spans[:, 0]
    typical = np.quantile(widths, 0.5, method="lower")
    spans = spans[widths <= MOST_STRETCH * typical] if typical > 0 else spans
    low, high = float(spans.min()), float(spans.max())
    margin = max(0.05 * (high - low), 1e-9 * abs(high)) if high > low else 0.05 * abs(high) or 1.0
    return Axis(title, low - margin, high + margin, of_dates) if 1e-300 < margin < 1e300 else None


def plot_of(
    across: Axis, up: Axis, x: Floats, y: Floats, groups: Integers, lines: dict[int, tuple[Floats, Floats]]
) -> ScatterPlot:
    """Place the rows and the lines. Rows whose group is below -1 are not drawn."""
    exact = np.nan_to_num(np.column_stack([across.place(x), SIDE - up.place(y)]), nan=SIDE)
    points = np.clip(exact, 0, SIDE).round().astype(np.int64)
    outside = np.asarray(((exact < 0) | (exact > SIDE)).any(axis=1))
    dots = [
        (int(group), "".join(f"M{a} {b}h0" for a, b in points[layer[groups[layer] == group]].tolist()))
        for layer in np.array_split(np.flatnonzero(groups >= -1)[:DRAWN_ROWS], LAYERS)
        for group in np.unique(groups[layer])
    ]
    beyond = [int(group) for group in np.unique(groups) if group >= -1 and outside[groups == group].mean() > 0.5]
    paths = []
    for place, (ends, heights) in lines.items():
        corners = np.column_stack([across.place(ends), SIDE - up.place(heights)])
        if np.abs(corners).max() < 1e4 * SIDE and place not in beyond:
            paths.append((place, "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*corners.ravel())))
    return ScatterPlot(across, up, points, sorted(dots, key=lambda dot: dot[0] >= 0), paths, beyond)


def _round_numbers(low: float, high: float) -> dict[float, str]:
    """Return multiples of 1, 2 or 5 times a power of ten, with their texts. Long texts get fewer of them."""
    for most in range(MOST_TICKS, 1, -1):
        power = math.floor(math.log10((high - low) / most))
        step = next(lead * 10.0**power for lead in (1, 2, 5, 10) if lead * 10.0**power * most >= high - low)
        values = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
        # Years read better without a mark for the thousands.
        form = ".12g" if high < 1e4 else ",.12g" if high < 1e7 or step < 1e-4 * high else ".6g"
        texts = [f"{float(f'{value:.12g}'):{form}}" for value in values]
        if sum(len(text) + 2 for text in texts) <= 36:
            break
    return dict(zip(values, texts, strict=True))
