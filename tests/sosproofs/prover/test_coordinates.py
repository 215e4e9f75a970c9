"""The coordinates in which the prover searches."""

from sosproofs.algebra import read_problem
from sosproofs.identities.coordinates import Coordinates


def test_a_bounded_region_caps_the_scale_that_tiny_coefficients_suggest():
    claim = "1 + x y + (x^8 + x^3 y^7 + y^12)/10^24 >= 0"
    free, bounded = (Coordinates.of(read_problem(claim, given)).scales for given in ([], ["x^4 + x y + y^4 <= 2"]))
    assert min(free) > 10
    assert max(bounded) <= 2
