"""Bounds on two-stage least squares with one instrument, from least-squares fits on the instrument."""

from fractions import Fraction

import numpy as np

from certificates.sensitivity import (
    Auxiliary,
    Outcome,
    Quantity,
    SensitivityProof,
    Significance,
    auxiliary_table,
    bounding_work,
    endogenous_column,
    instrumented,
    settled_by_floors,
)
from sosproofs.limits import Work
from sosproofs.sensitivity.quadratics import as_tuples
from sosproofs.sensitivity.refits import residuals_of
from sosproofs.sensitivity.removals import Removals
from sosproofs.sensitivity.significance import raised
from sosproofs.sensitivity.study import Study
from sosproofs.sensitivity.subsets import RemovalGoal
from sosproofs.sensitivity.tightening import FLIP_ROUNDS

# The first slope tried for an end is this share of the change beyond the worst estimate found.
BEYOND = 0.02
# An end gets up to this many fits. Another is tried while the bound is past the slope by this share of the change.
ATTEMPTS, NEAR = 3, 0.03
# About this many auxiliary fits are held at once, and share the memory.
FITS = 20


class InstrumentProofs:
    """The auxiliary fits of one regression, by the slope that their target takes off. None is the first stage."""

    def __init__(self, removals: Removals, work: Work, memory: float) -> None:
        self.removals, self.table, self.work, self.memory = removals, removals.model.table, work, memory
        endogenous = endogenous_column(self.table)
        assert endogenous is not None
        self.endogenous, self.instrument = endogenous, self.table.instruments[0]
        self.controls = [column for column in removals.whole if column != endogenous]
        self._studies: dict[float | None, Study] = {}
        self._goals: list[tuple[float | None, RemovalGoal]] = []
        self.first = self._study(None)
        # The least count at which the first stage was not proved to keep its sign.
        self.too_weak: int | None = None
        self.side = 1 if self.first.table.centre[self.instrument] > 0 else -1

    def weaken_first_stage(self) -> None:
        """Look for batches without which the first stage is nearly 0. That can change any sign and any test."""
        with self.work.part(1 / 4):
            self.first.flips.find()
        if (found := self.first.flips.found(self.instrument)) is not None:
            for column in self.removals.whole:
                self.removals.offer(column, found.batches)

    def bound_ranges(self, counts: list[int]) -> None:
        """Bound the coefficients at each count for which the first stage keeps its sign."""
        estimate = self.removals.model.whole.estimate(self.endogenous)
        for place, k in enumerate(counts):
            with self.work.part(1 / (len(counts) - place)):
                if not self._first_stage_holds(k):
                    self.too_weak = k
                    return
                for slope in (None, estimate) if self.controls else ():
                    self._bound(slope, [RemovalGoal(c, sign, k) for c in self.controls for sign in (-1, 1)], False)
                for sign in (-1, 1):
                    self._bound_end(estimate, sign, k)

    def bound_flip(self) -> None:
        """Raise the count of removals that leave the signs of both the first stage and the fit of y as they are."""
        reduced = self._study(0.0)
        for study in (reduced, self.first):
            with self.work.part(1 / 2):
                study.flips.find()
                if (found := study.flips.found(self.instrument)) is not None:
                    self.removals.offer(self.endogenous, found.batches)
                study.flips.prove_quickly(FLIP_ROUNDS, borrow=False)
                study.flips.prove_thoroughly(self.instrument, FLIP_ROUNDS)
            if (k := reduced.flips.safe(self.instrument)) == 0 or self._first_stage_holds(k):
                break
        else:
            k = min(k, self.first.flips.safe(self.instrument))
        if k and self._first_stage_holds(k):
            self._goals.append((0.0, RemovalGoal(self.instrument, reduced.flips.signs[self.instrument], k)))

    def claim_outcome(self, outcome: Outcome, beyond: int, test: Significance) -> Outcome:
        """Raise the count of the endogenous feature's outcome, and claim the floors and the bounds that it rests on."""
        slopes = (None, 0.0, self.removals.model.whole.estimate(self.endogenous))

        def goals(k: int) -> list[RemovalGoal]:
            return [RemovalGoal(self.instrument, sign, k) for sign in (-1, 1)]

        def holds(trial: Outcome) -> bool:
            if not self.work.take(2 * bounding_work(len(self.table.y), len(self.table.columns) + 1)):
                return False
            parts = []
            for slope in slopes:
                study = self._study(slope)
                if slope != 0 and study.floor(trial.removed) is None:
                    return False
                study.prover.bound_quickly(goals(trial.removed), retry=False)
                parts.append(self._auxiliary(slope, study.proof(goals(trial.removed), trial.removed)))
            return settled_by_floors(
                self.table, SensitivityProof((), (), None, tuple(parts)), (None, None), trial, test
            )

        if (best := raised(outcome, beyond, holds, self.work)) != outcome:
            for slope in slopes:
                self._goals += [(slope, goal) for goal in goals(best.removed)]
                self._studies[slope].claim_floor(best.removed)
        return best

    def _auxiliary(self, slope: float | None, proof: SensitivityProof) -> Auxiliary:
        centre = as_tuples(self._studies[slope].table.centre[list(self.table.instruments)])
        return Auxiliary(slope, centre, proof.bases, proof.cases)

    def proof(self) -> tuple[tuple[Auxiliary, ...], dict[tuple[Quantity, int], Fraction]]:
        """Return the auxiliary fits for a proof, and the upper bounds that the kernel derives from them."""
        for slope, goal in self._goals:
            self._studies[slope].claim(goal)
        auxiliaries = [
            self._auxiliary(v, proof) for v, study in self._studies.items() if (proof := study.proof()).cases
        ]
        counts = sorted({goal.removed for _, goal in self._goals})
        return tuple(auxiliaries), instrumented(self.table, tuple(auxiliaries), self.controls, counts)

    def _first_stage_holds(self, k: int) -> bool:
        weakest, strongest = (RemovalGoal(self.instrument, sign * self.side, k) for sign in (-1, 1))
        self._bound(None, [strongest], False)
        self._bound(None, [weakest], True)
        return (best := self.first.prover.best(weakest)) is not None and best.value < 0

    def _bound_end(self, estimate: float, sign: int, k: int) -> None:
        """Bound the instrument's coefficient at a slope near the end, and again nearer while that leaves much over."""
        goal, found = RemovalGoal(self.instrument, sign * self.side, k), self.removals.extreme(self.endogenous, sign, k)
        slope = found[0] + BEYOND * (found[0] - estimate)
        weakest = self.first.prover.best(RemovalGoal(self.instrument, -self.side, k))
        for _ in range(ATTEMPTS):
            if self.work.left <= 0 or weakest is None:
                return
            prover = self._study(slope).prover
            prover.subsets.offer(goal, prover.subsets.climb_from(goal, found[1]))
            self._bound(slope, [goal], True)
            self.removals.offer(self.endogenous, prover.subsets.worst(goal).batches)
            if (best := prover.best(goal)) is None:
                return
            # What is left over is divided by the weakest first stage. At the estimate's own it would just be gone.
            step, typical = (
                float(best.value / -weakest.value),
                float(best.value) / abs(self.first.table.centre[goal.column]),
            )
            if step <= NEAR * abs(slope - estimate):
                return
            slope += sign * float(np.sqrt(step * typical))

    def _bound(self, slope: float | None, goals: list[RemovalGoal], thoroughly: bool) -> None:
        prover = self._study(slope).prover
        prover.bound_quickly(goals)
        for goal in goals:
            self._goals.append((slope, goal))
            with self.work.part(1 / 4):
                if thoroughly and prover.looseness(goal) > 1.05 and prover.is_open(goal):
                    prover.bound_jointly(goal)

    def _study(self, slope: float | None) -> Study:
        if slope not in self._studies:
            z, columns = self.removals.model.z, list(self.table.instruments)
            residuals, exponent, _ = residuals_of(auxiliary_table(self.table, slope, (0.0,) * len(columns)))
            centre = np.ldexp(z.whitening @ (residuals @ z.rows), exponent - self.table.exponents[columns])
            table = auxiliary_table(self.table, slope, as_tuples(centre))
            self._studies[slope] = Study(table, [self.instrument], self.work, self.memory / FITS)
        return self._studies[slope]
