"""From certificates to findings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from algorithm.audit.evidence.gaussian import Yardstick
from algorithm.audit.findings import Finding
from certificates import Certificate
from certificates.runs import CANDIDATE_READERS, LIST_READERS, TABLE_READERS, Scope, as_written, read_stability
from sosproofs.answer import Verdict
from sosproofs.moments import accepted

_READERS = TABLE_READERS | CANDIDATE_READERS | LIST_READERS | {"stability": read_stability}


def judged(name: str, certificates: Sequence[Certificate], threshold: float, scope: Scope) -> Finding:
    """Return the verdict and statement that accepted certificates establish, just as `verify_run` reads them."""
    claims = [certificate.claim for certificate in certificates]
    reading = _READERS[name](claims, as_written(threshold), scope)
    numbers = reading.figure, threshold, reading.lower, reading.upper
    finding = Finding(name, Verdict(reading.verdict), "", *numbers, statement=reading.statement)
    return replace(finding, certificates=tuple(certificates), trivial=reading.trivial)


def measured(finding: Finding, yardstick: Yardstick) -> Finding:
    """Return the finding with the Gaussian values to read it against."""
    return replace(finding, gaussian=yardstick.population, reference=yardstick.reference)


def undecided(name: str, reason: object, threshold: float | None = None) -> Finding:
    """Return a finding that the kernel accepted nothing for."""
    return Finding(name, Verdict.UNDECIDED, f"Nothing could be shown. {reason}", threshold=threshold)


def checked(claim: Any, proof: Any, scope: Scope) -> Certificate:
    """Return the certificate if the kernel accepts it on the scope's table, and otherwise raise its reason."""
    return accepted(Certificate(claim, proof), scope.dataset)
