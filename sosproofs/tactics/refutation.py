"""From a sample point at which a claim seems to fail to an exact one, whose coordinates may hold roots."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_poly

from certificates import Certificate, verify
from certificates.expressions import Disjunction, Expression, ExpressionClaim, ExpressionCounterexample, Known
from certificates.polynomials import Evaluation
from sosproofs.algebra.trees import applied, joined
from sosproofs.linear import exactly, fraction
from sosproofs.points.exact import on_line, simplest_between
from sosproofs.points.varieties import completed
from sosproofs.tactics.constants import CLEAR_MISS, NEARLY_TIGHT, ON_BOUNDARY, ROUNDED_POINTS, ROUNDING_DIGITS
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import places_in
from sosproofs.tactics.samples import Samples

# A small coordinate is rounded on the scale of the largest, but of at most this many times itself.
ROUNDING_REACH = 3
# A point from the polynomial prover may be this long, since it can lie in a very narrow dip.
SUSPECT_DIGITS = 80
# Perfect powers of numbers below this are taken out of a root, which only makes a point easier to read.
SMALL_DIVISORS = 50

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

    def near(self, values: Sequence[float] | Sequence[fmpq], digits: int) -> Iterator[Point]:
        """Yield short points near one, given as the value of every variable and named part."""
        point = [fmpq(0)] * len(values)
        size = max((abs(float(values[place])) for place in self.places), default=0) or 1
        for place in self.places:
            value = fraction(v) if isinstance(v := values[place], fmpq) else Fraction(v)
            radius = Fraction(max(min(size, abs(value) * ROUNDING_REACH), size * ON_BOUNDARY)) / 10**digits
            point[place] = exactly(simplest_between(value - radius, value + radius))
        if (exact := completed(self._equalities, point, self.places)) is not None:
            yield self._written({place: str(exact[place]) for place in self.places})
        else:
            yield from self._on_lines(point)
        if not self._equalities and self._context.rules:
            # Round the claim's own variables too, since x = 2 is plainer than the square of a long fraction.
            yield tuple(str(Fraction(float(v)).limit_denominator(10**digits)) for v in values[: self._model.count])

    def _on_lines(self, point: Sequence[fmpq]) -> Iterator[Point]:
        """Yield where lines through a point meet the equality that is not linear, while keeping to those that are."""
        linear = [h for h in self._equalities if h.total_degree() == 1]
        curved = [h for h in self._equalities if h not in linear]
        if len(curved) != 1 or (start := completed(linear, point, self.places)) is None:
            return
        lines = [] if linear else [([fmpq(0)] * len(point), point, 1.0)]
        for place in self.places:
            moved = completed(linear, [value + (k == place) for k, value in enumerate(start)], self.places) or start
            lines.append((list(start), [a - b for a, b in zip(moved, start, strict=True)], 0.0))
        for origin, direction, expected in lines:
            roots = _radical_roots(on_line(curved[0], origin, direction))
            if found := min(roots, key=lambda root: abs(root[0] - expected), default=None):
                _, shift, scale, radical = found
                yield self._written(
                    {p: _affine(origin[p] + shift * direction[p], scale * direction[p], radical) for p in self.places}
                )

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
                    value = _affine(fmpq(0), scale, applied("^", value, str(definition.index)))
            coordinates.append(value)
        return tuple(coordinates)


def _radical_roots(polynomial: fmpq_poly) -> Iterator[tuple[float, fmpq, fmpq, Expression]]:
    """Yield the real roots of the form shift + scale * radical, each after its value in doubles."""
    for factor, _ in polynomial.factor()[1] if polynomial else ():
        index = factor.degree()
        shift = -factor[index - 1] / factor[index] / index
        centred = factor(fmpq_poly([shift, 1])) / factor[index]
        base = -centred[0]
        if index == 1:
            yield float(shift), shift, fmpq(0), "1"
        elif not any(centred.coeffs()[1:-1]) and (base > 0 or index % 2):
            # The root is written as a rational times the root of a whole number with no small perfect power in it.
            whole, scale = base.p * base.q ** (index - 1), fmpq(1, base.q)
            for divisor in range(2, SMALL_DIVISORS):
                while whole % divisor**index == 0:
                    whole, scale = whole // divisor**index, scale * divisor
            size = abs(float(base)) ** (1 / index) * (1 if base > 0 else -1)
            for sign in (1,) if index % 2 else (1, -1):
                yield float(shift) + sign * size, shift, sign * scale, applied("root", str(whole), str(index))


def _affine(shift: fmpq, scale: fmpq, radical: Expression) -> Expression:
    if not scale:
        return str(shift)
    term = joined("*", [*[str(abs(scale.p))] * (abs(scale.p) != 1), radical])
    term = term if scale.q == 1 else applied("/", term, str(scale.q))
    return joined("+", [*[str(shift)] * bool(shift), term if scale > 0 else applied("-", term)])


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
    if not chosen and (is_thorough or _has_strict(translation.goals)):
        tight = np.flatnonzero(margins < (NEARLY_TIGHT if is_thorough else CLEAR_MISS))
        chosen = [*tight[np.argsort(awkwardness[tight])][:ROUNDED_POINTS], *tight[:2]]
    digits = ROUNDING_DIGITS if is_thorough or len(failing) else ROUNDING_DIGITS[:2]
    for count, column in itertools.product(digits, chosen):
        context.deadline.check()
        yield from maker.near(samples.values.values[:, column].tolist(), count)


def _has_strict(goals: Sequence[Known]) -> bool:
    return any(any(map(_has_strict, g.options)) if isinstance(g, Disjunction) else g.sign == ">" for g in goals)


def suspected_points(context: Context) -> Iterator[Point]:
    """Yield the points at which subgoals failed. A variable that a subgoal lacks is taken from a sample, or is 1."""
    maker, samples = ExactPoints(context), context.samples
    default = samples.values.values[:, 0].tolist() if len(samples) else [1.0] * len(context.variables)
    for suspect in context.workspace.suspects:
        values = [suspect.get(place, exactly(value)) for place, value in enumerate(default)]
        for digits in (ROUNDING_DIGITS[1], SUSPECT_DIGITS):
            yield from maker.near(values, digits)
