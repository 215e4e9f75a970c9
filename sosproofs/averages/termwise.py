"""A claim that holds term by term is one about real numbers, for which the polynomial prover has more means."""

from collections.abc import Sequence

from flint import fmpq

from certificates.polynomials import ring
from sosproofs.algebra import Condition, Problem
from sosproofs.averages.certifying import applied, averaged, from_zero
from sosproofs.averages.monomials import Monomial, Polynomial, closed, opened
from sosproofs.averages.vocabulary import Fact, Vocabulary
from sosproofs.derivations import Derivation, Statement, lift, positive
from sosproofs.limits import Deadline, Limits
from sosproofs.prover.search import decide


def by_terms(
    goal: Statement, write: Vocabulary, facts: Sequence[Fact], limits: Limits, deadline: Deadline
) -> Derivation | None:
    """Prove a goal that is one mean or sum, if the facts about one draw or index show that no term is negative."""
    slack = [(*opened(monomial), c) for monomial, c in write.polynomial(goal.relation.slack).items()]
    domains = {domain for _, bound, _, _ in slack for domain, _ in bound}
    scales = {sizes for _, _, sizes, _ in slack}
    if len(domains) != 1 or len(scales) != 1 or any(len(bound) > 1 for _, bound, _, _ in slack):
        return None
    label = domains.pop(), 0
    term = {
        closed([(name, tuple(label if old in bound else old for old in at)) for name, at in factors], ()): c
        for factors, bound, _, c in slack
    }
    pointwise = [fact for fact in facts if all(domain == label[0] for domain, _ in fact.labels)]
    instances = [(fact, tuple((own, label) for own in fact.labels)) for fact in pointwise]
    given = [(fact, at) for fact, at in instances if fact.at(at) and all(map(_is_plain, fact.at(at)))]
    atoms = sorted({atom for p in (term, *(f.at(at) for f, at in given)) for monomial in p for atom, _ in monomial})

    def condition(polynomial: Polynomial, sign: str) -> Condition:
        terms = {tuple(dict(monomial).get(atom, 0) for atom in atoms): c for monomial, c in polynomial.items()}
        return Condition(ring(len(atoms)).from_dict(terms), sign.replace("<", ">"))  # type: ignore[arg-type]

    premises = {condition(fact.at(at), fact.sign).relation: write.instance(fact, at) for fact, at in given}
    values = {f"t{number}": write.expression({((atom, 1),): fmpq(1)}) for number, atom in enumerate(atoms)}
    hypotheses = tuple(Condition.of(relation, len(atoms)) for relation in premises)
    problem = Problem(tuple(values), hypotheses, (condition(term, goal.relation.sign),))
    if not (found := decide(problem, limits, deadline, lambda _: None)):
        return None
    proof = averaged(applied(lift(found), values, *premises.values()), (label,), write)
    return (from_zero(proof) * positive(write.expression({scales.pop(): fmpq(1)}))).restate(goal)


def _is_plain(monomial: Monomial) -> bool:
    """Return whether a monomial has neither a mean nor a size in it."""
    _, bound, sizes = opened(monomial)
    return not bound and not sizes
