"""What is proved of the list itself: that each fit is least squares, earned its place, and leaves little out."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from algorithm.audit.evidence.allowance import OUT_OF_TIME, Allowance
from algorithm.audit.evidence.verdicts import checked, judged, undecided
from algorithm.audit.evidence.wording import counted
from algorithm.audit.findings import Finding
from algorithm.decoding import PruningWitness
from certificates import InputError
from certificates.rationals import rational_text
from certificates.regression import CoverClaim, FitClaim, PruningClaim, PruningProof, Recount
from certificates.runs import Scope
from sosproofs.answer import Verdict

# Weights are rounded to multiples of one over this: finer than the slack that the decoder leaves, and short to write.
WEIGHT_GRID = 2**40
# Comparing the losses on a row takes as long as reading this many numbers for a certificate.
READINGS_PER_RIVAL = 5


def least_squares(scope: Scope) -> Finding:
    """Compare the candidate's coefficients with the exact least-squares fit on its batches."""
    try:
        claim = FitClaim.of(scope.dataset, scope.batches or (), scope.coefficients, scope.weights, scope.aliased)
        finding = judged("least_squares", [checked(claim, Recount(), scope)], 0, scope)
    except InputError as error:
        return undecided("least_squares", error)
    if claim.agrees:
        return replace(finding, advice="Any regression program gives the same predictions on the batches listed.")
    return replace(
        finding,
        advice="Rounding can cause this when features are nearly collinear, or far from zero beside their spread.",
        action="Centre or rescale the features and fit again, before you use these coefficients.",
        problem="the coefficients are not least squares on their batches",
    )


def pruning(scope: Scope, witness: PruningWitness | None, allowance: Allowance) -> Finding:
    """Check the decoder's pruning weights exactly."""
    if witness is None:
        sentence = (
            "No weighting of the batches was found under which this fit clearly beats every distant candidate, so it "
            "is listed on its own support alone. It may be smaller than alpha, or overlap another population."
        )
        return Finding("pruning", Verdict.UNDECIDED, sentence, problem="it did not pass the pruning inequalities")
    steps = np.rint(np.clip(witness.weights, 0, 1) * WEIGHT_GRID).astype(np.int64)
    batches = np.flatnonzero(steps)
    rows = len(batches) * len(scope.dataset.x) // len(steps)
    if not allowance.has_time_for(rows, READINGS_PER_RIVAL * (len(scope.rivals) + 1)):
        return undecided("pruning", OUT_OF_TIME)
    texts = {step: rational_text(Fraction(step, WEIGHT_GRID)) for step in np.unique(steps).tolist()}
    weights = {scope.dataset.labels[batch]: texts[step] for batch, step in enumerate(steps.tolist()) if step}
    claim = PruningClaim(scope.dataset.reference, rational_text(scope.alpha), scope.coefficients, scope.rivals)
    try:
        finding = judged("pruning", [checked(claim, PruningProof(weights), scope)], len(scope.rivals), scope)
    except InputError as error:
        return undecided("pruning", f"The decoder's weights were found in floating point. {error}")
    advice = "The candidate is no blend of the others, nor a poor copy of one." if scope.rivals else ""
    return replace(finding, advice=advice)


def cover(scope: Scope) -> Finding:
    """Count the batches in no candidate. If they are under alpha m, any population that large overlaps the list."""
    claim = CoverClaim.of(scope.dataset, rational_text(scope.alpha), scope.groups)
    batches = len(scope.dataset.labels)
    clean = math.ceil(scope.alpha * batches)
    finding = judged("cover", [checked(claim, Recount(), scope)], clean, scope)
    left = f"{claim.unexplained:,} of {counted(batches, 'batch')} ({claim.unexplained / batches:.1%})"
    if finding.verdict == Verdict.PROVED:
        return replace(finding, advice="This is only a count. One candidate may still hold several populations.")
    advice = (
        f"That is room for a population of {clean:,}, so counting alone cannot show that none was missed. "
        "This is normal when the bad batches follow no common model."
    )
    return replace(finding, advice=advice, problem=f"{left} belong to no candidate")
