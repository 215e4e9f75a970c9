"""Identities for large problems: correlative sparsity, term sparsity and sign symmetry, with no dense matrix."""

from sosproofs.identities.sparse.descent import local_minimum
from sosproofs.identities.sparse.identities import Ansatz, IdentityProgram, SparseIdentity
from sosproofs.identities.sparse.patterns import Pattern, Patterns
from sosproofs.identities.sparse.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    sparse_polynomial,
    value_at,
)
from sosproofs.identities.sparse.requirement import AffineChange, Requirement
from sosproofs.identities.sparse.steps import sparse_steps

__all__ = [
    "AffineChange",
    "Ansatz",
    "IdentityProgram",
    "Pattern",
    "Patterns",
    "Requirement",
    "SparseIdentity",
    "SparseMonomial",
    "SparsePolynomial",
    "degree_of",
    "local_minimum",
    "sparse_polynomial",
    "sparse_steps",
    "value_at",
]
