"""The one vocabulary in which every answer is given."""

from enum import StrEnum
from typing import TYPE_CHECKING, Any

from certificates import Certificate
from certificates.checker import statement_of
from sosproofs.frames import as_frame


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


class Answer:
    """What every search returns. It is true only if the verdict is ``proved``.

    Attributes
    ----------
    verdict : ``proved``, ``refuted`` or ``undecided``.
    certificate : what the kernel accepted, or None if there is nothing.
    statement : the claim of that certificate, in the kernel's words. It is empty if there is no certificate.
    note : what limited the search, and what to raise.

    Examples
    --------
    >>> from sosproofs import prove
    >>> answer = prove("x^2 >= 0")
    >>> isinstance(answer, Answer), bool(answer), answer.statement
    (True, True, 'For all real x: x^2 >= 0. The proof has degree 2.')
    """

    # Each kind of answer keeps these three as fields or works them out, so they are only declared here.
    if TYPE_CHECKING:

        @property
        def verdict(self) -> Verdict: ...
        @property
        def certificate(self) -> Certificate | None: ...
        @property
        def note(self) -> str: ...

    @property
    def statement(self) -> str:
        """Return the claim of the certificate, in the kernel's words."""
        return "" if self.certificate is None else statement_of(self.certificate)

    def to_frame(self) -> Any:
        """Return the verdict, the statement and the note as one row of a pandas or polars frame."""
        return as_frame({"verdict": [str(self.verdict)], "statement": [self.statement], "note": [self.note]})

    def __bool__(self) -> bool:
        return self.verdict == Verdict.PROVED
