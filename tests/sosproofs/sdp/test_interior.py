import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from sosproofs.limits import Deadline, OutOfTime
from sosproofs.sdp.integers import independent_rows, integers, kernel, product
from sosproofs.sdp.methods.cone import Cone
from sosproofs.sdp.methods.precision import interior, separations

MATRICES = st.lists(st.lists(st.integers(-9, 9), min_size=5, max_size=5), min_size=1, max_size=6)


def multiples_of(matrix):
    """The cone of (t, X) with X = t * matrix."""
    side = len(matrix)
    pairs = [(i, j) for i in range(side) for j in range(i + 1)]
    picks = np.zeros((len(pairs), side, side), dtype=np.int64)
    for row, (i, j) in enumerate(pairs):
        picks[row, i, j] += 1
        picks[row, j, i] += 1
    stacks = {0: integers([[[-2 * matrix[i][j]]] for i, j in pairs]), 1: picks}
    return Cone(stacks, {0: np.eye(1, dtype=int), 1: np.eye(side, dtype=int)})


def total(squares, side=1):
    columns = [(weight, sympy.Matrix([vector.get(place, 0) for place in range(side)])) for weight, vector in squares]
    terms = [sympy.Rational(str(weight)) * column * column.T for weight, column in columns]
    return sum(terms[1:], terms[0])


@given(MATRICES, st.sampled_from([1, 2**24, 2**28, 2**55, 10**30]))
def test_products_are_exact_at_every_size(rows, scale):
    left = [[entry * scale + 1 for entry in row] for row in rows]
    assert product(integers(left), integers(left).T).tolist() == (sympy.Matrix(left) * sympy.Matrix(left).T).tolist()


def test_a_product_with_a_sparse_matrix_of_long_numbers_is_exact():
    left = integers([[0, 0, 0, 0, 0], [0, 10**30, 0, 0, -1], [0, 0, 0, 0, 0]])
    assert product(left, integers([[1], [2**58], [3], [4], [5]])).tolist() == [[0], [10**30 * 2**58 - 5], [0]]


@given(MATRICES)
def test_rank_and_kernel_agree_with_sympy(rows):
    matrix, rank = integers([*rows, rows[0]]), sympy.Matrix(rows).rank()
    basis = kernel(matrix)
    assert len(independent_rows(matrix)) == rank
    assert not (matrix @ basis).any()
    assert basis.shape[1] == 5 - rank == sympy.Matrix(5, 5 - rank, basis.ravel().tolist()).rank()


@pytest.mark.parametrize(
    "matrix",
    [
        np.outer([123, -457, 1009], [123, -457, 1009]).tolist(),
        [[10**40, 10**40], [10**40, 10**40 + 1]],
        (np.eye(20, dtype=int) + 3).tolist(),
    ],
    ids=["singular", "definite by 1e-40", "too large to eliminate"],
)
def test_the_one_ray_of_a_cone_is_recovered_exactly(matrix):
    squares = interior(multiples_of(matrix), Deadline()).squares
    assert all(weight > 0 for block in squares.values() for weight, _ in block)
    assert total(squares[1], len(matrix)) == total(squares[0])[0] * sympy.Matrix(matrix)


def test_a_cone_that_is_empty_by_a_hair_is_separated():
    cone = multiples_of([[10**20, 10**20], [10**20, 10**20 - 1]])
    assert interior(cone, Deadline()) is None
    *_, weights = separations(cone, Deadline())
    for stack in cone.matrices.values():
        terms = [weight * sympy.Matrix(stack[row].tolist()) for row, weight in weights.items()]
        assert sum(terms[1:], terms[0]).is_positive_definite


def test_no_solver_starts_after_the_deadline():
    with pytest.raises(OutOfTime):
        interior(multiples_of([[1, 1], [1, 1]]), Deadline(end=0))
