"""The order in which a study spends its budget: quick bounds first, and then the loosest ones again."""

import math
from collections.abc import Callable, Sequence

from sosproofs.sensitivity.branching import branch
from sosproofs.sensitivity.study import Study
from sosproofs.sensitivity.subsets import RemovalGoal

# The quick bounds may take this much work, about two minutes, and tightening them the second amount, 20 seconds.
QUICK_WORK, TIGHTENING_WORK = 120e9, 20e9
# A sign change is bracketed in at most this many rounds by each kind of bound.
FLIP_ROUNDS = 8


def bound_coefficients(study: Study, counts: Sequence[int], effort: float, say: Callable[[str], None]) -> bool:
    """Bound each coefficient at each count, and the count that changes its sign. Say whether the budget fell short."""
    work = study.prover.effort
    work.left = effort * QUICK_WORK
    for k in counts:
        study.subsets.search(study.goals([k]))
    # A floor for more removals may serve fewer, so the largest count comes first.
    for k in reversed(counts):
        say(f"Bounding the coefficients with {k:,} removed")
        study.prover.bound_quickly(study.goals([k]))
    say("Searching for sign changes")
    study.flips.find()
    starved = work.refused
    work.left = effort * TIGHTENING_WORK
    with work.part(1 / 2):
        study.flips.prove_quickly(FLIP_ROUNDS, borrow=False)
    say("Tightening the bounds")
    goals = [(study, goal) for goal in study.goals(counts)]
    with work.part(1 / 2):
        tried = tighten(goals)
    for place, column in enumerate(study.estimable):
        with work.part(0.8 / (len(study.estimable) - place)):
            study.flips.prove_thoroughly(column, FLIP_ROUNDS)
    tighten([pair for pair in goals if pair not in tried])
    for _, goal in goals:
        if study.prover.is_open(goal) and study.prover.looseness(goal) > 1.02:
            branch(study.prover, goal)
    loose = any(study.prover.is_open(goal) for _, goal in goals if (study, goal) not in tried)
    return starved or (work.refused and loose)


def tighten(goals: Sequence[tuple[Study, RemovalGoal]], looser_than: float = 1) -> set[tuple[Study, RemovalGoal]]:
    """Seek the joint bound for the goals with the loosest bounds first, and return those that the budget reached."""

    def looseness(pair: tuple[Study, RemovalGoal]) -> float:
        ratio = pair[0].prover.looseness(pair[1])
        # A goal with no bound at all is seldom rescued, so it waits for the others.
        return ratio if ratio < math.inf else looser_than * 1.02

    tried = set()
    for study, goal in sorted(goals, key=looseness, reverse=True):
        if (
            study.prover.can_afford_jointly(goal)
            and study.prover.is_open(goal)
            and looseness((study, goal)) > looser_than
        ):
            effort = study.prover.effort
            effort.refused, earlier = False, effort.refused
            study.prover.bound_jointly(goal)
            tried |= set() if effort.refused else {(study, goal)}
            effort.refused |= earlier
    return tried
