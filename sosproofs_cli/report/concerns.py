"""Choose the few findings that change what the user should do. Both forms of the report put these first."""

from dataclasses import dataclass

from algorithm.audit import Finding
from algorithm.completeness import Completeness
from algorithm.runs import Run
from sosproofs import Verdict
from sosproofs_cli.report.answer import candidates_named

# At this many times the noise of the fit that matters, a noisy candidate could explain that fit's batches as well.
LOOSE_NOISE = 3


@dataclass(frozen=True)
class Concern:
    """A question that went badly, with the finding of each candidate that it applies to, by number from 1.

    The number 0 stands for the table or the list as a whole.
    """

    findings: dict[int, Finding]

    @property
    def first(self) -> Finding:
        """Return the finding that stands for all."""
        return next(iter(self.findings.values()))

    def reply(self, run: Run) -> str:
        """Answer the question, say for which candidates, and name the problem if they all have the same."""
        text = self.first.answer.capitalize()
        if 0 not in self.findings and len(run.candidates) > 1:
            text += f", in {candidates_named(sorted(self.findings))}"
        shared = {finding.problem for finding in self.findings.values()} == {self.first.problem}
        return f"{text}: {self.first.problem}." if shared and self.first.problem else f"{text}."

    def actions(self) -> list[str]:
        """Return what to do, for each candidate. Candidates that need the same are named together."""
        numbers: dict[str, list[int]] = {}
        for number, finding in self.findings.items():
            numbers.setdefault(finding.action, []).append(number)
        if len(numbers) == 1:
            return list(numbers)
        return [f"{candidates_named(sorted(own)).capitalize()}: {action}" for action, own in numbers.items()]


def concerns(run: Run) -> list[Concern]:
    """Return the findings that call for an action, each question once. Those of the chosen candidate come first."""
    if run.audit is None:
        return []
    chosen = run.chosen + 1
    audits = sorted(enumerate(run.audit.candidates, start=1), key=lambda pair: pair[0] != chosen)
    numbered = [(number, finding) for number, audit in audits for finding in audit.findings]
    numbered += [(0, finding) for finding in (run.audit.cover, *run.audit.preconditions.findings) if finding]
    groups: dict[tuple[str, bool, str], dict[int, Finding]] = {}
    for number, finding in numbered:
        if finding.important:
            groups.setdefault((finding.name, number == 0, label_of(finding)), {})[number] = finding
    return [Concern(findings) for findings in groups.values()]


def tells_completeness(run: Run) -> bool:
    """Tell whether the verdict on completeness is more than a count. A refutation is told as a doubt.

    If alpha and sigma are refuted, no population exists, so it is no news that none hides.
    """
    if (proof := run.completeness) is None or run.is_refuted:
        return False
    is_loose = len(run.candidates) > 1 and proof.noise > LOOSE_NOISE * run.fits[run.yardstick].sigma
    return proof.verdict == Verdict.UNDECIDED or (proof.verdict == Verdict.PROVED and not (proof.trivial or is_loose))


def label_of(result: Finding | Completeness) -> str:
    """Return the verdict, with a flagged test told apart, and so a proof that any answer would have had."""
    if isinstance(result, Finding) and result.flagged:
        return "flagged"
    return "trivial" if result.trivial and result.verdict == Verdict.PROVED else str(result.verdict)


def reply(finding: Finding) -> str:
    """Answer a finding's question in a few words, and name the problem if there is one.

    >>> reply(Finding("gaussian_noise", Verdict.TESTED, flagged=True, problem="the noise is skewed"))
    'No: the noise is skewed.'
    """
    return f"{finding.answer.capitalize()}{f': {finding.problem}' * bool(finding.problem)}."
