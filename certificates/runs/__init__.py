"""Checking a run folder, and the parts of its format that whoever writes one needs."""

from certificates.runs.account import RunVerification, Section
from certificates.runs.clean_fit import Ends, check_clean_fit, clean_fit_ranges, clean_fit_verdict, lies_within, refit
from certificates.runs.membership import batches_csv, in_batches
from certificates.runs.readings import CANDIDATE_READERS, LIST_READERS, TABLE_READERS, whitening_of
from certificates.runs.result import (
    BATCHES_FILE,
    CERTIFICATE_FOLDER,
    FORMAT,
    RESULT_FILE,
    SHARES,
    VERSION,
    StatedRun,
    as_written,
    checksum,
    stated_run,
)
from certificates.runs.scope import Entry, Judgement, Scope
from certificates.runs.sensitivity import left_out, radii_by_share, read_stability, stability_json
from certificates.runs.verification import dataset_of_run, verify_run

__all__ = [
    "BATCHES_FILE",
    "CANDIDATE_READERS",
    "CERTIFICATE_FOLDER",
    "FORMAT",
    "LIST_READERS",
    "RESULT_FILE",
    "SHARES",
    "TABLE_READERS",
    "VERSION",
    "Ends",
    "Entry",
    "Judgement",
    "RunVerification",
    "Scope",
    "Section",
    "StatedRun",
    "as_written",
    "batches_csv",
    "check_clean_fit",
    "checksum",
    "clean_fit_ranges",
    "clean_fit_verdict",
    "dataset_of_run",
    "in_batches",
    "left_out",
    "lies_within",
    "radii_by_share",
    "read_stability",
    "refit",
    "stability_json",
    "stated_run",
    "verify_run",
    "whitening_of",
]
