import pytest
from flint import fmpq

from sosproofs.algebra import read_problem
from sosproofs.identities.coordinates import Coordinates
from sosproofs.limits import Deadline
from sosproofs.points.point_search import PointSearch


def test_failure_on_the_edge_of_a_strict_hypothesis_is_no_sighting():
    problem = read_problem("y >= 1", "x > 0, x (y - 1) >= 0, x^2 + y^2 <= 4")
    point_search = PointSearch(problem.given, problem.goals[0], Coordinates([fmpq(0)] * 2, [fmpq(1)] * 2), Deadline())
    assert all(point_search.turn() for _ in range(20))
    assert point_search.numerical_point is None


@pytest.mark.parametrize(
    ("claim", "given", "zero"),
    [
        ("(2a)(7b)(9c) <= 1", "a, b, c >= 0, 2a + 7b + 9c = 3", (fmpq(1, 2), fmpq(1, 7), fmpq(1, 9))),
        ("(2a + 7b + 9c)^3 >= 27(2a)(7b)(9c)", "a, b, c >= 0", (fmpq(1), fmpq(2, 7), fmpq(2, 9))),
    ],
)
def test_a_zero_off_the_grid_is_found_by_descent(claim, given, zero):
    problem = read_problem(claim, given)
    point_search = PointSearch(problem.given, problem.goals[0], Coordinates([fmpq(0)] * 3, [fmpq(1)] * 3), Deadline())
    assert zero not in point_search.zeros(search=False)
    assert zero in point_search.zeros(search=True)


def test_the_first_turn_finds_a_failure_beside_the_lowest_simple_point():
    problem = read_problem("(x + 1.001)^2 + (y + 0.998)^2 + (x^2 - y^2)^4 >= 10^-7")
    coordinates = Coordinates.of(problem)
    search = PointSearch((), coordinates.inward(problem).goals[0], coordinates, Deadline())
    assert search.counterexample(0) is None
    search.turn()
    assert search.counterexample(0).value < 0
