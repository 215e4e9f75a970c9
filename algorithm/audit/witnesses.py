"""What can be proved about the list as a whole: that a candidate earned its place, and that none is missing."""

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
from certificates.regression import PruningClaim, PruningProof
from certificates.regression.counts import CoverClaim, Recount
from certificates.runs.readings import Scope
from sosproofs.verdict import Verdict

# Weights are rounded to multiples of one over this: finer than the slack that the decoder leaves, and short to write.
WEIGHT_GRID = 2**40
# Comparing the losses on a row takes as long as reading this many numbers for a certificate.
READINGS_PER_RIVAL = 5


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
    weights = {scope.dataset.labels[batch]: texts[steps[batch]] for batch in batches}
    claim = PruningClaim(scope.dataset.reference, rational_text(scope.alpha), scope.coefficients, scope.rivals)
    try:
        finding = judged("pruning", [checked(claim, PruningProof(weights), scope)], len(scope.rivals), scope)
    except InputError as error:
        return undecided("pruning", f"The decoder's weights were found in floating point. {error}")
    if not scope.rivals:
        return replace(finding, sentence="No other candidate is far from this one, so it has no rival to beat.")
    sentence = (
        f"On batches that make up at least {0.9 * float(scope.alpha):.1%} of the table, this fit beats any distant "
        f"rival ({len(scope.rivals)} in all) on all but {float(scope.alpha) / 20:.2%} of their weight."
    )
    return replace(finding, sentence=sentence)


def cover(scope: Scope) -> Finding:
    """If fewer than alpha m batches belong to no candidate, every population that large overlaps one on the list."""
    claim = CoverClaim.of(scope.dataset, rational_text(scope.alpha), scope.groups)
    batches = len(scope.dataset.labels)
    clean = math.ceil(scope.alpha * batches)
    finding = judged("cover", [checked(claim, Recount(), scope)], clean, scope)
    left = f"{claim.unexplained:,} of {counted(batches, 'batch')} ({claim.unexplained / batches:.1%})"
    if finding.verdict == Verdict.PROVED:
        sentence = (
            f"The list leaves {left} unexplained, fewer than the {clean:,} of a clean population. So any such "
            f"population shares at least {counted(claim.overlap, 'batch')} with one candidate."
        )
        return replace(finding, sentence=sentence)
    sentence = (
        f"The list leaves {left} unexplained. That is room for a population of {clean:,}, so counting cannot show "
        "that none was missed. This is normal when the bad batches follow no common model."
    )
    return replace(finding, sentence=sentence, problem=f"{left} belong to no candidate")
