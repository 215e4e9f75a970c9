"""The answer of `verify_run`, and its layout as text. Every proved sentence in it was written by a reader."""

from collections.abc import Sequence
from dataclasses import dataclass

from certificates.runs.scope import Entry
from certificates.wording import counted

NOT_CERTIFIED = (
    "Not certified: the findings listed as having no certificate, sigma, the standard errors, the Gaussian "
    "references, the doubts, the test on trusted rows, the advice and the columns and batches that it names, every "
    "other key of result.json, and the support and the reasons in batches.csv. Whoever made the run chose alpha, the "
    "thresholds, the rivals, and the batches of a table that has none. A checksum shows that result.json has not been "
    "edited since it was sealed, but anyone can seal it again. report.html is not checked."
)


@dataclass(frozen=True)
class Section:
    """What was established about the whole table, the list or one candidate.

    Attributes
    ----------
    subject : ``"table"``, ``"list"``, ``"candidate 1"``, ``"alternative 2"`` or ``"trusted"``.
    entries : every finding that the run lists, with or without a certificate.
    unbacked : if a candidate's coefficients are not shown to be the fit on its batches, a sentence that names them.
    """

    subject: str
    heading: str
    entries: tuple[Entry, ...]
    unbacked: str = ""

    def __str__(self) -> str:
        lines = [f"{_label(entry):<9} {entry.name}: {entry.statement}" for entry in self.entries if entry.statement]
        bare = [f"{entry.name} ({entry.verdict})" for entry in self.entries if not entry.statement]
        lines += [f"no certificate: {', '.join(bare)}"] * bool(bare)
        return "\n".join(filter(None, [f"{self.heading}:", self.unbacked, *lines]))


@dataclass(frozen=True)
class RunVerification:
    """The kernel's answer about a run folder, which is true if the run is valid.

    Attributes
    ----------
    valid : whether every certificate holds, and the folder's other files agree with them. A valid run may still prove
        little, so read `sections` or `statements`.
    statements : if valid, what is established, in words. The last one says what is not.
    reason : if invalid, the first fault found.
    sections : if valid, the same account finding by finding.

    Examples
    --------
    >>> bool(RunVerification(False, reason="result.json is missing."))
    False
    """

    valid: bool
    statements: tuple[str, ...] = ()
    reason: str = ""
    sections: tuple[Section, ...] = ()

    def __bool__(self) -> bool:
        return self.valid

    @property
    def unbacked(self) -> tuple[str, ...]:
        """Return the candidates whose printed coefficients are not shown to be the fit on their batches."""
        return tuple(section.subject for section in self.sections if section.unbacked)

    @property
    def summary(self) -> str:
        """Count the findings of each kind, and name the candidates whose coefficients are not backed."""
        verdicts = [_label(entry) for section in self.sections for entry in section.entries]
        text = (
            f"Of {counted(len(verdicts), 'finding')}: {verdicts.count('proved')} proved, {verdicts.count('refuted')} "
            f"refuted, {verdicts.count('trivial')} true but trivial, {verdicts.count('undecided')} with bounds that "
            f"settle nothing, and {verdicts.count('')} with no certificate."
        )
        return text + f" The coefficients of {', '.join(self.unbacked)} are NOT backed." * bool(self.unbacked)


def _label(entry: Entry) -> str:
    """Return what a finding counts as: its verdict, "trivial", or nothing if it has no certificate."""
    if not entry.statement:
        return ""
    return "trivial" if entry.trivial and entry.verdict == "proved" else entry.verdict


def account(opening: str, sections: Sequence[Section], certificates: int) -> RunVerification:
    """Lay out the answer for a valid run."""
    closing = f"All {certificates} certificates hold. {NOT_CERTIFIED}"
    return RunVerification(True, (opening, *map(str, sections), closing), sections=tuple(sections))
