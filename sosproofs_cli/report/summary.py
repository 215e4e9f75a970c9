"""What both forms of the report open with: the answer, and the findings that need attention."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from algorithm.audit import Finding
from algorithm.audit.evidence.wording import counted
from algorithm.audit.findings import CandidateAudit
from algorithm.runs import Run

# Concerns are ranked by this, times the number of candidates that share them: certain, probable, and merely unknown.
_WEIGHTS = {"refuted": 2.0, "flagged": 1.0, "undecided": 0.3}

CHOOSING = "Each population is one candidate. The data cannot say which is clean: try them on a few trusted rows."


@dataclass(frozen=True)
class Concern:
    """One problem, with everyone who has it. `finding` is that of the first of them."""

    finding: Finding
    scope: str
    first: int | None = None
    count: int = 1

    @property
    def heading(self) -> str:
        """The problem in a few words. What is refuted is the assumption, so that comes first."""
        title, problem = self.finding.title, self.finding.problem
        if problem and self.finding.verdict != "refuted":
            return _capitalised(problem)
        return f"{title}: {problem or 'not settled'}"

    @property
    def detail(self) -> str:
        """The sentence, less any opening that repeats the heading."""
        rest = self.finding.sentence.removeprefix(f"{_capitalised(self.finding.problem)}: ")
        if self.count > 1:
            return f"In candidate {self.first}: {rest[0].lower()}{rest[1:]}"
        return _capitalised(rest)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def status(finding: Finding) -> str:
    """The verdict, with a test that raised a flag told apart."""
    return "flagged" if finding.flagged else str(finding.verdict)


def headline(run: Run) -> str:
    """The answer in one sentence."""
    batches = counted(len(run.dataset.labels), "batch")
    if run.decoding is None:
        unproved = len(run.audit.preconditions.unproved) if run.audit else 0
        outcome = (
            f"{counted(unproved, 'precondition')} not proved" if unproved else "every checkable precondition proved"
        )
        return f"Before solving: {outcome}, on {batches}"
    if not run.decoding.structured:
        return f"No population stands out among {batches}"
    explained = sum(len(candidate.batches) for candidate in run.candidates)
    verb = "explains" if len(run.candidates) == 1 else "explain"
    return f"{counted(len(run.candidates), 'population')} {verb} {explained:,} of {batches}"


def concerns(run: Run) -> list[Concern]:
    """The findings that need attention, the same problem in several candidates stated once."""
    if run.audit is None:
        return []
    groups: dict[tuple[str, str], dict[int, Finding]] = {}
    for number, audit in enumerate(run.audit.candidates, start=1):
        for finding in audit.findings:
            if finding.needs_attention:
                key = status(finding), finding.problem or finding.name
                groups.setdefault(key, {}).setdefault(number, finding)
    found = [
        Concern(group[min(group)], _candidates(sorted(group)), min(group), len(group)) for group in groups.values()
    ]
    if run.audit.cover is not None and run.audit.cover.needs_attention:
        found.append(Concern(run.audit.cover, "the list"))
    found += [Concern(finding, "the whole table") for finding in run.audit.preconditions.unproved]
    found.sort(key=lambda concern: -_WEIGHTS[status(concern.finding)] * concern.count)
    # Every assumption that fails is heard once before any is heard again.
    names = [concern.finding.name for concern in found]
    return [found[place] for place in sorted(range(len(found)), key=lambda place: names[place] in names[:place])]


def choosing(run: Run) -> str:
    """What to do with a list of several, and otherwise nothing."""
    several = len(run.candidates) > 1 and run.decoding is not None and run.decoding.structured
    return CHOOSING * several


def typical_batch_size(run: Run) -> float:
    """The median number of rows in a batch."""
    return float(np.median(np.bincount(np.asarray(run.dataset.codes))))


def leading_radii(audit: CandidateAudit, wanted: float) -> tuple[str, list[float]] | None:
    """The share to quote and its radii: the one that is wanted if it is proved, and otherwise the nearest."""
    proved = [(share, radii) for share, radii in audit.radii.items() if radii is not None]
    return min(proved, key=lambda pair: (float(pair[0]) > wanted, abs(float(pair[0]) - wanted)), default=None)


def coefficient(value: float) -> str:
    """Four digits.

    >>> coefficient(1234.56), coefficient(-0.0123456), coefficient(123456.0)
    ('1235', '-0.01235', '1.235e+05')
    """
    return f"{value + 0.0:.4g}"


def _candidates(numbers: Sequence[int]) -> str:
    """Runs of numbers as ranges.

    >>> _candidates([1, 2, 3, 5, 6]), _candidates([4])
    ('candidates 1-3, 5, 6', 'candidate 4')
    """
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return f"candidate{'s' * (len(numbers) > 1)} {', '.join(parts)}"
