"""Proofs for an appendix, which need only amsmath, amssymb and amsthm."""

from sosproofs.exports.latex.document import to_latex

__all__ = ["to_latex"]
