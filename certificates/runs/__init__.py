"""Checking a run folder."""

from certificates.runs.verification import RunVerification, verify_run

__all__ = ["RunVerification", "verify_run"]
