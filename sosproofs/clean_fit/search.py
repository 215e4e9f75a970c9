"""Prove where the clean fit lies: in one region for a clean majority, and in one for each candidate otherwise."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from certificates import Certificate, Dataset, InvalidCertificate, verify
from certificates.clean_fit import (
    BatchForms,
    Bounds,
    Chain,
    CleanFitClaim,
    CleanFitProof,
    CleanRange,
    Knowledge,
    Neighbourhoods,
    Split,
    at_the_start,
    batch_forms,
    bounds_of,
)
from certificates.completeness import CentredGroup
from certificates.data import Floats, Integers
from certificates.moments import remembering
from certificates.rationals import rational_text, rounded
from certificates.sensitivity import costs
from sosproofs.clean_fit.cells import MOST_SIDE, Goals, divide, least_work
from sosproofs.clean_fit.chain import Confinement, confine, least_chain_work, replay, sides_to_try
from sosproofs.clean_fit.coordinates import Design
from sosproofs.clean_fit.extremes import extreme_sets, try_work, usual_tries
from sosproofs.clean_fit.split import LEVEL, find_split
from sosproofs.completeness import Resources
from sosproofs.limits import Work

logger = logging.getLogger(__name__)

# The proof at sigma may take this share of the work. These multiples of sigma share the rest, but no more than it took.
MAIN_SHARE = 0.9
OTHER_SIGMAS = (Fraction(5, 4), Fraction(9, 10), Fraction(3, 2), Fraction(4, 5))
# Where cells can follow, the ellipsoids may take this share of the work of a case. Extreme sets may take the second.
ELLIPSOID_SHARE, EXTREMES_SHARE = 0.5, 0.12
# Without a proof that nothing lies outside them, the neighbourhoods reach this many sigma from their candidates.
LOCAL_REACH = 3
# Extreme sets are sought from points up to this many sigma away: for a single region, and within a neighbourhood.
WIDE_SPREAD, NEAR_SPREAD = 3.0, 0.5
# An end is moved outwards by at least this share of its range's width, so that it holds under any machine's rounding.
END_MARGIN = Fraction(1, 2000)


@dataclass(frozen=True, eq=False)
class FoundSet:
    """Batches that meet the hypotheses, by their numbers in the dataset, and their fit. Found in floating point."""

    batches: Integers
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """The clean set has `least` or more of the dataset's batches, and its fit without `omitted` is within `sigma`."""

    dataset: Dataset
    least: int
    sigma: Fraction
    omitted: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class ProvedRegions:
    """A claim that the kernel accepted. `owners` holds, for each region, the place of its candidate if it has one."""

    certificate: Certificate
    owners: tuple[int | None, ...]


@dataclass(frozen=True, eq=False)
class CleanFitBound:
    """What was proved at sigma, if anything, what the same steps prove at other sigmas, and the extreme sets.

    `is_cut_short` says that more work might have proved more at sigma.
    """

    proved: ProvedRegions | None
    others: tuple[ProvedRegions, ...]
    found: tuple[FoundSet, ...]
    is_cut_short: bool


@dataclass(frozen=True, eq=False)
class _Case:
    """The fits in the neighbourhood at `place`, which is that of the candidate `owner`. With none, all fits.

    The rows of `extremes` are the z of the extreme sets. The chain names no region yet.
    """

    owner: int | None
    near: Neighbourhoods | None
    place: int
    forms: BatchForms
    extremes: Floats
    chain: Chain
    bounds: Bounds | None


@dataclass(frozen=True, eq=False)
class _Outline:
    """Cases, with the split that shows them to be all, or else the neighbourhoods to which the claim is limited."""

    cases: Sequence[_Case]
    split: Split | None = None
    only_near: Neighbourhoods | None = None


def bound_clean_fit(
    hypotheses: Hypotheses,
    candidates: Sequence[Integers],
    wanted: Sequence[int],
    work: Work,
    resources: Resources,
    progress: Callable[[str], None] = lambda line: None,
    chosen: Sequence[int] = (),
) -> CleanFitBound:
    """Prove ranges for the `wanted` columns, the first of them first.

    `candidates` are disjoint sets of batches that could be clean. They only guide the search. `work` is for the
    ranges, and `resources` are for the proof that no fit lies far from every candidate. If some columns are `chosen`,
    the cells are spent on them alone.
    """
    # Threaded BLAS adds in another order, and the matrices are too small for it to pay.
    with remembering(), threadpool_limits(1):
        search = _Search(hypotheses, candidates, wanted, chosen or wanted, work)
        allowed = work.left
        with work.part(MAIN_SHARE):
            is_majority = 2 * hypotheses.least > len(hypotheses.dataset.labels)
            outline = search.in_one_region() if is_majority else search.for_a_minority(resources, progress)
        proved = None if outline is None else _certified(hypotheses, outline)
        others, is_cut_short = [], work.refused
        work.left = min(work.left, allowed - work.left)
        if outline is not None and proved is not None and proved.owners and outline.only_near is None:
            for done, factor in enumerate(OTHER_SIGMAS):
                with work.part(1 / (len(OTHER_SIGMAS) - done)):
                    others.append(search.at_other_sigma(outline, factor))
        return CleanFitBound(proved, tuple(filter(None, others)), tuple(search.found), is_cut_short)


class _Search:
    """The shapes of proof. The extreme sets that come to light are gathered in `found`."""

    def __init__(
        self,
        hypotheses: Hypotheses,
        candidates: Sequence[Integers],
        wanted: Sequence[int],
        chosen: Sequence[int],
        work: Work,
    ) -> None:
        self.chosen = chosen
        self.hypotheses, self.candidates, self.wanted, self.work = hypotheses, candidates, wanted, work
        self.design, self.sigma = Design.of(hypotheses.dataset, hypotheses.omitted), float(hypotheses.sigma)
        self.found: list[FoundSet] = []

    def in_one_region(self) -> _Outline | None:
        """Bound all fits at once, in coordinates about the quietest set found."""
        everything = np.arange(len(self.design.starts))
        quiet = self.design.quietest([*self.candidates[:3], everything], self.hypotheses.least, self.sigma)
        case = self._case(quiet)
        return None if case is None or case.bounds == {} else _Outline([case])

    def for_a_minority(self, resources: Resources, progress: Callable[[str], None]) -> _Outline | None:
        """Try a region for each candidate, then one wide region, and last regions that are only local."""
        stated, groups = self.hypotheses, self._groups()
        if not self.work.covers(len(groups) * least_chain_work(len(self.design.starts), self.design.x.shape[1] + 1)):
            return self.in_one_region()
        progress("The clean fit: ruling out the fits that are far from every candidate")
        split = find_split(stated.dataset, list(groups.values()), stated.least, stated.sigma, resources)
        # A split has resources of its own. One that fails has most likely used them, so the fallbacks get less.
        self.work.charge(min(resources.work(stated.dataset), self.work.left / 2) if split is None else 0)
        progress("The clean fit: bounding the fits near each candidate")
        if split is not None and (cases := self._near(list(groups), split.near)) is not None:
            return _Outline(cases, split)
        with self.work.part(0.6):
            if whole := self.in_one_region():
                return whole
        near = Neighbourhoods(tuple(groups.values()), rational_text(LOCAL_REACH * stated.sigma))
        cases = self._near(list(groups), near, is_needed=False)
        return _Outline(cases, only_near=near) if cases and any(case.bounds for case in cases) else None

    def at_other_sigma(self, outline: _Outline, factor: Fraction) -> ProvedRegions | None:
        """Use the same steps at a multiple of sigma. A split serves only for a smaller one."""
        sigma = Fraction(rounded(factor * self.hypotheses.sigma, up=True, digits=3))
        if not sigma or (outline.split is not None and factor > 1):
            return None
        cases: list[_Case] = []
        for case in outline.cases:
            try:
                known = at_the_start(case.forms, self.hypotheses.least, sigma, case.near, case.place)
                if (confinement := replay(known, case.chain.stages, self.wanted, self.work)) is None:
                    return None
                sides = [] if case.chain.cells is None else [len(case.chain.cells.frame)]
                with self.work.part(1 / (len(outline.cases) - len(cases))):
                    chain, bounds = self._divided(known, confinement, sides, case.extremes)
            except (InvalidCertificate, np.linalg.LinAlgError):
                return None
            if bounds == {}:
                return None
            cases.append(replace(case, chain=chain, bounds=bounds))
        return _certified(replace(self.hypotheses, sigma=sigma), replace(outline, cases=cases))

    def _groups(self) -> dict[int, CentredGroup]:
        """Return the candidates, by their places, that are quiet enough for a clean fit to be near them."""
        design, groups = self.design, {}
        for place, batches in enumerate(self.candidates):
            fit, losses = design.fit(batches)
            if np.median(losses[batches] / design.table.sizes[batches]) <= (float(LEVEL) * self.sigma) ** 2:
                labels = tuple(design.table.labels[batch] for batch in batches.tolist())
                groups[place] = CentredGroup(labels, tuple(map(rational_text, design.coefficients(fit).tolist())))
        return groups

    def _near(self, owners: Sequence[int], near: Neighbourhoods, is_needed: bool = True) -> list[_Case] | None:
        """Return the case of each neighbourhood, or None if one that `is_needed` has no bound. They share the work."""
        cases = []
        for place, owner in enumerate(owners):
            with self.work.part(1 / (len(owners) - place)):
                case = self._case(self.candidates[owner], owner, near, place)
            if case is None or (is_needed and case.bounds == {}):
                return None
            cases.append(case)
        return cases

    def _case(
        self, batches: Integers, owner: int | None = None, near: Neighbourhoods | None = None, place: int = 0
    ) -> _Case | None:
        """Search in coordinates about the fit of these batches."""
        design, stated = self.design, self.hypotheses
        side, for_extremes = design.x.shape[1] + 1, EXTREMES_SHARE * self.work.left
        if not self.work.take(costs.basis_work(design.table, side, 0)):
            return None
        order, safe = design.order(batches)
        try:
            coordinates = design.coordinates(batches, design.coefficients(design.fit(batches)[0]), order, self.sigma)
            forms = batch_forms(stated.dataset, stated.omitted, coordinates)
            known = at_the_start(forms, stated.least, stated.sigma, near, place)
            touching = design.touching()[:, order]
            has_cells = side <= MOST_SIDE and least_work(len(touching), side) < (1 - ELLIPSOID_SHARE) * self.work.left
            with self.work.part(ELLIPSOID_SHARE if has_cells else 1 - EXTREMES_SHARE):
                confinement = confine(known, touching, safe, self.wanted, self.work)
            extremes = np.empty((0, len(order)))
            if confinement.bounds is not None:
                extremes = self._find_extremes(forms, WIDE_SPREAD if near is None else NEAR_SPREAD, for_extremes)
            sides = sorted({*sides_to_try(confinement.known, touching, safe)[:1], confinement.side}, reverse=True)
            chain, bounds = self._divided(known, confinement, sides, extremes)
        except (InvalidCertificate, np.linalg.LinAlgError) as error:
            logger.debug("The search for the clean fit gave up: %s", error)
            return None
        return _Case(owner, near, place, forms, extremes, chain, bounds)

    def _divided(
        self, start: Knowledge, confinement: Confinement, sides: Sequence[int], extremes: Floats
    ) -> tuple[Chain, Bounds | None]:
        """Add cells to the ellipsoids, in the first number of coordinates at which they improve on them."""
        coordinates, known, proved = start.batches.coordinates, confinement.known, confinement.bounds
        chain, whitening = Chain(None, coordinates, confinement.stages), np.array(coordinates.whitening)
        if proved is None or known.has_shrunk or not known.variance.values:
            return chain, proved
        sides = [side for side in sides if 1 < side <= MOST_SIDE]
        for side in sides:
            ends = [(column, sign) for column in coordinates.order[: side - 1] for sign in (-1, 1)]
            directions = np.array([sign * row[: side - 1] for row in whitening[: side - 1] for sign in (-1, 1)])
            tops = np.array([float(proved.get(end, np.inf)) for end in ends])
            are_chosen = np.array([column in self.chosen for column, _ in ends])
            goals = Goals(directions, are_chosen, tops, extremes[:, : side - 1])
            with self.work.part(0.6 if side > confinement.side > 1 else 1):
                divided = structs.replace(chain, cells=divide(known, goals, self.work))
            bounds = bounds_of(start, divided)
            if bounds is None or (bounds != proved and (side == sides[-1] or len(bounds) == len(ends))):
                return divided, bounds
        return chain, proved

    def _find_extremes(self, forms: BatchForms, spread: float, allowed: float) -> Floats:
        """Add the extreme sets to `found`, within the `allowed` work, and return their fits in these coordinates."""
        table, coordinates, least = forms.table, forms.coordinates, self.hypotheses.least
        usable, whitening = np.delete(np.arange(len(table.sizes)), forms.shrunk), np.array(coordinates.whitening)
        if len(usable) < least or not self.sigma:
            return np.empty((0, len(whitening)))
        each, columns = 2 * try_work(len(usable), len(whitening) + 1), list(coordinates.order)
        wanted = self.wanted[: max(1, int(allowed / each))]
        tries = int(np.clip(allowed / each / len(wanted), 1, usual_tries(len(usable))))
        self.work.charge(each * tries * len(wanted))
        rows = whitening[[columns.index(column) for column in wanted]]
        allowances = forms.squared(self.hypotheses.sigma).values * table.sizes[usable]
        sets = extreme_sets(forms.forms.values[usable], allowances, least, np.vstack([rows, -rows]), tries, spread)
        for point, members in filter(None, sets):
            fit = table.centre.copy()
            fit[columns] += np.ldexp(whitening @ point, coordinates.exponent - table.exponents[columns])
            self.found.append(FoundSet(usable[members], fit))
        return np.array([point for point, _ in filter(None, sets)]).reshape(-1, len(whitening))


def _certified(stated: Hypotheses, outline: _Outline) -> ProvedRegions | None:
    """Put the chains together, and have the kernel check the whole."""
    chains, regions, owners = [], list[tuple[CleanRange, ...]](), []
    for case in outline.cases:
        chains.append(structs.replace(case.chain, region=None if case.bounds is None else len(regions)))
        if case.bounds is not None:
            bounds = {(j, sign): sign * case.forms.in_units(j, sign * top) for (j, sign), top in case.bounds.items()}
            regions.append(tuple(_range(column, bounds) for column in sorted({column for column, _ in bounds})))
            owners.append(case.owner)
    reference, sigma = stated.dataset.reference, rational_text(stated.sigma)
    claim = CleanFitClaim(reference, stated.omitted, stated.least, sigma, tuple(regions), outline.only_near)
    certificate = Certificate(claim, CleanFitProof(tuple(chains), outline.split))
    if not (outcome := verify(certificate, stated.dataset)):
        logger.debug("The kernel refused a claim about the clean fit: %s", outcome.reason)
    return ProvedRegions(certificate, tuple(owners)) if outcome else None


def _range(column: int, bounds: dict[tuple[int, int], Fraction]) -> CleanRange:
    """Round a column's bounds outwards to short decimals, which still show the width of the range."""
    width = abs(bounds.get((column, 1), Fraction(0)) + bounds.get((column, -1), Fraction(0)))
    ends: list[str | None] = []
    for sign in (-1, 1):
        if (bound := bounds.get((column, sign))) is None:
            ends.append(None)
            continue
        bound += END_MARGIN * width
        digits = next((digits for digits in range(3, 17) if abs(bound) < width * 10 ** (digits - 3)), 17)
        ends.append(rational_text(sign * Fraction(rounded(bound, up=True, digits=digits))))
    return CleanRange(column, *ends)
