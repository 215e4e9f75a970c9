"""Bringing a sparse program to standard form exactly: no free variables, and independent equations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import fmpq

from sosproofs.sdp.elimination import back_substitute, eliminate
from sosproofs.sdp.integers import RANK_PRIME, independent_rows, whole_numbers
from sosproofs.sdp.program import FREE, ONE, ORIGIN, Form, Key, Program, Vector, free, value_of

# This many random combinations of the equations stand for them all, when their common kernel is sought.
IDLE_PROBES = 3


@dataclass(frozen=True)
class StandardForm:
    """A program whose equations mention only its blocks, with one entry for each equation that can restore it."""

    program: Program
    pivots: Sequence[Key]

    @cached_property
    def is_unbounded(self) -> bool:
        """Whether the objective holds a free variable that no equation restrains."""
        return any(key[0] == FREE for key in self.program.objective)

    def correction(self, entries: dict[Key, fmpq]) -> dict[Key, fmpq]:
        """Return what must be added to the pivots so that these entries meet every equation exactly."""
        pivots, square = set(self.pivots), []
        for equation in self.program.equations:
            residual = value_of(equation, entries)
            square.append({k: c for k, c in equation.items() if k in pivots} | ({ONE: residual} if residual else {}))
        return back_substitute(((key, row) for key, _, row in eliminate(square, pivots.__contains__)[0]), {})


def standard_form(program: Program) -> StandardForm | None:
    """Return the same program in standard form, or None if its equations alone show that it is infeasible."""
    if program.kernels:
        sides = program.sides
        program = program.restricted({b: _solutions(vectors, sides[b]) for b, vectors in program.kernels.items()})
    program = _without_forced_zeros(program)
    if any(key[0] == FREE for equation in program.equations for key in equation):
        solved, rows = eliminate(program.equations, lambda key: key[0] == FREE, [program.objective])
        objective = rows.pop(len(program.equations))
        definitions = [*program.definitions, *((key, equation) for key, _, equation in solved)]
        program = _without_forced_zeros(Program(program.bases, list(rows.values()), objective, definitions))
    independent, dependent = eliminate(program.equations, lambda key: key[0] >= 0)
    if any(ONE in equation for equation in dependent.values()) or any(map(_is_absurd, program.equations)):
        return None
    equations = [program.equations[number] for _, number, _ in independent]
    return StandardForm(replace(program, equations=equations), [key for key, _, _ in independent])


def without_idle_coordinates(program: Program) -> Program:
    """Drop the coordinates that no equation can tell from a combination of earlier ones.

    Modulo equalities, the monomials of a block are dependent, and a dual that keeps them all has no interior.
    """
    random, sides = np.random.default_rng(0), program.sides
    sums = {block: np.zeros((IDLE_PROBES, side, side), dtype=np.int64) for block, side in sides.items()}
    for form in (program.objective, *program.equations):
        weights = random.integers(RANK_PRIME, size=IDLE_PROBES)
        for (block, i, j), c in form.items():
            if block >= 0:
                sums[block][:, i, j] += weights * (int(c.p) * pow(int(c.q), -1, RANK_PRIME) % RANK_PRIME) % RANK_PRIME
    kept = {block: independent_rows(np.hstack(list(stack + stack.mT)) % RANK_PRIME) for block, stack in sums.items()}
    return program.restricted({b: [{i: 1} for i in places] for b, places in kept.items() if len(places) < sides[b]})


def _solutions(conditions: Sequence[Mapping[int, fmpq]], side: int) -> list[Vector]:
    """Return sparse whole vectors that span the solutions of some linear conditions."""
    solved = eliminate([{free(place): c for place, c in row.items()} for row in conditions], lambda _: True)[0]
    pivots, vectors = {key: row for key, _, row in solved}, []
    for key in (key for key in map(free, range(side)) if key not in pivots):
        values = {other[1]: c for other, c in sorted(back_substitute(pivots.items(), {key: fmpq(1)}).items()) if c}
        vectors.append(dict(zip(values, whole_numbers(values.values()), strict=True)))
    return vectors


def _is_absurd(equation: Form) -> bool:
    """Tell whether a positive constant plus diagonal entries is said to be zero."""
    return ONE in equation and _is_definite({key: c for key, c in equation.items() if key[0] != ORIGIN})


def _is_definite(equation: Form) -> bool:
    on_diagonal = all(i == j and block != FREE for block, i, j in equation)
    return on_diagonal and len({coefficient > 0 for coefficient in equation.values()}) == 1


def _without_forced_zeros(program: Program) -> Program:
    """Drop the coordinates whose diagonal entries, with one sign, are said to add up to zero.

    On a Gram matrix this removes, among others, every monomial outside half the Newton polytope.
    """
    rows = [{key: c for key, c in row.items() if key[0] != ORIGIN} for row in program.equations if ONE not in row]
    pending = [row for row in rows if _is_definite(row)]
    if not pending:
        return program
    mentions: dict[tuple[int, int], list[tuple[Form, Key]]] = {}
    for row in rows:
        for key in row:
            for place in {key[1], key[2]}:
                mentions.setdefault((key[0], place), []).append((row, key))
    dropped: dict[int, set[int]] = {}
    while pending:
        for block, place, _ in list(pending.pop()):
            dropped.setdefault(block, set()).add(place)
            for row, key in mentions.pop((block, place), ()):
                if row.pop(key, None) is not None and _is_definite(row):
                    pending.append(row)
    sides = program.sides
    return program.restricted({b: [{i: 1} for i in range(sides[b]) if i not in gone] for b, gone in dropped.items()})
