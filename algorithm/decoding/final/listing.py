"""Which populations are listed: each once, with support near alpha, and only if its batches agree."""

import math
from dataclasses import dataclass, replace

import numpy as np

from algorithm.decoding.batchwise.drawing import Units
from algorithm.decoding.final.catchment import Catchment, Part
from algorithm.decoding.final.cutting.gaps import cut_at_gaps
from algorithm.decoding.final.entries import Entry
from algorithm.decoding.populations.admission import LISTED_PART, Admission
from algorithm.decoding.populations.coherence import disagreement, members_of
from algorithm.decoding.populations.mixture import Mixture
from algorithm.decoding.settings import Settings

# A crowd is a population in which differing slopes make up more than this share of the residual variance, and more
# variance than its own slopes explain.
CROWD_DISAGREEMENT = 0.3
# A twin this many times noisier is left out instead of merged, so that sigma and the audit describe the better one.
NOISIER = 2.0
# A stated sigma or radius may be this many times too small before it keeps a population off the list.
LENIENCE = 2.0
# With less than this part of alpha, an entry cannot hold all the clean batches. Sampling accounts for the rest.
CLEAN_PART = 0.85
# The factors, tried in turn, by which such an entry's odds on every batch are raised.
FAVOURS = 2.0 ** np.arange(1, 9)


@dataclass(frozen=True, eq=False)
class Listing:
    """The entries, best supported first, and whether any of them is a finding."""

    entries: list[Entry]
    structured: bool
    notes: list[str]


def choose_list(mixture: Mixture, rules: Admission, units: Units, settings: Settings) -> Listing:
    """At least one entry, and at most ``settings.list_limit``."""
    everyone = [Entry.of(Catchment((Part(p),)), mixture, rules.move) for p in range(len(mixture.populations))]
    pieces = [entry for entry in everyone if not _is_crowd(entry, mixture)]
    if rules.move:
        pieces = [piece for entry in pieces for piece in cut_at_gaps(entry, mixture, rules)]
    distinct = sorted(_merge_twins(pieces, mixture, rules.move), key=lambda entry: -entry.share)
    supported = [entry for entry in distinct if entry.share >= LISTED_PART * settings.alpha]
    if rules.move:
        supported = [_stretched(entry, mixture, CLEAN_PART * settings.alpha) for entry in supported]
        supported.sort(key=lambda entry: -min(entry.share, CLEAN_PART * settings.alpha))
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


def _is_crowd(entry: Entry, mixture: Mixture) -> bool:
    field, members = mixture.field, members_of(mixture.responsibilities[entry.catchment.leader])
    found = disagreement(entry.fit, members, field, offsets=field.sample.intercept is None)
    return found.is_real and found.share > max(CROWD_DISAGREEMENT, entry.signal / entry.fit.noise.variance)


def _merge_twins(entries: list[Entry], mixture: Mixture, move: bool) -> list[Entry]:
    """Populations that differ only in their noise are listed once, led by the better determined one."""
    kept: list[Entry] = []
    for entry in sorted(entries, key=lambda entry: entry.uncertainty):
        twins = (p for p, other in enumerate(kept) if entry.is_predicted_by(other) and other.is_predicted_by(entry))
        if (place := next(twins, None)) is None:
            kept.append(entry)
            continue
        twin, share = kept[place], kept[place].share + entry.share
        if entry.sigma <= NOISIER * twin.sigma:
            twin = Entry.of(Catchment(twin.catchment.parts + entry.catchment.parts), mixture, move)
        kept[place] = replace(twin, share=share)
    return kept


def _stretched(entry: Entry, mixture: Mixture, wanted: float) -> Entry:
    """A small entry can only be the clean one if it lost batches to its neighbours, so it gets the likeliest back.

    One that stands alone stays as it is. Its share becomes the most that it can reach, which ranks it.
    """
    if entry.share >= wanted:
        return entry
    for favour in FAVOURS:
        catchment = replace(entry.catchment, favour=favour)
        reach = float(catchment.claim(mixture.field.sample, mixture.responsibilities).mean())
        if reach >= wanted:
            return replace(entry, catchment=catchment, share=reach)
    return replace(entry, share=max(reach, entry.share))


def _is_within_bounds(entry: Entry, units: Units, settings: Settings) -> bool:
    slopes = units.restore(entry.coefficients)
    if entry.own.intercept is not None:
        slopes[entry.own.intercept] = 0.0
    exact = entry.fit.noise.variance <= np.finfo(float).eps * entry.signal
    quiet = settings.sigma is None or exact or entry.sigma * units.y <= LENIENCE * settings.sigma
    return quiet and (settings.radius is None or math.hypot(*slopes) <= LENIENCE * settings.radius)
