"""Claims about the moments of a table."""

from certificates.moments.points import Points
from certificates.moments.rule import MOMENT, MomentClaim, MomentProof

__all__ = ["RULES", "MomentClaim", "MomentProof", "Points"]

RULES = (MOMENT,)
