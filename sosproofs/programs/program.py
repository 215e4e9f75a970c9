"""A sum-of-squares program, built up one unknown and one constraint at a time."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

from certificates import InputError
from certificates.polynomials import MAX_DEGREE, require_name
from certificates.programs import Abbreviation, ModelExpansion, ProgramModel, Unknown, known_terms
from sosproofs.algebra.reading import listed
from sosproofs.limits import TIME_LIMIT, TOLERANCE, Limits
from sosproofs.programs.reading import ModelReader, WrittenConstraint
from sosproofs.programs.results import Solution
from sosproofs.programs.task import Task, as_input
from sosproofs.prover.worker import run

# By default an exported program keeps its blocks this far inside the cone, which suits a solver in double precision.
SDPA_MARGIN = 1e-7


class SOSProgram:
    """Unknown numbers and polynomials, constraints on them that must hold for all real values, and an objective.

    Every expression may be text or sympy. In text, ``diff(p, x)`` is a derivative, ``at(p, x, 0)`` fixes a variable,
    and ``integral(p, x, 0, 1)`` integrates one. Each declaration returns a sympy object that stands for its name.

    Examples
    --------
    >>> program = SOSProgram()
    >>> V = program.polynomial("V", "x", degree=2, lowest=2)
    >>> program.require("V >= x^2")
    >>> program.require("diff(V, x)*(x^3 - x) <= -x^2", given="-1/2 <= x <= 1/2")
    >>> program.minimise("at(V, x, 1)")
    >>> program.solve()["V"]
    x**2
    """

    def __init__(self) -> None:
        self._unknowns: list[Unknown] = []
        self._abbreviations: dict[str, Any] = {}
        self._constraints: list[WrittenConstraint] = []
        self._objective, self._sense = None, 0
        self._symbols: dict[str, Any] = {}
        self._functions: dict[Any, Any] = {}

    def number(self, name: Any) -> Any:
        """Declare an unknown real number.

        >>> SOSProgram().number("rho")
        rho
        """
        import sympy

        return sympy.Symbol(self.declare(name))

    def polynomial(self, name: Any, variables: Any, degree: int, lowest: int = 0) -> Any:
        """Declare an unknown polynomial in some variables, whose terms have degrees from `lowest` to `degree`.

        >>> SOSProgram().polynomial("V", "x y", degree=4, lowest=2)
        V(x, y)
        """
        self._symbols |= {str(symbol): symbol for symbol in listed(variables) if hasattr(symbol, "is_Symbol")}
        return self._function(self.declare(name, variables, degree, lowest), names_in(variables))

    def sum_of_squares(self, name: Any, variables: Any, degree: int, lowest: int = 0) -> Any:
        """Declare an unknown polynomial that must be a sum of squares.

        >>> SOSProgram().sum_of_squares("s", "x y", degree=2)
        s(x, y)
        """
        unknown = self.polynomial(name, variables, degree, lowest)
        self.require_sos(str(name))
        return unknown

    def declare(self, name: Any, variables: Any = (), degree: int = 0, lowest: int = 0) -> str:
        """Declare an unknown for use in text alone, which saves importing sympy, and return its name.

        >>> SOSProgram().declare("V", "x y", degree=2)
        'V'
        """
        names, degrees = names_in(variables), (lowest, degree)
        if (
            any(isinstance(d, bool) or not isinstance(d, Integral) for d in degrees)
            or not 0 <= lowest <= degree <= MAX_DEGREE
        ):
            raise InputError(f"The degrees of {name} must be whole, with 0 <= lowest <= degree <= {MAX_DEGREE}.")
        if len(set(names)) < len(names) or (degree and not names):
            raise InputError(f"Give the variables of {name}, each once.")
        self._unknowns.append(Unknown(self._new_name(name), names, int(degree), int(lowest)))
        return str(name)

    def define(self, name: Any, expression: Any) -> None:
        """Give an expression a name, which later expressions and the certificate's statement use.

        >>> SOSProgram().define("slope", "diff(V, x)*y - diff(V, y)*x")
        """
        self._abbreviations[self._new_name(name)] = expression

    def require(self, relation: Any, given: Any = ()) -> None:
        """Require a comparison at every point where the hypotheses in `given` hold. They apply to it alone.

        >>> SOSProgram().require("p >= 1", given=["x >= 2", "y = x^2"])
        """
        self._constraints += [WrittenConstraint.of_relation(item, given) for item in listed(relation)]

    def require_psd(self, matrix: Any, given: Any = (), *, strict: bool = False) -> None:
        """Require a symmetric matrix to be positive semidefinite, or definite if `strict`, wherever `given` holds.

        >>> SOSProgram().require_psd([["c", "x"], ["x", "c"]], given="-1 <= x <= 1")
        """
        self._constraints.append(WrittenConstraint.of_matrix(matrix, given, strict))

    def require_sos(self, expression: Any) -> None:
        """Require an expression to be a sum of squares, which is more than being non-negative.

        >>> SOSProgram().require_sos("p - s*(1 - x^2)")
        """
        self._constraints.append(WrittenConstraint("squares", [expression]))

    def minimise(self, objective: Any) -> None:
        """Seek the least value of an expression that is linear in the unknowns. This replaces any earlier objective.

        >>> SOSProgram().minimise("integral(p, x, 0, 1)")
        """
        self._objective, self._sense = objective, -1

    def maximise(self, objective: Any) -> None:
        """Seek the greatest value of an expression that is linear in the unknowns. This replaces any earlier objective.

        >>> SOSProgram().maximise("rho")
        """
        self._objective, self._sense = objective, 1

    def solve(
        self,
        *,
        start: Mapping[Any, Any] | None = None,
        degree: int | None = None,
        max_degree: int | None = None,
        tolerance: float = TOLERANCE,
        time_limit: float | None = TIME_LIMIT,
        multipliers: bool = True,
        solver: str | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> Solution:
        """Find exact values of the unknowns and prove every constraint, or prove that there are none.

        If the objective is one number that multiplies another unknown or stands in a hypothesis, it is found by
        bisection. Other products need a `start`.

        Parameters
        ----------
        start : first values for some unknowns, by name. The search alternates between holding those fixed, and holding
            fixed whatever multiplies them. That finds a local optimum.
        degree : the one degree at which to look for proofs.
        max_degree : the highest degree to try. By default the search goes two above the program's own degree, or four
            to find any values.
        tolerance : how far from the numerical optimum the objective may stay, so that an exact proof exists.
        time_limit, multipliers, solver, progress : as in `prove`. When time runs out, the best values so far are kept.

        Examples
        --------
        >>> program = SOSProgram()
        >>> r = program.number("r")
        >>> program.require("x^3 <= 8", given="x^2 <= r")
        >>> program.maximise(r)
        >>> program.solve()[r]
        Fraction(4, 1)
        """
        if degree is not None and max_degree is not None:
            raise InputError("Give degree or max_degree, not both.")
        options = Limits(max_degree if degree is None else degree, time_limit, solver, multipliers, tolerance)
        task = self.task(start, degree)
        return self._with_polynomials(run("programs.find_unknowns", task, options, progress, Solution))

    def write_sdpa(
        self,
        path: str | os.PathLike[str],
        *,
        degree: int | None = None,
        margin: float = SDPA_MARGIN,
        overwrite: bool = False,
    ) -> None:
        """Write the semidefinite program in SDPA's sparse format, for a solver such as CSDP or SDPA-GMP.

        Its blocks are kept `margin` inside the cone, which is the room that rounding needs. Make that a hundred times
        the solver's accuracy. `degree` defaults to the least even one that covers the program.

        >>> import pathlib, tempfile
        >>> program = SOSProgram()
        >>> program.require("x^4 - 3x >= b")
        >>> program.maximise(program.number("b"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     program.write_sdpa(path := pathlib.Path(folder, "bound.dat-s"))
        ...     print(path.read_text().splitlines()[0])
        * sosproofs program of degree 4 with margin 1e-07
        """
        from sosproofs.programs.search import write_program

        write_program(self.task(None, Limits(degree).max_degree), path, margin, overwrite)

    def read_sdpa(self, path: str | os.PathLike[str], solution: str | os.PathLike[str]) -> Solution:
        """Round a solver's `solution` of the file that `write_sdpa` wrote to `path`, and prove the constraints.

        The solution may be in CSDP's format or in SDPA's, with any number of digits.

        >>> program = SOSProgram()
        >>> program.require("x^2 >= 0")
        >>> program.read_sdpa("absent.dat-s", "absent.sol")
        Traceback (most recent call last):
        certificates.errors.InputError: Cannot read 'absent.dat-s': No such file or directory.
        """
        from sosproofs.programs.search import read_solution

        return self._with_polynomials(read_solution(self.task(), path, solution))

    def task(self, start: Mapping[Any, Any] | None = None, degree: int | None = None) -> Task:
        """Read and check everything that was written, and return it as the search takes it.

        >>> program = SOSProgram()
        >>> program.require("x^2 + y^2 >= 2x y")
        >>> program.task().model.variables
        ('x', 'y')
        """
        if not self._constraints:
            raise InputError("The program has no constraint. Add one with require.")
        starts = {str(getattr(name, "name", name)): value for name, value in (start or {}).items()}
        if strangers := set(starts) - {unknown.name for unknown in self._unknowns}:
            raise InputError(f"A start is given for {min(strangers)}, which is not an unknown.")
        declared = [*(unknown.name for unknown in self._unknowns), *self._abbreviations]
        own = dict.fromkeys(name for unknown in self._unknowns for name in unknown.variables)
        if both := set(own) & set(declared):
            raise InputError(f"{min(both)} is both a variable of a polynomial and an unknown or abbreviation.")
        items = [item for written in self._constraints for item in (*written.items, *written.given)]
        items += [*self._abbreviations.values(), *starts.values(), *[self._objective] * bool(self._sense)]
        reader = ModelReader(items, [*declared, *own], self._functions)
        model = ProgramModel(
            reader.names[len(declared) :],
            tuple(self._unknowns),
            tuple(Abbreviation(name, reader.expression(value)) for name, value in self._abbreviations.items()),
            tuple(constraint for written in self._constraints for constraint in reader.constraints(written)),
        )
        with as_input():
            known = ModelExpansion(ProgramModel(model.variables, (), (), ()), {})
            values = {name: known_terms(known.expanded(reader.expression(value))) for name, value in starts.items()}
        task = Task(model, reader.expression(self._objective) if self._sense else None, self._sense, values, degree)
        task.validate()
        return task

    def _new_name(self, name: Any) -> str:
        with as_input():
            require_name(str(name))
        if str(name) in (*self._abbreviations, *(unknown.name for unknown in self._unknowns)):
            raise InputError(f"{name} is declared twice.")
        return str(name)

    def _function(self, name: str, variables: tuple[str, ...]) -> Any:
        import sympy

        function = sympy.Function(name)(*(self._symbols.get(v, sympy.Symbol(v)) for v in variables))
        self._functions[function] = sympy.Symbol(name)
        return function

    def _with_polynomials(self, solution: Solution) -> Solution:
        """Add the unknown polynomials as sympy expressions, in the user's own symbols."""
        if not solution or solution.certificate is None or not any(unknown.variables for unknown in self._unknowns):
            return solution
        import sympy

        claim = solution.certificate.claim
        symbols = [self._symbols.get(name, sympy.Symbol(name)) for name in claim.model.variables]
        polynomials = {
            unknown.name: sympy.Add(*(sympy.Rational(c) * sympy.Mul(*map(pow, symbols, m)) for c, m in terms))
            for unknown, terms in zip(claim.model.unknowns, claim.values, strict=True)
            if unknown.variables
        }
        return replace(solution, polynomials=polynomials)


def names_in(names: Any) -> tuple[str, ...]:
    """Return the names in a list of names or symbols, or in one text such as ``"a, b"``."""
    return tuple(names.replace(",", " ").split() if isinstance(names, str) else map(str, listed(names)))
