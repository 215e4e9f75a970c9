"""The rule that says where the clean fit lies, whichever batches are the clean ones."""

from fractions import Fraction
from typing import Any

import numpy as np

from certificates.clean_fit.forms import batch_forms
from certificates.clean_fit.records import Chain, CleanFitClaim, CleanFitProof, Neighbourhoods, Split
from certificates.clean_fit.statement import describe
from certificates.clean_fit.steps import at_the_start, ellipsoid_of, farthest, is_empty, narrowed
from certificates.completeness import CentredGroup, DistanceClaim, HiddenClaim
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
    grant(costs.WORK_PER_ENTRY * (dataset.x.size + len(dataset.x)))
    require(claim.least <= len(dataset.labels), "The claim asks for more clean batches than there are batches.")
    if proof.split is not None:
        require(near is None, "A claim about neighbourhoods takes no split.")
        _check_split(claim, proof.split, dataset)
        near = proof.split.near
    cases = [None] if near is None else near.groups
    require(len(proof.chains) == len(cases), "The proof needs one chain for each case.")
    for chain, group in zip(proof.chains, cases, strict=True):
        _check_chain(claim, chain, dataset, sigma, group, near)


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
    _check_counts(dataset, claim.data, split)


@remembered
def _check_counts(dataset: Dataset, data: DataReference, split: Split) -> None:
    """Check the two counts of a split, by the rules that were made for them. They do not depend on sigma."""
    groups = split.near.groups
    explained = tuple(label for group in groups for label in group.batches)
    others = len(dataset.labels) - len(explained)
    HIDDEN.check(HiddenClaim(data, explained, others, split.level, split.hidden), split.hidden_proof, dataset)
    if groups:
        placed = DistanceClaim(data, groups, split.level, split.fitted, split.near.distance)
        DISTANCE.check(placed, split.fitted_proof, dataset)


def _check_chain(
    claim: CleanFitClaim,
    chain: Chain,
    dataset: Dataset,
    sigma: Fraction,
    group: CentredGroup | None,
    near: Neighbourhoods | None,
) -> None:
    batches = batch_forms(dataset, claim.omitted, chain.coordinates)
    if group is None or near is None:
        known = at_the_start(batches, claim.least, sigma, (), Fraction(0))
    else:
        require(group.centre == chain.coordinates.centre, "A chain must have the centre of its group.")
        known = at_the_start(batches, claim.least, sigma, group.batches, rational(near.distance))

    ellipsoid, proved = known.ellipsoid, dict[tuple[int, int], Fraction]()
    for stage in chain.stages:
        known = narrowed(known, ellipsoid, stage.excluded)
        found = [ellipsoid_of(known, stage.weights, step) for step in stage.steps]
        for step, own in zip(stage.steps, found, strict=True):
            for end in step.ends:
                bound = farthest(batches, own, end)
                proved[end.column, end.sign] = min(bound, proved.get((end.column, end.sign), bound))
        ellipsoid = found[0]

    if chain.region is None:
        require(is_empty(ellipsoid), "A case that has no region is not shown to be impossible.")
        return
    require(chain.region < len(claim.regions), "A chain names a region that is not there.")
    spend(20_000 * len(claim.regions[chain.region]))
    for entry in claim.regions[chain.region]:
        for sign, text in ((-1, entry.lower), (1, entry.upper)):
            bound_found = proved.get((entry.column, sign))
            holds = text is None or (bound_found is not None and bound_found <= sign * rational(text))
            require(holds, f"The proof does not establish the range of column {entry.column}.")


CLEAN_FIT = Rule(CleanFitClaim, CleanFitProof, check, describe)
