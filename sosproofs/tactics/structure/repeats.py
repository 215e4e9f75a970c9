"""Treating a repeated root, quotient or other part of a claim as one variable.

This is done only where the variables inside those parts occur nowhere else, apart from their own bounds. The new claim
then has no more variables than the old one, and usually loses nothing.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial

from flint import fmpq_mpoly

from certificates.expressions import (
    Comparator,
    Comparison,
    Expression,
    ExpressionClaim,
    Formula,
    Operation,
    Translation,
    exponent_of,
    operations_in,
    sides_of,
)
from sosproofs.algebra import Condition
from sosproofs.algebra.trees import applied, claim_about, linked, rewritten_formula, size_of, variables_in, variables_of
from sosproofs.linear import exactly
from sosproofs.points.exact import simplest_between
from sosproofs.tactics.cases import prepare
from sosproofs.tactics.constants import SIDE_CONDITION_SHARE
from sosproofs.tactics.context import Context, hastily
from sosproofs.tactics.structure.subclaims import conclude_from

# The samples come this near to an end of a part's range, which is used if its numbers are at most the second.
RANGE_ERROR = Fraction(1, 1000)
SIMPLE_END = 20


def by_naming_repeats(context: Context) -> bool:
    """Prove the claim with a variable for each repeated part: knowing their signs, and if that fails their ranges."""
    claim, translation = context.workspace.claim, context.workspace.translation
    if not (naming := Naming(claim, translation)).parts or not len(context.samples):
        return False
    hidden = set().union(*map(variables_in, naming.parts.values()))
    given = [f for f in map(naming.renamed, naming.given) if hidden.isdisjoint(variables_of([f]))]
    values = {name: translation.polynomial(part).value for name, part in naming.parts.items()}
    prepare(context)
    for find_bounds in (_signs, _ends):
        bounds = [b for name, value in values.items() for b in _shown(context, name, value, find_bounds)]
        if find_bounds is _ends and set(bounds) <= set(given):
            break
        given = list(dict.fromkeys([*given, *bounds]))
        smaller = claim_about([*claim.variables, *values], given, map(naming.renamed, naming.goals))
        found = context.workspace.prover.by_any_means(smaller, context.deadline)
        if found is None or not found.kind.endswith("counterexample"):
            images = [
                values[name] if name in values else translation.polynomial(name).value for name in smaller.variables
            ]
            return conclude_from(context, smaller, found, images)
    return False


def _sides_but_bounds(given: Sequence[Formula], goals: Sequence[Formula]) -> list[Expression]:
    """List the sides of a claim's comparisons, but for the hypotheses that only bound one variable."""
    others = (f for f in given if not isinstance(f, Comparison) or f.sign == "==" or len(variables_of([f])) > 1)
    return sides_of([*others, *goals])


def _with_common_powers(claim: ExpressionClaim) -> tuple[list[Formula], list[Formula]]:
    """Write x^6 as (x^3)^2 if, apart from its bounds, x occurs only to powers that are multiples of 3."""
    steps: dict[str, int] = {}

    def is_whole_power(expression: Operation) -> bool:
        return expression.op == "^" and isinstance(expression.of[0], str) and str(expression.of[1]).isdigit()

    def visit(expression: Expression) -> None:
        if isinstance(expression, str):
            steps[expression] = 1
        elif is_whole_power(expression):
            base = str(expression.of[0])
            steps[base] = math.gcd(steps.get(base, 0), int(exponent_of(expression)))
        else:
            for operand in expression.of:
                visit(operand)

    def rewritten(expression: Expression) -> Expression:
        if isinstance(expression, str):
            return expression
        if is_whole_power(expression) and (step := steps.get(str(expression.of[0]), 1)) > 1:
            times, rest = divmod(int(exponent_of(expression)), step)
            if times > 1 and not rest:
                return applied("^", applied("^", expression.of[0], str(step)), str(times))
        return Operation(expression.op, tuple(map(rewritten, expression.of)))

    for side in _sides_but_bounds(claim.given, claim.goals):
        visit(side)
    given, goals = ([rewritten_formula(f, rewritten) for f in part] for part in (claim.given, claim.goals))
    return given, goals


class Naming:
    """The largest repeated `parts` of a claim that can become variables, by name. Equal polynomials are one part."""

    def __init__(self, claim: ExpressionClaim, translation: Translation) -> None:
        self._translation, self._keys = translation, dict[Operation, str]()
        self.given, self.goals = _with_common_powers(claim)
        sides = _sides_but_bounds(self.given, self.goals)
        counts = Counter(self._key(operation) for operation in operations_in(sides) if variables_in(operation))
        candidates = {key for key, count in counts.items() if count > 1}
        while True:
            found = [piece for side in sides for piece in self._pieces(side, candidates)]
            parts = {self._key(piece): piece for piece in found if isinstance(piece, Operation)}
            if not (unfit := _unfit(parts, {piece for piece in found if isinstance(piece, str)})):
                break
            candidates -= unfit
        unused = (name for number in itertools.count(1) if (name := f"t{number}") not in translation.names)
        self.names = dict(zip(parts, unused, strict=False))
        self.parts = {self.names[key]: part for key, part in parts.items()}

    def _key(self, operation: Operation) -> str:
        if operation not in self._keys:
            self._keys[operation] = str(self._translation.polynomial(operation).value)
        return self._keys[operation]

    def _pieces(self, expression: Expression, candidates: set[str]) -> Iterator[Expression]:
        """Yield the outermost candidates in an expression, and the variables and numbers outside of them."""
        if isinstance(expression, str) or self._key(expression) in candidates:
            yield expression
        else:
            for operand in expression.of:
                yield from self._pieces(operand, candidates)

    def renamed(self, formula: Formula) -> Formula:
        """Return a formula with the name of each part in its place."""
        return rewritten_formula(formula, self._renamed)

    def _renamed(self, expression: Expression) -> Expression:
        if isinstance(expression, str):
            return expression
        return self.names.get(self._key(expression)) or Operation(
            expression.op, tuple(map(self._renamed, expression.of))
        )


def _unfit(parts: Mapping[str, Operation], exposed: set[str]) -> set[str]:
    """Return the parts that share a variable with the rest of the claim, or else one of too many in few variables."""
    inside = {key: variables_in(part) for key, part in parts.items()}
    if unfit := {key for key, names in inside.items() if names & exposed}:
        return unfit
    for names in linked(inside.values()):
        if len(keys := [key for key in parts if inside[key] <= names]) > len(names):
            return {max(keys, key=lambda key: size_of(parts[key]))}
    return set()


Bound = tuple[Comparator, Fraction]


def _signs(low: Fraction, high: Fraction) -> list[Bound]:
    return [(">=", Fraction(0))] if low >= 0 else [("<=", Fraction(0))] if high <= 0 else []


def _ends(low: Fraction, high: Fraction) -> list[Bound]:
    """Return the ends of the range that was seen, where they look like simple numbers."""
    ends: list[Bound] = [
        (">=", simplest_between(low - RANGE_ERROR, low)),
        ("<=", simplest_between(high, high + RANGE_ERROR)),
    ]
    return [(sign, end) for sign, end in ends if max(abs(end.numerator), end.denominator) <= SIMPLE_END]


def _shown(
    context: Context, name: str, value: fmpq_mpoly, find_bounds: Callable[[Fraction, Fraction], list[Bound]]
) -> Iterator[Comparison]:
    """Yield the bounds on a part that its samples suggest and that can be proved, each as strict as it can be."""
    seen, show = context.samples.values.of(value)[0], partial(context.attempt, hastily(Context.show))
    for sign, end in find_bounds(Fraction(seen.min()), Fraction(seen.max())):
        room = value - exactly(end) if sign == ">=" else exactly(end) - value
        if show(Condition(room, ">"), SIDE_CONDITION_SHARE):
            yield Comparison(name, ">" if sign == ">=" else "<", str(end))
        elif show(Condition(room, ">="), SIDE_CONDITION_SHARE):
            yield Comparison(name, sign, str(end))
