"""What one identity must show, and the centred coordinates in which it is searched for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.linalg import lsqr

from sosproofs.algebra import Condition
from sosproofs.identities.constants import EQUALITY_WEIGHT, WORTH_SCALING
from sosproofs.identities.sparse.polynomials import (
    SparseMonomial,
    SparsePolynomial,
    degree_of,
    product_of,
    sparse_polynomial,
    total,
)
from sosproofs.linear import log_size
from sosproofs.sdp.sparse import Key

# A box is centred on a grid of this many steps to its half width, which keeps the numbers of the proof short.
CENTRE_STEPS = 8
# Above this degree nothing is shifted, since one monomial would turn into very many.
MAX_SHIFTED_DEGREE = 20


@dataclass(frozen=True)
class Requirement:
    """The goal is non-negative wherever the numbered `inequalities` are, and the numbered `equalities` are zero.

    The goal is the sum of the `parts`, each times the free variable or the constant that its key names. If it
    `is_equation`, the goal is to be zero there. For a matrix M the goal is y'My, and `vector` holds the variables y.
    """

    parts: Mapping[Key, SparsePolynomial]
    inequalities: Mapping[int, SparsePolynomial]
    equalities: Mapping[int, SparsePolynomial]
    is_equation: bool = False
    vector: frozenset[int] = frozenset()

    @classmethod
    def of(cls, parts: Mapping[Key, SparsePolynomial], given: Sequence[Condition]) -> "Requirement":
        """Number the hypotheses as the kernel does, and leave out those that are identically zero."""
        listed = [(number, sparse_polynomial(c.polynomial), c.sign) for number, c in enumerate(given) if c.polynomial]
        return cls(
            parts, {n: p for n, p, sign in listed if sign != "=="}, {n: p for n, p, sign in listed if sign == "=="}
        )

    @cached_property
    def support(self) -> list[SparseMonomial]:
        """The monomials that the goal can have."""
        return sorted({monomial for part in self.parts.values() for monomial in part})

    @property
    def hypotheses(self) -> list[SparsePolynomial]:
        """The inequalities and then the equalities."""
        return [*self.inequalities.values(), *self.equalities.values()]


@dataclass(frozen=True)
class AffineChange:
    """Each variable x in `images` stands for ``shift + scale * u``, and any other for u itself."""

    images: Mapping[int, tuple[fmpq, fmpq]]
    _expansions: dict[SparseMonomial, SparsePolynomial] = field(default_factory=dict, compare=False)

    @classmethod
    def centring(cls, requirement: Requirement, keep_origin: bool = False) -> "AffineChange":
        """Move each bounded variable to about [-1, 1], and scale the others until the coefficients are alike.

        With `keep_origin`, an origin within the bounds stays where it is, so that a zero there is easy to see.
        """
        lows, highs = _bounds(requirement) if degree_of(requirement.support) <= MAX_SHIFTED_DEGREE else ({}, {})
        images = {variable: (bound, fmpq(1)) for variable, bound in (highs | lows).items()}
        boxed = {variable for variable, low in lows.items() if highs.get(variable, low) > low}
        for variable in boxed:
            scale = fmpq(2) ** round(log_size((highs[variable] - lows[variable]) / 2))
            steps = ((highs[variable] + lows[variable]) / 2 / scale * CENTRE_STEPS + fmpq(1, 2)).floor()
            images[variable] = (scale * steps / CENTRE_STEPS, scale)
        if keep_origin and all(low <= 0 for low in lows.values()) and all(high >= 0 for high in highs.values()):
            images = {variable: (fmpq(0), scale) for variable, (_, scale) in images.items()}
        for variable, scale in _natural_scales(cls(dict(images)).requirement(requirement), boxed).items():
            images[variable] = (images.get(variable, (fmpq(0),))[0], scale)
        return cls({variable: image for variable, image in images.items() if image[0] or image[1] != 1})

    @cached_property
    def inverse(self) -> "AffineChange":
        """The change that undoes this one."""
        return AffineChange({variable: (-shift / scale, 1 / scale) for variable, (shift, scale) in self.images.items()})

    def polynomial(self, polynomial: SparsePolynomial) -> SparsePolynomial:
        """Rewrite a polynomial in x as one in u."""
        if not self.images:
            return polynomial
        return total((m, c * d) for monomial, c in polynomial.items() for m, d in self._expansion(monomial).items())

    def requirement(self, requirement: Requirement) -> Requirement:
        """Rewrite a requirement in x as one in u."""
        return replace(
            requirement,
            parts={key: self.polynomial(part) for key, part in requirement.parts.items()},
            inequalities={number: self.polynomial(g) for number, g in requirement.inequalities.items()},
            equalities={number: self.polynomial(h) for number, h in requirement.equalities.items()},
        )

    def point(self, point: Sequence[fmpq]) -> list[fmpq]:
        """Return the x at these values of u."""
        images = (self.images.get(variable, (0, 1)) for variable in range(len(point)))
        return [shift + scale * u for (shift, scale), u in zip(images, point, strict=True)]

    def _expansion(self, monomial: SparseMonomial) -> SparsePolynomial:
        if monomial not in self._expansions:
            images = ((v, *self.images.get(v, (fmpq(0), fmpq(1)))) for v in monomial)
            self._expansions[monomial] = product_of({(v,): scale, (): shift} for v, shift, scale in images)
        return self._expansions[monomial]


def _bounds(requirement: Requirement) -> tuple[dict[int, fmpq], dict[int, fmpq]]:
    """Read bounds off the linear inequalities in one variable, and rough ones off ellipsoids along the axes."""
    lows: dict[int, fmpq] = {}
    highs: dict[int, fmpq] = {}
    for g in requirement.inequalities.values():
        terms = {monomial: c for monomial, c in g.items() if monomial}
        if len(terms) == 1 and degree_of(terms) == 1:
            [((variable,), slope)] = terms.items()
            bounds, tighter = (lows, max) if slope > 0 else (highs, min)
            bounds[variable] = tighter(root := -g.get((), fmpq(0)) / slope, bounds.get(variable, root))
    negated = [{monomial: -c for monomial, c in h.items()} for h in requirement.equalities.values()]
    for g in (*requirement.hypotheses, *negated):
        if all(len(set(m)) <= 1 and len(m) <= 2 and (not m or g.get((m[0], m[0]), 0) < 0) for m in g):
            centres = {m[0]: -g.get(m[:1], fmpq(0)) / (2 * c) for m, c in g.items() if len(m) == 2}
            height = g.get((), fmpq(0)) - sum(g[v, v] * centre**2 for v, centre in centres.items())
            for v, centre in centres.items() if height > 0 else ():
                radius = fmpq(2) ** math.ceil(log_size(height / g[v, v]) / 2)
                lows[v] = max(centre - radius, lows.get(v, centre - radius))
                highs[v] = min(centre + radius, highs.get(v, centre + radius))
    return lows, highs


def _natural_scales(requirement: Requirement, fixed: set[int]) -> dict[int, fmpq]:
    """Find by least squares the powers of two at which the terms of each polynomial are most alike in size."""
    weighted = [(1, p) for p in (*requirement.parts.values(), *requirement.inequalities.values())]
    weighted += [(EQUALITY_WEIGHT, h) for h in requirement.equalities.values()]
    entries, logs = [], list[float]()
    for number, (weight, polynomial) in enumerate(weighted):
        mean = sum(map(log_size, polynomial.values())) / max(1, len(polynomial))
        for monomial, coefficient in polynomial.items():
            # The first columns give each polynomial a size of its own.
            columns = [number, *(len(weighted) + v for v in monomial if v not in fixed)]
            entries += [(weight, len(logs), column) for column in columns]
            logs.append(weight * (mean - log_size(coefficient)))
    if not entries:
        return {}
    values, rows, columns = np.array(entries).T
    sizes = lsqr(sparse.csr_array((values.astype(float), (rows, columns))), np.array(logs))[0][len(weighted) :]
    if np.abs(sizes).max(initial=0) < WORTH_SCALING:
        return {}
    return {variable: fmpq(2) ** round(size) for variable, size in enumerate(sizes.tolist()) if variable not in fixed}
