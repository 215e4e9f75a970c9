"""From certificates to findings."""

from collections.abc import Sequence
from typing import Any

from algorithm.audit.findings import Finding
from certificates import Certificate
from certificates.runs import readings
from certificates.runs.readings import Scope
from certificates.runs.result import as_written
from sosproofs.moments.certifier import accepted
from sosproofs.verdict import Verdict

_READERS = readings.TABLE_READERS | readings.CANDIDATE_READERS | readings.LIST_READERS


def judged(name: str, certificates: Sequence[Certificate], threshold: float, scope: Scope) -> Finding:
    """The finding that accepted certificates establish, by the same reading as `verify_run`. It has no sentence yet."""
    claims = [certificate.claim for certificate in certificates]
    reading = _READERS[name](claims, as_written(threshold), scope)
    numbers = reading.figure, threshold, reading.lower, reading.upper
    return Finding(name, Verdict(reading.verdict), "", *numbers, certificates=tuple(certificates))


def undecided(name: str, reason: object, threshold: float | None = None) -> Finding:
    """A finding that the kernel accepted nothing for."""
    return Finding(name, Verdict.UNDECIDED, f"Nothing could be shown. {reason}", threshold=threshold)


def checked(claim: Any, proof: Any, scope: Scope) -> Certificate:
    """A certificate about the scope's table that the kernel has accepted; otherwise an InputError with its reason."""
    return accepted(Certificate(claim, proof), scope.dataset)
