"""The kernel's expansions, read back as expressions."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq

from certificates.derivations import (
    FIXED,
    MANY,
    Algebra,
    Expansion,
    Monomial,
    Place,
    Sum,
    Term,
    rebuilt,
    replaced,
    shape,
)
from certificates.work import spend
from sosproofs.derivations.expressions import Expression, added, limited_step, multiplied
from sosproofs.derivations.symbols import expect, total

# Looking through one term of a remainder takes about this many nanoseconds.
DIVISION_WORK = 1_000


@limited_step()
def expanded(term: Term) -> Expression:
    """Return a term multiplied out, with each expectation of a sum split up."""
    algebra = Algebra(opens_expectations=True)
    return polynomial_of(algebra.expand(term), algebra)


def quotients(term: Term, divisors: Sequence[Term]) -> list[Expression]:
    """Divide a term by several others, with as little opened as leaves no remainder, and return the quotients."""
    for algebra in (Algebra(False, "none"), Algebra(True, "outer"), Algebra(True)):
        rest, found = dict(algebra.expand(term)), [dict[Monomial, fmpq]() for _ in divisors]
        leading = [(max(p, key=_order), p, q) for p, q in zip(map(algebra.expand, divisors), found, strict=True) if p]
        while rest:
            spend(DIVISION_WORK * (len(rest) + len(leading)))
            top = max(rest, key=_order)
            if not (fitting := [entry for entry in leading if Counter(entry[0]) <= Counter(top)]):
                break
            lead, divisor, quotient = fitting[0]
            factor = tuple(sorted((Counter(top) - Counter(lead)).elements()))
            quotient[factor] = share = rest[top] / divisor[lead]
            for monomial, value in divisor.items():
                product = tuple(sorted(factor + monomial))
                if new := rest.pop(product, 0) - share * value:
                    rest[product] = new
        if not rest:
            break
    return [polynomial_of(quotient, algebra) for quotient in found]


def _order(monomial: Monomial) -> tuple[int, Monomial]:
    return len(monomial), monomial[::-1]


def polynomial_of(expansion: Expansion, algebra: Algebra) -> Expression:
    """Return a polynomial in the algebra's atoms."""
    return added(Fraction(int(c.p), int(c.q)) * product_of(monomial, algebra) for monomial, c in expansion.items())


def product_of(monomial: Monomial, algebra: Algebra) -> Expression:
    """Return a monomial in the algebra's atoms."""
    factors = []
    for atom, power in Counter(monomial).items():
        draw, source, inside, bound = algebra.atoms[atom]
        if bound:
            factor = _sum_of(inside, bound, algebra)
        elif draw == MANY and inside:
            factor = total(product_of(inside, algebra), Expression(source))
        elif draw == FIXED and inside:
            factor = expect(product_of(inside, algebra))
        else:
            factor = Expression(readable(source))
            factor = factor.copy(draw) if draw > 0 else factor
        factors.append(factor**power)
    return multiplied(factors)


def _sum_of(inside: Monomial, bound: tuple[Place, ...], algebra: Algebra) -> Expression:
    term = product_of(inside, algebra).term
    for place in reversed(bound):
        term = Sum(term, place)
    return Expression(readable(term))


def readable(term: Term) -> Term:
    """Give ordinary names to the places of sums that the kernel named."""
    if not shape(term).general:
        return term
    if isinstance(term, Sum) and not term.place.name[0].isalpha():
        taken = {named.name for named in (*shape(term).free, *shape(term).symbols)}
        names = (letter + "'" * primes for primes in range(len(taken) + 1) for letter in "ijkl")
        place = Place(next(name for name in names if name not in taken), term.place.size)
        return Sum(readable(replaced(term.term, {}, {term.place: place})), place, term.kind)
    return rebuilt(term, readable)
