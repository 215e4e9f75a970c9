"""A proved lower bound on an expression as it was stated, and a point near it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from msgspec.structs import replace as replace_fields

from certificates import InvalidCertificate, verify
from certificates.expressions import Comparison, Evaluator, Expression, ExpressionClaim, evaluated
from certificates.rationals import rational, rational_text
from sosproofs.algebra import Problem, simplest_form
from sosproofs.limits import Deadline, OutOfTime, TooLarge
from sosproofs.linear import exactly, fraction
from sosproofs.points.exact import approximately
from sosproofs.points.optima import just_below, slack_at
from sosproofs.prover.results import OUT_OF_TIME, Decision, LowerBound
from sosproofs.prover.search.bounding import bound_below
from sosproofs.prover.search.stated_claims import ClaimSearch
from sosproofs.tactics.cases import prepare
from sosproofs.tactics.constants import CHOICE_SHARE, CLEAR_MISS, MAIN_SHARE, ROUNDING_DIGITS
from sosproofs.tactics.context import Context
from sosproofs.tactics.model import condition_of
from sosproofs.tactics.refutation import ExactPoints
from sosproofs.tactics.samples import Samples
from sosproofs.tactics.search import EVERY_METHOD, REDUCTIONS, Method, proof_of, starting_context
from sosproofs.tactics.structure import has_parts_or_repeats

# Rounds of descent, which bring a minimum to about ten digits.
MINIMUM_ROUNDS = 90
# A value this many times further below zero than a typical one is taken as a sign that there is no bound.
BOTTOMLESS = 1e9
# The least value seen is backed off by each of these shares in turn, beyond the tolerance, until a proof is found.
RETREATS = (0, 1e-4, 1e-2, 1e-1, 1)
# A value that is computed with roots is tested for being a rational with a denominator up to this.
SIMPLE_VALUE_DENOMINATOR = 10_000
# A short point is good enough if it is within this share of the tolerance of the least value seen.
POINT_SLACK = 0.25


Report = Callable[[str | LowerBound], None]


def bound_of(claim: ExpressionClaim, search: ClaimSearch, deadline: Deadline, report: Report) -> LowerBound:
    """Bound the left side of a claim's one goal without its spare variables, and then bring those back."""
    form = simplest_form(claim)
    if (smaller := search.essential(claim, form)) == claim:
        return _bound_whole(claim, form, search, deadline, report)
    found = _bound_whole(smaller, simplest_form(smaller), search, deadline.share(MAIN_SHARE), search.tell)
    if found.certificate is not None and found.bound is not None:
        bounded = at_least(smaller, found.bound), at_least(claim, found.bound)
        proof = search.extended_proof(found.certificate, *bounded, deadline)
        found = replace(found, certificate=proof.certificate) if proof else LowerBound(note=proof.note)
    report(pointless := replace(found, point=None, value=None))
    if found.point is None:
        return found
    point = search.extended_point({name: str(value) for name, value in found.point.items()}, claim, deadline)
    if isinstance(point, Decision) or not all(isinstance(value, str) for value in point.values()):
        return replace(pointless, note=found.note or "No rational point meets the hypotheses, as far as was seen.")
    return replace(found, point={name: rational(str(point[name])) for name in claim.variables})


def at_least(claim: ExpressionClaim, bound: Fraction) -> ExpressionClaim:
    """Return the claim that the left side of a claim's one goal is at least a number."""
    return replace_fields(claim, goals=(Comparison(_objective(claim), ">=", rational_text(bound)),))


def _objective(claim: ExpressionClaim) -> Expression:
    (goal,) = claim.goals
    assert isinstance(goal, Comparison)
    return goal.left


def _bound_whole(
    claim: ExpressionClaim, form: Problem | ExpressionClaim, search: ClaimSearch, deadline: Deadline, report: Report
) -> LowerBound:
    """Bound a polynomial by its relaxations, unless it is large and its least value can be proved by a reduction."""
    if not isinstance(form, Problem):
        return _bound_by_guesses(claim, search, deadline, report, EVERY_METHOD)
    if search.is_worth_reducing(form) and has_parts_or_repeats(claim):
        found = _bound_by_guesses(claim, search, deadline.share(CHOICE_SHARE), search.tell, REDUCTIONS, retreats=(0,))
        if found and not found.note:
            return found
    return bound_below(form, search.limits, deadline, report)


def _bound_by_guesses(
    claim: ExpressionClaim,
    search: ClaimSearch,
    deadline: Deadline,
    report: Report,
    methods: Sequence[Method],
    retreats: Sequence[float] = RETREATS,
) -> LowerBound:
    """Prove the least value that was seen, or failing that, values further below it."""
    best, tolerance = LowerBound(), search.limits.tolerance
    with suppress(OutOfTime, TooLarge):
        context = starting_context(claim, search, deadline)
        objective = condition_of(context.workspace.translation.goals[0]).polynomial
        lowest = context.samples.lowest(lambda values: values.of(objective)[0], MINIMUM_ROUNDS)
        if not len(lowest):
            return LowerBound(note="No point that meets the hypotheses was found, so there is no value to aim for.")
        least = Fraction(float(lowest.values.of(objective)[0][0]))
        if least < -BOTTOMLESS * (1 + abs(float(np.median(context.samples.values.of(objective)[0])))):
            return LowerBound(note="There is no bound: the expression seems to fall without limit.")
        report(
            best := replace(
                _lowest_point(claim, _objective(claim), context, lowest, least, tolerance), note=OUT_OF_TIME
            )
        )
        for bound in _guesses(least, best.value, tolerance, retreats):
            report(f"Trying the bound {float(bound):g}")
            trial = starting_context(at_least(claim, bound), search, deadline.share(CHOICE_SHARE))
            trial.samples += lowest
            if (proof := proof_of(trial, methods)) is not None and verify(proof):
                note = "" if least - bound <= slack_at(least, 2 * tolerance) else "No closer bound was proved."
                if best.point is None:
                    place = list(map(exactly, lowest.values.values[: len(claim.variables), 0].tolist()))
                    note += f" The least value was seen near {approximately(claim.variables, place)}, "
                    note += "where no rational point was found."
                return replace(best, bound=bound, certificate=proof, note=note.strip())
            deadline.check()
        return replace(best, note="No bound was proved, even well below the least value seen.")
    return replace(best, note=OUT_OF_TIME)


def _guesses(
    least: Fraction, attained: Fraction | None, tolerance: float, retreats: Sequence[float]
) -> Iterator[Fraction]:
    guesses = (guess for retreat in retreats for guess in just_below(least, tolerance + retreat))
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
