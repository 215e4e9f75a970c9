"""Trace each breach to its columns and its units, and filter out the units until the delivery passes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from certificates.data import Floats, Integers
from certificates.moments import Breach, DeliveryClaim, constant_batches, remainder, remembering
from certificates.rationals import rational
from certificates.wording import counted, listed
from sosproofs.moments.causes import (
    AIM,
    MOST_ROUNDS,
    MOST_SHARE,
    Cause,
    Line,
    carriers_text,
    direction_text,
    named_columns,
)
from sosproofs.moments.reference.columns import categories_of, unseen_categories
from sosproofs.moments.reference.examination import Examination, Measure
from sosproofs.moments.reference.summary import Reference, in_floats
from sosproofs.moments.units import Mask, Units

# A failed delivery also loses each unit that lies this many times as far out as any unit of the reference.
BEYOND_REFERENCE = 1.2


@dataclass(frozen=True, eq=False)
class Inquiry:
    """A delivery that has failed, with all that is needed to say why."""

    table: Any
    units: Units
    reference: Reference
    claim: DeliveryClaim

    def causes(self, found: Examination) -> tuple[Cause, ...]:
        """Return the cause of each breach."""
        measures = {(measure.check, measure.view): measure for measure in found.measures}
        return tuple(
            self._moment_cause(measures[breach.check, breach.index])
            if (breach.check, breach.index) in measures
            else self._rule_cause(breach)
            for breach in found.breaches
        )

    def quarantine(
        self, found: Examination, examine: Callable[[Any], Examination]
    ) -> tuple[dict[int, str], Examination] | None:
        """Return few units without which the delivery passes, each with its reason, and the proofs for the rest.

        This is the paper's filter: remove what lies farthest along an offending direction, and try again. It returns
        None if that takes half the units, or if the units that stand out are not what breaks the bounds.
        """
        units, kept = self.units, np.ones(self.units.count, dtype=bool)
        reasons: dict[int, str] = {}

        def remove(more: dict[int, str]) -> None:
            reasons.update({unit: reason for unit, reason in more.items() if kept[unit]})
            kept[list(more)] = False

        for breach in found.breaches:
            if breach.check in ("relation", "whole", "varying"):
                _, _, fault, breaking = self._broken_rule(breach)
                remove(dict.fromkeys(breaking.tolist(), fault))
        for view in range(len(self.claim.bounds)):
            remove(self._beyond_reference(view))
        examined = 0
        for _ in range(MOST_ROUNDS):
            for measure in reversed(found.measures):
                if not measure.holds and measure.check != "least" and kept.any():
                    remove(self._outlying(measure, kept))
            if len(reasons) == examined or len(reasons) >= MOST_SHARE * units.count:
                return None
            examined = len(reasons)
            with remembering():
                found = examine(remainder(units.rows, units.in_claim(np.flatnonzero(~kept))))
            if found.proofs is not None:
                return dict(sorted(reasons.items())), found
        return None

    def columns_of(self, measure: Measure) -> dict[str, float]:
        """Return the columns that make up a measure's direction."""
        matrix, _ = in_floats(self.claim.reference.views[measure.view])
        return named_columns(self.units.rows.recipe.names, matrix @ measure.direction * self.reference.spreads)

    def _line(self, measure: Measure) -> tuple[Line, int]:
        """Return the points along a measure's direction, and the power of them that it bounds."""
        view = self.claim.reference.views[measure.view]
        matrix, centre = in_floats(view)
        line = Line.of(self.units, matrix @ measure.direction, view.average)
        power = {"shift": 1, "moment": self.claim.degree}.get(measure.check, 2)
        return Line(line.values - centre @ measure.direction, line.codes), power

    def _outlying(self, measure: Measure, kept: Mask) -> dict[int, str]:
        line, power = self._line(measure)
        chosen, _ = line.carriers(power, AIM * measure.bound, kept)
        return line.reasons(chosen, self.columns_of(measure), self.claim.reference.views[measure.view].average)

    def _beyond_reference(self, index: int) -> dict[int, str]:
        """Return the units that lie well beyond all of the reference's, each blamed on the column that fits least."""
        units, view = self.units, self.claim.reference.views[index]
        matrix, centre = in_floats(view)
        # Along row j of the matrix lies the residual of column j, given the other columns.
        residuals = matrix.T / np.maximum(np.linalg.norm(matrix, axis=1), np.finfo(np.float64).tiny)

        def survey(z: Floats) -> Floats:
            misfits = np.abs(z @ residuals)
            return np.column_stack([np.square(z).sum(axis=1), misfits.argmax(axis=1)])

        if view.average:
            lengths, columns = survey(units.averages(lambda x: x @ matrix - centre)).T
        else:
            by_row, columns = units.each_row(lambda x: survey(x @ matrix - centre)).T
            worst_rows = np.lexsort((by_row, units.codes))[np.cumsum(units.sizes) - 1]
            lengths, columns = units.sums(by_row) / units.sizes, columns[worst_rows]
        ratios, names = np.sqrt(lengths) / self.reference.farthest[index], units.rows.recipe.names
        # A delivery that is larger than the reference holds farther units by chance.
        allowance = BEYOND_REFERENCE * max(1.0, units.count / self.reference.thresholds.units) ** 0.25

        def reason(unit: int) -> str:
            return (
                f"{'Its average' if view.average else 'It'} lies {ratios[unit]:.3g} times as far out as any "
                f"{units.noun} of the reference, chiefly in {names[int(columns[unit])]!r}."
            )

        return {unit: reason(unit) for unit in np.flatnonzero(ratios > allowance).tolist()}

    def _moment_cause(self, measure: Measure) -> Cause:
        columns, carriers = self.columns_of(measure), np.empty(0, np.int64)
        if measure.check != "least":
            line, power = self._line(measure)
            carriers = line.few_carriers(power, measure.bound, self.units.count)
        points = "batch averages" if self.claim.reference.views[measure.view].average else "rows"
        value, bound = f"{measure.value:.4g}", f"{measure.bound:.4g}"
        figure = {
            "shift": f"the mean of the {points} is {value} standard deviations off, and the bound is {bound}",
            "least": f"the variance of the {points} is {value} times the reference's, and must be at least {bound}",
            "most": f"the variance of the {points} is {value} times the reference's, and the bound is {bound}",
            "moment": f"the moment of degree {self.claim.degree} of the {points} is {value}, and the bound is {bound}",
        }[measure.check]
        named = self.units.in_table(carriers)
        message = f"Along {direction_text(columns)}, {figure}. {carriers_text(named, self.units.noun)}"
        return Cause(measure.check, message, columns, named, measure.value, measure.bound)

    def _rule_cause(self, breach: Breach) -> Cause:
        check, columns, fault, breaking = self._broken_rule(breach)
        named = self.units.in_table(breaking)
        if check == "category":
            (column,) = columns
            fault = f"{fault[:-1]}: {listed(unseen_categories(self.table, self.units.rows.recipe, column))}."
        return Cause(check, f"{fault} {carriers_text(named, self.units.noun)}", columns, named)

    def _broken_rule(self, breach: Breach) -> tuple[str, dict[str, float], str, Integers]:
        """Return a rule's name for users, its columns, what is wrong, and the units that break it."""
        units, baseline, recipe = self.units, self.claim.reference, self.units.rows.recipe

        def units_with(faulty: Callable[[Floats], Any]) -> Integers:
            return np.flatnonzero(units.sums(units.each_row(faulty)))

        if breach.check == "varying":
            rule = baseline.varying[breach.index]
            lengths = constant_batches(units.rows)[1][:, recipe.names.index(rule.column)]
            fault = (
                f"{rule.column!r} is stuck at one value in a batch, while in the reference it varies in every batch "
                f"of {counted(rule.rows, 'row')} or more."
            )
            return "varying", {rule.column: 1.0}, fault, np.flatnonzero(lengths >= rule.rows)
        if breach.check == "whole":
            name = baseline.whole[breach.index]
            j, fault = recipe.names.index(name), f"{name!r} holds a fraction, and only whole numbers in the reference."
            return "whole", {name: 1.0}, fault, units_with(lambda x: x[:, j] != np.rint(x[:, j]))
        relation = baseline.relations[breach.index]
        weights = np.array([float(rational(weight)) for weight in relation.weights])
        low, high = (float(rational(end)) for end in (relation.low, relation.high))
        breaking = units_with(lambda x: np.abs(x @ weights - (low / 2 + high / 2)) > high / 2 - low / 2)
        involved, texts = np.flatnonzero(weights), list(categories_of(recipe))
        if breach.index < len(texts):
            column = texts[breach.index]
            return "category", {column: 1.0}, f"{column!r} holds a category that the reference does not.", breaking
        names = [recipe.names[j] for j in involved]
        if len(names) == 1:
            fault = f"{names[0]!r} is not {low / 2 + high / 2:.10g}, as it is in every row of the reference."
            return "constant", {names[0]: 1.0}, fault, breaking
        fault = f"{names[-1]!r} is not the combination of {listed(names[:-1])} that it is in the reference."
        sizes = weights * self.reference.spreads
        columns = {
            name: round(float(sizes[j] / np.abs(sizes).max()), 3) for name, j in zip(names, involved, strict=True)
        }
        return "combination", columns, fault, breaking
