"""What the search for unknowns, and the search for minimisers, answer."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from certificates import Certificate, InputError
from certificates.programs import ModelExpansion
from certificates.rationals import rational
from sosproofs.answer import Answer, Verdict


@dataclass(frozen=True, repr=False)
class Solution(Answer):
    """The answer to a program. It is true only if there are values, which are proved feasible but not proved best.

    Attributes
    ----------
    values : the exact value of each unknown number; empty if none were found.
    polynomials : the exact value of each unknown polynomial, as a sympy expression. ``solution["V"]`` gives either.
    status : ``feasible``; ``unbounded`` if the values are feasible and the objective has no limit; ``infeasible`` if
        no values exist, either at all (the verdict is then ``refuted``) or at `degree`; or ``undecided``.
    certificate : what the kernel accepted about the whole model: the values, or that there are none.
    statement : the claim of that certificate, in the kernel's words.
    certificates : a proof of each constraint at the values, multiplied out, in order.
    degree : the highest degree in those proofs, or the degree at which there are none.
    objective : the objective at the values.
    estimate : the best objective at this degree, in floating point. It is not proved.
    note : why there are no values, or why they may not be the best.

    Examples
    --------
    >>> from sosproofs import solve_program
    >>> solution = solve_program(["x^2 + c >= 2x"], "c", minimise="c")
    >>> solution.verdict, solution.values, solution.certificates
    ('proved', {'c': Fraction(1, 1)}, (<polynomial certificate>,))
    >>> solution.statement
    'With c = 1, for all real x: x^2 + c >= 2*x. The objective c is 1, which is not claimed to be the best.'
    """

    values: dict[str, Fraction] = field(default_factory=dict)
    certificates: tuple[Certificate, ...] = ()
    objective: Fraction | None = None
    estimate: float | None = None
    note: str = ""
    status: Literal["feasible", "unbounded", "infeasible", "undecided"] = "undecided"
    certificate: Certificate | None = None
    statement: str = ""
    degree: int | None = None
    polynomials: dict[str, Any] = field(default_factory=dict)

    @property
    def verdict(self) -> Verdict:
        """``proved`` if there are values, ``refuted`` if there are none at any degree, and otherwise ``undecided``."""
        if self.certificate is not None and self.certificate.kind == "program-contradiction":
            return Verdict.REFUTED
        return Verdict.PROVED if self.certificates else Verdict.UNDECIDED

    @property
    def counterexample(self) -> dict[str, Fraction] | None:
        """Return a point at which one constraint fails whatever the unknowns are, if the refutation needs only that."""
        if self.certificate is None or self.verdict != Verdict.REFUTED or len(self.certificate.claim.witnesses) > 1:
            return None
        model, (witness,) = self.certificate.claim.model, self.certificate.claim.witnesses
        obligation = ModelExpansion(model, {}).obligation(model.constraints[witness.constraint])
        # For a matrix, the point ends with the vector on which its form is negative.
        names = obligation.variables[: len(obligation.variables) - obligation.side]
        return dict(zip(names, map(rational, witness.point), strict=False))

    def __getitem__(self, unknown: Any) -> Any:
        name, found = str(getattr(unknown, "name", unknown)), self.values | self.polynomials
        if name not in found:
            raise InputError(f"There is no unknown {name!r}." if self else f"There are no values. {self}")
        return found[name]

    def __repr__(self) -> str:
        degree = f" at degree {self.degree}" if self.degree is not None else ""
        return f"<{self.status}{degree}{f': {self.note}' * bool(self.note)}>"

    def __str__(self) -> str:
        is_limited = self.status == "infeasible" and self.degree is not None
        headline = f"infeasible at degree {self.degree}" if is_limited else str(self.verdict)
        estimate = "" if self.estimate is None else f"Numerically, the best at this degree is {self.estimate:.7g}."
        return f"{headline}: " + "\n  ".join(filter(None, [self.statement, estimate, self.note]))


@dataclass(frozen=True, repr=False)
class Minimisers(Answer):
    """The answer of `minimisers`. It is true only if there is a bound.

    Attributes
    ----------
    bound : a proved lower bound, or None if none was found.
    points : rational points that meet the hypotheses exactly, each within the tolerance of the bound if `is_flat`.
    values : the exact value at each point.
    is_flat : whether the points came from a flat moment matrix. There are then no other minimisers, as far as floating
        point can tell. That part is not proved.
    approximate : minimisers, in floating point, near which no rational point meets the equalities.
    certificate, statement : the bound and the values as the kernel accepted them, and its words for that.
    note : what is missing, and why.

    Examples
    --------
    >>> from sosproofs import minimisers
    >>> found = minimisers("(x^2 - 4)^2 + 1")
    >>> found, [int(point["x"]) for point in found.points]
    (<2 minimisers, with the proved bound 1>, [-2, 2])
    """

    bound: Fraction | None = None
    points: tuple[dict[str, Fraction], ...] = ()
    values: tuple[Fraction, ...] = ()
    is_flat: bool = False
    approximate: tuple[dict[str, float], ...] = ()
    certificate: Certificate | None = None
    statement: str = ""
    note: str = ""

    @property
    def verdict(self) -> Verdict:
        """``proved`` if there is a bound, and ``undecided`` if not."""
        return Verdict.UNDECIDED if self.certificate is None else Verdict.PROVED

    def __repr__(self) -> str:
        count = len(self.points) + len(self.approximate)
        points = f"{count} {'minimiser' if self.is_flat else 'low point'}{'s' * (count != 1)}"
        return f"<{points}, with the proved bound {self.bound}>" if self else f"<undecided: {self.note}>"

    def __str__(self) -> str:
        complete = "Numerically the moment matrix is flat, so there are no other minimisers." if self.is_flat else ""
        return f"{self.verdict}: " + "\n  ".join(filter(None, [self.statement, complete, self.note]))
