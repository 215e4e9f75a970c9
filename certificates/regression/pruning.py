"""The rule for pruning witnesses: weights on batches that solve a regressor's inequalities against its rivals."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from certificates.data import DataReference, Rows, claimed_rows
from certificates.errors import require
from certificates.moments.cloud import Cloud, Piece
from certificates.moments.points import Vector, describe_data, labels_of, table_cloud
from certificates.rationals import exact_text, rational
from certificates.schema import Claim, Record, Rule

# With these two constants, fewer than ceil(1.19 / alpha) mutual rivals can all have witnesses.
LEAST_MASS = Fraction(9, 10)
LOSING_SHARE = Fraction(1, 20)
# Enough for any doubles, and it keeps sums of weights short.
MAX_DENOMINATOR_BITS = 1100


class PruningClaim(Claim, frozen=True, tag="pruning"):
    """Some weights in [0, 1] on the m batches total at least 0.9 alpha m, and for each rival, at most alpha / 20 of
    the total is on batches where the squared loss of `coefficients` is not smaller than the rival's."""

    data: DataReference
    alpha: str
    coefficients: Vector
    rivals: Annotated[tuple[Vector, ...], Meta(max_length=4096)]


class PruningProof(Record, frozen=True):
    """The weight of each batch, by label. A batch that is not listed has none."""

    weights: dict[str, str]


def check(claim: PruningClaim, proof: PruningProof, data: Any) -> None:
    """Compare the losses on each weighted batch, and add up the weights."""
    alpha = rational(claim.alpha)
    require(0 < alpha <= 1, "alpha must be above 0 and at most 1.")
    weights, denominator = {}, 1
    for label, text in proof.weights.items():
        weights[label] = weight = rational(text)
        require(0 < weight <= 1, "A listed weight must be above 0 and at most 1.")
        denominator = math.lcm(denominator, weight.denominator)
        require(denominator.bit_length() <= MAX_DENOMINATOR_BITS, "The weights' common denominator is too long.")
    rows: Rows = claimed_rows(data, claim.data)
    total = sum(weights.values())
    require(total >= LEAST_MASS * alpha * len(labels_of(rows)), "The weights total less than 0.9 alpha m.")
    table = table_cloud(rows, list(weights), with_target=True)
    own, own_unit = _losses(table, claim.coefficients, +1)
    for number, rival in enumerate(claim.rivals, start=1):
        theirs, their_unit = _losses(table, rival, -1)
        top, bottom = (own_unit / their_unit).as_integer_ratio()
        lost = sum(weight for label, weight in weights.items() if own[label] * top >= theirs[label] * bottom)
        require(lost <= LOSING_SHARE * alpha * total, f"Rival {number} fits too much of the weight at least as well.")


def _losses(table: Cloud, coefficients: Vector, side: int) -> tuple[dict[str, int], Fraction]:
    """Each batch's sum of squared residuals, bounded from above (side +1) or from below (side -1); and their unit."""
    residuals = table.times([*([-rational(entry)] for entry in coefficients), [Fraction(1)]])
    margin = side * residuals.errors[0]

    def add_up(piece: Piece) -> list[tuple[str, int]]:
        sums = np.zeros(len(piece.labels), dtype=object)
        np.add.at(sums, piece.codes, np.maximum(np.abs(piece.units[:, 0]).astype(object) + margin, 0) ** 2)
        return list(zip(piece.labels, sums.tolist(), strict=True))

    totals: dict[str, int] = defaultdict(int)
    for sums in residuals.visit(add_up):
        for label, value in sums:
            totals[label] += value
    return totals, Fraction(4) ** residuals.exponents[0]


def describe(claim: PruningClaim) -> str:
    """The claim in words."""
    return (
        f"With alpha = {exact_text(rational(claim.alpha))}, the m batches have weights in [0, 1] that total at "
        f"least 0.9 alpha m, such that each of the claim's {len(claim.rivals)} rivals has a squared loss as small as "
        "that of its coefficients on at most alpha / 20 of the total weight. "
        f"Here {describe_data(claim.data, None)}."
    )


PRUNING = Rule(PruningClaim, PruningProof, check, describe)
