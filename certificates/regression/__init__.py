"""Claims about a regressor on batches."""

from certificates.regression.counts import COVER, SHARE
from certificates.regression.pruning import PRUNING, PruningClaim, PruningProof
from certificates.regression.stability import STABILITY, StabilityClaim, StabilityProof

__all__ = ["RULES", "PruningClaim", "PruningProof", "StabilityClaim", "StabilityProof"]

RULES = (STABILITY, PRUNING, SHARE, COVER)
