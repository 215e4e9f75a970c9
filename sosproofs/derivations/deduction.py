"""A step that the polynomial prover finds."""

from typing import Any

from certificates import InputError
from certificates.derivations.terms import Add, Multiply, Power, Relation, Symbol, Term, shape_of
from certificates.derivations.wording import relation_text
from sosproofs.derivations.beginnings import lift
from sosproofs.derivations.derivation import Derivation, checked_proof, checked_statement, hypotheses_from
from sosproofs.derivations.expressions import Expression, Statement


def deduce(statement: Statement, *premises: Derivation, **options: Any) -> Derivation:
    """Search for a polynomial proof of `statement` from the conclusions of `premises`.

    Each expectation, copy and symbol is taken as an unknown real number, so supply what is needed about them as
    premises. `options` go to `sosproofs.prove`.

    Examples
    --------
    >>> from sosproofs.derivations import assume, expect, random
    >>> from sosproofs.lemmas import jensen
    >>> y = random("y")
    >>> deduce(expect(y) <= 2, jensen(2), assume(expect(y**2) <= 4)).hypotheses
    (E[y^2] <= 4,)
    """
    from sosproofs import prove

    unknowns: dict[Term, Symbol] = {}
    facts = {checked_proof(premise).conclusion: premise for premise in premises}
    goal, *given = (_text(claim.relation, unknowns) for claim in (checked_statement(statement), *facts))
    found = prove(goal, given=given, **options)
    if found.counterexample is not None:
        point = [f"{Expression(term)} = {found.counterexample[unknown.name]}" for term, unknown in unknowns.items()]
        raise InputError(f"{statement} does not follow from these premises alone. Try {', '.join(point) or 'it'}.")
    if found.verdict != "proved":
        raise InputError(f"No proof of {statement} was found. {found.note}")
    general = lift(found)
    present = shape_of(general.conclusion.relation, *(given.relation for given in general.hypotheses)).symbols
    proof = general.substitute({s.name: Expression(term) for term, s in unknowns.items() if s in present})
    for premise in facts.values():
        proof = proof.using(premise) if hypotheses_from(premise.conclusion, proof) else proof
    return proof.restate(statement)


def _text(relation: Relation, unknowns: dict[Term, Symbol]) -> str:
    return relation_text(Relation(_flat(relation.left, unknowns), relation.sign, _flat(relation.right, unknowns)))


def _flat(term: Term, unknowns: dict[Term, Symbol]) -> Term:
    """The term, with a variable for each part that is not a number, sum, product or power."""
    match term:
        case str():
            return term
        case Add(terms) | Multiply(terms):
            return type(term)(tuple(_flat(part, unknowns) for part in terms))
        case Power(inner, exponent):
            return Power(_flat(inner, unknowns), exponent)
    return unknowns.setdefault(term, Symbol("variable", f"t{len(unknowns)}"))
