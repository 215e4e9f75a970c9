"""The rules of inference. Each tests its premises and returns its conclusion.

A `Theorem` says: in every model in which all its hypotheses hold, its conclusion holds. `terms` defines both words.
A hypothesis about a random term thus says that it is true with probability 1, never that it is true at one outcome.
Likewise a hypothesis with a free place, or an arbitrary symbol, says that it is true at every value of these.
No rule turns a hypothesis into an implication, which is why E or a sum may be taken under any hypotheses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from msgspec import Struct

from certificates import polynomials
from certificates.data import DataReference
from certificates.derivations import copies
from certificates.derivations.algebra import vanishes
from certificates.derivations.atoms import pay_for
from certificates.derivations.embedding import degree_of_nonzero_parts, embedded, is_plain
from certificates.derivations.substitution import Substitution
from certificates.derivations.terms import (
    PROJECTION,
    Add,
    Chance,
    Copy,
    Expect,
    Index,
    Inverse,
    Multiply,
    Place,
    Power,
    Shape,
    Sign,
    Sum,
    Symbol,
    Term,
    TermRelation,
    Total,
    as_count,
    family,
    shape,
    shape_of,
)
from certificates.errors import require
from certificates.moments import MomentClaim, MomentProof, Points
from certificates.moments.rule import MOMENT
from certificates.polynomials.rule import POLYNOMIAL
from certificates.rationals import rational
from certificates.schema import Record

CENTRED = TermRelation(Expect(PROJECTION), "==", "0")
SCALED = TermRelation(Expect(Power(PROJECTION, 2)), "==", "1")


class ProjectedTable(Record, frozen=True):
    """What the projection v.p means: p is drawn from these points, and v has |v| = 1, or E (v.p)^2 = 1 if `whiten`."""

    data: DataReference
    points: Points
    whiten: bool = False

    @property
    def facts(self) -> tuple[TermRelation, ...]:
        """What holds of the projection by definition. A proof may assume these without the claim's giving them."""
        return (CENTRED,) * self.points.centre + (SCALED,) * self.whiten


@dataclass(frozen=True)
class Theorem:
    """Hypotheses, a conclusion, and the degree that the steps of its proof count up to.

    That count bounds the degree of a sum-of-squares proof unless `is_plain` is false. See `infer` for when it is.
    An equation is `two_sided` if it rests on a proof of each of its two inequalities. Only a difference of squares
    can multiply those, so a multiple by a term of odd degree would need one degree more than is counted.
    """

    hypotheses: tuple[TermRelation, ...]
    conclusion: TermRelation
    degree: int
    is_plain: bool = True
    two_sided: bool = False


@dataclass(frozen=True)
class Setting:
    """What every step of one derivation shares."""

    table: ProjectedTable | None
    data: Any


class Inference(Struct, frozen=True, forbid_unknown_fields=True, tag_field="rule"):
    """A rule with its arguments. `arity` is the number of premises that it takes, if that is fixed."""

    arity: ClassVar[int | None] = 0


class Assume(Inference, frozen=True, tag="assume"):
    """A relation follows from itself."""

    relation: TermRelation

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        return Theorem((self.relation,), self.relation, shape_of(self.relation).degree)


class Polynomial(Inference, frozen=True, tag="polynomial"):
    """What a polynomial certificate proves of real variables: the goal with this number, under its hypotheses."""

    claim: polynomials.PolynomialClaim
    proof: polynomials.PolynomialProof
    goal: int = 0

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        claim = self.claim
        require(0 <= self.goal < len(claim.goals), "The polynomial certificate has no such goal.")
        POLYNOMIAL.check(claim, self.proof, None)
        hypotheses = tuple(embedded(relation, claim.variables) for relation in claim.given)
        plain = all(is_plain(claim, case) for case in self.proof.cases)
        two_sided = any(case[0].squares for case in self.proof.cases)
        return Theorem(hypotheses, embedded(claim.goals[self.goal], claim.variables), claim.degree, plain, two_sided)


class Moment(Inference, frozen=True, tag="moment"):
    """What a moment certificate proves of the projection."""

    claim: MomentClaim
    proof: MomentProof

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        claim = self.claim
        same_table = setting.table == ProjectedTable(claim.data, claim.points, claim.whiten)
        require(same_table, "The moment certificate is not about the claim's data, points and scaling.")
        MOMENT.check(claim, self.proof, setting.data)
        return Theorem((), TermRelation(Expect(Power(PROJECTION, claim.degree)), "<=", claim.bound), claim.degree)


class Whole(Inference, frozen=True, tag="whole"):
    """(n - 1) ... (n - factors) >= 0 for a positive integer n: either no factor is negative, or one is zero."""

    count: str | Symbol
    factors: int

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        require(0 <= self.factors <= copies.MAX_DEGREE, f"The factors must number 0 to {copies.MAX_DEGREE}.")
        return Theorem(
            (), TermRelation("0", "<=", Multiply(copies.falling(as_count(self.count), 1, self.factors + 1))), 0
        )


class Combine(Inference, frozen=True, tag="combine"):
    """A weighted sum: inequalities by positive numbers, and equations by any terms. The empty sum is 0 == 0."""

    arity = None
    weights: tuple[Term, ...]

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        require(len(self.weights) == len(premises), "A combination needs one weight for each premise.")
        parts, degrees, plain = [], [0], True
        for weight, premise in zip(self.weights, premises, strict=True):
            positive = isinstance(weight, str) and rational(weight) > 0
            require(positive or premise.conclusion.sign == "==", "An inequality's weight must be a positive number.")
            parts.append(Multiply((weight, premise.conclusion.slack)))
            degrees.append(shape(weight).degree + premise.degree)
            if premise.two_sided and shape(weight).degree % 2:
                plain = False
        conclusion = TermRelation("0", sign_of_sum(premises), Add(tuple(parts)))
        return Theorem(_hypotheses(premises), conclusion, max(degrees), plain)


class Product(Inference, frozen=True, tag="product"):
    """From a <= b and c <= d, 0 <= (b - a)(d - c)."""

    arity = 2

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        first, second = (premise.conclusion for premise in premises)
        sign: Sign = "<" if first.sign == second.sign == "<" else "<="
        conclusion = TermRelation("0", sign, Multiply((first.slack, second.slack)))
        return Theorem(_hypotheses(premises), conclusion, sum(premise.degree for premise in premises))


class Substitute(Inference, frozen=True, omit_defaults=True, tag="substitute"):
    """A theorem about any value of a symbol's sort holds for a term that always has such a value.

    Each relation takes every value of its own places and arbitrary symbols, so these change in the conclusion alone.
    """

    arity = 1
    values: tuple[tuple[Symbol, Term], ...]
    places: tuple[tuple[Place, Place], ...] = ()

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        (premise,), values, places = premises, dict(self.values), dict(self.places)
        require(len(set(map(family, values))) == len(self.values), "A symbol is replaced twice.")
        whole = shape_of(*premise.hypotheses, premise.conclusion)
        pay_for(whole.size * max((shape(term).size for term in values.values()), default=0) // 4)
        for symbol, term in values.items():
            _check_replacement(symbol, term, whole)
        everywhere = Substitution({symbol: term for symbol, term in values.items() if symbol.sort != "arbitrary"})
        same_sizes = all(everywhere.resized(old).size == new.size for old, new in places.items())
        require(same_sizes and len(places) == len(self.places), "An index gives way to one index of the same size.")
        for old in premise.hypotheses:
            brought = {new.name for side in (old.left, old.right) for new in everywhere.brought_into(side)}
            captured = any(own.name in brought for own in shape_of(old).quantified)
            require(not captured, "A hypothesis would capture an index or an arbitrary symbol of a replacement.")
        hypotheses = tuple(_substituted(old, everywhere, {}) for old in premise.hypotheses)

        substitution = Substitution(values)
        indeterminates = [old for old in whole.symbols if isinstance(old, Symbol) and shape(old).degree]
        degrees = [shape(substitution.values.get(old, old)).degree for old in indeterminates]
        # A hypothesis keeps its arbitrary symbols, and `Discharge` relies on each use counting its full degree.
        degrees += [1 for own in shape_of(*premise.hypotheses).quantified if isinstance(own, Symbol)]
        conclusion = _substituted(premise.conclusion, substitution, places)
        return Theorem(hypotheses, conclusion, premise.degree * max(degrees, default=0))


def _check_replacement(symbol: Symbol, term: Term, whole: Shape) -> None:
    """Require that a term always has a value that the symbol could have, in a theorem of this shape."""
    new, name = shape(term), f"The {symbol.sort} {symbol.name[:40]!a}"
    require(shape(symbol).degree or not new.degree, f"{name} has degree 0, and so must its replacement.")
    require(len(set(symbol.at)) == len(symbol.at), f"{name} must be written with a different index in each position.")
    if symbol.sort == "count":
        as_count(term)
    elif symbol.sort in ("variable", "constant", "arbitrary"):
        # A theorem with nothing random in it can be applied outcome by outcome, but not inside an E.
        pointwise = not whole.chance and family(symbol) not in whole.enclosed
        require(pointwise or not new.chance, f"{name} stands for a fixed number here, not for a random term.")
    else:
        require(symbol.sort in ("random", "sample"), f"{name} has a fixed law, and cannot be replaced.")
        require(new.chance < Chance.COPIES, f"{name} can be replaced only by a term about one draw.")
        shared = [s for s in new.symbols & whole.symbols if isinstance(s, Index) or s.sort == "normal"]
        require(not shared, f"{name} is independent of a symbol that its replacement mentions.")


def _substituted(old: TermRelation, substitution: Substitution, places: dict[Place, Place]) -> TermRelation:
    return TermRelation(substitution.of(old.left, places), old.sign, substitution.of(old.right, places))


class Average(Inference, frozen=True, omit_defaults=True, tag="expectation"):
    """What holds with probability 1 holds on average. What holds at each value of a place holds summed `over` it."""

    arity = 1
    over: Place | None = None
    kind: Literal["sum", "mean"] = "sum"

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        (premise,) = premises
        old = premise.conclusion
        left, right = (
            side if side == "0" else Sum(side, self.over, self.kind) if self.over else Expect(side)
            for side in (old.left, old.right)
        )
        return Theorem(premise.hypotheses, TermRelation(left, old.sign, right), premise.degree)


class InCopy(Inference, frozen=True, tag="copy"):
    """What holds with probability 1 of one draw holds of each copy."""

    arity = 1
    draw: int

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        (premise,) = premises
        old = premise.conclusion
        copied = TermRelation(Copy(old.left, self.draw), old.sign, Copy(old.right, self.draw))
        return Theorem(premise.hypotheses, copied, premise.degree)


class Single(Inference, frozen=True, tag="single"):
    """If no term of a sum is negative, each is at most the sum."""

    arity = 1
    over: Place

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        (premise,) = premises
        slack = premise.conclusion.slack
        return Theorem(premise.hypotheses, TermRelation(slack, "<=", Sum(slack, self.over)), premise.degree)


class Divide(Inference, frozen=True, tag="divide"):
    """From 0 < t, t (1/t) == 1."""

    arity = 1
    term: Term

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        (premise,) = premises
        conclusion = TermRelation(Multiply((self.term, Inverse(self.term))), "==", "1")
        shape_of(conclusion)
        positive = implies(premise.conclusion, TermRelation("0", "<", self.term))
        require(positive, "The premise does not show that the divisor is positive.")
        return Theorem(premise.hypotheses, conclusion, premise.degree, premise.degree == 0)


class Expand(Inference, frozen=True, tag="expand"):
    """From E y == 0, the expansion of E (y[1] + ... + y[count])^power, or of an independent sum over a place."""

    arity = 1
    term: Term
    count: str | Symbol | Place
    power: int

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        (premise,), term, count = premises, self.term, self.count
        most = copies.MAX_UNEQUAL_DEGREE if isinstance(count, Place) else copies.MAX_DEGREE
        require(2 <= self.power <= most, f"The power must be from 2 to {most}.")
        if isinstance(count, Place):
            moment = Expect(Power(Sum(term, count, "independent"), self.power))
            formula = copies.moment_of_independent_sum(term, count, self.power)
        else:
            moment = Expect(Power(Total(term, count), self.power))
            formula = copies.moment_of_total(term, count, self.power)
        degree = shape(moment).degree + max(0, premise.degree - shape(term).degree)
        centred = implies(premise.conclusion, TermRelation(Expect(term), "==", "0"))
        require(centred, "The premise does not show that the term is centred.")
        return Theorem(premise.hypotheses, TermRelation(moment, "==", formula), degree, not premise.two_sided)


class Discharge(Inference, frozen=True, tag="discharge"):
    """The second premise proves a hypothesis of the first, which then gives way to the second's hypotheses."""

    arity = 2
    hypothesis: TermRelation

    def apply(self, premises: Sequence[Theorem], setting: Setting) -> Theorem:
        main, lemma = premises
        require(self.hypothesis in main.hypotheses, "The first premise has no such hypothesis.")
        own_degree = degree_of_nonzero_parts(Add((self.hypothesis.left, self.hypothesis.right)))
        require(implies(lemma.conclusion, self.hypothesis), "The second premise does not prove it.")
        kept = tuple(hypothesis for hypothesis in main.hypotheses if hypothesis != self.hypothesis)
        # Each use of the hypothesis was counted at `own_degree` or more, and now grows to the degree of its proof.
        degree = max(main.degree, lemma.degree, -(-main.degree * lemma.degree // max(own_degree, 1)))
        plain = (own_degree > 0 or lemma.degree == 0) and not (lemma.two_sided and self.hypothesis.sign == "==")
        return Theorem(kept + lemma.hypotheses, main.conclusion, degree, plain)


Beginning = Assume | Polynomial | Moment | Whole
AnyInference = Beginning | Combine | Product | Substitute | Average | InCopy | Single | Divide | Expand | Discharge


def infer(
    inference: AnyInference, premises: Sequence[Theorem], stated: TermRelation | None, setting: Setting
) -> Theorem:
    """Apply a rule, and put its conclusion in the `stated` form if there is one.

    The degree stops being that of a sum-of-squares proof at a polynomial step with a multiplier, and where a hypothesis
    of degree 0 is replaced by a proof of higher degree, because the count does not say how often it was used. It
    also stops where a `two_sided` equation is, or may have been, multiplied by a term of odd degree. A theorem of
    degree 0 is about numbers alone, and a number that is not negative is a square.

    Without hypotheses, a plain theorem's slack is a sum of squares. Their leading terms cannot cancel, so the degree
    is the slack's own. The projection is left out of this, since its direction has a hypothesis that is not written.
    """
    require(inference.arity in (None, len(premises)), f"The rule takes {inference.arity} premises.")
    for premise in premises:
        pay_for(shape_of(*premise.hypotheses, premise.conclusion).size)
    derived = inference.apply(premises, setting)
    conclusion = derived.conclusion if stated is None else stated
    pay_for(shape_of(*derived.hypotheses, derived.conclusion).size)
    degree = max(derived.degree, shape_of(conclusion).degree)
    require(implies(derived.conclusion, conclusion), "The stated relation is not what the rule gives.")
    for relation in (*derived.hypotheses, conclusion):
        # Otherwise "almost surely, for all v" and "for all v, almost surely" could differ.
        if relation.sign == "<" and (found := shape_of(relation)).chance:
            require(found.quantified == found.free, "A random relation with an arbitrary symbol cannot be strict.")
    plain = degree == 0 or (derived.is_plain and all(premise.is_plain for premise in premises))
    if plain and not derived.hypotheses and PROJECTION not in shape_of(conclusion).symbols:
        degree = shape_of(conclusion).degree
    two_sided = conclusion.sign == "==" and degree > 0 and any(theorem.two_sided for theorem in (derived, *premises))
    return Theorem(tuple(dict.fromkeys(derived.hypotheses)), conclusion, degree, plain, two_sided)


def implies(known: TermRelation, wanted: TermRelation) -> bool:
    """Return whether two relations have the same slack, and `wanted` asks no more. An equation reads both ways."""
    if wanted.sign not in (known.sign, "<="):
        return False
    if (known.left, known.right) == (wanted.left, wanted.right):
        return True
    signs = ("-1", "1") if known.sign == "==" else ("-1",)
    return vanishes([Add((known.slack, Multiply((sign, wanted.slack)))) for sign in signs])


def sign_of_sum(premises: Sequence[Theorem]) -> Sign:
    """A sum is strict if any part is, and an equation only if all are."""
    signs = {premise.conclusion.sign for premise in premises}
    return "<" if "<" in signs else "<=" if "<=" in signs else "=="


def _hypotheses(premises: Sequence[Theorem]) -> tuple[TermRelation, ...]:
    return tuple(hypothesis for premise in premises for hypothesis in premise.hypotheses)
