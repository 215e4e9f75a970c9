"""Bounds on the moments of a table, which are found in floating point and then checked exactly by the kernel."""

from sosproofs.moments.budget import (
    BYTES_PER_ENTRY,
    MomentLimits,
    reading_seconds,
    squares_seconds,
    summing_seconds,
)
from sosproofs.moments.causes import Cause, quarantine_columns
from sosproofs.moments.certifier import accepted, certify_points
from sosproofs.moments.coordinates import Whitening, matrix_text, whiten
from sosproofs.moments.reference.delivery import certify_delivery
from sosproofs.moments.reference.result import Delivery
from sosproofs.moments.reference.summary import Reference
from sosproofs.moments.result import MomentBound
from sosproofs.moments.rounding import as_float, in_frame, shortened, squares_for
from sosproofs.moments.search.ascent import best_direction
from sosproofs.moments.search.frame import frame_of
from sosproofs.moments.search.ladder import TOLERANCE, Goal, MomentRelaxation, relax, relax_moments
from sosproofs.moments.search.spectrum import top_eigenpair
from sosproofs.moments.search.threads import one_blas_thread
from sosproofs.moments.tables import certify_moments

__all__ = [
    "BYTES_PER_ENTRY",
    "TOLERANCE",
    "Cause",
    "Delivery",
    "Goal",
    "MomentBound",
    "MomentLimits",
    "MomentRelaxation",
    "Reference",
    "Whitening",
    "accepted",
    "as_float",
    "best_direction",
    "certify_delivery",
    "certify_moments",
    "certify_points",
    "frame_of",
    "in_frame",
    "matrix_text",
    "one_blas_thread",
    "quarantine_columns",
    "reading_seconds",
    "relax",
    "relax_moments",
    "shortened",
    "squares_for",
    "squares_seconds",
    "summing_seconds",
    "top_eigenpair",
    "whiten",
]
