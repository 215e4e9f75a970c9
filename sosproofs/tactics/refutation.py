"""From a sample point at which a claim seems to fail to an exact one, whose coordinates may hold roots."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mpoly

from certificates import Certificate, verify
from certificates.expressions import (
    Disjunction,
    Expression,
    ExpressionClaim,
    ExpressionCounterexample,
    Inequality,
    Known,
)
from certificates.polynomials import Evaluation
from sosproofs.algebra.trees import applied
from sosproofs.linear import exactly, fraction
from sosproofs.points.exact import simplest_between
from sosproofs.points.radicals import affine, points_with_roots
from sosproofs.points.varieties import completed
from sosproofs.tactics.constants import CLEAR_MISS, NEARLY_TIGHT, ON_BOUNDARY, ROUNDED_POINTS, ROUNDING_DIGITS
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import places_in
from sosproofs.tactics.samples import Samples

# A small coordinate is rounded on the scale of the largest, but of at most this many times itself.
ROUNDING_REACH = 3
# A point from the polynomial prover may be this long, since it can lie in a very narrow dip.
SUSPECT_DIGITS = 80

Point = tuple[Expression, ...]


class ExactPoints:
    """Makes points that meet the equalities exactly. The context must be prepared, so that it has free variables."""

    def __init__(self, context: Context) -> None:
        self._context, self._model = context, context.samples.model
        rules = {place: rule for place, rule in context.rules.items() if place < self._model.count}
        # The free variable that stands for each of the claim's: itself, or its root.
        self.places = [max(places_in(rules[p].polynomial)) if p in rules else p for p in range(self._model.count)]
        equalities = (fact.polynomial for fact in context.hypotheses if fact.sign == "==")
        self._equalities = [h for h in equalities if h and set(places_in(h)) <= set(self.places)]

    def near(
        self, values: Sequence[float] | Sequence[fmpq], digits: int, tight: Sequence[fmpq_mpoly] = ()
    ) -> Iterator[Point]:
        """Yield short points near one, given as the value of every variable and named part.

        The polynomials in `tight` are made zero too.
        """
        point = [fmpq(0)] * len(values)
        size = max((abs(float(values[place])) for place in self.places), default=0) or 1
        for place in self.places:
            value = fraction(v) if isinstance(v := values[place], fmpq) else Fraction(v)
            radius = Fraction(max(min(size, abs(value) * ROUNDING_REACH), size * ON_BOUNDARY)) / 10**digits
            point[place] = exactly(simplest_between(value - radius, value + radius))
        equalities = [*self._equalities, *(h for h in tight if set(places_in(h)) <= set(self.places))]
        if (exact := completed(equalities, point, self.places)) is not None:
            yield self._written({place: str(exact[place]) for place in self.places})
        else:
            yield from map(self._written, points_with_roots(equalities, point, self.places))
        if not self._equalities and self._context.rules:
            # Round the claim's own variables too, since x = 2 is plainer than the square of a long fraction.
            yield tuple(str(Fraction(float(v)).limit_denominator(10**digits)) for v in values[: self._model.count])

    def _written(self, free: Mapping[int, Expression]) -> Point:
        coordinates = []
        for variable, place in enumerate(self.places):
            value = free[place]
            if place != variable:
                definition = self._model.definitions[place]
                scale = 1 / definition.operands[0].value.leading_coefficient()
                if isinstance(value, str):
                    value = str(scale * fmpq(value) ** definition.index)
                else:
                    value = affine(fmpq(0), scale, applied("^", value, str(definition.index)))
            coordinates.append(value)
        return tuple(coordinates)


def counterexample(claim: ExpressionClaim, points: Iterable[Point]) -> Certificate | None:
    """Return a certificate for the first of some points that the kernel accepts as a counterexample."""
    seen = set[Point]()
    for point in points:
        if point not in seen:
            seen.add(point)
            refuted = ExpressionCounterexample(claim.variables, claim.given, claim.goals, point)
            if verify(certificate := Certificate(refuted, Evaluation())):
                return certificate
    return None


def failing_points(context: Context, samples: Samples, is_thorough: bool) -> Iterator[Point]:
    """Yield exact points near the samples at which a goal fails, or only just holds, with short numbers first."""
    translation, maker = context.workspace.translation, ExactPoints(context)
    with np.errstate(all="ignore"):
        margins = np.nan_to_num(samples.values.margin(translation.goals), nan=1)
    variables = samples.values.values[: samples.model.count]
    # Rounding costs a point with coordinates near 1 the least.
    awkwardness = np.abs(np.log(np.abs(variables) + (variables == 0))).sum(axis=0) + (variables % 0.5 != 0).sum(axis=0)
    failing = np.flatnonzero(margins < -CLEAR_MISS)
    chosen = [
        *failing[np.argsort(awkwardness[failing])][:ROUNDED_POINTS],
        *failing[np.argsort(margins[failing])][:2],
    ]
    if not chosen and (is_thorough or has_strict(translation.goals)):
        tight = np.flatnonzero(margins < (NEARLY_TIGHT if is_thorough else CLEAR_MISS))
        chosen = [*tight[np.argsort(awkwardness[tight])][:ROUNDED_POINTS], *tight[:2]]
    digits = ROUNDING_DIGITS if is_thorough or len(failing) else ROUNDING_DIGITS[:2]
    for count, column in itertools.product(digits, chosen):
        context.deadline.check()
        yield from maker.near(samples.values.values[:, column].tolist(), count)
    # A claim may fail only where some inequalities are equalities, and rounding would leave that set.
    weak = [fact.polynomial for fact in context.hypotheses if fact.sign == ">="]
    weak += [goal.polynomial.value for goal in translation.goals if isinstance(goal, Inequality) and goal.sign == ">"]
    for count, column in itertools.product(digits, chosen if is_thorough else ()):
        context.deadline.check()
        at = samples.values[[column]]
        active = [p for p in weak if min(abs(at.relative(p)[0]), abs(at.of(p)[0][0])) < NEARLY_TIGHT]
        yield from maker.near(at.values[:, 0].tolist(), count, active) if active else ()


def has_strict(goals: Sequence[Known]) -> bool:
    """Return whether some goal is strict, and so fails even where it is tight."""
    return any(any(map(has_strict, g.options)) if isinstance(g, Disjunction) else g.sign == ">" for g in goals)


def suspected_points(context: Context) -> Iterator[Point]:
    """Yield the points at which subgoals failed. A variable that a subgoal lacks is taken from a sample, or is 1."""
    maker, samples = ExactPoints(context), context.samples
    default = samples.values.values[:, 0].tolist() if len(samples) else [1.0] * len(context.variables)
    for suspect in context.workspace.suspects:
        values = [suspect.get(place, exactly(value)) for place, value in enumerate(default)]
        for digits in (ROUNDING_DIGITS[1], SUSPECT_DIGITS):
            yield from maker.near(values, digits)
