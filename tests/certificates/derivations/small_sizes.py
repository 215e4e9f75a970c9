"""A derivation written out at small sizes, with each step checked there by the kernel's rule for polynomials.

This shares nothing with the kernel's algebra of sums or its substitution. Sums are added up, E runs over a few
outcomes, and a substitution changes what a symbol evaluates to. Symbols of degree 0 get random numbers. The others stay
variables, or with `on_a_line` lie on one random line, which keeps the polynomials of a long proof small.
"""

import math
from fractions import Fraction
from itertools import count, product
from random import Random

from flint import fmpq

from certificates import Certificate, polynomials, verify
from certificates.derivations import (
    Add,
    Copy,
    Expect,
    Inverse,
    Multiply,
    Place,
    Power,
    Setting,
    Sum,
    Symbol,
    TermRelation,
    Total,
    moment_of_independent_sum,
    moment_of_total,
    parts_of,
    replay,
    rules,
    shape,
    shape_of,
)

LAW = [fmpq(1, 3), fmpq(2, 3)]
# These have the Gaussian's moments up to one more than their key.
GAUSSIANS = {
    0: {0: 1},
    2: {-1: fmpq(1, 2), 1: fmpq(1, 2)},
    4: {0: fmpq(1, 2), **dict.fromkeys((-1, 1), fmpq(1, 6)), **dict.fromkeys((-2, 2), fmpq(1, 12))},
    6: {0: fmpq(7, 18), **{sign * k: fmpq(1, d) for k, d in ((1, 4), (2, 20), (3, 180)) for sign in (-1, 1)}},
}
VARIABLES = 40
SIGNS = {"<=": ">=", "<": ">", "==": "=="}


class World:
    """The value of each symbol. `changed` has those that a substitution gave a term, to be evaluated in `outer`."""

    def __init__(self, sizes, on_a_line, gaussian, outer=None, changed=(), at=None):
        self.sizes, self.on_a_line, self.outer, self.at = sizes, on_a_line, outer, at
        self.changed = {(symbol.sort, symbol.name): (symbol, term) for symbol, term in changed}
        self.outcomes = [((k, g), p * q) for k, p in enumerate(LAW) for g, q in GAUSSIANS[gaussian].items()]
        self.ring, self.gaussian = polynomials.ring(1 if on_a_line else VARIABLES), gaussian
        self.entries, self.means, self.unused, self.rng = {}, {}, count(), Random(0)

    def size(self, size):
        return int(self.value(size, {}).leading_coefficient())

    def value(self, term, at, draw=0):
        """`at` has the value of each free place, and the outcome of each draw."""
        if not isinstance(term, Sum | Expect) or shape(term).chance or self.outer is not None:
            return self._value(term, at, draw)
        key = term, *(at[name] for name in sorted(place.name for place in shape(term).free))
        if key not in self.means:
            self.means[key] = self._value(term, at, draw)
        return self.means[key]

    def _value(self, term, at, draw):
        match term:
            case str():
                return self.ring.constant(fmpq(*Fraction(term).as_integer_ratio()))
            case Symbol():
                return self._entry(term, [at[place.name] for place in term.at], at, draw)
            case Add(terms) | Multiply(terms):
                values = (self.value(part, at, draw) for part in terms)
                return (
                    sum(values, self.value("0", {}))
                    if isinstance(term, Add)
                    else math.prod(values, start=self.value("1", {}))
                )
            case Power(base, exponent):
                return self.value(base, at, draw) ** exponent
            case Inverse(divisor):
                return self.ring.constant(1 / self.value(divisor, at).leading_coefficient())
            case Copy(inner, number):
                return self.value(inner, at, number)
            case Total(inner, size):
                return sum(self.value(inner, at, k + 1) for k in range(self.size(size)))
            case Sum(inner, place, kind):
                size = self.size(place.size)
                draws = [k + 1 if kind == "independent" else draw for k in range(size)]
                total = sum(self.value(inner, {**at, place.name: k}, draws[k]) for k in range(size))
                return total / size if kind == "mean" else total
        return sum(p * self.value(term.term, at | found) for found, p in self.all_outcomes(term.term))

    def _entry(self, symbol, indices, at, draw):
        if self.outer is not None:
            own = Symbol(symbol.sort, symbol.name, tuple(Place(f"k{k}", "1") for k in range(len(indices))))
            written, term = self.changed.get((symbol.sort, symbol.name), (own, own))
            draws = {key: outcome for key, outcome in at.items() if isinstance(key, int)}
            places = dict(zip((place.name for place in written.at), indices, strict=True))
            return self.outer.value(term, self.at | draws | places, draw)
        if symbol.sort in ("count", "normal"):
            return self.ring.constant(self.sizes.get(symbol.name, 2) if symbol.sort == "count" else at[draw][1])
        key = symbol.sort, symbol.name, *indices, at[draw][0] if symbol.sort in ("random", "sample") else None
        if key not in self.entries:
            number = self.ring.constant(fmpq(self.rng.randrange(1, 10**4), 10007))
            if symbol.sort in ("variable", "random", "arbitrary"):
                gens = self.ring.gens()
                number = number + self.rng.randrange(1, 10**4) * gens[0] if self.on_a_line else gens[next(self.unused)]
            self.entries[key] = number
        return self.entries[key]

    def all_outcomes(self, term):
        draws = sorted(set(self._draws(term, 0)))
        for choice in product(self.outcomes, repeat=len(draws)):
            yield (
                dict(zip(draws, (o for o, _ in choice), strict=True)),
                math.prod((p for _, p in choice), start=fmpq(1)),
            )

    def _draws(self, term, draw):
        if not shape(term).chance:
            return
        if isinstance(term, Total) or getattr(term, "kind", "") == "independent":
            yield from range(1, 1 + self.size(parts_of(term)[1]))
        elif isinstance(term, Symbol):
            yield draw
        else:
            for part in parts_of(term):
                yield from self._draws(part, getattr(term, "draw", draw))


def check_at(certificate, on_a_line=True, gaussian=0, steps=None, **sizes):
    """Check each step at one random choice of its indices and outcomes. `steps` may replace the certificate's."""
    world, rng, theorems = World(sizes, on_a_line, gaussian), Random(1), replay(certificate.proof, Setting(None, None))
    for number, (step, theorem) in enumerate(zip(steps or certificate.proof.steps, theorems, strict=True)):
        premises = [theorems[cited] for cited in step.premises]
        relations = [step.claim, *theorem.hypotheses, *(premise.conclusion for premise in premises)]
        at = {draw: rng.choice(world.outcomes)[0] for draw in range(10)}
        at |= {
            p.name: rng.randrange(world.size(p.size))
            for r in relations[::-1]
            for p in sorted(shape_of(r).free, key=str)
        }
        goal = world.value(step.claim.slack, at)
        assert goal.total_degree() <= step.degree, f"step {number} has a higher degree"
        terms = list(_terms(world, step.by, premises, theorem, at))
        assert _follows(goal, step.claim.sign, terms), f"step {number} does not follow at {sizes}"


def _terms(world, by, premises, theorem, at):
    """Yield the weights, each with the facts that it multiplies, that add up to a step's slack."""
    known = [premise.conclusion for premise in premises]

    def fact(relation, at=at, draw=0, world=world):
        return world.value(relation.slack, at, draw), relation.sign

    one = world.value("1", {})
    match by:
        case rules.Combine(weights):
            yield from ((world.value(weight, at), [fact(given)]) for weight, given in zip(weights, known, strict=True))
        case rules.Product():
            yield one, [(value, "<" if sign == "<" else "<=") for value, sign in map(fact, known)]
        case rules.Average(None):
            yield from ((one * p, [fact(known[0], at | found)]) for found, p in world.all_outcomes(known[0].slack))
        case rules.Average(place, kind):
            size = world.size(place.size)
            yield from (
                (one / (size if kind == "mean" else 1), [fact(known[0], at | {place.name: k})]) for k in range(size)
            )
        case rules.Single(place):
            others = [k for k in range(world.size(place.size)) if k != at.get(place.name, 0)]
            yield from ((one, [fact(known[0], at | {place.name: k})]) for k in others)
        case rules.InCopy(draw):
            yield one, [fact(known[0], draw=draw)]
        case rules.Substitute(values, places):
            real = [(symbol, term) for symbol, term in values if symbol.sort != "arbitrary"]
            inner, under = (World(world.sizes, world.on_a_line, world.gaussian, world, v, at) for v in (values, real))
            for old in premises[0].hypotheses:
                assert any(_gives(world, new, under, old, at) for new in theorem.hypotheses), "a hypothesis is lost"
            yield one, [fact(known[0], at | {old.name: at.get(new.name, 0) for old, new in places}, world=inner)]
        case rules.Discharge(hypothesis):
            at = {place.name: 0 for place in shape_of(hypothesis).free} | at
            assert _follows(fact(hypothesis, at)[0], hypothesis.sign, [(one, [fact(known[1], at)])])
            yield one, [fact(known[0])]
        case _:
            if isinstance(by, rules.Expand):
                assert not fact(_expansion(Add((by.term, Multiply(("-1", Expect(by.term))))), by))[0]
            result = by.apply(premises, Setting(None, None)).conclusion
            assert not isinstance(by, rules.Whole | rules.Divide) or fact(result)[0].leading_coefficient() >= 0
            yield one, [fact(result, {place.name: 0 for place in shape_of(result).free} | at)]


def _gives(world, new, under, old, at):
    """Whether each instance of an old hypothesis, in the world of a substitution, is that instance of a new one."""
    places = sorted(shape_of(old).free, key=str)
    everywhere = product(*(range(under.size(place.size)) for place in places))
    instances = (at | dict(zip((place.name for place in places), found, strict=True)) for found in everywhere)
    return old.sign == new.sign and all(under.value(old.slack, i) == world.value(new.slack, i) for i in instances)


def _expansion(term, by):
    if isinstance(by.count, Place):
        total, formula = Sum(term, by.count, "independent"), moment_of_independent_sum(term, by.count, by.power)
    else:
        total, formula = Total(term, by.count), moment_of_total(term, by.count, by.power)
    return TermRelation(Expect(Power(total, by.power)), "==", formula)


def _follows(goal, sign, terms):
    """Ask the polynomial rule. An equation may be read either way round."""
    only_equations = all(facts[0][1] == "==" for _, facts in terms)
    return any(
        _is_valid(goal, sign, [(turn * w, facts) for w, facts in terms]) for turn in (1, -1)[: 1 + only_equations]
    )


def _is_valid(goal, sign, terms):
    written, one = polynomials.terms_of, polynomials.terms_of(goal.context().constant(1))
    given, squares, equations = [], [], []
    for weight, facts in terms:
        numbers = tuple(range(len(given), len(given) + len(facts)))
        given += [polynomials.Relation(written(value), SIGNS[own]) for value, own in facts]
        if facts[0][1] == "==":
            equations.append((numbers[0], weight))
        else:
            squares.append(polynomials.Square(str(weight.leading_coefficient()), numbers, one))
    cases = tuple(
        (
            polynomials.Identity(
                (polynomials.Square("1", (), one),),
                tuple(squares),
                tuple(polynomials.Multiple(number, written(turn * weight)) for number, weight in equations),
            ),
        )
        for turn in (1, -1)[: 1 + (sign == "==")]
    )
    products = [goal, *(math.prod((value for value, _ in facts), start=weight) for weight, facts in terms)]
    degree = max(0, *(int(found.total_degree()) for found in products))
    names = tuple(f"t{k}" for k in range(goal.context().nvars()))
    claim = polynomials.PolynomialClaim(
        names, tuple(given), (polynomials.Relation(written(goal), SIGNS[sign]),), degree
    )
    return bool(verify(Certificate(claim, polynomials.PolynomialProof(cases))))
