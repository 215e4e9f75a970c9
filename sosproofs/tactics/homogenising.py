"""Making a goal homogeneous by a hypothesis such as a + b + c = 3, after which that hypothesis can be forgotten."""

from collections.abc import Iterator
from functools import partial

from flint import fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.tactics.constants import MAX_SUBGOAL_DEGREE
from sosproofs.tactics.context import Context, Tactic
from sosproofs.tactics.lemmas import ONE, SquareTerm, places_in
from sosproofs.tactics.powers import from_powers, root_indices
from sosproofs.tactics.rewriting import follows_from_signs


def homogeneous_parts(polynomial: fmpq_mpoly) -> dict[int, fmpq_mpoly]:
    """Return the terms of each degree, from the lowest degree up."""
    parts: dict[int, dict[tuple[int, ...], object]] = {}
    for powers, value in polynomial.to_dict().items():
        parts.setdefault(int(sum(powers)), {})[powers] = value
    return {degree: polynomial.context().from_dict(parts[degree]) for degree in sorted(parts)}  # type: ignore[arg-type]


def is_homogeneous(polynomial: fmpq_mpoly) -> bool:
    """Return whether all the terms of a polynomial have one degree."""
    return len(set(map(sum, polynomial.monoms()))) <= 1


def homogenisations(context: Context, goal: Condition) -> Iterator[Tactic]:
    """Yield a tactic for each hypothesis that compares two homogeneous polynomials, and so fixes the scale."""
    parts, roots = homogeneous_parts(goal.polynomial), set(root_indices(context))
    for hypothesis in sorted(context.related(goal), key=lambda h: (h.sign != "==", h.polynomial.total_degree())):
        sides, places = homogeneous_parts(hypothesis.polynomial), set(places_in(hypothesis.polynomial))
        if len(parts) < 2 or len(sides) != 2 or places & roots or len(places) < 2:
            continue
        (low, lower), (high, higher) = sides.items()
        sign = -context.samples.sign_of(lower) or 1
        if all((degree - min(parts)) % (high - low) == 0 for degree in parts):
            yield partial(_by_scaling, hypothesis=hypothesis, higher=sign * higher, lower=-sign * lower)
        elif hypothesis.sign == "==" and len({degree % (high - low) for degree in parts}) == 2:
            # The two classes of degrees fall into one when both sides are raised to the hypothesis' degree.
            one = sum((part for degree, part in parts.items() if (degree - min(parts)) % (high - low) == 0), lower * 0)
            scaling = partial(_by_scaling, hypothesis=hypothesis, higher=sign * higher, lower=-sign * lower)
            for left in (one, goal.polynomial - one):
                yield partial(_by_scaled_powers, left=left, index=high - low, scaling=scaling)


def _by_scaled_powers(context: Context, goal: Condition, left: fmpq_mpoly, index: int, scaling: Tactic) -> bool:
    right = left - goal.polynomial
    # Factoring the difference of the powers would only give the goal back, so it is scaled as it stands.
    is_scaled = context.samples.allow(Condition(left, ">=")) and context.attempt(
        scaling, Condition(left**index - right**index, goal.sign)
    )
    return is_scaled and from_powers(context, goal, left, right, index)


def _by_scaling(
    context: Context, goal: Condition, hypothesis: Condition, higher: fmpq_mpoly, lower: fmpq_mpoly
) -> bool:
    """Multiply each part of the goal by the power of higher/lower that brings it to the highest degree."""
    if (found := _scaled(goal.polynomial, higher, lower)) is None:
        return False
    form, count = found
    scaled = Condition(form, goal.sign)
    if not context.samples.allow(scaled):
        return False
    # Under an equality the goal is the form over lower^count. Under an inequality it must be at least such a ratio.
    for taken in range(1 if hypothesis.sign == "==" else count + 1):
        positive = [lower] * (count - taken) + [higher] * taken
        cofactor = (lower ** (count - taken) * higher**taken * goal.polynomial - form) / hypothesis.polynomial
        needed = [Condition(factor, ">") for factor in positive]
        if hypothesis.sign == "==":
            summands, multiples = [SquareTerm([scaled])], [(hypothesis, cofactor)]
        elif context.samples.allow(slack := Condition(cofactor, ">=")):
            summands, multiples, needed = [SquareTerm([scaled]), SquareTerm([hypothesis, slack])], [], [*needed, slack]
        else:
            continue
        if hypothesis.sign == "==" and all(map(context.show, needed)):
            _scale_hypotheses(context, hypothesis, higher, lower)
        return all(map(context.show, [scaled, *needed])) and context.add_up(goal, summands, positive, multiples)
    return False


def _scaled(polynomial: fmpq_mpoly, higher: fmpq_mpoly, lower: fmpq_mpoly) -> tuple[fmpq_mpoly, int] | None:
    """Return a homogeneous form that is lower^count times a polynomial wherever higher equals lower, and that count."""
    parts, step = homogeneous_parts(polynomial), int(higher.total_degree() - lower.total_degree())
    count, is_possible = (max(parts) - min(parts)) // step, not any((degree - min(parts)) % step for degree in parts)
    if not is_possible or min(parts) + count * higher.total_degree() > MAX_SUBGOAL_DEGREE:
        return None
    levels = {(degree - min(parts)) // step: part for degree, part in parts.items()}
    return sum((part * lower**k * higher ** (count - k) for k, part in levels.items()), lower * 0), count


def _scale_hypotheses(context: Context, equality: Condition, higher: fmpq_mpoly, lower: fmpq_mpoly) -> None:
    """Add the homogeneous form of each inequality among the hypotheses, so that it is of use for a homogeneous goal."""
    for fact in [*context.hypotheses]:
        is_wanted = fact.sign != "==" and not is_homogeneous(fact.polynomial) and context.knows(Condition(lower, ">"))
        if is_wanted and (found := _scaled(fact.polynomial, higher, lower)) is not None and found[0]:
            (form, count), positive = found, [] if lower.is_constant() else [Condition(lower, ">")]
            weight = lower.leading_coefficient() ** count if lower.is_constant() else ONE
            multiple = equality, (form - lower**count * fact.polynomial) / equality.polynomial
            context.add_up(Condition(form, fact.sign), [SquareTerm([fact, *positive * count], weight)], (), [multiple])
            if not follows_from_signs(context, Condition(form, fact.sign)):
                context.hypotheses.append(Condition(form, fact.sign))
