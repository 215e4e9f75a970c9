"""The sizes and indices that these lemmas share."""

from functools import reduce

from certificates.derivations import Place
from sosproofs.derivations import Derivation, Expression, direction, index, sizes, sum_over
from sosproofs.derivations.expressions import even_degree

# Past this degree a proof for every size outgrows the checker's usual budget.
MAX_K = 8

N, D = sizes("n d")
ROW, COLUMN = index(N, "i"), index(D, "j")
V = direction("v", D)


def checked_degree(k: int) -> int:
    """Return an even degree within the limit of these lemmas."""
    return even_degree(k, most=MAX_K)


def indices(place: Place, number: int) -> list[Place]:
    """Return the indices i1, i2, ... for the index i."""
    return [Place(f"{place.name}{count}", place.size) for count in range(1, number + 1)]


def sum_over_all(places: list[Place], value: Expression) -> Expression:
    """Return a sum over several indices, with the first outermost."""
    return reduce(lambda inner, place: sum_over(place, inner), reversed(places), value)


def summed_over_all(places: list[Place], proof: Derivation) -> Derivation:
    """Sum both sides of a proof over several indices, with the first outermost."""
    return reduce(Derivation.sum, reversed(places), proof)
