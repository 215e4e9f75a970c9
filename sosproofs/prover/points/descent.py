"""Local minimisation under the hypotheses: in doubles, and then past them by exact residuals."""

import warnings
from collections.abc import Sequence

import numpy as np
from flint import fmpq_mpoly
from scipy.optimize import minimize

from sosproofs.algebra import Condition
from sosproofs.prover.ansatz.ideal import support
from sosproofs.prover.points.exact import Point, exactly
from sosproofs.sdp.integers import Floats

# A hypothesis counts as met, or as active, within this share of the size of its terms.
NEARLY = 1e-7
ITERATIONS = 120
# Newton steps with exact residuals. Each adds about a dozen digits at a regular minimum.
POLISHING_STEPS = 6


class Landscape:
    """An objective and hypotheses, each scaled to a largest coefficient of 1. Row 0 is the objective."""

    def __init__(self, objective: fmpq_mpoly, given: Sequence[Condition]) -> None:
        polynomials = [objective, *(condition.polynomial for condition in given)]
        self.polynomials = [p / max(map(abs, p.coeffs()), default=1) for p in polynomials]
        self.count = objective.context().nvars()
        self.equal = np.array([False, *(condition.sign == "==" for condition in given)])
        self.bounded = np.array([False, *(condition.sign != "==" for condition in given)])
        self._exponents = np.vstack([support(p) for p in self.polynomials])
        self._coefficients = np.zeros((len(polynomials), len(self._exponents)))
        owners = np.repeat(range(len(polynomials)), [len(p) for p in polynomials])
        self._coefficients[owners, range(len(owners))] = [float(c) for p in self.polynomials for c in p.coeffs()]
        self._degree = max(0, int(objective.total_degree()))
        self._is_homogeneous = all(len(set(support(p).sum(axis=1).tolist())) <= 1 for p in polynomials)

    def values(self, point: Floats) -> Floats:
        """Every polynomial at a point."""
        return np.asarray(self._coefficients @ (point**self._exponents).prod(axis=1))

    def relative(self, point: Floats) -> Floats:
        """Every polynomial as a share of the size that its terms have at about this distance from the origin."""
        sizes = np.abs(self._coefficients) @ (
            np.maximum(np.abs(point), np.abs(point).max() * 1e-2) ** self._exponents
        ).prod(axis=1)
        return np.asarray(self.values(point) / (sizes + 1e-300))

    def gradients(self, point: Floats) -> Floats:
        """Every polynomial's gradient."""
        safe = np.where(np.abs(point) < 1e-20, 1e-20, point)
        return np.asarray((self._coefficients * (safe**self._exponents).prod(axis=1)) @ self._exponents / safe)

    def descend(self, start: Floats, damped: bool) -> Floats | None:
        """A local minimum that nearly meets the hypotheses.

        `damped` divides by a power of the norm, which shows what happens far away. A homogeneous problem is kept on
        the unit sphere, away from the origin.
        """
        power, scale = self._degree / 2 * damped, max(1e-3, np.abs(self.gradients(start)[0]).max()) if not damped else 1

        def objective(x: Floats) -> tuple[float, Floats]:
            value, norm = self.values(x)[0], 1 + x @ x
            return value / norm**power / scale, (
                self.gradients(x)[0] - 2 * power * value * x / norm
            ) / norm**power / scale

        constraints = [
            {"type": kind, "fun": lambda x, r=rows: self.values(x)[r], "jac": lambda x, r=rows: self.gradients(x)[r]}
            for kind, rows in (("eq", self.equal), ("ineq", self.bounded))
            if rows.any()
        ]
        if self._is_homogeneous:
            constraints.append({"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x})
        reach = 100 * (1 + np.abs(start).max())
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            options = {"maxiter": ITERATIONS, "ftol": 1e-18}
            bounds = [(-reach, reach)] * self.count
            point: Floats = minimize(
                objective, start, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
            ).x
            values, slack = self.relative(point), np.abs(self.values(point)) < 1e-12
        met = slack | np.where(self.equal, np.abs(values) < NEARLY, values > -NEARLY)
        return point if np.isfinite(values).all() and met[1:].all() else None

    def _active(self, point: Floats) -> Floats:
        return np.flatnonzero(self.equal | (self.bounded & (self.relative(point) < 10 * NEARLY)))

    def inward(self, point: Floats) -> Floats:
        """A direction along the equalities that leaves every active inequality."""
        active = self._active(point)
        gradients = self.gradients(point)[active]
        direction = np.linalg.lstsq(gradients, self.bounded[active] * np.linalg.norm(gradients, axis=1))[0]
        return np.asarray(direction / max(1, np.abs(direction).max()))

    def polished(self, point: Floats) -> Point:
        """Newton's method on the conditions for a minimum with the active hypotheses, which finds a dip by a hair."""
        active, exact = self._active(point), [exactly(value) for value in point.tolist()]
        gradients = self.gradients(point)
        prices = [exactly(value) for value in np.linalg.lstsq(gradients[active].T, gradients[0])[0].tolist()]
        constraints = [self.polynomials[row] for row in active]
        # In a homogeneous problem the largest coordinate stays as it is, or the steps would slide to the origin.
        free = [k for k in range(self.count) if not (self._is_homogeneous and k == np.abs(point).argmax())]
        for _ in range(POLISHING_STEPS):
            lagrangian = self.polynomials[0] - sum(price * g for price, g in zip(prices, constraints, strict=True))
            conditions = [*(lagrangian.derivative(k) for k in free), *constraints]
            try:
                left = np.array([[float(c.derivative(k)(*exact)) for k in free] for c in conditions])
                residual = np.array([float(c(*exact)) for c in conditions])
            except OverflowError:
                break
            left = left.reshape(len(conditions), len(free))
            jacobian = np.hstack([left, np.vstack([-left[len(free) :].T, np.zeros((len(active), len(active)))])])
            step = [exactly(value) for value in np.linalg.lstsq(jacobian, residual, rcond=1e-13)[0].tolist()]
            for k, change in zip(free, step, strict=False):
                exact[k] -= change
            prices = [price - change for price, change in zip(prices, step[len(free) :], strict=True)]
        return exact
