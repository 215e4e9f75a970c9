"""Local minimisation in floating point, at a cost that is linear in the number of terms."""

import warnings
from collections.abc import Sequence

import numpy as np

from sosproofs.identities.polynomials import SparsePolynomial, degree_of
from sosproofs.identities.requirement import Requirement
from sosproofs.sdp.integers import Floats
from sosproofs.sdp.program import ONE

# A descent takes at most this many steps, and stays this far inside the inequalities, so that rounding keeps to them.
DESCENT_STEPS = 300
DESCENT_MARGIN = 1e-10


def local_minimum(requirement: Requirement, start: Floats) -> Floats:
    """Descend on the known part of a goal from a start, staying just inside the hypotheses."""
    from scipy.optimize import Bounds, minimize

    count = len(start)
    objective = _Polynomials([{m: c for m, c in requirement.parts[ONE].items() if m}], count)
    if not count:
        return start
    bounds, others = Bounds(np.full(count, -np.inf), np.full(count, np.inf)), []
    for g in requirement.inequalities.values():
        if [len(monomial) for monomial in g if monomial] == [1]:
            (variable,) = monomial = max(g)
            side, tighter = (bounds.lb, max) if g[monomial] > 0 else (bounds.ub, min)
            side[variable] = tighter(side[variable], float(-g.get((), 0) / g[monomial]))
        else:
            others.append(g)
    constraints = [
        {"type": kind, "fun": lambda x, p=p, margin=margin: p.values(x) - margin, "jac": p.gradients}
        for kind, listed, margin in (("ineq", others, DESCENT_MARGIN), ("eq", [*requirement.equalities.values()], 0))
        for p in ([_Polynomials(listed, count)] if listed else [])
    ]
    if not count or (bounds.lb > bounds.ub).any():
        return start
    options = {"maxiter": DESCENT_STEPS, "ftol": np.finfo(float).eps} | ({} if constraints else {"gtol": 0})
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        found = minimize(
            lambda x: objective.values(x)[0],
            np.clip(start, bounds.lb, bounds.ub),
            jac=lambda x: objective.gradients(x)[0],
            method="SLSQP" if constraints else "L-BFGS-B",
            bounds=bounds,
            constraints=constraints,
            options=options,
        )
    return np.asarray(found.x) if np.isfinite(found.x).all() else start


class _Polynomials:
    """Polynomials in doubles, each scaled to a largest coefficient of 1. A term is a row of variables' numbers."""

    def __init__(self, polynomials: Sequence[SparsePolynomial], count: int) -> None:
        self._shape, degree = (len(polynomials), count + 1), max(1, *map(degree_of, polynomials))
        # Short monomials are padded with one more variable, which is always 1.
        rows = [monomial + (count,) * (degree - len(monomial)) for p in polynomials for monomial in p]
        self._factors = np.array(rows, dtype=int).reshape(len(rows), degree)
        self._owners = np.repeat(np.arange(len(polynomials)), [len(p) for p in polynomials])
        tops = [max(map(abs, p.values()), default=1) for p in polynomials]
        self._coefficients = np.array(
            [float(c / t) for p, t in zip(polynomials, tops, strict=True) for c in p.values()]
        )

    def values(self, point: Floats) -> Floats:
        terms = self._coefficients * np.append(point, 1)[self._factors].prod(axis=1)
        return np.asarray(np.bincount(self._owners, terms, self._shape[0]), dtype=float)

    def gradients(self, point: Floats) -> Floats:
        factors, found = np.append(point, 1)[self._factors], np.zeros(self._shape)
        before, after = np.ones_like(factors), np.ones_like(factors)
        before[:, 1:], after[:, :-1] = factors[:, :-1].cumprod(axis=1), factors[:, :0:-1].cumprod(axis=1)[:, ::-1]
        np.add.at(found, (self._owners[:, None], self._factors), self._coefficients[:, None] * before * after)
        return np.ascontiguousarray(found[:, :-1])
