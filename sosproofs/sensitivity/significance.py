"""Prove that a test keeps its outcome under more removals than can be tried, by a floor and the coefficient's range."""

import math
from fractions import Fraction

from certificates import InvalidCertificate
from certificates.sensitivity import LossBasis, Outcome, RemovalCase, Significance, bounding_work, settled_by_floor
from sosproofs.sensitivity.curvature import Floor
from sosproofs.sensitivity.study import Study
from sosproofs.sensitivity.subsets import RemovalGoal

# Counts are settled to within this share of themselves.
PRECISION = 0.04


class OutcomeProof:
    """The largest count of removals for which a floor is known to establish one coefficient's outcome.

    Attributes
    ----------
    outcome : what is established.
    floor, goals : the floor and the ends of the range that establish it. There are none until the count is raised.
    """

    def __init__(self, study: Study, outcome: Outcome, test: Significance) -> None:
        self.study, self.outcome, self.test = study, outcome, test
        self.floor: tuple[LossBasis, Floor] | None = None
        self.goals: list[RemovalGoal] = []

    def raise_towards(self, beyond: int) -> None:
        """Bisect between the count that is established and one that is `beyond` proof."""
        k = self.outcome.removed + 1
        # The bound seldom holds far past an enumeration unless it holds well past it, so the next count comes first.
        while k < beyond and self.study.prover.effort.covers(0):
            if not self._holds(k):
                beyond = k
            low = self.outcome.removed
            k = max(round(math.sqrt(low * beyond)), math.floor(low * (1 + PRECISION)) + 1)

    def _holds(self, k: int) -> bool:
        prover, table, column = self.study.prover, self.study.table, self.outcome.column
        if not prover.effort.take(bounding_work(len(table.y), len(table.columns) + 1)):
            return False
        basis = prover.bases.get((), k)
        if basis is None or (floor := prover.floors(basis, ()).at(k)) is None or not floor.quality[0]:
            return False
        signs = (-1 if table.centre[column] > 0 else 1,) if self.outcome.significant else (-1, 1)
        goals = [RemovalGoal(column, sign, k) for sign in signs]
        prover.bound_quickly(goals, retry=False)
        ends = {goal.sign: Fraction(end) for goal in goals if (end := self.study.limit(goal)) is not None}
        case, outcome = RemovalCase(0, (), floor.removed, floor.proof, ()), Outcome(column, k, self.outcome.significant)
        try:
            holds = settled_by_floor(table, basis, case, (ends.get(-1), ends.get(1)), outcome, self.test)
        except InvalidCertificate:
            return False
        if holds:
            self.outcome, self.floor, self.goals = outcome, (basis, floor), goals
        return holds
