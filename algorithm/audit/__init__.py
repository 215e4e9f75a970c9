"""The audit: each assumption of the theorem, proved, refuted or tested on the data."""

from algorithm.audit.findings import Audit, Finding
from algorithm.audit.thresholds import Thresholds

__all__ = ["Audit", "Finding", "Thresholds"]
