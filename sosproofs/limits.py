"""The three kinds of limit: what the user asks for, the time that is left, and work that is counted."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING

from certificates import InputError
from certificates.polynomials import MAX_DEGREE

if TYPE_CHECKING:
    from sosproofs.algebra import Problem

SOLVERS = ("clarabel", "scs", "mosek")
# Long enough for most programs that fit in memory, and short enough to wait for.
TIME_LIMIT = 60.0
# A time limit of None stands for this many seconds, which is three weeks: the longest wait that all platforms accept.
LONGEST_WAIT = 2e6
# Well above the solvers' accuracy, so that one solve in doubles usually settles a bound.
TOLERANCE = 1e-6
# With no `max_degree`, a search goes this far above the problem's own degree.
EXTRA_DEGREES = 10


class OutOfTime(Exception):
    """The time for this piece of work has run out."""


class TooLarge(Exception):
    """The program would not fit in memory."""


@dataclass(frozen=True)
class Limits:
    """See `prove` for the meaning of each. The time limit runs from `created`."""

    max_degree: int | None = None
    time_limit: float | None = TIME_LIMIT
    solver: str | None = None
    multipliers: bool = True
    tolerance: float = TOLERANCE
    created: float = field(default_factory=time.monotonic, init=False)

    def __post_init__(self) -> None:
        degree, seconds = self.max_degree, LONGEST_WAIT if self.time_limit is None else self.time_limit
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

    @property
    def end(self) -> float:
        """The `time.monotonic` at which the time limit runs out."""
        return self.created + min(float(self.time_limit or LONGEST_WAIT), LONGEST_WAIT)

    def degree_for(self, problem: "Problem", extra: int = EXTRA_DEGREES) -> int:
        """Return the highest degree to try."""
        return min(MAX_DEGREE, problem.degree + extra) if self.max_degree is None else int(self.max_degree)


@dataclass(frozen=True)
class Deadline:
    """The `time.monotonic` at which a search must stop, and the solver to use until then: None for the best at hand."""

    end: float = math.inf
    solver: str | None = None

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return self.end - time.monotonic()

    def check(self) -> None:
        """Raise `OutOfTime` if no time is left."""
        if self.seconds <= 0:
            raise OutOfTime

    def share(self, fraction: float) -> "Deadline":
        """Return the deadline that falls after this fraction of the time that is left."""
        return replace(self, end=time.monotonic() + fraction * self.seconds)


@dataclass
class Work:
    """How much counted work a search may still do. A step that would overdraw it is left out.

    `stop` ends the budget from outside, as a time limit does.

    >>> work = Work(10)
    >>> work.take(8), work.take(8), work.refused
    (True, False, True)
    """

    left: float
    refused: bool = False
    stop: Callable[[], bool] | None = None

    def covers(self, work: float) -> bool:
        """Say whether the budget covers this much work, and remember it if not."""
        if self.stop is not None and self.stop():
            self.left = min(self.left, 0)
        self.refused |= work > self.left
        return work <= self.left

    def take(self, work: float) -> bool:
        """Pay for a step if the budget covers it, and say whether it did."""
        if covered := self.covers(work):
            self.left -= work
        return covered

    def charge(self, work: float) -> None:
        """Pay for a step that has to be taken, even if that overdraws the budget."""
        self.left -= work

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """Let the block spend only this share of what is left. What it does not spend is kept."""
        reserve = max(self.left, 0) * (1 - share)
        self.left -= reserve
        try:
            yield
        finally:
            self.left += reserve
