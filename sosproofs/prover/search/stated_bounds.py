"""A proved lower bound on an expression with fractions or roots, and a point near it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from msgspec.structs import replace as replace_fields

from certificates import InvalidCertificate
from certificates.expressions import Comparison, Evaluator, Expression, ExpressionClaim, evaluated
from certificates.rationals import rational, rational_text
from sosproofs.identities.monomials import TooLarge
from sosproofs.limits import Options
from sosproofs.points.exact import approximately, exactly, fraction
from sosproofs.points.optima import just_below, slack_at
from sosproofs.prover.results import OUT_OF_TIME, LowerBound
from sosproofs.prover.search.stated_claims import proof_of, starting_context
from sosproofs.sdp.solvers import Effort, OutOfTime
from sosproofs.tactics.cases import prepare
from sosproofs.tactics.constants import CHOICE_SHARE, CLEAR_MISS, ROUNDING_DIGITS
from sosproofs.tactics.context import Context
from sosproofs.tactics.model import condition_of
from sosproofs.tactics.refutation import ExactPoints
from sosproofs.tactics.samples import Samples

# Rounds of descent, which bring a minimum to about ten digits.
MINIMUM_ROUNDS = 90
# A value this many times further below zero than a typical one is taken as a sign that there is no bound.
BOTTOMLESS = 1e9
# The least value seen is backed off by each of these shares in turn, beyond the tolerance, until a proof is found.
STATED_RETREATS = (0, 1e-4, 1e-2, 1e-1, 1)
# A value that is computed with roots is tested for being a rational with a denominator up to this.
SIMPLE_VALUE_DENOMINATOR = 10_000
# A short point is good enough if it is within this share of the tolerance of the least value seen.
POINT_SLACK = 0.25


def bound_stated(
    claim: ExpressionClaim, options: Options, effort: Effort, report: Callable[[str | LowerBound], None]
) -> LowerBound:
    """Bound the left side of a claim's one goal: prove the least value seen, or failing that, values further below."""
    (goal,), best = claim.goals, LowerBound()
    assert isinstance(goal, Comparison)
    with suppress(OutOfTime, TooLarge):
        context = starting_context(claim, options, effort, report)
        objective = condition_of(context.workspace.translation.goals[0]).polynomial
        lowest = context.samples.lowest(lambda values: values.of(objective)[0], MINIMUM_ROUNDS)
        if not len(lowest):
            return LowerBound(note="No point that meets the hypotheses was found, so there is no value to aim for.")
        least = Fraction(float(lowest.values.of(objective)[0][0]))
        if least < -BOTTOMLESS * (1 + abs(float(np.median(context.samples.values.of(objective)[0])))):
            return LowerBound(note="There is no bound: the expression seems to fall without limit.")
        report(
            best := replace(
                _lowest_point(claim, goal.left, context, lowest, least, options.tolerance), note=OUT_OF_TIME
            )
        )
        for bound in _guesses(least, best.value, options.tolerance):
            report(f"Trying the bound {float(bound):g}")
            bounded = replace_fields(claim, goals=(Comparison(goal.left, ">=", rational_text(bound)),))
            trial = starting_context(bounded, options, effort.share(CHOICE_SHARE), report)
            trial.samples += lowest
            if proof := proof_of(bounded, trial):
                note = "" if least - bound <= slack_at(least, 2 * options.tolerance) else "No closer bound was proved."
                if best.point is None:
                    place = list(map(exactly, lowest.values.values[: len(claim.variables), 0].tolist()))
                    note += f" The least value was seen near {approximately(claim.variables, place)}, "
                    note += "where no rational point was found."
                return replace(best, bound=bound, certificate=proof.certificate, note=note.strip())
            effort.check()
        return replace(best, note="No bound was proved, even well below the least value seen.")
    return replace(best, note=OUT_OF_TIME)


def _guesses(least: Fraction, attained: Fraction | None, tolerance: float) -> Iterator[Fraction]:
    guesses = (guess for retreat in STATED_RETREATS for guess in just_below(least, tolerance + retreat))
    # A simple guess may be a little above the least value seen, which is only as accurate as a double.
    ceiling = least + slack_at(least, CLEAR_MISS) if attained is None else attained
    previous = None
    for guess in guesses:
        if guess <= ceiling and (previous is None or guess < previous):
            yield (previous := guess)


def _lowest_point(
    claim: ExpressionClaim, objective: Expression, context: Context, lowest: Samples, least: Fraction, tolerance: float
) -> LowerBound:
    """Return the shortest rational point that is nearly as low as the lowest sample, with its value rounded up."""
    prepare(prepared := context.fork())
    maker, best = ExactPoints(prepared), LowerBound()

    def value_at(evaluator: Evaluator) -> Fraction | None:
        number = evaluator.value(objective)
        if not all(map(evaluator.holds, claim.given)):
            return None
        above = fraction(number.ball.upper().fmpq() if number.exact is None else number.exact)
        # Roots can add up to a rational, which is then given exactly.
        simple = above.limit_denominator(SIMPLE_VALUE_DENOMINATOR)
        return simple if evaluator.holds(Comparison(objective, "==", str(simple))) else above

    for digits in ROUNDING_DIGITS:
        for point in maker.near(lowest.values.values[:, 0].tolist(), digits):
            # The kernel refuses a point at which an expression is undefined.
            with suppress(InvalidCertificate):
                named = {name: text for name, text in zip(claim.variables, point, strict=True) if isinstance(text, str)}
                value = evaluated(named, value_at) if len(named) == len(point) else None
                if value is not None and (best.value is None or value < best.value):
                    best = LowerBound(point={name: rational(text) for name, text in named.items()}, value=value)
        if best.value is not None and best.value - least < slack_at(least, tolerance) * POINT_SLACK:
            break
    return best
