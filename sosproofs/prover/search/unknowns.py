"""Programs with unknown coefficients: find exact values, and then prove each constraint as an ordinary claim."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import fmpq

from certificates import Certificate
from sosproofs.algebra import Condition, Problem
from sosproofs.prover.ansatz.blocks import Block, Setting, Shape
from sosproofs.prover.ansatz.coordinates import Coordinates
from sosproofs.prover.ansatz.equations import equations_of
from sosproofs.prover.ansatz.monomials import TooLarge, dense_caps
from sosproofs.prover.options import Options
from sosproofs.prover.points.exact import exactly, fraction
from sosproofs.prover.points.optima import retreating, slack_at
from sosproofs.prover.points.relaxation import MAX_FACTORS
from sosproofs.prover.programs import Program
from sosproofs.prover.results import OUT_OF_TIME, Solution
from sosproofs.prover.search.decision import proof_at
from sosproofs.sdp.cone import Cone
from sosproofs.sdp.integers import Integers, integers
from sosproofs.sdp.interior import Interior, greatest, interior
from sosproofs.sdp.solvers import Effort, OutOfTime

# With no `max_degree`, values are sought this far above the program's own degree, and better values this far.
EXTRA_DEGREES = 4
IMPROVING_DEGREES = 2


def find_unknowns(
    program: Program, options: Options, effort: Effort, report: Callable[[str | Solution], None]
) -> Solution:
    """Raise the degree until the program is feasible and, if there is an objective, a little further."""
    lowest = max(int(part.total_degree()) for c in program.constraints for part in program.parts(c.goals[0].polynomial))
    own = max(lowest, *(int(h.polynomial.total_degree()) for c in program.constraints for h in c.given), 0)
    highest = own + EXTRA_DEGREES if options.max_degree is None else options.max_degree
    best, reached = Solution(), -math.inf
    try:
        for degree, multiplied in _rungs(max(0, lowest), highest, options.multipliers):
            if best.values and (not program.sense or (options.max_degree is None and degree > own + IMPROVING_DEGREES)):
                break
            report(f"Trying degree {degree}" + " with a multiplier" * multiplied)
            cone = _joint_cone(program, degree, multiplied)
            for values, gain, optimum in _candidates(program, cone, reached, options.tolerance, effort):
                certificates = [
                    proof_at(claim, degree, options.multipliers, effort) for claim in program.claims(values)
                ]
                if all(certificates):
                    best, reached = _solution(program, values, optimum, tuple(filter(None, certificates))), gain
                    report(replace(best, note=OUT_OF_TIME))
                    break
    except OutOfTime:
        return replace(best, note=OUT_OF_TIME)
    except TooLarge:
        return replace(best, note="The program of the next degree is too large.")
    return (
        best
        if best.values
        else Solution(note=f"No values were found up to degree {highest}. Raise the maximum degree.")
    )


def _rungs(lowest: int, highest: int, multipliers: bool) -> Iterator[tuple[int, bool]]:
    for degree in range(lowest, highest + 1):
        yield degree, False
        if multipliers and degree > lowest and (degree - lowest) % 2 == 0:
            yield degree, True


def _joint_cone(program: Program, degree: int, multiplied: bool) -> Cone:
    """Block 0 scales the known part, blocks j and k + j are the two signs of unknown j, and the rest are squares."""
    count, cones = len(program.unknowns) + 1, [_cone_of(program, c, degree, multiplied) for c in program.constraints]
    starts = np.cumsum([0, *(len(cone.matrices[0]) for cone in cones)])
    scalars = [np.concatenate([cone.matrices[label] for cone in cones]) for label in range(count)]
    squares = []
    for cone, start in zip(cones, starts, strict=False):
        for stack in list(cone.matrices.values())[count:]:
            squares.append(np.zeros((starts[-1], *stack.shape[1:]), dtype=stack.dtype))
            squares[-1][start : start + len(stack)] = stack
    return Cone.of([*scalars, *(-stack for stack in scalars[1:]), *squares])


def _cone_of(program: Program, constraint: Problem, degree: int, multiplied: bool) -> Cone:
    parts = tuple(Condition(part, ">=") for part in program.parts(constraint.goals[0].polynomial))
    problem = Problem(constraint.variables[len(program.unknowns) :], program.hypotheses(constraint), parts)
    inner = Coordinates.of(problem).inward(problem)
    factor = math.lcm(*(int(c.q) for goal in inner.goals for c in goal.polynomial.coeffs()))
    setting = Setting.of([goal.polynomial * factor for goal in inner.goals], inner.given, degree)
    if multiplied:
        # A multiplier that is searched for would make the program bilinear, so this one is fixed.
        norm = sum(x * x for x in setting.ring.gens()) + (not setting.is_homogeneous)
        power = (degree - max(int(goal.total_degree()) for goal in setting.goals)) // 2
        setting = replace(setting, goals=[goal * norm**power for goal in setting.goals])
    blocks = [Block.scalar(-goal) for goal in setting.goals]
    if constraint.goals[0].sign != "==":
        blocks += setting.square_blocks(Shape(degree, 0, MAX_FACTORS, dense_caps(len(inner.variables), degree)), blocks)
    return equations_of(setting, blocks).cone


def _candidates(
    program: Program, cone: Cone, reached: float, tolerance: float, effort: Effort
) -> Iterator[tuple[list[fmpq], float, Fraction | None]]:
    """Exact values with a gain above `reached`, best first; each with its gain, and the numerical optimum."""
    if (feasible := interior(cone, effort, needed=0)) is None:
        return
    gains = program.gains
    signs = range(len(gains) + 1, 2 * len(gains) + 1)
    optimum = greatest(feasible.face.without(signs), 0, dict(enumerate(gains, 1)), effort) if program.sense else None
    if optimum is not None:
        if optimum - slack_at(optimum, tolerance) <= reached:
            return
        for gain in retreating(optimum, tolerance):
            pinned = interior(_pinned(cone, gains, exactly(gain)), effort, needed=0) if gain > reached else None
            if pinned is not None:
                yield _values(pinned, len(gains)), float(gain), optimum
    if reached == -math.inf:
        values = _values(feasible, len(gains))
        yield values, float(sum(gain * value for gain, value in zip(gains, values, strict=True))), optimum


def _pinned(cone: Cone, gains: Sequence[fmpq], gain: fmpq) -> Cone:
    """The cone with one more equation, which fixes the gain."""
    row = [-gain, *gains, *(-entry for entry in gains)]
    scale = math.lcm(*(int(entry.q) for entry in row))
    stacks: list[Integers] = []
    for label, stack in cone.matrices.items():
        last = integers([[[int(row[label] * scale)]]]) if label < len(row) else np.zeros_like(stack[:1], dtype=np.int64)
        stacks.append(np.concatenate([stack, last]))
    return Cone.of(stacks)


def _values(found: Interior, count: int) -> list[fmpq]:
    scalars = [
        sum((w * int(v[0]) ** 2 for w, v in found.squares.get(label, ())), fmpq(0)) for label in range(2 * count + 1)
    ]
    return [(scalars[j] - scalars[count + j]) / scalars[0] for j in range(1, count + 1)]


def _solution(
    program: Program, values: Sequence[fmpq], optimum: Fraction | None, certificates: tuple[Certificate, ...]
) -> Solution:
    named = dict(zip(program.unknowns, map(fraction, values), strict=True))
    if not program.sense:
        return Solution(named, certificates)
    objective = fraction(program.objective_at(values))
    if optimum is None:
        return Solution(
            named, certificates, objective, note="The objective seems unbounded. These values are only feasible."
        )
    offset = fraction(program.objective_at([fmpq(0)] * len(values)))
    return Solution(named, certificates, objective, float(offset + program.sense * optimum))
