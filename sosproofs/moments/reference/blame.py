"""Trace each breach to its columns and its units, and filter out the units until the delivery passes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from certificates.data import Floats, Integers, Rows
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
from sosproofs.moments.reference.summary import Reference, in_floats, misfits
from sosproofs.moments.units import Mask, Units

# A failed delivery also loses each unit that lies this many times as far out as any unit of the reference.
BEYOND_REFERENCE = 1.4


@dataclass(frozen=True, eq=False)
class Quarantine:
    """The units that are set aside, as the claim and as the table name them. The `rows_left` have `passed`."""

    rows_left: int
    passed: Examination
    in_claim: tuple[str | int, ...] = ()
    in_table: tuple[str | int, ...] = ()
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Inquiry:
    """A delivery that has failed, with all that is needed to say why."""

    table: Any
    units: Units
    reference: Reference
    claim: DeliveryClaim

    def causes(self, found: Examination) -> tuple[Cause, ...]:
        """Return the cause of each broken rule, and for each view's mean, variances and moment, of the first breach."""
        measures, first = {measure.index: measure for measure in found.measures}, dict[object, Measure]()
        for measure in (measures[breach.index] for breach in found.breaches if breach.check == "bound"):
            first.setdefault((measure.bound.view, measure.bound.check), measure)
        rules = [self._rule_cause(breach) for breach in found.breaches if breach.check != "bound"]
        return (*rules, *map(self._moment_cause, first.values()))

    def quarantine(self, found: Examination, examine: Callable[[Rows], Examination]) -> Quarantine | None:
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
            if breach.check != "bound":
                _, _, fault, breaking = self._broken_rule(breach)
                remove(dict.fromkeys(breaking.tolist(), fault))
        if self.claim.reference.views:
            remove(self._beyond_reference())
        examined = 0
        for _ in range(MOST_ROUNDS):
            for measure in reversed(found.measures):
                if not measure.holds and measure.bound.check != "least" and kept.any():
                    remove(self._outlying(measure, kept, is_stale=len(reasons) > examined))
            if len(reasons) == examined or len(reasons) >= MOST_SHARE * units.count:
                return None
            examined, removed = len(reasons), np.flatnonzero(~kept)
            with remembering():
                found = examine(remainder(units.rows, units.in_claim(removed)))
            if found.proofs is not None:
                texts, left = tuple(reasons[unit] for unit in removed.tolist()), int(units.sizes[kept].sum())
                return Quarantine(left, found, units.in_claim(removed), units.in_table(removed), texts)
        return None

    def _columns(self, view: int, direction: Floats) -> dict[str, float]:
        """Return the columns that make up a direction of a view."""
        matrix, _ = in_floats(self.claim.reference.views[view])
        return named_columns(self.units.rows.recipe.names, matrix @ direction * self.reference.spreads)

    def _line(self, measure: Measure) -> tuple[Line, int]:
        """Return the points along a measure's direction, and the power of them that it bounds."""
        view = self.claim.reference.views[measure.bound.view]
        matrix, centre = in_floats(view)
        line = Line.of(self.units, matrix @ measure.direction, view.average)
        power = {"shift": 1, "moment": self.claim.degree}.get(measure.bound.check, 2)
        return Line(line.values - centre @ measure.direction, line.codes), power

    def _outlying(self, measure: Measure, kept: Mask, is_stale: bool) -> dict[int, str]:
        """Return the units that carry a measure, unless those removed since it was taken have already mended it."""
        line, power = self._line(measure)
        if is_stale and np.mean(line.values[kept[line.codes]] ** power) <= measure.limit:
            return {}
        chosen, _ = line.carriers(power, AIM * measure.limit, kept)
        average = self.claim.reference.views[measure.bound.view].average
        return line.reasons(chosen, self._columns(measure.bound.view, measure.direction), average)

    def _beyond_reference(self) -> dict[int, str]:
        """Return the units in which some column, given the others, lies well beyond where it does in the reference."""
        units, view = self.units, self.claim.reference.views[0]
        farthest = np.maximum(self.reference.farthest, 1.0)
        worst = [((block / farthest).max(axis=1), (block / farthest).argmax(axis=1)) for block in misfits(units, view)]
        ratios, columns = map(np.concatenate, zip(*worst, strict=True))
        # A delivery that is larger than the reference holds farther units by chance.
        allowance = BEYOND_REFERENCE * max(1.0, units.count / self.reference.thresholds.units) ** 0.25

        beyond, (matrix, _) = np.flatnonzero(ratios > allowance), in_floats(view)
        along = {j: direction_text(self._columns(0, matrix[j] / np.abs(matrix[j]).max())) for j in set(columns[beyond])}
        return {
            unit: f"Along {along[columns[unit]]}, it lies {ratios[unit]:.3g} times as far out as any {units.noun} of "
            "the reference."
            for unit in beyond.tolist()
        }

    def _moment_cause(self, measure: Measure) -> Cause:
        columns, carriers = self._columns(measure.bound.view, measure.direction), np.empty(0, np.int64)
        if measure.bound.check != "least":
            line, power = self._line(measure)
            carriers = line.few_carriers(power, measure.limit, self.units.count)
        points = self.reference.points_of(measure.bound.view)
        value, bound = f"{measure.value:.4g}", f"{measure.limit:.4g}"
        figure = {
            "shift": f"the mean of the {points} is {value} standard deviations off, and the bound is {bound}",
            "least": f"the variance of the {points} is {value} times the reference's, and must be at least {bound}",
            "most": f"the variance of the {points} is {value} times the reference's, and the bound is {bound}",
            "moment": f"the moment of degree {self.claim.degree} of the {points} is {value}, and the bound is {bound}",
        }[measure.bound.check]
        named = self.units.in_table(carriers)
        message = f"Along {direction_text(columns)}, {figure}. {carriers_text(named, self.units.noun)}"
        return Cause(measure.bound.check, message, columns, named, measure.value, measure.limit)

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
