"""The audit: each assumption of the theorem, proved, refuted or tested on the data."""

from algorithm.audit.document import audit_certificates, audit_json, candidate_audit_json, other_audit_json
from algorithm.audit.evidence.wording import capitalised, counted, listed, number
from algorithm.audit.findings import Audit, CandidateAudit, Finding, Preconditions
from algorithm.audit.limits import TABLE_SHARE, Limits
from algorithm.audit.stages import audit_after, audit_before
from algorithm.audit.thresholds import Thresholds

__all__ = [
    "TABLE_SHARE",
    "Audit",
    "CandidateAudit",
    "Finding",
    "Limits",
    "Preconditions",
    "Thresholds",
    "audit_after",
    "audit_before",
    "audit_certificates",
    "audit_json",
    "candidate_audit_json",
    "capitalised",
    "counted",
    "listed",
    "number",
    "other_audit_json",
]
