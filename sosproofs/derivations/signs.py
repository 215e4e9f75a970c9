"""Parameters, and proofs that a term is positive or not negative when its form shows it."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, reduce
from operator import mul

from certificates import InputError, polynomials
from certificates.derivations import (
    Add,
    Algebra,
    Expect,
    Inverse,
    Multiply,
    Power,
    Sum,
    Symbol,
    Term,
    TermRelation,
    embedded,
    replaced,
    rules,
    shape,
)
from certificates.rationals import rational
from sosproofs.algebra import Reader
from sosproofs.derivations.beginnings import assume, square, whole
from sosproofs.derivations.derivation import Derivation, checked_proof, combine, derive
from sosproofs.derivations.expressions import Expression, Operand, Statement, compared, expression, refusals
from sosproofs.derivations.symbols import constant


def parameter(name: str, conditions: str = "") -> Expression:
    """Return a real number that adds nothing to the degree, and may divide.

    `conditions` are comparisons in text, such as ``"0 < eps < 1/12"``. Other names in them are parameters too. A step
    that needs one assumes it, and it then stands among the hypotheses.

    Examples
    --------
    >>> eps = parameter("eps", "0 < eps < 1/12")
    >>> positive(1 / (1 - 2 * eps)).hypotheses
    (eps < 1/12,)
    """
    symbol = constant(name)
    if not conditions:
        return symbol
    reader = Reader([conditions], first=[name])
    values: dict[Symbol, Term] = {Symbol("variable", other): Symbol("constant", other) for other in reader.variables}
    relations = []
    for condition in reader.conditions(conditions):
        old = embedded(
            polynomials.Relation(polynomials.terms_of(condition.polynomial), condition.sign), reader.variables
        )
        relations.append(TermRelation(replaced(old.left, values), old.sign, replaced(old.right, values)))
    return Expression(symbol.term, tuple(relations))


def nonnegative(value: Operand, *facts: Derivation) -> Derivation:
    """Prove that a term is not negative, from its form, the conditions on its parameters, and `facts`.

    The form may be any sum, product, mean, expectation or quotient of squares, sizes, and terms that a fact bounds.

    Examples
    --------
    >>> from sosproofs.derivations import dot, sizes, unknown
    >>> u = unknown("u", *sizes("d"))
    >>> nonnegative(3 * dot(u, u) ** 3).conclusion
    0 <= 3*|u|^6
    """
    return _signed(expression(value), facts, strict=False)


def positive(value: Operand, *facts: Derivation) -> Derivation:
    """Prove that a term is positive, in the way of `nonnegative`.

    Examples
    --------
    >>> from sosproofs.derivations import count
    >>> positive(parameter("M", "M > 0") / count("n")).conclusion
    0 < M/n
    """
    return _signed(expression(value), facts, strict=True)


def _signed(value: Expression, facts: Sequence[Derivation], strict: bool) -> Derivation:
    known = [*map(checked_proof, facts), *(assume(Statement(condition)) for condition in value.conditions)]
    if (proof := _Signs(known).of(value.term, strict)) is None:
        raise InputError(
            f"{str(value)[:200]} is not plainly {'positive' if strict else 'at least 0'}. Give a proof that it is, or "
            "declare a condition, as in parameter('M', 'M > 0')."
        )
    return proof


def inverse_law(divisor_is_positive: Derivation) -> Derivation:
    """Prove t (1/t) == 1 from 0 < t."""
    return derive(rules.Divide(divisor_is_positive.conclusion.right.term), [divisor_is_positive])


class _Signs:
    """Proves 0 < t or 0 <= t, written so, by recursion on t."""

    def __init__(self, facts: Sequence[Derivation]) -> None:
        self.facts = facts

    def of(self, term: Term, strict: bool) -> Derivation | None:
        proof = self._by_form(term, strict) or self._by_a_fact(term, strict)
        return proof and proof.restate(compared(0, "<" if strict else "<=", Expression(term)))

    def _by_form(self, term: Term, strict: bool) -> Derivation | None:
        match term:
            case str() if rational(term) > 0 or (rational(term) == 0 and not strict):
                return rational(term) * _one()
            case Symbol("count"):
                return whole(Expression(term)) + _one()
            case Power(base, exponent) if exponent % 2 == 0 and not strict:
                return square(Expression(base) ** (exponent // 2))
            case Multiply((first, second)) if first == second and not strict:
                return square(Expression(first))
            case Power(base, exponent):
                proof = self.of(base, strict)
                return proof and reduce(mul, [proof] * exponent, _one())
            case Multiply(factors):
                proofs = [proof for factor in factors if (proof := self.of(factor, strict))]
                return reduce(mul, proofs or [_one()]) if len(proofs) == len(factors) else None
            case Add(parts):
                proofs = [
                    proof for part in parts if (proof := (strict and self.of(part, True)) or self.of(part, False))
                ]
                is_enough = not strict or any(proof.conclusion.relation.sign == "<" for proof in proofs)
                return combine((1, proof) for proof in proofs) if is_enough and len(proofs) == len(parts) else None
            case Expect(inner):
                proof = self.of(inner, strict)
                return proof and proof.expectation()
            case Sum(inner, place, "sum" | "mean" as kind):
                proof = self.of(inner, strict)
                return proof and (proof.mean(place) if kind == "mean" else proof.sum(place))
            case Inverse(divisor) if proof := self.of(divisor, True):
                general = _inverse_is_positive().substitute(t=Expression(divisor), u=Expression(term))
                return general.using(proof, inverse_law(proof))
        return None

    def _by_a_fact(self, term: Term, strict: bool) -> Derivation | None:
        """Look for a fact of which the term is a positive multiple, plus a number that is not negative."""
        for fact in self.facts:
            relation, algebra = fact.conclusion.relation, Algebra(opens_expectations=False, sums="none")
            if shape(relation.slack).symbols != shape(term).symbols:
                continue
            with refusals():
                wanted, known = (
                    {m: Fraction(int(c.p), int(c.q)) for m, c in algebra.expand(side).items()}
                    for side in (term, relation.slack)
                )
            ratios = {wanted.get(m, 0) / known[m] if m in known else 0 for m in {*wanted, *known} - {()}}
            if len(ratios) != 1 or not (ratio := Fraction(ratios.pop())) or (ratio < 0 and relation.sign != "=="):
                continue
            rest = wanted.get((), 0) - ratio * known.get((), 0)
            if rest > 0 or (rest == 0 and (relation.sign == "<" or not strict)):
                return combine([(ratio, fact), (rest, _one())])
        return None


# A polynomial, as a map from exponents to coefficients, and how it compares with 0.
SignedTerms = tuple[dict[tuple[int, ...], int], str]


def contradiction(
    names: tuple[str, ...],
    given: Sequence[SignedTerms],
    goal: SignedTerms,
    squares: Sequence[tuple[int, ...]],
    multiples: Sequence[tuple[int, int]] = (),
) -> Derivation:
    """Prove a small fact about real numbers, because products of the hypotheses and the goal's failure add up to 0.

    Each of `squares` lists the facts in one product, with the failure numbered last. Each of `multiples` is the number
    of an equation, and a whole number that multiplies it.
    """

    def written(polynomial: dict[tuple[int, ...], int]) -> tuple[tuple[str, tuple[int, ...]], ...]:
        return tuple((str(coefficient), exponents) for exponents, coefficient in polynomial.items())

    facts, none = [*given, goal], (0,) * len(names)
    *hypotheses, wanted = (polynomials.Relation(written(p), sign) for p, sign in facts)  # type: ignore[arg-type]
    degrees = [max(map(sum, polynomial)) for polynomial, _ in facts]
    degree = max(sum(degrees[fact] for fact in product) for product in [*squares, *((fact,) for fact, _ in multiples)])
    identity = polynomials.Identity(
        (),
        tuple(polynomials.Square("1", product, written({none: 1})) for product in squares),
        tuple(polynomials.Multiple(fact, written({none: cofactor})) for fact, cofactor in multiples),
    )
    claim = polynomials.PolynomialClaim(names, tuple(hypotheses), (wanted,), degree)
    return derive(rules.Polynomial(claim, polynomials.PolynomialProof(((identity,),))))


@cache
def _one() -> Derivation:
    """Prove 0 < 1."""
    return contradiction((), [], ({(): 1}, ">"), [(), (0,)])


@cache
def _inverse_is_positive() -> Derivation:
    """Prove 0 < u from 0 < t and t u == 1."""
    given: list[tuple[dict[tuple[int, ...], int], str]] = [({(1, 0): 1}, ">"), ({(1, 1): 1, (0, 0): -1}, "==")]
    return contradiction(("t", "u"), given, ({(0, 1): 1}, ">"), [(), (0, 2)], [(1, 1)])
