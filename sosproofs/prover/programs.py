"""Constraints that are linear in some unknown coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpq_mpoly

from certificates import InputError
from certificates.polynomials import ring
from sosproofs.algebra import Condition, Problem, Reader
from sosproofs.algebra.reading import listed


@dataclass(frozen=True)
class Program:
    """Each constraint has one goal, over the unknowns and then the variables. `sense` is 1 to maximise, or -1."""

    unknowns: tuple[str, ...]
    constraints: tuple[Problem, ...]
    objective: Condition
    sense: int

    @classmethod
    def read(cls, constraints: Any, unknowns: Any, given: Any, minimise: Any, maximise: Any) -> "Program":
        """See `solve_program` for what each may be."""
        names = tuple(unknowns.replace(",", " ").split() if isinstance(unknowns, str) else map(str, listed(unknowns)))
        if minimise is not None and maximise is not None:
            raise InputError("Give minimise or maximise, not both.")
        pairs = [item if isinstance(item, tuple) else (item, ()) for item in listed(constraints)]
        if not names or not pairs or any(len(pair) != 2 for pair in pairs):
            raise InputError(
                "Give the unknowns, and a list of constraints: each a relation, or (relation, hypotheses)."
            )
        pairs = [(claim, [*listed(given), *listed(own)]) for claim, own in pairs]
        objective = next((item for item in (minimise, maximise) if item is not None), 0)
        reader = Reader([objective, *(item for claim, own in pairs for item in (claim, *own))], first=names)
        problems = tuple(
            Problem(reader.variables, reader.hypotheses(own), (goal,))
            for claim, own in pairs
            for goal in reader.conditions(claim)
        )
        program = cls(
            names,
            problems,
            Condition(reader.polynomial(objective), ">="),
            (maximise is not None) - (minimise is not None),
        )
        program._validate()
        return program

    def _validate(self) -> None:
        count, objective = len(self.unknowns), self.objective.polynomial
        if len(self.constraints[0].variables) == count:
            raise InputError(
                "Every name is an unknown, so nothing is left to hold for all values. Leave out the variables."
            )
        if objective.total_degree() > 1 or any(degree > 0 for degree in objective.degrees()[count:]):
            raise InputError("The objective must be linear in the unknowns, and hold no other variable.")
        if any(sum(m[:count]) > 1 for c in self.constraints for m in c.goals[0].polynomial.monoms()):
            raise InputError("A constraint multiplies unknowns together. Each must be linear in them.")
        if any(any(m[:count]) for c in self.constraints for h in c.given for m in h.polynomial.monoms()):
            raise InputError(
                "A hypothesis holds an unknown. State it as a constraint, and declare no sign for an unknown."
            )
        for place, name in enumerate(self.unknowns):
            if all(c.goals[0].polynomial.degrees()[place] <= 0 for c in self.constraints):
                raise InputError(f"The unknown {name} is in no constraint. Check its spelling.")

    @property
    def gains(self) -> list[fmpq]:
        """What each unknown adds to the quantity that is to be greatest."""
        return [self.sense * part.leading_coefficient() for part in self.parts(self.objective.polynomial)[1:]]

    def objective_at(self, values: Sequence[fmpq]) -> fmpq:
        """The objective at these values of the unknowns."""
        return self._at(self.objective.polynomial, values).leading_coefficient()

    def parts(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        """The known part of a polynomial, and then the coefficient of each unknown."""
        pieces = [polynomial, *map(polynomial.derivative, range(len(self.unknowns)))]
        return [self._at(piece, [fmpq(0)] * len(self.unknowns)) for piece in pieces]

    def hypotheses(self, constraint: Problem) -> tuple[Condition, ...]:
        """A constraint's hypotheses, over the variables alone."""
        return tuple(
            Condition(self._at(c.polynomial, [fmpq(0)] * len(self.unknowns)), c.sign) for c in constraint.given
        )

    def claims(self, values: Sequence[fmpq]) -> list[Problem]:
        """The constraints at these values of the unknowns."""
        return [
            Problem(
                c.variables[len(values) :],
                self.hypotheses(c),
                (Condition(self._at(goal.polynomial, values), goal.sign),),
            )
            for c in self.constraints
            for goal in c.goals
        ]

    def _at(self, polynomial: fmpq_mpoly, values: Sequence[fmpq]) -> fmpq_mpoly:
        target = ring(polynomial.context().nvars() - len(values))
        return polynomial.compose(*map(target.constant, values), *target.gens(), ctx=target)
