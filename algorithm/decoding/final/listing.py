"""Which populations are listed: each once, with support near alpha, and only if its batches agree."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from algorithm.decoding.batchwise.averages import centring
from algorithm.decoding.batchwise.drawing import Units
from algorithm.decoding.batchwise.field import Field
from algorithm.decoding.batchwise.noise import Fit
from algorithm.decoding.batchwise.sample import Sample
from algorithm.decoding.populations.admission import LISTED_PART
from algorithm.decoding.populations.coherence import batch_weights, disagreement, members_of
from algorithm.decoding.populations.mixture import Mixture
from algorithm.decoding.settings import Settings
from certificates.data import Floats

# A crowd is a population in which differing slopes make up more than this share of the residual variance, and more
# variance than its own slopes explain.
CROWD_DISAGREEMENT = 0.3
# Regressors whose predictions are closer than this many sigma are the same for any practical purpose.
SAME_DISTANCE = 0.25
# A twin this many times noisier is left out instead of merged, so that sigma and the audit describe the better one.
NOISIER = 2.0
# The probability with which chance alone passes for slopes, or for a difference between two regressors.
FALSE_ALARM = 1e-3
# A stated sigma or radius may be this many times too small before it keeps a population off the list.
LENIENCE = 2.0


@dataclass(frozen=True, eq=False)
class Entry:
    """Populations, by their places in the mixture, that count as one. The first gives the regressor."""

    places: tuple[int, ...]
    fit: Fit
    share: float
    own: Sample
    rows: float
    variance: float
    signal: float
    is_crowd: bool

    @property
    def sigma(self) -> float:
        """The root mean square of its residuals."""
        return math.sqrt(self.variance)

    @property
    def uncertainty(self) -> float:
        """The squared distance that chance can put between its regressor and the truth."""
        return float(chdtri(self.own.columns, FALSE_ALARM)) * self.variance / self.rows

    @property
    def has_slopes(self) -> bool:
        """Whether it predicts better than a constant, if the design lets it."""
        if self.own.columns == 1 and self.own.intercept is not None:
            return True
        return self.signal > self.uncertainty and self.own.sizes.sum() > self.own.columns


@dataclass(frozen=True, eq=False)
class Listing:
    """The entries, best supported first, and whether any of them is a finding."""

    entries: list[Entry]
    structured: bool
    notes: list[str]


def choose_list(mixture: Mixture, units: Units, settings: Settings) -> Listing:
    """At least one entry, and at most ``settings.list_limit``."""
    everyone = [_entry(place, mixture) for place in range(len(mixture.populations))]
    distinct = sorted(_merge_twins([entry for entry in everyone if not entry.is_crowd]), key=lambda e: -e.share)
    supported = [entry for entry in distinct if entry.share >= LISTED_PART * settings.alpha]
    allowed = [entry for entry in supported if _is_within_bounds(entry, units, settings)]
    notes = []
    if len(allowed) < len(supported):
        count = len(supported) - len(allowed)
        outcome = "and are not listed" if allowed else "which leaves none, so those bounds were ignored"
        notes.append(f"{count} of {len(supported)} populations are far beyond the given sigma or radius, {outcome}.")
    if not supported:
        notes.append(
            f"No structure was found: no regressor explains a share near alpha = {settings.alpha:g} of the batches. "
            "The one listed is only the best supported. A smaller alpha, or larger batches, may find more."
        )
        return Listing([max(distinct or everyone, key=lambda entry: entry.share)], False, notes)
    entries = (allowed or supported)[: settings.list_limit]
    structured = any(entry.has_slopes for entry in entries)
    if not structured:
        notes.append("No structure was found: the features predict the target no better than chance in any population.")
    return Listing(entries, structured, notes)


def _entry(place: int, mixture: Mixture) -> Entry:
    fit, field, claim = mixture.populations[place], mixture.field, mixture.responsibilities[place]
    members = members_of(claim)
    own = field.sample.take(members)
    weights = batch_weights(fit, members, field)
    slopes = fit.coefficients.copy()
    if own.intercept is not None:
        slopes[own.intercept] = 0.0
    signal = _mean_square(own, centring(own.x, weights, own.intercept) @ slopes, weights)
    # Rows that share an offset or slopes are worth fewer independent ones.
    rows = float(
        claim
        @ (field.sample.sizes / (1 + (field.sample.sizes - 1) * (fit.noise.offsets + fit.noise.slopes / own.columns)))
    )
    variance = float(weights @ fit.residuals.losses[members]) / float(weights @ own.sizes)
    return Entry(
        (place,), fit, mixture.shares[place], own, rows, variance, signal, _is_crowd(fit, claim, field, signal)
    )


def _is_crowd(fit: Fit, claim: Floats, field: Field, signal: float) -> bool:
    found = disagreement(fit, members_of(claim), field, offsets=field.sample.intercept is None)
    return found.is_real and found.share > max(CROWD_DISAGREEMENT, signal / fit.noise.variance)


def _merge_twins(entries: list[Entry]) -> list[Entry]:
    """Populations that differ only in their noise are listed once, under the better determined regressor."""
    kept: list[Entry] = []
    for entry in sorted(entries, key=lambda entry: entry.uncertainty):
        twin = next((place for place, other in enumerate(kept) if _are_twins(other, entry)), None)
        if twin is None:
            kept.append(entry)
        else:
            joining = entry.places if entry.sigma <= NOISIER * kept[twin].sigma else ()
            kept[twin] = replace(kept[twin], places=kept[twin].places + joining, share=kept[twin].share + entry.share)
    return kept


def _are_twins(first: Entry, second: Entry) -> bool:
    """Each must predict the other's batches as well as that one does."""
    difference = first.fit.coefficients - second.fit.coefficients
    reach = max(first.uncertainty + second.uncertainty, (SAME_DISTANCE * min(first.sigma, second.sigma)) ** 2)
    return all(_mean_square(entry.own, difference, np.ones(len(entry.own))) <= reach for entry in (first, second))


def _mean_square(sample: Sample, coefficients: Floats, weights: Floats) -> float:
    return float(weights @ np.square(sample.predictions(coefficients)).sum(axis=1)) / float(weights @ sample.sizes)


def _is_within_bounds(entry: Entry, units: Units, settings: Settings) -> bool:
    slopes = units.restore(entry.fit.coefficients)
    if entry.own.intercept is not None:
        slopes[entry.own.intercept] = 0.0
    exact = entry.fit.noise.variance <= np.finfo(float).eps * entry.signal
    quiet = settings.sigma is None or exact or entry.sigma * units.y <= LENIENCE * settings.sigma
    return quiet and (settings.radius is None or math.hypot(*slopes) <= LENIENCE * settings.radius)
