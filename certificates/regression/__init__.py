"""Claims about a regressor on batches."""

from certificates.regression.counts import COVER, SHARE, CoverClaim, Recount, ShareClaim
from certificates.regression.exact import binary_matrix, cross_products, exact_gram, fraction, row_count, submatrix
from certificates.regression.least_squares import (
    FIT,
    RANK,
    FitClaim,
    RankClaim,
    compare_with_fit,
    distortion_of,
    relations_of,
    rows_to_solve,
    state_fit,
    state_rank,
)
from certificates.regression.pruning import LEAST_MASS, LOSING_SHARE, PRUNING, PruningClaim, PruningProof, state_pruning

__all__ = [
    "LEAST_MASS",
    "LOSING_SHARE",
    "RULES",
    "CoverClaim",
    "FitClaim",
    "PruningClaim",
    "PruningProof",
    "RankClaim",
    "Recount",
    "ShareClaim",
    "binary_matrix",
    "compare_with_fit",
    "cross_products",
    "distortion_of",
    "exact_gram",
    "fraction",
    "relations_of",
    "row_count",
    "rows_to_solve",
    "state_fit",
    "state_pruning",
    "state_rank",
    "submatrix",
]

RULES = (RANK, FIT, PRUNING, SHARE, COVER)
