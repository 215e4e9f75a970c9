"""The audit's part of a run folder: its keys in result.json, and the paths of its certificates."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from algorithm.audit.findings import Audit, Finding
from certificates import Certificate
from certificates.runs import CERTIFICATE_FOLDER, stability_json


def audit_certificates(audit: Audit) -> dict[str, Certificate]:
    """Return every certificate of an audit, by its path in the run's folder."""
    return {
        path: certificate
        for owner, finding in audit.findings()
        for path, certificate in zip(_paths(owner, finding), finding.certificates, strict=True)
    }


def audit_json(audit: Audit) -> dict[str, Any]:
    """Return the keys that the audit adds to the top level of result.json."""
    before = audit.preconditions
    return {
        "cover": audit.cover and _finding("list", audit.cover),
        "preconditions": [_finding("table", finding) for finding in before.findings],
        "unit": before.unit,
        "theorem": [asdict(demand) for demand in before.demands],
        "advised_k": before.advised_k,
        "advice": before.advice,
        "preconditions_headline": before.headline,
    }


def _paths(owner: str, finding: Finding) -> list[str]:
    count = len(finding.certificates)
    # Alternatives are numbered after the candidates, so their files cannot clash.
    owner = "list-trusted" if owner == "trusted" else owner.replace("alternative", "candidate").replace(" ", "-")
    return [f"{CERTIFICATE_FOLDER}/{owner}-{finding.name}{f'-{i + 1}' * (count > 1)}.json" for i in range(count)]


def _finding(owner: str, finding: Finding) -> dict[str, Any]:
    derived = {key: getattr(finding, key) for key in ("name", "title", "answer", "important", "scale")}
    return derived | vars(finding) | {"certificates": _paths(owner, finding)}


def other_audit_json(whole: Audit, subject: str) -> dict[str, Any]:
    """Return the key that the audit adds to an alternative, or to the fit of the trusted batches."""
    return {"audit": [_finding(owner, finding) for owner, finding in whole.findings() if owner == subject]}


def candidate_audit_json(whole: Audit, place: int, names: Sequence[str]) -> dict[str, Any]:
    """Return the keys that the audit adds to the candidate at this place in the list."""
    owner, audit = f"candidate {place + 1}", whole.candidates[place]
    return {
        **stability_json(audit.radii, names),
        "sensitivity": audit.sensitivity.to_json() if audit.sensitivity else {},
        "worst_found": audit.worst_found,
        "unit": audit.unit,
        "rivals": [place + 1 for place in audit.rivals],
        "audit": [_finding(owner, finding) for finding in audit.findings],
    }
