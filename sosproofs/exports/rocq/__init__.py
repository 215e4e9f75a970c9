"""Theorems over the reals for Rocq (Coq), which need only its standard library."""

from sosproofs.exports.rocq.document import to_rocq

__all__ = ["to_rocq"]
