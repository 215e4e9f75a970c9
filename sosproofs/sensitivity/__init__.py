"""Proofs of how far a least-squares fit can move when some batches are removed."""

from sosproofs.sensitivity.certifier import certify_sensitivity
from sosproofs.sensitivity.fits import certify_fits
from sosproofs.sensitivity.results import CoefficientSensitivity, Flip, PredictionShift, Range, Reversal, Sensitivity
from sosproofs.sensitivity.sweeping import FixedEffects
from sosproofs.sensitivity.writing import (
    count_text,
    estimate_text,
    found_text,
    labels_text,
    number_text,
    quoted_count,
    range_text,
)

__all__ = [
    "CoefficientSensitivity",
    "FixedEffects",
    "Flip",
    "PredictionShift",
    "Range",
    "Reversal",
    "Sensitivity",
    "certify_fits",
    "certify_sensitivity",
    "count_text",
    "estimate_text",
    "found_text",
    "labels_text",
    "number_text",
    "quoted_count",
    "range_text",
]
