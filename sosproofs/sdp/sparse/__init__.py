"""Large semidefinite programs with sparse, exact data: many small blocks, free variables and an objective."""

from sosproofs.sdp.sparse.elimination import back_substitute, eliminate
from sosproofs.sdp.sparse.presolve import StandardForm, standard_form
from sosproofs.sdp.sparse.program import FREE, ONE, ORIGIN, Form, Key, SparseProgram, Vector, free, value_of, vectors_of
from sosproofs.sdp.sparse.rounding import ExactPoint
from sosproofs.sdp.sparse.solving import NumericalSolution, central_point, feasible_face, feasible_point, interior_point

__all__ = [
    "FREE",
    "ONE",
    "ORIGIN",
    "ExactPoint",
    "Form",
    "Key",
    "NumericalSolution",
    "SparseProgram",
    "StandardForm",
    "Vector",
    "back_substitute",
    "central_point",
    "eliminate",
    "feasible_face",
    "feasible_point",
    "free",
    "interior_point",
    "standard_form",
    "value_of",
    "vectors_of",
]
