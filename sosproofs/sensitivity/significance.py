"""Prove that a test keeps its outcome under more removals than can be tried, by floors and ranges."""

import math
from collections.abc import Callable
from fractions import Fraction

from msgspec.structs import replace

from certificates import InvalidCertificate
from certificates.sensitivity import Outcome, SensitivityProof, Significance, bounding_work, settled_by_floors
from sosproofs.limits import Work
from sosproofs.sensitivity.claims import Ends
from sosproofs.sensitivity.study import Study
from sosproofs.sensitivity.subsets import RemovalGoal

# Counts are settled to within this share of themselves.
PRECISION = 0.04


def raised(outcome: Outcome, beyond: int, holds: Callable[[Outcome], bool], work: Work) -> Outcome:
    """Bisect between the count of an outcome that is established and a count that is `beyond` proof."""
    # Most failures come at once, so the next count is tried first.
    k = outcome.removed + 1
    while k < beyond and work.covers(0):
        try:
            outcome = trial if holds(trial := replace(outcome, removed=k)) else outcome
        except InvalidCertificate:
            return outcome
        beyond = beyond if outcome.removed == k else k
        k = max(round(math.sqrt(outcome.removed * beyond)), math.floor(outcome.removed * (1 + PRECISION)) + 1)
    return outcome


def claim_outcome(study: Study, outcome: Outcome, beyond: int, test: Significance) -> tuple[Outcome, Ends]:
    """Raise the count of a least-squares coefficient's outcome, and claim the floor and the ends that it rests on."""
    table, column, work = study.table, outcome.column, study.prover.effort
    signs = (-1 if table.centre[column] > 0 else 1,) if outcome.significant else (-1, 1)

    def holds(trial: Outcome) -> bool:
        floor = study.floor(trial.removed) if work.take(bounding_work(len(table.y), len(table.columns) + 1)) else None
        if floor is None:
            return False
        goals = [RemovalGoal(column, sign, trial.removed) for sign in signs]
        study.prover.bound_quickly(goals, retry=False)
        ends = {goal.sign: Fraction(end) for goal in goals if (end := study.limit(goal)) is not None}
        return settled_by_floors(
            table, SensitivityProof((floor[0],), (floor[1],)), (ends.get(-1), ends.get(1)), trial, test
        )

    if (best := raised(outcome, beyond, holds, work)) == outcome:
        return outcome, {}
    study.claim_floor(best.removed)
    pair = [study.claim(RemovalGoal(column, sign, best.removed)) if sign in signs else None for sign in (-1, 1)]
    return best, {(column, best.removed): pair}
