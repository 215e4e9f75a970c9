"""The one vocabulary in which every answer is given."""

from enum import StrEnum


class Verdict(StrEnum):
    """`PROVED` and `REFUTED` mean that the kernel accepted a certificate. The last two belong to audits.

    Examples
    --------
    >>> Verdict.PROVED == "proved"
    True
    """

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"
    TESTED = "tested"
    ASSUMED = "assumed"

    def __repr__(self) -> str:
        return repr(self.value)
