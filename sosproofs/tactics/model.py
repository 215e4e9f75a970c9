"""Numerical values of a claim's named parts, in doubles at many points or in high precision at one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpq_mpoly

from certificates.expressions import Definition, Disjunction, Inequality, Known, Translation
from sosproofs.algebra import Condition
from sosproofs.sdp.integers import Floats
from sosproofs.tactics.constants import DOUBLE_BITS, EPSILON, NEAR_POLE
from sosproofs.tactics.lemmas import places_in


def condition_of(fact: Known) -> Condition:
    """Return one of the kernel's inequalities as the search's."""
    assert isinstance(fact, Inequality)
    return Condition(fact.polynomial.value, fact.sign)


class Numerical:
    """A polynomial in doubles. Making one costs more than evaluating a short one, so those in loops are kept."""

    def __init__(self, polynomial: fmpq_mpoly, is_scaled: bool = False) -> None:
        """With `is_scaled`, the largest coefficient becomes 1, so that none overflows."""
        scale = max(map(abs, polynomial.coeffs()), default=1) if is_scaled else 1
        self.coefficients = np.array([_double(c / scale) for c in polynomial.coeffs()])
        self.places = places_in(polynomial)
        exponents = [[powers[place] for place in self.places] for powers in polynomial.monoms()]
        self.exponents = np.array(exponents, dtype=np.int64).reshape(len(polynomial), len(self.places))


@dataclass(frozen=True)
class Values:
    """A row for each variable and a column for each point. Rounding errors in `values` are in proportion to `sizes`."""

    values: Floats
    sizes: Floats

    def of(self, polynomial: fmpq_mpoly | Numerical) -> tuple[Floats, Floats]:
        """Return a polynomial's values, and the sizes of its terms added up."""
        p, count = polynomial if isinstance(polynomial, Numerical) else Numerical(polynomial), self.values.shape[1]
        both = monomial_values(p.exponents, np.concatenate([self.values[p.places], self.sizes[p.places]], axis=1))
        return p.coefficients @ both[:, :count], np.abs(p.coefficients) @ both[:, count:]

    def relative(self, polynomial: fmpq_mpoly | Numerical) -> Floats:
        """Return a polynomial's values as shares of the sizes of its terms."""
        values, sizes = self.of(polynomial if isinstance(polynomial, Numerical) else Numerical(polynomial, True))
        return np.asarray(values / np.where(sizes > 0, sizes, 1))

    def margin(self, facts: Sequence[Known]) -> Floats:
        """Return by what share all of some facts hold, which is negative where one fails."""
        margins = [np.ones(self.values.shape[1])]
        for fact in facts:
            if isinstance(fact, Disjunction):
                margins.append(np.max([self.margin(option) for option in fact.options], axis=0))
            else:
                relative = self.relative(fact.polynomial.value)
                margins.append(-np.abs(relative) if fact.sign == "==" else relative)
        return np.asarray(np.min(margins, axis=0))

    def __getitem__(self, columns: Any) -> "Values":
        return Values(self.values[:, columns], self.sizes[:, columns])


def _double(value: fmpq) -> float:
    return float(value) if value.height_bits() < DOUBLE_BITS else float(arb(value))


def monomial_values(exponents: Any, points: Any) -> Any:
    """Return each monomial, given as a row of exponents, at each point, given as a column of doubles or of balls."""
    result = np.ones((len(exponents), points.shape[1]), dtype=points.dtype)
    for powers, row in zip(exponents.T.tolist(), points, strict=True):
        table = [None, row]
        for _ in range(max(powers, default=0) - 1):
            table.append(table[-1] * row)
        for term, power in zip(result, powers, strict=True):
            if power:
                term *= table[power]
    return result


class ClaimModel:
    """The claim's variables, which are the first `count` of `ring`, and the named parts that follow from them."""

    def __init__(self, translation: Translation) -> None:
        self.ring = translation.budget.ring
        self.count = len(translation.names) - len(translation.definitions)
        self.definitions: dict[int, Definition] = dict(enumerate(translation.definitions, self.count))
        self._operands = {place: [Numerical(o.value) for o in d.operands] for place, d in self.definitions.items()}

    def closure(self, *polynomials: fmpq_mpoly) -> list[int]:
        """List the places of the variables and named parts on which some polynomials depend."""
        places = set(places_in(*polynomials))
        for place in reversed(self.definitions):
            if place in places:
                places.update(places_in(*(operand.value for operand in self.definitions[place].operands)))
        return sorted(places)

    def at(self, points: Floats, needed: Sequence[int] | None = None) -> Values:
        """Return the values at points. Near a pole they are NaN, and a root of a negative number is taken as 0."""
        values = np.vstack([points, np.zeros((len(self.definitions), points.shape[1]))])
        found = Values(values, np.abs(values))
        for place, definition in self.definitions.items():
            if needed is not None and place not in needed:
                continue
            operands, sizes = np.array([found.of(operand) for operand in self._operands[place]]).swapaxes(0, 1)
            if definition.kind == "quotient":
                is_clear = np.abs(operands[1]) > NEAR_POLE * sizes[1]
                value = np.where(is_clear, operands[0] / operands[1], np.nan)
                size = np.maximum(sizes[0], np.abs(value) * sizes[1]) / np.abs(operands[1])
            elif definition.kind in ("max", "min"):
                value, size = getattr(operands, definition.kind)(axis=0), sizes.max(axis=0)
            else:
                base = operands[0] if definition.kind == "odd root" else np.maximum(operands[0], 0)
                value = np.sign(base) * np.abs(base) ** (1 / definition.index)
                floor = np.maximum(np.abs(base), EPSILON * sizes[0])
                size = np.where(sizes[0] == 0, 0, sizes[0] * floor ** (1 / definition.index - 1))
            found.values[place], found.sizes[place] = value, size
        return found

    def precisely(self, point: Sequence[arb]) -> list[arb]:
        """Return the values at one point in flint's present precision. One that is undefined is not finite."""
        values = [*point, *[arb(0)] * len(self.definitions)]
        for place, definition in self.definitions.items():
            first, *rest = operands = [precise_value(operand.value, values) for operand in definition.operands]
            if definition.kind == "quotient":
                values[place] = first / rest[0]
            elif definition.kind in ("max", "min"):
                values[place] = (max if definition.kind == "max" else min)(operands, key=lambda ball: ball.mid())
            elif first.is_finite() and first.contains(0):
                values[place] = arb(0)
            else:
                is_mirrored = definition.kind == "odd root" and first < 0
                values[place] = -(-first).root(definition.index) if is_mirrored else first.root(definition.index)
        return values


def precise_value(polynomial: fmpq_mpoly, point: Sequence[arb]) -> arb:
    """Return a polynomial's value at a point in flint's present precision."""
    total = arb(0)
    for powers, coefficient in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        term = arb(coefficient)
        for value, power in zip(point, powers, strict=True):
            for _ in range(power):
                term *= value
        total += term
    return total
