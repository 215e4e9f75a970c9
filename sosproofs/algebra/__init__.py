"""Polynomials as people write and read them: text and sympy in, text and LaTeX out."""

from sosproofs.algebra.printing import polynomial_latex, relation_latex, variable_latex
from sosproofs.algebra.problem import Condition, Problem
from sosproofs.algebra.reading import Reader, listed, read_claim, read_problem, simplest_form

__all__ = [
    "Condition",
    "Problem",
    "Reader",
    "listed",
    "polynomial_latex",
    "read_claim",
    "read_problem",
    "relation_latex",
    "simplest_form",
    "variable_latex",
]
