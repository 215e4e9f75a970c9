"""The assumption that the second moment is I. Whitening arranges it, unless some feature is redundant."""

from dataclasses import replace

import numpy as np

from algorithm.audit.evidence.coordinates import Coordinates
from algorithm.audit.evidence.sample import Sample
from algorithm.audit.evidence.verdicts import judged, undecided
from algorithm.audit.evidence.wording import counted, listed, number
from algorithm.audit.findings import Finding
from certificates import Certificate, InputError
from certificates.moments import Points
from certificates.moments.basis import MAX_SIDE
from certificates.runs.readings import whitening_of
from sosproofs.verdict import Verdict

SWAMPED = "A few rows are so much larger than the rest that the features cannot be put on a common scale."
# A certificate's whitening matrix costs as much as a Gram matrix of this many times its side, so it has the same
# limit. Up to ALWAYS_WHITENED features that cost is slight.
SIDE_PER_FEATURE, ALWAYS_WHITENED = 8, 64
# A sentence spells out this many relations.
MOST_RELATIONS = 3


def whitened(name: str, sample: Sample, threshold: float) -> tuple[Finding, Sample]:
    """The finding on the second moment, and the sample with the coordinates that it vouches for, if any."""
    scope, coordinates = sample.scope, sample.coordinates
    certificates: list[Certificate] = []
    too_wide = sample.width > max(ALWAYS_WHITENED, sample.allowance.max_side // SIDE_PER_FEATURE)
    try:
        if coordinates.whitening is not None and not too_wide:
            points = Points(scope.batches, coordinates.exactly(coordinates.whitening), centre=False)
            certificate = sample.certify(points, 2, floor=True).certificate
            scope = replace(scope, whitening=whitening_of([certificate.claim]))
            certificates += [certificate] * (scope.whitening is not None)
        if coordinates.relations.size:
            points = Points(scope.batches, coordinates.exactly(coordinates.relations), centre=False)
            certificates.append(sample.certify(points, 2, max_side=MAX_SIDE).certificate)
        if not certificates:
            wide = f"For this many features, {sample.allowance.mend(SIDE_PER_FEATURE * sample.width)} to certify them."
            return undecided(name, wide if too_wide else SWAMPED, threshold), sample
        finding = judged(name, certificates, threshold, scope)
    except InputError as error:
        return undecided(name, error, threshold), sample
    return _explained(finding, coordinates, whole_table=scope.batches is None), replace(sample, scope=scope)


def _explained(finding: Finding, coordinates: Coordinates, *, whole_table: bool) -> Finding:
    where = "in the whole table" if whole_table else "on these batches"
    if finding.verdict != Verdict.REFUTED:
        sentence = (
            f"No feature is a combination of the others {where}: a change of coordinates brings their second moment "
            f"within {number(finding.figure, 'up')} of the identity (threshold {number(finding.threshold)})."
        )
        return replace(finding, sentence=sentence)
    names = coordinates.recipe.names
    groups = [[names[j] for j in np.flatnonzero(relation)] for relation in coordinates.relations.T]
    faults = [_fault(group, coordinates.recipe.intercept and group[-1] == names[-1]) for group in groups]
    problem = "; ".join(faults[:MOST_RELATIONS]) + ("; and more" if len(faults) > MOST_RELATIONS else "")
    if len(coordinates.own.rows) < len(names):
        problem = f"{counted(len(coordinates.own.rows), 'row')} cannot fix {len(names)} coefficients"
    mend = (
        "So it is on the clean batches too, whichever they are. Leave out one feature of each such group."
        if whole_table
        else "Predictions for rows like these are unaffected, and the other findings leave the redundant features out."
    )
    sentence = f"{where.capitalize()}, {problem}: least squares has no single answer for those coefficients. {mend}"
    columns = tuple(dict.fromkeys(name for group in groups for name in group))
    return replace(finding, sentence=sentence, columns=columns, problem=problem)


def _fault(group: list[str], with_intercept: bool) -> str:
    if len(group) == 1:
        return f"{listed(group)} is always zero"
    if len(group) == 2:
        return f"{listed(group[:1])} is constant" if with_intercept else f"{listed(group)} duplicate each other"
    return f"{listed(group)} are collinear"
