"""A second opinion in floating point. It reads a claim, never its proof, and uses none of the kernel's algebra."""

from sosproofs.derivations.numerical.trials import CrossCheck, cross_check

__all__ = ["CrossCheck", "cross_check"]
