"""Handing a program to another solver as a file, and taking its solution back."""

import os
import re
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from pathlib import Path

from certificates import InputError
from certificates.io.files import read_limited, write_atomically
from certificates.programs import NotLinear
from sosproofs.limits import Deadline, TooLarge
from sosproofs.programs.results import Solution
from sosproofs.programs.search.certifying import certified
from sosproofs.programs.search.linear import LinearModel
from sosproofs.programs.search.optimising import Feasible
from sosproofs.programs.task import Task, UnknownInHypothesis, as_input
from sosproofs.sdp.presolve import standard_form
from sosproofs.sdp.sdpa import SdpaProgram

_HEADING = re.compile(r"\* sosproofs program of degree ([0-9]{1,3}) with margin ([0-9.]{1,30}(?:e-[0-9]{1,3})?)")


def write_program(task: Task, path: str | os.PathLike[str], margin: float, overwrite: bool) -> None:
    """Write a linear model's semidefinite program in SDPA's sparse format."""
    if isinstance(margin, bool) or not isinstance(margin, Real) or not 0 < margin < 1:
        raise InputError(f"The margin must be between 0 and 1, not {margin!r}.")
    write_atomically(path, _Export(task, repr(float(margin))).text.encode(), overwrite)


def read_solution(task: Task, path: str | os.PathLike[str], solution: str | os.PathLike[str]) -> Solution:
    """Round another solver's solution of the program in a file, after checking that the file is this model's."""
    lines = _text_of(path).splitlines() or [""]
    if (heading := _HEADING.fullmatch(lines[0])) is None or heading[2].count(".") > 1 or not heading[2].strip("."):
        raise InputError(f"{os.fspath(path)!r} was not written by write_sdpa: its first line is not the heading.")
    export = _Export(replace(task, degree=int(heading[1])), heading[2])
    if export.text.splitlines() != lines:
        raise InputError(f"{os.fspath(path)!r} holds another program than this one. Write it again, and solve that.")
    if (point := export.sdpa.rounded(_text_of(solution))) is None:
        return Solution(
            note="The solution is too inaccurate to round. Write the program with a larger margin, or solve it to more "
            "digits. If the solver called it infeasible, try a smaller margin or a higher degree."
        )
    found = Feasible(export.model, export.relaxed, export.identities, export.sdpa.form.program, point)
    return certified(found, True, Deadline()) or Solution(note="The rounded values do not prove every constraint.")


class _Export:
    """The program at one degree, in its sparsest shape. It is the same each time, so it need not be stored."""

    def __init__(self, task: Task, margin: str) -> None:
        try:
            task.require_linear({})
        except (NotLinear, UnknownInHypothesis) as error:
            raise InputError(f"{error} Only a linear model is one semidefinite program.") from None
        self.model = LinearModel(task, {})
        degree = self.model.own_degree + self.model.own_degree % 2 if task.degree is None else task.degree
        try:
            self.relaxed = next(self.model.relaxations(degree))
            self.identities = self.model.identities(self.relaxed)
        except TooLarge as reason:
            raise InputError(f"The program of degree {degree} is too large. {reason}") from None
        if (form := standard_form(self.identities.program)) is None:
            raise InputError(f"The linear equations of degree {degree} have no solution, so no solver could find one.")
        if form.is_unbounded or not form.program.equations:
            raise InputError("This program leaves a solver nothing to do. Solve it directly.")
        self.sdpa = SdpaProgram(form, Fraction(margin))
        self.text = f"* sosproofs program of degree {degree} with margin {margin}\n{self.sdpa.text()}"


def _text_of(path: str | os.PathLike[str]) -> str:
    with as_input():
        return read_limited(Path(path)).decode("utf-8-sig", "replace")
