"""Random points that meet the hypotheses. They guide the search, and nothing that they suggest is trusted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from flint import fmpq_mpoly
from numpy.typing import NDArray

from sosproofs.algebra import Condition
from sosproofs.identities.coordinates import bounds_of
from sosproofs.sdp.integers import Floats
from sosproofs.tactics.constants import CLEAR_MISS, EPSILON, ON_BOUNDARY
from sosproofs.tactics.model import ClaimModel, Numerical, Values

# The deviations of the logarithms of one point's coordinates: from nearly equal to orders of magnitude apart.
SPREADS = (0.1, 0.4, 0.8, 1.5, 3.0)
# Equality usually holds where coordinates are equal or zero. These shares of coordinates are put at or near there.
TIE_SHARE = 0.15
TIE_SPREADS = (0.0, 0.0, 0.02, 0.1)
EDGE_SHARE = 0.1
# A coordinate at an edge is about exp(-this) from it. The last is far enough to be exactly on it in doubles.
EDGE_PARAMETERS = (4.0, 7.0, 10.0, 1000.0)
# The share of points with coordinates such as 1, 2 and 1/2, which make the plainest counterexamples.
SIMPLE_SHARE = 0.05
# A variable with no bound is sinh(this * parameter), which reaches from thousandths to thousands.
FREE_STRETCH = 0.9
# Newton's method moves a point onto the hypotheses in this many steps, with slopes from differences of this length.
NEWTON_STEPS = 14
NUDGE = 1e-7
# This keeps a step finite when two hypotheses have parallel slopes.
NEWTON_DAMPING = 1e-10
# A point is aimed between these powers of ten inside an inequality, as a share of the size of its terms.
DEPTH_DIGITS = (-5.0, -0.5)
# A point with a larger value than this would overflow in a polynomial of high degree.
LARGEST_VALUE = 1e30
# Local minima are sought from about this many points, in this many rounds of this many random steps from each.
DESCENTS = 16
DESCENT_ROUNDS = 30
TRIAL_STEPS = 16

Mask = NDArray[np.bool_]


class Region:
    """The points that meet some conditions. Each variable is a function of a parameter that keeps it within bounds."""

    def __init__(self, model: ClaimModel, conditions: Sequence[Condition]) -> None:
        self.model, self.conditions, self.random = model, conditions, np.random.default_rng(0)
        lows, highs = bounds_of(conditions)
        self._lows, self._highs = (
            np.array([float(bounds.get(place, np.nan)) for place in range(model.count)])[:, None]
            for bounds in (lows, highs)
        )
        self._needed = model.closure(*(condition.polynomial for condition in conditions))
        self._is_equality = np.array([condition.sign == "==" for condition in conditions], dtype=bool)[:, None]

    @cached_property
    def _numerical(self) -> list[Numerical]:
        return [Numerical(condition.polynomial, is_scaled=True) for condition in self.conditions]

    def narrowed(self, conditions: Sequence[Condition]) -> "Region":
        """Return the part of this region where some more conditions hold. A parameter gives the same point in both."""
        region = Region(self.model, [*self.conditions, *conditions])
        region._lows, region._highs = self._lows, self._highs
        return region

    def drawn(self, count: int) -> "Samples":
        """Draw points at many scales, some with equal coordinates and some on the boundary."""
        random, shape = self.random, (self.model.count, count)
        spreads = random.choice(SPREADS, count)
        parameters = random.normal(size=shape) * spreads + random.normal(size=count)
        if self.model.count:
            ties = random.random(shape) < TIE_SHARE
            copies = parameters[random.integers(0, shape[0], shape), np.arange(count)]
            copies += random.normal(size=shape) * random.choice(TIE_SPREADS, count)
            parameters = np.where(ties, copies, parameters)
        simple = random.choice([0, 0, np.log(2), -np.log(2)], shape)
        parameters = np.where(random.random(count) < SIMPLE_SHARE, simple, parameters)
        is_bounded = ~np.isnan(self._lows) | ~np.isnan(self._highs)
        edges = np.where(is_bounded, -random.choice(EDGE_PARAMETERS, count) * random.uniform(0.8, 1, shape), 0)
        edges = np.where(~np.isnan(self._lows + self._highs) & (random.random(shape) < 0.5), -edges, edges)
        return self.moved(np.where(random.random(shape) < EDGE_SHARE, edges, parameters))[0]

    def moved(self, parameters: Floats) -> tuple["Samples", Mask]:
        """Move points onto the conditions by Newton's method. Return those that arrive, and which they are."""
        parameters, count = parameters.copy(), parameters.shape[1]
        # A point that misses an inequality is aimed at its boundary, or a little inside it.
        depths = 10 ** self.random.uniform(*DEPTH_DIGITS, (len(self.conditions), count))
        is_strict = np.array([condition.sign == ">" for condition in self.conditions], dtype=bool)[:, None]
        depths *= ~self._is_equality & (is_strict | (self.random.random(count) < 0.5))
        moving = np.arange(count if self.conditions and self.model.count else 0)
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS if len(moving) else 0):
                margins = self._margins(parameters[:, moving], self._numerical)
                missed = np.where(self._is_equality, np.abs(margins), -margins) > ON_BOUNDARY
                keep = missed.any(axis=0) & np.isfinite(margins).all(axis=0)
                if not len(moving := moving[keep]):
                    break
                margins, missed = margins[:, keep], missed[:, keep] | self._is_equality
                rows = missed.any(axis=1)
                residuals = (margins - depths[:, moving]) * missed
                parameters[:, moving] -= self._newton_step(parameters[:, moving], margins, residuals, missed, rows)
            values = self.model.at(self._points(parameters))
            is_finite = np.isfinite(values.sizes).all(axis=0) & (values.sizes < LARGEST_VALUE).all(axis=0)
        arrived = is_finite & _meeting(values, self.conditions)
        return Samples(self, parameters[:, arrived], values[arrived]), arrived

    def _newton_step(self, at: Floats, margins: Floats, residuals: Floats, missed: Mask, rows: Mask) -> Floats:
        size = len(at)
        nudged = np.hstack([at + NUDGE * unit[:, None] for unit in np.eye(size)])
        beside = self._margins(nudged, list(compress(self._numerical, rows))).reshape(rows.sum(), size, -1)
        slopes = (beside - margins[rows, None]) / NUDGE
        jacobians = np.nan_to_num(slopes * missed[rows, None], posinf=0, neginf=0).transpose(2, 0, 1)
        normal = jacobians @ jacobians.swapaxes(1, 2)
        damping = NEWTON_DAMPING * np.trace(normal, axis1=1, axis2=2) + EPSILON**2
        weights = np.linalg.solve(normal + damping[:, None, None] * np.eye(rows.sum()), residuals[rows].T[:, :, None])
        step = (jacobians.swapaxes(1, 2) @ weights)[:, :, 0].T
        return np.asarray(step / np.maximum(1, np.abs(step).max(axis=0)))

    def _margins(self, parameters: Floats, polynomials: Sequence[Numerical]) -> Floats:
        values = self.model.at(self._points(parameters), self._needed)
        # A single term is always all of its own size, and so would show no slope.
        return np.array(
            [values.relative(p) if len(p.coefficients) > 1 else np.tanh(values.of(p)[0]) for p in polynomials]
        )

    def _points(self, parameters: Floats) -> Floats:
        points = np.empty_like(parameters)
        for point, parameter, (low,), (high,) in zip(points, parameters, self._lows, self._highs, strict=True):
            if math.isnan(low) and math.isnan(high):
                free = np.sinh(parameter * FREE_STRETCH)
                point[:] = np.where(np.abs(free) < ON_BOUNDARY, 0, free)
            elif math.isnan(low) or math.isnan(high):
                point[:] = high - np.exp(parameter) if math.isnan(low) else low + np.exp(parameter)
            else:
                point[:] = low + (high - low) / (1 + 1 / np.exp(parameter))
        return points


@dataclass(frozen=True)
class Samples:
    """Points of a region, as their parameters and as the values of every variable and named part."""

    region: Region
    parameters: Floats
    values: Values

    @property
    def model(self) -> ClaimModel:
        """The claim's variables and named parts."""
        return self.region.model

    def __len__(self) -> int:
        return int(self.parameters.shape[1])

    def __getitem__(self, columns: object) -> "Samples":
        return replace(self, parameters=self.parameters[:, columns], values=self.values[columns])  # type: ignore[index]

    def __add__(self, other: "Samples") -> "Samples":
        a, b = self.values, other.values
        values = Values(np.hstack([a.values, b.values]), np.hstack([a.sizes, b.sizes]))
        return Samples(self.region, np.hstack([self.parameters, other.parameters]), values)

    def where(self, conditions: Sequence[Condition]) -> "Samples":
        """Keep the points that meet some more conditions."""
        region = self.region.narrowed(conditions)
        return replace(self[_meeting(self.values, conditions)], region=region)

    def allow(self, goal: Condition) -> bool:
        """Return whether a goal holds at every point, as far as doubles can tell."""
        with np.errstate(all="ignore"):
            margins = self.values.relative(goal.polynomial)
            if goal.sign == ">" and not margins.all() and not self.values[margins == 0].of(goal.polynomial)[1].all():
                return False
        return not ((np.abs(margins) if goal.sign == "==" else -margins) > CLEAR_MISS).any()

    def sign_of(self, polynomial: fmpq_mpoly) -> int:
        """Return 1 or -1 if a polynomial has that sign wherever it is clearly not zero, and otherwise 0."""
        with np.errstate(all="ignore"):
            margins = self.values.relative(polynomial)
        return int((margins > CLEAR_MISS).any()) - int((margins < -CLEAR_MISS).any())

    def lowest(self, objective: Callable[[Values], Floats], rounds: int = DESCENT_ROUNDS) -> "Samples":
        """Return local minima of an objective, lowest first, found by random steps from the lowest points so far."""
        random, count = self.region.random, self.model.count

        def heights(samples: Samples) -> Floats:
            with np.errstate(all="ignore"):
                return np.nan_to_num(objective(samples.values), nan=np.inf)

        order = np.argsort(heights(self))
        places = np.unique(np.geomspace(1, max(1, len(self) / 2), 2 * DESCENTS).astype(int) - 1)
        best = self[order[places[: len(self)]]]
        strides = np.ones(len(best)) / 2
        for _ in range(rounds if count and len(best) else 0):
            owners = np.repeat(np.arange(len(best)), TRIAL_STEPS)
            lengths = strides[owners] * np.exp(random.normal(size=len(owners)))
            trials, arrived = self.region.moved(
                best.parameters[:, owners] + lengths * random.normal(size=(count, len(owners)))
            )
            pool, owners = best + trials, np.concatenate([np.arange(len(best)), owners[arrived]])
            ranked = np.lexsort([heights(pool), owners])
            winners = ranked[np.unique(owners[ranked], return_index=True)[1]]
            taken = np.concatenate([strides / 3, lengths[arrived]])[winners]
            best, strides = pool[winners], np.minimum(1, np.sqrt(strides * taken))
        return best[np.argsort(heights(best))]


def _meeting(values: Values, conditions: Sequence[Condition]) -> Mask:
    keep = np.ones(values.values.shape[1], dtype=bool)
    with np.errstate(all="ignore"):
        for condition in conditions:
            margins = values.relative(condition.polynomial)
            margins = -np.abs(margins) if condition.sign == "==" else margins
            keep &= margins > ON_BOUNDARY * (2 if condition.sign == ">" else -2)
    return keep
