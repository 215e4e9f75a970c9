"""The rule that says where the clean fit lies, whichever batches are the clean ones."""

from fractions import Fraction
from typing import Any

import msgspec
import numpy as np

from certificates.clean_fit.cells import CELLS_WORK, Bounds, bounds_by_cells
from certificates.clean_fit.forms import batch_forms
from certificates.clean_fit.records import Chain, CleanFitClaim, CleanFitProof, Split
from certificates.clean_fit.statement import describe
from certificates.clean_fit.steps import Knowledge, at_the_start, ellipsoid_of, farthest, is_empty, narrowed
from certificates.completeness import DistanceClaim, HiddenClaim
from certificates.completeness.counting import batched_table, noise_of
from certificates.completeness.distance import DISTANCE
from certificates.completeness.hidden import HIDDEN
from certificates.data import DataReference, Dataset, Integers
from certificates.errors import require
from certificates.moments import remembered, remembering
from certificates.rationals import rational
from certificates.schema import Rule
from certificates.sensitivity import costs
from certificates.work import grant, spend


@remembering()
def check(claim: CleanFitClaim, proof: CleanFitProof, data: Any) -> None:
    """Test that the cases leave out no fit, and that each case leads to one of the regions or to a contradiction."""
    dataset, sigma, near = batched_table(data, claim.data), noise_of(claim.sigma), claim.only_near
    has_cells = any(chain.cells is not None for chain in proof.chains)
    grant(costs.WORK_PER_ENTRY * (dataset.x.size + len(dataset.x)) + (CELLS_WORK if has_cells else 0))
    require(claim.least <= len(dataset.labels), "The claim asks for more clean batches than there are batches.")
    if proof.split is not None:
        require(near is None, "A claim about neighbourhoods takes no split.")
        _check_split(claim, proof.split, dataset)
        near = proof.split.near
    require(len(proof.chains) == (1 if near is None else len(near.groups)), "The proof needs one chain for each case.")
    for place, chain in enumerate(proof.chains):
        batches = batch_forms(dataset, claim.omitted, chain.coordinates)
        _check_chain(claim, chain, at_the_start(batches, claim.least, sigma, near, place))


def fewest_fitted(sizes: Integers, least: int, sigma: Fraction, level: Fraction) -> int:
    """Return how many of its batches a clean fit must leave with a root mean square residual of at most `level`.

    By Markov's inequality, the other batches hold less than the share sigma^2 / level^2 of the clean rows.

    >>> fewest_fitted(np.full(500, 8), 100, Fraction(1), Fraction(2))
    76
    """
    require(level > sigma, "The level must be above sigma.")
    ranked = np.sort(sizes)
    smallest, largest = (np.r_[0, np.cumsum(part)].tolist() for part in (ranked, ranked[::-1]))
    above, below = (sigma**2 / (level**2 - sigma**2)).as_integer_ratio()
    return next((fit for fit in range(least) if below * smallest[least - fit] < above * largest[fit]), least)


def _check_split(claim: CleanFitClaim, split: Split, dataset: Dataset) -> None:
    spend(claim.least * (1000 + len(split.level) + len(claim.sigma)))
    needed = fewest_fitted(
        np.bincount(np.asarray(dataset.codes)), claim.least, rational(claim.sigma), rational(split.level)
    )
    require(split.hidden + split.fitted <= needed, "The split leaves room for a clean fit outside its neighbourhoods.")
    _check_counts(dataset, claim.data, msgspec.json.encode(split))


@remembered
def _check_counts(dataset: Dataset, data: DataReference, text: bytes) -> None:
    """Check the two counts of a split, by the rules that were made for them.

    They do not depend on sigma, so claims at several sigmas share one check, which is remembered by the split's text.
    """
    split = msgspec.json.decode(text, type=Split)
    groups = split.near.groups
    explained = tuple(label for group in groups for label in group.batches)
    others = len(dataset.labels) - len(explained)
    HIDDEN.check(HiddenClaim(data, explained, others, split.level, split.hidden), split.hidden_proof, dataset)
    if groups:
        placed = DistanceClaim(data, groups, split.level, split.fitted, split.near.distance)
        DISTANCE.check(placed, split.fitted_proof, dataset)


def _check_chain(claim: CleanFitClaim, chain: Chain, known: Knowledge) -> None:
    require(chain.region is None or chain.region < len(claim.regions), "A chain names a region that is not there.")
    if (proved := bounds_of(known, chain)) is None:
        return
    require(chain.region is not None, "A case that has no region is not shown to be impossible.")
    region = claim.regions[chain.region or 0]
    spend(20_000 * len(region))
    for entry in region:
        for sign, text in ((-1, entry.lower), (1, entry.upper)):
            if text is not None:
                change = proved.get((entry.column, sign))
                end = None if change is None else known.batches.in_units(entry.column, sign * change)
                holds = end is not None and sign * end <= sign * rational(text)
                require(holds, f"The proof does not establish the range of column {entry.column}.")


def bounds_of(known: Knowledge, chain: Chain) -> Bounds | None:
    """Return the bounds that a chain proves from what is known at its start, or None if it leaves no fit."""
    ellipsoid, proved = known.ellipsoid, Bounds()
    for stage in chain.stages:
        known = narrowed(known, ellipsoid, stage.excluded)
        found = [ellipsoid_of(known, stage.discounts, step) for step in stage.steps]
        for step, own in zip(stage.steps, found, strict=True):
            for end in step.ends:
                proved = _best(proved, {(end.column, end.sign): farthest(known.batches, own, end)})
        ellipsoid = found[0]
    if is_empty(ellipsoid):
        return None
    if chain.cells is None:
        return proved
    by_cells = bounds_by_cells(known, chain.cells, proved)
    return None if by_cells is None else _best(proved, by_cells)


def _best(*parts: Bounds) -> Bounds:
    return {end: min(own[end] for own in parts if end in own) for part in parts for end in part}


CLEAN_FIT = Rule(CleanFitClaim, CleanFitProof, check, describe)
