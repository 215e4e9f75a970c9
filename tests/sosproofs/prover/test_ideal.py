"""Working modulo equalities, whether or not their Groebner basis is complete."""

import pytest

from certificates.polynomials import ring
from sosproofs.identities.ideal import Ideal

x, y, z = ring(3).gens()
EQUALITIES = {2: x * y - z, 5: x**2 + y**2 - 1, 7: y * z**2 - x + 3}


@pytest.mark.parametrize("degree", [0, 4, 8])
def test_remainders_are_linear_and_cofactors_give_back_what_was_taken(degree):
    ideal, first, second = Ideal(EQUALITIES, degree), (x + 2 * y - z + 1) ** 5, (x * y - 3 * z + y) ** 3
    assert ideal.reduce(first - 7 * second) == ideal.reduce(first) - 7 * ideal.reduce(second)
    taken = first - ideal.reduce(first)
    assert taken
    assert sum(cofactor * EQUALITIES[number] for number, cofactor in ideal.cofactors(taken).items()) == taken


def test_a_consequence_is_known_only_from_the_degree_that_derives_it():
    consequence = y * EQUALITIES[5] - x * EQUALITIES[2] + x * EQUALITIES[5] - y * EQUALITIES[2]
    assert Ideal(EQUALITIES, 2).reduce(consequence)
    assert not Ideal(EQUALITIES, 3).reduce(consequence)
