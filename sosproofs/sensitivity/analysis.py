"""One regression's whole analysis: counts of removals are found from above and proved from below."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from certificates import InputError
from certificates.rationals import rational
from certificates.sensitivity import (
    Auxiliary,
    BatchRows,
    LeastSquares,
    Outcome,
    Quantity,
    SensitivityClaim,
    SensitivityProof,
    Significance,
    endogenous_column,
    settled_by_refits,
)
from sosproofs.limits import Work
from sosproofs.sensitivity.claims import INFLUENTIAL, Ends, checked, end_of, flip_of, labels_of, range_of, ranges_of
from sosproofs.sensitivity.enumerating import Enumerator
from sosproofs.sensitivity.instruments import InstrumentProofs
from sosproofs.sensitivity.refits import Regression
from sosproofs.sensitivity.removals import Removals
from sosproofs.sensitivity.results import CoefficientSensitivity, Flip, Reversal, Sensitivity
from sosproofs.sensitivity.significance import claim_outcome
from sosproofs.sensitivity.study import Study
from sosproofs.sensitivity.subsets import RemovalGoal
from sosproofs.sensitivity.tightening import bound_coefficients

# What each stage may take at the usual effort. A billion units are about a second. An enumeration gets no more with a
# larger effort, since the kernel must repeat it within its own budget.
SEARCH_WORK, ENUMERATION_WORK, INSTRUMENT_WORK, OUTCOME_WORK = 15e9, 15e9, 30e9, 8e9
OUT_OF_BUDGET = "The search ran out of its budget. A larger --effort (effort= in Python) may tighten the results."


class Analysis:
    """The searches and proofs about some coefficients of one regression. Use it within a `remembering` block."""

    def __init__(
        self, table: BatchRows, columns: list[int], counts: list[int], test: Significance, effort: float, memory: float
    ) -> None:
        self.table, self.columns, self.counts, self.test = table, columns, counts, test
        self.effort, self.memory = effort, memory
        self.model = Regression(table, test.errors, Work(effort * SEARCH_WORK))
        if table.instruments and any(math.isnan(self.model.whole.estimate(column)) for column in table.columns):
            raise InputError("The instruments do not identify the model: they explain none of an endogenous feature.")
        self.estimable = [column for column in columns if column in table.columns]
        self.removals = Removals(self.model, self.estimable, float(rational(test.level)))
        self.enumerator = Enumerator(table, self.estimable, test.errors, Work(min(effort, 1) * ENUMERATION_WORK))
        self.study = None if table.instruments else Study(table, columns, Work(math.inf), memory)
        # A study's own search holds absorbed effects fixed, so only in plain least squares are its values real fits.
        self.searcher = None if table.absorbed else self.study
        self.notes: list[str] = []
        self._auxiliaries: tuple[Auxiliary, ...] = ()
        self._bounds: list[dict[tuple[Quantity, int], Fraction]] = []
        self._outcomes: dict[int, Outcome] = {}
        self._further_ends: Ends = {}

    def run(self, say: Callable[[str], None]) -> None:
        """Find removals, try every small one, and then prove what can be proved of the larger ones."""
        say("Searching for the batches that matter most")
        self._search()
        say("Trying every small removal")
        self._enumerate()
        if self.study is not None:
            self._bound_least_squares(self.study, say)
        elif endogenous_column(self.table) is not None:
            say("Bounding the fits on the instrument")
            self._bound_instrumented()
        else:
            self.notes.append(
                "With several instruments, a count is proved only if every removal of that size can be tried. The "
                "other values are those that a search found."
            )
        if any(figures.error == 0 for figures in self.removals.whole.values()):
            self.notes.append(
                "The residuals are 0 but for rounding, so there is no noise to test a coefficient against."
            )
        self.model.work.left = self.effort * SEARCH_WORK / 4
        for column in self.estimable:
            self.removals.shorten_offers(column)

    def _search(self) -> None:
        removals, work = self.removals, self.model.work
        for place, column in enumerate(self.estimable):
            with work.part(1 / (len(self.estimable) - place)):
                if self.searcher is None:
                    for sign, share in ((-1, 1 / 6), (1, 1 / 5)):
                        with work.part(share):
                            removals.seek_extremes(column, sign, self.counts)
                    with work.part(1 / 2):
                        removals.seek_flip(column)
                removals.seek_reversal(column)

    def _enumerate(self) -> None:
        """Try ever larger removals for as long as that is cheap, or would settle a count."""
        removals, enumerator = self.removals, self.enumerator
        while True:
            found = [*removals.reversals.values(), *(removals.flips.values() if self.searcher is None else ())]
            decisive = [len(each.batches) - 1 for each in found]
            is_open = any(column not in removals.reversals or column not in removals.flips for column in self.estimable)
            sizes = [*self.counts, *decisive, *(len(each.batches) - 1 for each in removals.flips.values())]
            if not enumerator.advance(len(self.table.sizes) if is_open else max(sizes), decisive):
                break
            for column in self.estimable:
                for batches in enumerator.witnesses(column):
                    removals.offer(column, batches)
        self._bounds.append(enumerator.bounds())
        for column in self.estimable:
            if (significant := removals.is_significant(column)) is not None:
                settled = settled_by_refits(enumerator.refits, column, rational(self.test.level), significant)
                self._outcomes[column] = Outcome(column, max(settled, 0), significant)

    def _bound_least_squares(self, study: Study, say: Callable[[str], None]) -> None:
        prover = study.prover
        for ((column, sign), k), value in self._bounds[0].items():
            prover.record(RemovalGoal(column, sign, k), value, ())
        if self.searcher is not None:
            self._share_findings(study)
        starved = bound_coefficients(study, self.counts, self.effort, say)
        for column in self.estimable:
            if (flipping := study.flips.found(column)) is not None:
                self.removals.offer(column, flipping.batches)
        if self.searcher is not None:
            say("Bounding the standard errors")
            prover.effort.left = self.effort * OUTCOME_WORK
            self._bound_outcomes(study)
        self.notes += prover.bases.obstacles
        if starved:
            self.notes.append(OUT_OF_BUDGET)

    def _share_findings(self, study: Study) -> None:
        """Give a study the removals that have been found by fitting again."""
        for column, batches in self.removals.undetermined.items():
            study.subsets.note_undetermined(column, batches)
        for goal in study.goals(range(1, len(self.enumerator.refits))):
            batches = self.removals.extreme(*goal)[1]  # type: ignore[arg-type]
            study.subsets.offer(goal, study.subsets.climb_from(goal, batches))

    def _bound_outcomes(self, study: Study) -> None:
        for place, (column, outcome) in enumerate(list(self._outcomes.items())):
            with study.prover.effort.part(1 / (len(self._outcomes) - place)):
                self._outcomes[column], ends = claim_outcome(study, outcome, self._beyond(column), self.test)
            self._further_ends |= ends

    def _beyond(self, column: int) -> int:
        """Return the least count of removals that is known to change a coefficient's outcome, or is too large."""
        found = self.removals.reversals.get(column)
        return len(self.table.removable) if found is None else len(found.batches)

    def _bound_instrumented(self) -> None:
        work = Work(self.effort * INSTRUMENT_WORK)
        proofs, tried = InstrumentProofs(self.removals, work, self.memory), self._bounds[0]
        proofs.weaken_first_stage()
        with work.part(2 / 3):
            proofs.bound_ranges([k for k in self.counts if any(((c, 1), k) not in tried for c in self.estimable)])
        flip = self.removals.flips.get(proofs.endogenous)
        is_settled = flip is not None and ((proofs.endogenous, 1), len(flip.batches) - 1) in tried
        if proofs.endogenous in self.estimable and not is_settled:
            proofs.bound_flip()
        if (outcome := self._outcomes.get(proofs.endogenous)) is not None:
            work.left = self.effort * OUTCOME_WORK
            self._outcomes[outcome.column] = proofs.claim_outcome(outcome, self._beyond(outcome.column), self.test)
        self._auxiliaries, bounds = proofs.proof()
        self._bounds.append(bounds)
        self.notes += proofs.first.prover.bases.obstacles
        if proofs.too_weak is not None:
            self.notes.append(
                f"With {proofs.too_weak:,} or more removed, the first stage is not proved to keep its sign. Where it "
                "is 0 the estimate can be anything, so no range is claimed there."
            )

    def result(self, fit: LeastSquares, kept: tuple[str, ...]) -> Sensitivity:
        """Have the kernel check the best bounds, and report them beside what was found."""
        table, dataset = self.table, self.table.dataset
        outcomes = self._outcomes
        ends, proof = self._claims()
        test = Significance(
            self.test.level, self.test.errors, tuple(each for each in outcomes.values() if each.removed)
        )
        claim = SensitivityClaim(dataset.reference, fit, ranges_of(ends), (), kept, test)
        certificate, statement = checked(table, claim, proof)

        names = dataset.recipe.names
        lost = self.removals.undetermined if self.searcher is None else self.searcher.subsets.undetermined
        return Sensitivity(
            {names[column]: self._coefficient(column, ends, outcomes.get(column)) for column in self.columns},
            len(table.sizes),
            "row" if dataset.codes is None else "batch",
            statement=statement,
            notes=tuple(dict.fromkeys(self.notes)),
            certificate=certificate,
            undetermined={names[column]: labels_of(table, batches) for column, batches in lost.items()},
            level=self.removals.level,
            errors=self.test.errors,
            kept=labels_of(table, table.kept),
            column=dataset.recipe.batch,
        )

    def _claims(self) -> tuple[Ends, SensitivityProof]:
        """Return the ends to claim, and the proof of them and of the outcomes."""
        if (study := self.study) is None:
            return self._ends_of_bounds(), SensitivityProof((), (), self.enumerator.record, self._auxiliaries)
        ends = study.claim_ranges(self.counts)
        for (column, k), pair in self._further_ends.items():
            known = ends.get((column, k), pair)
            ends[column, k] = [old if new is None else new for old, new in zip(known, pair, strict=True)]
        cases = study.proof()
        return ends, SensitivityProof(cases.bases, cases.cases, self.enumerator.record)

    def _ends_of_bounds(self) -> Ends:
        """Claim each range at each count, and one end at the largest count that keeps the coefficient's sign."""
        ends: Ends = {}
        for column in self.estimable:
            estimate, unit = self.removals.whole[column].estimate, self.model.direction(column)[1]
            for sign in (-1, 1):
                known = [(k, v) for bounds in self._bounds for (q, k), v in bounds.items() if q == (column, sign)]
                safe = max((k for k, value in known if value < 0 and sign * estimate < 0), default=0)
                for k in filter(None, {*self.counts, safe}):
                    if (best := min((value for count, value in known if count >= k), default=None)) is not None:
                        change = float(min(abs(best - sign * Fraction(estimate)) / Fraction(unit), Fraction(2**1000)))
                        ends.setdefault((column, k), [None, None])[sign > 0] = end_of(best, sign, change, unit)
        return ends

    def _coefficient(self, column: int, ends: Ends, outcome: Outcome | None) -> CoefficientSensitivity:
        if column not in self.estimable:
            return CoefficientSensitivity(None, {}, Flip(1, None))
        table, removals, whole = self.table, self.removals, self.removals.whole[column]
        flipping = removals.flips.get(column)
        flip = flip_of(table, column, whole.estimate, ends, None if flipping is None else flipping.batches)
        if self.searcher is not None:
            entry = self.searcher.coefficient(column, self.counts, ends)
            entry = replace(entry, flip=min(entry.flip, flip, key=lambda each: each.found or math.inf))
        else:
            ranges = {}
            for k in self.counts:
                found = [removals.extreme(column, sign, k) for sign in (-1, 1)]
                ranges[k] = range_of(table, k, ends.get((column, k)), found, removals.undetermined.get(column))
            influential = labels_of(table, removals.influential(column, INFLUENTIAL))
            entry = CoefficientSensitivity(whole.estimate, ranges, flip, influential)
        if outcome is None:
            return replace(entry, standard_error=whole.error if math.isfinite(whole.error) else None)
        reversal = Reversal(outcome.removed + 1, None, outcome.significant)
        if (change := removals.reversals.get(column)) is not None:
            reversal = Reversal(
                reversal.at_least, labels_of(table, change.batches), outcome.significant, *change.figures[:3]
            )
        return replace(entry, standard_error=whole.error, p_value=whole.p_value, significance=reversal)
