"""What a lemma returns, and the checks on its parameters."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from certificates import InputError
from sosproofs.derivations import Derivation, Expression
from sosproofs.derivations.expressions import whole_number

# Two vectors of this length fill a polynomial certificate's variables.
MAX_TERMS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Lemma(Derivation):
    """A derivation, with the constant in its conclusion: a number, or an expression in the lemma's parameters.

    Examples
    --------
    >>> from sosproofs.lemmas import triangle
    >>> triangle(4, 2).constant
    8
    """

    constant: int | Fraction | Expression

    @classmethod
    def of(cls, proof: Derivation, constant: int | Fraction | Expression, order: Iterable[Derivation] = ()) -> Self:
        """Make a lemma from a proof and its constant. Its hypotheses are stated in the `order` of these assumptions."""
        own = proof._theorem.hypotheses
        first = tuple(given for assumed in order if (given := assumed.conclusion.relation) in own)
        parts = proof._theorem, proof._by, proof._premises, proof._table
        return cls(*parts, constant, _conditions=proof._conditions, _first=first)


def copies_or_any(n: object) -> int | None:
    """Return a checked number of copies, or None if the lemma is to hold for any number."""
    if isinstance(n, Expression):
        raise InputError("n must be a whole number. Leave it out for a symbolic n, which substitute(n=...) can rename.")
    return None if n is None else whole_number(n, "n")
