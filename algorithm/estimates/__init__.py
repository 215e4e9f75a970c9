"""Statistical estimates about a least-squares fit. They rest on assumptions, and none of them is proved."""

from algorithm.estimates.absorbed import (
    UNAUDITED,
    Swept,
    constants_fitted,
    decode_absorbed,
    level_effects,
    level_name,
    swept,
    swept_alone,
    swept_robustly,
)
from algorithm.estimates.clustered import CONFIDENCE, Estimate, clustered_estimate, pooled_estimate
from algorithm.estimates.overlap import borderline_batches
from algorithm.estimates.slopes import SlopeConflict, slope_conflicts

__all__ = [
    "CONFIDENCE",
    "UNAUDITED",
    "Estimate",
    "SlopeConflict",
    "Swept",
    "borderline_batches",
    "clustered_estimate",
    "constants_fitted",
    "decode_absorbed",
    "level_effects",
    "level_name",
    "pooled_estimate",
    "slope_conflicts",
    "swept",
    "swept_alone",
    "swept_robustly",
]
