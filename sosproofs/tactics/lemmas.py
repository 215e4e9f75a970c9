"""Writing polynomial lemmas whose identities are known in advance, so that no solver is needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from flint import fmpq, fmpq_mpoly

from certificates.expressions import PolynomialLemma
from certificates.polynomials import (
    Identity,
    Multiple,
    PolynomialClaim,
    PolynomialProof,
    Relation,
    Sign,
    Square,
    Terms,
    ring,
    terms_of,
)
from sosproofs.algebra import Condition

ONE = fmpq(1)


@dataclass(frozen=True)
class SquareTerm:
    """The term ``weight * (product of factors) * base^2``. A base of None stands for 1."""

    factors: Sequence[Condition] = ()
    weight: fmpq = ONE
    base: fmpq_mpoly | None = None


@dataclass(frozen=True)
class Deduction:
    """The identity ``multiplier * goal = summands + (each equality times its cofactor)``.

    The multiplier is a product of positive facts. A summand may have the goal's failure among its factors.
    """

    goal: Condition
    summands: Sequence[SquareTerm] = ()
    multiples: Sequence[tuple[Condition, fmpq_mpoly]] = ()
    multiplier: SquareTerm | None = SquareTerm()

    def lemma(self, names: Sequence[str]) -> tuple[PolynomialLemma, list[int]]:
        """Return the lemma that this identity proves, and the places of the variables that it mentions."""
        goal, multiplier = self.goal, [] if self.multiplier is None else [self.multiplier]
        multiples = [(equality, cofactor) for equality, cofactor in self.multiples if cofactor and equality.polynomial]
        failure, given = failure_of(goal), list[Condition]()
        for fact in [*(f for term in (*multiplier, *self.summands) for f in term.factors), *(e for e, _ in multiples)]:
            given += [fact] * (fact != failure and fact not in given)
        bases = [term.base for term in (*multiplier, *self.summands) if term.base is not None]
        places = places_in(*(fact.polynomial for fact in (goal, *given)), *bases, *(c for _, c in multiples))

        def written(polynomial: fmpq_mpoly) -> Terms:
            return tuple((text, tuple(powers[place] for place in places)) for text, powers in terms_of(polynomial))

        def square(term: SquareTerm) -> Square:
            base = (("1", (0,) * len(places)),) if term.base is None else written(term.base)
            return Square(str(term.weight), tuple([*given, failure].index(fact) for fact in term.factors), base)

        cases = tuple(
            (
                Identity(
                    tuple(map(square, multiplier)),
                    tuple(map(square, self.summands)),
                    tuple(Multiple(given.index(equality), written(side * c)) for equality, c in multiples),
                ),
            )
            for side in ((1, -1) if goal.sign == "==" else (1,))
        )
        products = [[goal.polynomial, *_factors(term)] for term in multiplier]
        products += [*map(_factors, self.summands), *([equality.polynomial, c] for equality, c in multiples)]
        degree = max((sum(int(f.total_degree()) for f in product) for product in products if all(product)), default=0)
        relations = [Relation(written(fact.polynomial), fact.sign) for fact in (*given, goal)]
        claim = PolynomialClaim(tuple(names[p] for p in places), tuple(relations[:-1]), (relations[-1],), degree)
        return PolynomialLemma(claim, PolynomialProof(cases)), places


def _factors(term: SquareTerm) -> list[fmpq_mpoly]:
    return [*(fact.polynomial for fact in term.factors), *([] if term.base is None else [term.base] * 2)]


def failure_of(goal: Condition) -> Condition:
    """Return what is known if an inequality fails."""
    return Condition(-goal.polynomial, ">=" if goal.sign == ">" else ">")


def places_in(*polynomials: fmpq_mpoly) -> list[int]:
    """List the places of the variables that occur in some polynomials."""
    return sorted({place for p in polynomials for place, degree in enumerate(p.degrees()) if degree > 0})


def combination(weights: Sequence[int | fmpq], polynomials: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
    """Return the sum of some polynomials, each times its weight."""
    return sum(
        (weight * polynomial for weight, polynomial in zip(weights, polynomials, strict=True)), polynomials[0] * 0
    )


def term_by_term(goal: Condition, signs: Sequence[Condition | None]) -> Deduction | None:
    """Prove a goal none of whose terms can be negative. `signs` says of each variable that it is not, if known."""
    polynomial, summands = goal.polynomial, []
    if goal.sign == "==" or min(polynomial.coeffs(), default=0) < 0:
        return None
    is_settled = goal.sign == ">="
    for powers, weight in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        used = [(signs[place], int(power)) for place, power in enumerate(powers) if power]
        if any(sign is None and power % 2 for sign, power in used):
            return None
        if not is_settled and all(sign is not None and sign.sign == ">" for sign, _ in used):
            is_settled = True
            summands.append(SquareTerm([sign for sign, power in used if sign for _ in range(power)], weight))
        else:
            base = polynomial.context().term(1, tuple(power // 2 for power in powers))
            summands.append(SquareTerm([sign for sign, power in used if sign and power % 2], weight, base))
    return Deduction(goal, summands) if is_settled else None


@cache
def antisymmetry() -> PolynomialLemma:
    """Return the lemma: if u >= 0 and -u >= 0, then u = 0."""
    (u,) = ring(1).gens()
    one, goal = terms_of(u**0), Condition(u, "==")
    cases = tuple((Identity((Square("1", (), one),), (Square("1", (side,), one),), ()),) for side in (0, 1))
    claim = PolynomialClaim(("u",), tuple(side.relation for side in goal.sides), (goal.relation,), 1)
    return PolynomialLemma(claim, PolynomialProof(cases))


@cache
def comparison_of_powers(index: int, sign: Sign) -> PolynomialLemma:
    """Return the lemma: if u >= 0 and u^index - v^index has a sign, then u - v has it too."""
    u, v = ring(2).gens()
    goal = Condition(u - v, sign)
    summands = [SquareTerm([Condition(u**index - v**index, sign)]), *_excess(goal, Condition(u, ">="), index)]
    return Deduction(goal, summands, multiplier=None).lemma("uv")[0]


def _excess(goal: Condition, lower: Condition, index: int) -> list[SquareTerm]:
    """Return the binomial expansion of (u + f)^index - u^index, where u is `lower` and f is the goal's failure."""
    return [SquareTerm([lower] * j + [failure_of(goal)] * (index - j), fmpq(math.comb(index, j))) for j in range(index)]


@cache
def arithmetic_geometric(m: int) -> PolynomialLemma:
    """Return this case of the AM-GM inequality, for x, z, s, t >= 0.

    If x^m z = y^(m + 1), then m x s^(m + 1) + z t^(m + 1) >= (m + 1) y t s^m.
    """
    x, z, y, s, t = variables = ring(5).gens()
    first, second, index = x * s ** (m + 1), z * t ** (m + 1), m + 1
    total = m * first + second
    goal, equality = Condition(total - index * y * t * s**m, ">="), Condition(x**m * z - y**index, "==")
    signs = [None if variable == y else Condition(variable, ">=") for variable in variables]

    def times(polynomial: fmpq_mpoly, factors: Sequence[Condition], base: fmpq_mpoly) -> list[SquareTerm]:
        parts = term_by_term(Condition(polynomial, ">="), signs)
        assert parts is not None
        return [SquareTerm([*p.factors, *factors], p.weight, base * (p.base or 1)) for p in parts.summands]

    surplus = (total**index - index**index * first**m * second) / (first - second) ** 2
    summands = times(surplus, (), first - second)
    for j in range(index):
        summands += times(math.comb(index, j) * total**j, [failure_of(goal)] * (index - j), x**0)
    return Deduction(goal, summands, [(equality, index**index * (t * s**m) ** index)], None).lemma("xzyst")[0]
