"""Clearing denominators and lowering the powers of roots, in goals and in hypotheses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from flint import fmpq, fmpq_mpoly

from sosproofs.algebra import Condition
from sosproofs.algebra.factoring import coefficients_in
from sosproofs.limits import TooLarge
from sosproofs.tactics.constants import MAX_PRODUCT_TERMS, SIDE_CONDITION_SHARE
from sosproofs.tactics.context import Context
from sosproofs.tactics.lemmas import ONE, Deduction, SquareTerm, places_in, term_by_term
from sosproofs.tactics.model import condition_of


@dataclass
class Rewritten:
    """The identity ``(product of positive) * original = result + (each equality times its cofactor)``."""

    result: fmpq_mpoly
    positive: list[fmpq_mpoly] = field(default_factory=list)
    multiples: list[tuple[Condition, fmpq_mpoly]] = field(default_factory=list)

    def scale(self, factor: fmpq_mpoly) -> None:
        """Multiply both sides by a polynomial that is known to be positive."""
        if len(self.result) * len(factor) > MAX_PRODUCT_TERMS:
            raise TooLarge
        self.result, self.multiples = self.result * factor, [(h, c * factor) for h, c in self.multiples]
        self.positive.append(factor)

    def divide(self, equality: Condition, place: int) -> None:
        """Lower the power of one variable by an equality, whose leading coefficient in it divides where needed."""
        *_, leading = divisor = coefficients_in(equality.polynomial, place)
        variable, cofactor = leading.context().gens()[place], leading * 0
        while (excess := len(parts := coefficients_in(self.result, place)) - len(divisor)) >= 0:
            step = parts[-1] / leading * variable**excess
            self.result, cofactor = self.result - step * equality.polynomial, cofactor + step
        self.multiples.append((equality, cofactor))


def eliminations(context: Context) -> list[tuple[int, Condition]]:
    """List the equalities that lower the power of a variable, in an order in which none undoes an earlier one."""
    model, rules = context.samples.model, context.rules
    free_roots = [rule for place, rule in rules.items() if place < model.count]
    found = []
    for place, definition in reversed(model.definitions.items()):
        if place in rules:
            found.append((place, rules[place]))
        elif definition.kind not in ("max", "min") and condition_of(definition.facts[0]) not in free_roots:
            found.append((place, condition_of(definition.facts[0])))
    return [*found, *((place, rule) for place, rule in rules.items() if place < model.count)]


def is_reduced(context: Context, polynomial: fmpq_mpoly) -> bool:
    """Return whether rewriting would leave a polynomial as it is."""
    degrees = polynomial.degrees()
    return all(degrees[place] < equality.polynomial.degrees()[place] for place, equality in eliminations(context))


def rewritten(context: Context, polynomial: fmpq_mpoly, keeping: int | None = None) -> Rewritten:
    """Eliminate the quotients and lower the roots' powers. Each denominator's sign is proved, or its square is used.

    The root at the place `keeping` is left as it is.
    """
    found = Rewritten(polynomial)
    for place, equality in eliminations(context):
        if (
            excess := int(found.result.degrees()[place] - equality.polynomial.degrees()[place]) + 1
        ) > 0 and place != keeping:
            context.deadline.check()
            if not (leading := coefficients_in(equality.polynomial, place)[-1]).is_constant():
                signed = context.samples.sign_of(leading) * leading
                is_signed = bool(signed) and context.show(Condition(signed, ">"), SIDE_CONDITION_SHARE)
                for _ in range(excess if is_signed else (excess + 1) // 2):
                    found.scale(signed if is_signed else leading**2)
            found.divide(equality, place)
    return found


def as_fraction(context: Context, polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """Return a numerator and a denominator in lowest terms, both reduced, whose quotient equals a polynomial."""
    above, below = polynomial, polynomial**0
    while not (is_reduced(context, above) and is_reduced(context, below)):
        top, bottom = rewritten(context, above), rewritten(context, below)
        above, below = math.prod(bottom.positive, start=top.result), math.prod(top.positive, start=bottom.result)
    common = above.gcd(below) * (context.samples.sign_of(below / above.gcd(below)) or 1)
    return above / common, below / common


def evident(context: Context, goal: Condition) -> bool:
    """Prove a goal that is a multiple of a fact, or none of whose terms can be negative."""
    polynomial = goal.polynomial
    for fact in context.facts:
        if goal.sign in (fact.sign, ">=") and len(fact.polynomial) == len(polynomial) > 0:
            ratio = polynomial.leading_coefficient() / fact.polynomial.leading_coefficient()
            if (ratio > 0 or fact.sign == "==") and ratio * fact.polynomial == polynomial:
                if fact.sign == "==":
                    return context.add_up(goal, (), multiples=[(fact, ratio * polynomial**0)])
                return context.add_up(goal, [SquareTerm([fact], ratio)])
    places = places_in(polynomial)
    signs = [context.sign_fact(x) if place in places else None for place, x in enumerate(context.variables)]
    return (deduction := term_by_term(goal, signs)) is not None and context.deduce(deduction)


def follows_from_signs(context: Context, fact: Condition) -> bool:
    """Return whether the signs of the variables alone give an inequality, so that it adds nothing as a hypothesis."""
    return term_by_term(fact, list(map(context.sign_fact, context.variables))) is not None


def by_nonvanishing(context: Context, goal: Condition) -> bool:
    """Prove that a polynomial is positive because it is not negative, and divides something that is not zero."""
    polynomial, weak = goal.polynomial, Condition(goal.polynomial, ">=")
    strict = (f for f in context.facts if f.sign == ">" and f.polynomial and not f.polynomial % polynomial)
    if (fact := min(strict, key=lambda f: f.polynomial != polynomial**2, default=None)) is None:
        return False
    is_square = fact.polynomial == polynomial**2
    multiplier = SquareTerm([weak], ONE, None if is_square else fact.polynomial / polynomial)
    return context.show(weak) and context.deduce(
        Deduction(goal, [SquareTerm([fact] * (2 - is_square))], (), multiplier)
    )


def by_rewriting(context: Context, goal: Condition) -> bool:
    """Clear the denominators, factor what is left, and prove the sign of each factor."""
    found = rewritten(context, goal.polynomial)
    if goal.sign == "==":
        rest = Condition(found.result, "==")
        if found.result and not (found.multiples and context.show(rest)):
            return False
        return context.add_up(goal, (), found.positive, [*found.multiples, (rest, found.result**0)])
    weight, square, parts = factored(context, found.result, goal.sign == ">")
    if not found.multiples and len(parts) == 1 and square is None and len(parts[0]) == len(goal.polynomial):
        return False
    conditions = [Condition(part, goal.sign) for part in parts]
    # The longest factor is the likeliest to fail, and the others are then not worth proving.
    if not all(map(context.show, sorted(conditions, key=lambda condition: -len(condition.polynomial)))):
        return False
    if not found.result:
        return goal.sign == ">=" and context.add_up(goal, (), found.positive, found.multiples)
    return context.add_up(goal, [SquareTerm(conditions, weight, square)], found.positive, found.multiples)


def factored(
    context: Context, polynomial: fmpq_mpoly, is_strict: bool
) -> tuple[fmpq, fmpq_mpoly | None, list[fmpq_mpoly]]:
    """Write a polynomial as a positive weight, a square if any, and factors that each seem never to be negative."""
    if not polynomial:
        return ONE, None, []
    weight, factors = polynomial.factor()
    square, rest, parts = polynomial**0, polynomial**0, list[fmpq_mpoly]()
    for factor, power in factors:
        halves, odd = (0, int(power)) if is_strict else divmod(int(power), 2)
        square *= factor**halves
        if odd and (sign := context.samples.sign_of(factor)):
            parts += [sign * factor] * odd
            weight *= sign**odd
        else:
            rest *= factor**odd
    rest = rest if weight > 0 else -rest
    return abs(weight), None if square.is_one() else square, parts if rest.is_one() else [*parts, rest]


def can_factor(context: Context, goal: Condition) -> bool:
    """Return whether factoring would split a goal, or remove a square from it."""
    _, square, parts = factored(context, goal.polynomial, goal.sign == ">")
    return square is not None or len(parts) > 1


def cleared(context: Context, hypothesis: Condition, keeping: int | None = None) -> Condition:
    """Deduce and return a hypothesis without its quotients, and without factors that are plainly positive."""
    found = rewritten(context, hypothesis.polynomial, keeping)
    if not found.multiples:
        return hypothesis
    result, removed = found.result, list[fmpq_mpoly]()
    for factor, power in result.factor()[1] if result else ():
        if context.attempt(evident, Condition(factor, ">")):
            result, removed = result / factor**power, [*removed, *[factor] * int(power)]
    goal, multiples = Condition(result, hypothesis.sign), [(h, -cofactor) for h, cofactor in found.multiples]
    if hypothesis.sign == "==":
        context.add_up(goal, (), removed, [(hypothesis, math.prod(found.positive, start=result**0)), *multiples])
    else:
        factors: Sequence[Condition] = [hypothesis, *(Condition(p, ">") for p in found.positive)]
        context.add_up(goal, [SquareTerm(factors)], removed, multiples)
    return goal
