"""What the caller chooses about a decoding run."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from algorithm.decoding.constants import CLEAN_PART, FITS_FACTOR, LIST_FACTOR, MAX_K
from certificates import InputError

METHODS = ("refined", "paper")


@dataclass(frozen=True)
class Settings:
    """The options of `decode`. Only `alpha` is required.

    Attributes
    ----------
    alpha : a lower bound on the share of clean batches, in (0, 1].
    k : the filter works on moments of degree 2k. With 1 it is spectral.
    sigma : an upper bound on the clean noise, if one is known. Far noisier populations are then not listed.
    radius : an upper bound on the length of the clean coefficients without the intercept, if one is known.
        Far longer candidates are then not listed.
    seed : the same seed gives the same result.
    finish : whether the proposers that work on traits run too. Off, it is quicker, and worse on real tables.
    fresh_batches : whether each round of the paper's algorithm gets batches that no other round of it has seen.
    n_jobs : the threads for the last pass over a large table; -1 is all cores. The result does not depend on it.
    method : ``"paper"`` runs the paper's Algorithm 1 alone. The default, ``"refined"``, chooses from many proposers.

    Examples
    --------
    >>> Settings(alpha=0.1).list_limit
    12
    """

    alpha: float
    k: int = 2
    sigma: float | None = None
    radius: float | None = None
    seed: int = 0
    finish: bool = True
    fresh_batches: bool = False
    n_jobs: int | None = None
    method: str = "refined"

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        if self.method not in METHODS:
            raise InputError(f"method must be {' or '.join(map(repr, METHODS))}, not {self.method!r}.")
        if not (_is_whole(self.k) and 1 <= self.k <= MAX_K):
            raise InputError(f"k must be a whole number from 1 to {MAX_K}, not {self.k!r}. The default is 2.")
        if self.sigma is not None and not (_is_number(self.sigma) and self.sigma >= 0):
            raise InputError(f"sigma must be a number, 0 or more, not {self.sigma!r}. Leave it out if it is unknown.")
        if self.radius is not None and not (_is_number(self.radius) and self.radius > 0):
            raise InputError(f"radius must be a positive number, not {self.radius!r}. Leave it out if it is unknown.")
        if not (_is_whole(self.seed) and self.seed >= 0):
            raise InputError(f"seed must be a whole number, 0 or more, not {self.seed!r}.")
        if self.n_jobs is not None and not (_is_whole(self.n_jobs) and self.n_jobs != 0):
            raise InputError(f"The number of jobs must be 1 or more, or -1 for all cores, not {self.n_jobs!r}.")

    def clean_batches(self, count: int) -> int:
        """Return how many of `count` batches a candidate must hold to meet alpha."""
        return max(math.ceil(round(CLEAN_PART * self.alpha * count, 9)), 1)

    @property
    def list_limit(self) -> int:
        """The most candidates that a run returns."""
        return math.floor(round(min(LIST_FACTOR / self.alpha, 2.0**62), 9))

    @property
    def fit_limit(self) -> int:
        """The most candidates and alternatives that a run returns together."""
        return math.floor(round(min(FITS_FACTOR / self.alpha, 2.0**62), 9))


def check_alpha(alpha: float) -> None:
    """Refuse what is not a share."""
    if not (_is_number(alpha) and 0 < alpha <= 1):
        raise InputError(f"alpha is the share of clean batches: above 0 and at most 1 (0.1 for 10%), not {alpha!r}.")


def alpha_for(share: float) -> float:
    """Round a share of the batches down to an alpha that a person would type.

    Examples
    --------
    >>> alpha_for(0.63), alpha_for(0.4), alpha_for(0.037)
    (0.6, 0.4, 0.03)
    """
    step = 0.05 if share >= 0.2 else 10.0 ** min(-2, math.floor(math.log10(share)))
    return round(math.floor(round(share / step, 9)) * step, 12)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
