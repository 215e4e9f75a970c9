"""The limits that every search takes."""

import math
import time
from dataclasses import dataclass, field
from numbers import Integral, Real

from certificates import InputError
from certificates.polynomials import MAX_DEGREE
from sosproofs.algebra import Problem

SOLVERS = ("clarabel", "scs", "mosek")
# Long enough for most programs that fit in memory, and short enough to wait for.
TIME_LIMIT = 60.0
# Well above the solvers' accuracy, so that one solve in doubles usually settles a bound.
TOLERANCE = 1e-6
# With no `max_degree`, a search goes this far above the problem's own degree.
EXTRA_DEGREES = 10


@dataclass(frozen=True)
class Options:
    """See `prove` for the meaning of each. The time limit runs from `created`."""

    max_degree: int | None = None
    time_limit: float = TIME_LIMIT
    solver: str | None = None
    multipliers: bool = True
    tolerance: float = TOLERANCE
    created: float = field(default_factory=time.monotonic, init=False)

    def __post_init__(self) -> None:
        degree, seconds = self.max_degree, self.time_limit
        if degree is not None and (
            isinstance(degree, bool) or not isinstance(degree, Integral) or not 0 <= degree <= MAX_DEGREE
        ):
            raise InputError(f"The degree must be a whole number from 0 to the limit of {MAX_DEGREE}, not {degree!r}.")
        if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 < seconds < math.inf:
            raise InputError(f"The time limit must be a positive, finite number of seconds, not {seconds!r}.")
        if not isinstance(self.tolerance, Real) or not 0 < self.tolerance < 1:
            raise InputError(f"The tolerance must be between 0 and 1, not {self.tolerance!r}.")
        if self.solver is not None:
            if str(self.solver).lower() not in SOLVERS:
                raise InputError(f"There is no solver {self.solver!r}. Choose from {', '.join(SOLVERS)}.")
            object.__setattr__(self, "solver", str(self.solver).lower())

    def degree_for(self, problem: Problem, extra: int = EXTRA_DEGREES) -> int:
        """Return the highest degree to try."""
        return min(MAX_DEGREE, problem.degree + extra) if self.max_degree is None else int(self.max_degree)
