"""From proved bounds to the ranges of a claim, and from a claim to the kernel's word on it."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from certificates import Certificate, InputError, verify
from certificates.data import Integers
from certificates.rationals import rational_text
from certificates.sensitivity import BatchRows, CoefficientRange, SensitivityClaim, SensitivityProof, fewest_to_flip
from sosproofs.sensitivity.results import Flip, Range

# A claimed bound exceeds the proved one by this share of the change, so that it also holds where the checker's
# floating-point hints come out a little differently.
MARGIN = 1e-5
# So many batches are named as mattering most to a coefficient.
INFLUENTIAL = 5

# The lower and the upper end that are claimed for each column and count of removals.
Ends = dict[tuple[int, int], list[float | None]]


def end_of(bound: Fraction, sign: int, change: float, unit: float) -> float | None:
    """Turn an upper bound on `sign` times a quantity into an end of its range, as a double and with a margin.

    `change` is how far the bound is from the estimate, in multiples of `unit`.
    """
    try:
        above = math.nextafter(float(bound), math.inf)
    except OverflowError:
        return None
    value = above + (MARGIN * abs(change) + 1e-12) * unit
    return sign * value if math.isfinite(value) else None


def ranges_of(ends: Ends) -> tuple[CoefficientRange, ...]:
    """Write the ends as a claim holds them."""
    return tuple(
        CoefficientRange(*place, *(None if end is None else rational_text(end) for end in pair))
        for place, pair in sorted(ends.items())
        if pair != [None, None]
    )


def checked(table: BatchRows, claim: SensitivityClaim, proof: SensitivityProof) -> tuple[Certificate | None, str]:
    """Return the certificate and the kernel's statement, or nothing if the claim says nothing."""
    if not (claim.ranges or claim.radii or (claim.significance and claim.significance.outcomes)):
        return None, ""
    certificate = Certificate(claim, proof)
    if not (outcome := verify(certificate, table.dataset)):
        raise InputError(f"The kernel rejected the certificate, so nothing is proved. {outcome.reason}")
    return certificate, outcome.statement


def labels_of(table: BatchRows, batches: Integers) -> tuple[str, ...]:
    """Name batches by their labels, or rows by their numbers in the table, from 1."""
    if table.dataset.codes is not None:
        return tuple(table.labels[batch] for batch in batches.tolist())
    dropped = table.dataset.dropped
    before = np.searchsorted(dropped - np.arange(len(dropped)), batches, side="right")
    return tuple(map(str, (batches + before + 1).tolist()))


def range_of(
    table: BatchRows,
    k: int,
    claimed: list[float | None] | None,
    found: Sequence[tuple[float, Integers]],
    undetermined: Integers | None,
) -> Range:
    """Put the claimed ends for k removals beside the lowest and the highest value found, each with its batches."""
    (lower, upper), ((low, down), (high, up)) = claimed or (None, None), found
    lost = None
    if undetermined is not None and len(undetermined) <= k and lower is None and upper is None:
        lost = labels_of(table, undetermined)
    return Range(lower, upper, low, high, labels_of(table, down), labels_of(table, up), lost)


def flip_of(table: BatchRows, column: int, estimate: float, ends: Ends, batches: Integers | None) -> Flip:
    """Put the count that the claimed ends require for a change of sign beside the batches found that change it."""
    own = [entry for entry in ranges_of(ends) if entry.column == column]
    at_least = fewest_to_flip(own, 1 if estimate > 0 else -1) if estimate else 1
    return Flip(at_least, None if batches is None else labels_of(table, batches))
