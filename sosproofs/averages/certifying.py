"""From an exact solution of a relaxation to a derivation, and the few steps on real numbers that end one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache, reduce
from operator import mul

from flint import fmpq

from certificates import polynomials
from certificates.derivations import Symbol, TermRelation, replaced, rules
from sosproofs.averages.equations import Multiple
from sosproofs.averages.monomials import DRAW, Label, Polynomial, add_to, is_size, product, size_power
from sosproofs.averages.relaxation import Block, Relaxation
from sosproofs.averages.vocabulary import Vocabulary
from sosproofs.derivations import Derivation, Expression, Statement, combine, nonnegative, square
from sosproofs.derivations.derivation import derive
from sosproofs.derivations.expressions import Operand
from sosproofs.derivations.signs import SignedTerms, contradiction
from sosproofs.linear import fraction
from sosproofs.sdp.rounding import ExactPoint

Parts = list[tuple[Operand, Derivation]]


class Certifier:
    """Proves that each block of a solution is not negative. The blocks that hold the failure are proved without it."""

    def __init__(self, relaxation: Relaxation, point: ExactPoint, vocabulary: Vocabulary) -> None:
        self.relaxation, self.vocabulary, self.question = relaxation, vocabulary, relaxation.question
        self.copies = (DRAW, 1) in relaxation.labels
        # The parts add up to the goal, less the failure times the multiplier.
        self.parts: Parts = []
        self.multiplier_parts: Parts = []
        self.multiplier: Polynomial = {}
        rest = dict(self.question.goal)
        for number, squares in point.squares.items():
            block = relaxation.blocks[number]
            bases = [(weight, {block.basis[i]: fmpq(c) for i, c in vector.items()}) for weight, vector in squares]
            bases = [_scaled(weight, base) for weight, base in bases if weight and base]
            gram: Polynomial = {}
            for weight, base in bases:
                add_to(gram, product(base, base), weight)
            for monomial, coefficient in gram.items():
                add_to(rest, relaxation.entry(block.weight, block.exclusions, monomial), -coefficient)
                if block.weight.fails:
                    plain = type(block.weight)(block.weight.facts, block.weight.signs, False)
                    add_to(self.multiplier, relaxation.entry(plain, block.exclusions, monomial), coefficient)
            if bases:
                (self.multiplier_parts if block.weight.fails else self.parts).append((1, self._block(block, bases)))
        multiples: dict[Multiple, fmpq] = defaultdict(fmpq)
        for number, weight in point.free.items():
            multiple = relaxation.relations[number]
            reduced = relaxation.equations.reduced(multiple.polynomial)
            multiples[multiple] += weight / reduced[max(reduced)]
            add_to(rest, multiple.polynomial, -weight / reduced[max(reduced)])
        for multiple, weight in relaxation.equations.division(rest).items():
            multiples[multiple] += weight
        self.parts += equation_parts(multiples, vocabulary)

    def _block(self, block: Block, squares: list[tuple[fmpq, Polynomial]]) -> Derivation:
        write = self.vocabulary
        factors = [write.instance(self.question.facts[number], at, self.copies) for number, at in block.weight.facts]
        for atom, _ in block.weight.signs:
            name, labels = atom[0]
            if is_size(atom):
                factors.append(nonnegative(write.expression({((atom, 1),): fmpq(1)})))
            else:
                fact = self.question.signs[name]
                factors.append(write.instance(fact, tuple(zip(fact.labels, labels, strict=True)), self.copies))
        total = combine((fraction(weight), square(write.expression(base, self.copies))) for weight, base in squares)
        proof = reduce(mul, map(from_zero, factors), total)
        for label, left_out in block.exclusions:
            place, there = write.place(label), write.place(left_out)
            others = proof.single(place)
            others = others.at(**{place.name: there}) if place in others.free_indices else others
            proof = from_zero(others) * nonnegative(write.expression(size_power(label[0], -1)))
        return averaged(proof, self.relaxation.labels, write)


def _scaled(weight: fmpq, base: Polynomial) -> tuple[fmpq, Polynomial]:
    """Take the common factor out of a square's whole coefficients."""
    common = math.gcd(*(int(coefficient) for coefficient in base.values()))
    return weight * common**2, add_to({}, base, fmpq(1, common))


def from_zero(proof: Derivation) -> Derivation:
    """Restate a <= b as 0 <= b - a."""
    claim = proof.conclusion
    if claim.relation.left == "0":
        return proof
    difference = claim.right - claim.left
    return proof.restate(difference > 0 if claim.relation.sign == "<" else difference >= 0)


def averaged(proof: Derivation, labels: tuple[Label, ...], vocabulary: Vocabulary) -> Derivation:
    """Take the mean of both sides over those of some labels that they mention."""
    for place in (vocabulary.place(label) for label in labels if label[0] != DRAW):
        proof = proof.mean(place) if place in proof.free_indices else proof
    return proof.expectation() if proof.is_random else proof


def equation_parts(multiples: Mapping[Multiple, fmpq], vocabulary: Vocabulary) -> Parts:
    """Prove that weighted multiples of equations are zero, with one step for each instance of an equation."""
    cofactors: dict[Multiple, Polynomial] = defaultdict(dict)
    for multiple, weight in multiples.items():
        add_to(cofactors[Multiple(multiple.equation, multiple.at, multiple.over, ())], {multiple.cofactor: weight})
    return [
        (1, averaged(vocabulary.instance(m.equation, m.at) * vocabulary.expression(cofactor), m.over, vocabulary))
        for m, cofactor in cofactors.items()
        if cofactor
    ]


def by_contradiction(
    power: int, goal: Expression, strict: Derivation, multiplier: Derivation, rest: Parts
) -> Derivation:
    """Prove 0 <= g from 0 < s, 0 <= k and s (-g)^power <= k g, to which `rest` adds up. At power 0 it is 0 < g."""
    s, k = strict.conclusion.right, multiplier.conclusion.right
    main = combine(rest, s * (-goal) ** power <= k * goal)
    return applied(_absurd(power), {"g": goal, "s": s, "k": k}, strict, multiplier, main)


@cache
def _absurd(power: int) -> Derivation:
    given: list[SignedTerms] = [
        ({(0, 1, 0): 1}, ">"),
        ({(0, 0, 1): 1}, ">="),
        ({(1, 0, 1): 1, (power, 1, 0): -((-1) ** power)}, ">="),
    ]
    goal: SignedTerms = {(1, 0, 0): 1}, ">=" if power else ">"
    return contradiction(("g", "s", "k"), given, goal, [(0, *[3] * power), (1, 3), (2,)])


def by_powers(power: int, larger: Derivation, raised: Derivation, smaller: Expression) -> Derivation:
    """Prove a <= b from 0 <= b and a^power <= b^power, or a < b if that is strict."""
    lemma = _root(power, raised.conclusion.relation.sign == "<")
    return applied(lemma, {"a": smaller, "b": larger.conclusion.right}, larger, raised)


@cache
def _root(power: int, strict: bool) -> Derivation:
    """If a = b + f with f > 0, then a^power - b^power is a sum of products of b and f."""
    sign = ">" if strict else ">="
    given: list[SignedTerms] = [({(0, 1): 1}, ">="), ({(0, power): 1, (power, 0): -1}, sign)]
    products = [(*[2] * j, *[0] * (power - j)) for j in range(1, power + 1) for _ in range(math.comb(power, j))]
    return contradiction(("a", "b"), given, ({(0, 1): 1, (1, 0): -1}, sign), [*products, (1,)])


def by_both_sides(above: Derivation, below: Derivation, goal: Expression) -> Derivation:
    """Prove g == 0 from 0 <= g and g <= 0."""
    one, g, opposite = (("1", (0,)),), (("1", (1,)),), (("-1", (1,)),)
    given = polynomials.Relation(g, ">="), polynomials.Relation(opposite, ">=")
    claim = polynomials.PolynomialClaim(("g",), given, (polynomials.Relation(g, "=="),), 1)
    cases = tuple(
        (polynomials.Identity((polynomials.Square("1", (), one),), (polynomials.Square("1", (side,), one),), ()),)
        for side in range(2)
    )
    return applied(derive(rules.Polynomial(claim, polynomials.PolynomialProof(cases))), {"g": goal}, above, below)


def applied(lemma: Derivation, values: Mapping[str, Expression], *premises: Derivation) -> Derivation:
    """Use a lemma on real numbers. Each premise proves the hypothesis in its position."""
    proof = lemma.substitute(values)
    wanted = [replaced_in(hypothesis, values) for hypothesis in lemma.hypotheses]
    for hypothesis, premise in dict(zip(wanted, premises, strict=True)).items():
        proof = derive(rules.Discharge(hypothesis), [proof, premise])
    return proof


def replaced_in(statement: Statement, values: Mapping[str, Expression]) -> TermRelation:
    """Put terms for the variables of a statement."""
    terms = {Symbol("variable", name): value.term for name, value in values.items()}
    old = statement.relation
    return TermRelation(replaced(old.left, terms), old.sign, replaced(old.right, terms))
