"""The values that an audit returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from algorithm.audit.evidence.wording import counted, number
from certificates import Certificate
from sosproofs.answer import Verdict
from sosproofs.frames import as_frame
from sosproofs.sensitivity import Sensitivity

# Each finding answers a question, to which yes is the good answer.
QUESTIONS = {
    "full_rank": "Does every feature add something to the others?",
    "clean_rows": "Do the clean batches hold enough rows, whichever they are?",
    "feature_moment": "Are the features free of extreme values, whichever batches are clean?",
    "average_moment": "Are the batches on one scale, whichever are clean?",
    "clean_share": "Is at least a share alpha of the batches clean?",
    "scale_bounds": "Are the noise and the coefficients within their bounds?",
    "fresh_batches": "Does each round of the search get fresh batches?",
    "batch_size": "Are the batches as large as the paper's theorem asks?",
    "batch_count": "Are there as many batches as the paper's theorem asks?",
    "second_moment": "Can these batches estimate every coefficient?",
    "least_squares": "Do the coefficients predict as least squares does on these batches?",
    "hypercontractivity": "Are the features free of extreme values?",
    "higher_moments": "Are the features' far tails as light as the theorem wants?",
    "batch_covariance": "Do the batches roughly agree about the coefficients?",
    "batch_moment": "Are all the batches in line with one another?",
    "independent_rows_bound": "Would independent rows keep every batch in line?",
    "independent_rows": "Are the errors within a batch independent?",
    "gaussian_noise": "Is the noise close to Gaussian?",
    "noise_independent_of_x": "Is the noise unrelated to the features?",
    "stability": "Does the fit hold when some batches are removed?",
    "pruning": "Does this fit beat the distant candidates on enough batches?",
    "clean_source": "Is this the clean population?",
    "cover": "Are fewer than a share alpha of the batches in no candidate?",
}
_ANSWERS = {Verdict.PROVED: "yes", Verdict.REFUTED: "no", Verdict.UNDECIDED: "not settled", Verdict.ASSUMED: "assumed"}
# The theorem's demands have no certificate, since it hides its constants. A table that falls short still fails them.
SIZE_FINDINGS = ("batch_size", "batch_count")


@dataclass(frozen=True)
class Finding:
    """One question about the data, with its answer and what follows from it.

    Attributes
    ----------
    name : a fixed identifier, such as ``"hypercontractivity"``.
    verdict : proved or refuted only if the kernel accepted `certificates`.
    statement : what the certificates prove, with all its conditions, in the kernel's words. Empty if there are none.
    advice : what follows for this fit. It is not proved.
    action : what the user should do about it. Empty for all but the few findings that call for something.
    sentence : those three in a row. If it is given alone, it is taken as advice.
    figure, threshold : the numbers that were compared. For a test, the p-value and the significance level.
    lower, upper : certified bounds on the quantity.
    reference : what Gaussian samples of the same batch sizes and dimension reach. One in ten exceeds it.
    gaussian : the quantity for an infinite Gaussian population.
    flagged : whether a test found an effect that is significant, and large enough to matter.
    columns, batches : the features along which the assumption fails, and the batches that drive the failure.
    problem : the failure in a few words; empty if there is none.
    trivial : whether the statement would be as true of a wrong answer. It is then not counted or shown as a result.

    Examples
    --------
    >>> finding = Finding("gaussian_noise", Verdict.TESTED, "The noise is skewed.", 1e-9, 0.001, flagged=True)
    >>> finding.title, finding.answer, finding.important
    ('Is the noise close to Gaussian?', 'no', False)
    """

    name: str
    verdict: Verdict
    sentence: str = ""
    figure: float | None = None
    threshold: float | None = None
    lower: float | None = None
    upper: float | None = None
    gaussian: float | None = None
    flagged: bool = False
    columns: tuple[str, ...] = ()
    batches: tuple[str, ...] = ()
    problem: str = ""
    certificates: tuple[Certificate, ...] = field(default=(), repr=False)
    statement: str = ""
    advice: str = ""
    action: str = ""
    reference: float | None = None
    trivial: bool = False

    def __post_init__(self) -> None:
        if parts := [part for part in (self.statement, self.advice, self.action) if part]:
            object.__setattr__(self, "sentence", " ".join(parts))
        else:
            object.__setattr__(self, "advice", self.sentence)

    @property
    def title(self) -> str:
        """Return the question that the finding answers."""
        return QUESTIONS[self.name]

    @property
    def answer(self) -> str:
        """Return ``"yes"``, ``"no"``, ``"not settled"`` or ``"assumed"``. The verdict says how sure that is."""
        if self.flagged or (self.name in SIZE_FINDINGS and (self.figure or 0) < (self.threshold or 0)):
            return "no"
        return _ANSWERS.get(self.verdict, "yes")

    @property
    def important(self) -> bool:
        """Tell whether the finding changes what the user should do."""
        return bool(self.action)

    @property
    def needs_attention(self) -> bool:
        """Tell whether the finding was refuted, flagged or left undecided. On real tables many are, harmlessly."""
        return self.flagged or self.verdict in (Verdict.REFUTED, Verdict.UNDECIDED)

    @property
    def scale(self) -> str:
        """Return a moment's value beside its Gaussian reference and its threshold, or nothing for other findings."""
        if self.reference is None:
            return ""
        value = f"{number(self.lower, 'down')} to" if self.lower else "at most"
        return (
            f"{value} {number(self.upper, 'up')}; Gaussian samples reach {number(self.reference)}; "
            f"threshold {number(self.threshold)}"
        )


@dataclass(frozen=True)
class Demand:
    """The batch size and count that the theorem asks for at one k, with its hidden constants taken as 1."""

    k: int
    batch_size: float
    batch_count: float


@dataclass(frozen=True)
class Preconditions:
    """What can be said before solving. Batch averages of x y are measured in multiples of `unit`."""

    findings: tuple[Finding, ...]
    unit: float
    demands: tuple[Demand, ...]
    advised_k: int
    advice: str

    @property
    def unproved(self) -> tuple[Finding, ...]:
        """Return the findings that stop a strict run. What no data can check is not among them."""
        return tuple(finding for finding in self.findings if finding.needs_attention)

    @property
    def headline(self) -> str:
        """Say in one sentence what is proved of the table, and whether it has the sizes that the theorem asks for."""
        checked = sum(finding.verdict != Verdict.ASSUMED for finding in self.findings)
        proved = f"{checked - len(self.unproved)} of {counted(checked, 'check')} on the table are proved"
        short = [finding for finding in self.findings if finding.name in SIZE_FINDINGS and finding.answer == "no"]
        if not short:
            return (
                f"The table has the sizes that the paper's theorem asks for, up to its hidden constants, and {proved}"
            )
        return f"The sizes that the paper's theorem asks for are not met, so its guarantee does not apply; {proved}"


@dataclass(frozen=True)
class CandidateAudit:
    """The findings on one candidate, and its radii by the share of its batches that is kept.

    Attributes
    ----------
    unit : the noise of a batch average, sigma / sqrt(n), in multiples of which batch averages are measured.
    radii : the proved radius in the units of the target, and then each coefficient's; None where none is proved.
    worst_found : how far the fit moved on the worst subset that a greedy search found. This is not certified.
    rivals : the places in the list of the candidates that the pruning witness holds against.
    sensitivity : each coefficient's proved range by the number of batches removed, and what changes its sign.
    """

    findings: tuple[Finding, ...]
    unit: float
    radii: dict[str, list[float] | None]
    worst_found: dict[str, float | None]
    rivals: tuple[int, ...]
    sensitivity: Sensitivity | None = None

    def __getitem__(self, name: str) -> Finding:
        return {finding.name: finding for finding in self.findings}[name]


@dataclass(frozen=True)
class Audit:
    """The preconditions, and after solving, an audit of each candidate and the cover.

    Of each alternative, and of the trusted batches' own fit, one thing is checked: that it is least squares.

    Examples
    --------
    >>> Audit(Preconditions((), 1.0, (), 2, "")).candidates
    ()
    """

    preconditions: Preconditions
    candidates: tuple[CandidateAudit, ...] = ()
    cover: Finding | None = None
    alternatives: tuple[Finding, ...] = ()
    trusted: Finding | None = None

    def findings(self) -> Iterator[tuple[str, Finding]]:
        """Yield every finding with its subject, such as ``"table"`` or ``"candidate 1"``."""
        yield from (("table", finding) for finding in self.preconditions.findings)
        for place, candidate in enumerate(self.candidates, start=1):
            yield from ((f"candidate {place}", finding) for finding in candidate.findings)
        for place, finding in enumerate(self.alternatives, start=len(self.candidates) + 1):
            yield f"alternative {place}", finding
        yield from ((subject, own) for subject, own in (("list", self.cover), ("trusted", self.trusted)) if own)

    def to_frame(self) -> Any:
        """Return a frame with a row for each finding."""
        subjects, findings = zip(*self.findings(), strict=True)
        keys = ("name", "title", "answer", "trivial", "figure", "threshold", "lower", "upper", "statement", "advice")
        columns = {key: [getattr(finding, key) for finding in findings] for key in (*keys, "action")}
        return as_frame({"subject": list(subjects), "verdict": [str(own.verdict) for own in findings]} | columns)
