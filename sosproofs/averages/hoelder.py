"""Hoelder's inequality at an even power k, whose semidefinite program would need k labels and be far too large.

It says that mean(w f1 ... fk)^k <= mean(w f1^k) ... mean(w fk^k), and is AM-GM on the k ways to deal the factors round.
"""

from collections import Counter
from collections.abc import Mapping
from functools import reduce
from operator import and_, mul

from flint import fmpq

from sosproofs.averages.certifying import averaged, equation_parts
from sosproofs.averages.equations import Equations
from sosproofs.averages.monomials import Label, Polynomial, add_to, closed, is_size, product
from sosproofs.averages.vocabulary import Fact, Vocabulary
from sosproofs.derivations import Derivation, Expression, Statement, combine, nonnegative, square
from sosproofs.derivations.hurwitz import means_of

# Below these powers the search finds a shorter proof, and past them AM-GM outgrows the checker's usual budget.
LEAST_POWER, MAX_POWER = 4, 8


def by_hoelder(
    goal: Statement, write: Vocabulary, equations: Equations, signs: Mapping[str, Fact]
) -> Derivation | None:
    """Prove a goal if it is an instance of the inequality, in which the weight and each factor are monomials."""
    slack = write.polynomial(goal.relation.slack)
    terms = sorted(equations.reduced(slack).items(), key=lambda term: term[1])
    if goal.relation.sign != "<=" or len(terms) != 2 or terms[0][1] != -terms[1][1]:
        return None
    (smaller, _), (larger, scale) = terms
    sizes = tuple(power for power in smaller if is_size(power[0]))
    left, right = ([atom for atom, k in side if not is_size(atom) for _ in range(k)] for side in (smaller, larger))
    owners = {labels for atom in (*left, *right) for _, labels in atom}
    k = len(left)
    if len(set(left)) != 1 or len(owners) != 1 or len(owner := owners.pop()) != 1 or owner[0][1] >= 0:
        return None
    if k % 2 or not max(len(right), LEAST_POWER) <= k <= MAX_POWER:
        return None
    labels = [(owner[0][0], number) for number in range(k)]
    powers = [Counter(name for name, _ in atom) for atom in right] + [Counter[str]()] * (k - len(right))
    common = reduce(and_, powers)
    weight = Counter({name: count if name in signs else count - count % 2 for name, count in common.items()})
    # Rounding up is right for a Boolean symbol, and for any other the check below fails.
    factors = [Counter({name: -(-count // k) for name, count in (own - weight).items()}) for own in powers]

    def at(names: Counter[str], label: Label) -> Expression:
        return write.expression({closed([(name, (label,)) for name in names.elements()], ()): fmpq(1)}, copies=True)

    def mean_of(names: Counter[str]) -> Polynomial:
        return {closed([(name, (labels[0],)) for name in names.elements()], labels[:1]): fmpq(1)}

    raised = (Counter({name: k * count for name, count in factor.items()}) for factor in factors)
    proved = product(*(mean_of(weight + power) for power in raised))
    add_to(proved, product(*[mean_of(sum(factors, weight))] * k), -1)
    rest = add_to(dict(slack), product(proved, {sizes: scale}), -1)
    if equations.reduced(rest):
        return None
    turns = [reduce(mul, (at(factors[(i + turn) % k], labels[i]) for i in range(k))) for turn in range(k)]
    proof = means_of(*((turn, 1) for turn in turns))
    for label in labels:
        for name, count in weight.items():
            if count % 2:
                proof *= write.instance(signs[name], ((signs[name].labels[0], label),), copies=True)
            if count > 1:
                proof *= square(at(Counter({name: count // 2}), label))
    proof = averaged(proof, tuple(labels), write) * nonnegative(write.expression({sizes: scale}))
    return combine([(1, proof), *equation_parts(equations.division(rest), write)], goal)
