"""The search for a proof that every clean fit lies near one of the listed fits."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from certificates import Dataset
from certificates.clean_fit import Neighbourhoods, Split, fewest_fitted
from certificates.completeness import CentredGroup, CountProof, DistanceClaim
from certificates.rationals import rational_text
from sosproofs.completeness import (
    CountingProblem,
    HiddenBound,
    HiddenSearch,
    Resources,
    bound_distance,
    counting_bound,
    is_affordable,
)

# A batch counts as fitted within this many sigma. A clean fit then fits more than half of its batches, if they have one
# size. A higher level makes that share larger, but lets more of the other batches be fitted.
LEVEL = Fraction(3, 2)
# If the batches in no group leave too little of that share to place a regressor, this level is tried.
HIGHER_LEVEL = Fraction(2)
# The batches in no group should account for at most this share of those that a clean fit must fit.
HIDDEN_SHARE = 0.4


def find_split(
    dataset: Dataset,
    groups: Sequence[CentredGroup],
    least: int,
    sigma: Fraction,
    resources: Resources,
    factor: Fraction = LEVEL,
) -> Split | None:
    """Prove that a regressor far from every group's centre fits too few batches to be a clean fit, or return None."""
    if not sigma:
        return None
    level, grouped = factor * sigma, {label for group in groups for label in group.batches}
    needed = fewest_fitted(np.bincount(np.asarray(dataset.codes)), least, sigma, level)
    others = tuple(label for label in dataset.labels if label not in grouped)
    goal = int(HIDDEN_SHARE * needed) if groups else needed - 1
    hidden = _hidden(dataset, others, level, goal, needed, resources)
    if hidden is None or hidden.hidden >= needed:
        return None
    counted = (rational_text(level), hidden.hidden, hidden.certificate.proof, needed - hidden.hidden)
    if len(grouped) < needed - hidden.hidden:
        # Even all the groups' batches are too few, so any neighbourhoods will do.
        return Split(Neighbourhoods(tuple(groups), "0"), *counted, CountProof())
    placed = bound_distance(dataset, groups, level, [needed], resources, hidden.hidden)
    if placed is None or not isinstance(claim := placed.certificate.claim, DistanceClaim):
        may_help = factor < HIGHER_LEVEL and hidden.hidden > goal
        return find_split(dataset, groups, least, sigma, resources, HIGHER_LEVEL) if may_help else None
    return Split(Neighbourhoods(tuple(groups), claim.distance), *counted, placed.certificate.proof)


def _hidden(
    dataset: Dataset, labels: tuple[str, ...], level: Fraction, goal: int, useless: int, resources: Resources
) -> HiddenBound | None:
    """Bound how many of the labelled batches one regressor can fit."""
    if len(labels) <= goal or not is_affordable(dataset, labels, resources.work(dataset)):
        return counting_bound(dataset, labels, level)
    search = HiddenSearch(CountingProblem.of(dataset, labels, level), level, goal, useless, resources)
    search.try_blocks()
    return search.finish(insist=False)
