"""From a dataset and its list to the proof of where the clean fit lies."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from algorithm.batches import Batches
from algorithm.clean_fit.result import CleanFit, Range, Region
from algorithm.decoding import Candidate, Decoding, Settings, fit_batches
from certificates import Dataset, InputError, InvalidCertificate
from certificates.data import Integers
from certificates.rationals import rational, rounded
from certificates.runs import Ends, as_written, clean_fit_ranges, lies_within, refit
from certificates.wording import listed
from sosproofs.clean_fit import Design, FoundSet, Hypotheses, ProvedRegions, bound_clean_fit
from sosproofs.completeness import Resources
from sosproofs.limits import Work

# Unless the user gives sigma, it is this many times the noise of the noisiest candidate that could be the clean one.
SIGMA_FACTOR = 1.1
# The work that the ranges may take, on tables of so many batches. A unit is about a nanosecond on one core. Between
# these sizes the work is interpolated, and beyond them it grows by the last amount for each batch.
# Cells are cheap on a few hundred batches, so there the work buys the most.
WORK_BY_BATCHES, WORK_PER_BATCH = {0: 3e8, 20: 1e9, 40: 8e9, 400: 8e9, 1000: 6e9, 4000: 11e9}, 4e5
# A found set is a stray if its predictions are more than this many sigma from those of every listed fit.
STRAY_DISTANCE = 1.0
MOST_STRAYS = 4


def check_clean_fit(
    dataset: Dataset,
    settings: Settings,
    decoding: Decoding,
    *,
    coefficients: Sequence[str] | None = None,
    effort: float = 1,
    progress: Callable[[str], None] | None = None,
) -> CleanFit:
    """Prove ranges for the least-squares fit of the clean batches, whichever batches those are.

    Parameters
    ----------
    dataset : the rows, in batches.
    settings : its `alpha` and `sigma` are the only hypotheses. Without `sigma`, a default a little above the
        candidates' noise is used.
    decoding : the list. It guides the search, but the proof does not trust it.
    coefficients : the names of the coefficients that matter. They are bounded first, and only they are narrowed by
        cells. The others follow, the largest effects first.
    effort : how many times the usual amount of work the search may take.
    progress : called with a line of text at each stage.

    Examples
    --------
    >>> from algorithm.decoding import decode
    >>> from certificates import Recipe, Term
    >>> x, noise = np.random.default_rng(0).standard_normal((2, 800))
    >>> table = {"x": x, "y": np.where(np.arange(800) < 640, 2, -5) * x + noise, "site": np.arange(800) // 8}
    >>> data = Dataset.from_table(table, Recipe((Term("x"),), target="y", batch="site"))
    >>> settings = Settings(alpha=0.7, sigma=1.1)
    >>> result = check_clean_fit(data, settings, decode(Batches.from_dataset(data), settings))
    >>> slope = result.regions[0].coefficients["x"]
    >>> result.verdict, 1.7 < slope.lower < slope.found_lower < slope.found_upper < slope.upper < 2.3
    ('proved', True)
    """
    if isinstance(effort, bool) or not 0 < effort < math.inf:
        raise InputError(f"The effort must be a positive number, not {effort!r}. The default is 1.")
    say, count = progress or (lambda message: None), len(dataset.labels)
    whole = fit_batches(Batches.from_dataset(dataset), np.arange(count), False)
    least, given = math.ceil(as_written(settings.alpha) * count), settings.sigma is not None
    if len(whole.aliased) == dataset.x.shape[1]:
        return CleanFit(settings.sigma or 0.0, given, least, note="Every column of the design is 0.")
    candidates = [own for own in decoding.candidates if len(own.batches)] or [whole]
    try:
        design = Design.of(dataset, whole.aliased)
    except InvalidCertificate as error:
        return CleanFit(settings.sigma or 0.0, given, least, note=f"No range could be proved. {error}")
    noise = _candidates_noise(design, decoding, candidates, settings, least)
    usual = Fraction(rounded(Fraction(SIGMA_FACTOR * noise), up=True, digits=3))
    stated = Hypotheses(dataset, least, usual if settings.sigma is None else as_written(settings.sigma), whole.aliased)

    say(f"The clean fit: bounding it for a noise of at most {float(stated.sigma):.4g}")
    wanted = _by_effect(dataset, candidates[0], whole.aliased, coefficients or ())
    chosen = [column for column in wanted if dataset.recipe.names[column] in (coefficients or ())]
    usual_work = np.interp(count, list(WORK_BY_BATCHES), list(WORK_BY_BATCHES.values())) + WORK_PER_BATCH * count
    work = Work(effort * float(usual_work))
    resources = Resources(effort, seed=settings.seed, n_jobs=settings.n_jobs)
    bound = bound_clean_fit(stated, [own.batches for own in candidates], wanted, work, resources, say, chosen)

    reader = _Reader(stated, decoding, bound.found, given)
    result = reader.result(bound.proved)
    others = sorted((replace(reader, found=()).result(own) for own in bound.others), key=lambda own: own.sigma)
    note = _note(result, bool(bound.found), noise, bound.is_cut_short, effort)
    return replace(result, other_sigmas=tuple(others), note=note, strays=reader.strays())


def _candidates_noise(
    design: Design, decoding: Decoding, candidates: Sequence[Candidate], settings: Settings, least: int
) -> float:
    """Return the noise of the fit that trusted batches chose, or else of the noisiest large candidate."""
    large = [own for own in candidates if len(own.batches) >= settings.clean_batches(len(design.starts))]
    if decoding.selected is not None and len(decoding.fits[decoding.selected].batches):
        large = [decoding.fits[decoding.selected]]
    noise = max(design.noise_near(own.batches, least) for own in large or candidates[:1])
    return min(noise, float(np.finfo(float).max) / 2)


def _by_effect(dataset: Dataset, fit: Candidate, omitted: Sequence[int], first: Sequence[str]) -> list[int]:
    """Order the columns: those named, then features by how far they move the prediction, then intercept and effects."""
    recipe, names = dataset.recipe, dataset.recipe.names
    if unknown := [name for name in first if name not in names]:
        raise InputError(f"There is no coefficient {unknown[0]!r}. The coefficients are {listed(names)}.")
    rows = np.isin(np.asarray(dataset.codes), fit.batches)
    with np.errstate(all="ignore"):
        effects = np.nan_to_num(np.abs(fit.coefficients) * dataset.x[rows].std(axis=0))
    kinds = [2 * (term.column in recipe.effects) for term in recipe.features] + [1] * recipe.intercept
    columns = [column for column in range(len(names)) if column not in omitted]
    return sorted(columns, key=lambda column: (names[column] not in first, kinds[column], -effects[column]))


@dataclass(frozen=True, eq=False)
class _Reader:
    """Turns a claim and the sets that were found into a result."""

    stated: Hypotheses
    decoding: Decoding
    found: Sequence[FoundSet]
    sigma_given: bool

    def result(self, proved: ProvedRegions | None) -> CleanFit:
        if proved is None:
            return CleanFit(float(self.stated.sigma), self.sigma_given, self.stated.least)
        claim = proved.certificate.claim
        regions = tuple(map(self._region, clean_fit_ranges(claim), proved.owners))
        result = CleanFit(float(rational(claim.sigma)), self.sigma_given, claim.least, proved.certificate)
        return replace(result, regions=regions) if claim.only_near is None else replace(result, local_regions=regions)

    def strays(self) -> tuple[Integers, ...]:
        """Return the found sets that are far from every listed fit and from each other."""
        dataset, strays = self.stated.dataset, list[Integers]()
        fits = [own.coefficients for own in self.decoding.fits]
        for own in self.found:
            x = dataset.x[np.isin(np.asarray(dataset.codes), own.batches)]
            with np.errstate(all="ignore"):
                distances = [np.sqrt(np.mean(np.square(x @ (fit - own.coefficients)))) for fit in fits]
            if min(distances, default=np.inf) > STRAY_DISTANCE * self.stated.sigma and len(strays) < MOST_STRAYS:
                strays.append(own.batches)
                fits.append(own.coefficients)
        return tuple(strays)

    @cached_property
    def _witnesses(self) -> list[tuple[dict[str, float], tuple[str, ...]]]:
        """Fit the found sets as the checker of a run will, and keep those that meet the hypotheses there too."""
        dataset, result = self.stated.dataset, []
        for own in self.found:
            labels = tuple(dataset.labels[batch] for batch in own.batches.tolist())
            fit, noise = refit(dataset, self.stated.omitted, labels)
            if noise <= self.stated.sigma:
                result.append((self._named(fit.tolist()), labels))
        return result

    def _named(self, fit: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.stated.dataset.recipe.names, fit, strict=True))

    def _region(self, ends: Ends, owner: int | None) -> Region:
        fits = [self._named(own.coefficients.tolist()) for own in self.decoding.candidates]
        inside = [place for place, fit in enumerate(fits) if owner in (None, place) and lies_within(ends, fit)]
        witnesses, ranges = [own for own in self._witnesses if lies_within(ends, own[0])], {}
        for name, (lower, upper) in ends.items():
            ranked = sorted((fit[name], place) for place, (fit, _) in enumerate(witnesses))
            ranges[name] = Range(lower, upper)
            if ranked:
                (low, first), (high, last) = ranked[0], ranked[-1]
                ranges[name] = Range(lower, upper, low, high, witnesses[first][1], witnesses[last][1])
        return Region(inside[0] + 1 if inside else None, ranges)


def _note(result: CleanFit, is_met: bool, noise: float, is_cut_short: bool, effort: float) -> str:
    """Say what limited the proof, and what the user can do."""
    if result.verdict == "refuted":
        return f"The candidates have a noise of {noise:.4g}. Raise --sigma, or lower --alpha."
    notes = []
    if result.local_regions:
        notes.append(
            "The regions are only local: each holds the clean fit if that fit is near its candidate, and we could not "
            "rule out a clean fit that is far from every candidate."
        )
    elif not result.regions:
        notes.append(
            "No range could be proved. That happens when some large set of batches says almost nothing about a "
            "combination of the features, as it does if alpha is small or the batches have very few rows."
        )
    regions = result.regions or result.local_regions
    free = {
        name: None for own in regions for name, ends in own.coefficients.items() if None in (ends.lower, ends.upper)
    }
    if free:
        notes.append(
            f"No range is proved for {listed(list(free))}, as the clean batches might leave out nearly all that the "
            f"table says about {'it' if len(free) == 1 else 'them'}."
        )
    if not is_met:
        notes.append(f"We found no {result.least:,} batches that fit within this sigma, so it may be too small.")
    if is_cut_short:
        notes.append(f"More work may prove more: try `sosproofs tighten --effort {4 * effort:g}` on the saved run.")
    return " ".join(notes)
