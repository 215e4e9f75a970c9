"""Polynomials and conditions as LaTeX."""

import re
import unicodedata
from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly

from sosproofs.algebra.problem import Condition

_SIGNS = {">=": r"\ge", ">": ">", "==": "="}
GREEK = frozenset({
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
    "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega",
})  # fmt: skip


def relation_latex(condition: Condition, variables: Sequence[str]) -> str:
    """A condition for LaTeX's math mode."""
    return f"{polynomial_latex(condition.polynomial, variables)} {_SIGNS[condition.sign]} 0"


def polynomial_latex(polynomial: fmpq_mpoly, variables: Sequence[str]) -> str:
    """A polynomial for LaTeX's math mode."""
    names, pieces = [variable_latex(name) for name in variables], []
    for exponents, coefficient in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        powers = [name + f"^{{{power}}}" * (power > 1) for name, power in zip(names, exponents, strict=True) if power]
        factors = powers if powers and abs(coefficient) == 1 else [rational_latex(abs(coefficient)), *powers]
        pieces += ["-" if coefficient < 0 else "+", " ".join(factors)]
    return "-" * (pieces[0] == "-") + " ".join(pieces[1:]) if pieces else "0"


def rational_latex(value: fmpq) -> str:
    """A rational for LaTeX's math mode."""
    return str(value) if value.q == 1 else "-" * (value < 0) + rf"\frac{{{abs(value.p)}}}{{{value.q}}}"


def variable_latex(name: str) -> str:
    r"""A name in ASCII LaTeX. No name can become a command other than a Greek letter.

    >>> print(variable_latex("x12"), variable_latex("λ"), variable_latex("unit_cost"))
    x_{12} \lambda \mathit{unit\_cost}
    """
    indexed = re.fullmatch("([^_0-9]+)([0-9]+)", name)
    stem, index = indexed.groups() if indexed else (name, "")
    words = unicodedata.name(stem, "").replace("LAMDA", "LAMBDA").split() if len(stem) == 1 else []
    if len(words) == 4 and words[0] == "GREEK":
        spelled = words[3].lower() if words[1] == "SMALL" else words[3].title()
        stem = spelled if spelled in GREEK else stem
    if stem in GREEK:
        stem = "\\" + stem
    elif not re.fullmatch("[A-Za-z]", stem):
        letters = (c if c.isascii() and c.isalnum() else r"\_" if c == "_" else f"[{ord(c):X}]" for c in stem)
        stem = rf"\mathit{{{''.join(letters)}}}"
    return f"{stem}_{{{index}}}" if index else stem
