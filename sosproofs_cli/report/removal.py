"""Pick from a candidate's sensitivity analysis the few figures that stand beside its coefficients."""

from dataclasses import dataclass

from algorithm.runs import Run
from sosproofs.sensitivity import Sensitivity, count_text, quoted_count, range_text

REMOVAL_LEGEND = (
    "Proved means checked in exact arithmetic, whichever batches are removed. Of the counts that change a sign, "
    "'at least' is proved, and 'found' is the size of a set that does it."
)


@dataclass(frozen=True)
class RemovalSummary:
    """For each coefficient, its proved range when any `count` batches are removed, and what changes its sign."""

    count: int
    ranges: dict[str, str]
    flips: dict[str, str]


def sensitivity_of(run: Run, place: int) -> Sensitivity | None:
    """Return a candidate's sensitivity analysis, or None if it has no ranges, as an alternative never has."""
    found = run.audit.candidates[place].sensitivity if run.audit and place < len(run.audit.candidates) else None
    return found if found and found.coefficients else None


def removal_summary(run: Run, place: int) -> RemovalSummary | None:
    """Return one candidate's ranges at the quoted count of removed batches, or None if it has no ranges."""
    sensitivity = sensitivity_of(run, place)
    if sensitivity is None or not (count := quoted_count(sensitivity)):
        return None
    entries = {name: entry for name, entry in sensitivity.coefficients.items() if entry.estimate is not None}
    ranges = {name: range_text(entry.ranges[count]) for name, entry in entries.items() if count in entry.ranges}
    return RemovalSummary(count, ranges, {name: count_text(entry.flip) for name, entry in entries.items()})
