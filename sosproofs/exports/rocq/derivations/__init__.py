"""A derivation in Rocq: a theorem for each step, about any expectation that is linear and monotone."""

from sosproofs.exports.rocq.derivations.assembly import derivation_theorems

__all__ = ["derivation_theorems"]
