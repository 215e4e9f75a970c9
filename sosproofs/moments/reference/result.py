"""What certifying a delivery returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from certificates import Certificate, InputError
from sosproofs.answer import Answer, Verdict
from sosproofs.frames import as_frame
from sosproofs.moments.causes import Cause, quarantine_columns


class Figure(NamedTuple):
    """A mean, a variance or a higher moment of the whole delivery, beside its bound.

    It is taken in the worst direction, or else for the `column` that, given the others, fits its own bound worst.
    """

    points: str
    check: str
    column: str | None
    value: float
    bound: float
    verdict: Verdict


@dataclass(frozen=True, eq=False)
class Delivery(Answer):
    """A delivery held against a reference. It is true only if the whole delivery is proved to be within the bounds.

    Attributes
    ----------
    verdict : ``proved``, ``refuted`` or ``undecided``, for the whole delivery.
    causes : why it is refuted: one `Cause` for each condition that it breaks.
    quarantine : the labels of the batches, or the numbers from 1 of the rows, without which it is proved. It is
        empty if it is proved as it stands, and None if no such set was found or sought.
    reasons : why each of those is set aside.
    shifted : whether a quarantine was sought, and no small one would do.
    figures : each mean, variance and higher moment beside its bound.
    batch : the name of the batch column, if there is one.
    rows, dropped_rows : how many rows were compared, and how many were left out for a missing value.
    false_alarms : the rate at which the resampled bounds refute a delivery like the reference. It is None if
        the caller stated a bound.
    columns, degree : the features that were compared, and the degree of the higher moment.
    sha256, reference_sha256 : the hashes by which the certificate names the two tables.
    certificate : the refutation and the proof for the rest, or the proof for the whole. None if it is undecided.

    Examples
    --------
    >>> import numpy as np
    >>> from sosproofs import certify_delivery
    >>> old, new = np.random.default_rng(0).standard_normal((2, 200, 3))
    >>> new[4, 0] = 50
    >>> certify_delivery(new, old).to_frame()
       row                                             reason
    0    5  Along 'x0', it lies 13.5 times as far out as a...
    """

    verdict: Verdict
    causes: tuple[Cause, ...]
    quarantine: tuple[str | int, ...] | None
    reasons: tuple[str, ...] = field(repr=False)
    shifted: bool
    figures: tuple[Figure, ...] = field(repr=False)
    batch: str | None
    rows: int
    dropped_rows: int
    columns: tuple[str, ...] = field(repr=False)
    degree: int = field(repr=False)
    sha256: str = field(repr=False)
    reference_sha256: str = field(repr=False)
    false_alarms: float | None
    note: str
    certificate: Certificate | None = field(repr=False)
    _statement: str = field(repr=False)

    @property
    def statement(self) -> str:
        """Return what the kernel accepted, in its words. That covers the reference only if its rows were given."""
        return self._statement

    def to_frame(self, part: str = "quarantine") -> Any:
        """Return the ``"quarantine"``, the ``"causes"`` or the ``"figures"`` as a data frame."""
        if part == "quarantine":
            return as_frame(quarantine_columns(self.batch, self.quarantine, self.reasons))
        if part == "figures":
            return as_frame({key: [getattr(figure, key) for figure in self.figures] for key in Figure._fields})
        if part == "causes":
            columns = {key: [getattr(cause, key) for cause in self.causes] for key in ("check", "value", "bound")}
            columns["columns"] = [", ".join(cause.columns) for cause in self.causes]
            columns["carriers"] = [len(cause.carriers) for cause in self.causes]
            return as_frame(columns | {"message": [cause.message for cause in self.causes]})
        raise InputError(f"There is no part {part!r}. Choose 'quarantine', 'causes' or 'figures'.")
