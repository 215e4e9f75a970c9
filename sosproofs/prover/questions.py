"""The prover's public functions. Each reads its input here, and searches in the worker."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from certificates.expressions import Comparison, ExpressionClaim
from sosproofs.algebra import Condition, Problem, Reader, read_claim, simplest_form
from sosproofs.algebra.averages import read_averaged, refuse_averages
from sosproofs.algebra.names import misread_names
from sosproofs.algebra.reading import listed
from sosproofs.answer import Verdict
from sosproofs.limits import TIME_LIMIT, TOLERANCE, Limits
from sosproofs.prover.results import Decision, LowerBound
from sosproofs.prover.worker import run

Progress = Callable[[str], None] | None
Found = TypeVar("Found", Decision, LowerBound)


def prove(
    claim: Any,
    given: Any = (),
    *,
    max_degree: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    multipliers: bool = True,
    solver: str | None = None,
    progress: Progress = None,
) -> Decision:
    """Prove or refute a claim about real numbers, wherever the hypotheses hold and every expression is defined.

    Parameters
    ----------
    claim : a comparison by ``>=``, ``<=``, ``>``, ``<``, ``==`` or ``!=``, as text, LaTeX or sympy. A chain or list
        claims each, and ``or`` claims at least one. An expression may hold fractions, ``sqrt``, ``cbrt``, ``root``,
        rational powers, ``abs``, ``min``, ``max``, ``sum_cyc``, ``sum_sym``, ``prod_cyc`` and ``prod_sym``.
        With ``E[...]`` or a sum over an index, the claim is one comparison, about every distribution and size.
    given : hypotheses of the same form.
    max_degree : the highest degree of any term in the proof, a multiplier's included. The default is ten above the
        problem's own.
    time_limit : seconds from the call, after which the answer is ``undecided``.
    multipliers : if False, allow only the plain form, ``p = squares times hypotheses``.
    solver : ``"clarabel"``, ``"scs"`` or ``"mosek"``. The default is MOSEK if it has a licence, and otherwise Clarabel,
        or SCS for a large program.
    progress : called with a line of text before each program.

    Examples
    --------
    >>> print(prove("x*y >= x + y - 1", given=["x >= 1", "y >= 1"]))
    proved: For all real x, y with x - 1 >= 0 and y - 1 >= 0: x*y - x - y + 1 >= 0. The proof has degree 2.
      x*y - x - y + 1
        = (x - 1)*(y - 1)
    >>> prove("x^2 >= x")
    <refuted at x = 1/2>
    >>> prove("sum_cyc(a/(b + c)) >= 3/2", given="a, b, c > 0").verdict
    'proved'
    """
    options, claim, given = Limits(max_degree, time_limit, solver, multipliers), listed(claim), listed(given)
    if (averaged := read_averaged(claim, given)) is not None:
        return run("averages.decide_averaged", averaged, options, progress, partial(Decision, Verdict.UNDECIDED))
    stated = read_claim(claim, given)
    return _answer("decide_claim", stated, options, progress, partial(Decision, Verdict.UNDECIDED))


def is_sos(
    polynomial: Any, *, time_limit: float | None = TIME_LIMIT, solver: str | None = None, progress: Progress = None
) -> Decision:
    """Decide whether a polynomial is a sum of squares.

    ``proved`` comes with rational squares, and ``refuted`` with a separating functional, which rules out real ones too.
    If that would be too large, it comes with a point where the polynomial is negative.
    A polynomial that needs irrational squares stays ``undecided``. The options are those of `prove`.

    Examples
    --------
    >>> motzkin = "x^4 y^2 + x^2 y^4 - 3 x^2 y^2 + 1"
    >>> is_sos(motzkin).verdict, prove(motzkin + " >= 0").verdict
    ('refuted', 'proved')
    """
    options, problem = Limits(None, time_limit, solver), _about(polynomial, ())
    problem = Problem(problem.variables, (), problem.goals)
    return run("decide_squares", problem, options, progress, partial(Decision, Verdict.UNDECIDED))


def lower_bound(
    polynomial: Any,
    given: Any = (),
    *,
    tolerance: float = TOLERANCE,
    max_degree: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    multipliers: bool = True,
    solver: str | None = None,
    progress: Progress = None,
) -> LowerBound:
    """Prove a rational lower bound on an expression, and find a feasible point near it.

    Parameters
    ----------
    polynomial : a polynomial, or any other expression that `prove` reads.
    tolerance : stop when the gap is at most this, or this share of a minimum that is larger than 1. It shrinks with
        the coefficients if they are all below 1.
    max_degree : as in `prove`, but the default is six above the problem's own. The other options are the same.

    Examples
    --------
    >>> found = lower_bound("x^4 - 3x")
    >>> round(float(found.bound), 4), round(float(found.point["x"]), 3), found.gap < 1e-5
    (-2.0443, 0.909, True)
    >>> lower_bound("x + 4/sqrt(x + 1)^2", given="x >= 0").bound
    Fraction(3, 1)
    """
    options = Limits(max_degree, time_limit, solver, multipliers, tolerance)
    refuse_averages(polynomial, *(given := listed(given)))
    reader = Reader([polynomial, *given])
    goal = Comparison(reader.expression(polynomial), ">=", "0")
    claim = ExpressionClaim(reader.variables, reader.stated_hypotheses(given), (goal,))
    return _answer("bound_claim", claim, options, progress, LowerBound)


def _answer(
    task: str, claim: ExpressionClaim, limits: Limits, progress: Progress, empty: Callable[..., Found]
) -> Found:
    """Search in the worker, and add to the answer's note any doubt about how a name was read."""
    # A claim that is past the kernel's limits is refused here, with no wait for the worker.
    simplest_form(claim)
    found = run(task, claim, limits, progress, empty)
    return replace(found, note=" ".join(filter(None, [found.note, misread_names(claim.variables)])))


def _about(polynomial: Any, given: Any) -> Problem:
    refuse_averages(polynomial, *(given := listed(given)))
    reader = Reader([polynomial, *given])
    return Problem(reader.variables, reader.hypotheses(given), (Condition(reader.polynomial(polynomial), ">="),))
