"""Dual certificates: exact functionals which show that a program has no solution at one degree."""

import itertools
import math
from collections.abc import Mapping, Sequence
from operator import add

from flint import fmpq

from certificates import Certificate, InvalidCertificate, verify
from certificates.polynomials import Terms
from certificates.programs import KNOWN, DualSolution, IdentityShape, InfeasibilityClaim, identity_shapes
from sosproofs.identities.polynomials import from_exponents
from sosproofs.identities.structure import SignClasses
from sosproofs.limits import Deadline, TooLarge
from sosproofs.programs.results import Solution
from sosproofs.programs.search.linear import LinearModel
from sosproofs.sdp.constants import MAX_COEFFICIENTS
from sosproofs.sdp.program import ONE, Form, Program, free
from sosproofs.sdp.solve import feasible_point

# A dual certificate may first rule out monomials in this many steps.
MAX_DUAL_STEPS = 10

Exponents = tuple[int, ...]
Functionals = list[dict[Exponents, fmpq]]
Coefficients = Mapping[Exponents, int] | Mapping[Exponents, fmpq]


def infeasibility(model: LinearModel, degree: int, factors: int, deadline: Deadline) -> Solution | None:
    """Rule out monomials for as long as a diagonal functional can, and then seek one that is negative on the goals."""
    factors = min(factors, max(sum(sign != "==" for _, sign in o.given) for o in model.obligations))
    try:
        shapes = list(identity_shapes(model.task.model, degree, factors))
    except InvalidCertificate as limit:
        raise TooLarge(str(limit)) from None
    steps: list[Functionals] = []
    while len(steps) < MAX_DUAL_STEPS and (step := _DualProgram(shapes, is_diagonal=True).solved(deadline)) is not None:
        steps.append(step)
        for shape, functional in zip(shapes, step, strict=True):
            shape.squares = [(w, [m for m in basis if not _applied(functional, w, m)]) for w, basis in shape.squares]
    if (last := _DualProgram(shapes, is_diagonal=False).solved(deadline)) is None:
        return None
    proof = DualSolution(tuple(map(_whole, (*steps, last))))
    certificate = Certificate(InfeasibilityClaim(model.task.model, degree, factors), proof)
    if not (outcome := verify(certificate)):
        return None
    return Solution(status="infeasible", certificate=certificate, statement=outcome.statement, degree=degree)


class _DualProgram:
    """Its free variables are the functionals' values on monomials, and its blocks are their localising matrices.

    If `is_diagonal`, those matrices must be diagonal with trace 1, and the known parts must add up to zero. Otherwise
    the known parts must add up to -1.
    """

    def __init__(self, shapes: Sequence[IdentityShape], is_diagonal: bool) -> None:
        if sum(len(basis) ** 2 * len(w) for shape in shapes for w, basis in shape.squares) > MAX_COEFFICIENTS:
            raise TooLarge
        self._count, self._numbers = len(shapes), dict[tuple[int, Exponents], int]()
        self._sides, self._equations = list[int](), list[Form]()
        totals: dict[int, Form] = {KNOWN: {} if is_diagonal else {ONE: fmpq(1)}}
        for owner, shape in enumerate(shapes):
            parts = {
                n: {tuple(map(int, m)): c for m, c in p.value.to_dict().items()}
                for n, p in shape.obligation.goal.items()
            }
            weights = [weight for weight, _ in (*shape.squares, *shape.multiples)]
            # Functionals can be averaged over the sign flips that fix the constraint, which splits their matrices.
            classes = SignClasses(from_exponents(m) for polynomial in (*parts.values(), *weights) for m in polynomial)
            for number, part in parts.items():
                totals.setdefault(number, {}).update(self._form(owner, {m: shape.sign * c for m, c in part.items()}))
            for equality, monomials in shape.multiples:
                self._equations += [
                    self._form(owner, equality, m) for m in monomials if not classes.of(from_exponents(m))
                ]
            for weight, basis in shape.squares:
                pieces: dict[int, list[Exponents]] = {}
                for monomial in basis:
                    pieces.setdefault(classes.of(from_exponents(monomial)), []).append(monomial)
                for piece in pieces.values():
                    self._add_matrix(owner, weight, piece, is_diagonal)
        self._equations += totals.values()
        if is_diagonal:
            self._equations.append({(block, 0, 0): fmpq(1) for block in range(len(self._sides))} | {ONE: fmpq(-1)})

    def solved(self, deadline: Deadline) -> Functionals | None:
        """Return exact functionals, one for each identity, if there are any."""
        if (point := feasible_point(Program.of(self._sides, self._equations), deadline)) is None:
            return None
        functionals: Functionals = [{} for _ in range(self._count)]
        for (owner, monomial), number in self._numbers.items():
            if value := point.free.get(number):
                functionals[owner][monomial] = value
        return functionals

    def _add_matrix(self, owner: int, weight: Coefficients, basis: Sequence[Exponents], is_diagonal: bool) -> None:
        first = len(self._sides)
        self._sides += [1] * len(basis) if is_diagonal else [len(basis)]
        for (i, row), (j, column) in itertools.combinations_with_replacement(enumerate(basis), 2):
            equation = self._form(owner, weight, tuple(map(add, row, column)))
            size = max(map(abs, equation.values()), default=fmpq(1))
            if not is_diagonal or i == j:
                equation[(first + i, 0, 0) if is_diagonal else (first, i, j)] = -size
            self._equations.append(equation)

    def _form(self, owner: int, polynomial: Coefficients, shift: Exponents | None = None) -> Form:
        """Return one functional's value on a polynomial times a monomial, as a linear form."""
        terms = ((m if shift is None else tuple(map(add, m, shift)), c) for m, c in polynomial.items())
        return {free(self._numbers.setdefault((owner, m), len(self._numbers))): fmpq(c) for m, c in terms}


def _applied(functional: dict[Exponents, fmpq], weight: Coefficients, monomial: Exponents) -> fmpq:
    """Return a functional's value on a weight times the square of a monomial."""
    shifted = ((tuple(a + 2 * b for a, b in zip(term, monomial, strict=True)), c) for term, c in weight.items())
    return sum((c * functional.get(term, fmpq(0)) for term, c in shifted), fmpq(0))


def _whole(functionals: Functionals) -> tuple[Terms, ...]:
    scale = math.lcm(*(int(value.q) for functional in functionals for value in functional.values()))
    return tuple(tuple((str(value * scale), m) for m, value in functional.items()) for functional in functionals)
