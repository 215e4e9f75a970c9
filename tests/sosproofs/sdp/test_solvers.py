"""The outside solvers agree on what they are asked, and one that is broken is named."""

from functools import partial

import numpy as np
import pytest

from sosproofs.algebra import read_problem
from sosproofs.limits import Deadline, Limits
from sosproofs.prover.search import bound_below
from sosproofs.sdp import solvers
from sosproofs.sdp.solvers import SolverFailure, minimise

MATRIX = np.array([[2.0, -1, 3], [-1, 0, 1], [3, 1, 5]])


@pytest.fixture(autouse=True)
def forget_faults():
    solvers._fault_of.cache_clear()
    yield
    solvers._fault_of.cache_clear()


@pytest.mark.parametrize("solver", ["clarabel", "scs", "mosek"])
def test_each_solver_finds_the_largest_eigenvalue_and_its_vector(solver, monkeypatch):
    # MOSEK needs a licence, so its way through cvxpy is tested with another solver at the end of it.
    monkeypatch.setitem(solvers._SOLVERS, "mosek", lambda problem, _: solvers._through_cvxpy(problem, "CLARABEL"))
    blocks = [np.array([np.eye(3), -MATRIX]), np.array([[[1.0]], [[0.0]]])]
    found = minimise(np.array([1.0, 0]), blocks, np.array([[0.0, 1]]), np.ones(1), Deadline(solver=solver))
    values, vectors = np.linalg.eigh(MATRIX)
    assert (found.point[0], found.multipliers[0]) == pytest.approx((values[-1], values[-1]), abs=1e-5)
    assert found.duals[0] == pytest.approx(np.outer(vectors[:, -1], vectors[:, -1]), abs=1e-4)
    assert found.duals[1] == pytest.approx(np.zeros((1, 1)), abs=1e-5)


def raising(error, *_, **__):
    raise error


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (partial(raising, TypeError("bad keyword")), r"it raised TypeError \(bad keyword\)"),
        (lambda *_, **__: {"info": {"status": "failure"}}, "it did not solve a trivial"),
    ],
)
def test_a_broken_solver_is_named_and_the_problem_is_not_blamed(broken, cause, monkeypatch):
    monkeypatch.setattr("scs.solve", broken)
    with pytest.raises(SolverFailure, match=f"The solver scs does not work: {cause}"):
        bound_below(read_problem("x^6 - 5x >= 0"), Limits(solver="scs"), Deadline(solver="scs"), lambda _: None)


def test_the_default_is_scs_where_clarabel_does_not_load(monkeypatch):
    monkeypatch.setitem(solvers._SOLVERS, "clarabel", partial(raising, ImportError("DLL load failed")))
    blocks = [np.array([np.eye(3), -MATRIX])]
    found = minimise(np.array([1.0, 0]), blocks, np.array([[0.0, 1]]), np.ones(1), Deadline())
    assert found.point[0] == pytest.approx(np.linalg.eigvalsh(MATRIX)[-1], abs=1e-5)
