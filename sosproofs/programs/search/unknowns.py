"""The search for the unknowns of a program: values with proofs, or else a proof that there are none."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from certificates import InputError
from sosproofs.identities.constants import CHEAP_COST, MAX_FACTORS
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.programs.constants import SIDE_SEARCH_SHARE
from sosproofs.programs.results import Solution
from sosproofs.programs.search.bilinear import Alternation, Subproblem
from sosproofs.programs.search.certifying import certified
from sosproofs.programs.search.duals import infeasibility
from sosproofs.programs.search.linear import LinearModel, Relaxed
from sosproofs.programs.search.optimising import Feasible, any_solution, best_solutions, shortened
from sosproofs.programs.search.witnesses import Witnesses
from sosproofs.programs.task import Task
from sosproofs.prover.results import OUT_OF_TIME

# With no degree given, values are sought this far above the program's own degree, and better values this far.
EXTRA_DEGREES = 4
IMPROVING_DEGREES = 2


def find_unknowns(
    task: Task, options: Limits, deadline: Deadline, report: Callable[[str | Solution], None]
) -> Solution:
    """Raise the degree until the program is feasible and, if there is an objective, a little further."""
    search = _ProgramSearch(task, options, deadline, report)
    try:
        return search.linear() if not task.start and task.is_linear({}) else search.bilinear()
    except OutOfTime:
        return replace(search.best, note=OUT_OF_TIME)


class _ProgramSearch:
    """`best` is the best answer that the kernel has accepted so far."""

    def __init__(
        self, task: Task, options: Limits, deadline: Deadline, report: Callable[[str | Solution], None]
    ) -> None:
        self.task, self.options, self.deadline, self.report = task, options, deadline, report
        self.best, self.obstacle = Solution(), ""
        self._tried: set[object] = set()

    def linear(self) -> Solution:
        """Solve a program with no products, or refute it."""
        model, failed = LinearModel(self.task, {}), list[int]()
        witnesses = Witnesses(model)
        for degree in self._degrees(model):
            try:
                for relaxed in self._relaxations(model, degree):
                    self._solve(model, relaxed)
            except TooLarge as reason:
                self._refuse(degree, reason, is_first=not failed)
                break
            if not self.best:
                failed.append(degree)
                if len(failed) == 1 and (refuted := self._side_search(witnesses.among_samples)) is not None:
                    return refuted
        if self.best:
            return self.best if self.best.note else replace(self.best, note=self.obstacle)
        if (refuted := self._side_search(witnesses.by_exchange)) is not None:
            return refuted
        for degree in reversed(failed):
            if (found := self._side_search(lambda e, d=degree: infeasibility(model, d, MAX_FACTORS, e))) is not None:  # type: ignore[misc]
                higher = f"No values were found up to degree {failed[-1]} either. " if degree < failed[-1] else ""
                return replace(found, note=f"{higher}{self.obstacle or 'A higher degree may have values.'}")
        return self._nothing(failed)

    def bilinear(self) -> Solution:
        """Solve a program with products, at even degrees, since each takes many solves."""
        task, failed = self.task, list[int]()
        first = LinearModel(task, task.generic_values())
        degrees = list(self._degrees(first, is_final=False))
        degrees = [degree for degree in degrees if degree % 2 == 0] or degrees
        if task.start:
            # Alternation keeps to one degree, and at the program's own the multipliers leave it little room.
            degrees = [degree for degree in degrees if degree >= first.own_degree + IMPROVING_DEGREES] or degrees[-1:]
        for degree in degrees:
            if self._is_finished(first, degree) or (self.best and task.start):
                break
            self.report(f"Trying degree {degree}")
            try:
                if task.start:
                    found = Alternation(task, degree, self.options.tolerance, self.deadline).best(self._accept)
                else:
                    near = self.best.values.get(str(task.parameter))
                    found = Subproblem(task, degree, self.deadline, {}).optimised(
                        self.options.tolerance, self._accept, near
                    )
            except TooLarge as reason:
                self._refuse(degree, reason, is_first=not failed)
                break
            if found is None:
                failed.append(degree)
            else:
                self._accept(
                    replace(shortened(found, self.deadline), optimum=None if task.start else found.optimum), True
                )
        if not self.best:
            return self._nothing(failed)
        local = "Alternation finds a local optimum, which depends on the start." if task.start and task.sense else ""
        return self.best if self.best.note else replace(self.best, note=self.obstacle or local)

    def _degrees(self, model: LinearModel, is_final: bool = True) -> Iterator[int]:
        highest = model.own_degree + EXTRA_DEGREES if self.options.max_degree is None else self.options.max_degree
        if highest < model.least_degree:
            raise InputError(
                f"A constraint has degree {model.least_degree}, so no proof has degree {highest}. Raise it."
            )
        # The unknowns can often cancel the terms of an odd highest degree, as in the derivative of a Lyapunov function.
        lowest = min(highest, max(model.least_degree, model.goal_degree - model.goal_degree % 2))
        for degree in range(lowest if self.task.degree is None else highest, highest + 1):
            if is_final and self._is_finished(model, degree):
                return
            yield degree

    def _is_finished(self, model: LinearModel, degree: int) -> bool:
        is_high = self.options.max_degree is None and degree > model.own_degree + IMPROVING_DEGREES
        return bool(self.best) and (not self.task.sense or self.best.status == "unbounded" or is_high)

    def _relaxations(self, model: LinearModel, degree: int) -> Iterator[Relaxed]:
        room = degree - model.goal_degree
        for is_multiplied in (False, True)[: 1 + (self.options.multipliers and room > 0 and room % 2 == 0)]:
            for relaxed in model.relaxations(degree, is_multiplied):
                is_optional = bool(self.best) and self.options.max_degree is None and relaxed.cost > CHEAP_COST
                if self._is_finished(model, degree) or is_optional:
                    return
                if (key := (relaxed.shapes, is_multiplied)) not in self._tried:
                    self._tried.add(key)
                    self.report(f"Trying degree {degree}" + " with a multiplier" * is_multiplied)
                    yield relaxed

    def _solve(self, model: LinearModel, relaxed: Relaxed) -> None:
        if (first := any_solution(model, relaxed, self.deadline)) is None:
            return
        if self.task.sense and not self.best and relaxed.cost > CHEAP_COST:
            # A large program may run out of time on its way to the optimum.
            self._accept(first)
        for found in best_solutions(first, self.options.tolerance, self.deadline, self._gain):
            short = shortened(found, self.deadline)
            if self._accept(short, or_equal=True) or (short is not found and self._accept(found, or_equal=True)):
                return

    @property
    def _gain(self) -> Fraction | None:
        return None if self.best.objective is None else self.task.sense * self.best.objective

    def _accept(self, found: Feasible, or_equal: bool = False) -> bool:
        """Certify a solution and keep it if it is the best so far. One that is no better is taken on trust."""
        gain = self._gain
        if gain is not None and not found.is_unbounded and (found.gain < gain or (found.gain == gain and not or_equal)):
            return True
        if (solution := certified(found, self.options.multipliers, self.deadline)) is not None:
            self.best = solution
            self.report(replace(solution, note=solution.note or OUT_OF_TIME))
        return solution is not None

    def _side_search(self, search: Callable[[Deadline], Solution | None]) -> Solution | None:
        with suppress(OutOfTime, TooLarge):
            return search(self.deadline.share(SIDE_SEARCH_SHARE))
        self.deadline.check()
        return None

    def _refuse(self, degree: int, reason: TooLarge, is_first: bool) -> None:
        self.obstacle = f"The program of degree {degree} is too large. {reason}".strip()
        if is_first and not self.best and len(self._tried) <= 1:
            raise InputError(f"{self.obstacle} Lower the degree, or use fewer variables in each unknown.")

    def _nothing(self, failed: list[int]) -> Solution:
        advice = "Try another start, or a higher degree." if self.task.start else "A higher degree may have values."
        tried = f" up to degree {failed[-1]}" if failed else ""
        return Solution(
            note=f"No values were found{tried}, and no proof that there are none. {self.obstacle or advice}"
        )
