"""Statements derived step by step: about polynomials, expectations, and sums of independent copies."""

from certificates.derivations.claims import AVERAGE, DERIVATION, AverageClaim, DerivationClaim, DerivationProof

__all__ = ["RULES", "AverageClaim", "DerivationClaim", "DerivationProof"]

RULES = (DERIVATION, AVERAGE)
