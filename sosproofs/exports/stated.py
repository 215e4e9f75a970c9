"""A stated claim in the form that a proof assistant can take: each root is a variable with its hypotheses."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from flint import fmpq_mpoly

from certificates.expressions import (
    Comparison,
    Definition,
    Disjunction,
    Expression,
    Formula,
    Known,
    Operation,
    StatedClaim,
    Translation,
    exponent_of,
    is_number,
)
from certificates.polynomials import Implication, Relation
from certificates.rationals import rational

NodeKind = Literal["number", "variable", "+", "-", "*", "/", "^", "abs", "max", "min"]


@dataclass(frozen=True)
class ExportedExpression:
    """An expression with whole numbers and whole exponents only, and the polynomial in the names that it equals.

    `number` is the value of a number, the position of a variable among the names, or the exponent of a power.
    """

    kind: NodeKind
    polynomial: fmpq_mpoly = field(compare=False)
    operands: tuple["ExportedExpression", ...] = ()
    number: int = 0

    @property
    def is_arithmetic(self) -> bool:
        """Return whether this operation is one that polynomials allow, which includes division by a numeral."""
        return self.kind not in ("abs", "max", "min") and (self.kind != "/" or self.operands[1].kind == "number")

    def parts(self) -> Iterator["ExportedExpression"]:
        """Yield every part of the expression, each after its own operands."""
        for operand in self.operands:
            yield from operand.parts()
        yield self


@dataclass(frozen=True)
class Compared:
    """A comparison of two expressions."""

    left: ExportedExpression
    sign: str
    right: ExportedExpression


@dataclass(frozen=True)
class Either:
    """The statement that in at least one of `options`, every proposition holds."""

    options: tuple[tuple["Compared | Either", ...], ...]


Proposition = Compared | Either


class StatedTheorem:
    """The variables, hypotheses and goals of a claim's theorem, tied to the facts of the kernel's translation.

    Attributes
    ----------
    names : the identifier of each variable of the translation.
    bound : the positions, among `names`, of the variables that the theorem is about: the claim's own and the roots.
    hypotheses : what defines each root, that no denominator is zero, and then the claim's own hypotheses.
    goals : the claim's goals.
    facts : for each of `hypotheses`, the facts of the translation that it gives.
    propositions : the proposition that each hypothesis or goal of the translation, or any part of one, stands for.
    sources : for each definition of the translation other than a root, the first expression that it names.
    """

    def __init__(self, claim: StatedClaim) -> None:
        self.translation = Translation(claim)
        self.names = [identifier(name) for name in self.translation.names]
        self.bound = list(range(len(claim.variables)))
        self.sources: dict[int, ExportedExpression] = {}
        self._conditions: dict[Proposition, list[Known]] = {}
        self.propositions: dict[Known, Proposition] = {}
        given, self.goals = self._propositions(claim.given), self._propositions(claim.goals)
        self.hypotheses = [*self._conditions, *given]
        self.facts = [*self._conditions.values(), *([fact] for fact in self.translation.given)]
        for fact, proposition in zip(
            [*self.translation.given, *self.translation.goals], [*given, *self.goals], strict=True
        ):
            self._tie(fact, proposition)

    def definition_of(self, node: ExportedExpression) -> tuple[int, Definition] | None:
        """Return the position and the definition of the name of a quotient, a maximum or a minimum, if it has one."""
        if node.kind == "/" and node.operands[1].polynomial.is_constant():
            return None
        return self._definition(node.polynomial)

    def definition_at(self, position: int) -> Definition:
        """Return the definition of the name at this position. The defined names come last."""
        return self.translation.definitions[position - len(self.names)]

    def _definition(self, name: fmpq_mpoly) -> tuple[int, Definition]:
        position = list(name.degrees()).index(1)
        return position, self.definition_at(position)

    def _tie(self, fact: Known, proposition: Proposition) -> None:
        self.propositions[fact] = proposition
        if isinstance(fact, Disjunction) and isinstance(proposition, Either):
            for facts, option in zip(fact.options, proposition.options, strict=True):
                for part, stated in zip(facts, option, strict=True):
                    self._tie(part, stated)

    def _propositions(self, formulas: Sequence[Formula]) -> tuple[Proposition, ...]:
        return tuple(
            Compared(self._node(formula.left), formula.sign, self._node(formula.right))
            if isinstance(formula, Comparison)
            else Either(tuple(map(self._propositions, formula.options)))
            for formula in formulas
        )

    def _node(self, expression: Expression) -> ExportedExpression:
        polynomial = self.translation.polynomial(expression).value
        if isinstance(expression, str):
            if not is_number(expression):
                return ExportedExpression("variable", polynomial, number=self.translation.names.index(expression))
            value = rational(expression)
            if value < 0:
                return ExportedExpression("-", polynomial, (self._node(str(-value)),))
            if value.denominator > 1:
                return ExportedExpression(
                    "/", polynomial, tuple(self._node(str(part)) for part in value.as_integer_ratio())
                )
            return ExportedExpression("number", polynomial, number=value.numerator)
        if expression.op == "^" or expression.op == "root":
            return self._power(expression, polynomial)
        return self._noted(ExportedExpression(expression.op, polynomial, tuple(map(self._node, expression.of))))

    def _power(self, operation: Operation, polynomial: fmpq_mpoly) -> ExportedExpression:
        base, exponent = self._node(operation.of[0]), exponent_of(operation)
        if exponent.denominator > 1:
            root = (
                operation if operation.op == "root" else Operation("^", (operation.of[0], f"1/{exponent.denominator}"))
            )
            base = self._root(self.translation.polynomial(root).value, base)
        times = abs(exponent.numerator)
        power = base if times == 1 else ExportedExpression("^", base.polynomial**times, (base,), times)
        return power if exponent >= 0 else self._noted(ExportedExpression("/", polynomial, (self._node("1"), power)))

    def _root(self, name: fmpq_mpoly, base: ExportedExpression) -> ExportedExpression:
        position, definition = self._definition(name)
        root, zero = ExportedExpression("variable", name, number=position), self._node("0")
        power = ExportedExpression("^", name**definition.index, (root,), definition.index)
        conditions = Compared(power, "==", base), Compared(root, ">=", zero), Compared(base, ">=", zero)
        for condition, fact in zip(conditions, definition.facts, strict=False):
            self._require(condition, fact)
        if position not in self.bound:
            self.bound.append(position)
        return root

    def _noted(self, node: ExportedExpression) -> ExportedExpression:
        if not node.is_arithmetic and (named := self.definition_of(node)) is not None:
            position, definition = named
            self.sources.setdefault(position, node)
            if node.kind == "/":
                self._require(Compared(node.operands[1], "!=", self._node("0")), definition.facts[1])
        return node

    def _require(self, condition: Compared, fact: Known) -> None:
        """Make a condition a hypothesis of the theorem. A fact rests on the first condition that gives it."""
        facts = self._conditions.setdefault(condition, [])
        if fact not in self.propositions:
            facts.append(fact)
            self.propositions[fact] = condition


def identifier(name: str) -> str:
    """Return a name that is no keyword, library name or name of ours. Different names stay different."""
    if re.fullmatch("[a-z][0-9]*", name):
        return name
    return f"v_{name}" if name.isascii() else f"u_{name.encode().hex()}"


def formulas_of(claim: Implication) -> tuple[tuple[Formula, ...], tuple[Formula, ...]]:
    """Write the hypotheses and the goals of a polynomial claim as stated formulas."""

    def joined(operator: Literal["+", "*"], parts: Sequence[Expression], empty: str) -> Expression:
        return Operation(operator, tuple(parts)) if len(parts) > 1 else parts[0] if parts else empty

    def formula(relation: Relation) -> Comparison:
        terms = []
        for text, exponents in relation.polynomial:
            size = abs(rational(text))
            pairs = zip(claim.variables, exponents, strict=True)
            powers = [Operation("^", (name, str(power))) for name, power in pairs if power]
            term = joined("*", [*[str(size)] * (size != 1), *powers], "1")
            terms.append(Operation("-", (term,)) if rational(text) < 0 else term)
        return Comparison(joined("+", terms, "0"), relation.sign, "0")

    return tuple(map(formula, claim.given)), tuple(map(formula, claim.goals))
