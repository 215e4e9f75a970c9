"""What polynomial claims say, as records and in words."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated, Literal

from flint import fmpq_mpoly
from msgspec import Meta

from certificates.errors import require
from certificates.polynomials.arithmetic import Arithmetic, Terms
from certificates.schema import Claim, Record

# Room for any name that a person would type.
MAX_NAME = 40
# Hypotheses, or goals, in one claim.
MAX_RELATIONS = 4000
# The Hangul fillers count as letters, and print as nothing.
_BLANK_LETTERS = "\u115f\u1160"

Sign = Literal[">=", ">", "=="]


class Relation(Record, frozen=True):
    """``polynomial sign 0``."""

    polynomial: Terms
    sign: Sign


class Implication(Claim, frozen=True):
    """For all real values of `variables` at which every relation in `given` holds, every one in `goals` does."""

    variables: tuple[str, ...]
    given: Annotated[tuple[Relation, ...], Meta(max_length=MAX_RELATIONS)]
    goals: Annotated[tuple[Relation, ...], Meta(min_length=1, max_length=MAX_RELATIONS)]


def require_name(name: str) -> None:
    """Refuse a name that could pass for another, or for a piece of a formula."""
    plain = len(name) <= MAX_NAME and name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    require(
        plain and all((letter.isalnum() or letter == "_") and letter not in _BLANK_LETTERS for letter in name),
        f"{name[:MAX_NAME]!a} cannot name a variable: use up to {MAX_NAME} letters, digits and underscores.",
    )


def arithmetic_in(variables: Sequence[str]) -> Arithmetic:
    """Return the arithmetic of polynomials in these variables, if their names are plain and distinct."""
    arithmetic = Arithmetic(len(variables))
    for name in variables:
        require_name(name)
    require(len(set(variables)) == len(variables), "Two variables have the same name.")
    return arithmetic


def variables_text(variables: Sequence[str]) -> str:
    """List the variables. A name that is not ASCII is followed by its code points, since alphabets share shapes.

    Examples
    --------
    >>> variables_text(["x", "\u03b1"])
    'x, \u03b1 (U+03B1)'
    """
    spelled = (" ".join(c if c.isascii() else f"U+{ord(c):04X}" for c in name) for name in variables)
    return ", ".join(
        name if name.isascii() else f"{name} ({codes})" for name, codes in zip(variables, spelled, strict=True)
    )


def polynomial_text(polynomial: fmpq_mpoly, variables: Sequence[str]) -> str:
    """Write a polynomial in the form ``x^2 - 3/2*x*y + 1``."""
    pieces = []
    for exponents, coefficient in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        powers = [
            f"{name}^{power}" if power > 1 else name for name, power in zip(variables, exponents, strict=True) if power
        ]
        factors = powers if powers and abs(coefficient) == 1 else [str(abs(coefficient)), *powers]
        pieces += ["-" if coefficient < 0 else "+", "*".join(factors)]
    if not pieces:
        return "0"
    return pieces[0].removeprefix("+") + " ".join(pieces[1:])


def implication_text(claim: Implication) -> str:
    """Write an implication in words, to follow "For" or "for"."""
    arithmetic = arithmetic_in(claim.variables)

    def listed(relations: Sequence[Relation]) -> str:
        texts = (
            f"{polynomial_text(arithmetic.read(r.polynomial).value, claim.variables)} {r.sign} 0" for r in relations
        )
        return " and ".join(texts)

    scope = f"all real {variables_text(claim.variables) or 'numbers'}"
    return f"{scope}{' with ' + listed(claim.given) if claim.given else ''}: {listed(claim.goals)}"
