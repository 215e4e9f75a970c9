"""What polynomial claims say, as records and in words."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated, Literal

from flint import fmpq_mpoly
from msgspec import Meta

from certificates.errors import require
from certificates.polynomials.arithmetic import Budget, Terms
from certificates.schema import Claim, Record

# Room for any name that a person would type.
MAX_NAME = 40
# Hypotheses, or goals, in one claim.
MAX_RELATIONS = 1000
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


def budget_for(variables: Sequence[str]) -> Budget:
    """Arithmetic in these variables, if their names are plain and distinct."""
    budget = Budget(len(variables))
    for name in variables:
        require_name(name)
    require(len(set(variables)) == len(variables), "Two variables have the same name.")
    return budget


def polynomial_text(polynomial: fmpq_mpoly, variables: Sequence[str]) -> str:
    """A polynomial as ``x^2 - 3/2*x*y + 1``."""
    pieces = []
    for exponents, coefficient in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        powers = [name + f"^{power}" * (power > 1) for name, power in zip(variables, exponents, strict=True) if power]
        factors = powers if powers and abs(coefficient) == 1 else [str(abs(coefficient)), *powers]
        pieces += ["-" if coefficient < 0 else "+", "*".join(factors)]
    return "-" * (pieces[0] == "-") + " ".join(pieces[1:]) if pieces else "0"


def implication_text(claim: Implication) -> str:
    """An implication in words, to follow "For" or "for"."""
    budget = budget_for(claim.variables)

    def listed(relations: Sequence[Relation]) -> str:
        texts = (f"{polynomial_text(budget.read(r.polynomial).value, claim.variables)} {r.sign} 0" for r in relations)
        return " and ".join(texts)

    scope = f"all real {', '.join(claim.variables) or 'numbers'}"
    return f"{scope}{' with ' + listed(claim.given) if claim.given else ''}: {listed(claim.goals)}"
