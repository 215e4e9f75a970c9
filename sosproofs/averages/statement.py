"""A claim as it was typed, in the language of derivations.

That language has only polynomials. So a quotient, a root, an absolute value, a minimum or a maximum becomes a new
symbol, with hypotheses that define it.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from certificates import InputError
from certificates.derivations import POWER, Place, Sum, Symbol, TermRelation, shape, term_text, terms
from certificates.expressions import Comparison, Expression, Formula, Operation, is_number
from sosproofs.algebra.averages import SUMS, USUAL_SIZE, AveragedClaim, subscripts
from sosproofs.derivations import Expression as Value
from sosproofs.derivations import Statement, assume, expect, nonnegative
from sosproofs.derivations.expressions import added, expression, multiplied, reciprocal
from sosproofs.derivations.instances import pattern_of


@dataclass(frozen=True)
class Definition:
    """A new symbol, the operation that it stands for, and the operands. A root has its `index`."""

    symbol: Value
    operation: str
    operands: tuple[Value, ...]
    index: int = 2

    @property
    def name(self) -> str:
        """The name of the new symbol, without its subscripts."""
        return str(self.symbol).partition("[")[0]

    @property
    def hypotheses(self) -> list[Statement]:
        """Statements that hold exactly if the operation is defined and the symbol has its value."""
        new, first, last = self.symbol, self.operands[0], self.operands[-1]
        if self.operation == "inverse":
            return [first * new == 1]
        if self.operation == "root":
            return [new**self.index == first, *([new >= 0] if self.index % 2 == 0 else [])]
        if self.operation == "abs":
            return [new**2 == first**2, first <= new, -first <= new]
        bounds = [first <= new, last <= new] if self.operation == "max" else [new <= first, new <= last]
        return [(new - first) * (new - last) == 0, *bounds]

    def __str__(self) -> str:
        inside = ", ".join(map(str, self.operands))
        if self.operation == "root":
            return f"{self.symbol} is " + (f"sqrt({inside})" if self.index == 2 else f"root({inside}, {self.index})")
        if self.operation == "inverse":
            return f"{self.symbol} is 1/{term_text(self.operands[0].term, POWER)}"
        return f"{self.symbol} is {self.operation}({inside})"


class AveragedStatement:
    """The `given` statements, the `goal`, the `definitions` among the hypotheses, and a `note` on the reading."""

    def __init__(self, claim: AveragedClaim) -> None:
        if len(claim.goals) != 1:
            raise NeedsWritingOut("With E or a sum over an index, the claim must be one comparison. Prove each apart.")
        goal, given = _comparison(claim.goals[0]), [_comparison(formula) for formula in claim.given]
        if goal.sign == "!=":
            raise NeedsWritingOut("With E or a sum over an index, the claim must compare by <, <=, =, >= or >.")
        sides = [side for comparison in (goal, *given) for side in (comparison.left, comparison.right)]
        sums = [node for side in sides for node in _nodes(side) if not isinstance(node, str) and node.op in SUMS]
        self._counts = {str(node.of[2]) for node in sums}
        self._indices = {str(node.of[1]) for node in sums}
        self._indices |= {index for side in sides for name in _names(side) for index in subscripts(name)[1]}
        self._names = {subscripts(name)[0] for side in sides for name in _names(side)} | self._counts | self._indices
        self._dimensions = _dimensions(sides, self._counts)
        inside = {stem for side in sides for stem in _stems(side, within_e=True)}
        self._random = inside - _fixed(goal, given) - self._counts
        self.definitions: list[Definition] = []
        self._defined: dict[object, Value] = {}
        self._stated: list[Statement] = []
        for comparison in given:
            self._stated += self._statements(comparison)
        (self.goal,) = self._statements(goal)
        defining = [found for new in self.definitions for found in new.hypotheses]
        self.given = list(dict.fromkeys([*self._stated, *defining]))
        notes = [f"Here {', '.join(map(str, self.definitions))}."] if self.definitions else []
        if fixed := sorted(inside - self._random - self._counts):
            notes.append(f"A letter that also stands outside E is not random: {', '.join(fixed)}.")
        self.note = " ".join(notes)

    def _statements(self, comparison: Comparison) -> list[Statement]:
        left, right = (self._value(side, {}) for side in (comparison.left, comparison.right))
        if comparison.sign == "!=":
            self._define("inverse", left - right)
            return []
        left, right = (right, left) if ">" in comparison.sign else (left, right)
        return [Statement(TermRelation(left.term, comparison.sign.replace(">", "<"), right.term))]  # type: ignore[arg-type]

    def _size(self, name: str) -> str | Symbol:
        return name if is_number(name) else Symbol("count", name)

    def _value(self, tree: Expression, bound: dict[str, str]) -> Value:
        """Translate a tree, within sums that give each of the `bound` indices a size."""
        if isinstance(tree, str):
            return self._leaf(tree, bound)
        if tree.op in SUMS:
            inner, index, size = tree.of[0], str(tree.of[1]), str(tree.of[2])
            summand = self._value(inner, {**bound, index: size}).term
            return Value(Sum(summand, Place(index, self._size(size)), tree.op))  # type: ignore[arg-type]
        if tree.op == "/":
            return self._value(tree.of[0], bound) * self._inverse(self._value(tree.of[1], bound))
        if tree.op in ("^", "root"):
            power = Fraction(str(tree.of[1]))
            return self._power(self._value(tree.of[0], bound), power if tree.op == "^" else 1 / power)
        operands = [self._value(operand, bound) for operand in tree.of]
        match str(tree.op):
            case "+":
                return added(operands)
            case "*":
                return multiplied(operands)
            case "-":
                return -operands[0]
            case "E":
                return expect(operands[0])
            case "abs":
                return self._define("abs", operands[0])
        return reduce(lambda first, second: self._define(tree.op, first, second), operands)

    def _leaf(self, name: str, bound: dict[str, str]) -> Value:
        if is_number(name):
            return expression(Fraction(name))
        stem, indices = subscripts(name)
        if stem in self._indices:
            raise NeedsWritingOut(f"The index {stem} can only be a subscript, unless its sum runs to a number.")
        near = re.fullmatch(r"(.+?)(?:_\w+|[0-9]+)", stem)
        if near and near[1] in self._dimensions and not indices:
            raise NeedsWritingOut(f"{stem} singles out an entry of {near[1]}. Write {near[1]}_k for any one entry.")
        sizes = self._dimensions.get(stem, ())
        if len(indices) != len(sizes):
            raise InputError(f"{stem} stands both with and without subscripts, or with different numbers of them.")
        sort: terms.Sort = "count" if stem in self._counts else "random" if stem in self._random else "variable"
        return Value(Symbol(sort, stem, tuple(map(Place, indices, map(self._size, sizes)))))

    def _power(self, base: Value, power: Fraction) -> Value:
        base = base if power.denominator == 1 else self._root(base, power.denominator)
        return (self._inverse(base) if power < 0 else base) ** abs(power.numerator)

    def _root(self, value: Value, index: int) -> Value:
        """Give each factor a root of its own if all vary and none is negative, so that a square can tell them apart."""
        factors = value.term.terms if isinstance(value.term, terms.Multiply) else ()
        if factors and all((shape(f).chance or shape(f).free) and self._is_signed(Value(f)) for f in factors):
            return multiplied(self._define("root", Value(factor), index=index) for factor in factors)
        return self._define("root", value, index=index)

    def _is_signed(self, value: Value) -> bool:
        try:
            nonnegative(value, *map(assume, self._stated))
        except InputError:
            return False
        return True

    def _inverse(self, value: Value) -> Value:
        match value.term:
            case str() | Symbol("count"):
                return reciprocal(value)
            case terms.Multiply(factors):
                return multiplied(self._inverse(Value(factor)) for factor in factors)
            case terms.Power(base, exponent):
                return self._inverse(Value(base)) ** exponent
        return self._define("inverse", value)

    def _define(self, operation: str, *operands: Value, index: int = 2) -> Value:
        """Return the symbol for an operation. One that differs only in the names of its indices has the same array."""
        pattern, places = pattern_of(together := terms.Add(tuple(operand.term for operand in operands)))
        key = operation, index, pattern
        if key not in self._defined:
            stem = {"inverse": "inv"}.get(operation, operation)
            name = next(name for number in itertools.count(1) if (name := f"{stem}{number}") not in self._names)
            self._names.add(name)
            self._defined[key] = Value(Symbol("random" if shape(together).chance else "variable", name, places))
            self.definitions.append(Definition(self._defined[key], operation, operands, index))
        first = self._defined[key].term
        return Value(Symbol(first.sort, first.name, tuple(places)))  # type: ignore[union-attr]


class NeedsWritingOut(InputError):
    """No derivation can state the claim, though the ordinary prover can if its sizes are numbers."""


def _comparison(formula: Formula) -> Comparison:
    if not isinstance(formula, Comparison):
        raise NeedsWritingOut("'or' cannot stand beside E or a sum. Write x (x - 1) = 0 for 'x = 0 or x = 1'.")
    return formula


def _nodes(tree: Expression) -> Iterator[Expression]:
    yield tree
    if isinstance(tree, Operation):
        for operand in tree.of[:1] if tree.op in SUMS else tree.of:
            yield from _nodes(operand)


def _names(tree: Expression) -> list[str]:
    return [node for node in _nodes(tree) if isinstance(node, str) and not is_number(node)]


def _stems(tree: Expression, within_e: bool) -> set[str]:
    """Return the letters that stand within an E, or else those that stand outside every E."""
    if isinstance(tree, str):
        return set() if within_e or is_number(tree) else {subscripts(tree)[0]}
    if str(tree.op) == "E":
        return {subscripts(name)[0] for name in _names(tree)} if within_e else set()
    return set().union(*(_stems(operand, within_e) for operand in (tree.of[:1] if tree.op in SUMS else tree.of)))


def _fixed(goal: Comparison, given: list[Comparison]) -> set[str]:
    """Return the letters that stand outside E in the claim, or that a hypothesis such as mu = E[x] gives a value."""
    fixed = _stems(goal.left, within_e=False) | _stems(goal.right, within_e=False)
    for equation in (comparison for comparison in given if comparison.sign == "=="):
        for letter, value in ((equation.left, equation.right), (equation.right, equation.left)):
            if isinstance(letter, str) and _stems(value, within_e=True) and _stems(value, within_e=False) <= fixed:
                fixed |= _stems(letter, within_e=False)
    return fixed


def _dimensions(sides: list[Expression], counts: set[str]) -> dict[str, tuple[str, ...]]:
    """Return the sizes of each array, which are those of the sums over its subscripts."""
    sizes: dict[str, list[set[str]]] = {}

    def visit(tree: Expression, bound: dict[str, str]) -> None:
        if not isinstance(tree, str):
            within = {**bound, str(tree.of[1]): str(tree.of[2])} if tree.op in SUMS else bound
            for operand in tree.of:
                visit(operand, within)
        elif (found := subscripts(tree))[1]:
            for known, index in zip(sizes.setdefault(found[0], [set() for _ in found[1]]), found[1], strict=False):
                known.update([bound[index]] if index in bound else [])

    for side in sides:
        visit(side, {})
    for stem, found in sizes.items():
        if unequal := next((known for known in found if len(known) > 1), None):
            raise NeedsWritingOut(f"One subscript of {stem} runs to different sizes: {', '.join(sorted(unequal))}.")
    usual = min(counts) if len(counts) == 1 else USUAL_SIZE
    return {stem: tuple(min(known, default=usual) for known in found) for stem, found in sizes.items()}
