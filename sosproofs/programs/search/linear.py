"""A model in which nothing multiplies the unknowns that are left, as a semidefinite program."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import fmpq

from certificates.polynomials import Terms
from certificates.programs import KNOWN, Affine, Obligation, SquaresRelation
from sosproofs.algebra import Condition
from sosproofs.identities.blocks import Shape
from sosproofs.identities.constants import CHEAP_COST, MAX_FACTORS
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.equations import Ansatz, IdentityProgram
from sosproofs.identities.polynomials import (
    SparsePolynomial,
    degree_of,
    product_of,
    sparse_polynomial,
    total,
    variables_of,
)
from sosproofs.identities.requirement import Requirement
from sosproofs.identities.shapes.cliques import CliqueShapes
from sosproofs.limits import TooLarge
from sosproofs.programs.task import Task, Values
from sosproofs.sdp.program import ONE, Form, Key, free

# The multiplier of each hypothesis, by the numbers of its constraint and of itself.
Multipliers = Mapping[tuple[int, int], SparsePolynomial]


@dataclass(frozen=True)
class Relaxed:
    """How the constraints are to be proved: a degree, a shape for each, and whether goals get a fixed multiplier.

    A multiplier that is searched for would make the program bilinear, so that one is a power of 1 + |x|^2.
    """

    degree: int
    shapes: tuple[Shape, ...]
    is_multiplied: bool = False

    @property
    def cost(self) -> int:
        """A number that is about proportional to the work of an interior-point step."""
        return sum(shape.cost for shape in self.shapes)


class LinearModel:
    """A task with some unknowns `fixed`. A hypothesis that still holds an unknown needs its multiplier fixed too."""

    def __init__(self, task: Task, fixed: Values, multipliers: Multipliers | None = None) -> None:
        self.task, self.fixed = task, fixed
        expansion, self.obligations = task.expanded(fixed)
        self.coefficients = expansion.coefficients
        self.requirements = [_requirement(k, o, multipliers or {}) for k, o in enumerate(self.obligations)]
        objective = {} if task.objective is None else _parts(expansion.expanded(task.objective))
        self.gain: Form = {key: task.sense * part[()] for key, part in objective.items()}
        self._changes = [Coordinates.centring(r, keep_origin=() not in r.support) for r in self.requirements]

    @property
    def goal_degree(self) -> int:
        """The highest degree of a goal in the model's variables."""
        return max(0, *(degree_of(r.support) - 2 * bool(r.vector) for r in self.requirements))

    @property
    def least_degree(self) -> int:
        """The highest degree of a term that no unknown can cancel. No proof has a lower degree."""
        degrees = [0]
        for requirement in self.requirements:
            cancellable = {monomial for key, part in requirement.parts.items() if key != ONE for monomial in part}
            degrees.append(degree_of(set(requirement.support) - cancellable) - 2 * bool(requirement.vector))
        return max(degrees)

    @property
    def own_degree(self) -> int:
        """The highest degree of a goal or a hypothesis."""
        given = (part.degree for o in self.obligations for hypothesis, _ in o.given for part in hypothesis.values())
        return max([self.goal_degree, *given])

    def relaxations(self, degree: int, is_multiplied: bool = False, factors: int = MAX_FACTORS) -> Iterator[Relaxed]:
        """Yield the ways to prove the constraints at one degree: sparse ones first, unless the strongest is cheap."""
        listings = [CliqueShapes(r, degree + 2 * bool(r.vector)) for r in self._centred(degree, is_multiplied)]
        strongest = None
        with suppress(TooLarge):
            strongest = Relaxed(degree, tuple(listing.strongest(factors) for listing in listings), is_multiplied)
        if strongest is None or strongest.cost > CHEAP_COST:
            choices = [list(listing.cheapest_first(most_factors=1)) for listing in listings]
            if not all(choices):
                raise TooLarge("Its monomials are too many even to list.")
            for level in range(max(map(len, choices))):
                yield Relaxed(degree, tuple(listed[min(level, len(listed) - 1)] for listed in choices), is_multiplied)
        if strongest is not None:
            yield strongest

    def identities(self, relaxed: Relaxed) -> IdentityProgram:
        """Build the semidefinite program. Its first free variables are the unknown coefficients."""
        parts = zip(self._centred(relaxed.degree, relaxed.is_multiplied), self._changes, relaxed.shapes, strict=True)
        ansatzes = [Ansatz(requirement, change, shape.reduced(requirement)) for requirement, change, shape in parts]
        return IdentityProgram(ansatzes, len(self.coefficients), self.gain)

    def values(self, coefficients: Mapping[int, fmpq]) -> dict[str, Terms]:
        """Return the value of every unknown, in the model's order, given the coefficients that are not zero."""
        found: dict[str, list[tuple[str, tuple[int, ...]]]] = {unknown.name: [] for unknown in self.task.model.unknowns}
        for number, (name, exponents) in enumerate(self.coefficients):
            if coefficient := coefficients.get(number):
                found[name].append((str(coefficient), exponents))
        return {name: self.fixed.get(name, tuple(terms)) for name, terms in found.items()}

    def _centred(self, degree: int, is_multiplied: bool) -> list[Requirement]:
        centred = [change.requirement(r) for change, r in zip(self._changes, self.requirements, strict=True)]
        plain = (isinstance(c.holds, SquaresRelation) or not is_multiplied for c in self.task.model.constraints)
        return [
            r if is_plain or r.is_equation else _multiplied(r, degree)
            for r, is_plain in zip(centred, plain, strict=True)
        ]


def _requirement(number: int, obligation: Obligation, multipliers: Multipliers) -> Requirement:
    count, parts, given = len(obligation.variables), _parts(obligation.goal), []
    for place, (hypothesis, sign) in enumerate(obligation.given):
        if set(hypothesis) - {KNOWN}:
            for key, part in _parts(hypothesis).items():
                taken = product_of([part, multipliers.get((number, place), {}), {(): fmpq(-1)}])
                parts[key] = total([*parts.get(key, {}).items(), *taken.items()])
        elif hypothesis:
            given.append((place, sparse_polynomial(hypothesis[KNOWN].value), sign))
    for relation in obligation.nonzero_vector():
        given.append((len(obligation.given), sparse_polynomial(Condition.of(relation, count).polynomial), ">"))
    return Requirement(
        count,
        {key: part for key, part in parts.items() if part},
        {place: polynomial for place, polynomial, sign in given if sign != "==" and polynomial},
        {place: polynomial for place, polynomial, sign in given if sign == "==" and polynomial},
        obligation.sign == "==",
        frozenset(range(count - obligation.side, count)),
    )


def _parts(value: Affine) -> dict[Key, SparsePolynomial]:
    return {ONE if n == KNOWN else free(n): sparse_polynomial(part.value) for n, part in value.items() if part.value}


def _multiplied(requirement: Requirement, degree: int) -> Requirement:
    """Multiply a goal by the power of 1 + |x|^2, or of |x|^2 if all is homogeneous, that brings it to this degree."""
    polynomials: Sequence[Sequence[tuple[int, ...]]] = [requirement.support, *map(list, requirement.hypotheses)]
    norm: SparsePolynomial = {
        (v, v): fmpq(1) for v in variables_of(m for p in polynomials for m in p) - requirement.vector
    }
    if not norm or any(len(set(map(len, polynomial))) > 1 for polynomial in polynomials):
        norm[()] = fmpq(1)
    power = max(0, degree + 2 * bool(requirement.vector) - degree_of(requirement.support)) // 2
    if math.comb(len(norm) + power - 1, power) * len(requirement.support) > CHEAP_COST:
        raise TooLarge("A multiplier would have too many terms.")
    factor = product_of([norm] * power)
    return replace(requirement, parts={key: product_of([part, factor]) for key, part in requirement.parts.items()})
