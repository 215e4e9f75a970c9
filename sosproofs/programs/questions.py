"""Programs that fit in one call."""

from collections.abc import Callable
from typing import Any

from certificates import InputError
from certificates.programs import MinimumClaim
from sosproofs.algebra.reading import listed
from sosproofs.limits import TIME_LIMIT, TOLERANCE, Limits
from sosproofs.programs.program import SOSProgram, names_in
from sosproofs.programs.reading import ModelReader
from sosproofs.programs.results import Minimisers, Solution
from sosproofs.prover.worker import run


def solve_program(
    constraints: Any,
    unknowns: Any,
    given: Any = (),
    *,
    minimise: Any = None,
    maximise: Any = None,
    tolerance: float = TOLERANCE,
    max_degree: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    multipliers: bool = True,
    solver: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Find exact values of unknown numbers at which polynomial constraints are proved.

    Parameters
    ----------
    constraints : a list of comparisons that are linear in the unknowns, and must hold for all values of the other
        variables. An entry may be a pair, ``(comparison, its own hypotheses)``.
    unknowns : names or symbols, or one text such as ``"a, b"``. For unknown polynomials, use `SOSProgram`.
    given : hypotheses for every constraint.
    minimise, maximise : a linear objective in the unknowns, if there is one. The rest are as in `SOSProgram.solve`.

    Examples
    --------
    >>> solve_program(["(x + y + z)^2 <= c (x^2 + y^2 + z^2)"], "c", minimise="c").values
    {'c': Fraction(3, 1)}
    """
    if minimise is not None and maximise is not None:
        raise InputError("Give minimise or maximise, not both.")
    pairs = [item if isinstance(item, tuple) else (item, ()) for item in listed(constraints)]
    program, names, given = SOSProgram(), names_in(unknowns), listed(given)
    if not names or not pairs or any(len(pair) != 2 for pair in pairs):
        raise InputError("Give the unknowns, and a list of constraints: each a relation, or (relation, hypotheses).")
    for name in names:
        program.declare(name)
    for relation, own in pairs:
        program.require(relation, [*given, *listed(own)])
    if minimise is not None:
        program.minimise(minimise)
    if maximise is not None:
        program.maximise(maximise)
    limits: dict[str, Any] = {"tolerance": tolerance, "max_degree": max_degree, "time_limit": time_limit}
    return program.solve(multipliers=multipliers, solver=solver, progress=progress, **limits)


def prove_psd(
    matrix: Any,
    given: Any = (),
    *,
    strict: bool = False,
    degree: int | None = None,
    max_degree: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    multipliers: bool = True,
    solver: str | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Solution:
    """Prove or refute that a symmetric matrix of polynomials is positive semidefinite wherever the hypotheses hold.

    The matrix is a sympy matrix, a list of rows, or the text of one. With `strict` it must be positive definite. The
    options are those of `SOSProgram.solve`. If it is refuted, `counterexample` gives a point where it fails.

    Examples
    --------
    >>> print(prove_psd("[[1, x], [x, 1]]", given="-1 <= x <= 1"))
    proved: For all real x: the matrix [[1, x], [x, 1]] is positive semidefinite wherever -1 <= x and x <= 1.
    >>> prove_psd("[[1, x], [x, 1]]", given="-1 <= x <= 1", strict=True).verdict
    'refuted'
    >>> prove_psd("[[x, 0], [0, 1 - x]]", given="x^2 = 2x").counterexample
    {'x': Fraction(2, 1)}
    """
    program = SOSProgram()
    program.require_psd(matrix, given, strict=strict)
    options |= {"degree": degree, "max_degree": max_degree, "time_limit": time_limit}
    return program.solve(multipliers=multipliers, solver=solver, progress=progress, **options)


def prove_matrix_claim(claim: str, given: Any = (), **options: Any) -> Solution:
    """Do as `prove_psd` does, for a text that compares a matrix with 0 by ``>=``, ``>``, ``<=`` or ``<``.

    >>> prove_matrix_claim("[[-2, x], [x, -1]] < 0", given="x^2 <= 1")
    <feasible at degree 2>
    """
    program = SOSProgram()
    program.require(claim, given)
    return program.solve(**options)


def minimisers(
    polynomial: Any,
    given: Any = (),
    *,
    tolerance: float = TOLERANCE,
    max_degree: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    multipliers: bool = True,
    solver: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Minimisers:
    """Prove a lower bound on a polynomial, and find all the points where it is least.

    The points come from a pseudo-expectation whose moment matrix is flat, which needs them to be finitely many. The
    kernel checks the value at each. The options are those of `lower_bound`, but only polynomials are read.

    Examples
    --------
    >>> [(int(p["x"]), int(p["y"])) for p in minimisers("x y", given="-1 <= x, y <= 1").points]
    [(-1, 1), (1, -1)]
    """
    options, given = Limits(max_degree, time_limit, solver, multipliers, tolerance), listed(given)
    reader = ModelReader([polynomial, *given], (), {})
    question = MinimumClaim(reader.names, reader.hypotheses(given), reader.expression(polynomial), "0", ())
    return run("programs.find_minimisers", question, options, progress, Minimisers)
