"""Writing a polynomial in few symbols: collected by its named parts, with each coefficient in factors."""

from collections.abc import Collection, Sequence

from flint import fmpq, fmpq_mpoly

from certificates.expressions import Expression
from sosproofs.algebra.trees import applied, joined


def grouped(polynomial: fmpq_mpoly, places: Collection[int]) -> list[tuple[fmpq_mpoly, fmpq_mpoly]]:
    """Write a polynomial as a sum of coefficients times monomials in the variables at some places."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    for powers, value in polynomial.to_dict().items():
        inside = tuple(power * (place in places) for place, power in enumerate(powers))
        groups.setdefault(inside, {})[tuple(a - b for a, b in zip(powers, inside, strict=True))] = value
    ring = polynomial.context()
    return [(ring.from_dict(terms), ring.term(1, powers)) for powers, terms in groups.items()]


def coefficients_in(polynomial: fmpq_mpoly, place: int) -> list[fmpq_mpoly]:
    """List the coefficients of the powers of one variable, from the power 0 up."""
    parts, variable = [], polynomial.context().gens()[place]
    while polynomial:
        polynomial, rest = divmod(polynomial, variable)
        parts.append(rest)
    return parts


def in_few_terms(polynomial: fmpq_mpoly, names: Sequence[str], named: Collection[int]) -> tuple[Expression, int]:
    """Return a polynomial as an expression, with a positive term first, and the number of monomials written in it."""
    terms, count = list[tuple[fmpq, list[Expression]]](), 0
    for coefficient, monomial in grouped(polynomial, named):
        weight, factors = coefficient.factor()
        length, last = sum(len(f) for f, _ in factors if len(f) > 1), _powers(monomial.monoms()[0], names)
        if 0 < length < len(coefficient) or (len(coefficient) > 1 and last):
            factors.sort(key=lambda factor: len(factor[0]))
            sums = ((_sum([(c, _powers(m, names)) for m, c in factor.terms()]), power) for factor, power in factors)
            terms.append((weight, [*(_power(base, power) for base, power in sums), *last]))
            count += length
        else:
            terms += [(c, [*_powers(m, names), *last]) for m, c in coefficient.terms()]
            count += len(coefficient)
    if terms and terms[0][0] < 0:
        terms.sort(key=lambda term: term[0] < 0)
    return _sum(terms), count


def _sum(terms: Sequence[tuple[fmpq, list[Expression]]]) -> Expression:
    products = (
        (weight, joined("*", factors if factors and abs(weight) == 1 else [str(abs(weight)), *factors]))
        for weight, factors in terms
    )
    return joined("+", [product if weight > 0 else applied("-", product) for weight, product in products] or ["0"])


def _powers(exponents: Sequence[int], names: Sequence[str]) -> list[Expression]:
    return [_power(name, power) for name, power in zip(names, exponents, strict=True) if power]


def _power(base: Expression, power: int) -> Expression:
    return base if power == 1 else applied("^", base, str(power))
