"""Claims about where the fit of the clean batches lies, given only how many they are and how well they fit."""

from certificates.clean_fit.forms import BatchForms, batch_forms, leading_forms
from certificates.clean_fit.records import (
    Chain,
    CleanFitClaim,
    CleanFitProof,
    CleanRange,
    Coordinates,
    End,
    Neighbourhoods,
    Split,
    Stage,
    Step,
)
from certificates.clean_fit.rule import CLEAN_FIT, fewest_fitted
from certificates.clean_fit.statement import describe, premise, region_lines
from certificates.clean_fit.steps import (
    Knowledge,
    at_the_start,
    cannot_be_clean,
    ellipsoid_of,
    farthest,
    is_empty,
    narrowed,
    step_work,
)

__all__ = [
    "RULES",
    "BatchForms",
    "Chain",
    "CleanFitClaim",
    "CleanFitProof",
    "CleanRange",
    "Coordinates",
    "End",
    "Knowledge",
    "Neighbourhoods",
    "Split",
    "Stage",
    "Step",
    "at_the_start",
    "batch_forms",
    "cannot_be_clean",
    "describe",
    "ellipsoid_of",
    "farthest",
    "fewest_fitted",
    "is_empty",
    "leading_forms",
    "narrowed",
    "premise",
    "region_lines",
    "step_work",
]

RULES = (CLEAN_FIT,)
