"""What the caller chooses about the proof of completeness."""

import math
from dataclasses import dataclass
from numbers import Real

from certificates import InputError

DEGREES = (4, 8, 12)


@dataclass(frozen=True)
class CompletenessOptions:
    """The options of `check_completeness`.

    Attributes
    ----------
    noise : the root mean square residual, in the target's units, within which a regressor counts as fitting a batch.
        The default is the decoder's `sigma` if that is given, and otherwise the highest of 1.5 times each candidate's
        sigma at which the proof succeeds. Candidates with over twice the sigma of the answer are passed over.
    effort : a multiple of the default work. Work is counted and not timed, so the result is the same on any machine.
    degree : try sums of squares up to this degree, 4, 8 or 12, whatever they cost. By default the work decides.

    Examples
    --------
    >>> CompletenessOptions(degree=6)
    Traceback (most recent call last):
    certificates.errors.InputError: The degree of the proof of completeness must be 4, 8 or 12, not 6.
    """

    noise: float | None = None
    effort: float = 1.0
    degree: int | None = None

    def __post_init__(self) -> None:
        if self.noise is not None and not (_is_finite(self.noise) and self.noise >= 0):
            raise InputError(f"The noise for completeness must be a finite number, 0 or more, not {self.noise!r}.")
        if not (_is_finite(self.effort) and self.effort > 0):
            raise InputError(f"The effort for completeness must be a positive number, not {self.effort!r}.")
        if self.degree is not None and self.degree not in DEGREES:
            raise InputError(f"The degree of the proof of completeness must be 4, 8 or 12, not {self.degree!r}.")


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
