"""What one identity must show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from flint import fmpq

from sosproofs.algebra import Condition
from sosproofs.identities.polynomials import SparseMonomial, SparsePolynomial, product_of, sparse_polynomial
from sosproofs.sdp.program import Key


@dataclass(frozen=True)
class Requirement:
    """The goal is non-negative wherever the numbered `inequalities` are, and the numbered `equalities` are zero.

    The goal is the sum of the `parts`, each times the free variable or the constant that its key names. If it
    `is_equation`, the goal is to be zero there. For a matrix M the goal is y'My, and `vector` holds the variables y.
    There are `count` variables in all. A hypothesis whose number is in `averages` holds only in expectation.
    """

    count: int
    parts: Mapping[Key, SparsePolynomial]
    inequalities: Mapping[int, SparsePolynomial]
    equalities: Mapping[int, SparsePolynomial]
    is_equation: bool = False
    vector: frozenset[int] = frozenset()
    averages: frozenset[int] = frozenset()
    _weights: dict[tuple[int, ...], SparsePolynomial] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, count: int, parts: Mapping[Key, SparsePolynomial], given: Sequence[Condition]) -> "Requirement":
        """Number the hypotheses as the kernel does, and leave out those that are identically zero."""
        listed = [(number, sparse_polynomial(c.polynomial), c.sign) for number, c in enumerate(given) if c.polynomial]
        return cls(
            count,
            parts,
            {n: p for n, p, sign in listed if sign != "=="},
            {n: p for n, p, sign in listed if sign == "=="},
        )

    @cached_property
    def support(self) -> list[SparseMonomial]:
        """The monomials that the goal can have."""
        return sorted({monomial for part in self.parts.values() for monomial in part})

    @property
    def hypotheses(self) -> list[SparsePolynomial]:
        """The inequalities and then the equalities."""
        return [*self.inequalities.values(), *self.equalities.values()]

    @cached_property
    def is_homogeneous(self) -> bool:
        """Whether scaling all the variables changes nothing."""
        return all(len(set(map(len, polynomial))) <= 1 for polynomial in (self.support, *self.hypotheses))

    def weight(self, factors: tuple[int, ...]) -> SparsePolynomial:
        """Return the product of the inequalities with these numbers."""
        if factors and factors not in self._weights:
            self._weights[factors] = product_of([self.weight(factors[:-1]), self.inequalities[factors[-1]]])
        return self._weights[factors] if factors else {(): fmpq(1)}
