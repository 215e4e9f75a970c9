"""Exact values for the unknowns of a linear model: as good as the tolerance allows, and in few digits."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpq

from certificates.rationals import rounded
from sosproofs.identities.equations import IdentityProgram
from sosproofs.limits import Deadline, OutOfTime
from sosproofs.linear import exactly, fraction
from sosproofs.points.optima import retreating, slack_at
from sosproofs.programs.constants import SIDE_SEARCH_SHARE
from sosproofs.programs.search.linear import LinearModel, Relaxed
from sosproofs.sdp.elimination import back_substitute, eliminate
from sosproofs.sdp.presolve import standard_form
from sosproofs.sdp.program import FREE, ONE, Form, Program, free
from sosproofs.sdp.rounding import ExactPoint
from sosproofs.sdp.solve import NumericalSolution, feasible_face, feasible_point, interior_point

# The values are rounded to the first of these numbers of digits at which the constraints still hold.
VALUE_DIGITS = (1, 2, 3, 5, 8, 12)


@dataclass(frozen=True)
class Feasible:
    """An exact solution of a model's program, which the kernel has yet to see. It is inside the cone of `face`.

    `optimum` estimates the greatest gain. If there is none, `ray` may hold a direction in which the gain grows.
    """

    model: LinearModel
    relaxed: Relaxed
    identities: IdentityProgram
    face: Program
    point: ExactPoint
    optimum: Fraction | None = None
    is_unbounded: bool = False
    ray: ExactPoint | None = None

    @property
    def gain(self) -> Fraction:
        """The objective, with its sign turned if it is to be least."""
        return fraction(self.point.objective)


def any_solution(model: LinearModel, relaxed: Relaxed, deadline: Deadline) -> Feasible | None:
    """Find a solution of greatest rank, whatever its objective."""
    identities = model.identities(relaxed)
    found = feasible_face(identities.program, deadline)
    return None if found is None else Feasible(model, relaxed, identities, *found)


def best_solutions(
    first: Feasible, tolerance: float, deadline: Deadline, to_beat: Fraction | None = None, exact_optimum: bool = True
) -> Iterator[Feasible]:
    """Yield solutions with a gain above `to_beat`, best first. The first may be the very optimum."""
    if not any(key[0] == FREE for key in first.model.gain) or (form := standard_form(first.face)) is None:
        yield first
        return
    solution = NumericalSolution(form, tolerance, deadline)
    deadline.check()
    if (estimate := solution.optimum) is None:
        ray = _ray(first.identities.program, deadline)
        point = None if ray is not None or solution.has_diverged else solution.exact(deadline)
        fallback = replace(
            first, point=point or first.point, is_unbounded=ray is not None or solution.has_diverged, ray=ray
        )
    elif solution.has_stopped_far_out and _can_gain_far_more(first, estimate, deadline):
        fallback = replace(first, is_unbounded=True)
    else:
        fallback = replace(first, optimum=(optimum := fraction(estimate)))
        if to_beat is not None and optimum - slack_at(optimum, tolerance) <= to_beat:
            return
        gains = (
            retreating(optimum, tolerance)
            if exact_optimum
            else [Fraction(rounded(optimum - slack_at(optimum, tolerance), up=False))]
        )
        for gain in (gain for gain in gains if to_beat is None or gain > to_beat):
            pinned = first.face.with_equations([_difference(first.model.gain, exactly(gain))])
            if (found := feasible_face(pinned, deadline)) is not None:
                yield replace(fallback, face=found[0], point=found[1])
    if to_beat is None or fallback.is_unbounded or fallback.gain > to_beat:
        yield fallback


def shortened(feasible: Feasible, deadline: Deadline, choices: Sequence[int] = VALUE_DIGITS) -> Feasible:
    """Round the unknowns to as few digits as keep the program feasible on the same face."""
    coefficients, values = feasible.model.coefficients, feasible.point.free
    relations = [(key, row) for key, _, row in eliminate(_relations(feasible.face, len(coefficients)), _is_free)[0]]
    dependent, sizes = {key[1] for key, _ in relations}, dict[str, Fraction]()
    for number, (name, _) in enumerate(coefficients):
        sizes[name] = max(sizes.get(name, Fraction(0)), abs(fraction(values.get(number, fmpq(0)))))
    share = deadline.share(SIDE_SEARCH_SHARE)
    with suppress(OutOfTime):
        for digits in choices:
            short = {}
            for number, (name, _) in enumerate(coefficients):
                if number not in dependent:
                    decimals = digits - 1 - rounded(sizes[name], up=True).adjusted()
                    short[free(number)] = exactly(round(fraction(values.get(number, fmpq(0))), decimals))
            if all(values.get(key[1], 0) == value for key, value in short.items()):
                break
            pins = [_difference({key: fmpq(1)}, value) for key, value in back_substitute(relations, short).items()]
            if (point := interior_point(feasible.face.with_equations(pins), share)) is not None:
                is_as_good = point.objective >= feasible.point.objective or feasible.optimum is None
                return replace(feasible, point=point) if is_as_good else feasible
    return feasible


def _can_gain_far_more(first: Feasible, estimate: fmpq, deadline: Deadline) -> bool:
    """Tell whether the solver only stalled, as it does when the objective grows along a curve and along no ray."""
    beyond = _difference(first.model.gain, estimate + abs(estimate) + 1)
    return feasible_face(first.face.with_equations([beyond]), deadline) is not None


def _relations(program: Program, count: int) -> Sequence[Form]:
    """Return the equations that bind the first `count` free variables, whatever the blocks and the others are."""
    equations = program.with_equations([]).equations
    return list(eliminate(equations, lambda key: key[0] >= 0 or (key[0] == FREE and key[1] >= count))[1].values())


def _ray(program: Program, deadline: Deadline) -> ExactPoint | None:
    """Find a direction that gains 1 and keeps every solution feasible."""
    homogeneous = [{key: c for key, c in row.items() if key != ONE} for row in (*program.equations, program.objective)]
    homogeneous[-1][ONE] = fmpq(-1)
    return feasible_point(replace(program, equations=homogeneous), deadline)


def _difference(form: Form, value: fmpq) -> Form:
    """Return the equation which says that a linear form has this value."""
    return {key: c for key, c in (form | {ONE: form.get(ONE, 0) - value}).items() if c}


def _is_free(key: tuple[int, int, int]) -> bool:
    return key[0] == FREE
