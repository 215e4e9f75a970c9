"""A program that has been read and checked, and how the search is to treat the products in it."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

from certificates import InputError, InvalidCertificate
from certificates.polynomials import Terms
from certificates.programs import (
    KNOWN,
    Affine,
    ModelExpansion,
    NotLinear,
    Obligation,
    PolynomialExpression,
    ProgramModel,
    relations_text,
    text_of,
)
from sosproofs.algebra.trees import variables_in
from sosproofs.linear import fraction

# Multiplying out a model may take this much of the kernel's work, which is about twenty seconds.
EXPANSION_WORK = 20_000_000_000

Values = Mapping[str, Terms]


class UnknownInHypothesis(InputError):
    """A hypothesis holds an unknown, which the hypothesis's own multiplier would multiply."""


@dataclass(frozen=True)
class Task:
    """A model with its objective. `sense` is 1 to maximise, -1 to minimise, and 0 if there is no objective.

    `start` has the first values of the unknowns that alternation holds fixed first. `degree` is the degree of the
    proofs, if the user chose one.
    """

    model: ProgramModel
    objective: PolynomialExpression | None = None
    sense: int = 0
    start: Values = field(default_factory=dict)
    degree: int | None = None

    def expanded(self, fixed: Values) -> tuple[ModelExpansion, list[Obligation]]:
        """Multiply out the constraints with some of the unknowns fixed. This raises `NotLinear` for a product."""
        expansion = ModelExpansion(self.model, fixed, EXPANSION_WORK)
        return expansion, [expansion.obligation(constraint) for constraint in self.model.constraints]

    def require_linear(self, fixed: Values) -> None:
        """Raise `NotLinear` or `UnknownInHypothesis` unless fixing these unknowns leaves a semidefinite program."""
        for constraint, obligation in zip(self.model.constraints, self.expanded(fixed)[1], strict=True):
            for relation, (hypothesis, _) in zip(constraint.given, obligation.given, strict=True):
                if set(hypothesis) - {KNOWN}:
                    raise UnknownInHypothesis(f"A hypothesis holds an unknown: {relations_text([relation])}.")

    def is_linear(self, fixed: Values) -> bool:
        """Tell whether fixing these unknowns leaves a semidefinite program."""
        try:
            self.require_linear(fixed)
        except (NotLinear, UnknownInHypothesis):
            return False
        return True

    @property
    def parameter(self) -> str | None:
        """The unknown number on which the objective alone depends, if there is one. Bisection can search it."""
        names = set() if self.objective is None else self._unknowns_in(self.objective)
        numbers = {unknown.name for unknown in self.model.unknowns if not unknown.variables}
        return min(names) if len(names) == 1 and names <= numbers else None

    @property
    def direction(self) -> int:
        """1 if a greater parameter is better, and -1 if a smaller one is."""
        return 1 if self.gain_of(Fraction(1)) > 0 else -1

    def gain_of(self, change: Fraction) -> Fraction:
        """Return how much better the objective gets when the parameter changes by this much."""
        slopes = (part.value.leading_coefficient() for n, part in self._objective_parts().items() if n != KNOWN)
        return self.sense * change * sum(map(fraction, slopes))

    def number(self, text: str) -> Terms:
        """Return a rational as the value of an unknown."""
        return ((text, (0,) * len(self.model.variables)),) if text != "0" else ()

    def generic_values(self, names: Collection[str] | None = None) -> Values:
        """Return values of full degree for these unknowns, or by default for the started ones and the parameter."""
        names, values = {*self.start, self.parameter or ""} if names is None else names, {}
        for unknown in (unknown for unknown in self.model.unknowns if unknown.name in names):
            powers = {
                tuple(unknown.degree * (v == own) for v in self.model.variables) for own in unknown.variables or [""]
            }
            values[unknown.name] = tuple((str(k), exponents) for k, exponents in enumerate(sorted(powers), 2))
        return values

    def validate(self) -> None:
        """Refuse a program that cannot be solved as it stands, and name the term at fault."""
        model = self.model
        if model.unknowns and not model.variables and not any(hasattr(c.holds, "rows") for c in model.constraints):
            raise InputError(
                "Every name is an unknown, so nothing is left to hold for all values. Leave out the variables."
            )
        with as_input():
            self._require_meaningful()
            try:
                self.require_linear({**self.start, **({self.parameter: self.number("1")} if self.parameter else {})})
            except (NotLinear, UnknownInHypothesis) as error:
                raise InputError(
                    f"{error} Such a program can be solved in two ways. If one factor is a number, make it the "
                    "objective, and it is found by bisection. Or give one factor a start, and the two alternate."
                ) from None

    def _require_meaningful(self) -> None:
        model, used = self.model, set[str]()
        everything = {unknown.name: () for unknown in model.unknowns}
        for number, constraint in enumerate(model.constraints, 1):
            holds = constraint.holds
            sides = [e for row in getattr(holds, "rows", ()) for e in row]
            sides += [getattr(holds, name) for name in ("left", "right", "value") if hasattr(holds, name)]
            for relation in constraint.given:
                names = self._names_in(relation.left) | self._names_in(relation.right)
                if names & set(everything) and not names & {
                    *model.variables,
                    *(u.name for u in model.unknowns if u.variables),
                }:
                    raise InputError(
                        f"A hypothesis holds an unknown and no variable: {relations_text([relation])}, of constraint "
                        f"{number}. State it as a constraint, and declare no sign for an unknown."
                    )
                sides += [relation.left, relation.right]
            used.update(*map(self._unknowns_in, sides))
        if unused := [name for name in everything if name not in used]:
            raise InputError(f"The unknown {unused[0]} is in no constraint. Check its spelling.")
        if self.objective is not None and not all(p.value.is_constant() for p in self._objective_parts().values()):
            raise InputError(
                f"The objective {text_of(self.objective)} depends on a variable. It must be linear in the unknowns "
                "and hold nothing else: use at(p, x, 0) or integral(p, x, 0, 1) to turn a polynomial into a number."
            )

    def _objective_parts(self) -> Affine:
        model, objective = self.model, self.objective or "0"
        # Abbreviations that the objective does not use may hold products.
        needed = tuple(item for item in model.abbreviations if item.name in self._names_in(objective))
        expansion = ModelExpansion(ProgramModel(model.variables, model.unknowns, needed, ()), {}, EXPANSION_WORK)
        return expansion.expanded(objective)

    def _names_in(self, expression: PolynomialExpression) -> set[str]:
        """Return the names that an expression uses, through its abbreviations too."""
        names = variables_in(expression)
        for abbreviation in reversed(self.model.abbreviations):
            if abbreviation.name in names:
                names |= variables_in(abbreviation.value)
        return names

    def _unknowns_in(self, expression: PolynomialExpression) -> set[str]:
        return self._names_in(expression) & {unknown.name for unknown in self.model.unknowns}


@contextmanager
def as_input() -> Iterator[None]:
    """Report what the kernel refuses in a model as bad input, since there is no certificate yet to call invalid."""
    try:
        yield
    except InvalidCertificate as error:
        raise InputError(str(error)) from None
