"""Polynomials as people write and read them: text and sympy in, text and LaTeX out."""

from sosproofs.algebra.printing import polynomial_latex, relation_latex, variable_latex
from sosproofs.algebra.problem import Condition, Problem
from sosproofs.algebra.reading import Reader, read_problem

__all__ = [
    "Condition",
    "Problem",
    "Reader",
    "polynomial_latex",
    "read_problem",
    "relation_latex",
    "variable_latex",
]
