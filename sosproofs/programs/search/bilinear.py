"""Programs with products of unknowns: bisection on one number, and alternation between two sets of unknowns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from certificates import InputError, InvalidCertificate
from certificates.programs import NotLinear, Obligation
from certificates.rationals import rational
from sosproofs.identities.blocks import Block
from sosproofs.identities.polynomials import SparsePolynomial, product_of, total
from sosproofs.limits import Deadline
from sosproofs.points.exact import simplest_between
from sosproofs.points.optima import slack_at
from sosproofs.programs.search.linear import LinearModel, Multipliers, Relaxed
from sosproofs.programs.search.optimising import Feasible, any_solution, best_solutions, shortened
from sosproofs.programs.task import Task, Values
from sosproofs.sdp.solve import central_point

# To find a first feasible value, the parameter moves from 1 by factors of this base, up to this many times each way.
BRACKET_BASE = 4
BRACKET_STEPS = 7
# If it is still feasible after this many doublings of its step, the objective is taken to be unbounded.
MAX_DOUBLINGS = 40
# Each half of an alternation stops this far from its optimum, which leaves the other half room to move.
ALTERNATION_TOLERANCE = 1e-3
# Between rounds the values keep enough digits not to lose what the round gained.
ALTERNATION_DIGITS = (4, 6, 9)
# Alternation ends after this many rounds, or when a round gains less than that tolerance.
MAX_ALTERNATIONS = 40
# It is given each solution that is the best so far, and says whether the kernel accepted it.
Accept = Callable[[Feasible], bool]


@dataclass(frozen=True)
class Subproblem:
    """A task at one degree, with some unknowns and some multipliers fixed. At most its parameter multiplies another."""

    task: Task
    degree: int
    deadline: Deadline
    fixed: Values
    multipliers: Multipliers | None = None

    def optimised(self, tolerance: float, accept: Accept, near: Fraction | None = None) -> Feasible | None:
        """Return the best accepted solution. `near` is a value of the parameter that is likely to be feasible."""
        if self.multipliers is None and not self.task.is_linear(self.fixed):
            return self._by_bisection(tolerance, accept, near)
        first = self._solution(self.fixed)
        found = () if first is None else best_solutions(first, tolerance, self.deadline, exact_optimum=False)
        return next(filter(accept, found), None)

    def _solution(self, fixed: Values) -> Feasible | None:
        model = LinearModel(self.task, fixed, self.multipliers)
        if model.least_degree > self.degree:
            return None
        if not self.task.start:
            return any_solution(model, next(model.relaxations(self.degree)), self.deadline)
        # Alternation fixes a multiplier for each hypothesis, so it uses no products of hypotheses.
        relaxed = next(model.relaxations(self.degree, factors=1))
        return any_solution(model, relaxed if self.multipliers is not None else self._with_room(relaxed), self.deadline)

    def _with_room(self, relaxed: Relaxed) -> Relaxed:
        """Keep each multiplier low enough for its hypothesis at full degree, which a simple start may not reach."""
        shapes = []
        for shape, obligation in zip(relaxed.shapes, self._generic, strict=True):
            degrees = [max((part.degree for part in h.values()), default=0) for h, _ in obligation.given]
            room = self.degree + 2 * bool(obligation.side)
            blocks = (
                Block(
                    factors,
                    tuple(m for m in basis if 2 * len(m) + sum(sum(degrees[n : n + 1]) for n in factors) <= room),
                )
                for factors, basis, *_ in shape.blocks
            )
            shapes.append(replace(shape, blocks=tuple(block for block in blocks if block.monomials)))
        return replace(relaxed, shapes=tuple(shapes))

    @cached_property
    def _generic(self) -> list[Obligation]:
        return self.task.expanded(self.task.generic_values())[1]

    def _by_bisection(self, tolerance: float, accept: Accept, near: Fraction | None) -> Feasible | None:
        """Find a feasible value, stride on until one fails, and then halve the interval between the two."""
        name, best = str(self.task.parameter), None

        def holds(value: Fraction) -> bool:
            nonlocal best
            self.deadline.check()
            try:
                found = self._solution({**self.fixed, name: self.task.number(str(value))})
            except InvalidCertificate:
                # The model divides by the parameter, and this value is zero.
                return False
            if found is not None and accept(found):
                best = found
            return found is not None and best is found

        way, failed = self.task.direction, []
        for good in _first_guesses(way, near):
            if holds(good):
                break
            failed.append(good)
        else:
            return None
        bad = min((value for value in failed if way * (value - good) > 0), key=lambda v: way * v, default=None)
        stride = way * (abs(good) or Fraction(1)) / (1 if near is None else BRACKET_BASE**2)
        for _ in range(MAX_DOUBLINGS if bad is None else 0):
            if not holds(good + stride):
                bad = good + stride
                break
            good, stride = good + stride, 2 * stride
        if bad is None:
            return None if best is None else replace(best, is_unbounded=True)
        while abs(bad - good) > slack_at(good, tolerance) * min(
            Fraction(1), max(abs(good), abs(bad), Fraction(tolerance))
        ):
            middle = _simple_middle(*sorted((good, bad)))
            good, bad = (middle, bad) if holds(middle) else (good, middle)
        return None if best is None else replace(best, optimum=best.gain + self.task.gain_of(bad - good) / 2)


class Alternation:
    """Improves the objective by turns: with the started unknowns fixed, and then with what multiplies them fixed.

    Only the first half of a round is certified. The second only proposes the next values of the started unknowns.
    """

    def __init__(self, task: Task, degree: int, tolerance: float, deadline: Deadline) -> None:
        self.task, self.degree, self.deadline = task, degree, deadline
        self.tolerance = max(tolerance, ALTERNATION_TOLERANCE)
        self.parameter = None if task.parameter in task.start else task.parameter
        self.partners = self._partners(set())

    def best(self, accept: Accept) -> Feasible | None:
        """Alternate until a round gains next to nothing."""
        best = self._first_half(self.task.start, None)
        if best is None or not accept(best):
            return None
        for _ in range(MAX_ALTERNATIONS if self.task.sense and not best.is_unbounded else 0):
            enough, values = best.gain + Fraction(self.tolerance) * abs(best.gain), best.model.values(best.point.free)
            near = sum((rational(c) for c, _ in values[self.parameter]), Fraction(0)) if self.parameter else None
            for proposal in self._proposals(best):
                found = self._first_half(proposal, near)
                if found is not None and found.gain > best.gain and accept(found):
                    best = found
                if best.gain > enough:
                    break
            if best.gain <= enough or best.is_unbounded:
                break
        return best

    def _first_half(self, fixed: Values, near: Fraction | None) -> Feasible | None:
        return Subproblem(self.task, self.degree, self.deadline, fixed).optimised(self.tolerance, lambda _: True, near)

    def _proposals(self, best: Feasible) -> Iterator[Values]:
        """Yield the best values under the present multipliers, and then central ones at the present parameter.

        The multipliers may allow no gain at all. Values from the middle of what they allow then leave room for one.
        """
        # A multiplier on the boundary of what the constraints allow would pin the started unknowns where they are.
        best = replace(best, point=central_point(best.face, self.deadline) or best.point)
        values, multipliers = best.model.values(best.point.free), _multipliers(best)
        choices = [self.partners, *([self._partners({self.parameter})] if self.parameter else [])]
        for held in dict.fromkeys(map(frozenset, choices)):
            half = Subproblem(self.task, self.degree, self.deadline, {name: values[name] for name in held}, multipliers)
            if (moved := half.optimised(self.tolerance, lambda _: True)) is not None:
                proposed = moved.model.values(shortened(moved, self.deadline, ALTERNATION_DIGITS).point.free)
                yield {name: proposed[name] for name in self.task.start}

    def _partners(self, held: set[str]) -> set[str]:
        """Return the unknowns in `held`, and those that multiply the started ones."""
        while True:
            try:
                self.task.expanded(self.task.generic_values(held))
            except NotLinear as product:
                sides = [side for side in (product.left, product.right) if not side & set(self.task.start)]
                if not sides:
                    raise InputError(f"{product} Both factors have a start, and only one may.") from None
                held = held | sides[0]
            else:
                return held


def _multipliers(feasible: Feasible) -> Multipliers:
    """Read the polynomial that multiplies each hypothesis off a solution's identities."""
    found: dict[tuple[int, int], SparsePolynomial] = {}
    for number, obligation in enumerate(feasible.model.obligations):
        identity, inequalities = (
            feasible.identities.identity(number, feasible.point),
            feasible.model.requirements[number].inequalities,
        )
        for place in range(len(obligation.given)):
            terms = (
                product_of([{(): term.weight}, term.base, term.base, *(inequalities[n] for n in term.factors[1:])])
                for term in identity.squares
                if term.factors[:1] == (place,)
            )
            found[number, place] = identity.multiples.get(place) or total(
                item for term in terms for item in term.items()
            )
    return found


def _first_guesses(way: int, near: Fraction | None) -> Iterator[Fraction]:
    """Yield values of the parameter at which to seek any solution, the less ambitious ones first."""
    if near is not None:
        yield from (near - way * abs(near) * Fraction(share, BRACKET_BASE**2) for share in (0, 1))
        return
    powers = [Fraction(BRACKET_BASE) ** step for step in range(1, BRACKET_STEPS + 1)]
    small = [*(1 / power for power in powers), Fraction(0), Fraction(-1), *(-power for power in powers)]
    yield from [Fraction(1), *small, *powers] if way > 0 else [Fraction(1), *powers, *small]


def _simple_middle(low: Fraction, high: Fraction) -> Fraction:
    """Return a whole number, a simple fraction or a short decimal in the middle of an interval."""
    margin = (high - low) / 4
    if (simplest := simplest_between(low + margin, high - margin)).denominator <= BRACKET_BASE**2:
        return simplest
    decimals = 0
    while abs((middle := round((low + high) / 2, decimals)) - (low + high) / 2) > margin:
        decimals += 1
    return middle
