"""Proving one bound after another on a least-squares problem, and keeping the best proof of each."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certificates import InvalidCertificate
from certificates.data import Floats
from certificates.sensitivity import (
    Curvature,
    FormThreshold,
    LossBasis,
    Path,
    Quantity,
    RemovalBound,
    Situation,
    TangentSplit,
    costs,
    established,
    losses_in,
    pieces,
    situation_of,
)
from sosproofs.limits import Work
from sosproofs.sensitivity.absorbing import Structure
from sosproofs.sensitivity.bases import Bases
from sosproofs.sensitivity.curvature import Floor, Floors
from sosproofs.sensitivity.effort import CALL, TOLERANCE
from sosproofs.sensitivity.joint import USUAL_STEPS, solve_jointly, step_work
from sosproofs.sensitivity.linear import ascend, ascent_work
from sosproofs.sensitivity.quadratics import as_tuples, maxima
from sosproofs.sensitivity.subsets import Removal, RemovalGoal, Subsets

# The multiplier is this many times the one that balances the pulls. On real tables the best lay between 1 and 2.
BALANCE = 1.25
# The distance's own square uses up the floor divided by this. If the floor is round, 2 is best.
DISTANCE_MULTIPLIER = 1.8
# The ascent believes in this share of the floor, so that the rest is left as room for the final test.
TRUSTED_SHARE = 0.97


@dataclass(frozen=True, eq=False)
class Leaf:
    """One bound, with the case in which the kernel accepted it."""

    basis: LossBasis
    path: Path
    removed: int
    curvature: Curvature
    bound: RemovalBound


@dataclass(frozen=True, eq=False)
class Proved:
    """An upper bound on a quantity, in the table's units and as a change, and the bounds whose cases establish it."""

    value: Fraction
    change: float
    leaves: tuple[Leaf, ...]


@dataclass(frozen=True, eq=False)
class Trial:
    """A bound to be sought: the kernel's regressor f and multiplier, and the point where the maximum should lie."""

    goal: RemovalGoal
    regressor: Floats
    multiplier: float
    point: Floats


def further_removals(goal: RemovalGoal, situation: Situation) -> int:
    """Return how many of a case's free batches the goal lets go."""
    return min(goal.removed - len(situation.gone), len(situation.free))


class Prover:
    """The search for the proofs about one least-squares problem."""

    def __init__(self, subsets: Subsets, effort: Work, memory: float = math.inf) -> None:
        self.subsets, self.table, self.effort = subsets, subsets.table, effort
        self.structure, self.bases = Structure(subsets), Bases(subsets, memory)
        self.proved: dict[Quantity, dict[int, Proved]] = defaultdict(dict)
        self._floors: dict[tuple[LossBasis, Path], Floors] = {}
        self._chosen: dict[RemovalGoal, LossBasis] = {}

    def best(self, goal: RemovalGoal) -> Proved | None:
        """Return the best bound that holds for the goal. A bound for more removals holds too."""
        holding = (proved for k, proved in self.proved[goal.quantity].items() if k >= goal.removed)
        return min(holding, key=lambda proved: proved.change, default=None)

    def change(self, goal: RemovalGoal, value: Fraction | None) -> float:
        """Express a bound as a change, in the units in which `Subsets` measures what it finds."""
        if value is None:
            return np.inf
        centre = 0 if goal.column is None else goal.sign * Fraction(self.table.centre[goal.column])
        return float((value - centre) / Fraction(self.subsets.unit(goal.column)))

    def proved_change(self, goal: RemovalGoal) -> float:
        """Return the best bound on the goal as a change, or infinity."""
        best = self.best(goal)
        return np.inf if best is None else best.change

    def tight_change(self, goal: RemovalGoal) -> float:
        """Return the change at which a bound is so near the worst removal found that no better one is sought."""
        return (1 + TOLERANCE) * max(self.subsets.worst(goal).change, 0) + 1e-7 + self.subsets.noise

    def looseness(self, goal: RemovalGoal) -> float:
        """Return how many times too large the best bound may be."""
        return self.proved_change(goal) / self.tight_change(goal)

    def is_open(self, goal: RemovalGoal, target: float | None = None) -> bool:
        """Say whether a better bound is both wanted and possible."""
        wanted = self.tight_change(goal) if target is None else target
        possible = not self.subsets.is_undetermined(goal) and self.subsets.worst(goal).change < wanted
        return possible and self.proved_change(goal) > wanted

    def record(self, goal: RemovalGoal, value: Fraction, leaves: tuple[Leaf, ...]) -> None:
        """Keep a bound if it is the best so far."""
        known = self.proved[goal.quantity]
        if goal.removed not in known or value < known[goal.removed].value:
            known[goal.removed] = Proved(value, self.change(goal, value), leaves)

    def bound_quickly(self, goals: Sequence[RemovalGoal], borrow: bool = False, retry: bool = True) -> None:
        """Bound the goals by a floor and an affine threshold, all together.

        With `borrow`, a floor for more removals may stand in. With `retry`, a loose bound is tried again with other
        columns absorbed.
        """
        self.subsets.search(goals)
        tried: set[tuple[RemovalGoal, tuple[int, ...]]] = set()
        while self.effort.covers(200 * CALL):
            groups: dict[tuple[LossBasis, Floor], list[RemovalGoal]] = defaultdict(list)
            before = len(tried)
            for goal in sorted(filter(self.is_open, goals), key=lambda goal: -goal.removed):
                choices = self.structure.choices(goal.column, goal.removed)
                absorbed = next((each for each in choices if (goal, each) not in tried), None)
                if absorbed is None or (goal in self._chosen and not retry):
                    continue
                tried.add((goal, absorbed))
                basis = self.bases.get(absorbed, goal.removed)
                if basis and (floor := self.floors(basis, ()).at(goal.removed, borrow)):
                    if floor.quality[0]:
                        groups[basis, floor].append(goal)
                    else:
                        self.structure.discover(goal.removed)
            if len(tried) == before:
                return
            for (basis, floor), group in groups.items():
                leaves = self.expand(basis, (), floor, [(goal, self.subsets.worst(goal)) for goal in group])
                for goal, leaf in zip(group, leaves, strict=False):
                    self._accept(goal, leaf)

    def bound_jointly(self, goal: RemovalGoal, target: float | None = None) -> None:
        """Bound a goal by one threshold for the batches' whole losses. With a `target`, nothing less is of use."""
        if (basis := self.basis_for(goal)) is None or (floor := self.floors(basis, ()).at(goal.removed, True)) is None:
            return
        for _ in range(2):
            worst = self.subsets.worst(goal)
            leaf, removal = self.solve(basis, (), floor, goal, worst, target)
            self._accept(goal, leaf)
            if removal is not None:
                ranking = self.table.removable[np.argsort(-removal, kind="stable")[: goal.removed]]
                self.subsets.offer(goal, self.subsets.climb_from(goal, ranking))
            # The relaxation may point at a much worse subset. The bound is then worth seeking again around that one.
            if self.subsets.worst(goal).change <= 1.05 * worst.change or not self.is_open(goal, target):
                return

    def can_afford_jointly(self, goal: RemovalGoal) -> bool:
        """Say whether the budget covers a joint bound on the goal."""
        absorbed = max(map(len, self.structure.choices(goal.column, goal.removed)), default=0)
        return self.effort.covers(USUAL_STEPS * step_work(self.subsets.count, len(self.table.columns) - absorbed + 1))

    def basis_for(self, goal: RemovalGoal) -> LossBasis | None:
        """Return the basis that gave the goal's best quick bound, or else the one that absorbs least."""
        choices = self.structure.choices(goal.column, goal.removed)
        bases = (self.bases.get(absorbed, goal.removed) for absorbed in reversed(choices[:2]))
        return self._chosen.get(goal) or next(filter(None, bases), None)

    def situation(self, basis: LossBasis, path: Path) -> Situation:
        """Return the kernel's losses in a case."""
        return situation_of(losses_in(self.table, basis), path)

    def floors(self, basis: LossBasis, path: Path) -> Floors:
        """Return the floors of a case."""
        if (basis, path) not in self._floors:
            self._floors[basis, path] = Floors(self.situation(basis, path), self.effort)
        return self._floors[basis, path]

    def facts(self, leaf: Leaf | None) -> dict[Quantity, Fraction]:
        """Return what the kernel derives from a bound, which is nothing if it refuses it."""
        if leaf is None:
            return {}
        try:
            situation = self.situation(leaf.basis, leaf.path)
            return established(situation, leaf.basis, leaf.removed, leaf.curvature, leaf.bound)
        except InvalidCertificate:
            return {}

    def trials(self, basis: LossBasis, floor: Floor, targets: Sequence[tuple[RemovalGoal, Removal]]) -> list[Trial]:
        """For each goal, choose f and the multiplier so that the bound is exact if no other removal matters.

        The mirror image of f about that removal's fit must then be the maximiser. The multiplier balances how far the
        batches' residuals and their responses can pull the fit, since the relaxation pays for both.
        """
        columns, losses = self.table.columns, losses_in(self.table, basis)
        core, absorbed = ([columns.index(column) for column in part] for part in (losses.core, basis.absorbed))
        ends = np.array([[worst.fit, worst.response] for _, worst in targets]) @ self.subsets.whitening.T
        ends = np.concatenate([ends[..., core] @ np.linalg.inv(basis.whitening).T, ends[..., absorbed]], axis=2)
        points = np.concatenate([np.tile([[1.0], [0.0]], (len(ends), 1, 1)), ends[..., : len(core)]], axis=2)
        side, shares = len(core) + 1, losses.shares.values
        pulls = (points.reshape(-1, side) @ shares.reshape(-1, side).T).reshape(len(ends), 2, -1, side)
        pulls = (pulls - pulls.mean(axis=2, keepdims=True))[..., 1:] @ floor.inverse_root
        result = []
        for (goal, worst), (fit, response), lengths in zip(
            targets, ends, np.einsum("pqbi,pqbi->pq", pulls, pulls), strict=True
        ):
            if goal.column is None:
                multiplier = DISTANCE_MULTIPLIER / max(float(floor.eigenvalues[0]), 1e-6)
                result.append(Trial(goal, np.zeros(len(columns)), multiplier, np.zeros(len(core))))
                continue
            natural = float(np.linalg.norm(worst.response))
            balance = BALANCE * min(max(math.sqrt(lengths[1] / max(lengths[0], 1e-60)), natural / 2), 20 * natural)
            multiplier = balance * float(self.subsets.lengths[columns.index(goal.column)]) / 2
            result.append(Trial(goal, fit - response / balance, multiplier, (fit + response / balance)[: len(core)]))
        return result

    def expand(
        self, basis: LossBasis, path: Path, floor: Floor, targets: Sequence[tuple[RemovalGoal, Removal]]
    ) -> list[Leaf | None]:
        """Seek the quick bound for each goal around its removal, until the budget runs out."""
        count, side, leaves = len(self.situation(basis, path).free), len(floor.matrix) + 1, []
        for piece in pieces(len(targets), max(count, 1) * side * 2):
            some = targets[piece]
            if not self.effort.take(ascent_work(len(some), count, side) + len(some) * self._check_work(count, side)):
                break
            leaves += self._expanded(basis, path, floor, self.trials(basis, floor, some))
        return leaves

    def _check_work(self, count: int, side: int) -> float:
        """Estimate the work of setting up one quick bound, and of the kernel's check of it."""
        return 200 * CALL + 4 * self.table.x.size + 6 * count * side**2 + side**3

    def solve(
        self, basis: LossBasis, path: Path, floor: Floor, goal: RemovalGoal, worst: Removal, target: float | None
    ) -> tuple[Leaf | None, Floats | None]:
        """Seek the joint bound in one case. Also return how far its relaxation removes each free batch."""
        situation = self.situation(basis, path)
        k, free, side = further_removals(goal, situation), situation.free, len(floor.matrix) + 1
        # The joint bound contains a floor, so it is hopeless where no floor is definite.
        if not floor.quality[0] or not k:
            return None, None
        if not self.effort.covers(USUAL_STEPS * step_work(len(free), side)):
            return None, None
        self.effort.charge(costs.forms_work(len(free), side))
        (trial,) = self.trials(basis, floor, [(goal, worst)])
        (base,), (own,) = self._fixed_parts(basis, situation, [trial])
        forms = situation.losses.shares.values[free]
        forms[:, 0, 0] -= own
        wanted = self.tight_change(goal) if target is None else target
        scale = max(self.subsets.worst(goal).change, 1e-6)
        scale, wanted = (self._form_value(trial, change) for change in (scale, wanted))
        found = solve_jointly(forms, base, k, trial.point, scale, wanted, self.effort, target is not None)
        if found is None:
            return None, None
        return Leaf(basis, path, k, None, self._bound(trial, k, found.proof)), found.removal

    def _form_value(self, trial: Trial, change: float) -> float:
        """Convert a change into the value of the form that the searches maximise."""
        if trial.goal.column is None:
            return 4 * change**2 / trial.multiplier
        return 2 * change * float(self.subsets.lengths[self.table.columns.index(trial.goal.column)]) / trial.multiplier

    def _fixed_parts(self, basis: LossBasis, situation: Situation, trials: list[Trial]) -> tuple[Floats, Floats]:
        """Return each trial's form with nothing removed, over its multiplier, and each free batch's loss at f."""
        losses, side = situation.losses, len(situation.total.values)
        residuals = np.array([np.r_[1.0, trial.regressor] for trial in trials]) @ losses.rows.values.T
        own = np.add.reduceat(np.square(residuals), self.subsets.starts, axis=1)
        bases = np.tile(-situation.total.values, (len(trials), 1, 1))
        bases[:, 0, 0] += own.sum(axis=1) - own[:, situation.gone].sum(axis=1)
        for base, trial in zip(bases, trials, strict=True):
            if trial.goal.column is None:
                base[1:, 1:] += np.eye(side - 1) / trial.multiplier
                continue
            row = trial.goal.sign * np.array(basis.whitening[losses.core.index(trial.goal.column)]) / trial.multiplier
            base[0, 0] += row @ trial.regressor[: side - 1]
            base[0, 1:] += row / 2
            base[1:, 0] += row / 2
        return bases, own[:, situation.free]

    def _expanded(self, basis: LossBasis, path: Path, floor: Floor, trials: list[Trial]) -> list[Leaf | None]:
        situation = self.situation(basis, path)
        bases, own = self._fixed_parts(basis, situation, trials)
        shares, side = situation.losses.shares.values, bases.shape[1]
        points = np.array([np.r_[1.0, trial.point] for trial in trials])
        # From here on z is measured from each trial's point.
        slopes = (points @ shares.reshape(-1, side).T).reshape(len(trials), -1, side)[:, situation.free].swapaxes(1, 2)
        functions = np.ascontiguousarray(2 * slopes)
        functions[:, 0] = np.einsum("pi,pib->pb", points, slopes) - own
        shifts = np.tile(np.eye(side), (len(trials), 1, 1))
        shifts[:, :, 0] = points
        bases = shifts.swapaxes(1, 2) @ bases @ shifts
        bases[:, 1:, 1:] += situation.total.values[1:, 1:] - floor.matrix
        inverses, pulls = np.linalg.inv(-2 * TRUSTED_SHARE * bases[:, 1:, 1:]), 2 * bases[:, 1:, 0]

        def move(gradient: Floats) -> Floats:
            gradient[:, :, 0] += pulls
            return np.asarray(inverses @ gradient)

        counts = np.array([further_removals(trial.goal, situation) for trial in trials])
        sizes = np.sqrt([self._form_value(trial, max(self.subsets.worst(trial.goal).change, 1e-6)) for trial in trials])
        found = ascend(functions, np.maximum(counts, 1.0), sizes / 2, move)
        smoothings = found.smoothings()
        values = np.array([maxima(bases + found.totals(row) * (counts > 0)[:, None, None]) for row in smoothings])
        leaves: list[Leaf | None] = []
        for place, (trial, k, choice) in enumerate(zip(trials, counts.tolist(), values.argmin(axis=0), strict=True)):
            method = TangentSplit(as_tuples(trial.point), found.proof(place, smoothings[choice, place], trial.point))
            leaf = Leaf(basis, path, floor.removed, floor.proof, self._bound(trial, k, method))
            leaves.append(leaf if values[choice, place] < np.inf else None)
        return leaves

    def _bound(self, trial: Trial, k: int, method: TangentSplit | FormThreshold) -> RemovalBound:
        sign = 1 if trial.goal.sign > 0 else -1
        return RemovalBound(trial.goal.column, sign, k, as_tuples(trial.regressor), trial.multiplier, method)  # type: ignore[arg-type]

    def _accept(self, goal: RemovalGoal, leaf: Leaf | None) -> None:
        """Record all that the kernel derives from a bound for every removal."""
        for quantity, value in self.facts(leaf).items():
            assert leaf is not None
            best = self.best(goal)
            if quantity == goal.quantity and (best is None or value < best.value):
                self._chosen[goal] = leaf.basis
            self.record(RemovalGoal(*quantity, goal.removed), value, (leaf,))
