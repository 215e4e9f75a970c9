"""The sensitivity of several fits on one table, within one small budget that goes to the largest fits first."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from certificates import Dataset, InputError
from certificates.moments import remembering
from certificates.runs import SHARES, left_out
from certificates.sensitivity import LeastSquares, batch_rows
from sosproofs.limits import Work
from sosproofs.moments import one_blas_thread
from sosproofs.sensitivity.branching import branch
from sosproofs.sensitivity.certifier import columns_named, removal_counts
from sosproofs.sensitivity.results import Sensitivity
from sosproofs.sensitivity.study import Study
from sosproofs.sensitivity.subsets import RemovalGoal
from sosproofs.sensitivity.tightening import tighten

# The radii may take this much work, and this much more for each entry of the table. So may the ranges, after them.
RADIUS_WORK, RADIUS_WORK_PER_ENTRY = 1.0e9, 1500
RANGE_WORK, RANGE_WORK_PER_ENTRY = 1.5e9, 300
# A small table gets less for its ranges, so that a fit that takes no time stays that way.
SMALL_WORK, SMALL_WORK_PER_ENTRY = 0.3e9, 80_000
# A range that is more than this many times the change found is tightened before anything else is begun.
POOR_RATIO = 2.5
# A range within this many times the change found is left as it is.
FAIR_RATIO = 1.1
# A study holds about this many copies of its rows, and two of its batches' Gram matrices.
COPIES_OF_ROWS = 8
OUT_OF_TIME = "There was no time left for it: raise the time limit (--time-limit, or time_limit= in Python)."
MORE = "A fit gives its ranges a small budget. `sosproofs sensitivity` on the run folder can tighten them."


def certify_fits(
    dataset: Dataset,
    fits: Sequence[LeastSquares],
    stop: Callable[[], bool] = lambda: False,
    memory: float = math.inf,
) -> list[Sensitivity]:
    """Bound how far each fit's predictions and coefficients can move when some of its batches are removed.

    One bound on the distance gives every coefficient a range. The rest of the budget narrows those ranges, in passes
    that each take the largest fit first. The searches end early once `stop` returns true, and fits that would take
    more than `memory` bytes in all are left out.

    >>> from certificates import Recipe
    >>> data = Dataset.from_table({"y": [1, 2, 6], "g": list("abc")}, Recipe((), True, "y", "g"))
    >>> (found,) = certify_fits(data, [LeastSquares(("a", "b", "c"), (), (), ("3",))])
    >>> round(found["(intercept)"].ranges[1].found_lower, 6), found.radii[1].proved >= 1.5
    (1.5, True)
    """
    entries = dataset.x.size + len(dataset.x)
    effort = Work(RADIUS_WORK + RADIUS_WORK_PER_ENTRY * entries, stop=stop)
    results: dict[int, Sensitivity] = {}
    studies: dict[int, Study] = {}
    with remembering(), one_blas_thread():
        for place in sorted(range(len(fits)), key=lambda place: -len(fits[place].batches or ())):
            try:
                if stop():
                    raise InputError(OUT_OF_TIME)
                studies[place], held = _begun(dataset, fits[place], effort, memory)
                memory -= held
            except InputError as error:
                results[place] = Sensitivity({}, len(fits[place].batches or ()), notes=(str(error),))
        _bound_distances(list(studies.values()))
        effort.left = min(RANGE_WORK, SMALL_WORK + SMALL_WORK_PER_ENTRY * entries) + RANGE_WORK_PER_ENTRY * entries
        _bound_coefficients(list(studies.values()), effort)
        late = stop()
        for place, study in studies.items():
            counts = _shown_counts(study)
            result = study.result(fits[place], counts, sorted({1, *_share_counts(study)}))
            loose = effort.refused and any(map(study.prover.is_open, study.goals(_main_counts(study))))
            results[place] = replace(result, notes=(OUT_OF_TIME if late else MORE,) * loose)
    return [results[place] for place in range(len(fits))]


def _begun(dataset: Dataset, fit: LeastSquares, effort: Work, memory: float) -> tuple[Study, float]:
    """Return the study of a fit and the bytes that it will hold, or raise an InputError with the reason for none."""
    if len(fit.batches or ()) < 2:
        raise InputError("This candidate has only one batch, so none can be removed.")
    table = batch_rows(dataset, fit)
    held = 8 * (COPIES_OF_ROWS * table.x.size + 2 * len(table.sizes) * (len(table.columns) + 1) ** 2)
    if held > memory:
        raise InputError(
            "There is no room for it: raise the memory limit (--memory-limit, or memory_limit= in Python)."
        )
    return Study(table, columns_named(dataset, None), effort), held


def _share_counts(study: Study) -> list[int]:
    """Return how many batches may go at each of a run's shares, from the largest share to the smallest."""
    return [left_out(share, study.subsets.count) for share in SHARES]


def _main_counts(study: Study) -> list[int]:
    return removal_counts([1, "1%", "5%", "10%"], study.subsets.count)


def _further_counts(study: Study) -> list[int]:
    """Return a quarter and a half of the batches, as far as they have a radius."""
    most = max(_main_counts(study))
    return sorted(
        {k for k in _share_counts(study) if k > most and study.prover.best(RemovalGoal(None, 1, k)) is not None}
    )


def _shown_counts(study: Study) -> list[int]:
    """Add to the usual counts the further ones at which some range is narrow enough to be of use."""

    def is_useful(goal: RemovalGoal) -> bool:
        return goal.removed in study.subsets.found[goal.quantity] and study.prover.looseness(goal) < POOR_RATIO

    return _main_counts(study) + [k for k in _further_counts(study) if any(map(is_useful, study.goals([k])))]


def _bound_distances(studies: list[Study]) -> None:
    """Begin with a tenth of the batches, which is the count that a report quotes."""
    for turn in range(len(SHARES) + 1):
        for study in studies:
            few, tenth, quarter, half = _share_counts(study)
            k, before = ((tenth, 0), (few, 0), (1, 0), (quarter, tenth), (half, quarter))[turn]
            if not before or study.prover.best(RemovalGoal(None, 1, before)) is not None:
                study.prover.bound_quickly([RemovalGoal(None, 1, k)])


def _bound_coefficients(studies: list[Study], effort: Work) -> None:
    """Give the largest fit a range at each usual count, and spend what is left in passes over all the fits.

    The passes take a tenth of the batches, then fewer, then sign changes and more batches, and then the loosest ranges.
    """

    def while_affordable() -> Iterator[Study]:
        return (study for study in studies if effort.covers(0))

    def bound_usual_counts(study: Study) -> None:
        for k in reversed(_main_counts(study)):
            study.prover.bound_quickly(study.goals([k]), retry=False)
        with effort.part(1 / 2):
            study.flips.find()

    for largest in studies[:1]:
        bound_usual_counts(largest)
        with effort.part(1 / 2):
            tighten([(largest, goal) for goal in largest.goals(_main_counts(largest)[-1:])], POOR_RATIO)
    for study in while_affordable():
        study.prover.bound_quickly(study.goals(_main_counts(study)[-1:]), retry=False)
    for study in while_affordable():
        bound_usual_counts(study)
    for study in while_affordable():
        study.flips.prove_quickly(rounds=2, borrow=True)
        study.prover.bound_quickly(study.goals(_further_counts(study)), retry=False)
    for study in while_affordable():
        goals = [*study.goals(_main_counts(study)), RemovalGoal(None, 1, max(_main_counts(study)))]
        tighten([(study, goal) for goal in goals], FAIR_RATIO)
        for goal in goals:
            prover = study.prover
            if prover.can_afford_jointly(goal) and prover.is_open(goal) and prover.looseness(goal) > FAIR_RATIO**2:
                branch(prover, goal)
