"""The audit of one candidate, on its own batches."""

import numpy as np

from algorithm.audit import theorem
from algorithm.audit.candidate.chain import independent_rows_bound
from algorithm.audit.candidate.moments import batch_averages, higher_moments, hypercontractivity
from algorithm.audit.candidate.noise import TESTS, noise_findings
from algorithm.audit.evidence.allowance import OUT_OF_TIME, Allowance
from algorithm.audit.evidence.rank import whitened
from algorithm.audit.evidence.sample import AuditedRows
from algorithm.audit.evidence.verdicts import undecided
from algorithm.audit.findings import CandidateAudit, Finding
from algorithm.audit.thresholds import Thresholds
from algorithm.audit.witnesses import least_squares, pruning
from algorithm.decoding import PruningWitness
from certificates.moments import remembering
from certificates.runs import CANDIDATE_READERS, SHARES, Scope
from sosproofs.answer import Verdict

_CLEAN_SOURCE = Finding(
    "clean_source",
    Verdict.ASSUMED,
    "Bad batches can imitate a population perfectly, so no data can say which candidate is the clean one. "
    "A few rows that you trust can.",
)


def audit_candidate(
    scope: Scope, witness: PruningWitness | None, thresholds: Thresholds, allowance: Allowance, seed: int
) -> CandidateAudit:
    """Hold each assumption of the theorem against the candidate's batches."""
    if not allowance.has_time_for(len(scope.batches or ()), len(scope.coefficients)):
        return _without(OUT_OF_TIME)
    with remembering():
        # The most telling come first, in case the time runs out, and those on the same points stand together.
        fit, passed = least_squares(scope), pruning(scope, witness, allowance)
        second_moment, sample = whitened("second_moment", AuditedRows.of(scope, allowance), thresholds.second_moment)
        light_tails = hypercontractivity(sample, thresholds.hypercontractivity)
        higher = higher_moments(sample, thresholds.higher_moments)
        noise = noise_findings(sample, thresholds.significance, np.random.default_rng(seed))
        batch_moment = batch_averages("batch_moment", 2 * scope.k, sample, thresholds.batch_moment)
        covariance = batch_averages("batch_covariance", 2, sample, thresholds.batch_covariance)
        chain = independent_rows_bound(sample, batch_moment)
    asked = theorem.demand(float(scope.alpha), scope.k, len(scope.coefficients), higher.upper)
    features = "Gaussian features" if higher.upper is None else "the moments certified here"
    assumed = [*theorem.size_findings(asked, sample.sizes, len(scope.dataset.labels), features), _CLEAN_SOURCE]
    findings = (
        second_moment,
        fit,
        light_tails,
        higher,
        covariance,
        batch_moment,
        chain,
        *noise,
        passed,
        *assumed,
    )
    rivals = () if witness is None else witness.rivals
    return CandidateAudit(findings, float(sample.scope.unit), dict.fromkeys(SHARES), dict.fromkeys(SHARES), rivals)


def _without(reason: str) -> CandidateAudit:
    """Return an audit in which nothing is shown."""
    findings = tuple(undecided(name, reason) for name in (*CANDIDATE_READERS, *TESTS))
    return CandidateAudit(findings, 1.0, dict.fromkeys(SHARES), dict.fromkeys(SHARES), ())
