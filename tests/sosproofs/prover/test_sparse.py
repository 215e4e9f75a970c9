"""Large and sparse problems, and the pieces of the sparse method."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import verify
from sosproofs.algebra import read_problem
from sosproofs.identities.shapes.cliques import CliqueShapes
from sosproofs.limits import Deadline, Limits, OutOfTime
from sosproofs.prover.search import bound_below
from sosproofs.prover.search.relaxations import Minimisation
from sosproofs.sdp import solve
from sosproofs.sdp.presolve import standard_form
from sosproofs.sdp.program import ONE, Program, free
from sosproofs.sdp.solve import NumericalSolution, feasible_point
from tests.sosproofs.prover.unhurried import lower_bound, prove


def chain(term, count):
    return " + ".join(term.format(*range(k, k + 3)) for k in range(count))


def longest_square(certificate):
    return max(len(square.base) for square in certificate.proof.cases[0][0].squares)


@pytest.mark.parametrize(
    ("objective", "hypotheses"),
    [
        (chain("(x{0}^2 + x{1} - 3)^2 + x{0}*x{1}/2", 30) + " + x30^4", []),
        (chain("(x{0} - 3*x{1})^4 + (x{1} + x{2} - 1)^2 + x{0}", 14), []),
        (chain("(x{0}^2 - x{1})^2 - x{0}", 20), [chain("x{0}^2", 21) + " <= 1"]),
        (chain("x{0}^3 - x{0}*x{1}^2", 14), [f"2 <= x{k} <= {3 + k % 2}" for k in range(15)]),
        (chain("x{0}^4 - x{0}*x{1}", 11), [f"x{k}^2 + x{k + 1}^2 = 1" for k in range(0, 12, 2)]),
        (chain("x{0}^4 - x{0}^2 + u{0}^2", 12), ["x0 = 1", *(f"x{k + 1} = x{k} + u{k}/4" for k in range(11))]),
    ],
    ids=["needs wider cliques", "flat at infinity", "one wide ball", "box", "circles", "linear dynamics"],
)
def test_a_chain_is_bounded_tightly_by_short_squares(objective, hypotheses):
    found = lower_bound(objective, hypotheses)
    assert 0 <= found.gap <= 1e-6 * max(1, abs(found.value))
    assert longest_square(found.certificate) <= 15


def test_a_rational_minimum_of_a_chain_is_proved_exactly():
    objective = chain("(x{1} - x{0}^2)^2 + (x{0} - 1)^2", 25)
    assert lower_bound(objective + " + 1/3").bound == Fraction(1, 3)
    assert prove(objective + " >= 0").verdict == "proved"


def test_long_non_linear_dynamics_are_bounded_without_an_exact_point():
    dynamics = ["x0 = 1", *(f"x{k + 1} = x{k} + (u{k} - x{k}^2)/10" for k in range(14))]
    found = lower_bound(chain("x{0}^2 + u{0}^2", 15), dynamics)
    assert (found.verdict, found.point, "seen numerically" in found.note) == ("proved", None, True)


@pytest.mark.parametrize(
    ("claim", "hypotheses"),
    [
        ("x^48 + y^48 + 46 >= 48x y", []),
        ("2x^35 + y^35 + 32 >= 35x^2 y", "x, y >= 0"),
        ("x^24 + y^24 + z^24 + 21 >= 24x y z", []),
    ],
)
def test_few_terms_of_high_degree_need_few_monomials(claim, hypotheses):
    assert longest_square(prove(claim, hypotheses).certificate) <= 20


def test_term_sparsity_splits_a_block_that_the_variables_do_not():
    pairs = " + ".join(f"x{i}^2*x{j}^2" for i in range(12) for j in range(i + 1))
    minimisation = Minimisation(read_problem(f"{pairs} + {chain('x{0}*x{1}*x{2} - x{0}', 10)} >= 0"), 1e-6)
    thin, *_, full = CliqueShapes(minimisation.requirement, 4).cheapest_first()
    assert (thin.side <= 14, full.side) == (True, 91)
    relaxation = minimisation.relaxation(thin, Deadline())
    assert minimisation.bound(relaxation, Deadline())[0] == pytest.approx(relaxation.optimum, rel=1e-5)


def test_a_bound_is_kept_when_time_runs_out_in_the_search_for_a_point(monkeypatch):
    def overrun(*_, **__):
        raise OutOfTime

    monkeypatch.setattr(Minimisation, "feasible_roundings", overrun)
    monkeypatch.setattr("sosproofs.prover.search.bounding._BoundSearch._lower_the_point", overrun)
    found = bound_below(
        read_problem(chain("x{0}^4 - x{0}*x{1}", 8) + " + x8^4 >= 0"), Limits(), Deadline(), lambda _: None
    )
    assert (found.point, "Time ran out" in found.note, verify(found.certificate).valid) == (None, True, True)


def equal_to(matrix, shift=None):
    """The equations X = matrix, or X = matrix - t I for the free variable `shift`."""
    entries = ((i, j) for i in range(len(matrix)) for j in range(i, len(matrix)))
    rows = ({(0, i, j): 1, ONE: -int(matrix[i][j]), shift: int(i == j and shift is not None)} for i, j in entries)
    return [{key: fmpq(c) for key, c in row.items() if c} for row in rows]


def total(squares, side):
    vectors = [(weight, np.array([vector.get(i, 0) for i in range(side)], dtype=object)) for weight, vector in squares]
    assert all(weight > 0 for weight, _ in vectors)
    return sum(np.outer(vector, vector) * weight for weight, vector in vectors)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(-50, 50), min_size=16, max_size=16), st.sampled_from([None, "clarabel"]))
def test_the_least_eigenvalue_is_approached_from_below_with_exact_squares(entries, solver):
    matrix = np.reshape(entries, (4, 4)) + np.reshape(entries, (4, 4)).T
    form = standard_form(Program.of([4], equal_to(matrix, free(0)), {free(0): fmpq(1)}))
    point = NumericalSolution(form, 1e-6, Deadline(solver=solver)).exact(Deadline())
    assert (total(point.squares[0], 4) == matrix - np.eye(4, dtype=object) * point.free[0]).all()
    assert float(point.objective) == pytest.approx(np.linalg.eigvalsh(matrix)[0], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("limit", [solve.SMALL_PROGRAM, 0], ids=["by the dense method", "block by block"])
def test_a_program_with_no_interior_is_solved_on_its_face(limit, monkeypatch):
    monkeypatch.setattr(solve, "SMALL_PROGRAM", limit)
    matrix = np.outer([1, -2, 3], [1, -2, 3]) + np.outer([0, 1, 1], [0, 1, 1])
    assert (total(feasible_point(Program.of([3], equal_to(matrix)), Deadline()).squares[0], 3) == matrix).all()
    assert feasible_point(Program.of([3], equal_to(matrix - np.eye(3))), Deadline()) is None
