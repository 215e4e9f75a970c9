"""The proofs that others start from."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any

from flint import fmpq, fmpq_mpoly

from certificates import Certificate, InputError, polynomials, verify
from certificates.data import claimed_rows
from certificates.derivations import AverageClaim, DerivationClaim, Place, Symbol, as_count, embedded, replaced, rules
from certificates.moments import MomentClaim
from sosproofs.algebra import Reader
from sosproofs.derivations.derivation import Derivation, checked_proof, checked_statement, combine, derive
from sosproofs.derivations.expressions import Expression, Operand, Statement, expression, refusals, whole_number
from sosproofs.derivations.symbols import variable


def assume(statement: Statement) -> Derivation:
    """Prove a statement from itself, which then stays as a hypothesis.

    Examples
    --------
    >>> x = variable("x")
    >>> (assume(x >= 1) * assume(x >= 0)).restate(x <= x**2)
    For every real x:
      if 1 <= x
      and 0 <= x
      then x <= x^2
    The derivation has degree at most 2.
    """
    return derive(rules.Assume(checked_statement(statement).relation), (), statement)


def identity(statement: Statement) -> Derivation:
    """Prove a statement whose sides are equal by algebra and the laws of expectation.

    Examples
    --------
    >>> from sosproofs.derivations import expect, random
    >>> y = random("y")
    >>> identity(expect(y - expect(y)) == 0).conclusion
    E[y - E[y]] == 0
    """
    return combine([], checked_statement(statement))


def square(value: Operand) -> Derivation:
    """Prove that a square is not negative.

    Examples
    --------
    >>> square(variable("x") - 1).conclusion
    0 <= (x - 1)^2
    """
    return _any_square().substitute(t=value)


@cache
def _any_square() -> Derivation:
    (t,) = polynomials.ring(1).gens()
    return sum_of_squares(("t",), [(Fraction(1), t)], variable("t") ** 2 >= 0)


def sum_of_squares(
    names: tuple[str, ...], squares: Iterable[tuple[Fraction, fmpq_mpoly]], statement: Statement
) -> Derivation:
    """Prove `statement` from weighted squares that add up to the difference of its sides."""
    squares, ring = list(squares), polynomials.ring(len(names))
    slack = sum((fmpq(*weight.as_integer_ratio()) * base**2 for weight, base in squares), ring.constant(0))
    goal = polynomials.Relation(polynomials.terms_of(slack), ">=")
    claim = polynomials.PolynomialClaim(names, (), (goal,), max(0, int(slack.total_degree())))
    one = polynomials.Square("1", (), polynomials.terms_of(ring.constant(1)))
    terms = tuple(polynomials.Square(str(weight), (), polynomials.terms_of(base)) for weight, base in squares)
    proof = polynomials.PolynomialProof(((polynomials.Identity((one,), terms, ()),),))
    return derive(rules.Polynomial(claim, proof), (), statement)


def whole(n: Expression, factors: int = 1) -> Derivation:
    """Prove that (n - 1)(n - 2) ... (n - factors) is not negative, because n is a positive integer.

    Examples
    --------
    >>> from sosproofs.derivations import count
    >>> whole(count("n"), 2).conclusion
    0 <= (n - 1)*(n - 2)
    """
    with refusals():
        return derive(rules.Whole(as_count(expression(n).term), whole_number(factors, "factors", least=0)))


def expand_total(value: Expression, n: Expression | int | Place, power: int, centred: Derivation) -> Derivation:
    """E (y[1] + ... + y[n])^power in the moments of y, given a proof that E y == 0.

    With an index for `n`, it is the moment of the `independent_sum` over it, whose terms have laws of their own.

    Examples
    --------
    >>> from sosproofs.derivations import assume, count, expect, random
    >>> y = random("y")
    >>> expand_total(y, count("n"), 4, assume(expect(y) == 0)).conclusion
    E[(y[1] + ... + y[n])^4] == 3*n*(n - 1)*E[y^2]^2 + n*E[y^4]
    """
    with refusals():
        over = n if isinstance(n, Place) else as_count(expression(n).term)
        rule = rules.Expand(expression(value).term, over, whole_number(power, "The power"))
    return derive(rule, [checked_proof(centred)])


def lift(proof: Any, data: Any = None, *, goal: int = 0) -> Derivation:
    """Take a polynomial, moment or derivation certificate as a step.

    Parameters
    ----------
    proof : a `certificates.Certificate`, or a result that holds one, as those of `prove` and `certify_moments` do.
    data : the table, if the claim is about one.
    goal : which goal, if a polynomial claim has several.

    Examples
    --------
    >>> from sosproofs import prove
    >>> lift(prove("x*y >= x + y - 1", given=["x >= 1", "y >= 1"])).hypotheses
    (1 <= x, 1 <= y)
    """
    certificate = certificate_of(proof)
    claim = certificate.claim
    if isinstance(claim, polynomials.PolynomialClaim):
        return derive(rules.Polynomial(claim, certificate.proof, whole_number(goal, "goal", least=0)))
    if isinstance(claim, MomentClaim):
        table = rules.ProjectedTable(claim.data, claim.points, claim.whiten)
        return derive(rules.Moment(claim, certificate.proof), table=table, data=data)
    if isinstance(claim, DerivationClaim | AverageClaim):
        return _replayed(certificate, claim.unfolded() if isinstance(claim, AverageClaim) else claim, data)
    raise InputError(f"A {certificate.kind} certificate cannot be a step: give a polynomial, moment or derivation one.")


def _replayed(certificate: Certificate, claim: DerivationClaim, data: Any) -> Derivation:
    rows = None if claim.table is None else claimed_rows(data, claim.table.data)
    if not (outcome := verify(certificate, rows)):
        raise InputError(f"The certificate is invalid. {outcome.reason}")
    made: list[Derivation] = []
    for step in certificate.proof.steps:
        premises = [made[number] for number in step.premises]
        made.append(derive(step.by, premises, Statement(step.claim), table=claim.table, data=rows))
    return made[-1].restate(Statement(claim.conclusion))


def certificate_of(proof: Any) -> Certificate:
    """Return the argument if it is a certificate, and otherwise the certificate that it holds."""
    certificate = getattr(proof, "certificate", proof)
    if not isinstance(certificate, Certificate):
        what = "This result has no certificate" if certificate is None else f"Got {type(proof).__name__}"
        raise InputError(f"{what}. Give a certificate, or the result of a proof.")
    return certificate


def polynomial(source: Any, /, **meanings: Operand) -> Expression:
    """Read a polynomial from text or sympy. Its names are variables, unless `meanings` says otherwise.

    Examples
    --------
    >>> from sosproofs.derivations import expect, random
    >>> expect(polynomial("v x^2 - 0.5", x=random("x")))
    E[v*x^2 - 1/2]
    """
    reader = Reader([source, *meanings])
    sides = embedded(polynomials.Relation(polynomials.terms_of(reader.polynomial(source)), ">="), reader.variables)
    values = {Symbol("variable", name): expression(value).term for name, value in meanings.items()}
    return Expression(replaced(sides.right, values)) - Expression(replaced(sides.left, values))
