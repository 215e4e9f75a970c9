"""What the moment certifier returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from certificates import Certificate
from certificates.data import Floats
from sosproofs.answer import Answer, Verdict
from sosproofs.frames import as_frame
from sosproofs.moments.causes import Cause, quarantine_columns
from sosproofs.moments.search.ladder import MomentRelaxation
from sosproofs.moments.search.pseudo import SpherePseudoExpectation


@dataclass(frozen=True, eq=False)
class MomentBound(Answer):
    """Two-sided bounds on the largest moment over directions, both accepted by the kernel.

    Attributes
    ----------
    upper : no direction has a larger moment.
    lower : the moment along `witness` is at least this.
    witness : a unit direction, with one entry for each column.
    verdict : whether the bound that was asked for holds. It is ``"proved"`` if none was asked for.
    rung : the method that found `upper`, one of ``"eigenvalue"``, ``"shift"``, ``"admm"`` or ``"cauchy-schwarz"``.
    note : what limited the search and what to raise, if anything did.
    timed_out : whether the time limit ended the search.
    cause : if the bound is refuted, the columns that make up `witness`, and the rows or batches that carry it.
    quarantine, reasons : if one was sought and found, the labels of the batches, or the numbers from 1 of the rows,
        without which the bound is proved, and why each is set aside. Otherwise `quarantine` is None.
    rest : the proved bound for the table without those.
    floor : no direction has a smaller second moment than this. It is None unless it was asked for.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> bound = certify_moments([[-2.0], [2.0]], degree=4)
    >>> bound.lower <= 16 <= bound.upper, bound.gap < 1e-4
    (True, True)
    """

    upper: float
    lower: float
    witness: Floats
    verdict: Verdict
    degree: int
    rung: str
    note: str
    timed_out: bool
    floor: float | None
    certificate: Certificate = field(repr=False)
    _relaxation: MomentRelaxation = field(repr=False)
    cause: Cause | None = None
    quarantine: tuple[str | int, ...] | None = None
    reasons: tuple[str, ...] = field(default=(), repr=False)
    rest: "MomentBound | None" = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """Return how far `upper` is above `lower`, as a share of `lower`."""
        if self.lower > 0:
            return self.upper / self.lower - 1
        return 0.0 if self.upper == 0 else float("inf")

    @property
    def pseudo_expectation(self) -> SpherePseudoExpectation:
        """Return the solution of the dual program, in floating point. If whitened, it acts on the whitened points."""
        return self._relaxation.pseudo_expectation

    def to_frame(self) -> Any:
        """Return the quarantine as a data frame, with a reason for each batch or row."""
        return as_frame(quarantine_columns(self.certificate.claim.data.recipe.batch, self.quarantine, self.reasons))


def flattest_direction(second_moment: MomentBound) -> Floats:
    """Return the unit direction in which an unwhitened second moment is least."""
    return np.linalg.eigh(second_moment._relaxation.matrix)[1][:, 0]
