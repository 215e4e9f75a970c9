"""Dropping the variables that do not matter to a claim, and restoring them in a polynomial certificate."""

from collections.abc import Sequence
from contextlib import suppress

from flint import fmpq
from msgspec.structs import replace

from certificates import Certificate
from certificates.expressions import Comparison, ExpressionClaim, Formula
from certificates.polynomials import Identity, Multiple, PolynomialClaim, PolynomialProof, Square, Terms
from sosproofs.algebra import Condition, Problem
from sosproofs.algebra.expansion import Expansion, NotPolynomial
from sosproofs.algebra.factoring import coefficients_in, in_few_terms
from sosproofs.algebra.trees import FALSE, claim_about, linked, variables_of


def without_spare_variables(claim: ExpressionClaim, may_combine: bool = False) -> ExpressionClaim:
    """Return a claim without the hypotheses that share no variable with its goals, directly or through each other.

    With `may_combine`, variables that are not in the goals are also eliminated from the hypotheses, where that is easy.
    The new claim is equivalent to the old one if the hypotheses that were dropped can be met.
    """
    wanted, given = variables_of(claim.goals), list(claim.given)
    for name in claim.variables if may_combine else ():
        if name not in wanted:
            with suppress(NotPolynomial):
                given = _eliminated(name, given, claim.variables)
    names = [variables_of([formula]) for formula in given]
    groups = linked([wanted, *names])
    # A goal with no variable can follow only from a contradiction, so one group of hypotheses alone is kept.
    reached = set().union(*(group for group in groups if group & wanted or len(groups) == 1))
    return claim_about(claim.variables, (f for f, own in zip(given, names, strict=True) if own <= reached), claim.goals)


def _eliminated(name: str, given: list[Formula], variables: Sequence[str]) -> list[Formula]:
    """Eliminate a variable by the method of Fourier and Motzkin, if it occurs only times constants.

    Each lower bound on it is compared with each upper bound. If that would add hypotheses, they stay as they are.
    """
    place, expansion = variables.index(name), Expansion(variables)
    others = [formula for formula in given if name not in variables_of([formula])]
    lower, upper, equal = list[Condition](), list[Condition](), list[Condition]()
    for condition in (expansion.condition(formula) for formula in given if formula not in others):
        parts = coefficients_in(condition.polynomial, place)
        if len(parts) != 2 or not parts[1].is_constant():
            return given
        slope = parts[1].leading_coefficient()
        # This is the variable minus its bound.
        excess = Condition(condition.polynomial / slope, condition.sign)
        (equal if condition.sign == "==" else lower if slope > 0 else upper).append(excess)
    if equal:
        zero = equal.pop().polynomial
        combined = [Condition(c.polynomial - zero, c.sign) for c in (*lower, *equal)]
        combined += [Condition(zero - c.polynomial, c.sign) for c in upper]
    elif len(lower) * len(upper) <= len(lower) + len(upper):
        combined = [
            Condition(low.polynomial - high.polynomial, ">" if ">" in (low.sign, high.sign) else ">=")
            for low in lower
            for high in upper
        ]
    else:
        return given
    needed = (c for c in combined if not (c.polynomial.is_constant() and c.holds([fmpq(0)] * len(variables))))
    return [*others, *(Comparison(in_few_terms(c.polynomial, variables, ())[0], c.sign, "0") for c in needed)]


def independent_hypotheses(variables: Sequence[str], given: Sequence[Formula]) -> list[ExpressionClaim]:
    """Group hypotheses that share variables. Return, for each group, the claim that no point meets it."""
    names = [variables_of([formula]) for formula in given]
    groups = [[f for f, own in zip(given, names, strict=True) if own & group] for group in linked(names)]
    groups.append([formula for formula, own in zip(given, names, strict=True) if not own])
    return [claim_about(variables, group, [FALSE]) for group in groups if group]


def padded(certificate: Certificate, smaller: ExpressionClaim, claim: ExpressionClaim, problem: Problem) -> Certificate:
    """Turn the polynomial proof of a claim with fewer variables and hypotheses into one of `claim`, which is `problem`.

    If the smaller claim is that its hypotheses contradict each other, the new certificate is vacuous.
    """
    places = [smaller.variables.index(name) if name in smaller.variables else None for name in claim.variables]
    numbers, is_vacuous = [claim.given.index(formula) for formula in smaller.given], smaller.goals == (FALSE,)

    def number(old: int) -> int:
        return numbers[old] if old < len(numbers) else old - len(numbers) + len(claim.given)

    def terms(old: Terms) -> Terms:
        return tuple((text, tuple(0 if p is None else powers[p] for p in places)) for text, powers in old)

    def square(old: Square) -> Square:
        # A contradiction's goal fails by the fact 1 > 0, which no term needs as a factor.
        factors = (number(factor) for factor in old.factors if not (is_vacuous and factor == len(numbers)))
        return replace(old, factors=tuple(factors), base=terms(old.base))

    def identity(old: Identity) -> Identity:
        multiplier, squares = tuple(map(square, old.multiplier)), tuple(map(square, old.squares))
        multiples = tuple(Multiple(number(multiple.fact), terms(multiple.cofactor)) for multiple in old.multiples)
        return Identity((), multiplier + squares, multiples) if is_vacuous else Identity(multiplier, squares, multiples)

    cases = tuple(tuple(map(identity, case)) for case in certificate.proof.cases)
    if is_vacuous:
        cases *= sum(len(goal.sides) for goal in problem.goals)
    return Certificate(PolynomialClaim(*problem.records, certificate.claim.degree, is_vacuous), PolynomialProof(cases))
