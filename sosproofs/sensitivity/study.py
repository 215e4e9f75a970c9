"""One least-squares fit under study: its searches, and how their findings become a certificate and a result."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from certificates.rationals import rational_text
from certificates.sensitivity import (
    BatchRows,
    LeastSquares,
    LossBasis,
    PredictionRadius,
    RemovalBound,
    RemovalCase,
    SensitivityClaim,
    SensitivityProof,
)
from sosproofs.limits import Work
from sosproofs.sensitivity.bounds import Leaf, Prover
from sosproofs.sensitivity.claims import INFLUENTIAL, Ends, checked, end_of, flip_of, labels_of, range_of, ranges_of
from sosproofs.sensitivity.flips import Flips
from sosproofs.sensitivity.results import CoefficientSensitivity, Flip, PredictionShift, Sensitivity
from sosproofs.sensitivity.subsets import RemovalGoal, Subsets


class Study:
    """The searches on one fit. Use it within a `remembering` block, so that the kernel's sums are made once."""

    def __init__(self, table: BatchRows, columns: Sequence[int], work: Work, memory: float = math.inf) -> None:
        self.table, self.columns = table, list(columns)
        self.subsets = Subsets(table, work)
        self.prover = Prover(self.subsets, work, memory)
        self.estimable = [column for column in columns if column in table.columns]
        self.flips = Flips(self.prover, self.estimable)
        self._leaves: dict[Leaf, None] = {}
        self._floors: dict[int, tuple[LossBasis, RemovalCase]] = {}
        self._claimed_floors: set[int] = set()

    def goals(self, counts: Iterable[int]) -> list[RemovalGoal]:
        """Return the two ends of each coefficient's range at each count."""
        return [RemovalGoal(column, sign, k) for k in counts for column in self.estimable for sign in (-1, 1)]

    def limit(self, goal: RemovalGoal) -> float | None:
        """Return the best bound as a double, with a margin: a radius, or an end of a coefficient's range."""
        best = self.prover.best(goal)
        return None if best is None else end_of(best.value, goal.sign, best.change, self.subsets.unit(goal.column))

    def claim(self, goal: RemovalGoal) -> float | None:
        """Return the `limit` on a goal, and make what establishes it part of the proof."""
        if (value := self.limit(goal)) is not None and (best := self.prover.best(goal)) is not None:
            self._leaves.update(dict.fromkeys(best.leaves))
        return value

    def claim_ranges(self, counts: Sequence[int]) -> Ends:
        """Claim each coefficient's range at each count, and one end at the largest count that keeps its sign."""
        places = [(column, k) for column in self.estimable for k in counts]
        ends = {(column, k): [self.claim(RemovalGoal(column, sign, k)) for sign in (-1, 1)] for column, k in places}
        for column, sign in self.flips.signs.items() if counts else ():
            for k in sorted(self.prover.proved[column, sign], reverse=True):
                if k and (end := self.limit(RemovalGoal(column, sign, k))) is not None and sign * end < 0:
                    ends.setdefault((column, k), [None, None])[sign > 0] = self.claim(RemovalGoal(column, sign, k))
                    break
        return ends

    def floor(self, k: int) -> tuple[LossBasis, RemovalCase] | None:
        """Return a basis that absorbs nothing, and a case in it with no bounds whose floor serves for k removals."""
        if k not in self._floors:
            basis = None if self.table.absorbed or self.prover.structure.must_absorb else self.prover.bases.get((), k)
            floor = None if basis is None else self.prover.floors(basis, ()).at(k)
            if basis is None or floor is None or not floor.quality[0]:
                return None
            self._floors[k] = basis, RemovalCase(0, (), floor.removed, floor.proof, ())
        return self._floors[k]

    def claim_floor(self, k: int) -> None:
        """Make the `floor` for k removals part of the proof."""
        self._claimed_floors.add(k)

    def proof(self, goals: Sequence[RemovalGoal] | None = None, k: int = 0) -> SensitivityProof:
        """Return the proof of all that has been claimed, or else of these `goals` and of the floor for k removals."""
        leaves, counts = self._leaves, self._claimed_floors
        if goals is not None:
            best = filter(None, map(self.prover.best, goals))
            leaves, counts = {leaf: None for proved in best for leaf in proved.leaves}, {k}
        floors = [self._floors[count] for count in sorted(counts) if count in self._floors]
        bases = list(dict.fromkeys([*(leaf.basis for leaf in leaves), *(basis for basis, _ in floors)]))
        bounds: dict[RemovalCase, list[RemovalBound]] = defaultdict(list)
        for leaf in leaves:
            bounds[RemovalCase(bases.index(leaf.basis), leaf.path, leaf.removed, leaf.curvature, ())].append(leaf.bound)
        cases = [replace(case, bounds=tuple(own)) for case, own in bounds.items()]
        bare = dict.fromkeys(replace(case, basis=bases.index(basis)) for basis, case in floors)
        return SensitivityProof(tuple(bases), (*cases, *bare))

    def result(self, fit: LeastSquares, counts: Sequence[int], radius_counts: Sequence[int]) -> Sensitivity:
        """Have the kernel check the best bounds, and report ranges at `counts` and radii at `radius_counts`.

        Where a radius is proved, the certificate also holds a range for every column.
        """
        for k in counts:
            self.subsets.search(self.goals([k]))
        ends, dataset = self.claim_ranges(counts), self.table.dataset
        radii = {k: self.claim(RemovalGoal(None, 1, k)) for k in radius_counts}
        proved = {k: radius for k, radius in radii.items() if radius is not None}
        for column in self.table.columns:
            ends |= {(column, k): [self.claim(RemovalGoal(column, sign, k)) for sign in (-1, 1)] for k in proved}
        texts = tuple(PredictionRadius(k, rational_text(radius)) for k, radius in proved.items())
        claim = SensitivityClaim(dataset.reference, fit, ranges_of(ends), texts)
        certificate, statement = checked(self.table, claim, self.proof())

        names, unit = dataset.recipe.names, self.subsets.unit(None)
        coefficients = {names[column]: self.coefficient(column, counts, ends) for column in self.columns if counts}
        shifts = {k: PredictionShift(radius, self.subsets.furthest(k) * unit) for k, radius in radii.items()}
        noun = "row" if dataset.codes is None else "batch"
        lost = {names[column]: labels_of(self.table, batches) for column, batches in self.subsets.undetermined.items()}
        return Sensitivity(coefficients, self.subsets.count, noun, shifts, statement, (), certificate, lost)

    def coefficient(self, column: int, counts: Sequence[int], ends: Ends) -> CoefficientSensitivity:
        """Put what is claimed about a coefficient beside the worst removals that this study has found."""
        if column not in self.estimable:
            return CoefficientSensitivity(None, {}, Flip(1, None))
        table, unit, ranges = self.table, self.subsets.unit(column), {}
        estimate, undetermined = float(table.centre[column]), self.subsets.undetermined.get(column)
        for k in counts:
            down, up = (self.subsets.worst(RemovalGoal(column, sign, k)) for sign in (-1, 1))
            found = (estimate - down.change * unit, down.batches), (estimate + up.change * unit, up.batches)
            ranges[k] = range_of(table, k, ends.get((column, k)), found, undetermined)
        flipping = self.flips.found(column)
        flip = flip_of(table, column, estimate, ends, None if flipping is None else flipping.batches)
        influential = labels_of(table, self.subsets.influential(column, INFLUENTIAL))
        return CoefficientSensitivity(estimate, ranges, flip, influential)
