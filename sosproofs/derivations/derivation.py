"""Proofs as values. Each step passes through the kernel's rule as it is made."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from certificates import Certificate, InputError, InvalidCertificate, verify
from certificates.derivations import (
    Add,
    DerivationClaim,
    DerivationProof,
    Expect,
    Multiply,
    Place,
    ProjectedTable,
    Setting,
    Sign,
    Step,
    TermRelation,
    Theorem,
    conclude,
    describe,
    relation_text,
    rules,
    scope,
    shape,
    shape_of,
)
from sosproofs.derivations.arrays import Vector, summed
from sosproofs.derivations.expansions import expanded, quotients
from sosproofs.derivations.expressions import (
    Expression,
    Operand,
    Statement,
    added,
    compared,
    conditions_of,
    expression,
    limited_step,
    reciprocal,
    refusals,
    whole_number,
)
from sosproofs.derivations.instances import replacements
from sosproofs.derivations.typesetting import relation_latex

if TYPE_CHECKING:
    import networkx

# Enough of a statement to recognise it in an error message.
QUOTED = 300
# A certificate is still written if it needs up to this many times the checker's usual budget.
LARGEST_BUDGET = 10

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Derivation:
    """A checked proof that its `hypotheses` imply its `conclusion`.

    Start from a lemma, `assume`, `square`, `identity` or `lift`, and not from this constructor. Then:

    - ``p + q`` adds two proofs side by side, and ``p + term`` adds a term to both sides; ``-`` takes away
      an equation or a term;
    - ``3 * p`` and ``p / 3`` scale by a positive number, or by a term that is plainly not negative, such as a size,
      a parameter or a square. An equation may be multiplied by any term;
    - ``p * q`` is 0 <= (b - a)(d - c) for a <= b and c <= d, which is written a d <= b d if c is 0.

    An invalid step raises `certificates.InputError` where it is made.

    Examples
    --------
    >>> from sosproofs.derivations import expect, random, square
    >>> y = random("y")
    >>> square(y - expect(y)).expectation().restate(expect(y) ** 2 <= expect(y**2))
    For every random y with finite moments:
      E[y]^2 <= E[y^2]
    The derivation has degree at most 2.
    """

    _theorem: Theorem
    _by: rules.AnyInference
    _premises: tuple["Derivation", ...]
    _table: ProjectedTable | None
    _conditions: tuple[TermRelation, ...] = field(default=(), kw_only=True)
    _first: tuple[TermRelation, ...] = field(default=(), kw_only=True)
    _pseudo: bool = field(default=False, kw_only=True)
    # numpy's scalars would otherwise take over the operators.
    __array_ufunc__ = None

    @property
    def conclusion(self) -> Statement:
        """What is proved."""
        return Statement(self._theorem.conclusion, self._conditions)

    @property
    def conditions(self) -> tuple[Statement, ...]:
        """What was declared of the parameters in its steps. One becomes a hypothesis only when a step needs it."""
        return tuple(map(Statement, self._conditions))

    @property
    def hypotheses(self) -> tuple[Statement, ...]:
        """What was assumed, and has not been discharged."""
        return tuple(map(Statement, self._stated.given))

    @property
    def degree(self) -> int:
        """A bound on the degree of the proof."""
        return self._theorem.degree

    @property
    def has_degree(self) -> bool:
        """Whether it is a sum-of-squares proof of that degree. One that supposes its goal to fail is not."""
        return self._theorem.is_plain

    @property
    def free_indices(self) -> list[Place]:
        """The indices for all of whose values the conclusion holds."""
        return sorted(shape_of(self._theorem.conclusion).free, key=lambda place: place.name)

    @property
    def is_random(self) -> bool:
        """Whether the conclusion is about random terms, and so holds with probability 1."""
        return bool(shape_of(self._theorem.conclusion).chance)

    def under(self, hypotheses: Iterable[Statement]) -> "Derivation":
        """State the theorem with these hypotheses first, whether or not it needs them all."""
        given = [checked_statement(hypothesis).relation for hypothesis in hypotheses]
        with refusals():
            scope([*given, *self._theorem.hypotheses, self._theorem.conclusion])
        return replace(self, _first=tuple(given))

    @cached_property
    def certificate(self) -> Certificate:
        """The whole proof, for `certificates.save` and `certificates.verify`."""
        certificate = Certificate(self._claim, self._proof)
        # The steps are checked already. This adds the limits on a whole file, unless it would read a table again.
        if self._table is None and not verify(certificate):
            if not (outcome := verify(certificate, budget=LARGEST_BUDGET)):
                raise InputError(f"This derivation does not fit in a certificate. {outcome.reason}")
            logger.warning("This certificate is costly to check. Give verify the option --budget %d.", LARGEST_BUDGET)
        return certificate

    @property
    def graph(self) -> "networkx.DiGraph":
        """Steps as numbered nodes with ``rule``, ``claim`` and ``degree``. An edge runs from a premise to its use."""
        from sosproofs.derivations.graph import proof_graph

        return proof_graph(self._proof)

    def restate(self, statement: Statement, *equations: "Derivation") -> "Derivation":
        """Put the fact in another form. Right less left must stay the same, by algebra and the laws of E and sums.

        The two forms may also differ by multiples of `equations`, which are found by division.
        """
        if checked_statement(statement) == self.conclusion:
            return self
        if not equations:
            return derive(rules.Combine(("1",)), [self], statement)
        if any(_sign([equation]) != "==" for equation in equations):
            raise InputError("Only equations can be used to restate a fact. Add an inequality with + instead.")
        difference = Add((statement.relation.slack, Multiply(("-1", self.conclusion.relation.slack))))
        with refusals():
            weights = quotients(difference, [equation.conclusion.relation.slack for equation in equations])
        return combine([(1, self), *zip(weights, equations, strict=True)], statement)

    def then(self, other: "Derivation") -> "Derivation":
        """Chain two proofs: from a <= b and b <= c, conclude a <= c."""
        ends = TermRelation(self._theorem.conclusion.left, _sign([self, other]), other._theorem.conclusion.right)
        return combine([(1, self), (1, other)], Statement(ends))

    def substitute(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> "Derivation":
        """Replace symbols and free indices by name, all at once.

        An array gives way to an array, a vector, or an expression with one free index for each of its subscripts.
        """
        symbols, places = replacements(self._theorem, {**(values or {}), **named})
        return derive(rules.Substitute(symbols, places), [self])

    def at(self, **named: Any) -> "Derivation":
        """Use a statement for all v at one value, as in ``at(v=mu - nu)``, or one for all i at another index."""
        quantified = {each.name for each in shape_of(self._theorem.conclusion).quantified}
        if absent := [name for name in named if name not in quantified]:
            raise InputError(f"{_quoted(self._theorem.conclusion)} is not a statement for all {absent[0]}.")
        return self.substitute(named)

    def sum(self, over: Place) -> "Derivation":
        """Sum both sides over an index."""
        return self._over(over, "sum")

    def mean(self, over: Place) -> "Derivation":
        """Average both sides over an index."""
        return self._over(over, "mean")

    def _over(self, place: Place, kind: Literal["sum", "mean"]) -> "Derivation":
        sides = []
        for side in (self.conclusion.left, self.conclusion.right):
            total = summed(place, side, kind)
            stays = side.term == "0" or (kind == "mean" and place not in shape(side.term).free)
            sides.append(side if stays else total)
        return derive(rules.Average(place, kind), [self], compared(sides[0], _sign([self]), sides[1]))

    def dot(self, vector: Vector) -> "Derivation":
        """Take the dot product of an equation between vectors with another vector."""
        if not isinstance(vector, Vector):
            raise InputError(f"Expected a vector, not {type(vector).__name__}.")
        free = [place for place in shape_of(self._theorem.conclusion).free if place.size == vector.place.size]
        free = [place for place in free if place not in shape(vector.entry.term).free]
        if _sign([self]) != "==" or len(free) != 1:
            raise InputError(f"{_quoted(self._theorem.conclusion)} is not an equation between vectors of that size.")
        return (self * vector[free[0]]).sum(free[0])

    def copy(self, draw: int) -> "Derivation":
        """State a fact about one draw for the independent copy with this number, from 1."""
        draw, sides = whole_number(draw, "The number of a copy"), (self.conclusion.left, self.conclusion.right)
        left, right = (side.copy(draw) if shape(side.term).chance else side for side in sides)
        return derive(rules.InCopy(draw), [self], compared(left, _sign([self]), right))

    def single(self, over: Place) -> "Derivation":
        """From 0 <= f[i] for all i, conclude that each f[i] is at most their sum."""
        term = self.conclusion.right - self.conclusion.left
        return derive(rules.Single(over), [self], term <= summed(over, term, "sum"))

    def pseudo_expectation(self) -> "Derivation":
        """Pass to every pseudo-expectation of this degree that satisfies the hypotheses."""
        passed = replace(self, _pseudo=True)
        with refusals():
            conclude(passed._stated, self._theorem)
        return passed

    def expectation(self) -> "Derivation":
        """Take E of both sides. A hypothesis about a random term means that it holds with probability 1."""
        old = self._theorem.conclusion
        left, right = (Expect(side) if shape(side).chance else side for side in (old.left, old.right))
        return derive(rules.Average(), [self], Statement(TermRelation(left, old.sign, right)))

    def using(self, *lemmas: "Derivation") -> "Derivation":
        """Discharge the hypothesis that each lemma proves. The lemma's own hypotheses take its place."""
        result = self
        for lemma in lemmas:
            known = checked_proof(lemma).conclusion
            if not (proved := hypotheses_from(known, result)):
                listed = "; ".join(map(_quoted, result._theorem.hypotheses)) or "there are none"
                raise InputError(f"{_quoted(known.relation)} is not among the hypotheses: {listed}.")
            for hypothesis in proved:
                result = derive(rules.Discharge(hypothesis), [result, lemma])
        return result

    def __add__(self, other: "Derivation | Operand") -> "Derivation":
        if isinstance(other, Derivation):
            return combine([(1, self), (1, other)])
        left, right = self.conclusion.left + expression(other), self.conclusion.right + other
        return self.restate(Statement(TermRelation(left.term, _sign([self]), right.term)))

    __radd__ = __add__

    def __sub__(self, other: "Derivation | Operand") -> "Derivation":
        return self + -1 * (other if isinstance(other, Derivation) else expression(other))

    def __mul__(self, other: "Derivation | Operand") -> "Derivation":
        if isinstance(other, Expression | Real):
            if isinstance(expression(other).term, str) or _sign([self]) == "==":
                return combine([(other, self)])
            from sosproofs.derivations.signs import nonnegative

            other = nonnegative(other)
        first, second = self.conclusion, checked_proof(other).conclusion
        first, second = (second, first) if first.relation.left == "0" != second.relation.left else (first, second)
        if second.relation.left == "0":
            left, right = second.right * first.left, second.right * first.right
        else:
            left, right = expression(0), (first.right - first.left) * (second.right - second.left)
        sign: Sign = "<" if first.relation.sign == second.relation.sign == "<" else "<="
        return derive(
            rules.Product(), [self, checked_proof(other)], Statement(TermRelation(left.term, sign, right.term))
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Operand) -> "Derivation":
        return self * reciprocal(other)

    @property
    def _stated(self) -> DerivationClaim:
        """The theorem, without the hypotheses that its table makes true."""
        facts = () if self._table is None else self._table.facts
        given = tuple(known for known in dict.fromkeys(self._first + self._theorem.hypotheses) if known not in facts)
        return DerivationClaim(given, self._theorem.conclusion, self.degree, self._table, self._pseudo)

    @property
    def _claim(self) -> Any:
        return self._stated

    @property
    def _proof(self) -> DerivationProof:
        """Each step once, after its premises. There is no recursion, because proofs can be deep."""
        numbers: dict[Derivation, int] = {}
        steps: dict[object, tuple[int, Step]] = {}
        pending = [self]
        while pending:
            if waiting := [premise for premise in pending[-1]._premises if premise not in numbers]:
                pending += reversed(waiting)
            elif (done := pending.pop()) not in numbers:
                cited = tuple(numbers[premise] for premise in done._premises)
                step = Step(done._theorem.conclusion, done.degree, done._by, cited)
                # Steps that were made twice become one. A moment certificate is too large to compare.
                key = done if isinstance(step.by, rules.Moment) else step
                numbers[done], _ = steps.setdefault(key, (len(steps), step))
        return DerivationProof(tuple(step for _, step in steps.values()))

    def __repr__(self) -> str:
        return describe(self._stated, self._theorem.is_plain)

    def _repr_latex_(self) -> str:
        given = r",\; ".join(map(relation_latex, self._stated.given))
        return rf"$\{{{given}\}} \vdash_{{{self.degree}}} {relation_latex(self._theorem.conclusion)}$"


@limited_step()
def derive(
    by: rules.AnyInference,
    premises: Sequence[Derivation] = (),
    stated: Statement | None = None,
    *,
    table: ProjectedTable | None = None,
    data: Any = None,
) -> Derivation:
    """Make one step, if the kernel accepts it."""
    relation = None if stated is None else checked_statement(stated).relation
    tables = [found for found in (table, *(premise._table for premise in premises)) if found is not None]
    if any(found != tables[0] for found in tables):
        raise InputError("These proofs are about different data, points or scalings, so they cannot be combined.")
    setting = Setting(tables[0] if tables else None, data)
    cited = [premise._theorem for premise in premises]
    try:
        theorem = rules.infer(by, cited, relation, setting)
        scope([*theorem.hypotheses, theorem.conclusion])
    except InvalidCertificate as error:
        if relation is None:
            raise InputError(str(error)) from None
        raise InputError(
            f"Cannot derive {_quoted(relation)}. {error}{_shortfall(by, cited, relation, setting)}"
        ) from None
    declared = conditions_of([*(premise.conclusion for premise in premises), *([] if stated is None else [stated])])
    return Derivation(theorem, by, tuple(premises), setting.table, _conditions=declared)


def _shortfall(by: rules.AnyInference, premises: Sequence[Theorem], wanted: TermRelation, setting: Setting) -> str:
    """Return what a step would still need in order to give `wanted`, if that is where it fails."""
    with suppress(InputError):
        known = rules.infer(by, premises, None, setting).conclusion
        if not rules.implies(known, wanted):
            rest = expanded(Add((wanted.slack, Multiply(("-1", known.slack))))).term
            if rest == "0":
                return f" It gives only {known.sign} between these two sides."
            needed: Sign = "<=" if known.sign == wanted.sign == "<" else wanted.sign
            return f" It would follow if also {_quoted(TermRelation('0', needed, rest))}." * (
                needed != "==" or known.sign == "=="
            )
    return ""


def combine(parts: Iterable[tuple[Operand, Derivation]], statement: Statement | None = None) -> Derivation:
    """Add up weighted proofs in one step, and restate the sum as `statement` if there is one.

    An inequality takes a number that is not negative, and an equation takes any term.

    Examples
    --------
    >>> from sosproofs.derivations import square, variable
    >>> a, b = variable("a"), variable("b")
    >>> combine([(0.5, square(a - b)), (0.5, square(a + b))], 0 <= a**2 + b**2).conclusion
    0 <= a^2 + b^2
    """
    weighted = [(expression(weight), checked_proof(proof)) for weight, proof in parts]
    weighted = [(weight, proof) for weight, proof in weighted if weight.term != "0"]
    proofs = [proof for _, proof in weighted]
    if statement is None:
        left = added(weight * proof.conclusion.left for weight, proof in weighted)
        right = added(weight * proof.conclusion.right for weight, proof in weighted)
        statement = compared(left, _sign(proofs), right)
    return derive(rules.Combine(tuple(weight.term for weight, _ in weighted)), proofs, statement)


def hypotheses_from(known: Statement, proof: Derivation) -> list[TermRelation]:
    """Return the hypotheses of a proof that restate `known`. One written alike spares expanding the others."""
    if known.relation in proof._theorem.hypotheses:
        return [known.relation]
    with refusals():
        return [wanted for wanted in proof._theorem.hypotheses if rules.implies(known.relation, wanted)]


def checked_proof(value: object) -> Derivation:
    """Return the value if it is a proof, and otherwise raise an error."""
    if not isinstance(value, Derivation):
        raise InputError(f"Expected a Derivation, not {type(value).__name__}. Use assume() or lift() to make one.")
    return value


def checked_statement(value: object) -> Statement:
    """Return the value if it is a statement, and otherwise raise an error."""
    if not isinstance(value, Statement):
        raise InputError(
            f"Expected a comparison of Expressions, such as polynomial('x^2') <= 1, not {type(value).__name__}."
        )
    return value


def _sign(proofs: Sequence[Derivation]) -> Sign:
    return rules.sign_of_sum([checked_proof(proof)._theorem for proof in proofs])


def _quoted(relation: TermRelation) -> str:
    with refusals():
        text = relation_text(relation)
    return text if len(text) <= QUOTED else text[:QUOTED] + "..."
